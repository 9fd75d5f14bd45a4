"""What each rule in the intervals of multilevel_icc buys.

Prints Markdown tables, in about five minutes. A cell is the coverage of a 95% interval, with its
mean length in brackets.
"""

from unittest.mock import patch

import numpy as np
import pandas as pd
from levels_coverage import POPULATIONS, fits
from rater_rules import cell
from raters import head, line
from scipy import special

import iccpy
from iccpy._maths.mixed import nested_intervals


def with_each_rule(level):
    """The profile; with a t quantile; on 9 df at least; with the jackknife; and with its guard."""
    model, depth = level._model, level._level
    with patch.object(nested_intervals, "_LEAST_DF", 0):
        plain_t = nested_intervals.profile(model.fit, depth, 0.05, model.df[0])
    limits = [level.confidence_interval(method=method) for method in ("profile", "profile-t")]
    limits.insert(1, plain_t)
    for within in (None, level._spreads_left_out):
        given = level.estimate, level._left_out, level.sizes.mean(), 0.05, within
        low, high = nested_intervals.jackknife(*given)
        limits.append((np.fmin(low, limits[2][0]), np.fmax(high, limits[2][1])))
    return limits


def real_populations(samples=200):
    head(
        "Population", "Units", "`profile`", "+ t", "+ 9 df at least", "+ jackknife", "+ covariance"
    )
    for population in POPULATIONS:
        if population[1] in ("Exam", "Males", "epil"):
            for units in (6, 25):
                drawn = list(fits(population, [units], samples))
                limits = np.array([with_each_rule(level) for *_, level in drawn])
                cells = (cell(each, drawn[0][1]) for each in limits.transpose(1, 2, 0))
                line(population[1], units, *cells)


def cluster_covariates(samples=200, members=30):
    rng = np.random.default_rng(0)
    head("Clusters", "Covariates", "ICC", "Mean ML", "Mean adjusted", "Without", "With")
    for k, p, icc in [(10, 4, 0.2), (20, 4, 0.2), (20, 1, 0.2)]:
        estimates, before, after = [], [], []
        for _ in range(samples):
            table = pd.DataFrame(rng.normal(size=(k, p)))
            effects = rng.normal(0, np.sqrt(icc / (1 - icc) * np.pi**2 / 3), k)
            cases = rng.binomial(members, special.expit(0.3 * table.sum(axis=1) + effects - 0.5))
            table = table.assign(cases=cases, size=members)
            options = {"size": "size", "covariates": list(range(p)), "scale": "latent"}
            fit = iccpy.multilevel_icc(table, "cases", None, **options)
            estimates.append([fit.estimate, nested_intervals.adjusted_estimate(fit._model.fit, 0)])
            after.append(fit.confidence_interval())
            fit._inner._intervals.clear()
            fit._model.fit.n_cluster_covariates = 0
            before.append(fit.confidence_interval())
        means = (f"{mean:.3f}" for mean in np.mean(estimates, axis=0))
        line(k, p, icc, *means, *(cell(np.transpose(each), icc) for each in (before, after)))


if __name__ == "__main__":
    cluster_covariates()
    real_populations()
