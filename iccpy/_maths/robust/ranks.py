"""The rank ICC of Tu, Li, Zeng and Shepherd (2023), with equal weight for each member.

It is the correlation between the mid-ranks of two members of one cluster. With n members in a
cluster, and s their sum of squared mid-ranks about its mean, the estimate is

    1 - sum(n s / (n - 1)) / (the sum of squares of all the mid-ranks about their mean).

Clusters of one member hold no pair, and take no part.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..summaries import Array, Measurements
from . import fisher_jackknife


@dataclass(frozen=True, eq=False)
class Ranked(Measurements):
    """Measurements, with each cluster's terms in the three sums behind the rank ICC.

    A cluster also moves the other clusters' ranks. That effect, to first order, is part of its
    terms: it adds to zero over all clusters, and counts when one is left out.
    """

    rank_sums: Array
    rank_squares: Array
    rank_within: Array

    def rank(self, total: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The covariance of two members' mid-ranks and their variance, as in ``estimators``."""
        paired = 1.0 * (self.sizes > 1)
        n = total(self.sizes * paired)
        variance = total(self.rank_squares[None]) / n - (total(self.rank_sums) / n) ** 2
        variance = np.where((total(paired).real > 1) & (variance.real > 1e-14), variance, 0)
        return variance - total(self.rank_within) / n, variance


def terms(values: Array, clusters: Array, times: Array, n_clusters: int) -> list[Array]:
    """The rank fields of ``Ranked``, where each value is seen ``times`` times in its cluster."""

    def by_cluster(x: Array) -> Array:
        return np.bincount(clusters, times * x, n_clusters)

    sizes = np.bincount(clusters, times, n_clusters)
    times = times * (sizes > 1)[clusters]
    n, places = max(times.sum(), 1), np.unique(values, return_inverse=True)[1]

    def below(weights: Array) -> Array:
        """For each value, the weights of all lower ones, with half of those that tie."""
        tied = np.bincount(places, times * weights)
        return (np.cumsum(tied) - tied / 2)[places] / n

    def effect(slopes: Array) -> Array:
        """What a cluster adds, through the ranks, to a sum that has these slopes in them."""
        lower = below(slopes)
        return by_cluster(times @ lower / n - lower)

    ranks = below(np.ones(len(values))) - 0.5
    sums = by_cluster(ranks)
    apart = ranks - (sums / np.maximum(sizes, 1))[clusters]
    scaled = apart * (sizes / np.maximum(sizes - 1, 1))[clusters]
    squares = by_cluster(ranks * ranks) + effect(2 * ranks)
    return [sums, squares, by_cluster(apart * scaled) + effect(2 * scaled)]


def jackknife(
    estimate: Array, left_out: Sequence[Array], sizes: Sequence[Array], least_variance: Array
) -> fisher_jackknife.Jackknife:
    """The cluster jackknife of one data set, given each group's clusters of two or more.

    The estimator divides the spread of k clusters by k and not by k - 1, so it is too low. On
    Fisher's scale the centre is raised by log(k / (k - 1)), where unequal clusters count as the
    fewer equal ones that would weigh as evenly.
    """
    members = np.array([x.sum() for x in sizes])
    even = members**2 / [x @ x for x in sizes]
    lowest = np.fmin.reduce(np.hstack([estimate, *left_out, -1e-9]))
    size = min(members.sum() / sum(map(len, sizes)), 1 - 0.95 / lowest)  # keep all on the scale
    found = fisher_jackknife.jackknife(estimate, left_out, size, least_variance=least_variance)
    shift = np.average(np.log(even / (even - 1)), weights=members)
    centre = fisher_jackknife.fisher(estimate, size) + shift
    return replace(found, centre=centre, df=np.minimum(found.df, max(np.sum(even - 1), 2)))
