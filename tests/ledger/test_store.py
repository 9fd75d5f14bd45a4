"""A stored ledger is used only if it is the standard run of today's chapter, code and data."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from iccpy.plot._chapter import cells
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from iccpy.ledger import _chapters, _store, _verdicts, errata_page, load, other_seeds, rerun

ROOT = Path(__file__).resolve().parents[2]
NAME = "05_drug_trial"
CHAPTER = """\
# %% tags=["parameters"]
seed = 1
size = 5

# %%
from iccpy.ledger import Ledger
ledger = Ledger("choi-landis", standard_run=seed == 1, n_simulated=500)

# %% [markdown]
# ## The paper's test: a slip

# %%
ledger.check("a", 0.54, error=0.01)
ledger.check("b", 13, expect="not reproduced")

# %%
ledger.erratum("Table 1", "A dozen.", "One more.", ids="b", see='check("b", 13')

# %% tags=["ledger"]
ledger.summary()
"""


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A project with one small chapter, which runs in this process; ``runs`` counts reruns."""
    for name, text in {
        f"notebooks/{NAME}.py": CHAPTER,
        "data/published/choi-landis.csv": "id,where,quantity,printed\na,T,x,0.50\nb,T,y,12\n",
        "data/study.csv": "y\n1\n",
        "iccpy/_maths/formula.py": "one = 1\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    for module in _store, _verdicts:
        monkeypatch.setattr(module, "bundled", lambda folder: tmp_path / folder)
    monkeypatch.setattr(_store, "PROJECT", tmp_path)
    monkeypatch.setattr(_store, "_PACKAGE", tmp_path / "iccpy")
    monkeypatch.setattr(_store, "_IMPORTED", _store._code())
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])

    class Clone:
        root, runs = tmp_path, 0

        def run(self, change=lambda code: code):
            shell = InteractiveShell(config=Config(HistoryManager={"enabled": False}))
            monkeypatch.setattr("IPython.get_ipython", lambda: shell)
            code = [x for marks, x in cells(_store.source_of(NAME)) if "markdown" not in marks]
            for cell in change(code):
                shell.run_cell(cell, store_history=False).raise_error()  # as nbval does
            return shell.user_ns["ledger"]

        def elsewhere(self, chapter, parameters):
            self.runs += 1
            namespace, (first, *rest) = {}, [x for _, x in cells(_store.source_of(chapter))]
            exec(first, namespace)
            exec("\n".join(rest), namespace := namespace | parameters)
            return namespace["ledger"]._state()

    monkeypatch.setattr(_chapters, "_run", (project := Clone()).elsewhere)
    monkeypatch.setattr("IPython.get_ipython", lambda: None)
    return project


def test_a_standard_run_spares_the_rerun(clone):
    ran = clone.run()
    assert load(NAME).to_frame().equals(ran.to_frame())
    assert load(NAME).errata == ran.errata
    assert clone.runs == 0


def test_a_missing_ledger_is_made_once(clone):
    assert load(NAME).summary().equals(load(NAME).summary())
    assert clone.runs == 1


@pytest.mark.parametrize(
    "file",
    [
        f"notebooks/{NAME}.py",
        "data/published/choi-landis.csv",
        "data/study.csv",
        "iccpy/_maths/formula.py",
    ],
)
def test_any_change_to_what_it_came_from_makes_it_stale(clone, file):
    clone.run()
    (clone.root / file).write_text((clone.root / file).read_text() + "\n")
    load(NAME)
    assert clone.runs == 1


@pytest.mark.parametrize(
    "damage", [lambda x: x[:50], lambda x: "[]", lambda x: x.replace("13.0", "12.0")]
)
def test_a_damaged_ledger_is_made_again(clone, damage):
    clone.run()
    (path,) = (clone.root / "build" / "ledgers").iterdir()
    path.write_text(damage(path.read_text()))
    assert load(NAME).to_frame().loc["b", "ours"] == 13
    assert clone.runs == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda code: [code[0], "seed = 2", *code[1:]],
        lambda code: [code[0], "size = 6", *code[1:]],
        lambda code: [cell.replace("0.54", "0.5") for cell in code],
        lambda code: [*code[:-1], "ledger.check('b', 12)", code[-1]],
        lambda code: [*code[:-1], "open('iccpy/new.py', 'w').close()", code[-1]],
    ],
    ids=["seed", "a parameter that the ledger ignores", "edited", "added", "code changed"],
)
def test_no_other_run_passes_for_the_standard_one(clone, change):
    clone.run(change)
    assert not (clone.root / "build").exists()


def test_a_kernel_that_imported_older_code_stores_nothing(clone):
    (clone.root / "iccpy" / "_maths" / "formula.py").write_text("one = 2\n")
    clone.run()
    assert not (clone.root / "build").exists()


def test_a_changed_verdict_fails_though_the_old_ledger_is_stored(clone):
    clone.run()
    path = clone.root / "data" / "published" / "choi-landis.csv"
    path.write_text(path.read_text().replace("12", "13"))
    with pytest.raises(AssertionError, match="and not"):
        load(NAME)


def test_other_parameters_are_neither_read_from_the_store_nor_kept(clone):
    clone.run()
    assert not load(NAME, seed=2).standard_run
    assert load(NAME).standard_run and clone.runs == 1
    _store.source_of(NAME).write_text(CHAPTER.replace("seed = 1\n", "seed = 2\n"))
    with pytest.raises(ValueError, match="no longer those of its standard run"):
        load(NAME)


def test_rerun_always_runs_keeps_nothing_and_allows_three_errors(clone):
    assert clone.run().to_frame().loc["a", "verdict"] == "reproduced"
    shutil.rmtree(clone.root / "build")
    assert rerun(NAME).to_frame().loc["a", "verdict"] == "not reproduced"
    assert not (clone.root / "build").exists()


def test_an_erratum_gives_the_place_both_values_and_the_cell(clone):
    ledger = clone.run()
    page = errata_page(ledger, "A paper")
    assert "**1. Table 1**" in page and "y (12 printed, 13.000 ours)" in page
    assert f"(../../notebooks/{NAME}.ipynb#the-papers-test-a-slip), cell 3." in page
    ledger.erratum("Table 2", "", "", see="in no cell")
    with pytest.raises(ValueError, match="No cell of"):
        errata_page(ledger, "A paper")


def test_the_record_of_other_seeds_has_three_for_each_chapter():
    runs = {(run["chapter"], run["seed"]) for run in other_seeds()["runs"]}
    assert len(runs) >= 15 and {chapter for chapter, _ in runs} == set(_store.CHAPTERS.values())


def test_every_link_of_the_index_and_the_errata_reaches_a_heading():
    pages = [ROOT / "notebooks" / "07_replication_ledger.py", *ROOT.glob("docs/errata/*.md")]
    links = {
        x for page in pages for x in re.findall(r"(0\d_\w+)\.ipynb#([\w-]+)", page.read_text())
    }
    assert len(pages) == 6 and len(links) > 40
    for chapter, anchor in links:
        headings = re.findall(r"^# #+ (.+)", _store.source_of(chapter).read_text(), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings]
