"""From settings to results, and from results to the JSON that the commands write."""

import hashlib
import math
import platform
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import _columns, _notes, methods
from .._answers import ConfidenceInterval, NullTest
from .._compare import Comparison, compare
from .._datasets import bundled
from .._errors import DataError, check_choice, plural, suggest
from .._read import read_table
from .._result import ICCResult, icc
from .._version import __version__
from .settings import READING, Settings

FORMAT, FORMAT_VERSION = "iccpy-result", 1
MOST_GROUPS_SIMULATED = 30


@dataclass(frozen=True)
class Source:
    """A file as it was read. A pipe has no checksum."""

    name: str
    sha256: str | None
    table: pd.DataFrame


def read(settings: Settings) -> Source:
    s = settings
    path = Path(s.file).expanduser() if s.file else bundled("data") / "solar_protection.csv"
    labels = [name for name in (s.cluster, s.group, s.by) if name is not None]
    used = [*labels, s.outcome, s.size, *(s.counts or []), *(s.members or [])]
    table = read_table(
        path,
        **{name: getattr(s, name) for name in READING},
        text=[*labels, *(s.text or [])],
        columns=[name for name in used if name is not None],
    )
    return Source(path.name, checksum(path), table)


def checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def in_order(labels: pd.Series) -> list[Any]:
    """The distinct labels, sorted as numbers if they all are: 2 before 10."""
    found = sorted(labels.dropna().unique(), key=str)
    numbers = pd.to_numeric(pd.Series(found, dtype=object), errors="coerce")
    return found if numbers.isna().any() else [found[i] for i in np.argsort(numbers, kind="stable")]


def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas")}
    return {"iccpy": __version__, "python": platform.python_version(), **others}


class Analysis:
    """The estimate, its interval and its tests. Making one finds whatever is wrong with the input.

    ``source`` saves reading the file again, for settings that differ only in ``by_value``.
    """

    def __init__(self, settings: Settings, source: Source | None = None) -> None:
        s = self.settings = settings
        self.source = source or read(s)
        self.table = _prepared(self.source.table, s)
        try:
            self.fit = self.refit(s.method)
        except DataError as error:
            if s.by is None or "data row" not in str(error):
                raise
            raise DataError(f"{error} Rows are counted within '{s.by_value}' alone.") from None
        where, known = f" for {self.fit.kind} data", methods.available(self.fit.kind)
        check_choice("interval", s.interval or known["interval"][0], known["interval"], where)
        check_choice("comparison", s.comparison or known["compare"][0], known["compare"], where)
        if s.group is None and (s.comparison or s.pooling):
            raise ValueError("comparison and pooling are for groups: name the group column too.")
        self.interval = self.interval_of(self.fit)
        self.notes = [
            *self.fit.notes,
            *self.interval.notes,
            *(self.test.notes if self.test else ()),
        ]
        self.comparison, self.comparison_notes = self._compare()

    @property
    def _roles(self) -> dict[str, Any]:
        s = self.settings
        roles = {name: getattr(s, name) for name in ("cluster", "size", "counts", "group", "kind")}
        return {"outcome": s.members or s.outcome, **roles}

    def refit(self, method: str) -> ICCResult:
        return icc(self.table, **self._roles, method=method, pooling=self.settings.pooling)

    def interval_of(self, fit: ICCResult) -> ConfidenceInterval:
        s = self.settings
        return fit.confidence_interval(s.confidence_level, s.interval, s.seed)

    def _compare(self) -> tuple[Comparison | None, list[str]]:
        """Groups that cannot be compared still have a common ICC, so that is only a note."""
        if self.settings.group is None:
            return None, []
        method, notes = self.settings.comparison, []
        many = len(self.fit.by_group) > MOST_GROUPS_SIMULATED
        if method is None and self.fit.kind == "continuous" and many:
            method = "wald"
            notes.append(
                f"With more than {MOST_GROUPS_SIMULATED} groups the likelihood-ratio test is slow, "
                "so the Wald test was used. Set comparison to lrt to insist."
            )
        try:
            found = compare(self.table, **self._roles, method=method, rng=self.settings.seed)
        except DataError as error:
            cause = str(error)
            for note in self.notes:  # those on groups without an ICC are given already
                cause = cause.replace(f" {note}", "")
            return None, [f"The groups were not compared. {cause}"]
        return found, notes + [note for note in found.notes if note not in self.notes]

    @cached_property
    def test(self) -> NullTest | None:
        """The test of no clustering, if the data allow one."""
        try:
            return self.fit.test(method="exact" if self.fit.kind == "continuous" else "score")
        except ValueError:
            return None

    @cached_property
    def clusters(self) -> pd.DataFrame:
        return self.fit.clusters

    @cached_property
    def groups(self) -> list[dict[str, Any]]:
        return [self._part(label, fit) for label, fit in self.fit.by_group.items()]

    @cached_property
    def levels(self) -> list[dict[str, Any]]:
        return [self._part(label, fit) for label, fit in self.fit.by_level.items()]

    def _part(self, label: Any, fit: ICCResult) -> dict[str, Any]:
        interval = self.interval_of(fit)
        return {"label": str(label), **_figures(fit, interval), "notes": list(interval.notes)}

    @property
    def group_notes(self) -> list[str]:
        return _notes.about_parts("group", {x["label"]: x["notes"] for x in self.groups})

    @property
    def level_notes(self) -> list[str]:
        return _notes.about_parts("level", {x["label"]: x["notes"] for x in self.levels})

    def column(self, name: str) -> str:
        """A column's name as the file spells it."""
        return str(_columns.column(self.table, name, "a column").name)

    @property
    def outcome(self) -> str:
        s = self.settings
        return ", ".join(map(self.column, s.counts or s.members or [str(s.outcome)]))

    def to_json(self) -> dict[str, Any]:
        """Keys are only ever added to this; any other change needs a new ``FORMAT_VERSION``."""
        fit, test, comparison = self.fit, self.test, self.comparison
        components = fit.variance_components
        record = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "kind": fit.kind,
            "method": fit.method,
            "interval": self.interval.method,
            "confidence_level": self.interval.confidence_level,
            **_figures(fit, self.interval),
            "reliability": fit.reliability,
            "variance_components": components and components._asdict(),
            "levels": [str(level) for level in fit.levels],
            "notes": self.notes,
            "test": test and _outcome_of(test),
            "by_group": self.groups,
            "by_level": self.levels,
            "comparison": comparison and _outcome_of(comparison),
            "comparison_notes": self.comparison_notes,
            "input": {
                "name": self.source.name,
                "sha256": self.source.sha256,
                "n_rows": len(self.source.table),
            },
            "parameters": self.settings.chosen() | {"file": self.source.name},
            "versions": versions(),
        }
        return _strict(record)


def _prepared(table: pd.DataFrame, s: Settings) -> pd.DataFrame:
    """Keep the rows of ``by_value``, and put the groups in their natural order."""
    notes = list(table.attrs["notes"])
    if s.by is not None:
        values = _columns.column(table, s.by, "by")
        if s.by_value is None:
            raise ValueError(
                "by needs by_value here, the one value to keep. For a report on each value, use "
                "iccpy report."
            )
        if not (kept := values.isin([s.by_value])).any():
            hint = suggest(s.by_value, values.dropna().unique()[:1000])
            raise DataError(f"No row has '{s.by_value}' in column '{values.name}'.{hint}")
        blank = values.isna().sum()
        notes.append(
            f"Used only the {plural(kept.sum(), 'row')} of {len(table):,} in which "
            f"'{values.name}' is '{s.by_value}'."
            + (f" The rest include {plural(blank, 'row')} where it is missing." if blank else "")
        )
        table = table[kept]
    table = table.copy(deep=False)
    if s.group is not None:
        labels = _columns.column(table, s.group, "group")
        table[labels.name] = pd.Categorical(labels, in_order(labels))
    table.attrs = {"notes": notes}
    return table


def _figures(fit: ICCResult, interval: ConfidenceInterval) -> dict[str, Any]:
    names = ("standard_error", "design_effect", "n_clusters", "n_observations", "n_dropped")
    limits = {"estimate": fit.estimate, "low": interval.low, "high": interval.high}
    return limits | {name: getattr(fit, name) for name in names}


def _outcome_of(test: NullTest | Comparison) -> dict[str, Any]:
    return {"method": test.method, "statistic": test.statistic, "pvalue": test.pvalue}


def _strict(value: Any) -> Any:
    """JSON has no infinity, which is the F statistic when nothing varies within clusters."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
