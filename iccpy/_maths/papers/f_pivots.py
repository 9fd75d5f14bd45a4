"""The F pivots of normal data, in one group or combined over several."""

from functools import cached_property

import numpy as np
from scipy import special

from .. import solve
from ..summaries import Array
from . import estimators
from .common_icc import OneWayFit
from .normal_model import NormalModel


def f_quantile(between: Array, within: Array, probability: float) -> Array:
    """The F quantile, computed once for each distinct pair of degrees of freedom."""
    distinct, back = np.unique(between + 1j * within, return_inverse=True)
    return special.fdtri(distinct.real, distinct.imag, probability)[back]


def _normal_score(f: Array, between: Array, within: Array) -> Array:
    """The normal deviate with the same tail as ``f``."""
    high = f > 1  # the smaller tail keeps its digits, and 1/F has the degrees swapped
    top, bottom = np.where(high, within, between), np.where(high, between, within)
    z = np.where(high, -1, 1) * special.ndtri(special.fdtr(top, bottom, np.where(high, 1 / f, f)))
    # Where the tail is too small to represent, Paulson's (1942) approximation stays finite.
    a, b, root = 2 / 9 / between, 2 / 9 / within, np.cbrt(np.minimum(f, 1e300))
    return np.where(np.isfinite(z), z, ((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2))


class Pivot:
    """Wald's exact pivot or, with ``approximate``, the usual F ratio scaled by n0."""

    def __init__(self, fit: OneWayFit, *, approximate: bool = False) -> None:
        self.fit, self.approximate = fit, approximate
        self.models = [NormalModel.of(x) for x in fit.groups]

    @cached_property
    def _at_zero(self) -> list[tuple[Array, Array]]:
        rows = np.arange(self.fit.batch)
        return [
            (model.f_ratio(0.0 * rows, rows), estimators.typical_size(x.sizes)[:, 0])
            for model, x in zip(self.models, self.fit.groups, strict=True)
        ]

    def ratios(self, rho: Array, rows: Array) -> Array:
        """Each group's F ratio at ``rho``."""
        if self.approximate:
            return np.array([f[rows] / (1 + n0[rows] * rho / (1 - rho)) for f, n0 in self._at_zero])
        return np.array([model.f_ratio(rho, rows) for model in self.models])

    def score(self, rho: Array, rows: Array) -> Array:
        """The groups' pivots as one standard normal deviate, by Stouffer's weighted sum.

        The weights depend on the design alone, so the sum is as exact as its terms.
        """
        between, within = (x[:, rows] for x in self.fit.degrees)
        usable = self.fit.usable[:, rows]
        weights = np.where(usable, between * within / (between + within), 0)
        terms = np.sqrt(weights) * _normal_score(self.ratios(rho, rows), between, within)
        return np.where(usable, terms, 0).sum(0) / np.sqrt(weights.sum(0))

    def interval(self, alpha: float) -> tuple[Array, Array]:
        """Both limits, found in one search over twice the batch."""
        batch, (between, within) = self.fit.batch, self.fit.degrees
        tails = (1 - alpha / 2, alpha / 2)
        if len(self.models) == 1:
            target = np.concatenate([f_quantile(between[0], within[0], tail) for tail in tails])

            def excess(rho: Array, rows: Array) -> Array:
                ratio = np.minimum(self.ratios(rho, rows % batch)[0], 1e300)
                return (ratio - target[rows]) / (ratio + target[rows])
        else:
            target = np.repeat(special.ndtri(tails), batch)

            def excess(rho: Array, rows: Array) -> Array:
                return self.score(rho, rows % batch) - target[rows]

        edge = np.tile(self.fit.edge, 2)
        start = edge * (1 - 1e-7)  # on the edge itself the largest cluster's weight is infinite
        limits = solve.crossing(excess, start, np.full(2 * batch, solve.TOP))
        limits = np.where(limits == start, edge, limits)
        return limits[:batch], limits[batch:]
