"""Checks for faults in the data that get past the reading of a table. Start at ``review``.

They look for outliers, for rows that were copied twice, and for dashes that stand for a count of 0.
Every check works in the same way. It finds some suspect cells, and repeats the user's analysis
without them, or with 0 for the dashes. If the ICC changes enough to matter, or rows were copied, it
adds a caution that gives both ICCs. No check changes the estimate or the interval.

A note on a result is either a *caution* or, less urgent, *information*. If another caution
disappears when the analysis is repeated, the fault caused it, so it is downgraded to information.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from .._maths.robust import outliers
from .._maths.summaries import Array
from .._tables import columns
from .._tables.cells import DASHES
from .._tables.intake import UsedRows
from .._text.errors import plural
from .._text.notes import Note, caution, info, reworded
from .._text.numbers import number
from .shared_notes import differ

_MOST_NAMED = 3  # one caution lists at most this many outliers
_MOST_LEVELS = 10  # in a table of counts, at most this many levels are searched for outliers
# The cautions that describe an outlying cluster, or many outliers, better than a list of rows does.
_ABOUT_MANY_ROWS = ("influential-cluster", "influential-subject", "heavy-tails", "rater-scale")
# A table of more than _LONG rows is searched for copies only if its _LAST_ROWS also occur earlier.
_LONG = 20_000
_LAST_ROWS = 50

Analysis = TypeVar("Analysis", bound=Callable[..., Any])


class Values(NamedTuple):
    """The values that an analysis used, with each one's cluster and its row in the table.

    The three arrays broadcast together, and NaN is missing. If ``counted``, then ``values`` has
    the counts of each level, of shape (levels, rows), and ``clusters`` is not used.
    """

    values: Array
    clusters: Array
    positions: Array
    counted: bool = False


class Fault(NamedTuple):
    """A suspected fault, and the change to the table that would correct it.

    Attributes
    ----------
    topic : str
        The topic of the caution, by which code recognises it.
    cells : array, shape (columns of numbers, rows of the table)
        The cells to empty or, if ``zeros``, to fill with 0.
    finding : str
        The start of the caution, such as "... Without it". ``review`` adds "the ICC would be ...".
    advice : str
        What the user should do.
    better_topics : tuple of str
        Cautions that explain the same fault better. If the result has one of them, the finding is
        appended to it, and no new caution is added.
    """

    topic: str
    cells: Array
    finding: str
    advice: str
    better_topics: tuple[str, ...] = ()
    zeros: bool = False


def repeatable(analysis: Analysis) -> Analysis:
    """Let a result repeat the call that made it on another table, as ``fit._repeat(table)``."""

    @wraps(analysis)
    def remembering(data: Any, *arguments: Any, **options: Any) -> Any:
        fit = analysis(data, *arguments, **options)
        bare = isinstance(data, np.ndarray | list | tuple) and not isinstance(data[0], dict)
        fit._repeat = partial(_call, remembering, arguments, options, bare)
        return fit

    return cast(Analysis, remembering)


def _call(analysis: Any, arguments: Any, options: Any, bare: bool, table: pd.DataFrame) -> Any:
    """Repeat ``analysis`` on ``table``.

    ``bare`` says that the user gave an array or a list with no column names. Every column of such
    data is read as an outcome, so the table is passed as an array again.
    """
    bare = bare and pd.api.types.is_integer_dtype(table.columns)
    fit = analysis(table.to_numpy() if bare else table, *arguments, **options)
    fit._repeat = None  # so that its notes do not start another search
    return fit


def review(fit: Any, notes: Sequence[Note], source: UsedRows, used: Values | None) -> list[Note]:
    """The result's notes, with a caution on each fault that matters.

    ``used`` is None for an outcome that can have no outliers, such as yes and no.
    """
    notes = list(notes)
    if fit._repeat is None or source.as_is or len(source.table) != len(source.numbers[0]):
        return notes
    for fault in _faults(source, used, {note.topic for note in notes}):
        try:
            mended = fit._repeat(_mended(source, fault))
        except ValueError:  # without the suspect cells there is no ICC to compare with
            continue
        before, after = fit.estimate, mended.estimate
        # Near 1, what matters is the change in 1 − ICC. Copied rows are reported even if the ICC
        # does not move, because they make the interval too narrow.
        moved = differ(before, after) or differ(1 - before, 1 - after)
        if moved or fault.topic == "duplicate-rows":
            finding = f"{fault.finding} the ICC would be {number(after)}, not {number(before)}."
            notes = _one_caution(notes, fault, finding, mended.notes)
    return notes


def _mended(source: UsedRows, fault: Fault) -> pd.DataFrame:
    """A copy of the table with the fault's cells emptied, or set to 0."""
    table = source.table.copy(deep=False)
    for values, cells in zip(source.numbers, fault.cells, strict=True):
        changed = values.astype(object).mask(cells, 0) if fault.zeros else values.mask(cells)
        table[values.name] = changed.array
    return table


def _one_caution(
    notes: list[Note], fault: Fault, finding: str, remaining: Sequence[Note]
) -> list[Note]:
    """Add the finding, and downgrade to information the cautions that the fault alone caused.

    ``remaining`` holds the notes of the analysis of the corrected table.
    """
    cautions = [note for note in notes if note.severity == "caution"]
    lasting = {note.topic for note in remaining if note.severity == "caution"}
    caused = [note for note in cautions if note.topic not in lasting | {"duplicate-rows"}]
    # read_table's caution about a possible row of totals is stored with the table, so it remains
    # even when that row is emptied. It may still be about this fault.
    related = [*caused, *(note for note in cautions if note.topic == "summary-row")]
    better = next((note for note in related if note.topic in fault.better_topics), None)
    if better is None:
        added = caution(fault.topic, f"{finding} {fault.advice}")
    else:
        added = reworded(better, f"{better} {finding}")
    others = [note for note in notes if note is not better]
    return [added, *(info(note.topic, note) if note in caused else note for note in others)]


def _faults(source: UsedRows, used: Values | None, topics: set[str]) -> Iterator[Fault]:
    """Run the checks that suit the data. ``topics`` are those of the result's notes so far."""
    yield from _copied_rows(source)
    if used is not None and used.counted:
        yield from _far_counts(source, used)
        if "empty-counts" not in topics:
            yield from _dashes_for_zero(source, used)
    elif used is not None and outliers.could_matter(used.values):
        yield from _far_values(source, used)


def _whole_rows(source: UsedRows, positions: Array) -> Array:
    """A ``Fault.cells`` that marks every number in the rows at ``positions``."""
    cells = np.zeros((len(source.numbers), len(source.table)), bool)
    cells[:, positions] = True
    return cells


def _named(source: UsedRows, position: int, shown: Sequence[pd.Series]) -> str:
    """A row as its user knows it: "line 6 (patient 'P02'), where 'height' is 1704"."""
    cells = [(values.name, values.iloc[position]) for values in shown]
    phrases = [
        f"'{name}' is {cell:.8g}" if isinstance(cell, float) else f"'{name}' is {cell}"
        for name, cell in cells[: 2 * _MOST_NAMED]
    ]
    identifier = source.identifier(position)
    where = source.place(position) + (f" ({identifier})" if identifier else "")
    return f"{where}, where {', '.join(phrases)}"


def _outlier(
    source: UsedRows, cells: Array, count: int, noun: str, rest: str, *better_topics: str
) -> Fault:
    """The fault for outliers in ``cells``: "{count} {noun}s are far from {rest}: line 6 ..."."""
    rows = np.flatnonzero(cells.any(0))
    named = [
        _named(source, row, [source.numbers[i] for i in np.flatnonzero(cells[:, row])])
        for row in rows[:_MOST_NAMED].tolist()
    ]
    if len(rows) > _MOST_NAMED:
        named.append(f"and {plural(len(rows) - _MOST_NAMED, 'more row')}")
    opening, pronoun = (f"One {noun} is", "it") if count == 1 else (f"{count} {noun}s are", "them")
    advice = (
        "Check for a typo, another unit, a code for a missing value, or a row that is not data. If "
        f"nothing is wrong, report the ICC with and without {pronoun}."
    )
    finding = f"{opening} far from {rest}: {'; '.join(named)}. Without {pronoun}"
    return Fault(
        "outlier", cells, finding, advice, ("missing-code", "header", "numbers", *better_topics)
    )


def _far_values(source: UsedRows, used: Values) -> Iterator[Fault]:
    """Measurements that are outliers, among all the values or within their own cluster."""
    present = ~np.isnan(used.values)
    values, clusters, positions = (np.broadcast_to(x, present.shape)[present] for x in used[:3])
    outlying = outliers.find_outliers(values, clusters)
    if outlying is None:
        return
    rows = np.unique(positions[outlying])
    rest, compared_with = values[~outlying], "the other values"
    same_cluster = values[~outlying & np.isin(clusters, clusters[outlying])]
    if same_cluster.size and rest.min() <= values[outlying][0] <= rest.max():
        rest, compared_with = same_cluster, "the others of its cluster or subject"
    span = f"they run from {rest.min():.7g} to {rest.max():.7g}"
    if not np.ptp(rest):
        span = f"{'the other is' if rest.size == 1 else 'they are all'} {rest[0]:.7g}"

    cells = _whole_rows(source, rows)
    if len(source.numbers) > 1:  # only those cells of each row that hold an outlier
        matrix = columns.read_side_by_side(source.numbers)[0]
        for row in rows:
            cells[:, row] = np.isin(matrix[row], values[outlying & (positions == row)])
    if not cells.any():
        return
    whole_rows = not np.isin(positions[~outlying], rows).any()
    count, noun = outlying.sum(), "value"
    if whole_rows and len(rows) == 1 < count:
        count, noun = 1, "row"
    # The cautions that would explain these outliers better: a row of totals, or an unusual cluster.
    better_topics = ["summary-row"] * (
        whole_rows and (len(source.numbers) > 1 or not same_cluster.size)
    )
    one_cluster = not same_cluster.size and np.ptp(clusters[outlying]) == 0
    if len(rows) > (1 if one_cluster else _MOST_NAMED):
        better_topics += _ABOUT_MANY_ROWS
    yield _outlier(source, cells, count, noun, f"{compared_with} ({span})", *better_topics)


def _far_counts(source: UsedRows, used: Values) -> Iterator[Fault]:
    """A row whose size, or whose share at some level, is unlike those of the other rows."""
    sizes = used.values.sum(0)
    if not outliers.could_matter(sizes):
        return
    # The arcsine transform of a proportion p, arcsin √p, has the sampling SD 1/(2√size) whatever p
    # is. Proportions are often skewed, so we take their SD to be at least twice that.
    angles, rows = np.arcsin(np.sqrt(used.values / sizes)), np.arange(len(sizes))
    scores = [
        (sizes, 0.0),
        *((angle, np.median(sizes) ** -0.5) for angle in angles[-_MOST_LEVELS:]),
    ]
    for values, least_sd in scores:
        outlying = outliers.find_outliers(values, rows, least_sd)
        if outlying is not None and outlying.sum() <= _MOST_NAMED:
            cells = _whole_rows(source, used.positions[outlying])
            yield _outlier(source, cells, outlying.sum(), "row", "the other rows", "summary-row")
            return


def _dashes_for_zero(source: UsedRows, used: Values) -> Iterator[Fault]:
    """Printed tables write a count of 0 as a dash. That is likely if no count is written as 0."""
    if not source.n_dropped or len(source.numbers) != 2 or not used.values[-1].all():
        return
    events = source.numbers[0]
    if events.name in source.table.attrs.get("dashed", ()):  # read_table has made them missing
        dashes = events.isna().to_numpy()
    else:
        dashes = events.isin(DASHES).to_numpy()
    if dashes.any():
        finding = (
            f"Column '{events.name}' has no count of 0, so its dashes may mean 0. They were read "
            f"as missing, which cost {plural(dashes.sum(), 'row')}. With 0 in those rows"
        )
        cells = np.array([dashes, np.zeros_like(dashes)])
        yield Fault("empty-counts", cells, finding, "If so, type 0 in those cells.", zeros=True)


def _ends_in_a_copy(source: UsedRows) -> bool:
    """Whether the last rows' numbers also occur earlier. A quick test for a long table."""
    if source.numbers[0].dtype.kind not in "biuf":
        return False
    values = source.numbers[0].to_numpy(float, na_value=np.nan)
    starts = np.flatnonzero(values[:-_LAST_ROWS] == values[-_LAST_ROWS])
    for step, value in enumerate(values[-_LAST_ROWS:]):
        if len(starts) > len(values) / 2 and step > 2:
            return False  # nearly all values are the same, so a repeat means nothing
        starts = starts[(values[starts + step] == value) | np.isnan(value)]
    return bool(starts.size)


def _row_codes(series: Sequence[pd.Series], codes: Any = 0) -> Array:
    """A code for each row, which rows share if they are equal in ``codes`` and these columns."""
    for values in series:
        labels = values.factorize()[0] + 1
        codes = pd.factorize(codes * (labels.max() + 1) + labels)[0]
    return codes


def _copied_rows(source: UsedRows) -> Iterator[Fault]:
    """Rows that are exact copies of earlier ones, as when data are pasted in twice."""
    table = source.table
    if len(table) > _LONG and not _ends_in_a_copy(source):
        return
    number_codes = _row_codes(source.numbers)
    if number_codes.max() + 2 >= len(number_codes):  # hardly any row repeats another
        return
    row_codes = _row_codes(source.labels, number_codes)
    copied = outliers.find_copies(row_codes, number_codes)
    if copied is None:
        return
    copies, originals = copied
    # The rows are not copies if any other column, such as a visit or a rater, tells them apart.
    # A column of row numbers does not count.
    for _, values in table.items():
        texts = values.astype(str).fillna("")
        differs = np.any(texts.array[copies] != texts.array[originals])
        if differs and not (values.dtype.kind in "iu" and _counts_rows(values)):
            return
    first, last = (source.place(int(row)) for row in copies[[0, -1]])
    finding = (
        f"{len(copies):,} rows, from {first} to {last}, are exact copies of earlier rows, starting "
        f"with {source.place(int(originals[0]))}. Without the copies"
    )
    advice = "If they were pasted or merged in twice, remove them: they also narrow the interval."
    yield Fault("duplicate-rows", _whole_rows(source, copies), finding, advice, ("repeats",))


def _counts_rows(values: pd.Series) -> bool:
    """Whether a column rises by 1 from each row to the next, as row numbers do."""
    return bool((values.diff().iloc[1:] == 1).all())
