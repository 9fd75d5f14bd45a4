"""A lesson takes the reader's own data, and says so when its text describes another run."""

import symtable
from pathlib import Path

import jupytext
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import iccpy
from iccpy import lesson
from iccpy._kernel import execute

ROOT = Path(__file__).resolve().parents[2]
FILE = ROOT / "tests" / "released" / "study_0.2.0.csv"  # simulated
STUDY = pd.read_csv(FILE)
FEET = {"file": "soles_of_feet", "outcome": "intensity", "cluster": "family"}
OWN_COLUMNS = {
    "00": {"outcome": "gappy", "cluster": "subject"},
    "01": {"outcome": "gappy", "cluster": "subject"},
    "02": {"outcome": "gappy", "cluster": "subject", "group": "arm"},
    "03": {"outcome": "gappy", "cluster": "subject"},
    "04": {"outcome": "passed", "cluster": "subject", "group": "arm"},
    "05": {"outcome": "colour", "cluster": "subject"},
    "08": {"outcome": "gappy", "cluster": "subject"},
    "09": {"outcome": "score", "subject": "subject", "rater": "rater"},
    "10": {"outcome": "score", "cluster": "subject", "covariates": ["age"]},
}


def names_bound(cells):
    table = symtable.symtable("\n".join(cell.source for cell in cells), "notebook", "exec")
    return {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}


def split(path):
    """A notebook's parameter cells, and its other code cells."""
    code = [cell for cell in jupytext.read(path).cells if cell.cell_type == "code"]
    parameters = [cell for cell in code if "parameters" in cell.metadata.get("tags", [])]
    return parameters, [cell for cell in code if cell not in parameters]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/[0-9]*.py")), ids=lambda x: x.stem)
def test_no_cell_rebinds_a_parameter(path):
    parameters, others = split(path)
    assert "figure_dir" in names_bound(parameters)
    assert not names_bound(parameters) & names_bound(others)


@pytest.mark.parametrize("number", OWN_COLUMNS)
def test_a_lesson_runs_on_a_file_and_at_other_parameters(number, tmp_path):
    (path,) = ROOT.glob(f"notebooks/{number}_*.py")
    columns = OWN_COLUMNS[number]
    others = {"seed": 7, "replicates": 100, "confidence_level": 0.8, "alpha": 0.1}
    others = {name: others[name] for name in others.keys() & names_bound(split(path)[0])}
    notebook = execute(path, None, {"file": str(FILE), **columns, **others}, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    said = " ".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    fit = iccpy.report.from_notebook({"file": STUDY, **columns}).fit
    assert f"**{fit.n_observations} " in said and f"{fit.estimate:.4f}" in said
    assert "Notice." in said and "do not suit" not in said
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("columns", "needs", "suitable"),
    [
        ({"outcome": "passed"}, {"kinds": ["continuous"]}, "04_solar_protection"),
        ({"outcome": "colour"}, {"kinds": ["binary"]}, "05_drug_trial"),
        ({"outcome": "score"}, {"kinds": ["categorical"]}, "01_family_intervals"),
        ({"outcome": "score"}, {"needs_group": True}, "01_family_intervals"),
        ({"outcome": "score"}, {"design": "raters"}, "00_start_here"),
    ],
)
def test_data_that_do_not_suit_are_sent_to_the_lesson_that_does(columns, needs, suitable, capsys):
    assert lesson.own_data(FILE, example=FEET, cluster="subject", **columns, **needs) is None
    assert suitable in capsys.readouterr().out


def test_the_columns_give_the_same_fit_again():
    mine = lesson.own_data(FILE, example=FEET, outcome="gappy", cluster="subject", group="arm")
    assert iccpy.icc(mine.table, **mine.columns).estimate == mine.fit.estimate


def test_columns_without_a_file_are_not_ignored():
    with pytest.raises(ValueError, match="`file` is not"):
        lesson.own_data(None, example=FEET, outcome="height")


def test_a_parameter_of_the_replication_names_that_notebook(capsys):
    options = {"quoted": {"seed": 1}, "moved": {"n_designs": 40}, "replication": "kaart_2005"}
    assert lesson.check_parameters({"seed": 1, "n_designs": 40}, **options)
    assert capsys.readouterr().out == ""
    assert lesson.check_parameters({"seed": 1, "n_designs": 2}, **options)
    assert "replications/kaart_2005.ipynb" in capsys.readouterr().out


def test_a_label_stays_text():
    page = MarkdownIt().render(lesson.literal("*a* <b> [c](d) $e$"))
    assert page == "<p>*a* &lt;b&gt; [c](d) <span>$</span>e<span>$</span></p>\n"
