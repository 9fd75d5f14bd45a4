"""Read a column as numbers, as counts, or as an outcome of some kind."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, listing
from .._text.notes import Note, caution, info
from . import margins, measurements, missing, scales
from .cells import ANSWERS, as_seen, key, words
from .frames import column
from .labels import Labels, distinct
from .measurements import BARE, PERCENT, Measurements

__all__ = ["Outcome", "column", "numbers", "outcome", "read_counts", "read_numbers"]

KINDS = ("continuous", "binary", "categorical", "ordinal")
MAX_LEVELS = 200

_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(id|identifier)($|[\W_]))|[a-z]I[Dd]$")
_PERSON = re.compile(r"(subject|participant|patient|person|record)( ?(no\.?|number))?")
_FEW_CATEGORIES = 10  # more different amounts than this are measurements, whatever is among them
_NOT_TEXT = "biufmMc"  # kinds of dtype: truth values, numbers, durations and dates
_SAMPLE = 1000  # spellings, from which the kind of a column of text is judged


def refuse(wrong: Array, values: Any, fault: str, remedy: str, n_rows: int | None = None) -> None:
    """If any value is wrong, raise an error that shows the first few, counting rows from 1."""
    if wrong.any():
        places, values = np.flatnonzero(wrong), np.asarray(values)
        shown = [
            f"'{_plain(values[i])}' in data row {i % (n_rows or wrong.size) + 1}"
            for i in places[:5]
        ]
        more = f" and {places.size - 5:,} more" if places.size > 5 else ""
        raise DataError(f"{fault}: {', '.join(shown)}{more}. {remedy}")


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _levels(values: pd.Series) -> Labels:
    """The distinct values in sorted order, with text as the eye sees it."""
    codes, names, notes = distinct(values, sort=True)
    seen = [as_seen(name) if isinstance(name, str) else name for name in names.tolist()]
    return Labels(codes, pd.Index(seen, dtype=object), notes)


def _sampled(name: Any, spellings: pd.Index) -> Measurements:
    return measurements.read(name, spellings[:: len(spellings) // _SAMPLE + 1].tolist())


def numbers(
    values: pd.Series, remedy: str = "", n_rows: int | None = None
) -> tuple[Array, list[Note]]:
    """The column as floats, NaN where missing, and notes on how any text was read.

    Stray words, mixed units and infinities are errors. ``remedy`` is added to the first of these.
    """
    name, notes = values.name, []
    if values.dtype.kind in "Mc":
        raise DataError(f"Column '{name}' is of type {values.dtype}. Convert it to numbers.")
    if values.dtype.kind == "m":
        values = values.dt.total_seconds()
        notes = [info("numbers", f"Column '{name}' holds durations, which were read as seconds.")]
    if pd.api.types.is_numeric_dtype(values):
        floats = values.to_numpy(dtype=float, na_value=np.nan)
    else:
        codes, spellings, notes = _levels(values)
        read = measurements.read(name, spellings.tolist())
        if len(spellings) and not read.complete:
            _refuse_text(values, Labels(codes, spellings, []), read.forms, remedy, n_rows)
        floats = np.append(read.numbers, np.nan)[codes]
        notes = [note for note in notes if note.topic == "missing"] + read.notes
    if values.dtype.kind not in "biu":
        fault = f"Column '{name}' has infinite values"
        refuse(np.isinf(floats), floats, fault, "Correct those cells, or empty them.", n_rows)
    return floats, notes


def _refuse_text(
    values: pd.Series, labels: Labels, forms: Array, remedy: str, n_rows: int | None
) -> None:
    """Show the cells that hold no number or, failing those, that differ from the commonest form."""
    name, codes, wrong = values.name, labels.codes, forms == ""
    fault = f"Column '{name}' should hold numbers, but has text"
    advice = "Correct those cells."
    if not wrong.any():
        usual = pd.Series(forms[codes[codes >= 0]]).mode()[0]
        wrong = forms != usual
        mixes = "percentages with other numbers" if PERCENT in forms else "units or marks"
        fault = f"Column '{name}' mixes {mixes}. Most cells are like "
        fault += f"'{labels.names[int(np.argmin(wrong))]}', but not"
        advice = "Convert them all to one unit, and write them alike."
    if wrong.sum() <= min(missing.MOST_CODES, np.sum(~wrong)):
        strays = labels.names[pd.unique(codes[np.append(wrong, False)[codes]])].tolist()
        advice += f" If {listing(strays)} means a missing value, {missing.remedy(strays)}."
    else:
        advice += " Leave a cell empty if its value is missing."
    if len(forms) > _FEW_CATEGORIES and wrong.mean() < 0.5:
        remedy = ""  # these are measurements, and no advice on categories applies
    refuse(np.append(wrong, False)[codes], values, fault, advice + remedy, n_rows)


def read_counts(values: pd.Series) -> tuple[Array, list[Note]]:
    """The column as whole numbers of members, NaN where missing."""
    name = f"Column '{values.name}'"
    whole = "Give whole numbers of members, not proportions or percentages."
    if not pd.api.types.is_numeric_dtype(values):
        marked = values.astype(str).str.contains(r"%|\d ?[:/] ?\d", na=False).to_numpy()
        refuse(marked, values, f"{name} has percentages, fractions or times", whole)
    floats, notes = numbers(values)
    if (negative := floats < 0).any():
        hint = f"Correct them.{as_missing(floats[negative])}"
        refuse(negative, floats, f"{name} has negative counts", hint)
    refuse(floats > 1e12, floats, f"{name} has counts above the limit of 10^12", "Correct them.")
    refuse(np.abs(floats - np.rint(floats)) > 1e-8, floats, f"{name} has fractional counts", whole)
    return np.rint(floats), notes + missing.among_numbers(values.name, floats, counts=True)


def as_missing(wrong: Array) -> str:
    """A sentence for an error, if the first of the wrong values is a customary code."""
    if not wrong.size or not wrong[0] or not missing.is_code(wrong[0]):
        return ""
    return f" If {_plain(wrong[0])} marks a missing value, {missing.remedy([_plain(wrong[0])])}."


@dataclass
class Outcome:
    """Measurements or scores (NaN where missing), or codes into ``levels`` (-1 where missing)."""

    kind: str
    values: Array
    levels: list[Any] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @property
    def measured(self) -> bool:
        return self.kind in ("continuous", "ordinal")

    @property
    def missing(self) -> Array:
        return np.isnan(self.values) if self.measured else self.values < 0

    @property
    def floats(self) -> Array:
        return self.values if self.measured else np.where(self.values < 0, np.nan, self.values)


def is_ordered(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype) and bool(values.dtype.ordered)


def read_numbers(values: pd.Series, n_rows: int | None = None) -> tuple[Array, list[Note]]:
    """Measurements, or the scores of ordered ratings or of yes and no. NaN is missing."""
    kind = "continuous" if values.dtype.kind in _NOT_TEXT else _kind(values)
    if kind == "continuous":
        remedy = (
            " If they are ordered ratings, recode them as numbers or make the column an ordered "
            "Categorical; for unordered categories, use icc."
        )
        read = _from_numbers(values, kind, remedy, n_rows)
    elif kind == "ordinal":
        read = _from_ratings(values, n_rows, guessed=True)
    else:
        read = outcome(values, kind, n_rows)
    return read.floats, read.notes


def _kind(values: pd.Series) -> str:
    """How a column of text can be read as numbers."""
    if is_ordered(values):
        return "continuous" if _sampled("", values.cat.categories).complete else "ordinal"
    spellings = _levels(values).names
    first = spellings[:20].tolist()
    if {ANSWERS.get(key(spelling), -1) for spelling in first} == {0, 1}:
        return "binary"
    read = _sampled("", spellings)
    if (
        read.complete
        or {BARE, PERCENT} & set(read.forms)
        or _commonest_form(read) > _FEW_CATEGORIES
    ):
        return "continuous"
    if scales.look_ordered(first):
        return "ordinal"
    coded = len(spellings) <= _FEW_CATEGORIES + 1 and scales.hold_numbers(first)
    return (
        "ordinal" if coded and _commonest_form(read) < 2 and scales.order(first) else "continuous"
    )


def _commonest_form(read: Measurements) -> int:
    """How many amounts share one unit. In "10-19" or "3 = fair", each number has its own form."""
    return max(Counter(read.forms[read.forms != ""]).values(), default=0)


def read_side_by_side(columns: Sequence[pd.Series]) -> tuple[Array, list[Note]]:
    """As ``read_numbers``, for columns on one scale. The shape is (rows, columns)."""
    floats, notes = read_numbers(stacked(columns), len(columns[0]))
    matrix = unstacked(columns, floats)
    return matrix, notes + margins.among_members([x.name for x in columns], matrix)


def unstacked(columns: Sequence[pd.Series], floats: Array) -> Array:
    """The values of ``stacked`` in their columns again."""
    rows = floats.reshape(-1, len(columns[0]))
    if len(rows) == len(columns):
        return rows.T
    matrix = np.full((len(columns), rows.shape[1]), np.nan)
    matrix[[x.notna().any() for x in columns]] = rows
    return matrix.T


def stacked(columns: Sequence[pd.Series]) -> pd.Series:
    """The columns that are not empty, end to end. Ordered ones keep their order."""
    filled = [x for x in columns if x.notna().any()] or list(columns)
    if all(map(is_ordered, filled)):  # a rater may not have used every rating
        sorter: TopologicalSorter[Any] = TopologicalSorter()
        for x in filled:
            for lower, level in pairwise([None, *x.cat.categories]):
                sorter.add(level, *([] if lower is None else [lower]))
        try:
            levels = list(sorter.static_order())
            filled = [x.cat.set_categories(levels) for x in filled]
        except CycleError:
            raise DataError(
                f"The columns {listing(x.name for x in filled)} put their categories in different "
                "orders. Give them all the same categories."
            ) from None
    joined = pd.concat(filled, ignore_index=True)
    joined.name = "', '".join(str(x.name) for x in columns)
    return joined


def outcome(values: pd.Series, kind: str | None, n_rows: int | None = None) -> Outcome:
    """Read a value for each member, and work out the kind of outcome if it is not given."""
    name, as_ratings = values.name, " If the column holds ordered ratings, set kind to 'ordinal'."
    if values.dtype.kind == "b" and kind not in ("continuous", "ordinal"):
        return _levelled(name, distinct(values, sort=True), kind)
    if kind == "continuous" or pd.api.types.is_numeric_dtype(values) or values.dtype.kind in "mM":
        return _from_numbers(values, kind, as_ratings, n_rows)
    if kind == "ordinal":
        return _from_ratings(values, n_rows)
    codes, spellings, notes = levels = _levels(values)
    answers = [ANSWERS.get(key(spelling), -1) for spelling in spellings[:100]]
    if set(answers) == {0, 1} and (kind != "categorical" or len(spellings) == 2):
        names = pd.Index([spellings[answers.index(answer)] for answer in (0, 1)], dtype=object)
        notes = [note for note in notes if note.topic == "missing"]
        return _levelled(name, Labels(np.array([*answers, -1])[codes], names, notes), kind)
    if len(spellings) and _is_measured(values, levels, kind):
        ordered = len(spellings) <= _FEW_CATEGORIES + 1 and scales.order(spellings.tolist())
        as_categories = " If the column holds categories, set kind to 'categorical'."
        return _from_numbers(values, kind, as_ratings if ordered else as_categories, n_rows)
    read = _levelled(name, levels, kind)
    yes_or_no = kind is None and set(answers) > {0, 1}
    read.notes += missing.among_levels(name, read.levels, scored=yes_or_no)
    return read


def _is_measured(values: pd.Series, levels: Labels, kind: str | None) -> bool:
    """Whether a column of text holds numbers, perhaps with a few faults, and not categories."""
    read = _sampled(values.name, levels.names)
    if kind is None and np.mean(read.forms == PERCENT) >= 0.5:
        return True
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    if read.complete and not read.notes:  # plain numbers
        return True
    if kind is not None:
        return False
    # Numbers with some stray text, and not categories of which a few happen to be numerals.
    bare, codes = read.forms == BARE, levels.codes[levels.codes >= 0]
    if bare.mean() > 0.5 or (len(bare) == len(levels.names) and bare[codes].mean() >= 0.25):
        return True
    many_amounts = int(np.count_nonzero(read.forms != "")) > max(_FEW_CATEGORIES, len(bare) / 2)
    return (read.complete and len(bare) > 2) or (many_amounts and _commonest_form(read) > 2)


def _from_ratings(values: pd.Series, n_rows: int | None, *, guessed: bool = False) -> Outcome:
    """Score labels 1, 2, 3 and so on, in their declared order or that of their words.

    ``guessed`` says that the user did not call them ordered.
    """
    name = values.name
    notes: list[Note]
    if is_ordered(values):
        codes, levels, notes = values.cat.codes.to_numpy(), values.cat.categories.tolist(), []
        order = list(range(len(levels)))
    else:
        codes, spellings, notes = _levels(values)
        if not len(spellings) or _sampled(name, spellings).complete:
            return _from_numbers(values, "ordinal", "", n_rows)
        levels = spellings.tolist()
        order = _order(name, levels)
    scores = np.append(np.argsort(order) + 1.0, np.nan)[codes]
    levels = [_plain(levels[i]) for i in order]
    used = [levels[i - 1] for i in np.unique(pd.unique(scores[codes >= 0]).astype(int))]
    shown = " < ".join(f"'{x}'" for x in levels[:12]) + " < ..." * (len(levels) > 12)
    source = "the declared order" if is_ordered(values) else "the order that their words suggest"
    text = f"The ratings in '{name}' were scored 1 to {len(levels)}, in {source}: {shown}."
    by_digits_alone = not (is_ordered(values) or scales.look_ordered(levels))
    doubtful = guessed and by_digits_alone
    advice = " If they are names and not ratings, this ICC means nothing: use icc." * doubtful
    notes.append((caution if doubtful else info)("scores", text + advice))
    notes += missing.among_levels(name, used, scored=True)
    return Outcome("ordinal", scores, levels, notes)


def _order(name: Any, levels: list[Any]) -> list[int]:
    few = len(levels) <= MAX_LEVELS
    if order := (list(range(len(levels))) if len(levels) <= 2 else few and scales.order(levels)):
        return order
    hint = ""
    if strays := few and scales.strays(levels):
        hint = f" If {listing(strays)} means a missing value, {missing.remedy(strays)}."
    raise DataError(
        f"The order of the ratings in '{name}' is not known: {listing(levels)}. Give them as "
        "numbers, or number them as in '1 = poor', or declare the order with "
        f"pandas.Categorical(values, categories=[...], ordered=True).{hint}"
    )


def _from_numbers(values: pd.Series, kind: str | None, remedy: str, n_rows: int | None) -> Outcome:
    floats, notes = numbers(values, remedy, n_rows)
    read = _typed(values.name, floats, kind)
    read.notes += notes + missing.among_numbers(values.name, floats)
    return read


def _typed(name: Any, floats: Array, kind: str | None) -> Outcome:
    if kind in ("continuous", "ordinal"):
        return Outcome(kind, floats)
    head = np.unique(floats[:200])
    head = head[~np.isnan(head)]
    if kind is None and head.size > 10 and (head % 1).any():  # settled without a pass over all
        return Outcome("continuous", floats)
    numbers_seen = pd.unique(floats)
    numbers_seen = numbers_seen[~np.isnan(numbers_seen)]
    if kind is not None or numbers_seen.size <= 2:
        return _levelled(name, distinct(pd.Series(floats), sort=True), kind)
    read, whole = Outcome("continuous", floats), not (numbers_seen % 1).any()
    named_so = whole and bool(_IDENTIFIER.search(str(name)) or _PERSON.fullmatch(words(name)))
    if named_so and numbers_seen.size == np.isfinite(floats).sum():
        raise DataError(
            f"Column '{name}' looks like an identifier: every row has a different whole number. "
            "Name the outcome's column; or, if this is it, set kind to 'continuous'."
        )
    if named_so or (whole and numbers_seen.size == floats.size == np.ptp(numbers_seen) + 1):
        text = (
            f"'{name}' looks like an identifier, by its name or its consecutive whole numbers. "
            "Make sure that it is the outcome."
        )
        read.notes.append((caution if named_so else info)("identifier", text))
    elif whole and numbers_seen.size <= 5:
        text = (
            f"'{name}' takes only {numbers_seen.size} whole values, and was read as continuous. If "
            "they are codes for categories, set kind to 'categorical'."
        )
        read.notes.append(info("kind", text))
    return read


def _levelled(name: Any, labels: Labels, kind: str | None) -> Outcome:
    codes, distinct, notes = labels
    seen = np.count_nonzero(codes >= 0)
    if len(distinct) > MAX_LEVELS or (kind is None and seen >= 6 and len(distinct) > 0.9 * seen):
        limit = f" (the limit is {MAX_LEVELS} levels)" if len(distinct) > MAX_LEVELS else ""
        raise DataError(
            f"Column '{name}' has {len(distinct):,} different values in {seen:,} rows, so it looks "
            "like an identifier or free text. Name the outcome's column, or merge its "
            f"categories{limit}. If it holds measurements, write each as one number."
        )
    levels = [_plain(x) for x in distinct]
    if kind == "binary" and len(levels) > 2:
        codes_too = [x for x in levels if isinstance(x, int | float) and x and missing.is_code(x)]
        raise DataError(
            f"A binary outcome has two values, but '{name}' has {len(levels)}: {listing(levels)}. "
            "Recode it, or set kind to 'categorical'; if it counts events, name the size column."
            + as_missing(np.array(codes_too if len(levels) < 6 else []))
        )
    return Outcome(kind or ("binary" if len(levels) <= 2 else "categorical"), codes, levels, notes)


def scored(table: pd.DataFrame, values: pd.Series) -> pd.Series:
    """The numbers behind a column of value labels, if ``read_table`` kept them beside it."""
    twin = f"{values.name} (codes)"
    if pd.api.types.is_numeric_dtype(values) or twin not in table.columns.tolist():
        return values
    codes = column(table, twin, "outcome").where(values.notna().to_numpy())
    pairs = pd.DataFrame({"label": values.array, "code": codes.array}).drop_duplicates()
    edited = pairs["label"].duplicated().any() or pairs["code"].duplicated().any()
    return values if edited else pd.Series(codes, name=values.name)
