"""An analysis of raters: the chosen ICC and the other forms, as JSON and as plain text."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..._analyses.answers import NullTest
from ..._analyses.raters.icc import RaterResult, rater_icc
from ..._maths.raters.two_way import INTERVALS
from ..._tables.frames import column
from ..._text.display import to_text
from ..._text.errors import DataError, check_choice
from .._analysis import Analysis
from .._source import in_order


class Raters(Analysis):
    fit: RaterResult

    def run(self) -> None:
        s = self.settings
        check_choice("kind", s.kind or "continuous", ["continuous"], " for raters")
        check_choice("method", s.method, ["anova", "reml"], " for raters")
        check_choice("interval", s.interval or "auto", ["auto", *INTERVALS], " for raters")
        if s.rater is not None:
            labels = column(self.table, s.rater, "rater")
            self.table[labels.name] = pd.Categorical(labels, in_order(labels))
        form, average = s.form or "agreement", bool(s.average)
        outcome = s.members or s.outcome
        self.fit = rater_icc(self.table, outcome, s.cluster, s.rater, form=form, average=average)
        if s.method == "reml" and self.fit.method != "reml":
            raise ValueError(
                "A complete table of ratings is analysed by its mean squares, which equal REML "
                "unless a variance is negative. Leave method out."
            )
        self.interval = self.fit.confidence_interval(s.confidence_level, s.interval)
        self.recommended = self.fit.confidence_interval(s.confidence_level)
        # The result's notes include those on its default interval, which may not be the one shown.
        other = {*self.recommended.notes} - {*self.interval.notes}
        kept = [note for note in self.fit.notes if note not in other]
        self.notes = list(dict.fromkeys([*kept, *self.interval.notes]))

    @property
    def choices(self) -> dict[str, Any]:
        return {"form": self.fit.form, "method": self.fit.method, **super().choices}

    @cached_property
    def test(self) -> NullTest | None:
        try:
            return self.fit.test()
        except DataError:
            return None

    @cached_property
    def forms(self) -> pd.DataFrame:
        return self.fit.to_frame(self.settings.confidence_level, self.interval.method)

    def results(self) -> dict[str, Any]:
        fit, level, test = self.fit, self.settings.confidence_level, self.test
        names = ("method", "form", "average", "name", "k", "estimate", "sem")
        counts = ("n_subjects", "n_raters", "n_observations", "n_dropped")
        intra = fit.intra_rater
        raters = fit.raters.rename(index=str).rename_axis("label")
        return {
            "kind": "continuous",
            **{name: getattr(fit, name) for name in names},
            "mdc": fit.mdc(level),
            "interval": self.interval.method,
            "confidence_level": level,
            **self.interval._asdict(),
            "recommended": {"interval": self.recommended.method, **self.recommended._asdict()},
            "n_clusters": fit.n_subjects,
            **{name: getattr(fit, name) for name in counts},
            "variance_components": fit.variance_components._asdict(),
            "test": test and {x: getattr(test, x) for x in ("method", "statistic", "pvalue")},
            "forms": self.forms.rename_axis("name").reset_index().to_dict("records"),
            "raters": raters.reset_index().to_dict("records"),
            "intra_rater": intra
            and {
                "estimate": intra.estimate,
                **intra.confidence_interval(level)._asdict(),
                "sem": intra.sem,
                "mdc": intra.mdc(level),
            },
        }

    def lines(self) -> list[str]:
        description = self.fit.describe(self.settings.confidence_level, self.interval.method)
        return to_text(replace(description, notes=())).split("\n")
