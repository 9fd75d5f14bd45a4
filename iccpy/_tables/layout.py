"""The clusters and groups that a table's rows fall into, and the summaries made of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._maths.robust import ranks
from .._maths.summaries import Array, Counts, Events, Measurements, Summary
from .._text.errors import DataError, listing, plural
from .._text.notes import Note, info
from .frames import column
from .labels import read_labels

MAX_GROUPS = 500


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
    groups: list[Group]
    levels: list[Any]
    n_dropped: int
    notes: list[Note]
    grouped: bool
    ordinal: bool = False

    @property
    def kind(self) -> str:
        """Ordinal ratings are summarised as measurements of their scores."""
        return "ordinal" if self.ordinal else str(self.groups[0].summary.kind)

    @property
    def summaries(self) -> list[Any]:
        return [group.summary for group in self.groups]

    def only(self, group: Group) -> "Study":
        return Study([group], self.levels, group.n_dropped, [], False, self.ordinal)

    def at_level(self, level: int) -> "Study":
        groups = [
            replace(x, summary=Counts(x.summary.sizes, x.summary.counts[:, [level]]))
            for x in self.groups
        ]
        return Study(groups, [self.levels[level]], self.n_dropped, [], self.grouped)


class Layout:
    """Which rows are kept, and the cluster and the group of each."""

    def __init__(
        self,
        data: pd.DataFrame,
        cluster: Any,
        group: Any,
        lacking: dict[str, Array],
        *,
        repeated: bool = False,
    ) -> None:
        self.notes: list[Note] = []
        n_rows = len(data)
        names: pd.Index
        if cluster is None:
            codes, names = np.arange(n_rows), pd.RangeIndex(1, n_rows + 1)
        else:
            values = column(data, cluster, "cluster")
            codes, names, self.notes = read_labels(values, "cluster", repeated=repeated)
            lacking["the cluster"] = codes < 0
        if group is not None:
            owners, labels, notes = read_labels(column(data, group, "group"), "group", sort=True)
            self.notes += notes
            lacking["the group"] = owners < 0
            if len(labels) > MAX_GROUPS:
                raise DataError(
                    f"Column '{group}' makes {len(labels):,} groups; the limit is {MAX_GROUPS}. A "
                    "group is a set of clusters, such as a trial's arm: is this the right column?"
                )
        lost = np.logical_or.reduce(list(lacking.values()))
        self.n_dropped = int(np.count_nonzero(lost))
        self.kept: Any = ~lost if self.n_dropped else slice(None)
        if self.n_dropped:
            causes = ", ".join(
                f"{x.sum():,} without {name}" for name, x in lacking.items() if x.any()
            )
            if self.n_dropped == n_rows:
                raise DataError(f"Every row has a missing value ({causes}). Check the columns.")
            dropped_rows = f"{plural(self.n_dropped, 'row')} of {n_rows:,}"
            self.tell("dropped-rows", f"Dropped {dropped_rows} for missing values: {causes}.")

        self.codes, self.names = codes[self.kept], pd.Index(names)
        self.parts: list[tuple[Any, Any, int]] = [(None, slice(None), self.n_dropped)]
        if group is not None:
            self.codes, pairs = pd.factorize(owners[self.kept] * len(names) + self.codes)
            owner, name = np.divmod(pairs, len(names))
            self.names = names[name]
            dropped = np.bincount(owners[lost & (owners >= 0)], minlength=len(labels))
            self.parts = [
                (labels.tolist()[g], np.flatnonzero(owner == g), int(dropped[g]))
                for g in np.unique(owner)
            ]
            if emptied := [labels[g] for g in np.setdiff1d(np.flatnonzero(dropped), owner)]:
                self.tell("group-left-out", f"No row is left of group {listing(emptied)}.")
            if shared := np.count_nonzero(np.bincount(name) > 1):
                self.tell(
                    "shared-clusters",
                    f"The same cluster labels recur in more than one group ({shared:,} of them), "
                    "and were read as separate clusters. If they are the same clusters, such as "
                    "clinics that treat both arms, the groups may not be independent, as the "
                    "common ICC's interval and any comparison assume.",
                )
        elif self.n_dropped:
            self.codes, left = pd.factorize(self.codes)
            self.names = names[left]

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
        for g, (_, own, _) in enumerate(self.parts):
            owner[own], place[own] = g, np.arange(len(own))
        owners = owner[codes]
        by_group = np.split(np.argsort(owners, kind="stable"), np.bincount(owners).cumsum()[:-1])
        for (_, own, _), rows in zip(self.parts, by_group, strict=True):
            terms[:, own] = ranks.terms(values[rows], place[codes[rows]], times[rows], len(own))
        return list(terms)

    def study(self, arrays: list[Array], kind: str, levels: list[Any], notes: list[Note]) -> Study:
        """Split the clusters' sizes and other arrays into groups."""
        groups = []
        for label, own, n_dropped in self.parts:
            sizes, *rest = (x[None, ..., own] for x in arrays)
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
            groups.append(Group(label, summary, self.names[own], n_dropped, offset))
        grouped, ordinal = self.parts[0][0] is not None, kind == "ordinal"
        return Study(groups, levels, self.n_dropped, self.notes + notes, grouped, ordinal)
