"""Every estimator, interval and test, as a pure function of per-cluster summaries.

These are the calculations behind :func:`iccpy.icc` and :func:`iccpy.compare`, for a whole batch of
data sets at once. A ``sample`` is one of the classes of :mod:`iccpy.summaries` or, for several
groups, a sequence of them. Results have the batch's shape, and are NaN where a data set has no
answer. Nothing here checks the data or writes notes.
"""

from typing import Any

import numpy as np

from . import _equality, _intervals, _null_tests
from ._errors import check_choice
from ._fit import ESTIMATORS, Fit, as_groups
from .summaries import Array, Sample

__all__ = ["available", "compare", "estimate", "interval", "test", "variance"]


def available(kind: str) -> dict[str, tuple[str, ...]]:
    """The names that each function takes for one kind of outcome, the default first.

    Examples
    --------
    >>> from iccpy import methods
    >>> methods.available("categorical")["estimate"]
    ('anova', 'direct')
    """
    check_choice("kind", kind, list(ESTIMATORS))
    return {
        "estimate": ESTIMATORS[kind],
        "interval": _intervals.INTERVALS[kind],
        "test": _null_tests.NULL_TESTS[kind],
        "compare": _equality.COMPARISONS[kind],
    }


def _shaped(pair: tuple[Array, Array], shape: tuple[int, ...]) -> tuple[Array, Array]:
    return pair[0].reshape(shape)[()], pair[1].reshape(shape)[()]


@np.errstate(all="ignore")
def estimate(sample: Sample, method: str = "anova", *, pooling: str | None = None) -> Array:
    """The ICC of each data set; with several groups, the common ICC.

    A likelihood fit that does not converge is NaN.

    Examples
    --------
    >>> from iccpy import methods, summaries
    >>> litters = summaries.Events(sizes=[4, 4, 4], events=[[0, 4, 4], [1, 2, 3]])
    >>> methods.estimate(litters).round(3)
    array([ 1.   , -0.026])
    """
    groups, shape = as_groups(sample)
    fit = Fit(groups, method, pooling)
    return np.where(fit.converged, fit.estimate, np.nan).reshape(shape)[()]


@np.errstate(all="ignore")
def variance(sample: Sample, method: str = "anova", *, pooling: str | None = None) -> Array:
    """The large-sample variance of :func:`estimate`, which the ``wald`` interval uses."""
    groups, shape = as_groups(sample)
    return Fit(groups, method, pooling).variance.reshape(shape)[()]


@np.errstate(all="ignore")
def interval(
    sample: Sample,
    method: str | None = None,
    *,
    estimator: str = "anova",
    pooling: str | None = None,
    confidence_level: float = 0.95,
    n_resamples: int | None = None,
    rng: Any = None,
) -> tuple[Array, Array]:
    """The lower and upper confidence limits, cut to the ICCs that the cluster sizes allow.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> simulated = simulate.normal(0.3, sizes=[2, 3, 4, 8] * 5).draw(2000, rng=1)
    >>> low, high = methods.interval(simulated, "exact")
    >>> print(f"{((low < 0.3) & (0.3 < high)).mean():.2f}")
    0.95
    """
    groups, shape = as_groups(sample)
    fit = Fit(groups, estimator, pooling)
    return _shaped(_intervals.interval(fit, method, confidence_level, rng, n_resamples), shape)


@np.errstate(all="ignore")
def test(
    sample: Sample,
    method: str | None = None,
    *,
    null: float = 0.0,
    alternative: str = "greater",
    estimator: str = "anova",
) -> tuple[Array, Array]:
    """The statistic and p-value of a test that the ICC equals ``null``."""
    groups, shape = as_groups(sample)
    return _shaped(_null_tests.null_test(Fit(groups, estimator), null, alternative, method), shape)


@np.errstate(all="ignore")
def compare(
    sample: Sample, method: str | None = None, *, n_resamples: int | None = None, rng: Any = None
) -> tuple[Array, Array]:
    """The statistic and p-value of a test that the groups share one ICC.

    For continuous data ``lrt`` draws ``n_resamples`` data sets for each one tested. Its level
    holds for any number that makes ``alpha * (n_resamples + 1)`` whole, so 19 or 39 serve a
    simulation of its size at 0.05; more add a little power.
    """
    groups, shape = as_groups(sample)
    return _shaped(_equality.equality_test(Fit(groups), method, rng, n_resamples), shape)
