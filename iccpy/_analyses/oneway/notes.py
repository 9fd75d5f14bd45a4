"""What a user should be told about a fit, an interval or a test."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._maths import intervals, null_tests
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.summaries import Measurements
from ..._tables.study import Study
from ..._text.errors import listing, plural
from ..._text.notes import Note, caution, info, reworded
from ..shared_notes import constant_within, not_converged
from . import diagnostics

NEAR = 1e-7  # two ICCs that are closer than this differ only by rounding
_MOST_ABOUT_PARTS = 5  # notes on the intervals of groups or levels
_CLEARLY_NEGATIVE = 0.01  # the p-value below which a negative estimate is beyond chance
# The pooled estimate's bias matters from this many groups, unless each has this many clusters.
_MANY_GROUPS, _ENOUGH_IN_EACH = 10, 20
# An upper limit is called cautious above this ICC, if its design effect is so many times the
# estimate's.
_HIGH_LIMIT, _DESIGN_EFFECT_RATIO = 0.3, 8
_MOST_LOST = 0.025  # the share of resamples with no ICC that can move a 95% limit anywhere


def why_undefined(summary: Any) -> str:
    """Why one data set has no ICC, and the remedy."""
    if summary.n_clusters < 2:
        return "there is only one cluster, and an ICC needs two or more. Check the labels' columns"
    if summary.sizes.max() < 2:
        return (
            "every cluster is a singleton (it has one member), and an ICC needs some with two. "
            "Check that the cluster column is not the outcome, or an identifier of the rows"
        )
    if isinstance(summary, Measurements):
        return "the outcome is constant, so there is no variation to analyse. Check its column"
    seen = summary.counts.sum(-1)
    if ((seen > 0) & (seen < summary.sizes.sum())).any():
        return (
            "the outcome varies only among singletons, which this estimator ignores. Use the "
            "ANOVA estimator"
        )
    return (
        "the outcome is constant: every member has the same value, as when there are no events or "
        "only events. Check its column"
    )


@np.errstate(all="ignore")
def rigid_groups(fit: OneWayFit) -> list[int]:
    """The groups of measurements that do not vary within clusters, if other groups do."""
    if fit.kind != "continuous" or len(fit.groups) == 1:
        return []
    rigid = [g for g, group in enumerate(fit.by_group) if group.estimate[0] >= 1]
    return rigid if len(rigid) < fit.usable.sum() else []


def _many_small_groups(fit: OneWayFit) -> bool:
    """Each group's bias stays as groups are added, while the standard error shrinks."""
    groups, clusters = fit.usable.sum(), fit.n_clusters[0]
    return bool(groups >= _MANY_GROUPS and clusters / groups < min(groups, _ENOUGH_IN_EACH))


def left_out(study: Study, fit: OneWayFit) -> list[Note]:
    """A note on each group that has no ICC."""
    return [
        caution(
            "group-left-out",
            f"Group '{group.label}' has no ICC and is left out: {why_undefined(group.summary)}.",
        )
        for group, usable in zip(study.groups, fit.usable[:, 0], strict=True)
        if not usable
    ]


def _about_negative(fit: OneWayFit) -> Note:
    rule = "The design effect and the reliability take it as 0."
    test = "exact" if fit.kind == "continuous" else "score"
    if not null_tests.null_test(fit, 0.0, "less", test)[1][0] < _CLEARLY_NEGATIVE:
        return info(
            "negative-estimate",
            "The estimate is negative: the clusters differ less than chance alone would make them. "
            f"That is common when the true ICC is near 0. {rule}",
        )
    return caution(
        "negative-estimate",
        "The estimate is negative, by more than chance explains: members of a cluster differ more "
        f"than members of different clusters. "
        f"The least possible value at these sizes is {fit.edge[0]:.3g}. Look "
        "for members that compete or share a fixed total, values centred within their cluster, or "
        f"a systematic difference among members, such as between raters or occasions. {rule}",
    )


def about_fit(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    """``name`` words the cluster at a place in the whole list."""
    rho = fit.estimate[0]
    if fit.kind != "continuous":
        yield (
            info(
                "scale",
                f"The outcome is {fit.kind}, and its ICC is on the proportion scale: it is not the "
                "latent-scale ICC of a logistic model.",
            )
        )
    if not fit.converged[0]:
        yield not_converged("not-converged", "Use the ANOVA estimator.")
    if rho < 0:
        yield _about_negative(fit)
    if rho >= 1 and not rigid_groups(fit):
        yield constant_within("constant-clusters")
    if fit.by_likelihood and not fit.by_variance and rho <= fit.likelihood.lower[0] + NEAR:
        yield (
            info(
                "boundary",
                "The likelihood is highest on the boundary, at the least ICC that its model "
                "allows, so the standard error is only a rough guide. The ANOVA estimate has no "
                "such bound.",
            )
        )
    if fit.kind == "continuous" and fit.method != "reml" and _many_small_groups(fit):
        yield (
            caution(
                "many-groups",
                "The groups are many and have few clusters each, which biases this common estimate "
                "downwards. The REML estimate is better here.",
            )
        )
    if singletons := sum(np.count_nonzero(x.sizes == 1) for x in fit.groups):
        yield info("singletons", f"Kept {plural(singletons, 'cluster')} with a single member.")
    yield from diagnostics.about_data(fit, name)


CAVEATS = {
    "chi2": (
        caution(
            "method-caveat",
            "The chi-squared interval treats the estimated total variance as known, so it covers "
            "less often than stated, and far less when the ICC is high. Prefer method 'auto'.",
        )
    ),
    "wald": (
        info(
            "method-caveat",
            "The Wald interval is a large-sample one: it covers less often than stated with few "
            "clusters, a rare outcome, or an ICC near 0 or 1.",
        )
    ),
    "bootstrap": info(
        "method-caveat",
        "The bootstrap interval covers less often than stated unless clusters are many.",
    ),
    "pivot": info(
        "method-caveat",
        "The pivot interval treats the outcome as normal, and is too short for a rare one.",
    ),
}
_OWN_CENTRE = {
    "exact": "the cluster means weighted by their precision",
    "f": "the ANOVA's F ratio",
    "profile": "the likelihood",
    "score": "the ANOVA estimate",
    "pivot": "the unweighted cluster proportions",
    "bootstrap": "resampled estimates, which are biased when clusters are few",
    "chi2": "the chi-squared distribution, which is skewed",
}


def about_interval(fit: OneWayFit, method: str, low: float, high: float) -> Iterator[Note]:
    rho, edge = fit.estimate[0], fit.edge[0]
    if method in CAVEATS:
        yield CAVEATS[method]
    extra = fit.typical_size[0] - 1
    ratio = (1 + extra * high) / (1 + extra * max(rho, 0))
    wary = method in ("score", "robust") and fit.kind != "continuous"
    if wary and high > _HIGH_LIMIT and ratio > _DESIGN_EFFECT_RATIO:
        other = " The profile interval is shorter, if the beta-binomial model holds."
        yield (
            info(
                "cautious-limit",
                "The upper limit is very high, because the clusters, or those that hold the "
                "outcome, are too few to rule out a high "
                f"ICC.{other if fit.kind == 'binary' else ''}",
            )
        )
    if method == "profile" and not intervals.profiled(fit).converged[0]:
        yield caution(
            "no-interval",
            "The likelihood fit behind this interval did not converge. Use the default interval.",
        )
    limits = "Both limits are" if high - low < NEAR else "The lower limit is"
    if low < edge - NEAR:
        yield info(
            "cut-limit",
            f"The lower limit is the estimate itself, which lies below {edge:.3g}, the least ICC "
            f"that a cluster of {1 - 1 / edge:,.0f} members can have.",
        )
    elif low <= edge + NEAR:
        yield (
            info(
                "cut-limit",
                f"{limits} cut at {edge:.3g}, the least possible value: a cluster of "
                f"{1 - 1 / edge:,.0f} members cannot have a lower ICC.",
            )
        )
    elif method == "profile" and low <= intervals.profiled(fit).lower[0] + NEAR:
        yield info(
            "cut-limit",
            f"{limits} cut at {low:.3g}, the least ICC that the likelihood's model allows.",
        )
    if high >= 1:
        yield info("cut-limit", "The upper limit is cut at 1, the greatest possible ICC.")
    if high - low < NEAR:
        yield (
            caution(
                "no-width",
                "The interval has no width, because the data give the least or the greatest "
                "possible ICC, or the method sees no variation in them. It does not mean that the "
                "ICC is known exactly.",
            )
        )
    if not low - NEAR <= rho <= high + NEAR:
        source = _OWN_CENTRE.get(method, "this estimate")
        cause = (
            "lies below the least possible ICC"
            if rho < edge
            else f"is not its centre: it is based on {source}"
        )
        # An estimate beyond the edge is common at an ICC near 0, and misleads no one.
        far = rho >= edge and diagnostics.differ(rho, low if rho < low else high)
        yield (caution if far else info)(
            "misses-estimate",
            f"The interval misses the point estimate, {rho:.3g}, which {cause}. That of method "
            "'auto' contains it.",
        )


def about_resamples(undefined: int, draws: int) -> Note:
    text = (
        f"Of the {draws:,} resamples, {undefined:,} ({undefined / draws:.1%}) had no ICC and were "
        "left out."
    )
    if undefined < _MOST_LOST * draws:
        return info("dropped-resamples", text)
    advice = "The limits describe only the rest, and may mislead. Prefer method 'auto'."
    return caution("dropped-resamples", f"{text} {advice}")


def about_permutations(draws: int) -> Note:
    return info(
        "method-caveat",
        f"The p-value comes from a permutation test with {draws:,} permutations, so it "
        f"cannot be less than {1 / (draws + 1):.2g}.",
    )


def about_parts(what: str, by_label: Mapping[Any, Sequence[Note]]) -> list[Note]:
    """The notes on the intervals of each group or level, with those that say the same joined."""
    labels: dict[Note, list[Any]] = {}
    for label, part_notes in by_label.items():
        for note in part_notes:
            if note.topic != "method-caveat":
                labels.setdefault(note, []).append(label)
    notes = [
        reworded(
            note,
            f"For {what}{'s' * (len(named) > 1)} {listing(named)}: {note[0].lower()}{note[1:]}",
        )
        for note, named in sorted(labels.items(), key=lambda x: x[0].severity != "caution")
    ]
    if (more := len(notes) - _MOST_ABOUT_PARTS) > 1:
        rest = info(
            "not-shown",
            f"There are {more:,} more such notes, kept with each {what}'s own interval.",
        )
        return [*notes[:_MOST_ABOUT_PARTS], rest]
    return notes


def about_test(fit: OneWayFit, method: str) -> Iterator[Note]:
    if method == "wald":
        yield (
            info(
                "method-caveat",
                "The Wald test takes its standard error at the estimate, and has little power "
                f"against an ICC near 0. The {'exact' if fit.kind == 'continuous' else 'score'} "
                "test has more.",
            )
        )
    approximate = fit.kind != "continuous" and method != "conditional"
    if approximate and diagnostics.rare_clusters(fit) is not None:
        yield (
            info(
                "rare-outcome",
                "With so rare an outcome the p-value is only a rough guide, and a small one may be "
                "far too small.",
            )
        )
