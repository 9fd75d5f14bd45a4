"""From a table's rows to a fitted multilevel model, on either scale."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._maths.mixed import latent, nested
from ..._maths.summaries import Array
from ..._tables.multilevel import MOST_CELLS, Rows
from ..._text.errors import DataError, listing
from ..._text.notes import Note
from . import notes as say

_INFINITE = 30  # a standard error, in logits for each standard deviation of a column


class Model:
    """The columns that can be fitted, and the fit.

    Attributes
    ----------
    terms : list of str
        A name for each coefficient but the intercept.
    df : array
        The degrees of freedom of each level, and last of the members.
    rigid : bool
        Whether nothing varies within the innermost clusters.
    """

    fit: Any

    def __init__(self, rows: Rows, scale: str, reml: bool) -> None:
        say.check_levels(rows)
        self.rows, self._reml, self._latent = rows, reml, scale == "latent"
        factors = [x.values for x in rows.covariates if x.levels is not None]
        slopes = [x.values for x in rows.covariates if x.levels is None]
        self._centred = rows.values - rows.values.mean()
        design = nested.Nested.of(rows.tree, [*slopes, self._centred], factors)
        terms = [
            (i, code, f"{x.name}: {x.levels[code]}" if x.levels else str(x.name))
            for i, x in sorted(enumerate(rows.covariates), key=lambda x: x[1].levels is None)
            for code in (range(1, len(x.levels)) if x.levels else [0])
        ]
        kept = design.independent()[1:]
        self._redundant = [x[2] for x, keep in zip(terms, kept, strict=True) if not keep]
        self._columns = [x[:2] for x, keep in zip(terms, kept, strict=True) if keep]
        self.terms = [x[2] for x, keep in zip(terms, kept, strict=True) if keep]
        if self._redundant:
            design = design.select(np.flatnonzero([True, *kept, True]))
        self.df = design.degrees_of_freedom()
        say.check_covariates(rows, design, np.array([i for i, _ in self._columns], int), self.df)
        self.rigid = design.unexplained()[1] < say.RIGID
        self.fit = self._logistic() if self._latent else nested.NestedFit(design, reml)

    def _matrix(self, places: Any) -> Array:
        """The intercept and the covariates, in some rows."""
        x = np.ones((len(self.rows.values[places]), 1 + len(self._columns)))
        for j, (i, code) in enumerate(self._columns, 1):
            values = self.rows.covariates[i].values[places]
            x[:, j] = values == code if code else values
        return x

    def _logistic(self) -> latent.LatentFit:
        rows, tree = self.rows, self.rows.tree
        if self.rigid:
            raise say.refuse(
                rows,
                f"Within each '{rows.levels[-1].name}' the outcome is the same for all, or is "
                "fixed by the covariates, so the latent variance is infinite (separation). Make "
                "sure that it was recorded for each member, or use the observed scale.",
            )
        # Members of one cluster with the same covariates are one binomial count.
        cells = tree.codes
        for covariate in rows.covariates:
            codes, distinct = pd.factorize(covariate.values)
            cells = pd.factorize(cells * len(distinct) + codes)[0]
        places = np.empty(cells.max() + 1, np.intp)
        places[cells] = np.arange(len(cells))
        if len(places) * len(self.terms) > MOST_CELLS:
            raise DataError(
                f"The covariates make {len(self.terms):,} columns, too many for the latent scale "
                f"in {len(places):,} rows. Merge the rarer levels of the factors."
            )
        counter = nested.Tree(cells, (), tree.weights)
        events, trials = counter.total(rows.values), counter.members[0]
        merged = nested.Tree(tree.codes[places], tree.starts, trials)
        try:
            return latent.LatentFit(merged, self._matrix(places), events, trials)
        except latent.Separated:
            raise say.refuse(
                rows,
                f"The covariates ({listing(x.name for x in rows.covariates)}) predict every "
                "member's outcome (complete separation), so there is no latent ICC. Leave out the "
                "one that is made from the outcome.",
            ) from None
        except latent.TooLarge as error:
            raise DataError(
                f"One '{rows.levels[0].name}' has {error.args[0]:,} different rows; at this depth "
                f"the latent scale takes {error.args[1]:,}. Round the numeric covariates, or give "
                "that level as a covariate."
            ) from None

    @cached_property
    def residuals(self) -> Array:
        """The outcome less what the covariates predict, on the observed scale."""
        predicted = np.zeros_like(self._centred)
        for i, covariate in enumerate(self.rows.covariates):
            effects = np.zeros(len(covariate.levels or "x"))
            for (owner, code), value in zip(self._columns, self.fit.coefficients[1:], strict=True):
                effects[code if owner == i else 0] += value * (owner == i)
            predicted += (
                effects.take(covariate.values) if covariate.levels else effects * covariate.values
            )
        if self._latent:
            slope = self.rows.values.var() / np.sqrt(1 + self.fit.ratios.sum())
            return self._centred - slope * np.clip(predicted - predicted.mean(), -2, 2)
        return self._centred - predicted - self.fit.coefficients[0]

    @cached_property
    def without_each(self) -> Array:
        """The variance ratios with each outermost unit left out in turn."""
        if self._latent:
            return np.asarray(self.fit.without_each())
        return nested.without_each(self.rows.tree, self.residuals, self._reml, self.fit.ratios)

    @cached_property
    @np.errstate(all="ignore")
    def spreads_without_each(self) -> Array | None:
        """The log of the variance within clusters, likewise; None on the latent scale."""
        if self._latent:
            return None
        tree = self.rows.tree
        squares, df = (
            tree.within(self.residuals),
            tree.outermost(tree.members[-1] - 1, len(tree.starts)),
        )
        return np.log((squares.sum() - squares) / (df.sum() - df))

    @property
    def coefficients(self) -> pd.DataFrame:
        units = [self.rows.covariates[i].sd for i, _ in self._columns]
        columns = {"estimate": self.fit.coefficients, "standard_error": self.fit.standard_errors}
        return pd.DataFrame({name: x[1:] / units for name, x in columns.items()}, self.terms)

    @cached_property
    def notes(self) -> list[Note]:
        rows, notes = self.rows, [say.collinear(self._redundant)] if self._redundant else []
        notes += say.about_fit(rows, self.fit, self.rigid)
        if rows.kind == "binary":
            notes += say.about_events(rows)
        elif not self.rigid:
            notes += say.about_influence(rows, self.residuals, self.fit.ratios, self.df)
        if self._latent:
            lost = ~(self.fit.standard_errors[1:] < _INFINITE)
            names = [
                rows.covariates[i].name for (i, _), x in zip(self._columns, lost, strict=True) if x
            ]
            notes += say.about_latent(rows, self.fit, list(dict.fromkeys(names)))
        if len(rows.levels) > 1:
            notes += say.about_labels(rows, self.residuals)
        return notes
