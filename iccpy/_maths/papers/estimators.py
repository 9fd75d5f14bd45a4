"""Moment estimators, each written as a function of totals over clusters.

An estimator returns its numerator and denominator (the between-cluster and the total variance),
with shape (levels, batch, 1). It adds over clusters only through its argument ``total``, so the
same lines give the estimate, every leave-one-out estimate in linear time, and the delta method's
per-cluster contributions, according to the ``total`` that is passed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..summaries import Array, Measurements, Summary

Total = Callable[[Array], Array]
Parts = tuple[Array, Array]

STEP = 1e-20


def whole(x: Array) -> Array:
    """The total over all clusters."""
    if x.dtype == bool or x.shape[-1] > 1000:
        return x.sum(-1, keepdims=True)
    return np.einsum("...i->...", x)[..., None]  # several times as fast along a short axis


def without_each(x: Array) -> Array:
    """For each cluster, the total over the others."""
    return whole(x) - x


def nudged(x: Array) -> Array:
    """For each cluster, the total with that cluster's weight raised by an imaginary ``STEP``.

    A result's imaginary part, divided by ``STEP``, is then its exact derivative in that weight.
    """
    return whole(x) + 1j * STEP * x


def typical_size(sizes: Array, total: Total = whole) -> Array:
    """The ANOVA's n0: the multiple of the between variance in the expected mean square."""
    n = total(sizes)
    return (n - total(sizes**2) / n) / (total(np.ones_like(sizes)) - 1)


def is_usable(x: Summary) -> Array:
    """Whether each data set has an ICC: two clusters, a pair of members, and some variation."""
    if isinstance(x, Measurements):
        varies = (x.squares.max(-1) > 0) | (np.ptp(x.means, axis=-1) > 0)
    else:
        seen = x.counts.sum(-1)
        varies = ((seen > 0) & (seen < whole(x.sizes))).any(-1)
    return varies & (x.sizes.max(-1) > 1) & (x.n_clusters > 1)


def is_usable_without_each(x: Summary) -> Array:
    """Whether each data set keeps an ICC when each of its clusters is left out."""
    others = without_each(x.sizes)
    if isinstance(x, Measurements):
        # The others' means are all equal only if they equal the first cluster's or the last's.
        differ = [without_each(x.means != x.means[..., [end]]) > 0 for end in (0, -1)]
        varies = (without_each(x.squares > 0) > 0) | (differ[0] & differ[1])
    else:
        seen = without_each(_by_level(x))
        varies = ((seen > 0) & (seen < others)).sum(0) > 0
    return varies & (others > x.n_clusters - 1) & (x.n_clusters > 2)


def _by_level(x: Any) -> Array:
    return np.moveaxis(x.counts, -2, 0)


def centred_means(x: Measurements) -> Array:
    shifted = x.means - x.means[..., :1]  # exact when the means are equal
    return shifted - shifted.mean(-1, keepdims=True)


def mean_squares(x: Summary, total: Total = whole) -> Parts:
    """The mean squares between and within clusters."""
    if isinstance(x, Measurements):
        sums, squares = x.sizes * centred_means(x)[None], x.squares[None]
    else:
        sums = _by_level(x)
        squares = sums * (x.sizes - sums) / x.sizes
    k, n = total(np.ones_like(x.sizes)), total(x.sizes)
    between = total(sums**2 / x.sizes) - total(sums) ** 2 / n
    return between / (k - 1), total(squares) / (n - k)


def anova(x: Summary, total: Total) -> Parts:
    msb, msw = mean_squares(x, total)
    between = (msb - msw) / typical_size(x.sizes, total)
    return between, between + msw


def srivastava(x: Measurements, total: Total) -> Parts:
    means, k = centred_means(x)[None], total(np.ones_like(x.sizes))
    within = total(x.squares) / (total(x.sizes) - k)
    spread = (total(means**2) - total(means) ** 2 / k) / (k - 1)
    between = spread - within * total(1 / x.sizes) / k
    return between, between + within


def fleiss_cuzick(x: Summary, total: Total) -> Parts:
    share = total(_by_level(x)) / total(x.sizes)
    variance = share * (1 - share)
    return variance - mean_squares(x, total)[1], variance


def pearson(x: Summary, total: Total) -> Parts:
    y, pairs = _by_level(x), total(x.sizes * (x.sizes - 1))
    share = total(y * (x.sizes - 1)) / pairs
    return total(y * (y - 1)) / pairs - share**2, share * (1 - share)


def direct(x: Summary, total: Total) -> Parts:
    y, n, pairs = _by_level(x), total(x.sizes), total(x.sizes * (x.sizes - 1))
    share, both = total(y) / n, total(y * (y - 1)) / pairs
    between = both - share**2 + (share - both) / n
    return between, share * (1 - share) - pairs * (share - both) / n**2


ESTIMATORS: dict[str, Callable[[Any, Total], Parts]] = {
    "anova": anova,
    "srivastava": srivastava,
    "fleiss-cuzick": fleiss_cuzick,
    "pearson": pearson,
    "direct": direct,
}


def parts(x: Summary, method: str, total: Total = whole) -> Parts:
    """An estimator's numerator and denominator, each added over the levels."""
    estimator = ESTIMATORS.get(method) or getattr(type(x), method)  # a summary may bring its own
    between, variance = estimator(x, total)
    return between.sum(0), variance.sum(0)
