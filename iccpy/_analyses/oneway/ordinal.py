"""The interval, the test and the notes of the rank ICC, which has no normal theory to rest on."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from ..._maths.papers import variances
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import departures, fisher_jackknife, ranks
from ..._text.errors import DataError, check_choice, check_probability, plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import number
from ..answers import ConfidenceInterval, NullTest
from .diagnostics import differ

METHOD = "robust"
FEW_CLUSTERS = 20


def is_ranked(method: str, pooling: str | None) -> bool:
    if method == "rank" and pooling is not None:
        raise ValueError("The rank ICC has only the default pooling. Leave pooling out.")
    return method == "rank"


def _used(fit: OneWayFit) -> list[int]:
    return np.flatnonzero(fit.usable[:, 0]).tolist()


def _jackknife(fit: OneWayFit) -> fisher_jackknife.Jackknife:
    sizes, left_out = [x.sizes[0] for x in fit.groups], fit.without_each()
    rho = np.maximum(fit.estimate, 0)
    normal = [variances.smith(n[None, n > 1], rho) if (n > 1).any() else rho for n in sizes]
    return ranks.jackknife(
        fit.estimate[0],
        [left_out[g][0, sizes[g] > 1] for g in _used(fit)],
        [sizes[g][sizes[g] > 1] for g in _used(fit)],
        fit.combine(np.array(normal))[0],
    )


def standard_error(fit: OneWayFit) -> float:
    """The jackknife's, which allows for the ranks' being estimated too."""
    left_out = fit.without_each()
    others = [left_out[g][0, fit.groups[g].sizes[0] > 1] for g in _used(fit)]
    return float(np.sqrt(sum((len(x) - 1) * x.var() for x in others)))


def interval(fit: OneWayFit, method: str | None, confidence_level: float) -> ConfidenceInterval:
    check_choice("method", method or METHOD, [METHOD, "auto"], " for an interval on the rank ICC")
    check_probability("confidence_level", confidence_level)
    low, high = map(float, _jackknife(fit).limits(1 - confidence_level))
    least, notes = min(fit.edge[0], fit.estimate[0]), []
    if np.isnan(low):
        low, high = least, 1.0
        text = (
            "The rank ICC has no interval for these data, which have too few clusters or too "
            "little variation. The limits are the edges of the parameter space."
        )
        notes.append(caution("no-interval", text))
    return ConfidenceInterval._of(max(low, least), high, METHOD, confidence_level, notes)


def test(fit: OneWayFit, null: float, alternative: str, method: str | None) -> NullTest:
    check_choice("method", method or METHOD, [METHOD, "auto"], " for a test on the rank ICC")
    check_choice("alternative", alternative, ("greater", "less", "two-sided"))
    if not fit.edge[0] < null < 1:
        raise ValueError(f"null must lie between {fit.edge[0]:.4g} and 1; got {null!r}.")
    z = float(_jackknife(fit).deviate(null))
    if np.isnan(z):
        raise DataError("These data have too few clusters or too little variation for the test.")
    less, greater = special.ndtr([z, -z]).tolist()
    pvalue = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    return NullTest(z, pvalue, METHOD, null, alternative, (), ())


def about_fit(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    """``name`` words the cluster at a place in the whole list."""
    yield info(
        "scale",
        "The rank ICC is the correlation between the ranks of two members of one cluster. It "
        "depends only on the order of the values. Its variance components and its design effect "
        "are those of the ranks.",
    )
    if fit.estimate[0] >= 1:
        yield caution(
            "constant-clusters",
            "The outcome does not vary within clusters, so the ICC is 1. Make sure that it was "
            "recorded for each member, and not once for each cluster.",
        )
    sizes = [fit.groups[g].sizes[0] for g in _used(fit)]
    if singletons := sum(np.count_nonzero(x == 1) for x in sizes):
        yield info(
            "singletons",
            f"The rank ICC takes no account of the {plural(singletons, 'cluster')} with a single "
            "member.",
        )
    paired = [x[x > 1] for x in sizes]
    if (even := np.mean([x.sum() ** 2 / (x @ x) for x in paired])) < FEW_CLUSTERS:
        yield (caution if even < 5 else info)(
            "few-clusters",
            "With so few clusters, or a few that hold most of the members, the rank ICC tends to "
            "be too low. Its interval allows for that.",
        )
    rho, (place, without, move) = fit.estimate[0], departures.heaviest(fit)
    if move > 1.35 + 14 / sum(map(len, paired)) and differ(rho, without):
        yield caution(
            "influential-cluster",
            f"One cluster carries the estimate: without {name(place)} the ICC would be about "
            f"{number(without)}, not {number(rho)}. Report the ICC with and without it.",
        )
