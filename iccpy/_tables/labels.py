"""Read a column as labels: of clusters, groups, raters or an outcome's levels."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, listing, plural
from .._text.notes import Note, caution, info
from . import missing
from .cells import DITTO
from .frames import shell_word

_UNSEEN = dict.fromkeys([0xAD, *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0xFEFF])
_UNSEEN |= dict.fromkeys([*range(9), *range(0x0E, 0x1C), 0x7F, *range(0x2060, 0x206A)])
_LOOKALIKES = dict.fromkeys(map(ord, "\u2018\u2019\u201b\u02bc\u00b4`\u2032"), "'")
_LOOKALIKES |= dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"')
_LOOKALIKES |= dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_LOOKALIKES |= {0xFE0E: "", 0xFE0F: ""}  # which ask for a plain or a coloured symbol
_PUNCTUATION = re.compile(r"\.(?<=[^\W\d]\.)|['-](?<=[^\W\d].)(?=[^\W\d])")  # St. Ann's, not A-1
_SPACE = re.compile(r" (?:(?<!\d )|(?!\d))")  # but "1 11" is not "11 1"
_END = "\x00"  # between labels, which are searched as one string: a loop over them is slow
_LONG = 100_000  # rows


class Labels(NamedTuple):
    """Each row's place among ``names``, or -1 if its label is missing or blank."""

    codes: Array
    names: pd.Index
    notes: list[Note]


def read_labels(
    values: pd.Series, role: str, *, sort: bool = False, repeated: bool = True
) -> Labels:
    """The labels of clusters or the like. ``repeated`` says that they should recur."""
    codes, names, notes = distinct(values, sort=sort)
    notes += _written_once(values.name, role, codes, names, repeated)
    notes += missing.among_labels(values.name, role, codes, names)
    return Labels(codes, names, notes)


def distinct(values: pd.Series, *, sort: bool = False) -> Labels:
    """Labels that look the same are merged, and those that nearly do get a caution."""
    try:
        codes, names = _factorize(values, sort)
    except TypeError as error:
        raise DataError(f"Column '{values.name}' must hold text or numbers ({error}).") from None
    if categorical := isinstance(names, pd.CategoricalIndex):
        names = names.categories.take(names.codes)
    if names.dtype.kind in "biufcmM":
        return Labels(codes, names, [])
    notes: list[Note] = []
    joined = _joined(names)
    if joined is None or not _is_tidy(joined):
        as_is = bool(values.attrs.get("as_is"))
        codes, names, notes = _merged(values.name, codes, names, sort and not categorical, as_is)
        joined = _END.join(str(x).replace(_END, "") for x in names.tolist())
    return Labels(codes, names, notes + _similar(values.name, names, joined))


def _factorize(values: pd.Series, sort: bool) -> tuple[Array, Any]:
    """As ``pd.factorize``. Many close-packed whole numbers are looked up, and not hashed."""
    categorical = isinstance(values.dtype, pd.CategoricalDtype)
    numbers = values.cat.codes if categorical else values
    if sort or len(values) < _LONG or numbers.dtype not in (np.int32, np.int64):
        return pd.factorize(values, sort=sort)
    keys = numbers.to_numpy()
    span = int(keys.max()) + 1
    if keys.min() < 0 or span > len(keys):
        return pd.factorize(values)
    first = np.full(span, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    rows = np.sort(first[first < len(keys)])
    first[keys[rows]] = np.arange(len(rows))
    return first.take(keys), pd.Index(values.array.take(rows))


def _joined(names: pd.Index) -> str | None:
    try:
        return _END.join(np.asarray(names, dtype=object).tolist())
    except TypeError:  # some are not text
        return None


def _is_tidy(joined: str) -> bool:
    """Whether ``tidy`` would change no label, and none is blank."""
    spaced = f" {joined.replace(_END, ' ')} "
    return "  " not in spaced and spaced.isprintable() and unicodedata.is_normalized("NFC", spaced)


def tidy(label: str) -> str:
    """A label as the eye sees it."""
    if not (label.isascii() and label.isprintable()):
        label = unicodedata.normalize("NFC", label.translate(_UNSEEN))
    return " ".join(label.split())


def _merged(name: Any, codes: Array, names: pd.Index, sort: bool, as_is: bool) -> Labels:
    """Among text the number 7 and the text "7" look the same too. ``as_is`` only drops blanks."""
    given = names.tolist()
    seen = [
        (tidy(x) or None) if isinstance(x, str) else str(int(x)) if _is_whole(x) else x
        for x in given
    ]
    if as_is:
        seen = [None if look is None else x for look, x in zip(seen, given, strict=True)]
    places, kept = pd.factorize(pd.Series(seen, dtype=object), sort=sort)
    if len(kept) == len(given):
        return Labels(codes, names, [])
    spellings = np.bincount(places + 1, minlength=1)[1:]
    once = dict(zip(places.tolist(), given, strict=True))
    merged = [once[i] if spellings[i] == 1 else label for i, label in enumerate(kept)]
    notes = []
    if (spellings > 1).any():
        first = np.flatnonzero(places == np.argmax(spellings > 1))[:2]
        one, other = (given[i] for i in first)
        show = ascii if tidy(str(one)) != str(one).strip() or not str(one).isascii() else repr
        text = (
            f"In column '{name}', spellings that look the same, such as {show(one)} and "
            f"{show(other)}, were merged, for {plural(np.count_nonzero(spellings > 1), 'label')}."
        )
        notes.append(info("merged-labels", text))
    return Labels(np.append(places, -1)[codes], pd.Index(merged, dtype=object), notes)


def _is_whole(label: Any) -> bool:
    return (
        isinstance(label, int | float | np.number)
        and not isinstance(label, bool)
        and (float(label).is_integer())
    )


def _similar(name: Any, names: pd.Index, joined: str) -> list[Note]:
    stems = joined.encode(errors="replace").translate(None, b"0123456789") + _END.encode()
    if joined.isascii() and stems == stems[: stems.index(0) + 1] * len(names):
        return []  # one stem and a number, as the labels of a long table mostly are
    folded = joined.replace("`", "'").replace("_", " ")
    folded = (folded + _END).replace(f".0{_END}", _END)[:-1]  # 7.0 is how 7 comes back from a float
    if not joined.isascii():
        folded = unicodedata.normalize("NFKC", folded.translate(_LOOKALIKES))
    if len(set(_PUNCTUATION.sub("", folded.replace(" ", "")).casefold().split(_END))) >= len(names):
        return []
    keys = _PUNCTUATION.sub("", _SPACE.sub("", folded)).casefold().split(_END)
    places = pd.factorize(pd.Series(keys, dtype=object))[0]
    if len(keys) != len(names) or places.max() == len(keys) - 1:
        return []
    sets = np.flatnonzero(np.bincount(places) > 1)
    shown = "; ".join(listing(names[places == x], 4) for x in sets[:3])
    more = f"; and {plural(len(sets) - 3, 'more set')}" if len(sets) > 3 else ""
    text = (
        f"Column '{name}' has labels that differ only in letter case, spaces or the form of a "
        f"character ({shown}{more}). They were kept apart. If they mean the same, spell them alike."
    )
    return [caution("similar-labels", text)]


def _written_once(
    name: Any, role: str, codes: Array, names: pd.Index, repeated: bool
) -> list[Note]:
    """Labels that head their blocks of rows, as merged cells or a pivot table leave them."""
    remedy = f"fill it down, with read_table's fill_down={name!r} (--fill-down {shell_word(name)})"
    if marks := [x for x in names[:100].tolist() if isinstance(x, str) and x in DITTO]:
        text = (
            f"In column '{name}', {listing(marks)} was read as a {role} like any other. If it "
            f"means the label above it, {remedy}."
        )
        return [caution("labels-once", text)]
    if len(names) < 2 or codes[0] < 0 or codes.min() >= 0:
        return []
    places = np.flatnonzero(codes >= 0)
    gaps, written = np.diff(places, append=len(codes)) - 1, codes[places]
    headed, lone = gaps > 0, np.bincount(written)[written] == 1
    certain = repeated and lone.all() and len(codes) > 4
    runs_on = ~headed[:-1] & (np.diff(written) == 0)
    throughout = runs_on.mean() < 0.2 and headed.mean() >= (0.25 if certain else 0.8)
    in_part = gaps[lone & (gaps > 1)].sum() > max(2, gaps.sum() / 2) and headed[lone].mean() >= 0.8
    if not (in_part or (throughout and headed.sum() > 1)):
        return []
    text = (
        f"The labels in column '{name}' seem to be written once per block: "
        f"{len(codes) - len(places):,} of the {len(codes):,} rows have no {role}. If a blank means "
        f"the label above it, {remedy} or table[{name!r}].ffill()."
    )
    if certain:
        raise DataError(text)
    return [caution("labels-once", f"{text} As it is, those rows were dropped.")]
