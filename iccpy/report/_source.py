"""The rows that a report is about: from a file, or from a table in memory."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._datasets import bundled
from .._read import read_table
from .._tables.frames import column
from .._text.errors import DataError, listing, plural, suggest
from .._text.notes import Note, as_notes, caution, info
from ._settings import READING, Settings, names_under


@dataclass(frozen=True)
class Source:
    """A file or a table as it was read. A pipe has no checksum."""

    name: str
    sha256: str | None
    table: pd.DataFrame


def read(settings: Settings, outcomes: Sequence[str] | None = None) -> Source:
    """With ``outcomes``, those columns are in use too, and no other is left out to save time."""
    if settings.table is not None:
        return _from_memory(settings)
    options = settings.given(*names_under(READING))
    options["text"] = [*settings.labels, *(settings.text or [])]
    path = (
        Path(settings.file).expanduser()
        if settings.file
        else bundled("data") / "solar_protection.csv"
    )
    with ThreadPoolExecutor(1) as beside:  # a large file's checksum takes as long as reading it
        digest = beside.submit(checksum, path)
        table = read_table(
            path,
            **options,
            columns=[*settings.columns, *(outcomes or [])],
            compact=outcomes is None,
        )
    return Source(path.name, digest.result(), table)


def _from_memory(settings: Settings) -> Source:
    """The checksum is that of the columns in use."""
    if given := [
        name for name in settings.given(*names_under(READING)) if name not in ("missing", "as_is")
    ]:
        raise ValueError(f"{listing(given)} is for reading a file, and a table was given.")
    table, digest = settings.table.copy(deep=False), hashlib.sha256()
    notes = list(table.attrs.get("notes", []))
    for name in settings.columns:
        values = column(table, name, "a parameter")
        digest.update(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
        if codes := [x.removeprefix(f"{name}=") for x in settings.missing or []]:
            numbers = pd.to_numeric(pd.Series(codes), errors="coerce").dropna()
            if (coded := values.isin([*codes, *numbers])).any():
                table[values.name] = values = values.mask(coded)
                notes.append(_about_codes(values.name, coded.sum(), name in settings.labels))
        if name == settings.by:
            table[values.name] = values.astype(object).map(_as_typed, na_action="ignore")
    table.attrs = {**table.attrs, **settings.given("as_is"), "notes": notes}
    return Source("a table in memory", digest.hexdigest(), table)


def _about_codes(name: object, count: int, labels: bool) -> Note:
    text = f"Took {plural(count, 'value')} of '{name}' as missing, as asked."
    remedy = "If that is a real label, give the code for one column alone, as COLUMN=CODE."
    return caution("missing-code", f"{text} {remedy}") if labels else info("reading", text)


def _as_typed(label: Any) -> str:
    """A blank turns a column of whole numbers into floats."""
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)


def checksum(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def in_order(labels: pd.Series) -> list[Any]:
    """The distinct labels, sorted as numbers if they all are: 2 before 10."""
    distinct = sorted(labels.dropna().unique(), key=str)
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce")
    return (
        distinct
        if numbers.isna().any()
        else [distinct[i] for i in np.argsort(numbers, kind="stable")]
    )


def prepared(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Keep the rows of ``by_value``, and put the groups and the raters in their natural order."""
    notes = as_notes(table.attrs["notes"], "reading")
    if settings.by is not None:
        values = column(table, settings.by, "by")
        if settings.by_value is None:
            raise ValueError(
                "by needs by_value here, the one value to keep. For a report on each value, use "
                "iccpy report."
            )
        if not (kept := values.isin([settings.by_value])).any():
            hint = suggest(settings.by_value, values.dropna().unique()[:1000])
            raise DataError(f"No row has '{settings.by_value}' in column '{values.name}'.{hint}")
        blank = values.isna().sum()
        rest = f" The rest include {plural(blank, 'row')} where it is missing." if blank else ""
        notes.append(
            info(
                "selection",
                f"Used only the {plural(kept.sum(), 'row')} of {len(table):,} in which "
                f"'{values.name}' is '{settings.by_value}'.{rest}",
            )
        )
        table = table[kept]
    table = table.copy(deep=False)
    for role, name in settings.given("group", "rater").items():
        labels = column(table, name, role)
        table[labels.name] = pd.Categorical(labels, in_order(labels))
    table.attrs = {**table.attrs, "notes": notes}
    return table
