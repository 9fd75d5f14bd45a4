"""The likelihood of a logistic model with nested random intercepts, and its two derivatives.

A unit's effect is σz, with z standard normal. Given the sum a of the effects of the units that hold
it, the unit's likelihood is ::

    L(a) = ∫ φ(z) Π L_child(a + σz) dz

where a child is a unit of the level below or, at last, a row with its binomial likelihood. Adaptive
Gauss–Hermite quadrature centres the nodes on the integrand's mode and scales them by its curvature
there, afresh for each node of the levels above. The same nodes give the score and the information,
as posterior moments of those of an ordinary logistic regression.

References
----------
Liu and Pierce (1994); Rabe-Hesketh, Skrondal and Pickles (2005), for nested levels; Louis (1982),
for the information.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy  # which loads a submodule on first use
from scipy import special

from ..summaries import Array

# An integrand falls from its mode at least as fast as the standard normal density, so nodes further
# out than this are wasted. Drawn in, they resolve the sharp edge that a large variance gives it.
_REACH = 5.5
_LARGEST_LOGIT = 300  # so that its exponential and that one's square are finite
_ROUGH_NODES = 5  # for the levels below, while the mode of a level is sought
_SMALL_SD = 0.05  # below this, dividing posterior moments by σ would magnify their error
# The search for a mode: its most steps, the longest in logits, and the squared Newton decrement at
# which it stops. That is a hundredth of the integrand's width, which is plenty for placing nodes.
_MODE_STEPS, _LONGEST_STEP, _NEAR_MODE = 50, 2, 1e-4


@cache
def _rule(n_nodes: int) -> tuple[Array, Array]:
    """Nodes, and log-weights for integrating a function against dz / √(2π)."""
    nodes, weights = special.roots_hermitenorm(n_nodes)
    return nodes, np.log(weights / np.sqrt(2 * np.pi)) + nodes**2 / 2


@dataclass(frozen=True, eq=False)
class _Posterior:
    """The integrals of one level's units, for each node of the levels above.

    Attributes
    ----------
    log_likelihood : array, shape (units, nodes above)
    nodes, weights : list of arrays, shape (units, nodes above, nodes)
        The values of z and their posterior probabilities, for each level from this one inwards.
    residuals, variances : array, shape (rows, all nodes)
        Each row's events less their expectation, and their binomial variance.
    """

    log_likelihood: Array
    nodes: list[Array]
    weights: list[Array]
    residuals: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class Block:
    """Some outermost units, with their rows in order of cluster.

    Throughout, ``sd`` holds each level's σ, ``fixed`` each row's x′β, and ``above`` the sum a for
    each unit and each node of the levels above it.

    Attributes
    ----------
    x : array, shape (rows, p)
        The first column is the intercept.
    events, trials : array, shape (rows,)
    children : list of arrays
        For each level, how many children each unit has.
    """

    x: Array
    events: Array
    trials: Array
    children: list[Array]

    @cached_property
    def _adders(self) -> "list[scipy.sparse.csr_array]":
        """For each level, the matrix that adds over each unit's children."""
        return [
            scipy.sparse.csr_array((np.ones(n.sum()), np.arange(n.sum()), np.append(0, n.cumsum())))
            for n in self.children
        ]

    @cached_property
    def _scorer(self) -> "scipy.sparse.csr_array":
        """Multiplies residuals by each column of x, and adds them over each innermost cluster."""
        adder, p = self._adders[-1], self.x.shape[1]
        ends = np.append(0, np.tile(self.children[-1], p).cumsum())
        return scipy.sparse.csr_array((self.x.T.ravel(), np.tile(adder.indices, p), ends))

    def _rows(self, fixed: Array, above: Array, with_log: bool) -> tuple[Array, Array, Array]:
        """Each row's log-likelihood (if asked for), residual and variance, at each node."""
        events, trials = self.events[:, None], self.trials[:, None]
        logit = above.repeat(self.children[-1], axis=0) + fixed[:, None]
        logit = np.clip(logit, -_LARGEST_LOGIT, _LARGEST_LOGIT)
        one_plus_odds = 1 + np.exp(logit)
        expected = trials - trials / one_plus_odds
        log = events * logit - trials * np.log(one_plus_odds) if with_log else logit
        return log, events - expected, expected / one_plus_odds

    def _derivatives(
        self, level: int, sd: Array, fixed: Array, above: Array
    ) -> tuple[Array, Array]:
        """The slope, and minus the second derivative, of Σ log L_child for each unit.

        For a child with an effect of its own, integration by parts gives these as E(z)/σ and
        (1 − var z)/σ², from the posterior of its z. They only place the nodes, so may be rough.
        """
        if level == len(sd) - 1:
            _, slope, curvature = self._rows(fixed, above, False)
        else:
            above, sigma = above.repeat(self.children[level], axis=0), sd[level + 1]
            below = self._integrate(level + 1, sd, fixed, above, (_ROUGH_NODES,) * len(sd))
            z, weights = below.nodes[0], below.weights[0]
            mean = (weights * z).sum(-1)
            variance = (weights * (z - mean[..., None]) ** 2).sum(-1)
            if abs(sigma) > _SMALL_SD:
                slope, curvature = mean / sigma, np.maximum(1 - variance, 0) / sigma**2
            else:
                slope, curvature = self._derivatives(level + 1, sd, fixed, above + sigma * mean)
                curvature = curvature * variance
        return self._adders[level] @ slope, self._adders[level] @ curvature

    def _mode(self, level: int, sd: Array, fixed: Array, above: Array) -> tuple[Array, Array]:
        """The mode of each unit's integrand in z, and its width there, by Newton's method."""
        z, sigma = np.zeros_like(above), sd[level]
        low, high = z - np.inf, z + np.inf
        for _ in range(_MODE_STEPS):
            slope, curvature = self._derivatives(level, sd, fixed, above + sigma * z)
            slope, curvature = sigma * slope - z, 1 + sigma**2 * curvature
            low, high = np.where(slope > 0, z, low), np.where(slope < 0, z, high)
            # No step passes the bracket's middle, or a rough curvature could make the steps cycle.
            longest = np.minimum(_LONGEST_STEP / max(abs(sigma), 1e-9), np.abs(high - low) / 2)
            z = z + np.clip(slope / curvature, -longest, longest)
            if not (slope * slope > _NEAR_MODE * curvature).any():
                break
        return z, curvature**-0.5

    def _integrate(
        self, level: int, sd: Array, fixed: Array, above: Array, n_nodes: Sequence[int]
    ) -> _Posterior:
        """Integrate the units of a level, for each column of ``above``."""
        mode, width = self._mode(level, sd, fixed, above)
        nodes, log_weights = _rule(n_nodes[level])
        width = np.minimum(width, _REACH / nodes[-1])
        z = mode[..., None] + width[..., None] * nodes
        effects = (above[..., None] + sd[level] * z).reshape(len(z), -1)
        if level == len(sd) - 1:
            log, residuals, variances = self._rows(fixed, effects, True)
            below = _Posterior(log, [], [], residuals, variances)
        else:
            effects = effects.repeat(self.children[level], 0)
            below = self._integrate(level + 1, sd, fixed, effects, n_nodes)
        of_children = (self._adders[level] @ below.log_likelihood).reshape(z.shape)
        log_terms = of_children + log_weights - z * z / 2
        largest = log_terms.max(-1, keepdims=True)
        terms = np.exp(log_terms - largest)
        total = terms.sum(-1, keepdims=True)
        return _Posterior(
            (largest + np.log(total))[..., 0] + np.log(width),
            [z, *below.nodes],
            [terms / total, *below.weights],
            below.residuals,
            below.variances,
        )

    def _joint(self, posterior: _Posterior) -> tuple[list[Array], Array]:
        """Each level's joint weights with the levels above; and every z, by innermost cluster."""
        joint, z = [posterior.weights[0]], posterior.nodes[0][None]
        inner = zip(self.children, posterior.weights[1:], posterior.nodes[1:], strict=False)
        for count, weights, nodes in inner:
            joint.append(joint[-1].reshape(len(count), -1, 1).repeat(count, 0) * weights)
            outer = z.reshape(len(z), len(count), -1, 1).repeat(count, 1)
            z = np.concatenate([np.broadcast_to(outer, (len(z), *nodes.shape)), nodes[None]])
        return joint, z.reshape(len(z), len(self.children[-1]), -1)

    def expand(self, sd: Array, beta: Array, n_nodes: Sequence[int]) -> tuple[float, Array, Array]:
        """The log-likelihood, each outermost unit's score, and the information, in (σ, β).

        Were the z known, this would be a logistic regression on the columns (z, x). By Louis's
        identity, the information is the posterior mean of that regression's information, less the
        posterior variance of its score.
        """
        q, d = len(sd), len(sd) + len(beta)
        above = np.zeros((len(self.children[0]), 1))
        posterior = self._integrate(0, sd, self.x @ beta, above, n_nodes)
        joint, z = self._joint(posterior)
        weights = joint[-1].reshape(z.shape[1:])

        x_variances = (self._scorer @ posterior.variances).reshape(-1, *weights.shape)
        weighted_z = (z * weights).reshape(q, -1)
        by_row = np.einsum("ij,ij->i", posterior.variances, weights.repeat(self.children[-1], 0))
        information = np.empty((d, d))
        information[:q, :q] = weighted_z @ (z * x_variances[0]).reshape(q, -1).T
        information[:q, q:] = weighted_z @ x_variances.reshape(d - q, -1).T
        information[q:, :q] = information[:q, q:].T
        information[q:, q:] = self.x.T * by_row @ self.x

        # The score's variance is taken level by level, from the innermost outwards.
        scores = (self._scorer @ posterior.residuals).reshape(-1, *weights.shape)
        scores = np.concatenate([z * scores[0], scores])
        for level in reversed(range(q)):
            scores = scores.reshape(d, *joint[level].shape)
            mean = np.einsum("dkmn,kmn->dkm", scores, posterior.weights[level])
            deviations = ((scores - mean[..., None]) * np.sqrt(joint[level])).reshape(d, -1)
            information -= deviations @ deviations.T
            if level:
                scores = np.add.reduceat(mean, self._adders[level - 1].indptr[:-1], axis=1)
        return float(posterior.log_likelihood.sum()), mean[..., 0].T, information
