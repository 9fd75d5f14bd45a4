"""What a one-way report adds to the skeleton in ``_sections``: figures, checks and a plan."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from .. import design, plot
from .._analyses.oneway.methods import available
from .._maths.summaries import Array
from .._tables import columns
from .._text.errors import plural
from .._text.labels import shortened
from .._text.numbers import a_percent, number
from ..plot._fonts import literal
from . import _checks, _figures
from ._checks import COUNT, SHAPE, Check
from ._figures import Picture
from ._markup import Content, Html, Prose, Section, join, notes, p, strong, table
from ._study import Study

# Beyond these sizes a method takes more than a few seconds, and is not run unless asked for.
_MOST_RESAMPLED = 10_000  # clusters times levels, for the bootstrap; a likelihood counts tenfold
_MOST_GROUPS = 50  # for the methods that draw random numbers
_MOST_REFITTED = {"clusters": 2_000, "members": 200, "groups": 20}  # to resample a likelihood
_MOST_BETA_BINOMIAL = 100_000  # the largest cluster times the groups

_WIDE = 0.3  # an interval this wide spans several of the conventional grades of an ICC
_WORTH = 100  # independent members, for which the plan gives the clusters needed
_PLANNED_SIZES = (2, 5, 10, 20, 50)
_PLANNED_WIDTHS = (0.2, 0.1, 0.02)  # the plan takes the first that is a fifth narrower than now

_CHANCE = (
    "The dashed curve shows how far clusters of these sizes would differ by chance alone. The "
    "steeper the dots are than that curve, the higher the ICC."
)
_CAPTIONS = {
    "continuous": "Each dot is a cluster's mean, with the spread of its members in pale blue. "
    + _CHANCE,
    "binary": f"Each dot is the share of a cluster's members who have the outcome. {_CHANCE}",
    "categorical": "Each bar is a cluster, divided among the levels. The higher the ICC, the more "
    "each bar is of one colour, and the more the bars differ. Small clusters differ a good deal by "
    "chance alone.",
}


def _basis(study: Study) -> str:
    """The kind of outcome whose methods apply: ordinal scores are analysed as measurements."""
    return "continuous" if study.fit.kind == "ordinal" else str(study.fit.kind)


def clusters(study: Study) -> Section:
    yield Prose(
        """
        ## The clusters

        A *cluster* is a set of *members* that belong together, such as the children of a family or
        the patients of a clinic.
        """
    )
    figure, ax = _figures.subplots(3.8)
    plot.clusters(study.fit, ax)
    if _basis(study) == "continuous":
        label = shortened(study.outcome, 40)
        ax.set_ylabel(label, **literal(label))
    alt = f"The {study.fit.n_clusters:,} clusters side by side, in order of their outcomes."
    yield Picture(figure, "clusters", _CAPTIONS[_basis(study)], alt)


def groups(study: Study) -> Section:
    fits = study.fit.by_group
    if len(fits) > 1:
        rows = [(fit.estimate, *study.interval_of(fit)) for fit in fits.values()]
        limits = pd.DataFrame(rows, list(fits), ["estimate", "low", "high"])
        caption = "Each group's ICC and its interval. The dashed line is the common ICC."
        yield _figures.forest(study, limits, "groups", caption)


DETAILS = {"data": clusters, "groups": groups}


def estimators(study: Study) -> tuple[str, ...]:
    """The rank ICC is another quantity, so no other estimator is set beside it."""
    return () if study.fit.method == "rank" else available(_basis(study))["estimate"]


def slow_methods(study: Study) -> set[str]:
    """Judged from the data's size and not by the clock, so that a rerun gives the same page."""
    fit, slow = study.fit, set()
    largest, n_groups = fit.clusters["size"].max(), max(len(fit.by_group), 1)
    by_likelihood = fit.method in ("ml", "reml")
    n_levels = len(fit.levels) if fit.kind == "categorical" else 1
    if fit.n_clusters * n_levels * (10 if by_likelihood else 1) > _MOST_RESAMPLED:
        slow.add("bootstrap")
    if n_groups > _MOST_GROUPS:
        slow |= {"bootstrap", "pivot"}
    extent = {"clusters": fit.n_clusters, "members": largest, "groups": n_groups}
    if by_likelihood and any(extent[what] > most for what, most in _MOST_REFITTED.items()):
        slow |= {"bootstrap", "jackknife"}
    if fit.kind == "binary" and largest * n_groups > _MOST_BETA_BINOMIAL:
        slow |= {"ml", "profile"}
    return slow


@lru_cache(maxsize=1)
def _without_each(study: Study) -> tuple[float, Array]:
    """The ICC, and the ICC without each cluster. ANOVA stands in for a slow likelihood."""
    fit = study.refit("anova") if "jackknife" in slow_methods(study) else study.fit
    return fit.estimate, fit.leave_one_out()


def checks(study: Study) -> Iterator[Check]:
    fit, clusters = study.fit, study.fit.clusters
    finding = f"{fit.n_clusters:,} clusters are enough for the usual methods."
    if np.ptp(study.interval) > _WIDE:
        finding += " The interval is still wide, and more clusters would narrow it."
    yield Check(COUNT, finding)

    if fit.method == "rank":
        yield Check(SHAPE, "Only the order of the values is used, so their shape does not matter.")
    elif fit.kind == "ordinal":
        finding = "The scores are taken as distances. The rank ICC (method rank) needs no scores."
        yield Check(SHAPE, finding, "info")
    elif fit.kind == "continuous":
        yield _checks.shape(_standardised_values(study), "values")
    else:
        yield _frequency(study, clusters)

    finding = "No clear sign that large and small clusters differ in a way that changes the ICC."
    if clusters["size"].nunique() == 1:
        finding = "All are equal, so every cluster has the same weight."
    elif fit.method == "rank":
        finding = "Every member has the same weight, so large clusters count for more."
    yield Check("Sizes of the clusters", finding)

    def name_of(place: int) -> str:
        where = f" (group '{clusters['group'][place]}')" if "group" in clusters else ""
        return f"cluster '{clusters['cluster'][place]}'{where}"

    check = _checks.influence(study, *_without_each(study), name_of)
    stand_in = " (These are ANOVA estimates.)" if "jackknife" in slow_methods(study) else ""
    yield check._replace(finding=check.finding + stand_in)


def _standardised_values(study: Study) -> Array:
    """The members' values as z-scores within their groups, so that no group's mean adds skew."""
    settings, n_rows = study.settings, len(study.table)
    kept = np.ones(n_rows, bool)
    for name in filter(None, (settings.cluster, settings.group)):
        kept &= study.column(name).notna().to_numpy()
    group = pd.factorize(study.column(settings.group))[0] if settings.group else np.zeros(n_rows)
    read = [columns.numbers(study.column(name))[0][kept] for name in settings.outcome_columns]
    values = pd.Series(np.concatenate(read))
    by_group = values.groupby(np.tile(group[kept], len(read)))
    scores = (values - by_group.transform("mean")) / by_group.transform("std", ddof=0)
    return scores[np.isfinite(scores)].to_numpy()


def _frequency(study: Study, clusters: pd.DataFrame) -> Check:
    if study.fit.kind == "binary":
        counts = np.column_stack([clusters["events"], clusters["size"] - clusters["events"]])
    else:
        counts = clusters.filter(regex="^count: ").to_numpy()
    others = clusters["size"] - counts[:, counts.sum(0).argmax()]
    finding = (
        f"{plural(others.sum(), 'member')} ({others.sum() / study.fit.n_observations:.1%}), in "
        f"{plural((others > 0).sum(), 'cluster')}, do not have the commonest outcome."
    )
    return Check("Frequency of the outcome", finding)


def diagnostics(study: Study) -> Section:
    figure, (left, right) = _figures.subplots(2.9, columns=2)
    clusters, (estimate, without_each) = study.fit.clusters, _without_each(study)
    caption = f"Left: {_figures.leave_one_out(left, estimate, clusters['size'], without_each)} "
    if _basis(study) == "continuous":
        _normal_plot(right, clusters, study.fit.estimate)
        caption += "Right: The cluster means lie near the dashed line if they are normal."
        alt = "a normal quantile plot of the cluster means"
    else:
        _size_histogram(right, clusters["size"])
        caption += "Right: The clusters' sizes."
        alt = "a histogram of the cluster sizes"
    yield Picture(figure, "checks", caption, f"The ICC without each cluster, and {alt}.")
    yield Prose(
        r"""
        ### Is this the right ICC?

        The data cannot tell you that; only the study's design can. The one-way ICC divides the
        variance into a part between clusters, $\sigma_b^2$, and a part within them, $\sigma_w^2$:

        $$\text{ICC} = \frac{\sigma_b^2}{\sigma_b^2 + \sigma_w^2}.$$

        It suits independent clusters whose members are interchangeable, with no first or second
        member. It is the **wrong** one in these cases.

        - **The same raters or instruments score every subject.** Use a two-way ICC: name the
          raters' column with `--rater`, or if each rater has a column add `--form agreement` or
          `--form consistency`.
        - **The clusters fall into groups,** such as the arms of a trial, and none were named. A
          difference between the groups then counts as clustering. Name them with `--group`.
        - **The clusters lie within larger ones,** as classes do within schools. Name the larger
          ones with `--within`.
        - **You want the ICC after allowing for age, sex or the like,** or the members are repeated
          measurements that drift over time. List such columns with `--covariates`.
        """
    )


def _normal_plot(ax: Axes, clusters: pd.DataFrame, estimate: float) -> None:
    """Each mean is scaled by its own standard deviation, which depends on its cluster's size."""
    rho, scores = np.clip(estimate, 0, 1), []
    for _, group in clusters.groupby("group") if "group" in clusters else [(None, clusters)]:
        weights = 1 / (rho + (1 - rho) / group["size"])
        z = (group["mean"] - np.average(group["mean"], weights=weights)) * np.sqrt(weights)
        if z.std() > 0:
            scores += list(z / z.std())
    expected = special.ndtri((np.arange(len(scores)) + 0.625) / (len(scores) + 0.25))  # Blom's
    ax.axline((0, 0), slope=1, **_figures.DASHED)
    _figures.dots(ax, expected, np.sort(scores))
    ax.set(xlabel="Expected for normal data", ylabel="Cluster mean, standardised")


def _size_histogram(ax: Axes, sizes: pd.Series) -> None:
    step = math.ceil((sizes.max() - sizes.min() + 1) / 25)
    edges = np.arange(sizes.min() - 0.5, sizes.max() + step, step)
    ax.hist(sizes, list(edges), rwidth=0.85)
    ax.set(xlabel="Members in a cluster", ylabel="Clusters", xlim=(edges[0] - 1, edges[-1] + 1))
    ax.locator_params(integer=True, min_n_ticks=1, nbins=6)


def plan(study: Study) -> Section:
    yield Prose(
        r"""
        ## The design effect and a next study

        Members of a cluster partly repeat one another's information. So the variance of an overall
        mean or proportion is $D$ times what it would be for independent members, where $D$ is the
        *design effect*. For clusters of $n$ members,

        $$D = 1 + (n - 1) \times \text{ICC}.$$

        When the sizes differ, $n$ is the size of the average member's cluster: the sum of the
        squared sizes, divided by the sum of the sizes.
        """
    )
    yield design_effect(study)
    yield Prose("### Planning a study in a similar population")
    yield next_study(study)


def design_effect(study: Study) -> Html:
    fit, sizes = study.fit, study.fit.clusters["size"].to_numpy()
    low, high = (design.design_effect(max(limit, 0), sizes) for limit in study.interval)
    measured, reliability = _basis(study) == "continuous", None
    if measured and 0 < fit.estimate < 1:
        reliability = p(
            f"The mean of a cluster of typical size has a reliability of {fit.reliability:.2f}, "
            "where 1 would be perfect. This is also called ICC(1,k)."
        )
    return join(
        p(
            "Here the design effect is ",
            strong(f"{fit.design_effect:,.2f}"),
            f" ({low:,.2f} to {high:,.2f} over the ICC's interval). For estimating an overall "
            f"{'mean' if measured else 'proportion'}, the {fit.n_observations:,} members are "
            "worth about ",
            strong(f"{fit.n_observations / fit.design_effect:,.0f} independent ones"),
            ". A standard error that ignores the clusters should be multiplied by "
            f"{math.sqrt(fit.design_effect):.2f}.",
        ),
        reliability,
    )


def next_study(study: Study) -> Html:
    iccs = max(study.fit.estimate, 0), max(study.interval.high, 0)
    sizes = study.fit.clusters["size"].to_numpy()
    usual, equal = max(2, round(sizes.mean())), sizes.min() == sizes.max()

    def row(label: Content, members: Any) -> list[Content]:
        cells = [label]
        for rho in iccs:
            effect = design.design_effect(rho, members)
            needed = math.ceil(round(_WORTH * effect / np.mean(members), 9))
            cells += [f"{effect:,.2f}", f"{needed:,}"]
        return cells

    here = f"{sizes.mean():,.1f} on average, as unequal as here"
    rows = [row(strong(f"{usual:,} each, as here" if equal else here), sizes)]
    rows += [row(f"{size:,} each", size) for size in _PLANNED_SIZES if not equal or size != usual]
    head = ["Members in a cluster"]
    for rho in iccs:
        head += [f"Design effect at ICC {number(rho)}", "Clusters needed"]
    return join(
        p(
            "Work out the sample size as if members were independent, then multiply it by the "
            f"design effect. The table gives the clusters needed for each {_WORTH} independent "
            "members, at the estimate and, for a cautious plan, at the upper limit. Unequal "
            "sizes need more clusters than equal ones of the same average."
        ),
        table(head, rows),
        notes(note for note in study.interval.notes if note.topic == "cautious-limit"),
        _precision(study, usual),
    )


def _precision(study: Study, size: int) -> Html | None:
    """The clusters for a narrower interval. The planner is for normal data only."""
    fit, level = study.fit, study.settings.confidence_level
    widths = [width for width in _PLANNED_WIDTHS if width < 0.8 * np.ptp(study.interval)]
    normal = _basis(study) == "continuous" and fit.method != "rank"
    if not (normal and widths and 0 <= fit.estimate < 1):
        return None
    try:
        needed = design.clusters_for_width(fit.estimate, size, widths[0], confidence_level=level)
    except ValueError as error:
        return p(f"No plan was found for a narrower interval. {error}")
    return p(
        f"If the aim is the ICC itself, {a_percent(level)} interval of about ±{widths[0] / 2:g} "
        "would take ",
        strong(f"{needed.n_clusters:,} clusters of {size:,}"),
        ", if the estimate is right, the sizes equal and the data normal.",
    )
