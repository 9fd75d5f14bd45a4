"""How the result of a one-way design describes itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._maths.equality_tests import MOST_GROUPS_SIMULATED
from ..._text.description import Table
from ..._text.errors import DataError, check_choice, plural
from ..._text.notes import Note, by_severity, info
from ..._text.numbers import amount, number, pvalue
from ..answers import ConfidenceInterval, NullTest
from ..citations import COMPARISONS, ESTIMATORS, estimator_work
from ..result import Fact, Presentation, interval_record, outcome_record
from . import inference, options
from .compare import PAIRED_METHODS, Comparison, compare_groups
from .notes import rigid_groups

_ASSUMPTIONS = {
    "exact": "assumes normal data",
    "profile": "assumes that the model holds exactly",
    "wald": "is a large-sample approximation, which is often too short",
}


@dataclass
class OneWayPresentation(Presentation):
    #: How many groups or levels get a row. None is for all of them.
    most_parts: int | None = None

    def check(self) -> None:
        if not self.fit._study.grouped:
            super().check()
        elif self.comparison and self.ranked:
            raise ValueError("There is no comparison of rank ICCs. Leave comparison out.")
        elif self.comparison:
            known = PAIRED_METHODS if self.fit.paired else options.choices(self.basis)["compare"]
            check_choice("comparison", self.comparison, known, f" for {self.fit.kind} data")

    @property
    def basis(self) -> str:
        """The kind of outcome whose methods apply: continuous, for an ordinal one."""
        return str(self.fit._fit.kind)

    @property
    def ranked(self) -> bool:
        return bool(self.fit.method == "rank")

    @property
    def pooled(self) -> bool:
        return len(self.fit.by_group) > 1

    def interval(self, method: str | None, part: Any = None) -> ConfidenceInterval:
        return (part or self.fit).confidence_interval(self.confidence_level, method, self.rng)

    def run_test(self, null: float, method: str | None) -> NullTest:
        """An interval that has no test of its own, such as the bootstrap, gets the usual one."""
        known = method in self.fit._inference.test_methods(self.fit._fit)
        return self.fit.test(null, method=method if known else "auto", rng=self.rng)

    def _compare(self, method: str | None) -> tuple[Comparison | None, list[Note]]:
        """Groups that cannot be compared still have a common ICC, so that is only a note."""
        fit, notes = self.fit, []
        if not fit._study.grouped:
            return None, []
        if self.ranked:
            text = "There is no test for rank ICCs: judge the groups by their intervals."
            return None, [info("comparison", text)]
        if not self.pooled:
            text = "The groups were not compared, because only one group has an ICC."
            return None, [info("comparison", text)]
        many = len(fit.by_group) > MOST_GROUPS_SIMULATED and not fit.paired
        if method is None and self.basis == "continuous" and many:
            method = "wald"
            text = (
                f"With more than {MOST_GROUPS_SIMULATED} groups the likelihood-ratio test is slow, "
                "so the Wald test was used. Set comparison to lrt to insist."
            )
            notes.append(info("comparison", text))
        try:
            comparison = compare_groups(fit._study, method, None, self.rng, fit.paired)
        except DataError as error:
            return None, [info("comparison", f"The groups were not compared. {error}")]
        return comparison, notes + [note for note in comparison.notes if note not in fit.notes]

    @cached_property
    def compared(self) -> tuple[Comparison | None, list[Note]]:
        """The comparison that a person is shown, and the notes on it."""
        return self._compare(self.comparison or "auto")

    def _with_intervals(self, parts: dict[Any, Any]) -> dict[Any, tuple[Any, ConfidenceInterval]]:
        listed = list(parts.items())[: self.most_parts]
        return {label: (part, self.shown_for(part)) for label, part in listed}

    @cached_property
    def groups(self) -> dict[Any, tuple[Any, ConfidenceInterval]]:
        return self._with_intervals(self.fit.by_group)

    @cached_property
    def levels(self) -> dict[Any, tuple[Any, ConfidenceInterval]]:
        return self._with_intervals(self.fit.by_level)

    def title(self) -> str:
        return "Common ICC" if self.pooled else "ICC"

    def meaning(self) -> Iterator[str]:
        yield " ".join(filter(None, [self._share(), self._evidence(), self._disagreement()]))
        comparison = self.compared[0]
        if comparison.pvalue < self.alpha if comparison else rigid_groups(self.fit._fit):
            yield "The groups' ICCs differ, so quote each group's own."
        if comparison:
            yield from comparison._difference_in_words(self.confidence_level, self.number)

    @property
    def alpha(self) -> float:
        return 1 - self.confidence_level

    def _share(self) -> str:
        rho = self.fit.estimate
        if not 0 < rho < 1:
            return ""
        share = "Less than 1%" if rho < 0.01 else "Over 99%" if rho > 0.99 else f"About {rho:.0%}"
        what = "variation in rank" if self.ranked else "variation"
        where = " within a group" if self.pooled else ""
        return (
            f"{share} of the {what}{where} lies between clusters, and the rest among the members "
            "of each cluster."
        )

    def _evidence(self) -> str:
        if self.test is None:
            return ""
        if self.shown.high < 0:
            return "Members of a cluster are less alike than members of different clusters."
        if self.test.pvalue < self.alpha:
            return "Members of a cluster are more alike than chance would make them."
        return "The test does not rule out an ICC of 0, nor show that it is 0."

    def _disagreement(self) -> str:
        """Why the interval and the test differ about an ICC of 0, if they do."""
        if self.test is None or (self.test.pvalue < self.alpha) == (self.shown.low > 0):
            return ""
        if self.shown.low > 0:
            return (
                "The interval leaves out 0 all the same: it uses the variation seen among these "
                "clusters, while the test uses the variation expected of independent members."
            )
        robust = ", and does not assume a distribution" if self.shown.method == "robust" else ""
        return (
            f"The interval includes 0 all the same: unlike the test, it is two-sided{robust}. Use "
            "the test for whether there is clustering, and the interval for how much."
        )

    def why_intervals_differ(self) -> str:
        if self.fit.paired:
            return "it allows for the groups' sharing their subjects, and the textbook's does not"
        theirs = f"the textbook interval {_ASSUMPTIONS[self.textbook.method]}"
        if self.recommended.method != "robust":
            return f"{theirs}, and there are too few clusters for the robust one"
        doubt = self.fit.model_doubt
        return f"it assumes only that the clusters are independent, while {theirs}" + (
            f", and here {doubt}" if doubt else ""
        )

    def facts(self) -> Iterator[Fact]:
        fit = self.fit
        counted = f"{plural(fit.n_observations, 'member')} in {plural(fit.n_clusters, 'cluster')}"
        yield "Outcome", f"{fit.outcome} ({fit.kind})"
        yield "Method", f"one-way ICC(1,1); {self.how}"
        yield "Data", f"{counted}; {self.rows_dropped}"
        yield "Standard error", self.number(fit.standard_error)
        yield "Design effect", f"{fit.design_effect:,.2f}"
        yield from self.test_facts()
        if comparison := self.compared[0]:
            yield (
                "Groups differ?",
                f"{pvalue(comparison.pvalue)} ({COMPARISONS[comparison.method]} test)",
            )

    def tables(self) -> Iterator[Table]:
        yield self.data_table()
        if self.groups:
            yield self.groups_table()
        if self.levels:
            yield self.levels_table()

    def _centre(self, part: Any) -> str:
        """A result's mean, or its share of members with the event."""
        groups = part._study.groups
        if self.basis == "continuous":
            total = sum(g.summary.sizes[0] @ (g.summary.means[0] + g.offset) for g in groups)
            return amount(total / part.n_observations)
        return f"{sum(g.summary.events.sum() for g in groups) / part.n_observations:.1%}"

    def data_table(self) -> Table:
        fit, sizes = self.fit, self.fit._sizes
        if fit.kind == "categorical":
            values = f"{len(fit.levels)} levels"
        elif fit.kind == "binary":
            values = f"{self._centre(fit)} of members have '{fit.levels[-1]}'"
        else:
            values, parts = f"Mean {self._centre(fit)}", fit.variance_components
            if parts and parts.between >= 0 and not self.ranked:
                between, within = amount(parts.between**0.5), amount(parts.within**0.5)
                values += (
                    f"; standard deviation {between} between clusters and {within} within them"
                )
        spread = f"{sizes.min():,.0f} members each"
        if np.ptp(sizes):
            spread = (
                f"{sizes.min():,.0f} to {sizes.max():,.0f} members, {sizes.mean():,.1f} on average"
            )
        rows = [
            ("Outcome", f"{fit.outcome}, read as {fit.kind}"),
            ("Its values", values),
            ("Members", f"{fit.n_observations:,}"),
            ("Clusters", f"{fit.n_clusters:,}"),
            ("Cluster sizes", spread),
        ]
        if fit._study.grouped:
            rows.append(("Groups", f"{len(fit._study.groups):,}"))
        return Table("data", "The data", (), rows, words=2, brief=False)

    def groups_table(self) -> Table:
        centre = {"continuous": ["Mean"], "binary": ["Share"], "categorical": []}[self.basis]
        rows = [
            [
                str(label),
                self.number(group.estimate),
                self.span(interval),
                f"{group.n_clusters:,}",
                f"{group.n_observations:,}",
                *(self._centre(group) for _ in centre),
                f"{group.design_effect:,.2f}",
            ]
            for label, (group, interval) in self.groups.items()
        ]
        head = ["Group", "ICC", f"{self.level} interval", "Clusters", "Members", *centre]
        return Table(
            "groups", "The groups", [*head, "Design effect"], rows, caption=self._verdict()
        )

    def _verdict(self) -> str:
        if (comparison := self.compared[0]) is None:
            return ""
        test = (
            f"({COMPARISONS[comparison.method]} test of {len(self.fit.by_group)} groups: statistic "
            f"{comparison.statistic:z.2f}, {pvalue(comparison.pvalue)})"
        )
        if comparison.pvalue < self.alpha:
            verdict = (
                f"The groups' ICCs differ {test}. The common ICC is then only an average, and its "
                "interval may be too short."
            )
        else:
            verdict = (
                f"The data do not show that the ICCs differ {test}. That does not prove them "
                "equal: the intervals show how far apart they could be."
            )
        return f"{verdict} The test is about clustering, and not about which group does better."

    def levels_table(self) -> Table:
        fit = self.fit
        totals = np.sum([summary.counts[0].sum(-1) for summary in fit._study.summaries], axis=0)
        members = dict(zip(fit.levels, totals, strict=True))
        rows = [
            [
                str(label),
                self.number(level.estimate),
                self.span(interval),
                f"{members[label]:,.0f}",
                f"{members[label] / fit.n_observations:.1%}",
            ]
            for label, (level, interval) in self.levels.items()
        ]
        caption = (
            "Each level has an ICC of its own, for being at that level and not at any other. The "
            "overall ICC is a weighted average of these, and takes no account of the levels' order."
        )
        head = ["Level", "ICC", f"{self.level} interval", "Members", "Share"]
        return Table("levels", "Level by level", head, rows, caption=caption)

    def notes(self) -> list[Note]:
        fit = self.fit
        notes = [*fit.notes, *self.shown.notes, *(self.test.notes if self.test else ())]
        notes += self.test_of_null.notes if self.test_of_null else ()
        for what, shown, every in [
            ("group", self.groups, fit.by_group),
            ("level", self.levels, fit.by_level),
        ]:
            intervals = {label: interval for label, (_, interval) in shown.items()}
            notes += inference.about_parts(what, intervals, self.shown.method)
            if len(shown) < len(every):
                text = (
                    f"The first {len(shown)} of {len(every)} {what}s are shown; describe() has all."
                )
                notes.append(info("not-shown", text))
        return notes + self.compared[1]

    def data_notes(self) -> list[Note]:
        read, also = self.fit._study.notes, ("singletons", "group-left-out", "shared-clusters")
        return [note for note in self.fit.notes if note in read or note.topic in also]

    def _scale(self) -> str:
        fit = self.fit
        if self.ranked:
            return ", on the scale of ranks"
        if fit.kind == "ordinal":
            scores = f"scores 1 to {len(fit.levels)}" if fit.levels else "its codes"
            return f", an ordinal outcome, on {scores}"
        return (
            "" if fit.kind == "continuous" else f", a {fit.kind} outcome, on the proportion scale"
        )

    def sentences(self) -> Iterator[str]:
        fit = self.fit
        units = f"in {fit.n_clusters:,} clusters"
        if fit.paired:
            n_subjects = np.unique(np.concatenate(fit._fit.subjects)).size
            units = f"on {n_subjects:,} subjects, who were measured in several groups"
        yield (
            "We estimated the intraclass correlation coefficient (ICC) of "
            f"{fit.outcome}{self._scale()}, from {fit.n_observations:,} observations "
            f"{units}{self.after_dropping}."
        )
        model = " under a beta-binomial model" if (fit.kind, fit.method) == ("binary", "ml") else ""
        yield (
            "We used the one-way random-effects ICC, ICC(1,1) (Shrout & Fleiss, 1979), estimated "
            f"by {ESTIMATORS[fit.method]}{model} ({estimator_work(fit.method, self.basis)})."
        )
        used = sum(group.n_clusters for group in fit.by_group.values())
        if fit.by_group and used < fit.n_clusters:
            lost = plural(fit.n_clusters - used, "cluster")
            yield f"Groups with no ICC of their own ({lost}) were left out."
        if self.pooled:
            rule = "by one likelihood" if fit._fit.by_likelihood else "with design-based weights"
            rule = "with inverse-variance weights (Saha & Sen, 2015)" if fit.pooling else rule
            kept = "mean and variance" if self.basis == "continuous" else "proportions"
            yield f"The {len(fit.by_group)} groups kept their own {kept}, and were pooled {rule}."
        yield (
            f"The {'common ICC' if self.pooled else 'ICC'} was "
            f"{self.quoted(fit.estimate, self.shown)}, and the design effect was "
            f"{fit.design_effect:,.2f}."
        )
        yield from self.interval_sentences()
        if comparison := self.compared[0]:
            yield self._comparison_sentence(comparison)
            yield from comparison._difference_in_words(self.confidence_level, number)

    def _comparison_sentence(self, comparison: Comparison) -> str:
        detail = ""
        if comparison.method == "robust":
            detail = ", iccpy's own use of Welch's test on the groups' jackknife variances,"
        elif comparison.paired:
            detail = ", which left each subject out of all the groups at once,"
        elif (comparison.method, self.basis) == ("lrt", "continuous"):
            detail = ", calibrated by a parametric bootstrap,"
        elif comparison.method in ("plug-in-lrt", "fmax", "simes"):
            detail = " (Bhandary & Fujiwara, 2014)"
        name = COMPARISONS[comparison.method]
        return f"The {name} test of equal ICCs{detail} gave {pvalue(comparison.pvalue)}."

    # The JSON's first keys hold the released defaults, with the recommended results beside them.

    @cached_property
    def stored_test(self) -> NullTest | None:
        try:
            return self.run_test(0.0, "exact" if self.basis == "continuous" else "score")
        except DataError:
            return None

    @cached_property
    def stored_comparison(self) -> tuple[Comparison | None, list[Note]]:
        return self.compared if self.comparison else self._compare(None)

    def stored_notes(self) -> list[Note]:
        return [*super().stored_notes(), *(self.stored_test.notes if self.stored_test else ())]

    def cautions(self) -> list[Note]:
        return by_severity([*super().cautions(), *self.stored_comparison[1]])[0]

    def _part_record(self, label: Any, part: Any, shown: ConfidenceInterval) -> dict[str, Any]:
        if self.method is None:
            stored, recommended = self.interval(None, part), shown
        else:
            stored, recommended = shown, self.interval("auto", part)
        copied = ("standard_error", "design_effect", "n_clusters", "n_observations", "n_dropped")
        return {
            "label": str(label),
            "estimate": part.estimate,
            **stored._asdict(),
            **{name: getattr(part, name) for name in copied},
            "notes": list(stored.notes),
            "recommended": interval_record(recommended),
        }

    def _comparison_record(self, comparison: Comparison | None) -> dict[str, Any] | None:
        if comparison is None:
            return None
        return (outcome_record(comparison) or {}) | comparison._difference_record(
            self.confidence_level
        )

    def own_record(self) -> dict[str, Any]:
        fit, components = self.fit, self.fit.variance_components
        recommended = self._compare("auto") if self.comparison else self.compared
        return {
            "design_effect": fit.design_effect,
            "reliability": fit.reliability,
            "variance_components": components and components._asdict(),
            "levels": [str(level) for level in fit.levels],
            "test": outcome_record(self.stored_test),
            "recommended_test": outcome_record(self.test),
            "by_group": [self._part_record(label, *pair) for label, pair in self.groups.items()],
            "by_level": [self._part_record(label, *pair) for label, pair in self.levels.items()],
            "paired": fit.paired,
            "comparison": self._comparison_record(self.stored_comparison[0]),
            "recommended_comparison": self._comparison_record(recommended[0]),
            "comparison_notes": self.stored_comparison[1],
        }
