"""Read one sheet of a workbook (.xlsx, .xls, .xlsb, .ods) as a grid of cells."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._text.errors import listing, plural
from .._text.notes import Note, info
from ._common import Grid, check_size, parsing, spell
from ._options import Options, choose

_CELL = re.compile(rb"<(?:\w+:)?c (?P<tag>[^>]*[^/])>(?P<body>.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f(?: [^>]*)?/?>([^<]*)")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")


def read_workbook(raw: bytes, options: Options, notes: list[Note]) -> Grid:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum, load_workbook

    with parsing("a workbook"):
        book, package = load_workbook(io.BytesIO(raw)), _Package(raw)
        about = {x.name: x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet}

        @cache
        def sheet(name: str) -> Any:
            package.check_extent(name)
            opened = book.get_sheet_by_name(name)
            check_size(opened.total_height, opened.total_width)
            return opened

        @cache
        def head(name: str) -> list[list[str]]:
            return [[spell(x) for x in row if x != ""] for row in sheet(name).to_python(nrows=300)]

        names = list(about)
        if options.sheet is None:
            names = [name for name in names if sheet(name).height] or names[:1]
        tests = [
            lambda name: any(map(options.are_among, head(name))),
            lambda name: sum(len(row) > 1 for row in head(name)) > 1,
            lambda name: about[name].visible == SheetVisibleEnum.Visible,
        ]
        name = choose("sheet", names, tests, options, notes)
        rows = sheet(name).to_python(skip_empty_area=False) or [[""]]
        flat, shape = [value for row in rows for value in row], (len(rows), -1)
        cells = np.array(list(map(spell, flat)), dtype=object).reshape(shape)
        stored = np.array([type(value) in (int, float) for value in flat]).reshape(shape)
        grid = Grid(cells, np.arange(1, len(rows) + 1), stored, "row")
        package.complete(grid, name, notes)
        _fill_merged(grid, sheet(name).merged_cell_ranges or [], notes)
        if options.as_is:
            grid.untrimmed = np.full(grid.cells.shape, "", dtype=object)
            texts = np.array([x if type(x) is str else "" for x in flat], dtype=object)
            grid.untrimmed[: len(rows), : len(rows[0])] = texts.reshape(shape)
        return grid


class _Package:
    """What calamine does not report, taken from the XML of an .xlsx workbook."""

    def __init__(self, raw: bytes) -> None:
        self.paths: dict[str, str] = {}  # of each sheet; none in the other formats
        self.zeros: dict[bytes, tuple[int, int]] = {}  # digits before and after a style's point
        if not raw.startswith(b"PK"):
            return
        self.archive = zipfile.ZipFile(io.BytesIO(raw))
        parts = {name.rpartition("/")[2]: name for name in self.archive.namelist()}
        if not {"workbook.xml", "workbook.xml.rels"} <= parts.keys():
            return

        def elements(part: str, path: str) -> list[Any]:
            text = self.archive.read(parts[part]) if part in parts else b"<none/>"
            return ElementTree.fromstring(text).findall(path)

        folder = posixpath.dirname(parts["workbook.xml"])
        targets = {x.get("Id"): x.get("Target") for x in elements("workbook.xml.rels", "*")}
        for entry in elements("workbook.xml", "{*}sheets/*"):
            link = next((value for name, value in entry.items() if name.endswith("}id")), None)
            path = posixpath.normpath(posixpath.join(folder, targets.get(link, ""))).lstrip("/")
            if path in self.archive.namelist():
                self.paths[entry.get("name")] = path
        calculation = elements("workbook.xml", "{*}calcPr")
        self.stale = any(x.get("fullCalcOnLoad") in ("1", "true") for x in calculation)
        formats = {"2": "0.00"} | {
            x.get("numFmtId"): x.get("formatCode") for x in elements("styles.xml", "{*}numFmts/*")
        }
        for index, style in enumerate(elements("styles.xml", "{*}cellXfs/*")):
            if zeros := re.fullmatch(r"(0+)\.?(0*)", formats.get(style.get("numFmtId")) or ""):
                self.zeros[b"%d" % index] = len(zeros[1]), len(zeros[2])

    def _xml(self, name: str) -> bytes:
        return self.archive.read(self.paths[name]) if name in self.paths else b""

    def check_extent(self, name: str) -> None:
        """Calamine fills the whole rectangle, so one far-off cell could exhaust the memory."""
        xml = self._xml(name)
        if re.search(rb' r="[A-Z]{2}', xml):
            addresses = re.findall(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml)
            columns = [_column(letters) for letters in {letters for letters, _ in addresses}]
            check_size(
                max((int(row) for _, row in addresses), default=0), max(columns, default=0) + 1
            )

    def complete(self, grid: Grid, name: str, notes: list[Note]) -> None:
        """Add errors, formulas without a value, and the zeros of formats such as 007 and 1.10."""
        xml = self._xml(name)
        if hidden := len(re.findall(rb'row [^>]*hidden="(?:1|true)"', xml)):
            text = f"The sheet has {plural(hidden, 'hidden row')}, read like any other."
            notes.append(info("layout", text))
        if not (self.zeros or b't="e"' in xml or _FORMULA.search(xml)):
            return
        shown: dict[tuple[int, int], str] = {}
        formulas: dict[tuple[int, int], tuple[str, bytes]] = {}
        styled: dict[tuple[int, str], tuple[int, int]] = {}
        for place, tag, body in _cells(xml):
            value = saved[1] if (saved := _VALUE.search(body)) else b""
            if tag.get(b"t") == b"e":
                shown[place] = value.decode()
            elif (formula := _FORMULA.search(body)) and tag.get(b"t") != b"str":
                formulas[place] = "=" + html.unescape(formula[1].decode()), value
            if value and tag.get(b"s") in self.zeros and tag.get(b"t", b"n") == b"n":
                styled.setdefault((place[1], grid.cells[place]), self.zeros[tag[b"s"]])
        # Some libraries store 0 for every formula, and ask Excel to calculate on opening.
        placeholders = self.stale and all(value == b"0" for _, value in formulas.values())
        waiting = {at: text for at, (text, value) in formulas.items() if placeholders or not value}

        far = np.max([grid.cells.shape, *(np.add(at, 1) for at in shown | waiting)], axis=0)
        check_size(*far)
        margins = [(0, more) for more in far - grid.cells.shape]
        grid.cells = np.pad(grid.cells, margins, constant_values="")
        grid.stored, grid.lines = np.pad(grid.stored, margins), np.arange(1, far[0] + 1)
        grid.uncalculated = np.zeros_like(grid.stored)
        for at, text in (shown | waiting).items():
            grid.cells[at], grid.stored[at], grid.uncalculated[at] = text, False, at in waiting
        for j in {j for j, _ in styled}:  # one value is one label, whichever cell has the format
            for i in np.flatnonzero(grid.stored[:, j]):
                if (zeros := styled.get((j, grid.cells[i, j]))) and "e" not in grid.cells[i, j]:
                    whole, point, fraction = grid.cells[i, j].partition(".")
                    fraction = point and point + fraction.ljust(zeros[1], "0")
                    grid.cells[i, j] = whole.zfill(zeros[0]) + fraction


def _column(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(reversed(letters))) - 1


def _cells(xml: bytes) -> Iterator[tuple[tuple[int, int], dict[bytes, bytes], bytes]]:
    for attributes, body in _CELL.findall(xml):
        tag = dict(re.findall(rb'(\w+)="([^"]*)"', attributes))
        if address := re.fullmatch(rb"([A-Z]+)(\d+)", tag.get(b"r", b"")):
            yield (int(address[2]) - 1, _column(address[1])), tag, body


def _fill_merged(grid: Grid, spans: list[Any], notes: list[Note]) -> None:
    """Give a label that is merged down several rows to each of them."""
    filled = []
    for (top, j), (bottom, right) in sorted(spans):
        if not any(grid.cells[top : top + 1, j : j + 1].flat):
            continue
        rows = top + np.flatnonzero((grid.cells[top : bottom + 1] != "").any(axis=1))
        if len(rows) > 1:
            grid.cells[rows, j], grid.stored[rows, j] = grid.cells[top, j], grid.stored[top, j]
            filled.append(f"{_letters(j)}{top + 1}:{_letters(right)}{bottom + 1}")
    if filled:
        text = f"Merged cells gave their value to each row they span: {listing(filled, 3)}."
        notes.append(info("layout", text))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)
