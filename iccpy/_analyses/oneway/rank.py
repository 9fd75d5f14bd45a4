"""The interval, the test and the notes of the rank ICC, which has no normal theory to rest on."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from ..._maths.papers import variances
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import departures, fisher_jackknife, ranks
from ..._maths.summaries import Array
from ..._text.errors import DataError, check_choice, check_probability, plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import number
from .. import citations
from ..answers import ALTERNATIVES, ConfidenceInterval, NullTest, one_or_two_sided
from ..guard import calculation
from ..shared_notes import constant_within
from .diagnostics import beyond_chance, differ
from .notes import CAVEATS

# The estimator's downward bias is worth a note below this many equal clusters, and a caution below
# the second number.
_FEW_CLUSTERS, _VERY_FEW_CLUSTERS = 20, 5


def interval_methods(fit: OneWayFit) -> tuple[str, ...]:
    return "robust", "auto", "wald", "textbook"


test_methods = interval_methods


def _named(fit: OneWayFit, method: str | None, purpose: str) -> str:
    check_choice("method", method or "auto", interval_methods(fit), f" {purpose} the rank ICC")
    return "wald" if method in ("wald", "textbook") else "robust"


def _used(fit: OneWayFit) -> list[int]:
    return np.flatnonzero(fit.usable[:, 0]).tolist()


def _without_each(fit: OneWayFit) -> list[Array]:
    """For each group in use, the estimate without each of its clusters of two or more."""
    left_out = fit.without_each()
    return [left_out[g][0, fit.groups[g].sizes[0] > 1] for g in _used(fit)]


def _jackknife(fit: OneWayFit) -> fisher_jackknife.Jackknife:
    sizes = [x.sizes[0] for x in fit.groups]
    rho = np.maximum(fit.estimate, 0)
    normal = [variances.smith(n[None, n > 1], rho) if (n > 1).any() else rho for n in sizes]
    return ranks.jackknife(
        fit.estimate[0],
        _without_each(fit),
        [sizes[g][sizes[g] > 1] for g in _used(fit)],
        fit.combine(np.array(normal))[0],
    )


def standard_error(fit: OneWayFit) -> float:
    """The jackknife's, which allows for the ranks' being estimated too."""
    return float(np.sqrt(sum((len(x) - 1) * x.var() for x in _without_each(fit))))


@calculation
def interval(
    fit: OneWayFit, level: float, method: str | None, *resampling: object
) -> ConfidenceInterval:
    method = _named(fit, method, "for an interval on")
    check_probability("confidence_level", level)
    if method == "wald":
        margin = special.ndtri((1 + level) / 2) * standard_error(fit)
        low, high = fit.estimate[0] - margin, min(fit.estimate[0] + margin, 1)
    else:
        low, high = map(float, _jackknife(fit).limits(1 - level))
    least, notes = min(fit.edge[0], fit.estimate[0]), [CAVEATS[method]] if method in CAVEATS else []
    if np.isnan(low):
        low, high = least, 1.0
        text = (
            "The rank ICC has no interval for these data, which have too few clusters or too "
            "little variation. The limits are the least and the greatest possible ICC."
        )
        notes.append(caution("no-interval", text))
    source = citations.one_way(method, fit.kind, fit.method, len(fit.groups))
    return ConfidenceInterval._of((max(low, least), high), method, level, notes, source)


@calculation
def test(
    fit: OneWayFit, null: float, alternative: str, method: str | None, *resampling: object
) -> NullTest:
    method = _named(fit, method, "for a test on")
    check_choice("alternative", alternative, ALTERNATIVES)
    if not fit.edge[0] < null < 1:
        raise ValueError(f"null must lie between {fit.edge[0]:.4g} and 1; got {null!r}.")
    if method == "wald":
        z = float((fit.estimate[0] - null) / standard_error(fit))
    else:
        z = float(_jackknife(fit).deviate(null))
    if np.isnan(z):
        raise DataError("These data have too few clusters or too little variation for the test.")
    pvalue = one_or_two_sided(special.ndtr(z), special.ndtr(-z), alternative)
    return NullTest(z, pvalue, method, null, alternative, (), ())


def about_fit(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    """``name`` words the cluster at a place in the whole list."""
    yield info(
        "scale",
        "The rank ICC is the correlation between the ranks of two members of one cluster. It "
        "depends only on the order of the values. Its variance components and its design effect "
        "are those of the ranks.",
    )
    if fit.estimate[0] >= 1:
        yield constant_within("constant-clusters")
    sizes = [fit.groups[g].sizes[0] for g in _used(fit)]
    if singletons := sum(np.count_nonzero(x == 1) for x in sizes):
        yield info(
            "singletons",
            f"The rank ICC takes no account of the {plural(singletons, 'cluster')} with a single "
            "member.",
        )
    paired = [x[x > 1] for x in sizes]
    if (even := np.mean([x.sum() ** 2 / (x @ x) for x in paired])) < _FEW_CLUSTERS:
        yield (caution if even < _VERY_FEW_CLUSTERS else info)(
            "few-clusters",
            "With so few clusters, or a few that hold most of the members, the rank ICC tends to "
            "be too low. Its interval allows for that.",
        )
    rho, (place, without, move) = fit.estimate[0], departures.heaviest(fit)
    if beyond_chance(move, fit.kind, sum(map(len, paired))) and differ(rho, without):
        yield caution(
            "influential-cluster",
            f"The estimate depends heavily on one cluster: without {name(place)} the ICC would be "
            f"about {number(without)}, not {number(rho)}. Report the ICC with and without it.",
        )
