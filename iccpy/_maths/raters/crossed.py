"""REML for subjects crossed with raters, with gaps and repeats.

The ratings enter through each cell's count and mean, and the sum of squares within cells. The
factor with more levels is absorbed, which leaves one dense system as large as the other.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scipy  # its submodules load on first use, which spares every other analysis

from ..mixed import intercepts
from ..summaries import Array
from .two_way import BySubject, MeanSquares, among_raters

_STEP = 1e-3  # of the differences that give the information, relative to each ratio's own scale
_LEAST_RESIDUAL = 1e-11  # as a share of the whole sum of squares, so that every ratio is finite


@dataclass(frozen=True, eq=False)
class Cells:
    """The pairs of a subject and a rater that have ratings, in order of the subject."""

    subject: Array
    rater: Array
    count: Array
    mean: Array
    squares: Array

    @classmethod
    def of(cls, values: Array, subject: Array, rater: Array) -> "Cells":
        """From a row for each rating. The codes run from 0, and leave none out."""
        k = rater.max() + 1
        pairs, cell, count = np.unique(subject * k + rater, return_inverse=True, return_counts=True)
        values = values - values[0]
        mean = np.bincount(cell, values) / count
        squares = np.bincount(cell, (values - mean[cell]) ** 2)
        return cls(pairs // k, pairs % k, count.astype(float), mean, squares)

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


class _Solution(NamedTuple):
    logdet: float
    rss: float
    effects: list[Array]  # of the subjects and of the raters


class _Model:
    """The likelihood's two terms, at ratios of the three variances to the residual one."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.n_ratings = cells, cells.count.sum()
        self.order = [0, 1] if cells.shape[0] >= cells.shape[1] else [1, 0]
        self.big, self.small = ([cells.subject, cells.rater][i] for i in self.order)
        self.shape = max(cells.shape), min(cells.shape)
        self.y = cells.mean - cells.mean.mean()
        self.within = max(cells.squares.sum(), _LEAST_RESIDUAL * (cells.count @ self.y**2))
        self.dense = self.shape[0] * self.shape[1] <= max(8 * self.y.size, 20_000)
        k = self.shape[1]
        self.centring = np.eye(k - 1) - 1 / k
        self._interaction = np.nan

    def _weigh(self, interaction: float) -> None:
        """Whatever depends on the third ratio alone."""
        if interaction == self._interaction:
            return
        self._interaction, big, small = interaction, self.big, self.small
        self.w = w = 1 / (interaction + 1 / self.cells.count)
        self.totals = np.bincount(big, w), np.bincount(small, w)
        share = w / self.totals[0][big]
        self.means = np.bincount(big, share * self.y)
        self.deviations = self.y - self.means[big]
        self.own = np.bincount(small, w * self.deviations)
        self.logdet = np.log1p(interaction * self.cells.count).sum()
        if self.dense:
            self.shares: Any = np.zeros(self.shape)
            self.shares[big, small] = share
        else:
            self.shares = scipy.sparse.csr_array((share, (big, small)), self.shape)
        self.transposed = self.shares.T if self.dense else self.shares.T.tocsr()

    def solve(self, ratios: Array) -> _Solution:
        self._weigh(ratios[2])
        (first, second), (total, other), shares = ratios[self.order], self.totals, self.shares
        u = total / (1 + first * total)  # the precision of each absorbed level's mean
        sum_u, reach = u.sum(), self.transposed @ u
        if self.dense:
            system = (self.transposed * (u - total)) @ shares
        else:
            scaled = shares.copy()
            scaled.data *= np.repeat(u - total, np.diff(shares.indptr))
            system = (self.transposed @ scaled).toarray()
        system.flat[:: len(other) + 1] += other
        right = self.own + self.transposed @ (u * (self.means - u @ self.means / sum_u))
        # The overall mean takes up the last effect, so the others are measured from it.
        system = system[:-1, :-1] - np.outer(reach[:-1], reach[:-1] / sum_u)
        logdet = self.logdet + np.log1p(first * total).sum() + np.log(sum_u)
        x = np.zeros(len(other))
        if system.size:
            system *= second
            system += self.centring
            factor, x[:-1], failed = scipy.linalg.lapack.dposv(
                system.T, right[:-1], overwrite_a=True
            )
            logdet += np.inf if failed else 2 * np.log(factor.diagonal()).sum()
        x -= x.mean()
        effects = second * x
        absorbed = shares @ effects
        between = self.means - absorbed
        between -= u @ between / sum_u
        # Summed from the residuals, which keeps its digits when raters agree almost perfectly.
        residuals = self.deviations - effects[self.small] + absorbed[self.big]
        rss = self.within + self.w @ residuals**2 + u @ between**2 + effects @ x
        both = [first * u * between, effects]
        return _Solution(logdet, rss, [both[i] for i in self.order])

    def start(self) -> Array:
        """Rough ratios, from a few sweeps of the means of subjects and raters."""
        cells, rest = self.cells, self.y.copy()
        codes, (n, k) = (cells.subject, cells.rater), cells.shape
        sizes, effects = [np.bincount(x) for x in codes], [np.zeros(n), np.zeros(k)]
        for i in (0, 1) * 8:
            step = np.bincount(codes[i], rest) / sizes[i]
            effects[i] += step
            rest -= step[codes[i]]
        noise = (rest @ rest + (not cells.repeated) * self.within) / max(rest.size - n - k + 1, 1)
        residual = self.within / (self.n_ratings - rest.size) if cells.repeated else noise
        chance = residual * np.mean(1 / cells.count)
        noise = max(noise, chance)
        seen = np.array([*(x.var() * x.size / max(x.size - 1, 1) for x in effects), noise])
        expected = np.array([*(noise * np.mean(1 / x) for x in sizes), chance])
        return np.maximum(seen - expected, 0.1 * expected) / residual

    def sizes(self, ratios: Array) -> Array:
        """The typical weight of a level of each factor, which scales the search."""
        self._weigh(ratios[2])
        typical = [*(self.totals[i].mean() for i in self.order), self.cells.count.mean()]
        return np.minimum(typical, 50)

    def scales(self, ratios: Array) -> Array:
        """How much each ratio must change before the likelihood notices."""
        self._weigh(ratios[2])
        largest = [self.totals[i].max() for i in self.order]
        return ratios + 1 / np.array([*largest, self.cells.count.max()])


class _Design(NamedTuple):
    """The model as the search wants it. The mean is already taken out of both terms."""

    model: _Model
    free: Array
    n_rows: float
    sizes: Array

    def products(self, ratios: Array) -> tuple[Array, Array]:
        points = np.zeros((len(ratios), 3))
        points[:, self.free] = ratios
        logdet, rss = np.transpose([self.model.solve(x)[:2] for x in points])
        return logdet, np.diag([1, 0]) + rss[:, None, None] * np.diag([0, 1])


class CrossedFit(NamedTuple):
    """``rater_effects`` are shrunken, and add up to 0."""

    mean_squares: MeanSquares
    rater_effects: Array
    converged: bool


def fit(cells: Cells) -> CrossedFit:
    """The REML variances. With a single rater, those of the one-way model."""
    model, two_way = _Model(cells), cells.shape[1] > 1
    free = np.array([True, two_way, two_way and cells.repeated])
    start = model.start() * free
    design = _Design(model, free, model.n_ratings, model.sizes(start)[free])
    found, ratios = intercepts.fit(design, start=start[free]), np.zeros(3)
    ratios[free] = found.ratios
    solution = model.solve(ratios)
    variances = np.append(ratios, 1) * solution.rss / (model.n_ratings - 1)
    squares, df, weights = _as_mean_squares(model, ratios, free, solution)
    by_subject = _by_subject(cells, ratios, solution.effects[1])
    squares *= variances[3]
    variances[variances < 100 * _LEAST_RESIDUAL * variances.sum()] = 0
    gain = _among_raters(cells, solution.effects[1])
    result = MeanSquares(squares[:, None], df, weights, variances[:, None], 0.0, by_subject, gain)
    return CrossedFit(result, solution.effects[1], found.converged)


def _as_mean_squares(
    model: _Model, ratios: Array, free: Array, solution: _Solution
) -> tuple[Array, Array, Array]:
    """Uncorrelated combinations of the variances, to stand in for mean squares.

    If the expected information is R'R with R triangular, the entries of R·σ have variance 1, as
    chi-squared variables on 2(R·σ)² degrees of freedom would. One scoring step frees them from
    the bound at 0. In a balanced design they are exactly the mean squares, up to scale.
    """
    steps = _STEP * model.scales(ratios)[free]
    moves, df = np.eye(3)[free] * steps[:, None], model.n_ratings - 1

    def both_ways(move: Array) -> Array:
        return np.array([model.solve(ratios + sign * move)[:2] for sign in (1, -1)])

    sides = np.array([both_ways(move) for move in moves])
    slopes = (sides[:, 0] - sides[:, 1]) / (2 * steps[:, None])
    bends = sides[..., 0].sum(1) - 2 * solution.logdet
    curvature = np.diag(bends)
    for i, j in combinations(range(len(moves)), 2):
        together = both_ways(moves[i] + moves[j])[:, 0].sum() - 2 * solution.logdet
        curvature[i, j] = curvature[j, i] = (together - bends[i] - bends[j]) / 2
    # The log determinant's curvature is −2 times the information on the ratios. The last
    # parameter is the log of the residual variance, which is 1 in these units.
    shared = slopes[:, :1]
    information = np.block([[-curvature / np.outer(steps, steps), shared], [shared.T, df]]) / 2
    score = np.append(-(slopes[:, 0] + df * slopes[:, 1] / solution.rss) / 2, 0)
    jacobian = np.eye(len(score))
    jacobian[:-1, -1] = -ratios[free]
    root = scipy.linalg.cholesky(information) @ jacobian
    fitted = root @ np.append(ratios[free], 1)
    squares = fitted + scipy.linalg.solve_triangular(root, score @ jacobian, trans="T")
    weights = np.zeros((4, len(root)))
    weights[np.append(free, True)] = scipy.linalg.solve_triangular(root, np.eye(len(root)))
    squares = np.maximum(squares, 1e-6 * fitted)
    # The subjects' variance stays bounded, or an interval cut at 0 could shrink to a point.
    squares[0] -= min(weights[0] @ squares, 0) / weights[0, 0]
    return squares, 2 * fitted**2, weights


def _by_subject(cells: Cells, ratios: Array, rater_effects: Array) -> BySubject:
    w, adjusted = 1 / (ratios[2] + 1 / cells.count), cells.mean - rater_effects[cells.rater]
    total = np.bincount(cells.subject, w)
    means, u = np.bincount(cells.subject, w * adjusted) / total, total / (1 + ratios[0] * total)
    between = u * (means - u @ means / u.sum()) ** 2
    if cells.shape[1] == 1:
        return BySubject(between[None], cells.squares[None], cells.count - 1)
    within = np.bincount(cells.subject, w * (adjusted - means[cells.subject]) ** 2)
    return BySubject(between[None], within[None], np.bincount(cells.subject) - 1.0)


def _among_raters(cells: Cells, rater_effects: Array) -> Array:
    """As for a complete table, from each cell's influence on log F."""
    (n, k), subject = cells.shape, cells.subject
    if k < 3:
        return np.zeros(1)
    adjusted, count = cells.mean - rater_effects[cells.rater], np.bincount(subject)[subject]
    means = np.bincount(subject, adjusted)[subject] / count
    residuals, means = adjusted - means, means - means.mean()
    error = residuals @ residuals
    spread = residuals**2 * count / np.maximum(count - 1, 1) - error / (count.size - n) * (
        count > 1
    )
    between = max(means @ means, error * (n - 1) / (count.size - n))  # bounded, as in the fit
    u = 2 * means * residuals / between - spread / error * (k - 1) ** 2 / (k * (k - 2))
    noise = u @ u - (np.bincount(subject, u) ** 2).sum() / k
    return among_raters(np.bincount(cells.rater, u)[None], noise * n / (n - 1))
