"""How the result of a rater study describes itself."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._text.description import Table
from ..._text.errors import plural
from ..._text.notes import Note
from ..._text.numbers import amount
from ..answers import ConfidenceInterval
from ..citations import ESTIMATORS
from ..result import Fact, Presentation, coefficients_table, outcome_record, worded_test

_MOST_MEANS = 12  # raters whose means are listed among the facts
_MOST_ROWS = 30  # raters in their table; of more, it has the two extremes
_EXTREME = 5  # raters at each extreme

# Koo and Li (2016): below 0.5 is poor, then moderate to 0.75, good to 0.9, and excellent above.
_LABELS, _LABEL_BOUNDS = ("poor", "moderate", "good", "excellent"), (0.5, 0.75, 0.9)

_SOURCES_OF_VARIANCE = {
    "subject": "Differences between subjects",
    "rater": "Differences between the raters' means",
    "interaction": "Subject-by-rater interaction",
    "residual": "Residual error",
}


def koo_li(limits: tuple[float, float]) -> list[str]:
    """The conventional label of each end of an interval."""
    return [_LABELS[bisect_right(_LABEL_BOUNDS, limit)] for limit in limits]


def _amount(value: float) -> str:
    return "–" if np.isnan(value) else amount(value)


class RaterPresentation(Presentation):
    @property
    def fixed(self) -> bool:
        """Whether the interval that is shown is for these raters alone."""
        return self.shown.method == "fixed" and self.fit.form != "one-way"

    @property
    def unit(self) -> str:
        return f"the mean of {self.fit.k:.3g} ratings" if self.fit.average else "one rating"

    def title(self) -> str:
        adjusted = f" (adjusted for {self.adjusted_for})" if self.fit.covariates else ""
        return f"{self.fit.name}{adjusted}"

    def meaning(self) -> Iterator[str]:
        question = self.fit._question(fixed=self.fixed)
        yield (
            f"This answers the question: {question} An ICC of 1 means always, and 0 that the "
            "ratings say nothing about the subject."
        )

    def why_intervals_differ(self) -> str:
        if self.fit.n_units < self.fit.n_subjects:
            return (
                "the textbook interval takes all the subjects to be independent, and ours allows "
                f"for those that share a {self.fit._study.ratings.subject_columns[0]}"
            )
        if self.fit.form != "agreement":
            return (
                "the textbook interval assumes normal ratings, and ours is widened when the "
                "estimate varies more than that would allow"
            )
        if self.recommended.method == "fixed":
            return (
                "it is for these raters or occasions alone, while the textbook interval treats "
                "them as a random sample of raters, and assumes normal ratings"
            )
        return (
            "both treat the raters as a random sample, but the textbook interval makes too little "
            "allowance for having few of them, and assumes normal ratings"
        )

    def other_intervals(self) -> list[tuple[str, ConfidenceInterval]]:
        """Until the user says whether the raters are fixed, both questions get their answer."""
        if self.fit.form != "agreement" or self.fit.fixed_raters is not None:
            return []
        if self.recommended.method == "fixed":
            return [("For raters in general", self.interval("robust"))]
        return [("For these raters alone", self.interval("fixed"))]

    @cached_property
    def errors(self) -> dict[str, tuple[float, ConfidenceInterval]]:
        """The SEM and the MDC, each with its interval by the method that is shown."""
        fit, level, method = self.fit, self.confidence_level, self.shown.method
        return {
            "SEM": (fit.sem, fit.sem_interval(level, method)),
            "MDC": (fit.mdc(level), fit.mdc_interval(level, method)),
        }

    def error(self, name: str, interval_word: str) -> str:
        value, (low, high) = self.errors[name]
        return f"{amount(value)} ({self.level} {interval_word} {amount(low)} to {amount(high)})"

    @cached_property
    def intra_rater(self) -> ConfidenceInterval:
        return self.interval("auto", self.fit.intra_rater)

    @property
    def label(self) -> str:
        return " to ".join(dict.fromkeys(koo_li(self.shown)))

    @property
    def counted(self) -> str:
        fit = self.fit
        who = f" by {plural(fit.n_raters, 'rater')}" if fit.n_raters else ""
        subjects = f"{fit.n_subjects:,} subjects"
        if fit.n_units < fit.n_subjects:
            columns = fit._study.ratings.subject_columns
            combined, first = " and ".join(map(str, columns)), columns[0]
            subjects += f" (combinations of {combined}, with {fit.n_units:,} values of {first})"
        return f"{fit.n_observations:,} ratings of {subjects}{who}"

    @property
    def adjusted_for(self) -> str:
        return ", ".join(map(str, self.fit.covariates))

    @cached_property
    def unadjusted(self) -> ConfidenceInterval:
        return self.interval(self.shown.method, self.fit.unadjusted)

    def facts(self) -> Iterator[Fact]:
        fit = self.fit
        yield "Outcome", fit.outcome
        yield "Form", f"{fit.description}; also called {fit.mcgraw_wong}"
        yield "Method", self.how
        yield "Data", f"{self.counted}; {self.rows_dropped}"
        if fit.unadjusted:
            limits = f"{self.level} interval {self.span(self.unadjusted)}"
            yield "Unadjusted", f"{self.number(fit.unadjusted.estimate)} ({limits})"
        yield "Reliability", f"{self.label}, by the interval (a convention: Koo & Li, 2016)"
        yield "SEM", f"{self.error('SEM', 'interval')}: standard error of measurement"
        yield "MDC", f"{self.error('MDC', 'interval')}: minimal detectable change"
        yield from self.test_facts()
        if fit.n_raters:
            means = fit.raters["mean"]
            text = f"from {means.min():z.5g} to {means.max():z.5g}"
            if len(means) <= _MOST_MEANS:
                text = "; ".join(f"{name}: {mean:z.5g}" for name, mean in means.items())
            yield "Raters' means", text
        if shift := fit.shift_test():
            yield "Means differ?", worded_test(shift)
        if intra := fit.intra_rater:
            limits = f"{self.level} interval {self.span(self.intra_rater)}"
            yield (
                "Intra-rater",
                f"{self.number(intra.estimate)} ({limits}); SEM {amount(intra.sem)}",
            )

    def tables(self) -> Iterator[Table]:
        fit = self.fit
        design = "Complete" if fit.method == "anova" else "With gaps or repeats"
        design = "With covariates" if fit.covariates else design
        rows = [
            ("Ratings", f"{fit.n_observations:,}, from {fit.outcome}"),
            ("Subjects", f"{fit.n_subjects:,}"),
            ("Raters", f"{fit.n_raters:,}" if fit.n_raters else "Not named"),
            ("Design", f"{design}, so estimated by {ESTIMATORS[fit.method]}"),
        ]
        yield Table("data", "The data", (), rows, words=2, brief=False)
        yield self.forms_table()
        yield self.variances_table()
        if not fit._study.obstacle:
            yield self.raters_table()
        if fit.covariates:
            yield coefficients_table(fit.coefficients, "Coefficient")

    def forms_table(self) -> Table:
        forms: pd.DataFrame = self.fit.to_frame(self.confidence_level, self.method or "auto")
        rows = [
            [
                form["description"],
                f"{name}, {form['mcgraw_wong']}",
                self.number(form["estimate"]),
                self.span((form["low"], form["high"])),
                _amount(form["sem"]),
                _amount(form["mdc"]),
            ]
            for name, form in forms.iterrows()
        ]
        head = ["Form", "Names", "ICC", f"{self.level} interval", "SEM", "MDC"]
        marked = list(forms.index).index(self.fit.name)
        return Table("forms", "The forms of the ICC", head, rows, words=2, marked=marked)

    def variances_table(self) -> Table:
        parts = self.fit.variance_components._asdict()
        parts = {source: variance for source, variance in parts.items() if variance is not None}
        total = sum(parts.values())
        rows = [
            [_SOURCES_OF_VARIANCE[source], amount(variance), f"{variance / total:z.1%}"]
            for source, variance in parts.items()
        ]
        caption = ""
        if min(parts.values()) < 0:
            caption = "A negative estimate means that the source varies less than chance predicts."
        head = ["Source", "Variance", "Share"]
        return Table("variances", "Where the variance lies", head, rows, caption=caption)

    def raters_table(self) -> Table:
        raters = self.fit.raters
        gaps = ", allowing for which subjects they saw" if self.fit.method == "reml" else ""
        caption = (
            f"The shift is how much higher than the average rater each one rates{gaps}. The "
            "correlation is with the mean of the other raters."
        )
        if len(raters) > _MOST_ROWS:
            raters = raters.sort_values("shift").take([*range(_EXTREME), *range(-_EXTREME, 0)])
            caption += f" These are the {_EXTREME} lowest shifts and the {_EXTREME} highest."
        rows = [
            [
                str(label),
                f"{rater['ratings']:,.0f}",
                *(_amount(rater[column]) for column in ("mean", "sd", "shift")),
                "–" if np.isnan(rater["correlation"]) else f"{rater['correlation']:z.2f}",
            ]
            for label, rater in raters.iterrows()
        ]
        head = ["Rater", "Ratings", "Mean", "SD", "Shift", "Correlation"]
        return Table("raters", "The raters", head, rows, caption=caption, brief=False)

    def _notes_with(self, interval: ConfidenceInterval) -> list[Note]:
        """The result's notes, with those on this interval in place of the recommended one's."""
        replaced = set(self.recommended.notes) - set(interval.notes)
        kept = [note for note in self.fit.notes if note not in replaced]
        return list(dict.fromkeys([*kept, *interval.notes]))

    def notes(self) -> list[Note]:
        return self._notes_with(self.shown)

    def stored_notes(self) -> list[Note]:
        return self._notes_with(self.stored)

    def data_notes(self) -> list[Note]:
        return list(self.fit._study.ratings.notes)

    def sentences(self) -> Iterator[str]:
        fit = self.fit
        if fit.form == "one-way":
            model = "one-way random-effects model"
        else:
            fixed = self.fixed or (fit.form == "consistency" and fit.fixed_raters is not False)
            model = "two-way mixed-effects model" if fixed else "two-way random-effects model"
            model += " for absolute agreement" if fit.form == "agreement" else " for consistency"
        yield f"We assessed reliability from {self.counted}{self.after_dropping}."
        yield (
            f"We used the intraclass correlation coefficient (ICC) of {self.unit}, from a {model}: "
            f"{fit.mcgraw_wong} (McGraw & Wong, 1996), which is calculated as {fit.name} (Shrout & "
            "Fleiss, 1979)."
        )
        yield f"The variances were estimated by {ESTIMATORS[fit.method]}."
        if fit.unadjusted:
            yield (
                f"We adjusted for {self.adjusted_for} as fixed effects; without that, the ICC was "
                f"{self.quoted(fit.unadjusted.estimate, self.unadjusted)}."
            )
        test = f"; {worded_test(self.test)}" if self.test else ""
        yield (
            f"The ICC was {self.quoted(fit.estimate, self.shown, test)}, which by convention "
            f"is {self.label} reliability (Koo & Li, 2016)."
        )
        yield from self.interval_sentences()
        yield (
            f"The standard error of measurement was {self.error('SEM', 'CI')}, and the "
            f"{self.level} minimal detectable change was {self.error('MDC', 'CI')}."
        )
        if intra := fit.intra_rater:
            yield f"The intra-rater ICC was {self.quoted(intra.estimate, self.intra_rater)}."

    def own_record(self) -> dict[str, Any]:
        fit, level = self.fit, self.confidence_level
        copied = ("form", "average", "name", "k", "sem", "n_subjects", "n_raters", "fixed_raters")
        forms = fit.to_frame(level, self.stored.method).rename_axis("name")
        raters = fit.raters.rename(index=str).rename_axis("label")
        intra = fit.intra_rater
        return {
            **{name: getattr(fit, name) for name in copied},
            "n_units": fit.n_units,
            "covariates": list(fit.covariates),
            "coefficients": fit.coefficients.rename_axis("term").reset_index().to_dict("records"),
            "unadjusted": fit.unadjusted
            and {
                "estimate": fit.unadjusted.estimate,
                **self.interval(self.stored.method, fit.unadjusted)._asdict(),
            },
            "mdc": fit.mdc(level),
            **{
                f"{name.lower()}_interval": {"interval": interval.method, **interval._asdict()}
                for name, (_, interval) in self.errors.items()
            },
            "koo_li": dict(zip(("low", "high"), koo_li(self.shown), strict=True)),
            "variance_components": fit.variance_components._asdict(),
            "shift_test": outcome_record(fit.shift_test()),
            "forms": forms.reset_index().to_dict("records"),
            "raters": raters.reset_index().to_dict("records"),
            "intra_rater": intra
            and {
                "estimate": intra.estimate,
                **self.interval(None, intra)._asdict(),
                "sem": intra.sem,
                "mdc": intra.mdc(level),
            },
        }
