"""The studies that come with the project."""

from pathlib import Path

import pandas as pd

from ._text.errors import check_choice


def bundled(folder: str) -> Path:
    """Locate ``data`` or ``notebooks``: inside an installed wheel, or beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def load_dataset(name: str) -> pd.DataFrame:
    """Load one of the project's studies as a tidy table.

    Parameters
    ----------
    name : str
        ``"soles_of_feet"``, ``"solar_protection"``, ``"topical_cream"``, ``"skin_trial"``,
        ``"peak_flow"`` or ``"drug_trial_simulated"``. All but the last are real.
        ``data/README.md`` gives the source and columns of each.

    Examples
    --------
    >>> import iccpy
    >>> feet = iccpy.load_dataset("soles_of_feet")
    >>> len(feet), feet["family"].nunique()
    (49, 14)
    """
    files = {path.stem: path for path in sorted(bundled("data").glob("*.csv"))}
    check_choice("name", name, list(files))
    return pd.read_csv(files[name])
