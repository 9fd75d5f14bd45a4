"""Learn, check and compute the intraclass correlation (ICC) of clustered data."""

import importlib
from types import ModuleType

from ._answers import ConfidenceInterval, NullTest, VarianceComponents
from ._compare import Comparison, compare
from ._datasets import load_dataset
from ._errors import DataError
from ._proportions import ProportionComparison, compare_proportions
from ._read import read_table
from ._result import ICCResult, icc
from ._version import __version__

__all__ = [
    "Comparison",
    "ConfidenceInterval",
    "DataError",
    "ICCResult",
    "NullTest",
    "ProportionComparison",
    "VarianceComponents",
    "__version__",
    "compare",
    "compare_proportions",
    "icc",
    "load_dataset",
    "read_table",
]

_MODULES = ("coursework", "design", "ledger", "methods", "plot", "simulate", "summaries")


def __getattr__(name: str) -> ModuleType:
    """Import a module on first use, so that ``import iccpy`` does not load matplotlib."""
    if name not in _MODULES:
        raise AttributeError(f"module 'iccpy' has no attribute {name!r}")
    return importlib.import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES])
