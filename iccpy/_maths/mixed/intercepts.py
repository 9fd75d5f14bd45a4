"""Random intercepts by maximum likelihood: the search, and the profile of a share of variance.

In the linear model y = Xβ + Σ Z_j u_j + e, write γ_j = ``ratios[j]`` for var(u_j) / var(e). The
rows' covariance matrix is var(e) times V = I + Σ γ_j Z_j Z_j′. Given the ratios, β and var(e) have
closed forms. So a design, nested or crossed, need only supply log|V| and [X y]′ V⁻¹ [X y].

The search runs over t = asinh √(size · γ), where size is the typical number of rows in a unit. The
deviance is smooth and even in t, so a variance of zero is an ordinary minimum and needs no
constraint. For large ratios, t is a logarithm. A vector of these coordinates is called a *place*.

References
----------
Patterson and Thompson (1971); Searle, Casella and McCulloch (1992), chapter 6.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np
import scipy  # which loads a submodule on first use
from numpy.typing import ArrayLike

from ..summaries import Array
from . import newton

LARGEST = 16.0  # of t: size · γ = 2e13, past which rounding hides the residual variance
_ZERO = 1e-3  # a t below this is a variance of 0
_FIRST = 0.3  # the least t to start from, since the slope at 0 is always 0
# In the deviance: for the estimate, and for a point of its profile.
_TOLERANCE, _PROFILE_TOLERANCE = 1e-7, 1e-4
# The grid that looks for a second peak reaches size · γ = 180,000, in about 150 points at most.
_SCAN_TO, _SCAN_POINTS, _SCAN_SIDE = 2.6, 150, 30
_RIVAL = 2.0  # a peak of the grid is climbed if its deviance is within this of the best

Function = Callable[[Array], Array]


class Design(Protocol):
    """The rows of a linear model, reduced to what its likelihood needs."""

    @property
    def n_rows(self) -> float: ...

    @property
    def sizes(self) -> Array:
        """The typical number of rows in a unit of each factor. It only scales the search."""

    def products(self, ratios: Array) -> tuple[Array, Array]:
        """log|V|, shape (m,), and [X y]′ V⁻¹ [X y], shape (m, p + 1, p + 1), at m points."""


def criterion(n_rows: ArrayLike, log_det: Array, products: Array, reml: bool) -> Array:
    """The deviance, −2 log-likelihood, with β and the residual variance at their best.

    For N rows and p columns of X, with Q = y′V⁻¹y − y′V⁻¹X (X′V⁻¹X)⁻¹ X′V⁻¹y, it is ::

        ML:    log|V| + ν (1 + log(2πQ/ν)),                    ν = N
        REML:  log|V| + ν (1 + log(2πQ/ν)) + log|X′V⁻¹X|,      ν = N − p
    """
    p = products.shape[-1] - 1
    df = np.asarray(n_rows) - p * reml
    xx, xy, yy = products[..., :p, :p], products[..., :p, p:], products[..., p, p]
    if p == 1:  # the same, but quicker
        fitted, log_det_xx = xy**2 / xx, np.log(xx[..., 0, 0])
    else:
        fitted, log_det_xx = xy.mT @ np.linalg.solve(xx, xy), np.linalg.slogdet(xx)[1]
    q = yy - fitted[..., 0, 0]
    return log_det + reml * log_det_xx + df * (1 + np.log(2 * np.pi * q / df))


def deviance(design: Design, ratios: Array, reml: bool) -> Array:
    """The criterion of a design at m sets of ratios, shape (m, q)."""
    return criterion(design.n_rows, *design.products(ratios), reml)


class Maximum(ABC):
    """The maximum of a likelihood whose parameters are q ratios of variances, and perhaps others.

    A *point* holds the ratios' signed square roots, and then the other parameters.

    Attributes
    ----------
    ratios : array, shape (q,)
        Exactly 0 on the boundary.
    deviance : float
    converged : bool
    place, point : array
        Where the maximum lies.
    n_cluster_covariates : int
        How many covariates of whole clusters the likelihood fails to allow for.
    """

    n_cluster_covariates = 0

    def __init__(self, sizes: Array, start: Array) -> None:
        self.sizes, self._q = sizes, len(sizes)
        place = np.array(start, dtype=float)
        place[: self._q] = np.clip(np.arcsinh(place[: self._q] * np.sqrt(sizes)), _FIRST, LARGEST)
        self._settle(*self.search(self.points, place, _TOLERANCE))

    @abstractmethod
    def _near(self, points: Array) -> Array:
        """The deviance at m points; or a function that matches it to second order at the first."""

    def adjustment(self, point: Array) -> float:
        """What to add to the deviance at a point, to allow for ``n_cluster_covariates``."""
        return 0.0

    def furthest(self, size: float, centre: float) -> float:
        """The value of log(1 + size · odds) past which an upper limit is given as 1."""
        return max(np.log1p(size * 1e6), centre + 8)

    def _settle(self, place: Array, value: float, converged: bool) -> None:
        t = np.abs(place[: self._q])
        place[: self._q] = np.where(t < _ZERO, 0, np.minimum(t, LARGEST))
        self.deviance, self.converged = value, converged and bool(t.max() < LARGEST)
        self.place, self.point = place, self.points(place[None])[0]
        self.ratios = self.point[: self._q] ** 2

    def points(self, places: Array) -> Array:
        """From places, of shape (..., d), to points."""
        t = np.clip(places[..., : self._q], -LARGEST - 1, LARGEST + 1)
        return np.concatenate([np.sinh(t) / np.sqrt(self.sizes), places[..., self._q :]], axis=-1)

    @np.errstate(all="ignore")
    def search(
        self, to_points: Function, start: Array, tolerance: float
    ) -> tuple[Array, float, bool]:
        """Minimise the deviance over the argument of ``to_points``, as ``newton.minimise`` does."""

        def expand(places: Array, _: Array) -> newton.Expansion:
            points = to_points(places[0] + newton.stencil(start.size))
            return newton.differences(self._near(points)[None], start.size)

        places, values, converged = newton.minimise(expand, start[None], tolerance)
        return places[0], float(values[0]), bool(converged[0])

    def share(self, part: ArrayLike, whole: ArrayLike) -> float:
        """One weighted sum of the variances over another. The residual's weight comes last."""
        variances = np.append(self.ratios, 1)
        return float(variances @ np.asarray(part) / (variances @ np.asarray(whole)))

    def profile_interval(
        self, part: ArrayLike, whole: ArrayLike, drop: float
    ) -> tuple[float, float]:
        """The shares on either side of the estimate at which the deviance has risen by ``drop``."""
        return Profile(self, part, whole).limits(drop)


class Profile:
    """The profile deviance of a share of the variance: the least deviance with that share fixed.

    The share is one weighted sum of the variances, ``part``, over another, ``whole``. Each weight
    in ``part`` is either 0 or the same as in ``whole``, and the residual's is 0. We work with
    z = log(1 + size · odds), in which the square root of the deviance's rise is nearly linear.

    With ``adjusted``, the fit's ``adjustment`` is added at each constrained maximum. The profile
    then has its minimum at a larger share.

    Attributes
    ----------
    estimate : float
        The share at which the profile is least.
    """

    _FIRST_STEP = 0.3  # in z, when looking for a limit
    _ADJUSTED_REACH = 3.0  # in z: the adjustment multiplies a variance by less than 20

    def __init__(
        self, fit: Maximum, part: ArrayLike, whole: ArrayLike, adjusted: bool = False
    ) -> None:
        self._fit, self._adjusted = fit, adjusted
        self._part = np.asarray(part, dtype=float)[:-1]
        self._rest = np.asarray(whole, dtype=float) - np.asarray(part)
        self._size = float(np.min(fit.sizes[self._part > 0]))
        # Scaling the part to given odds makes one coordinate redundant: hold its largest still.
        self._held = int(np.argmax(self._part * (fit.ratios + 1e-9)))
        self._starts = {0.0: np.delete(fit.place, self._held)}
        self._deviance = cache(self._least_deviance)
        self._centre, self._least = self._z(fit.share(part, whole)), fit.deviance
        if adjusted:
            bounds = self._centre, self._centre + self._ADJUSTED_REACH
            best = scipy.optimize.minimize_scalar(
                self._deviance, bounds=bounds, options={"xatol": 5e-3}
            )
            self._centre, self._least = best.x, best.fun
        self.estimate = self._share(self._centre)

    def _z(self, share: float) -> float:
        share = min(share, 1 - 1e-14)
        return float(np.log1p(self._size * share / (1 - share)))

    def _share(self, z: float) -> float:
        odds = np.expm1(z) / self._size
        return float(odds / (1 + odds))

    def _least_deviance(self, z: float) -> float:
        """The deviance, minimised over all else. The search starts from the nearest earlier one."""
        fit, q, odds = self._fit, len(self._part), np.expm1(z) / self._size

        def to_points(places: Array) -> Array:
            held = max(fit.place[self._held], 1)
            points = fit.points(np.insert(places, self._held, held, axis=1))
            ratios = points[:, :q] ** 2
            factor = odds * (ratios @ self._rest[:-1] + self._rest[-1]) / (ratios @ self._part)
            points[:, :q] *= np.where(self._part > 0, np.sqrt(factor)[:, None], 1)
            return points

        start = self._starts[min(self._starts, key=lambda known: abs(known - odds))]
        self._starts[odds], value, _ = fit.search(to_points, start, _PROFILE_TOLERANCE)
        if self._adjusted:
            value += fit.adjustment(to_points(self._starts[odds][None])[0])
        return value if np.isfinite(value) else np.inf

    def _rise(self, z: float) -> float:
        return 0 if z == self._centre else min(max(self._deviance(z) - self._least, 0), 1e12)

    def rise(self, share: float) -> float:
        """The likelihood-ratio statistic: how far the profile at ``share`` is above its least."""
        return self._rise(self._z(share))

    def limits(self, drop: float) -> tuple[float, float]:
        """The shares on either side of ``estimate`` at which the profile has risen by ``drop``."""
        centre = self._centre

        def excess(z: float) -> float:
            return float(np.sqrt(self._rise(z) / drop) - 1)

        def limit(edge: float) -> float:
            """Step towards ``edge`` until the limit is passed, and then solve for it."""
            inner = centre
            outer = centre + np.clip(edge - centre, -self._FIRST_STEP, self._FIRST_STEP)
            while (short := excess(outer)) < 0:
                if outer == edge:
                    return float(edge > 0)
                # Aim a tenth past where a straight line would cross, but at most 4 times as far.
                further = centre + (outer - centre) * min(1.1 / max(1 + short, 1e-9), 4)
                inner, outer = outer, min(further, edge) if edge else max(further, 0)
            return self._share(scipy.optimize.brentq(excess, inner, outer, xtol=1e-6))

        return limit(0.0), limit(self._fit.furthest(self._size, centre))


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
        xx, xy, yy = products[:-1, :-1], products[:-1, -1], products[-1, -1]
        self.coefficients = np.linalg.solve(xx, xy)
        residual = (yy - xy @ self.coefficients) / (design.n_rows - reml * len(xx))
        self.variances = np.append(self.ratios, 1) * residual

    def _near(self, points: Array) -> Array:
        return deviance(self._design, points**2, self._reml)

    @np.errstate(all="ignore")
    def _scan(self) -> None:
        """A small unbalanced study can have two peaks: climb any other that a grid shows."""
        side = min(round(_SCAN_POINTS ** (1 / self._q)), _SCAN_SIDE)
        coarse = np.linspace(0, _SCAN_TO, side) ** 2
        grid = np.stack(np.meshgrid(*(np.union1d(coarse, t) for t in self.place)), axis=-1)
        values = self._near(self.points(grid.reshape(-1, self._q))).reshape(grid.shape[:-1])
        peaks = values == scipy.ndimage.minimum_filter(values, 3)
        for place in grid[peaks & (values < self.deviance + _RIVAL) & (grid != self.place).any(-1)]:
            place, value, converged = self.search(self.points, place, _TOLERANCE)
            if value < self.deviance - 10 * _TOLERANCE:
                self._settle(place, value, converged)


def fit(design: Design, reml: bool = True, start: ArrayLike | None = None) -> LinearFit:
    """Maximise the likelihood, or the restricted likelihood, from a guess at the ratios."""
    ratios = np.full(len(design.sizes), 0.3) if start is None else np.maximum(start, 0)
    return LinearFit(design, reml, ratios)
