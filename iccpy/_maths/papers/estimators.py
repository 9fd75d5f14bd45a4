"""The moment estimators of the ICC.

Each estimates the variance between clusters, σ_b², and the total variance, σ², and returns that
pair. The code calls them ``between`` and ``variance``, and the ICC is their ratio. Read
``total(...)`` as Σ over the clusters; ``totals.py`` explains why the sum is passed as an argument.

A categorical outcome has such a pair for each level, so the results have the shape
(levels, batch, 1). A continuous or a binary outcome counts as one level, and ``[None]`` adds
that axis of length 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..summaries import Array, Measurements, Summary
from .sizes import typical_size
from .totals import Total, whole, without_each

Parts = tuple[Array, Array]  # an estimator's numerator and denominator


def centred_means(summary: Measurements) -> Array:
    """The clusters' means minus their unweighted average.

    Subtracting a constant changes no sum of squares, and avoids rounding error if the means are
    large compared with their spread.
    """
    shifted = summary.means - summary.means[..., :1]  # exactly 0 when the means are equal
    return shifted - shifted.mean(-1, keepdims=True)


def _counts(summary: Any) -> Array:
    """Each cluster's count y at each level, with the levels first: (levels, batch, k)."""
    return np.moveaxis(summary.counts, -2, 0)


def mean_squares(summary: Summary, total: Total = whole) -> tuple[Array, Array]:
    """The mean squares between and within clusters.

    With y_i the sum of the outcomes in cluster i, and SSW_i their sum of squares about their mean,

        MSB = [Σ y_i²/n_i − (Σ y_i)²/N] / (k − 1)
        MSW = Σ SSW_i / (N − k)

    For an outcome of 0s and 1s, SSW_i = y_i (n_i − y_i) / n_i. A continuous outcome is centred
    first, which leaves MSB unchanged.

    References
    ----------
    Kaart (2005), equation (4): the sums of squares between and within clusters.
        Lesson 3, "The sum of squares as a quadratic form".
    Saha and Sen (2015), section 2.2: the mean squares of a binary outcome.
        Lesson 4, "The ANOVA estimator".
    """
    n = summary.sizes
    if isinstance(summary, Measurements):
        y = n * centred_means(summary)[None]
        SSW_i = summary.squares[None]
    else:
        y = _counts(summary)
        SSW_i = y * (n - y) / n
    k = total(np.ones_like(n))
    N = total(n)
    SSB = total(y**2 / n) - total(y) ** 2 / N
    SSW = total(SSW_i)
    return SSB / (k - 1), SSW / (N - k)


def anova(summary: Summary, total: Total) -> Parts:
    """The ANOVA estimator, which sets each mean square equal to its expected value.

        σ_w² = MSW
        σ_b² = (MSB − MSW) / n0
        ρ    = σ_b² / (σ_b² + σ_w²) = (MSB − MSW) / [MSB + (n0 − 1) MSW]

    References
    ----------
    Kaart (2005), equation (10): the ANOVA estimator.
        Lesson 3, "The model and the estimate".
    Saha and Sen (2015), section 2.2: the ANOVA estimator of a binary outcome.
        Lesson 4, "The ANOVA estimator".
    Choi and Landis, section 3.1: the ANOVA estimator within a level, U_hh / D_hh.
        Lesson 5, "The ANOVA estimator".
    """
    MSB, MSW = mean_squares(summary, total)
    n0 = typical_size(summary.sizes, total)
    between = (MSB - MSW) / n0
    return between, between + MSW


def srivastava(summary: Measurements, total: Total) -> Parts:
    """Srivastava's (1984) estimator, which gives every cluster's mean the same weight.

    A cluster's mean has the variance σ_b² + σ_w²/n_i. So with s² the sample variance of the means,

        σ_b² = s² − MSW · Σ (1/n_i) / k
        ρ    = σ_b² / (σ_b² + MSW)

    The papers write this as 1 − γ²/σ², with γ² = MSW and σ² = s² + MSW · Σ (1 − 1/n_i) / k.

    References
    ----------
    Bhandary and Fujiwara (2009), equation (2.3): Srivastava's estimator. Its u_i1 is the
        cluster's mean.
        Lesson 1, "Srivastava's estimator: every family counts once".
    Bhandary and Fujiwara (2014), equation (3): Srivastava's estimator.
        Lesson 1, "Srivastava's estimator: every family counts once".
    """
    n, means = summary.sizes, centred_means(summary)[None]
    k = total(np.ones_like(n))
    MSW = total(summary.squares) / (total(n) - k)
    s2 = (total(means**2) - total(means) ** 2 / k) / (k - 1)
    between = s2 - MSW * total(1 / n) / k
    return between, between + MSW


def fleiss_cuzick(summary: Summary, total: Total) -> Parts:
    """The Fleiss-Cuzick estimator, which takes the total variance from the overall proportion.

        π = Σ y_i / N
        ρ = 1 − MSW / [π (1 − π)]

    References
    ----------
    Saha and Sen (2015), section 2.3: the Fleiss-Cuzick (FC) estimator.
        Lesson 4, "The Fleiss-Cuzick estimator".
    """
    pi = total(_counts(summary)) / total(summary.sizes)
    _, MSW = mean_squares(summary, total)
    variance = pi * (1 - pi)
    return variance - MSW, variance


def pearson(summary: Summary, total: Total) -> Parts:
    """Pearson's correlation over all H ordered pairs of members who share a cluster.

        μ = Σ y_i (n_i − 1) / H     the share of pairs whose first member has the event
        δ = Σ y_i (y_i − 1) / H     the share of pairs in which both have it
        ρ = (δ − μ²) / [μ (1 − μ)]

    References
    ----------
    Saha and Sen (2015), section 2.3: the Pearson pairwise (PP) estimator.
        Lesson 4, "The Pearson pairwise estimator".
    """
    n, y = summary.sizes, _counts(summary)
    H = total(n * (n - 1))
    mu = total(y * (n - 1)) / H
    delta = total(y * (y - 1)) / H
    return delta - mu**2, mu * (1 - mu)


def direct(summary: Summary, total: Total) -> Parts:
    """Choi and Landis's estimator from pairs.

    With π = Σ y_i / N, and δ = Σ y_i (y_i − 1) / H the share of pairs whose members are both at
    the level,

        ρ = [δ − π² + (π − δ)/N] / [π (1 − π) − H (π − δ)/N²]

    The terms in π − δ are the paper's corrections for using an estimate of π in π².

    References
    ----------
    Choi and Landis, section 3.2: the direct estimator of a categorical outcome.
        Lesson 5, "The direct estimator".
    """
    n, y = summary.sizes, _counts(summary)
    N = total(n)
    H = total(n * (n - 1))
    pi = total(y) / N
    delta = total(y * (y - 1)) / H
    between = delta - pi**2 + (pi - delta) / N
    variance = pi * (1 - pi) - H * (pi - delta) / N**2
    return between, variance


ESTIMATORS: dict[str, Callable[[Any, Total], Parts]] = {
    "anova": anova,
    "srivastava": srivastava,
    "fleiss-cuzick": fleiss_cuzick,
    "pearson": pearson,
    "direct": direct,
}


def parts(summary: Summary, method: str, total: Total = whole) -> Parts:
    """The numerator and the denominator of the overall ICC, each added over the levels h.

        ρ = Σ_h σ_bh² / Σ_h σ_h²

    ``method`` is a key of ``ESTIMATORS``. A summary class defined elsewhere can bring its own
    estimator, as a Python method of that name.

    References
    ----------
    Choi and Landis, section 3.1: the overall correlation, Σ U_hh / Σ D_hh.
        Lesson 5, "The ANOVA estimator".
    """
    estimator = ESTIMATORS.get(method) or getattr(type(summary), method)
    between, variance = estimator(summary, total)
    return between.sum(0), variance.sum(0)


def is_usable(summary: Summary) -> Array:
    """Whether each data set has an ICC: two clusters, a pair of members, and some variation."""
    if isinstance(summary, Measurements):
        varies = (summary.squares.max(-1) > 0) | (np.ptp(summary.means, axis=-1) > 0)
    else:
        at_level = summary.counts.sum(-1)
        varies = ((at_level > 0) & (at_level < whole(summary.sizes))).any(-1)
    return varies & (summary.sizes.max(-1) > 1) & (summary.n_clusters > 1)


def is_usable_without_each(summary: Summary) -> Array:
    """Whether each data set keeps an ICC when each of its clusters is left out: (batch, k)."""
    k, members_left = summary.n_clusters, without_each(summary.sizes)
    if isinstance(summary, Measurements):
        # The others' means are all equal only if they equal the first cluster's or the last's.
        means = summary.means
        unlike_first = without_each(means != means[..., :1]) > 0
        unlike_last = without_each(means != means[..., -1:]) > 0
        varies = (without_each(summary.squares > 0) > 0) | (unlike_first & unlike_last)
    else:
        at_level = without_each(_counts(summary))
        varies = ((at_level > 0) & (at_level < members_left)).sum(0) > 0
    has_pair = members_left > k - 1
    return varies & has_pair & (k > 2)
