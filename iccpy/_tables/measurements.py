"""Read measurements that are written as text: "172 cm", "$5", "3/5", "03:30", "1 - Poor".

Each spelling is split into a number and its *form*, which is whatever stands round the number.
A column is read as numbers only if all its cells have one form, so units are never mixed. This is
for outcomes and ratings. Labels of clusters, raters and groups never come here.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._maths.summaries import Array
from .._text.notes import Note, caution, info
from .cells import NO_ANSWER, rewrite

BARE, PERCENT = "#", "#%"  # the forms of a number alone, and of a percentage

_NUMBER = re.compile(
    r"(?P<sign>[+\u2212-]?)(?P<before>[^\d.,]*?|\w+\. )"
    r"(?P<number>[+\u2212-]?[.,]?\d(?:[.,'\u2019]?\d| \d{3}\b)*(?:[eE][+-]?\d+)?)(?P<after>.*)"
)
_CURRENCY = re.compile(r"[A-Z]{0,2}[$¢£¥\u20a0-\u20c0] ?|(CHF|EUR|USD|GBP|Rs\.?|kr\.?) ?")
_TIME = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?P<parts>\d+(?::[0-5]\d){1,2}(?:\.\d+)?)"
    r" ?(?:(?P<half>[ap])\.?m\.?|(?P<unit>[a-z]*))",
    re.IGNORECASE,
)
# A point of a scale with words: "1 - Poor", "5 = sehr gut", "Poor (1)".
_SCALE_POINT = re.compile(
    r"\(?(?P<first>[+-]?\d{1,3})(?P<mark> ?[-\u2013\u2014=:.)] ?| \(| )[^\W\d].*"
    r"|[^\W\d]\D*?(?: ?[-\u2013=:] | ?\(| )(?P<last>-?\d{1,3})\)?"
)
_NIGHT = 4 * 60  # minutes either side of midnight, within which clock times wrap round


class Measurements(NamedTuple):
    """Each spelling's number and form. One that holds no number has NaN, and the form ""."""

    numbers: Array
    forms: Array
    notes: list[Note]

    @property
    def complete(self) -> bool:
        """Whether every spelling is a number, and all have the same form."""
        return len(set(self.forms)) == 1 and self.forms[0] != ""


def read(name: Any, spellings: list[Any]) -> Measurements:
    """Split the distinct values of the column ``name`` into numbers and forms."""
    numbers = np.array(pd.to_numeric(pd.Series(spellings, dtype=object), errors="coerce"), float)
    forms = np.full(len(spellings), BARE, dtype=object)
    if not np.isnan(numbers).any():
        return Measurements(numbers, forms, [])
    texts = [str(spelling) for spelling in spellings]
    notes: list[Note] = []
    if (points := _scale_points(texts, numbers)) is not None:
        numbers, reading = points, "a scale with labelled ends"
    else:
        digits, forms[:] = zip(*map(split, texts), strict=True)
        numbers, notes = _with_either_mark(name, digits, texts)
        forms[np.isnan(numbers)] = ""
        if marked := set(forms) - {BARE, ""}:
            forms[(numbers == 0) & (forms == BARE)] = min(marked)  # 0 is 0 in any unit
        numbers[forms == PERCENT] /= 100
        reading = "times, counted in their last part" if ":" in forms[0] else "numbers"
        if forms[0].startswith("#:"):
            notes += _about_midnight(name, numbers / 60 ** (forms[0].count(":") - 1))
    example = next((i for i, text in enumerate(texts) if not rewrite(text, ".")), 0)
    instance = f"'{texts[example]}' is {numbers[example]:.10g}"
    text = f"The text in '{name}' was read as {reading}: {instance}."
    return Measurements(numbers, forms, [info("numbers", text), *notes])


def split(text: str) -> tuple[str, str]:
    """The number as it is written, and the form: "172.5 cm" gives "172.5" and "#cm"."""
    if time := _TIME.fullmatch(text):
        parts = [float(part) for part in time["parts"].split(":")]
        if time["half"]:
            parts[0] = parts[0] % 12 + 12 * (time["half"].lower() == "p")
        parts[0] += 24 * int(time["days"] or 0)
        return f"{np.polyval(parts, 60):.9f}", ":".join(BARE * len(parts)) + (time["unit"] or "")
    if not (match := _NUMBER.fullmatch(text.replace("\uff05", "%"))):
        return "", ""
    before, number, after = match["before"], match["number"], match["after"].replace(" ", "")
    # Letters before a whole number make a name or a code, as in "P01" and "type 2". But "pH 7.2".
    named = before[:1].isalpha() and before.endswith(" ")
    if before and not (_CURRENCY.fullmatch(before) or (named and not number.isdecimal())):
        return "", ""
    # "Star" and "stars" are one unit, but "m" and "ms" are two, as are "mW" and "MW".
    unit = re.sub(r"(?<=\w{3})s$|\.$", "", after if after.startswith("M") else after.lower())
    return match["sign"] + number, before.strip() + BARE + unit


def _with_either_mark(name: Any, digits: Any, texts: list[str]) -> tuple[Array, list[Note]]:
    """Read each number with the decimal mark that it shows, a point or a comma.

    A number such as 1,234 shows neither, and follows the rest of its column. If they do not settle
    it, its comma marks thousands, as does a point beside whole numbers in the hundreds.
    """
    point, comma = (
        np.array([rewrite(number, mark) or np.nan for number in digits], float) for mark in ".,"
    )
    only_point = np.sum(np.isnan(comma) & ~np.isnan(point))
    only_comma = np.sum(np.isnan(point) & ~np.isnan(comma))
    doubtful = np.abs(point - comma) > 0
    with_comma = doubtful & (comma < point)  # 1,234 and not 1.234
    hundreds = ((point == comma) & (np.abs(point) >= 100)).any()
    if only_point or only_comma:
        by_comma, settled = only_comma > only_point, not (only_point and only_comma)
    else:
        by_comma = hundreds and not with_comma.any()
        settled = doubtful[~np.isnan(point)].all() or hundreds == with_comma.any()
    numbers = np.where(np.isnan(point) | (doubtful & by_comma), comma, point)
    if settled or not doubtful.any():
        return numbers, []
    example = np.argmax(with_comma if with_comma.any() else doubtful)
    text = (
        f"In column '{name}', '{texts[example]}' could be {point[example]:.10g} or "
        f"{comma[example]:.10g}, and was read as {numbers[example]:.10g}. If that is wrong, write "
        "the numbers with a decimal point and no mark between thousands."
    )
    return numbers, [caution("numbers", text)]


def _scale_points(texts: list[str], bare: Array) -> Array | None:
    """The points of a scale of whole numbers, if words label only its ends or its middle."""
    points, labelled, marked = bare.copy(), np.isnan(bare), False
    for place in np.flatnonzero(labelled):
        match = _SCALE_POINT.fullmatch(texts[place])
        if not match or NO_ANSWER.search(texts[place]):
            return None
        points[place] = float(match["first"] or match["last"])
        marked |= match["mark"] != " "
    low, high, with_words = points.min(), points.max(), set(points[labelled])
    # With no more than a space before the words, one label could be a unit: "5 cm", "5 or more".
    words = {text.lstrip("+-0123456789") for text in np.array(texts)[labelled]}
    is_scale = (marked or len(words) > 1) and not labelled.all() and not (points % 1).any()
    return points if is_scale and with_words <= {low, (low + high) / 2, high} else None


def _about_midnight(name: Any, minutes: Array) -> list[Note]:
    """Bedtimes of 23:50 and 00:10 are twenty minutes apart, but their numbers are a day apart."""
    day = 24 * 60
    late, early = (minutes > day - _NIGHT) & (minutes < day), minutes < _NIGHT
    if not (late.any() and early.any() and np.mean(late | early) > 2 / 3):
        return []
    text = (
        f"Column '{name}' seems to hold times of day on both sides of midnight. They were counted "
        "from 00:00, so 23:59 and 00:01 lie a whole day apart, and the ICC is then wrong. Write "
        "the times after midnight as 24:01, 25:30 and so on."
    )
    return [caution("numbers", text)]
