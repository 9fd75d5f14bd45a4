"""Intervals and tests for a ratio of two linear combinations of expected mean squares.

Every ICC of a rater study is such a ratio. The mean squares lie on the first axis, with the
subjects' first, and the batch on the second.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..solve import crossing
from ..summaries import Array

_LARGEST_TAIL = 0.25  # past this the bound's weights fail, so its margin shrinks in step with z
_LARGEST_Z = 6.0  # so that the least p-value of the inverted interval is 1e-9


@dataclass(frozen=True)
class Ratio:
    """``top @ E(squares) / bottom @ E(squares)``, for independent mean squares.

    Each is a scaled chi-squared on ``df`` degrees of freedom. One that is better taken as normal
    has a huge ``df``, and its variance in ``normal``.
    """

    top: Array
    bottom: Array
    squares: Array
    df: Array
    normal: Array

    @property
    def estimate(self) -> Array:
        return self.top @ self.squares / (self.bottom @ self.squares)

    def coefficients(self, value: Array) -> Array:
        """Those of top − value·bottom, which has mean 0 if the ratio is ``value``."""
        return self.top[:, None] - value * self.bottom[:, None]


def _f_quantile(first: Array, second: Array, tail: Array | float) -> Array:
    return 1 / special.fdtri(second, first, tail)


def _lower_bound(x: Ratio, tail: Array | float, own: Array) -> Callable[[Array, Array], Array]:
    """The modified large-sample lower bound on a linear combination of expected mean squares.

    It is the estimate less a root sum of squares, whose weights make the bound exact for one mean
    square alone, and exactly 0 where the F test of two is just significant.
    """
    df, scale = x.df[:, own], np.minimum(special.ndtri(tail) / special.ndtri(_LARGEST_TAIL), 1)
    tail = np.minimum(tail, _LARGEST_TAIL)
    down = np.maximum(1 - df / special.chdtri(df, tail), 0)
    up = df / (2 * special.gammaincinv(df / 2, tail)) - 1
    i, j = np.nonzero(1 - np.eye(len(df)))
    f, cross = _f_quantile(df[i], df[j], tail), np.zeros((len(df), *df.shape))
    cross[i, j] = ((f - 1) ** 2 - (down[i] * f) ** 2 - up[j] ** 2) / f
    squares, normal = x.squares[:, own], special.ndtri(tail) ** 2 * x.normal[:, own]

    def bound(coefficients: Array, rows: Array) -> Array:
        terms = coefficients * squares[:, rows]
        plus, minus = np.maximum(terms, 0), np.maximum(-terms, 0)
        spread = (down[:, rows] * plus + up[:, rows] * minus) ** 2
        spread += coefficients**2 * normal[:, rows] + plus * (cross[..., rows] * minus).sum(1)
        return terms.sum(0) - scale * np.sqrt(np.maximum(spread.sum(0), 0))

    return bound


def mls_limits(x: Ratio, tail: float, least: float) -> tuple[Array, Array]:
    """The values, from ``least`` to 1, at which the bounds on top − value·bottom enclose 0."""
    estimate = x.estimate
    bound = _lower_bound(x, tail, np.arange(estimate.size))
    edge, one = np.minimum(least, estimate), np.ones_like(estimate)
    low = crossing(lambda value, rows: bound(x.coefficients(value), rows), edge, estimate)
    high = crossing(lambda value, rows: -bound(-x.coefficients(value), rows), estimate, one)
    return low, high


def mls_z(x: Ratio, null: float) -> Array:
    """The normal deviate of the confidence level at which a limit just reaches ``null``."""
    side = np.sign(x.estimate - null)
    coefficients = side * x.coefficients(np.full(side.size, null))

    def bound(z: Array, rows: Array) -> Array:
        return _lower_bound(x, special.ndtr(-z), rows)(coefficients[:, rows], np.arange(z.size))

    # The search runs on the unit interval, and reports its upper end as exactly 1.
    share = crossing(lambda u, rows: bound(_LARGEST_Z * u, rows), 0 * side**2, 0 * side + 1, 1e-10)
    return side * _LARGEST_Z * share


def f_statistic(x: Ratio, value: Array) -> tuple[Array, Array, Array]:
    """The subjects' mean square over what the others predict, and Satterthwaite's df."""
    terms = x.coefficients(value) * x.squares
    rest = np.abs(terms[1:].sum(0))
    df = rest**2 / (terms[1:] ** 2 / x.df[1:]).sum(0)
    return terms[0] / rest, x.df[0], np.where(rest == 0, x.df[-1], df)


def f_limits(x: Ratio, tail: float) -> tuple[Array, Array]:
    """The textbook interval: it holds Satterthwaite's df at their value for the estimate."""
    _, first, second = f_statistic(x, x.estimate)

    def limit(factor: Array) -> Array:
        squares = np.vstack([x.squares[0] * factor, x.squares[1:]])
        return x.top @ squares / (x.bottom @ squares)

    return limit(1 / _f_quantile(first, second, tail)), limit(_f_quantile(second, first, tail))
