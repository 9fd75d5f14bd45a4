"""What one cell says: the vocabulary that files and DataFrames share.

Here, and nowhere else, are the rules for comparing names, for telling a number from a word under
either decimal mark, and for the spellings of a missing value.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[Any]  # stripped strings; "" is an empty cell

DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014"})
#: The usual spellings of a missing value, in lower case. They count as missing.
MISSING = DASHES.union(
    {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "\\n", "missing", "(blank)"},
    {"k.a.", ".", "..", "?"},
    {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"},
)
MAYBE_MISSING = MISSING | {"none"}
#: Words that may mean a missing value, but may also be a real answer.
NO_ANSWER = re.compile(
    r"\b(missing|refus\w+|declined|unk(nown)?|skip(ped)?|inap\w*|invalid|undetermined|omitted"
    r"|n/?[ak]|dk|no (answer|response|data|information|reply|value)|non-?response"
    r"|prefer not( to \w+)?|(do not|don.?t|does not|doesn.?t) (know|apply)|can.?t (choose|say)"
    r"|not (applicable|available|answered|asked|ascertained|assessed|done|known|measured|recorded"
    r"|reported|stated|in universe)|keine angabe|fehlend\w*|wei(ß|ss) nicht|verweigert"
    r"|manquante?|ne sait pas|sans réponse|no sabe|no contesta|perdidos?)\b",
    re.IGNORECASE,
)
#: The spellings of no (0) and yes (1).
ANSWERS = dict.fromkeys(["no", "n", "false", "f", "0"], 0)
ANSWERS |= dict.fromkeys(["yes", "y", "true", "t", "1"], 1)
DITTO = ['"', "''", "\u201d", "\u201e", "\u3003", '-"-', "ditto", "Ditto", "do."]
_SPACES = " \u00a0\u202f\u2009"
_APOSTROPHES = "'\u2019"
# The true minus sign, and full-width digits and signs.
_ASCII = {0x2212: "-"} | {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
# Among numbers on lines of their own, one whose point cannot be a mark between thousands.
PROVES_POINT = re.compile(r"\n(?![+-]?[1-9]\d{0,2}\.\d{3}\n)[+-]?\d*\.")
# Control characters, soft hyphens, joiners and marks of the direction of writing.
_UNPRINTED = re.compile("[\0-\x08\x0e-\x1b\x7f\xad\u200c-\u200f\u202a-\u202e\u2060-\u2069]")


def tidy(text: str) -> str:
    """Remove differences that no one can see: how accents are stored, and zero-width spaces."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))


def as_seen(label: str) -> str:
    """A label as the eye sees it: tidy, with single spaces and only characters that print."""
    return " ".join(tidy(label if label.isprintable() else _UNPRINTED.sub("", label)).split())


def words(name: object) -> str:
    """A name as words in lower case: "Row_Total " becomes "row total"."""
    return as_seen(str(name).replace("_", " ")).casefold()


def key(name: object) -> str:
    """What is compared when a user names a column: no letter case, spaces or underscores."""
    return words(name).replace(" ", "")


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


def to_number(cell: object) -> float:
    """The number that a cell spells, with a decimal point if that is possible; otherwise NaN."""
    return float(rewrite(str(cell), ".") or rewrite(str(cell), ",") or "nan")


def is_number(cell: str) -> bool:
    """Whether a cell is a number or a percentage, under either decimal mark."""
    cell = without_percent(cell)
    return bool(rewrite(cell, ".") or rewrite(cell, ","))


def is_word(cell: str) -> bool:
    return bool(cell) and cell.lower() not in MISSING and not is_number(cell)


def usual_missing(spellings: Sequence[str]) -> tuple[list[str], list[str], bool]:
    """Find the usual spellings of a missing value among a column's distinct cells.

    Returns those that count as missing, those that are kept because they look like the labels
    round them, and whether the other cells are mostly numbers.
    """
    usual = [cell for cell in spellings if cell.lower() in MAYBE_MISSING]
    if not usual:
        return [], [], False
    others = [cell for cell in spellings if cell.lower() not in MAYBE_MISSING]
    sample = others[:: len(others) // 1000 + 1]
    numeric = 2 * sum(map(is_number, sample)) > len(sample) or not others
    kept = [cell for cell in usual if _is_label(cell, others, numeric)]
    return [cell for cell in usual if cell not in kept], kept, numeric


def _is_label(cell: str, others: list[str], numeric: bool) -> bool:
    """Whether a usual spelling of a missing value looks like the labels round it."""
    if cell.lower() == "none":
        if numeric:  # among small counts or grades that have no 0, it may well mean zero
            return len(others) <= 10 and all(other.isdecimal() and other != "0" for other in others)
        return not all(other.lower() in ANSWERS for other in others)
    if cell in ("-", "--"):  # on a scale of -, + and ++
        return not numeric and any(other.startswith("+") for other in others)
    if cell in ("Na", "Nan"):  # sodium, or a name
        return not numeric and any(other.istitle() for other in others)
    return cell == "NA" and are_initials(others)


def are_initials(labels: Sequence[str]) -> bool:
    """Whether labels are like EU and US, beside which NA is North America and DK is Denmark."""
    capitals = all(re.fullmatch("[A-Z]{2,5}", label) for label in labels)
    return capitals and any(len(label) == 2 and label != "NO" for label in labels)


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
