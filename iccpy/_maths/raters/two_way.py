"""The two-way model of ratings: its mean squares, and the ICCs that are made from them.

A rating is a mean plus four independent parts, whose variances are kept in this order: the
subject's, the rater's, that of the rater with that subject, and the residual.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..robust.fisher_jackknife import _doubtful_covariance
from ..summaries import Array
from . import ratios

FORMS = ("one-way", "agreement", "consistency")
INTERVALS = ("robust", "mls", "f", "fixed")
DEFAULT = INTERVALS[0]

SUBJECT = np.array([1.0, 0, 0, 0])
#: The parts that each form counts as error. The one-way model has only a residual.
ERROR = {
    "one-way": np.array([0.0, 0, 0, 1]),
    "agreement": np.array([0.0, 1, 1, 1]),
    "consistency": np.array([0.0, 0, 1, 1]),
}

_KNOWN = 1e12  # the degrees of freedom of a mean square that has no chi-squared error
_MOST_OF_ONE = 0.95  # the jackknife stays finite when one subject holds a whole sum of squares
_GUARDED = 10  # subjects; fewer cannot show that their spreads go with their means


class BySubject(NamedTuple):
    """What each subject adds to the sums of squares between and within subjects, and to the df."""

    between: Array
    within: Array
    df: Array

    def inflations(self) -> tuple[Array, Array]:
        """The jackknife variance of log F over its variance for normal ratings, but at least 1.

        The second is larger where far subjects also have wide spreads, as on a skewed scale. Their
        effects on the two mean squares cancel in the sample, but need not in the population.
        """
        n, df = self.df.size, self.df.sum()
        between, within = (
            np.log1p(-np.minimum(x * (n / (n - 1) / x.sum(-1, keepdims=True)), _MOST_OF_ONE))
            for x in (self.between, self.within)
        )
        within -= np.log1p(-np.minimum(self.df / df, _MOST_OF_ONE))
        moves = between - within
        moves -= moves.mean(-1, keepdims=True)
        spread = np.vecdot(moves, moves) / n
        hidden = 2 * _doubtful_covariance(moves, within) if n >= _GUARDED else 0
        normal = special.polygamma(1, np.array([n, df]) * (n - 1) / n / 2).sum() / (n - 1)
        return np.fmax(spread / normal, 1), np.fmax((spread + hidden) / normal, 1)


def among_raters(totals: Array, noise: Array) -> Array:
    """The variance that log F gains because some raters follow the subjects better than others.

    The model leaves this out, and more subjects do not reduce it. It is the jackknife variance
    over raters, from each one's total influence, less the part that is the subjects' ``noise``.
    """
    k = totals.shape[-1]
    return np.fmax(k * totals.var(-1) - noise, 0) * k / (k - 1)


@dataclass(frozen=True)
class MeanSquares:
    """Independent mean squares, of shape (mean squares, batch), and what they estimate.

    The subjects' comes first and, in a two-way model, the raters' second. ``weights @ squares``
    estimates the four variances without bias. ``variances`` is that or, from REML, the nearest
    that is not negative. ``least`` is the least ICC that the estimator can give, and
    ``among_raters`` is what the function of that name returns.
    """

    squares: Array
    df: Array
    weights: Array
    variances: Array
    least: float
    by_subject: BySubject
    among_raters: Array

    @cached_property
    def _inflations(self) -> tuple[Array, Array]:
        return self.by_subject.inflations()

    @property
    def inflation(self) -> Array:
        return self._inflations[0]

    @property
    def widening(self) -> Array:
        """What the robust interval divides the degrees of freedom by: ``inflation``, or more."""
        return self._inflations[1]

    def estimate(self, top: Array, bottom: Array) -> Array:
        return top @ self.variances / (bottom @ self.variances)

    def ratio(self, top: Array, bottom: Array, method: str) -> ratios.Ratio:
        """A ratio of sums of the variances, with the uncertainty that ``method`` gives it."""
        df = np.repeat(self.df[:, None], self.squares.shape[1], axis=1)
        scale = self.squares.max(0)
        squares, normal, raters = self.squares / scale, np.zeros_like(df), self.weights[1].any()
        if method in ("robust", "fixed"):
            own = np.arange(len(df)) != 1 if raters else slice(None)
            inflation = self.widening
            if method == "robust" and bottom[1]:  # the raters stand for others
                inflation = inflation + self.among_raters / (2 / self.df[0] + 2 / self.df[2])
            df[own] = np.maximum(df[own] / inflation, np.minimum(df[own], 1))
        if method == "fixed" and raters:  # the raters' mean square is then non-central
            chance = self._by_chance(1) / scale
            normal[1], df[1] = 2 * chance * (chance + 2 * squares[1]) / df[1], _KNOWN
        return ratios.Ratio(top @ self.weights, bottom @ self.weights, squares, df, normal)

    def limits(self, top: Array, bottom: Array, tail: float, method: str) -> tuple[Array, Array]:
        """An interval that always holds the estimate."""
        x, estimate = self.ratio(top, bottom, method), self.estimate(top, bottom)
        if method == "f":
            low, high = ratios.f_limits(x, tail)
            low = np.maximum(low, 0) if self.least == 0 else low
        else:
            low, high = ratios.mls_limits(x, tail, self.least)
            low = np.maximum(low, self.least)
        return np.fmin(low, estimate), np.fmax(high, estimate)

    def _by_chance(self, part: int) -> Array:
        """What the subjects' or the raters' mean square would be if their variance were 0."""
        weights = self.weights[part, part + 1 :] / self.weights[part, part]
        return -weights @ self.squares[part + 1 :]

    @np.errstate(all="ignore")
    def shift_test(self) -> tuple[Array, Array, Array, Array]:
        """The F test that the raters' means are equal: F, its two df, and the p-value."""
        part = ratios.Ratio(
            self.weights[1, 1:],
            0 * self.weights[1, 1:],
            self.squares[1:] / self.squares.max(0),
            self.df[1:, None] + 0 * self.squares[1:],
            0 * self.squares[1:],
        )
        f, first, second = ratios.f_statistic(part, np.zeros(1))
        return f, first, second, special.fdtrc(first, second, f)


def spearman_brown(icc: Array, k: float) -> Array:
    """The ICC of a mean of ``k`` ratings. It falls to −∞ as the ICC falls to −1/(k − 1)."""
    return k * icc / np.maximum(1 + (k - 1) * icc, 0)


@np.errstate(all="ignore")
def complete(ratings: Array, *, one_way: bool = False) -> MeanSquares:
    """The analysis of variance of complete tables, of shape (batch, subjects, raters)."""
    _, n, k = ratings.shape
    work = ratings - ratings[:, :1, :1]  # so that a large offset costs no digits
    subjects = work @ np.full(k, 1 / k)
    work -= subjects[..., None]
    subjects -= subjects.mean(1, keepdims=True)
    between = k * subjects**2
    raters = np.zeros((len(work), k)) if one_way else np.full(n, 1 / n) @ work
    work -= raters[:, None]
    squares = work * work
    within = squares @ np.ones(k)
    sums = np.array([between.sum(1), n * (raters**2).sum(1), within.sum(1)])
    sums[sums < 1e-26 * sums.sum(0)] = 0  # rounding error alone
    by_subject = BySubject(between, within * (sums[2, :, None] > 0), np.full(n, k - 1.0))
    gain = np.zeros(len(work))
    if k > 2 and not one_way:  # each rating's influence on log F, as its rater is left out
        work *= (subjects * (2 / sums[0, :, None]))[..., None]
        squares -= (within / k)[..., None]
        squares *= (k - 1) / (k - 2) / sums[2, :, None, None]
        work -= squares
        totals = np.ones(n) @ work
        noise = (np.einsum("bij,bij->b", work, work) * n - (totals**2).sum(1)) / (n - 1)
        gain = among_raters(totals, noise) * (sums[[0, 2]] > 0).all(0)
    return from_sums(sums, n, k, by_subject, gain, one_way=one_way)


def from_sums(
    sums: Array, n: int, k: int, by_subject: BySubject, gain: Array, *, one_way: bool = False
) -> MeanSquares:
    """From the sums of squares of subjects, raters and residuals in a complete table."""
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
    estimate, low, high = (spearman_brown(x, k) for x in (fit.estimate(SUBJECT, total), *limits))
    f, first, second = ratios.f_statistic(fit.ratio(SUBJECT, total, "f"), np.zeros(1))
    sem = np.sqrt(ERROR[form] @ fit.variances / k)
    return TableICC(
        estimate, low, high, special.fdtrc(first, second, f), sem, crossed.shift_test()[3]
    )
