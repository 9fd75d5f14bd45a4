"""Signs that a table has more structure than the one-way ICC allows for."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._maths.summaries import Array
from .._text.notes import Note, caution
from .frames import plain, shell_word

MOST_ROWS, MOST_LABELS, MOST_COLUMNS = 10_000, 40, 50  # of the part of a table that is searched
SHIFT_LEVEL, SHIFT_SHARE = 0.01, 0.01  # its p-value, and its part of the variance within clusters

_UNITS = (  # outermost first
    "country|nation|study|experiment|survey",
    "state|province|region",
    "district|county|lea|city|town|municipality|area|company|firm|plant|factory",
    "school|college|university|site|centre|center|hospital|clinic|practice|lab|laboratory|farm|"
    "village|community|facility|institution|batch|lot|sire",
    "class|classroom|teacher|ward|department|team|doctor|therapist|herd|pen|cage|tank|plot|cluster",
    "household|hh|family|couple|dyad|pair|litter|dam|mother",
    "subject|participant|patient|person|pupil|student|child|animal|id",
)
_UNIT = re.compile(
    rf"(?:.* )?(?:{'|'.join(f'({x})' for x in _UNITS)}) ?(?:id|no|nr|num|number|code|name)?"
)
_CROSSED = re.compile(
    r"\b(sex|gender|(fe)?male|m f|f m|time(point)?|occasion|visit|wave|period|phase|session|day|"
    r"week|month|year|season|age|pre|post|before|baseline|treat(ment|ed)?|trt|tx|arm|condition|"
    r"dose|drug|placebo|control|intervention|rater|judge|observer|method|item|quarter|hour|date|"
    r"round|trial|test|retest|assessment|follow ?up|sex[eo]|geschlecht)s?\b"
)
_COUNTER = re.compile(r"\D*0*1(\.0)?|(.*[\W_])?[aAI]")  # 1, c01, class A


class _Effect(NamedTuple):
    """A mean square, and the one that it is tested against."""

    square: float
    df: float
    error: float
    error_df: float

    @property
    def pvalue(self) -> float:
        if min(self.df, self.error_df) < 1 or not self.square > 0:
            return 1.0
        ratio = self.square / self.error if self.error > 0 else np.inf
        return float(special.fdtrc(self.df, self.error_df, ratio))


def _column_effect(cells: Array) -> _Effect:
    """The two-way ANOVA of a table's columns, given its rows. NaN is an empty cell."""
    present = ~np.isnan(cells)
    ones, n_columns = np.ones(cells.shape[1]), cells.shape[1]
    if present.all():
        within = cells - (cells @ ones / n_columns)[:, None]
        totals = np.ones(len(cells)) @ within
        explained, df = totals @ totals / len(cells), n_columns - 1
        within_df = cells.size - len(cells)
    else:
        sizes, filled = present @ ones, np.where(present, cells, 0)
        shares = present / np.maximum(sizes, 1)[:, None]
        within = (filled - ((filled * shares) @ ones)[:, None]) * present
        totals = np.ones(len(cells)) @ within
        information = np.diag(present.sum(0)) - shares.T @ present
        effects, _, df, _ = np.linalg.lstsq(information, totals, rcond=1e-10)
        explained, within_df = totals @ effects, sizes.sum() - np.count_nonzero(sizes)
    rest = max(np.vdot(within, within) - explained, 0)
    return _Effect(explained / max(df, 1), df, rest / max(within_df - df, 1), within_df - df)


def rater_shift(names: Sequence[Any], members: Array) -> list[Note]:
    """A caution if members side by side, shape (rows, columns), differ by column beyond chance."""
    part = members[:: 1 + len(members) // MOST_ROWS, :200]
    part = part - np.nanmax(part)
    effect = _column_effect(part)
    per_column = np.count_nonzero(~np.isnan(part)) / part.shape[1]
    variance = (effect.square - effect.error) / per_column
    if effect.pvalue >= SHIFT_LEVEL or variance < SHIFT_SHARE * (variance + effect.error):
        return []
    means = np.nansum(members, 0) / np.count_nonzero(~np.isnan(members), 0)
    low, high = int(np.nanargmin(means)), int(np.nanargmax(means))
    digits = int(np.clip(2 - np.floor(np.log10(means[high] - means[low])), 0, 12))
    pvalue = "p < 0.001" if effect.pvalue < 0.001 else f"p = {effect.pvalue:.3f}"
    listed, flags = [repr(x) for x in names[:10]], [shell_word(x) for x in names[:10]]
    more = ["..."] * (len(names) > 10)
    text = (
        f"The columns' means differ beyond chance, from {means[low]:z.{digits}f} in '{names[low]}' "
        f"to {means[high]:z.{digits}f} in '{names[high]}' ({pvalue}). This one-way ICC takes the "
        "columns as interchangeable, and counts the difference as noise. If they are the same "
        "raters, devices or occasions for every row, use "
        f"iccpy.rater_icc(table, [{', '.join(listed + more)}]) "
        f"(--members {' '.join(flags + more)} --form agreement)."
    )
    return [caution("rater-shift", text)]


class Rows(NamedTuple):
    """Some rows of a table: their places, their clusters, and their members' outcomes."""

    places: Array
    clusters: Array
    sizes: Array
    means: Array
    squares: float  # about the rows' means


class _Crossing(NamedTuple):
    """What the cells of another column crossed with the cluster labels show.

    If a label means one cluster throughout, its cells are alike: ``labels`` is large. If the labels
    restart, its cells are strangers: ``labels`` is chance, and ``cells`` or ``outer`` is large.
    """

    labels: _Effect
    cells: _Effect
    outer: _Effect
    shared: float  # the variance that the cells of a label share, over that which they do not
    within: float


def _words(name: Any) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()
    return " ".join(re.findall("[a-z]+", spaced))


@lru_cache(maxsize=4096)
def _depth(name: str) -> int | None:
    """How far in a unit of that name usually lies: a class is further in than a school."""
    unit = _UNIT.fullmatch(_words(name))
    return unit and unit.lastindex


def _in_blocks(codes: Array) -> bool:
    """Whether the rows of each label lie together."""
    return bool(np.count_nonzero(np.diff(codes)) < 1.2 * codes.max() + 1)


def _candidates(table: pd.DataFrame, used: Sequence[Any], cluster: Any) -> list[int]:
    """The columns that could hold an outer level, the likeliest first."""
    depth, candidates = _depth(str(cluster)), []
    for place, (name, dtype) in enumerate(zip(table.columns, table.dtypes, strict=True)):
        if name in used or dtype.kind in "bcmM" or str(name).endswith((" (codes)", " (labels)")):
            continue
        its_depth = _depth(str(name))
        if its_depth is None or its_depth <= (depth or len(_UNITS) - 1):
            candidates.append((its_depth is None, dtype.kind == "f", place))
    return [
        place
        for unnamed, _, place in sorted(candidates)[:MOST_COLUMNS]
        if not (unnamed and _CROSSED.search(_words(table.columns[place])))
    ]


def _outer_codes(column: pd.Series, places: Array) -> Array | None:
    """None for measurements, for counts, and for labels such as male and female."""
    try:
        if isinstance(column.dtype, np.dtype):
            values = column.to_numpy()[places]
        else:
            values = np.asarray(plain(column.take(places)))
        if values.dtype.kind == "f" and (values % 1 > 0).any():
            return None
        codes, levels = pd.factorize(values, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # lists or the like
        return None
    counted = values.dtype.kind in "iuf" and (values == 0).mean() > 3 / len(levels)  # many zeros
    return None if counted or _CROSSED.search(_words(levels[:2].tolist())) else codes


def _crossing(rows: Rows, outer: Array) -> _Crossing | None:
    """None unless labels recur across the other column, with several members in a cell."""
    n, m, k = rows.sizes.sum(), outer.max() + 1, rows.clusters.max() + 1
    if not 2 <= m <= n / 1.5:
        return None
    cell = outer * k + rows.clusters
    members = np.bincount(cell, rows.sizes, m * k).reshape(m, k)
    sizes = members[members > 0]
    if not 1.25 * max(m, k) <= sizes.size <= n - min(n / 3, 500):
        return None
    centred = rows.means - rows.sizes @ rows.means / n
    means = np.bincount(cell, rows.sizes * centred, m * k).reshape(m, k) / members
    seen = means[members > 0]
    within = max(rows.squares + rows.sizes @ centred**2 - sizes @ seen**2, 0) / (n - sizes.size)
    labels = _column_effect(means)
    cells = _Effect(labels.error, labels.error_df, within * (1 / sizes).mean(), n - sizes.size)
    inner = labels.square * labels.df + labels.error * labels.error_df
    outer_square = (seen.size * seen.var() - inner) / (m - 1)
    between = _Effect(outer_square, m - 1, inner / (seen.size - m), seen.size - m)
    shared = (labels.square - labels.error) * k / seen.size / max(cells.square - cells.error, 0.0)
    return _Crossing(labels, cells, between, shared, within)


def _restarts(
    x: _Crossing, rows: Rows, outer: Array, n_labels: int, named: bool, counts_up: bool
) -> bool:
    """Weigh the outcome with the layout: the more that is like a nested table's, the less is asked.

    ``named`` says that the column is called after a wider unit than the cluster, and ``counts_up``
    that the cluster labels start at 1 or A.
    """
    blocks = _in_blocks(outer)
    if named and counts_up:
        differ = min(x.cells.pvalue, x.outer.pvalue) < 0.01
        return (blocks or differ) and (x.labels.pvalue > 0.001 or x.shared < 1)
    differ = x.cells.pvalue < 1e-4 and x.cells.square > 1.3 * x.cells.error
    # Rows in no order look the same from either column, and only the outcome tells which is outer.
    scattered = counts_up and not _in_blocks(rows.clusters) and x.outer.pvalue < x.labels.pvalue
    if counts_up and x.outer.df >= max(4, n_labels):  # many schools, each of a few classes
        placed = blocks or scattered or x.outer.pvalue < 1e-4
        strangers = x.labels.pvalue > 0.01 or (blocks and x.shared < 0.1)
        return differ and placed and strangers
    # Among few labels, a treatment that works differently in each cluster would look the same.
    plain_to_see = blocks or (scattered and x.cells.square > 2 * x.cells.error)
    placed = named or (plain_to_see and x.labels.error_df >= 14)
    return differ and placed and x.labels.pvalue > (0.05 if named else 0.15) and x.shared < 0.3


def outer_level(
    table: pd.DataFrame, used: Sequence[Any], cluster: Any, names: pd.Index, rows: Rows
) -> Any | None:
    """The name of the column within which the cluster labels restart, if there is one."""
    first = min(map(str, names[: 10 * MOST_LABELS].tolist()), key=lambda x: (len(x), x))
    restarting = []
    for place in _candidates(table, used, cluster):
        outer = _outer_codes(table.iloc[:, place], rows.places)
        if outer is None or (crossing := _crossing(rows, outer)) is None:
            continue
        named = _depth(str(table.columns[place])) not in (None, _depth(str(cluster)))
        counts_up = bool(_COUNTER.fullmatch(first)) or (first == "0" and _in_blocks(outer))
        if _restarts(crossing, rows, outer, len(names), named, counts_up):
            restarting.append((not named, crossing.within, place))
    return table.columns[min(restarting)[2]] if restarting else None


def nesting(cluster: Any, outer: Any, outcome: Any, size: Any, group: Any) -> Note:
    """``outcome`` is None for a form of table that ``multilevel_icc`` does not take."""
    text = (
        f"The labels in '{cluster}' seem to restart within '{outer}', so that different clusters "
        "with the same label were merged, which usually makes the ICC far too small. If so, "
    )
    if outcome is None:
        return caution("nesting", f"{text}join the two columns into one label for each cluster.")
    call = f"iccpy.multilevel_icc(table, {outcome!r}, {[outer, cluster]!r}"
    call += "" if size is None else f", size={size!r}"
    call += "" if group is None else f", covariates={[group]!r}"
    flags = f"--within {shell_word(outer)}"
    flags += "" if group is None else f", and --covariates {shell_word(group)} for --group"
    return caution("nesting", f"{text}use {call}) ({flags}).")
