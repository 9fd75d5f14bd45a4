"""The ICCs of many outcomes, as one table.

Each row is what ``icc`` or ``rater_icc`` gives for that outcome. Columns of measurements that
share their rows are worked out together, which is many times faster.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._maths.papers.common_icc import ESTIMATORS
from .._maths.raters import two_way
from .._maths.summaries import Array, Measurements
from .._tables import columns
from .._tables.frames import as_frame, column, column_names, find_columns, table_notes
from .._tables.labels import Labels, read_labels
from .._text.errors import DataError, check_choice, check_probability
from .._text.notes import Note, by_severity
from .guard import calculation
from .oneway import notes as _notes
from .oneway import options
from .oneway.icc import ICCResult, icc
from .raters.icc import RaterResult, rater_icc

_COUNTS = ["n_clusters", "n_observations", "n_dropped"]
_FEWEST = 4  # outcomes, for it to pay to work them out together
_MOST_CELLS = 2_000_000  # values that are held at once

Row = dict[str, Any]


def _worded(notes: Sequence[Note]) -> Row:
    found = by_severity(notes)[0]
    return {"cautions": ", ".join(dict.fromkeys(x.topic for x in found)), "notes": " ".join(found)}


@dataclass(frozen=True)
class _Design:
    """What the outcomes share. ``form`` is None for the one-way design."""

    table: pd.DataFrame
    others: list[Any]  # the names of the columns that are not outcomes
    roles: dict[str, Any]
    form: str | None
    average: bool
    kind: str | None
    method: str
    level: float

    def alone(self, names: list[Any]) -> Row:
        """One outcome's row. It is in one column, or in one for each member or rater."""
        roles = self.roles
        fit: ICCResult | RaterResult
        try:
            own = [column(self.table, x, "outcome").name for x in names]
            table = self.table.loc[:, self.table.columns.isin([*own, *self.others])]
            if self.form is None:
                fit = icc(table, names, **roles, kind=self.kind, method=self.method)
                row = {"kind": fit.kind, "n_clusters": fit.n_clusters}
            else:
                subject, rater = roles.get("cluster"), roles.get("rater")
                fit = rater_icc(table, names, subject, rater, form=self.form, average=self.average)
                row = {"kind": fit.name, "n_clusters": fit.n_subjects, "sem": fit.sem}
            interval = fit.confidence_interval(self.level, "auto")
        except ValueError as error:  # also a method that does not suit this outcome's kind
            return {"error": str(error)}
        row |= {x: getattr(fit, x) for x in ("method", "estimate", "n_observations", "n_dropped")}
        row |= {"low": interval.low, "high": interval.high, "interval": interval.method}
        return row | _worded([*fit.notes, *interval.notes])

    @cached_property
    def labels(self) -> list[Labels]:
        """The clusters, then the raters if there are any."""
        roles = [x for x in ("cluster", "rater") if x in self.roles]
        return [read_labels(column(self.table, self.roles[x], x), x) for x in roles]

    def _measurements(self, name: Any) -> Array | None:
        """The column, if it is of measurements that call for no caution."""
        try:
            values = column(self.table, name, "outcome")
            if values.dtype.kind not in "iuf" or values.name in self.roles.values():
                return None
            read = columns.outcome(values, "continuous" if self.form else self.kind)
        except ValueError:
            return None
        return read.values if read.measured and not by_severity(read.notes)[0] else None

    def together(self, names: Mapping[int, Any]) -> Iterator[tuple[int, Row]]:
        """The rows of those outcomes that need no attention of their own."""
        labelled = np.min([x.codes for x in self.labels], axis=0) >= 0
        alike: dict[bytes, dict[int, Array]] = defaultdict(dict)
        for place, name in names.items():
            if (values := self._measurements(name)) is not None:
                alike[(labelled & ~np.isnan(values)).tobytes()][place] = values
        for rows, found in alike.items():
            kept = np.frombuffer(rows, bool)
            if len(found) < _FEWEST or not kept.any():
                continue
            places, stack = list(found), np.array(list(found.values()))[:, kept]
            coded = [pd.factorize(x.codes[kept]) for x in self.labels]
            if self.form:
                figures = self._by_raters(stack, coded[0][0], coded[1][0])
            else:
                figures = self._one_way(stack, coded[0][0], self.labels[0].names[coded[0][1]])
            spread = np.ptp(stack, axis=1)
            usual = (spread > np.maximum(1e-9 * np.abs(stack[:, 0]), 1e-50)) & (spread < 1e50)
            done = {places[i]: x for i, x in figures if usual[i]}
            # The first few are analysed alone as well. They supply what all have in common, and
            # show whether the table itself calls for a caution.
            samples = {place: self.alone([names[place]]) for place in list(done)[:3]}
            if samples and all(x.get("notes") == done[i]["notes"] for i, x in samples.items()):
                shared = next(iter(samples.values()))
                yield from ((place, shared | x) for place, x in done.items())

    def _one_way(self, values: Array, cluster: Array, names: pd.Index) -> Iterator[tuple[int, Row]]:
        sizes, order = np.bincount(cluster), np.argsort(cluster, kind="stable")
        values, starts = (values - values[:, :1])[:, order], np.cumsum(sizes) - sizes
        firsts = values[:, starts]  # about these, a constant cluster's sum of squares is exactly 0
        values -= np.repeat(firsts, sizes, axis=1)
        shifts = np.add.reduceat(values, starts, axis=1) / sizes
        squares = np.add.reduceat(values * values, starts, axis=1) - sizes * shifts**2
        arrays = firsts + shifts, np.maximum(squares, 0)
        fit = options.fitted([Measurements(sizes, *arrays)])
        low, high = options.interval(fit, "auto", self.level, None, None)[:2]
        for i in np.flatnonzero(fit.usable[0] & (low < high) & (high < 1)).tolist():
            own = options.fitted([Measurements(sizes, *(x[[i]] for x in arrays))])
            said = list(_notes.about_fit(own, lambda place: f"cluster '{names[place]}'"))
            yield i, {"estimate": fit.estimate[i], "low": low[i], "high": high[i]} | _worded(said)

    def _by_raters(self, values: Array, subject: Array, rater: Array) -> Iterator[tuple[int, Row]]:
        n, k, form = subject.max() + 1, rater.max() + 1, str(self.form)
        cells = subject * k + rater
        if min(n, k) < 2 or len(cells) != n * k or np.bincount(cells).max() > 1:
            return
        tables = values[:, np.argsort(cells)].reshape(-1, n, k)
        found = two_way.table_icc(tables, form, self.average, self.level)
        plain = _unremarkable(tables, form) & ((form != "one-way") | (found.shift_pvalue > 0.02))
        for i in np.flatnonzero(
            plain & np.isfinite(found.low + found.estimate + found.high)
        ).tolist():
            figures = {x: getattr(found, x)[i] for x in ("estimate", "low", "high", "sem")}
            yield i, figures | _worded([])


def _unremarkable(tables: Array, form: str) -> Array:
    """Which complete tables are well short of all that ``rater_notes`` gives a caution for."""
    fit, n = two_way.complete(tables, one_way=form == "one-way"), tables.shape[1]
    shares = [x.max(-1) / x.sum(-1) for x in (fit.by_subject.between, fit.by_subject.within)]
    own = tables - tables.mean(1, keepdims=True)
    rest = own.sum(2, keepdims=True) - own
    squares = (own * own).sum(1)
    correlations = (own * rest).sum(1) / np.sqrt(squares * (rest * rest).sum(1))
    return (
        (np.max(shares, axis=0) < 0.45)
        & (fit.inflation < 2.7)
        & (correlations.min(1) > -2 / np.sqrt(n))
        & (squares.max(1) < 2.7**2 * squares.min(1))
    )


def _listed(table: pd.DataFrame, outcomes: Any, used: list[Any]) -> list[tuple[Any, list[Any]]]:
    """Each outcome's name and its columns."""
    if isinstance(outcomes, Mapping):
        return [(name, column_names(table, own)) for name, own in outcomes.items()]
    if outcomes is None:
        twins = (" (codes)", " (labels)")
        outcomes = [x for x in table.columns if x not in used and not str(x).endswith(twins)]
    return [(name, [name]) for name in column_names(table, outcomes)]


def _check_options(design: _Design, method: str | None) -> None:
    check_probability("confidence_level", design.level)
    if design.form is None:
        known = dict.fromkeys(x for own in ESTIMATORS.values() for x in own)
        check_choice("method", design.method, [*known, "rank"])
        check_choice("kind", design.kind or "continuous", columns.KINDS, " or None")
        if design.average:
            raise ValueError("average is for raters: name the rater column, or give a form.")
        return
    check_choice("form", design.form, two_way.FORMS)
    given = {"kind": design.kind, "method": method} | design.roles
    if unfit := [x for x in ("kind", "method", "size", "group") if given.get(x) is not None]:
        raise ValueError(f"{unfit[0]} is for the one-way design. With raters, leave it out.")


@calculation
def icc_table(
    data: Any,
    outcomes: Any = None,
    cluster: Any = None,
    *,
    rater: Any = None,
    form: str | None = None,
    average: bool = False,
    size: Any = None,
    group: Any = None,
    kind: str | None = None,
    method: str | None = None,
    confidence_level: float = 0.95,
) -> pd.DataFrame:
    """Estimate the ICC of each of many outcomes, such as imaging features or questionnaire items.

    Each outcome keeps all the rows in which it has a value. One that has no ICC gets the reason in
    its row, and spoils no other.

    Parameters
    ----------
    data : DataFrame
        A row for each member, or for each rating.
    outcomes : list of str or dict, optional
        The outcomes' columns; by default, all that have no other role. If each row is a cluster or
        a subject, give a dict from each outcome's name to its members' or raters' columns.
    cluster : str
        The column of clusters, or of the subjects that were rated.
    rater, form, average
        As for :func:`rater_icc`, which is used if ``rater`` or ``form`` is given. The form is
        ``"agreement"`` by default.
    size, group, kind, method
        As for :func:`icc`, which is used otherwise.
    confidence_level : float
        Of the recommended interval.

    Returns
    -------
    DataFrame
        A row for each outcome: ``outcome``, its ``kind`` (with raters, the ICC's name), ``method``,
        ``estimate``, ``low``, ``high``, the ``interval``'s name, with raters ``sem``, then
        ``n_clusters``, ``n_observations`` and ``n_dropped``. The topics of any ``cautions``, their
        sentences as ``notes``, and the ``error`` are text, which is empty if there are none.

    Raises
    ------
    DataError
        If the fault is in a column that all the outcomes share.

    Examples
    --------
    The mother's pattern is the same for all her children, and the caution says so.

    >>> import iccpy
    >>> feet = iccpy.load_dataset("soles_of_feet")
    >>> table = iccpy.icc_table(feet, ["intensity", "mother"], "family")
    >>> table[["outcome", "estimate"]].round(4)
         outcome  estimate
    0  intensity    0.4695
    1     mother    1.0000
    >>> "constant-clusters" in table.loc[1, "cautions"]
    True
    """
    table = as_frame(data)
    named = {"cluster": cluster, "rater": rater, "size": size, "group": group}
    given = [(role, name) for role, name in named.items() if name is not None]
    roles = {role: x.name for (role, _), x in zip(given, find_columns(table, given), strict=True)}
    listed = _listed(table, outcomes, list(roles.values()))
    if not listed:
        raise DataError("There are no outcomes. Name their columns, or leave outcomes out for all.")
    stacked = not isinstance(outcomes, Mapping) and size is None
    if stacked and cluster is None:
        raise DataError("Name the cluster column, which says to whom or what each row belongs.")
    if stacked and rater is None and form in ("agreement", "consistency"):
        raise DataError(f"The {form} form needs the rater column, which says who gave each rating.")
    form = form or (None if rater is None else "agreement")
    taken = {x for _, own in listed for x in own if pd.api.types.is_hashable(x)}
    design = _Design(table, [], roles, form, average, kind, method or "anova", confidence_level)
    design = replace(design, others=[*roles.values(), *(x for x in table if x not in taken)])
    _check_options(design, method)

    rows: dict[int, Row] = {}
    if stacked and design.labels and group is None and design.method == "anova":
        said = table_notes(table, [x for x in table if x in taken], list(roles.values()))
        step = max(_MOST_CELLS // len(table), 1)
        if not by_severity(said)[0] and (form is None or rater is not None):
            for start in range(0, len(listed), step):
                part = enumerate(listed[start : start + step], start)
                rows.update(design.together({i: name for i, (name, _) in part}))
    blank = dict.fromkeys(["kind", "method", "interval", "cautions", "notes", "error"], "")
    records = [
        blank | {"outcome": name} | (rows.get(i) or design.alone(own))
        for i, (name, own) in enumerate(listed)
    ]
    order = ["outcome", "kind", "method", "estimate", "low", "high", "interval"]
    order += [*["sem"] * bool(form), *_COUNTS, "cautions", "notes", "error"]
    return pd.DataFrame(records, columns=order).astype(dict.fromkeys(_COUNTS, "Int64"))
