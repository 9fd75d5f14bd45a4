"""The functions of ``iccpy.methods``: the calculations alone, on a batch of summaries."""

from typing import Any

import numpy as np

from ..._maths import equality_tests, intervals, null_tests
from ..._maths.papers.common_icc import ESTIMATORS
from ..._maths.summaries import Array, Sample, Summary
from ..._text.errors import check_choice
from ..guard import calculation
from . import options


def available(kind: str, *, extended: bool = False) -> dict[str, tuple[str, ...]]:
    """The names that each function takes for one kind of outcome, the default first.

    With ``extended`` they include ``"auto"``, ``"robust"`` and ``"conditional"``. Without it the
    lists are fixed, so that a study which loops over them always gives the same table.

    Examples
    --------
    >>> from iccpy import methods
    >>> methods.available("categorical")["estimate"]
    ('anova', 'direct')
    >>> methods.available("binary", extended=True)["test"]
    ('score', 'wald', 'auto', 'robust', 'conditional')
    """
    check_choice("kind", kind, [*ESTIMATORS, "ordinal"])
    kind = "continuous" if kind == "ordinal" else kind  # its scores are measurements
    if extended:
        return options.choices(kind)
    return {
        "estimate": ESTIMATORS[kind],
        "interval": intervals.INTERVALS[kind],
        "test": null_tests.NULL_TESTS[kind],
        "compare": equality_tests.COMPARISONS[kind],
    }


def _as_groups(sample: Sample) -> tuple[list[Any], tuple[int, ...]]:
    """A sample's groups, each on one batch axis, and the shape to give back to results."""
    groups = [sample] if isinstance(sample, Summary) else list(sample)
    if not groups or not all(isinstance(x, Summary) for x in groups):
        raise ValueError(
            "sample must be a Measurements, Events or Counts, or a sequence of them. "
            "For a table of data, use iccpy.icc."
        )
    if len({(x.kind, x.sizes.shape[:-1]) for x in groups}) > 1:
        raise ValueError("The groups of a sample must be of one kind and one batch shape.")
    return [x._flat() for x in groups], groups[0].sizes.shape[:-1]


def _shaped(pair: tuple[Array, Array], shape: tuple[int, ...]) -> tuple[Array, Array]:
    return pair[0].reshape(shape)[()], pair[1].reshape(shape)[()]


@calculation
def estimate(sample: Sample, method: str = "anova", *, pooling: str | None = None) -> Array:
    """The ICC of each data set; with several groups, the common ICC.

    A likelihood fit that does not converge is NaN.

    Examples
    --------
    >>> from iccpy import methods, summaries
    >>> litters = summaries.Events(sizes=[4, 4, 4], events=[[0, 4, 4], [1, 2, 3]])
    >>> methods.estimate(litters).round(3)
    array([ 1.   , -0.026])
    """
    groups, shape = _as_groups(sample)
    fit = options.fitted(groups, method, pooling)
    return np.where(fit.converged, fit.estimate, np.nan).reshape(shape)[()]


@calculation
def variance(sample: Sample, method: str = "anova", *, pooling: str | None = None) -> Array:
    """The large-sample variance of :func:`estimate`, which the ``wald`` interval uses.

    Examples
    --------
    >>> from iccpy import methods, summaries
    >>> pairs = summaries.Measurements.from_clusters([[1, 2], [3, 5], [6, 6], [2, 4]])
    >>> print(f"{methods.variance(pairs) ** 0.5:.2f}")
    0.25
    """
    groups, shape = _as_groups(sample)
    return options.fitted(groups, method, pooling).variance.reshape(shape)[()]


@calculation
def interval(
    sample: Sample,
    method: str | None = None,
    *,
    estimator: str = "anova",
    pooling: str | None = None,
    confidence_level: float = 0.95,
    n_resamples: int | None = None,
    rng: Any = None,
) -> tuple[Array, Array]:
    """The lower and upper confidence limits, cut to the ICCs that the cluster sizes allow.

    Examples
    --------
    >>> from iccpy import methods, simulate
    >>> simulated = simulate.normal(0.3, sizes=[2, 3, 4, 8] * 5).draw(2000, rng=1)
    >>> low, high = methods.interval(simulated, "exact")
    >>> print(f"{((low < 0.3) & (0.3 < high)).mean():.2f}")
    0.95
    """
    groups, shape = _as_groups(sample)
    fit = options.fitted(groups, estimator, pooling)
    return _shaped(options.interval(fit, method, confidence_level, rng, n_resamples)[:2], shape)


@calculation
def test(
    sample: Sample,
    method: str | None = None,
    *,
    null: float = 0.0,
    alternative: str = "greater",
    estimator: str = "anova",
    n_resamples: int | None = None,
    rng: Any = None,
) -> tuple[Array, Array]:
    """The statistic and p-value of a test that the ICC equals ``null``.

    Examples
    --------
    Both events fall in one of 30 equal clusters, which chance would do about one time in 37.

    >>> from iccpy import methods, summaries
    >>> rare = summaries.Events(sizes=[5] * 30, events=[2] + [0] * 29)
    >>> print(f"{methods.test(rare, 'conditional')[1]:.2f}")
    0.03
    """
    groups, shape = _as_groups(sample)
    fit = options.fitted(groups, estimator)
    return _shaped(options.null_test(fit, null, alternative, method, rng, n_resamples), shape)


@calculation
def compare(
    sample: Sample, method: str | None = None, *, n_resamples: int | None = None, rng: Any = None
) -> tuple[Array, Array]:
    """The statistic and p-value of a test that the groups share one ICC.

    For continuous data ``lrt`` draws ``n_resamples`` data sets for each one tested. Its level
    holds for any number that makes ``alpha * (n_resamples + 1)`` whole, so 19 or 39 serve a
    simulation of its size at 0.05; more add a little power.

    Examples
    --------
    With the ICC the same in both groups, about one simulated study in twenty rejects.

    >>> from iccpy import methods, simulate
    >>> model = simulate.skewed(0.4, sizes=5, n_clusters=50)
    >>> _, pvalue = methods.compare([model.draw(2000, rng=seed) for seed in (1, 2)], "robust")
    >>> bool(0.03 < (pvalue < 0.05).mean() < 0.07)
    True
    """
    groups, shape = _as_groups(sample)
    return _shaped(options.equality_test(options.fitted(groups), method, rng, n_resamples), shape)
