"""The logistic model with nested normal random intercepts, and its ICC on the latent scale.

A member has the event with probability expit(x′β + Σ u_j), where u_j is the effect of its unit at
level j, with variance σ²_j. That is as if the event happened when a latent value with a standard
logistic residual passed 0. So the residual variance is π²/3, and the ICC of a single level is
σ² / (σ² + π²/3).

References
----------
Goldstein, Browne and Rasbash (2002); Cox and Reid (1987), for the adjusted profile.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy  # which loads a submodule on first use
from scipy import special

from ..summaries import Array
from . import intercepts
from .nested import Nested, Tree, shares
from .quadrature import Block

RESIDUAL = np.pi**2 / 3  # the variance of the standard logistic distribution

# By the number of levels: the nodes at each, outermost first. Each rule is checked by the next.
_RULES: dict[int, list[tuple[int, ...]]] = {
    1: [(25,), (51,), (101,), (151,)],
    2: [(5, 15), (9, 25), (15, 41), (21, 61)],
    3: [(5, 5, 9), (7, 7, 15), (9, 11, 21)],
}
_MOST_CELLS = 30_000_000  # rows times nodes in one outermost unit
_CELLS = 100_000  # rows times nodes in one block of outermost units
_ACCURACY = 1e-4  # the quadrature's error that we accept, in the ICC
# The search starts from an ICC of about 0.17, at which the coefficients are a tenth larger than
# those of an ordinary logistic regression.
_FIRST_ROOT, _FIRST_GROWTH = 0.45, 1.1
_MOST_NESTED_ODDS = 99  # past an ICC of 0.99, the nested rules are too rough to place a limit
# A covariate describes whole clusters if less than this share of its variance lies within them.
# With more, its slope is mostly estimated within clusters, and costs their variance little.
_WITHIN = 0.1
_LEAST_INFORMATION = 1e-3  # on a coefficient: a standard error of 30 logits, as under separation


class Separated(Exception):
    """The covariates alone predict every outcome."""


class TooLarge(Exception):
    """One outermost unit has too many rows to integrate in memory."""


class LatentFit(intercepts.Maximum):
    """The logistic model at its maximum. ``x`` has shape (rows, p), and begins with the intercept.

    Attributes
    ----------
    variances : array, shape (q + 1,)
        Those of the levels on the logit scale, and last π²/3.
    coefficients : array, shape (p,)
    nodes : tuple of int
        The nodes at each level: the fewest tried at which more would not change the ICCs.
    accurate : bool
        False if even the most nodes tried are too few.
    n_clusters : int
        The units of the innermost level that has covariates of its own; else of the outermost.
    """

    @np.errstate(all="ignore")
    def __init__(self, tree: Tree, x: Array, events: Array, trials: Array) -> None:
        q, rules = len(tree.members), _rules(tree)
        self._blocks = _blocks(tree, x, events, trials, math.prod(rules[1]))
        self.n_cluster_covariates, self.n_clusters = _cluster_covariates(tree, x)
        mean = events.sum() / trials.sum()
        members = np.array([trials.sum() / len(units) for units in tree.members])
        sizes = np.maximum(members * mean * (1 - mean) * RESIDUAL, 1)  # in normal observations
        beta = _FIRST_GROWTH * _without_clusters(x, events, trials)
        start = np.append(np.full(q, _FIRST_ROOT), beta)
        for self.nodes, finer in pairwise(rules):
            super().__init__(sizes, start)
            start = self.point
            # One Newton step under the finer rule shows how far that rule would move the ICCs.
            _, scores, self._information = self._at(start, finer)
            self._influence = scores @ np.linalg.pinv(self._information, hermitian=True)
            moved = self._moved(self._influence.sum(0, keepdims=True))
            self.accurate = bool(np.abs(shares(moved) - shares(self.ratios)).max() < _ACCURACY)
            if self.accurate:
                break
        self.variances, self.coefficients = np.append(self.ratios, 1) * RESIDUAL, start[q:]

    def _at(self, point: Array, nodes: Sequence[int]) -> tuple[float, Array, Array]:
        """The log-likelihood, the scores and the information, in the coordinates of a point."""
        q = self._q
        unit = np.where(np.arange(point.size) < q, np.sqrt(RESIDUAL), 1)
        parts = [block.expand(point[:q] * unit[:q], point[q:], nodes) for block in self._blocks]
        logs, scores, information = zip(*parts, strict=True)
        return sum(logs), np.vstack(scores) * unit, sum(information) * np.outer(unit, unit)

    def _near(self, points: Array) -> Array:
        log, scores, information = self._at(points[0], self.nodes)
        steps = points - points[0]
        return ((steps @ information - 2 * scores.sum(0)) * steps).sum(1) - 2 * log

    @np.errstate(all="ignore")
    def adjustment(self, point: Array) -> float:
        """Cox and Reid's term log|I_ββ|, where I_ββ is the observed information on β.

        Maximum likelihood ignores the degrees of freedom that β uses up, and so underestimates
        the variances. In a linear model, adding this term to the deviance gives REML.
        """
        information = self._at(point, self.nodes)[2][self._q :, self._q :]
        eigenvalues = np.linalg.eigvalsh(np.nan_to_num(information))
        return float(np.log(np.maximum(eigenvalues, _LEAST_INFORMATION)).sum())

    def furthest(self, size: float, centre: float) -> float:
        if self._q == 1:
            return super().furthest(size, centre)
        return max(np.log1p(size * _MOST_NESTED_ODDS), centre)

    def _moved(self, steps: Array) -> Array:
        """The ratios after each of some steps from the maximum."""
        return (self.point + steps)[:, : self._q] ** 2

    def without_each(self) -> Array:
        """The ratios with each of the k outermost units left out, after one Newton step.

        The step is −k/(k − 1) · I⁻¹ U_i, for the information I and the unit's score U_i.
        """
        k = len(self._influence)
        return self._moved(-self._influence * k / (k - 1))

    @property
    def standard_errors(self) -> Array:
        """Those of the coefficients, from the inverse of the observed information."""
        covariance = np.linalg.inv(self._information + 1e-12 * np.eye(len(self.point)))
        return np.sqrt(np.abs(covariance.diagonal()))[self._q :]


def _cluster_covariates(tree: Tree, x: Array) -> tuple[int, int]:
    """How many columns of x describe whole clusters, and how many clusters those are.

    The eigenvalues count combinations of the columns, so the coding of a factor does not matter.
    """
    if x.shape[1] == 1:
        return 0, len(tree.members[0])
    strata = np.array(Nested.of(tree, list(x[:, 1:].T)).strata)
    inside = np.cumsum(strata[::-1], axis=0)[::-1]  # the total, and then within each level
    within_shares = [scipy.linalg.eigvalsh(within, inside[0]) for within in inside[1:]]
    counts = (np.array(within_shares) < _WITHIN).sum(1) - 1  # less the intercept
    return int(counts[-1]), len(tree.members[counts.argmax()])


def _rules(tree: Tree) -> list[tuple[int, ...]]:
    """The quadrature rules to try in turn, as far as the largest outermost unit allows."""
    outer = len(tree.starts)
    rules = _RULES.get(outer + 1, [(3,) * outer + (7,), (5,) * outer + (9,)])
    rows = tree.outermost(np.bincount(tree.codes), outer).max()
    if rows * math.prod(rules[1]) > _MOST_CELLS:
        raise TooLarge(rows, _MOST_CELLS // math.prod(rules[1]))
    return [rule for rule in rules if rows * math.prod(rule) <= _MOST_CELLS]


def _without_clusters(x: Array, events: Array, trials: Array) -> Array:
    """Rough coefficients of an ordinary logistic regression, by Newton's method, to start from."""
    first = np.append(special.logit(events.sum() / trials.sum()), np.zeros(x.shape[1] - 1))
    beta, all_or_none = first, ((events == 0) | (events == trials)).all()
    for _ in range(40):
        p = special.expit(x @ beta)
        if all_or_none and ((p > 0.5) == (events > 0)).all():
            raise Separated
        information = x.T * (trials * p * (1 - p)) @ x
        step = np.linalg.lstsq(information, (events - trials * p) @ x, rcond=None)[0]
        beta = beta + step
        if np.abs(step).max() < 0.01:
            return beta
    return first


def _blocks(tree: Tree, x: Array, events: Array, trials: Array, n_nodes: int) -> list[Block]:
    """Sort the rows by cluster, and cut them between outermost units to bound the memory."""
    order = np.argsort(tree.codes, kind="stable")
    children: list[Array] = [*tree.children, np.bincount(tree.codes)]
    block_of = tree.outermost(children[-1], len(tree.starts)).cumsum() * n_nodes // _CELLS
    # Where each block starts among the outermost units, among each level below, and among the rows.
    cuts = [np.append(np.flatnonzero(np.diff(block_of, prepend=-1)), len(block_of))]
    for counts in children:
        cuts.append(np.append(0, counts.cumsum())[cuts[-1]])
    blocks = []
    for i in range(len(cuts[0]) - 1):
        rows = order[cuts[-1][i] : cuts[-1][i + 1]]
        inside = [counts[cut[i] : cut[i + 1]] for counts, cut in zip(children, cuts, strict=False)]
        blocks.append(Block(x[rows], events[rows], trials[rows], inside))
    return blocks
