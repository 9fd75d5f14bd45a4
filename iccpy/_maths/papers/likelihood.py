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


def model_of(x: Any, method: str) -> Model:
    if isinstance(x, Measurements):
        return NormalModel.of(x, reml=method == "reml")
    return BetaBinomialModel.of(x)


class Likelihood:
    """The sum of the groups' profile likelihoods; ``usable`` has shape (groups, batch).

    ``rows`` lets a model serve a longer batch than its own: data set j uses its row ``rows[j]``.
    """

    def __init__(
        self, models: Sequence[Model], usable: Array, rows: Sequence[Array] | None = None
    ) -> None:
        self.models, self.usable = models, usable
        self.rows = rows or [np.arange(usable.shape[1])] * len(models)
        self.width = max(model.width for model in models)
        lowers = [model.lower[own] for model, own in zip(models, self.rows, strict=True)]
        self.lower = np.where(usable, lowers, np.min(lowers, axis=0)).max(0)

    def _total(self, part: str, rho: Array, rows: Array) -> Array:
        total = np.zeros(rho.size)
        for model, usable, own in zip(self.models, self.usable, self.rows, strict=True):
            if usable.any():
                total += np.where(usable[rows], getattr(model, part)(rho, own[rows]), 0)
        return total

    def value(self, rho: Array, rows: Array) -> Array:
        return self._total("value", rho, rows)

    def slope(self, rho: Array, rows: Array) -> Array:
        return self._total("slope", rho, rows)

    @cached_property
    def _search(self) -> tuple[Array, Array]:
        return solve.maximise(self.value, self.slope, self.lower, self.width)

    @property
    def estimate(self) -> Array:
        return np.where(self.usable.any(0), self._search[0], np.nan)

    @property
    def converged(self) -> Array:
        return self._search[1]

    @cached_property
    def maximum(self) -> Array:
        return self.value(np.minimum(self._search[0], solve.TOP), np.arange(self.lower.size))

    def interval(self, drop: float) -> tuple[Array, Array]:
        """The ICCs on either side of the estimate at which the likelihood falls by ``drop``."""
        floor, peak = self.maximum - drop, np.minimum(self._search[0], solve.TOP)
        low = solve.crossing(lambda x, rows: floor[rows] - self.value(x, rows), self.lower, peak)
        top = np.full_like(peak, solve.TOP)
        high = solve.crossing(lambda x, rows: self.value(x, rows) - floor[rows], peak, top)
        return low, high

    def without_each(self, group: int, x: Any, usable: Array) -> Array:
        """The estimates with each cluster of one group left out in turn: (batch, k).

        ``usable``, of the same shape, says whether the group still has an ICC.
        """
        k = x.n_clusters
        if k * sum(model.width for model in self.models) > MAX_REFITS:
            raise TooManyRefits(k)
        estimates = []
        for piece in solve.chunks(x.sizes.size, self.width):
            rows, clusters = np.divmod(piece, k)
            models, own, left = list(self.models), [rows] * len(self.models), self.usable[:, rows]
            models[group] = models[group].without(x, rows, clusters)
            own[group], left[group] = np.arange(piece.size), usable[rows, clusters]
            estimates.append(Likelihood(models, left, own).estimate)
        return np.concatenate(estimates).reshape(-1, k)

    def step_without_each(self, groups: Sequence[Any]) -> list[Array]:
        """For each group, nearly those estimates: one Newton step from the whole data's."""
        rho, sets = np.minimum(self._search[0], 1 - 1e-6), np.arange(self.lower.size)
        slope, step = self.slope(rho, sets), 1e-6 * (1 - rho)
        curvature = np.abs(self.slope(rho + step, sets) - slope) / step
        estimates = []
        for x, model, usable in zip(groups, self.models, self.usable, strict=True):
            own, changes = model.slope(rho, sets), []
            for piece in solve.chunks(x.sizes.size, model.width):
                rows, clusters = np.divmod(piece, x.n_clusters)
                left = model.without(x, rows, clusters).slope(rho[rows], np.arange(piece.size))
                changes.append(np.where(usable[rows] & np.isfinite(left), left - own[rows], 0))
            slopes = slope[:, None] + np.concatenate(changes).reshape(-1, x.n_clusters)
            moved = rho[:, None] + slopes / curvature[:, None]
            estimates.append(np.clip(moved, self.lower[:, None], 1))
        return estimates
