"""The power of the exact test and the mean width of the exact interval, for normal data.

Both follow from the distribution of Wald's pivot at a value that is not the true ICC. The cost
grows with the number of distinct sizes, and not with the number of clusters.
"""

import numpy as np
from scipy import special

from .._maths.papers import variances
from .._maths.summaries import Array

_NODES, _WEIGHTS = special.roots_sh_legendre(32)  # for the integral on each side of the true ICC
_STEP, _BLOCK, _BLOCKS = 0.025, 16, 24  # the grid on which a characteristic function is inverted
_CERTAIN = 20  # standard deviations, beyond which a chance is taken as 0 or 1
_NEGLIGIBLE = 1e-7  # the inversion stops once the characteristic function is smaller
_BELOW_ONE = 1 - 1e-16  # the highest null, since the variance ratio is infinite at 1


def _chance_above(rho: float, sizes: Array, nulls: Array, tails: list[float]) -> Array:
    """The chance that the pivot at each null exceeds each F quantile: shape (tails, nulls).

    The pivot exceeds a critical value when numerator − critical · denominator is positive. That is
    a weighted sum of independent chi-squared variables, whose characteristic function φ is known.
    Imhof's (1961) formula gives the chance as 1/2 + (1/π) ∫ Im φ(t) / t dt, over t from 0 to ∞.
    """
    n, count = np.unique(sizes, return_counts=True)
    between, within = sizes.size - 1, sizes.sum() - sizes.size
    critical = special.fdtri(between, within, np.array(tails))[:, None]
    weight = n / (1 + n * (nulls / (1 - nulls))[:, None])
    ratio = weight * (1 / n + rho / (1 - rho))  # a mean's true variance over that under the null
    share = count * weight / (count * weight).sum(1, keepdims=True)

    # The pivot's numerator is a weighted sum of chi-squares. These add the weights and squares.
    first = ((count - share) * ratio).sum(1)
    if n.size == 1 or between == 1:  # the weights are equal
        return special.fdtrc(between, within, critical * between / first)
    second = ((count - 2 * share) * ratio**2).sum(1) + (share * ratio).sum(1) ** 2

    # The weights are eigenvalues, but the matrix determinant lemma gives their product directly.
    multiple = critical * between / within
    sd = np.sqrt(2 * second + 2 * multiple**2 * within)
    distance = (first - multiple * within) / sd
    chance = np.where(abs(distance) < _CERTAIN, 0.5, distance > 0)
    tail, null = np.nonzero(abs(distance) < _CERTAIN)
    for block in range(_BLOCKS):
        u = _STEP * (block * _BLOCK + np.arange(_BLOCK) + 0.5)
        t = 4 * np.sinh(u)[:, None] / sd[tail, null]
        x = 2 * t[..., None] * ratio[null]
        lemma = (share[null] / (1 - 1j * x)).sum(-1)
        log = (count * (np.log1p(x**2) / 2 - 1j * np.arctan(x))).sum(-1) + np.log(lemma)
        y = 2 * t * multiple[tail, 0]
        function = np.exp(-(log + within * (np.log1p(y**2) / 2 + 1j * np.arctan(y))) / 2)
        chance[tail, null] += _STEP / np.pi * (function.imag / np.tanh(u)[:, None]).sum(0)
        unfinished = abs(function[-1]) > _NEGLIGIBLE
        tail, null = tail[unfinished], null[unfinished]
        if not tail.size:
            break
    return np.clip(chance, 0, 1)


def power(rho: float, sizes: Array, null: float, alpha: float, alternative: str) -> float:
    """The chance that the exact test rejects ``null``."""
    tail = alpha / 2 if alternative == "two-sided" else alpha
    low, high = _chance_above(rho, sizes, np.array([float(null)]), [tail, 1 - tail])[:, 0]
    return float({"greater": high, "less": 1 - low, "two-sided": high + 1 - low}[alternative])


def mean_width(rho: float, sizes: Array, confidence_level: float) -> float:
    """The integral, over every value that the sizes allow, of the chance that it is covered."""
    scale = np.sqrt(variances.smith(sizes, np.asarray(rho)))
    # On each side of the true value, nodes that crowd within a few standard errors of it.
    reach = np.arcsinh(np.array([[-1 / (sizes.max() - 1) - rho], [1 - rho]]) / scale)
    nulls = np.minimum(rho + scale * np.sinh(reach * _NODES), _BELOW_ONE).ravel()
    lengths = (scale * np.cosh(reach * _NODES) * abs(reach) * _WEIGHTS).ravel()
    tail = (1 - confidence_level) / 2
    low, high = _chance_above(rho, sizes, nulls, [tail, 1 - tail])
    return float(lengths @ (low - high))
