"""The reliability of ratings, when the same raters, devices or occasions serve many subjects."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._maths.raters import ratios, two_way
from ..._maths.raters.two_way import ERROR, SUBJECT, spearman_brown
from ..._maths.summaries import Array
from ..._tables.ratings import read_ratings
from ..._text.display import as_html, as_text
from ..._text.errors import DataError, check_choice, check_probability, plural
from ..._text.notes import Note, info
from ..answers import ConfidenceInterval, NullTest
from ..guard import calculation
from . import notes as rater_notes
from .study import RaterStudy

_MOST_SHOWN = 12  # raters
_NUMBER = {"one-way": 1, "agreement": 2, "consistency": 3}
_LETTER = {"one-way": "", "agreement": "A,", "consistency": "C,"}
_QUESTIONS = {
    "one-way": "Does a subject get the same {} from raters of its own?",
    "agreement": "Would other raters give a subject the same {}?",
    "consistency": "Apart from each rater's constant shift, would they give the same {}?",
}


class RaterComponents(NamedTuple):
    """The variances of the four parts of a rating.

    Without repeats ``interaction`` is None, and lies within ``residual``. In the one-way form so
    does ``rater``.
    """

    subject: float
    rater: float | None
    interaction: float | None
    residual: float


class Reliability:
    """One ICC of a rater study, with its interval and its measurement error.

    Attributes
    ----------
    estimate : float
    sem : float
        The standard error of measurement, in the ratings' units: the standard deviation of all
        that this ICC counts as error.
    """

    __module__ = "iccpy"
    _intervals: tuple[str, ...] = ("robust", "mls", "fixed")

    @calculation
    def __init__(self, fit: two_way.MeanSquares, signal: Array, error: Array, k: float) -> None:
        self._fit, self._parts, self._k = fit, (signal, signal + error), k
        self._single = float(fit.estimate(*self._parts)[0])
        self.estimate = float(spearman_brown(np.array(self._single), k))
        self.sem = float(np.sqrt(max(float(error @ fit.variances[:, 0]), 0) / k))

    def mdc(self, confidence_level: float = 0.95) -> float:
        """The minimal detectable change, z·√2·SEM, in the ratings' units.

        Two measurements of a subject that has not changed differ by less, with this probability.
        """
        check_probability("confidence_level", confidence_level)
        return float(special.ndtri((1 + confidence_level) / 2) * np.sqrt(2) * self.sem)

    def _method(self, method: str | None) -> str:
        if method in (None, "auto"):
            return two_way.DEFAULT
        check_choice("method", method, self._intervals, " for this ICC")
        return str(method)

    @calculation
    def _limits(self, level: float, method: str) -> Array:
        limits = self._fit.limits(*self._parts, (1 - level) / 2, method)
        return spearman_brown(np.concatenate(limits), self._k)

    def _interval_notes(self, method: str) -> list[Note]:
        return []

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """An interval for the ICC.

        Parameters
        ----------
        confidence_level : float
            Between 0 and 1.
        method : {"robust", "mls", "f", "fixed"}, optional
            ``"mls"`` is the modified large-sample interval for normal ratings. ``"robust"``, the
            default and also called ``"auto"``, widens it if the subjects show heavy tails or,
            for agreement, if the raters differ in accuracy.
            ``"f"`` is the textbook interval, which other software gives; for agreement it is
            often too short. ``"fixed"`` is as ``"robust"``, but for these raters alone.
        """
        check_probability("confidence_level", confidence_level)
        method = self._method(method)
        low, high = self._limits(confidence_level, method)
        notes = self._interval_notes(method)
        return ConfidenceInterval._of(low, high, method, confidence_level, notes)

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        return (
            f"ICC {self.estimate:z.4f}, 95% interval {low:z.4f} to {high:z.4f}; "
            f"SEM {self.sem:.4g}, MDC {self.mdc():.4g}"
        )


class RaterResult(Reliability):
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
    """

    __module__ = "iccpy"
    _intervals = two_way.INTERVALS

    @calculation
    def __init__(self, study: RaterStudy, form: str, average: bool) -> None:
        self._study, self.form, self.average = study, form, average
        fit, self.k = study.fit(form), study.harmonic_k(form)
        super().__init__(fit, SUBJECT, ERROR[form], self.k if average else 1)
        self.method, self.n_dropped = study.method(form), study.ratings.n_dropped
        self.n_subjects, self.n_raters, self.n_observations = study.n, study.k, study.size
        unit = "k" if average else "1"
        self.name, self.mcgraw_wong = f"ICC({_NUMBER[form]},{unit})", f"ICC({_LETTER[form]}{unit})"
        self.description = f"{form}, {f'mean of {self.k:.3g}' if average else 'one rating'}"
        self.question = _QUESTIONS[form].format("mean" if average else "rating")

    @cached_property
    @calculation
    def notes(self) -> tuple[Note, ...]:
        """What was read or left out, and what to be careful of, in sentences. Cautions lead."""
        notes = [
            *self._study.ratings.notes,
            *rater_notes.about_study(self._study, self.form, self.average),
            *self._interval_notes(two_way.DEFAULT),
        ]
        return tuple(sorted(notes, key=lambda note: note.severity != "caution"))

    @calculation
    def _interval_notes(self, method: str) -> list[Note]:
        notes = list(rater_notes.about_tails(self._study, self.form))
        if self.form != "agreement":
            return notes
        if method in ("f", "fixed"):
            return [*notes, rater_notes.TEXTBOOK if method == "f" else rater_notes.FIXED]
        few = self.n_raters <= 4 or (self.n_raters < 20 and self._cost_of_few_raters > 1.25)
        return [*notes, rater_notes.few_raters(self.n_raters)] if few and self.sem else notes

    @cached_property
    def _cost_of_few_raters(self) -> float:
        default, fixed = (np.ptp(self._limits(0.95, x)) for x in (two_way.DEFAULT, "fixed"))
        return float(default / fixed)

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
    def intra_rater(self) -> Reliability | None:
        """With repeats, the ICC of two ratings of one subject by one rater; otherwise None.

        For consistency the raters' shifts are left out of it, and for agreement they are not.
        """
        if self.form == "one-way" or not self._study.repeated:
            return None
        residual = ERROR["one-way"]
        return Reliability(self._fit, SUBJECT + ERROR[self.form] - residual, residual, 1)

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
        method : {"robust", "mls", "f", "fixed"}, optional
            The test rejects what the interval of that name leaves out, but for ``"f"``, which is
            McGraw and Wong's. The default is ``"f"`` for a null of 0, where it is exact in a
            complete table, and otherwise ``"robust"``.
        """
        check_choice("alternative", alternative, ("greater", "less", "two-sided"))
        if not 0 <= null < 1:
            raise ValueError(f"null must be at least 0 and below 1; got {null!r}.")
        method = "f" if method in (None, "auto") and null == 0 else self._method(method)
        x, single = self._fit.ratio(*self._parts, method), null / (self._k - (self._k - 1) * null)
        df: tuple[Any, ...] = ()
        exact = self.form == "one-way" or (self.form, self.method) == ("consistency", "anova")
        if method == "f" or null == 0 or exact:
            statistic, *both = (float(y[0]) for y in ratios.f_statistic(x, np.array([single])))
            less, greater = (tail(*both, statistic) for tail in (special.fdtr, special.fdtrc))
            df = tuple(round(y) if round(y, 2).is_integer() else round(y, 2) for y in both)
        else:
            statistic = float(ratios.mls_z(x, single)[0])
            less, greater = special.ndtr(statistic), special.ndtr(-statistic)
        pvalue = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}
        if np.isnan(greater):
            raise DataError("These ratings have too little variation for a test.")
        return NullTest(statistic, float(pvalue[alternative]), method, null, alternative, df, ())

    def with_form(self, form: str, *, average: bool = False) -> "RaterResult":
        """Another form of the ICC for the same ratings, without reading or fitting them again."""
        return _checked(self._study, form, average)

    def _forms(self) -> list["RaterResult"]:
        forms = two_way.FORMS[: 1 if self._study.obstacle else 3]
        return [RaterResult(self._study, x, mean) for mean in (False, True) for x in forms]

    def to_frame(self, confidence_level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """All six forms, with the interval ``method`` and the p-value of the test that each is 0.

        A design that cannot separate raters from subjects has only the two one-way forms.
        """
        rows = {}
        for x in self._forms():
            low, high = x.confidence_interval(confidence_level, method)
            rows[x.name] = {
                "mcgraw_wong": x.mcgraw_wong,
                "description": x.description,
                "estimate": x.estimate,
                "low": low,
                "high": high,
                "pvalue": x._pvalue(),
                "sem": x.sem,
                "mdc": x.mdc(confidence_level),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _pvalue(self) -> float:
        try:
            return self.test().pvalue
        except DataError:
            return np.nan

    def _facts(self, level: float = 0.95) -> list[tuple[str, str]]:
        """What every display says besides the ICC itself."""
        parts = self.variance_components._asdict().items()
        who = f" by {plural(self.n_raters, 'rater')}" if self.n_raters else ""
        facts = [
            ("Question", self.question),
            (
                "Data",
                f"{self.n_observations:,} ratings of {self.n_subjects:,} subjects{who}; "
                f"{plural(self.n_dropped, 'row')} dropped",
            ),
            ("Variances", ", ".join(f"{name} {x:z.4g}" for name, x in parts if x is not None)),
            ("SEM", f"{self.sem:.4g}; minimal detectable change {self.mdc(level):.4g}"),
        ]
        if self.n_raters:
            means = self._study.raters["mean"]
            shown = ", ".join(f"{name} {x:z.5g}" for name, x in means.head(_MOST_SHOWN).items())
            spread = f"from {means.min():z.5g} to {means.max():z.5g}"
            facts.append(("Raters' means", shown if len(means) <= _MOST_SHOWN else spread))
        if any(note.topic == "few-raters" for note in self.notes):
            low, high = self.confidence_interval(level, "fixed")
            facts.append(("These raters", f"{low:z.4f} to {high:z.4f}, the 'fixed' interval"))
        if intra := self.intra_rater:
            low, high = intra.confidence_interval(level)
            limits = f"{intra.estimate:z.4f} ({low:z.4f} to {high:z.4f})"
            facts.append(("Intra-rater", f"{limits}; SEM {intra.sem:.4g}"))
        return facts

    def _display(self) -> tuple[str, pd.DataFrame, tuple[Note, ...]]:
        low, high = interval = self.confidence_interval()
        title = (
            f"{self.name} = {self.estimate:z.4f}, 95% {interval.method} interval {low:z.4f} to "
            f"{high:z.4f} ({self.description}; {self.method} estimate)"
        )
        return title, self._shown(self.to_frame()), self.notes

    @staticmethod
    def _shown(forms: pd.DataFrame) -> pd.DataFrame:
        names = ["also", "form", "ICC", "low", "high", "SEM"]
        return forms.drop(columns=["pvalue", "mdc"]).set_axis(names, axis=1)

    def __repr__(self) -> str:
        title, table, notes = self._display()
        facts = (f"{name:<15}{fact}" for name, fact in self._facts())
        return as_text("\n".join([title, *facts]), table, notes)

    def _repr_html_(self) -> str:
        title, table, notes = self._display()
        facts = [info("general", f"{name}: {fact}") for name, fact in self._facts()]
        return as_html(title, table, [*facts, *notes])


def _checked(study: RaterStudy, form: str, average: bool) -> RaterResult:
    check_choice("form", form, two_way.FORMS)
    if average not in (True, False):
        raise ValueError(f"average must be True or False; got {average!r}.")
    result = RaterResult(study, form, bool(average))
    if np.isnan(result.estimate):
        raise DataError(
            "Each rater gives every subject the same rating, so nothing is left once the raters' "
            "shifts are removed, and consistency has no value. Are subjects and raters swapped?"
        )
    return result


def rater_icc(
    data: Any,
    outcome: Any = None,
    subject: Any = None,
    rater: Any = None,
    *,
    form: str = "agreement",
    average: bool = False,
) -> RaterResult:
    """Estimate the reliability of ratings by several raters, devices or occasions.

    A complete table is analysed by its mean squares, as in the textbooks. A table with gaps or
    repeats is analysed by restricted maximum likelihood (REML), and no rating is dropped.

    Parameters
    ----------
    data : DataFrame
        A row for each rating, or for each subject. An array with a row for each subject and a
        column for each rater also serves, and needs no other argument.
    outcome : str or list of str
        The column of ratings; or a list of columns, one for each rater.
    subject : str, optional
        The column that names what was rated. It is optional when each row is a subject.
    rater : str, optional
        The column that names the rater, device or occasion, when each row is a rating.
    form : {"agreement", "consistency", "one-way"}
        ``"agreement"``, ICC(2,·), counts it as error if one rater is always higher than another,
        and ``"consistency"``, ICC(3,·), does not. ``"one-way"``, ICC(1,·), is for subjects that
        each have raters of their own.
    average : bool
        Whether the reliability wanted is that of the mean of a subject's raters, and not of one.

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
    check_choice("form", form, two_way.FORMS)
    return _checked(RaterStudy(read_ratings(data, outcome, subject, rater)), form, average)
