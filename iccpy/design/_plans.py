"""What one design will deliver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._maths.summaries import Array
from .._text.display import as_text
from .._text.errors import check_choice, check_probability
from .._text.notes import Note, info
from .._text.numbers import percent
from . import _exact, _formulas
from ._arguments import as_design, check_estimable, check_icc

_FEW_CLUSTERS = 10  # with fewer, the large-sample variance formulas can be far out


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """A design, and what it will deliver if the data are normal and the ICC is ``icc``.

    ``simulate.normal(plan.icc, plan.sizes)`` simulates the study.

    Attributes
    ----------
    icc : float
        The true ICC that was assumed.
    sizes : array of int
        A size for each cluster.
    n_clusters, n_observations : int
        The clusters, and the members in all.
    width : float
        The exact interval's mean width, upper limit less lower, at ``confidence_level``. It is
        no guarantee: often half of all studies get a wider one.
    power : float
        The chance that the exact test rejects ``null`` at level ``alpha`` for this ``alternative``.
    confidence_level, null, alpha : float
    alternative : str
    standard_error : float
        That of the ANOVA estimate, by Smith's approximation.
    design_effect, effective_size : float
        For the overall mean: see the functions of these names.
    cost : float or None
        What a plan from :func:`best_for_budget` spends.
    notes : tuple of Note
    """

    __module__ = "iccpy.design"
    icc: float
    sizes: Array
    n_clusters: int
    n_observations: int
    width: float
    confidence_level: float
    power: float
    null: float
    alpha: float
    alternative: str
    standard_error: float
    design_effect: float
    effective_size: float
    cost: float | None = None
    notes: tuple[Note, ...] = ()

    def __repr__(self) -> str:
        least, most = self.sizes.min(), self.sizes.max()
        sizes = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        cost = "" if self.cost is None else f", costing {self.cost:,.10g}"
        lines = [
            f"{self.n_clusters:,} clusters of {sizes} ({self.n_observations:,} members{cost}). "
            f"If the ICC is {self.icc:.4g}:",
            f"  mean width of the {percent(self.confidence_level)} exact interval: "
            f"{_small(self.width)}",
            f"  power against ICC = {self.null:g} ({self.alternative}, alpha = {self.alpha:g}): "
            f"{self.power:.3f}",
            f"  standard error of the estimate: {_small(self.standard_error)}",
            f"  design effect: {self.design_effect:.2f} "
            f"(effective size {self.effective_size:,.0f})",
        ]
        return as_text("\n".join(lines), None, self.notes)


def _small(value: float) -> str:
    """Four decimals, or two digits where those would hide the value, as with huge clusters."""
    return f"{value:.4f}" if value >= 0.001 else f"{value:.2g}"


def check_test(null: Any, alpha: Any, alternative: Any) -> None:
    check_icc(null, "null")
    check_probability("alpha", alpha)
    check_choice("alternative", alternative, ("greater", "less", "two-sided"))


def assess(
    icc: float,
    sizes: ArrayLike,
    n_clusters: int | None = None,
    *,
    confidence_level: float = 0.95,
    null: float = 0.0,
    alpha: float = 0.05,
    alternative: str = "greater",
) -> Plan:
    """The interval width, power, standard error and design effect that a design will give.

    Parameters
    ----------
    icc : float
        The true ICC, at least 0 and below 1.
    sizes : int or list of int
        A size for each cluster, or one size with ``n_clusters``.
    n_clusters : int, optional
    confidence_level : float
        That of the interval.
    null, alpha, alternative
        The test, as in :meth:`iccpy.ICCResult.test`, and its level.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from iccpy import design
    >>> design.assess(0.2, sizes=5, n_clusters=20)
    20 clusters of 5 (100 members). If the ICC is 0.2:
      mean width of the 95% exact interval: 0.3981
      power against ICC = 0 (greater, alpha = 0.05): 0.741
      standard error of the estimate: 0.1039
      design effect: 1.80 (effective size 56)
    """
    check_icc(icc)
    check_probability("confidence_level", confidence_level)
    check_test(null, alpha, alternative)
    n = as_design(sizes, n_clusters)
    check_estimable(n)
    few = (
        f"With fewer than {_FEW_CLUSTERS} clusters the standard error is a rough guide, and the "
        "data cannot show whether the cluster effects are normal, as the width and power assume."
    )
    whole = n.astype(np.int64)
    whole.flags.writeable = False
    return Plan(
        icc=float(icc),
        sizes=whole,
        n_clusters=n.size,
        n_observations=int(whole.sum()),
        width=_exact.mean_width(icc, n, confidence_level),
        confidence_level=float(confidence_level),
        power=_exact.power(icc, n, null, alpha, alternative),
        null=float(null),
        alpha=float(alpha),
        alternative=alternative,
        standard_error=_formulas.variance(icc, n) ** 0.5,
        design_effect=_formulas.design_effect(icc, n),
        effective_size=_formulas.effective_size(icc, n),
        notes=(info("few-clusters", few),) if n.size < _FEW_CLUSTERS else (),
    )
