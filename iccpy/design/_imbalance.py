"""Measure how unequal a design's sizes are, and draw designs that are as unequal as that."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._maths.intervals import generator
from .._maths.papers import sizes as size_formulas
from .._maths.summaries import Array
from ._arguments import MOST_CLUSTERS, as_sizes, check_number, check_whole

_ATTEMPTS = 50  # fresh draws of the sizes, before giving up
_MOVES = 100  # of one member from a cluster to another, in mending one draw
_MOST_STRETCH = 20.0  # sinh of this puts all the spare members in one cluster
_ROUNDING = 1e-12  # added to the tolerance, so that 0 can be met


def imbalance(sizes: ArrayLike) -> Any:
    """Ahrens and Pincus's (1981) measure N² / (k·Σn²), for k clusters of N members in all.

    Despite its name it is 1 for equal sizes, and falls towards 1/k as one cluster takes nearly
    all. It equals 1 / (1 + CV²), where CV is the sizes' coefficient of variation. Leading axes of
    ``sizes`` hold several designs.

    Examples
    --------
    >>> from iccpy import design
    >>> design.imbalance([6, 6, 6]), design.imbalance([1, 1, 16]) < 0.5
    (1.0, True)
    """
    measure = size_formulas.imbalance(np.atleast_1d(as_sizes(sizes, batch=True)))
    return float(measure) if measure.ndim == 0 else measure


def _stretched(scores: Array, total: int, squares: float) -> Array:
    """Whole sizes, 1 + a multiple of exp(t·score), with t set to give about this sum of squares."""
    from scipy import optimize  # slow to import, and a report does not need it

    def sizes(t: float) -> Array:
        return 1 + (total - scores.size) * special.softmax(np.sinh(t) * scores)

    def excess(t: float) -> float:
        return sizes(t) @ sizes(t) - squares

    if excess(0) >= 0:
        t = 0.0
    elif excess(_MOST_STRETCH) <= 0:
        t = _MOST_STRETCH
    else:
        t = optimize.brentq(excess, 0, _MOST_STRETCH)
    whole, fraction = np.divmod(sizes(t), 1)
    whole[np.argsort(-fraction, kind="stable")[: int(total - whole.sum())]] += 1
    return whole


def _mended(sizes: Array, squares: float) -> Array:
    """Move one member at a time, while that brings the sum of squares nearer."""
    for _ in range(_MOVES):
        short = squares - sizes @ sizes
        # A move from a cluster of a to one of b adds 2(b - a + 1) to the sum of squares.
        givers = np.flatnonzero(sizes > 1)
        order = np.argsort(sizes, kind="stable")
        place = np.searchsorted(sizes[order], sizes[givers] - 1 + short / 2)
        takers = order[np.clip(place + np.array([[-1], [0]]), 0, sizes.size - 1)]
        left = abs(short - 2 * (sizes[takers] - sizes[givers] + 1))
        left[takers == givers] = np.inf
        if not givers.size or left.min() >= abs(short):
            break
        side, best = np.unravel_index(left.argmin(), left.shape)
        sizes[givers[best]] -= 1
        sizes[takers[side, best]] += 1
    return sizes


def draw_sizes(
    n_clusters: int,
    n_observations: int,
    imbalance: float,
    *,
    tolerance: float = 0.005,
    rng: Any = None,
) -> Array:
    """Draw cluster sizes with a stated total and a stated :func:`imbalance`.

    The sizes, less one, are log-normal draws stretched to that imbalance and then rounded. Many
    other designs share the imbalance, so these are typical of one law and not of all.

    Parameters
    ----------
    n_clusters, n_observations : int
        The number of clusters, and of members in all.
    imbalance : float
        Up to 1, which means equal sizes.
    tolerance : float
        How far the result's imbalance may be from that, since sizes are whole numbers.
    rng : int or numpy.random.Generator, optional
        The seed; a fixed one by default.

    Returns
    -------
    array of int
        In increasing order, each at least 1.

    Raises
    ------
    ValueError
        If no such design exists, or none is found.

    Examples
    --------
    >>> from iccpy import design
    >>> sizes = design.draw_sizes(20, 360, 0.6, rng=1)
    >>> print(len(sizes), sizes.sum(), round(design.imbalance(sizes), 3))
    20 360 0.6
    """
    check_whole("n_clusters", n_clusters, 2, MOST_CLUSTERS)
    check_whole("n_observations", n_observations, int(n_clusters))
    check_number("imbalance", imbalance, "be above 0 and at most 1", lambda x: 0 < x <= 1)
    check_number("tolerance", tolerance, "not be negative", lambda x: x >= 0)
    k, total = int(n_clusters), int(n_observations)
    rng, tolerance = generator(rng), tolerance + _ROUNDING
    size, larger = divmod(total, k)
    least = total**2 / k / ((total - k + 1) ** 2 + k - 1)
    most = total**2 / k / (k * size**2 + larger * (2 * size + 1))
    if not least - tolerance <= imbalance <= most + tolerance:
        raise ValueError(
            f"With {total:,} members in {k:,} clusters the imbalance lies from {least:.4g} (all "
            f"clusters but one hold a single member) to {most:.4g} (sizes as equal as they can "
            f"be); got {imbalance!r}."
        )
    squares, nearest = total**2 / k / imbalance, np.inf
    for _ in range(_ATTEMPTS):
        sizes = _mended(_stretched(rng.standard_normal(k), total, squares), squares)
        reached = total**2 / k / (sizes @ sizes)
        if abs(reached - imbalance) <= tolerance:
            return np.sort(sizes).astype(int)
        nearest = min(nearest, reached, key=lambda x: abs(x - imbalance))
    raise ValueError(
        f"Whole sizes allow only some imbalances, and the nearest found to {imbalance!r} is "
        f"{nearest:.4g}. Ask for that, or raise the tolerance."
    )
