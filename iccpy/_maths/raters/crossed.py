"""REML for subjects crossed with raters, expressed as mean squares.

A table with gaps, repeats or covariates has no ordinary analysis of variance. We maximise its
restricted likelihood, and then find combinations of the variances that behave as independent mean
squares do. Every interval for a complete table can then be used. That second step is ours; see
``docs/specification/raters.md``.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy  # its submodules load on first use, which spares every other analysis

from ..mixed import intercepts
from ..summaries import Array
from .disagreements import Disagreements
from .likelihood import LEAST_RESIDUAL, Cells, Likelihood, Solution
from .mean_squares import MeanSquares
from .widening import BySubject, among_raters

__all__ = ["Cells"]

_STEP = 1e-3  # of the differences that give the information, relative to each ratio's own scale
_SWEEPS = 8  # of the subjects' and the raters' means, for a starting point
_LARGEST_SIZE = 50  # the search is scaled for levels of at most this weight, to start near 0 well
_LEAST_SQUARE = 1e-6  # as a share of its fitted value, so that a mean square stays positive
_LEAST_DF = 1e-4  # fewer degrees of freedom than this are the error of the differences


class NotEstimable(np.linalg.LinAlgError):
    """The ratings hold no information on one of the variances."""


class CrossedFit(NamedTuple):
    """The REML fit.

    Attributes
    ----------
    mean_squares : MeanSquares
    rater_effects : array
        How much higher each rater rates. They are shrunk towards 0, and add up to 0.
    converged : bool
    slopes, standard_errors : array
        The covariates' coefficients, and their standard errors under the model.
    """

    mean_squares: MeanSquares
    rater_effects: Array
    converged: bool
    slopes: Array
    standard_errors: Array


class _Search(NamedTuple):
    """The likelihood as an ``intercepts.Design``, in the ratios that are ``free``."""

    likelihood: Likelihood
    free: Array
    n_rows: float
    sizes: Array

    def products(self, ratios: Array) -> tuple[Array, Array]:
        """X is already taken out of both terms, so it enters as one column of length 1."""
        points = np.zeros((len(ratios), 3))
        points[:, self.free] = ratios
        log_det, rss = np.transpose([self.likelihood.solve(point)[:2] for point in points])
        return log_det, np.diag([1, 0]) + rss[:, None, None] * np.diag([0, 1])


def fit(cells: Cells, covariates: Array | None = None) -> CrossedFit:
    """The REML variances. With a single rater, those of the one-way model.

    ``covariates`` has shape (columns, ratings). Its rows must be centred and independent.
    """
    covariates = np.empty((0, cells.values.size)) if covariates is None else covariates
    likelihood, two_way = Likelihood(cells, covariates), cells.shape[1] > 1
    free = np.array([True, two_way, two_way and cells.repeated])

    def adjusted(solution: Solution) -> Cells:
        return replace(cells, values=cells.values - solution.slopes @ covariates)

    rough = adjusted(likelihood.solve(1.0 * free)) if len(covariates) else cells
    start = _start(rough, likelihood.least_rss) * free
    sizes = [*(w.mean() for w in likelihood.level_weights(start[2])), cells.count.mean()]
    search = _Search(likelihood, free, likelihood.df + 1, np.minimum(sizes, _LARGEST_SIZE)[free])
    maximum, ratios = intercepts.fit(search, start=start[free]), np.zeros(3)
    ratios[free] = maximum.ratios

    solution = likelihood.solve(ratios)
    residual = solution.rss / likelihood.df
    variances = np.append(ratios, 1) * residual
    variances[variances < 100 * LEAST_RESIDUAL * variances.sum()] = 0
    squares, df, weights = _as_mean_squares(likelihood, ratios, free, solution)
    cells, effects = adjusted(solution), solution.rater_effects
    mean_squares = MeanSquares(
        squares=residual * squares[:, None],
        df=df,
        weights=weights,
        variances=variances[:, None],
        least=0.0,
        by_subject=_by_subject(cells, ratios, effects),
        among_raters=_among_raters(cells, effects),
        disagreements=Disagreements.of(cells.values, cells.subject[cells.cell]),
    )
    errors = np.sqrt(residual * np.linalg.inv(solution.information).diagonal())
    return CrossedFit(mean_squares, effects, maximum.converged, solution.slopes, errors)


def _start(cells: Cells, least_rss: float) -> Array:
    """Rough ratios, from sweeping the subjects' and the raters' means out of the cells' in turn."""
    codes, (n, k) = (cells.subject, cells.rater), cells.shape
    sizes, effects = [np.bincount(code) for code in codes], [np.zeros(n), np.zeros(k)]
    rest = cells.mean - cells.mean.mean()
    for i in (0, 1) * _SWEEPS:
        step = np.bincount(codes[i], rest) / sizes[i]
        effects[i] += step
        rest -= step[codes[i]]
    within = max(cells.squares.sum(), least_rss)
    of_cells = (rest @ rest + (not cells.repeated) * within) / max(rest.size - n - k + 1, 1)
    residual = within / (cells.values.size - rest.size) if cells.repeated else of_cells
    cells_by_chance = residual * np.mean(1 / cells.count)
    of_cells = max(of_cells, cells_by_chance)
    seen = [effect.var() * effect.size / max(effect.size - 1, 1) for effect in effects]
    by_chance = np.array([*(of_cells * np.mean(1 / size) for size in sizes), cells_by_chance])
    return np.maximum(np.array([*seen, of_cells]) - by_chance, 0.1 * by_chance) / residual


def _score_and_information(
    likelihood: Likelihood, ratios: Array, free: Array, solution: Solution
) -> tuple[Array, Array]:
    """The score and the expected information, in the free ratios γ and last log σ²_e.

    With L = log|V| + log|X′V⁻¹X| and ν = N − p, they are ::

        score = −½ (∂L/∂γ + ν ∂log Q/∂γ, 0)        information = ½ | −∂²L/∂γ∂γ′   ∂L/∂γ |
                                                                   |   ∂L/∂γ′        ν   |

    The derivatives are central differences. A step is scaled by how much its ratio must change
    before the likelihood notices.
    """
    heaviest = [w.max() for w in [*likelihood.level_weights(ratios[2]), likelihood.cells.count]]
    steps = _STEP * (ratios + 1 / np.array(heaviest))[free]
    moves, df = np.eye(3)[free] * steps[:, None], likelihood.df

    def both_ways(move: Array) -> Array:
        """L and Q, a step ahead and a step behind."""
        return np.array([likelihood.solve(ratios + sign * move)[:2] for sign in (1, -1)])

    sides = np.array([both_ways(move) for move in moves])
    slope_of_l, slope_of_q = (sides[:, 0] - sides[:, 1]).T / (2 * steps)
    second = sides[..., 0].sum(1) - 2 * solution.log_det
    curvature = np.diag(second)
    for i, j in combinations(range(len(moves)), 2):
        together = both_ways(moves[i] + moves[j])[:, 0].sum() - 2 * solution.log_det
        curvature[i, j] = curvature[j, i] = (together - second[i] - second[j]) / 2
    curvature /= np.outer(steps, steps)
    score = np.append(-(slope_of_l + df * slope_of_q / solution.rss) / 2, 0)
    return score, np.block([[-curvature, slope_of_l[:, None]], [slope_of_l, df]]) / 2


def _as_mean_squares(
    likelihood: Likelihood, ratios: Array, free: Array, solution: Solution
) -> tuple[Array, Array, Array]:
    """Stand-ins for mean squares, their df and their weights, in units of the residual variance.

    Write the expected information on the variances σ as R′R, with R upper triangular. The entries
    of R·σ̂ are uncorrelated and have variance 1, as multiples of chi-squared variables on
    2(R·σ)² degrees of freedom would. One step of Fisher scoring frees them from the bound at 0. In
    a balanced design they are then exactly the mean squares, up to scale.
    """
    score, information = _score_and_information(likelihood, ratios, free, solution)
    jacobian = np.eye(len(score))  # of (γ, log σ²_e) with respect to the variances
    jacobian[:-1, -1] = -ratios[free]
    root, failed = scipy.linalg.lapack.dpotrf(information)
    root = root @ jacobian
    fitted = root @ np.append(ratios[free], 1)
    if failed or not 2 * fitted.min() ** 2 > _LEAST_DF:
        raise NotEstimable
    squares = fitted + scipy.linalg.solve_triangular(root, score @ jacobian, trans="T")
    squares = np.maximum(squares, _LEAST_SQUARE * fitted)
    weights = np.zeros((4, len(root)))
    weights[np.append(free, True)] = scipy.linalg.solve_triangular(root, np.eye(len(root)))
    # The subjects' variance stays bounded, or an interval cut at 0 could shrink to a point.
    squares[0] -= min(weights[0] @ squares, 0) / weights[0, 0]
    return squares, 2 * fitted**2, weights


def _by_subject(cells: Cells, ratios: Array, rater_effects: Array) -> BySubject:
    """Each subject's weighted squares between and within, once the raters' effects are removed.

    A cell's mean has the weight w, and a subject's mean the precision u, as in ``Likelihood``.
    """
    w = 1 / (ratios[2] + 1 / cells.count)
    adjusted = cells.mean - rater_effects[cells.rater]
    total = np.bincount(cells.subject, w)
    u = total / (1 + ratios[0] * total)
    means = np.bincount(cells.subject, w * adjusted) / total
    s = means - u @ means / u.sum()
    within, df = cells.squares, cells.count - 1
    if cells.shape[1] > 1:
        within = np.bincount(cells.subject, w * (adjusted - means[cells.subject]) ** 2)
        df = np.bincount(cells.subject) - 1.0
    return BySubject((u * s**2)[None], within[None], df, np.sign(s)[None])


def _among_raters(cells: Cells, rater_effects: Array) -> Array:
    """``widening.among_raters``, from each cell's influence u on log F as in a complete table."""
    (n, k), subject = cells.shape, cells.subject
    if k < 3:
        return np.zeros(1)
    adjusted = cells.mean - rater_effects[cells.rater]
    n_raters = np.bincount(subject)[subject]
    means = np.bincount(subject, adjusted)[subject] / n_raters
    e, s = adjusted - means, means - means.mean()
    error_squares, error_df = e @ e, subject.size - n
    # The subjects' squares are no less than chance would give, as in the fit.
    subject_squares = max(s @ s, error_squares * (n - 1) / error_df)
    excess = e**2 * n_raters / np.maximum(n_raters - 1, 1)
    excess -= error_squares / error_df * (n_raters > 1)
    u = 2 * s * e / subject_squares - excess / error_squares * (k - 1) ** 2 / (k * (k - 2))
    noise = u @ u - (np.bincount(subject, u) ** 2).sum() / k
    return among_raters(np.bincount(cells.rater, u)[None], noise * n / (n - 1))
