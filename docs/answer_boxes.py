"""Turn each exercise's check into a box on the page, since a reader of the site has no kernel.

``_static/site.js`` compares what is typed with the values that the box carries.
"""

import ast
import json
from html import escape

import nbformat

from iccpy._book.editions import check_calls

BOX = """\
<form class="answer-box" data-check="{check}">
<label>Your answer for <code>{name}</code> <input autocomplete="off" size="12"></label>
<button>Check</button> <output aria-live="polite"></output>
</form>"""


def box(call: ast.Call) -> str:
    """The box for one call of ``check(answer, expected, tolerance=..., hint=..., slips=...)``."""
    options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    check = {
        "expected": ast.literal_eval(call.args[1]),
        "tolerance": options.get("tolerance", 0),
        "hint": options.get("hint", ""),
        "slips": list(options.get("slips", {}).items()),
    }
    return BOX.format(check=escape(json.dumps(check)), name=escape(ast.unparse(call.args[0])))


def add_answer_boxes(notebook: nbformat.NotebookNode) -> None:
    """Replace each check cell with its boxes, which go above the folded solution."""
    cells = []
    for cell in notebook.cells:
        if "check" not in cell.metadata.get("tags", []):
            cells.append(cell)
            continue
        place = len(cells)
        while "solution" in cells[place - 1].metadata.get("tags", []):
            place -= 1
        boxes = "\n\n".join(box(call) for call in reversed(check_calls(cell.source)))
        cells.insert(place, nbformat.v4.new_markdown_cell(boxes, id=cell.id))
    notebook.cells = cells
