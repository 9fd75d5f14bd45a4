"""The arithmetic of summary rows: are a row's numbers a statistic of some other rows?

The other rows are called the row's *cover*. A fit is reported with its *chance*: a cautious
estimate of the probability that a real row of data would fit as well by coincidence.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._maths.summaries import Array

SAMPLE = 200  # rows that show how a column is written and how widely it varies
LARGEST = 1e150  # a larger number cannot be squared, and is ignored like a missing one
MOST_SORTED = 1_000_000  # rows; the median of more is not worth its time

# A real row is often the smallest or the largest in every column, or scores 100; and the more
# statistics are tried, the likelier is a coincidence. So these prove nothing unless named.
UNTELLING = ("min", "max", "range", "percent", "variance", "standard error")

# A total may hold a weighted mean or the like, which cannot be checked. Each such column makes a
# coincidence this many times likelier, since any value within the data's range will pass.
UNCHECKED = 100

Cover = slice | Array


class Fit(NamedTuple):
    """A row that gives a statistic of its cover. Fits with one ``event`` are one coincidence.

    Every row labelled "neutral" scores 3, which is near the mean of any block; and every third
    visit is the sum of the first and the second. Neither gains by being repeated.
    """

    chance: float
    row: int
    event: bytes


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """A value for each row; or, with ``codes``, for each of the distinct ``spellings``."""

    values: Array
    codes: Array | None = None
    spellings: Array | None = None  # in Python's syntax, with the decimals as they were printed

    def at(self, rows: Any) -> Any:
        return self.values[rows if self.codes is None else self.codes[rows]]

    def decimals(self, row: Any) -> int:
        """How many decimals are printed in a row."""
        if not np.isfinite(value := self.at(row)):
            return 0
        printed = (
            "" if self.spellings is None or self.codes is None else self.spellings[self.codes[row]]
        )
        if not 0 < len(printed) <= 12:  # 0.9000000000000004 is a computer's way to say 0.9
            printed = f"{value:.12g}"
        digits, _, exponent = printed.lower().partition("e")
        return max(len(digits.partition(".")[2]) - int(exponent or 0), 0)

    @cached_property
    def step(self) -> float:
        """The unit of the last decimal in a typical row: 0.1 in a column like 58.4."""
        rows = np.flatnonzero(~np.isnan(self.at(slice(SAMPLE // 4))))
        return float(10.0 ** -sorted(map(self.decimals, rows))[len(rows) // 2]) if len(rows) else 1


def values_in(columns: list[NumberColumn], rows: Any) -> Array:
    """These rows of these columns, with the columns on the first axis. NaN is no number."""
    values = np.array([column.at(rows) for column in columns], dtype=float)
    values[(values > LARGEST) | (values < -LARGEST)] = np.nan
    return values


def statistics(covered: Array) -> dict[str, Array]:
    """What a summary row might report of each column, the commonest statistics first."""
    present = ~np.isnan(covered)
    count = np.count_nonzero(present, 1)
    counted: Any = bool(present.all()) or present  # a long sum is far quicker without a mask
    total = covered.sum(1, where=counted)
    deviations = covered - (total / count)[:, None]
    squares = np.square(deviations, out=deviations).sum(1, where=counted)
    low, high = np.fmin.reduce(covered, 1), np.fmax.reduce(covered, 1)
    median = np.full(len(covered), np.nan)
    if covered.shape[1] <= MOST_SORTED:
        middle = np.column_stack([(count - 1) // 2, count // 2])
        median = np.take_along_axis(np.sort(covered), middle, 1).mean(1)
    return {
        "sum": total,
        "mean": total / count,
        "sd": np.sqrt(squares / (count - 1)),
        "count": count,
        "median": median,
        "population sd": np.sqrt(squares / count),
        "variance": squares / (count - 1),
        "standard error": np.sqrt(squares / (count - 1) / count),
        "min": low,
        "max": high,
        "range": high - low,
        "percent": 100 * total / total.max(),
    }


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """Checks rows against covers. ``data_rows`` is a sample of rows that are not in question."""

    columns: list[NumberColumn]
    data_rows: Array

    def fits(self, row: int, cover: Cover) -> dict[str, Fit]:
        """Each statistic of the cover that the row gives in every column."""
        columns = [column for column in self.columns if abs(column.at(row)) < LARGEST]
        if not columns:
            return {}
        values, covered = values_in(columns, row), values_in(columns, cover)
        expected = statistics(covered)
        low, high = expected["min"], expected["max"]

        # A column shows nothing if it is constant, as a cluster's number is, or numbers the rows.
        constant = (low == values) & (high == values)
        rises = np.diff(covered[:, -SAMPLE:])
        numbering = (rises == 1).all(1) | ((rises >= 0).all(1) & (high - low > 1))
        numbering &= (values == high + 1) & (high > low) & (values != expected["sum"])
        shows = (expected["count"] > 0) & ~constant & ~numbering
        if not shows.any():
            return dict.fromkeys(["sum", "mean"], Fit(1.0, row, b"")) if constant.all() else {}

        # The row is rounded as printed. Data with decimals may have been rounded after it was made.
        unit = 10.0 ** -np.array([column.decimals(row) for column in columns])
        step = np.array([column.step for column in columns])
        to_tens = (unit == 1) & (step < 1) & (np.abs(values) >= 100) & (values % 10 == 0)
        unit[to_tens] = 10  # 219.06 printed as 220, but not as 220.00
        root_n = np.sqrt(expected["count"])
        rounding, data_rounding = unit / 2 + 1e-9 * np.abs(values), np.where(step < 1, step / 2, 0)
        misses = np.abs(np.array(list(expected.values())) - values)
        matches = misses <= rounding + data_rounding / root_n
        matches[0] = misses[0] <= rounding + data_rounding * root_n

        # Beside sums there may be means, and rates worked out from two of the sums.
        sums = values[matches[0] & shows]
        rates = np.multiply.outer(sums[:, None] / sums, [1, 100]).ravel()
        derived = matches[1] | (np.abs(rates - values[:, None]) <= rounding[:, None]).any(1)

        fits = {}
        matches &= shows
        for name, miss, match in compress(
            zip(expected, misses, matches, strict=True), matches.any(1)
        ):
            unexplained = shows & ~match & ~(derived & (name == "sum"))
            if unexplained.sum() > match.sum():
                continue
            if (unexplained & ~((name == "sum") & (low <= values) & (values <= high))).any():
                continue
            width = np.maximum(np.minimum(unit, step), 2 * miss)
            if name == "mean":  # a real value is seldom exactly the mean, which has finer steps
                width = np.where(miss < 1e-9 * step, width / expected["count"], width)
            matching = list(compress(columns, match))
            # Anything fits a cover of one row; and zeros, or an SD of one digit, fit too many.
            crude = values == 0
            if name.endswith("sd"):
                crude = (values <= unit) | ((values < 10) & (unit == 1))
            telling = covered.shape[1] > 1 and not crude[match].all()
            chance = self._chance(matching, row, cover, width[match]) if telling else 1.0
            chance *= float(UNCHECKED) ** unexplained.sum()
            if chance <= 1:
                event = covered[match, :SAMPLE] if name == "sum" else values[match]
                fits[name] = Fit(chance, row, event.tobytes())
        return fits

    def _chance(self, columns: list[NumberColumn], row: int, cover: Cover, width: Array) -> float:
        """The chance that a real row would fall within ``width`` of this one in all the columns.

        Real values are taken to scatter about the cover's mean with heavy tails: at a distance d,
        for a standard deviation s, they have the Cauchy density s / (π (s² + d²)). Of several
        plausible values of s, the one that most favours a coincidence is used.
        """
        near = np.arange(cover.start, cover.stop)[:SAMPLE] if isinstance(cover, slice) else cover
        values, covered = values_in(columns, row), values_in(columns, near[:SAMPLE])
        data = values_in(columns, self.data_rows)
        distance = values - np.nanmean(covered, 1)
        spreads = np.array([np.nanstd(covered, 1), np.nanstd(data, 1)])
        spreads = np.vstack([spreads, spreads * _unexplained_share(data)])
        spreads = np.fmax(spreads, [column.step for column in columns])
        chances = width * (spreads / (np.pi * (spreads**2 + distance**2))).max(0)

        # Of n + 1 real rows, any is as likely to be the largest, or to have the most decimals.
        outside = (values > np.nanmax(data, 1)) | (values < np.nanmin(data, 1))
        chances = np.fmin(chances, np.where(outside, 1 / (data.shape[1] + 1), 1))
        others = self.data_rows[: SAMPLE // 4]
        finer = any(column.decimals(row) > max(map(column.decimals, others)) for column in columns)
        if not finer:  # a value is at least as likely as it is frequent
            ties = ((rows == values[:, None]).mean(1) for rows in (covered, data))
            chances = np.maximum(chances, np.maximum(*ties))

        # Respondents tick one box throughout, so equal values are a single coincidence.
        chance = chances[np.unique(values, return_index=True)[1]].prod()
        return float(chance / (len(others) + 1) if finer else chance)


def _unexplained_share(data: Array) -> Array:
    """The share of each column's standard deviation that its closest earlier column leaves over.

    Raters agree, so a real row that is at the mean for one of them is near it for the next.
    """
    centred = np.nan_to_num(data - np.nanmean(data, 1, keepdims=True))
    correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(centred)))
    share: Array = np.sqrt(1 - (np.tril(correlations, -1) ** 2).max(1, keepdims=True))
    return share.T
