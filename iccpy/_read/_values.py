"""Decide what each column holds: which cells are missing, which numbers, and which labels."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing
from ._common import Cells, Column, Indices, Mask, Options, count, option
from ._numbers import is_number, other_mark, plain_floats, rewrite

MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "\\n", "missing", "(blank)"}
    | {".", "..", "?", "-", "--", "---", "\u2013", "\u2014"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
)
_LIKELY_CODES = (-9999, -999, -99, 999, 9999)
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "t", "f"}
# What a float would not give back: leading zeros, a sixteenth digit, a label such as 3E1.
_IDENTIFIER = re.compile(r"\n[+-]?(?:0\d|\d{16}|\d+[eE]\d+\n)")
_EITHER_WAY = re.compile(r"\n[+-]?[1-9]\d{0,2}\.\d{3}\n")


@dataclass
class _Values:
    """A column as its distinct spellings, so that each is examined once."""

    column: Column
    spellings: Cells
    codes: Indices  # each row's spelling, or -1 if it is missing
    stored: Mask
    floats: NDArray[np.float64] | None = None  # set while every spelling is plainly a number
    readings: dict[str, Cells] | None = None  # each spelling under each decimal mark, or None

    def rows(self) -> Indices:
        return np.bincount(self.codes + 1, minlength=len(self.spellings) + 1)[1:]

    def remove(self, gone: Mask) -> None:
        self.codes = np.append(np.where(gone, -1, np.cumsum(~gone) - 1), -1)[self.codes]
        self.spellings, self.stored = self.spellings[~gone], self.stored[~gone]

    def first(self, among: Mask) -> tuple[int, str]:
        """The first of these spellings in the file, and where it is."""
        row = int(np.argmax(np.append(among, False)[self.codes]))
        return int(self.codes[row]), f"{self.column.unit} {self.column.lines[row]}"


def build_table(columns: list[Column], separator: str, options: Options) -> pd.DataFrame:
    """Type the columns, adding to each one's notes. ``separator`` is "" outside text files."""
    every = [_factorise(column) for column in columns]
    for values in every:
        _remove_missing(values, options)
    measured = [values for values in every if not options.keeps_text(values.column.name)]
    shown = [_marks_shown(values, options) for values in measured]
    # Whatever separates fields by commas writes decimals with a point, unless it shows otherwise.
    in_file = set().union(*shown, {"."} if separator == "," else ())
    for values, marks in zip(measured, shown, strict=True):
        _rewrite_numbers(values, marks, in_file, separator, options)
    return pd.DataFrame({values.column.name: _finish(values, options) for values in every})


def _factorise(column: Column) -> _Values:
    codes, spellings = pd.factorize(column.cells)
    stored = np.zeros(len(spellings), dtype=bool)
    if column.stored.any():  # a stored 1.234 and a typed '1.234' may be different numbers
        codes, pairs = pd.factorize(2 * codes + column.stored)
        spellings, stored = spellings[pairs // 2], pairs % 2 == 1
    return _Values(column, spellings, codes, stored)


def _remove_missing(values: _Values, options: Options) -> None:
    column = values.column
    values.remove(values.spellings == "")
    gone = _declared_missing(values, options)
    values.floats = plain_floats(values.spellings[~gone])
    remedy = ""
    if values.floats is None:
        lower = [cell.lower() for cell in values.spellings]
        usual = np.array([cell in MISSING for cell in lower], dtype=bool) & ~gone
        none = (values.spellings == "None") & ~gone
        if usual.any() or none.any():
            others = values.spellings[~(usual | none | gone)]
            kept = np.zeros_like(usual)
            if all(re.search(r"\d", cell) for cell in others):
                # Among small counts or grades, None may well mean zero.
                if len(others) > 10 or any(re.search(r"\d[.,]\d", cell) for cell in others):
                    usual |= none if all(map(is_number, others)) else False
            else:
                as_typed = options.keeps_text(column.name)
                kept[usual] = [as_typed or _is_label(c, others) for c in values.spellings[usual]]
                if (usual & ~kept).any() and not any(map(is_number, others)):
                    remedy = f" To keep such labels, give {option('text', column.name)}."
            if len(others) and {cell.lower() for cell in others} <= _ANSWERS:
                kept |= none
            if kept.any():
                column.notes.append(
                    f"In column '{column.name}', {listing(values.spellings[kept])} "
                    f"({count(values.rows()[kept].sum(), 'row')}) was kept as a label. If it marks "
                    f"a missing value, give {option('missing', values.spellings[kept][0])}."
                )
            gone |= usual & ~kept
            values.floats = plain_floats(values.spellings[~gone])
    if gone.any():
        column.notes.append(
            f"In column '{column.name}', {count(values.rows()[gone].sum(), 'value')} written as "
            f"{listing(dict.fromkeys(values.spellings[gone]))} counted as missing.{remedy}"
        )
        values.remove(gone)


def _declared_missing(values: _Values, options: Options) -> Mask:
    if not options.missing:
        return np.zeros(len(values.spellings), dtype=bool)
    declared = {cell.casefold() for cell in options.missing}
    # -99 also stands for -99.0 and -99,00, but 1 not for 1,000.
    zeros = re.compile(r"(?<=\d)[.,](?:00?|0{4,})$")
    return np.array(
        [c.casefold() in declared or zeros.sub("", c) in declared for c in values.spellings], bool
    )


def _is_label(cell: str, others: Cells) -> bool:
    """Whether a usual spelling of a missing value looks like the labels around it."""
    if cell == "NA":  # North America, Namibia
        codes = all(re.fullmatch("[A-Z]{2,5}", other) for other in others)
        return codes and any(len(other) == 2 and other != "NO" for other in others)
    if cell in ("-", "--"):
        return any("+" in other for other in others)
    return cell in ("Na", "Nan") and not any(map(is_number, others))  # sodium, a name


def _marks_shown(values: _Values, options: Options) -> set[str]:
    """The decimal marks that a column proves, by numbers that can be read in only one way."""
    typed = values.spellings[~values.stored]
    if values.floats is not None:
        dotted = (cell for cell in typed if "." in cell)
        if any(not _EITHER_WAY.match(f"\n{cell}\n") for cell in dotted) and options.decimal != ",":
            return {"."}
        if "." not in "".join(typed):
            return set()
    if not re.search(r"\d", "".join(typed)):
        return set()

    readings = {
        mark: np.array([rewrite(cell, mark, options.thousands) for cell in values.spellings], "O")
        for mark in ".,"
    }
    for reading in readings.values():
        reading[values.stored] = values.spellings[values.stored]
    point, comma = (readings[mark].astype(bool) for mark in ".,")
    rows = values.rows()
    if rows[point | comma].sum() < rows.sum() / 2:
        return set()  # labels, a few of which look like numbers
    values.readings = readings
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _rewrite_numbers(
    values: _Values, shown: set[str], in_file: set[str], separator: str, options: Options
) -> None:
    if values.readings is None:
        return
    column, readings = values.column, values.readings
    point, comma = (readings[mark].astype(bool) for mark in ".,")
    doubtful = point & comma & (readings["."] != readings[","])
    evidence = shown or in_file
    caveat = ""
    if options.decimal:
        mark = options.decimal
    elif len(evidence) == 1:
        (mark,) = evidence
    elif not doubtful.any():
        mark = "," if values.rows()[comma].sum() > values.rows()[point].sum() else "."
    else:
        index, place = values.first(doubtful)
        example = values.spellings[index]
        written = "," if "," in example else "."
        alike = doubtful & np.array([written in cell for cell in values.spellings])
        if (alike == (point | comma)).all():  # the choice scales every value alike
            mark = "," if written == "," and separator == ";" else "."
            if written == "," or separator == ";":
                caveat = f" If that is wrong, give {option('decimal', other_mark(mark))}."
        elif written == "." and not shown and not separator:
            mark = "."
        elif options.uses(column.name):
            raise DataError(
                f"In column '{column.name}', '{example}' on {place} could be "
                f"{readings['.'][index]} or {readings[','][index]}, and the file does not settle "
                f"which. Give {option('decimal', '.')} for the first or {option('decimal', ',')} "
                "for the second."
            )
        else:
            values.floats = None
            return

    rewritten = np.where(readings[mark].astype(bool), readings[mark], values.spellings)
    changed = rewritten != values.spellings
    if changed.any() or caveat:
        index, _ = values.first(changed if changed.any() else doubtful)
        example = values.spellings[index]
        if not shown and not options.decimal and doubtful.any():
            caveat = f" If that is wrong, give {option('decimal', other_mark(mark))}."
        style = "a decimal comma" if mark == "," else "a decimal point"
        if len(example) > len(rewritten[index]):
            style += " and a thousands separator"
        column.notes.append(
            f"Column '{column.name}' was read with {style}: '{example}' is "
            f"{rewritten[index]}.{caveat}"
        )
        values.spellings, values.floats = rewritten, plain_floats(rewritten)


def _finish(values: _Values, options: Options) -> NDArray[Any]:
    """Numbers if they would lose nothing that tells one label from another; otherwise text."""
    spellings, floats = values.spellings, values.floats
    if floats is None:
        _note_letter_case(values)
    elif not options.keeps_text(values.column.name):
        _note_likely_codes(values.column, floats)
        joined = "\n" + "\n".join(spellings) + "\n"
        distinct = len(np.unique(floats))
        merges = distinct < len(spellings) and distinct < len(set(spellings))
        if not merges and not _IDENTIFIER.search(joined):
            if (values.codes >= 0).all() and not re.search("[.eEiI]", joined):
                return floats.astype(np.int64)[values.codes]
            return np.append(floats, np.nan)[values.codes]
    return np.append(spellings, np.nan)[values.codes]


def _note_likely_codes(column: Column, floats: NDArray[np.float64]) -> None:
    suspect = np.isin(floats, _LIKELY_CODES)
    if suspect.any() and not suspect.all():
        code = int(floats[suspect][0])
        if np.abs(floats[~suspect]).max() < abs(code) / 3 or code < 0 <= floats[~suspect].min():
            column.notes.append(
                f"In column '{column.name}', {code} lies far from the other values and was read as "
                f"a number. If it marks a missing value, give {option('missing', str(code))}."
            )


def _note_letter_case(values: _Values) -> None:
    labels = dict.fromkeys(values.spellings)
    times = Counter(map(str.casefold, labels))
    repeated = next((label for label, n in times.items() if n > 1), None)
    if repeated and not times.keys() <= _ANSWERS:
        alike = listing(label for label in labels if label.casefold() == repeated)
        values.column.notes.append(
            f"Column '{values.column.name}' has labels that differ only in letter case ({alike}). "
            "If they mean the same, spell them alike in the file."
        )
