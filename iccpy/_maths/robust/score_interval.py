"""The score test and interval for counts.

A Wald interval takes the standard error at the estimate. This one takes it at each candidate ICC,
as Wilson's (1927) interval does for a proportion, and keeps the candidates that are not rejected.
The estimate is always the ANOVA one, and its variance is ``OneWayFit.score_variance``.
"""

import numpy as np
from scipy import special

from .. import solve
from ..papers.common_icc import OneWayFit
from ..summaries import Array

_SCAN = (0.15, 0.3, 0.5, 0.75)  # shares of the way from the estimate to 1, on a log scale
HIDDEN_BY_ROUNDING = 1 / 3  # a count's rounding variance, 1/12, over the largest p (1 − p)
_FAR = 40  # a normal value whose tail is too small to represent
_TOLERANCE = 1e-10  # on a limit


def _skewed(estimate: Array, rho: Array, variance: Array, n0: Array) -> Array:
    """The normal value with the estimate's tail probability under a beta distribution.

    An ANOVA estimate lies from −1/(n0 − 1) to 1, so u = [1 + (n0 − 1) ρ̂] / n0 lies from 0 to 1. We
    give u the beta distribution whose mean m and variance v are those at the candidate ρ:

        a = m s,   b = (1 − m) s,   where s = m (1 − m) / v − 1

    Every cluster can have exactly the same proportion, which gives u = 0 and a tail of 0. Counts
    are whole numbers, and this rounding can hide a u of about 1 / (3 n0²), so u is at least that.
    """
    m = (1 + (n0 - 1) * rho) / n0
    v = variance * ((n0 - 1) / n0) ** 2
    s = m * (1 - m) / v - 1
    a, b = m * s, (1 - m) * s
    u = np.clip((1 + (n0 - 1) * estimate) / n0, HIDDEN_BY_ROUNDING / n0**2, 1)
    high = u > m  # work with the smaller tail, which keeps its digits
    tail = special.betainc(np.where(high, b, a), np.where(high, a, b), np.where(high, 1 - u, u))
    return np.maximum(np.where(high, -1, 1) * special.ndtri(tail), -_FAR)


def _deviate(fit: OneWayFit, rho: Array, variance: Array, rows: Array) -> Array:
    """How many standard errors the estimate lies above ``rho``, allowing for its skew.

        Z = min{(ρ̂ − ρ) / √variance,  the value from ``_skewed``}

    At a low ICC the estimate has a long upper tail, which the beta distribution describes. At a
    high ICC that distribution would call an estimate of 1 impossible, though counts often give it,
    and the normal one does better. Taking the smaller value makes that choice.
    """
    estimate = fit.estimate[rows]
    normal = (estimate - rho) / np.sqrt(variance)
    return np.fmin(normal, _skewed(estimate, rho, variance, fit.typical_size[rows]))


def statistic(fit: OneWayFit, null: Array) -> Array:
    """Z at ρ = ``null``. At 0 members are independent under any model, so nothing is inflated."""
    fit = fit.using("anova")
    variance = fit.score_variance(null) if null.any() else fit.combine(fit.model_variances(null))
    return _deviate(fit, null, variance, np.arange(fit.batch))


def interval(fit: OneWayFit, z: float) -> tuple[Array, Array]:
    """The ICCs on either side of the estimate at which Z first reaches ``z`` and −``z``."""
    fit = fit.using("anova")

    def Z(rho: Array, rows: Array) -> Array:
        return np.clip(_deviate(fit, rho, fit.score_variance(rho, rows), rows), -_FAR, _FAR)

    estimate = np.minimum(fit.estimate, solve.TOP)
    lowest = np.minimum(fit.edge, estimate)
    low = solve.crossing(lambda rho, rows: Z(rho, rows) - z, lowest, estimate, _TOLERANCE)

    # With a rare outcome the standard error can grow faster than the ICC, so that distant values
    # are accepted again. We scan upwards for the first rejection, to bracket the nearest limit.
    accepted, rejected = estimate.copy(), np.full_like(estimate, solve.TOP)
    origin, start = -1 / (fit.typical_size - 1), np.maximum(estimate, 0)
    scanning = np.arange(fit.batch)
    for share in _SCAN:
        candidate = origin + (start - origin) * ((solve.TOP - origin) / (start - origin)) ** share
        too_high = Z(candidate[scanning], scanning) < -z
        rejected[scanning[too_high]] = candidate[scanning[too_high]]
        scanning = scanning[~too_high]
        accepted[scanning] = candidate[scanning]
    high = solve.crossing(lambda rho, rows: Z(rho, rows) + z, accepted, rejected, _TOLERANCE)
    return low, high
