"""A one-way analysis: the estimate, its interval and tests, as JSON and as plain text.

A person is shown the recommended methods, unless they asked for others. The JSON's first keys hold
the library's defaults, and it has the recommended results beside them.
"""

import textwrap
from functools import cached_property
from typing import Any

import pandas as pd

from ..._analyses.answers import ConfidenceInterval, NullTest
from ..._analyses.oneway import inference, methods
from ..._analyses.oneway.compare import Comparison, compare
from ..._analyses.oneway.icc import ICCResult, icc
from ..._maths.equality_tests import MOST_GROUPS_SIMULATED
from ..._text.errors import DataError, check_choice, plural
from ..._text.labels import visible
from ..._text.notes import Note, by_severity, info
from ..._text.numbers import percent, pvalue
from .._analysis import Analysis

_UNDER = " " * 15


class OneWay(Analysis):
    fit: ICCResult

    def run(self) -> None:
        s = self.settings
        self.fit = self.refit(s.method)
        where, known = f" for {self.fit.kind} data", methods.available(self.basis, extended=True)
        check_choice("interval", s.interval or known["interval"][0], known["interval"], where)
        check_choice("comparison", s.comparison or known["compare"][0], known["compare"], where)
        if s.group is None and (s.comparison or s.pooling):
            raise ValueError("comparison and pooling are for groups: name the group column too.")
        self.interval = self.interval_of(self.fit)
        self.notes = [
            *self.fit.notes,
            *(inference.beside(self.fit._fit, self.interval) if s.interval is None else ()),
            *self.interval.notes,
            *(self.test.notes if self.test else ()),
        ]
        self.comparison, self.comparison_notes = self._compare(s.comparison or "auto")

    @property
    def basis(self) -> str:
        """The kind of outcome whose methods apply."""
        return self.fit._fit.kind

    @property
    def _roles(self) -> dict[str, Any]:
        s = self.settings
        roles = {name: getattr(s, name) for name in ("cluster", "size", "counts", "group", "kind")}
        return {"outcome": s.members or s.outcome, **roles}

    def refit(self, method: str) -> ICCResult:
        return icc(self.table, **self._roles, method=method, pooling=self.settings.pooling)

    def interval_of(self, fit: ICCResult) -> ConfidenceInterval:
        return self._interval(fit, self.settings.interval or "auto")

    def _interval(self, fit: ICCResult, method: str | None) -> ConfidenceInterval:
        return fit.confidence_interval(self.settings.confidence_level, method, self.settings.seed)

    def _compare(self, method: str | None) -> tuple[Comparison | None, list[Note]]:
        """Groups that cannot be compared still have a common ICC, so that is only a note."""
        if self.settings.group is None:
            return None, []
        if self.fit.method == "rank":
            if self.settings.comparison:
                raise ValueError("There is no comparison of rank ICCs. Leave comparison out.")
            text = "There is no test for rank ICCs: judge the groups by their intervals."
            return None, [info("comparison", text)]
        notes = []
        many = len(self.fit.by_group) > MOST_GROUPS_SIMULATED
        if method is None and self.basis == "continuous" and many:
            method = "wald"
            notes.append(
                info(
                    "comparison",
                    f"With more than {MOST_GROUPS_SIMULATED} groups the likelihood-ratio test is "
                    "slow, so the Wald test was used. Set comparison to lrt to insist.",
                )
            )
        try:
            found = compare(self.table, **self._roles, method=method, rng=self.settings.seed)
        except DataError as error:
            cause = str(error)
            for note in self.notes:  # those on groups without an ICC are given already
                cause = cause.replace(f" {note}", "")
            return None, [info("comparison", f"The groups were not compared. {cause}")]
        return found, notes + [note for note in found.notes if note not in self.notes]

    @cached_property
    def test(self) -> NullTest | None:
        """The test of no clustering, if the data allow one."""
        return self._test("auto")

    @property
    def disagreement(self) -> str | None:
        """Why the interval and the test differ about an ICC of 0, if they do."""
        test, interval = self.test, self.interval
        if not test or (test.pvalue < 1 - interval.confidence_level) == (interval.low > 0):
            return None
        if interval.low > 0:
            return (
                "The interval leaves out 0 all the same: it goes by how much these clusters vary, "
                "and the test by how much independent members would."
            )
        wary = ", and allows for clusters of any shape" if interval.method == "robust" else ""
        return (
            f"The interval includes 0 all the same: unlike the test, it is two-sided{wary}. Go by "
            "the test for whether there is clustering, and by the interval for how much."
        )

    def _test(self, method: str) -> NullTest | None:
        try:
            return self.fit.test(method=method, rng=self.settings.seed)
        except ValueError:
            return None

    @cached_property
    def clusters(self) -> pd.DataFrame:
        return self.fit.clusters

    @cached_property
    def _by_group(self) -> dict[str, ConfidenceInterval]:
        return {str(label): self.interval_of(fit) for label, fit in self.fit.by_group.items()}

    @cached_property
    def _by_level(self) -> dict[str, ConfidenceInterval]:
        return {str(label): self.interval_of(fit) for label, fit in self.fit.by_level.items()}

    @cached_property
    def groups(self) -> list[dict[str, Any]]:
        return [_part(*x, self._by_group[str(x[0])]) for x in self.fit.by_group.items()]

    @cached_property
    def levels(self) -> list[dict[str, Any]]:
        return [_part(*x, self._by_level[str(x[0])]) for x in self.fit.by_level.items()]

    @property
    def group_notes(self) -> list[Note]:
        return inference.about_parts("group", self._by_group, self.interval.method)

    @property
    def level_notes(self) -> list[Note]:
        return inference.about_parts("level", self._by_level, self.interval.method)

    @property
    def all_notes(self) -> list[Note]:
        return [*self.notes, *self.group_notes, *self.level_notes, *self.comparison_notes]

    @property
    def choices(self) -> dict[str, Any]:
        compared = {"comparison": self.comparison.method} if self.comparison else {}
        return {"kind": self.fit.kind, **super().choices, **compared}

    def _stored(
        self, fit: ICCResult, shown: ConfidenceInterval
    ) -> tuple[ConfidenceInterval, dict[str, Any]]:
        """The interval for the JSON's ``low`` and ``high``, and its entry for the recommended."""
        if self.settings.interval is None:
            interval, best = self._interval(fit, None), shown
        else:
            interval, best = shown, self._interval(fit, "auto")
        entry = {"interval": best.method, "low": best.low, "high": best.high}
        return interval, {"recommended": entry}

    def _stored_parts(
        self, fits: dict[Any, ICCResult], shown: dict[str, ConfidenceInterval]
    ) -> list[dict[str, Any]]:
        found = [(label, x, *self._stored(x, shown[str(label)])) for label, x in fits.items()]
        return [_part(label, x, interval) | best for label, x, interval, best in found]

    def results(self) -> dict[str, Any]:
        fit, components = self.fit, self.fit.variance_components
        interval, recommended = self._stored(fit, self.interval)
        usual = "exact" if self.basis == "continuous" else "score"
        test = self._test("auto" if fit.method == "rank" else usual)
        if self.settings.comparison is None:
            (comparison, about_groups), best = self._compare(None), self.comparison
        else:
            comparison, about_groups = self.comparison, self.comparison_notes
            best = self._compare("auto")[0]
        notes = [*fit.notes, *interval.notes, *(test.notes if test else ())]
        cautions = by_severity([*self.all_notes, *notes, *about_groups])[0]
        return {
            "cautions": [{"topic": x.topic, "text": x} for x in cautions],
            "notes": notes,
            "kind": fit.kind,
            "method": fit.method,
            "interval": interval.method,
            "confidence_level": interval.confidence_level,
            **_figures(fit, interval),
            **recommended,
            "reliability": fit.reliability,
            "variance_components": components and components._asdict(),
            "levels": [str(level) for level in fit.levels],
            "test": test and _outcome_of(test),
            "recommended_test": self.test and _outcome_of(self.test),
            "by_group": self._stored_parts(fit.by_group, self._by_group),
            "by_level": self._stored_parts(fit.by_level, self._by_level),
            "comparison": comparison and _outcome_of(comparison),
            "recommended_comparison": best and _outcome_of(best),
            "comparison_notes": about_groups,
        }

    def lines(self) -> list[str]:
        fit, interval, test = self.fit, self.interval, self.test
        name = "Common ICC" if len(self.groups) > 1 else "ICC"
        lines = [
            f"{name} {fit.estimate:z.4f}, {percent(interval.confidence_level)} interval "
            f"{interval.low:z.4f} to {interval.high:z.4f}",
            "",
            f"Outcome        {self.outcome} ({fit.kind})",
            f"Method         one-way ICC(1,1); {fit.method} estimate, {interval.method} interval",
            f"Data           {plural(fit.n_observations, 'member')} in "
            f"{plural(fit.n_clusters, 'cluster')}; {plural(fit.n_dropped, 'row')} dropped",
            f"Design effect  {fit.design_effect:.2f}",
        ]
        if test:
            lines.append(f"ICC above 0?   {pvalue(test.pvalue)} ({test.method} test)")
            lines += textwrap.wrap(
                self.disagreement or "", 100, initial_indent=_UNDER, subsequent_indent=_UNDER
            )
        if comparison := self.comparison:
            lines.append(f"Groups differ? {pvalue(comparison.pvalue)} ({comparison.method} test)")
        columns = ["estimate", "low", "high", "n_clusters", "n_observations"]
        for heading, parts in [("group", self.groups), ("level", self.levels)]:
            if parts:
                table = pd.DataFrame(parts, [visible(part["label"]) for part in parts], columns)
                table.columns = pd.Index(
                    ["ICC", "low", "high", "clusters", "members"], name=heading
                )
                with pd.option_context("display.max_colwidth", None):
                    lines += ["", *table.to_string(float_format="{:z.4f}".format).split("\n")]
        return lines


def _figures(fit: ICCResult, interval: ConfidenceInterval) -> dict[str, Any]:
    names = ("standard_error", "design_effect", "n_clusters", "n_observations", "n_dropped")
    limits = {"estimate": fit.estimate, "low": interval.low, "high": interval.high}
    return limits | {name: getattr(fit, name) for name in names}


def _part(label: Any, fit: ICCResult, interval: ConfidenceInterval) -> dict[str, Any]:
    return {"label": str(label), **_figures(fit, interval), "notes": list(interval.notes)}


def _outcome_of(test: NullTest | Comparison) -> dict[str, Any]:
    return {"method": test.method, "statistic": test.statistic, "pvalue": test.pvalue}
