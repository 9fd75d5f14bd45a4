"""The report's first sections: the answer, the data, the levels and the groups."""

from typing import Any

import numpy as np

from ..._analyses.oneway.notes import rigid_groups
from ..._text.errors import plural
from ..._text.notes import Note
from ..._text.numbers import a_percent, amount, number, percent, pvalue, span
from .._markup import Content, Html, cautions, facts, join, name, notes, p, strong, table, tag
from . import checks
from .analysis import OneWay
from .wording import COMPARISONS, INTERVALS, named


def answer(study: OneWay) -> Html:
    fit, interval = study.fit, study.interval
    level, pooled = a_percent(interval.confidence_level), len(study.groups) > 1
    sentence = p(
        "The intraclass correlation (ICC) of ",
        name(study.outcome),
        f", common to the {len(study.groups)} groups, is " if pooled else " is ",
        strong(number(fit.estimate)),
        f", with {level} confidence interval from ",
        strong(span(*interval)),
        f" ({named(INTERVALS, interval.method)} method).",
        class_="answer",
    )
    alpha = 1 - interval.confidence_level
    differ = study.comparison.pvalue < alpha if study.comparison else rigid_groups(fit._fit)
    return join(
        cautions(study.all_notes),
        sentence,
        p(f"{_meaning(study)} {_evidence(study)}".strip()),
        p(strong("The groups' ICCs differ,"), " so quote each group's own.") if differ else None,
        notes(_about_the_answer(study)),
    )


def _meaning(study: OneWay) -> str:
    rho = study.fit.estimate
    if not 0 < rho < 1:
        return ""
    share = "less than 1%" if rho < 0.01 else "over 99%" if rho > 0.99 else f"about {rho:.0%}"
    within = "within a group, " if len(study.groups) > 1 else ""
    share += " of the variation in rank" if study.fit.method == "rank" else " of the variation"
    return (
        f"That is, {within}{share} lies between clusters, and the rest among "
        "the members of each cluster."
    )


def _evidence(study: OneWay) -> str:
    if study.test is None:
        return ""
    p_text, alpha = pvalue(study.test.pvalue), 1 - study.interval.confidence_level
    if study.interval.high < 0:
        return "Members of a cluster are less alike than members of different clusters."
    if study.test.pvalue < alpha:
        sentence = f"Members of a cluster are more alike than chance would make them ({p_text})."
    else:
        sentence = f"The test does not rule out an ICC of 0 ({p_text}), nor show that it is 0."
    return f"{sentence} {study.disagreement or ''}"


def _about_the_data(study: OneWay) -> list[Note]:
    read = study.fit._study.notes
    return [x for x in study.fit.notes if x in read or x.topic in ("singletons", "group-left-out")]


def _about_the_answer(study: OneWay) -> list[Note]:
    """Every note that no other section shows."""
    elsewhere = _about_the_data(study)
    return [x for x in study.notes if x not in elsewhere and x.topic not in checks.TOPICS]


def data(study: OneWay) -> Html:
    s, fit, sizes = study.settings, study.fit, study.clusters["size"]
    if s.counts or s.size:
        layout = "one for each cluster, with counts"
    else:
        layout = (
            "one for each cluster, members side by side" if s.members else "one for each member"
        )
    if sizes.min() == sizes.max():
        spread = f"{sizes.min():,} members each"
    else:
        spread = f"{sizes.min():,} to {sizes.max():,} members, {sizes.mean():,.1f} on average"
    rows: list[tuple[str, Content]] = [
        ("File", study.source.name),
        ("Rows read", f"{len(study.source.table):,} ({layout})"),
        ("Rows left out", f"{fit.n_dropped:,} for missing values" if fit.n_dropped else "None"),
        ("Outcome", join(name(study.outcome), f", read as {fit.kind}")),
        ("Its values", _values(study)),
        ("Members", f"{fit.n_observations:,}"),
        ("Clusters", _counted(study, fit.n_clusters, s.cluster)),
        ("Cluster sizes", spread),
        (
            "Groups",
            _counted(study, study.clusters["group"].nunique(), s.group) if s.group else None,
        ),
    ]
    if s.by:
        rows[2] = ("Rows left out", f"{len(study.source.table) - len(study.table):,} outside the "
                   f"selection, and {fit.n_dropped:,} for missing values")  # fmt: skip
    return join(facts(rows), notes(_about_the_data(study)))


def _counted(study: OneWay, count: int, column: str | None) -> Html:
    if column is None:
        return join(f"{count:,}, one in each row")
    return join(f"{count:,}, named in ", name(study.column(column)))


def _values(study: OneWay) -> Content:
    fit, clusters = study.fit, study.clusters
    if fit.kind == "categorical":
        return f"{len(fit.levels)} levels, listed below"
    if fit.kind == "binary":
        events = clusters["events"].sum()
        share = f"{events:,} members ({events / fit.n_observations:.1%}) with "
        return join(share, name(fit.levels[-1]))
    text = f"Mean {amount(np.average(clusters['mean'], weights=clusters['size']))}"
    if (parts := fit.variance_components) and parts.between >= 0 and fit.method != "rank":
        between, within = (amount(x**0.5) for x in parts[:2])
        text += f"; standard deviation {between} between clusters and {within} within them"
    return text


def _row(part: dict[str, Any]) -> list[Content]:
    return [number(part["estimate"]), span(part["low"], part["high"])]


def levels(study: OneWay) -> Html | None:
    if not study.levels:
        return None
    counts = {str(level): study.clusters[f"count: {level}"].sum() for level in study.fit.levels}
    total = study.fit.n_observations
    rows = [
        [x["label"], f"{counts[x['label']]:,}", f"{counts[x['label']] / total:.1%}", *_row(x)]
        for x in study.levels
    ]
    head = [
        "Level",
        "Members",
        "Share",
        "ICC",
        f"{percent(study.interval.confidence_level)} interval",
    ]
    return join(
        tag("h3", "Level by level"),
        p(
            "Each level has an ICC of its own, for being at that level and not at any other. The "
            "overall ICC is a weighted average of these, and takes no account of the levels' order."
        ),
        table(head, rows),
        notes(study.level_notes),
    )


def groups(study: OneWay) -> Html:
    if study.settings.group is None:
        return p(
            "No groups were named. If the clusters fall into groups, such as the arms of a trial, "
            "name that column as the group: otherwise a difference between the groups counts as "
            "clustering, and inflates the ICC."
        )
    average = {"continuous": ["Mean"], "binary": ["Share"], "categorical": []}[study.basis]
    rows: list[list[Content]] = []
    for part, fit in zip(study.groups, study.fit.by_group.values(), strict=True):
        own, centre = fit.clusters, []
        if study.basis == "continuous":
            centre = [amount(np.average(own["mean"], weights=own["size"]))]
        elif fit.kind == "binary":
            centre = [f"{own['events'].sum() / fit.n_observations:.1%}"]
        counts = [f"{fit.n_clusters:,}", f"{fit.n_observations:,}"]
        rows.append([part["label"], *counts, *centre, *_row(part), f"{fit.design_effect:.2f}"])
    if len(rows) > 1:
        counts = [
            f"{sum(x[key] for x in study.groups):,}" for key in ("n_clusters", "n_observations")
        ]
        common = [
            number(study.fit.estimate),
            span(*study.interval),
            f"{study.fit.design_effect:.2f}",
        ]
        rows.append([strong("In common"), *counts, *[""] * len(average), *map(strong, common)])
    interval = f"{percent(study.interval.confidence_level)} interval"
    head = ["Group", "Clusters", "Members", *average, "ICC", interval, "Design effect"]
    return join(
        _verdict(study), table(head, rows), notes([*study.group_notes, *study.comparison_notes])
    )


def _verdict(study: OneWay) -> Html | None:
    if (test := study.comparison) is None:
        return None
    result = (
        f"({named(COMPARISONS, test.method)} test of {plural(len(study.groups), 'group')}: "
        f"statistic {test.statistic:z.2f}, {pvalue(test.pvalue)})"
    )
    scope = " The test is about clustering, and not about which group does better."
    if test.pvalue < 1 - study.interval.confidence_level:
        advice = "The common ICC is then only an average, and its interval may be too short."
        return p(strong("The groups' ICCs differ"), f" {result}. {advice}", scope)
    advice = "That does not prove them equal: the intervals show how far apart they could be."
    return p(strong("The data do not show that the ICCs differ"), f" {result}. {advice}", scope)
