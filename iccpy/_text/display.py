"""A result's description as text for a terminal, and as HTML for a notebook.

Both have one order: the cautions, the headline, what it means, the facts, the tables, the notes.
"""

import html
import textwrap
from collections.abc import Iterable, Iterator

import pandas as pd

from .description import Description, Table
from .labels import visible
from .notes import Note, by_severity

_WIDTH = 100  # of a terminal's paragraphs
_FACT_WIDTH = 14  # of a fact's name
_CAUTION_STYLE = "padding: 0.4em 0.8em; border-left: 4px solid #d55e00; background: #d55e001a"


def as_text(title: str, table: pd.DataFrame | None, notes: Iterable[Note]) -> str:
    """A small answer, such as an interval or a plan, between its cautions and its other notes."""
    cautions, others = by_severity(notes)
    rows = [] if table is None else [table.to_string(float_format="{:z.4f}".format)]
    lines = [*(f"CAUTION: {x}" for x in cautions), title, *rows, *(f"Note: {x}" for x in others)]
    return "\n".join(lines)


def _table_lines(table: Table) -> Iterator[str]:
    rows = [[visible(cell) for cell in row] for row in (table.head, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            cell.ljust(width) if place < table.words else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        yield "  ".join(cells).rstrip()
    yield from textwrap.wrap(table.caption, _WIDTH)


def to_text(description: Description) -> str:
    """The description for a terminal. Notes are never wrapped, so that each is one line."""
    cautions, others = by_severity(description.notes)
    blocks = [
        *([f"CAUTION: {note}"] for note in cautions),
        [description.headline],
        *(textwrap.wrap(visible(paragraph), _WIDTH) for paragraph in description.summary),
        [f"{name:<{_FACT_WIDTH}} {fact}" for name, fact in description.facts],
        *(list(_table_lines(table)) for table in description.tables if table.brief),
        [f"Note: {note}" for note in others],
    ]
    return "\n\n".join("\n".join(map(visible, lines)) for lines in blocks if lines)


def _escaped(text: str) -> str:
    """Text as HTML, with its dollar signs and backslashes kept from MathJax's sight."""
    markup = html.escape(visible(text))
    return markup.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _table_html(table: Table) -> str:
    def row_html(cells: Iterable[str], tag: str, weight: str) -> str:
        markup = "".join(
            f'<{tag} style="text-align: {"left" if place < table.words else "right"}; '
            f'padding: 0.25em 0.6em; font-weight: {weight}">{_escaped(cell)}</{tag}>'
            for place, cell in enumerate(cells)
        )
        return f"<tr>{markup}</tr>"

    head = f"<thead>{row_html(table.head, 'th', 'bold')}</thead>" if table.head else ""
    body = "".join(
        row_html(cells, "td", "bold" if place == table.marked else "normal")
        for place, cells in enumerate(table.rows)
    )
    caption = f"<p>{_escaped(table.caption)}</p>" if table.caption else ""
    # JupyterLab would centre the table, and give all its columns one width.
    style = "margin: 1em 0; table-layout: auto"
    return f'<table class="dataframe" style="{style}">{head}<tbody>{body}</tbody></table>{caption}'


def to_html(description: Description) -> str:
    """The description for a notebook."""
    cautions, others = by_severity(description.notes)
    tables = [Table("facts", "", (), description.facts, words=2), *description.tables]
    items = "".join(f"<li>{_escaped(note)}</li>" for note in others)
    parts = [
        *(
            f'<p style="{_CAUTION_STYLE}"><strong>Caution.</strong> {_escaped(note)}</p>'
            for note in cautions
        ),
        f"<p><strong>{_escaped(description.headline)}</strong></p>",
        *(f"<p>{_escaped(paragraph)}</p>" for paragraph in description.summary),
        *(_table_html(table) for table in tables if table.brief and table.rows),
        f"<ul>{items}</ul>" if items else "",
    ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def frame_table(key: str, frame: pd.DataFrame) -> Table:
    """A DataFrame as a table, with its index as the first column and floats to four decimals."""
    rows = [
        [str(label), *(f"{cell:z.4f}" if isinstance(cell, float) else str(cell) for cell in cells)]
        for label, *cells in frame.itertuples()
    ]
    return Table(key, "", ["", *map(str, frame.columns)], rows)


class Displayed:
    """Something that shows itself, in a terminal and in a notebook, by its description."""

    def _description(self) -> Description:
        raise NotImplementedError

    def __repr__(self) -> str:
        return to_text(self._description())

    def _repr_html_(self) -> str:
        return to_html(self._description())
