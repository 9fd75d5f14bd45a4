"""What ``iccpy report`` writes and refuses to write, singly and in batches.

The notebook's sections are left empty here, to save time; test_report.py has whole reports.
"""

import csv
import json
import os
import shutil
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import iccpy
from iccpy._cli import main

FEET = Path(__file__).resolve().parents[2] / "data" / "soles_of_feet.csv"
ROLES = ["--outcome", "intensity", "--cluster", "family"]


def failing(study, section):
    raise KeyError("oops")


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("iccpy.report.show", lambda study, section: None)
    shutil.copy(FEET, "data.csv")


def report(*options, file="data.csv"):
    return main(["report", file, *ROLES, *options])


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["out.html", "out.json", "out.ipynb"])
@pytest.mark.parametrize("how", ["itself", "symbolic link", "hard link", "parameter file"])
def test_the_input_is_never_overwritten(capsys, name, how):
    file, options = "data.csv", []
    if how == "itself":
        file = shutil.copy("data.csv", name)
    elif how == "parameter file":
        Path(name).write_text("seed: 1")
        options = ["--parameters", name]
    else:
        (os.symlink if how == "symbolic link" else os.link)("data.csv", name)
    before = contents()
    assert report("-o", "./out.html", *options, file=file) == 2
    assert "overwrite the input" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    ("output", "cause"),
    [("data.csv", "overwrite the input"), ("a.pdf", ".html"), ("data.csv/a.html", "Cannot write")],
)
def test_an_unusable_output_is_refused(capsys, output, cause):
    assert report("-o", output) == 2
    assert cause in capsys.readouterr().err
    assert contents() == {"data.csv": FEET.read_bytes()}


@pytest.mark.parametrize("name", ["report.json", "report.ipynb"])
@pytest.mark.parametrize("text", ['{"cells": [], "metadata": {}}', "[1]", "notes"])
def test_an_unrelated_file_with_the_same_stem_is_kept(capsys, name, text):
    Path(name).write_text(text)
    before = contents()
    assert report() == 2
    assert f"'{name}' is in the way" in capsys.readouterr().err
    assert contents() == before


def test_an_earlier_report_is_replaced_unless_its_notebook_was_edited():
    assert report() == 0
    Path("report.html").chmod(0o600)
    assert report("--method", "ml") == 0
    assert json.loads(Path("report.json").read_text())["method"] == "ml"
    assert Path("report.html").stat().st_mode & 0o777 == 0o600
    notebook = nbformat.read("report.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My own thoughts"))
    nbformat.write(notebook, "report.ipynb")
    before = contents()
    assert report() == 2
    assert contents() == before


@pytest.mark.parametrize(("fault", "status"), [("notebook", 1), ("disk", 2), ("interrupt", 130)])
def test_a_failure_leaves_the_earlier_report_whole(monkeypatch, capsys, fault, status):
    assert report() == 0
    before, synced = contents(), []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 3:
            raise OSError(28, "No space left on device") if fault == "disk" else KeyboardInterrupt

    monkeypatch.setattr(
        *("iccpy.report.show", failing) if fault == "notebook" else ("os.fsync", fsync)
    )
    assert report("--method", "ml") == status
    assert capsys.readouterr().err.startswith("iccpy: error:")
    assert contents() == before


@pytest.mark.parametrize("locked", ["report.html", "report.ipynb", "report.json"])
@pytest.mark.parametrize("earlier", [True, False])
def test_a_locked_file_leaves_every_file_as_it_was(monkeypatch, capsys, locked, earlier):
    """Windows will not replace a file that another program holds open."""
    assert not earlier or report() == 0
    before, replace = contents(), Path.replace

    def unless_locked(path, target):
        if locked in (path.name, Path(target).name):
            raise PermissionError(13, "The file is in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_locked)
    assert report("--method", "ml") == 2
    assert f"'{locked}': The file is in use" in capsys.readouterr().err
    assert contents() == before


def test_a_page_made_read_only_is_kept_with_its_files(capsys):
    assert report() == 0
    before = contents()
    Path("report.html").chmod(0o444)
    assert report("--method", "ml") == 2
    assert "read-only" in capsys.readouterr().err
    assert contents() == before


def test_a_file_that_changes_during_the_run_gives_no_report(monkeypatch, capsys):
    def meddling(study, section):
        Path("data.csv").write_bytes(FEET.read_bytes() + b"\n")

    monkeypatch.setattr("iccpy.report.show", meddling)
    assert report() == 2
    assert "changed" in capsys.readouterr().err
    assert list(contents()) == ["data.csv"]


def links(index):
    page = BeautifulSoup(index.read_text(encoding="utf-8"), "html.parser")
    assert not page.select("script")
    return {link.text: index.parent / unquote(link["href"]) for link in page.select("a")}


def test_several_outcomes_give_a_report_each_and_a_failure_loses_no_other(capsys):
    feet = pd.read_csv(FEET).assign(flat=1, high=lambda x: x["intensity"] > 3)
    feet.rename(columns={"high": "Index"}).to_csv("data.csv", index=False)
    assert report("--outcome", "flat", "absent", "Index", "-o", "all") == 1
    out, err = capsys.readouterr()
    assert "2 of 4 reports" in out
    assert "4/4" in err  # the progress bar
    assert "No report on flat" in err
    found = links(Path("all/index.html"))
    assert found == {"intensity": Path("all/intensity.html"), "Index": Path("all/index-2.html")}
    kinds = [json.loads(x.with_suffix(".json").read_text())["kind"] for x in found.values()]
    assert kinds == ["continuous", "binary"]
    assert "constant" in Path("all/index.html").read_text(encoding="utf-8")


def test_each_value_gets_a_safe_distinct_name_and_is_inert_in_the_summary():
    values = ["../../up", "A", "a", "a!", "=1+1", "@x;=2", "<script>", "01", "1", "对照", "x" * 300]
    feet = pd.read_csv(FEET)
    parts = [feet.iloc[i:].assign(site=value) for i, value in enumerate([*values, None])]
    pd.concat(parts).to_csv("data.csv", index=False)
    for _ in range(2):  # the second run replaces the first
        assert report("--by", "site", "-o", "out/data.html") == 0

    found = links(Path("out/data.html"))
    assert set(found) == {f"site = {value}" for value in values}
    assert len({path.name.casefold() for path in found.values()}) == len(values)
    assert all(path.parent == Path("out") and path.is_file() for path in found.values())
    assert len(contents()) == 3 * len(values) + 3
    for value, part in zip(values, parts, strict=False):
        results = json.loads(found[f"site = {value}"].with_suffix(".json").read_text())
        assert results["estimate"] == iccpy.icc(part, "intensity", "family").estimate
    assert f"the {len(parts[-1])} rows with no" in Path("out/data.html").read_text(encoding="utf-8")
    with open("out/data-summary.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {"'=1+1", "'@x;=2", "01"} < {row["by_value"] for row in rows}
    assert not any(cell.startswith(("=", "@", "+")) for row in rows for cell in row.values())


def test_a_batch_keeps_anothers_files_and_can_print_json(capsys):
    Path("sample-b.html").write_text("mine")
    assert report("--by", "sample", "-o", ".", "--json") == 1
    reports = json.loads(capsys.readouterr().out)["reports"]
    assert [x["page"] for x in reports] == ["sample-a.html", None, "sample-c.html"]
    assert Path("sample-b.html").read_text() == "mine"
    Path("index.html").write_text("my site")
    assert report("--by", "sample", "-o", ".") == 2
    assert Path("index.html").read_text() == "my site"


def test_a_hopeless_batch_writes_nothing(monkeypatch, capsys):
    assert report("--by", "sampel") == 2
    assert capsys.readouterr().err.count("Did you mean 'sample'") == 1
    assert report("--by", "family") == 2  # one cluster in each
    monkeypatch.setattr("iccpy.report._batch.MAX_REPORTS", 2)
    assert report("--by", "sample") == 2
    assert "3 reports; the limit is 2" in capsys.readouterr().err
    assert list(contents()) == ["data.csv"]
