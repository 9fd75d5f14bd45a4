"""Plan a two-arm trial that randomises whole clusters.

Four things hang together: the power, the number of clusters, their size, and the difference between
the arms. Each function here is given three of them, and finds the fourth.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from .._text.display import as_text
from .._text.errors import check_choice
from .._text.notes import Note, as_notes
from ._arguments import MOST_CLUSTERS, MOST_MEMBERS, check_number, check_whole
from ._search import fewest
from ._trial_setting import Setting, read_arguments, with_effect

_FEW_CLUSTERS = 5  # in an arm; with fewer, the data cannot show whether the t test is sound
_FEW_EVENTS = 5  # in an arm, over the design effect: the usual rule for a normal approximation
_LARGEST_EFFECT = 1e6  # in standard deviations: the top of the search for a difference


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
    members_per_cluster : float
        The mean cluster size. At a limit of the ICC where no size is enough it is infinite, and
        ``power`` is the most that can be had.
    difference : float
        The treated arm's mean or proportion, less the control arm's.
    proportions : (float, float) or None
        For a binary outcome, those of the control and the treated arm. At a limit of the ICC where
        no proportion can be detected, the second is NaN.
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
    members_per_cluster: float = math.nan
    difference: float = math.nan
    proportions: tuple[float, float] | None = None
    _unknown: str = "power"  # what was solved for, so that the display can lead with it

    def _line(self) -> str:
        if math.isinf(self.members_per_cluster):
            return (
                f"ICC {self.icc:.4f}: no cluster size is enough; with {self.clusters_per_arm:,} "
                f"clusters an arm the power stays below {self.power:.3f}"
            )
        if math.isnan(self.difference):
            return f"ICC {self.icc:.4f}: no proportion can be detected with this power"
        answer = ""
        if self._unknown == "size":
            answer = f"{self.members_per_cluster:,.0f} members in a cluster, "
        elif self._unknown == "difference" and self.proportions:
            answer = "proportions of {:.4g} and {:.4g}, ".format(*self.proportions)
        elif self._unknown == "difference":
            answer = f"a difference of {self.difference:.4g}, "
        return (
            f"ICC {self.icc:.4f}: {answer}{self.clusters_per_arm:,} clusters an arm "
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


def _trial(setting: Setting, icc: float, k: int, unknown: str = "power") -> Trial:
    return Trial(
        icc=icc,
        clusters_per_arm=k,
        members_per_arm=k * setting.size,
        power=setting.power(icc, k),
        alpha=setting.alpha,
        alternative=setting.alternative,
        design_effect=setting.design_effect(icc),
        members_per_cluster=setting.size,
        difference=setting.difference,
        proportions=setting.proportions,
        _unknown=unknown,
    )


def _answer(trials: list[Trial], notes: list[str]) -> Trial:
    """The trial at the estimated ICC, with those at its limits and with its notes."""
    trial, *at_limits = trials
    if trial.clusters_per_arm < _FEW_CLUSTERS:
        notes.append(
            f"With fewer than {_FEW_CLUSTERS} clusters an arm the t test relies on normal cluster "
            "means, and losing one cluster costs much power. Take more if you can."
        )
    if trial.proportions is not None:
        rarest = min(*trial.proportions, *(1 - p for p in trial.proportions))
        if rarest * trial.members_per_arm / trial.design_effect < _FEW_EVENTS:
            notes.append(
                "One arm can expect few events, or few members without one, so this power is "
                "only a rough guide."
            )
    if trial.alternative == "greater" and trial.difference < 0:
        notes.append(
            "The difference is negative, and the one-sided test is taken in that direction: it "
            "asks whether the control arm is the greater."
        )
    return replace(trial, at_limits=tuple(at_limits), notes=tuple(as_notes(notes, "trial")))


def _check_power(power: Any, setting: Setting) -> None:
    check_number("power", power, "be above alpha and below 1", lambda x: setting.alpha < x < 1)


def _checked_clusters(clusters_per_arm: Any, setting: Setting) -> int:
    check_whole("clusters_per_arm", clusters_per_arm, setting.fewest_clusters, MOST_CLUSTERS)
    return int(clusters_per_arm)


def _clusters_needed(setting: Setting, icc: float, power: float) -> int:
    k = fewest(lambda k: setting.power(icc, k) >= power, setting.fewest_clusters, MOST_CLUSTERS)
    if k is None:
        raise ValueError(
            f"That power needs more than {MOST_CLUSTERS:,} clusters an arm. Is the difference "
            "in the same units as sd?"
        )
    return k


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
    alternative : {"two-sided", "one-sided", "greater"}
        The last two are the same: a one-sided test in the direction of the difference.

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
    setting, iccs, notes = read_arguments(icc, sizes, cv, explained, alpha, alternative)
    setting = with_effect(setting, difference, sd, proportions)
    k = _checked_clusters(clusters_per_arm, setting)
    return _answer([_trial(setting, rho, k) for rho in iccs], notes)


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
    A pilot's ICC of 0.05 had limits of 0.01 and 0.15. The plan depends on which is true.

    >>> from iccpy import design
    >>> design.clusters_per_arm((0.05, 0.01, 0.15), 30, proportions=(0.5, 0.65))
    A two-arm cluster trial (two-sided, alpha = 0.05)
      ICC 0.0500: 15 clusters an arm (450 members), power 0.810, design effect 2.45
    At the limits of the ICC's interval
      ICC 0.0100: 9 clusters an arm (270 members), power 0.838, design effect 1.29
      ICC 0.1500: 31 clusters an arm (930 members), power 0.804, design effect 5.35
    """
    setting, iccs, notes = read_arguments(icc, sizes, cv, explained, alpha, alternative)
    setting = with_effect(setting, difference, sd, proportions)
    _check_power(power, setting)
    trials = [_trial(setting, rho, _clusters_needed(setting, rho, power)) for rho in iccs]
    return _answer(trials, notes)


def members_per_cluster(
    icc: Any,
    clusters_per_arm: int,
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
    """The least mean cluster size that gives this power, when the number of clusters is fixed.

    The variance of a cluster's mean is ICC + (1 − ICC) / size, in units of sd². More members
    shrink only the second part, so with few clusters no size may be enough. The other arguments
    are those of :func:`trial_power`.

    Returns
    -------
    Trial
        The answer is its ``members_per_cluster``.

    Raises
    ------
    ValueError
        If no size is enough. The message says how many clusters would be.

    Examples
    --------
    With 12 clusters an arm, 27 members in each are enough at an ICC of 0.05. At its upper limit,
    0.15, no size is.

    >>> from iccpy import design
    >>> trial = design.members_per_cluster((0.05, 0.01, 0.15), 12, difference=0.35)
    >>> trial.members_per_cluster, [x.members_per_cluster for x in trial.at_limits]
    (27, [14, inf])
    """
    setting, iccs, notes = read_arguments(icc, 1, cv, explained, alpha, alternative)
    setting = with_effect(setting, difference, sd, proportions)
    k = _checked_clusters(clusters_per_arm, setting)
    _check_power(power, setting)
    largest = replace(setting, size=MOST_MEMBERS)

    def smallest_trial(rho: float) -> Trial:
        size = fewest(lambda n: replace(setting, size=n).power(rho, k) >= power, 1, MOST_MEMBERS)
        if size is None:
            return replace(
                _trial(largest, rho, k),
                members_per_cluster=math.inf,
                members_per_arm=math.inf,
                design_effect=math.inf,
            )
        return _trial(replace(setting, size=size), rho, k, "size")

    trials = [smallest_trial(rho) for rho in iccs]
    if math.isinf(trials[0].members_per_cluster):
        raise ValueError(
            f"No cluster size is enough. With {k:,} clusters an arm and an ICC of {iccs[0]:.4g} "
            f"the power stays below {trials[0].power:.3f}, because more members do not reduce the "
            f"variation between clusters. A power of {power:g} needs at least "
            f"{_clusters_needed(largest, iccs[0], power):,} clusters an arm."
        )
    return _answer(trials, notes)


def detectable_difference(
    icc: Any,
    sizes: ArrayLike,
    clusters_per_arm: int,
    power: float = 0.8,
    *,
    sd: float | None = None,
    proportion: float | None = None,
    direction: str = "increase",
    cv: float = 0.0,
    explained: float | tuple[float, float] = 0.0,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> Trial:
    """The smallest difference between the arms that a trial detects with this power.

    The other arguments are those of :func:`trial_power`.

    Parameters
    ----------
    sd : float, optional
        For a mean: one member's standard deviation. By default the answer is in units of it.
    proportion : float, optional
        For a binary outcome: the proportion in the control arm.
    direction : {"increase", "decrease"}
        What the treatment should do. For a proportion the two differ in size.

    Returns
    -------
    Trial
        The answer is its ``difference`` and, for a binary outcome, its ``proportions``.

    Raises
    ------
    ValueError
        If not even a proportion of 1 (or of 0, for a decrease) would be detected.

    Examples
    --------
    >>> from iccpy import design
    >>> round(design.detectable_difference(0.05, 30, 12, sd=15).difference, 2)
    5.13
    >>> trial = design.detectable_difference(0.05, 30, 12, proportion=0.3, direction="decrease")
    >>> round(trial.proportions[1], 3)
    0.158
    """
    setting, iccs, notes = read_arguments(icc, sizes, cv, explained, alpha, alternative)
    k = _checked_clusters(clusters_per_arm, setting)
    _check_power(power, setting)
    check_choice("direction", direction, ("increase", "decrease"))
    sign = 1 if direction == "increase" else -1
    if proportion is None:
        setting = with_effect(setting, 1, sd, None)
        largest = _LARGEST_EFFECT * setting.sd
    elif sd is not None:
        raise ValueError("Give sd for a mean, or proportion for a binary outcome, but not both.")
    else:
        check_number("proportion", proportion, "be above 0 and below 1", lambda x: 0 < x < 1)
        largest = 1 - proportion if sign > 0 else proportion

    def at(distance: float) -> Setting:
        if proportion is None:
            return replace(setting, difference=sign * distance)
        return setting.with_proportions(proportion, proportion + sign * distance)

    def smallest_trial(rho: float) -> Trial:
        def surplus(distance: float) -> float:
            return (at(distance).power(rho, k) if distance else alpha) - power

        from scipy import optimize  # slow to import, and a report does not need it

        distance = math.nan
        if surplus(largest) > 0:
            distance = optimize.brentq(surplus, 0, largest, xtol=1e-18 * largest)
        return _trial(at(distance), rho, k, "difference")

    trials = [smallest_trial(rho) for rho in iccs]
    if math.isnan(trials[0].difference):
        raise ValueError(
            f"No {direction} can be detected with a power of {power:g}: even the largest possible, "
            f"{largest:g}, has a power of {at(largest).power(iccs[0], k):.3f}. Use more clusters."
        )
    return _answer(trials, notes)
