"""Read a table from a file as people really save it."""

import os
from collections.abc import Iterable

import pandas as pd

__all__ = ["read_table"]


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header_row: int | None = None,
    sheet: str | int | None = None,
    missing: str | Iterable[str] | None = None,
    text: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
) -> pd.DataFrame:
    """Read a delimited text file, keeping labels such as 01 and 1 apart."""
    table = pd.read_csv(
        path,
        dtype=str,
        encoding=encoding,
        sep=separator or ",",
        skiprows=(header_row or 1) - 1,
    )
    for name, cells in table.items():
        numbers = pd.to_numeric(cells, errors="coerce")
        if numbers.nunique() == cells.nunique() and not cells.str.match(r"0\d").any():
            table[name] = numbers
    table.attrs["notes"] = []
    return table
