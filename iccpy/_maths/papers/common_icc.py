"""One estimator applied to a batch of data sets, each of one group or several."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import solve
from ..summaries import Array
from . import count_variance, estimators, totals, variances
from .likelihood import Likelihood, model_of
from .sizes import typical_size

ESTIMATORS = {
    "continuous": ("anova", "srivastava", "ml", "reml"),
    "binary": ("anova", "fleiss-cuzick", "pearson", "ml"),
    "categorical": ("anova", "direct"),
}

# The cap on the preliminary ICC in the groups' weights. Nearer to 1 every variance tends to 0, and
# the weights become unstable.
_HIGHEST_PILOT = 0.95

_T = TypeVar("_T")


class OneWayFit:
    """One estimator on a batch of data sets, with its variance and leave-one-out estimates.

    With one group the estimate is the estimator's numerator over its denominator. With several it
    is a common ICC, a ratio of weighted sums (see ``_weighted``) or the maximum of one likelihood.

    Results have the shape (batch,), and are NaN where a data set has no ICC. Each is worked out
    when first asked for. The NaNs come from dividing by zero, so callers silence NumPy's warnings.

    Parameters
    ----------
    groups : a summary for each group
    method : str
        The estimator: see ``ESTIMATORS``.
    pooling : {None, "inverse-variance"}
        How the groups are weighted: see ``_weighted``. "inverse-variance" is Saha and Sen's
        pooling, and with several groups it sets the attribute ``by_variance``.
    subjects : an array for each group, optional
        If the groups were measured on the same subjects: the index, from 0, of each cluster's
        subject. The estimate does not depend on it, and only the robust methods use it.
    """

    def __init__(
        self,
        groups: Sequence[Any],
        method: str = "anova",
        pooling: str | None = None,
        subjects: Sequence[Array] | None = None,
    ) -> None:
        self.groups, self.method, self.pooling = list(groups), method, pooling
        self.subjects = subjects
        self.kind: str = groups[0].kind
        self.by_likelihood = method in ("ml", "reml")
        self.by_variance = pooling is not None and len(groups) > 1
        self.batch = len(groups[0].sizes)
        self._remembered: dict[Any, Any] = {}

    def once(self, function: Callable[["OneWayFit"], _T]) -> _T:
        """Return ``function(self)``, computed on the first call and cached for later ones."""
        key = function.__module__, function.__name__
        if key not in self._remembered:
            self._remembered[key] = function(self)
        return self._remembered[key]

    def using(self, method: str) -> "OneWayFit":
        """The same data under another estimator, pooled in the default way."""
        if method == self.method and not self.by_variance:
            return self
        if method not in self._remembered:
            self._remembered[method] = OneWayFit(self.groups, method, None, self.subjects)
        return self._remembered[method]

    @cached_property
    def by_group(self) -> list["OneWayFit"]:
        """A fit of each group alone."""
        return [OneWayFit([summary], self.method) for summary in self.groups]

    @cached_property
    def _moment_parts(self) -> list[estimators.Parts]:
        return [estimators.parts(summary, self.method) for summary in self.groups]

    @cached_property
    def usable(self) -> Array:
        """Whether each group has an ICC of its own, shape (groups, batch)."""
        usable = np.array([estimators.is_usable(summary) for summary in self.groups])
        if not self.by_likelihood:
            usable &= np.array([variance[:, 0] > 0 for _, variance in self._moment_parts])
        return usable

    def add(self, values: Any) -> Array:
        """Add one value for each group, over the usable groups."""
        return np.where(self.usable, values, 0).sum(0)

    @cached_property
    def edge(self) -> Array:
        """The lowest possible ICC, −1 / (n_max − 1), where n_max is the largest cluster size."""
        n_max = np.where(self.usable, [summary.sizes.max(-1) for summary in self.groups], 2).max(0)
        return -1 / (n_max - 1)

    @cached_property
    def degrees(self) -> tuple[Array, Array]:
        """The degrees of freedom k − 1 and N − k, each of shape (groups, batch)."""
        within = np.array([summary.sizes.sum(-1) - summary.n_clusters for summary in self.groups])
        between = np.array(
            [np.full(self.batch, summary.n_clusters - 1.0) for summary in self.groups]
        )
        return between, within

    @cached_property
    def n_clusters(self) -> Array:
        """The number of clusters in the usable groups."""
        return self.add(self.degrees[0] + 1)

    @cached_property
    def typical_size(self) -> Array:
        """The ANOVA's n0, averaged over groups by their degrees of freedom."""
        n0 = [typical_size(summary.sizes)[:, 0] for summary in self.groups]
        df = self.degrees[0]
        return self.add(df * n0) / self.add(df)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood([model_of(summary, self.method) for summary in self.groups], self.usable)

    def _parts(self, group: int, total: totals.Total = totals.whole) -> estimators.Parts:
        """A group's U and D in the formula of ``_weighted``. Both are 0 if it has no ICC."""
        if self.by_likelihood:
            alone = self.by_group[group]
            rho = alone.estimate[:, None] if total is totals.whole else alone.without_each()[0]
            between, variance = rho, np.ones_like(rho)
        elif total is totals.whole:
            between, variance = self._moment_parts[group]
        else:
            between, variance = estimators.parts(self.groups[group], self.method, total)
        valid = self.usable[group][:, None] & np.isfinite(between) & (variance.real > 0)
        if total is totals.without_each:
            valid &= estimators.is_usable_without_each(self.groups[group])
        if self.kind == "continuous" or self.by_variance:  # the ratio is free of the group's units
            between, variance = between / variance, np.ones_like(variance)
        return np.where(valid, between, 0), np.where(valid, variance, 0)

    @cached_property
    def _weighted(self) -> tuple[Array, Array, Array]:
        """Each group's weight W, and its W U and W D. Each has the shape (groups, batch).

            ρ̂ = Σ W_g U_g / Σ W_g D_g

        U and D are the estimator's numerator and denominator. For a continuous outcome, and with
        Saha and Sen's pooling, U is the group's estimate and D is 1.

        Saha and Sen take W = 1 / Var(ρ̂_g) at the group's own estimate. That favours groups whose
        estimates are low by chance. So our default is W = 1 / (Swiger's variance), evaluated
        for every group at the same preliminary estimate, the *pilot*. The weights then differ only
        through the groups' cluster sizes. The pilot is the formula above with W = k − 1.

        References
        ----------
        Saha and Sen (2015), sections 2.2 and 2.3: the pooled estimate of a common ICC.
            Lesson 4, "Combining the arms".
        """
        parts = np.array([self._parts(group) for group in range(len(self.groups))])
        between, variance = parts[:, 0, :, 0], parts[:, 1, :, 0]
        if len(self.groups) == 1:
            weights = np.ones_like(between)
        elif self.by_variance:
            weights = 1 / np.array([fit.variance for fit in self.by_group])
        else:
            df = self.degrees[0]
            pilot = np.clip(self.add(df * between) / self.add(df * variance), 0, _HIGHEST_PILOT)
            weights = 1 / np.array(
                [variances.swiger(summary.sizes, pilot) for summary in self.groups]
            )
        weights = np.where(self.usable, weights, 0)
        return weights, weights * between, weights * variance

    @property
    def weights(self) -> Array:
        """Each group's weight W: (groups, batch)."""
        return self._weighted[0]

    @property
    def shares(self) -> Array:
        """Each group's share in the common estimate, s_g = W_g D_g / Σ W D: (groups, batch)."""
        return self._weighted[2] / self._weighted[2].sum(0)

    @cached_property
    def estimate(self) -> Array:
        """The ICC or, with several groups, their common ICC."""
        if self.by_likelihood and not self.by_variance:
            return self.likelihood.estimate
        _, between, variance = self._weighted
        return np.minimum(between.sum(0) / variance.sum(0), 1)

    @property
    def converged(self) -> Array:
        """Whether the likelihood's maximum was located. Always true for a moment estimator."""
        if not self.by_likelihood:
            return np.ones(self.batch, bool)
        if self.by_variance:
            return np.all([fit.converged for fit in self.by_group], axis=0)
        return self.likelihood.converged

    def _perturbed(self, total: totals.Total) -> list[Array]:
        """For each group, the common estimate with that group's U and D computed by ``total``.

        The weights W, and the other groups' U and D, stay fixed.
        """
        weights, between, variance = (part[..., None] for part in self._weighted)
        estimates = []
        for group, weight in enumerate(weights):
            U, D = self._parts(group, total)
            numerator = between.sum(0) - between[group] + weight * U
            estimates.append(numerator / (variance.sum(0) - variance[group] + weight * D))
        return estimates

    def without_each(self) -> list[Array]:
        """For each group, the estimates with one of its clusters left out: (batch, k)."""
        return self._without_each

    @cached_property
    def _without_each(self) -> list[Array]:
        if self.by_likelihood and not self.by_variance:
            return [
                self.likelihood.without_each(
                    group, summary, estimators.is_usable_without_each(summary)
                )
                for group, summary in enumerate(self.groups)
            ]
        return [np.minimum(rho, 1) for rho in self._perturbed(totals.without_each)]

    def combine(self, by_group: Any, rows: Array | slice = slice(None)) -> Array:
        """The variance of the common estimate, Σ s_g² V_g.

        ``by_group`` holds the groups' variances V_g, and the s_g are their ``shares``.
        """
        usable, weights = self.usable[:, rows], self._weighted[2][:, rows]
        return np.where(usable, weights**2 * by_group, 0).sum(0) / weights.sum(0) ** 2

    def group_variances(self, rho: Array) -> Array:
        """The variance of each group's estimate if its ICC is ``rho``: (groups, batch)."""
        if self.by_likelihood:
            inside = np.minimum(rho, solve.TOP)
            information = np.array([model.information(inside) for model in self.likelihood.models])
            return np.where(rho == 1, 0, 1 / information)
        if self.kind == "categorical":
            return np.array([variances.empirical(summary, self.method) for summary in self.groups])
        if self.kind == "binary":
            return np.array(
                [count_variance.all_or_none(summary, self.method, rho) for summary in self.groups]
            )
        formula = variances.smith if self.method == "anova" else variances.srivastava
        return np.maximum([formula(summary.sizes, rho) for summary in self.groups], 0)

    @cached_property
    def variance(self) -> Array:
        """The estimator's own large-sample variance, at the estimate.

        For a likelihood, and with Saha and Sen's pooling, it combines the groups' variances V_g as

            Var(ρ̂) = 1 / Σ (1 / V_g)

        References
        ----------
        Saha and Sen (2015), section 2.3: the variance of the pooled estimate. We take each V_g at
            the pooled estimate, which is what reproduces the paper's Table 5.
            Lesson 4, "Combining the arms".
        """
        V = self.group_variances(self.estimate)
        if self.by_likelihood or self.by_variance:
            return np.where(np.isnan(self.estimate), np.nan, 1 / self.add(1 / V))
        return self.combine(V)

    # What follows is for counts. It is not in the papers: our score interval and Wald test use it.

    @cached_property
    def _count_variances(self) -> list[count_variance.CountVariance]:
        return [count_variance.CountVariance(summary) for summary in self.groups]

    def model_variances(self, rho: Array, rows: Array | slice = slice(None)) -> Array:
        """Each group's Dirichlet-multinomial (or beta-binomial) variance of the ANOVA estimate."""
        return np.array([variance(np.clip(rho, 0, 1), rows) for variance in self._count_variances])

    @cached_property
    def inflation(self) -> Array:
        """The factor by which the data's variance exceeds the model's, or 1 if it does not.

            max(1, Σ (u_i − ū)² / V)

        The u_i are the clusters' influences (see ``totals.py``), centred within each group. V is
        the variance of the common estimate from ``model_variances``, at the estimate.
        """
        influences = [totals.influences(rho) for rho in self._perturbed(totals.nudged)]
        empirical = sum(u.shape[-1] * u.var(-1) for u in influences)
        modelled = self.combine(self.model_variances(self.estimate))
        return np.where(self.estimate < solve.TOP, np.fmax(empirical / modelled, 1), 1)

    def score_variance(self, rho: Array, rows: Array | slice = slice(None)) -> Array:
        """The ANOVA estimate's variance if the ICC is ``rho``: the model's, times ``inflation``."""
        return self.inflation[rows] * self.combine(self.model_variances(rho, rows), rows)
