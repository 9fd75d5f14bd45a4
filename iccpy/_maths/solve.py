"""Roots and maxima of a whole batch of one-dimensional problems at once.

Every function handed in is called as ``f(x, rows)``, where ``rows`` says which problem of the
batch each element of ``x`` belongs to.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .summaries import Array

TOP = 1 - 1e-10  # the largest ICC searched; an answer there is reported as 1
CELLS = 400_000  # array elements in one step of a batched calculation

Function = Callable[[Array, Array], Array]

_MOST_STEPS = 100
_TOLERANCE = 1e-12  # on a root
# The ICCs at which a likelihood is scanned for peaks.
_GRID = np.array([0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.99, TOP])


def chunks(count: int, width: int, cells: int = CELLS) -> Iterator[Array]:
    """Split ``range(count)`` into pieces, to bound the memory that a batched calculation takes.

    Each of the ``count`` rows needs ``width`` array elements, and a piece needs at most ``cells``.
    """
    step = max(1, cells // max(width, 1))
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))


def _roots(
    f: Function, ends: Array, heights: Array, rows: Array, tolerance: float = _TOLERANCE
) -> Array:
    """Chandrupatla's method, from both ``ends`` of each bracket and the ``heights`` of f there.

    SciPy's ``elementwise.find_root`` is the same method, but its bookkeeping takes several times
    as long as our functions do. The answer is NaN where the search fails.
    """
    (a, b), (fa, fb) = ends, heights
    answer, live, share = np.full(rows.size, np.nan), np.arange(rows.size), np.full(rows.size, 0.5)
    for _ in range(_MOST_STEPS):
        if not live.size:
            break
        x = a + share * (b - a)
        fx = f(x, rows[live])
        same = (fx > 0) == (fa > 0)  # a and b keep the root between them; c is the point let go
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        least = tolerance / 2 / np.abs(b - a)
        solved = (least > 0.5) | (fa == 0)
        answer[live[solved]] = np.where(np.abs(fa) < np.abs(fb), a, b)[solved]
        # Step to the inverse quadratic's root where that curve is monotone, and otherwise bisect.
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        step = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), step, 0.5)
        share = np.minimum(np.maximum(share, least), 1 - least)
        if not (going := ~solved & ~np.isnan(fa)).all():
            a, b, fa, fb, share, live = (x[going] for x in (a, b, fa, fb, share, live))
    return answer


def crossing(f: Function, low: Array, high: Array, tolerance: float = _TOLERANCE) -> Array:
    """Where a falling function crosses zero; ``low`` or ``high`` if it stays on one side."""
    rows = np.arange(low.size)
    ends, heights = np.array([low, high]), np.array([f(low, rows), f(high, rows)])
    answer = np.select([heights[0] <= 0, heights[1] >= 0], [low, high], np.nan)
    inside = rows[(heights[0] > 0) & (heights[1] < 0)]
    answer[inside] = _roots(f, ends[:, inside], heights[:, inside], inside, tolerance)
    return np.where(answer >= TOP, 1.0, answer)


def maximise(value: Function, slope: Function, lower: Array, width: int) -> tuple[Array, Array]:
    """The highest point of a curve on ``[lower, 1]``.

    A scan picks the best peak, because unbalanced likelihoods can have two. Returns the place
    and whether the search converged; where it did not, the place is the best point of the scan.
    """
    rows = np.arange(lower.size)
    grid = np.repeat(_GRID[:, None], lower.size, axis=1)
    if lower.any():
        grid = np.vstack([lower, 0.9 * lower, 0.5 * lower, grid])

    def scan(f: Function, problems: Array) -> Array:
        x, owner = grid[:, problems].ravel(), np.tile(problems, len(grid))
        heights = [f(x[piece], owner[piece]) for piece in chunks(x.size, width)]
        return np.concatenate(heights).reshape(len(grid), -1)

    # Peaks: the lower edge if the curve falls from it, any step over which the slope turns
    # down, and the upper edge if the curve is still rising.
    slopes = scan(slope, rows)
    rising = np.vstack([np.ones_like(lower, bool), slopes > 0, np.zeros_like(lower, bool)])
    peaks = rising[:-1] & ~rising[1:]
    peak = peaks.argmax(0)
    if (several := rows[peaks.sum(0) > 1]).size:
        ends = np.pad(scan(value, several), ((1, 1), (0, 0)), "edge")
        peak[several] = np.where(peaks[:, several], np.fmax(ends[:-1], ends[1:]), -np.inf).argmax(0)
    place = np.where(peak == 0, lower, 1.0)
    inside = rows[(peak > 0) & (peak < len(grid))]
    bracket = np.array([peak[inside] - 1, peak[inside]]), inside
    place[inside] = _roots(slope, grid[bracket], slopes[bracket], inside)
    converged = np.isfinite(place) & ~np.isnan(slopes).any(0)
    if (failed := rows[~converged]).size:
        place[failed] = grid[np.nan_to_num(scan(value, failed), nan=-np.inf).argmax(0), failed]
    return place, converged
