"""Functions of the cluster sizes alone, which lie on the last axis of ``n``."""

import numpy as np

from ..summaries import Array
from .totals import Total, whole


def size_sums(n: Array) -> tuple[int, Array, Array]:
    """The number of clusters k, the number of members N = Σ n_i, and Q = Σ n_i²."""
    return n.shape[-1], n.sum(-1), (n**2).sum(-1)


def typical_size(n: Array, total: Total = whole) -> Array:
    """The size n0 that takes the place of a common cluster size in the ANOVA.

        n0 = (N − Q/N) / (k − 1)

    It is defined so that MSB has the expected value σ_w² + n0 σ_b². It equals the mean size if the
    sizes are equal, and is smaller otherwise. The result keeps a last axis, like any ``total``.

    References
    ----------
    Kaart (2005), equation (9): the typical cluster size, there called d.
        Lesson 3, "The model and the estimate".
    """
    k = total(np.ones_like(n))
    N = total(n)
    Q = total(n**2)
    return (N - Q / N) / (k - 1)


def imbalance(n: Array) -> Array:
    """Ahrens and Pincus's (1981) measure of how equal the sizes are.

        ν = N² / (k Q)

    It is 1 for equal sizes, and falls towards 1/k as one cluster takes nearly all the members.

    References
    ----------
    Kaart (2005), section 4: the measure of imbalance, ν.
        Lesson 3, "Measuring imbalance".
    """
    k, N, Q = size_sums(n)
    return N**2 / (k * Q)


def design_effect(n: Array, rho: Array) -> Array:
    """The factor by which clustering multiplies the variance of the overall mean.

        D = 1 + (Q/N − 1) ρ

    Q/N is the expected size of the cluster of a member who is chosen at random.

    References
    ----------
    Choi and Landis, section 5: the design effect. The paper puts the mean size for Q/N, which is
        the same only for equal sizes.
        Lesson 5, "What clustering does to a proportion".
    """
    _, N, Q = size_sums(n)
    return 1 + (Q / N - 1) * rho


def hammersley_size(N: int, rho: Array) -> Array:
    """The cluster size with which N members best estimate the variance between clusters.

        n = [N (θ + 1) + 1] / (N θ + 2),   where θ = ρ / (1 − ρ)

    The code multiplies the numerator and the denominator by 1 − ρ, so that ρ = 1 is allowed.

    References
    ----------
    Kaart (2005), section 6: the best cluster size, after Hammersley (1949).
        Lesson 3, "The best cluster size".
    """
    return (N + 1 - rho) / (N * rho + 2 * (1 - rho))
