"""The linear model with nested random intercepts, from each innermost cluster's cross-products.

``intercepts`` needs log|V| and [X y]′ V⁻¹ [X y]. For nested levels both are sums over the units,
taken from the innermost level outwards. A cluster of n rows has a mean m of precision w = n, in
units of the residual variance. At a level whose variance ratio is γ ::

    log|V|           gains  log(1 + γw)          for each unit
    the unit's weight is    u = w / (1 + γw)
    its parent has          w = Σ u,  and the mean  M = Σ u·m / Σ u
    [X y]′V⁻¹[X y]   gains  u (m − M)(m − M)′    for each unit

with M = 0 at the outermost level. The sum starts from the cross-products within the innermost
clusters. Every term is a square, so no digits are lost by subtraction.

References
----------
Searle, Casella and McCulloch (1992), chapters 3 and 6.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..solve import chunks
from ..summaries import Array
from . import intercepts, newton

_COLLINEAR = 1e-10  # the share of a column's squares below which nothing is taken to be left
_RIDGE = 1e-12  # the share of the squares that is added where a matrix could be singular
_CELLS = 200_000  # array elements in one step of a batched calculation
_SCANNED = 1_000  # columns times clusters, up to which a second peak is looked for
_REFITTED = 30_000  # clusters left out times innermost clusters, for which each refit is exact
_FEWEST_REFITTED = 10  # in a larger study, at least this many are candidates for an exact refit
_SHORT_STEP = 0.02  # in t: a Newton step this short is as good as a refit


@dataclass(frozen=True, eq=False)
class Tree:
    """Which cluster holds each row, and which unit holds each cluster.

    Attributes
    ----------
    codes : array, shape (rows,)
        Each row's innermost cluster. They are so numbered that those of one unit are together.
    starts : tuple of arrays
        For each level but the innermost, outermost first: each unit's first in the level below.
    weights : array, shape (rows,), optional
        How many members each row stands for.
    """

    codes: Array
    starts: tuple[Array, ...] = ()
    weights: Array | None = None

    def total(self, values: Array) -> Array:
        """Add a value for each member over each innermost cluster."""
        return np.bincount(self.codes, values if self.weights is None else values * self.weights)

    @cached_property
    def members(self) -> list[Array]:
        """The size of every unit, for each level."""
        sizes = [np.bincount(self.codes, self.weights).astype(float)]
        for starts in reversed(self.starts):
            sizes.insert(0, np.add.reduceat(sizes[0], starts))
        return sizes

    @cached_property
    def children(self) -> list[Array]:
        """How many units of the level below each unit holds, for each level but the innermost."""
        pairs = zip(self.starts, self.members[1:], strict=True)
        return [np.diff(starts, append=len(below)) for starts, below in pairs]

    def within(self, values: Array) -> Array:
        """The squares about the innermost clusters' means, in each outermost unit."""
        about = values - (self.total(values) / self.members[-1]).take(self.codes)
        return self.outermost(self.total(about * about), len(self.starts))

    def outermost(self, values: Array, level: int) -> Array:
        """Add values for the units of a level, on the last axis, over each outermost unit."""
        for starts in reversed(self.starts[:level]):
            values = np.add.reduceat(values, starts, axis=-1)
        return values


@dataclass(frozen=True, eq=False)
class Nested:
    """A design for ``intercepts.fit``, with columns for the intercept, covariates and outcome.

    Attributes
    ----------
    means : array, shape (columns, clusters)
    within : array, shape (columns, columns)
        The cross-products about those means.
    """

    tree: Tree
    means: Array
    within: Array

    @classmethod
    def of(cls, tree: Tree, numbers: Sequence[Array], factors: Sequence[Array] = ()) -> Self:
        """Summarise the rows. The last of ``numbers`` is the outcome; all should be centred.

        The columns are 1, then an indicator for each code but 0 of each factor, then ``numbers``.
        The indicators are never formed: their cross-products are tables of counts.
        """
        sizes, weights = tree.members[-1], tree.weights
        means = np.array([tree.total(x) for x in numbers]) / sizes
        about = np.empty((len(numbers), len(tree.codes)))
        for x, mean, out in zip(numbers, means, about, strict=True):
            np.subtract(x, mean.take(tree.codes, out=out, mode="clip"), out=out)
        weighted = about if weights is None else about * weights
        within = weighted @ about.T
        if len(factors):

            def tally(a: Array, b: Array) -> Array:
                """The table of counts of two factors, without the first's code 0."""
                rows, width = a.max() + 1, b.max() + 1
                return np.bincount(a * width + b, weights, rows * width).reshape(rows, width)[1:]

            counts = np.vstack([tally(a, tree.codes) for a in factors])
            pairs = np.block([[tally(a, b)[:, 1:] for b in factors] for a in factors])
            cross = np.array(
                [np.concatenate([np.bincount(a, x)[1:] for a in factors]) for x in weighted]
            )
            within = np.block([[pairs - counts / sizes @ counts.T, cross.T], [cross, within]])
            means = np.vstack([counts / sizes, means])
        return cls(tree, np.vstack([np.ones_like(sizes), means]), np.pad(within, (1, 0)))

    def select(self, columns: Any) -> Self:
        """The design with only some of its columns."""
        return replace(
            self, means=self.means[columns], within=self.within[np.ix_(columns, columns)]
        )

    @property
    def n_rows(self) -> float:
        return float(self.tree.members[0].sum())

    @property
    def sizes(self) -> Array:
        return np.array([self.n_rows / len(units) for units in self.tree.members])

    @cached_property
    def strata(self) -> list[Array]:
        """The cross-products between the units of each level within the next, and within clusters.

        They add up to the plain cross-products, as in an analysis of variance.
        """
        parts = self._outwards(np.zeros((1, len(self.sizes))))
        between = [(gaps * u[:, None] @ gaps.mT)[0] for _, _, u, gaps in parts]
        return [*reversed(between), self.within]

    def independent(self) -> Array:
        """Which of the intercept and the covariates' columns are not sums of earlier ones.

        Gaussian elimination leaves on the diagonal what the earlier columns do not explain.
        """
        left = np.sum(self.strata, axis=0)[:-1, :-1]
        floor, kept = _COLLINEAR * np.diag(left), np.zeros(len(left), bool)
        for j in range(len(left)):
            if left[j, j] > floor[j]:
                kept[j], left = True, left - np.outer(left[j], left[j]) / left[j, j]
        return kept

    def degrees_of_freedom(self) -> Array:
        """What the covariates leave for each level's variance, and last for the residual's.

        A level has as many as it has units more than the level above, less one for each
        combination of the columns that varies between its units but not within them.
        """
        inner = np.cumsum(self.strata[::-1], axis=0)[::-1, :-1, :-1]
        white = np.linalg.inv(np.linalg.cholesky(inner[0]))
        varying = (np.linalg.eigvalsh(white @ inner @ white.T) > _COLLINEAR).sum(1)
        counts = np.array([0, *map(len, self.tree.members), self.n_rows])
        return np.diff(counts) + np.diff(varying, append=0)

    def unexplained(self) -> tuple[float, float]:
        """The shares of the outcome's squares left by the covariates, and by the clusters too."""
        total = np.sum(self.strata, axis=0)
        both = (total, self.within + _RIDGE * total)
        first, second = (x[-1] @ _contrast(x) / total[-1, -1] for x in both)
        return float(first), float(second)

    def squares(self, ratios: Array) -> list[Array]:
        """Each unit's weighted squared distance from its parent, or 0; innermost level first."""
        return [(u * gaps[:, -1] ** 2)[0] for _, _, u, gaps in self._outwards(ratios[None])]

    def guess(self) -> Array:
        """Ratios to start from: (MS_level − MS_below) / (size · MS_within), as if balanced."""
        counts = np.array([1, *map(len, self.tree.members), self.n_rows])
        contrast = _contrast(self.within + 1e-4 * np.sum(self.strata, axis=0))
        squares = np.array([contrast @ x @ contrast for x in self.strata]) / np.diff(counts)
        return np.maximum(
            -np.diff(squares) / self.sizes / max(squares[-1], 1e-9 * squares.max()), 0
        )

    def _outwards(self, ratios: Array) -> Iterator[tuple[int, Array, Array, Array]]:
        """Each level, innermost first, with its units' log(1 + γw), u and m − M.

        The first axis of each array runs over the sets of ``ratios``.
        """
        tree, w, m = self.tree, self.tree.members[-1][None], self.means[None]
        for level in reversed(range(ratios.shape[1])):
            growth = 1 + ratios[:, level, None] * w
            u, deviations = w / growth, m
            if level:
                starts = tree.starts[level - 1]
                w = np.add.reduceat(u, starts, axis=-1)
                m = np.add.reduceat(m * u[:, None], starts, axis=-1) / w[:, None]
                deviations = deviations - m.repeat(tree.children[level - 1], axis=-1)
            yield level, np.log(growth), u, deviations

    @cached_property
    def _by_size(self) -> tuple[Array, Array, Array] | None:
        """With one level, clusters of one size share a weight, so their products can be added."""
        sizes, counts = np.unique(self.tree.members[0], return_counts=True)
        if self.tree.starts or len(sizes) * len(self.means) > counts.sum():
            return None
        ordered = self.means[:, np.argsort(self.tree.members[0])]
        return (
            sizes,
            counts,
            np.array([x @ x.T for x in np.split(ordered, counts.cumsum()[:-1], 1)]),
        )

    def products(self, ratios: Array) -> tuple[Array, Array]:
        """log|V| and [X y]′ V⁻¹ [X y], at each row of ``ratios``."""
        if self._by_size:
            sizes, counts, squares = self._by_size
            growth = 1 + ratios * sizes
            return np.log(growth) @ counts, self.within + np.tensordot(sizes / growth, squares, 1)
        log_det, products = np.zeros(len(ratios)), np.tile(self.within, (len(ratios), 1, 1))
        for piece in chunks(len(ratios), self.means.size, _CELLS):
            for _, logs, weights, deviations in self._outwards(ratios[piece]):
                log_det[piece] += logs.sum(1)
                products[piece] += deviations * weights[:, None] @ deviations.mT
        return log_det, products


def shares(ratios: Array) -> Array:
    """Each level's ICC, (γ_1 + … + γ_level) / (1 + Σ γ), from the ratios on the last axis."""
    return ratios.cumsum(-1) / (1 + ratios.sum(-1, keepdims=True))


def _contrast(products: Array) -> Array:
    """The combination of the columns that is the outcome less its regression on the others."""
    return np.append(-np.linalg.solve(products[:-1, :-1], products[:-1, -1]), 1)


class NestedFit(intercepts.LinearFit):
    """The maximum, found with the columns made orthogonal, so that the deviance has its digits.

    That adds a constant to the restricted ``deviance``, and changes nothing else.

    Attributes
    ----------
    standard_errors : array, shape (p,)
        Those of the coefficients.
    """

    def __init__(self, design: Nested, reml: bool) -> None:
        guess = design.guess()
        products = design.products(guess[None])[1][0]
        white = np.pad(np.linalg.inv(np.linalg.cholesky(products[:-1, :-1])), (0, 1))
        white[-1] = _contrast(products)
        within = white @ design.within @ white.T
        # An outcome that is constant within clusters gets an ICC of 1, and not an overflow.
        within[-1, -1] = max(within[-1, -1], _RIDGE * np.sum(design.strata, axis=0)[-1, -1])
        orthogonal = replace(design, means=white @ design.means, within=within)
        super().__init__(orthogonal, reml, guess, scan=design.means.size <= _SCANNED)
        products = design.products(self.ratios[None])[1][0]
        self.coefficients = -_contrast(products)[:-1]
        inverse = np.linalg.inv(products[:-1, :-1])
        self.standard_errors = np.sqrt(np.abs(np.diag(inverse)) * self.variances[-1])


@np.errstate(all="ignore")
def without_each(tree: Tree, residuals: Array, reml: bool, start: Array) -> Array:
    """The ratios with each outermost unit left out in turn: shape (units, levels).

    ``residuals`` is the outcome less the covariates' fitted part, whose slopes stay as they are:
    to first order their error does not reach the variances. Every refit is exact in a small study.
    In a large one, those that one step of Newton's method moves furthest are. The ratios are NaN
    where the other units have no variation within clusters.
    """
    design = Nested.of(tree, [residuals])
    q, k, scale = len(start), len(tree.members[0]), np.sqrt(design.sizes)
    within = tree.within(residuals)

    def to_ratios(places: Array) -> Array:
        return (np.sinh(places) / scale) ** 2

    def deviances(places: Array, left: Array | None) -> Array:
        """Without unit ``left[i]`` at ``places[i]``; or without every unit in turn, at each."""
        pieces = []
        for piece in chunks(len(places), design.means.size, _CELLS):
            log_det, yy = np.zeros(k), within
            for level, logs, u, deviations in design._outwards(to_ratios(places[piece])):
                log_det = log_det + tree.outermost(logs, level)
                yy = yy + tree.outermost(u * deviations[:, 1] ** 2, level)
            # Every term of the likelihood is a sum over the outermost units, so subtract each.
            xx, xy = u, u * deviations[:, 1]
            terms = np.array([np.broadcast_to(tree.members[0], u.shape), log_det, xx, xy, xy, yy])
            rest = terms.sum(-1, keepdims=True) - terms
            if left is not None:
                rest = rest[:, np.arange(len(u)), left[piece]]
            products = np.moveaxis(rest[2:], 0, -1).reshape(*rest.shape[1:], 2, 2)
            pieces.append(intercepts.criterion(rest[0], rest[1], products, reml))
        return np.concatenate(pieces)

    def expand(places: Array, left: Array) -> newton.Expansion:
        points = places[:, None] + newton.stencil(q)
        values = deviances(points.reshape(-1, q), left.repeat(points.shape[1]))
        return newton.differences(values.reshape(len(places), -1), q)

    centre = intercepts.fit(design, reml, start).place
    _, gradients, hessians = newton.differences(deviances(centre + newton.stencil(q), None).T, q)
    steps = newton.newton_step(gradients, hessians)
    places, lengths = centre + steps, np.abs(steps).max(1)
    chosen = np.argsort(-lengths)[: max(_REFITTED // design.means.shape[1], _FEWEST_REFITTED)]
    if len(chosen) < k:
        chosen = chosen[lengths[chosen] > _SHORT_STEP]
    if len(chosen):
        first = np.maximum(np.abs(places[chosen]), 0.2)  # away from 0, where every slope is 0
        places[chosen] = newton.minimise(lambda x, i: expand(x, chosen[i]), first, 1e-5)[0]
    places[within.sum() - within <= _RIDGE * within.sum()] = np.nan
    return to_ratios(np.minimum(np.abs(places), intercepts.LARGEST))
