"""How much the answer depends on the method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._analyses.oneway import diagnostics, methods
from ..._text.errors import DataError
from ..._text.numbers import number, percent, span
from .._markup import Content, Html, join, notes, p, strong, table
from .analysis import OneWay
from .wording import ESTIMATORS, INTERVALS, capital, named

MOST_RESAMPLED = 10_000  # clusters times levels, for the bootstrap
MOST_GROUPS = 50  # for the methods that draw random numbers
MOST_LIKELIHOOD = 100_000  # the largest cluster times the groups, for the beta-binomial likelihood

_REMARKS = {
    "robust": "Assumes no distribution, and allows for long tails",
    "exact": "Exact for normal data, at any cluster sizes",
    "f": "The textbook interval; approximate if sizes differ",
    "score": "Allows for the shape of counts",
    "jackknife": "Assumes no distribution; too short with long tails",
    "profile": "Relies on the fitted distribution",
    "wald": "Less reliable with few clusters",
    "bootstrap": "Less reliable with few clusters",
    "chi2": "Unreliable; for comparison only",
    "pivot": "Less reliable for a rare outcome",
}
_DOUBTFUL = ("wald", "bootstrap", "chi2", "pivot")
_BY_MODEL = ("exact", "f", "score", "profile")


@dataclass(frozen=True)
class Alternatives:
    """Each estimator's ICC, each kind of interval, and why any is absent."""

    study: OneWay
    estimates: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    skipped: list[str]

    @classmethod
    def of(cls, study: OneWay) -> "Alternatives":
        fit, s, known = study.fit, study.settings, methods.available(study.basis)
        if fit.method == "rank":  # the other methods are for another quantity
            limits = {study.interval.method: (study.interval.low, study.interval.high)}
            other = fit._fit.using("anova").estimate[0]
            remark = f"The ANOVA estimate from the values or scores themselves is {number(other)}."
            return cls(study, {"rank": fit.estimate}, limits, [remark])
        estimates, intervals, skipped = {}, {}, []
        slow = slow_methods(study)
        for method in known["estimate"]:
            label = f"{capital(named(ESTIMATORS, method))} was left out"
            if method in slow and method != fit.method:
                skipped.append(f"{label}: it would be slow on data this large.")
                continue
            try:
                estimates[method] = (fit if method == fit.method else study.refit(method)).estimate
            except DataError as error:
                skipped.append(f"{label}. {error}")
        for method in ("robust", *known["interval"]):
            label = f"The {named(INTERVALS, method)} interval was left out"
            if method == study.interval.method:
                intervals[method] = (study.interval.low, study.interval.high)
            elif method in slow:
                skipped.append(f"{label}: it would be slow on data this large.")
            else:
                try:
                    found = fit.confidence_interval(s.confidence_level, method, s.seed)
                except DataError as error:
                    skipped.append(f"{label}. {error}")
                    continue
                if any(x.topic == "no-interval" for x in found.notes):
                    skipped.append(f"{label}: it has no answer for these data.")
                else:
                    intervals[method] = (found.low, found.high)
        return cls(study, estimates, intervals, skipped)

    def to_frame(self) -> pd.DataFrame:
        labels = [capital(named(INTERVALS, method)) for method in self.intervals]
        frame = pd.DataFrame(list(self.intervals.values()), labels, ["low", "high"])
        return frame.assign(estimate=self.study.fit.estimate)


def slow_methods(study: OneWay) -> set[str]:
    """Judged from the data's size and not by the clock, so that a rerun gives the same page."""
    fit, largest, slow = study.fit, study.clusters["size"].max(), set()
    by_likelihood = fit.method in ("ml", "reml")
    width = len(fit.levels) if fit.kind == "categorical" else 1
    if fit.n_clusters * width * (10 if by_likelihood else 1) > MOST_RESAMPLED:
        slow.add("bootstrap")
    if len(study.groups) > MOST_GROUPS:
        slow |= {"bootstrap", "pivot"}
    if by_likelihood and (fit.n_clusters > 2_000 or largest > 200 or len(study.groups) > 20):
        slow |= {"bootstrap", "jackknife"}
    if fit.kind == "binary" and largest * max(len(study.groups), 1) > MOST_LIKELIHOOD:
        slow |= {"ml", "profile"}
    return slow


def _negligible(study: OneWay) -> float:
    """A change that alters no conclusion: about a standard error, or a twentieth of the ICC."""
    low, high = study.fit.confidence_interval(method="auto")
    return min(max((high - low) / 4, abs(study.fit.estimate) / 20, 0.001), 0.1)


def describe(found: Alternatives) -> Html:
    study = found.study
    least, most = min(found.estimates.values()), max(found.estimates.values())
    if len(found.estimates) == 1:
        verdict = None
    elif most - least <= _negligible(study):
        given = f"ICCs from {span(least, most)}" if number(least) != number(most) else number(most)
        verdict = p(
            strong("The choice of estimator matters little."), f" The estimators give {given}."
        )
    else:
        verdict = p(
            strong("The choice of estimator matters."),
            f" The ICCs run from {span(least, most)}, as can happen when clusters are few, of "
            "very unequal size, or far from the model. Report the one that you planned to use, "
            "and mention the range.",
        )

    def label(names: dict[str, str], method: str, used: str) -> Content:
        text = capital(named(names, method))
        return strong(f"{text} (reported)") if method == used else text

    estimates = [
        [label(ESTIMATORS, method, study.fit.method), number(value)]
        for method, value in found.estimates.items()
    ]
    intervals = [
        [label(INTERVALS, method, study.interval.method), _REMARKS.get(method, ""), span(*limits)]
        for method, limits in found.intervals.items()
    ]
    with np.errstate(all="ignore"):
        contradicted = study.fit._fit.once(diagnostics.contradiction)
    doubtful = _DOUBTFUL + (_BY_MODEL if contradicted else ())
    sound = [limits for method, limits in found.intervals.items() if method not in doubtful]
    reach = None
    if len(sound) > 1:
        lows, highs = zip(*sound, strict=True)
        reach = p(
            "The intervals rest on different assumptions. Setting aside the less reliable ones, "
            f"{'and those whose model the data contradict, ' if contradicted else ''}"
            f"the lowest limit is {number(min(lows))} and the highest {number(max(highs))}. Do not "
            "pick an interval because it is the shortest."
        )
    level = percent(study.interval.confidence_level)
    return join(
        verdict,
        table(["Estimator", "ICC"], estimates),
        reach,
        table(["Interval", "What to know", f"{level} limits"], intervals, words=2),
        notes(found.skipped),
    )
