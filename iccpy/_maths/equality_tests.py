"""Every test that several groups share one ICC, by its name.

Bhandary and Fujiwara's three tests are in ``papers/`` and the robust one in ``robust/``. This file
chooses among them, and holds our two tests under a model: the likelihood ratio and the Wald test.
"""

from typing import Any

import numpy as np
from scipy import special

from . import intervals, solve
from .papers import estimators
from .papers.common_icc import OneWayFit
from .papers.equality_tests import fmax, plug_in_lrt, simes
from .papers.equality_tests import ordered_pairs as ordered_pairs
from .papers.equality_tests import simes_terms as simes_terms
from .papers.likelihood import Likelihood
from .robust import distribution_free
from .summaries import Array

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
_HIGHEST_DRAWN = 0.999  # at an estimate of 1 a replica would have no variation within clusters
_TUNING_TOLERANCE = 1e-7  # for a replica's true ICC; the p-value needs no more
_ROUNDING = 1e-8  # a likelihood ratio below this is 0 but for the searches' error
_ARRAYS_HELD = 8  # about how many arrays of the likelihood's width a replica needs at once

Outcome = tuple[Array, Array]


def _chi2_tail(fit: OneWayFit, statistic: Array) -> Outcome:
    return statistic, special.chdtrc(len(fit.groups) - 1, np.maximum(statistic, 0))


def _likelihood_ratio(common: Likelihood) -> Array:
    """2 [Σ_g max ℓ_g − max Σ_g ℓ_g]: what an ICC for each group gains over a common one."""
    separate = [Likelihood([model], common.usable[:1]) for model in common.models]
    statistic = 2 * (sum(alone.maximum for alone in separate) - common.maximum)
    converged = np.all([likelihood.converged for likelihood in [common, *separate]], axis=0)
    return np.where(converged, np.where(statistic > _ROUNDING, statistic, 0), np.nan)


def _replicas(fit: OneWayFit, rho: Array, rows: Array, rng: np.random.Generator) -> Array:
    """The statistic of one null data set for each of ``rows``, drawn to have the estimate ``rho``.

    Its true ICC is tuned until its likelihood is level at ``rho``. An estimate of 0 follows from
    any true ICC from 0 to that one; the statistic is NaN if there is none.
    """
    noise = [model.noise(rows, rng) for model in fit.likelihood.models]  # type: ignore[union-attr]

    def drawn(true: Array, replicas: Array) -> Likelihood:
        models = [model.with_icc(true, replicas) for model in noise]
        return Likelihood(models, np.ones((len(noise), replicas.size), bool))

    def fall(true: Array, replicas: Array) -> Array:
        at = rho[replicas]
        return -drawn(true, replicas).slope(at, np.arange(replicas.size)) * (1 - at)

    true = solve.crossing(fall, fit.edge[rows], np.full(rows.size, solve.TOP), _TUNING_TOLERANCE)
    true = np.minimum(true, solve.TOP) * np.where(rho > 0, 1, _AT_BOUNDARY)
    kept, statistic = np.flatnonzero((rho > 0) | (true >= 0)), np.full(rows.size, np.nan)
    if kept.size:
        statistic[kept] = _likelihood_ratio(drawn(true[kept], kept))
    return statistic


def _lrt(fit: OneWayFit, rng: np.random.Generator, n_resamples: int) -> Outcome:
    """The likelihood-ratio test: by chi-squared if binary, and otherwise by simulation."""
    fit = fit.using("ml")
    statistic = _likelihood_ratio(Likelihood(fit.likelihood.models, np.ones_like(fit.usable)))
    if fit.kind == "binary":
        return _chi2_tail(fit, statistic)
    # The null distribution depends on the cluster sizes and the common ICC alone. Drawing at the
    # estimated ICC makes a small study's test reject too seldom near 0 and too often in mid-range,
    # so the bootstrap is conditional: each replica has the data's own common estimate.
    rho = np.minimum(fit.estimate, _HIGHEST_DRAWN)
    as_large, wanted = np.zeros(fit.batch), np.where(fit.usable.all(0), n_resamples, 0)
    for _ in range(_MOST_REDRAWS):
        owners = np.repeat(np.arange(fit.batch), wanted)
        for piece in solve.chunks(owners.size, _ARRAYS_HELD * fit.likelihood.width):
            rows = owners[piece]
            replicas = _replicas(fit, rho[rows], rows, rng)
            as_large += np.bincount(rows, replicas >= statistic[rows], fit.batch)
            wanted -= np.bincount(rows[~np.isnan(replicas)], minlength=fit.batch)
    return statistic, (1 + as_large) / (1 + n_resamples - wanted)


def _heterogeneity(values: Array, variances: Array) -> Array:
    """Cochran's Q: Σ (value − mean)² / variance, about the precision-weighted mean."""
    mean = (values / variances).sum(0) / (1 / variances).sum(0)
    return ((values - mean) ** 2 / variances).sum(0)


def _wald(fit: OneWayFit) -> Outcome:
    """Compare the ANOVA estimates, with their variances taken at the common one."""
    estimates = np.array([alone.estimate for alone in fit.by_group])
    rho = np.clip(fit.estimate, 0, solve.TOP)
    if fit.kind == "continuous":
        variances = fit.group_variances(rho)
    else:
        variances = fit.inflation * fit.model_variances(rho)
    return _chi2_tail(fit, _heterogeneity(estimates, variances))


def total_variances(fit: OneWayFit) -> Outcome:
    """Each group's total variance, and the p-value of a Wald test that their logs are equal."""
    totals, log_variances = [], []
    for summary, alone in zip(fit.groups, fit.by_group, strict=True):
        rho, n0 = np.clip(alone.estimate, 0, 1), alone.typical_size
        (df_between,), (df_within,) = alone.degrees
        totals.append(estimators.parts(summary, "anova")[1][:, 0])
        # The total is [MSB + (n0 − 1) MSW] / n0, and a mean square has the relative variance 2/df.
        from_between = ((1 + (n0 - 1) * rho) / n0) ** 2 / df_between
        from_within = ((n0 - 1) * (1 - rho) / n0) ** 2 / df_within
        log_variances.append(2 * (from_between + from_within))
    _, pvalue = _chi2_tail(fit, _heterogeneity(np.log(totals), np.array(log_variances)))
    return np.array(totals), pvalue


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
        tests = {"wald": _wald, "plug-in-lrt": plug_in_lrt, "fmax": fmax, "simes": simes}
        outcome = tests[method](fit)
    defined = fit.usable.all(0) & ~np.isnan(outcome[0])
    return np.where(defined, outcome[0], np.nan), np.where(defined, outcome[1], np.nan)
