"""Random intercepts by maximum likelihood: the search, and the profile of a share of variance.

In the linear model y = Xb + Σ Z_j u_j + e, write ``ratios[j]`` for var(u_j) / var(e), so that the
rows' covariance is var(e) times V = I + Σ ratios[j] Z_j Z_j'. Given the ratios, b and var(e) have
closed forms. So a design, nested or crossed, need only supply log|V| and [X y]' V⁻¹ [X y].

The search runs over t = asinh √(size · ratio). The deviance is smooth and even in t, so a variance
of zero is an ordinary minimum and needs no constraint; and t is a logarithm for large ratios.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np
import scipy  # which loads a submodule on first use
from numpy.typing import ArrayLike

from ..summaries import Array

STEP = 1e-3  # of the central differences, in t
LARGEST = 16.0  # of t: size · ratio = 2e13, past which rounding hides the residual variance

_MOST_STEPS = 80

Function = Callable[[Array], Array]
Expansion = tuple[Array, Array, Array]  # values (B,), gradients (B, d) and Hessians (B, d, d)


class Design(Protocol):
    """The rows of a linear model, reduced to what its likelihood needs."""

    @property
    def n_rows(self) -> float: ...

    @property
    def sizes(self) -> Array:
        """The typical number of rows in a unit of each factor. It only scales the search."""

    def products(self, ratios: Array) -> tuple[Array, Array]:
        """log|V|, shape (m,), and [X y]' V⁻¹ [X y], shape (m, p + 1, p + 1), at m points."""


def criterion(n_rows: ArrayLike, log_det: Array, products: Array, reml: bool) -> Array:
    """−2 log-likelihood, with the coefficients and the residual variance at their best."""
    p = products.shape[-1] - 1
    free = np.asarray(n_rows) - p * reml
    information, cross = products[..., :p, :p], products[..., :p, p:]
    if p == 1:
        fitted, log_information = cross**2 / information, np.log(information[..., 0, 0])
    else:
        fitted = cross.mT @ np.linalg.solve(information, cross)
        log_information = np.linalg.slogdet(information)[1]
    squares = products[..., p, p] - fitted[..., 0, 0]
    return log_det + reml * log_information + free * (1 + np.log(2 * np.pi * squares / free))


def deviance(design: Design, ratios: Array, reml: bool) -> Array:
    """The criterion of a design at m sets of ratios, shape (m, q)."""
    return criterion(design.n_rows, *design.products(ratios), reml)


@cache
def stencil(d: int) -> Array:
    """The 1 + d + d² offsets at which ``differences`` needs a function of d arguments."""
    unit, (i, j) = np.eye(d), np.triu_indices(d, 1)
    forward = np.vstack([unit, unit[i] + unit[j]])
    return STEP * np.vstack([np.zeros(d), forward, -forward])


def differences(values: Array, d: int) -> Expansion:
    """Central differences, from the values (B, 1 + d + d²) on the stencil."""
    centre, (ahead, behind) = values[:, :1], np.split(values[:, 1:], 2, axis=1)
    bends = ((ahead - centre) + (behind - centre)) / STEP**2
    own, (i, j) = np.arange(d), np.nonzero(np.arange(d)[:, None] < np.arange(d))
    hessian = np.empty((len(values), d, d))
    hessian[:, own, own] = bends[:, :d]
    hessian[:, i, j] = hessian[:, j, i] = (bends[:, d:] - bends[:, i] - bends[:, j]) / 2
    return centre[:, 0], (ahead - behind)[:, :d] / (2 * STEP), hessian


def newton_step(gradient: Array, hessian: Array) -> Array:
    """Newton's step, turned downhill where the curvature is negative, and no longer than 2."""
    bends, axes = np.linalg.eigh(np.nan_to_num(hessian, posinf=0, neginf=0))
    slopes = (np.nan_to_num(gradient, posinf=0, neginf=0)[:, None] @ axes)[:, 0]
    along = -slopes / np.maximum(np.abs(bends), 1e-8)
    # t = 0 is level by symmetry even where it is a maximum: step off it.
    along = np.where(bends < -1e-3, np.copysign(np.maximum(np.abs(along), 0.3), along), along)
    step = (axes @ along[..., None])[..., 0]
    return step / np.maximum(np.abs(step).max(1, keepdims=True, initial=0) / 2, 1)


def minimise(
    expand: Callable[[Array, Array], Expansion], start: Array, tolerance: float = 1e-7
) -> tuple[Array, Array, Array]:
    """Damped Newton on a batch of problems: the places (B, d), the values, and which converged.

    ``expand(x, rows)`` gives the expansions of problems ``rows`` at the places ``x``. A search ends
    when its next step promises to gain less than ``tolerance``; that last step is taken on trust.
    """
    x, live = np.array(start, dtype=float), np.arange(len(start))
    value, gradient, hessian = expand(x, live)
    step, converged = newton_step(gradient, hessian), np.zeros(len(x), bool)
    for count in range(_MOST_STEPS):
        gain = -(gradient[live] * step[live]).sum(1) / 2
        done = (gain < tolerance) & (np.abs(step[live]).max(1, initial=0) < 0.29)
        level = (gain < tolerance / 100) & (count > 8)  # a slope that fades away towards infinity
        step[live[level & ~done]] = 0
        done |= level
        ended = live[done]
        x[ended] += step[ended]
        value[ended] -= gain[done]
        converged[ended] = True
        if not (live := live[~done & np.isfinite(gain)]).size:
            break
        found = expand(x[live] + step[live], live)
        better = (found[0] <= value[live]) & np.isfinite(found[2]).all((1, 2))
        moved = live[better]
        x[moved] += step[moved]
        value[moved], gradient[moved], hessian[moved] = (each[better] for each in found)
        step[live] /= 4
        step[moved] = newton_step(gradient[moved], hessian[moved])
    return x, value, converged


class Maximum(ABC):
    """The maximum of a likelihood whose parameters are q ratios of variances, and perhaps others.

    A point holds the ratios' signed square roots, and then the other parameters.

    Attributes
    ----------
    ratios : array, shape (q,)
        Exactly 0 on the boundary.
    deviance : float
    converged : bool
    """

    def __init__(self, sizes: Array, start: Array) -> None:
        self._scale, self._q = np.sqrt(sizes), len(sizes)
        place = np.array(start, dtype=float)
        place[: self._q] = np.clip(np.arcsinh(place[: self._q] * self._scale), 0.3, LARGEST)
        self._settle(*self._search(self.points, place, 1e-7))

    @abstractmethod
    def _near(self, points: Array) -> Array:
        """The deviance at m points; or a function that matches it to second order at the first."""

    def _settle(self, place: Array, value: float, converged: bool) -> None:
        t = np.abs(place[: self._q])
        place[: self._q] = np.where(t < 1e-3, 0, np.minimum(t, LARGEST))
        self.deviance, self.converged = value, converged and bool(t.max() < LARGEST)
        self.place, self.point = place, self.points(place[None])[0]
        self.ratios = self.point[: self._q] ** 2

    def points(self, places: Array) -> Array:
        """From the coordinates of the search, shape (..., d), to points."""
        t = np.clip(places[..., : self._q], -LARGEST - 1, LARGEST + 1)
        return np.concatenate([np.sinh(t) / self._scale, places[..., self._q :]], axis=-1)

    def _expand(self, to_points: Function, place: Array) -> Expansion:
        points = to_points(place + stencil(place.size))
        return differences(self._near(points)[None], place.size)

    @np.errstate(all="ignore")
    def _search(
        self, to_points: Function, start: Array, tolerance: float
    ) -> tuple[Array, float, bool]:
        found = minimise(lambda x, _: self._expand(to_points, x[0]), start[None], tolerance)
        return found[0][0], float(found[1][0]), bool(found[2][0])

    def share(self, part: ArrayLike, whole: ArrayLike) -> float:
        """One weighted sum of the variances over another. The residual's weight comes last."""
        variances = np.append(self.ratios, 1)
        return float(variances @ np.asarray(part) / (variances @ np.asarray(whole)))

    def _profiler(self, part: ArrayLike, whole: ArrayLike) -> Callable[[float], float]:
        """The rise in the deviance as a function of the odds, part / (whole − part)."""
        q, inside = self._q, np.asarray(part, dtype=float)[:-1]
        rest = np.asarray(whole, dtype=float) - np.asarray(part)
        # Scaling the part to the odds makes one coordinate redundant: hold its largest still.
        held = int(np.argmax(inside * (self.ratios + 1e-9)))
        first = self.place.copy()
        first[held] = max(first[held], 1)
        starts = {0.0: np.delete(first, held)}

        def rise(odds: float) -> float:
            def to_points(places: Array) -> Array:
                points = self.points(np.insert(places, held, first[held], axis=1))
                ratios = points[:, :q] ** 2
                factor = odds * (ratios @ rest[:-1] + rest[-1]) / (ratios @ inside)
                points[:, :q] *= np.where(inside > 0, np.sqrt(factor)[:, None], 1)
                return points

            start = starts[min(starts, key=lambda known: abs(known - odds))]
            starts[odds], value, _ = self._search(to_points, start, 1e-4)
            return max(value - self.deviance, 0) if np.isfinite(value) else np.inf

        return cache(rise)

    def profile_interval(
        self, part: ArrayLike, whole: ArrayLike, drop: float
    ) -> tuple[float, float]:
        """The shares on either side of the estimate at which the deviance has risen by ``drop``.

        Each weight in ``part`` is either 0 or the same as in ``whole``, and the residual's is 0.
        """
        rise, share = self._profiler(part, whole), min(self.share(part, whole), 1 - 1e-14)
        size = float(np.min(self._scale[np.asarray(part)[:-1] > 0]) ** 2)
        centre = float(np.log1p(size * share / (1 - share)))

        def excess(z: float) -> float:  # nearly linear in z = log(1 + size · odds)
            height = 0 if z == centre else min(rise(np.expm1(z) / size), 1e12)
            return float(np.sqrt(height / drop) - 1)

        def limit(edge: float) -> float:
            inner, outer = centre, centre + np.clip(edge - centre, -0.3, 0.3)
            while (short := excess(outer)) < 0:
                if outer == edge:
                    return float(edge > 0)
                further = centre + (outer - centre) * min(1.1 / max(1 + short, 1e-9), 4)
                inner, outer = outer, min(further, edge) if edge else max(further, 0)
            odds = np.expm1(scipy.optimize.brentq(excess, inner, outer, xtol=1e-6)) / size
            return float(odds / (1 + odds))

        return limit(0.0), limit(self._furthest(size, centre))

    def _furthest(self, size: float, centre: float) -> float:
        """The value of log(1 + size · odds) past which an upper limit is given as 1."""
        return max(np.log1p(size * 1e6), centre + 8)


class LinearFit(Maximum):
    """A linear model at its maximum.

    Attributes
    ----------
    variances : array, shape (q + 1,)
        Those of the factors, and last the residual's.
    coefficients : array, shape (p,)
    """

    def __init__(self, design: Design, reml: bool, start: Array, scan: bool = False) -> None:
        self._design, self._reml = design, reml
        super().__init__(np.asarray(design.sizes, float), np.sqrt(start))
        if scan:
            self._scan()
        products = design.products(self.ratios[None])[1][0]
        free = design.n_rows - reml * (len(products) - 1)
        self.coefficients = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        squares = products[-1, -1] - products[-1, :-1] @ self.coefficients
        self.variances = np.append(self.ratios, 1) * squares / free

    def _near(self, points: Array) -> Array:
        return deviance(self._design, points**2, self._reml)

    @np.errstate(all="ignore")
    def _scan(self) -> None:
        """A small unbalanced study can have two peaks: climb any other that a grid shows."""
        coarse = np.linspace(0, 2.6, min(round(150 ** (1 / self._q)), 30)) ** 2
        grid = np.stack(np.meshgrid(*(np.union1d(coarse, t) for t in self.place)), axis=-1)
        values = self._near(self.points(grid.reshape(-1, self._q))).reshape(grid.shape[:-1])
        peaks = (values == scipy.ndimage.minimum_filter(values, 3)) & (values < self.deviance + 2)
        for place in grid[peaks & (grid != self.place).any(-1)]:
            if (found := self._search(self.points, place, 1e-7))[1] < self.deviance - 1e-6:
                self._settle(*found)


def fit(design: Design, reml: bool = True, start: ArrayLike | None = None) -> LinearFit:
    """Maximise the likelihood, or the restricted likelihood, from a guess at the ratios."""
    ratios = np.full(len(design.sizes), 0.3) if start is None else np.maximum(start, 0)
    return LinearFit(design, reml, ratios)
