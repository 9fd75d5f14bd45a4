"""The guide's calls and commands run, and the citation file is true."""

import doctest
import json
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import iccpy
from iccpy._cli import main

ROOT = Path(__file__).resolve().parents[2]
BLOCKS = re.findall(
    r"```python\n([^`]*)```(?:\n\n```sh\n([^`]*)```)?",
    (ROOT / "docs" / "which-icc.md").read_text(encoding="utf-8"),
)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A simulated file with every column that the guide names."""
    rng = np.random.default_rng(0)
    row = np.arange(240)
    school, judge = row // 12, row % 4
    score = rng.normal(size=20)[school] + rng.normal(size=60)[row // 4] + rng.normal(size=240)
    columns = {"school": school, "class": row // 4 % 3, "arm": school % 2, "score": score}
    columns |= {"eye": row // 4 % 2, "mode": row // 4 % 2, "device": row % 2}
    columns |= {name: score + rng.normal(size=240) for name in ("a1", "a2", "b1", "b2")}
    columns |= {"patient": row // 8, "judge": judge, "passed": score > 0}
    columns |= {"test": score, "retest": score + rng.normal(1, 1, 240)}
    columns |= {"age": rng.uniform(6, 12, 240), "sex": rng.choice(["f", "m"], 240)}
    pd.DataFrame(columns).to_csv(tmp_path / "study.csv", index=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("call", "command"), BLOCKS[1:], ids=range(1, len(BLOCKS)))
def test_each_call_runs_and_its_command_gives_the_same_icc(study, capsys, call, command):
    names = {}
    exec(BLOCKS[0][0] + call, names)
    assert bool(command) == ("fit" in names)
    if command:
        assert main([*shlex.split(command)[1:], "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        estimates = [row["estimate"] for row in printed.get("outcomes", [printed])]
        assert estimates == pytest.approx(list(np.atleast_1d(names["fit"].estimate)))


HOW_TO = runpy.run_path(str(ROOT / "tools" / "how_to.py"))


@pytest.mark.parametrize("page", HOW_TO["PAGES"], ids=lambda page: page.stem)
def test_a_how_to_shows_real_output(page):
    text = page.read_text(encoding="utf-8")
    assert HOW_TO["refreshed"](page) == text, "run python tools/how_to.py"
    examples = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert examples.failed == 0
    assert examples.attempted or "```console" in text


def test_the_citation_names_the_project_at_its_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == iccpy.__version__
    assert citation["authors"] == [{"name": "The iccpy project"}]
