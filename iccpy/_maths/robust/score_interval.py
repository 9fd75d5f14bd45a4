"""The score test and interval for counts: the ANOVA estimate, judged at each candidate ICC."""

import numpy as np
from scipy import special

from .. import solve
from ..papers.common_icc import OneWayFit
from ..summaries import Array

_SCAN = (0.15, 0.3, 0.5, 0.75)
_FAR = 40  # a deviate whose tail is too small to represent


def _deviate(fit: OneWayFit, rho: Array, variance: Array, rows: Array) -> Array:
    """How many standard errors the estimate lies above ``rho``, allowing for its skew.

    At a low ICC the estimate is hemmed in below, and has a long upper tail. So it is referred to
    the beta law with its range, mean and variance, as the F test does for normal data. At a high
    ICC that law would take an estimate of 1 for impossible, though counts often give it, and the
    normal law stands. The smaller of the two deviates makes that choice.
    """
    estimate, extra = fit.estimate[rows], fit.typical_size[rows] - 1
    mean, share = ((1 + extra * x) / (extra + 1) for x in (rho, estimate))
    shape = mean * (1 - mean) / (variance * (extra / (extra + 1)) ** 2) - 1
    # Counts can all be in the very same proportion, which no continuous law allows: so credit them
    # with at least the variance that rounding to whole numbers hides.
    share = np.clip(share, 1 / (3 * (extra + 1) ** 2), 1)
    a, b, high = mean * shape, (1 - mean) * shape, share > mean
    tail = special.betainc(*np.where(high, [b, a, 1 - share], [a, b, share]))
    skewed = np.maximum(np.where(high, -1, 1) * special.ndtri(tail), -_FAR)
    return np.fmin((estimate - rho) / np.sqrt(variance), skewed)


def statistic(fit: OneWayFit, null: Array) -> Array:
    fit = fit.using("anova")
    # Independent members leave no choice of model to guard against.
    variance = fit.score_variance(null) if null.any() else fit.combine(fit.model_variances(null))
    return _deviate(fit, null, variance, np.arange(fit.batch))


def interval(fit: OneWayFit, z: float) -> tuple[Array, Array]:
    """The ICCs on either side of the estimate at which its deviate first reaches ``z``."""
    fit = fit.using("anova")

    def deviate(at: Array, rows: Array) -> Array:
        return np.clip(_deviate(fit, at, fit.score_variance(at, rows), rows), -_FAR, _FAR)

    rho, live = np.minimum(fit.estimate, solve.TOP), np.arange(fit.batch)
    low = solve.crossing(lambda x, i: deviate(x, i) - z, np.minimum(fit.edge, rho), rho, 1e-10)
    # With a rare outcome the standard error can outgrow the ICC, so that far values are accepted
    # again. A scan, even on a log scale, finds the first rejection.
    start, stop = rho.copy(), np.full_like(rho, solve.TOP)
    least, floor = np.maximum(rho, 0), -1 / (fit.typical_size - 1)
    for share in _SCAN:
        at = floor + (least - floor) * ((solve.TOP - floor) / (least - floor)) ** share
        rejected = deviate(at[live], live) < -z
        stop[live[rejected]], live = at[live[rejected]], live[~rejected]
        start[live] = at[live]
    return low, solve.crossing(lambda x, i: deviate(x, i) + z, start, stop, 1e-10)
