"""Learn, check and compute the intraclass correlation (ICC) of clustered data."""

import importlib
from types import ModuleType

from ._analyses.answers import ConfidenceInterval, NullTest, VarianceComponents
from ._analyses.levels.icc import ClusterICC, MultilevelResult, multilevel_icc
from ._analyses.oneway.compare import Comparison, compare
from ._analyses.oneway.icc import ICCResult, icc
from ._analyses.oneway.proportions import ProportionComparison, compare_proportions
from ._analyses.outcomes import icc_table
from ._analyses.raters.icc import RaterResult, Reliability, rater_icc
from ._datasets import load_dataset
from ._read import read_table
from ._text.errors import DataError
from ._text.notes import Note
from ._version import __version__

__all__ = [
    "ClusterICC",
    "Comparison",
    "ConfidenceInterval",
    "DataError",
    "ICCResult",
    "MultilevelResult",
    "Note",
    "NullTest",
    "ProportionComparison",
    "RaterResult",
    "Reliability",
    "VarianceComponents",
    "__version__",
    "compare",
    "compare_proportions",
    "icc",
    "icc_table",
    "load_dataset",
    "multilevel_icc",
    "rater_icc",
    "read_table",
]

_MODULES = (
    "coursework",
    "design",
    "ledger",
    "lesson",
    "methods",
    "plot",
    "report",
    "simulate",
    "summaries",
)


def __getattr__(name: str) -> ModuleType:
    """Import a module on first use, so that ``import iccpy`` does not load matplotlib."""
    if name not in _MODULES:
        raise AttributeError(f"module 'iccpy' has no attribute {name!r}")
    return importlib.import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
