from types import SimpleNamespace

import pytest

from iccpy import report


@pytest.fixture
def shown():
    """Some sections of a study's report, by default all: their text, markup and figures' names."""

    def collect(study, *sections):
        pieces = []
        study.show = pieces.append
        for section in sections or report.SECTIONS:
            report.show(study, section)
        words = [piece for piece in pieces if hasattr(piece, "text")]
        return SimpleNamespace(
            text="\n".join(piece.text for piece in words),
            markup="".join(piece.markup for piece in words),
            figures=[piece.name for piece in pieces if piece not in words],
        )

    return collect


@pytest.fixture
def checked(shown):
    """The table of checks, as each check's result and finding."""

    def rows(study):
        lines = [line.split("\t") for line in shown(study, "checks").text.splitlines()[1:]]
        return {cells[0]: cells[1:] for cells in lines if len(cells) == 3}

    return rows
