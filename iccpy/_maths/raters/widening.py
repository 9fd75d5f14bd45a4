"""Jackknives that say how much less certain an ICC is than the normal model claims.

An ICC is a function of F, the subjects' mean square over the error's. If the jackknife finds the
variance of log F to be w times its value for normal ratings, the robust intervals divide the
degrees of freedom by w. The method is ours; see ``docs/specification/raters.md``.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..robust.fisher_jackknife import _doubtful_covariance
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
    """

    between: Array
    within: Array
    df: Array

    def _by_unit(self, units: Array | None) -> tuple[Array, ...]:
        """B, W, d and the number of subjects m, added over each independent unit."""
        parts = (*self, np.ones(self.df.size))
        if units is None:
            return parts
        return tuple(
            np.apply_along_axis(lambda row: np.bincount(units, row), -1, part) for part in parts
        )

    def inflations(self, units: Array | None = None) -> tuple[Array, Array]:
        """The jackknife variance of log F over its variance for normal ratings, but at least 1.

        Of n subjects, leaving out a unit of m changes the log of each mean square by ::

            log(1 − n/(n − m) · its share of the squares) − log(1 − its share of the df)

        A unit is one subject, unless ``units`` gives each subject's. For normal ratings the log
        of a mean square on ν degrees of freedom has the variance ψ′(ν/2).

        The second value returned is the one that intervals use. On a skewed scale, a subject with
        an extreme mean also has a wide spread. It raises both mean squares, so F hardly changes
        when it is left out, and the jackknife underestimates the variance. So the second value
        does not rely on all of the covariance of the two mean squares.
        """
        n, df_within = self.df.size, self.df.sum()
        between, within, df, m = self._by_unit(units)

        def log_of_rest(share: Array) -> Array:
            return np.log1p(-np.minimum(share, _MOST_OF_ONE))

        def change(squares: Array, df_share: Array) -> Array:
            share = squares * (n / (n - m) / squares.sum(-1, keepdims=True))
            return log_of_rest(share) - log_of_rest(df_share)

        in_within = change(within, df / df_within)
        in_log_f = change(between, m / n) - in_within
        in_log_f -= in_log_f.mean(-1, keepdims=True)
        jackknife = (m.size - 1) * np.vecdot(in_log_f, in_log_f) / m.size
        doubtful = 0 * jackknife
        if m.size >= _FEWEST_FOR_COVARIANCE:
            doubtful = 2 * (m.size - 1) * _doubtful_covariance(in_log_f, in_within)
        normal = special.polygamma(1, np.array([n, df_within]) * (n - 1) / n / 2).sum()
        return np.fmax(jackknife / normal, 1), np.fmax((jackknife + doubtful) / normal, 1)

    def error_inflation(self, units: Array | None = None) -> Array:
        """The variance of the error's mean square over its variance for normal ratings, or 1.

        With D = Σ d_i, the relative variance of Σ W_i is 2/D for normal ratings. From u
        independent units it is estimated as u/(u − 1) · Σ (W_i / Σ W − d_i / D)².
        """
        _, within, df, _ = self._by_unit(units)
        excess = within / within.sum(-1, keepdims=True) - df / df.sum()
        relative_variance = np.vecdot(excess, excess) * df.size / (df.size - 1)
        return np.fmax(relative_variance / (2 / df.sum()), 1)


def among_raters(influences: Array, noise: Array) -> Array:
    """The variance that log F gains because some raters are more accurate than others.

    The two-way model leaves this out, and more subjects do not reduce it. With U_j the total
    influence of rater j on log F, it is the jackknife variance over the k raters, less the
    ``noise`` that the sampling of subjects puts into it::

        k/(k − 1) · max(Σ (U_j − Ū)² − noise, 0)
    """
    k = influences.shape[-1]
    return np.fmax(k * influences.var(-1) - noise, 0) * k / (k - 1)
