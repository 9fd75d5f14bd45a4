"""Limits for ratings that hardly ever differ, as on a short scale with well-trained raters.

The error variance is then the sum of a few disagreements. Such a sum behaves like a Poisson count,
and not like a chi-squared variable. The jackknife cannot measure it either: without its one
disagreement a table has no error at all. So we use the gamma limits for a weighted sum of Poisson
counts. Applying them to an ICC is our own step; see ``docs/specification/raters.md``.

References
----------
Fay and Feuer (1997).
"""

from typing import NamedTuple, Self

import numpy as np

from ..summaries import Array
from .ratios import f_quantile

# From this many subjects with a disagreement, the jackknife's interval covers well by itself.
_ENOUGH = 6
# In a small study, disagreements are not rare once this share of the subjects has one.
_COMMON = 1 / 3
KNOWN = 1e12  # the degrees of freedom of a quantity that has no chi-squared error


class Disagreements(NamedTuple):
    """The disagreements in each study of a batch. All are 0 where they are not rare.

    Attributes
    ----------
    count : array
        The number of subjects whose ratings are not all equal.
    weight : array
        How far the robust limits move towards the gamma limits. It falls in equal steps from 1,
        for one disagreement or none, to 0 for enough of them.
    largest, concentration : array
        The largest of the subjects' shares p_i of the squares within subjects, and Σ p_i².
    one_step : array
        What one rating that is off by one step of the scale adds to the error variance: the
        step's square over the number of ratings that can be compared. It is 0 if no two subjects
        share a value.
    total_df : array
        The degrees of freedom of the total variance, 2n / (kurtosis − 1) for n subjects' means.
    """

    count: Array  # type: ignore[assignment]
    weight: Array
    largest: Array
    concentration: Array
    one_step: Array
    total_df: Array

    @classmethod
    def none(cls, batch: int = 1) -> Self:
        return cls(np.zeros(batch, int), *np.zeros((5, batch)))

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, values: Array, subject: Array) -> Self:
        """From one study, with an entry for each rating."""
        sizes = np.bincount(subject)
        one_rating = np.empty(sizes.size)
        one_rating[subject] = values
        differences = values - one_rating[subject]
        count = np.count_nonzero(np.bincount(subject, differences != 0))
        compared = sizes[sizes > 1]  # a subject with one rating can neither agree nor disagree
        if count >= _ENOUGH or count > _COMMON * compared.size:
            return cls.none()
        enough = np.clip(_COMMON * compared.size, 2, _ENOUGH)
        weight = min((enough - count) / (enough - 1), 1)

        shifts = np.bincount(subject, differences) / sizes
        within = np.bincount(subject, (differences - shifts[subject]) ** 2)
        shares = within / within.sum() if count else within
        scale = np.unique(values)
        step = np.diff(scale).min() if 1 < scale.size < sizes.size + count else 0
        means = one_rating + shifts
        between = (means - means.mean()) ** 2
        total_df = np.fmin(2 * sizes.size * between.mean() ** 2 / between.var(), KNOWN)
        one_step = step**2 / compared.sum()
        fields = count, weight, shares.max(), shares @ shares, one_step, total_df
        return cls(*map(np.atleast_1d, fields))

    @classmethod
    def of_tables(cls, ratings: Array) -> Self:
        """From complete tables, of shape (batch, subjects, raters)."""
        batch, n, k = ratings.shape
        every = cls.none(batch)
        candidates = np.count_nonzero(ratings[..., 0] != ratings[..., 1], axis=1) < _ENOUGH
        for place in np.flatnonzero(candidates):
            one = cls.of(ratings[place].ravel(), np.arange(n).repeat(k))
            for field, value in zip(every, one, strict=True):
                field[place] = value[0]
        return every

    @np.errstate(all="ignore")
    def error_limits(
        self, error: Array, tail: float, total_df: Array | float = KNOWN
    ) -> tuple[Array, Array]:
        """The gamma limits of the error variance, whose estimate is E = ``error``.

        E has the variance v = E² Σ p_i². The upper limit allows for one more disagreement, of size
        w: the largest seen, and at least one step of the scale. ::

            low  = E · F(tail; 2E²/v, ν)
            high = (E + w) · F(1 − tail; 2(E + w)²/(v + w²), ν)

        With ν infinite these are Fay and Feuer's limits, and for equal disagreements the exact
        Poisson ones. With ν = ``total_df`` they allow for the error of a variance that E is to be
        divided by, as Clopper and Pearson's limits do for two counts.
        """
        v = error**2 * self.concentration
        w = np.maximum(error * self.largest, self.one_step)
        low = error / f_quantile(total_df, 2 * error**2 / v, tail)
        high = (error + w) * f_quantile(2 * (error + w) ** 2 / (v + w**2), total_df, tail)
        return np.nan_to_num(low), np.nan_to_num(high)

    def blend(self, usual: Array, counted: Array) -> Array:
        """A limit moved from its ``usual`` value towards its ``counted`` one, by ``weight``."""
        return np.where(self.weight > 0, usual + self.weight * (counted - usual), usual)
