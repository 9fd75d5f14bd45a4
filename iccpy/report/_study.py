"""One analysis of one table: from the settings to a result, its description and its JSON."""

import math
import platform
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from typing import Any

import pandas as pd

from .. import icc, multilevel_icc, rater_icc
from .._tables.frames import column
from .._text.description import Description
from .._text.display import to_text
from .._text.errors import DataError, check_choice
from .._text.notes import Note
from .._version import __version__
from ._markup import Piece
from ._settings import Settings
from ._source import Source, prepared, read

FORMAT, FORMAT_VERSION = "iccpy-result", 1


def _one_way(table: pd.DataFrame, settings: Settings) -> Any:
    if settings.group is None and (settings.comparison or settings.pooling):
        raise ValueError("comparison and pooling are for groups: name the group column too.")
    options = settings.given("cluster", "size", "counts", "group", "kind", "method", "pooling")
    return icc(table, settings.members or settings.outcome, paired=bool(settings.paired), **options)


def _raters(table: pd.DataFrame, settings: Settings) -> Any:
    check_choice("kind", settings.kind or "continuous", ["continuous"], " for raters")
    check_choice("method", settings.method, ["anova", "reml"], " for raters")
    options = settings.given(
        "rater", "form", "average", "fixed_raters", "covariates", "raters_in_rows"
    )
    fit = rater_icc(table, settings.members or settings.outcome, settings.cluster, **options)
    if settings.method == "reml" and fit.method != "reml":
        raise ValueError(
            "A complete table of ratings is analysed by its mean squares, which equal REML "
            "unless a variance is negative. Leave method out."
        )
    return fit


def _levels(table: pd.DataFrame, settings: Settings) -> Any:
    where = " with covariates, outer levels or the latent scale"
    method = "reml" if settings.method == "anova" else settings.method  # anova is the default
    check_choice("method", method, ("reml", "ml"), where)
    if settings.outcome is None:
        raise ValueError("Say which column holds the measurements, as the outcome.")
    levels = [*(settings.within or []), settings.cluster]
    options = settings.given("covariates", "size", "scale")
    fit = multilevel_icc(table, settings.outcome, levels, method=method, **options)
    if settings.kind not in (None, fit.kind):
        raise ValueError(
            f"kind cannot be '{settings.kind}'{where}: '{settings.outcome}' is read as "
            f"{fit.kind}. Leave kind out."
        )
    return fit


_FITTERS = {"one-way": _one_way, "raters": _raters, "levels": _levels}


def _display(piece: Piece) -> None:
    """Display a piece in a notebook, and print its words anywhere else."""
    from IPython import get_ipython
    from IPython.display import display

    for data, about in piece.outputs:
        if get_ipython():
            display(data, metadata=about, raw=True)
        else:
            print(data["text/plain"])


class Study:
    """Making one finds whatever is wrong with the input. It needs no Jupyter or matplotlib.

    ``source`` saves reading the file again, for settings that differ only in ``by_value``.

    Attributes
    ----------
    table : DataFrame
        The rows that were analysed.
    fit : result
        What ``icc``, ``rater_icc`` or ``multilevel_icc`` returned.
    interval : ConfidenceInterval
        The one in the report's headline.
    notes : list of Note
    show : callable
        Where the pieces of its report go. By default a notebook displays them.
    """

    def __init__(self, settings: Settings, source: Source | None = None) -> None:
        self.settings, self.source = settings, source or read(settings)
        self.table = prepared(self.source.table, settings)
        self.show: Callable[[Piece], None] = _display
        try:
            self.fit = self.refit(settings.method)
        except DataError as error:
            if settings.by is None:
                raise
            raise DataError(
                f"{error} (Only the rows in which {self.selection} were used, and any row is "
                "counted among those.)"
            ) from None
        known = list(dict.fromkeys([*self.fit.interval_methods, "auto", "textbook"]))
        check_choice("interval", settings.interval or "auto", known, " for these data")
        self._brief = self._described(decimals=4)
        self.interval: Any = self._brief.interval
        self.notes = list(self._brief.notes)

    def refit(self, method: str) -> Any:
        """The result for the same rows by this estimator."""
        return _FITTERS[self.settings.design](self.table, replace(self.settings, method=method))

    @property
    def _request(self) -> dict[str, Any]:
        """The arguments of the result's ``describe`` and ``to_dict``."""
        settings = self.settings
        renamed = {"method": settings.interval, "null": settings.null_icc, "rng": settings.seed}
        return renamed | settings.given("confidence_level", "comparison")

    def _described(self, decimals: int) -> Description:
        return self.fit.describe(**self._request, decimals=decimals)

    @cached_property
    def description(self) -> Description:
        """The result's description of itself, as a report gives it."""
        return self._described(decimals=3)

    def interval_of(self, fit: Any, method: str | None = None) -> Any:
        """An interval of this or another result: by default, of the kind that was asked for."""
        settings = self.settings
        seed = {"rng": settings.seed} if settings.design == "one-way" else {}
        method = method or settings.interval or "auto"
        return fit.confidence_interval(settings.confidence_level, method, **seed)

    def column(self, name: str) -> pd.Series:
        """A column of the table. Its ``name`` is as the file spells it."""
        return column(self.table, name, "a column")

    @property
    def outcome(self) -> str:
        return ", ".join(str(self.column(name).name) for name in self.settings.outcome_columns)

    @property
    def selection(self) -> str:
        """Such as "site is Leeds"; empty if every row is used."""
        by = self.settings.by
        return f"{self.column(by).name} is {self.settings.by_value}" if by else ""

    @property
    def title(self) -> str:
        of = "" if len(self.settings.outcome_columns) > 3 else f": {self.outcome}"
        where = f", where {self.selection}" if self.selection else ""
        return self.settings.title or f"Intraclass correlation{of}{where}"

    def to_text(self) -> str:
        return to_text(self._brief)

    @cached_property
    def _results(self) -> dict[str, Any]:
        return self.fit.to_dict(**self._request)

    def to_json(self) -> dict[str, Any]:
        results = {"design": self.settings.design, **self._results}
        return record(FORMAT, results, self.settings, self.source)


def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in ("numpy", "scipy", "pandas")}
    return {"iccpy": __version__, "python": platform.python_version(), **others}


def record(
    kind: str, results: dict[str, Any], settings: Settings, source: Source
) -> dict[str, Any]:
    """Results as JSON, with what is needed to repeat them.

    Keys are only ever added to this; any other change needs a new ``FORMAT_VERSION``.
    """
    whole = {
        "format": kind,
        "format_version": FORMAT_VERSION,
        **results,
        "input": {"name": source.name, "sha256": source.sha256, "n_rows": len(source.table)},
        "parameters": settings.chosen() | {"file": source.name},
        "versions": versions(),
    }
    return _strict(whole)


def _strict(value: Any) -> Any:
    """JSON has no infinity, which is the F statistic when nothing varies within clusters."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, Note):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
