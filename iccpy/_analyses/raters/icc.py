"""The reliability of ratings, when the same raters, devices or occasions serve many subjects."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._maths.raters import ratios, two_way
from ..._maths.raters.two_way import ERROR, SUBJECT
from ..._tables.ratings import read_ratings
from ..._text.errors import DataError
from ..._text.notes import Note
from .. import citations, safety_net
from ..answers import NullTest, check_hypothesis, one_or_two_sided
from ..guard import calculation
from ..result import Result
from . import designs, forms
from . import notes as rater_notes
from .presentation import RaterPresentation
from .reliability import INTERVALS, FittedForm, Reliability
from .study import RaterStudy, rounded_df

# The cost of generalising from a few raters is pointed out for up to four, where it is always
# large; and for up to twenty, if it lengthens the interval by over a quarter.
_VERY_FEW_RATERS, _FEW_RATERS, _COSTLY = 4, 20, 1.25


class RaterComponents(NamedTuple):
    """The variances of the four parts of a rating.

    Without repeats ``interaction`` is None, and lies within ``residual``. In the one-way form so
    does ``rater``.
    """

    subject: float
    rater: float | None
    interaction: float | None
    residual: float


class RaterResult(Reliability, Result):
    """What :func:`rater_icc` returns.

    Attributes
    ----------
    estimate : float
        The ICC of the chosen form. From a complete table it can be negative.
    sem : float
        The standard error of measurement of that form, in the ratings' units.
    form : str
    average : bool
    name, mcgraw_wong, description, question : str
        The form in Shrout and Fleiss's notation, in McGraw and Wong's, and in words; and the
        question that it answers.
    method : str
        ``"anova"`` for a complete table, and otherwise ``"reml"``.
    k : float
        The number of raters in a subject's mean; its harmonic mean, if that varies.
    n_subjects, n_raters, n_observations, n_dropped : int
        The subjects, raters and ratings used, and the rows dropped for a missing value.
        ``n_clusters`` is another name for ``n_subjects``.
    kind : str
        Always ``"continuous"``: ratings are analysed as numbers.
    fixed_raters : bool or None
        As given to :func:`rater_icc`.
    repeated : bool
        Whether some rater rated a subject more than once.
    n_units : int
        The independent units, which the first subject column names. With one column they are the
        subjects.
    covariates : tuple
        The names of those that vary.
    """

    __module__ = "iccpy"
    __repr__ = Result.__repr__
    _presentation = RaterPresentation
    interval_methods = INTERVALS
    kind = "continuous"

    @calculation
    def __init__(
        self, study: RaterStudy, form: str, average: bool, fixed_raters: bool | None = None
    ) -> None:
        self.form, self.average, self.k = form, average, study.harmonic_k(form)
        averaged = self.k if average else 1
        super().__init__(FittedForm(study, form, fixed_raters), SUBJECT, ERROR[form], averaged)
        self.method, self.repeated, source = (
            study.method(form),
            study.repeated,
            study.ratings.source,
        )
        self.outcome = ", ".join(str(column.name) for column in source.numbers)
        self.n_dropped, self.n_summary_rows = study.ratings.n_dropped, source.n_summary_rows
        self.n_subjects = self.n_clusters = study.n
        self.n_raters, self.n_observations, self.n_units = study.k, study.size, study.n_units
        self.covariates = tuple(covariate.name for covariate in study.ratings.covariates)
        self.name, self.mcgraw_wong = forms.names(form, average)
        self.description = f"{form}, {f'mean of {self.k:.3g}' if average else 'one rating'}"
        self.question = self._question(fixed=self._method("auto") == "fixed")

    def _question(self, *, fixed: bool) -> str:
        score = "mean rating" if self.average else "rating"
        if self.form == "one-way":
            return f"Does a subject get the same {score} from different sets of raters?"
        who = f"these {self.n_raters} raters or occasions" if fixed else "raters in general"
        if self.form == "consistency":
            return f"Do {who} give a subject the same {score}, apart from a constant shift each?"
        return f"Do {who} give a subject the same {score}?"

    def _source(self, method: str, quantity: str = "") -> citations.Source:
        return super()._source(method, quantity or self.form)

    @cached_property
    @calculation
    def notes(self) -> tuple[Note, ...]:
        """What was read or left out, and what to be careful of, in sentences. Cautions lead."""
        notes = [
            *self._study.ratings.notes,
            *(self._study.effects.notes if self._study.effects else ()),
            *designs.about_design(self._study),
            *rater_notes.about_study(self._study, self.form, self.average),
            *self._interval_notes(self._method("auto")),
        ]
        ratings = self._study.ratings
        rows = ratings.source.positions if ratings.row_of_rating is None else ratings.row_of_rating
        used = safety_net.Values(ratings.arrays[0], ratings.arrays[1], rows)
        notes = safety_net.review(self, notes, ratings.source, used)
        return tuple(sorted(notes, key=lambda note: note.severity != "caution"))

    @calculation
    def _interval_notes(self, method: str) -> list[Note]:
        notes = list(rater_notes.about_tails(self._study, self.form))
        notes += designs.about_units(self._study, method)
        if self.form != "agreement":
            return notes
        if method == "f":
            notes.append(rater_notes.TEXTBOOK)
        elif method == "fixed":
            notes.append(rater_notes.fixed_raters(stated=self.fixed_raters is not None))
        elif self.sem and self._has_few_raters:
            notes.append(rater_notes.few_raters(self.n_raters))
        return notes

    @cached_property
    def _has_few_raters(self) -> bool:
        if not _VERY_FEW_RATERS < self.n_raters < _FEW_RATERS:
            return self.n_raters <= _VERY_FEW_RATERS
        general, fixed = (np.ptp(self._limits(0.95, method)) for method in ("robust", "fixed"))
        return bool(general > _COSTLY * fixed)

    @cached_property
    @calculation
    def standard_error(self) -> float:
        """The estimate's large-sample standard error for normal ratings, by the delta method.

        The estimate's distribution is skewed, so quote the interval and not a multiple of this.
        """
        method = self._method(None)
        if method == "robust" and self.n_units == self.n_subjects:
            method = "mls"
        of_one_rating = self._fit.standard_error(*self._parts, method)[0]
        spearman_brown_slope = self._k / np.square(1 + (self._k - 1) * self._single)
        return float(of_one_rating * spearman_brown_slope)

    @property
    @calculation
    def variance_inflation(self) -> float:
        """How many times the robust intervals enlarge the normal-theory variance; at least 1."""
        return float(self._fit.widening[0])

    @property
    def ratings(self) -> pd.DataFrame:
        """The ratings that were used, a row for each: ``subject``, ``rater`` and ``rating``.

        There is no ``rater`` column if the raters were not named.
        """
        ratings = self._study.ratings
        values, subject, rater = ratings.rows
        columns = {"subject": ratings.subjects.take(subject)}
        if self.n_raters:
            columns["rater"] = ratings.raters.take(rater)
        return pd.DataFrame({**columns, "rating": values})

    @property
    def variance_components(self) -> RaterComponents:
        """The variances of the ``subject``, ``rater``, ``interaction`` and ``residual`` parts."""
        subject, rater, interaction, residual = self._fit.variances[:, 0].tolist()
        if self.form == "one-way":
            return RaterComponents(subject, None, None, residual)
        return RaterComponents(
            subject, rater, interaction if self._study.repeated else None, residual
        )

    @property
    def raters(self) -> pd.DataFrame:
        """A row for each rater: the number of ``ratings``, and their ``mean`` and ``sd``.

        ``shift`` is how much higher than the average rater this one rates. With gaps or repeats
        it allows for which subjects the rater saw, and is shrunk towards 0. ``correlation`` is
        with the mean of the other raters.
        """
        return self._study.raters.copy()

    @cached_property
    def unadjusted(self) -> "RaterResult | None":
        """The result for the same ratings without the covariates; None if there are none."""
        if not self.covariates:
            return None
        study = RaterStudy(replace(self._study.ratings, covariates=[]))
        return RaterResult(study, self.form, self.average, self.fixed_raters)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each slope, and each factor's levels against its first, with the model's standard error.

        The standard errors take the subjects to be independent.
        """
        return self._study.coefficients(self.form)

    @cached_property
    def intra_rater(self) -> Reliability | None:
        """With repeats, the ICC of two ratings of one subject by one rater; otherwise None.

        For consistency the raters' shifts are left out of it, and for agreement they are not.
        """
        if self.form == "one-way" or not self._study.repeated:
            return None
        residual = ERROR["one-way"]
        signal = SUBJECT + ERROR[self.form] - residual
        fitted = FittedForm(self._study, self.form, self.fixed_raters)
        return Reliability(fitted, signal, residual, k=1)

    @calculation
    def test(
        self, null: float = 0.0, alternative: str = "greater", *, method: str | None = None
    ) -> NullTest:
        """Test that the ICC equals ``null``.

        Parameters
        ----------
        null : float
            The ICC under the null hypothesis, at least 0 and below 1.
        alternative : {"greater", "less", "two-sided"}
        method : {"auto", "textbook", "robust", "fixed", "mls", "f"}, optional
            The test rejects what the interval of that name leaves out, except that ``"f"`` is
            McGraw and Wong's F test. For a null of 0 the default and ``"auto"`` are ``"f"``, which
            is then exact in a complete table. For any other they are as for the interval.
        """
        check_hypothesis(null, alternative)
        method = "f" if method in (None, "auto") and null == 0 else self._method(method)
        null_of_one = null / (self._k - (self._k - 1) * null)  # Spearman and Brown's, inverted
        two_mean_squares = self.form == "one-way" or (
            self.form == "consistency" and self.method == "anova"
        )
        # Counted disagreements and independent units change the interval beyond its df.
        df_alone = method == "mls" or not (self._fit.counted[0] or self.n_units < self.n_subjects)
        df: tuple[float, ...] = ()
        if method == "f" or (df_alone and (null == 0 or two_mean_squares)):
            ratio = self._fit.ratio(*self._parts, method)
            statistic, *both_df = np.hstack(ratios.f_statistic(ratio, np.array([null_of_one])))
            less, greater = special.fdtr(*both_df, statistic), special.fdtrc(*both_df, statistic)
            df = rounded_df(both_df)
        else:
            statistic = self._fit.deviate(*self._parts, null_of_one, method)
            less, greater = special.ndtr(statistic), special.ndtr(-statistic)
        if np.isnan(greater):
            raise DataError("These ratings have too little variation for a test.")
        pvalue = one_or_two_sided(less, greater, alternative)
        return NullTest(float(statistic), pvalue, method, null, alternative, df, ())

    def shift_test(self) -> NullTest | None:
        """The F test that all the raters have the same mean; None if they cannot be compared."""
        return self._study.shift_test

    def with_form(self, form: str, *, average: bool = False) -> "RaterResult":
        """Another form of the ICC for the same ratings, without reading or fitting them again."""
        return _checked(self._study, *forms.read_form(form, average), self.fixed_raters)

    def _forms(self) -> list["RaterResult"]:
        possible = two_way.FORMS[: 1 if self._study.obstacle else 3]
        return [
            RaterResult(self._study, form, average, self.fixed_raters)
            for average in (False, True)
            for form in possible
        ]

    def to_frame(self, confidence_level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """All six forms, with the interval ``method`` and the p-value of the test that each is 0.

        A design that cannot separate raters from subjects has only the two one-way forms.
        """
        rows = {}
        for result in self._forms():
            low, high = result.confidence_interval(confidence_level, method)
            rows[result.name] = {
                "mcgraw_wong": result.mcgraw_wong,
                "description": result.description,
                "estimate": result.estimate,
                "low": low,
                "high": high,
                "pvalue": result._pvalue(),
                "sem": result.sem,
                "mdc": result.mdc(confidence_level),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _pvalue(self) -> float:
        try:
            return self.test().pvalue
        except DataError:
            return np.nan


def _checked(study: RaterStudy, form: str, average: bool, fixed_raters: bool | None) -> RaterResult:
    result = RaterResult(study, form, average, fixed_raters)
    if np.isnan(result.estimate):
        raise DataError(
            "Each rater gives every subject the same rating, so nothing is left once the raters' "
            "shifts are removed, and consistency has no value. Are subjects and raters swapped?"
        )
    return result


@safety_net.repeatable
def rater_icc(
    data: Any,
    outcome: Any = None,
    subject: Any = None,
    rater: Any = None,
    *,
    form: str = "agreement",
    average: bool = False,
    fixed_raters: bool | None = None,
    covariates: Any = (),
    raters_in_rows: bool = False,
) -> RaterResult:
    """Estimate the reliability of ratings by several raters, devices or occasions.

    A complete table is analysed by its mean squares, as in the textbooks. A table with gaps,
    repeats or covariates is analysed by restricted maximum likelihood (REML), which uses every
    rating.

    Parameters
    ----------
    data : DataFrame
        A row for each rating, or for each subject. An array with a row for each subject and a
        column for each rater also serves, and needs no other argument.
    outcome : str, list of str, or dict
        The column of ratings; or a list of columns, one for each rater; or, if raters have
        repeats, a dict from each rater to its columns: ``{"A": ["a1", "a2"], "B": ["b1", "b2"]}``.
    subject : str or list of str, optional
        The column that names what was rated. It is optional when each row is a subject. With
        several, such as ``["patient", "eye"]``, each combination is a subject. The first then
        names the independent units, and the recommended interval allows for that.
    rater : str, optional
        The column that names the rater, device or occasion, when each row is a rating.
    form : {"agreement", "consistency", "one-way"}
        ``"agreement"``, ICC(2,·), counts it as error if one rater is always higher than another,
        and ``"consistency"``, ICC(3,·), does not. ``"one-way"``, ICC(1,·), is for subjects that
        each have raters of their own. The usual names serve too: ``"ICC(3,1)"``, ``"ICC(A,k)"``,
        ``"ICC2k"``, ``"absolute"``. One that ends in k implies ``average``.
    average : bool
        Whether the reliability wanted is that of the mean of a subject's raters, and not of one.
    fixed_raters : bool, optional
        True if only these raters, devices or occasions matter, as in a retest; False if they are a
        sample that stands for raters in general. It changes the interval, and never the estimate.
        If it is not given, the display and ``"auto"`` take two raters as fixed, and more as a
        sample, and the display gives the other interval too.
    covariates : list of str
        Columns to adjust for, as fixed effects. A numeric one is a slope, and a text, bool or
        categorical one is a factor. The ICC is then a share of the variance that they leave.
    raters_in_rows : bool
        True if each row is a rater, and the columns listed in ``outcome`` are the subjects.
        ``rater`` may name the column that labels the rows.

    Returns
    -------
    RaterResult

    Raises
    ------
    DataError
        If the ratings have no ICC, or the design cannot separate raters from subjects.

    Examples
    --------
    Shrout and Fleiss's (1979) four judges put six subjects in much the same order, but differ
    greatly in how high they rate.

    >>> import iccpy
    >>> ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8],
    ...            [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    >>> fit = iccpy.rater_icc(ratings)
    >>> fit.name, round(fit.estimate, 4), round(fit.sem, 2)
    ('ICC(2,1)', 0.2898, 2.5)
    >>> round(iccpy.rater_icc(ratings, form="consistency").estimate, 4)
    0.7148
    """
    form, average = forms.read_form(form, average)
    fixed_raters = forms.read_fixed_raters(fixed_raters, form)
    study = RaterStudy(read_ratings(data, outcome, subject, rater, covariates, raters_in_rows))
    return _checked(study, form, average, fixed_raters)
