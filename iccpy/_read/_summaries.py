"""Leave out the rows of a file that are proved summaries, and say so; point out doubtful ones."""

import numpy as np

from .._tables.cells import Cells, is_number, is_word, other_mark, plain_floats, rewrite
from .._tables.lines import line_spans
from .._tables.measurements import split
from .._tables.summary_fit import SAMPLE, NumberColumn
from .._tables.summary_rows import LabelColumn, Search, Verdict
from .._text.errors import DataError, plural
from .._text.notes import Note, caution, info
from ._common import Column, Table
from ._options import Options, within

MOST_COLUMNS = 30  # that are searched, besides those in use
MOST_LABEL_COLUMNS = 4
MOST_SEARCHES = 8  # each finds one kind: subtotals, then the total, and so on


def remove_summaries(table: Table, options: Options, notes: list[Note]) -> int:
    """Drop the summary rows from the table, and return their number."""
    left_out: dict[int, str] = {}  # by line
    doubts: dict[int, str] = {}
    for _ in range(MOST_SEARCHES):
        verdict = _search(table, options)
        doubts |= {table.lines[row]: reason for row, reason in verdict.doubtful.items()}
        if not verdict.proved:
            break
        first = table.quote(verdict.proved[0])
        left_out |= {table.lines[row]: first for row in verdict.proved}
        table.drop(verdict.proved)
    if lines := sorted(doubts.keys() - left_out.keys()):
        place = table.quote(int(table.lines.searchsorted(lines[0])))
        more = f" (like {len(lines) - 1:,} more)" if len(lines) > 1 else ""
        fault = f"{place[0].upper()}{place[1:]} {doubts[lines[0]]}{more}."
        remedy = (
            f"If it is a summary, give {_rows_option('skip_rows', lines)}; if it is data, "
            f"{_rows_option('keep_rows', lines)}."
        )
        if verdict.ruinous:
            raise DataError(f"{fault} {remedy}")
        notes.append(caution("summary-row", f"{fault} It was kept. {remedy}"))
    if lines := sorted(left_out):
        text = (
            f"Skipped {plural(len(lines), table.unit)} of totals or other summaries, whose numbers "
            f"follow from the other rows, starting with {left_out[lines[0]]}. If that is data, "
            f"give {_rows_option('keep_rows', lines)}."
        )
        notes.append(info("summary-row", text))
    return len(left_out)


def _rows_option(name: str, lines: list[int]) -> str:
    """Spell an option that takes lines, for Python and for the command."""
    spans = line_spans(lines)
    if len(spans) > 12:
        spans = ["all"] if name == "keep_rows" else spans[:40] + ["..."] * (len(spans) > 40)
    typed = " ".join(spans)
    return (
        f"{name}={typed if typed.isdigit() else repr(typed)} (--{name.replace('_', '-')} {typed})"
    )


def _search(table: Table, options: Options) -> Verdict:
    """A total may or may not count the codes that the user calls missing, so both are tried."""
    used = [column for column in table.columns if options.columns and options.uses(column.name)]
    columns = {id(column): column for column in table.columns[:MOST_COLUMNS] + used}.values()
    mark = options.decimal or ("," if table.separator == ";" else ".")
    numbers, without_codes, labels = [], [], []
    for column in columns:
        is_label = options.keeps_text(column.name) or bool(column.levels)
        if column.numbers is not None:
            read = NumberColumn(column.numbers)
        else:
            cells = column.spellings[np.r_[column.codes[:SAMPLE], column.codes[-10:]]].tolist()
            words = {cell for cell in set(cells) if is_word(cell)}
            if not is_label and _are_measurements(words):
                words = set()
            n_words, n_blank = sum(cell in words for cell in cells), cells.count("")
            worded = 2 * n_words > len(cells) - n_blank
            remarks = n_blank > 0.4 * len(cells)
            leading = column is table.columns[0] and (words or n_blank or _counts_up(cells))
            if is_label or leading or (words and not remarks):
                labels.append(LabelColumn(column.codes, column.spellings, worded))
            if is_label or (worded and not is_number(cells[-1])):
                continue
            read = _as_numbers(column, mark, worded)
        codes = [float(x) for code in options.missing_in(column.name) if (x := rewrite(code, "."))]
        values = (
            np.where(np.isin(read.values, codes), np.nan, read.values) if codes else read.values
        )
        numbers.append(read)
        without_codes.append(NumberColumn(values, read.codes, read.spellings))

    exempt = np.flatnonzero(within(options.keep_rows, table.lines) if options.keep_rows else [])
    about = labels[:MOST_LABEL_COLUMNS], table.lines, exempt
    verdict = Search(len(table.lines), without_codes, *about).run()
    if options.missing and not verdict.proved:
        with_codes = Search(len(table.lines), numbers, *about).run()
        return with_codes if with_codes.proved else verdict
    return verdict


def _are_measurements(words: set[str]) -> bool:
    """Whether these cells are all numbers with one and the same unit, such as "172 cm"."""
    forms = {split(word)[1] for word in words}
    return len(forms) == 1 and "" not in forms


def _counts_up(cells: list[str]) -> bool:
    """Whether a column starts with whole numbers in order, as numbered rows or clusters do."""
    start = [(len(cell), cell) for cell in cells[: min(SAMPLE, len(cells) // 2)]]
    return "".join(cells).isdecimal() and start == sorted(start)


def _as_numbers(column: Column, mark: str, worded: bool) -> NumberColumn:
    """The numbers in a column, whatever stray text it has.

    A cell such as "172 cm" or "50.2 (8.8)" gives its first number. In a column of words each word
    counts as 1, so that a count beneath them is their sum.
    """
    spellings: Cells = np.where(column.spellings == "", "inf", column.spellings)
    values = plain_floats(spellings) if mark == "." else None
    if values is None:
        cells = [cell if worded else split(cell)[0] or cell for cell in column.spellings]
        readings = ([rewrite(cell, x) or "" for cell in cells] for x in (mark, other_mark(mark)))
        best = np.array(max(readings, key=lambda reading: sum(map(bool, reading))), dtype=object)
        spellings = np.where(column.stored, cells, best)
        absent = np.where(worded & (column.spellings != ""), "1", "nan")
        values = np.where(spellings == "", absent, spellings).astype(float)
    return NumberColumn(np.where(np.isinf(values), np.nan, values), column.codes, spellings)
