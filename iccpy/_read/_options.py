"""The arguments of ``read_table``: how they are checked, consulted and named in messages."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._tables.cells import key, other_mark
from .._text.errors import DataError, check_choice, listing, suggest
from .._text.notes import Note, info
from ._common import Mask, spell

_SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

Spans = tuple[tuple[int, float], ...]  # first and last line of each


@dataclass(frozen=True)
class Options:
    """The checked arguments. Column names are held as ``key`` gives them."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    header: bool | None = None
    sheet: str | int | None = None
    missing: frozenset[str] = frozenset()
    text: frozenset[str] = frozenset()
    columns: frozenset[str] = frozenset()
    fill_down: tuple[str, ...] = ()
    keep_rows: Spans = ()
    skip_rows: Spans = ()
    compact: bool = False
    as_is: bool = False

    def uses(self, name: str) -> bool:
        return not self.columns or key(name) in self.columns

    def keeps_text(self, name: str) -> bool:
        return key(name) in self.text

    def are_among(self, names: Iterable[str]) -> bool:
        """Whether columns were asked for, and ``names`` holds them all."""
        return bool(self.columns) and self.columns <= set(map(key, names))

    def own_missing(self, name: str) -> set[str]:
        """The spellings of a missing value that were given for this column alone."""
        pairs = (entry.rpartition("=") for entry in self.missing)
        return {code.strip() for owner, _, code in pairs if owner and key(owner) == key(name)}

    def missing_in(self, name: str) -> set[str]:
        return self.own_missing(name) | self.missing


def within(spans: Spans, lines: Any) -> Mask:
    inside = np.zeros(np.shape(lines), dtype=bool)
    for first, last in spans:
        inside |= (lines >= first) & (lines <= last)
    return inside


def option(name: str, value: str | int) -> str:
    """Spell an option for Python and for the command line."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, int):
        return f"{name}={value} ({flag} {value})"
    plain = value and all(letter.isalnum() or letter in ".,-_/=" for letter in value)
    quoted = f'"{value}"'  # the one form that every shell takes
    joiner = "=" if value.startswith("-") else " "
    return f'{name}="{value}" ({flag}{joiner}{value if plain else quoted})'


def choose(
    noun: str,
    names: list[str],
    tests: list[Callable[[str], bool]],
    options: Options,
    notes: list[Note],
) -> str:
    """Pick the part of a file that ``sheet`` names or, failing that, that the tests single out."""
    if not names:
        raise DataError("The file holds no table. Check that the table was saved to it.")
    if options.sheet is not None:
        wanted = str(options.sheet)
        by_number = {str(number): name for number, name in enumerate(names, 1)}
        by_name = {key(name): name for name in names}
        name = wanted if wanted in names else by_name.get(key(wanted), by_number.get(wanted))
        if isinstance(options.sheet, int):
            name = by_number.get(wanted, name)
        if name is not None:
            return name
        if noun != "file" or len(names) > 1:  # else it may name a sheet of the one packed file
            raise DataError(
                f"There is no {noun} '{wanted}'. The {noun}s, counted from 1, are "
                f"{listing(names)}.{suggest(wanted, names)}"
            )
    left = names
    for test in tests:
        left = (list(filter(test, left)) or left) if len(left) > 1 else left
    if len(left) > 1:
        raise DataError(
            f"There are several {noun}s that could hold the table: {listing(left)}. "
            f"Choose one, as in {option('sheet', left[0])}."
        )
    if others := [name for name in names if name != left[0]]:
        notes.append(info("layout", f"Read {noun} '{left[0]}', and not {listing(others)}."))
    return left[0]


def check_options(**given: Any) -> Options:
    decimal, thousands = _marks(given["decimal"], given["thousands"])
    row, header, missing = given["header_row"], given["header"], given["missing"]
    if row is not None and (isinstance(row, bool) or not isinstance(row, Integral) or row < 1):
        raise ValueError(
            f"header_row must be a whole number, counting from 1; got {row!r}. "
            "For a table without names, give header=False (--no-header)."
        )
    if not isinstance(header, bool | None) or (header is False and row):
        raise ValueError(
            f"header must be True, False or None, and not False beside header_row; got {header!r}."
        )
    if not isinstance(given["as_is"], bool | np.bool_):
        raise ValueError(f"as_is must be True or False; got {given['as_is']!r}.")
    if isinstance(missing, Mapping):
        missing = [f"{name}={spell(x)}" for name in missing for x in _as_list(missing[name])]
    return Options(
        encoding=_encoding(given["encoding"]),
        separator=_separator(given["separator"]),
        decimal=decimal,
        thousands=thousands,
        header_row=None if row is None else int(row),
        header=True if row else header,
        sheet=given["sheet"],
        missing=frozenset(map(spell, _as_list(missing))),
        text=frozenset(map(key, _as_list(given["text"]))),
        columns=frozenset(map(key, _as_list(given["columns"]))),
        fill_down=tuple(map(str, _as_list(given["fill_down"]))),
        keep_rows=_spans("keep_rows", "all" if given["as_is"] else given["keep_rows"]),
        skip_rows=_spans("skip_rows", given["skip_rows"]),
        compact=given["compact"],
        as_is=bool(given["as_is"]),
    )


def _as_list(value: object) -> list[object]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [item for item in value if item is not None]
    return [] if value is None else [value]


def _spans(name: str, given: object) -> Spans:
    spans: list[tuple[int, float]] = []
    for item in " ".join(map(spell, _as_list(given))).replace(",", " ").split():
        if name == "keep_rows" and item.lower() == "all":
            return ((1, np.inf),)
        span = re.fullmatch(r"([1-9]\d{0,15})(?:-([1-9]\d{0,15}))?", item)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(
                f"{name} takes the file's line numbers, counting from 1, or ranges such as "
                f"'20-22'; got {item!r}."
            )
        spans.append((int(span[1]), int(span[2] or span[1])))
    return tuple(spans)


def _encoding(encoding: str | None) -> str | None:
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError):
            raise ValueError(
                f"encoding must name a text encoding, such as 'cp1252'; got {encoding!r}."
            ) from None
    return encoding


def _separator(separator: str | None) -> str | None:
    if separator is None:
        return None
    mark = _SPELT_OUT.get(str(separator).lower(), str(separator))
    if len(mark) != 1 or mark in '"\r\n':
        raise ValueError(f"separator must be one character, 'tab' or 'space'; got {separator!r}.")
    return mark


def _marks(decimal: str | None, thousands: str | None) -> tuple[str | None, str | None]:
    if decimal is not None:
        check_choice("decimal", decimal, [".", ","])
    if thousands is not None:
        thousands = _SPELT_OUT.get(thousands, thousands)
        check_choice("thousands", thousands, [",", ".", " ", "'", ""])
        if thousands == decimal:
            raise ValueError(f"decimal and thousands must differ; both are {decimal!r}.")
        if thousands in (".", ","):
            decimal = other_mark(thousands)
    return decimal, thousands
