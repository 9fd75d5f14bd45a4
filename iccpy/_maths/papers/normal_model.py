"""The one-way normal model of one group: Wald's pivot, the likelihood and its information."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..summaries import Array, Measurements
from .estimators import centred_means


def _dot(x: Array, y: Array) -> Array:
    return np.einsum("ij,ij->j", x, y)


@dataclass(frozen=True, eq=False)
class NormalModel:
    """Clusters of one size enter alike, so the model keeps one tally for each size.

    The first four arrays have shape (sizes, batch): a size, the number of clusters of that size,
    and the sum and the sum of squares of their means.
    """

    sizes: Array
    count: Array
    sums: Array
    squares: Array
    within: Array
    reml: bool = False

    @classmethod
    def of(cls, x: Measurements, *, reml: bool = False) -> Self:
        means, (batch, k) = centred_means(x), x.sizes.shape
        sizes = x.sizes.astype(np.intp)
        distinct = np.flatnonzero(np.bincount(sizes.ravel()))
        if distinct.size >= k:
            return cls(x.sizes.T, np.ones((k, batch)), means.T, means.T**2, x.squares.sum(-1), reml)
        position = np.zeros(distinct[-1] + 1, np.intp)
        position[distinct] = np.arange(distinct.size)
        cell = (position[sizes] * batch + np.arange(batch)[:, None]).ravel()
        count, sums, squares = (
            np.bincount(cell, weights, distinct.size * batch).reshape(-1, batch)
            for weights in (None, means.ravel(), means.ravel() ** 2)
        )
        tallied = np.where(count > 0, distinct[:, None], 1.0)
        return cls(tallied, count.astype(float), sums, squares, x.squares.sum(-1), reml)

    @property
    def width(self) -> int:
        return len(self.sizes)

    @property
    def lower(self) -> Array:
        """The least ICC fitted: below 0 the likelihood can grow without bound."""
        return np.zeros_like(self.within)

    def _rows(self, rows: Array) -> tuple[Array, Array, Array, Array]:
        n, count, sums, squares = (
            x.take(rows, axis=1) for x in (self.sizes, self.count, self.sums, self.squares)
        )
        return n, count, sums, squares

    def f_ratio(self, rho: Array, rows: Array) -> Array:
        """Wald's (1940) pivot, which has an F distribution at the true ``rho``."""
        n, count, sums, squares = self._rows(rows)
        weight = n / (1 + (n - 1) * rho)
        between = _dot(weight, squares) - _dot(weight, sums) ** 2 / _dot(weight, count)
        k = count.sum(0)
        within = self.within[rows] / (_dot(n, count) - k)
        return (1 - rho) * np.maximum(between, 0) / (k - 1) / within

    def _fitted(self, rho: Array, rows: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The tallies' sizes, counts, weights and weighted spreads, and the residual in all."""
        n, count, sums, squares = self._rows(rows)
        weight = 1 / (1 / n + rho / (1 - rho))
        mean = _dot(weight, sums) / _dot(weight, count)
        spread = weight * (squares + mean * (mean * count - 2 * sums))
        return n, count, weight, spread, self.within[rows] + spread.sum(0)

    def value(self, rho: Array, rows: Array) -> Array:
        """The profile log-likelihood."""
        n, count, weight, _, residual = self._fitted(rho, rows)
        deviance = (_dot(n, count) - self.reml) * np.log(residual) + _dot(count, np.log(n / weight))
        return -(deviance + np.log(_dot(weight, count)) if self.reml else deviance) / 2

    def slope(self, rho: Array, rows: Array) -> Array:
        """The slope of that in -log(1 - rho)."""
        n, count, weight, spread, residual = self._fitted(rho, rows)
        weights = _dot(weight, count)
        slope = (_dot(n, count) - self.reml) * _dot(weight, spread) / residual - weights
        if self.reml:
            slope += _dot(weight**2, count) / weights
        return slope / 2 / (1 - rho)

    def total_variance(self, rho: Array) -> Array:
        """The fitted variance of one member."""
        n, count, _, _, residual = self._fitted(rho, np.arange(rho.size))
        return residual / (_dot(n, count) - self.reml) / (1 - rho)

    def information(self, rho: Array) -> Array:
        """The expected information on ``rho``, allowing for the unknown mean and variance."""
        weight = self.sizes / (1 + (self.sizes - 1) * rho)
        w1, w2, w3 = ((self.count * weight**power).sum(0) for power in (1, 2, 3))
        if self.reml:
            w1, w2 = w1 - w2 / w1, w2 - 2 * w3 / w1 + (w2 / w1) ** 2
        free = (self.sizes * self.count).sum(0) - self.reml
        return (w2 - w1**2 / free) / 2 / (1 - rho) ** 2

    def without(self, x: Measurements, rows: Array, clusters: Array) -> Self:
        """A batch whose j-th data set is ``rows[j]`` less its cluster ``clusters[j]``."""
        n, count, sums, squares = self._rows(rows)
        mean = centred_means(x)[rows, clusters]
        cell = ((n == x.sizes[rows, clusters]) & (count > 0)).argmax(0), np.arange(rows.size)
        count[cell] -= 1
        sums[cell] -= mean
        squares[cell] -= mean**2
        within = self.within[rows] - x.squares[rows, clusters]
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)

    def noise(self, rows: Array, rng: np.random.Generator) -> Self:
        """Data sets with the cluster sizes of ``rows``, as yet with means of variance 1."""
        n, count, _, _ = self._rows(rows)
        sums = np.sqrt(count) * rng.standard_normal(n.shape)
        about_mean = 2 * rng.standard_gamma(np.maximum(count - 1, 0) / 2)
        squares = about_mean + sums**2 / np.maximum(count, 1)
        within = 2 * rng.standard_gamma(((n - 1) * count).sum(0) / 2)
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)

    def with_icc(self, rho: Array, rows: Array) -> Self:
        """Turn some data sets of ``noise`` into draws from the model with ICC ``rho``."""
        n, count, sums, squares = self._rows(rows)
        variance = np.maximum(rho / (1 - rho) + 1 / n, 0)
        sums, squares, within = sums * np.sqrt(variance), squares * variance, self.within[rows]
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)
