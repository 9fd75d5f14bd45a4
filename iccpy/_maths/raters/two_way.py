"""The analysis of variance of a complete table of ratings, and the ICCs that are made from it.

Each of n subjects is rated once by each of k raters. Rating y_ij of subject i by rater j is ::

    y_ij = μ + s_i + r_j + e_ij

with the variances σ²_s, σ²_r and σ²_e. Without repeats the interaction of subject and rater cannot
be told from the residual, so it is part of σ²_e. Each form of the ICC is σ²_s / (σ²_s + error).

References
----------
Shrout and Fleiss (1979); McGraw and Wong (1996), Tables 1, 4 and 5.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..summaries import Array
from . import ratios
from .disagreements import Disagreements
from .mean_squares import MeanSquares
from .widening import BySubject, among_raters

__all__ = ["BySubject", "MeanSquares"]

FORMS = ("one-way", "agreement", "consistency")
INTERVALS = ("robust", "mls", "f", "fixed")
DEFAULT = INTERVALS[0]

# Weights on the variances of the subject, the rater, their interaction and the residual.
SUBJECT = np.array([1.0, 0, 0, 0])
#: The parts that each form counts as error. The one-way model has only a residual.
ERROR = {
    "one-way": np.array([0.0, 0, 0, 1]),
    "agreement": np.array([0.0, 1, 1, 1]),
    "consistency": np.array([0.0, 0, 1, 1]),
}

_ROUNDING = 1e-26  # a sum of squares below this share of the total is rounding error alone


def spearman_brown(icc: Array, k: float) -> Array:
    """The ICC of a mean of k ratings, kρ / (1 + (k − 1)ρ), from the ICC ρ of one.

    It falls to −∞ as ρ falls to −1/(k − 1), and stays there below that.
    """
    return k * icc / np.maximum(1 + (k - 1) * icc, 0)


@np.errstate(all="ignore")
def complete(ratings: Array, *, one_way: bool = False) -> MeanSquares:
    """The mean squares of complete tables, of shape (batch, subjects, raters).

    With s_i = ȳ_i· − ȳ, r_j = ȳ_·j − ȳ and e_ij = y_ij − ȳ − s_i − r_j, the sums of squares are
    k Σ s_i², n Σ r_j² and Σ e_ij². The one-way model sets every r_j to 0.
    """
    batch, n, k = ratings.shape
    e = ratings - ratings[:, :1, :1]  # so that a large offset costs no digits
    s = e @ np.full(k, 1 / k)
    e -= s[..., None]
    s -= s.mean(1, keepdims=True)
    r = np.zeros((batch, k)) if one_way else np.full(n, 1 / n) @ e
    e -= r[:, None]
    between, within = k * s**2, np.einsum("bij,bij->bi", e, e)
    sums = np.array([between.sum(1), n * (r**2).sum(1), within.sum(1)])
    sums[sums < _ROUNDING * sums.sum(0)] = 0
    within *= sums[2, :, None] > 0
    by_subject = BySubject(between, within, np.full(n, k - 1.0), np.sign(s))
    gain = _among_raters(s, e, within, sums) if k > 2 and not one_way else np.zeros(batch)
    fit = from_sums(sums, n, k, by_subject, gain, one_way=one_way)
    return replace(fit, disagreements=Disagreements.of_tables(ratings))


def _among_raters(s: Array, e: Array, within: Array, sums: Array) -> Array:
    """``widening.among_raters`` for complete tables. It overwrites the residuals ``e``.

    With W_i = Σ_j e_ij², the influence of one rating on log F, as its rater is left out, is ::

        u_ij = 2 s_i e_ij / SS_subjects − (k − 1)/(k − 2) · (e_ij² − W_i / k) / SS_error
    """
    _, n, k = e.shape
    on_error = e * e
    on_error -= (within / k)[..., None]
    on_error *= (k - 1) / (k - 2) / sums[2, :, None, None]
    u = np.multiply(e, (s * (2 / sums[0, :, None]))[..., None], out=e)
    u -= on_error
    influences = np.ones(n) @ u
    noise = (n * np.einsum("bij,bij->b", u, u) - (influences**2).sum(1)) / (n - 1)
    return among_raters(influences, noise) * (sums[[0, 2]] > 0).all(0)


def from_sums(
    sums: Array, n: int, k: int, by_subject: BySubject, gain: Array, *, one_way: bool = False
) -> MeanSquares:
    """From the sums of squares of subjects, raters and error in a complete table.

    The mean squares give the variances ::

        σ²_s = (MS_subjects − MS_error) / k
        σ²_r = (MS_raters − MS_error) / n
        σ²_e = MS_error

    The one-way model counts the raters' sum of squares as error. ``gain`` is ``among_raters``.
    """
    df = np.array([n - 1.0, k - 1, (n - 1) * (k - 1)])
    weights = np.array([[1 / k, 0, -1 / k], [0, 1 / n, -1 / n], [0, 0, 0], [0, 0, 1]])
    if one_way:
        sums, df = np.array([sums[0], sums[1] + sums[2]]), np.array([df[0], df[1] + df[2]])
        weights = np.array([[1 / k, -1 / k], [0, 0], [0, 0], [0, 1]])
    squares = sums / df[:, None]
    return MeanSquares(squares, df, weights, weights @ squares, -1 / (k - 1), by_subject, gain)


class TableICC(NamedTuple):
    """An ICC for each of a batch of tables. ``pvalue`` tests that it is 0."""

    estimate: Array
    low: Array
    high: Array
    pvalue: Array
    sem: Array
    shift_pvalue: Array


@np.errstate(all="ignore")
def table_icc(
    ratings: Array,
    form: str = "agreement",
    average: bool = False,
    confidence_level: float = 0.95,
    method: str | None = None,
) -> TableICC:
    """The ICC of complete tables, of shape (batch, subjects, raters); NaN where one is constant."""
    crossed = complete(ratings)
    fit = complete(ratings, one_way=True) if form == "one-way" else crossed
    k, total = ratings.shape[2] if average else 1, SUBJECT + ERROR[form]
    method = DEFAULT if method in (None, "auto") else str(method)
    limits = fit.limits(SUBJECT, total, (1 - confidence_level) / 2, method)
    estimate = fit.estimate(SUBJECT, total)
    estimate, low, high = (spearman_brown(single, k) for single in (estimate, *limits))
    f, first_df, second_df = ratios.f_statistic(fit.ratio(SUBJECT, total, "f"), np.zeros(1))
    pvalue = special.fdtrc(first_df, second_df, f)
    sem = np.sqrt(ERROR[form] @ fit.variances / k)
    return TableICC(estimate, low, high, pvalue, sem, crossed.shift_test()[3])
