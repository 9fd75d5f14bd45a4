"""Learn, check and compute the intraclass correlation (ICC) of clustered data."""

import importlib
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._analyses.answers import ConfidenceInterval, NullTest, VarianceComponents
    from ._analyses.levels.icc import ClusterICC, MultilevelResult, multilevel_icc
    from ._analyses.oneway.compare import Comparison, compare
    from ._analyses.oneway.icc import ICCResult, icc
    from ._analyses.oneway.proportions import ProportionComparison, compare_proportions
    from ._analyses.outcomes import icc_table
    from ._analyses.raters.icc import RaterResult, rater_icc
    from ._analyses.raters.reliability import Reliability
    from ._datasets import load_dataset
    from ._read import read_table
    from ._text.errors import DataError
    from ._text.notes import Note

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


# Where each name is defined. It is imported on first use, so that a program loads only what it
# needs: no file reader until it reads a file, and no matplotlib until it draws.
_HOMES = {
    "._analyses.answers": ["ConfidenceInterval", "NullTest", "VarianceComponents"],
    "._analyses.levels.icc": ["ClusterICC", "MultilevelResult", "multilevel_icc"],
    "._analyses.oneway.compare": ["Comparison", "compare"],
    "._analyses.oneway.icc": ["ICCResult", "icc"],
    "._analyses.oneway.proportions": ["ProportionComparison", "compare_proportions"],
    "._analyses.outcomes": ["icc_table"],
    "._analyses.raters.icc": ["RaterResult", "rater_icc"],
    "._analyses.raters.reliability": ["Reliability"],
    "._datasets": ["load_dataset"],
    "._read": ["read_table"],
    "._text.errors": ["DataError"],
    "._text.notes": ["Note"],
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(home, __name__), name)
            return globals()[name]
    raise AttributeError(f"module 'iccpy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
