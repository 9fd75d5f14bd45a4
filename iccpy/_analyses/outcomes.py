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

from .._maths import solve
from .._maths.papers.common_icc import ESTIMATORS
from .._maths.raters import two_way
from .._maths.robust.outliers import find_outliers
from .._maths.summaries import Array, Measurements
from .._tables import columns
from .._tables.frames import as_frame, column, column_names, find_columns
from .._tables.labels import Labels, read_labels
from .._tables.reading_notes import reading_notes
from .._text.errors import DataError, check_choice, check_probability
from .._text.notes import Note, by_severity
from .guard import calculation
from .oneway import notes as _notes
from .oneway import options
from .oneway.icc import ICCResult, icc
from .raters import forms, reliability
from .raters.icc import RaterResult, rater_icc
from .raters.notes import needs_no_caution

_COUNTS = ["n_clusters", "n_observations", "n_dropped"]
_FEWEST = 4  # outcomes, for it to pay to work them out together
_MOST_CELLS = 2_000_000  # values that are held at once
_SAMPLES = 3  # outcomes of each batch that are analysed alone too
# An outcome that varies only by rounding, or on an extreme scale, is left to the checks of `icc`.
_ROUNDING, _EXTREME = 1e-9, 1e50

Row = dict[str, Any]


def _worded(notes: Sequence[Note]) -> Row:
    cautions = by_severity(notes)[0]
    topics = dict.fromkeys(note.topic for note in cautions)
    return {"cautions": ", ".join(topics), "notes": " ".join(cautions)}


def _limits(asked: Sequence[Any], recommended: Sequence[Any]) -> Row:
    names = "low", "high", "recommended_low", "recommended_high"
    return dict(zip(names, (*asked, *recommended), strict=True))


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
    fixed_raters: bool | None
    interval: str | None

    def alone(self, names: Any) -> Row:
        """One outcome's row. It is in one column, or in some for each member or rater."""
        roles = self.roles
        fit: ICCResult | RaterResult
        row: Row
        asked: str | None
        try:
            outcomes = [column(self.table, name, "outcome").name for name in _flat(names)]
            table = self.table.loc[:, self.table.columns.isin([*outcomes, *self.others])]
            if self.form is None:
                fit = icc(table, names, **roles, kind=self.kind, method=self.method)
                row, asked = {"kind": fit.kind}, self.interval or "auto"
            else:
                fit = rater_icc(
                    table,
                    names,
                    roles.get("cluster"),
                    roles.get("rater"),
                    form=self.form,
                    average=self.average,
                    fixed_raters=self.fixed_raters,
                    covariates=roles.get("covariates"),
                )
                row, asked = {"kind": fit.name, "sem": fit.sem}, self.interval
            interval = best = fit.confidence_interval(self.level, asked)
            if asked != "auto":
                best = fit.confidence_interval(self.level, "auto")
        except ValueError as error:  # also a method that does not suit this outcome's kind
            return {"error": str(error)}
        row |= {name: getattr(fit, name) for name in ("method", "estimate", *_COUNTS)}
        row |= {"interval": interval.method, "recommended_interval": best.method}
        return row | _limits(interval, best) | _worded([*fit.notes, *interval.notes])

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
        for rows, outcomes in alike.items():
            kept = np.frombuffer(rows, bool)
            if len(outcomes) < _FEWEST or not kept.any():
                continue
            places, stack = list(outcomes), np.array(list(outcomes.values()))[:, kept]
            coded = [pd.factorize(x.codes[kept]) for x in self.labels]
            if self.form:
                figures = self._by_raters(stack, coded[0][0], coded[1][0])
            else:
                figures = self._one_way(stack, coded[0][0], self.labels[0].names[coded[0][1]])
            spread = np.ptp(stack, axis=1)
            least = np.maximum(_ROUNDING * np.abs(stack[:, 0]), 1 / _EXTREME)
            usual = (least < spread) & (spread < _EXTREME)
            done = {
                places[i]: x
                for i, x in figures
                if usual[i] and find_outliers(stack[i], coded[0][0]) is None
            }
            # The first few are analysed alone as well. They supply what all have in common, and
            # show whether the table itself calls for a caution.
            samples = {place: self.alone([names[place]]) for place in list(done)[:_SAMPLES]}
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
            single = options.fitted([Measurements(sizes, *(array[[i]] for array in arrays))])
            said = list(_notes.about_fit(single, lambda place: f"cluster '{names[place]}'"))
            limits = low[i], high[i]
            yield i, {"estimate": fit.estimate[i]} | _limits(limits, limits) | _worded(said)

    def _by_raters(self, values: Array, subject: Array, rater: Array) -> Iterator[tuple[int, Row]]:
        n, k, form = subject.max() + 1, rater.max() + 1, str(self.form)
        cells = subject * k + rater
        if min(n, k) < 2 or len(cells) != n * k or np.bincount(cells).max() > 1:
            return
        tables = values[:, np.argsort(cells)].reshape(-1, n, k)
        methods = [
            reliability.interval_method(asked, form, k, self.fixed_raters)
            for asked in (self.interval, "auto")
        ]
        fits = {
            method: two_way.table_icc(tables, form, self.average, self.level, method)
            for method in set(methods)
        }
        fit, best = (fits[method] for method in methods)
        finite = np.isfinite(fit.estimate + fit.low + fit.high + best.low + best.high)
        for i in np.flatnonzero(needs_no_caution(tables, form) & finite).tolist():
            limits = _limits((fit.low[i], fit.high[i]), (best.low[i], best.high[i]))
            yield i, {"estimate": fit.estimate[i], "sem": fit.sem[i]} | limits | _worded([])


def _flat(names: Any) -> list[Any]:
    """The column names in any nesting of lists and mappings."""
    if isinstance(names, Mapping | list):
        items = names.values() if isinstance(names, Mapping) else names
        return [name for item in items for name in _flat(item)]
    return [names]


def _columns_of(table: pd.DataFrame, names: Any) -> Any:
    """One outcome's columns as a list; or as a list for each rater, if they are given so."""
    if isinstance(names, Mapping):
        return {rater: column_names(table, repeats) for rater, repeats in names.items()}
    return column_names(table, names)


def _roles(table: pd.DataFrame, named: dict[str, Any]) -> dict[str, Any]:
    """The column that has each role, as the table spells it; or a list, if there are several."""
    given = [(role, name) for role in named for name in column_names(table, named[role])]
    roles = defaultdict(list)
    for (role, _), values in zip(given, find_columns(table, given), strict=True):
        roles[role].append(values.name)
    return {role: names if len(names) > 1 else names[0] for role, names in roles.items()}


def _listed(table: pd.DataFrame, outcomes: Any, used: list[Any]) -> list[tuple[Any, Any]]:
    """Each outcome's name and its columns."""
    if isinstance(outcomes, Mapping):
        return [(name, _columns_of(table, names)) for name, names in outcomes.items()]
    if outcomes is None:
        twins = (" (codes)", " (labels)")
        outcomes = [x for x in table.columns if x not in used and not str(x).endswith(twins)]
    return [(name, [name]) for name in column_names(table, outcomes)]


def _check_options(design: _Design, method: str | None) -> None:
    check_probability("confidence_level", design.level)
    if design.form is None:
        known = dict.fromkeys(x for names in ESTIMATORS.values() for x in names)
        check_choice("method", design.method, [*known, "rank"])
        check_choice("kind", design.kind or "continuous", columns.KINDS, " or None")
        intervals = (name for kind in ESTIMATORS for name in options.choices(kind)["interval"])
        check_choice("interval", design.interval or "auto", [*dict.fromkeys(intervals), "textbook"])
        if design.average or design.fixed_raters is not None:
            argument = "average" if design.average else "fixed_raters"
            raise ValueError(f"{argument} is for raters: name the rater column, or give a form.")
        if "covariates" in design.roles or isinstance(design.roles.get("cluster"), list):
            raise ValueError(
                "Covariates and several cluster columns are for raters: name the rater column, or "
                "give a form. Without raters, call multilevel_icc for each outcome."
            )
        return
    check_choice("interval", design.interval or "auto", reliability.INTERVALS, " for raters")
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
    fixed_raters: bool | None = None,
    interval: str | None = None,
    covariates: Any = (),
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
        a subject, give a dict from each outcome's name to its members' or raters' columns; for
        raters with repeats, to a dict from each rater to its columns.
    cluster : str or list of str
        The column of clusters, or the column or columns that name the subjects that were rated.
    rater, form, average, fixed_raters, covariates
        As for :func:`rater_icc`, which is used if ``rater`` or ``form`` is given. The form is
        ``"agreement"`` by default.
    size, group, kind, method
        As for :func:`icc`, which is used otherwise.
    confidence_level : float
    interval : str, optional
        The ``method`` of ``confidence_interval`` that gives ``low`` and ``high``, such as
        ``"textbook"``. By default it is ``"auto"`` in the one-way design, and with raters
        ``"robust"``, or ``"fixed"`` if ``fixed_raters`` is True.

    Returns
    -------
    DataFrame
        A row for each outcome: ``outcome``, its ``kind`` (with raters, the ICC's name), ``method``,
        ``estimate``, ``low``, ``high``, the ``interval``'s name, with raters ``sem``, then
        ``n_clusters``, ``n_observations`` and ``n_dropped``. The topics of any ``cautions``, their
        sentences as ``notes``, and the ``error`` are text, which is empty if there are none.
        Last come ``recommended_low``, ``recommended_high`` and ``recommended_interval``, from
        ``"auto"``. For two raters they differ from the default, and are the limits to quote.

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
    roles = _roles(table, named | {"covariates": covariates})
    used = _flat(roles)
    listed = _listed(table, outcomes, used)
    if not listed:
        raise DataError("There are no outcomes. Name their columns, or leave outcomes out for all.")
    stacked = not isinstance(outcomes, Mapping) and size is None
    if stacked and cluster is None:
        raise DataError("Name the cluster column, which says to whom or what each row belongs.")
    form = form or (None if rater is None else "agreement")
    if form is not None:
        form, average = forms.read_form(form, average)
        fixed_raters = forms.read_fixed_raters(fixed_raters, form)
    if stacked and rater is None and form in ("agreement", "consistency"):
        raise DataError(f"The {form} form needs the rater column, which says who gave each rating.")
    taken = {x for _, names in listed for x in _flat(names) if pd.api.types.is_hashable(x)}
    chosen = form, average, kind, method or "anova", confidence_level, fixed_raters, interval
    design = _Design(table, [], roles, *chosen)
    design = replace(design, others=[*used, *(x for x in table if x not in taken)])
    _check_options(design, method)

    rows: dict[int, Row] = {}
    plain = group is None and len(used) == len(roles) and "covariates" not in roles
    if stacked and plain and design.labels and design.method == "anova":
        labels = [column(table, name, role) for role, name in roles.items()]
        said = reading_notes(table, [x for name, x in table.items() if name in taken], labels)
        batched = interval in (None, "auto") if form is None else rater is not None
        if batched and not by_severity(said)[0]:
            for places in solve.chunks(len(listed), len(table), cells=_MOST_CELLS):
                rows.update(design.together({i: listed[i][0] for i in places.tolist()}))
    blank = dict.fromkeys(["kind", "method", "interval", "cautions", "notes", "error"], "")
    blank["recommended_interval"] = ""
    records = [
        blank | {"outcome": name} | (rows.get(i) or design.alone(names))
        for i, (name, names) in enumerate(listed)
    ]
    order = ["outcome", "kind", "method", "estimate", "low", "high", "interval"]
    order += [*["sem"] * bool(form), *_COUNTS, "cautions", "notes", "error"]
    order += ["recommended_low", "recommended_high", "recommended_interval"]
    return pd.DataFrame(records, columns=order).astype(dict.fromkeys(_COUNTS, "Int64"))
