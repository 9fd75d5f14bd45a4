"""Events that every design can meet. Each design gives them under the topic that it released."""

from typing import NamedTuple

from scipy import special

from .._maths.summaries import Array
from .._text.notes import Note, caution

DOMINANT = 0.5  # the share of a sum of squares above which one unit may get a caution
_RARELY = 0.0005  # the chance that normal data get that caution, for each sum of squares
# Two ICCs are read differently if they are this far apart; or, if they are small, if they differ
# by this share of the larger and visibly.
_GAP, _RELATIVE_GAP, VISIBLE_GAP = 0.04, 0.15, 0.01


def differ(first: float, second: float) -> bool:
    """Whether two ICCs would be read differently."""
    gap = abs(first - second)
    return bool(gap > _GAP or gap > max(VISIBLE_GAP, _RELATIVE_GAP * max(abs(first), abs(second))))


def constant_within(topic: str, where: str = "clusters") -> Note:
    return caution(
        topic,
        f"The outcome does not vary within {where}, so the ICC is 1. Make sure that it was "
        "recorded for each member, and not once for each cluster.",
    )


def not_converged(topic: str, remedy: str) -> Note:
    return caution(
        topic,
        "The search for the likelihood's maximum did not converge, so the estimate and its "
        f"interval may be wrong. {remedy}",
    )


class Dominant(NamedTuple):
    place: int
    share: float


def dominant_unit(squares: Array, df: Array, total_df: float) -> Dominant | None:
    """The cluster or subject that holds most of a sum of squares, as a typo or an outlier does.

    ``squares`` and ``df`` have an entry for each unit. With normal data one unit's share follows a
    beta distribution, and Bonferroni's bound allows for having chosen the largest.
    """
    place = int(squares.argmax())
    share = squares[place] / squares.sum()
    chance = len(squares) * special.betaincc(df[place] / 2, (total_df - df[place]) / 2, share)
    return Dominant(place, float(share)) if share > DOMINANT and chance < _RARELY else None
