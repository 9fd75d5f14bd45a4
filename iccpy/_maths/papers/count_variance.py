"""The variance of a moment estimator from counts, under a model for the counts.

Saha and Sen print one long formula for each of three estimators. All three come from one
calculation by the delta method, which we do here in three steps.

**1. The estimator as a sum over clusters.** Let z_j be member j's vector of 0s and 1s, one for each
level, minus its mean, and scaled so that E|z|² = 1. For a binary outcome z_j is a single number,
the standardised outcome (y_j − π) / √[π (1 − π)]. Write

    s_j  = |z_j|²,      S = Σ_j s_j         over the n members of a cluster,
    t_jl = z_j · z_l,   T = Σ_{j≠l} t_jl    over its n (n − 1) ordered pairs.

To first order an estimator is a ratio U / D of two sums over the clusters,

    U = Σ (U_S S + U_T T),   D = Σ (D_S S + D_T T).

Here D is a denominator, not the design effect. The coefficients U_S, U_T, D_S and D_T depend only
on the sizes (see ``_multiples``). U has the expected value ρ, and D has 1. So to first order the
estimator's error is U − ρ D, which is

    Σ (a S + b T),   where a = U_S − ρ D_S and b = U_T − ρ D_T.

**2. The variance of that sum.** Clusters are independent, so

    Var = Σ [a² Var(S) + 2 a b Cov(S, T) + b² Var(T)].

Count the ways in which two terms can share members. A cluster has n₂ = n (n − 1) ordered pairs,
n₃ = n₂ (n − 2) triples and n₄ = n₃ (n − 3) quadruples, so

    Var(S)    =   n  Var(s₁)       +   n₂ Cov(s₁, s₂)
    Cov(S, T) = 2 n₂ Cov(s₁, t₁₂)  +   n₃ Cov(s₃, t₁₂)
    Var(T)    = 2 n₂ Var(t₁₂)      + 4 n₃ Cov(t₁₂, t₁₃)  +  n₄ Cov(t₁₂, t₃₄)

**3. Those seven moments.** In both of our models a member either makes a new draw from the
population, or copies another member of the cluster. Members *share a draw* if their outcomes are
copies of the same draw, and for two members that has the chance ρ. The two models, beta-binomial
and all-or-none, differ only in the chances for three or four members (``_chances``).

Each moment is an average over the ways in which its members can share draws. For example, with
chance ρ members 1 and 2 share a draw, and then t₁₂² = |z|⁴. Otherwise they are independent. So

    Var(t₁₂) = ρ E|z|⁴ + (1 − ρ) E[(z₁ · z₂)² | independent] − ρ².

``CountVariance.__call__`` lists all seven.
"""

import numpy as np

from ..solve import TOP
from ..summaries import Array, Counts, Events
from .sizes import size_sums, typical_size
from .totals import whole

Line = tuple[Array, Array]  # the intercept and the slope of a linear function of rho


def _multiples(n: Array, method: str) -> tuple[Array, Array, Array, Array]:
    """U_S, U_T, D_S and D_T: the coefficients of each cluster's S and T in an estimator U / D."""
    k, N = n.shape[-1], whole(n)
    zero = np.zeros_like(n)
    # |Σ_j z_j|² = S + T, so a cluster adds S − (S + T)/n to SSW.
    MSW_S = (n - 1) / n / (N - k)
    MSW_T = -1 / n / (N - k)
    if method == "anova":  # U = (MSB − MSW) / n0, and D = U + MSW
        MSB_S = MSB_T = (1 / n - 1 / N) / (k - 1)
        n0 = typical_size(n)
        U_S = (MSB_S - MSW_S) / n0
        U_T = (MSB_T - MSW_T) / n0
        return U_S, U_T, U_S + MSW_S, U_T + MSW_T
    if method == "fleiss-cuzick":  # D = Σ S / N, and U = D − MSW
        return 1 / N - MSW_S, -MSW_T, zero + 1 / N, zero
    H = whole(n * (n - 1))  # Pearson's: U = Σ T / H, and D = Σ (n − 1) S / H
    return zero, zero + 1 / H, (n - 1) / H, zero


def _sums_of_products(first: Line, second: Line, *weights: Array) -> list[Array]:
    """For each weight, Σ weight · first · second, as the coefficients of 1, ρ and ρ²."""
    (u0, u1), (v0, v1) = first, second
    products = u0 * v0, u0 * v1 + u1 * v0, u1 * v1
    return [np.array([np.vecdot(weight, term) for term in products]) for weight in weights]


def _chances(rho: Array, all_or_none: bool) -> tuple[Array, Array, Array]:
    """The chances that several members share a draw: ``three``, ``four`` and ``two_pairs``.

    The first two are the chances that three given members, or four, all share one draw. The last is
    the chance that members 1 and 2 share one draw while 3 and 4 share another.

    In the all-or-none model the whole cluster shares one draw, or nobody shares. The beta-binomial
    model is Pólya's urn: after j members, the next copies each of them with the chance
    ρ / [1 + (j − 1) ρ].
    """
    if all_or_none:
        return rho, rho, 0 * rho
    three = rho * 2 * rho / (1 + rho)
    four = three * 3 * rho / (1 + 2 * rho)
    two_pairs = rho * (1 - rho) / (1 + rho) * rho / (1 + 2 * rho)
    return three, four, two_pairs


class CountVariance:
    """The variance of an estimator from counts, as a function of the true ICC.

    The module's docstring derives it. An interval asks for it at many ICCs, so the sums over
    clusters are made once, here. The levels' chances π_h are estimated from the data. They enter
    only through E[(z₁ · z₂)²], for two members who share a draw and for two independent members:

        shared      = Σ π_h (1 − 2 π_h + Σπ²)² / v²,   which is E|z|⁴
        independent = [Σπ² − 2 Σπ³ + (Σπ²)²] / v²

    where v = Σ π_h (1 − π_h). Members at none of the listed levels, such as those without the
    event, add (1 − Σπ) (Σπ²)² / v² to the first.
    """

    def __init__(self, summary: Events | Counts, method: str = "anova") -> None:
        n = summary.sizes
        n2 = n * (n - 1)
        n3 = n2 * (n - 2)
        n4 = n3 * (n - 3)
        U_S, U_T, D_S, D_T = _multiples(n, method)
        a, b = (U_S, -D_S), (U_T, -D_T)  # step 1's a and b, each as an intercept and a slope in ρ
        self._sums = np.array(
            _sums_of_products(a, a, n, n2)
            + _sums_of_products(a, b, n2, n3)
            + _sums_of_products(b, b, n2, n3, n4)
        )

        pi = summary.counts.sum(-1) / whole(n)
        sum_pi, sum_pi2, sum_pi3 = pi.sum(-1), (pi**2).sum(-1), (pi**3).sum(-1)
        v = sum_pi - sum_pi2
        at_levels = (pi * (1 - 2 * pi + sum_pi2[..., None]) ** 2).sum(-1)
        self._shared = (at_levels + (1 - sum_pi) * sum_pi2**2) / v**2
        self._independent = (sum_pi2 - 2 * sum_pi3 + sum_pi2**2) / v**2

    def __call__(
        self, rho: Array, rows: Array | slice = slice(None), *, all_or_none: bool = False
    ) -> Array:
        """The variance at ``rho``, from 0 to 1, for the data sets ``rows``.

        The model is the beta-binomial (for several levels, the Dirichlet-multinomial), unless
        ``all_or_none`` is set.
        """
        shared, independent = self._shared[rows], self._independent[rows]
        three, four, two_pairs = _chances(rho, all_or_none)

        # Step 3. E(z) = 0, so a product has the mean 0 if an independent z occurs in it only once.
        var_s1 = shared - 1
        cov_s1_s2 = rho * var_s1
        cov_s1_t12 = rho * var_s1
        cov_s3_t12 = three * var_s1
        var_t12 = rho * shared + (1 - rho) * independent - rho**2
        cov_t12_t13 = three * shared + (rho - three) * independent - rho**2
        cov_t12_t34 = four * shared + two_pairs * (1 + 2 * independent) - rho**2

        # Step 2. Each of these is a sum over the clusters: aa_n2 is Σ a² n₂, and so on.
        sums = self._sums[..., rows]
        at_rho = sums[:, 0] + rho * (sums[:, 1] + rho * sums[:, 2])
        aa_n, aa_n2, ab_n2, ab_n3, bb_n2, bb_n3, bb_n4 = at_rho
        from_S = aa_n * var_s1 + aa_n2 * cov_s1_s2
        from_S_and_T = 2 * ab_n2 * cov_s1_t12 + ab_n3 * cov_s3_t12
        from_T = 2 * bb_n2 * var_t12 + 4 * bb_n3 * cov_t12_t13 + bb_n4 * cov_t12_t34
        return np.maximum(from_S + 2 * from_S_and_T + from_T, 0)


def all_or_none(summary: Events, method: str, rho: Array) -> Array:
    """Zou and Donner's (2004) variances of the three estimators of a binary outcome.

    In their model, with chance ρ all the members of a cluster have the same outcome, and otherwise
    they are independent. The ANOVA estimate is a smooth function of the Fleiss-Cuzick (FC) one, so
    the delta method multiplies Var(FC) by the square of that function's derivative:

        Var(ANOVA) = Var(FC) · (N² − Q)² / [N − (1 − ρ) (Q/N − 1)]⁴

    References
    ----------
    Saha and Sen (2015), section 2.2: the variance of the ANOVA estimate, corrected. As printed, it
        can be negative at ρ = 1, where it must be 0.
        Lesson 4, "How much do these estimates vary?".
    Saha and Sen (2015), section 2.3: the variances of the FC and PP estimates.
        Lesson 4, "How much do these estimates vary?".
    """
    rho = np.clip(rho, 0, 1)
    if method != "anova":
        variance = CountVariance(summary, method)(rho, all_or_none=True)
        return np.where(rho > TOP, 0, variance)  # at ρ = 1 only rounding error would be left
    _, N, Q = size_sums(summary.sizes)
    slope = (N**2 - Q) / (N - (1 - rho) * (Q / N - 1)) ** 2
    return slope**2 * all_or_none(summary, "fleiss-cuzick", rho)
