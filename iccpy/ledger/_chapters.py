"""Get a chapter's ledger, from the store or by running the chapter."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._datasets import bundled
from .._text.errors import check_choice
from . import _store
from ._verdicts import Ledger

_SAVE = """import json, pathlib
pathlib.Path("ledger.json").write_text(json.dumps(ledger._state()), encoding="utf-8")"""


def _run(chapter: str, parameters: Mapping[str, object]) -> dict[str, Any]:
    import jupytext
    import nbformat

    from .._book.kernel import execute

    notebook = jupytext.read(_store.source_of(chapter))
    last = max(i for i, x in enumerate(notebook.cells) if "ledger" in x.metadata.get("tags", []))
    notebook.cells[last + 1 :] = [nbformat.v4.new_code_cell(_SAVE)]
    with tempfile.TemporaryDirectory() as folder:
        execute(notebook, None, parameters, cwd=folder)
        return dict(json.loads(Path(folder, "ledger.json").read_bytes()))


def load(chapter: str, **parameters: object) -> Ledger:
    """The ledger of one of chapters 1 to 5, just as the chapter gives it.

    In a clone, a chapter that runs unedited and with its own parameters stores its ledger in
    ``build/ledgers/``. That is used for as long as the chapter's source, the package's code, the
    data and the versions of Python, NumPy, SciPy and pandas are the same. Otherwise the chapter is
    run, as far as its ledger, which can take a minute.

    Parameters
    ----------
    chapter : str
        The notebook's name, such as ``"01_family_intervals"``.
    **parameters
        Other values for the notebook's parameters, such as ``seed=1``. Such a run is always made
        afresh, and never stored.

    Examples
    --------
    >>> from iccpy.ledger import load
    >>> load("05_drug_trial").table("z_levels")[["printed", "ours", "verdict"]]
             printed    ours    verdict
    z_levels  0.0624  5.1181  explained
    """
    check_choice("chapter", chapter, list(_store.CHAPTERS.values()))
    if parameters:
        return Ledger._from_state(_run(chapter, parameters))
    if (state := _store.read(chapter)) is None:
        started = _store.fingerprint(chapter)
        state = _run(chapter, {})
        if not state["standard_run"]:
            raise ValueError(
                f"The parameters in {chapter}.py are no longer those of its standard run. Put them "
                "back, and try others with load(chapter, seed=...) or with papermill."
            )
        _store.write(chapter, state, started)
    return Ledger._from_state(state)


def rerun(chapter: str) -> Ledger:
    """Run one of the installed notebooks afresh, as far as its ledger, and return that.

    ``chapter`` is the notebook's name, such as ``"01_family_intervals"``. No file is changed.
    Each simulated figure is judged alone, by three standard errors, so a few more disagree than in
    the chapter itself, which allows for their number. :func:`load` gives the chapter's verdicts.

    Examples
    --------
    >>> from iccpy.ledger import rerun
    >>> rerun("05_drug_trial").close().loc["all"].tolist()
    [7, 2, 0, 4, 13]
    """
    check_choice("chapter", chapter, list(_store.CHAPTERS.values()))
    ledger = Ledger._from_state(_run(chapter, {}))
    ledger.errors_allowed = 3
    return ledger


def other_seeds() -> dict[str, Any]:
    """The stored record of how the verdicts of chapters 1 to 5 move at other seeds.

    Returns
    -------
    dict
        The ``command`` that made it, and its ``runs``. Each has a ``chapter``, a ``seed``, the
        ``standard`` run's count of each verdict, the figures that ``moved`` (each with its verdict
        in the standard run and in this one), and any ``doubts`` about the chapter's text.

    Examples
    --------
    >>> from iccpy.ledger import other_seeds
    >>> sorted(other_seeds())
    ['command', 'runs']
    """
    return dict(json.loads((bundled("data") / "other_seeds.json").read_bytes()))
