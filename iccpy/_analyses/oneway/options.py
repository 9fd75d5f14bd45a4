"""The door to ``_maths``: check the methods and options that a user asks of it."""

from collections.abc import Sequence
from typing import Any

from ..._maths import equality_tests, intervals, null_tests
from ..._maths.papers.common_icc import ESTIMATORS, OneWayFit
from ..._maths.robust.ranks import Ranked
from ..._maths.summaries import Array
from ..._text.errors import check_choice, check_count, check_probability
from ..answers import ALTERNATIVES


def fitted(
    groups: Sequence[Any],
    method: str = "anova",
    pooling: str | None = None,
    subjects: Sequence[Array] | None = None,
) -> OneWayFit:
    kind = groups[0].kind
    if not isinstance(groups[0], Ranked):  # such summaries are made only for the rank ICC
        check_choice("method", method, ESTIMATORS[kind], f" for {kind} data")
    if pooling is not None:
        check_choice("pooling", pooling, ["inverse-variance"], " or None")
    return OneWayFit(groups, method, pooling, subjects)


def choices(kind: str) -> dict[str, tuple[str, ...]]:
    """Every name that each calculation takes for one kind of outcome, the default first."""
    exact = () if kind == "continuous" else ("conditional",)
    return {
        "estimate": ESTIMATORS[kind],
        "interval": (*intervals.INTERVALS[kind], *intervals.ROBUST),
        "test": (*null_tests.NULL_TESTS[kind], *intervals.ROBUST, *exact),
        "compare": (*equality_tests.COMPARISONS[kind], *intervals.ROBUST),
    }


def textbook(fit: OneWayFit) -> str:
    """The published interval that other software gives for this kind of outcome and estimator."""
    if fit.kind == "continuous":  # no exact interval is published for several groups
        return "exact" if len(fit.groups) == 1 else "profile"
    return "profile" if fit.by_likelihood else "wald"


def _chosen(fit: OneWayFit, what: str, method: str | None, purpose: str) -> str:
    names = choices(fit.kind)[what] + (("textbook",) if what == "interval" else ())
    check_choice("method", method or names[0], names, f" {purpose} {fit.kind} data")
    return method or names[0]


def interval(
    fit: OneWayFit, method: str | None, confidence_level: float, rng: Any, n_resamples: int | None
) -> intervals.Interval:
    method = textbook(fit) if method == "textbook" else method
    method = _chosen(fit, "interval", method, "for an interval on")
    check_probability("confidence_level", confidence_level)
    if n_resamples is not None:
        check_count("n_resamples", n_resamples)
    return intervals.interval(fit, method, confidence_level, rng, n_resamples)


def null_test(
    fit: OneWayFit,
    null: float,
    alternative: str,
    method: str | None,
    rng: Any = None,
    n_resamples: int | None = None,
) -> tuple[Array, Array]:
    method = _chosen(fit, "test", method, "for a test on")
    check_choice("alternative", alternative, ALTERNATIVES)
    if not fit.edge.max() < null < 1:
        raise ValueError(
            f"null must lie between {fit.edge.max():.4g}, the least ICC that the largest cluster "
            f"allows, and 1; got {null!r}."
        )
    if method == "conditional" and null != 0:
        raise ValueError(
            f"The conditional test is of an ICC of 0 only; got null={null!r}. Use method 'auto'."
        )
    if n_resamples is not None:
        check_count("n_resamples", n_resamples)
    return null_tests.null_test(fit, null, alternative, method, rng, n_resamples)


def equality_test(
    fit: OneWayFit, method: str | None, rng: Any, n_resamples: int | None
) -> tuple[Array, Array]:
    method = _chosen(fit, "compare", method, "to compare")
    if len(fit.groups) < 2:
        raise ValueError("A comparison needs a sample of two groups or more; got one.")
    if n_resamples is not None and method in ("lrt", "auto"):
        check_count("n_resamples", n_resamples)
    return equality_tests.equality_test(fit, method, rng, n_resamples)
