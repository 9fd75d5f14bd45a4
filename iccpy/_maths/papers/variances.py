"""Large-sample variances of the moment estimators in one group.

Sizes have the clusters on their last axis; ``rho`` and the results have the batch's shape.
"""

import numpy as np

from ..summaries import Array, Counts, Events, Summary
from . import estimators


def _sums(sizes: Array) -> tuple[int, Array, Array]:
    return sizes.shape[-1], sizes.sum(-1), (sizes**2).sum(-1)


def swiger(sizes: Array, rho: Array) -> Array:
    """Swiger et al. (1964): the balanced normal-theory variance with n0 for the common size."""
    k, n, q = _sums(sizes)
    n0 = (n - q / n) / (k - 1)
    return 2 * (n - 1) * ((1 - rho) * (1 + (n0 - 1) * rho) / n0) ** 2 / ((n - k) * (k - 1))


def smith(sizes: Array, rho: Array) -> Array:
    """Smith (1957): the delta-method variance of the ANOVA estimator for normal data."""
    k, n, q = _sums(sizes)
    n0 = (n - q / n) / (k - 1)
    spread = q - 2 * (sizes**3).sum(-1) / n + (q / n) ** 2
    between = (k - 1) * (1 - rho) * (1 + (2 * n0 - 1) * rho) + rho**2 * spread
    within = (1 + (n0 - 1) * rho) ** 2 / (n - k)
    return 2 * ((1 - rho) / n0) ** 2 * (within + between / (k - 1) ** 2)


def srivastava(sizes: Array, rho: Array) -> Array:
    """Srivastava and Katapa's (1986) variance, as the delta method gives it."""
    a, extra = 1 - 1 / sizes, sizes.mean(-1) - 1
    mean_a, mean_a2 = a.mean(-1), (a**2).mean(-1)
    c2 = 1 - 2 * (1 - rho) * mean_a + (1 - rho) ** 2 * (mean_a2 + mean_a**2 / extra)
    return 2 * (1 - rho) ** 2 * (c2 + (1 - 2 * (1 - rho) * mean_a) / extra) / sizes.shape[-1]


class CountVariance:
    """The delta-method variance of an estimator from counts, as a function of the ICC.

    Write z for a member's vector of level indicators less its mean, S for a cluster's sum of
    |z|², and T for its sum of z·z' over ordered pairs. To first order each estimator's error is a
    sum over clusters of (alpha·S + beta·T) / E|z|², with alpha = alpha0 + alpha1·rho and beta
    likewise. The moments of S and T need only the chances that two, three or four members
    copy one draw, and those are what tell the beta-binomial from the all-or-none model.
    """

    def __init__(self, x: Events | Counts, method: str = "anova") -> None:
        n = x.sizes
        k, total, pairs = x.n_clusters, estimators.whole(n), n * (n - 1)
        within = (n - 1) / n / (total - k), -1 / n / (total - k)  # MSW's multiples of S and T
        if method == "anova":
            n0 = estimators.typical_size(n)
            between = 1 / n / (k - 1) - 1 / total / (k - 1)
            alpha0, beta0 = ((between - w) / n0 for w in within)
            alpha1, beta1 = -alpha0 - within[0], -beta0 - within[1]
        elif method == "fleiss-cuzick":
            alpha0, alpha1, beta0, beta1 = 1 / total - within[0], -1 / total, -within[1], 0 * n
        else:
            beta0 = 1 / estimators.whole(pairs)
            alpha0, alpha1, beta1 = 0 * n, -(n - 1) * beta0, 0 * n

        def quadratic(u: tuple[Array, Array], v: tuple[Array, Array], weight: Array) -> Array:
            terms = u[0] * v[0], u[0] * v[1] + u[1] * v[0], u[1] * v[1]
            return np.stack([(weight * term).sum(-1) for term in terms])

        alpha, beta = (alpha0, alpha1), (beta0, beta1)
        triples = pairs * (n - 2)
        # Each entry holds the three coefficients of a quadratic in rho.
        self._design = np.stack(
            [quadratic(alpha, alpha, weight) for weight in (n, pairs)]
            + [quadratic(alpha, beta, weight) for weight in (pairs, triples)]
            + [quadratic(beta, beta, weight) for weight in (pairs, triples, triples * (n - 3))]
        )
        share = x.counts.sum(-1) / total
        p1, p2, p3 = ((share**power).sum(-1) for power in (1, 2, 3))
        square = (share * (1 - 2 * share + p2[..., None]) ** 2).sum(-1) + (1 - p1) * p2**2
        self._same = square / (p1 - p2) ** 2  # E|z|⁴, in units of (E|z|²)²
        self._apart = (p2 - 2 * p3 + p2**2) / (p1 - p2) ** 2  # E(z·z')² for independent members

    def __call__(
        self, rho: Array, rows: Array | slice = slice(None), *, all_or_none: bool = False
    ) -> Array:
        """The variance at ``rho`` (between 0 and 1) for the data sets ``rows``."""
        if all_or_none:
            three, four, two_pairs = rho, rho, 0 * rho
        else:
            three = 2 * rho**2 / (1 + rho)
            four = 3 * rho * three / (1 + 2 * rho)
            two_pairs = (three - four) / 2
        same, apart, design = self._same[rows], self._apart[rows], self._design[..., rows]
        spread = same - 1
        moments = (
            spread,
            rho * spread,
            4 * rho * spread,
            2 * three * spread,
            2 * (rho * same + (1 - rho) * apart - rho**2),
            4 * (three * same + (rho - three) * apart - rho**2),
            four * same + two_pairs * (1 + 2 * apart) - rho**2,
        )
        weights = design[:, 0] + rho * (design[:, 1] + rho * design[:, 2])
        return np.maximum((np.stack(moments) * weights).sum(0), 0)


def all_or_none(x: Events, method: str, rho: Array) -> Array:
    """Zou and Donner's (2004) variances: a cluster is binomial, or with chance rho all alike."""
    rho = np.clip(rho, 0, 1)
    if method == "pearson":
        return CountVariance(x, method)(rho, all_or_none=True)
    variance = CountVariance(x, "fleiss-cuzick")(rho, all_or_none=True)
    if method == "fleiss-cuzick":
        return variance
    # The ANOVA estimate is a smooth function of the Fleiss-Cuzick one.
    _, n, q = _sums(x.sizes)
    return variance * (n**2 - q) ** 2 / (n - (1 - rho) * (q / n - 1)) ** 4


def from_contributions(nudged: Array) -> Array:
    """The delta-method variance of a statistic computed with ``estimators.nudged`` totals."""
    k = nudged.shape[-1]
    return k**2 * np.var(nudged.imag / estimators.STEP, axis=-1) / (k - 1)


def empirical(x: Summary, method: str) -> Array:
    """The delta-method variance from the clusters' own contributions, with no model."""
    between, variance = estimators.parts(x, method, estimators.nudged)
    return from_contributions(between / variance)
