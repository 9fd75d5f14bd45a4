"""Choose a design: the fewest clusters that meet a target, or the best that a limit allows."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._maths.summaries import Array
from .._text.errors import check_probability
from . import _exact
from ._arguments import MOST_CLUSTERS, MOST_MEMBERS, as_sizes, check_icc, check_number, check_whole
from ._plans import Plan, assess, check_test
from ._search import fewest

_GRID = 7  # points in each round of the search for the narrowest interval
_NEIGHBOURS = 6  # on each side, that must be no better than its answer
_ROUNDING = 1e-14  # allowed for in a budget, so that 0.3 buys three members at 0.1


def _smallest_design(
    sizes: ArrayLike, enough: Callable[[Array], bool], aim: str, remedy: str
) -> Array:
    """A design with this mix of sizes that is enough, while one with a cluster fewer is not."""
    distinct, count = np.unique(as_sizes(sizes), return_counts=True)
    if distinct[-1] < 2:
        raise ValueError("Clusters of 1 say nothing of the ICC; sizes must include 2 or more.")

    def mix(k: int) -> Array:
        """The sizes of k clusters, as nearly as can be in the proportions of ``sizes``."""
        edges = np.floor(k * count.cumsum() / count.sum() + 0.5).astype(int)
        return np.repeat(distinct, np.diff(edges, prepend=0))

    def serves(k: int) -> bool:
        design = mix(k)
        return design[-1] > 1 and enough(design)

    n_clusters = fewest(serves, 2, MOST_CLUSTERS)
    if n_clusters is None:
        raise ValueError(f"{aim} needs over {MOST_CLUSTERS:,} clusters of these sizes. {remedy}")
    return mix(n_clusters)


def clusters_for_width(
    icc: float, sizes: ArrayLike, width: float, *, confidence_level: float = 0.95
) -> Plan:
    """The number of clusters at which the exact interval's mean width falls to ``width``.

    Parameters
    ----------
    icc : float
        The true ICC, at least 0 and below 1.
    sizes : int or list of int
        The cluster size, or a list of typical sizes, such as a pilot study's. The plan holds each
        size in the list's proportions, as nearly as whole clusters can.
    width : float
        The upper limit less the lower: 0.2 for about ±0.1.
    confidence_level : float

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        If a million clusters are not enough.

    Examples
    --------
    >>> from iccpy import design
    >>> design.clusters_for_width(0.3, sizes=4, width=0.2).n_clusters
    112
    >>> design.clusters_for_width(0.3, sizes=[1, 2, 4, 9], width=0.2).n_clusters
    148
    """
    check_icc(icc)
    check_number("width", width, "lie between 0 and 1, such as 0.2", lambda x: 0 < x < 1)
    check_probability("confidence_level", confidence_level)
    smallest = _smallest_design(
        sizes,
        lambda design: _exact.mean_width(icc, design, confidence_level) <= width,
        f"A mean width of {width:g}",
        "Accept a wider interval.",
    )
    return assess(icc, smallest, confidence_level=confidence_level)


def clusters_for_power(
    icc: float,
    sizes: ArrayLike,
    power: float = 0.8,
    *,
    null: float = 0.0,
    alpha: float = 0.05,
    alternative: str = "greater",
) -> Plan:
    """The number of clusters at which the exact test's power reaches ``power``.

    Parameters
    ----------
    icc, sizes
        As for :func:`clusters_for_width`.
    power : float
        The wanted chance of rejecting ``null``.
    null, alpha, alternative
        The test, as in :meth:`iccpy.ICCResult.test`, and its level.

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        If ``icc`` is not on the alternative's side of ``null``, or a million clusters are not
        enough.

    Examples
    --------
    To show that a reliability of 0.8 exceeds 0.6, with three readings of each subject:

    >>> from iccpy import design
    >>> design.clusters_for_power(0.8, sizes=3, power=0.8, null=0.6).n_clusters
    26
    """
    check_icc(icc)
    check_test(null, alpha, alternative)
    rule = f"lie between alpha ({alpha:g}) and 1, such as 0.8"
    check_number("power", power, rule, lambda x: alpha < x < 1)
    if icc == null:
        raise ValueError(
            f"icc and null are both {icc:g}, so the test rejects with chance alpha however large "
            "the study. Give the ICC that you expect, and the one to rule out."
        )
    side = "greater" if icc > null else "less"
    if alternative not in (side, "two-sided"):
        raise ValueError(
            f"icc ({icc:g}) is {side} than null ({null:g}), so more clusters only lower the power "
            f"of a test for {alternative!r}. Use alternative={side!r}."
        )
    smallest = _smallest_design(
        sizes,
        lambda design: _exact.power(icc, design, null, alpha, alternative) >= power,
        f"Telling an ICC of {icc:g} from {null:g} with power {power:g}",
        "Plan for a larger difference.",
    )
    return assess(icc, smallest, null=null, alpha=alpha, alternative=alternative)


def _narrowest(
    icc: float, affordable: Callable[[int], int], most: int, max_size: int | None, level: float
) -> Plan:
    """The best of 2 to ``most`` clusters, when k of them share ``affordable(k)`` members."""
    check_icc(icc)
    check_probability("confidence_level", level)
    if max_size is not None:
        check_whole("max_size", max_size, 2)

    def design(k: int) -> Array:
        size, larger = divmod(min(affordable(k), k * int(max_size or MOST_MEMBERS)), k)
        return np.repeat([size, size + 1.0], [k - larger, larger])

    @cache
    def width(k: int) -> float:
        return _exact.mean_width(icc, design(k), level)

    low, high = 2, min(most, MOST_CLUSTERS)
    limit = high
    while high - low > 2 * _NEIGHBOURS:
        grid = np.unique(np.geomspace(low, high, _GRID).round().astype(int)).tolist()
        place = grid.index(min(grid, key=width))
        low, high = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
    # Whole members make the curve a little jagged, so walk on while any neighbour is better.
    best, start = min(range(low, high + 1), key=width), None
    while best != start:
        near = range(max(best - _NEIGHBOURS, 2), min(best + _NEIGHBOURS, limit) + 1)
        best, start = min(near, key=width), best
    if best == MOST_CLUSTERS < most:
        raise ValueError(f"The best design has over {best:,} clusters, the most that are planned.")
    return assess(icc, design(best), confidence_level=level)


def best_for_total(
    icc: float, n_observations: int, *, max_size: int | None = None, confidence_level: float = 0.95
) -> Plan:
    """Divide a fixed number of members into the clusters that give the narrowest exact interval.

    The search is over designs whose sizes differ by at most one. The best size is near 1 + 1/ICC
    in a large study, and sizes close to it do almost as well.

    Parameters
    ----------
    icc : float
        The true ICC, at least 0 and below 1.
    n_observations : int
        The members in all.
    max_size : int, optional
        The most members that a cluster can supply.
    confidence_level : float

    Returns
    -------
    Plan

    Examples
    --------
    >>> from iccpy import design
    >>> plan = design.best_for_total(0.2, 360)
    >>> print(plan.n_clusters, plan.sizes.max(), round(plan.width, 3))
    60 6 0.21
    """
    check_whole("n_observations", n_observations, 3)
    total = int(n_observations)
    return _narrowest(icc, lambda k: total, total - 1, max_size, confidence_level)


def best_for_budget(
    icc: float,
    budget: float,
    *,
    cluster_cost: float,
    member_cost: float,
    max_size: int | None = None,
    confidence_level: float = 0.95,
) -> Plan:
    """Spend a budget on the design that gives the narrowest exact interval.

    The search is over designs whose sizes differ by at most one.

    Parameters
    ----------
    icc : float
        The true ICC, at least 0 and below 1.
    budget, cluster_cost, member_cost : float
        A design of k clusters and N members costs ``k * cluster_cost + N * member_cost``.
    max_size : int, optional
        The most members that a cluster can supply.
    confidence_level : float

    Returns
    -------
    Plan

    Raises
    ------
    ValueError
        If the budget does not buy two clusters and three members.

    Examples
    --------
    Dear clusters call for fewer and larger ones.

    >>> from iccpy import design
    >>> plan = design.best_for_budget(0.2, 10_000, cluster_cost=100, member_cost=10)
    >>> print(plan.n_clusters, plan.n_observations, plan.cost)
    46 540 10000.0
    """
    check_number("budget", budget, "be a positive number", lambda x: x > 0)
    check_number("cluster_cost", cluster_cost, "be a number, 0 or more", lambda x: x >= 0)
    rule = "be positive (if members are free, use assess with the largest size you can get)"
    check_number("member_cost", member_cost, rule, lambda x: x > 0)
    funds = budget * (1 + _ROUNDING)
    if funds / member_cost > 2 * MOST_MEMBERS:
        raise ValueError(f"The budget buys over {MOST_MEMBERS:,} members; check the costs' units.")
    most = math.floor((funds - member_cost) / (cluster_cost + member_cost))
    if most < 2:
        raise ValueError(
            "The smallest study with an ICC has 2 clusters and 3 members, and costs "
            f"{2 * cluster_cost + 3 * member_cost:,.10g}; the budget is {budget:,.10g}."
        )

    def affordable(k: int) -> int:
        return max(math.floor((funds - k * cluster_cost) / member_cost), k + 1)

    plan = _narrowest(icc, affordable, most, max_size, confidence_level)
    cost = plan.n_clusters * cluster_cost + plan.n_observations * member_cost
    return replace(plan, cost=float(cost))
