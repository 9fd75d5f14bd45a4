"""Decide what each column holds: numbers, however they are written, or labels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._tables.cells import (
    DASHES,
    DITTO,
    PROVES_POINT,
    is_number,
    key,
    other_mark,
    plain_floats,
    rewrite,
    without_percent,
)
from .._tables.labels import digits_lost
from .._text.errors import DataError, listing, plural, suggest
from .._text.notes import Note, caution, info
from ._common import LONG, Column, Floats, Mask, Table
from ._missing import remove_missing
from ._options import Options, option

# What a float would not give back: leading zeros, a sixteenth digit, a label such as 3E1.
_IDENTIFIER = re.compile(r"\n[+-]?(?:0\d|\d{16}|\d+[eE]\d+\n)")
_SHORTENED = re.compile(r"\d[.,]\d{1,5}E\+[12]\d")
_UNUSED = " If you do not need this column, name those that you do in columns=."


def build_frame(table: Table, options: Options) -> pd.DataFrame:
    """Type the columns, adding to each one's notes."""
    columns, separator = table.columns, table.separator
    _refuse_uncalculated(table, options)
    _fill_down(table, options)
    dashed = [column.name for column in columns if not DASHES.isdisjoint(column.spellings[:LONG])]
    remove_missing(columns, options)
    for column in columns:
        column.label_notes = column.label_notes or _rounded_by_a_spreadsheet(column)
    measured = [x for x in columns if not (options.keeps_text(x.name) or x.levels)]
    for column in measured:
        _strip_percent(column)
    shown = [_marks_shown(column, options) for column in measured]
    # Labels such as 1.1 and 1.10 are no guide to how the other columns write their decimals.
    guides = [
        marks
        for column, marks in zip(measured, shown, strict=True)
        if marks and not _would_merge(column)
    ]
    # Whatever separates fields by commas writes decimals with a point, unless it shows otherwise.
    in_file = set().union(*guides, {"."} if separator == "," else ())
    hundreds = any(_has_hundreds(column) for column in measured if options.uses(column.name))
    for column, marks in zip(measured, shown, strict=True):
        _rewrite_numbers(column, marks, in_file, table, hundreds, options)
    frame = pd.DataFrame({column.name: _finish(column, options) for column in columns}, copy=False)
    if dashed:  # among counts, a dash may mean 0
        frame.attrs["dashed"] = dashed
    return frame


def _rounded_by_a_spreadsheet(column: Column) -> list[Note]:
    """A spreadsheet keeps 15 digits of a number, and writes a long one to CSV as 1.23457E+15."""
    for cell, stored in zip(column.spellings[:20], column.stored, strict=False):
        if _SHORTENED.fullmatch(cell) or (stored and cell.isdecimal() and len(cell) > 15):
            return [digits_lost(column.name, cell)]
    return []


def _refuse_uncalculated(table: Table, options: Options) -> None:
    for column in table.columns:
        if column.uncalculated is not None and options.uses(column.name):
            for row in np.flatnonzero(np.isin(table.lines, column.uncalculated))[:1]:
                raise DataError(
                    f"In column '{column.name}', the formula on {table.place(row)} "
                    f"('{column.cell(row)[:60]}') has never been calculated. Open the workbook in "
                    "Excel or LibreOffice, recalculate it and save it."
                )


def _fill_down(table: Table, options: Options) -> None:
    by_name = {key(column.name): column for column in table.columns}
    for name in options.fill_down:
        if (column := by_name.get(key(name))) is None:
            names = [column.name for column in table.columns]
            raise DataError(
                f"There is no column '{name}' (given as fill_down).{suggest(name, names)} "
                f"The columns are {listing(names, 12)}."
            )
        if column.numbers is None:
            blank = np.isin(column.spellings, ["", *DITTO])[column.codes]
        else:
            blank = np.isnan(column.numbers)
        source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        if column.numbers is None:
            column.codes = column.codes[source]
            column.remove(column.rows() == 0)
        else:
            column.numbers = column.numbers[source]
        filled = plural(np.count_nonzero(blank & ~blank[source]), "empty cell")
        column.notes.append(info("layout", f"In column '{name}', {filled} took the label above."))


def _strip_percent(column: Column) -> None:
    if column.floats is None and any(sign in "".join(column.spellings) for sign in "%\uff05"):
        bare = np.array(list(map(without_percent, column.spellings)), dtype=object)
        if all(map(is_number, bare)):
            column.percent, column.spellings = bare != column.spellings, bare
            column.floats = plain_floats(bare)


def _marks_shown(column: Column, options: Options) -> set[str]:
    """The decimal marks that a column proves, by numbers that can be read in only one way."""
    if column.numbers is not None:
        return set(column.mark)
    typed = column.spellings[~column.stored]
    if column.floats is not None:
        if options.decimal != "," and PROVES_POINT.search("\n" + "\n".join(typed) + "\n"):
            return {"."}
        if "." not in "".join(typed):
            return set()
    if not re.search(r"\d", "".join(typed)):
        return set()

    readings = {
        mark: np.array([rewrite(cell, mark, options.thousands) for cell in column.spellings], "O")
        for mark in ".,"
    }
    for reading in readings.values():
        reading[column.stored] = column.spellings[column.stored]
    point, comma = (readings[mark].astype(bool) for mark in ".,")
    rows = column.rows()
    if rows[point | comma].sum() < rows.sum() / 2:
        return set()  # labels, a few of which look like numbers
    column.readings = readings
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _has_hundreds(column: Column) -> bool:
    """Whether most of its whole numbers are like 980, beside which 1.050 may well be 1050."""
    whole = [len(cell) == 3 for cell in column.spellings[:1000] if cell.isdecimal()]
    return 2 * sum(whole) > len(whole)


def _rewrite_numbers(
    column: Column,
    shown: set[str],
    in_file: set[str],
    table: Table,
    hundreds: bool,
    options: Options,
) -> None:
    if column.readings is None:
        return
    readings, separator = column.readings, table.separator
    point, comma = (readings[mark].astype(bool) for mark in ".,")
    doubtful = point & comma & (readings["."] != readings[","])
    evidence = shown or in_file
    caveat = ""
    if options.decimal:
        mark = options.decimal
    elif len(evidence) == 1:
        (mark,) = evidence
        if (
            not shown
            and doubtful.any()
            and (separator != "," or "," in "".join(column.spellings) or _has_hundreds(column))
        ):
            caveat = f" If that is wrong, give {option('decimal', other_mark(mark))}."
    elif not doubtful.any():
        mark = "," if column.rows()[comma].sum() > column.rows()[point].sum() else "."
    else:
        row = int(np.argmax(np.append(doubtful, False)[column.codes]))
        index, place = column.codes[row], table.place(row)
        example = column.spellings[index]
        written = "," if "," in example else "."
        alike = doubtful & np.array([written in cell for cell in column.spellings])
        side_by_side = hundreds and bool(options.columns)  # it is used with a column in hundreds
        if (alike == (point | comma)).all() and not side_by_side:  # the choice only rescales it
            mark = "," if written == "," and separator == ";" else "."
            if written == "," or separator == ";" or hundreds:
                caveat = f" If that is wrong, give {option('decimal', other_mark(mark))}."
        elif written == "." and not shown and not separator:
            mark = "."
        elif options.uses(column.name):
            raise DataError(
                f"In column '{column.name}', '{example}' on {place} could be "
                f"{readings['.'][index]} or {readings[','][index]}, and the file does not settle "
                f"which. Give {option('decimal', '.')} for the first or {option('decimal', ',')} "
                "for the second." + ("" if options.columns else _UNUSED)
            )
        else:
            column.floats = None
            return

    rewritten = np.where(readings[mark].astype(bool), readings[mark], column.spellings)
    changed = rewritten != column.spellings
    if changed.any() or caveat:
        index = np.argmax(changed if changed.any() else doubtful)
        example = column.spellings[index]
        style = "a decimal comma" if mark == "," else "a decimal point"
        if len(example) > len(rewritten[index]):
            style += " and a thousands separator"
        if len(set(rewritten)) < len(set(column.spellings)):
            caveat += f" If the column holds labels, give {option('text', column.name)}."
        text = f"Column '{column.name}' was read with {style}: '{example}' is {rewritten[index]}."
        column.notes.append(info("numbers", text + caveat))
        column.spellings, column.floats = rewritten, plain_floats(rewritten)


def _would_merge(column: Column) -> bool:
    """Whether two spellings are the same number."""
    if column.floats is None:
        return False
    distinct = len(np.unique(column.floats))
    return distinct < len(column.spellings) and distinct < len(set(column.spellings))


def _finish(column: Column, options: Options) -> Any:
    """Numbers if they would lose nothing that tells one label from another; otherwise text."""
    if column.numbers is not None:
        return column.numbers
    spellings, floats, codes = column.spellings, column.floats, column.codes
    as_text = options.keeps_text(column.name)
    if column.order and column.levels and not as_text:
        levels = pd.Index(list(dict.fromkeys([*column.levels, *spellings])))
        codes = np.append(levels.get_indexer(pd.Index(spellings)), -1)[codes]
        return pd.Categorical.from_codes(codes, levels, ordered=True)
    if column.percent is not None:
        if floats is not None:
            return np.append(_as_fractions(column, floats, column.percent), np.nan)[codes]
        spellings = np.where(column.percent, spellings + "%", spellings)
    elif floats is not None and not (as_text or column.levels):
        joined = "\n" + "\n".join(spellings) + "\n"
        if not _would_merge(column) and not _IDENTIFIER.search(joined):
            if codes.min() >= 0 and not re.search("[.eEiI]", joined):
                return floats.astype(np.int64)[codes]
            return np.append(floats, np.nan)[codes]
    coded = options.compact and (as_text or not options.uses(column.name)) and len(codes) > LONG
    labels: Any = pd.Index(spellings, dtype=object if coded else None)
    if coded and labels.is_unique:
        categorical = pd.Categorical.from_codes(codes, labels, validate=False)
        return (
            categorical
            if len(labels) > 1000
            else categorical.reorder_categories(labels.sort_values())
        )
    return labels.array.take(codes, allow_fill=True, fill_value=np.nan)


def _as_fractions(column: Column, floats: Floats, percent: Mask) -> Floats:
    """Read 10% as 0.1, as a spreadsheet stores it."""
    first, bare = int(np.argmax(percent)), ~percent & (floats != 0)
    text = (
        f"Column '{column.name}' holds percentages: {floats[first]:g}% is {floats[first] / 100:g}."
    )
    column.notes.append(info("numbers", text))
    fractions = bool(np.abs(floats[bare]).max(initial=0) <= 1)
    if bare.any() and not (fractions and column.stored[bare].all()):
        example = floats[bare][0]
        text = (
            f"In column '{column.name}', some numbers have no per cent sign: {example:g} was read "
            f"as {example * (100 if fractions else 1):g}%. If that is wrong, write them all alike."
        )
        column.notes.append(caution("numbers", text))
    return np.where(percent | (not fractions), floats / 100, floats)
