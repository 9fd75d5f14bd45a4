"""What a cluster trial's power depends on, and how that is read from the user's arguments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._analyses.levels.icc import MultilevelResult
from .._analyses.oneway.icc import ICCResult
from .._text.errors import check_choice
from ._arguments import as_sizes, check_icc, check_number

_LARGEST_SHIFT = 1e3  # the power is 1 long before this, and SciPy's tails fail far beyond it


@dataclass(frozen=True)
class Setting:
    """A two-arm trial, apart from its ICC and its number of clusters.

    Attributes
    ----------
    size : float
        n, the mean number of members in a cluster.
    unevenness : float
        1 + CV² of the sizes. The mean size of a member's cluster is m = n (1 + CV²).
    between, within : float
        The shares of the variances between and within clusters that covariates leave.
    adjusted : bool
        Whether the analysis adjusts for covariates.
    inner_levels : tuple of (share, size)
        How the variance within clusters divides among any inner levels, such as classes in
        schools, each with the mean size of a member's unit. The members' own part has size 1.
    difference, sd, proportions
        The effect: a difference of means and a member's SD, or else the arms' two proportions.
    """

    size: float
    unevenness: float
    alpha: float
    alternative: str
    between: float = 1.0
    within: float = 1.0
    adjusted: bool = False
    inner_levels: tuple[tuple[float, float], ...] = ((1.0, 1.0),)
    difference: float = np.nan
    sd: float = 1.0
    proportions: tuple[float, float] | None = None

    @property
    def fewest_clusters(self) -> int:
        """In each arm, for the t test to have two degrees of freedom or more."""
        return 3 if self.adjusted else 2

    def with_proportions(self, control: float, treated: float) -> "Setting":
        """For a binary outcome, a member's variance is the mean of the two arms' p (1 − p)."""
        sd = np.sqrt((control * (1 - control) + treated * (1 - treated)) / 2)
        return replace(self, difference=treated - control, sd=sd, proportions=(control, treated))

    def design_effect(self, icc: float) -> float:
        """D = ρ m + (1 − ρ), with each part scaled for covariates and inner levels."""
        m = self.size * self.unevenness
        inner = sum(share * min(size, m) for share, size in self.inner_levels)
        return self.between * icc * m + self.within * inner * (1 - icc)

    def power(self, icc: float, k: int) -> float:
        """The power of the t test with k clusters in each arm.

        The statistic is noncentral t, with shift (difference / sd) / √(2 D / (k n)) and 2k − 2
        degrees of freedom. A covariate takes one of them, and its chance imbalance between the
        arms multiplies the variance by 1 + 1 / (df − 1).
        """
        from scipy import stats  # slow to import, and a report seldom needs it

        df = 2 * k - 2 - self.adjusted
        imbalance = 1 + 1 / (df - 1) if self.adjusted else 1
        standard_error = np.sqrt(2 * self.design_effect(icc) * imbalance / (k * self.size))
        shift = min(abs(self.difference) / self.sd / standard_error, _LARGEST_SHIFT)
        if self.alternative == "two-sided":
            return float(stats.ncf.sf(stats.t.isf(self.alpha / 2, df) ** 2, 1, df, shift**2))
        return float(stats.nct.sf(stats.t.isf(self.alpha, df), df, shift))


def _pair(name: str, values: Any, rule: str, holds: Any) -> tuple[float, float]:
    if not isinstance(values, tuple | list | np.ndarray) or len(values) != 2:
        raise ValueError(f"{name} must be two numbers; got {values!r}.")
    for value in values:
        check_number(name, value, rule, holds)
    return float(values[0]), float(values[1])


def with_effect(setting: Setting, difference: Any, sd: Any, proportions: Any) -> Setting:
    """Add the difference between the arms: one of means, or one of proportions."""
    if (difference is None) == (proportions is None):
        raise ValueError(
            "Give either difference (with sd) for a mean, or proportions=(control, treated)."
        )
    if proportions is None:
        check_number("difference", difference, "be a number other than 0", lambda x: x != 0)
        check_number("sd", 1 if sd is None else sd, "be above 0", lambda x: x > 0)
        return replace(setting, difference=float(difference), sd=sd or 1)
    if sd is not None:
        raise ValueError("sd is for a difference of means; proportions fix their own.")
    first, second = _pair("proportions", proportions, "be above 0 and below 1", lambda x: 0 < x < 1)
    if first == second:
        raise ValueError(f"The two proportions must differ; both are {first:g}.")
    return setting.with_proportions(first, second)


def _sizes(sizes: Any, cv: Any) -> tuple[float, float]:
    """The mean size of a cluster, and 1 + CV² of the sizes."""
    check_number("cv", cv, "be at least 0", lambda x: x >= 0)
    if np.isscalar(sizes):
        check_number("sizes", sizes, "be at least 1", lambda x: x >= 1)
        return float(sizes), 1 + cv**2  # type: ignore[arg-type]
    if cv:
        raise ValueError("cv goes with one mean size; a list of sizes has its own.")
    n = as_sizes(sizes)
    return float(n.mean()), float((n * n).sum() / n.sum() / n.mean())


def _with_model(setting: Setting, fit: MultilevelResult, notes: list[str]) -> Setting:
    """Take the covariates and the inner levels from a multilevel fit."""
    if fit.unadjusted is not None:
        if setting.adjusted:
            raise ValueError(
                "This fit is adjusted already. Leave explained out, or pass fit.unadjusted."
            )
        left = fit.variance_components.sum() / fit.unadjusted.variance_components.sum()
        setting = replace(setting, between=left, within=left, adjusted=True)
        notes.append(
            f"The trial is taken to adjust for the same covariates, which leave {left:.0%} of "
            "the variance, and the ICC shown is the adjusted one. Give the difference against "
            "the unadjusted sd. If one covariate is a trial's arm, pass the ICC as numbers."
        )
    if len(fit.by_cluster) > 1:
        outer, *inner = fit.by_cluster.values()
        variances = fit.variance_components.to_numpy()[1:]
        sizes = [level.sizes @ level.sizes / level.sizes.sum() for level in inner]
        levels = zip(variances / variances.sum(), [*sizes, 1], strict=True)
        setting = replace(setting, inner_levels=tuple(levels))
        notes.append(
            f"The units of '{outer.name}' are taken to be randomised, and sizes to count their "
            "members, in inner clusters as large as those of the fit."
        )
    return setting


def _iccs(icc: Any, notes: list[str]) -> list[float]:
    """The ICC of the units that would be randomised, followed by its limits if it has any."""
    if isinstance(icc, ICCResult | MultilevelResult):
        if icc.kind == "categorical":
            raise ValueError(
                "Plan for one level of a categorical outcome: pass fit.by_level[level]."
            )
        level = icc if isinstance(icc, ICCResult) else next(iter(icc.by_cluster.values()))
        if level.estimate < 0:
            notes.append("A negative estimate was taken as 0: plan from the upper limit.")
        return np.clip([level.estimate, *level.confidence_interval(method="auto")], 0, 1).tolist()
    iccs = list(icc) if isinstance(icc, tuple | list | np.ndarray) else [icc]
    for value in iccs:
        check_icc(value)
    if len(iccs) != 1 and not (len(iccs) == 3 and iccs[1] <= iccs[0] <= iccs[2]):
        raise ValueError(f"icc must be a number, a fit, or (estimate, low, high); got {icc!r}.")
    return [float(value) for value in iccs]


def read_arguments(
    icc: Any, sizes: Any, cv: Any, explained: Any, alpha: Any, alternative: str
) -> tuple[Setting, list[float], list[str]]:
    """The setting, as yet with no effect; the ICCs to plan for; and notes on what was assumed."""
    check_number("alpha", alpha, "be above 0 and below 0.5", lambda x: 0 < x < 0.5)
    check_choice("alternative", alternative, ("two-sided", "one-sided", "greater"))
    size, unevenness = _sizes(sizes, cv)
    shares = (explained, explained) if np.isscalar(explained) else explained
    between, within = (1 - x for x in _pair("explained", shares, "be below 1", lambda x: x < 1))
    adjusted = (between, within) != (1, 1)
    setting = Setting(size, unevenness, alpha, alternative, between, within, adjusted)
    notes = []
    if isinstance(icc, MultilevelResult):
        if icc.observed is not None:
            icc = icc.observed
            notes.append("A sample size needs the ICC on the proportion scale, so that was used.")
        setting = _with_model(setting, icc, notes)
    return setting, _iccs(icc, notes), notes
