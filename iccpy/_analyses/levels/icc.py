"""ICCs given covariates, at several nested levels, and on the latent scale."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._maths.mixed import nested_intervals
from ..._maths.mixed.nested import shares
from ..._tables.multilevel import Rows, prepare
from ..._text.errors import DataError, check_choice, check_probability
from ..._text.notes import Note, info
from .. import citations, safety_net
from ..answers import ConfidenceInterval, NullTest, check_hypothesis, one_or_two_sided
from ..guard import calculation
from ..result import Result
from .model import Model
from .notes import few_units
from .presentation import LevelsPresentation

INTERVALS = ("auto", "robust", "profile-t", "profile", "textbook")
_NO_VARIATION = "The outcome varies within the clusters of one outermost unit at most"


class ClusterICC:
    """One level of a :class:`MultilevelResult`.

    Attributes
    ----------
    name : str
        The level's column.
    estimate : float
        The correlation of two members of one unit who share no smaller unit: the share of the
        variance at this level and all those above it.
    variance, share : float
        This level's own variance, and that as a share of the total.
    n_clusters : int
    sizes : array
        The members of each unit.
    labels : Index
        The label of each unit, in the order of ``sizes``.
    """

    __module__ = "iccpy"

    def __init__(self, model: Model, level: int) -> None:
        self._model, self._level, variances = model, level, model.fit.variances
        self.name, self.sizes = model.rows.levels[level].name, model.rows.tree.members[level]
        self.n_clusters, self.variance = len(self.sizes), float(variances[level])
        self.share = float(variances[level] / variances.sum())
        self._certain = model.rigid and level == len(variances) - 2
        self.estimate = (
            1.0 if self._certain else float(variances[: level + 1].sum() / variances.sum())
        )
        self._intervals: dict[tuple[float, str], ConfidenceInterval] = {}

    @property
    def labels(self) -> pd.Index:
        level = self._model.rows.levels[self._level]
        return level.labels.take(level.codes)

    @property
    def _left_out(self) -> np.ndarray:
        return shares(self._model.without_each)[:, self._level]

    @property
    def standard_error(self) -> float:
        """That of the jackknife of the outermost units; NaN if there are only two of them."""
        return float(self._left_out.std() * np.sqrt(self._outer - 1)) if self._outer > 2 else np.nan

    @property
    def _outer(self) -> int:
        return len(self._model.rows.tree.members[0])

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """An interval for ``estimate``, within 0 and 1.

        Parameters
        ----------
        confidence_level : float
        method : {"auto", "textbook", "robust", "profile-t", "profile"}, optional
            ``"profile"``, or ``"textbook"``, is the profile-likelihood interval, which assumes the
            model. ``"profile-t"`` widens it by a t quantile, to allow for few outermost units.
            ``"robust"`` spans both that and a jackknife of those units, which needs no
            distribution. The default, ``"auto"``, is ``"robust"`` given eight of them or more, and
            otherwise ``"profile-t"``.
        """
        check_probability("confidence_level", confidence_level)
        key = float(confidence_level), self._method(method)
        if key not in self._intervals:
            self._intervals[key] = self._interval(*key)
        return self._intervals[key]

    def _method(self, asked: str | None) -> str:
        check_choice("method", asked or "auto", INTERVALS, " for a multilevel ICC")
        enough = self._outer >= nested_intervals.ENOUGH
        if asked in (None, "auto"):
            return "robust" if enough else "profile-t"
        if asked == "robust" and not enough:
            raise DataError(
                f"The robust interval needs {nested_intervals.ENOUGH} outermost units, and there "
                f"are {self._outer}. Use the default one."
            )
        return "profile" if asked == "textbook" else str(asked)

    def _is_undefined(self, method: str) -> bool:
        return bool(self._certain or (method == "robust" and np.isnan(self._left_out).any()))

    def _df(self, method: str) -> float | None:
        """The degrees of freedom of the profile's t quantile; None for a normal one."""
        return None if method == "profile" else self._model.df[0]

    @property
    def _spreads_left_out(self) -> np.ndarray | None:
        """The variance within clusters without each unit, which only the innermost level needs."""
        innermost = self._level == len(self._model.rows.levels) - 1
        return self._model.spreads_without_each if innermost else None

    @calculation
    def _interval(self, level: float, method: str) -> ConfidenceInterval:
        model, alpha, source, notes = self._model, 1 - level, citations.LEVELS[method], []
        if self._is_undefined(method):
            text = f"{_NO_VARIATION}, which cannot give an interval. The limits are 0 and 1."
            return ConfidenceInterval._of((0, 1), method, level, [info("interval", text)], source)
        low, high = nested_intervals.profile(model.fit, self._level, alpha, self._df(method))
        if method != "profile" and model.fit.n_cluster_covariates:
            source = source.changed("applies Cox and Reid's adjustment for covariates", "levels")
        if method == "robust":
            jackknife = nested_intervals.jackknife(
                self.estimate, self._left_out, self.sizes.mean(), alpha, self._spreads_left_out
            )
            low, high = np.fmin(low, jackknife[0]), np.fmax(high, jackknife[1])
        elif self._outer < nested_intervals.ENOUGH:
            notes.append(few_units(model.rows))
        else:
            text = "A profile interval assumes normal effects, and on real data is often too short."
            notes.append(info("interval-caveat", text))
        return ConfidenceInterval._of((low, high), method, level, notes, source)

    @calculation
    def test(
        self, null: float = 0.0, alternative: str = "greater", *, method: str | None = None
    ) -> NullTest:
        """Test that ``estimate``'s true value equals ``null``.

        Parameters
        ----------
        null : float
            The ICC under the null hypothesis, at least 0 and below 1.
        alternative : {"greater", "less", "two-sided"}
        method : {"auto", "textbook", "robust", "profile-t", "profile"}, optional
            The test rejects what the interval of that name leaves out. For a null of 0 the default
            is ``"profile"``, the likelihood-ratio test; for any other it is as for the interval.

        Notes
        -----
        The statistic is the normal deviate of the one-sided p-value. For ``"profile"`` it is the
        signed square root of the likelihood-ratio statistic, with one exception. An ICC of 0 at
        the q-th level from the outside puts q variances on their boundary, and for q > 1 the
        likelihood ratio is referred to a mixture of chi-squared distributions (Self and Liang,
        1987). That test is conservative.
        """
        check_hypothesis(null, alternative)
        method = "profile" if method in (None, "auto") and null == 0 else self._method(method)
        if self._is_undefined(method):
            raise DataError(f"{_NO_VARIATION}, which cannot give a test.")
        z = nested_intervals.profile_deviate(self._model.fit, self._level, null, self._df(method))
        if method == "robust":
            by_jackknife = nested_intervals.jackknife_deviate(
                self.estimate, self._left_out, self.sizes.mean(), null, self._spreads_left_out
            )
            z = nested_intervals.weaker(z, by_jackknife)
        pvalue = one_or_two_sided(special.ndtr(z), special.ndtr(-z), alternative)
        return NullTest(float(z), pvalue, method, null, alternative, (), ())

    def __repr__(self) -> str:
        return f"ICC of '{self.name}': {self.estimate:.4f}, {self.confidence_interval()!r}"


class MultilevelResult(Result):
    """What :func:`multilevel_icc` returns.

    Attributes
    ----------
    estimate : float
        The ICC of the innermost clusters, given the covariates.
    by_cluster : dict of ClusterICC
        Each level's ICC by the name of its column, outermost first.
    kind, scale, method : str
        The latent scale's method is always ``"ml"``.
    outcome : str
    covariates : tuple
        The names of those that vary.
    n_clusters, n_observations, n_dropped : int
        The innermost clusters, the members, and the rows dropped for a missing value.
    levels : tuple
        A binary outcome's values, of which the last is the event.
    converged : bool
    """

    __module__ = "iccpy"
    _presentation = LevelsPresentation
    interval_methods = INTERVALS

    @calculation
    def __init__(self, rows: Rows, scale: str, method: str) -> None:
        self._rows, self._asked = rows, method
        self._model = model = Model(rows, scale, method == "reml")
        self.by_cluster = {x.name: ClusterICC(model, j) for j, x in enumerate(rows.levels)}
        self._inner = self.by_cluster[rows.levels[-1].name]
        self.estimate, self.n_clusters = self._inner.estimate, self._inner.n_clusters
        self.kind, self.scale, self.method = rows.kind, scale, "ml" if scale == "latent" else method
        self.outcome, self.covariates = rows.outcome, tuple(x.name for x in rows.covariates)
        self.n_observations, self.n_dropped = int(self._inner.sizes.sum()), rows.n_dropped
        self.levels, self.converged = tuple(rows.answers), bool(model.fit.converged)
        self.n_summary_rows = rows.source.n_summary_rows

    @cached_property
    def unadjusted(self) -> "MultilevelResult | None":
        """The fit of the same rows without the covariates; None if there are none."""
        if not self.covariates:
            return None
        return MultilevelResult(replace(self._rows, covariates=[]), self.scale, self._asked)

    @cached_property
    def observed(self) -> "MultilevelResult | None":
        """Beside a latent-scale fit, that on the proportion scale, which a sample size needs."""
        return (
            MultilevelResult(self._rows, "observed", self._asked)
            if self.scale == "latent"
            else None
        )

    @cached_property
    @calculation
    def notes(self) -> tuple[Note, ...]:
        """What was read or left out, and what to be careful of, in sentences."""
        rows, used = self._rows, None
        notes = list(dict.fromkeys([*rows.notes, *self._model.notes]))
        positions = np.arange(len(rows.source.table))[rows.kept]
        if rows.tree.weights is not None:  # each row of counts has an entry for 0 and one for 1
            counts = np.zeros((2, len(rows.source.table)))
            counts[rows.values.astype(int), positions] = rows.tree.weights
            positions = rows.source.positions
            used = safety_net.Values(counts[:, positions], positions, positions, counted=True)
        elif rows.kind == "continuous":
            used = safety_net.Values(rows.values, rows.tree.codes, positions)
        return tuple(safety_net.review(self, notes, rows.source, used))

    @property
    def variance_components(self) -> pd.Series:
        """The variance of each level, and last the ``residual`` variance between members."""
        return pd.Series(self._model.fit.variances, [*self.by_cluster, "residual"], name="variance")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each slope, and each factor's levels against its first, with the model's standard error.

        On the latent scale they are log odds ratios, between members of one cluster.
        """
        return self._model.coefficients

    @property
    def standard_error(self) -> float:
        """That of ``estimate``, by the jackknife of the outermost units."""
        return self._inner.standard_error

    @property
    def design_effect(self) -> float:
        """How much the clustering at all levels inflates the variance of the overall mean.

        It is always from the observed scale.
        """
        levels = (self.observed or self).by_cluster.values()
        return float(1 + sum(x.share * (x.sizes @ x.sizes / x.sizes.sum() - 1) for x in levels))

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        """An interval for ``estimate``: see :meth:`ClusterICC.confidence_interval`."""
        return self._inner.confidence_interval(confidence_level, method)

    def test(
        self, null: float = 0.0, alternative: str = "greater", *, method: str | None = None
    ) -> NullTest:
        """Test that the innermost ICC equals ``null``: see :meth:`ClusterICC.test`."""
        return self._inner.test(null, alternative, method=method)

    @property
    def mean(self) -> float:
        """The mean of the outcome; for a binary one, the share of members with the event."""
        return float(np.average(self._rows.values, weights=self._rows.tree.weights))

    @property
    def residuals(self) -> np.ndarray | None:
        """For a continuous outcome, each value less what the covariates predict; otherwise None."""
        return self._model.residuals.copy() if self.kind == "continuous" else None

    def leave_one_out(self) -> np.ndarray:
        """``estimate`` without each outermost unit in turn, in the order of their first rows.

        The covariates' slopes are held still. On the latent scale, and for the less influential
        units of a large study, each value is one step of Newton's method.
        """
        return self._inner._left_out

    def to_frame(self, confidence_level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """A row for each level: its ICC and interval, and its own variance and share.

        The ``unadjusted`` ICC, and that on the ``proportion_scale``, follow where there are any.
        """
        levels = self.by_cluster.values()
        records = [
            (x.estimate, *x.confidence_interval(confidence_level, method), x.variance, x.share)
            for x in levels
        ]
        index = pd.Index(list(self.by_cluster), tupleize_cols=False)
        table = pd.DataFrame(records, index, ["estimate", "low", "high", "variance", "share"])
        table["n_clusters"] = [x.n_clusters for x in levels]
        for name, other in [("unadjusted", self.unadjusted), ("proportion_scale", self.observed)]:
            if other is not None:
                table[name] = [x.estimate for x in other.by_cluster.values()]
        return table


@safety_net.repeatable
@calculation
def multilevel_icc(
    data: Any,
    outcome: Any,
    cluster: Any,
    *,
    covariates: Any = (),
    size: Any = None,
    scale: str = "observed",
    method: str = "reml",
) -> MultilevelResult:
    """Estimate ICCs given covariates, at nested levels, or on the latent scale of a binary outcome.

    The model has a normal random intercept for each level. An ICC is a share of the variance that
    the covariates leave, and is never negative. Rows with a missing value are dropped and counted.

    Parameters
    ----------
    data : DataFrame
        A row for each member or, with ``size``, for each count of members.
    outcome : str
        The column of continuous or binary outcomes; with ``size``, of numbers of events.
    cluster : str or list of str
        The column of cluster labels, or one for each level, outermost first. Labels are read within
        the level above, so class 1 of one school is not class 1 of another. With ``size``, None
        as the innermost level makes each row a cluster.
    covariates : list of str
        A numeric column is a slope. A text, bool or categorical one is a factor.
    size : str, optional
        The column of the members that each row counts.
    scale : {"observed", "latent"}
        A binary outcome's observed scale is that of proportions, which a sample size needs. Its
        latent scale is that of a logistic model, fitted by adaptive quadrature at every level.
    method : {"reml", "ml"}
        The latent scale always uses maximum likelihood.

    Returns
    -------
    MultilevelResult

    Raises
    ------
    DataError
        If a level's variance cannot be estimated, or the data are not what the arguments say.

    Examples
    --------
    In the solar protection trial the latent ICC is well above that of the proportions.

    >>> import iccpy
    >>> classes = iccpy.load_dataset("solar_protection")
    >>> fit = iccpy.multilevel_icc(
    ...     classes, "affected", None, size="size", covariates=["arm"], scale="latent"
    ... )
    >>> round(fit.estimate, 3), round(fit.observed.estimate, 3)
    (0.401, 0.306)
    """
    check_choice("scale", scale, ("observed", "latent"))
    check_choice("method", method, ("reml", "ml"), " for a multilevel ICC")
    rows = prepare(data, outcome, cluster, covariates, size)
    if scale == "latent" and rows.kind != "binary":
        raise DataError(
            f"The latent scale is for a binary outcome, and '{rows.outcome}' has more than two "
            "values. If it counts events, name the size column; otherwise leave scale out."
        )
    return MultilevelResult(rows, scale, method)
