"""Tests that several groups share one ICC."""

from typing import Any

import numpy as np
from scipy import special

from . import intervals, solve
from .papers import estimators
from .papers.common_icc import OneWayFit
from .papers.likelihood import Likelihood
from .robust import distribution_free
from .summaries import Array, Measurements

COMPARISONS = {  # the default first
    "continuous": ("lrt", "plug-in-lrt", "fmax", "simes", "wald"),
    "binary": ("lrt", "wald"),
    "categorical": ("wald",),
}

# Where to draw, in the range of true ICCs that would give a replica the estimate 0. With five
# clusters a group and an ICC of 0.1, its bottom gives a size of about 0.06 and its middle 0.035.
_AT_BOUNDARY = 0.15
MOST_GROUPS_SIMULATED = 30  # beyond which lrt is too slow to recommend
_MOST_REDRAWS = 40  # each keeps about half or more of the replicas still wanted

Outcome = tuple[Array, Array]


def _chi2_tail(fit: OneWayFit, statistic: Array) -> Outcome:
    return statistic, special.chdtrc(len(fit.groups) - 1, np.maximum(statistic, 0))


def _likelihood_ratio(common: Likelihood) -> Array:
    separate = [Likelihood([model], common.usable[:1]) for model in common.models]
    statistic = 2 * (sum(own.maximum for own in separate) - common.maximum)
    converged = np.all([own.converged for own in [common, *separate]], axis=0)
    return np.where(converged, np.where(statistic > 1e-8, statistic, 0), np.nan)


def _replicas(fit: OneWayFit, rho: Array, rows: Array, rng: np.random.Generator) -> Array:
    """The statistic of one null data set for each of ``rows``, drawn to have the estimate ``rho``.

    Its true ICC is tuned until its likelihood is level at ``rho``. An estimate of 0 follows from
    any true ICC from 0 to that one; the statistic is NaN if there is none.
    """
    noise = [model.noise(rows, rng) for model in fit.likelihood.models]  # type: ignore[union-attr]

    def drawn(true: Array, own: Array) -> Likelihood:
        models = [x.with_icc(true, own) for x in noise]
        return Likelihood(models, np.ones((len(noise), own.size), bool))

    def fall(true: Array, own: Array) -> Array:
        return -drawn(true, own).slope(rho[own], np.arange(own.size)) * (1 - rho[own])

    true = solve.crossing(fall, fit.edge[rows], np.full(rows.size, solve.TOP), tolerance=1e-7)
    true = np.minimum(true, solve.TOP) * np.where(rho > 0, 1, _AT_BOUNDARY)
    kept, statistic = np.flatnonzero((rho > 0) | (true >= 0)), np.full(rows.size, np.nan)
    if kept.size:
        statistic[kept] = _likelihood_ratio(drawn(true[kept], kept))
    return statistic


def _lrt(fit: OneWayFit, rng: np.random.Generator, n_resamples: int) -> Outcome:
    fit = fit.using("ml")
    statistic = _likelihood_ratio(Likelihood(fit.likelihood.models, np.ones_like(fit.usable)))
    if fit.kind == "binary":
        return _chi2_tail(fit, statistic)
    # The null distribution depends on the cluster sizes and the common ICC alone. Drawing at the
    # estimated ICC makes a small study's test too cautious near 0 and too bold in mid-range, so
    # the bootstrap is conditional: each replica has the data's own common estimate.
    rho = np.minimum(fit.estimate, 0.999)
    as_large, wanted = np.zeros(fit.batch), np.where(fit.usable.all(0), n_resamples, 0)
    for _ in range(_MOST_REDRAWS):
        owners = np.repeat(np.arange(fit.batch), wanted)
        for piece in solve.chunks(owners.size, 8 * fit.likelihood.width):
            rows = owners[piece]
            replicas = _replicas(fit, rho[rows], rows, rng)
            as_large += np.bincount(rows, replicas >= statistic[rows], fit.batch)
            wanted -= np.bincount(rows[~np.isnan(replicas)], minlength=fit.batch)
    return statistic, (1 + as_large) / (1 + n_resamples - wanted)


def _heterogeneity(values: Array, variances: Array) -> Array:
    mean = (values / variances).sum(0) / (1 / variances).sum(0)
    return ((values - mean) ** 2 / variances).sum(0)


def _wald(fit: OneWayFit) -> Outcome:
    """Compare the ANOVA estimates, with their variances taken at the common one."""
    estimates = np.array([own.estimate for own in fit.by_group])
    rho = np.clip(fit.estimate, 0, solve.TOP)
    if fit.kind == "continuous":
        variances = fit.group_variances(rho)
    else:
        variances = fit.inflation * fit.model_variances(rho)
    return _chi2_tail(fit, _heterogeneity(estimates, variances))


def _plug_in_lrt(fit: OneWayFit) -> Outcome:
    """Equation (8) of Bhandary and Fujiwara (2014), with Srivastava's estimates."""
    merged = Measurements(*map(np.hstack, zip(*(x._arrays() for x in fit.groups), strict=True)))
    between, variance = estimators.parts(merged, "srivastava")

    def deviance(x: Measurements, rho: Array) -> Array:
        inflation, means = 1 + (x.sizes - 1) * rho, estimators.centred_means(x)
        residual = x.sizes * means**2 / inflation + x.squares / (1 - rho)
        return (np.log(inflation) + (x.sizes - 1) * np.log(1 - rho) + residual / variance).sum(-1)

    own = [OneWayFit([x], "srivastava").estimate[:, None] for x in fit.groups]
    pairs = zip(fit.groups, own, strict=True)
    gaps = [deviance(x, between / variance) - deviance(x, rho) for x, rho in pairs]
    return _chi2_tail(fit, np.sum(gaps, axis=0))


def _within(fit: OneWayFit) -> tuple[Array, Array]:
    return np.array([x.squares.sum(-1) for x in fit.groups]), fit.degrees[1]


def ordered_pairs(fit: OneWayFit) -> tuple[Array, Array]:
    """The degrees of freedom within the two groups of every ordered pair."""
    first, second = np.nonzero(~np.eye(len(fit.groups), dtype=bool))
    return fit.degrees[1][first], fit.degrees[1][second]


def _fmax(fit: OneWayFit) -> Outcome:
    """The p-value is the least level at which F_max exceeds the paper's critical value (17)."""
    squares, degrees = _within(fit)
    statistic = (squares / degrees).max(0) / (squares / degrees).min(0)
    tails = special.fdtrc(*ordered_pairs(fit), statistic)
    return statistic, np.minimum(len(tails) * tails.max(0), 1)


def simes_terms(fit: OneWayFit) -> tuple[Array, Array, Array, Array]:
    """Each group's MSW over the rest's, then the reciprocals: F, both degrees, and the tail."""
    squares, degrees = _within(fit)
    others = ~np.eye(len(fit.groups), dtype=bool)
    ratio = squares / degrees / ((others @ squares) / (others @ degrees))
    f = np.vstack([ratio, 1 / ratio])
    top, bottom = np.vstack([degrees, others @ degrees]), np.vstack([others @ degrees, degrees])
    return f, top, bottom, special.fdtrc(top, bottom, f)


def _simes(fit: OneWayFit) -> Outcome:
    f, _, _, tails = simes_terms(fit)
    adjusted = np.sort(tails, axis=0) * len(f) / np.arange(1, len(f) + 1)[:, None]
    return f[tails.argmin(0), np.arange(fit.batch)], adjusted.min(0)


def total_variances(fit: OneWayFit) -> Outcome:
    """Each group's total variance, and the p-value of a Wald test that their logs are equal."""
    totals, errors = [], []
    for x, own in zip(fit.groups, fit.by_group, strict=True):
        rho, n0 = np.clip(own.estimate, 0, 1), own.typical_size
        between, within = own.degrees[0][0], own.degrees[1][0]
        totals.append(estimators.parts(x, "anova")[1][:, 0])
        errors.append(
            2 * ((1 + (n0 - 1) * rho) ** 2 / between + ((n0 - 1) * (1 - rho)) ** 2 / within) / n0**2
        )
    return np.array(totals), _chi2_tail(fit, _heterogeneity(np.log(totals), np.array(errors)))[1]


def _robust(fit: OneWayFit) -> Outcome:
    statistic, _, pvalue = fit.once(distribution_free.equality)
    return statistic, pvalue


def recommended(fit: OneWayFit) -> Array:
    """The name of the test that "auto" stands for, in each data set."""
    simulated = fit.kind == "continuous" and len(fit.groups) <= MOST_GROUPS_SIMULATED
    robust = distribution_free.suits(fit) & ~(np.isnan(_robust(fit)[1]) & fit.usable.all(0))
    return np.where(robust, "robust", "lrt" if simulated else "wald")


def equality_test(fit: OneWayFit, method: str, rng: Any, n_resamples: int | None) -> Outcome:
    """The statistic and p-value; NaN where a group has no ICC or the statistic is undefined."""
    if method == "auto":
        return intervals.by_name(
            recommended(fit), lambda x: equality_test(fit, x, rng, n_resamples)
        )
    if method == "robust":
        outcome = _robust(fit)
    elif method == "lrt":
        outcome = _lrt(fit, intervals.generator(rng), intervals.resamples(method, n_resamples))
    else:
        tests = {"wald": _wald, "plug-in-lrt": _plug_in_lrt, "fmax": _fmax, "simes": _simes}
        outcome = tests[method](fit)
    defined = fit.usable.all(0) & ~np.isnan(outcome[0])
    return np.where(defined, outcome[0], np.nan), np.where(defined, outcome[1], np.nan)
