"""Find the table in a grid of cells, leaving out what surrounds it, and name its columns."""

import numpy as np

from .._tables.cells import Cells, is_number, is_word
from .._tables.summary_rows import mentions_a_summary
from .._text.errors import DataError, plural
from .._text.notes import Note, info
from ._common import Column, Grid, Indices, Mask, Table, excerpt
from ._header import REMARK, SAMPLE, find_names, numeric_columns
from ._options import Options, option, within


def find_table(grid: Grid, options: Options, notes: list[Note]) -> Table:
    """The columns of data in a grid, each under its name."""
    names, rows = find_layout(grid, options, notes)
    table = Table([], grid.lines[rows], grid.unit, grid.separator)
    for j, name in enumerate(names):
        cells = grid.cells[rows, j]
        if grid.untrimmed is not None:  # labels keep their spaces; numbers and blanks do not
            untrimmed = grid.untrimmed[rows, j]
            for i in np.flatnonzero((untrimmed != cells) & (untrimmed != "") & (cells != "")):
                cells[i] = (
                    untrimmed[i] if is_word(cells[i]) or options.keeps_text(name) else cells[i]
                )
        table.columns.append(Column.of(name, cells, grid.stored[rows, j]))
        if grid.uncalculated is not None:
            table.columns[-1].uncalculated = grid.lines[grid.uncalculated[:, j]]
    return table


def find_layout(grid: Grid, options: Options, notes: list[Note]) -> tuple[Cells, Indices]:
    """The name over each column of the grid, and the rows that hold the data."""
    filled = (grid.cells != "").any(axis=1)
    rows = np.flatnonzero(filled & ~within(options.skip_rows, grid.lines))
    if options.header_row:
        rows = rows[grid.lines[rows] >= options.header_row]
        if not len(rows) or grid.lines[rows[0]] != options.header_row:
            raise DataError(
                f"{option('header_row', options.header_row)} points to an empty {grid.unit}. Give "
                f"the {grid.unit} that holds the column names, counting from 1."
            )
    if not len(rows):
        raise DataError("The file is empty. Check that the table was saved to it.")

    numeric = numeric_columns(grid.cells[rows[1:SAMPLE]])
    names, first, rows = find_names(grid, rows, numeric, options, notes)
    if not len(rows):
        raise DataError(
            f"There are no rows of data under {grid.place(first)} "
            f"({excerpt(grid.cells[first])}). Check that the whole table was saved."
        )
    if names is not None:
        rows = _without_repeated_names(grid, first, rows, options, notes)
    rows = _without_footnotes(grid, rows, numeric, options, notes)
    if names is None:
        used = (grid.cells[rows] != "").any(axis=0)
        if used.sum() == 1 and grid.widths is not None and options.header is None:
            raise DataError(
                f"The file has no column names, and no separator was found on {grid.place(first)} "
                f"({excerpt(grid.cells[first])}). Name it, as in {option('separator', ':')}. If "
                "the fields have fixed widths and no gaps, load the file with pandas.read_fwf."
            )
        names = np.array([str(j + 1) if x else "" for j, x in enumerate(used)], dtype=object)
        if grid.widths is not None:
            first = int(rows[np.argmax(grid.widths[rows] == np.median(grid.widths[rows]))])
    return _check_widths(grid, names, first, rows, numeric, notes), rows


def _without_footnotes(
    grid: Grid, rows: Indices, numeric: Mask, options: Options, notes: list[Note]
) -> Indices:
    """Leave out the lines of text under the data, working upwards from the last.

    A footnote starts with a mark such as * or "Note:", or is text alone in the first column that
    is no label there. A row with numbers is left to ``_summaries``.
    """
    first = grid.cells[rows[0]]
    left = int(np.argmax((grid.cells[rows[:SAMPLE]] != "").any(axis=0)))
    end = len(rows)
    while end > max(1, len(rows) - 30) and not within(options.keep_rows, grid.lines[rows[end - 1]]):
        row = grid.cells[rows[end - 1]]
        j = int(np.argmax(row != ""))
        label = row[j]
        if not is_word(label) or (grid.cells[rows[: end - 1], j] == label).any():
            break
        alone = np.count_nonzero(row) == 1 < np.count_nonzero(first)
        bare = grid.widths is not None and grid.widths[rows[end - 1]] == 1
        prose = len(label.split()) > len(first[j].split()) + 1
        remark = REMARK.match(label) and not REMARK.match(first[j]) and (alone or " " in label)
        footnote = alone and (bare or prose or numeric[j])
        footnote |= prose and numeric[j] and not any(map(is_number, row))
        # A total whose formulas were never calculated holds no number, and so cannot be data.
        formulas = [cell.startswith("=") for cell in row[j + 1 :] if cell]
        footnote |= mentions_a_summary(label) and any(formulas) and all(formulas)
        if not (remark or (j == left and footnote)):
            break
        end -= 1
    if end < len(rows):
        span = "-".join(dict.fromkeys(str(grid.lines[row]) for row in rows[[end, -1]]))
        text = (
            f"Skipped {plural(len(rows) - end, grid.unit)} of footnotes below the data, starting "
            f"with {grid.place(rows[end])} ({excerpt(grid.cells[rows[end]])}). If that is data, "
            f"give {option('keep_rows', span)}."
        )
        notes.append(info("layout", text))
    return rows[:end]


def _without_repeated_names(
    grid: Grid, header: int, rows: Indices, options: Options, notes: list[Note]
) -> Indices:
    """Leave out the names where they come again, as in files joined end to end."""
    names = grid.cells[header]
    j = int(np.argmax(names != ""))
    again = np.flatnonzero(grid.cells[rows, j] == names[j])
    again = again[(grid.cells[rows[again]] == names).all(axis=1)]
    again = again[~within(options.keep_rows, grid.lines[rows[again]])]
    if not len(again) or len(again) == len(rows) or not any(map(is_word, names)):
        return rows
    for row in rows[again]:
        if np.count_nonzero(grid.cells[row - 1]) <= 1 < np.count_nonzero(names):
            raise DataError(
                f"{grid.place(row).capitalize()} repeats the column names after a gap or a title, "
                "as if a second table began there. Make one table of them, with a column that "
                "says where each row belongs; or leave out those names, or a table, as in "
                f"{option('skip_rows', f'{grid.lines[row]}-{grid.lines[rows[-1]]}')}."
            )
    below = again
    for more in grid.cells[header + 1 : rows[0]][:4]:  # a survey's questions come again with them
        below = below[below < len(rows) - 1] + 1
        below = below[(grid.cells[rows[below]] == more).all(axis=1)]
        again = np.union1d(again, below)
    text = (
        f"Skipped {plural(len(again), grid.unit)} repeating the column names, first "
        f"{grid.place(rows[again[0]])}; the rows above and below were read as one table."
    )
    notes.append(info("layout", text))
    return np.delete(rows, again)


def _check_widths(
    grid: Grid, names: Cells, header: int, rows: Indices, numeric: Mask, notes: list[Note]
) -> Cells:
    """Stop at a line whose values may be under the wrong names. Return the names."""
    if grid.widths is None:
        return names
    widths, expected = grid.widths[rows], grid.widths[header]
    filled = grid.cells[rows] != ""
    if (widths == expected + 1).all() and filled[:, expected].any():
        # R writes no name over its row names, which all differ. A stray separator looks the same
        # only if it is in every line, as a decimal comma can be.
        labels, last = grid.cells[rows, 0], grid.cells[rows, expected]
        counted = labels.tolist() == np.arange(1, len(rows) + 1).astype(str).tolist()
        split = grid.separator == "," and all(map(str.isdecimal, last))
        if counted or (len(set(labels)) == len(rows) > 2 and not split):
            text = "The first column has no name and was taken to hold R's row names."
            notes.append(info("layout", text))
            return np.roll(names, 1)

    named = min(int(np.flatnonzero(names)[-1]) + 1, expected)
    seldom = filled.mean(axis=0) < 0.5
    # A surplus field does harm if it has a value, or has pushed one into an optional last column.
    spilt = filled[:, named - 1 if seldom[named - 1] else named :].any(axis=1)
    long = (widths > expected) & spilt
    if (widths > expected).all() and not filled[:, named:].any():
        long &= widths > widths.min()
    # Lines may stop early within a series (child1, child2, ...) or before optional columns.
    optional = seldom | np.array([name[-1:].isdigit() and not name.isdigit() for name in names])
    optional |= np.array([name.isdigit() for name in names]) & numeric & np.roll(numeric, 1)
    short = widths < named
    wrong = long | (short & ~optional[np.minimum(widths, named - 1)])
    for i in np.flatnonzero(wrong & short):  # or if their last value suits no later column
        suits = numeric[widths[i] - 1 : named] == is_number(grid.cells[rows[i], widths[i] - 1])
        wrong[i] = (not suits[0] or suits[1:].any()) and not mentions_a_summary(
            grid.cells[rows[i], 0]
        )
    if wrong.any():
        row = rows[np.argmax(wrong)]
        remedy = (
            "Put quotes around a value that contains the separator"
            if grid.widths[row] > expected
            else "Give every line a field for each column, empty if the value is missing"
        )
        more = f" (as do {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        separator = {"\t": "tab", " ": "space"}.get(grid.separator, grid.separator)
        raise DataError(
            f"Line {grid.lines[row]} ({excerpt(grid.cells[row], grid.separator)}) has "
            f"{plural(grid.widths[row], 'field')}{more}, but line {grid.lines[header]} has "
            f"{expected}. {remedy}, or give {option('skip_rows', int(grid.lines[row]))}. The file "
            f"was read with {option('separator', separator)}; change that, or give header_row "
            "(--header-row), if the table was misjudged."
        )
    if short.any():
        text = (
            f"{plural(short.sum(), 'line')} ended before the last column, first "
            f"{grid.place(rows[np.argmax(short)])}; the absent values counted as missing."
        )
        notes.append(info("missing", text))
    return names


def name_columns(table: Table, options: Options) -> None:
    """Drop the empty columns and exact copies, and give every other a name of its own."""
    alike: dict[str, list[tuple[int, Column]]] = {}
    kept = []
    for j, column in enumerate(table.columns, 1):
        if not column.name and column.numbers is None and not any(column.spellings):
            continue
        others = alike.setdefault(column.name, [])
        if column.name and others and _same(column, others[0][1]):
            text = f"An exact copy of column '{column.name}' was left out."
            others[0][1].notes.append(info("layout", text))
            continue
        others.append((j, column))
        kept.append(column)
    for name, namesakes in alike.items():
        if name and len(namesakes) == 1:
            continue
        for j, column in namesakes:
            column.name = f"{name} (column {j})" if name else f"column {j}"
            while column.name in alike:
                column.name += "'"
            if not name and column is not kept[0]:  # the row index that pandas and R write
                text = f"Column {j} has no name and is called '{column.name}'."
                column.notes.append(info("layout", text))
        if name and options.columns and options.uses(name):
            (i, one), (j, other) = namesakes[:2]
            raise DataError(
                f"Columns {i} and {j} are both named '{name}' and hold different values. Ask for "
                f"'{one.name}' or '{other.name}', or rename one of them in the file."
            )
        if name and options.columns:
            namesakes[0][1].name = (
                name if not options.uses(namesakes[0][1].name) else namesakes[0][1].name
            )
    table.columns = kept


def _same(one: Column, other: Column) -> bool:
    if one.numbers is not None and other.numbers is not None:
        return np.array_equal(one.numbers, other.numbers, equal_nan=True)
    return np.array_equal(one.codes, other.codes) and np.array_equal(one.spellings, other.spellings)
