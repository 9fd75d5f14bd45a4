"""One estimator applied to a batch of data sets, each of one group or several."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import solve
from ..summaries import Array
from . import estimators
from . import variances as _variances
from .likelihood import Likelihood, model_of

ESTIMATORS = {
    "continuous": ("anova", "srivastava", "ml", "reml"),
    "binary": ("anova", "fleiss-cuzick", "pearson", "ml"),
    "categorical": ("anova", "direct"),
}

_T = TypeVar("_T")


class OneWayFit:
    """Results have shape (batch,), and are NaN where a data set has no ICC.

    Undefined cases are found by dividing by zero, so callers silence NumPy's warnings.
    """

    def __init__(
        self, groups: Sequence[Any], method: str = "anova", pooling: str | None = None
    ) -> None:
        self.groups, self.method, self.pooling = list(groups), method, pooling
        self.kind: str = groups[0].kind
        self.by_likelihood = method in ("ml", "reml")
        self.by_variance = pooling is not None and len(groups) > 1
        self.batch = len(groups[0].sizes)
        self._remembered: dict[Any, Any] = {}

    def once(self, function: Callable[["OneWayFit"], _T]) -> _T:
        """``function`` of this fit, worked out only the first time that it is asked for."""
        key = function.__module__, function.__name__
        if key not in self._remembered:
            self._remembered[key] = function(self)
        return self._remembered[key]

    def using(self, method: str) -> "OneWayFit":
        """The same data under another estimator, pooled in the default way."""
        if method == self.method and not self.by_variance:
            return self
        if method not in self._remembered:
            self._remembered[method] = OneWayFit(self.groups, method)
        return self._remembered[method]

    @cached_property
    def by_group(self) -> list["OneWayFit"]:
        return [OneWayFit([x], self.method) for x in self.groups]

    @cached_property
    def _moment_parts(self) -> list[estimators.Parts]:
        return [estimators.parts(x, self.method) for x in self.groups]

    @cached_property
    def usable(self) -> Array:
        """Whether each group has an ICC of its own, shape (groups, batch)."""
        usable = np.array([estimators.is_usable(x) for x in self.groups])
        if not self.by_likelihood:
            usable &= np.array([total[:, 0] > 0 for _, total in self._moment_parts])
        return usable

    def add(self, values: Any) -> Array:
        """Add one value for each group, over the usable groups."""
        return np.where(self.usable, values, 0).sum(0)

    @cached_property
    def edge(self) -> Array:
        """The least ICC that the largest cluster allows."""
        largest = np.where(self.usable, [x.sizes.max(-1) for x in self.groups], 2).max(0)
        return -1 / (largest - 1)

    @cached_property
    def degrees(self) -> tuple[Array, Array]:
        """The degrees of freedom between and within clusters, each of shape (groups, batch)."""
        within = np.array([x.sizes.sum(-1) - x.n_clusters for x in self.groups])
        return np.array([[x.n_clusters - 1.0] for x in self.groups]) + 0 * within, within

    @cached_property
    def n_clusters(self) -> Array:
        """The number of clusters in the usable groups."""
        return self.add(self.degrees[0] + 1)

    @cached_property
    def typical_size(self) -> Array:
        """The ANOVA's n0, averaged over groups by their degrees of freedom."""
        sizes, between = (
            [estimators.typical_size(x.sizes)[:, 0] for x in self.groups],
            self.degrees[0],
        )
        return self.add(between * sizes) / self.add(between)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood([model_of(x, self.method) for x in self.groups], self.usable)

    def _parts(self, group: int, total: estimators.Total = estimators.whole) -> estimators.Parts:
        """What a group adds to the numerator and the denominator of the common estimate."""
        if self.by_likelihood:
            own = self.by_group[group]
            rho = own.estimate[:, None] if total is estimators.whole else own.without_each()[0]
            between, variance = rho, np.ones_like(rho)
        elif total is estimators.whole:
            between, variance = self._moment_parts[group]
        else:
            between, variance = estimators.parts(self.groups[group], self.method, total)
        valid = self.usable[group][:, None] & np.isfinite(between) & (variance.real > 0)
        if total is estimators.without_each:
            valid &= estimators.is_usable_without_each(self.groups[group])
        if self.kind == "continuous" or self.by_variance:  # the ratio is free of the group's units
            between, variance = between / variance, np.ones_like(variance)
        return np.where(valid, between, 0), np.where(valid, variance, 0)

    @cached_property
    def _weighted(self) -> tuple[Array, Array, Array]:
        """Each group's weight, weighted numerator and weighted denominator: (groups, batch)."""
        parts = np.array([self._parts(group) for group in range(len(self.groups))])
        between, variance = parts[:, 0, :, 0], parts[:, 1, :, 0]
        if len(self.groups) == 1:
            weights = np.ones_like(between)
        elif self.by_variance:
            weights = 1 / np.array([fit.variance for fit in self.by_group])
        else:
            # Precision at a shared pilot value: a group's weight never depends on its own estimate.
            degrees = self.degrees[0]
            pilot = np.clip(self.add(degrees * between) / self.add(degrees * variance), 0, 0.95)
            weights = 1 / np.array([_variances.swiger(x.sizes, pilot) for x in self.groups])
        weights = np.where(self.usable, weights, 0)
        return weights, weights * between, weights * variance

    @property
    def weights(self) -> Array:
        return self._weighted[0]

    @property
    def shares(self) -> Array:
        """Each group's share in the common estimate: (groups, batch)."""
        return self._weighted[2] / self._weighted[2].sum(0)

    @cached_property
    def estimate(self) -> Array:
        if self.by_likelihood and not self.by_variance:
            return self.likelihood.estimate
        _, between, variance = self._weighted
        return np.minimum(between.sum(0) / variance.sum(0), 1)

    @property
    def converged(self) -> Array:
        if not self.by_likelihood:
            return np.ones(self.batch, bool)
        if self.by_variance:
            return np.all([fit.converged for fit in self.by_group], axis=0)
        return self.likelihood.converged

    def _perturbed(self, total: estimators.Total) -> list[Array]:
        """The common estimate with each group's totals in turn replaced, and the weights held."""
        weights, between, variance = (x[..., None] for x in self._weighted)
        estimates = []
        for group, weight in enumerate(weights):
            top, bottom = self._parts(group, total)
            top = between.sum(0) - between[group] + weight * top
            estimates.append(top / (variance.sum(0) - variance[group] + weight * bottom))
        return estimates

    def without_each(self) -> list[Array]:
        """For each group, the estimates with one of its clusters left out: (batch, k)."""
        return self._without_each

    @cached_property
    def _without_each(self) -> list[Array]:
        if self.by_likelihood and not self.by_variance:
            return [
                self.likelihood.without_each(group, x, estimators.is_usable_without_each(x))
                for group, x in enumerate(self.groups)
            ]
        return [np.minimum(x, 1) for x in self._perturbed(estimators.without_each)]

    def combine(self, variances: Any, rows: Array | slice = slice(None)) -> Array:
        """The variance of the common estimate, from those of the groups' estimates."""
        usable, weights = self.usable[:, rows], self._weighted[2][:, rows]
        return np.where(usable, weights**2 * variances, 0).sum(0) / weights.sum(0) ** 2

    def group_variances(self, rho: Array) -> Array:
        """The variance of each group's estimate if its ICC is ``rho``: (groups, batch)."""
        if self.by_likelihood:
            inside = np.minimum(rho, solve.TOP)
            information = np.array([model.information(inside) for model in self.likelihood.models])
            return np.where(rho == 1, 0, 1 / information)
        if self.kind == "categorical":
            return np.array([_variances.empirical(x, self.method) for x in self.groups])
        if self.kind == "binary":
            return np.array([_variances.all_or_none(x, self.method, rho) for x in self.groups])
        formula = _variances.smith if self.method == "anova" else _variances.srivastava
        return np.maximum([formula(x.sizes, rho) for x in self.groups], 0)

    @cached_property
    def variance(self) -> Array:
        """The estimator's own large-sample variance, at the estimate."""
        variances = self.group_variances(self.estimate)
        if self.by_likelihood or self.by_variance:
            return np.where(np.isnan(self.estimate), np.nan, 1 / self.add(1 / variances))
        return self.combine(variances)

    @cached_property
    def _count_variances(self) -> list[_variances.CountVariance]:
        return [_variances.CountVariance(x) for x in self.groups]

    def model_variances(self, rho: Array, rows: Array | slice = slice(None)) -> Array:
        """Each group's Dirichlet-multinomial (or beta-binomial) variance of the ANOVA estimate."""
        return np.array([variance(np.clip(rho, 0, 1), rows) for variance in self._count_variances])

    @cached_property
    def inflation(self) -> Array:
        """How far the clusters' contributions vary beyond that model's allowance: at least 1."""
        contributions = [x.imag / estimators.STEP for x in self._perturbed(estimators.nudged)]
        observed = sum(x.shape[-1] * x.var(-1) for x in contributions)
        allowed = self.combine(self.model_variances(self.estimate))
        return np.where(self.estimate < solve.TOP, np.fmax(observed / allowed, 1), 1)

    def score_variance(self, rho: Array, rows: Array | slice = slice(None)) -> Array:
        """The variance of the ANOVA estimate from counts, if the ICC is ``rho``."""
        return self.inflation[rows] * self.combine(self.model_variances(rho, rows), rows)
