"""Tell the order of ratings from their words, such as "disagree", "neutral", "agree"."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

_LADDERS = (  # lowest first; a bar joins words of one rank
    "never, almost never|hardly ever|very rarely, rarely|seldom, occasionally, sometimes, "
    "about half the time, often|frequently|regularly, very often|very frequently, "
    "usually|most of the time, almost always, always|all of the time|all the time",
    "none of the time, a little of the time, some of the time, most of the time, all of the time",
    "not at all, several days, more than half the days, nearly every day",
    "never, yearly, less than monthly, monthly, weekly, daily|every day",
    "none|absent|normal|no, minimal|trace|very mild, slight, mild, some, moderate, "
    "moderately severe, marked, severe, very severe, extreme|profound|critical",
    "not at all|not|none, not very|not too|not so|very little, slightly|a little|a little bit, "
    "somewhat|some, moderately|fairly|pretty, quite|quite a bit, , very|very much|a lot, "
    "extremely|a great deal|completely",
    "terrible|awful, very poor|very bad, poor|bad, below average, fair, "
    "average|typical|medium|ok|okay|neutral|indifferent, "
    "satisfactory|adequate|acceptable, above average, good, very good, great, excellent, "
    "outstanding",
    "none, very low|very small, low|small|light|weak, "
    "medium|med|moderate|middle|mid|intermediate|average|normal, high|large|heavy|strong, "
    "very high|very large",
    "definitely not|definitely no, probably not|probably no, possibly|maybe|unsure, "
    "probably|probably yes, definitely|definitely yes",
    "-|0|negative|neg, +/-|±|trace, +, ++, +++, ++++",
    "*, **, ***, ****, *****",
    "zero, one, two, three, four, five, six, seven, eight, nine, ten",
    "first, second, third, fourth, fifth",
    "xxs, xs, s, m, l, xl, xxl",
    "fail, borderline, pass, credit|merit, distinction, high distinction",
    "below basic, beginner|beginning|novice, basic|elementary|emerging, intermediate|developing, "
    "competent, proficient, advanced, expert",
    "none, primary, secondary, tertiary|higher|college|university, postgraduate",
    "underweight, normal|normal weight, overweight, obese",
    "nie, selten, gelegentlich|manchmal, oft|häufig, sehr oft, immer",
    "jamais, rarement, parfois, souvent, toujours",
    "nunca, casi nunca|rara vez, a veces, a menudo, casi siempre, siempre",
)
_POLES = (
    "disagree agree", "dissatisfied|unsatisfied satisfied", "unlikely likely", "unhappy happy",
    "unimportant important", "worse better|improved", "difficult|hard easy", "negative positive",
    "oppose support|favor|favour", "low high", "liberal conservative",
    "disapprove approve", "dislike like", "inaccurate accurate",
    "uncomfortable comfortable", "ineffective effective", "false|untrue true",
)  # fmt: skip
_DEGREES = (
    "slightly|a little|minimally|mildly", "somewhat|tend to|partly", "moderately|fairly|mostly", "",
    "strongly|very|much", "completely|totally|extremely|very much|very strongly",
)  # fmt: skip
_MIDDLE = (
    "neutral|neither|undecided|uncertain|average|moderate|same|the same|about the same|no change|"
    "unchanged"
)
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"]
_NUMBERING = re.compile(r"^\(?-?\d+\s*[-=.:)\u2013]?\s*(?=[a-z])|(?<=[a-z]) ?\(\d+\)$")
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[.,]\d+)?|\d+|\b(?:i{1,3}|i?[vx]|vi{1,3})\b")
_DIGIT = re.compile(r"\d")
_GRADED = re.compile(r"(grade|stage|level|score|rating|[$£€]) ?#|# ?(\w{1,7}|\W)")
_RANGE = re.compile(r"[(\[$£€]?# ?(-|\u2013|to|,) ?[$£€]?#[^#]*")
_BOUNDS = {"to", "under", "over", "less", "more", "than", "or", "and", "inf"}


@cache
def _scales() -> list[dict[str, int]]:
    ladders = [ladder.split(", ") for ladder in _LADDERS]
    for poles in _POLES:
        low, high = ([_graded(x, pole) for x in _DEGREES] for pole in poles.split())
        ladders.append([*low[::-1], _MIDDLE, *high])
    return [
        {x: i for i, rung in enumerate(rungs) for x in rung.replace(" ", "").split("|")}
        for rungs in ladders
    ]


def _graded(degrees: str, poles: str) -> str:
    pairs = [(degree, pole) for degree in degrees.split("|") for pole in poles.split("|")]
    return "|".join(f"{a} {b}".strip() for pair in pairs for a, b in (pair, pair[::-1]))


def _words(label: Any) -> list[str]:
    text = re.sub(r"_|(?<=[a-z])[-.](?=[a-z])", " ", str(label).casefold()).strip()
    return ["neither"] if "neither" in text else _NUMBERING.sub("", text).split()


def _by_words(labels: Sequence[Any]) -> list[int | None]:
    """Each label's rank on the scale that holds most of them."""
    words = [_words(x) for x in labels]
    shared = Counter(x for own in words for x in own).most_common(1)  # "mild pain", "severe pain"
    readings = [
        ["".join(x for x in own if x != skipped) for own in words]
        for skipped in ("", *dict(shared))
    ]
    ranks = [[scale.get(x) for x in reading] for reading in readings for scale in _scales()]
    return max(ranks, key=lambda found: len(set(found) - {None}))


def _by_numbers(labels: Sequence[Any]) -> list[Any] | None:
    """Labels such as "2 = fair", "stage IV" or "10-19 years" go by their first number."""
    texts = [str(x).casefold().replace("_", " ").strip() for x in labels]
    units = {x for text in texts for x in re.findall("[a-z]+", _NUMBER.sub("", text))} - _BOUNDS
    if len({total for text in texts for total in re.findall(r"/ ?(\d+)", text)}) > 1:
        return None  # 3/5 and 4/10
    numbered = all(re.match(r"\(?-?\d+(\s*[-=.:)\u2013]\s*[a-z]|$)", x) for x in texts)
    ranks = []
    for text in texts:
        if not (found := _NUMBER.search(text)):
            return None
        first = found[0].replace(",", "" if re.search(r",\d{3}$", found[0]) else ".")
        number = _ROMAN.index(first) + 1 if first in _ROMAN else float(first)
        below, above = text.startswith(("<", "≤", "under", "less")), text.startswith((">", "over"))
        ranks.append((number, above - below))
    steps = {round(b[0] - a[0], 9) for a, b in pairwise(sorted(ranks))}
    in_one_unit = len({x.removesuffix("s") for x in units}) <= 1  # not "3 months", "2 years"
    return ranks if numbered or in_one_unit or steps == {1} else None


def order(labels: Sequence[Any]) -> list[int] | None:
    """The places of the labels from lowest to highest, if their words or numbers tell."""
    letters = [str(x).casefold() if len(str(x)) == 1 else None for x in labels]
    for ranks in (_by_numbers(labels), _by_words(labels), letters):
        if ranks and None not in ranks and len(set(ranks)) == len(labels):
            return sorted(range(len(labels)), key=ranks.__getitem__)  # type: ignore[arg-type]
    return None


def strays(labels: Sequence[Any]) -> list[Any]:
    """The labels that are off the scale which holds the others, such as "don't know"."""
    unranked = [
        label for label, rank in zip(labels, _by_words(labels), strict=True) if rank is None
    ]
    unnumbered = [label for label in labels if not _DIGIT.search(str(label))]
    off = min(unranked, unnumbered, key=len)
    return off if len(labels) - len(off) >= max(3, len(off)) else []


def hold_numbers(labels: Sequence[Any]) -> bool:
    """Whether most labels hold digits, as "AO01" and "type 2" do, and so might be in an order."""
    return sum(bool(_DIGIT.search(str(label))) for label in labels) >= max(3, len(labels) / 2)


def look_ordered(labels: Sequence[Any]) -> bool:
    """Whether labels are ratings, grades or amounts. Numbered names, as "type 2", are not."""
    if len(labels) < 3:
        return False
    if len(set(_by_words(labels)) - {None}) >= max(3, len(labels) / 2):
        return True
    forms = [_NUMBER.sub("#", str(x).casefold().strip()).removesuffix("s") for x in labels]
    if len(set(forms)) == 1 and (forms[0] == "#" or _GRADED.fullmatch(forms[0])):
        return True
    return all("#" in x for x in forms) and any(map(_RANGE.fullmatch, forms))
