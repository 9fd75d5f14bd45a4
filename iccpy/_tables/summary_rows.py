"""Find the rows that summarise other rows: totals, subtotals, and rows of n, mean or SD.

The rules are stated in docs/files.md. Places and labels suggest sets of *suspects*: the last few
rows, say, or the rows that stand alone between blocks. ``summary_fit`` checks their arithmetic.
They are *proved* summaries if the chance of a coincidence is below a limit, which their labels set.
"""

import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._maths.summaries import Array
from .summary_fit import SAMPLE, UNTELLING, Arithmetic, Cover, Fit, NumberColumn, values_in

# The largest chance of a coincidence that is accepted as proof, by what the label says. The rates
# of both kinds of error that these limits give are in docs/evidence/reading.md.
ORDINARY = 1e-6  # the label is like those around it: P13 after P12
UNKNOWN = 1e-4  # labels are free text, or there are none; the row opens or closes the table
OUT_OF_PLACE = 1e-3  # the label is blank, breaks the others' pattern, or follows an empty line
NAMED = 0.15  # the label is the name of the very statistic that fits
DOUBT = 10  # a fit that misses its limit by less than this factor earns a caution

HEAD = 2000  # rows; a longer table is searched throughout only if these have subtotals
LONGEST_FOOTER, LONGEST_HEADER = 10, 5  # summary rows at the two ends of a table
MOST_WORDS = 6  # recurring words that are tried in each column of labels
MOST_SUSPECTS = 0.8  # of the rows: beyond it they are the data
PATIENCE = 4  # suspects are given up once their failures outnumber promising fits by this many
PROMISING = 0.1  # the chance of such a fit
FEWEST_TO_REFUSE = 8  # rows; among fewer, a real row is often far from all the others

# The only words that are known. They lower the proof that is needed, and never replace it.
NAMES = {"total": "sum", "subtotal": "sum", "sum": "sum", "mean": "mean", "average": "mean"}
NAMES |= {"median": "median", "count": "count", "n": "count", "sd": "sd"}
NAMES |= {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}
_MENTION = re.compile(r"\b((sub)?totals?|sum|mean|average|median)\b", re.IGNORECASE)

FITS = "matches the sum, the mean or another statistic of other rows, perhaps by chance"
BESIDE = "stands among totals or other summaries, but its own numbers are not one"
LABELLED = "is labelled as a total or a summary, but its numbers do not prove it one"


def mentions_a_summary(label: str) -> bool:
    return bool(_MENTION.search(label))


def statistic_named(label: str) -> str | None:
    return NAMES.get(label.casefold().removeprefix("grand ").strip(" .:"))


def _shape(label: str) -> str:
    """P07 and P112 have one shape, as have OH and SD."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", label))


@dataclass(frozen=True, eq=False)
class LabelColumn:
    """Each row's place among the distinct ``labels``. A blank cell has the label ""."""

    codes: Array
    labels: Array
    worded: bool = True  # False for a column that holds mostly numbers

    def at(self, row: int) -> str:
        return str(self.labels[self.codes[row]])

    @cached_property
    def in_runs(self) -> bool:
        """Whether rows with one label tend to lie together, as a cluster's members do."""
        return bool((np.diff(self.codes[:HEAD]) == 0).mean() > 0.25)

    @cached_property
    def _pattern(self) -> str | None:
        """The shape of nearly all the labels, apart from those that may be summaries."""
        labels = self.labels[self.codes[:SAMPLE]]
        shape, count = Counter(map(_shape, labels)).most_common(1)[0]
        return shape if shape and count >= 0.7 * len(labels) else None

    def limit(self, row: int) -> float:
        """How much proof this row's label asks for."""
        label, code = self.at(row), self.codes[row]
        if not label:
            return OUT_OF_PLACE
        if np.count_nonzero(self.codes[max(row - 1, 0) : row + 2] == code) > 1:
            return ORDINARY
        if self._pattern:
            return ORDINARY if _shape(label) == self._pattern else OUT_OF_PLACE
        return OUT_OF_PLACE if self.in_runs else UNKNOWN

    def shows_data(self, row: int, cover: Cover) -> bool:
        """Whether the row shares its label with only a part of its cover, as a row of data may."""
        if not (self.worded and self.at(row)):
            return False
        same = self.codes[cover] == self.codes[row]
        return bool(same.any() and not same.all())


class Suspects(NamedTuple):
    """Rows that might be summaries, which are judged together."""

    rows: Array
    limit: float | None = None  # None at an end of the table, where each label is consulted
    places: int = 0  # if they were picked for their numbers: from how many rows


@dataclass
class Verdict:
    """The rows that are proved summaries; and doubtful rows, each with the reason."""

    proved: list[int] = field(default_factory=list)
    doubtful: dict[int, str] = field(default_factory=dict)
    ruinous: bool = False  # whether a doubtful row is so far from the data as to wreck the result


@dataclass(frozen=True, eq=False)
class Search:
    """A table's columns of numbers and of labels, and the search for summaries among its rows.

    ``lines`` holds each row's line in the file, and ``exempt`` the rows that are surely data.
    """

    n_rows: int
    numbers: list[NumberColumn]
    labels: list[LabelColumn]
    lines: Any
    exempt: Array

    def run(self) -> Verdict:
        """Stop at the first proof. Once those rows are gone, another search may find more."""
        doubts = Verdict()
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # empty columns
            searchable = self.numbers and self.n_rows > 2
            sets = chain(self._running_totals(), self._at_the_ends(), self._throughout())
            for suspects in sets if searchable else ():
                verdict = self._judge(suspects)
                if verdict.proved:
                    return verdict
                doubts.doubtful |= verdict.doubtful
            self._doubt_labels(doubts)
        return doubts

    # Where summaries may stand

    def _at_the_ends(self) -> Iterator[Suspects]:
        """The fewest rows first, so that a real row above a total is never taken along with it."""
        n = self.n_rows
        footers = [(n - m, n, n - m) for m in range(1, min(LONGEST_FOOTER + 1, n - 1))]
        headers = [(0, m, m - 1) for m in range(1, min(LONGEST_HEADER + 1, n - 2))]
        for start, stop, innermost in footers + headers:
            if n <= HEAD or self._limit(innermost) >= OUT_OF_PLACE or self._is_far(innermost):
                yield Suspects(np.arange(start, stop))

    def _throughout(self) -> Iterator[Suspects]:
        if self.n_rows > HEAD:
            head = replace(self, n_rows=HEAD)
            if not any(head._judge(suspects).proved for suspects in head._throughout()):
                return
        for column in self.labels:
            codes = column.codes[: self.n_rows]
            differs = np.diff(codes) != 0
            opens, closes = np.r_[True, differs], np.r_[differs, True]
            for marked in self._sharing_a_word(column, codes):
                # "Total" after each block; but not "Hill", on every row of the school Oak Hill.
                apart = np.count_nonzero(marked & opens) > marked.sum() / 4
                if apart and 1 < marked.sum() <= 0.6 * self.n_rows:
                    yield Suspects(np.flatnonzero(marked), OUT_OF_PLACE)
            if column.in_runs:
                never_in_a_run = ~np.isin(codes, codes[~opens])
                yield Suspects(np.flatnonzero(never_in_a_run), UNKNOWN)
                yield Suspects(np.flatnonzero(closes & ~opens), ORDINARY)
                yield Suspects(np.flatnonzero(opens & ~closes), ORDINARY)

    def _sharing_a_word(self, column: LabelColumn, codes: Array) -> Iterator[Array]:
        """For each word that keeps coming back in the labels, or the blank, the rows with it."""
        holders, returns = defaultdict(list), Counter[str]()
        n_runs = np.bincount(codes[np.r_[True, np.diff(codes) != 0]])
        for code in np.flatnonzero(n_runs):
            label = str(column.labels[code]).casefold()
            for word in dict.fromkeys(re.findall(r"[^\W\d]+", label) if label else [""]):
                holders[word].append(code)
                returns[word] += n_runs[code]
        for word, count in returns.most_common(MOST_WORDS):
            if count > 1:
                yield np.isin(codes, holders[word])

    def _running_totals(self) -> Iterator[Suspects]:
        """Rows that part the whole table into blocks, each of which they sum: regions, say."""
        if self.n_rows > HEAD:
            return
        column = max(self.numbers, key=lambda column: len(np.unique(column.at(slice(SAMPLE)))))
        rows, total, largest = [], 0.0, 0.0
        for row, value in enumerate(np.nan_to_num(column.at(slice(self.n_rows))).tolist()):
            if value > largest > 0 and math.isclose(value, total):
                rows.append(row)
                total = largest = 0.0
            else:
                total, largest = total + value, max(largest, value)
        if len(rows) > 1 and rows[-1] == self.n_rows - 1:
            yield Suspects(np.array(rows), min(max(map(self._limit, rows)), UNKNOWN), self.n_rows)

    # What they may summarise

    def _covers(self, suspects: Suspects) -> Iterator[tuple[int, list[Cover]]]:
        """Each suspect, with the sets of rows that it might summarise."""
        rows, n = suspects.rows, self.n_rows
        stretches = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        tops, bottoms = [x[0] for x in stretches] + [n], [0] + [x[-1] + 1 for x in stretches]
        data = np.empty(0, int) if suspects.limit is None else np.delete(np.arange(n), rows)
        run_starts = [np.flatnonzero(np.diff(x.codes[data], prepend=-1)) for x in self.labels]
        for i, stretch in enumerate(stretches):
            above, below = slice(bottoms[i], tops[i]), slice(bottoms[i + 1], tops[i + 1])
            covers: list[Cover] = [below if rows[0] == 0 else above]
            if end := np.searchsorted(data, tops[i]):  # the rows just above that share a label
                covers += [data[x[np.searchsorted(x, end) - 1] : end] for x in run_starts]
            at_an_end = len(data) and (tops[i] == 0 or bottoms[i + 1] == n)
            for row in stretch.tolist()[:: -1 if tops[i] == 0 else 1]:  # from the data outwards
                yield row, covers + ([data, *self._cited(row, data)] if at_an_end else [])

    def _cited(self, row: int, data: Array) -> Iterator[Array]:
        """The rows whose label is within this one's, as "Oak Hill" is in "Oak Hill mean"."""
        for column in self.labels:
            label = column.at(row)
            cited = [code for code, other in enumerate(column.labels[:HEAD]) if other in label]
            cited = sorted(set(cited) - {column.codes[row]}, key=lambda x: len(column.labels[x]))
            for code in [column.codes[row], *cited[-1:]]:
                yield data[column.codes[data] == code]

    # The proof

    def _fits(self, suspects: Suspects) -> dict[str, list[Fit]]:
        """The fits to each statistic. Where rows give the same one of a cover, only the best."""
        sample = np.delete(
            np.arange(min(self.n_rows, SAMPLE)), suspects.rows[suspects.rows < SAMPLE]
        )
        arithmetic, failures = Arithmetic(self.numbers, sample), 0
        best: dict[str, dict[Any, Fit]] = defaultdict(dict)
        for row, covers in self._covers(suspects):
            chances = []
            for span, cover in (tried := {_span(cover): cover for cover in covers}).items():
                if span and not any(column.shows_data(row, cover) for column in self.labels):
                    for name, fit in arithmetic.fits(row, cover).items():
                        if span != _span(covers[0]):  # the more covers, the more coincidences
                            fit = fit._replace(chance=min(fit.chance * len(tried), 1))
                        best[name][span] = min(fit, best[name].get(span, fit))
                        chances += [] if name in UNTELLING else [fit.chance]
            failures += -int(min(chances) < PROMISING) if chances else 1
            if failures >= PATIENCE if suspects.limit else not best:
                break
        return {name: list(fits.values()) for name, fits in best.items()}

    def _judge(self, suspects: Suspects) -> Verdict:
        rows = np.setdiff1d(suspects.rows, self.exempt) if len(self.exempt) else suspects.rows
        if not 0 < len(rows) < min(self.n_rows - 1, MOST_SUSPECTS * self.n_rows):
            return Verdict()
        n_stretches = 1 + np.count_nonzero(np.diff(rows) > 1)
        fitting: dict[int, Fit] = {}
        named = set()
        for name, fits in self._fits(suspects._replace(rows=rows)).items():
            # A weak fit counts only at an end, or as a habit: one statistic beside most blocks.
            habit = not suspects.limit or len({x.row for x in fits}) > max(2 / 3 * n_stretches, 1)
            for fit in fits:
                if len(rows) > (name in UNTELLING) and self._is_named(fit.row, name):
                    named.add(fit.row)
                elif name in UNTELLING:
                    fit = fit._replace(chance=1.0)
                if habit or fit.chance * len(rows) < UNKNOWN:
                    fitting[fit.row] = min(fit, fitting.get(fit.row, fit))
        if not fitting:
            return Verdict()

        # The chances multiply, as do the ways to choose the rows; at an end, in any order too.
        chances = {fit.event: fit.chance for fit in sorted(fitting.values())}
        count = math.comb if suspects.limit else math.perm
        ways = count(suspects.places or len(rows), len(fitting))
        log_chance = math.log(ways) + np.log(list(chances.values())).sum()
        limit = suspects.limit or (OUT_OF_PLACE if named else min(map(self._limit, fitting)))
        if not suspects.limit and len(named) == len(rows):
            limit = NAMED
        if log_chance < math.log(limit):
            return Verdict(sorted(fitting), {x: BESIDE for x in rows.tolist() if x not in fitting})
        close = limit != NAMED and log_chance < math.log(DOUBT * limit)
        close &= min(chances.values()) < DOUBT * OUT_OF_PLACE  # rows just like data do no harm
        return Verdict([], dict.fromkeys(fitting if close else (), FITS))

    def _limit(self, row: int) -> float:
        if row and self.lines[row] > self.lines[row - 1] + 1 == self.lines[max(row - 2, 0)] + 2:
            return OUT_OF_PLACE  # after an empty line, where the rows before have none
        return max((column.limit(row) for column in self.labels), default=UNKNOWN)

    def _is_named(self, row: int, statistic: str) -> bool:
        labels = [column.at(row) for column in self.labels if column.limit(row) > ORDINARY]
        if not (values_in(self.numbers, row) % 1 > 0).any():
            # "Average" is also a grade, and whole numbers are often the rounded means by chance.
            labels = [label for label in labels if label.casefold() != "average"]
        return statistic in map(statistic_named, labels)

    def _is_far(self, row: int) -> bool:
        """Whether a value is further from the median than the other rows' whole range."""
        if not self.numbers:
            return False
        others = values_in(self.numbers, np.setdiff1d(np.arange(min(self.n_rows, HEAD)), row))
        reach = np.nanmax(others, 1) - np.nanmin(others, 1) + 1
        return bool((np.abs(values_in(self.numbers, row) - np.nanmedian(others, 1)) > reach).any())

    def _doubt_labels(self, verdict: Verdict) -> None:
        """Doubt a row called Total or Mean that is far from the data, or stands where one would."""
        n = self.n_rows
        rows = np.setdiff1d(np.r_[: min(n, SAMPLE), max(n - SAMPLE, 0) : n], self.exempt)
        for column in self.labels if n > 2 else ():
            codes = column.codes[rows]
            mentions = [
                code for code in np.unique(codes) if mentions_a_summary(str(column.labels[code]))
            ]
            called = [
                x for x in rows[np.isin(codes, mentions)].tolist() if column.limit(x) > ORDINARY
            ]
            for row in called:
                if column is not self.labels[0] and column.at(row).casefold() == "average":
                    continue  # a grade, between "low" and "high"
                name, last = statistic_named(column.at(row)), row == n - 1
                out_of_place, far = self.labels[0].limit(row) == OUT_OF_PLACE, self._is_far(row)
                # Among names, a Total no larger than the other rows is a brand; a Mean may be old.
                stale_mean = name == "mean" and last and column is self.labels[0]
                if far or stale_mean or (out_of_place and (row >= n - 2 or len(called) > 1)):
                    verdict.doubtful[row] = LABELLED
                if name and last and out_of_place and far and n >= FEWEST_TO_REFUSE:
                    verdict.ruinous = True


def _span(cover: Cover) -> tuple[int, ...]:
    """A cover's first row, last row and size, which tell it from the others; () if it is empty."""
    rows = range(cover.start, cover.stop) if isinstance(cover, slice) else cover
    return (rows[0], rows[-1], len(rows)) if len(rows) else ()
