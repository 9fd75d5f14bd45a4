"""Write ``docs/concordance.md`` from the docstrings: ``python docs/concordance_page.py``.

An entry is a paragraph of a References section in ``iccpy/_maths/papers``, in this form:

    Kaart (2005), equation (11): the variance of Swiger et al. (1964).
        Lesson 3, "Its older relatives".

This is also a Sphinx extension. A page of the site cannot link to a line of a file, so there each
function's source is printed at the foot of the page, and the links lead to it.
"""

import ast
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
FOLDER = "iccpy/_maths/papers"
PAGE = ROOT / "docs" / "concordance.md"
PAPERS = (
    "Bhandary and Fujiwara (2009)",
    "Bhandary and Fujiwara (2014)",
    "Kaart (2005)",
    "Saha and Sen (2015)",
    "Choi and Landis",
)
ENTRY = re.compile(
    r"(?P<paper>[^,]+), (?P<place>(?:equation|section)s? [^:]+): (?P<what>.+) "
    r'Lesson (?P<lesson>\d+), "(?P<heading>.+)"\.'
)
OPENING = f"""\
# From the papers to the code

<!-- Written by docs/concordance_page.py from the docstrings. Edit those, not this page. -->

For each formula of the [five papers](bibliography.md) that the package implements, this page gives
the section of a lesson that derives it and the function that computes it. Where a paper does not
number a formula, the page gives the paper's section. The [table of notation](notation.md) turns
each paper's symbols into ours.

The functions are in `{FOLDER}`, and [its opening file](../{FOLDER}/__init__.py)
is a map of that folder. They are there to be read. To call them, use [`iccpy.methods`](api.md).
"""


class Entry(NamedTuple):
    paper: str
    place: str
    what: str
    lesson: str
    heading: str
    file: str
    name: str
    source: str

    @property
    def function(self):
        return f"{self.file.removesuffix('.py')}.{self.name}"

    @property
    def order(self):
        """The order of the paper: by section, or else by equation, with the equations first."""
        first = re.search(r"[\d.]*\d", self.place)[0]
        return self.place.startswith("section"), [int(part) for part in first.split(".")]


def _definitions(node, prefix=""):
    for child in node.body:
        if isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield prefix + child.name, child
            if isinstance(child, ast.ClassDef):
                yield from _definitions(child, f"{child.name}.")


def entries():
    """Every reference to one of the five papers. One that is not in the form above is an error."""
    for path in sorted((ROOT / FOLDER).glob("*.py")):
        text = path.read_text(encoding="utf-8")
        for name, node in _definitions(ast.parse(text)):
            references = (ast.get_docstring(node) or "").partition("References\n----------\n")[2]
            source = textwrap.dedent(ast.get_source_segment(text, node, padded=True))
            for paragraph in re.split(r"\n(?=\S)", references):
                if not paragraph.startswith(PAPERS):
                    continue
                if not (match := ENTRY.fullmatch(" ".join(paragraph.split()))):
                    raise ValueError(f"{path.name}, {name}: cannot read the entry {paragraph!r}")
                yield Entry(**match.groupdict(), file=path.name, name=name, source=source)


def _anchor(heading):
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def lesson_link(number, heading):
    """A link to one section of a lesson. It is an error if the lesson has no such section."""
    (path,) = (ROOT / "notebooks").glob(f"{int(number):02}_*.py")
    if heading not in re.findall(r"^# #+ (.+)$", path.read_text(encoding="utf-8"), re.MULTILINE):
        raise ValueError(f"{path.name} has no section {heading!r}; correct the docstring.")
    return f"[{number}: {heading}](../notebooks/{path.stem}.ipynb#{_anchor(heading)})"


def page(*, with_source=False):
    listed = sorted(entries(), key=lambda entry: entry.order)
    lines = [OPENING]
    for paper in PAPERS:
        lines += [f"## {paper}\n", "| In the paper | What it is | Lesson | Function |"]
        lines.append("|---|---|---|---|")
        for entry in (entry for entry in listed if entry.paper == paper):
            target = f"#source-{entry.function}" if with_source else f"../{FOLDER}/{entry.file}"
            what = entry.what[0].upper() + entry.what[1:]
            lesson = lesson_link(entry.lesson, entry.heading)
            lines.append(f"| {entry.place} | {what} | {lesson} | [`{entry.function}`]({target}) |")
        lines.append("")
    if with_source:
        lines.append("## The source\n")
        for function, entry in sorted({entry.function: entry for entry in listed}.items()):
            lines.append(f"(source-{function})=")
            lines.append(f"`{entry.name}`, from [{entry.file}](../{FOLDER}/{entry.file})\n")
            lines += ["```python", entry.source, "```\n"]
    return "\n".join(lines)


def _add_source(app, docname, source):
    if docname == "docs/concordance":
        source[0] = page(with_source=True)


def setup(app):
    app.connect("source-read", _add_source)
    app.connect("env-get-outdated", lambda *_: ["docs/concordance"])  # it follows the docstrings


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
