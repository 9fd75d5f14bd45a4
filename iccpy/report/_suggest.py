"""Help a user who has not named the columns: list them, and guess at their roles.

The guesses go by the table's structure, and hardly by its words. They are only ever printed as
commands for the user to judge, and never acted on.
"""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from itertools import islice, permutations

import pandas as pd

from .._tables.frames import column
from .._text.errors import plural
from .._text.labels import shortened
from ._settings import Settings
from ._source import read
from ._study import Study

#: What a command would mean, and the values that it gives to parameters.
Guess = tuple[str, dict[str, str | list[str]]]

_MOST_SUGGESTED = 2  # commands
_MOST_LISTED = 40  # columns
_MOST_SEARCHED = 60  # columns; pairs of them are compared
_FEW_LABELS = 5  # a column with fewer is more likely an arm or a rater than the clusters
_LONGEST_SCALE = 11  # points; a rating scale's values could be about equally common by chance
_EVEN = 0.35  # clusters' sizes vary by less than this share of their mean, and scores' by more
_CROSSED = 0.75  # raters have seen at least this share of the subjects, on average
_SAME_SCALE = 2.5  # ratings of one thing have means within this many SDs, and SDs within this ratio


def advice(settings: Settings, typed: list[str]) -> list[str]:
    """Lines that list the columns, and complete the command that was ``typed``."""
    table = read(settings, outcomes=[]).table
    lines = [
        "Say which column holds the measurements, and which names the clusters or subjects.",
        "",
        f"The file has {plural(len(table), 'row')}, and these columns:",
        *(f"  {line}" for line in _listed(table)),
    ]
    working = (guess for guess in _completions(table, settings) if _runs(settings, guess[1]))
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    for meaning, values in islice(working, _MOST_SUGGESTED):
        flags = [word for name, value in values.items() for word in _flag(name, value)]
        lines += ["", f"{meaning}:", f"  iccpy {quoted([*typed, *flags])}"]
    return [*lines, "", f"For other layouts, see the examples in iccpy {typed[0]} --help."]


def _completions(table: pd.DataFrame, settings: Settings) -> Iterator[Guess]:
    """The guesses that agree with the columns named so far, without what has been said already."""
    given, seen = settings.chosen(), []
    given["subject"] = given.get("cluster")
    for meaning, values in _guesses(table, settings):
        new = {name: value for name, value in values.items() if given.get(name) is None}
        said = values.keys() - new.keys() - {"form"}
        agrees = all(column(table, given[x], x).name == values[x] for x in said)
        if agrees and new not in seen:
            seen.append(new)
            yield meaning, new


def _runs(settings: Settings, values: dict[str, str | list[str]]) -> bool:
    if any(name.startswith("-") for name in values.get("members", values.get("counts", []))):
        return False  # such a column would be taken for a flag
    every_value = {"by": None} if settings.by_value is None else {}
    try:
        Study(Settings.of(settings.chosen() | every_value | values))
    except ValueError:
        return False
    return True


def _flag(name: str, value: str | list[str]) -> list[str]:
    if isinstance(value, list):
        return [f"--{name}", *value]
    return [f"--{name}={value}"] if value.startswith("-") else [f"--{name}", value]


def _listed(table: pd.DataFrame) -> list[str]:
    """A line for each column: its name, what it holds, and its first values."""
    names = [shortened(name, 40) for name in table.columns[:_MOST_LISTED]]
    lines = []
    for name, (_, cells) in zip(names, table.items(), strict=False):
        values = cells.dropna().drop_duplicates()
        holds = f"{'numbers' if _is_numeric(cells) else 'text'}, {len(values):,} different"
        examples = [f"{x:.6g}" if isinstance(x, float) else x for x in values[:3]]
        first = ", ".join(shortened(example, 14) for example in examples)
        lines.append(
            f"{name:{max(map(len, names))}}  {holds:24}  {first}{', ...' * (len(values) > 3)}"
        )
    hidden = table.shape[1] - len(names)
    return [*lines, f"and {plural(hidden, 'more column')}"] if hidden else lines


def _guesses(table: pd.DataFrame, settings: Settings) -> Iterator[Guess]:
    """The readings of the table that its structure allows, the likeliest first."""
    named = {
        role: str(column(table, name, role).name)
        for role, name in settings.given(
            "outcome", "cluster", "size", "rater", "by", "group"
        ).items()
        if isinstance(name, str)
    }
    usable = [
        name
        for name in table.columns[:_MOST_SEARCHED]
        if table[name].nunique() > 1 and not _identifies_rows(table[name])
    ]
    taken = [named.get("by"), named.get("group")]
    table = table[[x for x in dict.fromkeys([*usable, *named.values()]) if x not in taken]]
    labels = [
        name for name in table.columns if name not in named.values() and _is_label(table[name])
    ]
    cluster = named.get("cluster") or max(labels, key=lambda x: table[x].nunique(), default=None)
    long = list(_long(table, cluster, named)) if cluster else []
    likely = cluster and ("cluster" in named or table[cluster].nunique() >= _FEW_LABELS)
    numbers = table[
        [x for x in table.columns if _is_numeric(table[x]) and not (likely and x == cluster)]
    ]
    counts = _counts(numbers.drop(columns=labels if likely else [], errors="ignore"))
    if counts:
        yield counts
    elif not likely:
        yield from _wide(numbers)
    if likely or not counts:
        yield from long


def _is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def _is_whole(values: pd.Series) -> bool:
    return _is_numeric(values) and bool((values.dropna() % 1 == 0).all())


def _named_as_id(values: pd.Series) -> bool:
    return bool(re.search(r"(?i:(^|[\W_])id$)|I[Dd]$", str(values.name)))


def _identifies_rows(values: pd.Series) -> bool:
    """Whether each row has a label or a serial number of its own."""
    serial = _is_whole(values) and (_named_as_id(values) or values.diff().median() == 1)
    return values.dropna().is_unique and (serial or not _is_numeric(values))


def _is_label(values: pd.Series) -> bool:
    """Whether values repeat as labels do. Whole numbers need a sign that they are not scores."""
    values = values.dropna()
    sizes = values.value_counts()
    if sizes.median() < 2:
        return False
    if not _is_numeric(values):
        return True
    even = sizes.std() <= (_EVEN * sizes.mean() if len(sizes) > _LONGEST_SCALE else 0)
    in_blocks = (values != values.shift()).sum() == len(sizes)
    return _is_whole(values) and (in_blocks or even or _named_as_id(values))


def _long(table: pd.DataFrame, cluster: str, named: dict[str, str]) -> Iterator[Guess]:
    """A row for each member or rating.

    The outcome is the column with the most distinct numbers among those that vary within clusters.
    """
    by_cluster = table.groupby(cluster, observed=True)
    varying: list[str] = [
        name for name in table.columns if name != cluster and by_cluster[name].nunique().max() > 1
    ]
    raters: list[str] = [name for name in varying if _is_crossed(table, cluster, name)]
    outcomes: list[str] = [name for name in reversed(varying) if name not in raters]
    numeric = {name: _is_numeric(table[name]) for name in varying}
    outcomes.sort(key=lambda name: -table[name].nunique() * numeric[name])
    if not (outcome := named.get("outcome", next(iter(outcomes), None))):
        return
    raters = [name for name in raters if name != outcome]
    raters.sort(key=lambda name: numeric[name])  # a rater more often has a name
    if rater := named.get("rater", next(iter(raters), None)):
        meaning = f"If each row is a rating, and '{rater}' names the rater or the occasion"
        yield meaning, {"outcome": outcome, "subject": cluster, "rater": rater}
    if "rater" not in named:
        meaning = f"If rows with the same '{cluster}' belong together, and '{outcome}' was measured"
        yield meaning, {"outcome": outcome, "cluster": cluster}


def _is_crossed(table: pd.DataFrame, cluster: str, rater: str) -> bool:
    """Whether most clusters meet every value of ``rater``, and equally often."""
    cells = table.groupby([cluster, rater], observed=True).size()
    possible = table[cluster].nunique() * table[rater].nunique()
    return len(cells) >= _CROSSED * possible and (cells == cells.max()).mean() >= _CROSSED


def _counts(numbers: pd.DataFrame) -> Guess | None:
    """A row for each cluster, with counts that add up to one size or that stay within a size."""
    whole = [
        name for name in numbers.columns if _is_whole(numbers[name]) and numbers[name].min() >= 0
    ]
    if len(whole) > 1 and numbers[whole].sum(axis=1).nunique() == 1:
        meaning = "If each row is a cluster, and these columns count its members at each level"
        return meaning, {"counts": whole}
    for outcome, size in permutations(whole, 2):
        events, sizes = numbers[outcome], numbers[size]
        near_zero = events.min() <= events.mean() / 2  # as counts come, and measurements seldom do
        if near_zero and not (events > sizes).any() and sizes.min() > 0:
            meaning = f"If each row is a cluster, and '{outcome}' counts events among '{size}'"
            return meaning, {"outcome": outcome, "size": size}
    return None


def _wide(numbers: pd.DataFrame) -> Iterator[Guess]:
    """A row for each subject, with the largest set of columns that are on one scale."""
    mean, sd = numbers.mean(), numbers.std()

    def on_the_scale_of(name: str) -> list[str]:
        near = (mean - mean[name]).abs() <= _SAME_SCALE * sd[name]
        return list(numbers.columns[near & (sd / sd[name]).between(1 / _SAME_SCALE, _SAME_SCALE)])

    members: list[str] = max(map(on_the_scale_of, numbers.columns), key=len, default=[])
    if len(members) > 1:
        meaning = "If each row is a subject, and these columns are raters or occasions"
        yield meaning, {"members": members, "form": "agreement"}
        meaning = "If each row is a cluster, and these columns are its members in no special order"
        yield meaning, {"members": members}
