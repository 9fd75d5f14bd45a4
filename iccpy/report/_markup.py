"""Pieces of a report. A plain string is always text; only ``tag`` and ``Prose`` make markup.

Every piece has ``markup``, for the page, and ``outputs``, for a notebook's cell.
"""

import html
import inspect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

from .._text.description import Table
from .._text.labels import visible
from .._text.notes import by_severity

_INLINE = ("a", "code", "em", "span", "strong", "td", "th")

#: What a cell displays: the data under each MIME type, and the metadata.
Output = tuple[dict[str, Any], dict[str, Any]]


class Piece(Protocol):
    @property
    def markup(self) -> str: ...

    @property
    def outputs(self) -> list[Output]: ...


#: A section of a report yields its pieces in order. None stands for a piece that does not apply.
Section = Iterator[Piece | None]


@dataclass(frozen=True)
class Html:
    """Markup, and the same words as plain text."""

    markup: str
    text: str

    @property
    def outputs(self) -> list[Output]:
        # The classes keep a user's dollar signs and backslashes from MathJax 2 and 3.
        markup = f'<div class="tex2jax_ignore mathjax_ignore">{self.markup}</div>'
        return [({"text/html": markup, "text/plain": self.text.strip()}, {})]


Content = Html | str | None


class Prose:
    """Markdown with LaTeX, which therefore must hold none of the user's text."""

    def __init__(self, markdown: str) -> None:
        self.text = inspect.cleandoc(markdown)

    @property
    def markup(self) -> str:
        return f'<div class="prose">{_markdown().render(self.text)}</div>'

    @property
    def outputs(self) -> list[Output]:
        return [({"text/markdown": self.text, "text/plain": self.text}, {})]


@cache
def _markdown() -> Any:
    """Formulas become MathML, which a browser sets without a script."""
    from latex2mathml.converter import convert
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def mathml(latex: str, options: dict[str, Any]) -> str:
        return convert(latex, display="block" if options["display_mode"] else "inline")

    return MarkdownIt().enable("table").use(dollarmath_plugin, renderer=mathml)


def join(*children: Content) -> Html:
    parts = [
        child if isinstance(child, Html) else Html(html.escape(visible(child)), visible(child))
        for child in children
        if child is not None
    ]
    return Html("".join(part.markup for part in parts), "".join(part.text for part in parts))


def tag(name: str, *children: Content, **attributes: str) -> Html:
    """An element. Write ``class_`` for the attribute ``class``."""
    inside = join(*children)
    given = "".join(f' {key.rstrip("_")}="{html.escape(x)}"' for key, x in attributes.items())
    if name in _INLINE:
        text = inside.text + ("\t" if name in ("td", "th") else "")
        return Html(f"<{name}{given}>{inside.markup}</{name}>", text)
    return Html(f"<{name}{given}>{inside.markup}</{name}>\n", inside.text.rstrip() + "\n")


def p(*children: Content, **attributes: str) -> Html:
    return tag("p", *children, **attributes)


def strong(text: str) -> Html:
    return tag("strong", text)


def code(text: str) -> Html:
    return tag("code", text)


def name(text: object) -> Html:
    """A column's name or a label, set apart from the sentence round it."""
    return tag("em", str(text), class_="name")


def notes(sentences: Iterable[str]) -> Html | None:
    """A list of the notes that are not cautions."""
    items = [tag("li", note) for note in by_severity(sentences)[1]]
    return tag("ul", *items, class_="notes") if items else None


def table(head: Sequence[str], rows: Iterable[Sequence[Content]], words: int = 1) -> Html:
    """The first ``words`` columns hold words, and the others numbers."""

    def line(kind: str, cells: Sequence[Content]) -> Html:
        sides = ["left"] * words + ["right"] * (len(cells) - words)
        pairs = zip(cells, sides, strict=True)
        return tag("tr", *(tag(kind, cell, style=f"text-align: {side}") for cell, side in pairs))

    heading = tag("thead", line("th", head)) if head else None
    body = tag("tbody", *(line("td", row) for row in rows))
    return tag("div", tag("table", heading, body), class_="table" if head else "table facts")


def facts(rows: Iterable[Sequence[Content]]) -> Html:
    """A table of names and values."""
    return table([], rows, words=2)


def described(source: Table) -> Html:
    """A table of a result's description, with its caption. The answer's row is in bold."""
    rows = [
        list(map(strong, row)) if place == source.marked else row
        for place, row in enumerate(source.rows)
    ]
    body = table(source.head, rows, source.words) if source.head else facts(rows)
    return join(body, p(source.caption, class_="caption") if source.caption else None)
