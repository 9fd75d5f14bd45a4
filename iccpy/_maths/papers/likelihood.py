"""The likelihood of an ICC that several groups share, each with its own other parameters."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import solve
from ..limits import MAX_REFITS, TooManyRefits
from ..summaries import Array, Measurements
from .beta_binomial import BetaBinomialModel
from .normal_model import NormalModel

Model = NormalModel | BetaBinomialModel

_DIFFERENCE = 1e-6  # the step of a numerical derivative, as a share of the distance to an ICC of 1


def model_of(summary: Any, method: str) -> Model:
    """The normal model for measurements, and the beta-binomial for a binary outcome."""
    if isinstance(summary, Measurements):
        return NormalModel.of(summary, reml=method == "reml")
    return BetaBinomialModel.of(summary)


class Likelihood:
    """The profile log-likelihood of a common ICC, which is the sum of the groups' own:

        ℓ(ρ) = Σ_g ℓ_g(ρ)

    *Profile* means that at each ρ, ℓ_g is maximised over the group's other parameters.

    Parameters
    ----------
    models : a model for each group
    usable : array, shape (groups, batch)
        Whether each group has an ICC. Those without are left out of the sum.
    rows : an array for each group, optional
        Data set j uses row ``rows[g][j]`` of group g's model; by default, row j. With it, the data
        sets that each leave out a cluster of one group can share the other groups' models.

    References
    ----------
    Saha and Sen (2015), equation (1): the log-likelihood of a common ICC, and its maximum.
        Lesson 4, "The likelihood".
    """

    def __init__(
        self, models: Sequence[Model], usable: Array, rows: Sequence[Array] | None = None
    ) -> None:
        self.models, self.usable = models, usable
        self.rows = rows or [np.arange(usable.shape[1])] * len(models)
        self.width = max(model.width for model in models)
        lowers = [model.lower[used] for model, used in zip(models, self.rows, strict=True)]
        self.lower = np.where(usable, lowers, np.min(lowers, axis=0)).max(0)

    def _total(self, part: str, rho: Array, rows: Array) -> Array:
        """Add the models' ``value`` or ``slope``, as ``part`` says, over the usable groups."""
        total = np.zeros(rho.size)
        for model, usable, model_rows in zip(self.models, self.usable, self.rows, strict=True):
            if usable.any():
                total += np.where(usable[rows], getattr(model, part)(rho, model_rows[rows]), 0)
        return total

    def value(self, rho: Array, rows: Array) -> Array:
        """ℓ(ρ)."""
        return self._total("value", rho, rows)

    def slope(self, rho: Array, rows: Array) -> Array:
        """The derivative of ℓ with respect to −log(1 − ρ)."""
        return self._total("slope", rho, rows)

    @cached_property
    def _search(self) -> tuple[Array, Array]:
        """The ρ that maximises ℓ, and whether the search for it converged."""
        return solve.maximise(self.value, self.slope, self.lower, self.width)

    @property
    def estimate(self) -> Array:
        """The ρ̂ that maximises ℓ."""
        return np.where(self.usable.any(0), self._search[0], np.nan)

    @property
    def converged(self) -> Array:
        return self._search[1]

    @cached_property
    def maximum(self) -> Array:
        """ℓ(ρ̂)."""
        return self.value(np.minimum(self._search[0], solve.TOP), np.arange(self.lower.size))

    def interval(self, drop: float) -> tuple[Array, Array]:
        """The profile interval: the ICCs on either side of ρ̂ at which ℓ(ρ) = ℓ(ρ̂) − ``drop``.

        For the level 1 − α, the drop is z²/2, with z the normal quantile at 1 − α/2.
        """
        cutoff, rho_hat = self.maximum - drop, np.minimum(self._search[0], solve.TOP)

        def excess(rho: Array, rows: Array) -> Array:
            return self.value(rho, rows) - cutoff[rows]

        low = solve.crossing(lambda rho, rows: -excess(rho, rows), self.lower, rho_hat)
        high = solve.crossing(excess, rho_hat, np.full_like(rho_hat, solve.TOP))
        return low, high

    def without_each(self, group: int, summary: Any, usable: Array) -> Array:
        """The estimates with each cluster of one group left out in turn: (batch, k).

        ``usable``, of the same shape, says whether the group still has an ICC.
        """
        k = summary.n_clusters
        if k * sum(model.width for model in self.models) > MAX_REFITS:
            raise TooManyRefits(k)
        estimates = []
        for chunk in solve.chunks(summary.sizes.size, self.width):
            rows, clusters = np.divmod(chunk, k)
            models, model_rows = list(self.models), [rows] * len(self.models)
            models[group] = models[group].without(summary, rows, clusters)
            model_rows[group] = np.arange(chunk.size)
            still_usable = self.usable[:, rows]
            still_usable[group] = usable[rows, clusters]
            estimates.append(Likelihood(models, still_usable, model_rows).estimate)
        return np.concatenate(estimates).reshape(-1, k)

    def step_without_each(self, groups: Sequence[Any]) -> list[Array]:
        """For each group, a fast approximation to ``without_each``: one Newton step from ρ̂.

            ρ̂ + (``slope`` at ρ̂ without the cluster) / curvature

        The curvature is |d ``slope`` / dρ| at ρ̂ with all the clusters, by a finite difference.
        """
        rho, all_rows = np.minimum(self._search[0], 1 - _DIFFERENCE), np.arange(self.lower.size)
        slope, step = self.slope(rho, all_rows), _DIFFERENCE * (1 - rho)
        curvature = np.abs(self.slope(rho + step, all_rows) - slope) / step
        estimates = []
        for summary, model, usable in zip(groups, self.models, self.usable, strict=True):
            k, group_slope, changes = summary.n_clusters, model.slope(rho, all_rows), []
            for chunk in solve.chunks(summary.sizes.size, model.width):
                rows, clusters = np.divmod(chunk, k)
                reduced = model.without(summary, rows, clusters)
                change = reduced.slope(rho[rows], np.arange(chunk.size)) - group_slope[rows]
                changes.append(np.where(usable[rows] & np.isfinite(change), change, 0))
            slopes = slope[:, None] + np.concatenate(changes).reshape(-1, k)
            stepped = rho[:, None] + slopes / curvature[:, None]
            estimates.append(np.clip(stepped, self.lower[:, None], 1))
        return estimates
