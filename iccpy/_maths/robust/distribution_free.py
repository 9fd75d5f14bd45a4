"""The robust interval and tests of a one-way fit, which assume only independent clusters."""

import numpy as np
from scipy import special

from .. import limits
from ..papers import estimators, variances
from ..papers.common_icc import OneWayFit
from ..summaries import Array
from . import fisher_jackknife, score_interval

FEWEST = 5  # clusters in a group, for the jackknife to be recommended
_FLOOR = 0.1  # the least share of the normal-theory variance that is believed


def suits(fit: OneWayFit) -> bool:
    """Whether three quarters of the clusters are in groups large enough for a jackknife."""
    counts = np.array([x.n_clusters for x in fit.groups])[fit.usable.any(1)]
    return bool(counts[counts >= FEWEST].sum() >= 0.75 * counts.sum())


def _size(fit: OneWayFit) -> Array:
    """The least n0 without any one cluster, which keeps every ANOVA estimate on Fisher's scale."""
    sizes = []
    for x in fit.groups:
        own = estimators.typical_size(x.sizes, estimators.without_each)
        sizes.append(np.where(own > 1, own, np.inf).min(-1))
    least = np.fmin(np.where(fit.usable, sizes, np.inf), fit.typical_size)
    return fit.add(fit.degrees[0] * least) / fit.add(fit.degrees[0])


def _left_out(fit: OneWayFit) -> list[Array]:
    """The leave-one-out estimates or, where refitting a likelihood would be slow, close values."""
    if not fit.by_likelihood or fit.by_variance:
        return fit.without_each()
    likelihood = fit.likelihood
    work = sum(x.n_clusters * m.width for x, m in zip(fit.groups, likelihood.models, strict=True))
    if work * len(fit.groups) ** 2 <= limits.QUICK_REFITS:
        return fit.without_each()
    if work <= limits.MAX_STEPS:
        return likelihood.step_without_each(fit.groups)
    anova = fit.using("anova")
    return [x + (fit.estimate - anova.estimate)[:, None] for x in anova.without_each()]


def jackknife(
    fit: OneWayFit, size: Array | None = None, left_out: list[Array] | None = None
) -> fisher_jackknife.Jackknife:
    """The jackknife of the fit's own estimator, with clusters left out within their groups."""
    anova = fit.using("anova")
    within = None
    if fit.kind == "continuous":  # a count's spread follows its mean by law, not by accident
        within = [
            share[:, None] * np.log(estimators.mean_squares(x, estimators.without_each)[1][0])
            for x, share in zip(fit.groups, anova.shares, strict=True)
        ]
    rho = np.maximum(fit.estimate, 0)
    normal = anova.combine(np.array([variances.swiger(x.sizes, rho) for x in fit.groups]))
    return fisher_jackknife.jackknife(
        fit.estimate,
        left_out or _left_out(fit),
        _size(fit) if size is None else size,
        within=within,
        least_variance=_FLOOR * normal,
    )


def _jackknives(fit: OneWayFit) -> list[tuple[fisher_jackknife.Jackknife, Array]]:
    """Each jackknife that has a say, and in which data sets.

    A likelihood estimate that stops on its boundary hides how much it would vary, so there the
    ANOVA estimate's jackknife is heard as well.
    """
    left_out = _left_out(fit)
    found = [(jackknife(fit, left_out=left_out), np.ones(fit.batch, bool))]
    if fit.by_likelihood:
        stuck = np.hstack(left_out).min(-1) <= np.maximum(fit.likelihood.lower, 0) + 1e-9
        if stuck.any():
            found.append((jackknife(fit.using("anova")), stuck))
    return found


def is_recommended(fit: OneWayFit) -> Array:
    """Whether the design suits the jackknife, and it has an answer, for each data set."""
    if not suits(fit) or fit.kind != "continuous":
        return np.full(fit.batch, suits(fit))
    return np.any([used & ~np.isnan(x.variance) for x, used in fit.once(_jackknives)], axis=0)


def interval(fit: OneWayFit, alpha: float) -> tuple[Array, Array]:
    """For counts it takes in the score interval, since few events say little about their spread."""
    found = [np.where(used, x.limits(alpha), np.nan) for x, used in fit.once(_jackknives)]
    if fit.kind != "continuous":
        found.append(np.array(score_interval.interval(fit, special.ndtri(1 - alpha / 2))))
    return np.fmin.reduce([x[0] for x in found]), np.fmax.reduce([x[1] for x in found])


def deviate(fit: OneWayFit, null: Array) -> Array:
    """The normal deviate that passes its critical value just where ``null`` leaves the interval."""
    found = [np.where(used, x.deviate(null), np.nan) for x, used in fit.once(_jackknives)]
    if fit.kind != "continuous":
        found.append(score_interval.statistic(fit, null))
    return np.clip(0, np.fmin.reduce(found), np.fmax.reduce(found))


def equality(fit: OneWayFit) -> tuple[Array, Array, Array]:
    """Welch's F for the groups' ANOVA estimates, its second degrees of freedom, and its p-value."""
    size = np.min([_size(own) for own in fit.by_group], axis=0)
    return fisher_jackknife.equality([jackknife(own, size) for own in fit.by_group])
