"""How much the answer depends on the method: the other estimators and the other intervals."""

from collections.abc import Collection, Sequence

import pandas as pd

from .._analyses.answers import ConfidenceInterval
from .._analyses.citations import ESTIMATORS
from .._text.errors import DataError
from .._text.numbers import number, percent, span
from ._checks import negligible_change
from ._figures import forest
from ._markup import Content, Section, join, notes, p, strong, table, tag
from ._study import Study

_LARGE_SPREAD = 0.1  # estimators that differ by more matter, however wide the interval is
_SLOW = "It would be slow on data this large."
_REMARKS = {
    "robust": "Allows for data that are not normal",
    "fixed": "For these raters or occasions alone",
    "mls": "For normal ratings",
    "exact": "For normal data, at any cluster sizes",
    "f": "For normal data, and often approximate",
    "score": "Allows for the skewed distribution of counts",
    "jackknife": "Assumes no distribution, but is too short with heavy tails",
    "profile": "Relies on the model, and on having many clusters",
    "profile-t": "Relies on the model; allows for having few clusters",
    "wald": "Less reliable with few clusters",
    "bootstrap": "Less reliable with few clusters",
    "chi2": "Unreliable; for comparison only",
    "pivot": "Less reliable for a rare outcome",
}


def compared(study: Study, estimators: Sequence[str], slow: Collection[str]) -> Section:
    yield from _estimates(study, estimators, slow)
    yield from _intervals(study, slow)


def _capital(name: str) -> str:
    name = name.removeprefix("the ")
    return name[0].upper() + name[1:]


def _label(name: str, reported: bool) -> Content:
    return strong(f"{_capital(name)} (reported)") if reported else _capital(name)


def _remark(study: Study, interval: ConfidenceInterval) -> str:
    remarks = [_REMARKS.get(interval.method)]
    if getattr(study.fit, "form", None) == "agreement" and interval.method != "fixed":
        remarks.append("treats the raters as a random sample")
    remarks.append(None if interval.published else "iccpy's own")
    return "; ".join(filter(None, remarks))


def _estimates(study: Study, methods: Sequence[str], slow: Collection[str]) -> Section:
    fit, estimates, absent = study.fit, {}, {}
    for method in methods:
        if method in slow and method != fit.method:
            absent[method] = _SLOW
            continue
        try:
            estimates[method] = (fit if method == fit.method else study.refit(method)).estimate
        except DataError as error:
            absent[method] = str(error)
    if len(estimates) > 1:
        least, most = min(estimates.values()), max(estimates.values())
        given = number(most) if number(least) == number(most) else f"ICCs from {span(least, most)}"
        if most - least <= min(negligible_change(study), _LARGE_SPREAD):
            yield p(strong("The choice of estimator matters little."), f" They give {given}.")
        else:
            yield p(
                strong("The choice of estimator matters."),
                f" They give {given}, as can happen when the clusters are few, of very unequal "
                "size, or far from the model. Report the one that you planned to use, and mention "
                "the range.",
            )
        rows = [
            [_label(ESTIMATORS[method], method == fit.method), number(estimate)]
            for method, estimate in estimates.items()
        ]
        yield table(["Estimator", "ICC"], rows)
    yield notes(f"{_capital(ESTIMATORS[name])} was left out. {why}" for name, why in absent.items())


def _intervals(study: Study, slow: Collection[str]) -> Section:
    reported = study.interval
    intervals, absent = {reported.method: reported}, {}
    for method in study.fit.interval_methods:
        if method in ("auto", "textbook", reported.method):
            continue
        if method in slow:
            absent[method] = _SLOW
            continue
        try:
            interval = study.interval_of(study.fit, method)
        except DataError as error:
            absent[method] = str(error)
            continue
        if any(note.topic == "no-interval" for note in interval.notes):
            absent[method] = "It has no answer for these data."
        else:
            intervals[method] = interval
    rows = [
        [_label(interval.name, interval is reported), _remark(study, interval), span(*interval)]
        for interval in intervals.values()
    ]
    head = ["Interval", "What to know", f"{percent(reported.confidence_level)} limits"]
    advice = "The intervals rest on different assumptions. Do not pick one because it is shortest."
    if study.settings.paired:
        advice += " Only the robust interval allows for the groups' sharing their subjects."
    yield join(
        p(advice),
        tag("div", table(head, rows, words=2), class_="stacked"),
        notes(f"The {method} interval was left out. {why}" for method, why in absent.items()),
    )
    labels = [_capital(interval.name) for interval in intervals.values()]
    limits = pd.DataFrame(list(map(tuple, intervals.values())), labels, ["low", "high"])
    caption = "The intervals of the table, each with the reported estimate."
    yield forest(study, limits.assign(estimate=study.fit.estimate), "intervals", caption)
