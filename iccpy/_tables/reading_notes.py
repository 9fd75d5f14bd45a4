"""What an analysis says about the way in which its table was read.

A table from ``read_table`` brings its notes with it. Any other DataFrame loses no row, but earns a
caution if the columns in use hold a total, or the questions of a survey.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._text.labels import quoted_start
from .._text.notes import Note, as_notes, caution
from .header_rows import is_more_header
from .summary_fit import SAMPLE, NumberColumn
from .summary_rows import LONGEST_FOOTER, LabelColumn, Search, mentions_a_summary

MOST_COLUMNS = 30  # that are searched
FIRST_BLOCK = 60  # rows, within which the first subtotal is expected
NEAR_MEAN = 0.02  # standard deviations: as far as rounding is likely to move a mean
DECIMAL_UNITS = 10.0 ** -np.arange(7)[:, None]  # 1, 0.1, ... 0.000001


def reading_notes(
    table: pd.DataFrame, numbers: Sequence[pd.Series], labels: Sequence[pd.Series]
) -> list[Note]:
    """The notes that bear on these columns: those measured or counted, and those of labels."""
    given = table.attrs.get("notes")
    notes = as_notes(given if isinstance(given, list) else [], "reading")
    if (by_column := table.attrs.get("column_notes")) is None:
        if len(table) < 4 or table.attrs.get("as_is"):
            return notes
        numbers = numbers[:MOST_COLUMNS]
        return notes + _on_header([*numbers, *labels]) + _on_summaries(table, numbers, labels)
    # A note stays if its column is gone, since it may have been renamed.
    used = {values.name for values in [*numbers, *labels]}
    idle = {x for name in by_column if name not in used and name in table for x in by_column[name]}
    idle -= {note for name in used for note in by_column.get(name, [])}
    about_labels = table.attrs.get("label_notes", {})
    kept = [note for note in notes if note not in idle]
    return kept + [note for values in labels for note in about_labels.get(values.name, [])]


def _on_summaries(
    table: pd.DataFrame, numbers: Sequence[pd.Series], labels: Sequence[pd.Series]
) -> list[Note]:
    labels = [values for values in labels if not _is_measured(values)]  # as a covariate may be
    if table.index.dtype.kind not in "iu" and table.index.nlevels == 1:
        labels = [table.index.to_series(), *labels]
    floats = [x.to_numpy(float, na_value=np.nan) for x in numbers if x.dtype.kind in "iuf"]
    if not _deserves_a_search(floats, labels):
        return []
    columns = []
    for values in labels:
        try:
            codes, names = pd.factorize(values)
        except TypeError:  # lists or the like, which are refused as labels later
            return []
        spelt = np.array([*map(str, names), ""], dtype=object)
        columns.append(LabelColumn(codes % len(spelt), spelt, values.dtype.kind not in "iuf"))
    n_rows = len(table)
    search = Search(n_rows, list(map(NumberColumn, floats)), columns, range(n_rows), np.empty(0))
    verdict = search.run()
    if not (rows := verdict.proved or sorted(verdict.doubtful)):
        return []
    more = f", as do {len(rows) - 1:,} more" if len(rows) > 1 else ""
    text = (
        f"Data row {rows[0] + 1} ({_quoted([*labels, *numbers], rows[0])}) looks like a total or "
        f"another summary of the other rows{more}, and was used as data. If it is a summary, drop "
        "it from the table, or read the file with iccpy.read_table, which does so."
    )
    return [caution("summary-row", text)]


def _is_measured(values: pd.Series) -> bool:
    """Whether a column has fractions, which labels do not."""
    head = values.array[:SAMPLE]
    return values.dtype.kind == "f" and bool((head.to_numpy(float, na_value=0) % 1 > 0).any())


@np.errstate(all="ignore")
def _deserves_a_search(floats: list[Any], labels: Sequence[pd.Series]) -> bool:
    """A glance that spares most tables the search, which takes longer than their ICC.

    It asks whether an early or a late row is the sum of all before it, or is their mean and has a
    label of its own; or whether the first row is the sum of some that follow.
    """
    ends = [values.array[row] for values in labels for row in (0, -1)]
    if any(isinstance(label, str) and mentions_a_summary(label) for label in ends):
        return True
    if not floats:
        return False
    n = len(floats[0])
    rows = np.arange(2, n)
    rows = np.r_[rows[:FIRST_BLOCK], rows[-LONGEST_FOOTER:]] if n > FIRST_BLOCK else rows
    at_mean = np.ones(len(rows), bool)
    for values in floats:
        head, tail = values[: FIRST_BLOCK + 2], values[-LONGEST_FOOTER:]
        total = values.sum()
        if np.isnan(total):
            return _deserves_a_search([np.nan_to_num(x, nan=0.0) for x in floats], labels)
        sums = np.r_[head.cumsum()[2:], total - tail.sum() + tail.cumsum()][: len(rows)]
        here, largest = values[rows], np.sort(values[:SAMPLE])[-1 - min(n, SAMPLE) // 3]
        if ((np.abs(sums - 2 * here) <= 1e-9 * here) & (here > largest + 1)).any():
            return True
        if head[0] > largest + 1 and (np.abs(np.append(sums, total) - 2 * head[0]) < 1e-6).any():
            return True
        miss = np.abs(here - (sums - here) / rows)
        at_mean &= miss < NEAR_MEAN * head.std()
        if at_mean.any():  # and within one unit of the row's last decimal
            in_units = here / DECIMAL_UNITS
            printed_so = np.abs(in_units - in_units.round()) < 1e-6
            at_mean &= (printed_so & (miss <= DECIMAL_UNITS)).any(0) | (miss < DECIMAL_UNITS[-1])
    return any(_stands_alone(labels, row) for row in rows[at_mean].tolist())


def _stands_alone(labels: Sequence[pd.Series], row: int) -> bool:
    """Whether a row's label differs from those of the rows above and below, if it has a label.

    A summary's label is a word or a blank, so a column of integers cannot hold one.
    """
    worded = (values for values in labels if values.dtype not in (np.int32, np.int64))
    nearby = ([str(x) for x in values.array[row - 1 : row + 2]] for values in worded)
    return not labels or any(three.count(three[1]) == 1 for three in nearby)


def _quoted(columns: Sequence[pd.Series], row: int) -> str:
    text = ", ".join(str(x.array[row]) for x in columns[:6] if pd.notna(x.array[row]) is True)
    return quoted_start(text)


def _on_header(columns: Sequence[pd.Series]) -> list[Note]:
    """The questions that a survey tool puts under the names, which pandas reads as data."""
    if not columns or not all(isinstance(values.array[0], str) for values in columns):
        return []
    tops = [values.iloc[:SAMPLE].astype(object).fillna("") for values in columns]
    cells = np.array([[str(cell).strip() for cell in top] for top in tops], dtype=object).T
    if not is_more_header([str(values.name) for values in columns], cells[0], cells[1:]):
        return []
    text = (
        f"Data row 1 ({_quoted(columns, 0)}) is like no other row, and was used as data. If it is "
        "more of the header, drop it from the table, or read the file with iccpy.read_table."
    )
    return [caution("header", text)]
