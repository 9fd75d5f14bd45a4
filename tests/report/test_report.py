"""Whole reports, in a real browser, and their notebooks in a real kernel."""

import base64
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

from iccpy._cli import main
from iccpy.plot._fonts import font_for
from iccpy.report._settings import PARAMETERS, Settings

ROOT = Path(__file__).resolve().parents[2]
TEMPLATE = ROOT / "notebooks" / "report.ipynb"
OUTCOME = "<script>window.ran=1</script> $a$ and $b$"
GROUPS = [r"$\nosuch{x}$ \(y\)", "=1+1|*b*", "_<img src=x>", "对照\U00030000"]
ROLES = ["--outcome", OUTCOME, "--cluster", "c{0}", "--group", "arm\\"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A report on simulated data in which every name is awkward: the data and the page."""
    folder = tmp_path_factory.mktemp("report")
    rng, cluster = np.random.default_rng(1), np.repeat(np.arange(24), 4)
    y = rng.normal(size=24)[cluster] + rng.normal(size=96)
    y[5] = np.nan
    table = {OUTCOME: y.round(3), "c{0}": cluster, "arm\\": np.array(GROUPS)[cluster % 4]}
    data, page = folder / "=$x$ {a} & 'b'.csv", folder / "new" / "{out}.v1.html"
    pd.DataFrame(table).to_csv(data, index=False)
    (folder / "numpy.py").write_text("raise SystemExit('a script beside the data was imported')")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["report", data.name, *ROLES, "-o", str(page)]) == 0
    return data, page


def papermill(*arguments, cwd):
    command = [sys.executable, "-m", "papermill", "--no-progress-bar", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def words(path):
    cells = nbformat.read(path, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type in ("stream", "error")] == []
    return "\n".join(output.data["text/plain"] for output in outputs)


def test_three_files_are_written_and_the_json_is_that_of_estimate(made, capsys):
    data, page = made
    names = sorted(path.name for path in page.parent.iterdir())
    assert names == ["{out}.v1.html", "{out}.v1.ipynb", "{out}.v1.json"]
    main(["estimate", str(data), *ROLES, "--json"])
    assert capsys.readouterr().out == page.with_suffix(".json").read_text()


def test_sections_come_in_order_with_the_results_and_without_code(made):
    data, page = made
    body = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").main
    assert [heading.text for heading in body.select("h2")] == [
        "The answer",
        "A methods paragraph",
        "What was read",
        "The clusters",
        "The groups",
        "Does the method matter?",
        "Checks of the assumptions",
        "The design effect and a next study",
        "How this report was made",
    ]
    results = json.loads(page.with_suffix(".json").read_text())
    for shown in (results["estimate"], *map(results["recommended"].get, ("low", "high"))):
        assert f"{shown:.3f}" in body.select_one(".answer").text
    assert [body.text.count(note) for note in results["notes"]] == [1] * len(results["notes"])
    assert "Dropped 1 row of 96" in body.text
    assert "ICC(1,1)" in body.text
    assert hashlib.sha256(data.read_bytes()).hexdigest() in body.text
    for absent in ("import ", "papermill", str(data.parent)):
        assert absent not in body.text


def test_in_a_browser_figures_and_maths_are_drawn_and_nothing_is_fetched(made, tmp_path):
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    alone = Path(shutil.copy(made[1], tmp_path / "alone.html"))
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*quiet, "--no-first-run"])
        page, requests, faults = browser.new_context(offline=True).new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda message: faults.append(message.text))  # as of a blocked request
        page.goto(alone.as_uri())

        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
        assert faults == []
        assert page.evaluate("[...document.images].map(x => x.naturalWidth > 500 && !!x.alt)") == (
            [True] * 4
        )
        assert page.locator("figure figcaption").count() == 4
        top, bottom = (x.bounding_box() for x in page.locator("mfrac > *").all()[:2])
        assert top["y"] + top["height"] <= bottom["y"]  # set as a fraction
        assert page.locator("script, .mathjax_ignore math").count() == 0
        assert "\\" not in "".join(page.locator("math").all_text_contents())
        assert "$" not in "".join(page.locator(".prose").all_inner_texts())
        assert page.evaluate("window.ran") is None
        assert OUTCOME in page.title()
        for typed in (OUTCOME, *GROUPS, "c{0}", "arm\\", made[0].name):
            assert typed in page.locator("main").inner_text()
        page.get_by_role("navigation").get_by_text("A methods paragraph").click()
        assert page.locator(":target").inner_text() == "A methods paragraph"
        page.get_by_role("button").click()
        assert page.get_by_role("button").inner_text() == "Copied"
        paragraph = page.locator("blockquote").inner_text()
        assert page.evaluate("getSelection().toString()").strip() == paragraph
        page.set_viewport_size({"width": 380, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        browser.close()


def test_a_letter_that_no_font_has_is_left_to_the_browser(made):
    if font_for(GROUPS[-1][-1]):
        pytest.skip("this machine has a font even for that letter")
    image = BeautifulSoup(made[1].read_text(encoding="utf-8"), "html.parser").img
    kind, _, encoded = image["src"].partition(";base64,")
    assert kind == "data:image/svg+xml"
    assert f">{GROUPS[-1]}</text>" in base64.b64decode(encoded).decode()


def test_the_saved_notebook_runs_again_from_elsewhere(made, tmp_path):
    saved = shutil.copy(made[1].with_suffix(".ipynb"), tmp_path / "saved.ipynb")
    result = papermill("saved.ipynb", "again.ipynb", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert words(tmp_path / "again.ipynb") == words(saved)
    again, first = (nbformat.read(path, as_version=4) for path in (tmp_path / "again.ipynb", saved))
    assert [x.get("outputs") for x in again.cells] == [x.get("outputs") for x in first.cells]
    assert "jupytext" not in nbformat.read(saved, as_version=4).metadata


def test_plain_papermill_takes_a_parameter_file_and_single_values(tmp_path):
    out, stored = tmp_path / "out.ipynb", "tests/stored/parameters_v1.yaml"
    result = papermill(TEMPLATE, out, "-f", stored, "-p", "confidence_level", "0.8", cwd=ROOT)
    assert result.returncode == 0, result.stderr
    assert "ICC 0.286, 80% interval" in words(out)


def test_plain_papermill_fails_on_a_misspelt_parameter(tmp_path):
    result = papermill(TEMPLATE, "out.ipynb", "-p", "confidence_levl", "0.8", cwd=tmp_path)
    assert result.returncode != 0
    assert "Did you mean 'confidence_level'" in result.stderr


def test_the_notebook_offers_every_parameter_with_its_default():
    cells = jupytext.read(TEMPLATE.with_suffix(".py")).cells
    (cell,) = [x for x in cells if "parameters" in x.metadata.get("tags", [])]
    exec(cell.source, {}, defaults := {})
    assert defaults == {name: getattr(Settings(), name) for name in PARAMETERS}
    with pytest.raises(ValueError, match="no parameter 'grup'"):  # typed into that cell by hand
        Settings.from_notebook({"In": ["", cell.source.replace("\ngroup =", "\ngrup =")]})


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"file": "a.csv", "outcome": 7}, "with -r"),  # papermill's reading of -p outcome 007
        ({"file": "a.csv", "counts": "a,b"}, "-y"),
        ({"file": "a.csv", "outcome": ["a", "b"]}, "members"),
        ({"outcome": "height"}, "Name the data file"),
        ({"seed": True}, "whole number"),
    ],
)
def test_values_that_papermill_may_have_changed_are_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        Settings.of(values)


def test_an_empty_value_means_the_default_unless_it_has_a_meaning():
    found = Settings.of({"file": "a.csv", "group": "", "thousands": "", "missing": ""})
    assert (found.group, found.thousands, found.missing) == (None, "", [""])
