"""Keep the ledger of a chapter's standard run, with a fingerprint of all that it came from."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from .._datasets import bundled
from ..plot._chapter import at_defaults, cells

CHAPTERS = {
    "bhandary-fujiwara-2009": "01_family_intervals",
    "bhandary-fujiwara-2014": "02_equality_tests",
    "kaart-2005": "03_variance_and_design",
    "saha-sen-2015": "04_solar_protection",
    "choi-landis": "05_drug_trial",
}
_PACKAGE = Path(__file__).resolve().parents[1]
#: The clone that holds the package. An installed package has none, and stores nothing.
PROJECT = _PACKAGE.parent if bundled("notebooks").parent == _PACKAGE.parent else None


def source_of(chapter: str) -> Path:
    return bundled("notebooks") / f"{chapter}.py"


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _code() -> str:
    return _digest(sorted(_PACKAGE.rglob("*.py"))) if PROJECT else ""


# A kernel goes on running the code that it imported, whatever has been edited since.
_IMPORTED = _code()


def fingerprint(chapter: str) -> dict[str, str]:
    data = bundled("data")
    return {
        "chapter": _digest([source_of(chapter)]),
        "code": _code(),
        "data": _digest(sorted([*data.glob("*.csv"), *data.glob("published/*.csv")])),
        "python": sys.version,
        **{module.__name__: module.__version__ for module in (np, scipy, pd)},
    }


def read(chapter: str) -> dict[str, Any] | None:
    """The stored ledger, unless it is missing, damaged or stale."""
    if PROJECT:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((PROJECT / "build" / "ledgers" / f"{chapter}.json").read_bytes())
            state = stored["ledger"]
            if stored["from"] == fingerprint(chapter) and stored["sum"] == _checksum(state):
                return dict(state)
    return None


def write(chapter: str, state: dict[str, Any], started: dict[str, str]) -> None:
    """Store a standard run, if nothing that it came from has changed since it started."""
    if PROJECT and state["standard_run"] and started == fingerprint(chapter):
        path = PROJECT / "build" / "ledgers" / f"{chapter}.json"
        with suppress(OSError):  # a clone that cannot be written to only costs a rerun
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.partial")
            stored = {"from": started, "sum": _checksum(state), "ledger": state}
            partial.write_text(json.dumps(stored), encoding="utf-8")
            partial.replace(path)


def _checksum(state: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(state).encode()).hexdigest()


class Witness:
    """Watches a notebook from the making of its ledger on, to see that it is the chapter itself.

    An edited cell, an added one, a skipped one or another parameter makes it some other run.
    """

    def __init__(self, paper: str) -> None:
        self.chapter, self.seen = CHAPTERS.get(paper, ""), list[str]()
        self.started: dict[str, str] = {}
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        if shell and self.chapter and PROJECT and Path.cwd().is_relative_to(PROJECT):
            self.started = fingerprint(self.chapter) | {"code": _IMPORTED}
            shell.events.register("pre_run_cell", self._note)

    def _note(self, info: Any) -> None:
        self.seen.append(info.raw_cell.strip())

    def keep(self, state: dict[str, Any]) -> None:
        if not self.started:
            return
        source = source_of(self.chapter)
        code = [(marks, text) for marks, text in cells(source) if "[markdown]" not in marks]
        first = [i for i, (_, text) in enumerate(code) if "= Ledger(" in text][:1]
        last = [i for i, (marks, _) in enumerate(code) if '"ledger"' in marks][-1:]
        expected = (
            [text for _, text in code[first[0] + 1 : last[0] + 1]] if first and last else None
        )
        if self.seen == expected and at_defaults(source):
            write(self.chapter, state, self.started)
