"""Remember on which line of its file each row of a DataFrame stood, so that a message can say."""

from typing import Any

import numpy as np
import pandas as pd


def line_spans(lines: Any) -> list[str]:
    """Write rising line numbers as runs: 2, 3, 4, 7 becomes ["2-4", "7"]."""
    if lines[-1] - lines[0] == len(lines) - 1:  # one run, which spares a pass over a long file
        runs = [(lines[0], lines[-1])]
    else:
        lines = np.asarray(lines)
        ends = np.flatnonzero(np.diff(lines) != 1)
        runs = list(zip(lines[np.r_[0, ends + 1]], lines[np.r_[ends, -1]], strict=True))
    return [f"{first}-{last}" if last > first else f"{first}" for first, last in runs]


def record_lines(table: pd.DataFrame, unit: str, lines: Any) -> None:
    """Keep the lines as one string, since pandas copies ``attrs`` often and saves them as JSON."""
    table.attrs["lines"] = " ".join([unit, *line_spans(lines)])


def place_of_row(table: pd.DataFrame, position: int) -> str:
    """Say "line 14" or "row 14" of the file if that is known, and otherwise "data row 13".

    ``read_table`` numbers its rows from 0, and a selection of rows keeps those numbers in its
    index. If the index has been reset to another length, or replaced, the lines are not known.
    """
    unit, *spans = str(table.attrs.get("lines", "unknown")).split()
    ends = [list(map(int, span.split("-"))) for span in spans]
    lines = np.concatenate([np.arange(run[0], run[-1] + 1) for run in ends] or [np.arange(0)])
    index = table.index
    reset = len(index) != len(lines) and index.equals(pd.RangeIndex(len(index)))
    if index.dtype.kind != "i" or index.name or reset or not 0 <= index[position] < len(lines):
        return f"data row {position + 1}"
    return f"{unit} {lines[index[position]]}"
