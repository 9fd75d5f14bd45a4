"""Read a table from a file as people really save it.

``_formats`` unpacks the file and tells its format. Text (``_decode``, ``_delimited``) and sheets
(``_workbook``) become a grid of cells, in which ``_header`` and ``_layout`` find the table;
``_quick`` gives them only the ends of a long file. Other formats declare their columns
(``_datasets``, ``_labelled``). Then ``_summaries`` takes out the totals, by the rules of
``_tables.summary_rows``, and ``_missing`` and ``_values`` type what is left.
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._tables.lines import record_lines
from .._text.errors import DataError
from .._text.notes import Note, info
from ._formats import read_file
from ._layout import name_columns
from ._options import check_options, within
from ._summaries import remove_summaries
from ._values import build_frame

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
    missing: str | float | Iterable[str | float] | Mapping[str, Any] | None = None,
    text: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    header: bool | None = None,
    fill_down: str | Iterable[str] | None = None,
    keep_rows: int | str | Iterable[int | str] | None = None,
    skip_rows: int | str | Iterable[int | str] | None = None,
    compact: bool = False,
    as_is: bool = False,
) -> pd.DataFrame:
    """Read a table from a file, keeping cluster labels apart and leaving out what is not data.

    The file may be delimited or aligned text, a workbook (.xlsx, .xls, .xlsb, .ods), or data from
    SPSS, Stata, SAS, R, Parquet or Feather, and may be compressed. The format, encoding, separator,
    decimal mark and header are worked out from it. The options are for the few files that leave
    one of them in doubt.

    Parameters
    ----------
    path : str or path
        The file, of at most 500 MB once unpacked, 50 million cells and 20,000 columns.
    encoding : str, optional
        The encoding of a text or SPSS file, such as ``"cp1250"``.
    separator : str, optional
        The character between fields, or ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The decimal mark.
    thousands : {",", ".", " ", "'", ""}, optional
        The mark between thousands; ``""`` for none.
    header_row : int, optional
        The line, or the row of the sheet, that holds the column names, counting from 1.
    sheet : str or int, optional
        The sheet of a workbook, the data frame of an .RData file or the file in a zip archive:
        its name, or its position counting from 1.
    missing : str, list or dict, optional
        Spellings of a missing value beyond the usual ones, such as ``"-999"``; or, for one column
        alone, ``{"score": 9}`` or ``"score=9"``. With ``""`` among them, the usual ones (NA, n/a,
        a dash) are kept as labels, except in a column of numbers, and so are the codes that an
        SPSS or Stata file calls missing.
    text : str or list of str, optional
        Columns to keep as text, even if they look like numbers.
    columns : str or list of str, optional
        The only columns that will be used. All are returned, but a doubt about another neither
        stops the reading nor earns a note. Here and in `text`, letter case and spaces are
        ignored, as are unknown names.
    header : bool, optional
        False if the table has no column names; they are then "1", "2" and so on.
    fill_down : str or list of str, optional
        Columns whose labels are written once per block: an empty cell takes the label above it.
    keep_rows : int, str or list, optional
        Lines, or rows of the sheet, that are data however much they look like totals, footnotes
        or more of the header: numbers counting from 1, ranges such as ``"20-22"``, or ``"all"``.
    skip_rows : int, str or list, optional
        Lines to leave out, given in the same way.
    compact : bool, default False
        Save time and memory on a long text file: the `text` columns may come as Categoricals, and
        those outside `columns` are left out unless their values repeat as labels do.
    as_is : bool, default False
        Judge no row and merge no label. Every row under the column names is data, and labels that
        differ only in the spaces round them stay apart. An analysis of the table does the same.

    Returns
    -------
    pandas.DataFrame
        Missing values are NaN. A column is numeric unless that would merge two spellings (1.1 and
        1.10) or lose digits (007); 10% is 0.1. ``attrs["notes"]`` holds a ``Note`` on whatever
        was skipped or inferred; it is empty for a clean file. ``attrs["n_summary_rows"]`` counts
        the totals and other summaries that were left out.

    Raises
    ------
    DataError
        If the file cannot be read, or can be read in two ways that give different results.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import iccpy
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.csv")
    ...     _ = path.write_text("family;height\\n01;1,62\\n01;1,70\\n1;1,81\\n")
    ...     table = iccpy.read_table(path)
    >>> table["family"].tolist(), table["height"].tolist()
    (['01', '01', '1'], [1.62, 1.7, 1.81])
    >>> table.attrs["notes"]
    ["Column 'height' was read with a decimal comma: '1,62' is 1.62."]
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file; got {type(path).__name__}.")
    options = check_options(**locals())
    notes: list[Note] = []
    table = read_file(Path(os.path.expanduser(path)), options, notes)
    if options.skip_rows:
        skipped = np.flatnonzero(within(options.skip_rows, table.lines))
        if len(skipped) == len(table.lines):
            raise DataError("skip_rows leaves no row of data.")
        table.drop(skipped)
        spans = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in options.skip_rows)
        notes.append(info("layout", f"Skipped {table.unit} {spans}, as asked."))
    name_columns(table, options)
    n_summary_rows = 0 if as_is else remove_summaries(table, options, notes)
    frame = build_frame(table, options)

    used = [column for column in table.columns if options.uses(column.name)]
    frame.attrs["notes"] = list(dict.fromkeys(notes + [x for column in used for x in column.notes]))
    frame.attrs["column_notes"] = {x.name: x.notes for x in used if x.notes}
    frame.attrs["n_summary_rows"] = n_summary_rows
    record_lines(frame, table.unit, table.lines)
    extras = {
        "as_is": bool(as_is),
        "label_notes": {x.name: x.label_notes for x in used if x.label_notes},
        "order_assumed": [x.name for x in table.columns if x.order == "assumed"],
    }
    frame.attrs |= {name: value for name, value in extras.items() if value}
    return frame
