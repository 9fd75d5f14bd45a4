"""Plan a study of raters: how many of them, and how many subjects."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from .._maths.raters import two_way
from .._maths.raters.two_way import ERROR, SUBJECT, spearman_brown
from .._maths.summaries import Array
from .._text.errors import check_choice, check_probability
from ._arguments import check_icc, check_number, check_whole
from ._search import fewest

MOST_SUBJECTS, MOST_RATERS = 100_000, 10_000

_FEWEST_SUBJECTS = 5  # that a planner proposes: the robust interval rests on a jackknife
_ROUNDING = 1e-12  # allowed for, so that a number of raters that is just enough counts as enough
_STUDIES = 1024  # evenly spread over the distribution of the mean squares
_SOBOL_DIRECTIONS = (  # of its first four dimensions, times 1,024
    (512, 256, 128, 64, 32, 16, 8, 4, 2, 1),
    (512, 768, 640, 960, 544, 816, 680, 1020, 514, 771),
    (512, 768, 384, 576, 928, 368, 568, 788, 418, 627),
    (512, 768, 128, 320, 992, 464, 648, 588, 866, 149),
)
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
    fixed_raters : bool or None
        Whether only these raters matter. None if that was not said, and then the figures are for
        raters who are a random sample, unless the interval is ``"fixed"``.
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
    fixed_raters: bool | None = None
    # What a planner was asked to reach. The plan for fixed raters aims for the same.
    _most_width: float = field(default=math.inf, compare=False)
    _least_assurance: float = field(default=0.0, compare=False)

    @cached_property
    def if_fixed(self) -> "RaterPlan | None":
        """The answer to the same question with ``fixed_raters=True``.

        It is None if the raters were stated, or if it makes no difference, as for consistency.
        """
        if self.fixed_raters is not None or self.interval == "fixed" or self.form != "agreement":
            return None
        plan = replace(self, fixed_raters=True, interval=_interval(self.interval, True))
        if self._most_width < math.inf or self._least_assurance > 0:
            return _smallest(plan)
        return _assessed(plan, self.n_subjects)

    def _figures(self) -> list[str]:
        return [
            f"  mean width of the {100 * self.confidence_level:g}% {self.interval} interval: "
            f"{self.width:.3f}",
            f"  chance that it lies above {self.above:g}: {self.assurance:.2f}",
        ]

    def __repr__(self) -> str:
        of = "the raters' mean" if self.average else "one rating"
        raters = {None: "raters", True: "fixed raters", False: "random raters"}[self.fixed_raters]
        lines = [
            f"{self.n_subjects:,} subjects and {self.n_raters:,} {raters}. If the {self.form} ICC "
            f"of {of} is {self.reliability:.3g}:",
            *self._figures(),
        ]
        if self.if_fixed:
            lines += [
                "That treats the raters as a random sample of raters (fixed_raters=False).",
                "If only these raters matter, as in a retest (fixed_raters=True), then with "
                f"{self.if_fixed.n_subjects:,} subjects:",
                *self.if_fixed._figures(),
            ]
        return "\n".join(lines)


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
    return max(math.ceil(target * (1 - icc) / (icc * (1 - target)) * (1 - _ROUNDING)), 1)


def _sobol_points() -> Array:
    """The first ``_STUDIES`` points of Sobol's sequence, centred in their cells: (4, studies).

    Each point is the last with the bits of one direction number flipped. They equal those of
    ``scipy.stats.qmc.Sobol``, which takes longer to import than a plan takes to make.
    """
    step = np.arange(1, _STUDIES)
    lowest_bit = np.log2(step & -step).astype(int)
    flips = np.insert(np.array(_SOBOL_DIRECTIONS)[:, lowest_bit], 0, 0, axis=1)
    return (np.bitwise_xor.accumulate(flips, axis=1) + 0.5) / _STUDIES


@lru_cache(maxsize=2)
def _draws(k: int) -> tuple[Array, Array, Array]:
    """The fixed random numbers behind the studies of ``k`` raters.

    They are evenly spread probabilities (Sobol' points) for the sums of squares, and each
    subject's share of the sums between and within subjects, which the robust interval looks at.
    """
    points = _sobol_points()
    rng, shape = np.random.default_rng(0), (_STUDIES, _TAILS_FROM)
    return points, rng.chisquare(1, shape), rng.chisquare(k - 1, shape)


def _chi2(df: float, points: Array) -> Array:
    return special.chdtri(df, points) if df else 0 * points


def _studies(plan: RaterPlan) -> two_way.MeanSquares:
    """The mean squares of ``_STUDIES`` studies, drawn directly and not from tables of ratings.

    With n subjects, k raters and a total variance of 1, each sum of squares is its expected mean
    square times a chi-squared variable. The raters' is non-central if they are fixed.
    """
    n, k = plan.n_subjects, plan.n_raters
    points, between, within = _draws(k)
    rater = plan.rater_share
    error = 1 - plan.icc - rater
    if plan.fixed_raters or plan.interval == "fixed":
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


def _interval(name: str, fixed_raters: bool | None) -> str:
    """The interval that :func:`iccpy.rater_icc` gives under this name for such raters."""
    check_choice("interval", name, [*two_way.INTERVALS, "textbook"])
    if fixed_raters not in (None, True, False):
        raise ValueError(f"fixed_raters must be True, False or None; got {fixed_raters!r}.")
    if name == "fixed" and fixed_raters is not None and not fixed_raters:
        raise ValueError(
            "interval='fixed' is for fixed raters, but fixed_raters is False. Leave one out."
        )
    if fixed_raters and name == two_way.DEFAULT:
        return "fixed"
    return "f" if name == "textbook" else name


def _plan(
    icc: float,
    n_raters: int,
    rater_share: float,
    form: str,
    average: bool,
    interval: str,
    above: float,
    level: float,
    fixed_raters: bool | None,
) -> RaterPlan:
    """The checked assumptions, as a plan that has no subjects yet."""
    check_icc(icc)
    check_icc(above, "above")
    check_whole("n_raters", n_raters, 2, MOST_RATERS)
    check_choice("form", form, two_way.FORMS)
    interval = _interval(interval, fixed_raters)
    check_probability("confidence_level", level)
    rule = f"be at least 0 and below 1 − icc, which is {1 - icc:.4g}"
    check_number("rater_share", rater_share, rule, lambda x: 0 <= x < 1 - icc)
    if rater_share and form != "agreement":
        raise ValueError(f"rater_share matters only for agreement; leave it out for {form}.")
    k = int(n_raters)
    reliability = float(spearman_brown(np.array(icc), k if average else 1))
    given = icc, rater_share, form, bool(average), interval, reliability
    return RaterPlan(0, k, *given, math.nan, math.nan, above, level, fixed_raters)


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
    fixed_raters: bool | None = None,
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
    interval : {"robust", "fixed", "mls", "f", "textbook"}
        The interval that will be reported. With fixed raters ``"robust"`` stands for ``"fixed"``.
    above : float
        The reliability that the interval should show to be exceeded.
    confidence_level : float
    fixed_raters : bool, optional
        True if only these raters matter, as with the two occasions of a retest. False if they are
        a random sample of raters: few raters then leave agreement uncertain, however many subjects
        there are. If you do not say, the plan is for random raters, and shows the other too.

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
    That treats the raters as a random sample of raters (fixed_raters=False).
    If only these raters matter, as in a retest (fixed_raters=True), then with 50 subjects:
      mean width of the 95% fixed interval: 0.162
      chance that it lies above 0.5: 1.00
    """
    plan = _plan(
        icc, n_raters, rater_share, form, average, interval, above, confidence_level, fixed_raters
    )
    check_whole("n_subjects", n_subjects, 3, MOST_SUBJECTS)
    return _assessed(plan, int(n_subjects))


def _smallest(plan: RaterPlan) -> RaterPlan | None:
    """The plan with the fewest subjects that reach its aim, or None if no number does."""

    def reaches_aim(n_subjects: int) -> bool:
        trial = _assessed(plan, n_subjects)
        return trial.width <= plan._most_width and trial.assurance >= plan._least_assurance

    n_subjects = fewest(reaches_aim, _FEWEST_SUBJECTS, MOST_SUBJECTS, from_top=True)
    return None if n_subjects is None else _assessed(plan, n_subjects)


def _smallest_or_error(plan: RaterPlan) -> RaterPlan:
    if smallest := _smallest(plan):
        return smallest
    best = _assessed(plan, MOST_SUBJECTS)
    message = (
        f"With {plan.n_raters} raters even {MOST_SUBJECTS:,} subjects fall short: the mean "
        f"width is {best.width:.3f}, and the chance of an interval above {plan.above:g} is "
        f"{best.assurance:.2f}. Use more raters, or ask for less."
    )
    if plan.if_fixed:
        message += (
            " If only these raters matter, as in a retest, pass fixed_raters=True: then "
            f"{plan.if_fixed.n_subjects:,} subjects are enough."
        )
    raise ValueError(message)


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
    fixed_raters: bool | None = None,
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

    For agreement it matters greatly whether two raters stand for others:

    >>> plan = design.subjects_for_width(0.8, n_raters=2, width=0.2)
    >>> plan.n_subjects, plan.if_fixed.n_subjects
    (551, 63)
    """
    plan = _plan(
        icc, n_raters, rater_share, form, average, interval, 0.0, confidence_level, fixed_raters
    )
    check_probability("width", width)
    return _smallest_or_error(replace(plan, _most_width=width))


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
    fixed_raters: bool | None = None,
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
    >>> design.subjects_for_assurance(0.85, n_raters=2, above=0.7, fixed_raters=True).n_subjects
    59
    """
    plan = _plan(
        icc, n_raters, rater_share, form, average, interval, above, confidence_level, fixed_raters
    )
    check_probability("assurance", assurance)
    if plan.reliability <= above:
        raise ValueError(
            f"above must be less than the reliability expected, {plan.reliability:.4g}; "
            f"got {above!r}."
        )
    return _smallest_or_error(replace(plan, _least_assurance=assurance))
