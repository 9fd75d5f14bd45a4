"""The ICC of a user's table."""

from contextlib import suppress
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..._maths.papers import estimators, level_correlations
from ..._maths.papers.common_icc import OneWayFit
from ..._tables.study import Study, prepare
from ..._text.description import Description
from ..._text.errors import DataError, listing
from ..._text.notes import Note, caution, info
from .. import safety_net
from ..answers import ConfidenceInterval, NullTest, VarianceComponents
from ..guard import calculation
from ..result import Result
from . import diagnostics, inference, options, pairing, rank
from . import notes as _notes
from .presentation import OneWayPresentation

_MOST_SHOWN = 30  # groups or levels, in a terminal or a notebook


class ICCResult(Result):
    """What :func:`icc` returns. With groups it describes their common ICC.

    Attributes
    ----------
    estimate : float
        The ICC. It can be negative, and is never above 1.
    kind, method, pooling : str
        The kind of outcome, the estimator, and the rule for pooling (None for the default).
    n_clusters, n_observations, n_dropped : int
        The clusters and the members read, and the rows dropped for a missing value.
    levels : tuple
        The outcome's values, if it is not continuous. Of a binary one, the last is the event.
    paired : bool
        Whether the groups were taken to share their subjects.
    """

    __module__ = "iccpy"
    _presentation = OneWayPresentation

    @calculation
    def __init__(
        self,
        study: Study,
        method: str,
        pooling: str | None,
        outcome: str = "",
        paired: bool = False,
    ) -> None:
        subjects = pairing.subjects(study.groups) if paired else None
        self._study, self._fit = study, options.fitted(study.summaries, method, pooling, subjects)
        self.paired = bool(paired)
        if not self._fit.usable.any():
            where = (
                f"No group has an ICC. In group '{study.groups[0].label}',"
                if study.grouped
                else "There is no ICC:"
            )
            cause = f"{where} {_notes.why_undefined(study.groups[0].summary)}."
            raise DataError(
                " ".join([cause, *(x for x in study.notes if x.topic == "dropped-rows")])
            )
        self.estimate = float(self._fit.estimate[0])
        if not np.isfinite(self.estimate):
            raise DataError(
                "A group's estimate has a variance of 0, so inverse-variance pooling would give it "
                "all the weight. Use the default pooling."
            )
        self.kind, self.method, self.pooling = study.kind, method, pooling
        self._sizes = np.concatenate([x.sizes[0] for x in study.summaries])
        self.n_clusters, self.n_observations = self._sizes.size, int(self._sizes.sum())
        self.n_dropped, self.levels = study.n_dropped, tuple(study.levels)
        self.outcome, self.n_summary_rows = outcome, study.source.n_summary_rows

    @property
    def _inference(self) -> ModuleType:
        """The module with this estimator's intervals, tests and notes."""
        return rank if self.method == "rank" else inference

    @property
    def interval_methods(self) -> tuple[str, ...]:
        """The names that :meth:`confidence_interval` takes as its ``method``."""
        return self._inference.interval_methods(self._fit)

    @property
    @calculation
    def model_doubt(self) -> str | None:
        """What in the data contradicts the default interval's model, as a clause; or None."""
        return self._fit.once(diagnostics.contradiction) if self._inference is inference else None

    @cached_property
    @calculation
    def notes(self) -> tuple[Note, ...]:
        """What was read or left out, and what to be careful of, as a :class:`Note` each."""
        notes = pairing.study_notes(self._study, self.paired)
        notes += _notes.left_out(self._study, self._fit)
        if rigid := [self._study.groups[g].label for g in _notes.rigid_groups(self._fit)]:
            notes.append(
                caution(
                    "constant-clusters",
                    f"The outcome does not vary within the clusters of group {listing(rigid)}, but "
                    "does in others. So the groups cannot share one ICC: quote each group's own, "
                    "and make sure that the outcome was recorded for each member.",
                )
            )
        if lost := self._unpooled_levels():
            notes.append(
                info(
                    "level-left-out",
                    f"Level {listing(lost)} has no common ICC, because one group's estimate of it "
                    "has a variance of 0 and would take all the weight. The default pooling gives "
                    "one.",
                )
            )
        notes += self._inference.about_fit(self._fit, self._cluster_name)
        study, used = self._study, None
        if study.counted or self.kind in ("continuous", "ordinal"):
            arrays = study.cells, study.row_clusters, study.source.positions
            used = safety_net.Values(*arrays, counted=study.counted)
        return tuple(safety_net.review(self, notes, study.source, used))

    def _cluster_name(self, place: int) -> str:
        """How a note names the cluster in that row of ``clusters``."""
        for group in self._study.groups:
            if place < len(group.clusters):
                break
            place -= len(group.clusters)
        where = f" (group '{group.label}')" if self._study.grouped else ""
        return f"cluster '{group.clusters[place]}'{where}"

    @cached_property
    @calculation
    def standard_error(self) -> float:
        """The estimator's large-sample standard error, which the ``wald`` interval uses.

        In a paired analysis it is the jackknife's, which allows for the shared subjects.
        """
        return self._inference.standard_error(self._fit)

    @property
    def design_effect(self) -> float:
        """How much clustering inflates the variance of the overall mean: 1 + (Σn²/Σn − 1)·ICC."""
        return float(
            1 + (self._sizes @ self._sizes / self.n_observations - 1) * max(self.estimate, 0)
        )

    @property
    @calculation
    def reliability(self) -> float:
        """The reliability of the mean of a cluster of the typical size n0; also called ICC(1,k)."""
        n0, rho = self._fit.typical_size[0], max(self.estimate, 0)
        return float(n0 * rho / (1 + (n0 - 1) * rho))

    @cached_property
    @calculation
    def variance_components(self) -> VarianceComponents | None:
        """The variances ``between`` and ``within`` clusters, and their ``total``.

        They are None for several groups, which share only a ratio: see ``by_group``.
        """
        fit, rho = self._fit, self.estimate
        if len(fit.groups) > 1:
            return None
        if not fit.by_likelihood or rho == 1:
            total = estimators.parts(fit.groups[0], "anova" if fit.by_likelihood else self.method)[
                1
            ]
        else:
            total = fit.likelihood.models[0].total_variance(fit.estimate)
        return VarianceComponents(*(float(x * total.item()) for x in (rho, 1 - rho, 1)))

    @cached_property
    @calculation
    def by_group(self) -> dict[Any, "ICCResult"]:
        """Each group's own result, by label. A group with no ICC is absent, and a note says why."""
        return {
            group.label: ICCResult(self._study.only(group), self.method, None, self.outcome)
            for group, usable in zip(self._study.groups, self._fit.usable[:, 0], strict=True)
            if usable and self._study.grouped
        }

    @cached_property
    @calculation
    def by_level(self) -> dict[Any, "ICCResult"]:
        """For a categorical outcome, the result for each level against all the others."""
        results = {}
        if self.kind == "categorical" and len(self.levels) > 1:
            for h, level in enumerate(self.levels):
                with suppress(DataError):  # this level has no ICC
                    study, outcome = self._study.at_level(h), f"{self.outcome}: {level}"
                    results[level] = ICCResult(
                        study, self.method, self.pooling, outcome, self.paired
                    )
        return results

    def _unpooled_levels(self) -> list[Any]:
        """The levels that have an ICC in some group, but none under inverse-variance pooling."""
        if self.kind != "categorical" or not self._fit.by_variance:
            return []
        return [
            level
            for h, level in enumerate(self.levels)
            if level not in self.by_level
            and OneWayFit(self._study.at_level(h).summaries, self.method).usable.any()
        ]

    @cached_property
    @calculation
    def _level_tables(self) -> list[pd.DataFrame | None]:
        if not self.by_level:
            return [None, None]
        names, tables = list(self.by_level), []
        places = [self.levels.index(name) for name in names]
        diagonals = np.array([(x.estimate, x.standard_error) for x in self.by_level.values()]).T
        for matrix, diagonal in zip(
            level_correlations.correlations(self._fit), diagonals, strict=True
        ):
            matrix = matrix[np.ix_(places, places)]
            np.fill_diagonal(matrix, diagonal)
            tables.append(pd.DataFrame((matrix + matrix.T) / 2, index=names, columns=names))
        return list(tables)

    @property
    def level_correlations(self) -> pd.DataFrame | None:
        """For a categorical outcome, the matrix of correlations within and between levels.

        An entry correlates one member's being at the row's level with another member of the same
        cluster's being at the column's. The diagonal holds the estimates of ``by_level``.
        """
        return self._level_tables[0]

    @property
    def level_standard_errors(self) -> pd.DataFrame | None:
        """The delta-method standard errors of ``level_correlations``."""
        return self._level_tables[1]

    @property
    def clusters(self) -> pd.DataFrame:
        """A row for each cluster: its ``group`` (if any), its label as ``cluster``, its ``size``.

        Then come ``mean`` and ``sd``; or ``events`` and ``proportion``; or a column ``count:
        LEVEL`` for each level. Rows stand for clusters that have no label, counting from 1.
        """
        frames = []
        for group in self._study.groups:
            x, n = group.summary, group.summary.sizes[0]
            columns = {"group": [group.label] * len(n)} if self._study.grouped else {}
            columns |= {"cluster": np.asarray(group.clusters), "size": n.astype(int)}  # type: ignore[dict-item]
            if self._fit.kind == "continuous":
                sd = np.sqrt(x.squares[0] / np.where(n > 1, n - 1, np.nan))
                columns |= {"mean": x.means[0] + group.offset, "sd": sd}
            elif self.kind == "binary":
                columns |= {"events": x.events[0].astype(int), "proportion": x.events[0] / n}
            else:
                pairs = zip(self.levels, x.counts[0].astype(int), strict=True)
                columns |= {f"count: {level}": counts for level, counts in pairs}
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    @calculation
    def leave_one_out(self) -> np.ndarray:
        """The estimate without each row of ``clusters`` in turn; NaN where no ICC is left."""
        return np.hstack(self._fit.without_each())[0]

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str | None = None,
        rng: Any = None,
        *,
        n_resamples: int | None = None,
    ) -> ConfidenceInterval:
        """An interval for the ICC, within the values that the cluster sizes allow.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : str, optional
            Use ``"auto"``. It is ``"robust"``, which assumes independent clusters and no
            distribution, unless the clusters are fewer than five; the answer's ``method`` names
            the choice. The default, None, is ``"exact"`` for continuous data, which assumes that
            they are normal, and ``"score"`` for counts. Any kind also takes ``"jackknife"``,
            ``"wald"`` and ``"bootstrap"``; continuous data ``"f"``, ``"chi2"`` and ``"profile"``;
            and binary data ``"profile"`` and ``"pivot"``.

            ``"textbook"`` is the published interval that other software gives: ``"exact"`` for
            continuous data, ``"profile"`` for several groups of them or for counts fitted by
            ``"ml"``, and ``"wald"`` for other counts and for the rank ICC.
        rng : int or numpy.random.Generator, optional
            The seed of ``"bootstrap"`` and ``"pivot"``; a fixed one by default.
        n_resamples : int, optional
            Their number of draws: 1,999 and 99,999 by default.
        """
        return self._inference.interval(self._fit, confidence_level, method, rng, n_resamples)

    def test(
        self,
        null: float = 0.0,
        alternative: str = "greater",
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Any = None,
    ) -> NullTest:
        """Test that the ICC equals ``null``.

        Parameters
        ----------
        null : float
            The ICC under the null hypothesis.
        alternative : {"greater", "less", "two-sided"}
        method : str, optional
            Use ``"auto"``. For a ``null`` of 0 it is ``"exact"`` on continuous data, and on counts
            ``"score"`` or, if events are few, the exact ``"conditional"`` test. For any other it
            is the test that matches the recommended interval, usually ``"robust"``. The default,
            None, is ``"exact"`` for continuous data, ``"score"`` for binary, and Choi and Landis's
            z, ``"wald"``, for categorical; ``"wald"`` is open to all three.
        n_resamples : int, optional
            The number of permutations in ``"conditional"``; by default 999 to 19,999.
        rng : int or numpy.random.Generator, optional
            Their seed; a fixed one by default.
        """
        return self._inference.test(self._fit, null, alternative, method, rng, n_resamples)

    def to_frame(self, confidence_level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """The result as a table: a row for it, then one for each group or level.

        ``method`` is as in :meth:`confidence_interval`; ``"auto"`` gives the limits that the
        result displays. The intervals' notes are in the table's ``attrs["notes"]``.
        """
        rows = self._rows()
        intervals = [x.confidence_interval(confidence_level, method) for _, x in rows]
        table = _frame(rows, intervals)
        table.attrs["notes"] = self._interval_notes(rows, intervals)
        return table

    def _interval_notes(
        self, rows: list[tuple[Any, "ICCResult"]], intervals: list[ConfidenceInterval]
    ) -> list[Note]:
        parts = {label: x for (label, _), x in zip(rows[1:], intervals[1:], strict=True)}
        what = "group" if self.by_group else "level"
        return [*intervals[0].notes, *inference.about_parts(what, parts, intervals[0].method)]

    def _rows(self) -> list[tuple[Any, "ICCResult"]]:
        name = "common" if self._study.grouped else "overall"
        return [(name, self), *(self.by_group or self.by_level).items()]

    def _description(self) -> Description:
        return OneWayPresentation(self, 0.95, most_parts=_MOST_SHOWN).description()


def _frame(rows: list[tuple[Any, ICCResult]], intervals: list[ConfidenceInterval]) -> pd.DataFrame:
    names = ["standard_error", "design_effect", "n_clusters", "n_observations", "n_dropped"]
    records = [
        (x.estimate, *interval, *(getattr(x, name) for name in names))
        for (_, x), interval in zip(rows, intervals, strict=True)
    ]
    return pd.DataFrame(records, [label for label, _ in rows], ["estimate", "low", "high", *names])


@safety_net.repeatable
def icc(
    data: Any,
    outcome: Any = None,
    cluster: Any = None,
    *,
    size: Any = None,
    counts: Any = None,
    group: Any = None,
    kind: str | None = None,
    method: str = "anova",
    pooling: str | None = None,
    paired: bool = False,
) -> ICCResult:
    """Estimate the intraclass correlation: how alike two members of one cluster are.

    This is the one-way ICC, ICC(1,1): the share of the variance that lies between clusters. Rows
    with a missing value are dropped and counted. Clusters of every size are kept.

    Parameters
    ----------
    data : DataFrame
        A row for each member, or for each cluster. A dict of columns also serves, as does an
        array or a list of lists with a cluster's members in each row.
    outcome : str or list of str
        The column of outcomes; with ``size``, of each cluster's number of events. A list names
        columns that hold a cluster's members side by side, with blanks for smaller clusters.
        Letter case and spaces in a name do not matter.
    cluster : str
        The column of cluster labels. It is optional when each row is a cluster.
    size : str, optional
        The column of cluster sizes, when each row is a cluster.
    counts : list of str, optional
        In place of ``outcome``, the columns that count a cluster's members at each level.
    group : str, optional
        The column of groups, such as a trial's arms. The result is then the common ICC, with each
        group keeping its own mean and variance. Cluster labels are read within their group.
    kind : {"continuous", "binary", "categorical", "ordinal"}, optional
        By default two distinct values are binary, other numbers continuous, and other text, a
        categorical dtype or ``counts`` categorical. ``"ordinal"`` is for ordered ratings. They
        are analysed as measurements: numbers as they are, and labels scored 1, 2, 3 and so on
        in their declared order, that of their words, or that of ``counts``.
    method : str
        The estimator. Continuous: ``"anova"``, ``"srivastava"``, ``"ml"``, ``"reml"``. Binary:
        ``"anova"``, ``"fleiss-cuzick"``, ``"pearson"``, ``"ml"``. Categorical: ``"anova"``,
        ``"direct"``. Ordinal: as for continuous. Both of those also take ``"rank"``, the rank ICC
        of Tu, Li, Zeng and Shepherd (2023), which uses only the order of the values.
    pooling : {None, "inverse-variance"}
        How groups are combined. By default they are weighted by their designs, or fitted by one
        likelihood. ``"inverse-variance"`` is Saha and Sen's (2015) rule.
    paired : bool
        True if the groups were measured on the same subjects, such as two devices: a cluster label
        then names one subject in every group. The estimate is the same. The interval is then by
        default the ``"robust"`` one, which leaves each subject out of all the groups at once.

    Returns
    -------
    ICCResult

    Raises
    ------
    DataError
        If the data have no ICC, or are not what the arguments say.

    Examples
    --------
    About half of the variance in this trait lies between families, though 14 families leave
    wide limits.

    >>> import iccpy
    >>> fit = iccpy.icc(iccpy.load_dataset("soles_of_feet"), "intensity", "family")
    >>> round(fit.estimate, 4), fit.kind
    (0.4695, 'continuous')
    >>> fit.confidence_interval(method="auto")
    95% robust interval: -0.0534 to 0.8371

    Counts of a binary outcome, in two arms:

    >>> classes = iccpy.load_dataset("solar_protection")
    >>> fit = iccpy.icc(classes, "affected", size="size", group="arm", method="ml")
    >>> round(fit.estimate, 4), list(fit.by_group)
    (0.2861, ['control', 'intervention'])
    """
    ranked = method == "rank"
    if ranked and pooling is not None:
        raise ValueError("The rank ICC has only the default pooling. Leave pooling out.")
    pairing.check_paired(paired)
    if ranked and paired:
        raise ValueError(
            "The rank ICC has no paired analysis. Use method 'anova', or each group's own rank ICC."
        )
    study = prepare(data, outcome, cluster, size, counts, group, kind, ranked=ranked)
    columns = study.source.numbers if size is None else study.source.numbers[:-1]
    return ICCResult(
        study, method, pooling, ", ".join(str(column.name) for column in columns), paired
    )
