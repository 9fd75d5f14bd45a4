"""The two base classes behind the result of every analysis.

A *design* is a kind of study, such as members in clusters or subjects scored by raters. Each design
subclasses ``Result`` for its numbers, and ``Presentation`` for its text and its JSON.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from .._text import numbers
from .._text.description import Description, Table
from .._text.display import Displayed
from .._text.errors import DataError, plural
from .._text.notes import Note, by_severity
from .._version import __version__
from .answers import ConfidenceInterval, NullTest
from .citations import ESTIMATORS, TESTS

Fact = tuple[str, str]  # a label and its value, as displayed
_MOST_TERMS = 40  # coefficients in their table


class Result(Displayed, ABC):
    """The attributes and methods that every result has, whatever its design.

    Attributes
    ----------
    estimate, standard_error : float
    kind, method : str
        The kind of outcome, and the estimator.
    outcome : str
        The name of the outcome's column or columns.
    n_clusters, n_observations, n_dropped : int
        The clusters and the members used, and the rows dropped for a missing value.
    n_summary_rows : int
        The rows of totals or means that were left out when the file was read.
    notes : tuple of Note
    interval_methods : tuple of str
        The names that ``confidence_interval`` takes as its ``method``.
    """

    # Repeats the analysis on another table (see safety_net.py). None for a part, such as one group.
    _repeat: Any = None
    estimate: float
    kind: str
    method: str
    outcome: Any
    n_clusters: int
    n_observations: int
    n_dropped: int
    n_summary_rows: int
    _presentation: ClassVar[type["Presentation"]]

    @abstractmethod
    def confidence_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """``"auto"`` is the recommended interval, and ``"textbook"`` that of other software."""

    @abstractmethod
    def test(
        self, null: float = 0.0, alternative: str = "greater", *, method: str | None = None
    ) -> NullTest:
        """Test that the ICC equals ``null``."""

    @abstractmethod
    def to_frame(self, confidence_level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """A table with the columns ``estimate``, ``low`` and ``high``, among others."""

    def describe(
        self,
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        null: float | None = None,
        comparison: str | None = None,
        rng: Any = None,
        decimals: int = 4,
    ) -> Description:
        """The result in words and tables, with a methods paragraph for a paper.

        Parameters
        ----------
        confidence_level : float
        method : str, optional
            The interval in the headline; by default the recommended one, ``"auto"``.
        null : float, optional
            An ICC to test against as well as 0, such as the least that would be acceptable.
        comparison : str, optional
            With groups, the ``method`` of :func:`compare`; by default the recommended one.
        rng : int or numpy.random.Generator, optional
            The seed of any method that resamples; a fixed one by default.
        decimals : {4, 3}
            How many decimals an ICC is written with.

        Returns
        -------
        Description
            It has ``headline``, ``summary``, ``facts``, ``tables`` and ``notes``, which the result
            displays; and the paragraph ``methods``, with its ``references``.
        """
        request = confidence_level, method, null, comparison, rng, decimals
        return self._presentation(self, *request).description()

    def to_dict(
        self,
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        null: float | None = None,
        comparison: str | None = None,
        rng: Any = None,
    ) -> dict[str, Any]:
        """The result as plain numbers, strings, lists and dicts: its part of the command's JSON.

        The arguments are those of :meth:`describe`. ``low`` and ``high`` are the limits of
        ``confidence_interval(confidence_level, method)``. The ``recommended`` and the ``textbook``
        interval are included too, under those keys.
        """
        return self._presentation(self, confidence_level, method, null, comparison, rng).record()

    def _description(self) -> Description:
        return self.describe()


@dataclass
class Presentation(ABC):
    """One result, with the arguments of ``Result.describe``. Each design has a subclass."""

    fit: Any
    confidence_level: float
    method: str | None = None
    null: float | None = None
    comparison: str | None = None
    rng: Any = None
    decimals: int = 4

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        """Refuse the arguments that do not suit the design."""
        if self.comparison is not None:
            raise ValueError("comparison is for groups: name the group column too.")

    # What a design supplies.

    @abstractmethod
    def title(self) -> str:
        """What the headline calls the estimate, such as "ICC(2,1)"."""

    @abstractmethod
    def meaning(self) -> Iterator[str]:
        """Short paragraphs on what the answer means."""

    @abstractmethod
    def why_intervals_differ(self) -> str:
        """Why the recommended interval is not the textbook's, as a clause."""

    @abstractmethod
    def facts(self) -> Iterator[Fact]:
        """The labelled values that the display lists."""

    @abstractmethod
    def tables(self) -> Iterator[Table]:
        """The tables that follow the table of intervals."""

    @abstractmethod
    def notes(self) -> list[Note]:
        """The cautions and the information that the display shows."""

    @abstractmethod
    def data_notes(self) -> list[Note]:
        """The notes on how the table was read."""

    @abstractmethod
    def sentences(self) -> Iterator[str]:
        """The methods paragraph, without its last sentence, which names the software."""

    @abstractmethod
    def own_record(self) -> dict[str, Any]:
        """The keys of the JSON that only this design has."""

    # The intervals and tests.

    def interval(self, method: str | None, part: Any = None) -> ConfidenceInterval:
        """An interval of the result, or of a part of it such as one group."""
        return (part or self.fit).confidence_interval(self.confidence_level, method)

    def shown_for(self, part: Any) -> ConfidenceInterval:
        return self.interval(self.method or "auto", part)

    @cached_property
    def shown(self) -> ConfidenceInterval:
        """The interval that a person is shown: the recommended one, unless they chose another."""
        return self.shown_for(self.fit)

    @cached_property
    def recommended(self) -> ConfidenceInterval:
        return self.shown if self.method is None else self.interval("auto")

    @cached_property
    def textbook(self) -> ConfidenceInterval:
        return self.interval("textbook")

    @cached_property
    def stored(self) -> ConfidenceInterval:
        """The JSON's ``low`` and ``high``: by default, the same method as in earlier releases."""
        return self.interval(None) if self.method is None else self.shown

    def run_test(self, null: float, method: str | None) -> NullTest:
        return self.fit.test(null, method=method)

    @cached_property
    def test(self) -> NullTest | None:
        """The recommended test of an ICC of 0, if the data allow one."""
        try:
            return self.run_test(0.0, "auto")
        except DataError:
            return None

    @cached_property
    def test_of_null(self) -> NullTest | None:
        """The test against the user's ``null``, by the shown interval's method if it has a test."""
        if not self.null:
            return None if self.null is None else self.test
        return self.run_test(self.null, self.shown.method)

    # Words that the designs share.

    def number(self, value: float) -> str:
        if pd.isna(value):
            return "–"
        return numbers.number(value) if self.decimals == 3 else f"{value:z.{self.decimals}f}"

    def span(self, limits: tuple[float, float]) -> str:
        if self.decimals == 3 and not pd.isna(limits[0]):
            return numbers.span(*limits)
        return " to ".join(map(self.number, limits))

    @property
    def level(self) -> str:
        return numbers.percent(self.confidence_level)

    def quoted(self, estimate: float, limits: tuple[float, float], more: str = "") -> str:
        """An estimate and its interval, as a journal prints them."""
        return f"{numbers.number(estimate)} ({self.level} CI {numbers.span(*limits)}{more})"

    @property
    def rows_dropped(self) -> str:
        dropped, summaries = f"{plural(self.fit.n_dropped, 'row')} dropped", self.fit.n_summary_rows
        return f"{dropped}, {plural(summaries, 'summary row')} left out" if summaries else dropped

    @property
    def after_dropping(self) -> str:
        """The end of the methods paragraph's sentence on the data."""
        rows = plural(self.fit.n_dropped, "row")
        return f", after leaving out {rows} with missing values" if self.fit.n_dropped else ""

    @property
    def how(self) -> str:
        """The estimator and the interval, in words."""
        return f"{ESTIMATORS[self.fit.method]}, with the {self.shown.name} interval"

    def test_facts(self) -> Iterator[Fact]:
        for test in filter(None, dict.fromkeys([self.test, self.test_of_null])):
            name = "" if test.method == "f" else f" ({TESTS.get(test.method, test.method)} test)"
            yield f"ICC above {test.null:g}?", worded_test(test) + name

    def other_intervals(self) -> list[tuple[str, ConfidenceInterval]]:
        """Further intervals for the table, to go between the recommended and the textbook's."""
        return []

    def credit(self, interval: ConfidenceInterval) -> str:
        """Whose method an interval is, in a few words."""
        if interval.published:
            return interval._origin.work
        if interval.method == self.textbook.method:  # none is published for such data
            return f"{interval._origin.work}, adapted by iccpy"
        return "iccpy's own"

    def interval_table(self) -> Table:
        """Our interval beside the textbook's, each with its name and its source."""
        same = self.recommended.method == self.textbook.method
        listed = [("Recommended", self.recommended), *self.other_intervals()]
        listed = [("Recommended, and textbook", self.textbook)] if same else listed
        listed += [] if same else [("Textbook", self.textbook)]
        methods = [interval.method for _, interval in listed]
        if self.shown.method not in methods:
            listed, methods = [("As asked", self.shown), *listed], [self.shown.method, *methods]
        rows = [
            [role, interval.name, self.credit(interval), self.span(interval)]
            for role, interval in listed
        ]
        head = ["Interval", "Method", "Source", f"{self.level} limits"]
        advice, marked = "" if same else self.advice(), methods.index(self.shown.method)
        return Table("intervals", "Which interval to quote", head, rows, 3, advice, marked)

    def advice(self) -> str:
        """Which of two different intervals to quote, and why they differ."""
        recommended, textbook = self.recommended, self.textbook
        if numbers.span(*recommended) == numbers.span(*textbook):
            return "The recommended and the textbook interval agree here, so quote either."
        return f"Quote the {recommended.name} interval: {self.why_intervals_differ()}."

    def interval_sentences(self) -> Iterator[str]:
        """Sentences on the interval's method. If it is unpublished, they add the textbook's."""
        yield f"The confidence interval is {self.shown._origin.phrase}."
        if not self.shown.published and self.textbook.method != self.shown.method:
            textbook = self.textbook
            yield (
                f"For comparison, the usual {textbook.name} interval ({self.credit(textbook)}) was "
                f"{numbers.span(*textbook)}."
            )
        if test := self.test_of_null:
            yield f"A one-sided test that the ICC exceeds {test.null:g} gave {worded_test(test)}."

    # The two outputs: the description for people, and the record for the JSON.

    def description(self) -> Description:
        estimate, notes = self.number(self.fit.estimate), list(dict.fromkeys(self.notes()))
        software = f"The analysis used the Python package iccpy {__version__}."
        return Description(
            headline=f"{self.title()} {estimate}, {self.level} interval {self.span(self.shown)}",
            summary=tuple(filter(None, self.meaning())),
            facts=tuple(self.facts()),
            tables=(self.interval_table(), *self.tables()),
            notes=tuple(notes),
            data_notes=tuple(self.data_notes()),
            methods=" ".join([*self.sentences(), software]),
            interval=self.shown,
        )

    def stored_notes(self) -> list[Note]:
        """The JSON's ``notes``, which are about its own ``low`` and ``high``."""
        return list(dict.fromkeys([*self.fit.notes, *self.stored.notes]))

    def cautions(self) -> list[Note]:
        """The cautions that the display shows, and those among the JSON's ``notes``."""
        return by_severity([*self.notes(), *self.stored_notes()])[0]

    def record(self) -> dict[str, Any]:
        fit = self.fit
        counts = ("n_clusters", "n_observations", "n_dropped", "n_summary_rows")
        return {
            "cautions": [{"topic": note.topic, "text": str(note)} for note in self.cautions()],
            "notes": self.stored_notes(),
            "kind": fit.kind,
            "method": fit.method,
            "estimate": fit.estimate,
            "confidence_level": float(self.confidence_level),
            **interval_record(self.stored),
            "recommended": interval_record(self.recommended),
            "textbook": interval_record(self.textbook),
            "standard_error": fit.standard_error,
            **{name: getattr(fit, name) for name in counts},
            "test": outcome_record(self.test),
            "test_of_null": outcome_record(self.test_of_null),
            **self.own_record(),
        }


def coefficients_table(terms: pd.DataFrame, unit: str) -> Table:
    """The covariates' effects. ``unit`` heads their column, as "Log odds ratio" does."""
    rows = [
        [term, *map(numbers.amount, values)] for term, *values in terms[:_MOST_TERMS].itertuples()
    ]
    caption = "A slope is for one unit. A factor's level is compared with its first level."
    if len(terms) > _MOST_TERMS:
        caption += f" The first {_MOST_TERMS} of {len(terms)} are shown."
    head = ["Term", unit, "Standard error"]
    return Table("coefficients", "The covariates", head, rows, caption=caption, brief=False)


def worded_test(test: NullTest) -> str:
    """The p-value, after F and its degrees of freedom if the test has them."""
    pvalue = numbers.pvalue(test.pvalue)
    if not test.df:
        return pvalue
    return f"{numbers.f_ratio(test.statistic, test.df)}, {pvalue}"


def interval_record(interval: ConfidenceInterval) -> dict[str, Any]:
    source = {"published": interval.published, "reference": interval.reference}
    return {"interval": interval.method, **interval._asdict(), **source}


def outcome_record(test: Any) -> dict[str, Any] | None:
    """A test of one ICC, or a comparison of several, for the JSON."""
    if test is None:
        return None
    record = {"method": test.method, "statistic": test.statistic, "pvalue": test.pvalue}
    if isinstance(test, NullTest):
        record |= {"null": test.null, "df": list(test.df)}
    return record
