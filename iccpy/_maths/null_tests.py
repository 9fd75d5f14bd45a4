"""Every test that a one-way ICC equals a stated value, by its name."""

from typing import Any

import numpy as np
from scipy import special

from . import intervals
from .papers.common_icc import OneWayFit
from .papers.f_pivots import Pivot
from .papers.intervals import wald_statistic
from .robust import conditional, distribution_free, score_interval
from .summaries import Array

NULL_TESTS = {  # the default first
    "continuous": ("exact", "wald"),
    "binary": ("score", "wald"),
    "categorical": ("wald", "score"),
}


def recommended(fit: OneWayFit, null: float) -> Array:
    """The name of the test that "auto" stands for, in each data set.

    With no clustering there are no cluster effects whose distribution could be wrong, so a test
    of 0 has no need of the jackknife, and has more power without it.
    """
    if null != 0:
        return intervals.recommended(fit)
    if fit.kind == "continuous":
        return np.full(fit.batch, "exact")
    return np.where(conditional.is_sparse(fit), "conditional", "score")


def _tails(fit: OneWayFit, null: float, method: str) -> tuple[Array, Array, Array]:
    """The statistic, and the chances of a smaller and of a greater one if ``null`` is true."""
    rho, rows = np.full(fit.batch, float(null)), np.arange(fit.batch)
    if method == "exact" and len(fit.groups) == 1:
        statistic, (between, within) = Pivot(fit).ratios(rho, rows)[0], fit.degrees
        less, greater = (f(between[0], within[0], statistic) for f in (special.fdtr, special.fdtrc))
        return statistic, less, greater
    if method == "exact":
        statistic = Pivot(fit).score(rho, rows)
    elif method == "score":
        statistic = score_interval.statistic(fit, rho)
    elif method == "robust":
        statistic = distribution_free.deviate(fit, rho)
    else:
        statistic = wald_statistic(fit, null)
    return statistic, special.ndtr(statistic), special.ndtr(-statistic)


def null_test(
    fit: OneWayFit,
    null: float,
    alternative: str,
    method: str,
    rng: Any = None,
    n_resamples: int | None = None,
) -> tuple[Array, Array]:
    """The statistic (F for one group's exact test, otherwise z) and its p-value."""
    names = recommended(fit, null) if method == "auto" else np.full(fit.batch, method)
    results = np.full((3, fit.batch), np.nan)
    for name in np.unique(names):
        rows = np.flatnonzero((names == name) & fit.usable.any(0))
        if name == "conditional":
            results[:, rows] = conditional.tails(fit, rows, intervals.generator(rng), n_resamples)
        else:
            results[:, rows] = np.array(_tails(fit, null, name))[:, rows]
    statistic, less, greater = results
    both = np.minimum(2 * np.minimum(less, greater), 1)
    return statistic, {"less": less, "greater": greater, "two-sided": both}[alternative]
