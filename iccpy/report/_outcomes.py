"""Many outcomes from one command: a row for each, as text, CSV or JSON."""

import csv
from dataclasses import replace
from typing import Any

import pandas as pd

from .._analyses.outcomes import icc_table
from .._tables.frames import column
from .._text.errors import DataError, listing
from .._text.labels import inert, visible
from .._text.notes import Note, by_severity
from .._text.numbers import percent
from ._settings import Settings
from ._source import prepared, read
from ._study import record

_WIDE = "If these columns hold a cluster's members side by side, give them as --members."
_ALONE = ("members", "counts", "null_icc", "pooling", "comparison", "paired", "within", "scale")
_SHARED = ("rater", "form", "size", "group", "kind", "confidence_level", "interval", "fixed_raters")


class Outcomes:
    """``names`` are the outcomes' columns; with none, all that have no other role."""

    def __init__(self, settings: Settings, names: list[Any]) -> None:
        settings = self.settings = replace(settings, outcome=None)
        alone = [*_ALONE, "raters_in_rows" if settings.design == "raters" else "covariates"]
        if unfit := [x for x in settings.chosen() if x in alone]:
            raise ValueError(
                f"{listing(unfit)} cannot be used for a table of outcomes. Run one outcome at a "
                "time, or use iccpy report for a page on each."
            )
        if settings.cluster is None and settings.size is None:
            raise DataError(f"Several outcomes need --cluster, or --subject. {_WIDE}")
        self.source = read(settings, [])  # a fault that all the outcomes share stops here
        rows = prepared(self.source.table, settings)
        self.notes: list[Note] = rows.attrs["notes"]
        used = {column(rows, x, "a parameter").name for x in settings.columns}
        twins = (" (codes)", " (labels)")  # the reader's second view of a labelled column
        names = names or [x for x in rows if x not in used and not str(x).endswith(twins)]
        self.table = self._rows(names).reset_index(drop=True)
        if (self.table["error"] != "").all():
            raise DataError(f"No outcome has an ICC. {self.table['error'][0]} {_WIDE}")

    def _rows(self, names: list[Any]) -> pd.DataFrame:
        """A column that the reader refuses is found by halving, and so spoils no other."""
        settings = self.settings
        try:
            rows = prepared(read(settings, names).table, settings)
        except DataError as error:
            if half := len(names) // 2:
                return pd.concat([self._rows(names[:half]), self._rows(names[half:])])
            refused = self._estimates(prepared(self.source.table, settings), names)
            blank = {x: "" if x in ("cautions", "notes") else None for x in refused.columns[1:]}
            return refused.assign(**blank | {"error": str(error)}).astype(refused.dtypes)
        return self._estimates(rows, names)

    def _estimates(self, rows: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
        settings = self.settings
        options = settings.given(*_SHARED, "covariates")
        method = None if settings.method == "anova" else settings.method
        return icc_table(
            rows, names, settings.cluster, average=bool(settings.average), method=method, **options
        )

    @property
    def failed(self) -> dict[str, str]:
        return {x: why for x, why in self.table[["outcome", "error"]].to_numpy() if why}

    def to_text(self) -> str:
        done = self.table[self.table["error"] == ""]
        cautions = [
            f"CAUTION: {x}: {why}" for x, why in done[["outcome", "notes"]].to_numpy() if why
        ]
        shown = done.drop(columns=["notes", "error"]).set_index("outcome").rename(index=visible)
        with pd.option_context("display.max_colwidth", None):
            rows = shown.rename_axis(None).to_string(float_format="{:z.4f}".format).split("\n")
        title = (
            f"The ICC of each outcome, with its {percent(self.settings.confidence_level)} interval"
        )
        others = [f"Note: {x}" for x in by_severity(self.notes)[1]]
        parts = [cautions, [title, *rows], others]
        return "\n\n".join("\n".join(map(visible, lines)) for lines in parts if lines)

    def to_csv(self) -> str:
        safe = self.table.map(lambda x: inert(x) if isinstance(x, str) else x)
        safe = safe.astype(self.table.dtypes)
        return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)

    def to_json(self) -> dict[str, Any]:
        results = {"outcomes": self.table.to_dict("records"), "notes": self.notes}
        return record("iccpy-outcomes", results, self.settings, self.source)
