"""Newton's method with numerical derivatives, for a batch of small problems at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..summaries import Array

STEP = 1e-3  # of the central differences

_MOST_STEPS = 80
_LONGEST_STEP = 2.0  # a factor of about 50 in a variance
# A variance of 0 has a slope of 0 by symmetry, even where it is the worst value. Where the
# curvature is clearly negative we step at least this far, and no search ends on so long a step.
_ESCAPE, _NEGATIVE = 0.3, -1e-3
_PATIENCE = 8  # steps, after which a slope that has faded away is taken to lead to infinity

Expansion = tuple[Array, Array, Array]  # values (B,), gradients (B, d) and Hessians (B, d, d)


@cache
def stencil(d: int) -> Array:
    """The 1 + d + d² offsets at which ``differences`` needs a function of d arguments.

    They are 0; then a step along each axis, and along each pair of axes; then the same backwards.
    """
    axes, (i, j) = np.eye(d), np.triu_indices(d, 1)
    forward = np.vstack([axes, axes[i] + axes[j]])
    return STEP * np.vstack([np.zeros(d), forward, -forward])


def differences(values: Array, d: int) -> Expansion:
    """Central differences, from the values on the stencil, of shape (B, 1 + d + d²).

    The second difference along the sum of axes i and j is H_ii + 2 H_ij + H_jj, which gives H_ij.
    """
    centre, (ahead, behind) = values[:, :1], np.split(values[:, 1:], 2, axis=1)
    second = ((ahead - centre) + (behind - centre)) / STEP**2
    axis = np.arange(d)
    i, j = np.nonzero(axis[:, None] < axis)
    hessian = np.empty((len(values), d, d))
    hessian[:, axis, axis] = second[:, :d]
    hessian[:, i, j] = hessian[:, j, i] = (second[:, d:] - second[:, i] - second[:, j]) / 2
    return centre[:, 0], (ahead - behind)[:, :d] / (2 * STEP), hessian


def newton_step(gradient: Array, hessian: Array) -> Array:
    """Newton's step −H⁻¹g, turned downhill where the curvature is negative, and cut to length."""
    curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian, posinf=0, neginf=0))
    slopes = (np.nan_to_num(gradient, posinf=0, neginf=0)[:, None] @ axes)[:, 0]
    along = -slopes / np.maximum(np.abs(curvatures), 1e-8)
    escape = np.copysign(np.maximum(np.abs(along), _ESCAPE), along)
    step = (axes @ np.where(curvatures < _NEGATIVE, escape, along)[..., None])[..., 0]
    return step / np.maximum(np.abs(step).max(1, keepdims=True, initial=0) / _LONGEST_STEP, 1)


def minimise(
    expand: Callable[[Array, Array], Expansion], start: Array, tolerance: float = 1e-7
) -> tuple[Array, Array, Array]:
    """The places of the minima, shape (B, d), the values there, and which searches converged.

    ``expand(places, rows)`` gives the expansions of problems ``rows``. A step that goes uphill is
    tried again at a quarter of its length. A search ends when its next step promises to gain less
    than ``tolerance``; that last step is taken without being checked.
    """
    place, live = np.array(start, dtype=float), np.arange(len(start))
    value, gradient, hessian = expand(place, live)
    step, converged = newton_step(gradient, hessian), np.zeros(len(place), bool)
    for count in range(_MOST_STEPS):
        gain = -(gradient[live] * step[live]).sum(1) / 2
        done = (gain < tolerance) & (np.abs(step[live]).max(1, initial=0) < _ESCAPE - 0.01)
        flat = (gain < tolerance / 100) & (count > _PATIENCE)
        step[live[flat & ~done]] = 0
        done |= flat
        ended = live[done]
        place[ended] += step[ended]
        value[ended] -= gain[done]
        converged[ended] = True
        live = live[~done & np.isfinite(gain)]
        if not live.size:
            break
        trial = expand(place[live] + step[live], live)
        better = (trial[0] <= value[live]) & np.isfinite(trial[2]).all((1, 2))
        moved = live[better]
        place[moved] += step[moved]
        value[moved], gradient[moved], hessian[moved] = (part[better] for part in trial)
        step[live] /= 4
        step[moved] = newton_step(gradient[moved], hessian[moved])
    return place, value, converged
