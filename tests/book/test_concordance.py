"""The page that leads from the papers' equations to the lessons and the code has no dead entry."""

import pkgutil
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
concordance = SimpleNamespace(**runpy.run_path(str(DOCS / "concordance_page.py")))
# The numbered equations that are formulas to compute, and not steps of a proof.
EQUATIONS = {
    "Bhandary and Fujiwara (2009)": "2.3 2.4 2.5 2.6 2.7 2.8",
    "Bhandary and Fujiwara (2014)": "3 8 9 17 18 19 20",
    "Kaart (2005)": "4 8 9 10 11 13 16 18",
    "Saha and Sen (2015)": "1",
}


def test_the_page_is_current_and_every_section_that_it_names_exists():
    stored = concordance.PAGE.read_text(encoding="utf-8")
    assert stored == concordance.page(), "run python docs/concordance_page.py"


def test_every_function_can_be_imported():
    for entry in concordance.entries():
        assert "References" in pkgutil.resolve_name(f"iccpy._maths.papers.{entry.function}").__doc__


@pytest.mark.parametrize("paper", EQUATIONS)
def test_no_equation_has_lost_its_entry(paper):
    places = " ".join(entry.place for entry in concordance.entries() if entry.paper == paper)
    assert [number for number in EQUATIONS[paper].split() if f"({number})" not in places] == []


def test_a_section_that_a_lesson_lacks_is_an_error():
    with pytest.raises(ValueError, match="no section"):
        concordance.lesson_link(3, "A heading that was renamed")
