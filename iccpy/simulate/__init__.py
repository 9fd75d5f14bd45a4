"""Simulated clustered data, and studies of how methods behave on it.

A :class:`Model` draws whole batches of per-cluster summaries, which go through the same code as a
user's data. :func:`coverage`, :func:`rejection` and :func:`accuracy` run a model over a grid of
settings and return tidy tables with Monte Carlo errors.
"""

from ._models import (
    Model,
    all_or_none,
    beta_binomial,
    dirichlet_multinomial,
    heavy_tailed,
    normal,
    skewed,
)
from ._sizes import lognormal_sizes, negative_binomial_sizes, uniform_sizes
from ._studies import accuracy, coverage, rejection

__all__ = [
    "Model",
    "accuracy",
    "all_or_none",
    "beta_binomial",
    "coverage",
    "dirichlet_multinomial",
    "heavy_tailed",
    "lognormal_sizes",
    "negative_binomial_sizes",
    "normal",
    "rejection",
    "skewed",
    "uniform_sizes",
]
