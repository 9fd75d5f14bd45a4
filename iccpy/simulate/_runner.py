"""Run methods over settings in batches of bounded memory, with reproducible random streams."""

import inspect
import itertools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.oneway import methods as built_in
from .._maths.intervals import generator
from .._maths.solve import chunks
from .._maths.summaries import Array
from .._text.errors import check_count
from ._models import Model
from ._workers import run_all

# These bound a batch's memory, and leave several batches for the workers to share. Each batch has a
# random stream of its own, so changing them changes every simulated figure.
_CLUSTERS_IN_A_BATCH = 150_000
_MOST_IN_A_BATCH = 5_000  # data sets
_POWERS = 5  # 0 to 4: the count, the mean, the variance, and the error of a standard deviation
_LARGE_BLOCK = 4_000_000  # numbers: 32 MB, about the most that glibc will learn to keep

# From one method's results on a batch, and the true ICC, the values to average: (values, batch).
Score = Callable[[Any, float], Array]


@dataclass(frozen=True)
class _Batch:
    """One task for a worker: draw some data sets, and score every method on them."""

    models: Any
    replicates: int
    seed: tuple[int, ...]
    methods: Mapping[str, Callable[..., Any]]
    keywords: Mapping[str, Any]
    score: Score


def groups_of(models: Any) -> list[Model]:
    """The model of each group, from one model or a tuple of them."""
    groups = list(models) if isinstance(models, list | tuple) else [models]
    if not groups or not all(isinstance(model, Model) for model in groups):
        raise ValueError(
            "model must be a Model such as simulate.normal(...), a tuple of them for several "
            f"groups, or (with settings) a function that returns either; got {models!r}."
        )
    return groups


def _wanted(method: Callable[..., Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that a method names and that functools.partial has not already fixed."""
    names, fixed = inspect.signature(method).parameters, getattr(method, "keywords", {})
    return {name: value for name, value in keywords.items() if name in names and name not in fixed}


@np.errstate(all="ignore")
def _run(batch: _Batch) -> Array:
    """For each method, the sums of the first four powers of each value over defined replicates."""
    rng, groups = np.random.default_rng([*batch.seed, 0]), groups_of(batch.models)
    drawn = tuple(model.draw(batch.replicates, rng) for model in groups)
    sample = drawn[0] if isinstance(batch.models, Model) else drawn
    sums = []
    for name, method in batch.methods.items():
        # Every method starts from one stream, so adding a method changes no other's results.
        keywords = {**batch.keywords, "rng": np.random.default_rng([*batch.seed, 1])}
        values = batch.score(method(sample, **_wanted(method, keywords)), groups[0].icc)
        if values.shape[1:] != (batch.replicates,):
            raise ValueError(
                f"The method {name!r} must answer for each of the {batch.replicates} data sets in "
                f"its batch; it gave shape {values.shape[1:]}. Add over clusters with axis=-1."
            )
        values = values[:, ~np.isnan(values).any(0)]
        sums.append([(values**power).sum(1) for power in range(_POWERS)])
    return np.array(sums)


def scenarios(model: Any, settings: Any) -> tuple[pd.DataFrame, list[Any]]:
    """A row for each setting, and its model."""
    if settings is None:
        return pd.DataFrame(index=[0]), [model]
    if not callable(model):
        raise ValueError("With settings, model must be a function that takes them as keywords.")
    rows: list[Any]
    if isinstance(settings, pd.DataFrame):
        rows = settings.to_dict("records")
    else:
        combinations = itertools.product(
            *(x if pd.api.types.is_list_like(x) else [x] for x in settings.values())
        )
        rows = [dict(zip(settings, values, strict=True)) for values in combinations]
    if not rows:
        raise ValueError("settings is empty; give at least one value of each.")
    return pd.DataFrame(rows), [model(**row) for row in rows]  # type: ignore[arg-type]


def power_sums(
    models: list[Any],
    methods: Mapping[str, Callable[..., Any]],
    keywords: Mapping[str, Any],
    score: Score,
    *,
    replicates: int,
    rng: Any,
    workers: Any,
    progress: bool | None,
) -> Array:
    """Sums of the scores' powers 0 to 4, with shape (powers, values, settings times methods)."""
    check_count("replicates", replicates)
    entropy, batches, owners = int(generator(rng).integers(2**63)), [], []
    for row, model in enumerate(models):
        width = sum(group.n_clusters * group._levels for group in groups_of(model))
        cells = min(_CLUSTERS_IN_A_BATCH, _MOST_IN_A_BATCH * width)
        for piece in chunks(replicates, width, cells):
            seed = entropy, row, int(piece[0])
            batches.append(_Batch(model, piece.size, seed, methods, keywords, score))
            owners.append(row)
    if progress is None:
        progress = os.environ.get("ICCPY_PROGRESS") != "0"
    # Freeing one large block tells glibc to keep the batches' memory and not to map it anew for
    # every temporary array, which would take a quarter of the time.
    np.empty(_LARGE_BLOCK)
    totals: list[Any] = [0] * len(models)
    # Our methods spend their time in NumPy, so threads serve. A user's may hold Python's lock.
    functions = [getattr(method, "func", method) for method in methods.values()]
    by_user = any(inspect.getmodule(function) is not built_in for function in functions)
    results = run_all(_run, batches, workers, in_processes=by_user, progress=progress)
    for row, sums in zip(owners, results, strict=True):
        totals[row] = totals[row] + sums
    return np.moveaxis(np.concatenate(totals), 0, -1)
