"""The robust interval and tests of a one-way fit, which assume only independent clusters.

The calculation is in ``fisher_jackknife.py``. This file gives it what it needs from a fit.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from .. import limits
from ..papers import estimators, totals, variances
from ..papers.common_icc import OneWayFit
from ..papers.sizes import typical_size
from ..summaries import Array
from . import fisher_jackknife, score_interval
from .fisher_jackknife import Jackknife

FEWEST = 5  # clusters in a group, for the jackknife to be recommended
_SHARE_IN_LARGE_GROUPS = 0.75  # of the clusters; a few small groups then do no harm
# The variance is at least this share of Swiger's for normal data. The clusters of a small study can
# be nearly alike by chance, and the jackknife would then give an interval of almost no length.
FLOOR = 0.1
_ON_BOUNDARY = 1e-9  # a likelihood estimate this near to its least value has stopped there


def suits(fit: OneWayFit) -> bool:
    """Whether three quarters of the clusters are in groups large enough for a jackknife."""
    counts = np.array([summary.n_clusters for summary in fit.groups])[fit.usable.any(1)]
    return bool(counts[counts >= FEWEST].sum() >= _SHARE_IN_LARGE_GROUPS * counts.sum())


def fisher_size(fit: OneWayFit) -> Array:
    """The n of Fisher's scale: the least n0 without any one cluster, averaged over the groups.

    An ANOVA estimate is at least −1/(n0 − 1), so every leave-one-out estimate is on this scale.
    """
    least = []
    for summary in fit.groups:
        n0 = typical_size(summary.sizes, totals.without_each)
        least.append(np.where(n0 > 1, n0, np.inf).min(-1))
    sizes = np.fmin(np.where(fit.usable, least, np.inf), fit.typical_size)
    df = fit.degrees[0]
    return fit.add(df * sizes) / fit.add(df)


def shared_size(fit: OneWayFit) -> Array:
    """The n of one Fisher's scale on which all the groups can be compared: the least of theirs."""
    return np.min([fisher_size(alone) for alone in fit.by_group], axis=0)


def leave_one_out(fit: OneWayFit) -> list[Array]:
    """The leave-one-out estimates or, where refitting a likelihood would be slow, close values."""
    if not fit.by_likelihood or fit.by_variance:
        return fit.without_each()
    likelihood = fit.likelihood
    pairs = zip(fit.groups, likelihood.models, strict=True)
    work = sum(summary.n_clusters * model.width for summary, model in pairs)
    if work * len(fit.groups) ** 2 <= limits.QUICK_REFITS:
        return fit.without_each()
    if work <= limits.MAX_STEPS:
        return likelihood.step_without_each(fit.groups)
    anova = fit.using("anova")
    return [values + (fit.estimate - anova.estimate)[:, None] for values in anova.without_each()]


def _log_within(anova: OneWayFit) -> list[Array] | None:
    """For the covariance guard: each group's log MSW without each cluster, times its share.

    Counts get no guard, because their spread depends on their mean in every population.
    """
    if anova.kind != "continuous":
        return None
    return [
        share[:, None] * np.log(estimators.mean_squares(summary, totals.without_each)[1][0])
        for summary, share in zip(anova.groups, anova.shares, strict=True)
    ]


def jackknife(
    fit: OneWayFit, size: Array | None = None, left_out: list[Array] | None = None
) -> Jackknife:
    """The jackknife of the fit's own estimator.

    If the groups share subjects, those are the independent units. The change from leaving one out
    is the sum of the changes from leaving it out of each group. The variance and its degrees of
    freedom then come from those sums, and the centre stays as it is for independent groups.
    """
    anova, rho = fit.using("anova"), fit.estimate
    size = fisher_size(fit) if size is None else size
    left_out, within = left_out or leave_one_out(fit), _log_within(anova)
    normal_theory = [variances.swiger(summary.sizes, np.maximum(rho, 0)) for summary in fit.groups]
    floor = FLOOR * anova.combine(np.array(normal_theory))
    apart = fisher_jackknife.jackknife(rho, left_out, size, within=within, least_variance=floor)
    if fit.subjects is None:
        return apart

    changes = [values - rho[:, None] for values in left_out]
    left_out = [rho[:, None] + fisher_jackknife.by_subject(changes, fit.subjects).sum(0)]
    if within is not None:
        changes = [np.nan_to_num(logs - logs.mean(-1, keepdims=True)) for logs in within]
        within = [fisher_jackknife.by_subject(changes, fit.subjects).sum(0)]
    together = fisher_jackknife.jackknife(rho, left_out, size, within=within, least_variance=floor)
    return replace(together, centre=apart.centre)


def _jackknives(fit: OneWayFit) -> list[tuple[Jackknife, Array]]:
    """The jackknives whose intervals are combined, each with the data sets it applies to.

    A likelihood estimate that stops on its boundary cannot move, so its jackknife variance is too
    small. There the ANOVA estimate's jackknife is used as well.
    """
    left_out = leave_one_out(fit)
    jackknives = [(jackknife(fit, left_out=left_out), np.ones(fit.batch, bool))]
    if fit.by_likelihood:
        boundary = np.maximum(fit.likelihood.lower, 0) + _ON_BOUNDARY
        stopped = np.hstack(left_out).min(-1) <= boundary
        if stopped.any():
            jackknives.append((jackknife(fit.using("anova")), stopped))
    return jackknives


def is_recommended(fit: OneWayFit) -> Array:
    """Whether the design suits the jackknife, and it has an answer, for each data set."""
    if not suits(fit) or fit.kind != "continuous":
        return np.full(fit.batch, suits(fit))
    answers = [used & ~np.isnan(each.variance) for each, used in fit.once(_jackknives)]
    return np.any(answers, axis=0)


def interval(fit: OneWayFit, alpha: float) -> tuple[Array, Array]:
    """The shortest interval that holds those of the jackknives and, for counts, the score interval.

    A sample with few events says little about how much they vary, so the model is needed too.
    """
    parts = [np.where(used, each.limits(alpha), np.nan) for each, used in fit.once(_jackknives)]
    if fit.kind != "continuous":
        parts.append(np.array(score_interval.interval(fit, special.ndtri(1 - alpha / 2))))
    lows, highs = zip(*parts, strict=True)
    return np.fmin.reduce(lows), np.fmax.reduce(highs)


def deviate(fit: OneWayFit, null: Array) -> Array:
    """The z of a test that rejects exactly the values of ``null`` that ``interval`` leaves out.

    Of the parts' statistics it is the one nearest to 0, and 0 if they differ in sign.
    """
    parts = [np.where(used, each.deviate(null), np.nan) for each, used in fit.once(_jackknives)]
    if fit.kind != "continuous":
        parts.append(score_interval.statistic(fit, null))
    return np.clip(0, np.fmin.reduce(parts), np.fmax.reduce(parts))


def equality(fit: OneWayFit) -> tuple[Array, Array, Array]:
    """Welch's F for the groups' ANOVA estimates, its second degrees of freedom, and its p-value."""
    size = shared_size(fit)
    return fisher_jackknife.equality([jackknife(alone, size) for alone in fit.by_group])
