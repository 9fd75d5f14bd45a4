"""The one-way normal model of one group: Wald's pivot, the likelihood and its information.

A member's outcome is y_ij = μ + b_i + e_ij, with independent normal b_i and e_ij. So cluster i's
mean has the variance σ_w² / w_i, where

    w_i = 1 / (1/n_i + θ),   θ = ρ / (1 − ρ)

and SSW / σ_w² is an independent chi-squared variable with N − k degrees of freedom. Everything here
follows from those two facts. REML is restricted maximum likelihood, and ℓ is a log-likelihood.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..summaries import Array, Measurements
from .estimators import centred_means


def _sum(first: Array, second: Array) -> Array:
    """Σ first · second over the first axis, which has an entry for each cluster size."""
    return np.einsum("ij,ij->j", first, second)


@dataclass(frozen=True, eq=False)
class NormalModel:
    """A batch of data sets, reduced to what the model needs.

    Clusters of the same size have the same weight w_i. So for each size the model keeps only a
    *tally*: the number of such clusters, and two sums over them.

    Attributes
    ----------
    sizes, count, sums, squares : array, shape (sizes, batch)
        A size n, the number of clusters of that size, and Σ ȳ_i and Σ ȳ_i² over their means.
        (A summary's ``squares`` are different: they are sums of squares within clusters.)
    within : array, shape (batch,)
        SSW.
    reml : bool
        Whether the likelihood is the restricted one, which allows for the estimation of μ.

    References
    ----------
    Kaart (2005), equations (1) to (3): the one-way normal model.
        Lesson 3, "The model and the estimate".
    Bhandary and Fujiwara (2009), equations (2.1) and (2.2): the normal model, reduced to
        the means and the sums of squares within clusters.
        Lesson 1, "Making siblings independent".
    """

    sizes: Array
    count: Array
    sums: Array
    squares: Array
    within: Array
    reml: bool = False

    @classmethod
    def of(cls, summary: Measurements, *, reml: bool = False) -> Self:
        """Tally the clusters of each data set by size."""
        means, SSW = centred_means(summary), summary.squares.sum(-1)
        batch, k = summary.sizes.shape
        sizes = summary.sizes.astype(np.intp)
        distinct = np.flatnonzero(np.bincount(sizes.ravel()))
        if distinct.size >= k:  # tallies would save nothing, so keep one for each cluster
            return cls(summary.sizes.T, np.ones((k, batch)), means.T, means.T**2, SSW, reml)
        position = np.zeros(distinct[-1] + 1, np.intp)
        position[distinct] = np.arange(distinct.size)
        cell = (position[sizes] * batch + np.arange(batch)[:, None]).ravel()
        count, sums, squares = (
            np.bincount(cell, weights, distinct.size * batch).reshape(-1, batch)
            for weights in (None, means.ravel(), means.ravel() ** 2)
        )
        n = np.where(count > 0, distinct[:, None], 1.0)
        return cls(n, count.astype(float), sums, squares, SSW, reml)

    @property
    def width(self) -> int:
        """The number of terms in a data set's likelihood."""
        return len(self.sizes)

    @property
    def lower(self) -> Array:
        """The least ICC fitted: below 0 the likelihood can grow without bound."""
        return np.zeros_like(self.within)

    def _rows(self, rows: Array) -> tuple[Array, ...]:
        tallies = self.sizes, self.count, self.sums, self.squares
        return tuple(tally.take(rows, axis=1) for tally in tallies)

    def f_ratio(self, rho: Array, rows: Array) -> Array:
        """Wald's pivot, which at the true ρ has the F distribution on k − 1 and N − k df.

            F = Σ w_i (ȳ_i − μ̂)² / (k − 1) / MSW,   with μ̂ = Σ w_i ȳ_i / Σ w_i

        The code uses v_i = w_i / (1 − ρ) = n_i / [1 + (n_i − 1) ρ], and expands the square:

            Σ w_i (ȳ_i − μ̂)² = (1 − ρ) [Σ v_i ȳ_i² − (Σ v_i ȳ_i)² / Σ v_i]

        References
        ----------
        Wald (1940), which we know at second hand.
        """
        n, count, sums, squares = self._rows(rows)
        k, N = count.sum(0), _sum(n, count)
        v = n / (1 + (n - 1) * rho)
        between = _sum(v, squares) - _sum(v, sums) ** 2 / _sum(v, count)
        MSW = self.within[rows] / (N - k)
        return (1 - rho) * np.maximum(between, 0) / (k - 1) / MSW

    def _fitted(self, rho: Array, rows: Array) -> tuple[Array, ...]:
        """For each size its n, count, w and part of Σ w_i (ȳ_i − μ̂)²; then ``value``'s R and N′."""
        n, count, sums, squares = self._rows(rows)
        w = 1 / (1 / n + rho / (1 - rho))
        mu = _sum(w, sums) / _sum(w, count)
        between = w * (squares + mu * (mu * count - 2 * sums))
        R = self.within[rows] + between.sum(0)
        return n, count, w, between, R, _sum(n, count) - self.reml

    def value(self, rho: Array, rows: Array) -> Array:
        """The profile log-likelihood: the log-likelihood at ``rho``, maximised over μ and σ_w².

            R   = SSW + Σ w_i (ȳ_i − μ̂)²
            −2ℓ = N′ log R + Σ log(n_i / w_i)

        N′ is N. For REML it is N − 1, and log Σ w_i is added to −2ℓ. Constants are left out.
        """
        n, count, w, _, R, N_prime = self._fitted(rho, rows)
        deviance = N_prime * np.log(R) + _sum(count, np.log(n / w))
        if self.reml:
            deviance += np.log(_sum(w, count))
        return -deviance / 2

    def slope(self, rho: Array, rows: Array) -> Array:
        """The derivative of the profile log-likelihood with respect to −log(1 − ρ).

            2 ∂ℓ/∂θ = N′ Σ w_i² (ȳ_i − μ̂)² / R − Σ w_i

        For REML, Σ w_i² / Σ w_i is added. The result is ∂ℓ/∂θ times 1 / (1 − ρ), the derivative of
        θ with respect to −log(1 − ρ). It is 0 at an estimate inside the range of ρ.
        """
        _, count, w, between, R, N_prime = self._fitted(rho, rows)
        sum_w = _sum(w, count)
        twice_dl_dtheta = N_prime * _sum(w, between) / R - sum_w
        if self.reml:
            twice_dl_dtheta += _sum(w**2, count) / sum_w
        return twice_dl_dtheta / 2 / (1 - rho)

    def total_variance(self, rho: Array) -> Array:
        """The fitted variance of one member: σ_w² / (1 − ρ), with σ_w² = R / N′."""
        *_, R, N_prime = self._fitted(rho, np.arange(rho.size))
        return R / N_prime / (1 - rho)

    def information(self, rho: Array) -> Array:
        """The expected information on ρ, allowing for the unknown mean and variance.

        With v_i = n_i / [1 + (n_i − 1) ρ], and V_p = Σ v_i^p,

            I = (V_2 − V_1² / N′) / [2 (1 − ρ)²]

        For REML, V_1 becomes V_1 − V_2/V_1, and V_2 becomes V_2 − 2 V_3/V_1 + (V_2/V_1)².
        """
        n = self.sizes
        v = n / (1 + (n - 1) * rho)
        V1, V2, V3 = ((self.count * v**p).sum(0) for p in (1, 2, 3))
        if self.reml:
            V1, V2 = V1 - V2 / V1, V2 - 2 * V3 / V1 + (V2 / V1) ** 2
        N_prime = (n * self.count).sum(0) - self.reml
        return (V2 - V1**2 / N_prime) / 2 / (1 - rho) ** 2

    def without(self, summary: Measurements, rows: Array, clusters: Array) -> Self:
        """A batch whose j-th data set is ``rows[j]`` without its cluster ``clusters[j]``."""
        n, count, sums, squares = self._rows(rows)
        mean = centred_means(summary)[rows, clusters]
        its_tally = ((n == summary.sizes[rows, clusters]) & (count > 0)).argmax(0)
        cell = its_tally, np.arange(rows.size)
        count[cell] -= 1
        sums[cell] -= mean
        squares[cell] -= mean**2
        within = self.within[rows] - summary.squares[rows, clusters]
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)

    def noise(self, rows: Array, rng: np.random.Generator) -> Self:
        """Random data sets with the cluster sizes of ``rows``, for ``with_icc`` to rescale.

        The clusters' means are standard normal, and σ_w² is 1. We draw the tallies directly: a sum
        of squares is chi-squared, which is twice a gamma variable of shape df/2.
        """
        n, count, _, _ = self._rows(rows)
        sums = np.sqrt(count) * rng.standard_normal(n.shape)
        about_their_mean = 2 * rng.standard_gamma(np.maximum(count - 1, 0) / 2)
        squares = about_their_mean + sums**2 / np.maximum(count, 1)
        within = 2 * rng.standard_gamma(((n - 1) * count).sum(0) / 2)
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)

    def with_icc(self, rho: Array, rows: Array) -> Self:
        """Rescale data sets from ``noise`` to the ICC ``rho``: a mean gets the variance θ + 1/n."""
        n, count, sums, squares = self._rows(rows)
        variance = np.maximum(rho / (1 - rho) + 1 / n, 0)
        sums, squares, within = sums * np.sqrt(variance), squares * variance, self.within[rows]
        return replace(self, sizes=n, count=count, sums=sums, squares=squares, within=within)
