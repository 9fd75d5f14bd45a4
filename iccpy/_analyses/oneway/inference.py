"""A fit's intervals and tests as a user gets them: named, checked and with their notes.

``rank`` has the same six functions for the rank ICC: ``interval_methods``, ``test_methods``,
``standard_error``, ``about_fit``, ``interval`` and ``test``.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._maths import intervals, null_tests
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import conditional, paired
from ..._text.errors import DataError
from ..._text.notes import Note, caution, info
from ..._text.numbers import span
from .. import citations
from ..answers import ConfidenceInterval, NullTest
from ..guard import calculation
from . import diagnostics, notes, options, pairing

ASSUMES = {"exact": "assumes normal data", "score": "assumes a model for the counts"}
# Two intervals differ materially if a limit moves by this share of the length, and visibly.
_MATERIAL_SHARE, _LAST_DECIMAL = 0.15, 0.001
# Two p-values do if they have this ratio, unless both are decisive or neither is suggestive.
_MATERIAL_RATIO, _DECISIVE, _SUGGESTIVE = 1.5, 0.005, 0.1

about_fit = notes.about_fit


def interval_methods(fit: OneWayFit) -> tuple[str, ...]:
    return (*options.choices(fit.kind)["interval"], "textbook")


def test_methods(fit: OneWayFit) -> tuple[str, ...]:
    return options.choices(fit.kind)["test"]


def standard_error(fit: OneWayFit) -> float:
    if fit.subjects is not None:
        return float(paired.standard_error(fit, fit.subjects)[0])
    return float(np.sqrt(fit.variance[0]))


def reaches_beyond(limits: tuple[float, float], other: tuple[float, float]) -> bool:
    """Whether ``limits`` pass either end of ``other`` by enough to matter."""
    beyond = max(other[0] - limits[0], limits[1] - other[1])
    return bool(beyond > max(_MATERIAL_SHARE * (other[1] - other[0]), _LAST_DECIMAL))


def pvalues_differ(first: float, second: float) -> bool:
    """Whether two p-values could lead to different conclusions."""
    least, most = sorted([first, second])
    return least < _SUGGESTIVE and most > max(_DECISIVE, _MATERIAL_RATIO * least)


def _against_default(
    fit: OneWayFit, method: str, level: float, low: float, high: float
) -> Note | None:
    reason = fit.once(diagnostics.contradiction)
    if reason is None or intervals.recommended(fit)[0] != "robust":
        return None
    robust = interval(fit, level, "robust")
    if not reaches_beyond(robust, (low, high)):
        return None
    return caution(
        "model-doubted",
        f"The {method} interval {ASSUMES[method]}, but {reason}. The robust interval, "
        f"{span(*robust)}, allows for that: ask for method 'auto'.",
    )


@calculation
def interval(
    fit: OneWayFit,
    level: float,
    method: str | None,
    rng: Any = None,
    n_resamples: int | None = None,
) -> ConfidenceInterval:
    method = options.textbook(fit) if method == "textbook" else method
    if fit.subjects is not None and method in (None, "auto"):
        method = "robust"
    default = intervals.INTERVALS[fit.kind][0]
    limits = options.interval(fit, method, level, rng, n_resamples)
    low, high = limits.low[0], limits.high[0]
    name = str(intervals.recommended(fit)[0]) if method == "auto" else method or default
    source = citations.one_way(name, fit.kind, fit.method, len(fit.groups))
    if fit.subjects is not None and name == "robust":
        source = source.changed("leaves each subject out of all the groups at once", "one-way")
    if (rigid := notes.rigid_groups(fit)) or np.isnan(low):
        cause = "no common ICC" if rigid else "too few clusters or too little variation for it"
        text = (
            f"The {name} interval is undefined for these data, which have {cause}. The limits are "
            "the least and the greatest possible ICC."
        )
        low = min(fit.edge[0], fit.estimate[0]) if method in intervals.ROBUST else fit.edge[0]
        return ConfidenceInterval._of((low, 1), name, level, [caution("no-interval", text)], source)
    said = list(notes.about_interval(fit, name, low, high))
    if name != "robust":
        said += pairing.ignored(fit, f"{name} interval")
    if limits.undefined[0]:
        draws = intervals.resamples(name, n_resamples)
        said.append(notes.about_resamples(int(limits.undefined[0]), draws))
    if method in (None, default) and (doubt := _against_default(fit, name, level, low, high)):
        said.insert(0, doubt)
    return ConfidenceInterval._of((low, high), name, level, said, source)


def about_parts(what: str, parts: Mapping[Any, ConfidenceInterval], named: str) -> list[Note]:
    """The notes on each group's or level's interval, and its method if that is not ``named``."""
    by_label = {label: list(x.notes) for label, x in parts.items()}
    for label, x in parts.items():
        if x.method != named:
            by_label[label].append(info("other-interval", f"The interval is the {x.method} one."))
    return notes.about_parts(what, by_label)


def _against_test(
    fit: OneWayFit, method: str, null: float, side: str, pvalue: float
) -> Iterator[Note]:
    if pvalue >= _SUGGESTIVE or method not in (
        "exact",
        "score",
        null_tests.NULL_TESTS[fit.kind][0],
    ):
        return
    if null != 0:
        reason, better = fit.once(diagnostics.contradiction), "robust"
    elif fit.kind != "continuous" and conditional.is_sparse(fit)[0]:
        reason, better = "the events are few", "conditional"
    else:
        return
    other = null_tests.null_test(fit, null, side, better)[1][0] if reason else np.nan
    if other > pvalue and pvalues_differ(pvalue, other):
        yield caution(
            "model-doubted",
            f"This p-value may be too small, because {reason}. The {better} test gives "
            f"p = {other:.2g}: ask for method 'auto'.",
        )


@calculation
def test(
    fit: OneWayFit,
    null: float,
    alternative: str,
    method: str | None,
    rng: Any,
    n_resamples: int | None,
) -> NullTest:
    if method == "textbook":
        method = "exact" if fit.kind == "continuous" else "wald"
    # With an ICC of 0 the subjects have no effects to share, so only other values need the pairing.
    if fit.subjects is not None and null != 0 and method in (None, "auto"):
        method = "robust"
    outcome = options.null_test(fit, null, alternative, method, rng, n_resamples)
    statistic, pvalue = (float(x[0]) for x in outcome)
    name = method or null_tests.NULL_TESTS[fit.kind][0]
    name = str(null_tests.recommended(fit, null)[0]) if name == "auto" else name
    if np.isnan(pvalue):
        few = "too few clusters or " if name == "robust" else ""
        raise DataError(f"These data have {few}too little variation for the {name} test.")
    is_f = name == "exact" and len(fit.groups) == 1
    df = tuple(int(x[0, 0]) for x in fit.degrees) if is_f else ()
    said = list(notes.about_test(fit, name))
    if name != "robust" and null != 0:
        said += pairing.ignored(fit, f"{name} test")
    if name == "conditional":
        draws = n_resamples or conditional.draws_for(fit)[0]
        said.append(notes.about_permutations(draws))
    if method != "auto":
        said = [*_against_test(fit, name, null, alternative, pvalue), *said]
    return NullTest(statistic, pvalue, name, null, alternative, df, tuple(said))
