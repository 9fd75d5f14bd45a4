"""Intervals and tests for the ICC at each level of a nested model, linear or logistic.

The ICC of a level is the share of the variance at that level and all those above it. The robust
interval spans ``profile`` with a t quantile and ``jackknife``. That combination is ours; see
``docs/specification/levels.md``.
"""

import numpy as np
from scipy import special

from ..robust import fisher_jackknife
from ..summaries import Array
from . import intercepts

ENOUGH = 8  # outermost units, below which a jackknife adds length but little coverage
_LEAST_DF = 9  # the profile's own skew already allows for most of what fewer would add


def _profile(fit: intercepts.Maximum, level: int, adjusted: bool) -> intercepts.Profile:
    whole = np.ones(len(fit.ratios) + 1)
    part = np.arange(len(whole)) <= level
    return intercepts.Profile(fit, part, whole, adjusted and fit.n_cluster_covariates > 0)


def adjusted_estimate(fit: intercepts.Maximum, level: int) -> float:
    """The ICC with Cox and Reid's adjustment for covariates of the clusters, if there are any."""
    return _profile(fit, level, True).estimate


def profile(
    fit: intercepts.Maximum, level: int, alpha: float, df: float | None
) -> tuple[float, float]:
    """The ICCs at which the profile deviance has risen by z², the normal quantile's square.

    With ``df``, two allowances are made for a small number of clusters. A t quantile takes the
    place of z, and a logistic model's profile is adjusted for covariates of the clusters. The
    adjusted profile peaks above the ML estimate, so the interval is extended to hold that.
    """
    tail = alpha / 2
    quantile = special.ndtri(tail) if df is None else special.stdtrit(max(df, _LEAST_DF), tail)
    low, high = _profile(fit, level, df is not None).limits(quantile**2)
    return min(low, _profile(fit, level, False).estimate), high


def profile_deviate(fit: intercepts.Maximum, level: int, null: float, df: float | None) -> float:
    """The likelihood-ratio test of ICC = ``null`` that matches ``profile``, as a normal deviate.

    It starts from the square root of the statistic, signed as the estimate less ``null``. A null
    of 0 puts q = level + 1 variances on their boundary. The statistic is then chi-squared on j
    degrees of freedom with the binomial probability C(q, j)/2^q. That is the limit for independent
    estimates, and is conservative for the negatively correlated ones of nested levels.

    References
    ----------
    Self and Liang (1987).
    """
    curve = _profile(fit, level, df is not None)
    statistic = curve.rise(null)
    root = np.sqrt(statistic)
    tail = special.ndtr(-root) if df is None else special.stdtr(max(df, _LEAST_DF), -root)
    if null == 0 and level > 0:
        j = np.arange(1, level + 2)
        chances = special.binom(level + 1, j) / 2 ** (level + 1)
        tail = chances @ special.chdtrc(j, special.ndtri(tail) ** 2)
    return float(-np.sign(curve.estimate - null) * special.ndtri(max(tail, 1e-300)))


def jackknife(
    estimate: float, left_out: Array, size: float, alpha: float, within: Array | None
) -> tuple[float, float]:
    """The jackknife's limits, cut at 0. They are NaN where it sees no variation."""
    low, high = fisher_jackknife.jackknife(estimate, left_out, size, within=within).limits(alpha)
    return float(np.maximum(low, 0)), float(high)


def jackknife_deviate(
    estimate: float, left_out: Array, size: float, null: float, within: Array | None
) -> float:
    """The test of ICC = ``null`` that matches ``jackknife``, as a normal deviate."""
    return float(fisher_jackknife.jackknife(estimate, left_out, size, within=within).deviate(null))


def weaker(by_profile: float, by_jackknife: float) -> float:
    """The deviate of the test that rejects only if both do, and in the same direction."""
    if np.isnan(by_jackknife):
        return by_profile
    return float(np.median([by_profile, by_jackknife, 0]))
