"""A column that is the total or the mean of those beside it, named among them by mistake.

As with rows, arithmetic decides. A name such as "Total" only lowers the number of rows needed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._maths.summaries import Array
from .._text.errors import listing
from .._text.notes import Note, caution, info
from .summary_rows import mentions_a_summary, statistic_named

EXAMINED = 200  # rows
# How many rows must agree, for chance to be no fair explanation: if the column's name says so; if
# they all agree; and if a few do not, or another column must be set aside.
FEWEST_NAMED, FEWEST, FEWEST_INEXACT = 2, 4, 6
MOST_DISAGREEING = 0.2  # of the rows, as slips of the pen may
MOST_TO_SET_ASIDE = 12  # columns, among which a second derived one is looked for


class Margin(NamedTuple):
    """A column that sums or averages the others, apart from any that was set ``aside``."""

    place: int
    aside: list[int]
    certain: bool


def _margin(names: Sequence[Any], cells: Array, statistic: str) -> Margin | None:
    """Look for the "sum" or the "mean" among columns of shape (rows, columns)."""
    cells = cells[:EXAMINED]
    k, present, filled = len(names), ~np.isnan(cells), np.nan_to_num(cells)
    for aside in [[], *([j] for j in range(k) if 3 < k <= MOST_TO_SET_ASIDE)]:
        sums = np.delete(filled, aside, 1).sum(1, keepdims=True) - filled
        counts = np.delete(present, aside, 1).sum(1, keepdims=True) - 1
        errors = np.abs(filled - sums / (np.maximum(counts, 1) if statistic == "mean" else 1))
        near = ((errors > 0.5) & present).mean(0) <= MOST_DISAGREEING
        for place in np.setdiff1d(np.flatnonzero(near), aside)[::-1] if near.any() else ():
            values, others = filled[:, place], np.delete(cells, [place, *aside], 1)
            named = mentions_a_summary(str(names[place]))
            tolerance = 1e-9 * np.abs(values).max()
            if statistic == "mean":
                spread = np.fmax.reduce(others, 1) - np.fmin.reduce(others, 1)
                telling = spread > 0
                tolerance += _rounding(values, others, spread, named)
            else:
                telling = np.count_nonzero(np.nan_to_num(others), 1) > 1
            wrong = (errors[:, place] > tolerance) & present[:, place]
            telling &= present[:, place]
            n_agreeing, exact = np.count_nonzero(telling & ~wrong), not (aside or wrong.any())
            needed = FEWEST_NAMED if named else FEWEST if exact else FEWEST_INEXACT
            if n_agreeing >= needed and wrong.sum() <= MOST_DISAGREEING * telling.sum():
                at_an_end = place in (0, k - 1) and n_agreeing > FEWEST
                return Margin(int(place), aside, bool(exact and (named or at_an_end)))
    return None


def _rounding(means: Array, others: Array, spread: Array, named: bool) -> float:
    """How far rounding may have moved a column of means.

    Raters who agree closely match their rounded mean by chance. So rounding is allowed for only if
    the column is named as a mean, has more decimals than the others, or they are far apart.
    """
    digits = next((d for d in range(9) if np.allclose(means, means.round(d), 1e-12, 0)), 9)
    finer = np.allclose(others, others.round(digits - 1), 1e-12, 0, equal_nan=True)
    unit = 10.0**-digits
    return unit / 2 if named or finer or np.nanmedian(spread) > 10 * unit else 0.0


def _doubt(names: Sequence[Any], margin: Margin, statistic: str, remedy: str) -> list[Note]:
    columns = listing(names[place] for place in sorted([margin.place, *margin.aside]))
    fault = f"Column {columns} is the {statistic} of the other columns"
    if margin.aside:
        fault = f"Columns {columns} seem to be worked out from the others, one as their {statistic}"
    text = f"{fault}, but every column was read as data, which makes the ICC wrong. {remedy}"
    return [caution("total-column", text)]


def among_counts(names: Sequence[Any], counts: Array) -> tuple[int | None, list[Note]]:
    """The place of a column of totals to leave out, if any. The shape is (rows, levels)."""
    for total, events in ((0, 1), (1, 0)) if len(names) == 2 else ():
        name = str(names[total])
        named = mentions_a_summary(name) or {"n", "size", "all"} & {
            *name.lower().replace("_", " ").split()
        }
        if named and not (counts[:, total] < counts[:, events]).any():
            text = (
                f"Column '{name}' was read as a level, but it looks like the clusters' sizes. If "
                f"it is, name it as size, and '{names[events]}' as the outcome."
            )
            return None, [caution("total-column", text)]
    if len(names) < 3 or not (margin := _margin(names, counts, "sum")):
        return None, []
    if (
        margin.certain
        and not (np.abs(np.nansum(counts, 1) - 2 * counts[:, margin.place]) > 0).any()
    ):
        text = "is the sum of the other counts in every row, and was not read as a level."
        return margin.place, [info("total-column", f"Column '{names[margin.place]}' {text}")]
    return None, _doubt(names, margin, "sum", "Name a total as size, and not among the counts.")


def among_members(names: Sequence[Any], members: Array) -> list[Note]:
    """A caution if one of the members' columns is derived. The shape is (rows, columns)."""
    if len(names) < 3:
        return []
    for statistic in ("sum", "mean"):
        if margin := _margin(names, members, statistic):
            return _doubt(names, margin, statistic, "Name only the columns that were measured.")
    if called := [name for name in names if statistic_named(str(name)) in ("sum", "mean")]:
        text = (
            f"Each column was read as a member, even {listing(called)}. If that is worked out from "
            "other columns, the ICC is wrong: leave it out."
        )
        return [caution("total-column", text)]
    return []
