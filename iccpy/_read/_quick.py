"""Read a long text file: find the layout from its ends, and let pandas' parser do the rest.

This is only a short cut. At an irregular line it gives up, and the file is read cell by cell.
"""

import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import compress
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._tables.cells import MISSING, Cells, is_number, tidy
from .._text.errors import listing, plural
from .._text.notes import Note, info
from . import _common
from ._common import Column, Indices, Mask, Table, check_size
from ._delimited import read_delimited
from ._layout import find_layout
from ._options import Options

_HEAD, _TAIL = 1000, 60  # more lines than the search for the layout examines at either end
_BLOCK = 2**21  # bytes parsed at a time
_WIDEST = 256  # bytes in a cell
_MANY = 20_000  # different whole numbers, beyond which they are not spelt out
_MIXER = np.uint64(0x9E3779B97F4A7C15)

Bytes = NDArray[np.bytes_]


class _Irregular(Exception):
    """The file needs more care."""


class _NotNumbers(Exception):
    """A column that was taken for numbers has to be read as cells."""


@dataclass
class _Field:
    """How one column is parsed."""

    name: str
    width: int
    mark: str  # set if it is parsed as numbers, with this decimal mark
    absent: set[str] = field(default_factory=set)  # the marks of a missing value met so far

    def learn(self, cells: Bytes) -> None:
        """Note the marks of a missing value. Other text means that these are not numbers."""
        numerals = b"0123456789+-eE " + self.mark.encode()
        odd = {x.decode() for x in cells.tolist() if x.translate(None, numerals) or len(x) < 4}
        odd = {cell for cell in odd if cell and not is_number(cell) or len(cell) > 3}
        if any(cell.lower() not in MISSING for cell in odd):
            self.mark = ""
            raise _NotNumbers
        self.absent = self.absent | odd


def read_quickly(file: IO[bytes], options: Options, notes: list[Note]) -> Table | None:
    """The table in a UTF-8 file, or None if the file is short or needs more care."""
    file.seek(0)
    blocks = iter(partial(file.read, _BLOCK), b"")
    n_lines = sum(np.count_nonzero(np.frombuffer(block, np.uint8) == 10) for block in blocks)
    if n_lines < _common.LONG:
        return None
    check_size(int(n_lines), 1)
    layout_notes: list[Note] = []
    try:
        table = _read(file, int(n_lines), options, layout_notes)
    except (_Irregular, ValueError):  # a DataError too: a full reading words it better
        return None
    notes += layout_notes
    return table


def _read(file: IO[bytes], n_lines: int, options: Options, notes: list[Note]) -> Table:
    """Find the layout from the first and last lines, then parse all the lines of data."""
    size = file.tell()
    file.seek(0)
    head = [file.readline() for _ in range(_HEAD)]
    file.seek(max(file.tell(), size - _BLOCK))
    tail = file.read().rsplit(b"\n", _TAIL + 1)[1:]
    ends = (b"".join(head) + b"\n".join(tail)).decode().replace("\r\n", "\n")
    if len(tail) <= _TAIL or "\r" in ends or "\0" in ends or "\x1a" in ends:
        raise _Irregular
    grid = read_delimited(tidy(ends), options)
    grid.lines[grid.lines > _HEAD] += n_lines - _TAIL - _HEAD
    names, rows = find_layout(grid, options, notes)
    first, last = (int(line) for line in grid.lines[rows[[0, -1]]])
    width = 0 if grid.widths is None else int(grid.widths[rows[0]])
    if last <= _HEAD or any(names[width:]) or not grid.separator.isascii():
        raise _Irregular
    check_size(last - first + 1, width)
    start = sum(map(len, head[: first - 1]))
    stop = size - sum(len(line) + 1 for line in tail[last - (n_lines - _TAIL) :])

    sparing = options.compact and options.are_among(names)
    fields = {}
    for j, name in enumerate(names[:width]):
        cells = grid.cells[rows, j]
        plan = _plan(name, cells, grid.separator, options)
        labels = not plan.mark and len(set(cells)) < 0.9 * len(cells) and plan.width < _WIDEST
        if labels or not sparing or options.uses(name) or options.fill_down:
            fields[j] = plan
    if len({x.mark for x in fields.values()} - {""}) > 1:
        raise _Irregular

    while True:
        with suppress(_NotNumbers):
            file.seek(start)
            parsed = list(
                _parse_all(file, stop, _Parser(fields, width, grid.separator, options.as_is))
            )
            break
    lines: Any = pd.RangeIndex(first, last + 1)
    if not all(filled.all() for filled, _ in parsed):
        lines = first + np.flatnonzero(np.concatenate([filled for filled, _ in parsed]))
    columns = [
        _finish(plan, [parts.pop(0) for _, parts in parsed if parts], options)
        for plan in fields.values()
    ]
    if all(x.name in x.spellings for x in columns):  # the names come again
        raise _Irregular
    return Table(columns, lines, "line", grid.separator)


def _plan(name: str, cells: Cells, separator: str, options: Options) -> _Field:
    """Parse as numbers only what cannot be labels, whose spelling (1.1 or 1.10) would be lost."""
    plan = _Field(name, 8 * (max(len(cell.encode()) for cell in cells) // 8 + 1), "")
    values = [cell for cell in cells if cell and cell.lower() not in MISSING]
    if options.keeps_text(name) or len(set(values)) < max(100, len(values) / 2):
        return plan
    for mark in {options.decimal} - {None} or {".", ","} - {separator}:
        plain = re.compile(rf"-?(?:0|[1-9]\d*)(?:[{mark}](\d+))?(?:[eE][+-]\d+)?")
        places = [len(x[1] or "") if (x := plain.fullmatch(cell)) else -1 for cell in values]
        proven = set(places) - {0, 3} or (3 in places and separator == ",")
        if min(places) >= 0 and proven and (options.compact or np.median(places) >= 4):
            plan.mark, plan.absent = str(mark), set(cells) - set(values) - {""}
    return plan


def _parse_all(file: IO[bytes], stop: int, parser: "_Parser") -> Iterator[tuple[Mask, list[Any]]]:
    """Parse whole lines up to the one that ends at ``stop``, two blocks at a time."""
    np.empty(4_000_000)  # freeing this tells glibc to reuse the blocks' memory, not to map it anew
    with ThreadPoolExecutor(2) as pool:
        waiting = []
        while (left := stop - file.tell()) > 0:
            block = file.read(min(_BLOCK, left)) + file.readline()
            waiting.append(pool.submit(parser.parse, block + b"\n" * (block[-1] != 10)))
            if len(waiting) > 2:
                yield waiting.pop(0).result()
        yield from (job.result() for job in waiting)


@dataclass
class _Parser:
    fields: dict[int, _Field]  # by position; the other columns are passed over
    width: int
    separator: str
    as_is: bool

    def parse(self, block: bytes) -> tuple[Mask, list[Any]]:
        """Which of a block's lines are not empty, and each field's cells on those."""
        mark = self.separator.encode()
        # pandas fills a short line in silence, so the separators are counted here.
        skeleton = block.translate(None, bytes(set(range(1, 256)) - {*mark, *b'"\n'}))
        if b'"' in skeleton:
            skeleton = re.sub(rb'"[^"\n]*"', b"", skeleton.replace(b'""', b""))
        n_lines, rest = divmod(len(skeleton), self.width)
        regular = not rest and skeleton == (mark * (self.width - 1) + b"\n") * n_lines
        regular &= mark != b" " or not (b"  " in block or b"\n " in block)
        columns = self._cells(block) if regular else []
        if not columns or _has_empty_row(columns):
            empty = re.compile(rb'[ \t\r"%s]*' % re.escape(mark)).fullmatch
            lines = block.split(b"\n")[:-1]
            filled = np.array([not empty(line) for line in lines])
            if not filled.all():
                block = b"".join(line + b"\n" for line in compress(lines, filled))
                return filled, self.parse(block)[1] if block else []
        if not columns or len(columns[0]) != n_lines:
            raise _Irregular
        parts = [x if x.dtype.kind == "f" else _compressed(x) for x in columns]
        return np.ones(n_lines, dtype=bool), parts

    def _cells(self, block: bytes) -> list[NDArray[Any]]:
        """Each field as floats, or as bytes of a width that cuts no cell short."""
        absent = {j: ["", *x.absent] for j, x in self.fields.items() if x.mark}
        types = {j: "f8" if j in absent else f"S{x.width}" for j, x in self.fields.items()}
        try:
            columns = self._read_csv(block, types, absent)
        except ValueError:
            for j in absent:
                self.fields[j].learn(self._read_csv(block, {j: "S64"}, {})[0])
            if all(self.fields[j].absent <= set(known) for j, known in absent.items()):
                raise
            return self._cells(block)
        for plan, cells in zip(self.fields.values(), columns, strict=True):
            size = cells.itemsize
            if cells.dtype.kind == "S" and cells.view(np.uint8)[size - 1 :: size].any():
                if size > _WIDEST:
                    raise _Irregular
                plan.width = 2 * size
                return self._cells(block)
        return columns

    def _read_csv(self, block: bytes, types: Any, absent: Any) -> list[NDArray[Any]]:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=self.separator,
            names=range(self.width),
            usecols=list(types),
            dtype=types,
            decimal=max(x.mark for x in self.fields.values()) or ".",
            na_values=absent,
            keep_default_na=False,
            skipinitialspace=not self.as_is,
            low_memory=False,
        )
        return [np.ascontiguousarray(frame[j].to_numpy(), dtype=types[j]) for j in types]


def _has_empty_row(columns: list[NDArray[Any]]) -> bool:
    empty = np.ones(len(columns[0]), dtype=bool)
    for x in columns:
        empty &= np.isnan(x) if x.dtype.kind == "f" else x.view(np.uint8)[:: x.itemsize] == 0
        if not empty.any():
            return False
    return True


def _compressed(cells: Bytes) -> tuple[Bytes, Indices | None]:
    """A block's cells without those that repeat the one above, and each row's place among them."""
    words = cells.view(np.uint64).reshape(len(cells), -1)
    while words.shape[1] > 1 and not words[:, -1].any():
        words = words[:, :-1]
    cells = cells.astype(f"S{8 * words.shape[1]}", copy=False)
    changes = np.append(True, reduce(np.logical_or, (x[1:] != x[:-1] for x in words.T)))
    if 2 * np.count_nonzero(changes) < len(cells):
        return cells[changes], np.cumsum(changes, dtype=np.int32) - 1
    few = len(set(cells[:1000].tolist())) < 500
    return _factorise(cells) if few else (cells, None)


def _factorise(cells: Bytes) -> tuple[Bytes, Indices]:
    """Number the distinct cells, comparing eight bytes at a time."""
    # pandas hashes whole numbers poorly unless their bits are mixed; an odd factor loses none.
    words = cells.view(np.uint64).reshape(len(cells), -1).T
    codes = pd.factorize(words[0] * _MIXER, size_hint=1024)[0]
    for word in words[1:]:
        inner, distinct = pd.factorize(word * _MIXER, size_hint=1024)
        codes = pd.factorize(codes * len(distinct) + inner, size_hint=1024)[0]
    examples = np.empty(codes.max() + 1, dtype=np.intp)
    examples[codes] = np.arange(len(cells))
    return cells[examples], codes.astype(np.int32)


def _finish(plan: _Field, parts: list[Any], options: Options) -> Column:
    """Join the parsed blocks of one field into a column."""
    name = plan.name
    if plan.mark:
        column = Column(name, numbers=(numbers := np.concatenate(parts)), mark=plan.mark)
        if plan.absent:
            count, marks = plural(np.isnan(numbers).sum(), "value"), listing(sorted(plan.absent))
            text = f"In column '{name}', {count}, empty or written as {marks}, counted as missing."
            column.notes.append(info("missing", text))
        if plan.mark == ",":
            column.notes.append(info("numbers", f"Column '{name}' was read with a decimal comma."))
        return column

    def by_row(values: list[Any]) -> Any:
        pairs = zip(values, parts, strict=True)
        return np.concatenate([x if places is None else x[places] for x, (_, places) in pairs])

    cells = np.concatenate([cells for cells, _ in parts])
    plain = (options.compact or not options.keeps_text(name)) and not options.missing_in(name)
    if plain and cells[0].isdigit() and len(_factorise(cells[: 5 * _MANY])[0]) > _MANY:
        with suppress(_NotNumbers):
            return Column(name, numbers=by_row([_whole_numbers(x) for x, _ in parts]))
    cells, codes = _factorise(cells)
    codes = by_row(np.split(codes, np.cumsum([len(x) for x, _ in parts])[:-1]))
    written = b"\n".join(cells.tolist()).decode()
    spellings = (text := tidy(written)).split("\n")
    altered = options.as_is and "\n".join(map(str.strip, spellings)) != written
    if altered or len(spellings) != len(cells):
        raise _Irregular
    if text.isascii() and not ("\t" in text or (" " in text and " \n" in text + "\n")):
        return Column(
            name, np.array(spellings, dtype=object), codes, np.zeros(len(cells), dtype=bool)
        )
    return Column.of(name, list(map(str.strip, spellings)), False, codes)


def _whole_numbers(cells: Bytes) -> NDArray[np.int64]:
    """The cells as numbers, provided that each is a whole number in its one plain spelling."""
    digits = np.ascontiguousarray(cells.view(np.uint8).reshape(len(cells), -1).T)
    padded = (digits[0] == 0) | ((digits[0] == ord("0")) & (digits[1] > 0))
    if cells.tobytes().translate(None, b"\0" + b"0123456789") or digits[15:].any() or padded.any():
        raise _NotNumbers
    numbers = np.zeros(len(cells), dtype=np.int64)
    for digit in digits[digits.any(axis=1)]:
        numbers *= np.where(digit, np.uint8(10), np.uint8(1))
        numbers += digit & 15
    return numbers
