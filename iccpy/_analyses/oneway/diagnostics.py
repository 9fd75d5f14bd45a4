"""When a departure from the model is clear enough, and large enough, to tell the user of.

A caution needs both, and each rule is set to fire on about one well-behaved table in a hundred.
The chapter on real data measures how often they do.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._maths import null_tests
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import departures, distribution_free
from ..._text.errors import plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import number

FEW_CLUSTERS = {"continuous": 10, "binary": 30, "categorical": 30}
UNCOMMON, RARE = 0.25, 0.125  # shares of members outside the commonest level
INFLATED = 1.5
HIGH = 0.75
CLEAR = 0.003  # the p-value of a trend with cluster size
_EVEN = 0.125  # sizes that vary less than this are equal but for a lost member or two
_MOST_GROUPS_REFITTED = 20

_TRENDS = {
    "means": "The clusters' means go with their sizes",
    "spreads": "The spread within clusters goes with their sizes",
    "scatter": "Small and large clusters differ in how far their means scatter",
}


def differ(first: float, second: float) -> bool:
    """Whether two ICCs would be read differently: by 0.04, or by 0.01 and 15% for small ones."""
    gap = abs(first - second)
    return bool(gap > 0.04 or gap > max(0.01, 0.15 * max(abs(first), abs(second))))


def _chance_kurtosis(fit: OneWayFit) -> float:
    """About the standard error of the kurtosis of normal cluster means."""
    return np.sqrt(24 / (fit.n_clusters[0] + 15))


def _informative_size(fit: OneWayFit) -> tuple[str, float] | None:
    """The clearest trend with cluster size, and the ICC by cluster, if that trend matters."""
    if all(x.sizes.std() < _EVEN * x.sizes.mean() for x in fit.groups):
        return None
    by_cluster = departures.by_cluster(fit)
    if not differ(by_cluster, fit.using("anova").estimate[0]):
        return None
    trends = departures.size_trends(fit)
    clear = [name for name in _TRENDS if trends[name] < CLEAR]
    return (_TRENDS[clear[0]], by_cluster) if clear else None


def contradiction(fit: OneWayFit) -> str | None:
    """What in the data contradicts the model behind the released defaults, as a clause."""
    k = fit.n_clusters[0]
    if not distribution_free.suits(fit) or fit.estimate[0] >= 1:
        return None
    if found := fit.once(_informative_size):
        return found[0][0].lower() + found[0][1:]
    if fit.kind != "continuous":
        extreme = fit.using("anova").inflation[0] > max(INFLATED, 1 + 12 / np.sqrt(k))
        return "some clusters are more extreme than the model expects" if extreme else None
    if fit.once(departures.shape_of_means)[1] > 3.5 * _chance_kurtosis(fit):
        return "the cluster means have longer tails than normal ones"
    if departures.unequal_spreads(fit) > 4:
        return "the clusters differ in spread more than normal ones would"
    return None


def _about_measurements(fit: OneWayFit, k: float) -> Iterator[Note]:
    if k < 8 or fit.estimate[0] <= 0:
        return
    skewness, kurtosis = fit.once(departures.shape_of_means)
    # Each must be about two standard errors from the normal's, and large enough to matter.
    skewed = abs(skewness) > max(0.5, 2 * np.sqrt(6 / (k + 6)))
    if not skewed and not kurtosis > max(0.5, 2 * _chance_kurtosis(fit)):
        return
    finding = (
        f"The cluster means do not look normal (skewness {skewness:z.1f}, excess kurtosis "
        f"{kurtosis:z.1f})"
    )
    long = kurtosis > max(3, 4 * _chance_kurtosis(fit))
    if long and distribution_free.jackknife(fit.using("anova")).df[0] < 10:
        yield caution(
            "not-normal",
            f"{finding}. With tails this long the ICC rests on a few clusters, and even the "
            "robust interval may be too short. Look for mistyped values; if there are none, "
            "consider a transformation such as the logarithm.",
        )
    else:
        yield info(
            "not-normal",
            f"{finding}, so the exact interval may be too short. The robust one allows for that.",
        )


def rare_clusters(fit: OneWayFit) -> float | None:
    """How many clusters hold an uncommon outcome, if they are few."""
    share, clusters = fit.once(departures.uncommon)
    return clusters if share < UNCOMMON and clusters < min(15, 0.7 * fit.n_clusters[0]) else None


def _could_hide_outbreaks(fit: OneWayFit) -> bool:
    """Whether the data are what a rare outcome that strikes whole clusters often gives.

    At proportion π and ICC ρ, a sample of k clusters holds no struck one with a chance of about
    exp(-kπρ), and then looks unclustered. Under kπ = 15 that is common at ρ = 0.1.
    """
    share = fit.once(departures.uncommon)[0]
    if share >= RARE or share * fit.n_clusters[0] >= 15:
        return False
    return bool(null_tests.null_test(fit, 0.0, "greater", "score")[1][0] > 0.01)


def _about_counts(fit: OneWayFit) -> Iterator[Note]:
    clusters, share = rare_clusters(fit), fit.once(departures.uncommon)[0]
    hidden = _could_hide_outbreaks(fit)
    outbreaks = (
        "If it can strike whole clusters at once, a sample of this size may well have missed "
        "them, and then the estimate and the upper limit are too low."
    )
    if clusters is not None:
        text = (
            f"The outcome is rare: the estimate rests on the {plural(clusters, 'cluster')} in "
            "which the less common outcome occurs, so an interval's coverage is only approximate."
        )
        if hidden or clusters <= 2 or (share < RARE and clusters < 10):
            advice = "Treat the ICC as a rough guide, and set it beside published ones."
            yield caution("rare-outcome", " ".join([text, *[outbreaks] * hidden, advice]))
        else:
            yield info("rare-outcome", text)
        return
    if hidden:
        yield caution(
            "rare-outcome",
            f"The outcome is rare ({share:.1%} of members), and shows little clustering. "
            f"{outbreaks} If it cannot, the interval stands.",
        )
    if fit.using("anova").inflation[0] > INFLATED:
        model = "beta-binomial" if fit.kind == "binary" else "Dirichlet-multinomial"
        yield info(
            "extreme-clusters",
            f"Some clusters are more extreme than the {model} model expects. The score and robust "
            "intervals are widened for that, but their coverage is only approximate.",
        )
    elif HIGH < fit.estimate[0] < 1:
        yield info(
            "high-icc",
            "At so high an ICC few clusters are mixed, and an interval's coverage is only "
            "approximate: it tends to be a little longer than it need be.",
        )


def _about_weights(fit: OneWayFit) -> Iterator[Note]:
    anova = fit.using("anova").estimate[0]
    if found := fit.once(_informative_size):
        yield caution(
            "informative-size",
            f"{found[0]}, so the ICC depends on how they are weighted: it is {number(anova)} "
            f"when every member counts alike (the ANOVA estimate), and {number(found[1])} when "
            "every cluster does. The first suits a design effect, the second a question about a "
            "typical cluster. Say which you report.",
        )
    comparable = fit.kind == "continuous" and fit.method in ("anova", "reml") and anova < 1
    unequal = any(x.sizes.max() > 2 * x.sizes.min() for x in fit.groups)
    if comparable and unequal and len(fit.groups) <= _MOST_GROUPS_REFITTED:
        reml = fit.using("reml").estimate[0]
        gap = abs(reml - max(anova, 0))
        if gap > 0.05 or gap > max(0.01, max(reml, anova) / 3):
            yield info(
                "estimators-differ",
                f"REML, which mixed-model programs report, gives {reml:.4f}, and ANOVA "
                f"{anova:z.4f}. They differ because the cluster sizes are unequal: ANOVA weights "
                "a cluster by its size, and REML weights large and small ones more alike.",
            )


def _about_one_cluster(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    anova, k = fit.using("anova"), fit.n_clusters[0]
    rho = anova.estimate[0]
    if k < 3 or rho >= 1:
        return
    place, without, move = departures.heaviest(anova)
    # Among few clusters one often moves the estimate by two standard errors through chance alone.
    beyond_chance = move > 1.35 + (14 if fit.kind == "continuous" else 22) / k
    if np.isnan(without):
        yield caution(
            "influential-cluster",
            f"Without {name(place)} there would be no ICC at all. Check its values.",
        )
    elif beyond_chance and differ(rho, without):
        what = "ICC" if anova is fit else "ANOVA estimate"
        without = departures.without(anova, place)
        yield caution(
            "influential-cluster",
            f"One cluster carries the estimate: without {name(place)} the {what} would be "
            f"{number(without)}, not {number(rho)}. Check its values. If they are right, keep it, "
            "and report the ICC with and without it.",
        )


def about_data(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    """``name`` words the cluster at a place in the whole list."""
    k, continuous = fit.n_clusters[0], fit.kind == "continuous"
    if k < FEW_CLUSTERS[fit.kind]:
        normal = continuous and not distribution_free.suits(fit)
        risk = "rests wholly on the normal model" if normal else "is only approximate"
        yield info(
            "few-clusters",
            f"With only {k:.0f} clusters the ICC is imprecise. Its interval's coverage {risk}.",
        )
    yield from _about_measurements(fit, k) if continuous else _about_counts(fit)
    yield from _about_weights(fit)
    yield from _about_one_cluster(fit, name)
