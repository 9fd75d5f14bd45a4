"""The package's one exception, and the wording that its messages share."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class DataError(ValueError):
    """The data cannot give an ICC. The message names the cause and the remedy."""

    __module__ = "iccpy"


def suggest(name: object, choices: Iterable[object]) -> str:
    """Return " Did you mean ...?" for the choice nearest to ``name``, or "" if none is near."""
    by_text = {str(choice).casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1)
    return f" Did you mean '{by_text[nearest[0]]}'?" if nearest else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items, as typed, and count the rest."""
    items = list(items)
    shown = ", ".join(f"'{item}'" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def check_choice(argument: str, value: object, choices: Sequence[str], where: str = "") -> None:
    """Raise ``ValueError`` unless ``value`` is one of ``choices``."""
    if value not in choices:
        raise ValueError(
            f"{argument} must be one of {listing(choices, len(choices))}{where}; "
            f"got {value!r}.{suggest(value, choices)}"
        )


def plural(count: Any, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
