"""Choi and Landis's correlations within and between the levels of a categorical outcome."""

import numpy as np

from ..summaries import Array, Counts
from . import estimators, variances
from .common_icc import OneWayFit


def _components(x: Counts, method: str, level: int, total: estimators.Total) -> estimators.Parts:
    """One level's between-cluster covariance with every level, and every level's total variance.

    Two levels merged are a level too, and its variance is theirs plus twice their covariance.
    """
    estimator = estimators.ESTIMATORS[method]
    between, variance = estimator(x, total)
    merged = estimator(Counts(x.sizes, x.counts + x.counts[:, [level]]), total)[0]
    covariance = (merged - between - between[level]) / 2
    covariance[level] = between[level]
    return covariance[:, 0], variance[:, 0]


def _row(fit: OneWayFit, level: int) -> tuple[Array, Array]:
    used = [(x, w) for x, w, ok in zip(fit.groups, fit.weights, fit.usable, strict=True) if ok[0]]
    own = [w * np.array(_components(x, fit.method, level, estimators.whole)) for x, w in used]
    common = np.sum(own, axis=0)

    def correlation(parts: Array) -> Array:
        return parts[0] / np.sqrt(parts[1] * parts[1, level])

    variance = sum(
        variances.from_contributions(
            correlation(
                common - part + w * np.array(_components(x, fit.method, level, estimators.nudged))
            )
        )
        for (x, w), part in zip(used, own, strict=True)
    )
    return correlation(common)[:, 0], np.sqrt(variance)


def correlations(fit: OneWayFit) -> tuple[Array, Array]:
    """The matrix of correlations, and that of their delta-method standard errors."""
    rows = np.array([_row(fit, level) for level in range(fit.groups[0].counts.shape[1])])
    return rows[:, 0], rows[:, 1]
