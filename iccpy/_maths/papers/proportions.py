"""The difference of two proportions in clustered data, with its design-effect standard error."""

from typing import NamedTuple

import numpy as np

from ..summaries import Array, Measurements
from . import estimators


class Mean(NamedTuple):
    """The mean of a score over one group's members. Each field has the batch's shape."""

    value: Array
    variance: Array
    df: Array
    icc: Array
    design_effect: Array


def scores(sizes: Array, plus: Array, minus: Array | float = 0.0) -> Measurements:
    """Summaries of a score that is 1 for ``plus`` members, -1 for ``minus``, and otherwise 0."""
    net = plus - minus
    return Measurements(sizes, net / sizes, plus + minus - net**2 / sizes)


@np.errstate(all="ignore")
def mean_score(x: Measurements) -> Mean:
    """The variance is D·sigma²/N, from the ANOVA's components; a negative one is taken as 0."""
    k, (n, q, cubes) = x.n_clusters, ((x.sizes**power).sum(-1) for power in (1, 2, 3))
    msb, msw = (square[0, ..., 0] for square in estimators.mean_squares(x))
    msw, n0 = np.where(n > k, msw, msb), (n - q / n) / (k - 1)
    between = np.maximum(msb - msw, 0) / n0
    total = between + msw
    rho = np.where(total > 0, between / total, 0)
    design_effect = 1 + (q / n - 1) * rho
    # Satterthwaite's degrees of freedom for MSB: k - 1 with equal sizes, and fewer without.
    spread = rho**2 * (q - 2 * cubes / n + (q / n) ** 2)
    spread += (k - 1) * (1 - rho) * (1 + (2 * n0 - 1) * rho)
    df = ((k - 1) * (1 + (n0 - 1) * rho)) ** 2 / spread
    value = (x.sizes * x.means).sum(-1) / n
    return Mean(value, design_effect * total / n, df, rho, design_effect)


def difference(means: list[Mean]) -> tuple[Array, Array, Array]:
    """One mean, or the first less the second: its estimate, standard error and Welch's df."""
    variance = np.sum([x.variance for x in means], axis=0)
    df = variance**2 / np.sum([x.variance**2 / x.df for x in means], axis=0)
    return means[0].value - sum(x.value for x in means[1:]), np.sqrt(variance), df
