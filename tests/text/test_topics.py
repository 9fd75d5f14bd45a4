"""The list of note topics is whole, and its reference page is current."""

import ast
import runpy
from pathlib import Path

import iccpy
from iccpy._text.topics import SECTIONS, SYNONYMS, TOPICS

DOCS = Path(__file__).resolve().parents[2] / "docs"
# The functions that make a note, and the place of the topic among their arguments.
MAKERS = {"info": 0, "caution": 0, "Note": 1, "as_notes": 1}
MAKERS |= {"constant_within": 0, "not_converged": 0}


def topics_in(source):
    """The topics that are written out in calls, such as ``info("x", ...)``."""
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call):
            continue
        called = call.func.body if isinstance(call.func, ast.IfExp) else call.func
        place = MAKERS.get(getattr(called, "id", None))
        if place is not None and len(call.args) > place:
            topic = call.args[place]
            options = [topic.body, topic.orelse] if isinstance(topic, ast.IfExp) else [topic]
            yield from (option.value for option in options if isinstance(option, ast.Constant))


def test_the_search_finds_each_way_of_making_a_note():
    source = 'info("a", t); (caution if x else info)("b", t); Note(t, "c" if x else "d"); f("e")'
    assert set(topics_in(source)) == set("abcd")


def test_every_topic_in_the_package_is_listed():
    files = Path(iccpy.__file__).parent.rglob("*.py")
    used = {topic for file in files for topic in topics_in(file.read_text(encoding="utf-8"))}
    assert len(used) > 60
    assert used - set(TOPICS) == set()


def test_a_topic_is_listed_once_and_so_is_each_synonym():
    assert sum(map(len, SECTIONS.values())) == len(TOPICS)
    assert {topic for names in SYNONYMS for topic in names} <= set(TOPICS)


def test_the_reference_page_is_current():
    page = runpy.run_path(str(DOCS / "notes_page.py"))["page"]()
    assert (DOCS / "notes.md").read_text(encoding="utf-8") == page, "Run docs/notes_page.py"
