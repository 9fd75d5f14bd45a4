"""The conditional test of no clustering for counts, by Monte Carlo.

If members are independent, then given each level's total every way of dealing the members among
the clusters is equally likely. So the test is exact however few the events are.
"""

import numpy as np

from .. import solve
from ..papers import estimators, variances
from ..papers.common_icc import OneWayFit
from ..summaries import Array

_FEW_MEMBERS, _FEW_PAIRS = 100, 20
_MOST_DRAWS, _WORK = 20_000, 400_000  # the work is deals times members


def uncommon_counts(sizes: Array, counts: Array) -> Array:
    """The counts at each level, (..., L, k), with zeros for the commonest level."""
    rest = sizes[..., None, :] - counts.sum(-2, keepdims=True)
    counts = np.concatenate([counts, rest], axis=-2)
    commonest = counts.sum(-1).argmax(-1)[..., None]
    return np.where((np.arange(counts.shape[-2]) == commonest)[..., None], 0, counts)


def is_sparse(fit: OneWayFit) -> Array:
    """Whether uncommon members, or the pairs of them that chance would put together, are few."""
    members, pairs = [], []
    for x in fit.groups:
        m, n = uncommon_counts(x.sizes, x.counts).sum((-2, -1)), x.sizes.sum(-1)
        members.append(m)
        pairs.append(m * (m - 1) / 2 * (x.sizes * (x.sizes - 1)).sum(-1) / (n * (n - 1)))
    return (fit.add(members) <= _FEW_MEMBERS) | (fit.add(pairs) <= _FEW_PAIRS)


def draws_for(fit: OneWayFit) -> Array:
    """The default number of deals, which falls as the members to be dealt grow many."""
    members = fit.add([uncommon_counts(x.sizes, x.counts).sum((-2, -1)) for x in fit.groups])
    thousands = np.clip(_WORK / np.maximum(members, 1) // 1000, 1, _MOST_DRAWS // 1000)
    return (1000 * thousands - 1).astype(int)


def _squares(homes: Array, sizes: Array) -> Array:
    """The sum over clusters of count² / size, from the cluster of each member: (draws, m)."""
    homes, place = np.sort(homes, axis=1), np.arange(homes.shape[1])
    first = np.diff(homes, axis=1, prepend=-1) != 0
    before = place - np.maximum.accumulate(np.where(first, place, 0), axis=1)
    return ((2 * before + 1) / sizes[homes]).sum(1)  # y² = 1 + 3 + ... + (2y - 1)


def _seats(total: int, m: int, draws: int, rng: np.random.Generator) -> Array:
    """For each draw, ``m`` different seats out of ``total``, in random order."""
    if total <= 8 * m and total <= 500:
        return rng.random((draws, total)).argsort(1)[:, :m]
    seats = rng.integers(0, total, (draws, m))
    for row in np.flatnonzero((np.diff(np.sort(seats, axis=1), axis=1) == 0).any(1)):
        seats[row] = rng.choice(total, m, replace=False)
    return seats


def _between(sizes: Array, counts: Array, draws: int, rng: np.random.Generator) -> Array:
    """One group's sum of squares between clusters, less a constant: observed, then each draw's."""
    counts = counts[counts.any(1)].astype(np.intp)
    ends, cuts = np.cumsum(sizes), np.cumsum(counts.sum(1))

    def statistic(homes: Array) -> Array:
        # The commonest level's counts are the sizes less all the others', hence the first term.
        levels = np.split(homes, cuts[:-1], axis=1)
        whole = _squares(homes, sizes)
        return whole + (sum(_squares(x, sizes) for x in levels) if len(levels) > 1 else whole)

    observed = np.concatenate([np.repeat(np.arange(sizes.size), x) for x in counts])
    found = [statistic(observed[None])]
    for piece in solve.chunks(draws, observed.size):
        seats = _seats(int(ends[-1]), observed.size, piece.size, rng)
        found.append(statistic(np.searchsorted(ends, seats, side="right")))
    return np.concatenate(found)


def tails(
    fit: OneWayFit, rows: Array, rng: np.random.Generator, n_resamples: int | None
) -> tuple[Array, Array, Array]:
    """For the data sets ``rows``: the standardised statistic, and its lower and upper tails.

    The statistic is the numerator of the ANOVA estimate.
    """
    found = np.full((3, rows.size), np.nan)
    counts = [uncommon_counts(x.sizes, x.counts) for x in fit.groups]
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
            weight = rate / estimators.typical_size(sizes)[0] / variances.swiger(sizes, np.zeros(1))
            total += weight * _between(sizes, counts[g][row], draws, rng)
        gap = total - total[0]
        tie = 1e-11 * abs(total[0])
        spread = total.std()
        z = -gap.mean() / spread if spread > tie else 0.0
        found[:, place] = z, (gap <= tie).mean(), (gap >= -tie).mean()
    return found[0], found[1], found[2]
