"""Show a user's text as it was typed: in a terminal, on a page or in a figure."""

import re
from functools import cache
from typing import Any

# Control characters, the marks that reorder a line, and undecodable bytes of a file's name.
_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: object) -> str:
    """Spell out each character that would act and not print: an escape becomes ``\\x1b``."""
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def shortened(text: object, most: int) -> str:
    """Cut a long label in the middle, since labels tend to differ at their ends."""
    whole = visible(text)
    return whole if len(whole) <= most else f"{whole[: most // 2]}…{whole[1 - most // 2 :]}"


@cache
def _fonts() -> dict[str, str]:
    """A file for each installed family of fonts, the project's own first."""
    from matplotlib import font_manager

    installed = font_manager.fontManager.ttflist
    upright = [x for x in installed if x.style == "normal" and x.weight in (400, "normal")]
    upright.sort(key=lambda x: (x.name != "DejaVu Sans", "Sans" not in x.name, x.name))
    return {x.name: x.fname for x in upright if not x.name.startswith(("Last", ".Last"))}


@cache
def font_for(character: str) -> str | None:
    """The first family that can draw a character, if any can."""
    from matplotlib import font_manager

    for family, path in _fonts().items():
        try:
            if font_manager.get_font(path).get_char_index(ord(character)):
                return family
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
            continue
    return None


def literal(*texts: str) -> dict[str, Any]:
    """Options for matplotlib's text: dollars are not mathematics, and every script has a font."""
    needed = {font_for(x) for text in texts for x in set(text) if not x.isascii()}
    others = sorted(x for x in needed if x and x != "DejaVu Sans")
    return {"parse_math": False, "usetex": False, "fontfamily": ["DejaVu Sans", *others]}
