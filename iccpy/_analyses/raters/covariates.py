"""The covariates of a rater study, as the columns of its fixed effects."""

import numpy as np

from ..._maths.mixed.nested import Nested, Tree
from ..._maths.summaries import Array
from ..._tables.multilevel import MOST_CELLS
from ..._tables.ratings import Ratings
from ..._text.errors import DataError, listing
from ..levels import notes as level_notes


class FixedEffects:
    """A column for each slope, and for each level of a factor but its first.

    Attributes
    ----------
    columns : array, shape (terms, ratings)
        They are centred, and leave out any that the earlier ones determine.
    terms : list of str
        Their names.
    scales : array
        What each column was divided by.
    notes : list of Note
    """

    def __init__(self, ratings: Ratings) -> None:
        values, subject, rater = ratings.rows
        self._names = listing(covariate.name for covariate in ratings.covariates)
        width = sum(len(each.levels) if each.levels else 1 for each in ratings.covariates)
        if width * values.size > MOST_CELLS:
            raise DataError(
                f"The covariates make about {width:,} columns, too many for {values.size:,} "
                "ratings. Merge the rarer levels of the factors."
            )
        columns, terms, scales = [], [], []
        for covariate in ratings.covariates:
            for code, level in list(enumerate(covariate.levels or [None] * 2))[1:]:
                column = covariate.values == code if covariate.levels else covariate.values
                columns.append(column - column.mean())
                terms.append(f"{covariate.name}: {level}" if covariate.levels else covariate.name)
                scales.append(covariate.sd)
        centred = values - values.mean()
        kept = Nested.of(Tree(subject), [*columns, centred]).independent()[1:]
        self.columns, self.scales = np.array(columns)[kept], np.array(scales)[kept]
        self.terms = [str(term) for term, keep in zip(terms, kept, strict=True) if keep]
        redundant = [str(term) for term, keep in zip(terms, kept, strict=True) if not keep]
        self.notes = [level_notes.collinear(redundant)] if redundant else []
        self._check(centred, subject, "subjects")
        if len(ratings.raters) > 1:
            self._check(centred, rater, "raters")

    def _check(self, centred: Array, codes: Array, whom: str) -> None:
        """The covariates must leave some differences between these subjects or raters."""
        design = Nested.of(Tree(codes), [*self.columns, centred])
        if design.unexplained()[0] < level_notes.RIGID:
            raise DataError(
                f"The covariates ({self._names}) determine the ratings exactly, and leave no "
                "variance. Leave out the one that is made from the ratings."
            )
        if design.degrees_of_freedom()[0] < 1:
            raise self.used_up(f"between the {whom}")

    def used_up(self, where: str) -> DataError:
        return DataError(
            f"Adjusting for {self._names} uses up every difference {where}, so their variance "
            "cannot be estimated. Use fewer covariates. To leave out the raters' shifts, set form "
            "to 'consistency' instead."
        )
