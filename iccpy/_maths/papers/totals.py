"""Three ways to add a quantity over the clusters.

A moment estimator depends on the data only through totals over clusters. So we write each one once,
with an argument ``total`` that does the adding, and get three things from the same lines:

``whole``         gives the estimate;
``without_each``  gives the k estimates that each leave one cluster out, for the jackknife;
``nudged``        gives each cluster's influence on the estimate, for the delta method.

The jackknife estimates a variance from how much those k estimates differ. A cluster's *influence*
is the derivative of the estimate with respect to the weight that the cluster has in every total.

Each function takes an array with the clusters on its last axis. ``whole`` leaves that axis with
length 1, and the other two leave it with one entry for each cluster.
"""

from collections.abc import Callable

import numpy as np

from ..summaries import Array

Total = Callable[[Array], Array]

_STEP = 1e-20  # so small that its square is lost in rounding, which makes the derivative exact
_SHORT_AXIS = 1000  # up to this many clusters, einsum adds several times as fast as sum


def whole(values: Array) -> Array:
    """The total over all clusters."""
    if values.dtype == bool or values.shape[-1] > _SHORT_AXIS:
        return values.sum(-1, keepdims=True)
    return np.einsum("...i->...", values)[..., None]


def without_each(values: Array) -> Array:
    """For each cluster, the total over the others."""
    return whole(values) - values


def nudged(values: Array) -> Array:
    """For each cluster, the total with that cluster's weight raised from 1 to 1 + ih.

    Here i is the imaginary unit and h is the tiny number ``_STEP``. Let f be a smooth statistic of
    the totals, seen as a function of that weight. By Taylor's theorem, to within a term in h²,

        f(1 + ih) = f(1) + ih f′(1)

    So the imaginary part, divided by h, is the derivative f′(1). This is called the complex-step
    derivative, and ``influences`` does the division.
    """
    return whole(values) + 1j * _STEP * values


def influences(statistic: Array) -> Array:
    """Each cluster's influence on a statistic that was computed from ``nudged`` totals."""
    return statistic.imag / _STEP
