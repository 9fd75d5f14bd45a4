"""The beta-binomial likelihood of one group, on tallies.

With theta = rho / (1 - rho) and p the proportion, the log-likelihood is the sum over r of

    a[r] log(p + r theta) + b[r] log(1 - p + r theta) - c[r] log(1 + r theta),

where a, b and c count the clusters with more than r events, non-events and members. The product
form holds at and below rho = 0, where the beta function does not, and its cost depends on the
largest cluster and not on the number of clusters.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from ..limits import MAX_CLUSTER, ClusterTooLarge
from ..summaries import Array, Events

_INSIDE = 1e-12  # keeps p off a bound at which a logarithm diverges
_NEWTON_STEPS = 100


def _more_than(values: Array, width: int) -> Array:
    """For r below ``width``, how many of each data set's values exceed r: (width, batch)."""
    batch = len(values)
    cell = values.astype(np.intp) * batch + np.arange(batch)[:, None]
    tally = np.bincount(cell.ravel(), minlength=(width + 1) * batch).reshape(-1, batch)
    return np.cumsum(tally[::-1], axis=0, dtype=float)[::-1][1:]


@dataclass(frozen=True, eq=False)
class BetaBinomialModel:
    a: Array
    b: Array
    c: Array

    @classmethod
    def of(cls, x: Events) -> Self:
        width = int(x.sizes.max())
        if width > MAX_CLUSTER:
            raise ClusterTooLarge(width)
        return cls(*(_more_than(v, width) for v in (x.events, x.sizes - x.events, x.sizes)))

    @property
    def width(self) -> int:
        return len(self.c)

    @property
    def lower(self) -> Array:
        """The least ICC at which the largest cluster's probabilities can all be positive."""
        largest = np.maximum((self.c > 0).sum(0), 2)
        return -(1 - 1e-9) / (2 * largest - 3)

    def _fitted(self, rho: Array, rows: Array) -> tuple[Array, ...]:
        """The tallies a, b and c, each term's r and r theta, and the best p."""
        a, b, c = (x.take(rows, axis=1) for x in (self.a, self.b, self.c))
        r = np.minimum(np.arange(self.width)[:, None], (c > 0).sum(0) - 1)
        shift = r * (rho / (1 - rho))
        # Prentice (1986): below rho = 0, p must stay this far from 0 and from 1.
        margin = np.maximum(-shift[-1], 0)
        return a, b, c, r, shift, _proportion(a, b, shift, margin + _INSIDE)

    def value(self, rho: Array, rows: Array) -> Array:
        """The profile log-likelihood."""
        a, b, c, _, shift, p = self._fitted(rho, rows)
        return (a * np.log(p + shift) + b * np.log(1 - p + shift) - c * np.log1p(shift)).sum(0)

    def slope(self, rho: Array, rows: Array) -> Array:
        """The slope of that in -log(1 - rho)."""
        a, b, c, r, shift, p = self._fitted(rho, rows)
        up, down = a / (p + shift), b / (1 - p + shift)
        slope = (r * (up + down - c / (1 + shift))).sum(0)
        # Where Prentice's margin binds, p moves with theta and adds to the slope.
        bound = (rho < 0) & (np.minimum(p, 1 - p) <= 2 * _INSIDE - shift[-1])
        return (slope + np.where(bound, r[-1] * np.abs((up - down).sum(0)), 0)) / (1 - rho)

    def proportion(self, rho: Array) -> Array:
        """The proportion that maximises the likelihood at ``rho``."""
        return self._fitted(rho, np.arange(rho.size))[-1]

    def total_variance(self, rho: Array) -> Array:
        """The fitted variance of one member."""
        p = self.proportion(rho)
        return p * (1 - p)

    def information(self, rho: Array) -> Array:
        """The expected information on ``rho``, allowing for the unknown proportion.

        It is infinite on the lower edge of the parameter space, so there it is taken at 0.
        """
        p, last = self.proportion(rho), (self.c > 0).sum(0) - 1
        rho = np.where(np.minimum(p, 1 - p) + last * rho / (1 - rho) > 1e-6, rho, 0)
        p, r = self.proportion(rho), np.minimum(np.arange(self.width)[:, None], last)
        shift = r * rho / (1 - rho)
        up, down, both = p + shift, 1 - p + shift, 1 + shift
        a, b = self._expected_tallies(up, down, both)
        a, b = a / up**2, b / down**2
        on_theta = (r**2 * (a + b - self.c / both**2)).sum(0)
        return (on_theta - (r * (a - b)).sum(0) ** 2 / (a + b).sum(0)) / (1 - rho) ** 4

    def _expected_tallies(self, *factors: Array) -> tuple[Array, Array]:
        log_factorial = gammaln(np.arange(self.width + 1) + 1)[:, None]
        up, down, both = (
            np.cumsum(np.log(np.insert(x, 0, 1, axis=0)), axis=0) - log_factorial for x in factors
        )
        of_size = -np.diff(self.c, axis=0, append=0)
        events, others = np.zeros_like(up), np.zeros_like(up)
        for n in np.flatnonzero(of_size.any(1)) + 1:
            log_mass = up[: n + 1] + down[n::-1] - both[n]
            expected = of_size[n - 1] * np.exp(np.minimum(log_mass, 0))
            events[: n + 1] += expected
            others[: n + 1] += expected[::-1]
        a, b = (np.cumsum(x[::-1], axis=0)[::-1][1:] for x in (events, others))
        return a, b

    def without(self, x: Events, rows: Array, clusters: Array) -> Self:
        """A batch whose j-th data set is ``rows[j]`` less its cluster ``clusters[j]``."""
        r, y, n = np.arange(self.width)[:, None], x.events[rows, clusters], x.sizes[rows, clusters]
        tallies = zip((self.a, self.b, self.c), (y, n - y, n), strict=True)
        return type(self)(*(tally[:, rows] - (own > r) for tally, own in tallies))


def _proportion(a: Array, b: Array, shift: Array, margin: Array) -> Array:
    """Maximise the concave likelihood in p by Newton's method, kept within a bracket."""

    def score(p: Array, live: Array | slice) -> tuple[Array, Array]:
        up, down = 1 / (p + shift[:, live]), 1 / (1 - p + shift[:, live])
        first, second = a[:, live] * up, b[:, live] * down
        return (first - second).sum(0), (first * up + second * down).sum(0)

    low, high = margin.copy(), 1 - margin
    at_low, at_high = score(low, slice(None))[0] <= 0, score(high, slice(None))[0] >= 0
    damping = 1 / (1 + 2 * np.abs(shift))
    start = (a * damping).sum(0) / ((a + b) * damping).sum(0)
    start = np.where((low < start) & (start < high), start, 0.5)
    p = np.select([at_low, at_high], [low, high], start)
    live = np.flatnonzero(~at_low & ~at_high)
    for _ in range(_NEWTON_STEPS):
        if not live.size:
            break
        now = p[live]
        slope, curvature = score(now, live)
        low[live] = np.where(slope > 0, now, low[live])
        high[live] = np.where(slope < 0, now, high[live])
        step = now + slope / curvature
        inside = (low[live] <= step) & (step <= high[live])
        p[live] = np.where(inside, step, (low[live] + high[live]) / 2)
        room = np.minimum(now, 1 - now) - margin[live]
        live = live[np.abs(p[live] - now) > 1e-7 * room + 1e-15]
    p[live] = np.nan
    return p
