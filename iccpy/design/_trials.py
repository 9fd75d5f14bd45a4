"""The power of a two-arm trial that randomises whole clusters, and the clusters that it needs."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._analyses.levels.icc import MultilevelResult
from .._analyses.oneway.icc import ICCResult
from .._text.display import as_text
from .._text.errors import check_choice
from .._text.notes import Note, as_notes
from ._arguments import MOST_CLUSTERS, as_sizes, check_icc, check_number, check_whole

_FEW_CLUSTERS = 5
_FEW_EVENTS = 5  # in an arm, over the design effect


@dataclass(frozen=True, repr=False, eq=False)
class Trial:
    """A two-arm cluster trial, and its power.

    Attributes
    ----------
    icc : float
        The ICC that was assumed, before any adjustment.
    clusters_per_arm : int
    members_per_arm : float
        At the mean of the cluster sizes.
    power, alpha : float
    alternative : str
    design_effect : float
        The variance of the difference, over that in an unadjusted trial that randomises as many
        members one by one.
    at_limits : tuple of Trial
        If the ICC came with an interval, the answers at its lower and upper limits.
    notes : tuple of Note
    """

    __module__ = "iccpy.design"
    icc: float
    clusters_per_arm: int
    members_per_arm: float
    power: float
    alpha: float
    alternative: str
    design_effect: float
    at_limits: tuple["Trial", ...] = ()
    notes: tuple[Note, ...] = ()

    def _line(self) -> str:
        return (
            f"ICC {self.icc:.4f}: {self.clusters_per_arm:,} clusters an arm "
            f"({self.members_per_arm:,.0f} members), power {self.power:.3f}, "
            f"design effect {self.design_effect:.2f}"
        )

    def __repr__(self) -> str:
        lines = [f"A two-arm cluster trial ({self.alternative}, alpha = {self.alpha:g})"]
        lines.append(f"  {self._line()}")
        if self.at_limits:
            lines += [
                "At the limits of the ICC's interval",
                *(f"  {x._line()}" for x in self.at_limits),
            ]
        return as_text("\n".join(lines), None, self.notes)


@dataclass(frozen=True)
class _Setting:
    """What a trial's power depends on, apart from the ICC and the number of clusters.

    ``between`` and ``within`` multiply the two parts of the variance of a cluster's mean.
    """

    effect: float
    size: float
    weighted_size: float
    between: float
    within: float
    adjusted: bool
    alpha: float
    alternative: str

    def design_effect(self, icc: float) -> float:
        return self.between * icc * self.weighted_size + self.within * (1 - icc)

    def power(self, icc: float, k: int) -> float:
        df = 2 * k - 2 - self.adjusted
        imbalance = 1 + 1 / (df - 1) if self.adjusted else 1  # of the covariate, by chance
        shift = self.effect / np.sqrt(2 * self.design_effect(icc) * imbalance / (k * self.size))
        sides = 2 if self.alternative == "two-sided" else 1
        critical = stats.t.isf(self.alpha / sides, df)
        if sides == 2:
            return float(stats.ncf.sf(critical**2, 1, df, min(shift, 1e3) ** 2))
        return float(stats.nct.sf(critical, df, min(shift, 1e3)))

    def needed(self, icc: float, power: float) -> int:
        choices = range(2 + self.adjusted, MOST_CLUSTERS + 1)
        place = bisect_left(choices, power, key=lambda k: self.power(icc, k))
        if place == len(choices):
            raise ValueError(
                f"That power needs more than {MOST_CLUSTERS:,} clusters an arm. Is the difference "
                "in the same units as sd?"
            )
        return choices[place]

    def trial(self, icc: float, k: int) -> Trial:
        figures = icc, k, k * self.size, self.power(icc, k), self.alpha, self.alternative
        return Trial(*figures, self.design_effect(icc))


def _effect(difference: Any, sd: Any, proportions: Any) -> float:
    """The difference between the arms, in standard deviations of one member's outcome."""
    if (difference is None) == (proportions is None):
        raise ValueError(
            "Give either difference (with sd) for a mean, or proportions=(control, treated)."
        )
    if proportions is None:
        check_number("difference", difference, "be a number other than 0", lambda x: x != 0)
        check_number("sd", 1 if sd is None else sd, "be above 0", lambda x: x > 0)
        return abs(difference) / (sd or 1)
    if sd is not None:
        raise ValueError("sd is for a difference of means; proportions fix their own.")
    first, second = _pair("proportions", proportions, "be above 0 and below 1", lambda x: 0 < x < 1)
    if first == second:
        raise ValueError(f"The two proportions must differ; both are {first:g}.")
    return abs(first - second) / np.sqrt((first * (1 - first) + second * (1 - second)) / 2)


def _pair(name: str, values: Any, rule: str, holds: Any) -> tuple[float, float]:
    if not isinstance(values, tuple | list | np.ndarray) or len(values) != 2:
        raise ValueError(f"{name} must be two numbers; got {values!r}.")
    for value in values:
        check_number(name, value, rule, holds)
    return float(values[0]), float(values[1])


def _sizes(sizes: Any, cv: Any) -> tuple[float, float]:
    """The mean size of a cluster, and the mean size of a member's cluster."""
    check_number("cv", cv, "be at least 0", lambda x: x >= 0)
    if np.isscalar(sizes):
        check_number("sizes", sizes, "be at least 1", lambda x: x >= 1)
        return float(sizes), float(sizes) * (1 + cv**2)  # type: ignore[arg-type]
    if cv:
        raise ValueError("cv goes with one mean size; a list of sizes has its own.")
    n = as_sizes(sizes)
    return float(n.mean()), float((n * n).sum() / n.sum())


def _from_fit(fit: ICCResult | MultilevelResult) -> tuple[list[float], list[str]]:
    """The ICC of the units that would be randomised, and its limits."""
    if fit.kind == "categorical":
        raise ValueError("Plan for one level of a categorical outcome: pass fit.by_level[level].")
    level = fit if isinstance(fit, ICCResult) else next(iter(fit.by_cluster.values()))
    iccs = [level.estimate, *level.confidence_interval(method="auto")]
    notes = ["A negative estimate was taken as 0: plan from the upper limit."] * (iccs[0] < 0)
    return [min(max(x, 0.0), 1.0) for x in iccs], notes


def _plan(
    icc: Any,
    sizes: Any,
    cv: Any,
    effect: float,
    explained: Any,
    alpha: Any,
    alternative: str,
) -> tuple[_Setting, list[float], list[str]]:
    check_number("alpha", alpha, "be above 0 and below 0.5", lambda x: 0 < x < 0.5)
    check_choice("alternative", alternative, ("two-sided", "one-sided"))
    size, weighted = _sizes(sizes, cv)
    shares = (explained, explained) if np.isscalar(explained) else explained
    between, within = (1 - x for x in _pair("explained", shares, "be below 1", lambda x: x < 1))
    adjusted, notes = (between, within) != (1, 1), []
    if isinstance(icc, MultilevelResult):
        if icc.observed is not None:
            icc = icc.observed
            notes.append("A sample size needs the ICC on the proportion scale, so that was used.")
        if icc.unadjusted is not None:
            if adjusted:
                raise ValueError(
                    "This fit is adjusted already. Leave explained out, or pass fit.unadjusted."
                )
            left = icc.variance_components.sum() / icc.unadjusted.variance_components.sum()
            between, within, adjusted = left, left, True
            notes.append(
                f"The trial is taken to adjust for the same covariates, which leave {left:.0%} of "
                "the variance, and the ICC shown is the adjusted one. Give the difference against "
                "the unadjusted sd. If one covariate is a trial's arm, pass the ICC as numbers."
            )
        if len(icc.by_cluster) > 1:
            outer, *inner = icc.by_cluster.values()
            parts = icc.variance_components.to_numpy()[1:]
            together = [min(x.sizes @ x.sizes / x.sizes.sum(), weighted) for x in inner]
            within *= parts @ [*together, 1] / parts.sum()
            notes.append(
                f"The units of '{outer.name}' are taken to be randomised, and sizes to count their "
                "members, in inner clusters as large as those of the fit."
            )
    if isinstance(icc, ICCResult | MultilevelResult):
        iccs, more = _from_fit(icc)
        notes += more
    else:
        iccs = list(icc) if isinstance(icc, tuple | list | np.ndarray) else [icc]
        for value in iccs:
            check_icc(value)
        if len(iccs) != 1 and not (len(iccs) == 3 and iccs[1] <= iccs[0] <= iccs[2]):
            raise ValueError(f"icc must be a number, a fit, or (estimate, low, high); got {icc!r}.")
    setting = _Setting(effect, size, weighted, between, within, adjusted, alpha, alternative)
    return setting, [float(x) for x in iccs], notes


def _answer(trials: list[Trial], notes: list[str], proportions: Any) -> Trial:
    if trials[0].clusters_per_arm < _FEW_CLUSTERS:
        notes.append(
            f"With fewer than {_FEW_CLUSTERS} clusters an arm the t test leans on normal cluster "
            "means, and the loss of one cluster is grave. Take more if you can."
        )
    if proportions is not None:
        rarest = min(*proportions, *(1 - p for p in proportions))
        if rarest * trials[0].members_per_arm / trials[0].design_effect < _FEW_EVENTS:
            notes.append(
                "One arm can expect few events, or few members without one, so this power is "
                "only a rough guide."
            )
    return replace(trials[0], at_limits=tuple(trials[1:]), notes=tuple(as_notes(notes, "trial")))


def trial_power(
    icc: Any,
    sizes: ArrayLike,
    clusters_per_arm: int,
    *,
    difference: float | None = None,
    sd: float | None = None,
    proportions: tuple[float, float] | None = None,
    cv: float = 0.0,
    explained: float | tuple[float, float] = 0.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> Trial:
    """The power of a trial that randomises equal numbers of whole clusters to two arms.

    It is that of a t test on the clusters' degrees of freedom, from the noncentral t distribution.
    Members count equally, as in :func:`design_effect`; with unequal sizes a mixed model does
    somewhat better.

    Parameters
    ----------
    icc : float, (estimate, low, high), or a fit
        For a binary outcome it must be on the proportion scale. A result of :func:`iccpy.icc` or
        :func:`iccpy.multilevel_icc` brings its 95% interval, and any covariates and inner levels.
    sizes : float or list of int
        The mean number of members in a cluster, or a list of typical sizes.
    clusters_per_arm : int
    difference, sd : float
        For a mean: the difference to detect, and the standard deviation of one member's outcome,
        which is 1 by default.
    proportions : (float, float)
        For a binary outcome: the proportion in each arm.
    cv : float
        With a mean size, the sizes' standard deviation over that mean.
    explained : float or (float, float)
        The share of the variance that a baseline covariate explains, or the shares between and
        within clusters. It costs one degree of freedom, and its chance imbalance is allowed for.
    alpha : float
    alternative : {"two-sided", "one-sided"}

    Returns
    -------
    Trial

    Examples
    --------
    >>> from iccpy import design
    >>> design.trial_power(0.1, 20, 5, difference=0.6)
    A two-arm cluster trial (two-sided, alpha = 0.05)
      ICC 0.1000: 5 clusters an arm (100 members), power 0.590, design effect 2.90
    """
    effect = _effect(difference, sd, proportions)
    setting, iccs, notes = _plan(icc, sizes, cv, effect, explained, alpha, alternative)
    check_whole("clusters_per_arm", clusters_per_arm, 2 + setting.adjusted, MOST_CLUSTERS)
    return _answer([setting.trial(x, int(clusters_per_arm)) for x in iccs], notes, proportions)


def clusters_per_arm(
    icc: Any,
    sizes: ArrayLike,
    power: float = 0.8,
    *,
    difference: float | None = None,
    sd: float | None = None,
    proportions: tuple[float, float] | None = None,
    cv: float = 0.0,
    explained: float | tuple[float, float] = 0.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> Trial:
    """The fewest clusters in each arm that give a trial this power.

    The other arguments are those of :func:`trial_power`.

    Returns
    -------
    Trial

    Examples
    --------
    A pilot's ICC of 0.05 had limits of 0.01 and 0.15. The plan hangs on which is true.

    >>> from iccpy import design
    >>> design.clusters_per_arm((0.05, 0.01, 0.15), 30, proportions=(0.5, 0.65))
    A two-arm cluster trial (two-sided, alpha = 0.05)
      ICC 0.0500: 15 clusters an arm (450 members), power 0.810, design effect 2.45
    At the limits of the ICC's interval
      ICC 0.0100: 9 clusters an arm (270 members), power 0.838, design effect 1.29
      ICC 0.1500: 31 clusters an arm (930 members), power 0.804, design effect 5.35
    """
    effect = _effect(difference, sd, proportions)
    setting, iccs, notes = _plan(icc, sizes, cv, effect, explained, alpha, alternative)
    check_number("power", power, "be above alpha and below 1", lambda x: alpha < x < 1)
    return _answer([setting.trial(x, setting.needed(x, power)) for x in iccs], notes, proportions)
