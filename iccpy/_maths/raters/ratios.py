"""Intervals and tests for sums of expected mean squares, and for a ratio of two such sums.

Write S_i for independent mean squares, with expectations θ_i and degrees of freedom ν_i. An error
variance is a sum Σ c_i θ_i. Every ICC of a rater study is a ratio ρ = Σ a_i θ_i / Σ b_i θ_i, and
equals r exactly when the sum with c_i = a_i − r·b_i is 0. So bounds on a sum serve for both.

The mean squares lie on the first axis, with the subjects' first, and the batch on the second.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..solve import crossing
from ..summaries import Array

# Below a confidence level of 50% the bound's weights can turn negative. There we take the margin at
# this tail, and shrink it in proportion to the normal quantile.
_LARGEST_TAIL = 0.25
_LARGEST_Z = 6.0  # so that the least p-value of the inverted interval is 1e-9


@dataclass(frozen=True)
class Ratio:
    """The ratio Σ a_i θ_i / Σ b_i θ_i, and the mean squares that estimate it.

    Attributes
    ----------
    top, bottom : array, shape (mean squares,)
        The multipliers a and b.
    squares, df : array, shape (mean squares, batch)
        S and ν. Each ν·S/θ is taken to be chi-squared on ν degrees of freedom.
    normal : array, shape (mean squares, batch)
        0, except for a mean square that is taken as normal instead. That one has its variance
        here, and a huge ``df``.
    """

    top: Array
    bottom: Array
    squares: Array
    df: Array
    normal: Array

    @property
    def estimate(self) -> Array:
        return self.top @ self.squares / (self.bottom @ self.squares)

    def coefficients(self, value: Array) -> Array:
        """c = a − r·b, for which Σ c_i θ_i is 0 if the ratio is r = ``value``."""
        return self.top[:, None] - value * self.bottom[:, None]

    def standard_error(self, value: Array) -> Array:
        """The delta method's standard error of the estimate, at the ratio r = ``value``.

        It is √(Σ c_i² var S_i) / Σ b_i S_i, with var S_i = 2 S_i² / ν_i.
        """
        variances = 2 * self.squares**2 / self.df + self.normal
        variance_of_sum = (self.coefficients(value) ** 2 * variances).sum(0)
        return np.sqrt(variance_of_sum) / (self.bottom @ self.squares)


def f_quantile(first_df: Array | float, second_df: Array | float, tail: Array | float) -> Array:
    """The value that an F variable exceeds with probability ``tail``."""
    return 1 / special.fdtri(second_df, first_df, tail)


def _lower_bound(ratio: Ratio, tail: float) -> Callable[[Array, Array], Array]:
    """The modified large-sample (MLS) lower bound on Σ c_i θ_i, as a function of c.

    With P_i the positive terms c_i S_i and N_j the sizes of the negative ones, the bound is ::

        Σ c_i S_i − √( Σ G_i² P_i² + Σ H_j² N_j² + Σ Σ G_ij P_i N_j )

        G_i  = 1 − ν_i / χ²(1 − tail; ν_i)
        H_j  = ν_j / χ²(tail; ν_j) − 1
        G_ij = [(F_ij − 1)² − G_i² F_ij² − H_j²] / F_ij,    F_ij = F(1 − tail; ν_i, ν_j)

    G and H make the bound exact for one mean square alone. G_ij makes it 0 exactly where the F
    test of two mean squares is just significant. A normal mean square adds z² c² var S under the
    root. The function returned takes c, and which studies of the batch its columns belong to.

    References
    ----------
    Graybill and Wang (1980), for positive terms; Ting, Burdick, Graybill, Jeyaratnam and Lu
    (1990), for either sign. We leave out the latter's optional products of two positive terms.
    """
    shrinkage = min(special.ndtri(tail) / special.ndtri(_LARGEST_TAIL), 1)
    tail, df = min(tail, _LARGEST_TAIL), ratio.df
    g = np.maximum(1 - df / special.chdtri(df, tail), 0)
    h = df / (2 * special.gammaincinv(df / 2, tail)) - 1
    i, j = np.nonzero(1 - np.eye(len(df)))
    f = f_quantile(df[i], df[j], tail)
    g_pairs = np.zeros((len(df), *df.shape))
    g_pairs[i, j] = ((f - 1) ** 2 - (g[i] * f) ** 2 - h[j] ** 2) / f
    normal = special.ndtri(tail) ** 2 * ratio.normal

    def bound(c: Array, rows: Array) -> Array:
        terms = c * ratio.squares[:, rows]
        positive, negative = np.maximum(terms, 0), np.maximum(-terms, 0)
        alone = (g[:, rows] * positive + h[:, rows] * negative) ** 2 + c**2 * normal[:, rows]
        in_pairs = positive * (g_pairs[..., rows] * negative).sum(1)
        margin = np.sqrt(np.maximum((alone + in_pairs).sum(0), 0))
        return terms.sum(0) - shrinkage * margin

    return bound


def mls_limits(ratio: Ratio, tail: float, least: float) -> tuple[Array, Array]:
    """The ratios r, from ``least`` to 1, at which the MLS bounds on Σ (a_i − r·b_i) θ_i enclose 0.

    References
    ----------
    Cappelleri and Ting (2003) use the MLS bounds in this way for ICC(2,1) in a complete table.
    They solve a quadratic; a search for the root serves any number of mean squares.
    """
    estimate, bound = ratio.estimate, _lower_bound(ratio, tail)

    def lower(value: Array, rows: Array) -> Array:
        return bound(ratio.coefficients(value), rows)

    def upper(value: Array, rows: Array) -> Array:
        return -bound(-ratio.coefficients(value), rows)

    low = crossing(lower, np.minimum(least, estimate), estimate)
    high = crossing(upper, estimate, np.ones_like(estimate))
    return low, high


def mls_top_limits(ratio: Ratio, tail: float) -> tuple[Array, Array]:
    """The MLS limits of the numerator alone, Σ a_i θ_i."""
    bound, rows = _lower_bound(ratio, tail), np.arange(ratio.df.shape[1])
    return bound(ratio.top[:, None], rows), -bound(-ratio.top[:, None], rows)


@np.errstate(all="ignore")
def inverted(limits: Callable[[float], tuple[Array, Array]], estimate: float, null: float) -> float:
    """The test that matches an interval: the z at whose tail one of ``limits`` reaches ``null``.

    It is positive if the estimate lies above ``null``. This is for one study, not a batch.
    """
    side = np.sign(estimate - null)

    def clearance(share: Array, _: Array) -> Array:
        """How far short of the null the nearer limit stops, at z = share · the largest z."""
        ends = [limits(special.ndtr(-_LARGEST_Z * each))[int(side < 0)][0] for each in share]
        return side * (np.array(ends) - null) - 1e-12  # a limit that is cut at the null reaches it

    return float(side * _LARGEST_Z * crossing(clearance, np.zeros(1), np.ones(1), 1e-9)[0])


def _satterthwaite(terms: Array, df: Array) -> Array:
    """The degrees of freedom of a sum of mean squares: (Σ c_i S_i)² / Σ (c_i² S_i² / ν_i).

    References
    ----------
    Satterthwaite (1941).
    """
    total = terms.sum(0)
    return np.where(total == 0, df[-1], total**2 / (terms**2 / df).sum(0))


def f_statistic(ratio: Ratio, value: Array) -> tuple[Array, Array, Array]:
    """The F test that the ratio is r = ``value``: F, and its two degrees of freedom.

    F = c_1 S_1 / |Σ_{i>1} c_i S_i| is the subjects' mean square over what the others predict for
    it. It is exact if only one other takes part, and otherwise has Satterthwaite's second df.

    References
    ----------
    McGraw and Wong (1996), Table 8.
    """
    terms = ratio.coefficients(value) * ratio.squares
    f = terms[0] / np.abs(terms[1:].sum(0))
    return f, ratio.df[0], _satterthwaite(terms[1:], ratio.df[1:])


def f_limits(ratio: Ratio, tail: float) -> tuple[Array, Array]:
    """The textbook interval: the estimate, with S_1 divided or multiplied by a quantile of F.

    The degrees of freedom are those of ``f_statistic`` at the estimate.

    References
    ----------
    Shrout and Fleiss (1979); McGraw and Wong (1996), Table 7.
    """
    _, first_df, second_df = f_statistic(ratio, ratio.estimate)

    def limit(factor: Array) -> Array:
        squares = np.vstack([ratio.squares[0] * factor, ratio.squares[1:]])
        return ratio.top @ squares / (ratio.bottom @ squares)

    low = limit(1 / f_quantile(first_df, second_df, tail))
    high = limit(f_quantile(second_df, first_df, tail))
    return low, high


def chi_squared_top_limits(ratio: Ratio, tail: float) -> tuple[Array, Array]:
    """The textbook limits of the numerator V = Σ a_i S_i: ν·V / χ², on Satterthwaite's ν.

    They are exact when V is a single mean square.
    """
    terms = ratio.top[:, None] * ratio.squares
    df = _satterthwaite(terms, ratio.df)
    low, high = (df * terms.sum(0) / special.chdtri(df, beyond) for beyond in (tail, 1 - tail))
    return low, high
