"""Find the column names: under any titles, on one row or several, or nowhere."""

import re

import numpy as np

from .._tables.cells import Cells, is_number, is_word, key, rewrite
from .._tables.header_rows import NUMERAL, QUESTION, is_more_header, recurring_words
from .._text.errors import DataError, plural
from .._text.notes import Note, caution, info
from ._common import Grid, Indices, Mask, excerpt
from ._options import Options, option, within

SAMPLE = 300  # rows examined to learn what the data look like
REMARK = re.compile(r"[#*†‡]|```|//|(notes?|sources?)\s*:", re.IGNORECASE)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


def numeric_columns(sample: Cells) -> Mask:
    """The columns that hold more numbers than words, judged away from any titles."""
    sample = sample[len(sample) // 2 :]
    return np.array([sum(map(is_number, c)) > sum(map(is_word, c)) for c in sample.T], dtype=bool)


def find_names(
    grid: Grid, rows: Indices, numeric: Mask, options: Options, notes: list[Note]
) -> tuple[Cells | None, int, Indices]:
    """The column names, or None if there are none; the table's first row; and the rows of data.

    The names are on the line that the user gives, or that holds the columns asked for, or else on
    the first that is no title. Up to four rows under them may be units or more of the header.
    """
    top = grid.cells[rows[:SAMPLE]]
    numbers = {str(j + 1) for j in range(top.shape[1])}
    by_number = bool(options.columns) and options.columns <= numbers
    position = None
    if options.header_row:
        position = 0
    elif not by_number and options.header is not False:
        holding = (i for i, row in enumerate(top) if options.are_among(row))
        position = next((i for i in holding if i == 0 or len(options.columns) > 1), None)
    asked = position is not None
    if position is None:
        position = _first_row(grid, rows, numeric, options)
    first = int(rows[position])
    if position:
        text = (
            f"Skipped {plural(position, grid.unit)} above the "
            f"{'data' if any(map(is_number, top[position])) else 'column names'} on "
            f"{grid.place(first)}, starting with {excerpt(top[0])}."
        )
        notes.append(info("layout", text))
    if options.header is False:
        return None, first, rows[position:]
    verdict = "names" if asked or options.header else _judge(top[position:], numeric, by_number)
    if (
        by_number
        and verdict.endswith("names")
        and not (options.header or options.are_among(top[position]))
    ):
        verdict = (
            "data" if all(map(is_number, top[position, numeric])) and numeric.any() else verdict
        )
    if verdict != "names":
        reading = (
            "the column names"
            if verdict.endswith("names")
            else "data, and the columns are called 1, 2 and so on"
        )
        text = (
            f"{grid.place(first).capitalize()} ({excerpt(top[position])}) was read as {reading}. "
            f"If it holds the names, give {option('header_row', int(grid.lines[first]))}; if it is "
            "data, header=False (--no-header)."
        )
        notes.append((info if verdict == "data" else caution)("header", text))
    if verdict.endswith("data"):
        return None, first, rows[position:]

    names, start = top[position].copy(), position + 1
    while start < min(len(top) - 1, position + 5):
        row, below, line = top[start], top[start + 1 :], int(grid.lines[rows[start]])
        if within(options.keep_rows, line):
            break
        if _completes(names, row, below):
            names, role = _joined(names, row), "the rest of the names"
        elif _is_units(row, numeric):
            role = "units"
        elif (doubt := is_more_header(names, row, below)) == "surely":
            role = "more of the header"
        else:
            text = (
                f"{grid.place(rows[start]).capitalize()} ({excerpt(row)}) is like no other row, "
                f"and was kept. If it is more of the header, give {option('skip_rows', line)}; if "
                f"it is data, {option('keep_rows', line)}."
            )
            notes += [caution("header", text)] * bool(doubt)
            break
        text = (
            f"Skipped {grid.place(rows[start])} ({excerpt(row)}), taken to hold {role}. If it is "
            f"data, give {option('keep_rows', line)}."
        )
        notes.append(info("layout", text))
        start += 1
    return names, first, rows[start:]


def _first_row(grid: Grid, rows: Indices, numeric: Mask, options: Options) -> int:
    """The position, among the rows, of the first that is not a title.

    A title fills one cell, or starts like a remark. One with commas in it fills several, so a later
    row of words is preferred if it is wider, follows an empty line or has shorter phrases.
    """
    top = grid.cells[rows[:SAMPLE]]
    sizes = (top != "").sum(axis=1)
    typical = np.median(sizes[len(sizes) // 2 :])

    def recurs(position: int) -> bool:
        return bool(recurring_words(top[position], top[position + 1 :]))

    def is_names(position: int) -> bool:
        row = top[position]
        over_numbers = any(map(is_word, row[numeric])) if numeric.any() else position < 10
        return over_numbers and not any(map(is_number, row)) and not recurs(position)

    def is_title(position: int) -> bool:
        first = next(filter(None, top[position]))
        if sizes[position] == 1:
            if is_number(first) or recurs(position):  # a row of data with gaps
                return position + 1 < len(top) and is_names(position + 1)
            return bool(typical > 1 or sizes[position + 1 : position + 2].sum() > 1)
        if first.endswith(":") or REMARK.match(first):
            return bool(sizes[position] < typical) or (
                position + 1 < len(top) and (is_names(position + 1) or is_title(position + 1))
            )
        return False

    header = next((p for p in range(min(len(top), 100)) if not is_title(p)), 0)
    if options.header is False:
        return header
    for position in range(header + 1, min(len(top) - 1, header + 30)):
        if not is_names(position) or _is_units(top[position], numeric):
            continue
        needed = sizes[position:].max()  # a title with commas in it can be wider than the table
        widest = min(sizes[header:position].max(), needed)
        after_gap = grid.lines[rows[position]] > grid.lines[rows[position - 1]] + 1
        if position == header + 1 and not after_gap and _has_more_header(top[header:], needed):
            break
        if sizes[position] > widest and (numeric.any() or widest < typical - 1 or after_gap):
            header = position
        elif sizes[position] == widest:
            data = sum(any(map(is_number, row)) for row in top[header + 1 : position])
            if (top[position] == top[header]).all() or data > (2 if after_gap else 0):
                break
            words = [len(" ".join(top[p]).split()) for p in (header, position)]
            titled = words[0] > words[1] + 1 or any(map(is_number, top[header]))
            titled |= bool(numeric.any() and sizes[header] > needed)
            if position == header + 1 and not after_gap and _has_more_header(top[position:], 0):
                header = position  # a title over a survey's rows of names
                break
            if not numeric.any():  # a first row of labels that never recur could look the same
                named = all(is_word(cell) for cell in top[position] if cell)
                next_row = position == header + 1 and recurs(position + 1)
                if named and next_row and (after_gap or titled):
                    header = position
            elif after_gap or titled:
                header = position
            else:
                first, second = (int(grid.lines[rows[p]]) for p in (header, position))
                raise DataError(
                    f"The column names could be on {grid.unit} {first} ({excerpt(top[header])}) "
                    f"or {grid.unit} {second} ({excerpt(top[position])}). Give "
                    f"{option('header_row', first)} or {option('header_row', second)}."
                )
    return header


def _has_more_header(top: Cells, needed: int) -> bool:
    """Whether the second row spells out or completes the first, as survey tools have it."""
    names, row, below = top[0], top[1], top[2:]
    if (
        not len(below)
        or any(map(is_number, row))
        or recurring_words(row, below)
        or all(names == row)
    ):
        return False
    echo = any(a and key(a) == key(b) for a, b in zip(names, row, strict=True))
    asks = any(map(QUESTION.search, row)) or below[0, 0].startswith('{"')
    full = np.count_nonzero(names) >= needed and not any(map(is_number, names))
    return (full and (echo or asks)) or _completes(names, row, below)


def _completes(names: Cells, row: Cells, below: Cells) -> bool:
    """Whether a row names the columns that a heading spans, and leaves the first to the heading."""
    j = int(np.argmax(names != ""))
    spanned = (names == "") & (np.arange(len(names)) > j) & (below != "").any(axis=0)
    open_first = row[j] == names[j] or (not row[j] and all(below[:2, j][:1]))
    units = any(map(_BRACKETED.fullmatch, row))
    return bool(open_first and spanned.any() and all(row[spanned]) and not units)


def _joined(names: Cells, row: Cells) -> Cells:
    """Under a heading that spans columns take the lower name, with the heading if it needs it."""
    spanning = np.append(names[1:] == "", False) & np.append(row[1:] != "", False)
    lower = ((names == "") | spanning) & (row != "")
    joined = np.where(lower, row, names)
    headings = names[np.maximum.accumulate(np.where(names != "", np.arange(len(names)), 0))]
    for j in np.flatnonzero(lower & ((joined[:, None] == joined).sum(axis=1) > 1)):
        joined[j] = f"{headings[j]} {row[j]}"
    return joined


def _is_units(row: Cells, numeric: Mask) -> bool:
    """Whether a row has text above the numbers, and nothing that could be data."""
    units = [cell for cell in row[numeric] if cell]
    if not units or any(map(is_number, row)):
        return False
    if all(map(_BRACKETED.fullmatch, units)):
        return True
    unlabelled = not any(cell.strip("-") for cell in row[~numeric])
    sparse = not numeric.all() or not all(cell.strip("-") for cell in row)
    return unlabelled and sparse and all(cell == "-" or is_word(cell) for cell in units)


def _judge(top: Cells, numeric: Mask, by_number: bool) -> str:
    """What the first row holds: "names" or "data", with "perhaps" before it if in doubt."""
    row, below = top[0], top[1:]
    if not len(below) or any(map(is_word, row[numeric])):
        return "names"
    recurring = recurring_words(row, below)
    values = [cell for cell in row[numeric] if is_number(cell)]
    if not values:
        dated = any(
            re.match(r"\d+\W\w+\W\d", cell) and NUMERAL.match(under)
            for cell, under in zip(row, below[0], strict=True)
        )
        copied = recurring and (below == row).all(axis=1).any()
        enough = recurring > (not by_number and not numeric.any())
        return "data" if enough or dated or copied or (by_number and numeric.any()) else "names"
    if any(map(is_number, row[~numeric])) and all(map(str.isdecimal, row)):
        return "names"  # 0, 1, 2, as pandas names columns
    # Names such as "family, 1, 2, 3" or "site, 2019, 2021" count upwards.
    if recurring or len(values) < 2 or not all(map(str.isdecimal, values)):
        return "data"
    numbers = np.array(values, dtype=float)
    if not (np.diff(numbers) > 0).all():
        return "data"
    series = (np.diff(numbers) == 1).all()
    if not any(map(is_word, row)):
        clustered = row[0] == below[0, 0] and 2 * (below[1:, 0] != below[:-1, 0]).sum() < len(below)
        if clustered or not series or numbers[0] > 1:
            return "data"
        return "perhaps names" if by_number or len(values) > 2 else "perhaps data"
    seen = [float(x) for cell in below[:, numeric].flat if (x := rewrite(cell, "."))] or [0]
    if series:
        plain = numbers[0] <= 1 or numbers[0] > max(seen) or numbers[-1] < min(seen)
        return "names" if plain else "perhaps names"
    return "names" if numbers[0] > 2 * max(seen) else "data" if by_number else "perhaps data"
