"""The solved and student editions, marked by nbgrader itself, and the personal assignments."""

import ast
import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest

from iccpy._book.copies import copy_notebooks
from iccpy._book.editions import solved_edition, student_edition
from iccpy._kernel import execute

FOLDER = Path(__file__).resolve().parents[2] / "notebooks"
NAMES = [
    path.relative_to(FOLDER).as_posix()
    for pattern in ("*.ipynb", "replications/*.ipynb")
    for path in sorted(FOLDER.glob(pattern))
]
HIDDEN = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS)\n(.*?)### END \1", re.S)
ACTIVATED = {  # nbgrader looks for alembic, and its kernel for python, on the PATH
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
    "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),
}


def read(path):
    return nbformat.read(path, as_version=4)


def tags(cell):
    return set(cell.metadata.get("tags", []))


def printed(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return "".join(output.get("text", "") for output in outputs)


@pytest.fixture(scope="module")
def editions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editions")
    copy_notebooks(folder / "solved")
    copy_notebooks(folder / "student", student=True)
    return folder


def test_copying_again_is_harmless_and_restores_what_is_missing(tmp_path):
    paths = copy_notebooks(tmp_path / "new" / "course", student=True)
    assert paths == [tmp_path / "new" / "course" / name for name in NAMES]
    before = paths[0].read_bytes()
    paths[0].unlink()
    assert copy_notebooks(tmp_path / "new" / "course", student=True) == paths
    assert paths[0].read_bytes() == before


@pytest.mark.parametrize("edition", ["solved", "student"])
def test_a_copy_has_no_dead_link(editions, edition):
    folder = editions / edition
    texts = {path: path.read_text(encoding="utf-8") for path in folder.rglob("*.md")}
    for path in folder.rglob("*.ipynb"):
        texts[path] = "\n".join(c.source for c in read(path).cells if c.cell_type == "markdown")
    targets = {
        (path.parent / link).resolve()
        for path, text in texts.items()
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[)#]", text)
    }
    assert folder / "docs" / "glossary.md" in targets
    assert [path for path in targets if not path.exists() or folder not in path.parents] == []


def test_work_is_never_overwritten(tmp_path):
    work = tmp_path / "assignment.ipynb"
    work.write_text("my answers")
    with pytest.raises(FileExistsError, match="assignment.ipynb. Nothing was copied"):
        copy_notebooks(tmp_path)
    assert list(tmp_path.iterdir()) == [work]
    for target, message in [(work, "is a file"), (work / "below", "Cannot write")]:
        with pytest.raises(ValueError, match=message):
            copy_notebooks(target)
    assert work.read_text() == "my answers"


@pytest.mark.parametrize("name", NAMES)
def test_student_edition_holds_no_solution(editions, name):
    source, student = read(FOLDER / name), read(editions / "student" / name)
    nbformat.validate(student)
    assert "Worked solution" not in nbformat.writes(student)
    for original, cell in zip(source.cells, student.cells, strict=True):
        assert not cell.get("outputs")
        if not tags(cell) & {"solution", "check", "key"}:
            assert cell.source.replace("](../", "](") == re.sub(
                r"\]\((\.\./(?=(\.\./)*(docs|data)/))?(\.\./)?", "](", original.source
            )
            continue
        assert ("jupyter" in cell.metadata) == ("solution" not in tags(cell))  # folded
        if cell.cell_type == "markdown":
            assert cell.source == "YOUR ANSWER HERE"
            continue
        given = {line.strip() for line in HIDDEN.sub("", original.source).splitlines()}
        secret = {line.strip() for line in original.source.splitlines()} - given
        assert not secret & {line.strip() for line in cell.source.splitlines()} - {""}
        assert ("solution" in tags(cell)) == ("Not answered yet" in cell.source)
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "check":
                assert ast.literal_eval(node.args[1]).startswith("sealed:")


@pytest.mark.parametrize("name", NAMES)
def test_a_check_cell_marks_one_answer_and_cannot_pass_on_a_blank_copy(editions, name):
    """It must use a name that its answer cell blanks, and not one left by the chapter."""
    blanks = set()
    for cell in read(editions / "student" / name).cells:
        if cell.cell_type == "code" and "solution" in tags(cell):
            blanks = set(re.findall(r"^(?:def )?(\w+)(?: = None|\()", cell.source, re.M))
        elif "check" in tags(cell):
            answers = {
                frozenset(
                    blanks & {n.id for n in ast.walk(call.args[0]) if isinstance(n, ast.Name)}
                )
                for call in ast.walk(ast.parse(cell.source))
                if isinstance(call, ast.Call)
                and ast.unparse(call.func) in ("check", "check_answered")
            }
            assert len(answers) == 1 and all(answers), cell.source


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("# %%\n### BEGIN SOLUTION\nx = 1\n### END SOLUTION", "no tag"),
        ('# %% tags=["solution"]\n### BEGIN SOLUTION\nx = 1', "no END SOLUTION"),
        ('# %% tags=["check"]\ncheck(x, 1 / 3)', "must be a literal"),
    ],
)
def test_a_cell_that_would_leak_its_answer_is_refused(cell, message):
    with pytest.raises(ValueError, match=message):
        student_edition(solved_edition(jupytext.reads(cell, "py:percent")))


def test_sealing_copes_with_greek_and_several_checks():
    text = '# %% tags=["check"]\ncheck(ρ, -0.25); check(\n    θ,\n    "même",\n)'
    cell = solved_edition(jupytext.reads(text, "py:percent")).cells[0]
    assert re.sub('"sealed:.*?"', "S", cell.source) == "check(ρ, S); check(\n    θ,\n    S,\n)"


def test_nbgrader_marks_solved_work_a_blank_and_a_copy(editions, tmp_path):
    names = [name for name in NAMES if name.startswith(("assignment", "primer_delta"))]
    assert len(names) == 4
    guide = (FOLDER.parent / "docs" / "teaching.md").read_text(encoding="utf-8")
    (tmp_path / "nbgrader_config.py").write_text(re.search("<<'END'\n(.*?)END", guide, re.S)[1])

    def nbgrader(*arguments):
        result = subprocess.run(
            [sys.executable, "-m", "nbgrader", *arguments],
            cwd=tmp_path,
            env=os.environ | ACTIVATED,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr

    def place(edition, folder, chosen):
        (tmp_path / folder).mkdir(parents=True)
        return [Path(shutil.copy(editions / edition / name, tmp_path / folder)) for name in chosen]

    place("solved", "source/icc", names)
    nbgrader("generate_assignment", "icc")
    for name in names:
        ours, theirs = read(editions / "student" / name), read(tmp_path / "release/icc" / name)
        assert [c.source.strip() for c in ours.cells] == [c.source.strip() for c in theirs.cells]
        folds = [[c.metadata.get("jupyter") for c in each.cells] for each in (ours, theirs)]
        assert folds[0] == folds[1]

    place("student", "submitted/blank/icc", ["assignment_reliability.ipynb"])
    for path in place("student", "submitted/s0042/icc", names):
        notebook, solved = read(path), read(FOLDER / path.name)
        for cell, answer in zip(notebook.cells, solved.cells, strict=True):
            if "solution" in tags(cell):
                cell.source = answer.source
            cell.source = cell.source.replace('"12345"', '"s0042"')
        nbformat.write(notebook, path)
    (tmp_path / "submitted/copier/icc").mkdir(parents=True)
    shutil.copy(
        tmp_path / "submitted/s0042/icc/assignment.ipynb", tmp_path / "submitted/copier/icc"
    )
    nbgrader("autograde", "icc")
    nbgrader("export")
    with (tmp_path / "grades.csv").open() as file:
        marks = {row["student_id"]: row for row in csv.DictReader(file)}
    # The assignments have 41 marks, and 13 of them wait for the teacher. The primer has the rest.
    assert float(marks["s0042"]["max_score"]) > 41
    assert float(marks["s0042"]["score"]) == float(marks["s0042"]["max_score"]) - 13
    assert float(marks["blank"]["score"]) == float(marks["copier"]["score"]) == 0


def test_the_teachers_key_is_for_the_data_that_the_student_sees(editions, tmp_path):
    # papermill's -p makes 7 of 007, which must be the same student.
    solved = execute(editions / "solved/assignment.ipynb", None, {"student_number": 7}, cwd=".")
    key = re.search("Key for student 7: (.*)", printed(solved))[1]
    assert key not in printed(read(FOLDER / "assignment.ipynb"))

    student = read(editions / "student/assignment.ipynb")
    del student.cells[next(i for i, c in enumerate(student.cells) if "solution" in tags(c)) :]
    student.cells.append(nbformat.v4.new_code_cell('iccpy.icc(survey, "score", "school").estimate'))
    run = execute(student, None, {"student_number": "007"}, cwd=tmp_path)
    estimate = run.cells[-1].outputs[0].data["text/plain"].removeprefix("np.float64(").rstrip(")")
    assert f"pilot's ICC = {float(estimate):.5g}" in key
