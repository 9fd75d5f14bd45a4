"""The editions of a notebook: solved, for students, and for the site.

Both editions come from the tags in the one source. The solved edition is also an nbgrader source
notebook, and the student edition is what ``nbgrader generate_assignment`` would make of it.
"""

import ast
import re
from collections import Counter
from itertools import takewhile

import nbformat
from nbformat import NotebookNode

from .sealing import seal

CODE_STUB = [
    "# YOUR CODE HERE",
    'raise NotImplementedError("Not answered yet: put your code in place of this line.")',
]
TEXT_STUB = "YOUR ANSWER HERE"


def solved_edition(source: NotebookNode) -> NotebookNode:
    """Add nbgrader's metadata and seal the checks. The solutions and outputs stay."""
    notebook = nbformat.from_dict(source)
    notebook.metadata.pop("jupytext", None)  # a copy has no paired .py
    exercise, seen = "0", Counter[str]()
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
        role = _role(cell)
        if role is None:
            if cell.cell_type == "markdown":
                exercise = [exercise, *re.findall(r"^#+ Exercise (\d+)", cell.source, re.M)][-1]
            continue
        seen[name := f"exercise-{exercise}-{role}"] += 1
        grading: dict[str, object] = {
            "grade_id": name if seen[name] == 1 else f"{name}-{seen[name]}",
            "grade": role in ("check", "text", "key"),
            "solution": role in ("code", "text"),
            "locked": role in ("check", "given", "key"),
            "task": False,
            "schema_version": 3,
        }
        if grading["grade"]:
            grading["points"] = _marks(cell)
        cell.metadata["nbgrader"] = nbformat.from_dict(grading)
        if role == "check":
            cell.source = _seal_checks(cell.source, name)
        elif role == "code":
            exercise_cells = takewhile(lambda c: _role(c) != "code", notebook.cells[index + 1 :])
            checks = [later.source for later in exercise_cells if _role(later) == "check"]
            cell.source = _declare_answers(cell.source, "\n".join(checks))
    return notebook


def student_edition(solved: NotebookNode) -> NotebookNode:
    """Take the solutions, the hidden tests and every output out of a solved edition."""
    notebook = nbformat.from_dict(solved)
    for cell in notebook.cells:
        role = _role(cell)
        if role == "text":
            cell.source = TEXT_STUB
        elif role == "code":
            blanked = _replace_regions(cell.source, "SOLUTION", CODE_STUB)
            cell.source = "\n".join(CODE_STUB) if blanked == cell.source else blanked
        elif role in ("check", "key"):
            cell.source = _replace_regions(cell.source, "HIDDEN TESTS", [])
        elif re.search("BEGIN (SOLUTION|HIDDEN TESTS)", cell.source):
            raise ValueError(f"This cell holds a solution but has no tag to say so:\n{cell.source}")
        if role:
            cell.metadata["deletable"] = False
            if cell.metadata.nbgrader.locked:
                cell.metadata["editable"] = False
        if role in ("code", "text"):
            cell.pop("attachments", None)
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return unfold_answers(notebook)


def site_edition(source: NotebookNode) -> NotebookNode:
    """What may be published: a lesson with its worked solutions, but no hidden test.

    A notebook with a key is set for marks, and only its student edition is published.
    """
    if any(_role(cell) == "key" for cell in source.cells):
        return student_edition(solved_edition(source))
    notebook = nbformat.from_dict(source)
    notebook.metadata.pop("jupytext", None)
    for cell in notebook.cells:
        if _role(cell) == "check":
            cell.source = _replace_regions(cell.source, "HIDDEN TESTS", [])
    return notebook


def unfold_answers(notebook: NotebookNode) -> NotebookNode:
    """Open the cells that a student fills in. The checks and the plotting code stay folded."""
    for cell in notebook.cells:
        if _role(cell) in ("code", "text"):
            cell.metadata.pop("jupyter", None)
            cell.metadata.pop("collapsed", None)
    return notebook


def _role(cell: NotebookNode) -> str | None:
    """What a cell is to nbgrader: an answer in code or text, a check, the key, or given code."""
    tags = cell.metadata.get("tags", [])
    if "solution" in tags:
        return "code" if cell.cell_type == "code" else "text"
    return next((tag for tag in ("check", "key", "given") if tag in tags), None)


def _marks(cell: NotebookNode) -> int:
    """What a cell is worth: 4 if it is tagged ``marks-4``, or else 1 for a check and 0 for text.

    nbgrader passes or fails a check as a whole, and leaves text for the teacher to mark.
    """
    for tag in cell.metadata.get("tags", []):
        if stated := re.fullmatch(r"marks-(\d+)", tag):
            return int(stated[1])
    return int(_role(cell) == "check")


def _replace_regions(source: str, marker: str, stub: list[str]) -> str:
    """Put the stub in place of the lines from each ``BEGIN marker`` to its ``END marker``."""
    kept, inside = [], False
    for line in source.split("\n"):
        if f"BEGIN {marker}" in line:
            inside = True
            indent = line[: len(line) - len(line.lstrip())]
            kept += [indent + part for part in stub]
        elif f"END {marker}" in line:
            inside = False
        elif not inside:
            kept.append(line)
    if inside:
        raise ValueError(f"This cell has no END {marker}:\n{source}")
    return "\n".join(kept)


def check_calls(source: str) -> list[ast.Call]:
    """The calls of ``check`` that a student sees, last first."""
    hidden = r"BEGIN HIDDEN TESTS.*?END HIDDEN TESTS"
    source = re.sub(hidden, lambda found: "\n" * found[0].count("\n"), source, flags=re.S)
    calls = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "check"
    ]
    return sorted(calls, key=lambda call: (call.lineno, call.col_offset), reverse=True)


def _seal_checks(source: str, salt: str) -> str:
    lines = source.encode().split(b"\n")  # ast counts columns in bytes
    for call in check_calls(source):
        try:
            node = call.args[1]
            expected = ast.literal_eval(node)
        except (IndexError, ValueError):
            raise ValueError(
                f"The second argument of check must be a literal: {ast.unparse(call)}"
            ) from None
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        sealed = f'"{seal(expected, salt + ast.unparse(call.args[0]))}"'.encode()
        lines[first : last + 1] = [
            lines[first][: node.col_offset] + sealed + lines[last][node.end_col_offset :]
        ]
    return b"\n".join(lines).decode()


def _declare_answers(solution: str, check: str) -> str:
    """Start with ``name = None`` for each answer that is checked.

    The student sees what to set; and an unanswered check says so, where it would otherwise raise
    ``NameError`` or pass on a value that the lesson left under the same name.
    """
    if "BEGIN SOLUTION" not in solution:
        return solution
    begins = solution[: solution.index("BEGIN SOLUTION")].count("\n") + 1
    names = [
        (statement, node)
        for statement in ast.parse(solution).body
        for node in ast.walk(statement)
        if isinstance(node, ast.Name)
    ]
    declared = []
    for answer in dict.fromkeys(ast.unparse(call.args[0]) for call in reversed(check_calls(check))):
        uses = [(statement, node) for statement, node in names if node.id == answer]
        first = [node for statement, node in uses if statement is uses[0][0]]
        if first and all(isinstance(n.ctx, ast.Store) and n.lineno > begins for n in first):
            declared.append(f"{answer} = None\n")
    return "".join(declared) + solution
