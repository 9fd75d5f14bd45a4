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

_NO_VARIATION = 1e-14  # a variance of ranks, on a scale of 0 to 1, that is only rounding error
_ROOM = 0.95  # the lowest estimate goes at most this share of the way to the end of Fisher's scale
_BELOW_ZERO = -1e-9  # stands for the lowest estimate where none is negative
_LEAST_DF = 2  # the cut for uneven sizes stops here, or the interval would say nothing


@dataclass(frozen=True, eq=False)
class Ranked(Measurements):
    """Measurements, with each cluster's terms in the three sums behind the rank ICC.

    A cluster also moves the other clusters' ranks. That effect, to first order, is part of its
    terms: it adds to zero over all clusters, and counts when one is left out.

    Attributes
    ----------
    rank_sums, rank_squares, rank_within : array, shape (..., k)
        With r a member's mid-rank over N, less 1/2: each cluster's Σ r, Σ r² and n s / (n − 1).
    """

    rank_sums: Array
    rank_squares: Array
    rank_within: Array

    def rank(self, total: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The covariance of two members' mid-ranks and their variance, as in ``estimators``."""
        paired = 1.0 * (self.sizes > 1)
        n = total(self.sizes * paired)
        variance = total(self.rank_squares[None]) / n - (total(self.rank_sums) / n) ** 2
        variance = np.where((total(paired).real > 1) & (variance.real > _NO_VARIATION), variance, 0)
        return variance - total(self.rank_within) / n, variance


def terms(values: Array, clusters: Array, times: Array, n_clusters: int) -> list[Array]:
    """The rank fields of ``Ranked``, where each value is seen ``times`` times in its cluster."""

    def by_cluster(term: Array) -> Array:
        return np.bincount(clusters, times * term, n_clusters)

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

    The estimator divides the spread of k clusters by k and not by k − 1, so it is too low. We
    raise the centre on Fisher's scale by

        log[k′ / (k′ − 1)],   where k′ = N² / Q

    is the number of equal clusters that would share the weight as evenly as these do. The degrees
    of freedom are at most k′ − 1.
    """
    N = np.array([n.sum() for n in sizes])
    effective_k = N**2 / [n @ n for n in sizes]
    lowest = np.fmin.reduce(np.hstack([estimate, *left_out, _BELOW_ZERO]))
    size = min(N.sum() / sum(map(len, sizes)), 1 - _ROOM / lowest)  # keeps all on the scale
    plain = fisher_jackknife.jackknife(estimate, left_out, size, least_variance=least_variance)
    centre = fisher_jackknife.fisher(estimate, size) + centre_shift(effective_k, N)
    df = np.minimum(plain.df, max(np.sum(effective_k - 1), _LEAST_DF))
    return replace(plain, centre=centre, df=df)


def centre_shift(effective_k: Array, N: Array) -> float:
    """log[k′ / (k′ − 1)], averaged over the groups by their members."""
    return np.average(np.log(effective_k / (effective_k - 1)), weights=N)
