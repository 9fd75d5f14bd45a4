"""A permutation test of no clustering, for counts.

If members are independent, then given each level's total, every way of assigning the members to
the clusters is equally likely. So the test is valid however few the events are. Only the members
outside the commonest level need to be placed at random: the others fill the places that are left.
"""

import numpy as np

from .. import solve
from ..papers import variances
from ..papers.common_icc import OneWayFit
from ..papers.sizes import typical_size
from ..summaries import Array

# With no more uncommon members than this, or no more pairs of them expected to share a cluster, the
# score test's p-value can be far too small.
_FEW_MEMBERS, _FEW_PAIRS = 100, 20
_MOST_DRAWS = 20_000  # permutations, counting the data's own
_WORK = 400_000  # permutations times members placed, which keeps a test well under a second
_TIE = 1e-11  # statistics within this share of each other differ only by rounding
# Shuffling all the places is quickest if they are few, and few for each member to be placed.
_FEW_PLACES, _FEW_PLACES_EACH = 500, 8


def uncommon_counts(sizes: Array, counts: Array) -> Array:
    """The counts at each level, (..., L, k), with zeros for the commonest level."""
    rest = sizes[..., None, :] - counts.sum(-2, keepdims=True)
    counts = np.concatenate([counts, rest], axis=-2)
    commonest = counts.sum(-1).argmax(-1)[..., None]
    return np.where((np.arange(counts.shape[-2]) == commonest)[..., None], 0, counts)


def is_sparse(fit: OneWayFit) -> Array:
    """Whether uncommon members, or the pairs of them that chance would put together, are few."""
    members, pairs = [], []
    for summary in fit.groups:
        m, n = uncommon_counts(summary.sizes, summary.counts).sum((-2, -1)), summary.sizes.sum(-1)
        members.append(m)
        pairs.append(
            m * (m - 1) / 2 * (summary.sizes * (summary.sizes - 1)).sum(-1) / (n * (n - 1))
        )
    return (fit.add(members) <= _FEW_MEMBERS) | (fit.add(pairs) <= _FEW_PAIRS)


def draws_for(fit: OneWayFit) -> Array:
    """The default number of permutations: from 999 to 19,999, and fewer for more members."""
    members = fit.add(
        [uncommon_counts(summary.sizes, summary.counts).sum((-2, -1)) for summary in fit.groups]
    )
    thousands = np.clip(_WORK / np.maximum(members, 1) // 1000, 1, _MOST_DRAWS // 1000)
    return (1000 * thousands - 1).astype(int)


def _squares(clusters: Array, sizes: Array) -> Array:
    """The sum over clusters of count² / size, from the cluster of each member: (draws, m)."""
    clusters, place = np.sort(clusters, axis=1), np.arange(clusters.shape[1])
    first = np.diff(clusters, axis=1, prepend=-1) != 0
    before = place - np.maximum.accumulate(np.where(first, place, 0), axis=1)
    return ((2 * before + 1) / sizes[clusters]).sum(1)  # y² = 1 + 3 + ... + (2y - 1)


def _places(total: int, m: int, draws: int, rng: np.random.Generator) -> Array:
    """For each draw, ``m`` different places out of ``total``, in random order."""
    if total <= min(_FEW_PLACES_EACH * m, _FEW_PLACES):
        return rng.random((draws, total)).argsort(1)[:, :m]
    places = rng.integers(0, total, (draws, m))
    for row in np.flatnonzero((np.diff(np.sort(places, axis=1), axis=1) == 0).any(1)):
        places[row] = rng.choice(total, m, replace=False)
    return places


def _between(sizes: Array, counts: Array, draws: int, rng: np.random.Generator) -> Array:
    """One group's sum of squares between clusters, less a constant: observed, then each draw's."""
    counts = counts[counts.any(1)].astype(np.intp)
    ends, cuts = np.cumsum(sizes), np.cumsum(counts.sum(1))

    def statistic(clusters: Array) -> Array:
        # The commonest level's counts are the sizes less all the others', hence the first term.
        levels = np.split(clusters, cuts[:-1], axis=1)
        whole = _squares(clusters, sizes)
        return whole + (
            sum(_squares(level, sizes) for level in levels) if len(levels) > 1 else whole
        )

    observed = np.concatenate([np.repeat(np.arange(sizes.size), y) for y in counts])
    statistics = [statistic(observed[None])]
    for piece in solve.chunks(draws, observed.size):
        places = _places(int(ends[-1]), observed.size, piece.size, rng)
        statistics.append(statistic(np.searchsorted(ends, places, side="right")))
    return np.concatenate(statistics)


def tails(
    fit: OneWayFit, rows: Array, rng: np.random.Generator, n_resamples: int | None
) -> tuple[Array, Array, Array]:
    """For the data sets ``rows``: the standardised statistic, and its lower and upper tails.

    The statistic is the numerator of the ANOVA estimate, (MSB − MSW) / n0. Several groups' are
    added, each weighted by the reciprocal of Swiger's variance at an ICC of 0.
    """
    results = np.full((3, rows.size), np.nan)
    counts = [uncommon_counts(summary.sizes, summary.counts) for summary in fit.groups]
    wanted = np.full(fit.batch, n_resamples) if n_resamples else draws_for(fit)
    for place, row in enumerate(rows):
        used = np.flatnonzero(fit.usable[:, row])
        if not used.size:
            continue
        draws = wanted[row]
        total = np.zeros(draws + 1)
        for g in used:
            sizes = fit.groups[g].sizes[row]
            # MSB - MSW rises at this rate with the sum of squares, since the total is fixed.
            rate = 1 / (sizes.size - 1) + 1 / (sizes.sum() - sizes.size)
            weight = rate / typical_size(sizes)[0] / variances.swiger(sizes, np.zeros(1))
            total += weight * _between(sizes, counts[g][row], draws, rng)
        gap = total - total[0]
        tie = _TIE * abs(total[0])
        spread = total.std()
        z = -gap.mean() / spread if spread > tie else 0.0
        results[:, place] = z, (gap <= tie).mean(), (gap >= -tie).mean()
    return results[0], results[1], results[2]
