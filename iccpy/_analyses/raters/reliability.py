"""One ICC of a rater study, with its measurement error and the intervals of both."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._maths.raters import two_way
from ..._maths.raters.two_way import spearman_brown
from ..._maths.summaries import Array
from ..._text.errors import check_choice, check_probability
from ..._text.notes import Note
from .. import citations
from ..answers import ConfidenceInterval
from ..guard import calculation
from .study import RaterStudy

INTERVALS = ("auto", "textbook", *two_way.INTERVALS)


def interval_method(asked: str | None, form: str, n_raters: int, fixed_raters: bool | None) -> str:
    """The interval that None, "auto" or "textbook" stands for. Any other name stands for itself.

    Two raters are nearly always a retest or a pair of devices, and two tell almost nothing about
    raters in general. So "auto" takes them as fixed, unless the user has said that they are not.
    """
    if asked == "textbook":
        return "f"
    if asked not in (None, "auto"):
        return str(asked)
    presumed = asked == "auto" and fixed_raters is None and n_raters == 2
    return "fixed" if (fixed_raters or presumed) and form != "one-way" else two_way.DEFAULT


def _change_per_sem(confidence_level: float) -> float:
    """z·√2: the difference of two measurements has √2 times the standard error of one."""
    check_probability("confidence_level", confidence_level)
    return float(special.ndtri((1 + confidence_level) / 2) * np.sqrt(2))


class FittedForm(NamedTuple):
    """A study, with the form of ICC that was asked of it and what the user said of its raters."""

    study: RaterStudy
    form: str
    fixed_raters: bool | None


class Reliability:
    """One ICC of a rater study, with its interval and its measurement error.

    Attributes
    ----------
    estimate : float
    sem : float
        The standard error of measurement, in the ratings' units: the standard deviation of all
        that this ICC counts as error.
    fixed_raters : bool or None
        As given to :func:`rater_icc`.
    """

    __module__ = "iccpy"
    interval_methods: tuple[str, ...] = ("auto", "textbook", "robust", "mls", "fixed")

    @calculation
    def __init__(self, fit: FittedForm, signal: Array, error: Array, k: float) -> None:
        """``signal`` and ``error`` mark which variances count as each, and ``k`` are averaged."""
        self._study, self._form, self.fixed_raters = fit
        self._fit, self._error, self._k = fit.study.fit(fit.form), error, k
        self._parts = signal, signal + error  # the ICC's numerator and denominator
        self._single = float(self._fit.estimate(*self._parts)[0])
        self.estimate = float(spearman_brown(np.array(self._single), k))
        self.sem = float(np.sqrt(max(float(error @ self._fit.variances[:, 0]), 0) / k))

    def mdc(self, confidence_level: float = 0.95) -> float:
        """The minimal detectable change, z·√2·SEM, in the ratings' units.

        Two measurements of a subject that has not changed differ by less, with this probability.
        """
        return _change_per_sem(confidence_level) * self.sem

    def _method(self, asked: str | None) -> str:
        check_choice("method", asked or "auto", self.interval_methods, " for this ICC")
        if asked == "textbook" and "f" not in self.interval_methods:  # the intra-rater ICC has none
            return "mls"
        return interval_method(asked, self._form, self._study.k, self.fixed_raters)

    def _source(self, method: str, quantity: str = "intra-rater") -> citations.Source:
        source = citations.raters(method, quantity, self._study.method(self._form))
        if self._study.n_units < self._study.n and method in ("robust", "fixed"):
            return source.changed("allows for subjects that share an independent unit", "raters")
        return source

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
        method : {"auto", "textbook", "robust", "fixed", "mls", "f"}, optional
            ``"auto"`` is the recommended interval: ``"fixed"`` if the raters are fixed, or if
            there are two and ``fixed_raters`` was not given; and otherwise ``"robust"``. The
            default, None, is ``"fixed"`` only if ``fixed_raters`` is True.

            ``"textbook"`` is ``"f"``, the F interval that other software gives; for agreement it
            is often too short. ``"mls"`` is the modified large-sample interval for normal ratings.
            ``"robust"`` widens that if the subjects show heavy tails or, for agreement, if the
            raters differ in accuracy. ``"fixed"`` is as ``"robust"``, but for these raters alone.
        """
        check_probability("confidence_level", confidence_level)
        method = self._method(method)
        limits, notes = self._limits(confidence_level, method), self._interval_notes(method)
        return ConfidenceInterval._of(limits, method, confidence_level, notes, self._source(method))

    @calculation
    def _error_interval(self, level: float, asked: str | None, factor: float) -> ConfidenceInterval:
        """An interval for ``factor`` times the SEM."""
        check_probability("confidence_level", level)
        method = self._method(asked)
        of_one_rating = np.concatenate(self._fit.sem_limits(self._error, (1 - level) / 2, method))
        limits = factor * of_one_rating / np.sqrt(self._k)
        return ConfidenceInterval._of(limits, method, level, [], self._source(method, "sem"))

    def sem_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """An interval for ``sem``. The arguments are those of :meth:`confidence_interval`."""
        return self._error_interval(confidence_level, method, 1)

    def mdc_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """An interval for ``mdc(confidence_level)``: that of the SEM, times z·√2."""
        return self._error_interval(confidence_level, method, _change_per_sem(confidence_level))

    def __repr__(self) -> str:
        low, high = self.confidence_interval(method="auto")
        return (
            f"ICC {self.estimate:z.4f}, 95% interval {low:z.4f} to {high:z.4f}; "
            f"SEM {self.sem:.4g}, MDC {self.mdc():.4g}"
        )
