"""The six forms of the ICC in a rater study, and the names that they go by."""

import re

from ..._text.errors import suggest

#: How Shrout and Fleiss (1979) number each form, and how McGraw and Wong (1996) letter it.
_NUMBER = {"one-way": "1", "agreement": "2", "consistency": "3"}
_LETTER = {"one-way": "", "agreement": "A,", "consistency": "C,"}

# Each name is spelt in lower case, with its letters and digits alone.
_BY_WORD = {
    "oneway": "one-way",
    "onewayrandom": "one-way",
    "agreement": "agreement",
    "absolute": "agreement",
    "absoluteagreement": "agreement",
    "consistency": "consistency",
}
_BY_SYMBOL = {
    "": "one-way",
    "1": "one-way",
    "2": "agreement",
    "a": "agreement",
    "3": "consistency",
    "c": "consistency",
}


def names(form: str, average: bool) -> tuple[str, str]:
    """A form in Shrout and Fleiss's notation, and in McGraw and Wong's."""
    unit = "k" if average else "1"
    return f"ICC({_NUMBER[form]},{unit})", f"ICC({_LETTER[form]}{unit})"


def read_form(name: object, average: object = False) -> tuple[str, bool]:
    """The form that a name stands for, and whether it is the ICC of a mean.

    Examples
    --------
    >>> read_form("ICC(3,1)"), read_form("ICC2k"), read_form("absolute", True)
    (('consistency', False), ('agreement', True), ('agreement', True))
    """
    if average not in (True, False):
        raise ValueError(f"average must be True or False; got {average!r}.")
    if re.fullmatch(r"icc\(2\)", str(name).casefold().replace(" ", "")):
        raise ValueError(
            "form 'ICC(2)' has two meanings. Write 'ICC(2,1)' for the agreement of raters, or "
            "'ICC(1,k)' for the reliability of a group's mean."
        )
    plain = re.sub(r"[\W_]", "", str(name).casefold())
    if plain in _BY_WORD:
        return _BY_WORD[plain], bool(average)
    symbols = re.fullmatch(r"icc(?=.)([123ac]?)([1k]?)", plain)
    if symbols is None:
        raise ValueError(
            "form must be one of 'one-way', 'agreement', 'consistency', or a usual name such as "
            f"'ICC(2,1)', 'ICC(C,k)' or 'ICC3k'; got {name!r}.{suggest(name, _NUMBER)}"
        )
    model, unit = symbols.groups()
    if unit == "1" and average:
        raise ValueError(
            f"form {name!r} is the ICC of one rating, but average asks for that of a mean. Leave "
            "average out, or write k in place of the last 1."
        )
    return _BY_SYMBOL[model], bool(average) or unit == "k"


def read_fixed_raters(fixed_raters: object, form: str) -> bool | None:
    if fixed_raters not in (None, True, False):
        raise ValueError(f"fixed_raters must be True, False or None; got {fixed_raters!r}.")
    if fixed_raters and form == "one-way":
        raise ValueError(
            "The one-way form is for subjects that each have raters of their own, so its raters "
            "cannot be fixed. Set form to 'agreement' or 'consistency', or leave fixed_raters out."
        )
    return None if fixed_raters is None else bool(fixed_raters)
