"""Keep the ledger of each replication's standard run, as a file in ``data/ledgers/``.

The notebook runner writes that file whenever it reruns the replication, so the file and the
notebook's stored outputs come from one run.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._datasets import bundled

#: The lesson on each paper, by whose name `load` knows the paper's ledger.
CHAPTERS = {
    "bhandary-fujiwara-2009": "01_family_intervals",
    "bhandary-fujiwara-2014": "02_equality_tests",
    "kaart-2005": "03_variance_and_design",
    "saha-sen-2015": "04_solar_protection",
    "choi-landis": "05_drug_trial",
}


def replication_of(paper: str) -> Path:
    """The source of the notebook that checks a paper."""
    return bundled("notebooks") / "replications" / f"{paper.replace('-', '_')}.py"


def _path(paper: str) -> Path:
    return bundled("data") / "ledgers" / f"{paper}.json"


def _checksum(paper: str) -> str:
    """Of the replication's source, so that a ledger from before an edit is not used."""
    return hashlib.sha256(replication_of(paper).read_text(encoding="utf-8").encode()).hexdigest()


def read(paper: str) -> dict[str, Any] | None:
    """The stored ledger, unless it is missing, damaged, or older than its replication."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(_path(paper).read_bytes())
        if stored["source_sha256"] == _checksum(paper):
            return dict(stored["ledger"])
    return None


def write(state: dict[str, Any]) -> None:
    """Store a ledger, with a line for each figure so that a change is easy to see."""
    path = _path(state["paper"])
    text = json.dumps({"source_sha256": _checksum(state["paper"]), "ledger": state})
    # The last digits of a float depend on the processor, and would show as changes.
    text = json.dumps(json.loads(text, parse_float=lambda digits: float(f"{float(digits):.11g}")))
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(text.replace('}, "', '},\n"') + "\n", encoding="utf-8", newline="\n")
    partial.replace(path)
