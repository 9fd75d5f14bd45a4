"""Checks of the arguments that the planning functions share."""

import reprlib
from typing import Any

import numpy as np

from .._maths.summaries import Array

MOST_CLUSTERS = 1_000_000  # a plan holds an array with a size for each
MOST_MEMBERS = 10**12  # well within the whole numbers that a float holds exactly


def check_number(name: str, value: Any, rule: str, holds: Any) -> None:
    """Raise unless ``value`` is one finite number for which ``holds(value)`` is true."""
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    if not (real and abs(value) < 1e300 and holds(value)):
        raise ValueError(f"{name} must {rule}; got {reprlib.repr(value)}.")


def check_whole(name: str, value: Any, least: int, most: int = MOST_MEMBERS) -> None:
    rule = f"be a whole number from {least:,} to {most:,}"
    check_number(name, value, rule, lambda x: least <= x <= most and x % 1 == 0)


def check_icc(icc: Any, name: str = "icc") -> None:
    check_number(name, icc, "be at least 0 and below 1", lambda x: 0 <= x < 1)


def _numbers(name: str, values: Any, rule: str, holds: Any) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:  # a ragged list
        array = np.array([])
    if array.size == 0 or array.dtype.kind not in "iuf" or not np.all(holds(array)):
        raise ValueError(f"{name} must {rule}; got {reprlib.repr(values)}.")
    return array.astype(float)


def as_iccs(icc: Any, least: float = 0) -> Array:
    """One ICC or an array of them."""
    return _numbers("icc", icc, f"lie from {least:g} to 1", lambda x: (x >= least) & (x <= 1))


def as_sizes(sizes: Any, *, batch: bool = False) -> Array:
    """One size or a list of them; with ``batch``, any array with the clusters on its last axis."""
    rule = "be whole numbers of at least 1 (for a mean size of 2.5, list sizes such as [2, 3])"
    array = _numbers(
        "sizes", sizes, rule, lambda x: (x >= 1) & (x <= MOST_MEMBERS) & (x == x.round())
    )
    if array.ndim > 1 and not batch:
        raise ValueError(f"sizes must be one size or a flat list; got the shape {array.shape}.")
    return array


def as_design(sizes: Any, n_clusters: Any, *, batch: bool = False) -> Array:
    """A size for each cluster, from such a list or from one size and a number of clusters."""
    array = as_sizes(sizes, batch=batch)
    if n_clusters is not None:
        check_whole("n_clusters", n_clusters, 1, MOST_CLUSTERS)
    if array.ndim == 0:
        if n_clusters is None:
            raise ValueError("Give n_clusters too, or give sizes as a list with one for each.")
        return np.full(int(n_clusters), array)
    if n_clusters not in (None, array.shape[-1]):
        raise ValueError(f"sizes lists {array.shape[-1]} clusters, but n_clusters is {n_clusters}.")
    return array


def check_estimable(sizes: Array) -> None:
    if sizes.shape[-1] < 2:
        raise ValueError("An ICC needs at least 2 clusters; this design has 1.")
    if np.any(sizes.max(-1) < 2):
        raise ValueError("An ICC needs a cluster of at least 2 members; every size here is 1.")
