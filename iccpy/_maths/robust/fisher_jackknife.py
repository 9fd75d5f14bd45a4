"""From an ICC and its leave-one-cluster-out values to limits and tests that assume no distribution.

The jackknife estimates a variance from how much the estimate moves when each cluster is left out.
We apply it to Fisher's z, which is nearer to normal than the ICC is, as Arvesen and Schmitz (1970)
did for the log of the F ratio. Nothing here knows how the ICC was estimated, so every design can
use it. Clusters lie on the last axis, and any leading axes are a batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..summaries import Array

# The covariance guard is off until the covariance is this many of the standard errors that it has
# in normal data, and fully on at twice as many. So normal data seldom pay for it.
GUARD_STARTS = 1.5
GUARD_ERRORS = 2  # the most standard errors that the guard takes off the covariance
NO_VARIANCE = 1e-24  # a variance of z below this is rounding error
_LEAST_TAIL = 1e-300  # keeps the normal value of a t statistic finite


def fisher(rho: ArrayLike, size: ArrayLike) -> Array:
    """Fisher's z for clusters of n = ``size`` members: the log of the F ratio that ρ implies.

    z = log{[1 + (n − 1) ρ] / (1 − ρ)}
    """
    rho, n = np.asarray(rho, float), np.asarray(size, float)
    return np.log((1 + (n - 1) * rho) / (1 - rho))


def from_fisher(z: Array, size: Array) -> Array:
    """The ICC that has this z: ρ = 1 − n / (exp(z) + n − 1)."""
    return 1 - size / (np.exp(z) + size - 1)


def _slope(rho: Array, size: Array) -> Array:
    """dz/dρ = n / {[1 + (n − 1) ρ] (1 − ρ)}."""
    return size / ((1 + (size - 1) * rho) * (1 - rho))


@dataclass(frozen=True)
class Jackknife:
    """An estimate, and on Fisher's scale its centre, variance and degrees of freedom.

    The last three are NaN where the estimate lies at an end of that scale, or where some cluster's
    absence leaves no ICC.
    """

    estimate: Array
    size: Array
    centre: Array
    variance: Array
    df: Array

    @np.errstate(all="ignore")
    def limits(self, alpha: float) -> tuple[Array, Array]:
        """centre ± t √variance, turned back into ICCs, and stretched to hold the estimate."""
        margin = special.stdtrit(self.df, 1 - alpha / 2) * np.sqrt(self.variance)
        low = from_fisher(self.centre - margin, self.size)
        high = from_fisher(self.centre + margin, self.size)
        return np.minimum(low, self.estimate), np.maximum(high, self.estimate)

    @np.errstate(all="ignore")
    def deviate(self, null: ArrayLike) -> Array:
        """The test of ICC = ``null``, as the standard normal value with the same tail as its t."""
        t = (self.centre - fisher(null, self.size)) / np.sqrt(self.variance)
        tail = np.maximum(special.stdtr(self.df, -np.abs(t)), _LEAST_TAIL)
        return -np.sign(t) * special.ndtri(tail)


def moves_of(estimate: Array, left_out: Array, size: Array) -> Array:
    """d_i: the change in z when cluster i is left out, less the mean of those changes.

    Where a leave-one-out estimate is off Fisher's scale, the tangent at the estimate stands in.
    """
    estimate, size = estimate[..., None], size[..., None]
    moves = fisher(left_out, size) - fisher(estimate, size)
    moves = np.where(np.isfinite(moves), moves, _slope(estimate, size) * (left_out - estimate))
    return moves - moves.mean(-1, keepdims=True)


def degrees_of_freedom(moves: Array) -> Array:
    """The degrees of freedom of a variance from k ``moves``: k − 1, or fewer for long tails.

        df = min{k − 1,  2k / [κ − (k − 3)/(k − 1)]},   where κ = mean(d⁴) / mean(d²)²

    A sample variance of values with kurtosis κ has the relative variance [κ − (k − 3)/(k − 1)] / k,
    and a chi-squared variable has 2/df. The formula sets the two equal.
    """
    k, squares = moves.shape[-1], moves * moves
    kurtosis = (squares * squares).mean(-1) / squares.mean(-1) ** 2
    return np.fmin(2 * k / (kurtosis - (k - 3) / (k - 1)), k - 1)


def covariance_guard(moves: Array, within: Array) -> Array:
    """How much to take off the covariance of the changes in log MSB and in log MSW.

    z is about log MSB − log MSW, so a positive covariance c of the two lowers its variance. On a
    skewed scale a cluster with an extreme mean often has a wide spread too. One such cluster can
    make c large, and the interval then comes out too short. So we subtract

        γ = min(c, 2 se) · clip(c / (1.5 se₀) − 1, 0, 1)

    where se is the standard error of c, and se₀ is what it would be if the two were independent.
    The last factor leaves alone a covariance that chance can explain.
    """
    k = moves.shape[-1]
    within = within - within.mean(-1, keepdims=True)
    between = moves + within
    products = between * within
    c = products.mean(-1)
    se = products.std(-1) / np.sqrt(k - 1)
    se0 = np.sqrt((between**2).mean(-1) * (within**2).mean(-1) / k)
    beyond_chance = np.clip(c / (GUARD_STARTS * se0) - 1, 0, 1)
    return np.nan_to_num(beyond_chance * np.minimum(c, GUARD_ERRORS * se))


def bias_share(n_groups: int) -> float:
    """The share of the jackknife's estimate of bias that is removed: 1 − 1/G for G groups.

    As groups are added, the bias of their average stays while its variance shrinks. One group's
    interval covers well with its bias left in, so we leave one group's share.
    """
    return 1 - 1 / n_groups


@np.errstate(all="ignore")
def jackknife(
    estimate: ArrayLike,
    left_out: Array | Sequence[Array],
    size: ArrayLike,
    *,
    within: Array | Sequence[Array] | None = None,
    least_variance: ArrayLike = 0.0,
) -> Jackknife:
    """The cluster jackknife on Fisher's z, with clusters left out within their groups.

    With d from ``moves_of``, γ from ``covariance_guard`` and df_g from ``degrees_of_freedom``,

        V_g      = (k − 1) [mean(d²) + 2 γ]                in each group
        variance = Σ V_g
        df       = (Σ V_g)² / Σ (V_g² / df_g)              Satterthwaite's rule
        centre   = z − (1 − 1/G) · dz/dρ · Σ (k − 1) mean(ρ̂_(i) − ρ̂)

    Parameters
    ----------
    estimate : float or array, shape (...)
    left_out : array, shape (..., k), or a list of them with one for each group
        The estimate without each cluster in turn, ρ̂_(i).
    size : float or array, shape (...)
        The cluster size that sets Fisher's scale. Any size above 1 is valid in large samples; one
        near the typical size is best.
    within : as ``left_out``, optional
        The log of the within-cluster variance without each cluster. If it is not given, γ = 0.
    least_variance : float or array, shape (...)
        A floor on the variance of the estimate, for clusters that happen to be all alike. For a
        negative estimate it is converted at 0, since dz/dρ is unbounded at the lower edge.
    """
    estimate, size = np.asarray(estimate, float), np.asarray(size, float)
    groups = [left_out] if isinstance(left_out, np.ndarray) else list(left_out)
    withins = [within] if isinstance(within, np.ndarray) else within
    z = fisher(estimate, size)
    variance = squares_over_df = bias = np.zeros_like(z)
    for group, values in enumerate(groups):
        k = values.shape[-1]
        if k < 2:
            continue
        d = moves_of(estimate, values, size)
        guard = 0 if withins is None else covariance_guard(d, withins[group])
        V = (k - 1) * ((d * d).mean(-1) + 2 * guard)
        variance = variance + V
        squares_over_df = squares_over_df + V**2 / degrees_of_freedom(d)
        bias = bias + (k - 1) * (values - estimate[..., None]).mean(-1)
    centre = z - bias_share(len(groups)) * _slope(estimate, size) * bias
    df = np.fmin(variance**2 / squares_over_df, sum(values.shape[-1] - 1 for values in groups))
    variance = np.maximum(variance, _slope(np.maximum(estimate, 0), size) ** 2 * least_variance)
    defined = np.isfinite(centre + variance) & (variance > NO_VARIANCE)
    centre, variance, df = (np.where(defined, value, np.nan) for value in (centre, variance, df))
    return Jackknife(estimate, size, centre, variance, df)


def by_subject(changes: Sequence[Array], subjects: Sequence[Array]) -> Array:
    """Line up the groups' leave-one-out changes by subject: shape (groups, ..., subjects).

    ``subjects[g]`` numbers the clusters of group g, from 0. Leaving out a subject that a group
    does not have changes nothing in that group.
    """
    n_subjects = max(numbers.max() for numbers in subjects) + 1
    lined_up = np.zeros((len(changes), *changes[0].shape[:-1], n_subjects))
    for row, change, numbers in zip(lined_up, changes, subjects, strict=True):
        row[..., numbers] = change
    return lined_up


@np.errstate(all="ignore")
def equality(groups: Sequence[Jackknife]) -> tuple[Array, Array, Array]:
    """Welch's (1951) test that G independent estimates agree: F, its second df, and the p-value.

    With the precisions w = 1/variance, their shares s = w / Σw, and z̄ = Σ s z,

        A = Σ [(1 − s)² / df] / (G² − 1)
        F = Σ w (z − z̄)² / (G − 1) / [1 + 2 (G − 2) A]

    on G − 1 and 1/(3A) degrees of freedom. The groups must share one ``size``.
    """
    G = len(groups)
    z = np.array([group.centre for group in groups])
    w = 1 / np.array([group.variance for group in groups])
    df = np.array([group.df for group in groups])
    s = w / w.sum(0)
    A = ((1 - s) ** 2 / df).sum(0) / (G**2 - 1)
    F = (w * (z - (s * z).sum(0)) ** 2).sum(0) / (G - 1) / (1 + 2 * (G - 2) * A)
    df_bottom = 1 / (3 * A)
    return F, df_bottom, special.fdtrc(G - 1, df_bottom, F)
