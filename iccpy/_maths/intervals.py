"""Confidence intervals for a batch of fits."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from . import solve
from .papers import estimators
from .papers.common_icc import OneWayFit
from .papers.f_pivots import Pivot
from .papers.likelihood import Likelihood
from .robust import distribution_free, score_interval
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
    alpha: float
    rng: np.random.Generator
    n_resamples: int
    undefined: list[Array] = field(default_factory=list)

    @property
    def z(self) -> float:
        return special.ndtri(1 - self.alpha / 2)

    def percentiles(self, draws: Array) -> Array:
        """Each row's limits, over its defined draws."""
        ordered, defined = np.sort(draws, axis=1), np.isfinite(draws).sum(1, keepdims=True)
        place = np.array([self.alpha / 2, 1 - self.alpha / 2]) * (defined + 1) - 1
        nearest = np.clip(np.rint(place), 0, np.maximum(defined - 1, 0)).astype(np.intp)
        return np.take_along_axis(ordered, nearest, axis=1).T


def _wald(fit: OneWayFit, ask: _Request) -> Limits:
    margin = ask.z * np.sqrt(fit.variance)
    return fit.estimate - margin, fit.estimate + margin


def _chi2(fit: OneWayFit, ask: _Request) -> Limits:
    degrees = fit.add(fit.degrees[1])
    scaled = (1 - fit.estimate) * degrees  # SSW over the estimated total variance
    low, high = (
        1 - scaled / special.chdtri(degrees, p) for p in (1 - ask.alpha / 2, ask.alpha / 2)
    )
    return low, high


def profiled(fit: OneWayFit) -> Likelihood:
    """The likelihood behind a fit's profile interval."""
    restricted = fit.kind == "continuous" and fit.method != "ml"
    return fit.using("reml" if restricted else "ml").likelihood


def _jackknife(fit: OneWayFit, ask: _Request) -> Limits:
    extra, rho, estimates = fit.typical_size - 1, fit.estimate, fit.without_each()
    t = special.stdtrit(fit.add(fit.degrees[0]), 1 - ask.alpha / 2)

    def fisher(x: Array) -> Array:
        return np.log((1 + extra[:, None] * x) / (1 - x))

    def margin(values: list[Array]) -> Array:
        return t * np.sqrt(fit.add([(x.shape[1] - 1) * x.var(1) for x in values]))

    centre, reach = fisher(rho[:, None])[:, 0], margin([fisher(x) for x in estimates])
    # Fisher's z is infinite at either end of its range; there the plain scale stands in.
    finite, plain = np.isfinite(centre + reach), margin(estimates)
    low, high = (
        np.where(finite, 1 - (extra + 1) / (np.exp(centre + s * reach) + extra), rho + s * plain)
        for s in (-1, 1)
    )
    return low, high


def _bootstrap(fit: OneWayFit, ask: _Request) -> Limits:
    """The percentile interval from whole clusters, resampled within their groups."""
    width = sum(x._arrays()[-1][0].size for x in fit.groups)
    if fit.by_likelihood:
        width = max(width, fit.likelihood.width)
    limits = []
    for sets in solve.chunks(fit.batch, ask.n_resamples):
        owners, draws = np.repeat(sets, ask.n_resamples), []
        for piece in solve.chunks(owners.size, width):
            groups = [
                x._take(
                    owners[piece], ask.rng.integers(0, x.n_clusters, (piece.size, x.n_clusters))
                )
                for x in fit.groups
            ]
            draws.append(OneWayFit(groups, fit.method, fit.pooling).estimate)
        estimates = np.concatenate(draws).reshape(sets.size, -1)
        limits.append(ask.percentiles(estimates))
        ask.undefined.append((~np.isfinite(estimates)).sum(1))
    low, high = np.hstack(limits)
    return low, high


def _pivot(fit: OneWayFit, ask: _Request) -> Limits:
    """Saha and Sen's (2015, section 2.2) weighted mean of generalised pivots."""
    fit = OneWayFit(fit.groups, "anova", fit.pooling)
    weights = np.where(fit.usable, 1 / fit.group_variances(np.minimum(fit.estimate, 0.999)), 0)
    limits = []
    for sets in solve.chunks(fit.batch, ask.n_resamples):
        total = np.zeros(shape := (sets.size, ask.n_resamples))
        for x, weight in zip(fit.groups, weights[:, sets, None], strict=True):
            n, share, k = x.sizes[sets], x.events[sets] / x.sizes[sets], x.n_clusters
            harmonic = k / estimators.whole(1 / n)
            between = harmonic * k * share.var(-1, keepdims=True)
            between = between / ask.rng.chisquare(max(k - 1, 1), shape)
            within = estimators.whole(n * share * (1 - share))
            within = within / ask.rng.chisquare(np.maximum(estimators.whole(n) - k, 1), shape)
            pivot = (between - within) / (between + (harmonic - 1) * within)
            total = total + np.where(weight > 0, weight * pivot, 0)
        limits.append(ask.percentiles(total / weights[:, sets, None].sum(0)))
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
    "wald": _wald,
    "chi2": _chi2,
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
