"""Show a user's text as it was typed: in a terminal, on a page or in a figure."""

import re
import unicodedata

# Control characters, the marks that reorder a line, and undecodable bytes of a file's name.
_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: object) -> str:
    """Spell out each character that would act and not print: an escape becomes ``\\x1b``."""
    return _UNSEEN.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def shortened(text: object, most: int) -> str:
    """Cut a long label in the middle, since labels tend to differ at their ends."""
    whole = visible(text)
    return whole if len(whole) <= most else f"{whole[: most // 2]}…{whole[1 - most // 2 :]}"


def quoted_start(text: str) -> str:
    """A row of a table in quotes, cut at its end if it is long."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def inert(text: str | None) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = visible(text or "")
    start = unicodedata.normalize("NFKC", text).lstrip()
    return f"'{text}" if start.startswith(("=", "+", "-", "@")) else text
