"""Tell a second row of the header, such as a survey's questions, from the first row of data."""

import re
from collections.abc import Iterable

import numpy as np

from .cells import Cells, is_number, is_word

NUMERAL = re.compile(r"\W{0,2}\d")  # a number, a date, or something like <5
QUESTION = re.compile(r'\?|^\{"|^(Open-Ended )?Response$')  # as survey tools write them


def _letters(text: str) -> str:
    return re.sub(r"[\s_]", "", text.casefold())


def recurring_words(row: Cells, below: Cells) -> int:
    """How many words of a row come again in their column, as labels would."""
    copies = (below == row).all(axis=1)
    if not copies[:1].any():  # names come again too, but not in a run
        below = below[~copies]
    return sum(is_word(cell) and cell in below[:, j] for j, cell in enumerate(row))


def is_more_header(names: Iterable[str], row: Cells, below: Cells) -> str:
    """Whether a row under the names is unlike the data in several columns, and like it in none.

    The answer is "surely", "perhaps" or "".
    """
    numbers = sum(map(is_number, row))
    if 4 * numbers > np.count_nonzero(row) or recurring_words(row, below):
        return ""
    over_numerals = over_labels = telling = 0
    for name, cell, column in zip(names, row, below[-100:].T, strict=True):
        cells = [x for x in column if x and not x.startswith('{"')]
        if not (is_word(cell) and cells):
            continue
        if 2 * sum(bool(NUMERAL.match(x)) for x in cells) > len(cells):
            if NUMERAL.match(cell) and len(cell.split()) < 3:
                return ""
            over_numerals += 1
        else:
            over_labels += 2 * len(set(cells)) <= len(cells)
        longer = len(cell.split()) > 1 + max(len(x.split()) for x in cells)
        telling += longer or (len(name) > 2 and _letters(name) in _letters(cell))
    asks = any(map(QUESTION.search, filter(is_word, row)))
    if numbers:  # a question may be headed by a bare year
        return "surely" if over_numerals >= numbers and telling + asks > 1 else ""
    if over_numerals + over_labels < 2:
        return "surely" if asks and over_numerals else ""
    if over_numerals or asks or telling > 1:
        return "surely"
    return "perhaps" if over_labels == np.count_nonzero(row) else ""
