"""A fitted study as independent mean squares, and the four interval methods that use them.

============  ===================================================================================
``"f"``       the textbook interval
``"mls"``     the modified large-sample interval, for normal ratings and a sample of raters
``"robust"``  that, with fewer degrees of freedom where the ratings depart from the normal model
``"fixed"``   as ``"robust"``, but for these raters alone
============  ===================================================================================

The last two are ours, as is the use of all four after REML: see ``docs/specification/raters.md``.
An ICC is named by two sets of weights on the four variances, ``top`` and ``bottom``.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..summaries import Array
from . import ratios
from .disagreements import KNOWN, Disagreements
from .widening import BySubject

_RATERS, _INTERACTION = 1, 2  # their places among the variances, and among two-way mean squares
_ROBUST = ("robust", "fixed")
# With gaps, the other variances get a weight of about 0.001 on the raters' mean square. On fewer
# degrees of freedom than this, its chi-squared upper limit is over 100 times its value, which
# would let so small a weight decide an interval that has nothing to do with the raters.
_FEW_RATER_DF = 1.5
# When to pool the interaction with the residual: a p-value, and a number of standard errors. Short
# of either, an interval is off centre by less than its half-width.
_SIGNIFICANT, _FAR = 0.05, 0.5


@dataclass(frozen=True)
class MeanSquares:
    """Independent mean squares, and the variances that they estimate.

    Attributes
    ----------
    squares : array, shape (mean squares, batch)
        The subjects' comes first and, in a two-way model, the raters' second.
    df : array, shape (mean squares,)
    weights : array, shape (4, mean squares)
        ``weights @ squares`` estimates the four variances without bias, and can be negative.
    variances : array, shape (4, batch)
        Those estimates for a complete table; otherwise the REML ones, which are never negative.
    least : float
        The least ICC that the estimator can give.
    by_subject : BySubject
    among_raters : array, shape (batch,)
        What ``widening.among_raters`` returns.
    disagreements : Disagreements
    units : array, shape (subjects,), optional
        Each subject's independent unit, such as the person whose eye it is, numbered from 0.
        Some unit has two subjects or more. Only the robust methods allow for them.
    """

    squares: Array
    df: Array
    weights: Array
    variances: Array
    least: float
    by_subject: BySubject
    among_raters: Array
    disagreements: Disagreements = field(default_factory=Disagreements.none)
    units: Array | None = None

    @cached_property
    def _inflations(self) -> tuple[Array, Array]:
        return self.by_subject.inflations()

    @property
    def inflation(self) -> Array:
        """The jackknife variance of log F over subjects, as a multiple of the normal one."""
        return self._inflations[0]

    @property
    def widening(self) -> Array:
        """What the robust intervals divide the degrees of freedom by: ``inflation``, or more."""
        return self._inflations[1]

    @property
    def counted(self) -> Array:
        """Above 0 where disagreements are so rare that the robust intervals count them."""
        return self.disagreements.weight

    def estimate(self, top: Array, bottom: Array) -> Array:
        return top @ self.variances / (bottom @ self.variances)

    @np.errstate(all="ignore")
    def ratio(self, top: Array, bottom: Array, method: str) -> ratios.Ratio:
        """An ICC as a ratio of mean squares, with the uncertainty that ``method`` gives them."""
        widening: Array | float = self.widening if method in _ROBUST else 1
        if method == "robust" and bottom[_RATERS]:
            normal_variance = 2 / self.df[0] + 2 / self.df[2]  # of log F
            widening = widening + self.among_raters / normal_variance
        contrast = top - self.estimate(top, bottom)[0] * bottom
        return self._pooled_for(contrast)._ratio(top, bottom, method, widening)

    def _ratio(
        self, top: Array, bottom: Array, method: str, widening: Array | float
    ) -> ratios.Ratio:
        """The same for a given widening. The squares are in units of the largest of them."""
        squares = self.squares / self.squares.max(0)
        df = self.df[:, None] + np.zeros_like(squares)
        # Widening leaves one degree of freedom at least.
        widened, normal = np.maximum(df / widening, np.minimum(df, 1)), np.zeros_like(df)
        if self.weights[_RATERS].any():
            widened[_RATERS] = df[_RATERS]  # the jackknife over subjects says nothing of these
            incidental = not bottom[_RATERS] and self.df[_RATERS] < _FEW_RATER_DF
            if method == "fixed" or (incidental and method != "f"):
                normal[_RATERS], widened[_RATERS] = self._variance_if_fixed(squares), KNOWN
        ratio = ratios.Ratio(top @ self.weights, bottom @ self.weights, squares, widened, normal)
        if self.units is None or method not in _ROBUST:
            return ratio
        return self._within_units(ratio, self.units)

    def _within_units(self, ratio: ratios.Ratio, units: Array) -> ratios.Ratio:
        """Allow for subjects that share an independent unit, as two eyes share a person.

        The subjects' mean square becomes two, between and within units, as in a nested analysis
        of variance. The error's mean squares lose degrees of freedom if the errors of one unit's
        subjects go together.
        """
        errors = slice(2 if self.weights[_RATERS].any() else 1, None)
        df = ratio.df.copy()
        by_unit = self.df[errors, None] / self.by_subject.error_inflation(units)
        df[errors] = np.minimum(df[errors], np.maximum(by_unit, 1))
        terms, df_shares = self.by_subject.split(units)
        twice = [0, *range(len(df))]
        squares, df = ratio.squares[twice], df[twice]
        squares[:2] *= terms
        df[:2] = np.maximum(df[:2] * df_shares[:, None], 1)
        return ratios.Ratio(ratio.top[twice], ratio.bottom[twice], squares, df, ratio.normal[twice])

    def _pooled_for(self, contrast: Array) -> "MeanSquares":
        """The mean squares on which to build the interval of one sum of the variances.

        If the interaction's mean square is below the residual's, REML puts the interaction's
        variance at 0, whereas the mean squares make it negative. Usually that hardly matters. But
        when repeats differ systematically, the two can be so far apart that the interval misses
        the REML estimate. So where the interaction's F is significantly low, and the two values of
        this sum are far apart, we do as REML did: drop the interaction, and pool its degrees of
        freedom with the residual's.
        """
        if len(self.df) < 4 or self.variances[_INTERACTION, 0] > 0:
            return self
        terms = contrast @ self.weights * self.squares[:, 0]
        gap = terms.sum() - contrast @ self.variances[:, 0]
        standard_error = np.sqrt((2 * terms**2 / self.df).sum())
        if abs(gap) <= _FAR * standard_error or not self.interaction_test()[3][0] < _SIGNIFICANT:
            return self
        expected = np.linalg.solve(self.weights, self.variances[:, 0])
        pooled = self.weights[:, 2:] @ expected[2:] / expected[3]
        return replace(
            self,
            squares=expected[[0, 1, 3], None],
            df=np.append(self.df[:2], self.df[2:].sum()),
            weights=np.column_stack([self.weights[:, :2], pooled]),
        )

    def _variance_if_fixed(self, squares: Array) -> Array:
        """The variance of the raters' mean square S, when the raters are not drawn afresh.

        S is then a non-central chi-squared. If E is what it would be with no shifts between the
        raters, its variance is 2E(E + 2δ)/ν, where δ is the excess of its expectation over E. We
        take δ = S, which errs on the large side.
        """
        weights = self.weights[_RATERS]
        no_shifts = -weights[_RATERS + 1 :] @ squares[_RATERS + 1 :] / weights[_RATERS]
        return 2 * no_shifts * (no_shifts + 2 * squares[_RATERS]) / self.df[_RATERS]

    @np.errstate(all="ignore")
    def limits(self, top: Array, bottom: Array, tail: float, method: str) -> tuple[Array, Array]:
        """An interval for an ICC, with probability ``tail`` on each side. It holds the estimate."""
        ratio, estimate = self.ratio(top, bottom, method), self.estimate(top, bottom)
        if method == "f":
            low, high = ratios.f_limits(ratio, tail)
            low = np.maximum(low, 0) if self.least == 0 else low
        else:
            low, high = ratios.mls_limits(ratio, tail, self.least)
            low = np.maximum(low, self.least)
        low, high = np.fmin(low, estimate), np.fmax(high, estimate)
        if method in _ROBUST and self.counted.any():
            # 1 − ICC is the error variance over the total.
            rare, total = self.disagreements, bottom @ self.variances
            least, most = rare.error_limits((1 - estimate) * total, tail, rare.total_df)
            low = rare.blend(low, np.maximum(1 - most / total, self.least))
            high = rare.blend(high, 1 - least / total)
        return np.fmin(low, estimate), np.fmax(high, estimate)

    def deviate(self, top: Array, bottom: Array, null: float, method: str) -> float:
        """The z of the test of ICC = ``null`` that rejects what ``limits`` leaves out."""
        estimate = self.estimate(top, bottom)[0]
        return ratios.inverted(lambda tail: self.limits(top, bottom, tail, method), estimate, null)

    @np.errstate(all="ignore")
    def standard_error(self, top: Array, bottom: Array, method: str) -> Array:
        """The delta method's standard error of an ICC, with the df that ``method`` uses."""
        return self.ratio(top, bottom, method).standard_error(self.estimate(top, bottom))

    @np.errstate(all="ignore")
    def sem_limits(self, error: Array, tail: float, method: str) -> tuple[Array, Array]:
        """An interval for the standard error of measurement, √(``error`` @ variances).

        For consistency and the one-way form in a complete table, the error variance is one mean
        square, and ``"f"`` and ``"mls"`` both give the exact chi-squared interval. For agreement
        it is a sum of two: ``"f"`` then uses Satterthwaite's degrees of freedom, and ``"mls"`` the
        MLS bounds. ``"robust"`` and ``"fixed"`` widen the latter by ``error_inflation``.

        References
        ----------
        Stratford and Goldsmith (1997); Satterthwaite (1941); Graybill and Wang (1980).
        """
        widening = self.by_subject.error_inflation(self.units) if method in _ROBUST else 1
        fit = self._pooled_for(error)
        ratio = fit._ratio(error, error, method, widening)
        bounds = ratios.chi_squared_top_limits if method == "f" else ratios.mls_top_limits
        low, high = np.array(bounds(ratio, tail)) * fit.squares.max(0)
        estimate = np.maximum(error @ self.variances, 0)
        if method in _ROBUST and self.counted.any():
            least, most = self.disagreements.error_limits(estimate, tail)
            low, high = self.disagreements.blend(low, least), self.disagreements.blend(high, most)
        return np.sqrt(np.clip(low, 0, estimate)), np.sqrt(np.fmax(high, estimate))

    @np.errstate(all="ignore")
    def _f_test(self, part: int) -> tuple[Array, Array, Array]:
        """F for one variance: its mean square over what the later ones predict, and the two df."""
        squares = self.squares[part:] / self.squares.max(0)
        weights, df = self.weights[part, part:], self.df[part:, None] + 0 * squares
        ratio = ratios.Ratio(weights, 0 * weights, squares, df, 0 * squares)
        return ratios.f_statistic(ratio, np.zeros(1))

    def shift_test(self) -> tuple[Array, Array, Array, Array]:
        """The F test that the raters' means are equal: F, its two df, and the p-value."""
        f, first_df, second_df = self._f_test(_RATERS)
        return f, first_df, second_df, special.fdtrc(first_df, second_df, f)

    def interaction_test(self) -> tuple[Array, Array, Array, Array]:
        """With repeats, the interaction's F, its two df, and the chance of so *low* a value.

        The model expects 1 or more. F is far below 1 if something that all the raters saw differs
        between the repeats, because that raises the residual mean square alone.
        """
        f, first_df, second_df = self._f_test(_INTERACTION)
        return f, first_df, second_df, special.fdtr(first_df, second_df, f)
