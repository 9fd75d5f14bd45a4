"""Tell numbers, under either decimal mark, from words and from marks of a missing value."""

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]  # stripped strings; "" is an empty cell

MISSING = frozenset(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "\\n", "missing", "(blank)"}
    | {"k.a.", ".", "..", "?", "-", "--", "---", "\u2013", "\u2014"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}
)
DITTO = ['"', "''", "\u201d", "\u201e", "\u3003", '-"-', "ditto", "Ditto", "do."]
_SPACES = " \u00a0\u202f\u2009"
_APOSTROPHES = "'\u2019"
# The true minus sign, and full-width digits and signs.
_ASCII = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
# Among numbers on lines of their own, one whose point cannot be a mark between thousands.
PROVES_POINT = re.compile(r"\n(?![+-]?[1-9]\d{0,2}\.\d{3}\n)[+-]?\d*\.")


def other_mark(mark: str) -> str:
    return "." if mark == "," else ","


@cache
def _pattern(decimal: str, thousands: str | None) -> re.Pattern[str]:
    marks = other_mark(decimal) + _SPACES + _APOSTROPHES if thousands is None else thousands
    marks = marks.replace(" ", _SPACES).replace("'", _APOSTROPHES).replace(decimal, "")
    whole = r"\d+"
    if marks:
        group = f"[{re.escape(marks)}]"
        whole += rf"|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if "," in marks:
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # India's 12,34,567
    point = re.escape(decimal)
    return re.compile(
        rf"[+-]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?|inf|infinity)",
        re.ASCII | re.IGNORECASE,
    )


@cache
def _to_python(decimal: str) -> dict[int, int | None]:
    return str.maketrans(decimal, ".", other_mark(decimal) + _SPACES + _APOSTROPHES)


def rewrite(cell: str, decimal: str, thousands: str | None = None) -> str | None:
    """The number in Python's syntax with every digit kept, or None if the cell is no number."""
    if not cell.isascii():
        cell = cell.translate(_ASCII)
    if _pattern(decimal, thousands).fullmatch(cell):
        return cell.translate(_to_python(decimal))
    return None


def is_number(cell: str) -> bool:
    cell = without_percent(cell)
    return bool(rewrite(cell, ".") or rewrite(cell, ","))


def is_word(cell: str) -> bool:
    return bool(cell) and cell.lower() not in MISSING and not is_number(cell)


def without_percent(cell: str) -> str:
    return cell[:-1].rstrip() if cell.endswith(("%", "\uff05")) else cell


def plain_floats(cells: Cells) -> NDArray[np.float64] | None:
    """Convert cells if all are numbers in Python's syntax: the quick way through a clean file."""
    joined = "".join(cells)
    if not joined.isascii() or "_" in joined:
        return None
    try:
        values = cells.astype(np.float64)
    except ValueError:
        return None
    return None if np.isnan(values).any() else values
