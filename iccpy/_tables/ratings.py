"""From a table of ratings, long or wide, to numbers with a subject and a rater."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, listing
from .._text.notes import Note, caution, info
from .columns import read_numbers, read_side_by_side, scored
from .frames import as_frame, column_names, find_columns
from .intake import Intake, UsedRows, outcome_names, renumber
from .multilevel import Covariate, _about_losses, _covariate, _standardised

_FEWEST_FOR_IDENTIFIER = 8  # rows; in fewer, real ratings could count up by chance

Coded = tuple[Array, pd.Index]  # a code for each row or column, −1 if missing; and their labels


@dataclass(frozen=True, eq=False)
class Ratings:
    """Each rating's value, and its places among ``subjects`` and ``raters``.

    The three arrays broadcast together. Where raters are not named, ``raters`` is empty.
    ``source`` holds the rows of the user's table, and ``positions`` the row of each rating there.

    Attributes
    ----------
    subject_columns : list
        The names of the columns that label the subjects. The first names the independent units.
    units : array, optional
        Each subject's independent unit, if some unit has several subjects.
    covariates : list of Covariate
        Those that vary, with a value for each entry of ``rows``.
    raters_in_columns : bool
        Whether each rater has just one column of the user's table.
    """

    arrays: tuple[Array, Array, Array]
    subjects: pd.Index
    raters: pd.Index
    notes: list[Note]
    source: UsedRows
    row_of_rating: Array | None = None  # in a wide table; it broadcasts as the arrays do
    subject_columns: list[Any] = field(default_factory=list)
    units: Array | None = None
    covariates: list[Covariate] = field(default_factory=list)
    raters_in_columns: bool = False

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


def read_ratings(
    data: Any,
    outcome: Any,
    subject: Any,
    rater: Any,
    covariates: Any = (),
    raters_in_rows: bool = False,
) -> Ratings:
    """Check the table. The arguments are those of ``rater_icc``."""
    table, raters_of_columns = as_frame(data), None
    if isinstance(outcome, Mapping):
        outcome, raters_of_columns = _unfold(table, outcome)
    roles = {
        "outcome": outcome_names(data, table, outcome),
        "subject": column_names(table, subject),
        "rater": [] if rater is None else [rater],
        "covariate": column_names(table, covariates),
    }
    _check_layout(table, roles, raters_in_rows, mapped=raters_of_columns is not None)
    named = iter(find_columns(table, [(role, name) for role in roles for name in roles[role]]))
    scores, subjects, raters, adjusters = ([next(named) for _ in names] for names in roles.values())
    numbers = [scored(table, values) for values in scores]
    intake = Intake(table, numbers, subjects + raters + adjusters)

    notes, wide = intake.notes, len(scores) > 1
    matrix, on_numbers = read_side_by_side(numbers) if wide else read_numbers(numbers[0])
    notes += on_numbers
    if np.isnan(matrix.min(initial=0)):
        highest = np.fmax.reduce(matrix, axis=1) if wide else matrix
        intake.lacking["any rating" if wide else "the rating"] = np.isnan(highest)
    by_row, unit_of_row = _read_subjects(intake, subjects, repeated=not wide)
    by_rater = intake.read_labels(raters[0], "rater", repeated=not wide)[:2] if raters else None
    terms = [_read_covariate(intake, values) for values in adjusters]
    source = intake.drop_incomplete("dropped")
    notes += _about_losses(intake.lacking, [f"'{term.name}'" for term in terms], source.n_dropped)

    names = pd.Index([values.name for values in scores], dtype=object, tupleize_cols=False)
    by_column = np.arange(len(names)), names
    if not wide:
        ratings = _long(matrix, by_row, by_rater, source, notes)
    elif raters_in_rows:
        ratings = _wide(matrix, by_rater or by_row, by_column, source, notes, transposed=True)
    else:
        notes += _about_identifier(matrix, names)
        ratings = _wide(matrix, by_row, raters_of_columns or by_column, source, notes)
    varying = [_standardised(term, ratings.positions, notes) for term in terms]
    return replace(
        ratings,
        subject_columns=[values.name for values in subjects],
        units=_units(ratings, unit_of_row, subjects[0].name) if len(subjects) > 1 else None,
        covariates=list(filter(None, varying)),
        raters_in_columns=wide and not raters_in_rows and raters_of_columns is None,
    )


def _unfold(table: pd.DataFrame, mapping: Mapping[Any, Any]) -> tuple[list[Any], Coded]:
    """From each rater's columns to a list of all the columns, and the rater of each."""
    groups = [column_names(table, names) for names in mapping.values()]
    if not all(groups) or sum(map(len, groups)) < 2:
        raise DataError(
            "Give each rater its columns, two or more in all, as in {'A': ['a1', 'a2'], "
            f"'B': ['b1', 'b2']}}; got {dict(mapping)!r}."
        )
    codes = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    raters = pd.Index(list(mapping), dtype=object, tupleize_cols=False)
    return [name for group in groups for name in group], (codes, raters)


def _check_layout(
    table: pd.DataFrame, roles: dict[str, list[Any]], raters_in_rows: bool, *, mapped: bool
) -> None:
    """Refuse a set of columns that describes no layout of a table."""
    n_columns = len(roles["outcome"])
    if raters_in_rows not in (True, False):
        raise ValueError(f"raters_in_rows must be True or False; got {raters_in_rows!r}.")
    if raters_in_rows and (n_columns < 2 or mapped or roles["subject"]):
        raise DataError(
            "With raters_in_rows, each column of ratings is a subject. List those columns, two or "
            "more, and name no subject column. If a column names the rows, give it as rater."
        )
    if not n_columns or (n_columns == 1 and not roles["subject"]):
        raise DataError(
            "With a row for each rating, name its column, the subject's and the rater's. With a "
            "row for each subject, list the raters' columns, two or more. The columns are "
            f"{listing(table.columns, 12)}."
        )
    if n_columns > 1 and roles["rater"] and not raters_in_rows:
        raise DataError(
            "Several columns of ratings are read as one for each rater, so there can be no rater "
            "column too. If each column is a subject, set raters_in_rows=True (--raters-in-rows). "
            "If they are repeats, stack them in one column; if they are different outcomes, use "
            "icc_table."
        )


def _read_subjects(
    intake: Intake, columns: list[pd.Series], *, repeated: bool
) -> tuple[Coded, Array]:
    """Each row's subject, and its code in the first of the ``columns``.

    With several columns each combination is a subject, and with none each row is.
    """
    if not columns:
        rows = np.arange(len(intake.table))
        return (rows, pd.RangeIndex(1, len(rows) + 1)), rows
    if len(columns) == 1:
        codes, labels, _ = intake.read_labels(columns[0], "subject", repeated=repeated)
        return (codes, labels), codes
    read = [intake.read_labels(each, "subject", called=f"'{each.name}'") for each in columns]
    codes = np.zeros(len(intake.table), int)
    for part in read:  # a missing label is one more code, and its rows are dropped later
        codes = pd.factorize(codes * (len(part.names) + 1) + part.codes + 1)[0]
    a_row = np.empty(codes.max() + 1, int)
    a_row[codes] = np.arange(len(codes))
    parts = [np.append(part.names.astype(str), "")[part.codes[a_row]] for part in read]
    return (codes, pd.Index(list(map(", ".join, zip(*parts, strict=True))))), read[0].codes


def _units(ratings: Ratings, unit_of_row: Array, name: Any) -> Array | None:
    """Each subject's independent unit, numbered from 0; or None if no two subjects share one."""
    units = np.empty(len(ratings.subjects), int)
    units[ratings.rows[1]] = unit_of_row[ratings.positions]
    seen, units = np.unique(units, return_inverse=True)
    if len(seen) == 1 < len(units):
        raise DataError(
            "The first subject column names the independent units, but there is only one "
            f"'{name}'. Leave that column out, or list it after the one that names the people."
        )
    return units if len(seen) < len(units) else None


def _read_covariate(intake: Intake, values: pd.Series) -> Covariate:
    covariate, notes = _covariate(values)
    intake.notes += notes
    missing = np.isnan(covariate.values) if covariate.levels is None else covariate.values < 0
    intake.lacking[f"'{values.name}'"] = missing
    return covariate


def _in_use(codes: Array, names: pd.Index, role: str, notes: list[Note]) -> Coded:
    """Number afresh the subjects or raters that still have a rating."""
    seen, codes = renumber(codes, len(names))
    if role == "rater" and len(seen) < len(names):
        notes.append(info("dropped", f"Rater {listing(names.delete(seen))} has no rating to use."))
    return codes, names[seen]


def _long(
    values: Array, by_subject: Coded, by_rater: Coded | None, source: UsedRows, notes: list[Note]
) -> Ratings:
    """A row for each rating. Its rater need not be named."""

    def used(coded: Coded, role: str) -> Coded:
        return _in_use(coded[0][source.kept], coded[1], role, notes) if source.n_dropped else coded

    subject, subjects = used(by_subject, "subject")
    rater, raters = used(by_rater, "rater") if by_rater else (np.zeros(1, int), pd.Index([]))
    return Ratings((values[source.kept], subject, rater), subjects, raters, notes, source)


def _wide(
    matrix: Array,
    by_row: Coded,
    by_column: Coded,
    source: UsedRows,
    notes: list[Note],
    *,
    transposed: bool = False,
) -> Ratings:
    """The rows belong to subjects and the columns to raters; or, if ``transposed``, the reverse."""
    (row_codes, row_labels), (column_codes, column_labels) = by_row, by_column
    n, k = matrix.shape
    one_each = len(column_labels) == k and np.array_equal(row_codes, np.arange(n))
    if one_each and not (transposed or source.n_dropped or np.isnan(matrix.min())):
        row = row_codes[:, None]
        return Ratings((matrix, row, column_codes), row_labels, column_labels, notes, source, row)
    place, column = np.nonzero(~np.isnan(matrix[source.kept]))
    row = source.positions[place]
    of_rows, of_columns = (row_codes[row], row_labels), (column_codes[column], column_labels)
    subject, subjects = _in_use(*(of_columns if transposed else of_rows), "subject", notes)
    rater, raters = _in_use(*(of_rows if transposed else of_columns), "rater", notes)
    return Ratings((matrix[row, column], subject, rater), subjects, raters, notes, source, row)


def _about_identifier(matrix: Array, names: pd.Index) -> list[Note]:
    counting = (np.diff(matrix[:1000], axis=0) == 1).all(0)
    if len(matrix) < _FEWEST_FOR_IDENTIFIER or counting.sum() != 1:
        return []
    text = (
        f"Column '{names[counting][0]}' counts up by 1 from row to row, as an identifier "
        "does, and was read as a rater. If it is not one, leave it out."
    )
    return [caution("identifier", text)]
