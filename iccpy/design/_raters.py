"""Plan a study of raters: how many of them, and how many subjects."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from .._maths.raters import two_way
from .._maths.raters.two_way import ERROR, SUBJECT, spearman_brown
from .._maths.summaries import Array
from .._text.errors import check_choice, check_probability
from ._arguments import check_icc, check_number, check_whole

MOST_SUBJECTS, MOST_RATERS = 100_000, 10_000

_STUDIES = 1024  # evenly spread over the distribution of the mean squares
_TAILS_FROM = 250  # subjects; beyond these, the robust interval's widening hardly changes


@dataclass(frozen=True, repr=False)
class RaterPlan:
    """A complete table of normal ratings, and what :func:`iccpy.rater_icc` will make of it.

    Attributes
    ----------
    n_subjects, n_raters : int
    icc, rater_share : float
        The true ICC of one rating, and the raters' share of the variance, that were assumed.
    form, interval : str
    average : bool
    reliability : float
        The true ICC of the form: with ``average``, that of the raters' mean.
    width : float
        The interval's mean width at ``confidence_level``. Many studies get a wider one.
    assurance : float
        The chance that the interval lies wholly above ``above``.
    above, confidence_level : float
    """

    __module__ = "iccpy.design"
    n_subjects: int
    n_raters: int
    icc: float
    rater_share: float
    form: str
    average: bool
    interval: str
    reliability: float
    width: float
    assurance: float
    above: float
    confidence_level: float

    def __repr__(self) -> str:
        of = "the raters' mean" if self.average else "one rating"
        return (
            f"{self.n_subjects:,} subjects and {self.n_raters:,} raters. If the {self.form} ICC "
            f"of {of} is {self.reliability:.3g}:\n"
            f"  mean width of the {100 * self.confidence_level:g}% {self.interval} interval: "
            f"{self.width:.3f}\n"
            f"  chance that it lies above {self.above:g}: {self.assurance:.2f}"
        )


def raters_for_reliability(icc: float, target: float) -> int:
    """The fewest raters whose mean has a reliability of ``target``, by Spearman and Brown's rule.

    Parameters
    ----------
    icc : float
        The ICC of one rating, of any form. To be safe, use the lower limit of its interval.
    target : float
        Between 0 and 1.

    Examples
    --------
    >>> from iccpy import design
    >>> design.raters_for_reliability(0.5, target=0.9)
    9
    """
    check_number("icc", icc, "be above 0 and at most 1", lambda x: 0 < x <= 1)
    check_probability("target", target)
    return max(math.ceil(target * (1 - icc) / (icc * (1 - target)) * (1 - 1e-12)), 1)


@lru_cache(maxsize=2)
def _draws(k: int) -> tuple[Array, Array, Array]:
    """Even points for the sums of squares, and each subject's random share of two of them."""
    from scipy.stats import qmc

    points = qmc.Sobol(4, scramble=False).random(_STUDIES).T + 0.5 / _STUDIES
    rng, shape = np.random.default_rng(0), (_STUDIES, _TAILS_FROM)
    return points, rng.chisquare(1, shape), rng.chisquare(k - 1, shape)


def _chi2(df: float, points: Array) -> Array:
    return special.chdtri(df, points) if df else 0 * points


def _studies(plan: RaterPlan) -> two_way.MeanSquares:
    n, k = plan.n_subjects, plan.n_raters
    points, between, within = _draws(k)
    rater = plan.rater_share
    error = 1 - plan.icc - rater
    if plan.interval == "fixed":
        shifted = np.sqrt(error) * special.ndtri(points[3]) + np.sqrt(n * (k - 1) * rater)
        raters = shifted**2 + error * _chi2(k - 2, points[1])
    else:
        raters = (error + n * rater) * _chi2(k - 1, points[1])
    subjects = (error + k * plan.icc) * _chi2(n - 1, points[0])
    sums = np.array([subjects, raters, error * _chi2((n - 1) * (k - 1), points[2])])
    seen = min(n, _TAILS_FROM)
    parts = two_way.BySubject(between[:, :seen], within[:, :seen], np.full(seen, k - 1.0))
    # What the jackknife over raters finds by chance: a multiple of a chi-squared on k − 1 df.
    noise = (4 * sums[2] / sums[0] + 2 * (k - 1) / max(k - 2, 1)) / (k * (n - 1)) * (k > 2)
    gain = np.maximum(within[:, -1] / (k - 1) - 1, 0) * noise * k / (k - 1)
    return two_way.from_sums(sums, n, k, parts, gain, one_way=plan.form == "one-way")


@np.errstate(all="ignore")
def _assessed(plan: RaterPlan, n_subjects: int) -> RaterPlan:
    plan, tail = replace(plan, n_subjects=n_subjects), (1 - plan.confidence_level) / 2
    limits = _studies(plan).limits(SUBJECT, SUBJECT + ERROR[plan.form], tail, plan.interval)
    k = plan.n_raters if plan.average else 1
    low, high = np.maximum(spearman_brown(np.array(limits), k), -1)
    return replace(
        plan, width=float(np.mean(high - low)), assurance=float(np.mean(low > plan.above))
    )


def _plan(
    icc: float,
    n_raters: int,
    rater_share: float,
    form: str,
    average: bool,
    interval: str,
    above: float,
    level: float,
) -> RaterPlan:
    check_icc(icc)
    check_icc(above, "above")
    check_whole("n_raters", n_raters, 2, MOST_RATERS)
    check_choice("form", form, two_way.FORMS)
    check_choice("interval", interval, two_way.INTERVALS)
    check_probability("confidence_level", level)
    rule = f"be at least 0 and below 1 − icc, which is {1 - icc:.4g}"
    check_number("rater_share", rater_share, rule, lambda x: 0 <= x < 1 - icc)
    if rater_share and form != "agreement":
        raise ValueError(f"rater_share matters only for agreement; leave it out for {form}.")
    k = int(n_raters)
    reliability = float(spearman_brown(np.array(icc), k if average else 1))
    given = icc, rater_share, form, bool(average), interval, reliability
    return RaterPlan(0, k, *given, math.nan, math.nan, above, level)


def assess_raters(
    icc: float,
    n_raters: int,
    n_subjects: int,
    *,
    rater_share: float = 0.0,
    form: str = "agreement",
    average: bool = False,
    interval: str = two_way.DEFAULT,
    above: float = 0.0,
    confidence_level: float = 0.95,
) -> RaterPlan:
    """The interval that a study of raters can expect.

    The figures are means over 1,024 fixed, evenly spread studies, so they are the same each time.
    A width is good to about 1%, and a chance to about 0.02. Limits below −1 count as −1.

    Parameters
    ----------
    icc : float
        The true ICC of one rating in this ``form``, at least 0 and below 1.
    n_raters, n_subjects : int
    rater_share : float
        For agreement, the share of a rating's variance that is due to the raters' shifts. It is
        1 − agreement / consistency. Even 0.05 matters: with 0 the plan is at its most hopeful.
    form, average
        As in :func:`iccpy.rater_icc`.
    interval : {"robust", "mls", "f", "fixed"}
        With ``"fixed"`` the raters are not drawn afresh, as suits the occasions of a retest.
    above : float
        The reliability that the interval should show to be exceeded.
    confidence_level : float

    Returns
    -------
    RaterPlan

    Examples
    --------
    >>> from iccpy import design
    >>> design.assess_raters(0.8, n_raters=4, n_subjects=50, rater_share=0.05, above=0.5)
    50 subjects and 4 raters. If the agreement ICC of one rating is 0.8:
      mean width of the 95% robust interval: 0.370
      chance that it lies above 0.5: 0.52
    """
    plan = _plan(icc, n_raters, rater_share, form, average, interval, above, confidence_level)
    check_whole("n_subjects", n_subjects, 3, MOST_SUBJECTS)
    return _assessed(plan, int(n_subjects))


def _fewest(plan: RaterPlan, enough: Callable[[RaterPlan], bool]) -> RaterPlan:
    best = _assessed(plan, MOST_SUBJECTS)
    if not enough(best):
        raise ValueError(
            f"With {plan.n_raters} raters even {MOST_SUBJECTS:,} subjects fall short: the mean "
            f"width is {best.width:.3f}, and the chance of an interval above {plan.above:g} is "
            f"{best.assurance:.2f}. Use more raters, or ask for less."
        )
    short = 4
    while best.n_subjects - short > 1:
        middle = max(math.isqrt(short * best.n_subjects), short + 1)
        if enough(trial := _assessed(plan, middle)):
            best = trial
        else:
            short = middle
    return best


def subjects_for_width(
    icc: float,
    n_raters: int,
    width: float,
    *,
    rater_share: float = 0.0,
    form: str = "agreement",
    average: bool = False,
    interval: str = two_way.DEFAULT,
    confidence_level: float = 0.95,
) -> RaterPlan:
    """The fewest subjects, at least 5, that give an interval of this mean width.

    ``width`` is the upper limit less the lower. The other arguments are those of
    :func:`assess_raters`.

    Raises
    ------
    ValueError
        If no number of subjects is enough. For agreement, few raters set a floor on the width.

    Examples
    --------
    >>> from iccpy import design
    >>> design.subjects_for_width(0.8, n_raters=3, width=0.2, form="consistency").n_subjects
    44
    """
    plan = _plan(icc, n_raters, rater_share, form, average, interval, 0.0, confidence_level)
    check_probability("width", width)
    return _fewest(plan, lambda x: x.width <= width)


def subjects_for_assurance(
    icc: float,
    n_raters: int,
    above: float,
    *,
    assurance: float = 0.8,
    rater_share: float = 0.0,
    form: str = "agreement",
    average: bool = False,
    interval: str = two_way.DEFAULT,
    confidence_level: float = 0.95,
) -> RaterPlan:
    """The fewest subjects, at least 5, that are likely to show a reliability above ``above``.

    ``assurance`` is the chance wanted that the whole interval lies above it. The other arguments
    are those of :func:`assess_raters`.

    Raises
    ------
    ValueError
        If no number of subjects is enough.

    Examples
    --------
    A retest study that expects 0.85, and must show more than 0.7:

    >>> from iccpy import design
    >>> design.subjects_for_assurance(0.85, n_raters=2, above=0.7, interval="fixed").n_subjects
    59
    """
    plan = _plan(icc, n_raters, rater_share, form, average, interval, above, confidence_level)
    check_probability("assurance", assurance)
    if plan.reliability <= above:
        raise ValueError(
            f"above must be less than the reliability expected, {plan.reliability:.4g}; "
            f"got {above!r}."
        )
    return _fewest(plan, lambda x: x.assurance >= assurance)
