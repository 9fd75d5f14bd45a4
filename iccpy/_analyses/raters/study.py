"""A table of ratings, fitted by the one-way and by the two-way model."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._maths.raters import crossed, two_way
from ..._maths.summaries import Array
from ..._tables.ratings import Ratings
from ..._text.errors import DataError
from ..answers import NullTest
from ..guard import calculation
from .covariates import FixedEffects

MOST_LEVELS = 6000  # of the smaller factor: REML holds a dense matrix with this many rows

_USE_ONE_WAY = "Set form to 'one-way', which needs no rater to be compared with another."


def rounded_df(df: Iterable[float]) -> tuple[float, ...]:
    """Degrees of freedom to two decimals, and whole ones as integers."""
    rounded = (round(float(each), 2) for each in df)
    return tuple(int(each) if each.is_integer() else each for each in rounded)


class RaterStudy:
    """Each fit is made when it is first needed, and serves every form.

    ``table`` holds the ratings if an ordinary analysis of variance suits them, and is else None.
    """

    def __init__(self, ratings: Ratings) -> None:
        self.ratings, self.table = ratings, None if ratings.covariates else ratings.table
        self.n, self.k = len(ratings.subjects), len(ratings.raters)
        self.converged = True
        values = ratings.arrays[0]
        self.size, low, high = values.size, values.min(), values.max()
        if self.n < 2:
            raise DataError("An ICC needs at least 2 subjects; these ratings are all of one.")
        if self.size == self.n:
            raise DataError(
                "Each subject has only one rating, so there is nothing to compare it with. Check "
                "that a subject has the same label in each of its rows."
            )
        if high - low <= 4 * np.spacing(abs(high)):
            raise DataError(f"Every rating is {high:g}. There is no ICC where nothing varies.")
        if not 1e-70 < high - low < 1e70:
            raise DataError(f"The ratings vary on a scale of {high - low:.0e}. Use other units.")
        self.effects = FixedEffects(ratings) if ratings.covariates else None
        self.n_units = self.n if ratings.units is None else int(ratings.units.max()) + 1

    @cached_property
    def cells(self) -> crossed.Cells:
        return crossed.Cells.of(*self.ratings.rows)

    @property
    def repeated(self) -> bool:
        return self.table is None and self.k > 0 and self.cells.repeated

    @cached_property
    def n_values(self) -> int:
        """How many different ratings there are; of a large table, in an even sample."""
        values = self.ratings.arrays[0]
        return len(np.unique(values[:: len(values) // 5000 + 1]))

    @cached_property
    def _per_subject(self) -> Array:
        return np.bincount(self.ratings.rows[1])

    def counts(self, form: str) -> Array:
        """Each subject's number of raters; for the one-way form, of ratings."""
        if self.table is not None:
            return np.array([self.k])
        return self._per_subject if form == "one-way" else np.bincount(self.cells.subject)

    def harmonic_k(self, form: str) -> float:
        counts = self.counts(form)
        return float(1 / np.mean(1 / counts) if np.ptp(counts) else counts[0])

    @cached_property
    def obstacle(self) -> str | None:
        """Why the two-way model cannot be fitted, if it cannot."""
        if self.table is not None:
            return None
        apart = "so this design cannot separate raters from subjects."
        if self.k == 0:
            return (
                "Agreement and consistency need to know who gave each rating: name the rater "
                "column. If each subject has raters of its own, set form to 'one-way'."
            )
        if self.cells.count.size == self.n:
            who = "There is only one rater" if self.k == 1 else "No subject has two raters"
            return (
                f"{who}, {apart} For the reliability of one rater's repeats, name the occasion as "
                "the rater, or set form to 'one-way'."
            )
        if self.cells.count.size == self.k:
            return f"No rater has two subjects, {apart} {_USE_ONE_WAY}"
        if self.cells.count.size == self.n + self.k - self.teams:
            return f"No two raters can be compared on more than one subject, {apart} {_USE_ONE_WAY}"
        if min(self.n, self.k) > MOST_LEVELS:
            return (
                f"There are {self.n:,} subjects and {self.k:,} raters, and one of the two must "
                f"number at most {MOST_LEVELS:,}. Analyse a part of the table. {_USE_ONE_WAY}"
            )
        return None

    @cached_property
    def teams(self) -> int:
        """The number of sets of raters that share no subject with one another."""
        return 1 if self.table is not None else self.cells.n_blocks()

    def method(self, form: str) -> str:
        balanced = form == "one-way" and not np.ptp(self.counts(form)) and not self.effects
        return "anova" if balanced or self.table is not None else "reml"

    def fit(self, form: str) -> two_way.MeanSquares:
        return self._model(form).mean_squares

    def _model(self, form: str) -> crossed.CrossedFit:
        if form == "one-way":
            return self._one_way
        if self.obstacle:
            raise DataError(self.obstacle)
        return self._two_way

    def _anova(self, table: Array, *, one_way: bool = False) -> crossed.CrossedFit:
        squares = two_way.complete(table[None], one_way=one_way)
        none = np.zeros(0)
        return crossed.CrossedFit(
            replace(squares, units=self.ratings.units), none, True, none, none
        )

    def _reml(self, cells: crossed.Cells) -> crossed.CrossedFit:
        try:
            fit = crossed.fit(cells, self.effects.columns if self.effects else None)
        except crossed.NotEstimable:
            if not self.effects:
                raise
            raise self.effects.used_up("between the ratings of a subject") from None
        self.converged &= fit.converged
        return fit._replace(mean_squares=replace(fit.mean_squares, units=self.ratings.units))

    @cached_property
    def _one_way(self) -> crossed.CrossedFit:
        if self.table is not None:
            return self._anova(self.table, one_way=True)
        values, subject, _ = self.ratings.rows
        if self.method("one-way") == "anova":
            table = values[np.argsort(subject, kind="stable")].reshape(self.n, -1)
            return self._anova(table, one_way=True)
        return self._reml(crossed.Cells.of(values, subject, 0 * subject))

    @cached_property
    def _two_way(self) -> crossed.CrossedFit:
        return self._reml(self.cells) if self.table is None else self._anova(self.table)

    @cached_property
    def adjusted(self) -> Array:
        """The ratings, less what the covariates predict of them in the two-way model."""
        values = self.ratings.rows[0]
        return values - self._two_way.slopes @ self.effects.columns if self.effects else values

    def coefficients(self, form: str) -> pd.DataFrame:
        model = self._model(form)
        terms, scales = (self.effects.terms, self.effects.scales) if self.effects else ([], 1)
        columns = {"estimate": model.slopes, "standard_error": model.standard_errors}
        return pd.DataFrame({name: column / scales for name, column in columns.items()}, terms)

    @cached_property
    @calculation
    def raters(self) -> pd.DataFrame:
        columns = ["ratings", "mean", "sd", "shift", "correlation"]
        if not self.k:
            return pd.DataFrame(columns=columns)
        values, subject, rater = self.ratings.rows
        origin = values[0]
        count = np.bincount(rater)
        mean = np.bincount(rater, values - origin) / count
        sd = np.sqrt(np.bincount(rater, (values - origin - mean[rater]) ** 2) / (count - 1))
        shift = correlation = np.full(self.k, np.nan)
        if not self.obstacle:
            shift = mean - mean.mean()
            if self.table is None:
                shift, cells = self._two_way.rater_effects, self.cells
                values = np.bincount(cells.cell, self.adjusted - origin) / cells.count
                subject, rater = cells.subject, cells.rater
            correlation = _with_the_others(values - values[0] - shift[rater], subject, rater)
        table = dict(zip(columns, [count, mean + origin, sd, shift, correlation], strict=True))
        return pd.DataFrame(table, self.ratings.raters).rename_axis("rater")

    @cached_property
    @calculation
    def shift_test(self) -> NullTest | None:
        """The F test that the raters' means are equal, if the design and the ratings allow one."""
        if self.obstacle:
            return None
        statistic, *df, pvalue = np.hstack(self.fit("agreement").shift_test()).tolist()
        if np.isnan(pvalue):
            return None
        return NullTest(statistic, pvalue, "shift", 0.0, "greater", rounded_df(df), ())

    @cached_property
    def shared(self) -> Array:
        """How many of each rater's subjects have another rater too."""
        if self.table is not None:
            return np.full(self.k, self.n)
        return np.bincount(self.cells.rater, self.counts("agreement")[self.cells.subject] > 1)


def _with_the_others(values: Array, subject: Array, rater: Array) -> Array:
    """Each rater's correlation with the mean of the other raters of the same subjects."""
    others = np.bincount(subject)[subject] - 1
    rest = (np.bincount(subject, values)[subject] - values) / np.maximum(others, 1)

    def total(x: Array) -> Array:
        return np.bincount(rater, x * (others > 0))

    count = total(np.ones(1))
    x, y = (z - (total(z) / np.maximum(count, 1))[rater] for z in (values, rest))
    spreads = np.array([total(x * x), total(y * y)])
    varied = (count > 2) & (spreads > 1e-20 * values.var()).all(0)
    return np.where(varied, np.clip(total(x * y) / np.sqrt(spreads.prod(0)), -1, 1), np.nan)
