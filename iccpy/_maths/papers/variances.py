"""Large-sample variances of the moment estimators in one group.

All but the last two functions assume normal data. They take the cluster sizes ``n``, with the
clusters on the last axis, and the true ICC ``rho``. For counts see ``count_variance.py``.
"""

import numpy as np

from ..summaries import Array, Summary
from . import estimators, totals
from .sizes import size_sums


def osborne_paterson(n: Array, rho: Array) -> Array:
    """The variance of the ANOVA estimate when all k clusters have the same size n.

        Var = 2 (1 − ρ)² [1 + (n − 1) ρ]² / [n (n − 1) (k − 1)]

    References
    ----------
    Kaart (2005), section 3: the usual variance for equal sizes, after Osborne and Paterson (1952).
        Lesson 3, "Its older relatives".
    """
    k, n = n.shape[-1], n[..., 0]  # the first cluster's size is the size of all
    return 2 * ((1 - rho) * (1 + (n - 1) * rho)) ** 2 / (n * (n - 1) * (k - 1))


def swiger(n: Array, rho: Array) -> Array:
    """The variance of the ANOVA estimate as if every cluster had the typical size n0.

        Var = 2 (N − 1) (1 − ρ)² [1 + (n0 − 1) ρ]² / [n0² (N − k) (k − 1)]

    It is too small when the sizes are very unequal.

    References
    ----------
    Kaart (2005), equation (11): the variance of Swiger et al. (1964).
        Lesson 3, "Its older relatives".
    """
    k, N, Q = size_sums(n)
    n0 = (N - Q / N) / (k - 1)
    return 2 * (N - 1) * ((1 - rho) * (1 + (n0 - 1) * rho) / n0) ** 2 / ((N - k) * (k - 1))


def traces(n: Array, rho: Array) -> tuple[Array, Array]:
    """The mean of SSB, and half its variance, in units of the total variance.

    With unequal sizes SSB is a weighted sum of chi-squared variables. The weights are the
    eigenvalues of a matrix, Kaart's Q₁V, but only their sum T1 and their sum of squares T2 are
    needed. These are the traces of that matrix and of its square, and have closed forms:

        T1 = (k − 1) [1 + (n0 − 1) ρ]
        T2 = (k − 1) (1 − ρ) [1 + (2 n0 − 1) ρ] + ρ² [Q − 2 Σ n_i³/N + (Q/N)²]

    Satterthwaite's approximation takes SSB to be λ times a chi-squared variable with m degrees of
    freedom, where λ = T2/T1 and m = T1²/T2.

    References
    ----------
    Kaart (2005), equation (8): Satterthwaite's λ and m, which follow from the two traces.
        Lesson 3, "Satterthwaite's approximation".
    Kaart (2005), equation (16): the products mλ and mλ² as traces. The closed form of the second is
        not in the paper.
        Lesson 3, "Its mean and variance, without the matrices".
    """
    k, N, Q = size_sums(n)
    n0 = (N - Q / N) / (k - 1)
    cubes = (n * n * n).sum(-1)
    T1 = (k - 1) * (1 + (n0 - 1) * rho)
    T2 = (k - 1) * (1 - rho) * (1 + (2 * n0 - 1) * rho)
    T2 = T2 + rho**2 * (Q - 2 * cubes / N + (Q / N) ** 2)
    return T1, T2


def smith(n: Array, rho: Array) -> Array:
    """The delta-method variance of the ANOVA estimate, for any sizes.

    With T1 and T2 from ``traces``,

        Var = 2 (1 − ρ)² / [n0² (k − 1)²] · [T2 + T1² / (N − k)]

    The first term in the brackets comes from the variance of MSB, and the second from that of MSW.
    ``iccpy.icc`` takes its standard error from this formula. Kaart's tends to it as N − k grows.

    References
    ----------
    Smith (1957), which we know at second hand.
    """
    k, N, Q = size_sums(n)
    n0 = (N - Q / N) / (k - 1)
    T1, T2 = traces(n, rho)
    return 2 * ((1 - rho) / (n0 * (k - 1))) ** 2 * (T2 + T1**2 / (N - k))


def kaart(n: Array, rho: Array) -> Array:
    """Kaart's variance of the ANOVA estimate, from the variance of the ratio F = MSB/MSW.

    The estimate is (F − 1)/(F + n0 − 1), whose slope in F is (1 − ρ)²/n0. With r = N − k, and T1
    and T2 from ``traces``,

        Var(F) = 2 r² [(r − 2) T2 + T1²] / [(k − 1)² (r − 2)² (r − 4) (1 − ρ)²]
        Var    = [(1 − ρ)² / n0]² Var(F)

    The paper writes mλ for T1, and mλ² for T2. F has a variance only if r > 4.

    References
    ----------
    Kaart (2005), equation (13): the paper's new variance.
        Lesson 3, "Theorem 1: the variance of the estimate".
    Kaart (2005), equation (18): that variance for equal sizes, where m = k − 1.
        Lesson 3, "Theorem 2: equal sizes are best".
    """
    k, N, Q = size_sums(n)
    n0 = (N - Q / N) / (k - 1)
    T1, T2 = traces(n, rho)
    r = N - k
    # This is (1 − ρ)² Var(F): the factor is cancelled beforehand, so that ρ = 1 is allowed.
    scaled_var_F = 2 * r**2 * ((r - 2) * T2 + T1**2) / ((k - 1) ** 2 * (r - 2) ** 2 * (r - 4))
    return ((1 - rho) / n0) ** 2 * scaled_var_F


def srivastava(n: Array, rho: Array) -> Array:
    """The variance of Srivastava's estimate.

    With a_i = 1 − 1/n_i, ā their mean, and n̄ the mean size,

        c²  = 1 − 2 (1 − ρ) ā + (1 − ρ)² [mean(a_i²) + ā² / (n̄ − 1)]
        Var = 2 (1 − ρ)² [1/(n̄ − 1) + c² − 2 (1 − ρ) ā / (n̄ − 1)] / k

    References
    ----------
    Bhandary and Fujiwara (2009), equation (2.4): Srivastava and Katapa's (1986) variance,
        corrected. As printed, c² squares the first 1 − ρ, and has ā for the mean of the a_i².
        Lesson 1, "The delta method".
    """
    k, df = n.shape[-1], n.mean(-1) - 1  # n̄ − 1, the degrees of freedom within an average cluster
    a = 1 - 1 / n
    a_bar = a.mean(-1)
    c2 = 1 - 2 * (1 - rho) * a_bar + (1 - rho) ** 2 * ((a**2).mean(-1) + a_bar**2 / df)
    return 2 * (1 - rho) ** 2 * (1 / df + c2 - 2 * (1 - rho) * a_bar / df) / k


def from_influences(nudged_statistic: Array) -> Array:
    """The delta-method variance of a statistic that was computed from ``totals.nudged``.

    The *influence* u_i of cluster i is the derivative of the statistic with respect to the weight
    that the cluster has in every sum. To first order, the statistic's error is the sum of these k
    independent influences. So its variance is k times their sample variance:

        Var = k Σ (u_i − ū)² / (k − 1)
    """
    u = totals.influences(nudged_statistic)
    k = u.shape[-1]
    return k * np.sum((u - u.mean(-1, keepdims=True)) ** 2, axis=-1) / np.float64(k - 1)


def empirical(summary: Summary, method: str) -> Array:
    """The delta-method variance of any moment estimate, with no model for the outcome.

    The paper writes out the estimate's derivatives in each cluster's sums of squares and products,
    and multiplies them by the sample covariances of those sums. We use each cluster's influence
    (see ``from_influences``), which does both steps at once and also treats the sizes as random.

    References
    ----------
    Choi and Landis, section 3.3: the variance of the overall correlation, and of that in a level.
        Lesson 5, "Standard errors".
    """
    between, variance = estimators.parts(summary, method, totals.nudged)
    return from_influences(between / variance)
