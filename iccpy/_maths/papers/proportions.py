"""The difference of two proportions in clustered data, with its design-effect standard error.

A proportion is the mean of a score of 0 or 1. The difference between two levels' proportions in
one group is the mean of a score of 1, −1 or 0. So one function for a mean serves both.
"""

from typing import NamedTuple

import numpy as np

from ..summaries import Array, Measurements
from . import estimators, sizes, variances


class Mean(NamedTuple):
    """The mean of a score over one group's members. Each field has the batch's shape."""

    value: Array
    variance: Array
    df: Array
    icc: Array
    design_effect: Array


def scores(n: Array, plus: Array, minus: Array | float = 0.0) -> Measurements:
    """Each cluster's size, mean and sum of squares, for a score of 1, −1 or 0.

    ``plus`` and ``minus`` are the numbers of each cluster's members who score 1 and −1.
    """
    score_sum = plus - minus
    square_sum = plus + minus
    return Measurements(n, score_sum / n, square_sum - score_sum**2 / n)


@np.errstate(all="ignore")
def mean_score(summary: Measurements) -> Mean:
    """The mean over all N members, and its variance allowing for the clusters.

        Var = D σ² / N,   with the design effect D = 1 + (Q/N − 1) ρ

    σ² and ρ are the score's own ANOVA estimates, with a negative ρ taken as 0. The degrees of
    freedom are Satterthwaite's for MSB, T1²/T2 (see ``variances.traces``). That is k − 1 if the
    sizes are equal or ρ is 0, and otherwise smaller.

    References
    ----------
    Choi and Landis, section 5: a test of proportions, corrected by the design effect. The paper
        uses the overall ICC and the normal distribution; the score's own ICC and the degrees of
        freedom are our changes.
        Lesson 5, "A safer test".
    """
    n = summary.sizes
    k, N, Q = sizes.size_sums(n)
    n0 = (N - Q / N) / (k - 1)
    MSB, MSW = (mean_square[0, ..., 0] for mean_square in estimators.mean_squares(summary))
    MSW = np.where(k < N, MSW, MSB)  # clusters of one member each are a simple random sample
    between = np.maximum(MSB - MSW, 0) / n0
    variance = between + MSW
    rho = np.where(variance > 0, between / variance, 0)
    D = sizes.design_effect(n, rho)
    T1, T2 = variances.traces(n, rho)
    mean = (n * summary.means).sum(-1) / N
    return Mean(mean, D * variance / N, T1**2 / T2, rho, D)


def difference(means: list[Mean]) -> tuple[Array, Array, Array]:
    """One mean, or the first minus the second: the estimate, its standard error and its df.

    The variances V_g of independent means add, and Welch's degrees of freedom are

        df = (Σ V_g)² / Σ (V_g² / df_g)
    """
    estimate = means[0].value - sum(mean.value for mean in means[1:])
    variance = np.sum([mean.variance for mean in means], axis=0)
    df = variance**2 / np.sum([mean.variance**2 / mean.df for mean in means], axis=0)
    return estimate, np.sqrt(variance), df
