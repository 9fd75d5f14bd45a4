"""The three tests in Bhandary and Fujiwara (2014) that G groups of families share one ICC.

The paper has three groups; the code takes any number. All three tests assume normal data with the
same total variance σ² in every group. A group's variance within clusters, σ² (1 − ρ), then differs
from another's only if its ICC does. Each test returns its statistic and its p-value.
"""

import numpy as np
from scipy import special

from ..summaries import Array, Measurements
from . import estimators
from .common_icc import OneWayFit


def _deviance(summary: Measurements, rho: Array, variance: Array) -> Array:
    """Minus twice one group's normal log-likelihood, without the terms that do not involve ρ.

    With D_i = 1 + (n_i − 1) ρ, it is the sum over the clusters of

        log D_i + (n_i − 1) log(1 − ρ) + [n_i (ȳ_i − μ)² / D_i + SSW_i / (1 − ρ)] / σ²

    where μ is the unweighted average of the clusters' means ȳ_i, and σ² is ``variance``.
    """
    n = summary.sizes
    D = 1 + (n - 1) * rho
    log_determinant = np.log(D) + (n - 1) * np.log(1 - rho)
    between = n * estimators.centred_means(summary) ** 2 / D
    within = summary.squares / (1 - rho)
    return (log_determinant + (between + within) / variance).sum(-1)


def plug_in_lrt(fit: OneWayFit) -> tuple[Array, Array]:
    """Bhandary and Alam's (2000) likelihood ratio, with Srivastava's estimates plugged in.

        −2 log Λ = Σ_g [deviance_g(ρ̂) − deviance_g(ρ̂_g)]

    Here Λ is the likelihood ratio, and ρ̂_g is group g's own estimate. The common ρ̂, and the σ̂² in
    both deviances, come from all the clusters taken as one group. The p-value is from the
    chi-squared distribution with G − 1 degrees of freedom. The estimates do not maximise the
    likelihood, so the statistic can be negative.

    References
    ----------
    Bhandary and Fujiwara (2014), equation (8): the likelihood-ratio test.
        Lesson 2, "The paper's likelihood ratio".
    """
    merged = Measurements(
        np.hstack([summary.sizes for summary in fit.groups]),
        np.hstack([summary.means for summary in fit.groups]),
        np.hstack([summary.squares for summary in fit.groups]),
    )
    between, variance = estimators.parts(merged, "srivastava")
    common_rho = between / variance
    statistic = np.zeros(fit.batch)
    for summary in fit.groups:
        group_rho = OneWayFit([summary], "srivastava").estimate[:, None]
        statistic += _deviance(summary, common_rho, variance)
        statistic -= _deviance(summary, group_rho, variance)
    return statistic, special.chdtrc(len(fit.groups) - 1, np.maximum(statistic, 0))


def _within(fit: OneWayFit) -> tuple[Array, Array]:
    """Each group's SSW and its degrees of freedom, N − k. Both have the shape (G, batch)."""
    return np.array([summary.squares.sum(-1) for summary in fit.groups]), fit.degrees[1]


def ordered_pairs(fit: OneWayFit) -> tuple[Array, Array]:
    """The two degrees of freedom of MSW_g / MSW_h, for each ordered pair of groups g ≠ h.

    References
    ----------
    Bhandary and Fujiwara (2014), equations (15) and (16): the F distributions of the ratios.
        Lesson 2, "Two groups".
    """
    _, df = _within(fit)
    g, h = np.nonzero(~np.eye(len(df), dtype=bool))
    return df[g], df[h]


def fmax(fit: OneWayFit) -> tuple[Array, Array]:
    """The F_max test, on the largest ratio of two groups' mean squares within clusters.

        F_max = max MSW_g / min MSW_g

    There are M = G (G − 1) ratios MSW_g / MSW_h, each with its own F distribution. The paper
    rejects if F_max exceeds the 1 − α/M quantile of all M distributions, which is a Bonferroni
    correction. The p-value is the smallest α at which it rejects:

        p-value = M · max P(F > F_max),   with the maximum over the M distributions

    References
    ----------
    Bhandary and Fujiwara (2014), equations (9) to (13): the statistic F_max.
        Lesson 2, "Two tests from F ratios".
    Bhandary and Fujiwara (2014), equations (17) and (18): the critical value of F_max.
        Lesson 2, "Two tests from F ratios".
    """
    SSW, df = _within(fit)
    MSW = SSW / df
    F_max = MSW.max(0) / MSW.min(0)
    P = special.fdtrc(*ordered_pairs(fit), F_max)
    M = len(P)
    return F_max, np.minimum(M * P.max(0), 1)


def simes_terms(fit: OneWayFit) -> tuple[Array, Array, Array, Array]:
    """The 2G ratios of the paper's new test: F, its two degrees of freedom, and its p-value P.

        F_g = MSW_g / (the pooled MSW of all the other groups)

    The first G ratios are these, and the other G are their reciprocals. P is the probability
    in the upper tail of the ratio's F distribution.

    References
    ----------
    Bhandary and Fujiwara (2014), equation (19): each group against the rest.
        Lesson 2, "The new test".
    """
    SSW, df = _within(fit)
    others = ~np.eye(len(df), dtype=bool)
    SSW_rest, df_rest = others @ SSW, others @ df
    ratio = (SSW / df) / (SSW_rest / df_rest)
    F = np.vstack([ratio, 1 / ratio])
    df_numerator = np.vstack([df, df_rest])
    df_denominator = np.vstack([df_rest, df])
    return F, df_numerator, df_denominator, special.fdtrc(df_numerator, df_denominator, F)


def simes(fit: OneWayFit) -> tuple[Array, Array]:
    """The paper's new test, which combines the M = 2G p-values of ``simes_terms`` by Simes's rule.

    With the p-values sorted, P_(1) ≤ … ≤ P_(M), it rejects if P_(i) < i α / M for some i. So

        p-value = min M P_(i) / i

    The statistic that we report is the ratio with the smallest P.

    References
    ----------
    Bhandary and Fujiwara (2014), equation (20): the rule for rejecting, which is Simes's (1986).
        Lesson 2, "The new test".
    """
    F, _, _, P = simes_terms(fit)
    M = len(P)
    i = np.arange(1, M + 1)[:, None]
    pvalue = (np.sort(P, axis=0) * M / i).min(0)
    return F[P.argmin(0), np.arange(fit.batch)], pvalue
