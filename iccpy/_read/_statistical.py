"""Read the data files of Stata and SPSS, which declare their names, labels and missing values."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing
from ._common import Column, Options, check_cells, count, spell


def read_stata(raw: bytes, options: Options) -> list[Column]:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            pd.read_stata(io.BytesIO(raw), iterator=True, convert_categoricals=False) as source,
        ):
            reader: Any = source
            table = reader.read()
            sets = reader.value_labels()
            # pandas has no public record of which set of labels belongs to which variable.
            labels = {name: sets.get(s, {}) for name, s in zip(table, reader._lbllist, strict=True)}
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise _damaged("Stata", error) from error
    return _columns(table, labels, {}, options)


def read_spss(path: Path, options: Options) -> list[Column]:
    try:
        import pyreadstat
    except ImportError:
        raise DataError(
            "Reading an SPSS file needs the package pyreadstat. Install it with "
            "'pip install pyreadstat', or save the table as CSV."
        ) from None
    try:
        result: Any = pyreadstat.read_sav(str(path), user_missing=True, encoding=options.encoding)
    except Exception as error:
        raise _damaged("SPSS", error) from error
    table, meta = result
    return _columns(table, meta.variable_value_labels, meta.missing_ranges, options)


def _damaged(program: str, error: Exception) -> DataError:
    return DataError(
        f"The file cannot be read as {program} data ({error}). "
        f"Save it again from {program}, or export it as CSV."
    )


def _columns(
    table: pd.DataFrame,
    labels: dict[str, dict[Any, str]],
    missing: dict[str, list[dict[str, Any]]],
    options: Options,
) -> list[Column]:
    if table.empty:
        raise DataError("The file has no rows of data. Check that the whole table was saved.")
    check_cells(table.size)
    lines = np.arange(1, len(table) + 1)
    columns = []
    for name in table.columns:
        series, notes = table[name], []
        for span in missing.get(name, []):
            declared = series.between(span["lo"], span["hi"])
            if declared.any():
                notes.append(
                    f"In column '{name}', {count(declared.sum(), 'value')} that the file declares "
                    f"missing ({listing(map(spell, series[declared].unique()))}) counted as such."
                )
                series = series.mask(declared)
        codes, distinct = pd.factorize(series)
        numeric = series.dtype.kind in "iuf"
        values = list(distinct.to_numpy() if numeric else distinct)  # float32 keeps its own digits
        spellings = [spell(value) for value in values]

        known = labels.get(name, {})
        words = [spell(known.get(value)) for value in values] if known else []
        coded = [i for i, cell in enumerate(spellings) if cell not in options.missing]
        if any(words[i] for i in coded if words):
            if len({words[i] for i in coded} - {""}) == len(coded):
                for i in coded:
                    spellings[i] = words[i]
                numeric = False
                notes.append(f"Column '{name}' was read as its value labels, not its codes.")
            else:
                pairs = [f"{spellings[i]} = {words[i]}" for i in coded if words[i]]
                notes.append(
                    f"Column '{name}' was read as its codes, since its value labels "
                    f"({listing(pairs, 3)}) do not tell all of them apart."
                )
        cells = np.array([*spellings, ""], dtype=object)[codes]
        columns.append(
            Column(spell(name), cells, np.full(len(cells), numeric), lines, "row", notes)
        )
    return columns
