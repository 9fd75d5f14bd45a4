"""Intervals for the ICC at each level of a nested model, linear or logistic."""

import numpy as np
from scipy import special

from ..robust import fisher_jackknife
from ..summaries import Array
from . import intercepts

ENOUGH = 8  # outermost units, below which a jackknife adds length but little coverage
_LEAST_DF = 9  # the profile's own skew already allows for most of what fewer would add


def profile(
    fit: intercepts.Maximum, level: int, alpha: float, df: float | None
) -> tuple[float, float]:
    """The profile likelihood's limits; with ``df``, at a t quantile in place of the normal one."""
    whole = np.ones(len(fit.ratios) + 1)
    tail = alpha / 2
    quantile = special.ndtri(tail) if df is None else special.stdtrit(max(df, _LEAST_DF), tail)
    return fit.profile_interval(np.arange(len(whole)) <= level, whole, quantile**2)


def jackknife(
    estimate: float, left_out: Array, size: float, alpha: float, within: Array | None
) -> tuple[float, float]:
    """The jackknife's limits, cut at 0. They are NaN where it sees no variation."""
    low, high = fisher_jackknife.jackknife(estimate, left_out, size, within=within).limits(alpha)
    return float(np.maximum(low, 0)), float(high)
