"""Decide which cells are missing: the usual spellings, and those that the user declares."""

import re

import numpy as np

from .._tables.cells import (
    MAYBE_MISSING,
    is_number,
    key,
    plain_floats,
    to_number,
    usual_missing,
)
from .._tables.missing import missing_note
from .._text.errors import DataError, listing, plural, suggest
from .._text.notes import caution, info
from ._common import Column, Mask, spell
from ._options import Options, option

_USUAL_STARTS = {case(cell[0]) for cell in MAYBE_MISSING for case in (str.lower, str.upper)}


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
        codes = [to_number(cell) for cell in declared if is_number(cell)]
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
    if _USUAL_STARTS.isdisjoint({cell[:1] for cell in column.spellings}):
        return ""  # which spares a closer look at a million labels
    usual, kept, numeric = usual_missing(column.spellings[~gone].tolist())
    if "" in options.missing and (not numeric or options.keeps_text(column.name)):
        return ""
    if doubtful := [cell for cell in kept if numeric or cell.lower() != "none"]:
        n_rows = column.rows()[np.isin(column.spellings, doubtful)].sum()
        text = (
            f"In column '{column.name}', {listing(doubtful)} ({plural(n_rows, 'row')}) was kept as "
            f"a label. If it marks a missing value, give {option('missing', doubtful[0])}."
        )
        column.notes.append(info("missing", text))
    gone |= np.isin(column.spellings, usual)
    column.floats = plain_floats(column.spellings[~gone])
    return f" To keep such labels, give {option('missing', '')}." if usual and not numeric else ""
