"""From a table of ratings, long or wide, to numbers with a subject and a rater."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, listing
from .._text.notes import Note, caution, info
from .columns import read_numbers, read_side_by_side, scored
from .frames import as_frame, find_columns
from .intake import Intake, UsedRows, outcome_names, renumber


@dataclass(frozen=True, eq=False)
class Ratings:
    """Each rating's value, and its places among ``subjects`` and ``raters``.

    The three arrays broadcast together. Where raters are not named, ``raters`` is empty.
    ``source`` holds the rows of the user's table, and ``positions`` the row of each rating there.
    """

    arrays: tuple[Array, Array, Array]
    subjects: pd.Index
    raters: pd.Index
    notes: list[Note]
    source: UsedRows
    row_of_rating: Array | None = None  # in a wide table; it broadcasts as the arrays do

    @property
    def n_dropped(self) -> int:
        return self.source.n_dropped

    @property
    def positions(self) -> Array:
        """For each entry of ``rows``, the position of its row in the user's table."""
        if self.row_of_rating is None:
            return self.source.positions
        return np.broadcast_to(self.row_of_rating, self.arrays[0].shape).ravel()

    @cached_property
    def rows(self) -> list[Array]:
        """The values, the subjects and the raters, with an entry for each rating."""
        return [x.ravel() for x in np.broadcast_arrays(*self.arrays)]

    @cached_property
    def table(self) -> Array | None:
        """A row for each subject and a column for each rater, if each pair has just one rating."""
        (values, subject, rater), n, k = self.arrays, len(self.subjects), len(self.raters)
        if values.size != n * k:
            return None
        if values.ndim == 2:
            return values
        table = np.full(n * k, np.nan)
        table[rater * n + subject] = values  # a rater's ratings lie together, which is faster
        return None if np.isnan(table.min()) else table.reshape(k, n).T


def read_ratings(data: Any, outcome: Any, subject: Any, rater: Any) -> Ratings:
    """Check the table. The arguments are those of ``rater_icc``."""
    table = as_frame(data)
    names = outcome_names(data, table, outcome)
    if not names or (len(names) == 1 and subject is None):
        raise DataError(
            "With a row for each rating, name its column, the subject's and the rater's. With a "
            "row for each subject, list the raters' columns, two or more. The columns are "
            f"{listing(table.columns, 12)}."
        )
    if len(names) > 1 and rater is not None:
        raise DataError(
            "Several columns of ratings are read as one for each rater, so there can be no rater "
            "column too. If they are repeats, stack them in one column; if they are different "
            "outcomes, use icc_table."
        )
    roles = {role: x for role, x in [("subject", subject), ("rater", rater)] if x is not None}
    named = find_columns(table, [*(("outcome", name) for name in names), *roles.items()])
    scores = [scored(table, values) for values in named[: len(names)]]
    intake = Intake(table, scores, named[len(names) :])
    return _wide(intake) if len(scores) > 1 else _long(intake)


def _in_use(codes: Array, names: pd.Index, role: str, notes: list[Note]) -> tuple[Array, pd.Index]:
    """Number afresh the subjects or raters that still have a rating."""
    seen, codes = renumber(codes, len(names))
    if role == "rater" and len(seen) < len(names):
        notes.append(info("dropped", f"Rater {listing(names.delete(seen))} has no rating to use."))
    return codes, names[seen]


def _long(intake: Intake) -> Ratings:
    """A row for each rating. The labels are the subject's and, if it is named, the rater's."""
    values, notes = read_numbers(intake.numbers[0])
    intake.notes += notes
    intake.lacking["the rating"] = np.isnan(values)
    coded = {
        role: intake.read_labels(labels, role)[:2]
        for role, labels in zip(("subject", "rater"), intake.labels, strict=False)
    }
    source = intake.drop_incomplete("dropped")
    if source.n_dropped:
        coded = {
            role: _in_use(codes[source.kept], names, role, intake.notes)
            for role, (codes, names) in coded.items()
        }
    subject, subjects = coded["subject"]
    rater, raters = coded.get("rater", (np.zeros(1, int), pd.Index([])))
    return Ratings((values[source.kept], subject, rater), subjects, raters, intake.notes, source)


def _wide(intake: Intake) -> Ratings:
    """A row for each subject, and a column for each rater."""
    matrix, notes = read_side_by_side(intake.numbers)
    intake.notes += notes
    notes, (n, k) = intake.notes, matrix.shape
    raters = pd.Index([x.name for x in intake.numbers], dtype=object, tupleize_cols=False)
    if not (complete := not np.isnan(matrix.min())):
        intake.lacking["any rating"] = np.isnan(matrix).all(1)
    codes, subjects = np.arange(n), pd.Index(pd.RangeIndex(1, n + 1))
    if intake.labels:
        codes, subjects, _ = intake.read_labels(intake.labels[0], "subject", repeated=False)
    if n >= 8 and (counting := (np.diff(matrix[:1000], axis=0) == 1).all(0)).sum() == 1:
        text = (
            f"Column '{raters[counting][0]}' counts up by 1 from row to row, as an identifier "
            "does, and was read as a rater. If it is not one, leave it out."
        )
        notes.append(caution("identifier", text))
    source = intake.drop_incomplete("dropped")
    if complete and (not intake.labels or np.array_equal(codes, np.arange(n))):
        row = codes[:, None]
        return Ratings((matrix, row, np.arange(k)), subjects, raters, notes, source, row)
    row, place = np.nonzero(~np.isnan(matrix) & (codes >= 0)[:, None])
    subject, subjects = _in_use(codes[row], subjects, "subject", notes)
    rater, raters = _in_use(place, raters, "rater", notes)
    return Ratings((matrix[row, place], subject, rater), subjects, raters, notes, source, row)
