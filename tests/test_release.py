"""What was written against a release, or saved from it, goes on working.

``released/`` holds each release's public interface, as ``python tests/test_release.py`` printed it
there, and notebooks as its commands saved or copied them, less the outputs and the data file's
folder. Never edit any of them.
``test_release_answers.py`` guards the numbers.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import shutil
from pathlib import Path

import jupytext
import nbformat
import pytest

import iccpy
from iccpy._cli import _parser

ROOT = Path(__file__).resolve().parent.parent
RELEASED = ROOT / "tests" / "released"
MODULES = ["coursework", "design", "ledger", "methods", "plot", "report", "simulate", "summaries"]


def signature(thing):
    """A row for each parameter: its name, its kind and its default."""
    if not callable(thing):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # an exception's class
        return None
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)] for x in parameters
    ]


def public_names():
    found = {}
    for module in [iccpy, *(importlib.import_module(f"iccpy.{name}") for name in MODULES)]:
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = signature(thing)
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else []
                for member in {*dir(thing), *(x.name for x in fields)} - set(dir(tuple)):
                    if member[0] != "_":
                        found[f"{path}.{member}"] = signature(getattr(thing, member, None))
    for result in ("ICCResult", "RaterResult", "MultilevelResult"):
        del found[f"iccpy.{result}"]  # made only by its function, from private parts
    return found


def flags():
    def takes(action):
        return [action.dest, action.nargs]

    examples = {"estimate": [], "report": [], "notebooks": ["folder"]}
    return {
        f"{name} {flag}": takes(action)
        for name, rest in examples.items()
        for action in _parser().parse_args([name, *rest]).parser._actions
        for flag in action.option_strings
    }


def notebook_parameters():
    return sorted(
        f"{path.stem} {node.id}"
        for path in (ROOT / "notebooks").glob("*.py")
        for cell in jupytext.read(path).cells
        if "parameters" in cell.metadata.get("tags", [])
        for node in ast.walk(ast.parse(cell.source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    )


def accepts(now, then):
    """Whether every call that suited the parameters ``then`` means the same ``now``."""
    positional = [x for x in then if x[1] != "KEYWORD_ONLY" and x[1] != "VAR_KEYWORD"]
    added = [x for x in now if x not in then]
    optional = all(x[2] is not None or x[1].startswith("VAR") for x in added)
    return now[: len(positional)] == positional and all(x in now for x in then) and optional


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0"])
def released(request):
    return json.loads((RELEASED / f"interface_{request.param}.json").read_text(encoding="utf-8"))


def test_every_released_name_takes_the_calls_that_it_took(released):
    now = public_names()
    assert released["names"].keys() - now.keys() == set()
    broken = [x for x, then in released["names"].items() if then and not accepts(now[x], then)]
    assert broken == []


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, new=0, *, c=2, more=3: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b=1, *, renamed=2: 0, False),
        (lambda a, b=1, *, c=2, needed: 0, False),
    ],
)
def test_the_guard_tells_an_addition_from_a_break(changed, compatible):
    assert accepts(signature(changed), signature(lambda a, b=1, *, c=2: 0)) == compatible


def test_every_released_flag_and_notebook_parameter_stands(released):
    now = flags()
    assert {flag: now.get(flag) for flag in released["flags"]} == released["flags"]
    assert set(released["parameters"]) <= set(notebook_parameters())


def test_a_report_saved_by_the_release_runs_again(tmp_path):
    from iccpy._kernel import execute

    shutil.copy(ROOT / "data" / "solar_protection.csv", tmp_path / "study.csv")
    notebook = nbformat.read(RELEASED / "report_0.1.0.ipynb", as_version=4)
    # A user's own variables may have the names of parameters that were added since.
    notebook.cells.insert(0, nbformat.v4.new_code_cell("scale, form, rater = 2.5, 'A', 7"))
    notebook.cells.append(nbformat.v4.new_code_cell("len(study.table), study.fit.n_clusters"))
    outputs = [
        x for cell in execute(notebook, None, cwd=tmp_path).cells for x in cell.get("outputs", [])
    ]
    text = "\n".join(x["data"]["text/plain"] for x in outputs)
    assert "Common ICC 0.303" in text
    assert sum("image/png" in x["data"] for x in outputs) == 4
    assert text.endswith("(58, 58)")


@pytest.mark.parametrize(
    ("design", "estimate"), [("oneway", "0.8528"), ("raters", "0.8502"), ("levels", "0.8601")]
)
def test_a_report_of_each_design_saved_by_0_2_0_runs_again(design, estimate, tmp_path):
    from iccpy._kernel import execute

    shutil.copy(RELEASED / "study_0.2.0.csv", tmp_path / "study.csv")
    notebook = nbformat.read(RELEASED / f"report_{design}_0.2.0.ipynb", as_version=4)
    own_cell = "len(study.table), f'{study.fit.estimate:.4f}', study.interval.low < 1, study.notes"
    notebook.cells.append(nbformat.v4.new_code_cell(f"({own_cell})[:3]"))
    outputs = [
        x for cell in execute(notebook, None, cwd=tmp_path).cells for x in cell.get("outputs", [])
    ]
    assert any("image/png" in x["data"] for x in outputs)
    assert outputs[-1]["data"]["text/plain"] == f"(144, '{estimate}', True)"


@pytest.mark.parametrize("chapter", ["00_start_here", "05_drug_trial"])
def test_a_chapter_copied_from_0_2_0_runs_and_passes_its_own_assertions(chapter, tmp_path):
    from iccpy._kernel import execute

    notebook = nbformat.read(RELEASED / f"{chapter}_0.2.0.ipynb", as_version=4)
    cells = execute(notebook, None, cwd=tmp_path).cells
    assert any("image/png" in x.get("data", {}) for cell in cells for x in cell.get("outputs", []))


if __name__ == "__main__":
    parts = {"names": public_names(), "flags": flags(), "parameters": notebook_parameters()}
    print(json.dumps(parts, sort_keys=True).replace(', "iccpy.', ',\n"iccpy.'))


def test_a_note_keeps_the_words_that_lesson_6_of_0_2_0_looks_for():
    counts = {"events": [1, 0, 0, 0] * 5, "size": [20] * 20}
    assert "strike whole clusters" in " ".join(iccpy.icc(counts, "events", size="size").notes)
