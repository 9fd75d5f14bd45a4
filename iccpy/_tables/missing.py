"""Numbers and labels that may stand for a missing value. They are pointed out, never dropped."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import listing, plural
from .._text.notes import Note, caution, info
from .cells import MAYBE_MISSING, MISSING, NO_ANSWER, are_initials, to_number, words
from .frames import shell_word

_NINES = re.compile(r"-?9+(\.9+)?")
_CODE = re.compile(
    r"-?(9+(\.9+|[5-8])?|99+0|999+[1-4]|([5-8])\3+)|-[1-8]|[078]|-1(1+|00+)|-999\.25"
    r"|-32768|32767|65535|-?214748364[78]"
)
MOST_CODES = 6  # that a message offers to declare as missing
_SCREENED = 20_000  # values, which rule out most codes in a longer column

# The numbers that are customary as the label of an unknown cluster.
_LABEL_CODES = [-1, *(sign * (10**digits - 1) for digits in range(1, 10) for sign in (1, -1))]
_LABEL_CODES += [0, 88, 888, 8888, 777, 7777, 97, 98, 997, 998, 9998, -8, -88, -77, -98, -888]
_SPELT_CODES = {f"{code}{end}" for code in _LABEL_CODES for end in ("", ".0")}
_MOST_LABELS = 300  # that are examined; a code gathers rows, so it is among the commonest


def missing_note(name: Any, count: Any, spellings: Iterable[str], remedy: str = "") -> Note:
    """Say which spellings in a column counted as missing."""
    written = f"{plural(count, 'value')} written as {listing(dict.fromkeys(spellings))}"
    return info("missing", f"In column '{name}', {written} counted as missing.{remedy}")


def _spelt(value: float) -> str:
    """Seven digits, so that 99.9 is itself in single precision too."""
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.7g}"


def is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(_spelt(value)))


def _stands_apart(code: float, times: int, rest: Array, counts: Array) -> bool:
    """Whether ``code``, seen ``times`` times, is no likely end to the tail of the values ``rest``.

    These are distinct and run inwards from the code, and each is seen ``counts`` times.
    """
    gap, nines, n = abs(code - rest[0]), bool(_NINES.fullmatch(_spelt(code))), counts.sum()
    digits = sum(map(str.isdigit, _spelt(code)))
    if len(rest) == 1:
        return bool(nines and digits > 1 and abs(rest[0]) <= 1)
    if digits == 1 and times > n:
        return False
    depths, ranks = np.abs(rest - rest[0]), np.cumsum(counts)
    spacings = np.diff(depths)
    step = spacings.min()
    middle, outermost = depths[np.searchsorted(ranks, [n / 2, min(4, n)])]
    only_negative = code < 0 <= rest[0] and n >= 10 and gap > 1.5 * step
    if only_negative and (times > 1 or gap > min(1.5 * outermost, (2 if nines else 8) * step)):
        return True
    if 0 < code < rest[0] and not nines or code == 0 > rest[0]:
        return False
    # The mean of an exponential tail, judged from the median and from the outermost values.
    scale = max(middle / max(np.log(n / 2), 1), outermost / 1.8, step / 2)
    distance = (gap - step) / scale
    needed = (3.5, 2.5, 1.5)[min(digits, 3) - 1] * (1 if nines else 2)
    if code == 0:  # often a true value, unless it is rare and the rest keep well clear of it
        return bool(distance >= 7 and gap > 8 * step and gap > 2 * middle and times < n / 10)
    if 0 < code < rest[0]:  # below the rest, a 9 may begin a coarse scale
        return bool(distance >= needed and gap > 8 * step)
    return bool(distance >= 1 and distance * min(times, 3) >= needed)


def _at_the_ends(values: Array) -> dict[str, int]:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    found: dict[str, int] = {}
    for _ in range(2):
        distinct, counts = distinct[::-1], counts[::-1]
        run = next((i for i, x in enumerate(distinct[:9]) if not is_code(x)), 9)
        if run and distinct[0] == 7:  # a code only beside an 8 or a 9
            continue
        for end in range(min(run, len(distinct) - 1), 0, -1):
            if _stands_apart(distinct[end - 1], counts[:end].sum(), distinct[end:], counts[end:]):
                found |= dict(zip(map(_spelt, distinct[:end]), counts[:end].tolist(), strict=True))
                distinct, counts = distinct[end:], counts[end:]
                break
    return found


def likely_codes(values: Array) -> dict[str, int]:
    """The customary codes that stand apart from the other values, and how often each is seen."""
    ends = [np.fmin.reduce(values), np.fmax.reduce(values)] if values.size else []
    if not any(map(is_code, ends)):
        return {}
    step = 1 + 2 * (values.size // (2 * _SCREENED))
    if step > 1 and not _at_the_ends(np.append(values[::step], ends * 3)):
        return {}
    return _at_the_ends(values)


def remedy(codes: Sequence[Any], column: Any = None) -> str:
    """How to declare these codes: in one ``column``, if they could well be data in another."""
    texts = [str(x) for x in codes[:MOST_CODES]]
    spelt = [repr(text) if np.isnan(to_number(text)) else text for text in texts]
    given = spelt[0] if len(spelt) == 1 else f"[{', '.join(spelt)}]"
    if column is not None:
        given, texts = f"{{{column!r}: {given}}}", [f"{column}={x}" for x in texts]
    flags = " ".join(["--missing", *map(shell_word, texts)])
    if any(text.startswith("-") for text in texts):  # which would be taken for a flag
        flags = " ".join(f"--missing={shell_word(text)}" for text in texts)
    return f"empty those cells, or read the file with missing={given} ({flags})"


def among_numbers(name: Any, values: Array, *, counts: bool = False) -> list[Note]:
    """A 9 is a likely count even where it stands apart."""
    code_counts = {x: n for x, n in likely_codes(values).items() if not counts or len(x) > 1}
    if not code_counts:
        return []
    spelt = sorted(code_counts, key=float)
    rest = values[~np.isclose(values[:, None], list(map(float, spelt)), 1e-7, 0).any(1)]
    shown = " and ".join(f"{x} ({plural(code_counts[x], 'value')})" for x in spelt)
    stands, was, it = (
        ("stands", "was", "it marks") if len(code_counts) == 1 else ("stand", "were", "they mark")
    )
    text = (
        f"In column '{name}', {shown} {stands} apart from the other values, which run from "
        f"{_spelt(np.nanmin(rest))} to {_spelt(np.nanmax(rest))}, and {was} read as data. If {it} "
        f"a missing value, the ICC is wrong: {remedy(spelt)}."
    )
    return [caution("missing-code", text)]


def among_levels(name: Any, levels: Sequence[Any], *, scored: bool = False) -> list[Note]:
    """A level such as "unknown" can be a category, but not on a scale or beside yes and no."""
    texts = [str(level) for level in levels]
    suspects = [
        text
        for text in texts
        if (words(text) in MISSING and text.strip("-")) or (scored and NO_ANSWER.fullmatch(text))
    ]
    if are_initials([text for text in texts if text not in suspects]):
        suspects = [text for text in suspects if len(text) != 2]
    numbers = np.array([to_number(text) for text in texts])
    if not np.isnan(numbers).any():
        suspects += likely_codes(numbers)
    elif np.isnan(numbers).mean() >= 0.5:
        suspects += [text for text in texts if text in _SPELT_CODES and text != "0"]
    if not suspects:
        return []
    text = (
        f"In column '{name}', {listing(suspects)} was read as a level. If it means a missing "
        f"value, {remedy(suspects)}."
    )
    return [caution("missing-code", text)]


def _label_codes(present: list[float], others: Array) -> list[float]:
    """Those of the codes that are no part of the numbering of the other labels."""
    if len(others) < 2:
        return []
    for code in sorted(present):  # 97, 98 and 99 after 96
        others = np.append(others, code) if code == others.max() + 1 else others
    low, high = others.min(), others.max()
    unbroken = high - low < 1.1 * len(others)
    suspects = []
    for code in present:
        gap = code - high
        if code < 0:
            apart = low >= 0 and (code < -1 or low > 0 or high > 2)
        elif code == 0:
            apart = low > max(10, high - low)
        elif code == 9:
            apart = (unbroken and gap > 3) or low > 100
        else:
            nines = bool(_NINES.fullmatch(_spelt(code)))
            spacing = (high - low) / (len(others) - 1)
            apart = (nines and unbroken and gap > 2) or gap > max((high - low) / 2, 8 * spacing)
            apart |= nines and (low > 10 * code or (unbroken and low > code + 1))
        if apart:
            suspects.append(code)
    return suspects


def among_labels(name: Any, role: str, codes: Array, names: pd.Index) -> list[Note]:
    """Labels that would gather the rows of unknown clusters into one."""
    if names.dtype.kind in "bmMc" or isinstance(names.dtype, pd.PeriodDtype | pd.IntervalDtype):
        return []
    if names.dtype.kind in "iuf":
        numbers = names.to_numpy(dtype=float)
        places = np.flatnonzero(np.isin(numbers, _LABEL_CODES))
        if not places.size:
            return []
        apart = _label_codes(numbers[places].tolist(), np.delete(numbers, places))
        suspects = [i for i in places if numbers[i] in apart]
    else:
        suspects = _among_text(role, codes, names)
    if not suspects:
        return []
    shown = [
        _spelt(x) if isinstance(x, float) else str(x) for x in names[np.array(suspects)].tolist()
    ]
    text = (
        f"In column '{name}', the label {listing(shown)} "
        f"({plural(np.isin(codes, suspects).sum(), 'row')}) looks like a code for a missing value, "
        f"but was read as a {role} like any other. If it means that the {role} is not known, "
        f"{remedy(shown, name)}."
    )
    return [caution("missing-code", text)]


def _among_text(role: str, codes: Array, names: pd.Index) -> list[Any]:
    """The places of the suspect labels: words for "unknown", and numbers that stand apart."""
    places = np.arange(len(names))
    if len(names) > _MOST_LABELS:
        places = np.argsort(np.bincount(codes[: _SCREENED * 5] + 1)[1:])[-_MOST_LABELS:]
    texts = dict(
        zip(places.tolist(), (str(x).strip() for x in names[places].tolist()), strict=True)
    )
    numbers = {place: float(text) for place, text in texts.items() if text in _SPELT_CODES}
    worded = [
        place
        for place, text in texts.items()
        if text.lower() in MAYBE_MISSING or NO_ANSWER.fullmatch(text)
    ]
    if not (numbers or worded):
        return []
    sample = np.linspace(0, len(names) - 1, min(len(names), 500)).round().astype(int)
    others = [str(label) for label in names[np.setdiff1d(sample, [*numbers, *worded])].tolist()]
    numerals = np.array([to_number(label) for label in others])
    numerals = numerals[~np.isnan(numerals)]
    if 2 * len(numerals) > len(others):
        apart = _label_codes(list(numbers.values()), numerals)
    else:
        apart = [code for code in numbers.values() if code and others and not numerals.size]
    if role in ("group", "covariate"):
        worded = []  # there "unknown" is a category of its own
    elif are_initials(others):
        worded = [place for place in worded if len(texts[place]) != 2]
    return [*worded, *(place for place, code in numbers.items() if code in apart)]
