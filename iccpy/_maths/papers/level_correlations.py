"""Choi and Landis's correlations within and between the levels of a categorical outcome.

ρ_hh′ is the correlation between one member's being at level h and another member of the same
cluster's being at level h′. For h = h′ it is the ICC of that level.
"""

import numpy as np

from ..summaries import Array, Counts
from . import estimators, totals, variances
from .common_icc import OneWayFit


def _components(summary: Counts, method: str, h: int, total: totals.Total) -> Array:
    """U_hh′ and D_h′h′, as ``correlations`` defines them, for one level h and every level h′.

    If levels h and h′ are merged, the variance between clusters is U_hh + U_h′h′ + 2 U_hh′.
    So an estimator of variances also gives the covariances:

        U_hh′ = (U_merged − U_h′h′ − U_hh) / 2
    """
    estimator = estimators.ESTIMATORS[method]
    U_within_level, D = estimator(summary, total)
    merged = Counts(summary.sizes, summary.counts + summary.counts[:, [h]])
    U_merged, _ = estimator(merged, total)
    U = (U_merged - U_within_level - U_within_level[h]) / 2
    U[h] = U_within_level[h]
    return np.array([U[:, 0], D[:, 0]])


def _row(fit: OneWayFit, h: int) -> tuple[Array, Array]:
    """Level h's correlation with every level, and the standard errors."""

    def correlation(components: Array) -> Array:
        U, D = components
        return U / np.sqrt(D * D[h])

    def weighted(g: int, total: totals.Total) -> Array:
        return fit.weights[g] * _components(fit.groups[g], fit.method, h, total)

    by_group = {g: weighted(g, totals.whole) for g in np.flatnonzero(fit.usable[:, 0]).tolist()}
    pooled = np.sum(list(by_group.values()), axis=0)
    # The groups are independent, so add the delta-method variances that come from each group.
    by_nudged_group = [
        variances.from_influences(correlation(pooled - part + weighted(g, totals.nudged)))
        for g, part in by_group.items()
    ]
    return correlation(pooled)[:, 0], np.sqrt(np.sum(by_nudged_group, axis=0))


def correlations(fit: OneWayFit) -> tuple[Array, Array]:
    """The matrix of correlations in one data set, and that of their delta-method standard errors.

        ρ_hh′ = U_hh′ / √(D_hh D_h′h′)

    U_hh′ estimates the covariance of a cluster's effects on levels h and h′, and D_hh the total
    variance of level h. With several groups, each is a weighted sum over the groups.

    References
    ----------
    Choi and Landis, section 3.1: the correlation between two levels.
        Lesson 5, "The ANOVA estimator".
    Choi and Landis, section 3.3: the variance of the correlation between two levels.
        Lesson 5, "Standard errors".
    """
    n_levels = fit.groups[0].counts.shape[1]
    rows = np.array([_row(fit, h) for h in range(n_levels)])
    return rows[:, 0], rows[:, 1]
