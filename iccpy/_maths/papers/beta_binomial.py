"""The beta-binomial likelihood of one group with a binary outcome.

A cluster of n members has y events with a chance proportional to

    Π_{r<y} (π + r θ) · Π_{r<n−y} (1 − π + r θ) / Π_{r<n} (1 + r θ)

where θ = ρ / (1 − ρ) and r counts from 0. This is Saha and Sen's formula with every factor divided
by 1 − ρ. It holds at and below ρ = 0 too, where the form with beta functions does not.

The factor for a given r is the same in every cluster that has it. So the data enter only through
three *tallies*: a_r, b_r and c_r count the clusters with more than r events, more than r non-events
and more than r members. The cost then depends on the largest cluster, and not on their number.

``likelihood.py`` maximises this likelihood. Names that end in ``others`` refer to the non-events.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from ..limits import MAX_CLUSTER, ClusterTooLarge
from ..summaries import Array, Events

_INSIDE = 1e-12  # keeps π off a bound at which a logarithm diverges
_ABOVE_LOWEST = 1 - 1e-9  # keeps ρ above the bound at which no π is possible
_ON_EDGE = 1e-6  # a factor of the likelihood that is smaller than this counts as 0
_NEWTON_STEPS = 100
_RELATIVE_STEP, _ABSOLUTE_STEP = 1e-7, 1e-15  # Newton's method stops after a smaller step


def _more_than(values: Array, width: int) -> Array:
    """For r below ``width``, how many of each data set's values exceed r: (width, batch)."""
    batch = len(values)
    cell = values.astype(np.intp) * batch + np.arange(batch)[:, None]
    exactly = np.bincount(cell.ravel(), minlength=(width + 1) * batch).reshape(-1, batch)
    return _beyond(exactly)


def _beyond(exactly: Array) -> Array:
    """Turn the numbers of clusters with a count of exactly r into the numbers with more than r."""
    at_least = np.cumsum(exactly[::-1], axis=0, dtype=float)[::-1]
    return at_least[1:]


@dataclass(frozen=True, eq=False)
class BetaBinomialModel:
    """The tallies a, b and c of a batch of data sets. Each has the shape (largest size, batch)."""

    a: Array
    b: Array
    c: Array

    @classmethod
    def of(cls, summary: Events) -> Self:
        """Count the tallies of each data set."""
        n, y = summary.sizes, summary.events
        width = int(n.max())
        if width > MAX_CLUSTER:
            raise ClusterTooLarge(width)
        return cls(_more_than(y, width), _more_than(n - y, width), _more_than(n, width))

    @property
    def width(self) -> int:
        """The number of terms in a data set's likelihood, which is the largest cluster size."""
        return len(self.c)

    @property
    def lower(self) -> Array:
        """The least ICC, −1 / (2 n_max − 3), at which some π leaves every factor positive."""
        n_max = np.maximum((self.c > 0).sum(0), 2)
        return -_ABOVE_LOWEST / (2 * n_max - 3)

    def _fitted(self, rho: Array, rows: Array) -> tuple[Array, ...]:
        """The tallies a, b and c, each term's r and r θ, and the π that maximises ℓ at ``rho``."""
        a, b, c = (tally.take(rows, axis=1) for tally in (self.a, self.b, self.c))
        # Beyond a data set's largest cluster the tallies are 0. Capping r keeps the logs finite.
        r = np.minimum(np.arange(self.width)[:, None], (c > 0).sum(0) - 1)
        r_theta = r * (rho / (1 - rho))
        # Prentice (1986): below ρ = 0, π must stay this far from 0 and from 1.
        margin = np.maximum(-r_theta[-1], 0)
        return a, b, c, r, r_theta, _best_proportion(a, b, r_theta, margin + _INSIDE)

    def value(self, rho: Array, rows: Array) -> Array:
        """The profile log-likelihood: the log-likelihood at ``rho``, maximised over π.

            ℓ = Σ_r [a_r log(π + r θ) + b_r log(1 − π + r θ) − c_r log(1 + r θ)]

        References
        ----------
        Saha and Sen (2015), equation (1): the log-likelihood, here that of one group.
            Lesson 4, "The likelihood".
        """
        a, b, c, _, r_theta, pi = self._fitted(rho, rows)
        terms = a * np.log(pi + r_theta) + b * np.log(1 - pi + r_theta) - c * np.log1p(r_theta)
        return terms.sum(0)

    def slope(self, rho: Array, rows: Array) -> Array:
        """The derivative of the profile log-likelihood with respect to −log(1 − ρ).

            ∂ℓ/∂θ = Σ_r r [a_r / (π + r θ) + b_r / (1 − π + r θ) − c_r / (1 + r θ)]

        The result is this times 1 / (1 − ρ), the derivative of θ with respect to −log(1 − ρ). It is
        0 at an estimate inside the range of ρ.

        Usually ∂ℓ/∂π = 0 at the fitted π, so the change of π with θ adds nothing. But below ρ = 0,
        π must stay at least (n_max − 1) |θ| from 0 and from 1, where n_max is the largest size. If
        π is on that bound, (n_max − 1) |∂ℓ/∂π| is added to ∂ℓ/∂θ.

        References
        ----------
        Saha and Sen (2015), section 2.1: the estimating equation for the ICC.
            Lesson 4, "The likelihood equations".
        """
        a, b, c, r, r_theta, pi = self._fitted(rho, rows)
        from_events = a / (pi + r_theta)
        from_others = b / (1 - pi + r_theta)
        dl_dtheta = (r * (from_events + from_others - c / (1 + r_theta))).sum(0)
        # Where π is on Prentice's bound, it moves with θ and ∂ℓ/∂π is not 0.
        on_margin = (rho < 0) & (np.minimum(pi, 1 - pi) <= 2 * _INSIDE - r_theta[-1])
        through_pi = r[-1] * np.abs((from_events - from_others).sum(0))
        return (dl_dtheta + np.where(on_margin, through_pi, 0)) / (1 - rho)

    def proportion(self, rho: Array) -> Array:
        """The proportion π that maximises the likelihood at ``rho``."""
        return self._fitted(rho, np.arange(rho.size))[-1]

    def total_variance(self, rho: Array) -> Array:
        """The fitted variance of one member, π (1 − π)."""
        pi = self.proportion(rho)
        return pi * (1 - pi)

    def information(self, rho: Array) -> Array:
        """The expected information on ρ, allowing for the unknown π. Its reciprocal is Var(ρ̂).

        With A_r = E(a_r) / (π + r θ)², B_r = E(b_r) / (1 − π + r θ)² and C_r = c_r / (1 + r θ)²,

            I_ππ = Σ (A_r + B_r)
            I_πθ = Σ r (A_r − B_r)
            I_θθ = Σ r² (A_r + B_r − C_r)
            I    = (I_θθ − I_πθ² / I_ππ) / (1 − ρ)⁴

        The factor 1 / (1 − ρ)⁴ is (dθ/dρ)². I is infinite on the lower boundary of the parameter
        space, so there we evaluate it at ρ = 0 instead.

        References
        ----------
        Saha and Sen (2015), section 2.1: the information matrix, corrected. As printed, A_3j has
            1 + (r − 1) φ in place of 1 + (r − 2) φ.
            Lesson 4, "The information".
        """
        pi, last_r = self.proportion(rho), (self.c > 0).sum(0) - 1
        least_factor = np.minimum(pi, 1 - pi) + last_r * rho / (1 - rho)
        rho = np.where(least_factor > _ON_EDGE, rho, 0)

        pi = self.proportion(rho)
        r = np.minimum(np.arange(self.width)[:, None], last_r)
        r_theta = r * rho / (1 - rho)
        expected_a, expected_b = self._expected_tallies(pi, r_theta)
        A = expected_a / (pi + r_theta) ** 2
        B = expected_b / (1 - pi + r_theta) ** 2
        C = self.c / (1 + r_theta) ** 2
        I_pi_pi = (A + B).sum(0)
        I_pi_theta = (r * (A - B)).sum(0)
        I_theta_theta = (r**2 * (A + B - C)).sum(0)
        return (I_theta_theta - I_pi_theta**2 / I_pi_pi) / (1 - rho) ** 4

    def _expected_tallies(self, pi: Array, r_theta: Array) -> tuple[Array, Array]:
        """E(a_r) and E(b_r), from the chance of each count y in a cluster of each size n."""
        log_factorial = gammaln(np.arange(self.width + 1) + 1)[:, None]

        def log_products(factors: Array) -> Array:
            """For y = 0, 1, ...: log[(the product of the first y factors) / y!]."""
            return np.cumsum(np.log(np.insert(factors, 0, 1, axis=0)), axis=0) - log_factorial

        for_events = log_products(pi + r_theta)
        for_others = log_products(1 - pi + r_theta)
        for_members = log_products(1 + r_theta)
        of_size = -np.diff(self.c, axis=0, append=0)  # the clusters of size 1, 2, ...
        with_events, with_others = np.zeros_like(for_events), np.zeros_like(for_events)
        for n in np.flatnonzero(of_size.any(1)) + 1:
            log_chance = for_events[: n + 1] + for_others[n::-1] - for_members[n]  # of y = 0 to n
            expected = of_size[n - 1] * np.exp(np.minimum(log_chance, 0))
            with_events[: n + 1] += expected
            with_others[: n + 1] += expected[::-1]
        return _beyond(with_events), _beyond(with_others)

    def without(self, summary: Events, rows: Array, clusters: Array) -> Self:
        """A batch whose j-th data set is ``rows[j]`` without its cluster ``clusters[j]``."""
        r = np.arange(self.width)[:, None]
        y, n = summary.events[rows, clusters], summary.sizes[rows, clusters]
        a, b, c = self.a[:, rows], self.b[:, rows], self.c[:, rows]
        return type(self)(a - (y > r), b - (n - y > r), c - (n > r))


def _best_proportion(a: Array, b: Array, r_theta: Array, margin: Array) -> Array:
    """The π, from ``margin`` to 1 − ``margin``, that maximises the likelihood at a given θ.

        ∂ℓ/∂π = Σ_r [a_r / (π + r θ) − b_r / (1 − π + r θ)] = 0

    The likelihood is concave in π, so Newton's method solves this. A step that would leave the
    interval known to hold the root is replaced by bisection. The answer is NaN if the search fails.

    References
    ----------
    Saha and Sen (2015), section 2.1: the estimating equation for a group's proportion.
        Lesson 4, "The likelihood equations".
    """

    def slope_and_curvature(pi: Array, rows: Array | slice) -> tuple[Array, Array]:
        """∂ℓ/∂π and −∂²ℓ/∂π²."""
        shift = r_theta[:, rows]
        per_event, per_other = 1 / (pi + shift), 1 / (1 - pi + shift)
        from_events, from_others = a[:, rows] * per_event, b[:, rows] * per_other
        curvature = from_events * per_event + from_others * per_other
        return (from_events - from_others).sum(0), curvature.sum(0)

    low, high = margin.copy(), 1 - margin
    at_low = slope_and_curvature(low, slice(None))[0] <= 0
    at_high = slope_and_curvature(high, slice(None))[0] >= 0
    # Start from the share of events, with less weight on the later members of a cluster.
    weight = 1 / (1 + 2 * np.abs(r_theta))
    start = (a * weight).sum(0) / ((a + b) * weight).sum(0)
    start = np.where((low < start) & (start < high), start, 0.5)
    pi = np.select([at_low, at_high], [low, high], start)

    unsolved = np.flatnonzero(~at_low & ~at_high)
    for _ in range(_NEWTON_STEPS):
        if not unsolved.size:
            break
        current = pi[unsolved]
        slope, curvature = slope_and_curvature(current, unsolved)
        below = low[unsolved] = np.where(slope > 0, current, low[unsolved])
        above = high[unsolved] = np.where(slope < 0, current, high[unsolved])
        newton = current + slope / curvature
        pi[unsolved] = np.where((below <= newton) & (newton <= above), newton, (below + above) / 2)
        to_bound = np.minimum(current, 1 - current) - margin[unsolved]
        unsolved = unsolved[
            np.abs(pi[unsolved] - current) > _RELATIVE_STEP * to_bound + _ABSOLUTE_STEP
        ]
    pi[unsolved] = np.nan
    return pi
