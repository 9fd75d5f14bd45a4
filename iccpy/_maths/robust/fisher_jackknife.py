"""From an ICC and its leave-one-cluster-out values to limits and tests that assume no distribution.

Nothing here knows how the ICC was estimated, so every design can use it. Clusters lie on the last
axis, and any leading axes are a batch. The chapter on real data derives and measures the method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..summaries import Array


def fisher(rho: ArrayLike, size: ArrayLike) -> Array:
    """Fisher's z for clusters of ``size`` members: the log of the F ratio that ``rho`` implies."""
    rho, size = np.asarray(rho, float), np.asarray(size, float)
    return np.log((1 + (size - 1) * rho) / (1 - rho))


def _slope(rho: Array, size: Array) -> Array:
    return size / ((1 + (size - 1) * rho) * (1 - rho))


@dataclass(frozen=True)
class Jackknife:
    """An estimate, and on Fisher's scale its centre, variance and degrees of freedom.

    All but the estimate are NaN where it lies at an end of that scale, or where some cluster's
    absence leaves no ICC.
    """

    estimate: Array
    size: Array
    centre: Array
    variance: Array
    df: Array

    @np.errstate(all="ignore")
    def limits(self, alpha: float) -> tuple[Array, Array]:
        """The two-sided limits. They hold the estimate, and lie from -1/(size - 1) to 1."""
        reach = special.stdtrit(self.df, 1 - alpha / 2) * np.sqrt(self.variance)
        low, high = (
            1 - self.size / (np.exp(self.centre + x) + self.size - 1) for x in (-reach, reach)
        )
        return np.minimum(low, self.estimate), np.maximum(high, self.estimate)

    @np.errstate(all="ignore")
    def deviate(self, null: ArrayLike) -> Array:
        """The test of ICC = ``null``, as the normal deviate with the same tail as its t."""
        t = (self.centre - fisher(null, self.size)) / np.sqrt(self.variance)
        tail = np.maximum(special.stdtr(self.df, -np.abs(t)), 1e-300)
        return -np.sign(t) * special.ndtri(tail)


def _doubtful_covariance(moves: Array, within: Array) -> Array:
    """The part of the covariance of log MSB and log MSW that may be a few clusters' doing.

    Where a cluster with a far mean also has a wide spread, as is common on a skewed scale, its
    effects on the two mean squares cancel in z, and the sample looks steadier than the population
    is. So up to two standard errors of that covariance are not believed. One that chance explains
    is left alone, or normal data would pay for the guard.
    """
    k = moves.shape[-1]
    within = within - within.mean(-1, keepdims=True)
    between = moves + within
    products = between * within
    covariance, error = products.mean(-1), products.std(-1) / np.sqrt(k - 1)
    by_chance = np.sqrt((between**2).mean(-1) * (within**2).mean(-1) / k)
    beyond_chance = np.clip(covariance / (1.5 * by_chance) - 1, 0, 1)
    return np.nan_to_num(beyond_chance * np.minimum(covariance, 2 * error))


@np.errstate(all="ignore")
def jackknife(
    estimate: ArrayLike,
    left_out: Array | Sequence[Array],
    size: ArrayLike,
    *,
    within: Array | Sequence[Array] | None = None,
    least_variance: ArrayLike = 0.0,
) -> Jackknife:
    """The cluster jackknife on Fisher's z, with degrees of freedom cut for long tails.

    Parameters
    ----------
    estimate : float or array, shape (...)
    left_out : array, shape (..., k), or a list of them with one for each group
        The estimate without each cluster in turn.
    size : float or array, shape (...)
        The cluster size that sets Fisher's scale. Any size above 1 is valid in large samples; one
        near the typical size is best.
    within : as ``left_out``, optional
        The log of the within-cluster variance without each cluster, for the guard of
        ``_doubtful_covariance``.
    least_variance : float or array, shape (...)
        A floor on the variance of the estimate, for clusters that happen to be all alike. For a
        negative estimate it is taken at 0, since z's slope is unbounded at the lower edge.
    """
    estimate, size = np.asarray(estimate, float), np.asarray(size, float)
    groups = [left_out] if isinstance(left_out, np.ndarray) else list(left_out)
    withins = [within] if isinstance(within, np.ndarray) else within
    z, slope = fisher(estimate, size), _slope(estimate, size)
    variance = unsteadiness = bias = np.zeros_like(z)
    for g, others in enumerate(groups):
        k, change = others.shape[-1], others - estimate[..., None]
        if k < 2:
            continue
        moves = fisher(others, size[..., None]) - z[..., None]
        moves = np.where(np.isfinite(moves), moves, slope[..., None] * change)  # off the scale
        moves = moves - moves.mean(-1, keepdims=True)
        squares = moves * moves
        spread = squares.mean(-1)
        # A variance from k values of kurtosis κ has the relative variance [κ - (k-3)/(k-1)] / k,
        # and a chi-squared has 2 / df.
        kurtosis = (squares * squares).mean(-1) / spread**2
        relative = np.fmax((kurtosis - (k - 3) / (k - 1)) / k, 2 / (k - 1))
        if withins is not None:
            spread = spread + 2 * _doubtful_covariance(moves, withins[g])
        variance = variance + (k - 1) * spread
        unsteadiness = unsteadiness + ((k - 1) * spread) ** 2 * relative
        bias = bias + (k - 1) * change.mean(-1)
    # As groups are added their biases stay while the variance shrinks, so all but one group's
    # share of the bias is taken out.
    centre = z - slope * bias * (1 - 1 / len(groups))
    df = np.fmin(2 * variance**2 / unsteadiness, sum(x.shape[-1] - 1 for x in groups))
    variance = np.maximum(variance, _slope(np.maximum(estimate, 0), size) ** 2 * least_variance)
    defined = np.isfinite(centre + variance) & (variance > 1e-24)
    centre, variance, df = (np.where(defined, x, np.nan) for x in (centre, variance, df))
    return Jackknife(estimate, size, centre, variance, df)


@np.errstate(all="ignore")
def equality(groups: Sequence[Jackknife]) -> tuple[Array, Array, Array]:
    """Welch's test that independent estimates, on one scale, agree: F, its second df, and p."""
    centre, variance, df = (
        np.array([getattr(x, name) for x in groups]) for name in ("centre", "variance", "df")
    )
    count, shares = len(groups), 1 / variance / (1 / variance).sum(0)
    spread = ((centre - (shares * centre).sum(0)) ** 2 / variance).sum(0)
    doubt = ((1 - shares) ** 2 / df).sum(0) / (count**2 - 1)
    statistic, second = spread / (count - 1) / (1 + 2 * (count - 2) * doubt), 1 / (3 * doubt)
    return statistic, second, special.fdtrc(count - 1, second, statistic)
