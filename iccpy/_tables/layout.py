"""The clusters and groups that a table's rows fall into, and the summaries made of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._maths.robust import ranks
from .._maths.summaries import Array, Counts, Events, Measurements, Summary
from .._text.errors import DataError, listing
from .._text.notes import Note, info
from .intake import Intake, UsedRows

MAX_GROUPS = 500  # a column with more labels than this is hardly one of groups


@dataclass(frozen=True, eq=False)
class Group:
    """One group's clusters. Continuous means are kept relative to ``offset``."""

    label: Any
    summary: Any
    clusters: pd.Index
    n_dropped: int
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Study:
    """The summaries of a one-way design, group by group.

    Attributes
    ----------
    source : UsedRows
        The rows of the user's table that were summarised.
    cells : array, shape (columns, rows in use)
        What those rows hold: measurements (NaN where missing), codes of levels (-1 where missing)
        or, if the table is one of counts, the count at each level.
    row_clusters : array
        The cluster of each of those rows, numbered from 0 through all the groups.
    """

    groups: list[Group]
    levels: list[Any]
    n_dropped: int
    notes: list[Note]
    grouped: bool
    ordinal: bool
    source: UsedRows
    cells: Array
    row_clusters: Array
    counted: bool = False  # whether the table is one of counts

    @property
    def kind(self) -> str:
        """Ordinal ratings are summarised as measurements of their scores."""
        return "ordinal" if self.ordinal else str(self.groups[0].summary.kind)

    @property
    def summaries(self) -> list[Any]:
        return [group.summary for group in self.groups]

    def only(self, group: Group) -> "Study":
        """The study of one group alone."""
        return replace(self, groups=[group], n_dropped=group.n_dropped, notes=[], grouped=False)

    def at_level(self, level: int) -> "Study":
        """The study of one category against all the others."""
        groups = [
            replace(group, summary=Counts(group.summary.sizes, group.summary.counts[:, [level]]))
            for group in self.groups
        ]
        return replace(self, groups=groups, levels=[self.levels[level]], notes=[], ordinal=False)


class Layout:
    """The cluster and the group of each row in use.

    Attributes
    ----------
    codes : array
        Each row's cluster, as a place in ``names``.
    parts : list
        For each group: its label, the places of its clusters, and its number of dropped rows.
    """

    def __init__(
        self,
        intake: Intake,
        cells: Array,
        cluster: pd.Series | None,
        group: pd.Series | None,
        *,
        repeated: bool = False,
    ) -> None:
        """``cells`` has a column for each row; ``repeated`` says that labels should recur."""
        n_rows = len(intake.table)
        names: pd.Index
        if cluster is None:
            codes, names = np.arange(n_rows), pd.RangeIndex(1, n_rows + 1)
        else:
            codes, names, _ = intake.read_labels(cluster, "cluster", repeated=repeated)
        groups = None if group is None else intake.read_labels(group, "group")
        if group is not None and groups and len(groups.names) > MAX_GROUPS:
            raise DataError(
                f"Column '{group.name}' makes {len(groups.names):,} groups; the limit is "
                f"{MAX_GROUPS}. A group is a set of clusters, such as a trial's arm: is this the "
                "right column?"
            )
        self.source, self.notes = intake.drop_incomplete(), intake.notes
        self.cells = cells[:, self.source.kept]
        self.codes, self.names = codes[self.source.kept], pd.Index(names)
        self.parts: list[tuple[Any, Any, int]] = [(None, slice(None), self.source.n_dropped)]
        if groups:
            self._split(groups.codes, groups.names)
        elif self.source.n_dropped:
            self.codes, remaining = pd.factorize(self.codes)
            self.names = names[remaining]
        self.row_clusters = self.codes  # a wide table goes on to give each member a code

    def _split(self, row_groups: Array, labels: pd.Index) -> None:
        """Share the clusters among the groups. A label that two groups use makes two clusters."""
        used, n_names = row_groups[self.source.kept], len(self.names)
        self.codes, pairs = pd.factorize(used * n_names + self.codes)
        group_of, name_of = np.divmod(pairs, n_names)
        self.names = self.names[name_of]
        n_used = np.bincount(used, minlength=len(labels))
        n_dropped = np.bincount(row_groups + 1, minlength=len(labels) + 1)[1:] - n_used
        self.parts = [
            (label, np.flatnonzero(group_of == g), int(n_dropped[g]))
            for g, label in enumerate(labels.tolist())
            if n_used[g]
        ]
        if not n_used.all():
            self.tell("group-left-out", f"No row is left of group {listing(labels[n_used == 0])}.")
        if shared := np.count_nonzero(np.bincount(name_of) > 1):
            self.tell(
                "shared-clusters",
                f"The same cluster labels recur in more than one group ({shared:,} of them), "
                "and were read as separate clusters. If they are the same clusters, such as "
                "clinics that treat both arms, the groups may not be independent, as the "
                "common ICC's interval and any comparison assume.",
            )

    def total(self, values: Array | None = None) -> Array:
        """Add a value for each kept row over each cluster."""
        return np.bincount(self.codes, values, len(self.names))

    def tell(self, topic: str, text: str) -> None:
        self.notes.append(info(topic, text))

    def rank_terms(self, values: Array, codes: Array, times: Array) -> list[Array]:
        """What the rank ICC needs of each cluster. Members are ranked within their group."""
        k = len(self.names)
        if len(self.parts) == 1:
            return ranks.terms(values, codes, times, k)
        owner, place, terms = np.empty(k, np.int16), np.empty(k, np.intp), np.empty((3, k))
        for g, (_, clusters, _) in enumerate(self.parts):
            owner[clusters], place[clusters] = g, np.arange(len(clusters))
        owners = owner[codes]
        by_group = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
        for (_, clusters, _), rows in zip(self.parts, by_group, strict=True):
            terms[:, clusters] = ranks.terms(
                values[rows], place[codes[rows]], times[rows], len(clusters)
            )
        return list(terms)

    def study(self, arrays: list[Array], kind: str, levels: list[Any], notes: list[Note]) -> Study:
        """Split the clusters' sizes and other arrays into groups."""
        groups = []
        for label, clusters, n_dropped in self.parts:
            sizes, *rest = (x[None, ..., clusters] for x in arrays)
            offset = 0.0
            summary: Summary
            if kind in ("continuous", "ordinal"):
                origins, shifts, squares, *terms = rest
                offset = float(origins[0, 0])
                made = ranks.Ranked if terms else Measurements
                summary = made(sizes, (origins - offset) + shifts, squares, *terms)
            elif kind == "binary":
                summary = Events(sizes, rest[0][:, -1])
            else:
                summary = Counts(sizes, rest[0])
            groups.append(Group(label, summary, self.names[clusters], n_dropped, offset))
        return Study(
            groups,
            levels,
            self.source.n_dropped,
            self.notes + notes,
            grouped=self.parts[0][0] is not None,
            ordinal=kind == "ordinal",
            source=self.source,
            cells=self.cells,
            row_clusters=self.row_clusters,
        )
