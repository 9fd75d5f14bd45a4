"""Put a report's markup into a Word file, with Word's own headings, tables and equations.

The markup is the page's, so the two always say the same. It uses only a few kinds of element.
"""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import docx
import lxml.html
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from .._text.labels import visible

_TEXT_WIDTH = 16  # centimetres, on A4 paper with margins of 2.5
_TABLE_FONT = Pt(9)
_LONGEST_CELL = 45  # characters; a longer cell wraps, and claims no more of the table's width
_STYLES = {"h2": "Heading 1", "h3": "Heading 2", "subtitle": "Subtitle", "li": "List Bullet"}
_STYLES |= {"caption": "Caption", "figcaption": "Caption"}
# Each element of MathML that has parts, with Word's name for it and for those parts.
_EQUATIONS = {
    "mfrac": ("f", "num", "den"),
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
}


def document(title: str, body: str, images: Iterable[bytes] = ()) -> bytes:
    """``images`` holds a PNG file for each ``<img>`` of ``body``, in order."""
    word = docx.Document()
    _set_styles(word)
    word.core_properties.title = visible(title)[:255]  # Word's limit
    word.core_properties.author = word.core_properties.comments = ""
    word.add_heading(visible(title), 0)
    body = re.sub(r'<img src="[^"]*"', "<img", body)  # the parser refuses a very long attribute
    _add_blocks(word, lxml.html.fragment_fromstring(body, create_parent=True), iter(images))
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _set_styles(word: Any) -> None:
    page = word.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm((21 - _TEXT_WIDTH) / 2)
    normal, caption = word.styles["Normal"], word.styles["Caption"]
    normal.font.name, normal.font.size = "Calibri", Pt(10.5)
    normal.paragraph_format.space_after = Pt(7)
    caption.font.bold, caption.font.color.rgb = False, RGBColor(0x55, 0x61, 0x6B)
    cell = word.styles.add_style("Table Text", normal.type)
    cell.base_style, cell.font.size = normal, _TABLE_FONT
    cell.paragraph_format.space_before = cell.paragraph_format.space_after = Pt(2)


def _add_blocks(word: Any, parent: Any, images: Iterator[bytes], style: str | None = None) -> None:
    for element in parent:
        kind = element.get("class", "")
        own_style = _STYLES.get(kind) or _STYLES.get(element.tag, style)
        if element.tag == "table":
            word.paragraphs[-1].paragraph_format.keep_with_next = True  # which introduces it
            _add_table(word, element)
        elif element.tag == "img":
            picture = word.add_picture(io.BytesIO(next(images)), width=Cm(_TEXT_WIDTH - 0.5))
            picture._inline.docPr.set("descr", element.get("alt"))
            word.paragraphs[-1].paragraph_format.keep_with_next = True
        elif element.tag in ("p", "li", "h2", "h3") or kind == "math block":
            reference = parent.get("class") == "references"
            paragraph = word.add_paragraph(style="List" if reference else own_style)
            _add_text(paragraph, element, bold=kind == "answer")
            if kind in ("answer", "care"):
                fill = "EEF5FA" if kind == "answer" else "FDF3EA"
                paragraph._p.get_or_add_pPr().append(_element("w:shd", val="clear", fill=fill))
        else:
            _add_blocks(word, element, images, own_style)


def _add_text(paragraph: Any, element: Any, *, bold: bool = False, italic: bool = False) -> None:
    def add(text: str | None) -> None:
        if text and text.strip("\n"):
            run = paragraph.add_run(text.replace("\n", " "))
            run.bold, run.italic = bold or None, italic or None
            if element.tag == "a":
                target = paragraph.part.relate_to(
                    element.get("href"), RELATIONSHIP_TYPE.HYPERLINK, is_external=True
                )
                link = OxmlElement("w:hyperlink", {qn("r:id"): target})
                paragraph._p.append(link)
                link.append(run._r)
                run.underline = True

    add(element.text)
    for child in element:
        if child.tag == "math":
            paragraph._p.append(_equation(child, OxmlElement("m:oMath")))
        else:
            if child.tag in ("li", "p") and paragraph.text:  # within a table's cell
                paragraph.add_run().add_break()
            is_bold, is_italic = bold or child.tag == "strong", italic or child.tag == "em"
            _add_text(paragraph, child, bold=is_bold, italic=is_italic)
        add(child.tail)


def _equation(mathml: Any, into: Any) -> Any:
    """Append the Word form of a MathML element to ``into``, and return that."""
    if mathml.tag in _EQUATIONS:
        whole, *parts = (OxmlElement(f"m:{name}") for name in _EQUATIONS[mathml.tag])
        whole.extend(map(_equation, mathml, parts))
        into.append(whole)
    elif len(mathml):
        for child in mathml:
            _equation(child, into)
    else:
        run, text = OxmlElement("m:r"), OxmlElement("m:t")
        text.text = mathml.text
        if mathml.tag == "mtext":  # upright, and not in the italics of a symbol
            run.append(OxmlElement("m:rPr"))
            run[0].append(OxmlElement("m:nor"))
        run.append(text)
        into.append(run)
    return into


def _add_table(word: Any, element: Any) -> None:
    """A table as journals set them: a rule above, one under the head, and one below."""
    rows = element.findall(".//tr")
    if not rows:
        return
    table = word.add_table(len(rows), len(rows[0]))
    table.autofit = False
    widths = _column_widths(rows)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    style = word.styles["Table Text"].style_id
    for source, row in zip(rows, table.rows, strict=True):
        is_head = source[0].tag == "th"
        row._tr.get_or_add_trPr().append(_element("w:tblHeader" if is_head else "w:cantSplit"))
        rules = ["top"] * (source is rows[0]) + ["bottom"] * (is_head or source is rows[-1])
        for content, cell, width in zip(source, row.cells, widths, strict=True):
            cell.width = width
            borders = _element("w:tcBorders")
            borders.extend(_element(f"w:{side}", val="single", sz="6") for side in rules)
            cell._tc.get_or_add_tcPr().append(borders)
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # far quicker than by name, in a long table
            paragraph.paragraph_format.keep_with_next = source is not rows[-1]
            if "right" in content.get("style", ""):
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _add_text(paragraph, content, bold=is_head)
    word.add_paragraph(style="Table Text")  # or Word would join it to a table that follows


def _column_widths(rows: list[Any]) -> list[Cm]:
    """Share the page's width among the columns by their longest cells. A heading may wrap."""

    def length(cell: Any) -> int:
        text = cell.text_content()
        parts = text.split() if cell.tag == "th" else [text]
        return min(max(map(len, parts), default=0), _LONGEST_CELL) + 4  # with its margins

    needs = [max(map(length, column)) for column in zip(*rows, strict=True)]
    return [Cm(_TEXT_WIDTH * need / sum(needs)) for need in needs]


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
