"""Measures of how one data set departs from the models: the figures behind the notes.

Each function takes a fit whose batch holds a single data set.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ..papers import estimators, variances
from ..papers.common_icc import OneWayFit
from ..summaries import Array, Measurements
from . import conditional

_LEAST_DF = 3  # for a test of a trend
_NO_VARIATION = 1e-12  # a weighted sum of squares that is only rounding error
_NEARLY_ALL = 1 - 1e-15  # caps R², so that a perfect trend has a finite F
_HIGHEST_ICC = 0.999  # at which a standard error is taken: at 1 it is 0


def _usable(fit: OneWayFit) -> Iterator[tuple[int, Any]]:
    return ((g, summary) for g, summary in enumerate(fit.groups) if fit.usable[g, 0])


def _means_and_squares(summary: Any) -> tuple[Array, Array]:
    """Each cluster's mean at each level, (L, k), and its sum of squares over all levels, (k,)."""
    if isinstance(summary, Measurements):
        return estimators.centred_means(summary), summary.squares[0]
    means = summary.counts[0] / summary.sizes
    return means, (summary.sizes * means * (1 - means)).sum(0)


def _residuals(summary: Any, rho: float) -> tuple[Array, Array]:
    """The cluster means' standardised residuals, (L, k), and their precisions.

    A mean's precision is w_i = 1 / [ρ + (1 − ρ)/n_i], and its residual is √w_i (ȳ_i − μ̂), scaled
    so that the residuals' mean square is 1.
    """
    rho = min(max(rho, 0), 1)
    precision, means = 1 / (rho + (1 - rho) / summary.sizes[0]), _means_and_squares(summary)[0]
    z = (means - (means @ precision / precision.sum())[:, None]) * np.sqrt(precision)
    return z / np.sqrt((z * z).mean()), precision


def shape_of_means(fit: OneWayFit) -> tuple[float, float]:
    """The skewness and excess kurtosis of the standardised cluster means."""
    z = np.hstack([_residuals(summary, fit.estimate[0])[0][0] for _, summary in _usable(fit)])
    z = z[~np.isnan(z)]  # a group's means may all be equal
    return (z * z * z).sum() / z.size, ((z * z) ** 2).sum() / z.size - 3


def unequal_spreads(fit: OneWayFit) -> float:
    """By how many standard errors the clusters' variances differ more than normal data's would.

    For normal data X_i = SSW_i / MSW is about chi-squared with ν_i = n_i − 1 degrees of freedom. So

        Σ [(X_i − ν_i)² − 2 ν_i] / √Σ (8 ν_i² + 48 ν_i)

    has a mean of about 0 and a variance of about 1.
    """
    excess = noise = 0.0
    for _, summary in _usable(fit):
        df, squares = summary.sizes[0] - 1, summary.squares[0]
        if squares.any():
            excess += ((squares * df.sum() / squares.sum() - df) ** 2 - 2 * df).sum()
            noise += (8 * df**2 + 48 * df).sum()
    return excess / np.sqrt(noise) if noise else 0.0


def uncommon(fit: OneWayFit) -> tuple[float, float]:
    """The share of members outside their group's commonest level, and the clusters that hold them.

    Singletons do not count among the clusters.
    """
    members = clusters = total = 0.0
    for _, summary in _usable(fit):
        others = conditional.uncommon_counts(summary.sizes[0], summary.counts[0]).sum(0)
        members, total = members + others.sum(), total + summary.sizes.sum()
        clusters += ((others > 0) & (summary.sizes[0] > 1)).sum()
    return members / total, clusters


def _spreads(summary: Any) -> Array:
    """Each cluster's own variance; a singleton is given the mean of the others'."""
    df = summary.sizes[0] - 1
    cluster_variances = _means_and_squares(summary)[1] / np.maximum(df, 1)
    return np.where(df > 0, cluster_variances, cluster_variances[df > 0].mean())


def by_cluster(fit: OneWayFit) -> float:
    """The ICC when every cluster counts alike, in both the between and the within variance.

        σ_w² = mean(s_i²),   σ_b² = var(ȳ_i) − mean(s_i² / n_i)

    where s_i² is cluster i's own variance.
    """
    estimate, shares = 0.0, fit.using("anova").shares[:, 0]
    for g, summary in _usable(fit):
        spreads = _spreads(summary)
        between = (
            _means_and_squares(summary)[0].var(-1, ddof=1).sum()
            - (spreads / summary.sizes[0]).mean()
        )
        estimate += shares[g] * between / (between + spreads.mean())
    return estimate


def _trend(parts: list[tuple[Array, Array, Array]]) -> float:
    """The p-value of a weighted regression, with an intercept for each part (x, y, weight)."""
    sums, df = np.zeros(3), -1
    for x, y, weight in parts:
        x, y = (v - v @ weight / weight.sum() for v in (x, y))
        sums += (weight * x) @ x, (weight * x) @ y, (weight * y) @ y
        df += int(np.count_nonzero(weight)) - 1
    if df < _LEAST_DF or min(sums[0], sums[2]) < _NO_VARIATION:
        return 1.0
    explained = min(sums[1] ** 2 / (sums[0] * sums[2]), _NEARLY_ALL)
    return special.fdtrc(1, df, df * explained / (1 - explained))


def size_trends(fit: OneWayFit) -> dict[str, float]:
    """The p-values of a trend with log size in the clusters' "means", "scatter" and "spreads".

    The scatter is how far a mean lies from the centre, for its precision.
    """
    means, scatter, spreads = [], [], []
    for _, summary in _usable(fit):
        size = np.log(summary.sizes[0])
        z, precision = _residuals(summary, fit.estimate[0])
        if not np.isfinite(z).all():
            continue
        means.append([(size, level / np.sqrt(precision), precision) for level in z])
        scatter.append((size, (z * z).mean(0), np.ones_like(size)))
        if (
            isinstance(summary, Measurements) and summary.squares.any()
        ):  # a count's spread follows its mean
            cluster_variances = _spreads(summary)
            spreads.append(
                (size, cluster_variances / cluster_variances.mean(), summary.sizes[0] - 1)
            )
    levels = [_trend(list(parts)) for parts in zip(*means, strict=True)]
    return {
        "means": len(levels) * min(levels) if levels else 1.0,
        "scatter": _trend(scatter),
        "spreads": _trend(spreads),
    }


def without(fit: OneWayFit, place: int) -> float:
    """The estimate refitted without one cluster; ``without_each`` holds the weights fixed."""
    groups = []
    for summary in fit.groups:
        kept = np.flatnonzero(np.arange(summary.n_clusters) != place)
        groups += [summary._take(np.zeros(1, int), kept[None])] if kept.size else []
        place -= summary.n_clusters
    return OneWayFit(groups, fit.method).estimate[0]


def heaviest(fit: OneWayFit) -> tuple[int, float, float]:
    """The cluster whose absence moves the estimate most, the estimate without it, and that move.

    The move is in the model's standard errors, taken midway. It is NaN if no ICC is left.
    """
    others, rho = np.hstack(fit.without_each())[0], fit.estimate[0]
    place = int(np.nan_to_num(np.abs(others - rho), nan=np.inf).argmax())
    midway, anova = np.clip([(rho + others[place]) / 2], 0, _HIGHEST_ICC), fit.using("anova")
    if fit.kind == "continuous":
        model = np.array([variances.smith(summary.sizes, midway) for summary in fit.groups])
    else:
        model = anova.model_variances(np.nan_to_num(midway))
    return place, others[place], abs(others[place] - rho) / np.sqrt(anova.combine(model)[0])
