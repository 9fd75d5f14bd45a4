"""When a departure from the model is clear enough, and large enough, to tell the user of.

A caution needs both, and each rule is set to fire on about one well-behaved table in a hundred.
The lesson on real data measures how often they do.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._maths import null_tests
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import departures, distribution_free
from ..._text.errors import plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import number
from ..shared_notes import VISIBLE_GAP, differ

FEW_CLUSTERS = {"continuous": 10, "binary": 30, "categorical": 30}
UNCOMMON, RARE = 0.25, 0.125  # shares of members outside the commonest level
INFLATED = 1.5  # the estimate's variance, over what the model for counts allows
HIGH = 0.75  # an ICC of counts at which few clusters have members of both kinds
CLEAR = 0.003  # the p-value of a trend with cluster size
_EVEN = 0.125  # sizes that vary less than this are equal but for a lost member or two
_MOST_GROUPS_REFITTED = 20  # by REML, to compare with ANOVA; more would slow every display
_ESTIMATORS_GAP = 0.05  # between ANOVA and REML, which often differ a little
# Leaving out a cluster moves the estimate beyond chance if it does so by more standard errors than
# _LARGE_MOVE + _MOVE_AMONG_FEW / k. Among few clusters, chance alone often gives two.
_LARGE_MOVE, _MOVE_AMONG_FEW = 1.35, {"continuous": 14, "binary": 22, "categorical": 22}
# These contradict the model: a kurtosis of the means, or a scatter of the clusters' variances, of
# so many standard errors; and a variance of counts inflated by over 1 + _INFLATION_BY_CHANCE/√k.
_KURTOSIS_ERRORS, _SPREAD_ERRORS, _INFLATION_BY_CHANCE = 3.5, 4, 12
_FEWEST_FOR_SHAPE = 8  # clusters, for the skewness and kurtosis of their means to say anything
_NOTICEABLE_SHAPE = 0.5  # a skewness or an excess kurtosis that changes an interval's coverage
# Tails are long from this excess kurtosis, if it is so many standard errors from 0, and if it
# leaves the robust interval with fewer degrees of freedom than the last number.
_LONG_TAILS, _LONG_TAILS_ERRORS, _FEW_DF = 3, 4, 10
# An uncommon outcome rests on few clusters if it occurs in fewer than this number and this share
# of them. A rare one gets a caution below the third number.
_FEW_AFFECTED, _FEW_AFFECTED_SHARE, _VERY_FEW_AFFECTED = 15, 0.7, 10
_CLEARLY_CLUSTERED = 0.01  # the p-value of a test of no clustering

_TRENDS = {
    "means": "The clusters' means are related to their sizes",
    "spreads": "The spread within clusters is related to their sizes",
    "scatter": "Small and large clusters differ in how far their means scatter",
}


def beyond_chance(move: float, kind: str, n_clusters: float) -> bool:
    """Whether one cluster moves the estimate by more standard errors than chance often would."""
    return move > _LARGE_MOVE + _MOVE_AMONG_FEW[kind] / n_clusters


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
    if informative := fit.once(_informative_size):
        trend = informative[0]
        return trend[0].lower() + trend[1:]
    if fit.kind != "continuous":
        extreme = fit.using("anova").inflation[0] > max(
            INFLATED, 1 + _INFLATION_BY_CHANCE / np.sqrt(k)
        )
        return "some clusters are more extreme than the model expects" if extreme else None
    if fit.once(departures.shape_of_means)[1] > _KURTOSIS_ERRORS * _chance_kurtosis(fit):
        return "the cluster means have longer tails than normal ones"
    if departures.unequal_spreads(fit) > _SPREAD_ERRORS:
        return "the clusters differ in spread more than normal ones would"
    return None


def _about_measurements(fit: OneWayFit, k: float) -> Iterator[Note]:
    if k < _FEWEST_FOR_SHAPE or fit.estimate[0] <= 0:
        return
    skewness, kurtosis = fit.once(departures.shape_of_means)
    # Each must be about two standard errors from the normal's, and large enough to matter.
    skewed = abs(skewness) > max(_NOTICEABLE_SHAPE, 2 * np.sqrt(6 / (k + 6)))
    if not skewed and not kurtosis > max(_NOTICEABLE_SHAPE, 2 * _chance_kurtosis(fit)):
        return
    finding = (
        f"The cluster means do not look normal (skewness {skewness:z.1f}, excess kurtosis "
        f"{kurtosis:z.1f})"
    )
    long = kurtosis > max(_LONG_TAILS, _LONG_TAILS_ERRORS * _chance_kurtosis(fit))
    if long and distribution_free.jackknife(fit.using("anova")).df[0] < _FEW_DF:
        yield caution(
            "not-normal",
            f"{finding}. With tails this long the ICC depends on a few clusters, and even the "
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
    few = clusters < min(_FEW_AFFECTED, _FEW_AFFECTED_SHARE * fit.n_clusters[0])
    return clusters if share < UNCOMMON and few else None


def _could_hide_outbreaks(fit: OneWayFit) -> bool:
    """Whether the data are what a rare outcome that strikes whole clusters often gives.

    At proportion π and ICC ρ, a sample of k clusters holds no struck one with a chance of about
    exp(-kπρ), and then looks unclustered. Under kπ = 15 that is common at ρ = 0.1.
    """
    share = fit.once(departures.uncommon)[0]
    if share >= RARE or share * fit.n_clusters[0] >= _FEW_AFFECTED:
        return False
    return bool(null_tests.null_test(fit, 0.0, "greater", "score")[1][0] > _CLEARLY_CLUSTERED)


def _about_counts(fit: OneWayFit) -> Iterator[Note]:
    clusters, share = rare_clusters(fit), fit.once(departures.uncommon)[0]
    hidden = _could_hide_outbreaks(fit)
    outbreaks = (  # copies of lesson 6 from release 0.2.0 look for "strike whole clusters"
        "If it can strike whole clusters at once, a sample of this size may well have missed "
        "them, and then the estimate and the upper limit are too low."
    )
    if clusters is not None:
        text = (
            f"The outcome is rare: the estimate depends on the {plural(clusters, 'cluster')} in "
            "which the less common outcome occurs, so an interval's coverage is only approximate."
        )
        if hidden or clusters <= 2 or (share < RARE and clusters < _VERY_FEW_AFFECTED):
            advice = "Treat the ICC as a rough guide, and compare it with published ones."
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
    if informative := fit.once(_informative_size):
        trend, by_cluster = informative
        yield caution(
            "informative-size",
            f"{trend}, so the ICC depends on how they are weighted: it is {number(anova)} "
            f"when every member counts alike (the ANOVA estimate), and {number(by_cluster)} when "
            "every cluster does. The first suits a design effect, the second a question about a "
            "typical cluster. Say which you report.",
        )
    comparable = fit.kind == "continuous" and fit.method in ("anova", "reml") and anova < 1
    unequal = any(x.sizes.max() > 2 * x.sizes.min() for x in fit.groups)
    if comparable and unequal and len(fit.groups) <= _MOST_GROUPS_REFITTED:
        reml = fit.using("reml").estimate[0]
        gap = abs(reml - max(anova, 0))
        if gap > _ESTIMATORS_GAP or gap > max(VISIBLE_GAP, max(reml, anova) / 3):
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
    if np.isnan(without):
        yield caution(
            "influential-cluster",
            f"Without {name(place)} there would be no ICC at all. Check its values.",
        )
    elif beyond_chance(move, fit.kind, k) and differ(rho, without):
        what = "ICC" if anova is fit else "ANOVA estimate"
        without = departures.without(anova, place)
        yield caution(
            "influential-cluster",
            f"The estimate depends heavily on one cluster: without {name(place)} the {what} would "
            f"be {number(without)}, not {number(rho)}. Check its values. If they are right, keep "
            "it, and report the ICC with and without it.",
        )


def about_data(fit: OneWayFit, name: Callable[[int], str]) -> Iterator[Note]:
    """``name`` words the cluster at a place in the whole list."""
    k, continuous = fit.n_clusters[0], fit.kind == "continuous"
    if k < FEW_CLUSTERS[fit.kind]:
        normal = continuous and not distribution_free.suits(fit)
        risk = "relies on the data being normal" if normal else "is only approximate"
        yield info(
            "few-clusters",
            f"With only {k:.0f} clusters the ICC is imprecise. Its interval's coverage {risk}.",
        )
    yield from _about_measurements(fit, k) if continuous else _about_counts(fit)
    yield from _about_weights(fit)
    yield from _about_one_cluster(fit, name)
