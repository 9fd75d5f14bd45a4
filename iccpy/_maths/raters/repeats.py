"""Evidence that a rater's repeats of a subject are not plain repeats.

The two-way model takes the ratings in one cell to differ by independent errors alone. If they were
made on different occasions, or in different ways, they differ systematically instead.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..summaries import Array
from .likelihood import Cells

# Of two factors' means in turn. One is exact in a balanced design, and too few could only make a
# factor seem to explain less than it does.
_SWEEPS = 12


class Remainder(NamedTuple):
    """The sum of squares that a model leaves, and its degrees of freedom."""

    squares: float
    df: int

    @property
    def mean_square(self) -> float:
        return self.squares / self.df if self.df > 0 else np.nan


def remainder(values: Array, first: Array, second: Array) -> Remainder:
    """What two additive factors leave of the ``values``, by least squares.

    With a and b levels, whose combinations fall into c connected parts, the factors use up
    a + b − c degrees of freedom.
    """
    first, second = (np.unique(codes, return_inverse=True)[1] for codes in (first, second))
    pairs = Cells.of(values, first, second)
    rest = pairs.values
    for codes in (first, second) * _SWEEPS:
        rest = rest - (np.bincount(codes, rest) / np.bincount(codes))[codes]
    return Remainder(float(rest @ rest), values.size - sum(pairs.shape) + pairs.n_blocks())


@np.errstate(all="ignore")
def f_test(smaller: Remainder, larger: Remainder) -> float:
    """The p-value of the F test of what a larger model adds to a smaller; NaN if a df is 0."""
    added = Remainder(max(smaller.squares - larger.squares, 0), smaller.df - larger.df)
    return special.fdtrc(added.df, larger.df, np.divide(added.mean_square, larger.mean_square))
