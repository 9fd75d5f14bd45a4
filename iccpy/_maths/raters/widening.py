"""Jackknives that say how much less certain an ICC is than the normal model claims.

An ICC is a function of F, the subjects' mean square over the error's. If the jackknife finds the
variance of log F to be w times its value for normal ratings, the robust intervals divide the
degrees of freedom by w. The method is ours; see ``docs/specification/raters.md``.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..robust.fisher_jackknife import covariance_guard
from ..summaries import Array

# The largest share of a sum of squares that leaving one subject out may remove. It keeps the
# logarithm finite when one subject holds the whole sum.
_MOST_OF_ONE = 0.95
# Fewer subjects than this cannot show whether their spreads rise with their means.
_FEWEST_FOR_COVARIANCE = 10


class BySubject(NamedTuple):
    """What each subject adds to the analysis of variance.

    Attributes
    ----------
    between, within : array, shape (batch, subjects)
        Its terms B_i and W_i of the sums of squares between and within subjects.
    df : array, shape (subjects,)
        Its degrees of freedom d_i within: one less than its number of ratings.
    signs : array, shape (batch, subjects)
        Whether its mean is above the overall mean (1) or below it (−1). Only ``units`` needs this.
    """

    between: Array
    within: Array
    df: Array
    signs: Array | float = 1.0

    def inflations(self) -> tuple[Array, Array]:
        """The jackknife variance of log F over its variance for normal ratings, but at least 1.

        Leaving out subject i of n changes the logs of the two mean squares by ::

            log(1 − n/(n − 1) · B_i / Σ B)  + a constant
            log(1 − n/(n − 1) · W_i / Σ W)  − log(1 − d_i / Σ d)

        For normal ratings, the log of a mean square on ν degrees of freedom has variance ψ′(ν/2).

        The second value returned is the one that intervals use. On a skewed scale, a subject with
        an extreme mean also has a wide spread. It raises both mean squares, so F hardly changes
        when it is left out, and the jackknife underestimates the variance. So the second value
        does not rely on all of the covariance of the two mean squares.
        """
        n, df_within = self.df.size, self.df.sum()

        def log_of_rest(share: Array) -> Array:
            return np.log1p(-np.minimum(share, _MOST_OF_ONE))

        def change(squares: Array) -> Array:
            return log_of_rest(squares * (n / (n - 1) / squares.sum(-1, keepdims=True)))

        in_within = change(self.within) - log_of_rest(self.df / df_within)
        in_log_f = change(self.between) - in_within
        in_log_f -= in_log_f.mean(-1, keepdims=True)
        jackknife = (n - 1) * np.vecdot(in_log_f, in_log_f) / n
        doubtful = 0 * jackknife
        if n >= _FEWEST_FOR_COVARIANCE:
            doubtful = 2 * (n - 1) * covariance_guard(in_log_f, in_within)
        normal = special.polygamma(1, np.array([n, df_within]) * (n - 1) / n / 2).sum()
        return np.fmax(jackknife / normal, 1), np.fmax((jackknife + doubtful) / normal, 1)

    def error_inflation(self, units: Array | None = None) -> Array:
        """The variance of the error's mean square over its variance for normal ratings, or 1.

        With D = Σ d_i, the relative variance of Σ W_i is 2/D for normal ratings. From n subjects
        it is estimated as n/(n − 1) · Σ (W_i / Σ W − d_i / D)². Given each subject's independent
        unit, the terms are first added over each unit, and n counts the units.
        """
        excess = self.within / self.within.sum(-1, keepdims=True) - self.df / self.df.sum()
        excess = excess if units is None else _unit_totals(excess, units)
        n = excess.shape[-1]
        relative_variance = np.vecdot(excess, excess) * n / (n - 1)
        return np.fmax(relative_variance / (2 / self.df.sum()), 1)

    def split(self, units: Array) -> tuple[Array, Array]:
        """The subjects' mean square, split into its parts between independent units and within.

        Let n subjects lie in u units, m_j in each, and let q be the units' share of Σ B. As
        multiples of the subjects' mean square, the mean squares between and within the units are
        q(n − 1)/(u − 1) and (1 − q)(n − 1)/(n − u). What the subjects' mean square would expect if
        each subject had a unit of its own is then estimated without bias by ::

            MS_between / m₀ + MS_within · (1 − 1/m₀),    m₀ = (n − Σ m_j² / n) / (u − 1)

        Returns those two terms, shape (2, batch), and their degrees of freedom as shares of n − 1.
        The first has u − 1 if the units are of one size, and otherwise Satterthwaite's fewer.
        """
        m, n = np.bincount(units), units.size
        totals = _unit_totals(self.signs * np.sqrt(self.between), units)
        q = np.nan_to_num((totals**2 / m).sum(-1) / self.between.sum(-1))
        df = np.array([m.size - 1.0, n - m.size])
        m0 = (n - m @ m / n) / df[0]
        terms = np.array([q / m0 / df[0], (1 - q) * (1 - 1 / m0) / df[1]]) * (n - 1)
        df[0] = (m0 * df[0]) ** 2 / (m @ m - 2 * (m**3).sum() / n + (m @ m / n) ** 2)
        return terms, df / (n - 1)


def _unit_totals(values: Array, units: Array) -> Array:
    """Add values of shape (batch, subjects) over each independent unit."""
    return np.array([np.bincount(units, row) for row in values])


def among_raters(influences: Array, noise: Array) -> Array:
    """The variance that log F gains because some raters are more accurate than others.

    The two-way model leaves this out, and more subjects do not reduce it. With U_j the total
    influence of rater j on log F, it is the jackknife variance over the k raters, less the
    ``noise`` that the sampling of subjects puts into it::

        k/(k − 1) · max(Σ (U_j − Ū)² − noise, 0)
    """
    k = influences.shape[-1]
    return np.fmax(k * influences.var(-1) - noise, 0) * k / (k - 1)
