"""Get a paper's ledger, from the store or by running its replication."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._datasets import bundled
from .._text.errors import check_choice
from . import _store
from ._verdicts import Ledger

_PRINT_LEDGER = "import json; print(json.dumps(ledger._state()))"


def execute_with_ledger(
    notebook: Any, parameters: Mapping[str, object], cwd: str | Path
) -> tuple[Any, dict[str, Any]]:
    """Run a replication, and return the executed notebook and the state of its ledger."""
    import nbformat

    from .._kernel import execute

    notebook.cells.append(nbformat.v4.new_code_cell(_PRINT_LEDGER))
    executed = execute(notebook, None, parameters, cwd=cwd)
    printed = "".join(output.text for output in executed.cells.pop().outputs)
    return executed, json.loads(printed)


def _paper(chapter: str) -> str:
    """The paper that is meant by the name of its lesson or of its replication."""
    papers = {lesson: paper for paper, lesson in _store.CHAPTERS.items()}
    papers |= {_store.replication_of(paper).stem: paper for paper in _store.CHAPTERS}
    check_choice("chapter", chapter, list(papers))
    return papers[chapter]


def _run(chapter: str, parameters: Mapping[str, object]) -> dict[str, Any]:
    import jupytext

    notebook = jupytext.read(_store.replication_of(_paper(chapter)))
    with tempfile.TemporaryDirectory() as folder:
        return execute_with_ledger(notebook, parameters, folder)[1]


def load(chapter: str, **parameters: object) -> Ledger:
    """The ledger of one of the five papers, just as its replication gives it.

    The ledger of the standard run comes with the project, and is rewritten whenever the book is
    built. If the replication has been edited since, it is run, which can take a minute.

    Parameters
    ----------
    chapter : str
        The name of the paper's replication, such as ``"kaart_2005"``, or of its lesson, such as
        ``"03_variance_and_design"``.
    **parameters
        Other values for the replication's parameters, such as ``seed=1``. Such a run is always
        made afresh, and never stored.

    Examples
    --------
    >>> from iccpy.ledger import load
    >>> load("05_drug_trial").table("z_levels")[["printed", "ours", "verdict"]]
             printed    ours    verdict
    z_levels  0.0624  5.1181  explained
    """
    stored = None if parameters else _store.read(_paper(chapter))
    state = stored or _run(chapter, parameters)
    if not parameters and not state["standard_run"]:
        raise ValueError(
            f"The parameters in the replication of {state['paper']} are no longer those of its "
            "standard run. Put them back, and try others with load(chapter, seed=...)."
        )
    return Ledger._from_state(state)


def rerun(chapter: str) -> Ledger:
    """Run one of the installed replications afresh, and return its ledger.

    ``chapter`` is as for :func:`load`. No file is changed.
    Each simulated figure is judged alone, by three standard errors, so a few more disagree than in
    the replication itself, which allows for their number. :func:`load` gives its verdicts.

    Examples
    --------
    >>> from iccpy.ledger import rerun
    >>> rerun("05_drug_trial").close().loc["all"].tolist()
    [7, 2, 0, 4, 13]
    """
    ledger = Ledger._from_state(_run(chapter, {}))
    ledger.errors_allowed = 3
    return ledger


def other_seeds() -> dict[str, Any]:
    """The stored record of how the verdicts of the five replications move at other seeds.

    Returns
    -------
    dict
        The ``command`` that made it, and its ``runs``. Each has a ``chapter``, a ``seed``, the
        ``standard`` run's count of each verdict, the figures that ``moved`` (each with its verdict
        in the standard run and in this one), and any ``doubts`` about the replication's text.

    Examples
    --------
    >>> from iccpy.ledger import other_seeds
    >>> sorted(other_seeds())
    ['command', 'runs']
    """
    return dict(json.loads((bundled("data") / "other_seeds.json").read_bytes()))
