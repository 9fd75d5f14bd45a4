"""Read a column as labels: of clusters, groups, raters or an outcome's levels."""

import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import DataError, listing, plural
from .._text.notes import Note, caution, info
from . import missing
from .cells import DITTO, MAYBE_MISSING, as_seen, usual_missing
from .frames import shell_word

_LOOKALIKES = dict.fromkeys(map(ord, "\u2018\u2019\u201b\u02bc\u00b4`\u2032"), "'")
_LOOKALIKES |= dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"')
_LOOKALIKES |= dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-")
_LOOKALIKES |= {0xFE0E: "", 0xFE0F: ""}  # which ask for a plain or a coloured symbol
_PUNCTUATION = re.compile(r"\.(?<=[^\W\d]\.)|['-](?<=[^\W\d].)(?=[^\W\d])")  # St. Ann's, not A-1
_SPACE = re.compile(r" (?:(?<!\d )|(?!\d))")  # but "1 11" is not "11 1"
_END = "\x00"  # between labels, which are searched as one string: a loop over them is slow
_LEADING_ZEROS = re.compile(r"0(?<![\d.,]0)0*(?=\d)")  # of 001 and P01, but not of 100 or 1.01
_LONG = 100_000  # rows
# Typos are sought among at most this many labels, and only if at most this share of them occur
# once. Where single labels are common, one more is no sign of a typo.
_MOST_COMPARED, _FEW_SINGLE = 2000, 0.25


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
    if values.name not in values.attrs.get("label_notes", ()):  # read_table may have said it
        notes += rounded_labels(values.name, names)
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
    joined, as_is = _joined(names), bool(values.attrs.get("as_is"))
    if joined is None or not _is_tidy(joined):
        codes, names, notes = _merged(values.name, codes, names, sort and not categorical, as_is)
        joined = _END.join(str(x).replace(_END, "") for x in names.tolist())
    # read_table has dealt with missing values already, and a Categorical declares its labels.
    decided = categorical or as_is or "column_notes" in values.attrs
    if not (decided or MAYBE_MISSING.isdisjoint(joined.lower().split(_END))):
        codes, names, on_missing = _without_missing(values.name, codes, names, joined.split(_END))
        notes, joined = notes + on_missing, _END.join(map(str, names.tolist()))
    notes += _similar(values.name, names, joined) or _mistyped(values.name, codes, names)
    return Labels(codes, names, notes)


def _without_missing(name: Any, codes: Array, names: pd.Index, texts: list[str]) -> Labels:
    """Make "n/a" and the like missing, as they would be in a file."""
    texts = [text.strip() for text in texts]
    spellings, _, numeric = usual_missing(texts)
    if not spellings:
        return Labels(codes, names, [])
    gone = np.isin(texts, spellings)
    remedy = "" if numeric else " To keep such labels, make the column a pandas Categorical."
    note = missing.missing_note(name, gone[codes[codes >= 0]].sum(), spellings, remedy)
    renumbered = np.where(gone, -1, np.cumsum(~gone) - 1)
    return Labels(np.append(renumbered, -1)[codes], names[~gone], [note])


def rounded_labels(name: Any, names: pd.Index) -> list[Note]:
    """Floating-point labels that are too large for neighbouring whole numbers to differ."""
    if names.dtype.kind != "f" or not len(names):
        return []
    largest = np.abs(names.to_numpy()).max()
    return [digits_lost(name, f"{largest:.0f}")] if np.spacing(largest) > 1 else []


def digits_lost(name: Any, example: str) -> Note:
    """The caution for long identifiers that were rounded before they reached us."""
    return caution(
        "rounded-labels",
        f"Column '{name}' holds labels such as {example}, stored as numbers with too few digits to "
        "keep them all. Different labels may have become one, which makes the ICC wrong. Check the "
        "number of clusters, and export or read the column again as text.",
    )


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
    first = np.full(span, len(keys), np.int32)
    np.minimum.at(first, keys, np.arange(len(keys), dtype=np.int32))
    rows = np.sort(first[first < len(keys)])
    first[keys[rows]] = np.arange(len(rows))
    return first.astype(np.intp).take(keys), pd.Index(values.array.take(rows))


def _joined(names: pd.Index) -> str | None:
    try:
        return _END.join(np.asarray(names, dtype=object).tolist())
    except TypeError:  # some are not text
        return None


def _is_tidy(joined: str) -> bool:
    """Whether ``as_seen`` would change no label, and none is blank."""
    spaced = f" {joined.replace(_END, ' ')} "
    return "  " not in spaced and spaced.isprintable() and unicodedata.is_normalized("NFC", spaced)


def _merged(name: Any, codes: Array, names: pd.Index, sort: bool, as_is: bool) -> Labels:
    """Among text the number 7 and the text "7" look the same too. ``as_is`` only drops blanks."""
    given = names.tolist()
    seen = [
        (as_seen(x) or None) if isinstance(x, str) else str(int(x)) if _is_whole(x) else x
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
        show = ascii if as_seen(str(one)) != str(one).strip() or not str(one).isascii() else repr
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


def _widths_differ(joined: str, n_labels: int) -> bool:
    """Whether the joined labels differ in length."""
    width = (joined + _END).index(_END) + 1
    return (joined + _END)[width - 1 :: width] != _END * n_labels


def _similar(name: Any, names: pd.Index, joined: str) -> list[Note]:
    """Labels that are equal but for case, spaces, punctuation or leading zeros."""
    stems = joined.encode(errors="replace").translate(None, b"0123456789") + _END.encode()
    one_stem = joined.isascii() and stems == stems[: stems.index(0) + 1] * len(names)
    if one_stem and not (_widths_differ(joined, len(names)) and _LEADING_ZEROS.search(joined)):
        return []  # one stem and a number, as the labels of a long table mostly are
    folded = _LEADING_ZEROS.sub("", joined).replace("`", "'").replace("_", " ")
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
        f"Column '{name}' has labels that differ only in letter case, spaces, leading zeros or "
        f"the form of a character ({shown}{more}). They were kept apart. If they mean the same, "
        "spell them alike."
    )
    return [caution("similar-labels", text)]


def _mistyped(name: Any, codes: Array, names: pd.Index) -> list[Note]:
    """Labels that occur once, and are one keystroke away from a label that recurs.

    Labels such as P01 and P02, or "Class A" and "Class B", are that close by design. So digits are
    left out of the comparison, and a label that resembles other recurring ones is no evidence.
    """
    if len(names) > _MOST_COMPARED or len(codes) > _LONG:  # one row cannot matter in so many
        return []
    single = np.bincount(codes + 1, minlength=len(names) + 1)[1:] == 1
    if not 0 < single.sum() <= max(1, _FEW_SINGLE * len(names)):
        return []
    labels = np.array([str(label) for label in names.tolist()], dtype=object)
    stems = {label: re.sub(r"\d+", "#", label) for label in labels}
    recurring = {stems[label] for label in labels[~single]}
    n_alike = Counter(short for stem in recurring for short in _shortened(stem))
    near = {
        short: label
        for label in labels[~single]
        if all(n_alike[short] == 1 for short in _shortened(stems[label]))
        for short in sorted(_shortened(label))
    }
    pairs = [
        f"'{label}' beside '{near[min(shared)]}'"
        for label in labels[single]
        if len(label) > 2 and stems[label] not in recurring
        if (shared := near.keys() & _shortened(label))
    ]
    if not pairs:
        return []
    text = (
        f"In column '{name}', a label that occurs only once is nearly the same as another: "
        f"{'; '.join(pairs[:3])}. They were kept apart. If that is a typo, correct it."
    )
    return [caution("similar-labels", text)]


def _shortened(label: str) -> set[str]:
    """The label, whole and less any one character. Labels that differ by a typo share one."""
    return {label[:i] + label[i + 1 :] for i in range(len(label) + 1)}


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
