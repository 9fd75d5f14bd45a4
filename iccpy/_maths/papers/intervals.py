"""The papers' confidence intervals, and the test that goes with the Wald interval.

``alpha`` is 1 minus the confidence level, and ``fit`` is a ``OneWayFit`` (see ``common_icc.py``).
The limits are as the formulas give them; the caller truncates them to the range of possible ICCs.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from .. import solve
from ..summaries import Array
from .common_icc import OneWayFit
from .totals import whole

_HIGHEST_FOR_WEIGHTS = 0.999  # at an ICC of 1 the variances are 0, and the weights undefined


def wald(fit: OneWayFit, alpha: float) -> tuple[Array, Array]:
    """The Wald interval: the estimate plus or minus z standard errors.

        ρ̂ ± z √Var(ρ̂)

    Here z is the normal quantile at 1 − α/2, and the variance is the estimator's own, taken at the
    estimate. Four of the papers' intervals differ from this one only in the estimator.

    References
    ----------
    Bhandary and Fujiwara (2009), equation (2.6): the Z interval, with Srivastava's estimator.
        Lesson 1, "The Z interval".
    Saha and Sen (2015), section 2.1: the ML interval.
        Lesson 4, "From the likelihood to an interval".
    Saha and Sen (2015), section 2.3: the AOV, FC and PP intervals.
        Lesson 4, "Combining the arms".
    """
    z = special.ndtri(1 - alpha / 2)
    margin = z * np.sqrt(fit.variance)
    return fit.estimate - margin, fit.estimate + margin


def wald_statistic(fit: OneWayFit, null: float) -> Array:
    """The statistic for testing ρ = ρ₀, which in large samples is standard normal if that is so.

        z = (ρ̂ − ρ₀) / √Var(ρ̂)

    References
    ----------
    Bhandary and Fujiwara (2009), equation (2.5): the Z statistic.
        Lesson 1, "The Z interval".
    Choi and Landis, section 4: the z test of a correlation.
        Lesson 5, "Is there any clustering?".
    """
    z = (fit.estimate - null) / np.sqrt(fit.variance)
    return np.where(fit.estimate == null, 0, z)


def chi_squared(fit: OneWayFit, alpha: float) -> tuple[Array, Array]:
    """The interval from the chi-squared distribution of the sum of squares within clusters.

    SSW / [σ² (1 − ρ)] is chi-squared with N − k degrees of freedom. Solving for ρ, with the
    estimate of σ² in place of σ², gives the limits

        1 − SSW / (σ̂² χ²)

    where χ² is that distribution's quantile at α/2 for the lower limit, and at 1 − α/2 for the
    upper. The sampling error of σ̂² is ignored, so when the ICC is high the coverage is below 1 − α.

    References
    ----------
    Bhandary and Fujiwara (2009), equation (2.7): the distribution of SSW.
        Lesson 1, "The chi-squared interval".
    Bhandary and Fujiwara (2009), equation (2.8): the chi-squared interval.
        Lesson 1, "The chi-squared interval".
    """
    df = fit.add(fit.degrees[1])  # N − k, added over the groups
    SSW_over_variance = (1 - fit.estimate) * df  # since ρ̂ = 1 − MSW / σ̂²
    lower_quantile = special.chdtri(df, 1 - alpha / 2)  # chdtri takes the upper tail
    upper_quantile = special.chdtri(df, alpha / 2)
    return 1 - SSW_over_variance / lower_quantile, 1 - SSW_over_variance / upper_quantile


def generalised_pivots(fit: OneWayFit, n_draws: int, rng: np.random.Generator) -> Iterator[Array]:
    """Draws of the generalised pivot of a binary outcome. Their percentiles are the interval.

    A generalised pivot is a formula for ρ in which the sums of squares keep their observed values
    and the chi-squared variables are drawn at random. In each group, with p_i = y_i/n_i the
    clusters' proportions, p̄ their unweighted mean, and n* = k / Σ (1/n_i) the harmonic mean size,

        ssa = n* Σ (p_i − p̄)²
        ssw = Σ n_i p_i (1 − p_i)
        GP  = (ssa/u − ssw/v) / [ssa/u + (n* − 1) ssw/v]

    where u and v are random chi-squared variables with k − 1 and N − k degrees of freedom. The
    groups' pivots are averaged with the weights W = 1 / Var(ρ̂), each taken at the common ANOVA
    estimate. ``fit`` must use the ANOVA estimator. To limit the memory used, the draws are yielded
    for a few data sets at a time, with the shape (data sets, n_draws).

    References
    ----------
    Saha and Sen (2015), section 2.2: the generalised pivot (GP) interval.
        Lesson 4, "The generalised pivot".
    """
    common_rho = np.minimum(fit.estimate, _HIGHEST_FOR_WEIGHTS)
    weights = np.where(fit.usable, 1 / fit.group_variances(common_rho), 0)[..., None]
    for rows in solve.chunks(fit.batch, n_draws):
        shape = rows.size, n_draws
        weighted_sum = np.zeros(shape)
        for summary, W in zip(fit.groups, weights[:, rows], strict=True):
            n = summary.sizes[rows]
            p = summary.events[rows] / n
            k, N = summary.n_clusters, whole(n)
            n_star = k / whole(1 / n)
            ssa = n_star * k * p.var(-1, keepdims=True)
            ssw = whole(n * p * (1 - p))
            u = rng.chisquare(max(k - 1, 1), shape)
            v = rng.chisquare(np.maximum(N - k, 1), shape)
            between, within = ssa / u, ssw / v
            GP = (between - within) / (between + (n_star - 1) * within)
            weighted_sum += np.where(W > 0, W * GP, 0)
        yield weighted_sum / weights[:, rows].sum(0)
