"""Coverage, length, size, power and accuracy, each with its Monte Carlo error."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.oneway import methods as built_in
from .._maths.summaries import Array
from .._text.errors import check_probability
from ._runner import groups_of, power_sums, scenarios

_ROUNDING = 1e-12  # allowed for, so that a simulated p-value that equals alpha rejects


def _named(methods: Any, function: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """Each method as a function, under its label. A name is passed to ``function``."""
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {getattr(x, "__name__", "default" if x is None else str(x)): x for x in listed}
        if len(methods) < len(listed):
            raise ValueError("Two methods have one name; pass a dict from label to method.")
    if not methods:
        raise ValueError("methods is empty; name at least one.")
    return {name: x if callable(x) else partial(function, method=x) for name, x in methods.items()}


def _check_common_icc(models: list[Any]) -> None:
    if any(len({group.icc for group in groups_of(model)}) > 1 for model in models):
        raise ValueError("The groups must share one icc, or there is no true value to judge by.")


def _mean_and_error(sums: Array) -> tuple[Array, Array]:
    """A score's mean and its Monte Carlo standard error, from the sums of its powers."""
    mean = sums[1] / sums[0]
    return mean, np.sqrt(np.maximum(sums[2] / sums[0] - mean**2, 0) / sums[0])


def _table(
    settings: pd.DataFrame, methods: Mapping[str, Any], sums: Array, replicates: int, **columns: Any
) -> pd.DataFrame:
    columns = {
        "method": list(methods) * len(settings),
        **columns,
        "undefined": replicates - sums[0, 0].astype(int),
        "replicates": replicates,
    }
    if clash := set(columns) & set(settings):
        raise ValueError(f"Rename the setting {clash.pop()!r}: a result has that name.")
    return (
        settings.loc[settings.index.repeat(len(methods))].reset_index(drop=True).assign(**columns)
    )


def _score_interval(limits: Any, truth: float) -> Array:
    """Whether each interval covers, its length, and whether it is too high or too low."""
    try:
        low, high = limits
    except (TypeError, ValueError):
        raise ValueError(
            "An interval method must return two arrays, low and high, each with a value for every "
            "replicate."
        ) from None
    return np.array(
        [(low <= truth) & (truth <= high), high - low, low > truth, high < truth], float
    )


def _score_test(alpha: float, outcome: Any, truth: float) -> Array:
    pvalue = np.asarray(outcome[1] if isinstance(outcome, tuple) else outcome, float)
    return np.where(np.isnan(pvalue), np.nan, pvalue <= alpha * (1 + _ROUNDING))[None]


def _score_estimate(estimate: Any, truth: float) -> Array:
    estimate = np.asarray(estimate, float)
    return np.array([estimate, estimate - truth])


@np.errstate(all="ignore")
def coverage(
    model: Any,
    methods: Any = None,
    *,
    settings: Any = None,
    confidence_level: float = 0.95,
    replicates: int = 1000,
    rng: Any = None,
    workers: Any = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """How often confidence intervals hold the true ICC, and how long they are.

    Parameters
    ----------
    model : Model, tuple of Model, or function
        The population; a tuple is several groups. With ``settings``, a function that takes one
        setting as keywords and returns either.
    methods : name, function, list or dict
        Intervals of :func:`iccpy.methods.interval` by name, or your own; a dict gives them labels.
        A function takes a batch of summaries (a tuple of them for several groups) and returns
        ``low, high``, NaN where undefined. It is also given ``confidence_level`` and ``rng`` if it
        names them. All methods see the same simulated data.
    settings : dict of lists, or DataFrame, optional
        Every combination of the lists, or every row of the table.
    confidence_level : float
        The nominal coverage.
    replicates : int
        Simulated data sets for each setting.
    rng : int or numpy.random.Generator, optional
        The seed; a fixed one by default.
    workers : int, executor, Dask client or map-like callable
        A number of cores (-1 for all): threads for named methods, and joblib's processes for your
        own, which may be defined in a notebook. Or anything with a ``map``, such as a
        ``concurrent.futures`` executor or a ``dask.distributed.Client``. The results do not
        depend on it.
    progress : bool, optional
        Whether to show a bar once a run has taken three seconds. By default it is shown unless
        the environment variable ``ICCPY_PROGRESS`` is 0.

    Returns
    -------
    DataFrame
        A row for each setting and method: ``coverage`` and mean ``length``, each with its Monte
        Carlo standard ``_error``; the shares of intervals wholly above (``too_high``) and below
        (``too_low``) the truth; and the count of ``undefined`` replicates, which those leave out.

    Examples
    --------
    The chi-squared interval falls far short of 95% when the ICC is high.

    >>> from iccpy import simulate
    >>> model = simulate.normal(0.9, sizes=4, n_clusters=30)
    >>> study = simulate.coverage(model, ["exact", "chi2"], replicates=20_000)
    >>> study[["method", "coverage"]].round(2)
      method  coverage
    0  exact      0.95
    1   chi2      0.70
    """
    check_probability("confidence_level", confidence_level)
    (rows, models), methods = scenarios(model, settings), _named(methods, built_in.interval)
    _check_common_icc(models)
    sums = power_sums(
        models,
        methods,
        {"confidence_level": confidence_level},
        _score_interval,
        replicates=replicates,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    mean, error = _mean_and_error(sums)
    columns = {"coverage": mean[0], "coverage_error": error[0]}
    columns |= {
        "length": mean[1],
        "length_error": error[1],
        "too_high": mean[2],
        "too_low": mean[3],
    }
    return _table(rows, methods, sums, replicates, **columns)


@np.errstate(all="ignore")
def rejection(
    model: Any,
    methods: Any = None,
    *,
    settings: Any = None,
    null: float | None = None,
    alpha: float = 0.05,
    replicates: int = 1000,
    rng: Any = None,
    workers: Any = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """How often tests reject at level ``alpha``: their size or their power.

    Without ``null``, names are those of :func:`iccpy.methods.compare`, on a tuple of models. With
    it, they are those of :func:`iccpy.methods.test`, against a greater ICC. Your own function
    returns p-values, or ``statistic, pvalue``. The other arguments are as for :func:`coverage`.

    Returns
    -------
    DataFrame
        The rejection ``rate`` among defined replicates, its ``rate_error``, and ``undefined``.

    Examples
    --------
    >>> from iccpy import simulate
    >>> model = simulate.normal(0.2, sizes=5, n_clusters=20)
    >>> print(simulate.rejection(model, null=0, replicates=20_000)["rate"].round(1).item())
    0.7
    """
    check_probability("alpha", alpha)
    rows, models = scenarios(model, settings)
    methods = _named(methods, built_in.compare if null is None else built_in.test)
    sums = power_sums(
        models,
        methods,
        {} if null is None else {"null": null},
        partial(_score_test, alpha),
        replicates=replicates,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    mean, error = _mean_and_error(sums)
    return _table(rows, methods, sums, replicates, rate=mean[0], rate_error=error[0])


@np.errstate(all="ignore")
def accuracy(
    model: Any,
    methods: Any = "anova",
    *,
    settings: Any = None,
    replicates: int = 1000,
    rng: Any = None,
    workers: Any = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """The mean, spread and error of estimators.

    Names are those of :func:`iccpy.methods.estimate`; your own function returns one number for
    each data set. The other arguments are as for :func:`coverage`.

    Returns
    -------
    DataFrame
        The estimates' ``mean`` and ``sd``, each with its ``_error``; their ``bias`` and root mean
        square error ``rmse``; and ``undefined``.

    Examples
    --------
    >>> from iccpy import simulate
    >>> model = simulate.normal(0.5, sizes=4, n_clusters=10)
    >>> simulate.accuracy(model, ["anova", "ml"], replicates=20_000)["mean"].round(2).tolist()
    [0.46, 0.43]
    """
    (rows, models), methods = scenarios(model, settings), _named(methods, built_in.estimate)
    _check_common_icc(models)
    sums = power_sums(
        models,
        methods,
        {},
        _score_estimate,
        replicates=replicates,
        rng=rng,
        workers=workers,
        progress=progress,
    )
    (mean, bias), (error, _) = _mean_and_error(sums)
    count, (_, _, second, third, fourth) = sums[0, 1], sums[:, 1] / sums[0, 1]
    variance = np.maximum(second - bias**2, 0)
    # The fourth moment about the mean gives the variance of the variance, and so the SD's error.
    fourth = fourth - 4 * bias * third + 6 * bias**2 * second - 3 * bias**4
    sd_error = np.sqrt(np.maximum(fourth - variance**2, 0) / count / variance) / 2
    columns = {"mean": mean, "mean_error": error, "sd": np.sqrt(variance * count / (count - 1))}
    columns |= {"sd_error": sd_error, "bias": bias, "rmse": np.sqrt(second)}
    return _table(rows, methods, sums, replicates, **columns)
