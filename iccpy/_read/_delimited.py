"""Split text into rows and cells."""

import csv
import re
from typing import Any

import numpy as np

from .._tables.cells import is_number
from .._text.errors import DataError
from ._aligned import split_aligned
from ._common import Grid, check_size, excerpt
from ._options import Options

_SEPARATORS = "\t;|,"  # the comma last, since it is also a decimal mark and common in text
_RULE = re.compile(r"[ +|:]*[-=]{3}[-= +|:]*")  # drawn under the names, or round the table


def read_delimited(text: str, options: Options) -> Grid:
    if re.match(r'\s*(<(!doctype|html|table|\?xml)|\[\s*[\[{]|\{\s*")', text[:1000], re.IGNORECASE):
        raise DataError(
            "The file holds HTML, XML or JSON, not rows of separated values. "
            "Save the table as CSV or .xlsx."
        )
    check_size(text.count("\n"), 1)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)  # Excel's convention
    if declared:
        lines[0] = ""
    if options.header_row:  # what stands above need not be valid CSV
        above = min(options.header_row - 1, len(lines))
        lines[:above] = [""] * above
    separator = options.separator or (declared[1] if declared else _find_separator(lines))
    if separator in " |" and ("---" in text or "===" in text):
        lines = ["" if _RULE.fullmatch(line) else line for line in lines]
    check_size(len(lines) - 1 + (text.count(separator) if separator != " " else 0), 1)
    if separator == " " and (records := split_aligned(lines)):
        flat = [cell for record in records for cell in record]
        widths, starts = np.array(list(map(len, records))), np.arange(1, len(lines) + 1)
    else:
        # A quotation mark after a space opens a value only if the space is skipped.
        skip_spaces = not options.as_is or separator == " " or f'{separator} "' in text
        if separator == " ":
            lines = [line.replace("\t", " ").strip() for line in lines]
        flat, widths, starts = _split(lines, separator, skip_spaces)

    width = int(widths.max(initial=0))
    check_size(len(widths), width)
    cells = np.full((len(widths), width), "", dtype=object)
    grid = Grid(cells, starts, np.broadcast_to(False, cells.shape), "line", separator, widths)
    written = np.arange(width) < widths[:, None]
    if options.as_is:
        cells[written] = np.array(flat, dtype=object)
        grid.untrimmed = cells.copy()
    cells[written] = np.array(list(map(str.strip, flat)), dtype=object)
    return grid


def _find_separator(lines: list[str]) -> str:
    """The mark that most lines hold, or a space if the columns are lined up with spaces."""
    head = re.sub(r'"[^"]*"', "x", "\n".join(lines[:1000]))
    sample = [line for line in head.split("\n") if line.strip() and not line.startswith("# ")]
    lines_with = {
        mark: {i for i, line in enumerate(sample) if mark in line} for mark in _SEPARATORS
    }
    most = max(map(len, lines_with.values()))
    decimals = not re.search(r"[\t;|]|(?<!\d),|,(?!\d)", head)  # any comma may be a decimal mark
    if most <= len(sample) / 2 or (
        decimals and (0 not in lines_with[","] or "  " in sample[0].strip())
    ):
        words = [len(line.split()) for line in sample]
        row_names = len(words) > 2 and set(words[1:]) == {words[0] + 1}  # as R writes them
        if min(words, default=0) > 1 and (len(set(words)) == 1 or row_names):
            return " "
        spaced = sum(
            "  " in line or (" " in line and is_number(line.split()[-1])) for line in sample
        )
        if spaced > len(sample) / 2 and (most <= len(sample) / 2 or "  " in sample[0]):
            return " "
    for mark, rows in lines_with.items():
        # A mark that belongs to the values is absent from the header, which has the true one.
        if len(rows) > most / 2 and not any(
            other >= rows | {min(rows) - 1} for other in lines_with.values()
        ):
            return mark
    return ","


def _split(
    lines: list[str], separator: str, skip_spaces: bool
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return all the fields, how many each record has, and the line on which each starts."""
    flat: list[str] = []
    widths: list[int] = []
    ends = [0]
    style: dict[str, Any] = {"delimiter": separator, "skipinitialspace": skip_spaces}
    reader = csv.reader((line + "\n" for line in lines), **style)
    try:
        for record in reader:
            flat += record
            widths.append(len(record))
            ends.append(reader.line_num)
    except csv.Error as error:
        if "limit" in str(error) and reader.line_num == ends[-1] + 1:
            raise DataError(
                f"Line {reader.line_num} has a value of more than {csv.field_size_limit():,} "
                "characters. Shorten it, or save the table without that column."
            ) from None
        raise _open_quote(lines, ends[-1]) from None

    # A stray quote makes the rows after it vanish into one cell; a second makes that valid CSV.
    for row in np.flatnonzero(np.diff(ends) > 1):
        span = lines[ends[row] : ends[row + 1]]
        try:
            next(csv.reader((line + "\n" for line in span), strict=True, **style))
        except csv.Error:
            raise _open_quote(lines, ends[row]) from None
        if all(
            len(part) >= widths[row] > 1 and any(is_number(cell.strip('" ')) for cell in part)
            for part in (line.split(separator) for line in span)
        ):
            raise _open_quote(lines, ends[row])
    return flat, np.array(widths, dtype=np.intp), np.array(ends[:-1], dtype=np.intp) + 1


def _open_quote(lines: list[str], index: int) -> DataError:
    return DataError(
        f"Line {index + 1} ({excerpt([lines[index]])}) opens a quotation mark that does not close "
        'at the end of the value. Close or remove it; a quote within a quoted value is written "".'
    )
