"""What the report notebooks saved or copied from release 0.1.0 import. Remove nothing.

Those notebooks hold their own headings and prose, and call a function for each piece between.
"""

from collections.abc import Callable
from types import SimpleNamespace

from ..report import _oneway, _sections
from ..report._figures import house_style
from ..report._markup import Prose, Section, described
from ..report._study import Study

__all__ = ["checks", "figures", "planning", "record", "sensitivity", "summary"]


def _shows(section: Callable[[Study], Section]) -> Callable[[Study], None]:
    def show(study: Study) -> None:
        with house_style():
            for piece in section(study):
                if piece and not isinstance(piece, Prose):
                    study.show(piece)

    return show


def _shows_table(key: str) -> Callable[[Study], None]:
    return _shows(lambda study: (described(x) for x in study.description.tables if x.key == key))


def _shown_already(study: Study) -> None:
    """This figure now comes with the table before it."""


summary = SimpleNamespace(
    heading=_shows(_sections.heading),
    answer=_shows(_sections.answer),
    data=_shows(_sections.data),
    levels=_shows_table("levels"),
    groups=_shows_table("groups"),
)
figures = SimpleNamespace(
    clusters=_shows(_oneway.clusters),
    groups=_shows(_oneway.groups),
    intervals=_shown_already,
    diagnostics=_shown_already,
)
sensitivity = SimpleNamespace(
    Alternatives=SimpleNamespace(of=lambda study: study), describe=_shows(_sections.methods)
)
checks = SimpleNamespace(describe=_shows(_sections.checks))
planning = SimpleNamespace(
    design_effect=lambda study: study.show(_oneway.design_effect(study)),
    next_study=lambda study: study.show(_oneway.next_study(study)),
)
record = SimpleNamespace(
    methods=_shows(_sections.paragraph), provenance=_shows(_sections.provenance)
)
