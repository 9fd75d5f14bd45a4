"""The table of checks, and the checks that several designs share.

A result has already looked for most kinds of trouble, and said so in its notes. A check repeats the
verdict of those notes, or says what was found in order.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._maths.summaries import Array
from .._text.notes import Note
from .._text.numbers import number
from ._markup import Content, Html, strong, table, tag
from ._study import Study

#: Leaving out one cluster always gets a warning if it moves the ICC by more than this.
LARGE_MOVE = 0.15
#: Beyond this skewness a distribution is conventionally called highly skewed.
SKEWED = 1.0

COUNT, SHAPE, INFLUENCE = "Sample size", "Shape of the data", "Outliers and influence"
# The check under which the notes on each topic are given.
_CHECK_OF_TOPIC = {
    "few-clusters": COUNT,
    "few-subjects": COUNT,
    "not-normal": SHAPE,
    "extreme-clusters": SHAPE,
    "influential-cluster": INFLUENCE,
    "outlier": INFLUENCE,
    "few-disagreements": INFLUENCE,
    "influential-subject": INFLUENCE,
    "heavy-tails": INFLUENCE,
    "rare-outcome": "Frequency of the outcome",
    "high-icc": "Accuracy of the interval",
    "informative-size": "Sizes of the clusters",
    "unlike-repeats": "The design",
    "wide-repeats": "The design",
    "transposed": "The design",
    "rater-shift": "Raters' means",
    "reversed-rater": "Raters' scales",
    "rater-scale": "Raters' scales",
    "not-converged": "Convergence",
}
_VERDICTS = {None: "Fine", "info": "Note", "caution": "Take care"}  # from the mildest


class Check(NamedTuple):
    """A row of the table. ``severity`` is that of a note, or None if all is well."""

    name: str
    finding: str
    severity: str | None = None


def notes_among_checks(study: Study) -> list[Note]:
    return [note for note in study.notes if note.topic in _CHECK_OF_TOPIC]


def with_notes(study: Study, checks: Iterable[Check]) -> list[Check]:
    """A design's checks, joined by the result's notes. A note overrules a finding of no trouble."""
    by_name = {check.name: check for check in checks}
    for note in notes_among_checks(study):
        name = _CHECK_OF_TOPIC[note.topic]
        earlier = by_name.get(name, Check(name, ""))
        said = str(note) if note.severity == "info" else "See the caution above the answer."
        if earlier.severity:
            said = earlier.finding if said in earlier.finding else f"{said} {earlier.finding}"
        severity = max(earlier.severity, note.severity, key=list(_VERDICTS).index)
        by_name[name] = Check(name, said, severity)
    return list(by_name.values())


def tabulated(checks: Iterable[Check]) -> Html:
    rows: list[list[Content]] = [
        [
            strong(check.name),
            tag("span", _VERDICTS[check.severity], class_=f"flag-{check.severity or 'fine'}"),
            check.finding,
        ]
        for check in checks
    ]
    return tag("div", table(["Check", "Result", "Finding"], rows, words=3), class_="checks")


def negligible_change(study: Study) -> float:
    """A change in the ICC that alters no conclusion.

    It is the largest of a quarter of the recommended 95% interval's width, which is about one
    standard error; a twentieth of the ICC; and the last decimal that a report shows.
    """
    low, high = study.fit.confidence_interval(method="auto")
    return max((high - low) / 4, abs(study.fit.estimate) / 20, 0.001)


def influence(
    study: Study, estimate: float, without_each: Array, name_of: Callable[[int], str]
) -> Check:
    """Whether one cluster drives the result. ``name_of`` names the cluster at each place."""
    if not np.isfinite(without_each).all():
        return Check(INFLUENCE, "The clusters are too few to leave each one out in turn.", "info")
    place = int(np.abs(without_each - estimate).argmax())
    before, after = number(estimate), number(without_each[place])
    if before == after:
        return Check(INFLUENCE, "No one cluster changes the ICC, to the decimals shown.")
    finding = f"Leaving out {name_of(place)} moves the ICC most, from {before} to {after}."
    if abs(without_each[place] - estimate) <= min(negligible_change(study), LARGE_MOVE):
        return Check(INFLUENCE, f"{finding} That is small beside the ICC and its interval.")
    advice = (
        "So the estimate depends on one cluster, as it often does when clusters are few. Check "
        "that cluster's data. If they are right, keep them, and quote the interval."
    )
    return Check(INFLUENCE, f"{finding} {advice}", "caution")


def shape(values: Array, what: str) -> Check:
    """Whether ``values`` are skewed: beyond ``SKEWED``, and beyond two standard errors."""
    centred = values - values.mean()
    if not centred.any():
        return Check(SHAPE, f"The {what} do not vary, so they have no shape to judge.")
    skewness = np.mean(centred**3) / np.mean(centred**2) ** 1.5
    if abs(skewness) <= max(SKEWED, 2 * np.sqrt(6 / len(values))):
        return Check(SHAPE, f"The {what} are not strongly skewed (skewness {skewness:z.1f}).")
    finding = (
        f"The {what} have a long tail of {'high' if skewness > 0 else 'low'} ones (skewness "
        f"{skewness:.1f}). Look for typos."
    )
    remedy = (
        " If the outcome is always positive, analyse its logarithm too." if skewness > 0 else ""
    )
    return Check(SHAPE, finding + remedy, "info")
