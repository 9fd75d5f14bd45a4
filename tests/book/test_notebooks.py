"""What nbval cannot see in the stored notebooks, and proof that each guard can fail."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest
from papermill import PapermillExecutionError

from iccpy._kernel import KERNELSPEC, execute

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "notebooks"
PAIRS = ("*.py", "*.ipynb", "replications/*.py", "replications/*.ipynb")
NAMES = sorted(
    {
        path.relative_to(FOLDER).with_suffix("").as_posix()
        for pattern in PAIRS
        for path in FOLDER.glob(pattern)
    }
)
every_notebook = pytest.mark.parametrize("name", NAMES)


def stored(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


def assert_in_step(path):
    def content(file):
        return [
            (cell.cell_type, cell.source, cell.metadata.get("tags", []))
            for cell in jupytext.read(file).cells
        ]

    assert content(path.with_suffix(".py")) == content(path), (
        f"{path.stem}.py and .ipynb are out of step: make notebooks ONLY={path.stem}"
    )


def assert_executed(path):
    """nbval passes any cell that has no execution count, whatever it prints."""
    cells = code_cells(nbformat.read(path, as_version=4))
    advice = f"{path.name} does not hold one whole run: make notebooks ONLY={path.stem}"
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), advice
    assert any(cell.outputs for cell in cells), advice


@every_notebook
def test_source_and_notebook_are_in_step(name):
    assert_in_step(FOLDER / f"{name}.ipynb")


@every_notebook
def test_outputs_are_stored(name):
    assert_executed(FOLDER / f"{name}.ipynb")


@every_notebook
def test_no_cell_escapes_nbval_or_shows_a_warning(name):
    for cell in code_cells(stored(name)):
        assert not re.search("nbval|raises-exception", f"{cell.metadata} {cell.source}", re.I)
        for output in cell.outputs:
            assert output.output_type != "error"
            assert output.get("name") != "stderr", output.text


@every_notebook
def test_nothing_of_the_machine_is_stored(name):
    notebook = stored(name)
    assert notebook.metadata.kernelspec == KERNELSPEC
    assert notebook.metadata.jupytext.formats == "ipynb,py:percent"
    assert not any({"papermill", "execution"} & set(cell.metadata) for cell in notebook.cells)
    assert f"{ROOT}/" not in nbformat.writes(notebook)


@every_notebook
def test_every_figure_has_alt_text_and_a_caption(name):
    for cell in code_cells(stored(name)):
        for output, following in zip(cell.outputs, [*cell.outputs[1:], {}], strict=False):
            if any(kind.startswith("image/") for kind in output.get("data", {})):
                assert output.metadata.get("image/png", {}).get("alt", "").strip(), cell.source
                assert following.get("data", {}).get("text/markdown", "").strip(), cell.source


def test_figures_folder_holds_what_the_chapters_draw_and_no_more():
    drawn = [
        ast.literal_eval(node.args[1])
        for name in NAMES
        for node in ast.walk(ast.parse((FOLDER / f"{name}.py").read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "plot.show"
    ]
    assert drawn
    assert sorted(drawn) == sorted(path.stem for path in (ROOT / "figures").glob("[!.]*"))


@pytest.mark.parametrize("chapter", range(1, 7))
def test_chapter_has_parameters_and_four_checked_exercises(chapter):
    (path,) = FOLDER.glob(f"{chapter:02}_*.ipynb")
    cells = stored(path.stem).cells
    assert len(tagged(cells, "parameters")) == 1
    starts = [i for i, cell in enumerate(cells) if re.search("^### Exercise", cell.source, re.M)]
    assert len(starts) >= 4
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        assert tagged(cells[start:end], "solution"), cells[start].source
        checks = tagged(cells[start:end], "check")
        assert checks, cells[start].source
        assert all("Correct" in c.outputs[0].text and "hint=" in c.source for c in checks)
        assert all(c.source.startswith("#") for c in checks), "JupyterLab shows a folded first line"


# The guards and the tools, tried on a small project of their own.

SMALL = """\
# %% tags=["parameters"]
size = 5
label = ""  # what to print = the label

# %%
import sys

print("design effect", flush=True)
print(1 + (size - 1) * 0.25)
"""


def run(project, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=project, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = tmp_path_factory.mktemp("project")
    shutil.copytree(ROOT / "tools", project / "tools")
    shutil.copy(ROOT / "pyproject.toml", project)
    (project / "notebooks").mkdir()
    (project / "notebooks" / "small.py").write_text(SMALL)
    result = run(project, "tools/run_notebooks.py")
    assert result.returncode == 0, result.stdout + result.stderr
    return project


@pytest.fixture
def small(built, tmp_path):
    return shutil.copytree(built, tmp_path / "project") / "notebooks" / "small.ipynb"


def test_a_rerun_changes_no_byte_and_passes_every_guard(small):
    before = small.read_bytes()
    assert run(small.parents[1], "tools/run_notebooks.py", "sm").returncode == 0
    assert small.read_bytes() == before
    assert [output.text for output in jupytext.read(small).cells[1].outputs] == [
        "design effect\n2.0\n"
    ]
    assert_in_step(small)
    assert_executed(small)
    assert "2 passed" in run(small.parents[1], "-m", "pytest", "notebooks").stdout


def test_a_changed_number_fails(small):
    small.write_text(small.read_text().replace("2.0", "2.1"))
    assert "1 failed, 1 passed" in run(small.parents[1], "-m", "pytest", "notebooks").stdout


def test_cleared_outputs_fail(small):
    notebook = nbformat.read(small, as_version=4)
    notebook.cells[1].update(outputs=[], execution_count=None)
    nbformat.write(notebook, small)
    with pytest.raises(AssertionError, match="one whole run"):
        assert_executed(small)


def test_a_source_out_of_step_fails(small):
    small.with_suffix(".py").write_text(SMALL.replace("0.25", "0.35"))
    with pytest.raises(AssertionError, match="out of step"):
        assert_in_step(small)


def test_a_failed_run_says_why_and_keeps_the_stored_notebook(small):
    before = small.read_bytes()
    small.with_suffix(".py").write_text(SMALL + "1 / 0\n")
    result = run(small.parents[1], "tools/run_notebooks.py")
    assert result.returncode == 1
    assert "ZeroDivisionError" in result.stdout
    assert small.read_bytes() == before


def test_execute_uses_this_python_whatever_kernel_is_installed(tmp_path, monkeypatch, capfd):
    kernel = tmp_path / "kernels" / "python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["no-such-python"], "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    source, target = tmp_path / "{in}.py", tmp_path / "{out}.ipynb"
    source.write_text(SMALL + "\n# %%\nimport os\nprint(sys.prefix, os.getcwd(), label)\n")
    execute(source, target, {"label": "007"}, cwd=kernel)
    notebook = nbformat.read(target, as_version=4)
    assert notebook.cells[-1].outputs[0].text == f"{sys.prefix} {kernel.resolve()} 007\n"
    assert notebook.metadata.kernelspec == KERNELSPEC
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"sise": 3}, ValueError, "Did you mean 'size'"),
        ({"size": (3, 4)}, ValueError, "must be made of plain"),
        ({"label": Path("a")}, ValueError, "must be made of plain"),
        ({"size": "three"}, PapermillExecutionError, "TypeError"),
    ],
)
def test_execute_writes_nothing_when_it_fails(small, tmp_path, parameters, error, message):
    with pytest.raises(error, match=message):
        execute(small, tmp_path / "out.ipynb", parameters, cwd=tmp_path)
    assert not (tmp_path / "out.ipynb").exists()
