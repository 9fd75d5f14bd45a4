"""What the stages of reading hand to one another, and the limits that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._tables.cells import Cells, tidy
from .._text.errors import DataError
from .._text.labels import quoted_start
from .._text.notes import Note

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 20_000
LONG = 5000  # rows from which a text file is left to the compiled parser

Mask = NDArray[np.bool_]
Indices = NDArray[Any]
Floats = NDArray[np.float64]


@dataclass
class Grid:
    """Every cell of a text file or a sheet, before anything is known of its layout."""

    cells: Cells
    lines: Indices  # where each row starts in the file, from 1
    stored: Mask  # cells that the file stores as numbers, so that their point is a decimal point
    unit: str  # what the user's editor calls a row: "line" or "row"
    separator: str = ""
    widths: Indices | None = None  # how many fields each line of a text file has
    uncalculated: Mask | None = None  # formulas without a value
    untrimmed: Cells | None = None  # with as_is: the cells with the spaces round them

    def place(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.lines[row]}"


@dataclass
class Column:
    """The cells under one name, held as their distinct spellings so that each is examined once.

    A column that is known to hold numbers has ``numbers`` in place of spellings and codes.
    """

    name: str
    spellings: Cells = field(default_factory=lambda: np.empty(0, dtype=object))
    codes: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # -1 if missing
    stored: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))  # for each spelling
    numbers: NDArray[Any] | None = None
    notes: list[Note] = field(default_factory=list)
    label_notes: list[Note] = field(default_factory=list)  # matter only if it labels clusters
    uncalculated: Indices | None = None  # the lines of its formulas without a value
    levels: list[str] | None = None  # set if the file defines the spellings as labels
    order: str = ""  # of the levels: "declared", "assumed" or none
    mark: str = ""  # the decimal mark with which ``numbers`` were written
    floats: Floats | None = None  # set while every spelling is plainly a number
    readings: dict[str, Cells] | None = None  # each spelling under each decimal mark, or None
    percent: Mask | None = None  # the spellings that had a per cent sign

    @classmethod
    def of(cls, name: str, cells: Any, stored: Mask | bool = False, codes: Any = None) -> Self:
        """From every row's cell or, with ``codes``, from the cells that they point to."""
        own, spellings = pd.factorize(np.asarray(cells, dtype=object))
        kinds = np.zeros(len(spellings), dtype=bool)
        if np.any(stored):  # a stored 1.234 and a typed '1.234' may be different numbers
            own, pairs = pd.factorize(2 * own + stored)
            spellings, kinds = spellings[pairs // 2], pairs % 2 == 1
        if codes is not None:
            same = len(spellings) == len(own) and codes.min(initial=0) >= 0
            own = codes if same else own.astype(np.int32)[codes]
        return cls(name, spellings, own, kinds)

    def rows(self) -> Indices:
        """How many rows have each spelling."""
        return np.bincount(self.codes + 1, minlength=len(self.spellings) + 1)[1:]

    def cell(self, row: int) -> str:
        if self.numbers is None:
            return str(self.spellings[self.codes[row]]) if self.codes[row] >= 0 else ""
        return "" if np.isnan(self.numbers[row]) else spell(self.numbers[row])

    def remove(self, gone: Mask) -> None:
        """Make these spellings missing."""
        if gone.any():
            renamed = np.append(np.where(gone, -1, np.cumsum(~gone) - 1), -1)
            self.codes = renamed.astype(np.int32)[self.codes]
            self.spellings, self.stored = self.spellings[~gone], self.stored[~gone]


@dataclass
class Table:
    """Columns of equal length, and where each of their rows is in the file."""

    columns: list[Column]
    lines: Any  # an array, or a RangeIndex
    unit: str = "row"
    separator: str = ""

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def quote(self, row: int) -> str:
        return f"{self.place(row)} ({excerpt(column.cell(row) for column in self.columns[:50])})"

    def drop(self, rows: Any) -> None:
        if not len(rows):
            return
        kept: Any = np.ones(len(self.lines), dtype=bool)
        kept[rows] = False
        if kept[: (end := np.count_nonzero(kept))].all():
            kept = slice(end)  # no copy of a long table for the sake of its last row
        self.lines = self.lines[kept]
        for column in self.columns:
            if column.numbers is None:
                column.codes = column.codes[kept]
                column.remove(column.rows() == 0)
            else:
                column.numbers = column.numbers[kept]


def spell(value: Any) -> str:
    """Write a stored value as text, a number in the fewest digits that identify it."""
    if type(value) is str:
        return tidy(value).strip()
    if isinstance(value, float | np.floating):
        return str(int(value) if value.is_integer() and abs(float(value)) < 1e21 else value)
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if hasattr(value, "isoformat"):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    return "" if value is None else tidy(str(value)).strip()


def excerpt(cells: Iterable[str], joiner: str = ", ") -> str:
    """Quote the start of a row."""
    text = joiner.join(cell for cell in cells if cell).replace("\n", " ")
    return quoted_start(text)


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        raise DataError(
            f"The table is beyond the limits of {MAX_CELLS:,} cells and {MAX_COLUMNS:,} columns. "
            "Save a copy with only the columns that you need."
        )


def check_bytes(size: int, what: str = "The file, once unpacked,") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{what} is larger than {MAX_BYTES // 10**6} MB, which is the limit. Save a copy "
            "with only the columns that you need, or load it with pandas and pass the DataFrame."
        )


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Call another library's parser, which can fail anywhere in a damaged file."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a parser written in Rust is not an Exception
        raise DataError(
            f"The file cannot be read as {kind} ({str(error)[:200] or type(error).__name__}). "
            "Save it again, without a password, or export the table as CSV."
        ) from error
