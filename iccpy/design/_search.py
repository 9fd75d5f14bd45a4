"""The one search behind every "how many?" of planning."""

import math
from collections.abc import Callable

_GROWTH = 4  # the factor by which a number that is too few is raised


def fewest(
    is_enough: Callable[[int], bool], least: int, most: int, *, from_top: bool = False
) -> int | None:
    """A whole number from ``least`` to ``most`` that is enough, while one fewer is not.

    The search raises ``least`` until it is enough, and then bisects. With ``from_top`` it tries
    ``most`` first and bisects on the log scale, which is quicker where often no number is enough.
    The answer is then None. Where ``is_enough`` wavers, the two ways can end a little apart.
    """
    too_few, enough = least - 1, most if from_top else least
    while not is_enough(enough):
        if enough == most:
            return None
        too_few, enough = enough, min(_GROWTH * enough, most)
    while enough - too_few > 1:
        middle = math.isqrt(too_few * enough) if from_top else (too_few + enough) // 2
        middle = max(middle, too_few + 1)
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough
