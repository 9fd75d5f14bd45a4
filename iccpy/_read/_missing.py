"""Decide which cells are missing: the usual spellings, and those that the user declares."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._tables.cells import MISSING, is_number, plain_floats, rewrite
from .._text.errors import DataError, listing, plural, suggest
from .._text.notes import Note, caution, info
from ._common import Cells, Column, Mask, key, spell
from ._options import Options, option

_USUAL = MISSING | {"none"}
_USUAL_STARTS = {case(cell[0]) for cell in _USUAL for case in (str.lower, str.upper)}
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "t", "f"}


def remove_missing(columns: list[Column], options: Options) -> None:
    _check_owners(columns, options)
    for column in columns:
        column.remove(column.spellings == "")
    declared = [_declared(column, options) for column in columns]
    holders = [x.name for x, gone in zip(columns, declared, strict=True) if gone.any()]
    for column, gone in zip(columns, declared, strict=True):
        if column.numbers is not None:
            if gone.any():
                codes = map(spell, np.unique(column.numbers[gone]))
                column.notes.append(missing_note(column.name, gone.sum(), codes))
                column.numbers = np.where(gone, np.nan, column.numbers)
            continue
        if gone.any():
            others = [x for x in holders if x != column.name and options.uses(x)]
            _spare_labels(column, gone, others, options)
        remedy = "" if column.levels else _add_usual(column, gone, options)
        if gone.any():
            count = column.rows()[gone].sum()
            column.notes.append(missing_note(column.name, count, column.spellings[gone], remedy))
            if column.levels:
                column.levels = [x for x in column.levels if x not in column.spellings[gone]]
            column.remove(gone)


def missing_note(name: str, count: Any, spellings: Iterable[str], remedy: str = "") -> Note:
    written = f"{plural(count, 'value')} written as {listing(dict.fromkeys(spellings))}"
    return info("missing", f"In column '{name}', {written} counted as missing.{remedy}")


def _check_owners(columns: list[Column], options: Options) -> None:
    """Stop at a code for a column that does not exist, which would otherwise do nothing."""
    for entry in options.missing:
        owner, _, code = entry.rpartition("=")
        known = (key(x.name) == key(owner) or entry in x.spellings for x in columns)
        if owner and is_number(code) and not any(known):
            hint = suggest(owner, [x.name for x in columns])
            raise DataError(f"There is no column '{owner}' (given in missing).{hint}")


def _declared(column: Column, options: Options) -> Mask:
    """Which spellings, or which rows of a column of numbers, the user calls missing."""
    declared = {cell.casefold() for cell in options.missing_in(column.name)}
    if column.numbers is not None:
        codes = [float(x) for cell in declared if (x := rewrite(cell, ".") or rewrite(cell, ","))]
        return np.isin(column.numbers, codes) if codes else np.zeros(0, dtype=bool)
    if not declared:
        return np.zeros(len(column.spellings), dtype=bool)
    # -99 also stands for -99.0 and -99,00, but 1 not for 1,000.
    zeros = re.compile(r"(?<=\d)[.,](?:00?|0{4,})$")
    return np.array(
        [c.casefold() in declared or zeros.sub("", c) in declared for c in column.spellings], bool
    )


def _spare_labels(column: Column, gone: Mask, elsewhere: list[str], options: Options) -> None:
    """A code that was meant for the outcome may also be the number of a cluster."""
    name, as_text = column.name, options.keeps_text(column.name)
    others = [int(cell) for cell in column.spellings[~gone] if cell.isdecimal() and len(cell) < 19]
    for index in np.flatnonzero(gone):
        cell = column.spellings[index]
        if not cell.isdecimal() or len(cell) > 18 or cell in options.own_missing(name):
            continue
        rows = plural(np.count_nonzero(column.codes == index), "row")
        in_line = bool(others) and min(others) - 1 <= int(cell) <= max(others) + 1
        if as_text and in_line:
            gone[index] = False
            text = (
                f"In column '{name}', {cell} was kept as a label ({rows}), because it is in line "
                f"with the other labels. If it marks a missing value there, give "
                f"{option('missing', f'{name}={cell}')}."
            )
            column.notes.append(
                info("missing", text) if elsewhere else caution("missing-code", text)
            )
        elif elsewhere or in_line:
            meant = elsewhere[0] if elsewhere else "COLUMN"
            text = (
                f"The missing code {cell} also took the label {cell} out of column '{name}', and "
                f"with it a whole cluster or group ({rows}). To keep it, name the column that the "
                f"code is for: {option('missing', f'{meant}={cell}')}. If it is meant here too, "
                f"add {name}={cell}."
            )
            (column.notes if as_text else column.label_notes).append(caution("missing-code", text))


def _add_usual(column: Column, gone: Mask, options: Options) -> str:
    """Mark the usual spellings of a missing value, and return any remedy for doing so."""
    column.floats = plain_floats(column.spellings[~gone])
    if column.floats is not None:
        return ""
    starts = {cell[:1] for cell in column.spellings}  # which spares a look at a million labels
    if _USUAL_STARTS.isdisjoint(starts):
        return ""
    usual = np.array([cell.lower() in _USUAL for cell in column.spellings], bool) & ~gone
    if not usual.any():
        return ""
    others = column.spellings[~(usual | gone)]
    floats = plain_floats(others)
    numeric = floats is not None or 2 * sum(map(is_number, others)) > len(others)
    if "" in options.missing and (not numeric or options.keeps_text(column.name)):
        return ""
    kept = usual.copy()
    kept[usual] = [_is_label(x, others, numeric) for x in column.spellings[usual]]
    doubtful = kept & (numeric | np.array([cell.lower() != "none" for cell in column.spellings]))
    if doubtful.any():
        spellings = column.spellings[doubtful]
        text = (
            f"In column '{column.name}', {listing(spellings)} "
            f"({plural(column.rows()[doubtful].sum(), 'row')}) was kept as a label. If it marks "
            f"a missing value, give {option('missing', spellings[0])}."
        )
        column.notes.append(info("missing", text))
    gone |= usual & ~kept
    column.floats = None if kept.any() else floats
    lost = not numeric and (usual & ~kept).any()
    return f" To keep such labels, give {option('missing', '')}." if lost else ""


def _is_label(cell: str, others: Cells, numeric: bool) -> bool:
    """Whether a usual spelling of a missing value looks like the labels around it."""
    if cell.lower() == "none":
        if numeric:  # among small counts or grades that have no 0, it may well mean zero
            return len(others) <= 10 and all(x.isdecimal() and x != "0" for x in others)
        return not {other.lower() for other in others} <= _ANSWERS
    if numeric:
        return False
    if cell == "NA":  # North America, Namibia
        codes = all(re.fullmatch("[A-Z]{2,5}", other) for other in others)
        return codes and any(len(other) == 2 and other != "NO" for other in others)
    if cell in ("-", "--"):
        return any(other.startswith("+") for other in others)
    return cell in ("Na", "Nan") and any(other.istitle() for other in others)  # sodium, a name
