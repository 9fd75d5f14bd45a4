"""Roots and maxima of a whole batch of one-dimensional problems at once.

Every function handed in is called as ``f(x, rows)``, where ``rows`` says which problem of the
batch each element of ``x`` belongs to.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import elementwise

from .summaries import Array

TOP = 1 - 1e-10  # the largest ICC searched; an answer there is reported as 1
CELLS = 400_000  # array elements in one step of a batched calculation

Curve = Callable[[Array, Array], tuple[Array, Array]]

_GRID = np.array([0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.99, TOP])


def chunks(count: int, width: int) -> Iterator[Array]:
    """Split ``range(count)`` so that a piece of rows ``width`` wide stays within ``CELLS``."""
    step = max(1, CELLS // max(width, 1))
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))


def _roots(
    f: Callable[[Array, Array], Array],
    low: Array,
    high: Array,
    rows: Array,
    tolerance: float = 1e-12,
) -> Array:
    found = elementwise.find_root(
        lambda x, rows: f(x, rows.astype(np.intp)),
        (low, high),
        args=(rows,),
        tolerances={"xatol": tolerance},
    )
    return np.where(found.success, found.x, np.nan)


def crossing(
    f: Callable[[Array, Array], Array], low: Array, high: Array, tolerance: float = 1e-12
) -> Array:
    """Where a falling function crosses zero; ``low`` or ``high`` if it stays on one side."""
    rows = np.arange(low.size)
    first, last = f(low, rows), f(high, rows)
    answer = np.select([first <= 0, last >= 0], [low, high], np.nan)
    inside = rows[(first > 0) & (last < 0)]
    if inside.size:
        answer[inside] = _roots(f, low[inside], high[inside], inside, tolerance)
    return np.where(answer >= TOP, 1.0, answer)


def maximise(curve: Curve, lower: Array, width: int) -> tuple[Array, Array]:
    """The highest point on ``[lower, 1]`` of a curve that returns its value and slope.

    A scan picks the best peak, because unbalanced likelihoods can have two. Returns the place
    and whether the search converged; where it did not, the place is the best point of the scan.
    """
    rows = np.arange(lower.size)
    grid = np.repeat(_GRID[:, None], lower.size, axis=1)
    if lower.any():
        grid = np.vstack([lower, 0.9 * lower, 0.5 * lower, grid])
    x, owner = grid.ravel(), np.tile(rows, len(grid))
    scan = np.hstack([curve(x[piece], owner[piece]) for piece in chunks(x.size, width)])
    value, slope = scan.reshape(2, *grid.shape)

    # Peaks: the lower edge if the curve falls from it, any step over which the slope turns
    # down, and the upper edge if the curve is still rising.
    rising = np.vstack([np.ones_like(lower, bool), slope > 0, np.zeros_like(lower, bool)])
    ends = np.vstack([value[:1], value, value[-1:]])
    height = np.where(rising[:-1] & ~rising[1:], np.fmax(ends[:-1], ends[1:]), -np.inf)
    peak = height.argmax(0)
    place = np.where(peak == 0, lower, 1.0)
    inside = rows[(peak > 0) & (peak < len(grid))]
    if inside.size:
        bracket = grid[peak[inside] - 1, inside], grid[peak[inside], inside]
        place[inside] = _roots(lambda x, rows: curve(x, rows)[1], *bracket, inside)
    converged = np.isfinite(place) & np.isfinite(height.max(0))
    fallback = grid[np.nan_to_num(value, nan=-np.inf).argmax(0), rows]
    return np.where(converged, place, fallback), converged
