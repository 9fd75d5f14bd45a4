"""Numbers and labels that may stand for a missing value. They are pointed out, never dropped."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.errors import listing, plural
from .._text.notes import Note, caution
from .frames import key, shell_word

_NINES = re.compile(r"-?9+(\.9+)?")
_CODE = re.compile(
    r"-?(9+(\.9+|[5-8])?|99+0|999+[1-4]|([5-8])\3+)|-[1-8]|[078]|-1(1+|00+)|-999\.25"
    r"|-32768|32767|65535|-?214748364[78]"
)
_SCREENED = 20_000  # values, which rule out most codes in a longer column

_BLANKS = {"na", "n/a", "n.a.", "<na>", "nan", "null", "missing", "#n/a", "(blank)", ".", "?"}
_NON_ANSWERS = {"unknown", "unk", "nk", "n/k", "dk", "refused", "no answer", "no data"}
_NON_ANSWERS |= {"don't know", "don\u2019t know", "dont know", "do not know", "prefer not to say"}
_NON_ANSWERS |= {"not applicable", "not answered", "not known", "not recorded", "not stated"}
_CASES = (str, str.upper, str.capitalize, str.title)
_WORDS = {case(x) for x in _BLANKS | _NON_ANSWERS | {"none", "-", "--"} for case in _CASES} | {
    "NaN"
}
_LABEL_CODES = [-1, *(sign * (10**digits - 1) for digits in range(1, 10) for sign in (1, -1))]
_LABEL_CODES += [0, 88, 888, 8888, 777, 7777, 97, 98, 997, 998, 9998, -8, -88, -77, -98, -888]
_SOUGHT = sorted(_WORDS | {f"{x}{end}" for x in _LABEL_CODES for end in ("", ".0")})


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
    texts = [str(x) for x in codes[:4]]
    spelt = [x if is_number(x) else repr(x) for x in texts]
    given = spelt[0] if len(spelt) == 1 else f"[{', '.join(spelt)}]"
    if column is not None:
        given, texts = f"{{{column!r}: {given}}}", [f"{column}={x}" for x in texts]
    flags = " ".join(f"--missing{'=' if x[:1] == '-' else ' '}{shell_word(x)}" for x in texts)
    return f"empty those cells, or read the file with missing={given} ({flags})"


def among_numbers(name: Any, values: Array, *, counts: bool = False) -> list[Note]:
    """A 9 is a likely count even where it stands apart."""
    found = {x: n for x, n in likely_codes(values).items() if not counts or len(x) > 1}
    if not found:
        return []
    spelt = sorted(found, key=float)
    rest = values[~np.isclose(values[:, None], list(map(float, spelt)), 1e-7, 0).any(1)]
    shown = " and ".join(f"{x} ({plural(found[x], 'value')})" for x in spelt)
    stands, was, it = (
        ("stands", "was", "it marks") if len(found) == 1 else ("stand", "were", "they mark")
    )
    text = (
        f"In column '{name}', {shown} {stands} apart from the other values, which run from "
        f"{_spelt(np.nanmin(rest))} to {_spelt(np.nanmax(rest))}, and {was} read as data. If {it} "
        f"a missing value, the ICC is wrong: {remedy(spelt)}."
    )
    return [caution("missing-code", text)]


def among_levels(name: Any, levels: Sequence[Any], *, scored: bool = False) -> list[Note]:
    """A level such as "unknown" can be a category, but not on a scale or beside yes and no."""
    words = _BLANKS | _NON_ANSWERS if scored else _BLANKS
    found = [x for x in levels if key(x) in words]
    numerals = [x for x in levels if is_number(str(x))]
    if len(numerals) == len(levels):
        found += list(likely_codes(np.array(numerals, dtype=float)))
    elif 2 * len(numerals) < len(levels) + 1:
        found += [x for x in numerals if float(x) in _LABEL_CODES and not 0 <= float(x) < 9]
    if not found or _are_initials(found, levels):
        return []
    text = (
        f"In column '{name}', {listing(found)} was read as a level. If it means a missing value, "
        f"{remedy(found)}."
    )
    return [caution("missing-code", text)]


def _are_initials(found: Sequence[Any], labels: Sequence[Any]) -> bool:
    """NA among EU and US is North America; DK is Denmark."""
    capitals = all(re.fullmatch("[A-Z]{2,5}", str(x)) for x in labels)
    others = {str(x) for x in labels if len(str(x)) == 2} - {"NA", "DK", "NK", "NO"}
    return capitals and bool(others) and set(found) <= {"NA", "DK", "NK"}


def _label_codes(present: list[float], others: Array) -> list[float]:
    """Those of the codes that are no part of the numbering of the other labels."""
    if len(others) < 2:
        return []
    for code in sorted(present):  # 97, 98 and 99 after 96
        others = np.append(others, code) if code == others.max() + 1 else others
    low, high = others.min(), others.max()
    unbroken = high - low < 1.1 * len(others)
    found = []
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
            found.append(code)
    return found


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
        found = [i for i in places if numbers[i] in apart]
    else:
        found = _among_text(role, names)
    if not found:
        return []
    shown = [_spelt(x) if isinstance(x, float) else str(x) for x in names[np.array(found)].tolist()]
    text = (
        f"In column '{name}', the label {listing(shown)} "
        f"({plural(np.isin(codes, found).sum(), 'row')}) looks like a code for a missing value, "
        f"but was read as a {role} like any other. If it means that the {role} is not known, "
        f"{remedy(shown, name)}."
    )
    return [caution("missing-code", text)]


def _among_text(role: str, names: pd.Index) -> list[Any]:
    if len(names) <= 1000:
        stripped = [x.strip() if isinstance(x, str) else x for x in names.tolist()]
        if {*_SOUGHT, *_LABEL_CODES}.isdisjoint(stripped):  # far quicker than pandas' isin
            return []
        names = pd.Index(stripped, dtype=object, tupleize_cols=False)
    places = np.flatnonzero(
        names.isin([*_SOUGHT, *_LABEL_CODES] if names.dtype == "O" else _SOUGHT)
    )
    if not places.size:
        return []
    given = dict(zip(places, names[places].tolist(), strict=True))
    sample = np.setdiff1d(np.linspace(0, len(names) - 1, min(len(names), 500)).round(), places)
    others = names[sample.astype(int)].tolist()
    numerals = np.array([x for x in others if is_number(str(x))], dtype=float)
    numbers = {i: float(x) for i, x in given.items() if is_number(str(x))}
    if 2 * len(numerals) > len(others):
        apart = _label_codes(list(numbers.values()), numerals)
    else:
        apart = [x for x in numbers.values() if x and others and not numerals.size]
    words = {i: x for i, x in given.items() if i not in numbers}
    if role in ("group", "covariate") or _are_initials(list(words.values()), others):
        words = {}  # there "unknown" is a category of its own
    return [*words, *(i for i, x in numbers.items() if x in apart)]


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", text, re.ASCII))
