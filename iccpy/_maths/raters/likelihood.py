"""The restricted likelihood of subjects crossed with raters, with gaps, repeats and covariates.

The model for rating l of subject i by rater j is ::

    y_ijl = μ + x_ijl′β + s_i + r_j + (sr)_ij + e_ijl

Write γ for the ratios of the first three variances to the residual one, and V for the covariance
matrix of the ratings in units of the residual variance. With X the matrix of the intercept and the
covariates, p its number of columns and N the number of ratings, −2 log-likelihood is ::

    log|V| + log|X′V⁻¹X| + (N − p) log Q + a constant,    Q = (y − Xβ̂)′ V⁻¹ (y − Xβ̂)

V is never formed. The ratings enter through each cell's count and mean, and the squares within
cells. Of subjects and raters, the factor with more levels is absorbed: its effects are solved for
one at a time. That leaves one dense system of equations, as large as the other factor.

References
----------
Patterson and Thompson (1971); Searle, Casella and McCulloch (1992), sections 6.6 and 7.6.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy  # its submodules load on first use, which spares every other analysis

from ..summaries import Array

LEAST_RESIDUAL = 1e-11  # as a share of the whole sum of squares, so that every ratio is finite
# Sparse matrices are quicker only in a table that has this many cells, and is this empty.
_SPARSE_CELLS, _SPARSE_SHARE = 20_000, 1 / 8


@dataclass(frozen=True, eq=False)
class Cells:
    """The pairs of a subject and a rater that have ratings, in order of the subject.

    Attributes
    ----------
    subject, rater, count : array, shape (cells,)
    values, cell : array, shape (ratings,)
        Each rating less the first of them all, and the place of its cell.
    """

    subject: Array
    rater: Array
    count: Array
    values: Array
    cell: Array

    @classmethod
    def of(cls, values: Array, subject: Array, rater: Array) -> "Cells":
        """From an entry for each rating. The codes run from 0, and leave none out."""
        k = rater.max() + 1
        pairs, cell, count = np.unique(subject * k + rater, return_inverse=True, return_counts=True)
        return cls(pairs // k, pairs % k, count.astype(float), values - values[0], cell)

    @cached_property
    def mean(self) -> Array:
        return np.bincount(self.cell, self.values) / self.count

    @cached_property
    def squares(self) -> Array:
        """Each cell's sum of squares about its mean."""
        return np.bincount(self.cell, (self.values - self.mean[self.cell]) ** 2)

    @cached_property
    def shape(self) -> tuple[int, int]:
        return int(self.subject.max()) + 1, int(self.rater.max()) + 1

    @property
    def repeated(self) -> bool:
        return bool(self.count.max() > 1)

    def n_blocks(self) -> int:
        """Into how many parts the design falls, with no subject or rater in two of them."""
        n, k = self.shape
        links = scipy.sparse.coo_array((self.count, (self.subject, n + self.rater)), (n + k, n + k))
        return int(scipy.sparse.csgraph.connected_components(links, directed=False)[0])


class Solution(NamedTuple):
    """The model at one set of ratios γ.

    Attributes
    ----------
    log_det : float
        log|V| + log|X′V⁻¹X|.
    rss : float
        The residual sum of squares Q.
    rater_effects : array
        The predicted r_j, which are shrunk towards 0.
    slopes, information : array
        β̂, and the inverse of its covariance matrix in units of the residual variance.
    """

    log_det: float
    rss: float
    rater_effects: Array
    slopes: Array
    information: Array


def _totals(codes: Array, rows: Array) -> Array:
    """Add each of some rows of values over the levels of a factor."""
    return np.array([np.bincount(codes, row) for row in rows])


class Likelihood:
    """The two terms of the restricted likelihood, as functions of the ratios γ.

    ``covariates`` has a row for each column of X but the intercept. The covariates and the ratings
    go through the same steps, as the rows of one matrix with the ratings last.
    """

    def __init__(self, cells: Cells, covariates: Array) -> None:
        self.cells, self.df = cells, cells.values.size - 1 - len(covariates)
        self._order = [0, 1] if cells.shape[0] >= cells.shape[1] else [1, 0]
        self._absorbed, self._kept = ([cells.subject, cells.rater][i] for i in self._order)
        self._shape = max(cells.shape), min(cells.shape)
        self._dense = np.prod(self._shape) <= max(cells.count.size / _SPARSE_SHARE, _SPARSE_CELLS)
        self._centring = np.eye(self._shape[1] - 1) - 1 / self._shape[1]

        columns = np.vstack([covariates, cells.values])
        means = _totals(cells.cell, columns) / cells.count
        deviations = columns - means[:, cells.cell]
        self._within_cells = deviations @ deviations.T
        self._cell_means = means - means.mean(1, keepdims=True)
        self.least_rss = LEAST_RESIDUAL * (cells.count @ self._cell_means[-1] ** 2)
        self._interaction = np.nan

    def _weigh(self, interaction: float) -> None:
        """Work out whatever depends on the interaction's ratio alone, unless it is the last one.

        A cell's mean of m ratings has the weight w = 1 / (γ_interaction + 1/m).
        """
        if interaction == self._interaction:
            return
        self._interaction, absorbed, kept = interaction, self._absorbed, self._kept
        self._w = w = 1 / (interaction + 1 / self.cells.count)
        self._level_weights = np.bincount(absorbed, w), np.bincount(kept, w)
        share = w / self._level_weights[0][absorbed]
        self._absorbed_means = _totals(absorbed, share * self._cell_means)
        self._deviations = self._cell_means - self._absorbed_means[:, absorbed]
        self._kept_totals = _totals(kept, w * self._deviations)
        self._log_det_of_cells = np.log1p(interaction * self.cells.count).sum()
        if self._dense:
            self._shares: Any = np.zeros(self._shape)
            self._shares[absorbed, kept] = share
        else:
            self._shares = scipy.sparse.csr_array((share, (absorbed, kept)), self._shape)
        self._transposed = self._shares.T if self._dense else self._shares.T.tocsr()

    def level_weights(self, interaction: float) -> list[Array]:
        """The total weight of each subject's cells, and of each rater's."""
        self._weigh(interaction)
        return [self._level_weights[i] for i in self._order]

    def _kept_effects(self, ratio: float, u: Array) -> tuple[Array, float]:
        """Solve Henderson's equations for the kept factor, whose variance ratio is ``ratio``.

        ``u`` holds the precision of each absorbed level's mean. Returns the effects divided by
        ``ratio``, which stay finite at 0, and the log-determinant of the equations.
        """
        (absorbed_weights, kept_weights), shares = self._level_weights, self._shares
        if self._dense:
            system = (self._transposed * (u - absorbed_weights)) @ shares
        else:
            scaled = shares.copy()
            scaled.data *= np.repeat(u - absorbed_weights, np.diff(shares.indptr))
            system = (self._transposed @ scaled).toarray()
        system.flat[:: len(kept_weights) + 1] += kept_weights
        centred = self._absorbed_means - (self._absorbed_means @ u / u.sum())[:, None]
        right = self._kept_totals.T + self._transposed @ (u * centred).T
        # The overall mean takes up the last effect, so the others are measured from it.
        with_mean = (self._transposed @ u)[:-1]
        system = system[:-1, :-1] - np.outer(with_mean, with_mean / u.sum())
        effects, log_det = np.zeros_like(right), 0.0
        if system.size:
            system *= ratio
            system += self._centring
            cholesky, effects[:-1], failed = scipy.linalg.lapack.dposv(
                system.T, right[:-1], overwrite_a=True
            )
            log_det = np.inf if failed else 2 * np.log(cholesky.diagonal()).sum()
        return (effects - effects.mean(0)).T, log_det

    def solve(self, ratios: Array) -> Solution:
        """The model at the ratios of the subject's, the rater's and the interaction's variances."""
        self._weigh(ratios[2])
        absorbed_ratio, kept_ratio = ratios[self._order]
        growth = absorbed_ratio * self._level_weights[0]
        u = self._level_weights[0] / (1 + growth)
        scaled_effects, log_det = self._kept_effects(kept_ratio, u)
        log_det += self._log_det_of_cells + np.log1p(growth).sum() + np.log(u.sum())

        # Q is a weighted sum of squared residuals from three sources. Adding them up, in place of
        # subtracting a fit from a total, keeps the digits when raters agree almost perfectly.
        effects = kept_ratio * scaled_effects
        mean_effects = (self._shares @ effects.T).T
        between = self._absorbed_means - mean_effects
        between -= (between @ u / u.sum())[:, None]
        of_cells = self._deviations - effects[:, self._kept] + mean_effects[:, self._absorbed]
        sources = [(self._w, of_cells), (u, between), (kept_ratio, scaled_effects)]

        products = self._within_cells[:-1] + sum((w * e[:-1]) @ e.T for w, e in sources)
        information = products[:, :-1]
        slopes = np.linalg.solve(information, products[:, -1])
        log_det += np.linalg.slogdet(information)[1]
        contrast = np.append(-slopes, 1)  # the ratings less what the covariates predict
        rss = max(contrast @ self._within_cells @ contrast, self.least_rss)
        rss += sum((w * (contrast @ e) ** 2).sum() for w, e in sources)
        both = [absorbed_ratio * u * between, effects]
        return Solution(log_det, rss, contrast @ both[self._order[1]], slopes, information)
