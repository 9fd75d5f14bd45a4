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

from .._text.errors import plural
from .._text.labels import shortened
from ._settings import Settings
from ._source import read
from ._study import Study

#: What a command would mean, and the values that it gives to parameters.
Guess = tuple[str, dict[str, str | list[str]]]

_MOST_SUGGESTED, _MOST_TRIED = 2, 6  # commands; each that is tried reads the file again
_MOST_LISTED = 40  # columns
_MOST_SEARCHED = 60  # columns; pairs of them are compared
_FEW_LABELS = 5  # a column with fewer is more likely an arm or a rater than the clusters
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
    tried = islice(_completions(table, settings), _MOST_TRIED)
    working = (guess for guess in tried if _runs(settings, guess[1]))
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    for meaning, values in islice(working, _MOST_SUGGESTED):
        flags = [word for name, value in values.items() for word in _flag(name, value)]
        lines += ["", f"{meaning}:", f"  iccpy {quoted([*typed, *flags])}"]
    return [*lines, "", f"For other layouts, see the examples in iccpy {typed[0]} --help."]


def _completions(table: pd.DataFrame, settings: Settings) -> Iterator[Guess]:
    """The guesses that agree with the columns named so far, without what has been said already."""
    given, seen = settings.chosen(), []
    given["subject"] = given.get("cluster")
    table = table.drop(columns=list(settings.given("by", "group").values()), errors="ignore")
    for meaning, values in _guesses(table):
        new = {name: value for name, value in values.items() if given.get(name) is None}
        agrees = all(
            str(given[name]).casefold() == str(values[name]).casefold()
            for name in values.keys() - new.keys() - {"form"}
        )
        if agrees and new not in seen:
            seen.append(new)
            yield meaning, new


def _runs(settings: Settings, values: dict[str, str | list[str]]) -> bool:
    if any(name.startswith("-") for name in values.get("members", [])):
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
    for name, (_, column) in zip(names, table.items(), strict=False):
        values = column.dropna().drop_duplicates()
        holds = f"{'numbers' if _is_numeric(column) else 'text'}, {len(values):,} different"
        first = ", ".join(shortened(value, 14) for value in values[:3])
        lines.append(
            f"{name:{max(map(len, names))}}  {holds:24}  {first}{', ...' * (len(values) > 3)}"
        )
    hidden = table.shape[1] - len(names)
    return [*lines, f"and {plural(hidden, 'more column')}"] if hidden else lines


def _guesses(table: pd.DataFrame) -> Iterator[Guess]:
    """The readings of the table that its structure allows, the likeliest first."""
    table = table.iloc[:, :_MOST_SEARCHED]
    table = table.loc[:, table.nunique() > 1]
    identifiers = [name for name in table if _identifies_rows(table[name])]
    table = table.drop(columns=identifiers)
    labels = {name: score for name in table if (score := _cluster_score(table[name]))}
    clusters = sorted(labels, key=labels.__getitem__, reverse=True)
    likely = [name for name in clusters if table[name].nunique() >= _FEW_LABELS]
    numbers = table[[name for name in table if _is_numeric(table[name]) and name not in labels]]
    for cluster in likely[:2]:
        yield from _long(table, cluster)
    yield from _counts(numbers)
    yield from _wide(numbers)
    for cluster in clusters:
        yield from _long(table, cluster)


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _is_whole(column: pd.Series) -> bool:
    return _is_numeric(column) and bool((column.dropna() % 1 == 0).all())


def _named_as_id(column: pd.Series) -> bool:
    return bool(re.search(r"(?i:(^|[\W_])id$)|I[Dd]$", str(column.name)))


def _identifies_rows(column: pd.Series) -> bool:
    """Whether each row has a label or a serial number of its own."""
    serial = _is_whole(column) and (column.is_monotonic_increasing or _named_as_id(column))
    return column.dropna().is_unique and (serial or not _is_numeric(column))


def _cluster_score(column: pd.Series) -> tuple[int, int] | None:
    """How much a column looks like the labels of clusters; None if not at all."""
    column = column.dropna()
    sizes = column.value_counts()
    if sizes.median() < 2 or (_is_numeric(column) and not _is_whole(column)):
        return None
    in_blocks = (column != column.shift()).sum() == len(sizes)
    signs = [not _is_numeric(column), in_blocks, sizes.nunique() == 1, _named_as_id(column)]
    return (min(sum(signs), 2), len(sizes)) if any(signs) else None


def _long(table: pd.DataFrame, cluster: str) -> Iterator[Guess]:
    """A row for each member or rating. The outcome is what varies within the clusters."""
    by_cluster = table.groupby(cluster, observed=True)
    varying = [name for name in table if name != cluster and by_cluster[name].nunique().max() > 1]
    raters = [name for name in varying if _is_crossed(table, cluster, name)]
    outcomes = [name for name in reversed(varying) if name not in raters] or raters
    outcomes.sort(key=lambda name: -table[name].nunique() * _is_numeric(table[name]))
    for outcome in outcomes:
        for rater in [name for name in raters if name != outcome][:1]:
            meaning = f"If each row is a rating, and '{rater}' names the rater or the occasion"
            yield meaning, {"outcome": outcome, "subject": cluster, "rater": rater}
        meaning = f"If rows with the same '{cluster}' belong together, and '{outcome}' was measured"
        yield meaning, {"outcome": outcome, "cluster": cluster}


def _is_crossed(table: pd.DataFrame, cluster: str, rater: str) -> bool:
    """Whether most clusters meet every value of ``rater``, and equally often."""
    cells = table.groupby([cluster, rater], observed=True).size()
    possible = table[cluster].nunique() * table[rater].nunique()
    return len(cells) >= _CROSSED * possible and (cells == cells.max()).mean() >= _CROSSED


def _counts(numbers: pd.DataFrame) -> Iterator[Guess]:
    """A row for each cluster, with a count that never exceeds the cluster's size."""
    whole = [name for name in numbers if _is_whole(numbers[name]) and numbers[name].min() >= 0]
    for events, size in permutations(whole, 2):
        if not (numbers[events] > numbers[size]).any() and numbers[size].min() > 0:
            meaning = f"If each row is a cluster, and '{events}' counts events among '{size}'"
            yield meaning, {"outcome": events, "size": size}
            return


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
