"""A stored ledger is used only if it is the standard run of today's replication."""

import re
from pathlib import Path

import jupytext
import pytest

from iccpy.ledger import _chapters, _store, _verdicts, errata_page, load, other_seeds, rerun

ROOT = Path(__file__).resolve().parents[2]
NAME, PAPER = "05_drug_trial", "choi-landis"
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
    """A project with one small replication, run in this process; ``runs`` counts the runs."""
    for name, text in {
        "notebooks/replications/choi_landis.py": CHAPTER,
        "data/published/choi-landis.csv": "id,where,quantity,printed\na,T,x,0.50\nb,T,y,12\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for module in _store, _verdicts:
        monkeypatch.setattr(module, "bundled", lambda folder: tmp_path / folder)

    class Clone:
        source, stored = _store.replication_of(PAPER), tmp_path / "data/ledgers/choi-landis.json"
        runs = 0

        def run(self, chapter, parameters):
            self.runs += 1
            cells = jupytext.read(self.source).cells
            first, *rest = [cell.source for cell in cells if cell.cell_type == "code"]
            exec(first, namespace := {})
            exec("\n".join(rest), namespace := namespace | parameters)
            return namespace["ledger"]._state()

    monkeypatch.setattr(_chapters, "_run", (project := Clone()).run)
    _store.write(project.run(NAME, {}))  # as the notebook runner does
    project.runs = 0
    return project


def test_the_stored_ledger_spares_the_rerun_under_either_name(clone):
    assert load(NAME).to_frame().equals(load("choi_landis").to_frame())
    assert clone.runs == 0
    assert load(NAME).errata == rerun(NAME).errata != []


def test_an_edit_to_the_replication_makes_it_stale(clone):
    clone.source.write_text(CHAPTER.replace("0.54", "0.52"))
    assert load(NAME).to_frame().loc["a", "ours"] == 0.52


@pytest.mark.parametrize("damage", [lambda text: text[:50], lambda text: "[]"])
def test_a_damaged_ledger_is_not_used(clone, damage):
    clone.stored.write_text(damage(clone.stored.read_text()))
    assert load(NAME).to_frame().loc["b", "ours"] == 13
    assert clone.runs == 1


def test_other_parameters_are_neither_read_from_the_store_nor_kept(clone):
    assert not load(NAME, seed=2).standard_run
    assert load(NAME).standard_run and clone.runs == 1
    clone.source.write_text(CHAPTER.replace("seed = 1\n", "seed = 2\n"))
    with pytest.raises(ValueError, match="no longer those of its standard run"):
        load(NAME)


def test_rerun_always_runs_and_allows_three_errors(clone):
    assert load(NAME).to_frame().loc["a", "verdict"] == "reproduced"
    assert rerun(NAME).to_frame().loc["a", "verdict"] == "not reproduced"
    assert clone.runs == 1


@pytest.mark.parametrize("paper", _store.CHAPTERS)
def test_the_projects_ledgers_are_those_of_its_replications(paper):
    assert _store.read(paper), f"make notebooks ONLY={_store.replication_of(paper).stem}"


def test_a_real_rerun_gives_the_stored_values():
    stored, fresh = load(NAME).to_frame(), rerun(NAME).to_frame()
    assert fresh["ours"].tolist() == pytest.approx(stored["ours"].tolist(), nan_ok=True)


def test_an_erratum_gives_the_place_both_values_and_the_cell(clone):
    ledger = load(NAME)
    page = errata_page(ledger, "A paper")
    assert "**1. Table 1**" in page and "y (12 printed, 13.000 ours)" in page
    assert (
        "(../../notebooks/replications/choi_landis.ipynb#the-papers-test-a-slip), cell 3." in page
    )
    ledger.erratum("Table 2", "", "", see="in no cell")
    with pytest.raises(ValueError, match="No cell of"):
        errata_page(ledger, "A paper")


def test_the_record_of_other_seeds_has_three_for_each_chapter():
    runs = {(run["chapter"], run["seed"]) for run in other_seeds()["runs"]}
    assert len(runs) >= 15 and {chapter for chapter, _ in runs} == set(_store.CHAPTERS.values())


def test_every_link_of_the_index_and_the_errata_reaches_a_heading():
    pages = [ROOT / "notebooks" / "07_replication_ledger.py", *ROOT.glob("docs/errata/*.md")]
    link = r"((?:replications/)?\w+)\.ipynb#([\w-]+)"
    links = {pair for page in pages for pair in re.findall(link, page.read_text())}
    assert len(pages) == 6 and len(links) > 40
    for notebook, anchor in links:
        source = (ROOT / "notebooks" / f"{notebook}.py").read_text()
        headings = re.findall(r"^# #+ (.+)", source, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w\- ]", "", x.lower()).replace(" ", "-") for x in headings]
