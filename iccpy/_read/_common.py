"""What the stages of reading hand to one another, and the wording that they share."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000

Cells = NDArray[np.object_]  # stripped strings; "" is an empty cell
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Options:
    """The checked arguments of ``read_table``. Column names are held as ``key`` gives them."""

    encoding: str | None
    separator: str | None
    decimal: str | None
    thousands: str | None
    header_row: int | None
    sheet: str | int | None
    missing: frozenset[str]
    text: frozenset[str]
    columns: frozenset[str]

    def uses(self, name: str) -> bool:
        return not self.columns or key(name) in self.columns

    def keeps_text(self, name: str) -> bool:
        return key(name) in self.text

    def are_among(self, names: Iterable[str]) -> bool:
        """Whether columns were asked for, and ``names`` holds them all."""
        return bool(self.columns) and self.columns <= set(map(key, names))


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

    def place(self, row: int | np.integer) -> str:
        return f"{self.unit} {self.lines[row]}"


@dataclass
class Column:
    """The cells under one name, before anything is known of their type."""

    name: str
    cells: Cells
    stored: Mask
    lines: Indices
    unit: str
    notes: list[str] = field(default_factory=list)


def key(name: object) -> str:
    """Reduce a name to what is compared: no letter case, no spaces."""
    return "".join(tidy(str(name)).casefold().split())


def tidy(text: str) -> str:
    """Remove differences that no one can see: how accents are stored, and zero-width spaces."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))


def spell(value: Any) -> str:
    """Write a stored value as text, a number in the fewest digits that identify it."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating) and value.is_integer() and abs(value) < 1e21:
        return str(int(value))
    if hasattr(value, "isoformat"):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else tidy(str(value)).strip()


def option(name: str, value: str | int) -> str:
    """Spell an option for Python and for the command line."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, int):
        return f"{name}={value} ({flag} {value})"
    plain = value and all(letter.isalnum() or letter in ".,-_/" for letter in value)
    joiner = "=" if value.startswith("-") else " "
    return f'{name}="{value}" ({flag}{joiner}{value if plain else repr(value)})'


def count(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def excerpt(cells: Iterable[str], joiner: str = ", ") -> str:
    """Quote the start of a row."""
    text = joiner.join(cell for cell in cells if cell).replace("\n", " ")
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DataError(
            f"The table has more than {MAX_CELLS:,} cells, which is the limit. "
            "Save a copy with only the columns that you need."
        )


def pad(flat: list[Any], widths: Indices, fill: Any, dtype: type) -> NDArray[Any]:
    """Arrange the cells of rows of these widths as a rectangle."""
    width = int(widths.max(initial=0))
    check_cells(len(widths) * width)
    values = np.array(flat, dtype=dtype)
    if len(flat) == len(widths) * width:
        return values.reshape(len(widths), width)
    rectangle = np.full((len(widths), width), fill, dtype=dtype)
    rectangle[np.arange(width) < widths[:, None]] = values
    return rectangle
