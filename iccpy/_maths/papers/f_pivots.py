"""The exact and the approximate F intervals for normal data, in one group or several.

A pivot is a function of the data and of ρ whose distribution at the true ρ is known. The interval
holds every ρ at which the pivot lies between that distribution's α/2 and 1 − α/2 quantiles. These
intervals are not in the five papers: they are the standard against which the lessons judge them.
"""

from functools import cached_property

import numpy as np
from scipy import special

from .. import solve
from ..summaries import Array
from .common_icc import OneWayFit
from .normal_model import NormalModel
from .sizes import typical_size

_LARGEST_F = 1e300  # replaces the infinite F of data with no variation within clusters
_OFF_EDGE = 1 - 1e-7  # at the least possible ICC itself, the largest cluster's weight is infinite


def _f_quantile(df_between: Array, df_within: Array, probability: float) -> Array:
    """The F quantile, computed once for each distinct pair of degrees of freedom."""
    # Each pair is packed into one complex number, so that np.unique can compare pairs.
    pairs, pair_index = np.unique(df_between + 1j * df_within, return_inverse=True)
    return special.fdtri(pairs.real, pairs.imag, probability)[pair_index]


def _normal_score(F: Array, df_between: Array, df_within: Array) -> Array:
    """The standard normal value with the same tail probability as ``F``."""
    # A probability near 1 loses precision, so for F > 1 we use the upper tail. That is the lower
    # tail of 1/F, with the degrees of freedom swapped.
    high = F > 1
    df_numerator = np.where(high, df_within, df_between)
    df_denominator = np.where(high, df_between, df_within)
    tail = special.fdtr(df_numerator, df_denominator, np.where(high, 1 / F, F))
    z = np.where(high, -1, 1) * special.ndtri(tail)
    # Where the tail is too small to represent, Paulson's (1942) approximation stays finite.
    a, b, cube_root = 2 / 9 / df_between, 2 / 9 / df_within, np.cbrt(np.minimum(F, _LARGEST_F))
    paulson = ((1 - b) * cube_root - (1 - a)) / np.sqrt(a + b * cube_root**2)
    return np.where(np.isfinite(z), z, paulson)


class Pivot:
    """Wald's exact pivot (``NormalModel.f_ratio``) or, with ``approximate``, the textbook one:

        F(ρ) = (MSB / MSW) / (1 + n0 θ)

    The two are the same when the sizes are equal. Both fall as ρ rises.
    """

    def __init__(self, fit: OneWayFit, *, approximate: bool = False) -> None:
        self.fit, self.approximate = fit, approximate
        self.models = [NormalModel.of(summary) for summary in fit.groups]

    @cached_property
    def _anova(self) -> list[tuple[Array, Array]]:
        """Each group's MSB / MSW, which is the exact pivot at 0, and its n0."""
        rows = np.arange(self.fit.batch)
        return [
            (model.f_ratio(np.zeros(rows.size), rows), typical_size(summary.sizes)[:, 0])
            for model, summary in zip(self.models, self.fit.groups, strict=True)
        ]

    def ratios(self, rho: Array, rows: Array) -> Array:
        """Each group's F(ρ), with the shape (groups, rows)."""
        if self.approximate:
            theta = rho / (1 - rho)
            return np.array([F[rows] / (1 + n0[rows] * theta) for F, n0 in self._anova])
        return np.array([model.f_ratio(rho, rows) for model in self.models])

    def score(self, rho: Array, rows: Array) -> Array:
        """The groups' pivots as one standard normal pivot, by Stouffer's weighted sum.

            Z = Σ √w_g z_g / √(Σ w_g),   with w_g = (k − 1)(N − k) / (N − 1)

        Here z_g is the standard normal value with the same tail probability as group g's F(ρ). The
        weights depend only on the sizes, so Z is exactly standard normal if every z_g is.
        """
        df_between, df_within = (df[:, rows] for df in self.fit.degrees)
        usable = self.fit.usable[:, rows]
        w = np.where(usable, df_between * df_within / (df_between + df_within), 0)
        z = _normal_score(self.ratios(rho, rows), df_between, df_within)
        return np.where(usable, np.sqrt(w) * z, 0).sum(0) / np.sqrt(w.sum(0))

    def interval(self, alpha: float) -> tuple[Array, Array]:
        """The ICCs at which the pivot equals its 1 − α/2 and its α/2 quantile.

        One search solves 2 × batch equations: those for the lower limits, then those for the upper.
        So ``rows % batch`` is an equation's data set. Each limit is a root of ``excess``, which is
        positive where the pivot exceeds its target quantile.
        """
        batch, (df_between, df_within) = self.fit.batch, self.fit.degrees
        probabilities = (1 - alpha / 2, alpha / 2)
        if len(self.models) == 1:
            target = np.concatenate(
                [_f_quantile(df_between[0], df_within[0], p) for p in probabilities]
            )

            def excess(rho: Array, rows: Array) -> Array:
                F = np.minimum(self.ratios(rho, rows % batch)[0], _LARGEST_F)
                return (F - target[rows]) / (F + target[rows])  # bounded, which speeds the search
        else:
            target = np.repeat(special.ndtri(probabilities), batch)

            def excess(rho: Array, rows: Array) -> Array:
                return self.score(rho, rows % batch) - target[rows]

        edge = np.tile(self.fit.edge, 2)
        start = edge * _OFF_EDGE
        limits = solve.crossing(excess, start, np.full(2 * batch, solve.TOP))
        limits = np.where(limits == start, edge, limits)
        return limits[:batch], limits[batch:]
