"""From a user's table, in any of its four forms, to per-cluster summaries."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, check_choice, listing, plural
from .._text.notes import Note, caution, info
from . import columns, designs, margins, ordered
from .frames import as_frame, column_names, find_columns
from .intake import Intake, outcome_names, read_events
from .layout import Group, Layout, Study

__all__ = ["Group", "Study", "as_frame", "prepare"]

MAX_CELLS = 20_000_000  # clusters times levels


@dataclass(frozen=True)
class _Request:
    """A table, with its columns' roles under the names that it gives them."""

    intake: Intake
    outcomes: list[pd.Series]  # or the counts of the levels
    cluster: pd.Series | None
    size: pd.Series | None
    group: pd.Series | None
    kind: str | None
    ranked: bool

    @property
    def table(self) -> pd.DataFrame:
        return self.intake.table

    @property
    def names(self) -> list[Any]:
        return [values.name for values in self.outcomes]

    def layout(self, cells: Array, lacking: dict[str, Array], *, repeated: bool = False) -> Layout:
        """Drop the rows that lack something, and sort the rest into clusters and groups."""
        self.intake.lacking |= lacking
        return Layout(self.intake, cells, self.cluster, self.group, repeated=repeated)


def _measure(layout: Layout, values: Array) -> list[Array]:
    """Each cluster's size, an origin, its mean less that origin, and its sum of squares.

    The origin is one of its members, so that a large offset in the outcome costs no digits.
    """
    origins = np.empty(len(layout.names))
    origins[layout.codes] = values
    work = origins.take(layout.codes)
    np.subtract(values, work, out=work)
    sizes, sums = layout.total(), layout.total(work)
    scale = max(work.max(), -work.min(), np.ptp(origins))
    if scale and not 1e-70 < scale < 1e70:
        raise DataError(f"The outcome varies on a scale of {scale:.0e}. Give it in other units.")
    if scale <= 4 * np.spacing(abs(origins[0])):  # constant but for rounding, as 0.1 + 0.2 and 0.3
        return [sizes, *np.broadcast_arrays(origins[0], 0 * sizes, 0)]
    squares = layout.total(np.square(work, out=work)) - sums**2 / sizes
    return [sizes, origins, sums / sizes, np.maximum(squares, 0)]


def _check_cells(n_clusters: int, n_levels: int) -> None:
    if n_levels > columns.MAX_LEVELS or (n_levels > 2 and n_clusters * n_levels > MAX_CELLS):
        raise DataError(
            f"There are {n_levels:,} levels in {n_clusters:,} clusters. The limits are "
            f"{columns.MAX_LEVELS} levels, and {MAX_CELLS:,} for levels times clusters: merge "
            "the rarer levels."
        )


def _from_members(ask: _Request, layout: Layout, read: columns.Outcome, values: Array) -> Study:
    if read.measured:
        arrays = _measure(layout, values)
        if ask.ranked:
            arrays += layout.rank_terms(values, layout.codes, np.ones(len(values)))
        return layout.study(arrays, read.kind, read.levels, read.notes)
    k, n_levels = len(layout.names), len(read.levels)
    _check_cells(k, n_levels)
    cells = values.astype(np.intp, copy=False) * k + layout.codes
    counts = np.bincount(cells, minlength=k * n_levels).reshape(n_levels, k)
    return _from_counts(ask, layout, counts, read.kind, read.levels, read.notes)


def _from_counts(
    ask: _Request, layout: Layout, counts: Array, kind: str, levels: list[Any], notes: list[Note]
) -> Study:
    if kind == "ordinal":
        scores = np.arange(1.0, len(levels) + 1)
        sizes, means, squares = ordered.measure(counts, scores)
        arrays = [sizes, means, 0 * sizes, squares]
        if ask.ranked:
            level, cluster = np.nonzero(counts)
            arrays += layout.rank_terms(scores[level], cluster, counts[level, cluster])
        return layout.study(arrays, kind, levels, notes)
    used = counts.sum(1) > 0
    if kind == "categorical" and not used.all():
        unused = [level for level, seen in zip(levels, used, strict=True) if not seen]
        text = f"No member is at level {listing(unused)}, which changes nothing."
        notes = [*notes, info("unused-level", text)]
        counts, levels = counts[used], [level for level in levels if level not in unused]
    return layout.study([counts.sum(0), counts], kind, levels, notes)


def _check_nesting(
    ask: _Request,
    layout: Layout,
    kind: str,
    summarise: Callable[[Array], tuple[Array, Array, float]],
) -> None:
    """Look among the first rows of the first clusters, so that the table's length costs little.

    ``summarise`` gives those rows' sizes and means, and the sum of squares within them.
    """
    cluster, group, size = (
        None if values is None else values.name for values in (ask.cluster, ask.group, ask.size)
    )
    used = [*ask.names, cluster, group, size]
    if cluster is None or all(name in used for name in ask.table.columns[: len(used) + 1]):
        return
    first = np.flatnonzero(layout.codes < designs.MOST_LABELS)[: designs.MOST_ROWS]
    places = layout.source.kept[first] if layout.source.n_dropped else first
    rows = designs.Rows(places, layout.codes[first], *summarise(places))
    outer = designs.outer_level(ask.table, used, cluster, layout.names, rows)
    if outer is not None:
        outcome = ask.names[0] if len(ask.names) == 1 and kind != "categorical" else None
        layout.notes.append(designs.nesting(cluster, outer, outcome, size, group))


def _summarised(read: columns.Outcome, values: Array) -> tuple[Array, Array, float]:
    """Rows of members, shape (members, rows). Levels count as the commonest or another."""
    if not read.measured:
        values = np.where(values < 0, np.nan, values == np.bincount(values[values >= 0]).argmax())
    sizes = np.count_nonzero(~np.isnan(values), 0).astype(float)
    means = np.nansum(values, 0) / sizes
    return sizes, means, float(np.nansum((values - means) ** 2))


def _read_members(ask: _Request, n_rows: int | None = None) -> tuple[columns.Outcome, Any]:
    """The outcome, and the column that it was read from."""
    kind, given = ask.kind, ask.outcomes
    if ask.ranked and kind is None:
        kind = "continuous" if all(x.dtype.kind in "iuf" for x in given) else "ordinal"
    if kind in ("continuous", "ordinal"):
        given = [columns.scored(ask.table, x) for x in given]
    values = given[0] if n_rows is None else columns.stacked(given)
    return columns.outcome(values, kind, n_rows), values


def _noting_order(ask: _Request, study: Study, read: columns.Outcome, values: pd.Series) -> Study:
    """Caution if ordered ratings were read as categories, with the ICC that their order gives."""
    if read.kind != "categorical" or len(study.levels) < 3 or values.dtype.kind in "iuf":
        return study
    assumed = ask.names[0] in ask.table.attrs.get("order_assumed", ())
    declared = columns.is_ordered(values) and not assumed
    if not (declared or ordered.suspected(study.levels, ask.kind, columns.is_ordered(values))):
        return replace(study, notes=study.notes + ([] if ask.kind else [ordered.UNORDERED]))
    scores = None
    with suppress(DataError):  # their order is not known
        example = np.empty(len(read.levels) + 1, np.intp)
        example[read.values] = np.arange(len(values))
        numbers = [columns.scored(ask.table, x) for x in ask.outcomes]
        if any(x is not given for x, given in zip(numbers, ask.outcomes, strict=True)):
            values = columns.stacked(numbers)
        chosen = example[[read.levels.index(x) for x in study.levels]]
        scores = columns.outcome(values.take(chosen), "ordinal").values
    return replace(study, notes=[*study.notes, ordered.unheeded(ask.names, study, scores)])


def _long(ask: _Request) -> Study:
    """A row for each member."""
    if ask.cluster is None:
        raise DataError(
            "Name the cluster column, which says to which family, class or clinic each row "
            "belongs. If each row is a whole cluster, name its size column or its counts."
        )
    read, values = _read_members(ask)
    layout = ask.layout(read.values[None], {"the outcome": read.missing}, repeated=True)
    _check_nesting(ask, layout, read.kind, lambda rows: _summarised(read, read.values[None, rows]))
    study = _from_members(ask, layout, read, layout.cells[0])
    return _noting_order(ask, study, read, values)


def _wide(ask: _Request) -> Study:
    """A row for each cluster, and a column for each member."""
    read, stacked = _read_members(ask, len(ask.table))
    present = ~read.missing.reshape(-1, len(ask.table))
    cells = read.values.reshape(present.shape)
    layout = ask.layout(cells, {"members": present.sum(0) == 0})
    present = present[:, layout.source.kept]
    if blank := present.shape[1] * len(ask.outcomes) - np.count_nonzero(present):
        layout.tell(
            "empty-cells",
            f"Found {plural(blank, 'empty cell')} among the members' columns. Their clusters were "
            "kept, with fewer members.",
        )
    if _joins_rows(layout):
        _check_nesting(ask, layout, read.kind, lambda rows: _summarised(read, cells[:, rows]))
    layout.codes = np.broadcast_to(layout.codes, present.shape)[present]
    study = _from_members(ask, layout, read, layout.cells[present])
    if read.kind != "categorical":
        members = columns.unstacked(ask.outcomes, read.floats)
        notes = margins.among_members(ask.names, members) if read.measured else []
        study.notes.extend(notes or designs.rater_shift(ask.names, members[layout.source.kept]))
    return _noting_order(ask, study, read, stacked)


def _joins_rows(layout: Layout) -> bool:
    """Whether some cluster has several rows, in which case a note says so."""
    if len(layout.codes) == len(layout.names):
        return False
    repeated = plural(np.count_nonzero(layout.total() > 1), "cluster")
    layout.tell("joined-rows", f"Rows with the same label were joined, in {repeated}.")
    return True


def _tallied(
    ask: _Request, counts: Array, kind: str, levels: list[Any], notes: list[Note]
) -> Study:
    """The study of a table of counts, whose shape is (levels, rows)."""
    sizes = counts.sum(0)
    lacking = {"a count": np.isnan(sizes), "members": sizes == 0}
    layout = ask.layout(counts, lacking)

    def summarise(rows: Array) -> tuple[Array, Array, float]:
        n, events = sizes[rows], counts[counts[:, rows].sum(1).argmax(), rows]
        return n, events / n, float(events @ (1 - events / n))

    if _joins_rows(layout):
        _check_nesting(ask, layout, kind, summarise)
    totals = np.array([layout.total(level) for level in layout.cells])
    return replace(_from_counts(ask, layout, totals, kind, levels, notes), counted=True)


def _events(ask: _Request, size: pd.Series) -> Study:
    """A row for each cluster, with its number of events and its size."""
    if len(ask.outcomes) > 1:
        raise DataError("With size, the outcome is one column of events. For levels, use counts.")
    events, sizes, notes = read_events(ask.outcomes[0], size)
    name = ask.names[0]
    kind = "ordinal" if ask.ranked else ask.kind or "binary"
    return _tallied(ask, np.array([sizes - events, events]), kind, [f"not {name}", name], notes)


def _level_counts(ask: _Request) -> tuple[Array, list[Any], list[Note]]:
    """The counts, shape (levels, rows), without any column of totals; and the levels."""
    read = [columns.read_counts(x) for x in ask.outcomes]
    counts, levels = np.array([x for x, _ in read]), ask.names
    notes = [note for _, column_notes in read for note in column_notes]
    sizes = None if ask.size is None else columns.read_counts(ask.size)[0]
    if sizes is None or (np.abs(np.nansum(counts, 0) - sizes) > 0).any():
        place, said = margins.among_counts(levels, counts.T)
        notes += said
        if place is not None:
            sizes = counts[place] if sizes is None else sizes
            counts, levels = np.delete(counts, place, 0), levels[:place] + levels[place + 1 :]
    totals = counts.sum(0)
    rounding = min(len(levels) // 2, len(levels) ** 0.5)  # errors in many levels mostly cancel
    off = np.abs(totals[totals > 0] - 100)
    if ask.size is None and off.size and (off <= rounding).all():
        raise DataError(
            "The counts add up to about 100 in every row, so they look like percentages. Give "
            "numbers of members; if they are, add a column of cluster sizes and name it as size."
        )
    if sizes is not None:
        counts[np.isnan(counts) & (np.nansum(counts, 0) == sizes)] = 0  # a pivot table's blanks
    if sizes is not None and ask.size is not None:
        fault = f"The counts do not add up to the size in '{ask.size.name}'; their total is"
        remedy = "Give a column for every level, with numbers of members and not percentages."
        wrong = np.abs(totals - sizes) > 0
        hint = columns.as_missing(counts[:, wrong].max(0, initial=0))
        columns.refuse(wrong, totals, fault, remedy + hint)
    return counts, levels, notes


def _counts(ask: _Request) -> Study:
    """A row for each cluster, with a column of counts for each level."""
    _check_cells(len(ask.table), len(ask.outcomes))
    counts, levels, notes = _level_counts(ask) if len(ask.outcomes) > 1 else (np.empty(0), [], [])
    if len(levels) < 2 or (ask.kind == "binary" and len(levels) > 2):
        raise DataError(
            "counts needs a column for every level: two for a binary outcome, two or more for "
            "a categorical one. For one column of events, name it as outcome, and name size."
        )
    if (np.isnan(counts).any(0) & ~np.isnan(counts).all(0)).any():
        text = (
            "Some dropped rows have counts at other levels. If an empty cell means no members, "
            "type 0 in it, or name a column of cluster sizes that the counts add up to."
        )
        notes.append(caution("empty-counts", text))
    kind = "ordinal" if ask.ranked else ask.kind or "categorical"
    if kind == "ordinal":
        notes += ordered.about_columns(levels)
    study = _tallied(ask, counts, kind, levels, notes)
    if kind == "categorical" and ordered.suspected(levels, "categorical", False):
        scores = np.array([levels.index(x) + 1.0 for x in study.levels])
        study.notes.append(
            ordered.unheeded(None, study, scores if ordered.in_order(levels) else None)
        )
    return study


@np.errstate(all="ignore")
def prepare(
    data: Any,
    outcome: Any,
    cluster: Any,
    size: Any,
    counts: Any,
    group: Any,
    kind: str | None,
    *,
    ranked: bool = False,
) -> Study:
    """Check the table and summarise it. The arguments are those of ``icc``.

    With ``ranked`` the summaries also hold what the rank ICC needs.
    """
    if kind is not None:
        check_choice("kind", kind, columns.KINDS, " or None")
    if ranked and kind in ("binary", "categorical"):
        raise ValueError(f"The rank ICC needs an order: set kind to 'ordinal', and not {kind!r}.")
    table = as_frame(data)
    levels = column_names(table, counts)
    outcomes = column_names(table, outcome) if levels else outcome_names(data, table, outcome)
    if len(outcomes) == len(table) > len(table.columns):
        raise ValueError(
            "outcome must be the name of a column, and not its values. With two arrays, call "
            "icc({'y': values, 'c': labels}, 'y', 'c')."
        )
    roles = [("outcome", x) for x in outcomes] + [("counts", x) for x in levels]
    roles += [
        x for x in [("cluster", cluster), ("size", size), ("group", group)] if x[1] is not None
    ]
    named = find_columns(table, roles)
    if bool(outcomes) == bool(levels):
        raise DataError(
            "Say which column holds the outcome and which the clusters, as in outcome='height', "
            "cluster='family' (--outcome height --cluster family). For a table with a column of "
            "counts for each level, give counts in place of outcome, but not both. "
            f"The columns are {listing(table.columns, 12)}."
        )
    if kind == "continuous" and (levels or size is not None):
        raise DataError("size and counts are for counted outcomes; a continuous one needs neither.")

    by_role = dict(zip((role for role, _ in roles), named, strict=True))
    cluster, size, group = map(by_role.get, ("cluster", "size", "group"))
    given = named[: len(outcomes or levels)]
    labels = [values for values in (cluster, group) if values is not None]
    intake = Intake(table, given if size is None else [*given, size], labels)
    ask = _Request(intake, given, cluster, size, group, kind, ranked)
    if levels:
        return _counts(ask)
    if size is not None:
        return _events(ask, size)
    return _wide(ask) if len(outcomes) > 1 else _long(ask)
