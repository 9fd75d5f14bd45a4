"""Signs that data lie where the default interval is known to cover too seldom."""

from collections.abc import Iterator

import numpy as np

from . import _moments
from ._errors import plural
from ._fit import Fit
from .summaries import Array

FEW_CLUSTERS = {"continuous": 10, "binary": 30, "categorical": 30}
FEW_WITH_OUTCOME = 15
INFLATED = 1.5


def shape_of_means(fit: Fit) -> tuple[Array, Array]:
    """The skewness and excess kurtosis of the standardised cluster means."""
    rho, scores = np.clip(fit.estimate, 0, 1)[:, None], []
    for x, usable in zip(fit.groups, fit.usable, strict=True):
        weights, means = 1 / (rho + (1 - rho) / x.sizes), _moments.centred_means(x)
        z = (means - _moments.whole(weights * means) / _moments.whole(weights)) * np.sqrt(weights)
        z /= np.sqrt((z * z).mean(-1, keepdims=True))
        scores.append(np.where(usable[:, None], z, np.nan))
    z = np.hstack(scores)
    return np.nanmean(z * z * z, axis=-1), np.nanmean((z * z) ** 2, axis=-1) - 3


def with_outcome(fit: Fit) -> Array:
    """The number of clusters, other than singletons, with a member outside the commonest level."""
    found = []
    for x in fit.groups:
        counts = np.concatenate([x.counts, x.sizes[:, None] - x.counts.sum(1, keepdims=True)], 1)
        commonest = counts[np.arange(fit.batch), counts.sum(-1).argmax(-1)]
        found.append(((commonest < x.sizes) & (x.sizes > 1)).sum(-1))
    return fit.add(found)


def about_default_interval(fit: Fit) -> Iterator[str]:
    k = fit.add(fit.degrees[0] + 1)[0]
    if k < FEW_CLUSTERS[fit.kind]:
        risk = (
            "rests wholly on the normal model" if fit.kind == "continuous" else "may be too short"
        )
        yield f"With only {k:.0f} clusters the ICC is imprecise, and its interval {risk}."
    if fit.kind == "continuous":
        if k >= 8 and fit.estimate[0] > 0:
            skewness, kurtosis = (x[0] for x in shape_of_means(fit))
            if abs(skewness) > max(0.5, 2 * np.sqrt(6 / (k + 6))) or kurtosis > max(
                0.5, 2 * np.sqrt(24 / (k + 15))
            ):
                yield (
                    f"The cluster means do not look normal (skewness {skewness:.1f}, excess "
                    f"kurtosis {kurtosis:.1f}), so the exact interval may be too short. Transform "
                    "the outcome, or use the jackknife interval."
                )
        return
    if (count := with_outcome(fit)[0]) < min(FEW_WITH_OUTCOME, 0.75 * k):
        yield (
            f"The outcome is rare: the estimate rests on {plural(count, 'cluster')} in which the "
            "less common outcome occurs, and any interval may cover less often than stated."
        )
    elif fit.using("anova").inflation[0] > INFLATED:
        yield (
            "A few clusters are more extreme than the beta-binomial or Dirichlet-multinomial model "
            "allows. The default interval is widened for that, but may still be too short."
        )
