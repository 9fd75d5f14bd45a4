"""The logistic model with nested normal random intercepts, by adaptive Gauss-Hermite quadrature.

A unit's likelihood is an integral over its own effect, given the sum of the effects of the units
that hold it. The nodes are centred on the integrand's mode and scaled by its curvature there,
afresh for each node of the levels above. The same nodes give the gradient and the Hessian, as
posterior moments of those of an ordinary logistic regression.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import scipy  # which loads a submodule on first use
from scipy import special

from ..summaries import Array
from . import intercepts
from .nested import Tree, shares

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
# An integrand falls from its mode at least as fast as the standard normal density, so nodes further
# out are wasted. Drawn in, they resolve the sharp edge that a large variance gives it.
_REACH = 5.5


@cache
def _rule(n_nodes: int) -> tuple[Array, Array]:
    """Nodes, and log-weights for integrating a function against dz / √(2π)."""
    nodes, weights = special.roots_hermitenorm(n_nodes)
    return nodes, np.log(weights / np.sqrt(2 * np.pi)) + nodes**2 / 2


@dataclass(frozen=True, eq=False)
class _Block:
    """Some outermost units. ``children[level]`` counts what each unit holds: at last, rows."""

    x: Array
    events: Array
    trials: Array
    children: list[Array]

    @cached_property
    def _adders(self) -> "list[scipy.sparse.csr_array]":
        return [
            scipy.sparse.csr_array((np.ones(n.sum()), np.arange(n.sum()), np.append(0, n.cumsum())))
            for n in self.children
        ]

    @cached_property
    def _scorer(self) -> "scipy.sparse.csr_array":
        """Multiplies residuals by each column of x and adds them over each innermost cluster."""
        adder, p = self._adders[-1], self.x.shape[1]
        ends = np.append(0, np.tile(self.children[-1], p).cumsum())
        return scipy.sparse.csr_array((self.x.T.ravel(), np.tile(adder.indices, p), ends))

    def _rows(self, fixed: Array, shift: Array, values: bool) -> tuple[Array, Array, Array]:
        """Each row's log-likelihood (if asked for), residual and variance, at each node."""
        logit = np.clip(shift.repeat(self.children[-1], axis=0) + fixed[:, None], -300, 300)
        growth = 1 + np.exp(logit)
        expected = self.trials[:, None] - self.trials[:, None] / growth
        log = (
            self.events[:, None] * logit - self.trials[:, None] * np.log(growth)
            if values
            else logit
        )
        return log, self.events[:, None] - expected, expected / growth

    def _slopes(self, level: int, sd: Array, fixed: Array, shift: Array) -> tuple[Array, Array]:
        """The slope, and minus the curvature, of what each unit holds as a function of ``shift``.

        The levels below are integrated with five nodes: this only places the nodes.
        """
        if level == len(sd) - 1:
            _, slope, bend = self._rows(fixed, shift, False)
        else:
            shift = shift.repeat(self.children[level], axis=0)
            below = self._integrate(level + 1, sd, fixed, shift, (5,) * len(sd))
            z, weights = below.nodes[0], below.weights[0]
            mean = (weights * z).sum(-1)
            spread = (weights * (z - mean[..., None]) ** 2).sum(-1)
            if abs(sd[level + 1]) > 0.05:  # integrate by parts
                slope, bend = mean / sd[level + 1], np.maximum(1 - spread, 0) / sd[level + 1] ** 2
            else:
                slope, bend = self._slopes(level + 1, sd, fixed, shift + sd[level + 1] * mean)
                bend = bend * spread
        return self._adders[level] @ slope, self._adders[level] @ bend

    def _mode(self, level: int, sd: Array, fixed: Array, shift: Array) -> tuple[Array, Array]:
        """The mode of each standardised effect, and the spread there, by safeguarded Newton."""
        z, low, high = (
            np.zeros_like(shift),
            np.full_like(shift, -np.inf),
            np.full_like(shift, np.inf),
        )
        reach = 2 / max(abs(sd[level]), 1e-9)
        for _ in range(50):
            slope, bend = self._slopes(level, sd, fixed, shift + sd[level] * z)
            slope, bend = sd[level] * slope - z, 1 + sd[level] ** 2 * bend
            low, high = np.where(slope > 0, z, low), np.where(slope < 0, z, high)
            # No step passes the bracket's middle, or a rough curvature could make the steps cycle.
            most = np.minimum(reach, np.abs(high - low) / 2)
            z = z + np.clip(slope / bend, -most, most)
            if not (slope * slope > 1e-4 * bend).any():
                break
        return z, bend**-0.5

    def _integrate(
        self, level: int, sd: Array, fixed: Array, shift: Array, n: Sequence[int]
    ) -> "_Posterior":
        """Integrate the units of a level, for each column of ``shift``: the effects above them."""
        mode, spread = self._mode(level, sd, fixed, shift)
        nodes, logs = _rule(n[level])
        spread = np.minimum(spread, _REACH / nodes[-1])
        z = mode[..., None] + spread[..., None] * nodes
        shift = (shift[..., None] + sd[level] * z).reshape(len(z), -1)
        if level == len(sd) - 1:
            log, residuals, variances = self._rows(fixed, shift, True)
            below = _Posterior(log, [], [], residuals, variances)
        else:
            below = self._integrate(level + 1, sd, fixed, shift.repeat(self.children[level], 0), n)
        terms = (self._adders[level] @ below.log).reshape(z.shape) + logs - z * z / 2
        top = terms.max(-1, keepdims=True)
        weights = np.exp(terms - top)
        total = weights.sum(-1, keepdims=True)
        return _Posterior(
            (top + np.log(total))[..., 0] + np.log(spread),
            [z, *below.nodes],
            [weights / total, *below.weights],
            below.residuals,
            below.variances,
        )

    def expand(self, sd: Array, slopes: Array, n: Sequence[int]) -> tuple[float, Array, Array]:
        """The log-likelihood, each outermost unit's score, and the information, in (sd, slopes)."""
        q, d = len(sd), len(sd) + len(slopes)
        found = self._integrate(0, sd, self.x @ slopes, np.zeros((len(self.children[0]), 1)), n)
        # Carry the posterior weights and the nodes down to the innermost clusters.
        joint, z = [found.weights[0]], found.nodes[0][None]
        for count, weights, own in zip(
            self.children, found.weights[1:], found.nodes[1:], strict=False
        ):
            joint.append(joint[-1].reshape(len(count), -1, 1).repeat(count, 0) * weights)
            above = z.reshape(len(z), len(count), -1, 1).repeat(count, 1)
            z = np.concatenate([np.broadcast_to(above, (len(z), *own.shape)), own[None]])
        k = len(self.children[-1])
        z, last = z.reshape(q, k, -1), joint[-1].reshape(k, -1)
        # The information were the effects seen. The first column of x is the intercept.
        sums = (self._scorer @ found.variances).reshape(-1, *last.shape)
        weighted = (z * last).reshape(q, -1)
        per_row = np.einsum("ij,ij->i", found.variances, last.repeat(self.children[-1], 0))
        information = np.empty((d, d))
        information[:q, :q] = weighted @ (z * sums[0]).reshape(q, -1).T
        information[:q, q:] = weighted @ sums.reshape(d - q, -1).T
        information[q:, :q] = information[:q, q:].T
        information[q:, q:] = self.x.T * per_row @ self.x
        # Less what is lost by not seeing them: the posterior variance of the score, level by level.
        scores = (self._scorer @ found.residuals).reshape(-1, *last.shape)
        scores = np.concatenate([z * scores[0], scores])
        for level in reversed(range(q)):
            scores = scores.reshape(d, *joint[level].shape)
            mean = np.einsum("dkmn,kmn->dkm", scores, found.weights[level])
            about = ((scores - mean[..., None]) * np.sqrt(joint[level])).reshape(d, -1)
            information -= about @ about.T
            if level:
                scores = np.add.reduceat(mean, self._adders[level - 1].indptr[:-1], axis=1)
        return float(found.log.sum()), mean[..., 0].T, information


@dataclass(frozen=True, eq=False)
class _Posterior:
    """For each level from here in, ``nodes`` and ``weights`` are (units, nodes above, n)."""

    log: Array
    nodes: list[Array]
    weights: list[Array]
    residuals: Array
    variances: Array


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
    """

    @np.errstate(all="ignore")
    def __init__(self, tree: Tree, x: Array, events: Array, trials: Array) -> None:
        q, rules = len(tree.members), _rules(tree)
        self._blocks = _blocks(tree, x, events, trials, math.prod(rules[1]))
        mean = events.sum() / trials.sum()
        sizes = np.array([trials.sum() / len(units) for units in tree.members])
        sizes = np.maximum(sizes * mean * (1 - mean) * RESIDUAL, 1)
        start = np.append(np.full(q, 0.45), 1.1 * _without_clusters(x, events, trials))
        for self.nodes, finer in pairwise(rules):
            super().__init__(sizes, start)
            start = self.point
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
        parts = [x.expand(point[:q] * unit[:q], point[q:], nodes) for x in self._blocks]
        logs, scores, information = zip(*parts, strict=True)
        return sum(logs), np.vstack(scores) * unit, sum(information) * np.outer(unit, unit)

    def _near(self, points: Array) -> Array:
        log, scores, information = self._at(points[0], self.nodes)
        steps = points - points[0]
        return ((steps @ information - 2 * scores.sum(0)) * steps).sum(1) - 2 * log

    def _furthest(self, size: float, centre: float) -> float:
        """Past an ICC of 0.99 the nested rules are too rough to place a limit."""
        nested = max(np.log1p(size * 99), centre)
        return nested if self._q > 1 else super()._furthest(size, centre)

    def _moved(self, steps: Array) -> Array:
        return (self.point + steps)[:, : self._q] ** 2

    def without_each(self) -> Array:
        """The ratios with each outermost unit left out in turn, after one Newton step."""
        k = len(self._influence)
        return self._moved(-self._influence * k / (k - 1))

    @property
    def standard_errors(self) -> Array:
        """Those of the coefficients."""
        return np.sqrt(
            np.abs(np.diag(np.linalg.inv(self._information + 1e-12 * np.eye(len(self.point)))))
        )[self._q :]


class Separated(Exception):
    """The covariates alone predict every outcome."""


class TooLarge(Exception):
    """One outermost unit has too many rows to integrate in memory."""


def _rules(tree: Tree) -> list[tuple[int, ...]]:
    outer = len(tree.starts)
    rules = _RULES.get(outer + 1, [(3,) * outer + (7,), (5,) * outer + (9,)])
    rows = tree.outermost(np.bincount(tree.codes), outer).max()
    if rows * math.prod(rules[1]) > _MOST_CELLS:
        raise TooLarge(rows, _MOST_CELLS // math.prod(rules[1]))
    return [rule for rule in rules if rows * math.prod(rule) <= _MOST_CELLS]


def _without_clusters(x: Array, events: Array, trials: Array) -> Array:
    """The coefficients of an ordinary logistic regression, to start from."""
    first = np.append(special.logit(events.sum() / trials.sum()), np.zeros(x.shape[1] - 1))
    slopes, pure = first, ((events == 0) | (events == trials)).all()
    for _ in range(40):
        chance = special.expit(x @ slopes)
        if pure and ((chance > 0.5) == (events > 0)).all():
            raise Separated
        information = x.T * (trials * chance * (1 - chance)) @ x
        step = np.linalg.lstsq(information, (events - trials * chance) @ x, rcond=None)[0]
        slopes = slopes + step
        if np.abs(step).max() < 0.01:
            return slopes
    return first


def _blocks(tree: Tree, x: Array, events: Array, trials: Array, width: int) -> list[_Block]:
    """Sort the rows by cluster, and cut them between outermost units to bound the memory."""
    order = np.argsort(tree.codes, kind="stable")
    children: list[Array] = [*tree.children, np.bincount(tree.codes)]
    before = tree.outermost(children[-1], len(tree.starts)).cumsum() * width // _CELLS
    cuts = [np.append(np.flatnonzero(np.diff(before, prepend=-1)), len(before))]
    for counts in children:
        cuts.append(np.append(0, counts.cumsum())[cuts[-1]])
    blocks = []
    for i in range(len(cuts[0]) - 1):
        rows = order[cuts[-1][i] : cuts[-1][i + 1]]
        own = [counts[cut[i] : cut[i + 1]] for counts, cut in zip(children, cuts, strict=False)]
        blocks.append(_Block(x[rows], events[rows], trials[rows], own))
    return blocks
