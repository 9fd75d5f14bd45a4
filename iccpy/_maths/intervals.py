"""Every one-way confidence interval, by its name.

The papers' intervals are in ``papers/`` and ours in ``robust/``. This file chooses among them, and
holds the two textbook resampling intervals: the plain jackknife and the percentile bootstrap.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from . import solve
from .papers import intervals as papers_intervals
from .papers.common_icc import OneWayFit
from .papers.f_pivots import Pivot
from .papers.likelihood import Likelihood
from .robust import distribution_free, score_interval
from .robust.fisher_jackknife import fisher, from_fisher
from .summaries import Array

INTERVALS = {  # the default first
    "continuous": ("exact", "f", "wald", "chi2", "profile", "jackknife", "bootstrap"),
    "binary": ("score", "jackknife", "wald", "profile", "pivot", "bootstrap"),
    "categorical": ("score", "jackknife", "wald", "bootstrap"),
}
ROBUST = ("auto", "robust")  # open to every kind, as intervals, tests and comparisons
RESAMPLES = {"bootstrap": 1999, "pivot": 99_999, "lrt": 1999}

Limits = tuple[Array, Array]


class Interval(NamedTuple):
    """The limits, and how many of the bootstrap's resamples had no ICC."""

    low: Array
    high: Array
    undefined: Array


def generator(rng: Any) -> np.random.Generator:
    """SciPy's ``rng`` argument, except that None means a fixed seed."""
    return np.random.default_rng(0 if rng is None else rng)


def resamples(method: str, n_resamples: int | None) -> int:
    return n_resamples or RESAMPLES.get(method, 0)


@dataclass(frozen=True)
class _Request:
    """What is asked of an interval. The bootstrap counts its failed resamples in ``undefined``."""

    alpha: float
    rng: np.random.Generator
    n_resamples: int
    undefined: list[Array] = field(default_factory=list)

    @property
    def z(self) -> float:
        return special.ndtri(1 - self.alpha / 2)

    def percentiles(self, draws: Array) -> Array:
        """Each row's limits: of its B defined draws, those (B + 1) α/2 places from each end."""
        ordered, defined = np.sort(draws, axis=1), np.isfinite(draws).sum(1, keepdims=True)
        place = np.array([self.alpha / 2, 1 - self.alpha / 2]) * (defined + 1) - 1
        nearest = np.clip(np.rint(place), 0, np.maximum(defined - 1, 0)).astype(np.intp)
        return np.take_along_axis(ordered, nearest, axis=1).T


def profiled(fit: OneWayFit) -> Likelihood:
    """The likelihood behind a fit's profile interval."""
    restricted = fit.kind == "continuous" and fit.method != "ml"
    return fit.using("reml" if restricted else "ml").likelihood


def _jackknife(fit: OneWayFit, ask: _Request) -> Limits:
    """z ± t √V on Fisher's scale, where V = (k − 1)/k · Σ (z_i − z̄)² over leave-one-out values."""
    n0, rho, left_out = fit.typical_size, fit.estimate, fit.without_each()
    t = special.stdtrit(fit.add(fit.degrees[0]), 1 - ask.alpha / 2)

    def margin(by_group: list[Array]) -> Array:
        return t * np.sqrt(fit.add([(values.shape[1] - 1) * values.var(1) for values in by_group]))

    z = fisher(rho, n0)
    z_margin = margin([fisher(values, n0[:, None]) for values in left_out])
    # Fisher's z is infinite at either end of its range; there the plain scale stands in.
    finite, plain_margin = np.isfinite(z + z_margin), margin(left_out)
    low = np.where(finite, from_fisher(z - z_margin, n0), rho - plain_margin)
    high = np.where(finite, from_fisher(z + z_margin, n0), rho + plain_margin)
    return low, high


def _bootstrap(fit: OneWayFit, ask: _Request) -> Limits:
    """The percentile interval from whole clusters, resampled within their groups."""
    width = sum(summary._arrays()[-1][0].size for summary in fit.groups)
    if fit.by_likelihood:
        width = max(width, fit.likelihood.width)
    limits = []
    for sets in solve.chunks(fit.batch, ask.n_resamples):
        owners, draws = np.repeat(sets, ask.n_resamples), []
        for piece in solve.chunks(owners.size, width):
            groups = []
            for summary in fit.groups:
                k = summary.n_clusters
                groups.append(summary._take(owners[piece], ask.rng.integers(0, k, (piece.size, k))))
            draws.append(OneWayFit(groups, fit.method, fit.pooling).estimate)
        estimates = np.concatenate(draws).reshape(sets.size, -1)
        limits.append(ask.percentiles(estimates))
        ask.undefined.append((~np.isfinite(estimates)).sum(1))
    low, high = np.hstack(limits)
    return low, high


def _pivot(fit: OneWayFit, ask: _Request) -> Limits:
    anova = OneWayFit(fit.groups, "anova", fit.pooling)
    limits = [
        ask.percentiles(draws)
        for draws in papers_intervals.generalised_pivots(anova, ask.n_resamples, ask.rng)
    ]
    low, high = np.hstack(limits)
    return low, high


def recommended(fit: OneWayFit) -> Array:
    """The name of the interval that "auto" stands for, in each data set."""
    return np.where(distribution_free.is_recommended(fit), "robust", INTERVALS[fit.kind][0])


def by_name(names: Array, outcome: Callable[[str], tuple[Array, Array]]) -> tuple[Array, Array]:
    """Each data set's pair of results under the method that is named for it."""
    pair = np.full((2, names.size), np.nan)
    for name in np.unique(names):
        pair = np.where(names == name, outcome(name), pair)
    return pair[0], pair[1]


_METHODS: dict[str, Callable[[OneWayFit, _Request], Limits]] = {
    "auto": lambda fit, ask: by_name(recommended(fit), lambda name: _METHODS[name](fit, ask)),
    "robust": lambda fit, ask: distribution_free.interval(fit, ask.alpha),
    "exact": lambda fit, ask: Pivot(fit).interval(ask.alpha),
    "f": lambda fit, ask: Pivot(fit, approximate=True).interval(ask.alpha),
    "profile": lambda fit, ask: profiled(fit).interval(ask.z**2 / 2),
    "wald": lambda fit, ask: papers_intervals.wald(fit, ask.alpha),
    "chi2": lambda fit, ask: papers_intervals.chi_squared(fit, ask.alpha),
    "score": lambda fit, ask: score_interval.interval(fit, ask.z),
    "jackknife": _jackknife,
    "bootstrap": _bootstrap,
    "pivot": _pivot,
}


def interval(
    fit: OneWayFit, method: str, confidence_level: float, rng: Any, n_resamples: int | None
) -> Interval:
    """The limits, cut to the parameter space; NaN where the method has no answer.

    Those of "auto" and "robust" hold the estimate, even where it lies outside that space.
    """
    ask = _Request(1 - confidence_level, generator(rng), resamples(method, n_resamples))
    low, high = _METHODS[method](fit, ask)
    defined = fit.usable.any(0) & ~np.isnan(low) & ~np.isnan(high)
    low, high = (np.where(defined, np.clip(x, fit.edge, 1), np.nan) for x in (low, high))
    if method in ROBUST:
        low, high = np.minimum(low, fit.estimate), np.maximum(high, fit.estimate)
    undefined = np.concatenate(ask.undefined or [np.zeros(fit.batch, int)])
    return Interval(low, np.maximum(low, high), undefined)
