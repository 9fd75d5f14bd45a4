"""The first step of every analysis: which rows of a table are used, and where each came from.

The one-way, rater and multilevel designs all go the same way. They start an ``Intake`` with the
columns that the user named, read their labels through it, tell it what else a row must have, and
call ``drop_incomplete``. The ``UsedRows`` that they get back can name any row in a message.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, plural
from .._text.notes import Note, caution, info
from . import columns
from .frames import column_names
from .labels import Labels, read_labels
from .lines import place_of_row
from .reading_notes import reading_notes


@dataclass(frozen=True, eq=False)
class UsedRows:
    """The rows of a table that an analysis uses.

    Attributes
    ----------
    table : DataFrame
        The whole table, as it was given. A *position* is a row's place in it, counting from 0.
    kept : slice or array
        Selects the rows in use from any array that has an entry for each row of the table.
    n_dropped : int
        How many rows were dropped for a missing value.
    numbers, labels : list of Series
        The columns in use: those that were measured or counted, and those that label the rows.
    """

    table: pd.DataFrame
    kept: Any
    n_dropped: int
    numbers: list[pd.Series]
    labels: list[pd.Series]

    @property
    def positions(self) -> Array:
        """The position of each row in use."""
        return np.arange(len(self.table)) if isinstance(self.kept, slice) else self.kept

    @property
    def n_summary_rows(self) -> int:
        """How many totals and other summaries ``read_table`` left out of the table."""
        return int(self.table.attrs.get("n_summary_rows", 0))

    @property
    def as_is(self) -> bool:
        """Whether the table was read with ``as_is=True``, so that no row may be judged."""
        return bool(self.table.attrs.get("as_is"))

    def place(self, position: int) -> str:
        """Where the user finds a row: "line 14" of a file, or "data row 13" of a DataFrame."""
        return place_of_row(self.table, position)

    def identifier(self, position: int) -> str:
        """A row's labels, such as "patient 'P03', rater 'Ann'", or "" if it has none.

        Where the user named no column of labels, the table's index or its first column stands in,
        provided that it is not in use and gives every row a label of its own.
        """
        labels = self.labels
        if not labels:
            indexed = self.table.index.dtype.kind not in "iu" or self.table.index.name is not None
            first = self.table.index.to_series() if indexed else self.table.iloc[:, 0]
            in_use = any(first.name == values.name for values in self.numbers)
            if not in_use and first.dtype.kind != "f" and first.astype(str).is_unique:
                labels = [first]
        return ", ".join(f"{values.name or 'ID'} '{values.iloc[position]}'" for values in labels)


class Intake:
    """Gathers the notes on a table, and the reasons to drop a row, while its columns are read.

    Attributes
    ----------
    notes : list of Note
        At first, what ``read_table`` said about these columns.
    lacking : dict
        For each thing that a row needs, such as "the outcome", the rows that lack it.
    """

    def __init__(
        self, table: pd.DataFrame, numbers: Sequence[pd.Series], labels: Sequence[pd.Series]
    ) -> None:
        self.table, self.numbers, self.labels = table, list(numbers), list(labels)
        self.notes = reading_notes(table, numbers, labels)
        self.lacking: dict[str, Array] = {}

    def read_labels(
        self, values: pd.Series, role: str, *, called: str = "", repeated: bool = True
    ) -> Labels:
        """Read a column of labels that every row needs. Groups and raters come sorted.

        ``called`` names the column where dropped rows are counted, if "the cluster" will not do.
        """
        labels = read_labels(values, role, sort=role in ("group", "rater"), repeated=repeated)
        self.notes += labels.notes
        self.lacking[called or f"the {role}"] = labels.codes < 0
        return labels

    def drop_incomplete(self, topic: str = "dropped-rows") -> UsedRows:
        """Drop the rows that lack something, and count them by cause in a note."""
        lacking = {what: rows for what, rows in self.lacking.items() if rows.any()}
        if not lacking:
            return UsedRows(self.table, slice(None), 0, self.numbers, self.labels)
        dropped = np.logical_or.reduce(list(lacking.values()))
        causes = ", ".join(f"{rows.sum():,} without {what}" for what, rows in lacking.items())
        if dropped.all():
            raise DataError(f"Every row has a missing value ({causes}). Check the columns.")
        n_dropped = int(dropped.sum())
        share = f"{plural(n_dropped, 'row')} of {len(dropped):,}"
        self.notes.append(info(topic, f"Dropped {share} for missing values: {causes}."))
        return UsedRows(self.table, np.flatnonzero(~dropped), n_dropped, self.numbers, self.labels)


def outcome_names(data: Any, table: pd.DataFrame, outcome: Any) -> list[Any]:
    """The columns named as the outcome. In a bare array or list of rows, all of them by default."""
    bare = isinstance(data, np.ndarray | list | tuple)
    return column_names(table, outcome) or (list(table.columns) if bare else [])


def read_events(outcome: pd.Series, size: pd.Series) -> tuple[Array, Array, list[Note]]:
    """Each row's number of events and number of members, NaN where missing."""
    events, notes = columns.read_counts(outcome)
    sizes, size_notes = columns.read_counts(size)
    columns.refuse(
        events > sizes,
        events,
        f"Column '{outcome.name}' has counts above the cluster's size in '{size.name}'",
        "Give the number of members with the outcome, not a percentage; are the columns swapped?"
        + columns.as_missing(events[events > sizes]),
    )
    if re.search("%|pct|percent", str(outcome.name), re.IGNORECASE):
        text = f"'{outcome.name}' was read as numbers of members, not percentages."
        notes.append(caution("percentages", text))
    return events, sizes, notes + size_notes


def renumber(codes: Array, count: int) -> tuple[Array, Array]:
    """Of the codes 0 to ``count`` - 1, those that occur, and each row's place among them."""
    if count > 4 * len(codes) + 1000:  # a table of all the codes would be larger than the data
        return np.unique(codes, return_inverse=True)
    occurs = np.zeros(count, bool)
    occurs[codes] = True
    seen = np.flatnonzero(occurs)
    return seen, codes if len(seen) == count else (occurs.cumsum() - 1).take(codes)
