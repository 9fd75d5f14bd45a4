"""Ordered ratings: their counts as scores, and what to say when their order goes unused."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._maths.papers.common_icc import OneWayFit
from .._maths.summaries import Array, Measurements
from .._text.errors import listing
from .._text.notes import Note, caution, info
from . import scales
from .cells import is_number
from .layout import Study
from .missing import remedy

UNORDERED = info(
    "unordered",
    "The levels were read as unordered categories. If they have an order, set kind to 'ordinal'.",
)


def measure(counts: Array, scores: Array) -> tuple[Array, Array, Array]:
    """Each cluster's size, mean score and sum of squares, from counts (..., levels, clusters)."""
    sizes = counts.sum(-2)
    means = scores @ counts / sizes
    return sizes, means, (counts * (scores[:, None] - means[..., None, :]) ** 2).sum(-2)


def suspected(levels: Sequence[Any], kind: str | None, declared: bool) -> bool:
    """Whether levels may be ordered. A kind that was given settles it for bare numbers or codes."""
    if kind is None:
        return declared or scales.look_ordered(levels) or scales.hold_numbers(levels)
    return not all(is_number(str(x)) for x in levels) and scales.look_ordered(levels)


def in_order(levels: Sequence[Any]) -> bool:
    """Whether the levels run up or down the scale that their words suggest."""
    places = list(range(len(levels)))
    return scales.order(levels) in (places, places[::-1])


def about_columns(levels: Sequence[Any]) -> list[Note]:
    """Columns of counts are scored in the order in which they are named."""
    text = f"The levels were scored 1 to {len(levels)}, in the order given: {listing(levels, 12)}."
    order = scales.order(levels) if scales.look_ordered(levels) else None
    if order and not in_order(levels):
        better = listing([levels[i] for i in order], 12)
        return [caution("scores", f"{text} If their order is {better}, name them in that order.")]
    if strays := scales.strays(levels):
        return [caution("scores", f"{text} If {listing(strays)} is off the scale, leave it out.")]
    return [info("scores", text)]


def unheeded(names: Sequence[Any] | None, study: Study, scores: Array | None) -> Note:
    """The caution, with the ICC of the levels' ``scores`` if they are known."""
    where = "" if names is None else f" of {listing(names, 3)}"
    use = 'kind="ordinal" (--kind ordinal)'
    other = f"To use their order, give {use}, with the ratings as numbers or in a declared order."
    if scores is None and (strays := scales.strays(study.levels)):
        other += f" If {listing(strays)} means a missing value, {remedy(strays)}."
    if scores is not None:
        fit = OneWayFit([Measurements(*measure(x.counts, scores)) for x in study.summaries])
        if np.isfinite(estimate := fit.estimate[0]):
            other = f"With {use}, which uses their order, the ICC is {estimate:z.3f}."
    text = (
        f"The levels{where} ({listing(study.levels, 5)}) may be ordered, but were read as "
        'unordered categories (kind="categorical"), so a near miss counts as much as a wide one. '
        f"{other}"
    )
    return caution("ordered-ratings", text)
