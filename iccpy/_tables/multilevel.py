"""A table's rows as members of nested clusters, each with its covariates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._maths.mixed.nested import Tree
from .._maths.summaries import Array
from .._text.errors import DataError, listing, plural
from .._text.notes import Note, caution, info
from . import columns
from .frames import as_frame, column_names, find_columns, shell_word
from .intake import Intake, UsedRows, read_events, renumber
from .labels import read_labels

MOST_LEVELS = 500  # of one factor
MOST_CELLS = 50_000_000  # the covariates' columns times the innermost clusters
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A slope's values, in standard deviations from their mean; or codes into ``levels``."""

    name: Any
    values: Array
    levels: list[Any] | None = None
    sd: float = 1.0


@dataclass(frozen=True, eq=False)
class Level:
    """A level of clustering. ``codes`` holds each unit's label, as a place in ``labels``."""

    name: Any
    codes: Array
    labels: pd.Index


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that are used. A row of counts becomes two weighted ones, of 1 and of 0.

    Attributes
    ----------
    values : array
        The outcome; if it is binary, 0 for the first of ``answers`` and 1 for the second.
    source : UsedRows
        The rows of the user's table.
    kept : slice or array
        Selects the row of that table for each entry of ``values``.
    """

    outcome: Any
    kind: str
    values: Array
    answers: list[Any]
    tree: Tree
    levels: list[Level]
    covariates: list[Covariate]
    n_dropped: int
    notes: list[Note]
    source: UsedRows
    kept: Any


def _outcome(values: pd.Series, size: pd.Series | None = None) -> tuple[columns.Outcome, Any]:
    """The outcome, as floats; and with ``size``, the members that each row counts."""
    if size is None:
        read = _of_any_kind(values)
        if read.kind == "categorical":
            try:
                read = columns.Outcome("continuous", *_scores(values))
            except DataError:
                raise DataError(
                    f"'{values.name}' has {len(read.levels)} categories "
                    f"({listing(read.levels, 4)}), but covariates and levels need a continuous or "
                    "a binary outcome. Recode it as numbers, or as one category against the rest."
                ) from None
        return replace(read, values=read.floats), None
    events, sizes, notes = read_events(values, size)
    answers = [f"not {values.name}", values.name]
    return columns.Outcome("binary", events, answers, notes), sizes


def _of_any_kind(values: pd.Series) -> columns.Outcome:
    """As ``icc`` reads it, but without its advice to set ``kind``, which is no argument here."""
    try:
        read = columns.outcome(values, None)
    except DataError:
        read = None
    if read is None:
        if values.dtype.kind in "iuf":
            columns.read_numbers(values)
            raise DataError(
                f"Column '{values.name}' looks like an identifier: every row has a different whole "
                "number. Name the outcome's column; or, if this is it, rename it."
            )
        return columns.Outcome("continuous", *_scores(values))  # or its own error about stray text
    text = f"'{values.name}' takes only a few whole values, and was read as continuous."
    notes = [info("kind", text) if note.topic == "kind" else note for note in read.notes]
    return replace(read, notes=notes)


def _scores(values: pd.Series) -> tuple[Array, list[Any], list[Note]]:
    scores, notes = columns.read_numbers(values)
    return scores, [], notes


def _covariate(values: pd.Series) -> tuple[Covariate, list[Note]]:
    """A column as it stands: NaN, or the code -1, is missing."""
    name = values.name
    if values.dtype == object and pd.api.types.infer_dtype(values) in _NUMBERS:
        values = values.astype("Float64")
    if values.dtype.kind in "iufmMc":
        floats, notes = columns.read_numbers(values)
        return Covariate(name, floats), notes
    codes, labels, notes = read_labels(values, "covariate", sort=True, repeated=False)
    numerals = pd.to_numeric(pd.Series(labels[:1000], dtype=object), errors="coerce").notna()
    if numerals.sum() > 10 and not isinstance(values.dtype, pd.CategoricalDtype):
        if not numerals.all() and numerals.mean() > 0.8:
            columns.numbers(values, " If it is a factor, make it a pandas Categorical.")
        text = (
            f"The covariate '{name}' holds numbers as text, and so is a factor of "
            f"{len(labels):,} levels. For a slope, convert it to numbers."
        )
        notes = [*notes, caution("covariate-type", text)]
    if len(labels) > MOST_LEVELS:
        raise DataError(
            f"The covariate '{name}' is a factor of {len(labels):,} levels; the limit is "
            f"{MOST_LEVELS}. If it holds numbers, convert it to numbers. If it names clusters, "
            "give it as a level; or, if it crosses them as raters do, use rater_icc."
        )
    return Covariate(name, codes, labels.tolist()), notes


def _standardised(x: Covariate, kept: Any, notes: list[Note]) -> Covariate | None:
    """The covariate in the rows that are used, or None if it does not vary there."""
    values = x.values[kept]
    if x.levels is not None:
        seen, values = renumber(values, len(x.levels))
        term = Covariate(x.name, values, [x.levels[i] for i in seen]) if len(seen) > 1 else None
    else:
        mean = values.mean()
        centred = values - mean
        sd = float(np.sqrt(centred @ centred / len(values)))
        if not np.isfinite(sd):
            raise DataError(f"The covariate '{x.name}' is too large. Give it in other units.")
        term = None
        if sd > 100 * np.spacing(abs(mean)) and sd > 1e-150:
            term = Covariate(x.name, np.divide(centred, sd, out=centred), None, sd)
            notes += _about_codes(x.name, values)
    if term is None:
        text = f"The covariate '{x.name}' is the same in every row used, and was left out."
        notes.append(info("constant-covariate", text))
    return term


def _about_codes(name: Any, values: Array) -> list[Note]:
    if (values[:100] % 1).any() or len(np.unique(values[:1000])) > 8:
        return []
    distinct = pd.unique(values)
    if not 2 < len(distinct) <= 8 or (distinct % 1).any():
        return []
    text = (
        f"The covariate '{name}' takes {len(distinct)} whole values, and was fitted as one slope. "
        f"If they are codes for categories, convert it to text (--text {shell_word(name)})."
    )
    return [info("covariate-type", text)]


def _nest(read: list[Level], kept: Any) -> tuple[Array, tuple[Array, ...], list[Level]]:
    """Read each level's labels within the level above, and number the units from the outside in."""
    seen, codes = renumber(read[0].codes[kept], len(read[0].labels))
    levels, starts = [replace(read[0], codes=seen)], []
    for level in read[1:]:
        inner, count = level.codes[kept], len(level.labels)
        parents = np.full(count, -1)
        parents[inner] = codes
        if np.array_equal(parents.take(inner), codes):  # no label recurs, so only they need sorting
            seen = np.argsort(parents, kind="stable")[np.count_nonzero(parents < 0) :]
            places = np.empty(count, np.intp)
            places[seen] = np.arange(len(seen))
            parents, codes = parents[seen], places.take(inner)
        else:
            pairs, codes = renumber(codes * count + inner, len(seen) * count)
            parents, seen = np.divmod(pairs, count)
        starts.append(np.flatnonzero(np.diff(parents, prepend=-1)))
        levels.append(replace(level, codes=seen))
    return codes, tuple(starts), levels


def prepare(data: Any, outcome: Any, cluster: Any, covariates: Any, size: Any) -> Rows:
    """Check the table and read its columns. The arguments are those of ``multilevel_icc``."""
    table = as_frame(data)
    given = column_names(table, cluster) or [None]
    by_row = given[-1] is None
    if by_row and size is None:
        raise DataError(
            "Name the cluster column, or a list of them with the outermost first. If each row "
            "counts the events of a whole cluster, name its size column."
        )
    nesting = given[: len(given) - by_row]
    roles = [("outcome", outcome), *(("cluster", name) for name in nesting)]
    values, *named = find_columns(table, roles + [("size", size)] * (size is not None))
    clusters, counted = named[: len(nesting)], [values, *named[len(nesting) :]]
    # An inner level may be a covariate too: the varieties that are sown in every block, say.
    others = [("covariate", x) for x in column_names(table, covariates)]
    adjusters = find_columns(table, roles[:2] + others)[len(roles[:2]) :]

    read, sizes = _outcome(*counted)
    intake = Intake(table, counted, clusters + adjusters)
    notes, lacking = intake.notes, intake.lacking
    notes += read.notes
    lacking["the outcome"] = np.isnan(read.values)
    if sizes is not None:
        lacking["members"] = ~(sizes > 0)
    levels, terms = [], []
    for x in clusters:
        repeated = sizes is None or x is not clusters[-1] or by_row
        codes, labels, _ = intake.read_labels(x, "cluster", called=f"'{x.name}'", repeated=repeated)
        levels.append(Level(x.name, codes, labels))
    if by_row:
        name = "table row" if "row" in [x.name for x in levels] else "row"
        levels.append(Level(name, np.arange(len(table)), pd.RangeIndex(1, len(table) + 1)))
    for x in adjusters:
        covariate, more = _covariate(x)
        terms.append(covariate)
        blank = np.isnan(covariate.values) if covariate.levels is None else covariate.values < 0
        lacking[f"'{x.name}'"] = blank
        notes += more
    source = intake.drop_incomplete()
    kept, n_dropped = source.kept, source.n_dropped
    notes += _about_losses(lacking, [f"'{x.name}'" for x in adjusters], n_dropped)

    y, weights = read.values[kept].copy(), None  # the table may change after the fit
    if sizes is not None:
        both = np.column_stack([y, sizes[kept] - y])
        places, sides = np.nonzero(both)
        kept, y, weights = source.positions[places], 1.0 - sides, both[places, sides]
    codes, starts, levels = _nest(levels, kept)
    terms = list(filter(None, [_standardised(x, kept, notes) for x in terms]))
    if (width := sum(len(x.levels or "x") for x in terms)) * len(levels[-1].codes) > MOST_CELLS:
        raise DataError(
            f"The covariates make about {width:,} columns, too many for {len(levels[-1].codes):,} "
            "clusters. Merge the rarer levels of the factors."
        )
    kind, tree = "binary" if read.kind == "binary" else "continuous", Tree(codes, starts, weights)
    return Rows(
        values.name, kind, y, read.levels, tree, levels, terms, n_dropped, notes, source, kept
    )


def _about_losses(lacking: dict[str, Array], covariates: list[str], n_dropped: int) -> list[Note]:
    """What the covariates alone cost."""
    if not n_dropped:
        return []
    anyway = np.logical_or.reduce([x for name, x in lacking.items() if name not in covariates])
    if not (lost := n_dropped - anyway.sum()):
        return []
    share = lost / (len(anyway) - anyway.sum())
    text = (
        f"Missing covariates alone cost {plural(lost, 'row')} ({share:.1%}). The unadjusted ICC "
        "is of the same rows as the adjusted one, so it may differ from that of the whole table."
    )
    if share > 0.5:
        return [caution("missing-covariates", f"{text} Try leaving out the sparsest covariate.")]
    return [info("missing-covariates", text)]
