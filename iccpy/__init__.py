"""Learn, check and compute the intraclass correlation (ICC) of clustered data."""

from ._datasets import load_dataset
from ._errors import DataError
from ._version import __version__

__all__ = ["DataError", "__version__", "load_dataset"]
