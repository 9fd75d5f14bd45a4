"""Find values that are far from the rest, and blocks of rows that occur twice.

The test for outliers is ours. It is Grubbs's test, that is a studentised residual with Bonferroni's
correction, applied within clusters and among their means. Two guards keep it quiet on real data,
whose tails are longer than normal ones. There must be a wide gap between the outliers and the next
value, and they must be far on the log scale too, unless the rest are clearly not log-normal.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..summaries import Array

MOST_OUTLIERS = 30  # values; more than this are a feature of the data, and not a slip
# An outlier lies this many times as far out as any other value. Means are more nearly normal than
# single values, so a narrower gap will do for them.
_GAP, _GAP_OF_MEANS = 2, 1.5
_LEVEL = 0.005  # of each test. With the gap, about one normal table in 200 is flagged
_END_TRIALS = 4  # example rows and summaries stand first or last, so those need less correction
_PLAUSIBLE = 2  # a scale is ruled out if its log-likelihood is this far below the other's
_LEAST_SHARE = 0.005  # of the sum of squares; a value with less cannot move an ICC materially
_SAMPLE = 5000  # values, from which the variance of a long column is judged
_FEWEST_CLUSTERS = 4
_BLOCK_BY_CHANCE = 0.001  # the chance that an ordinary table is said to hold a copied block
_ALL_DOUBLED = 12  # different rows; that each occurs an even number of times has chance 1/4096


def could_matter(values: Array) -> bool:
    """Whether any value is extreme enough to move an ICC. This spares a long table the search."""
    if values.size <= _SAMPLE:
        return True
    sample = values.flat[:: values.size // _SAMPLE + 1]
    sample = np.sort(sample[~np.isnan(sample)])[MOST_OUTLIERS:-MOST_OUTLIERS]
    if not sample.size:
        return True
    ends = np.array([np.fmin.reduce(values, None), np.fmax.reduce(values, None)])
    squares = sample.var() * sample.size * (values.size // _SAMPLE + 1)
    return bool(((ends - sample.mean()) ** 2).max() > _LEAST_SHARE * squares)


def find_outliers(values: Array, clusters: Array, least_sd: float = 0.0) -> Array | None:
    """Which values are outliers, or None if none is.

    Parameters
    ----------
    values, clusters : array
        The measurements, and the cluster of each as a code from 0 with none left out.
    least_sd : float
        The spread that sampling alone gives the values, however alike the others happen to be.
    """
    for suspects in _suspects(values, clusters):
        scales = _plausible_scales(values, ~suspects)
        if all(_chance(scaled, clusters, suspects, least_sd) < _LEVEL for scaled in scales):
            return suspects
    return None


def _beyond_a_gap(values: Array, most: int, gap: float) -> list[Array]:
    """The places of the values beyond each wide gap in their distances from the median."""
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    distances = np.abs(values - middle)
    furthest = np.argpartition(-distances, most)[: most + 1]
    furthest = furthest[np.argsort(-distances[furthest])]
    gaps = distances[furthest[:-1]] > gap * distances[furthest[1:]]
    return [furthest[: last + 1] for last in np.flatnonzero(gaps)[::-1]]


def _suspects(values: Array, clusters: Array) -> Iterator[Array]:
    """Values far from all others; then one far from its own cluster; then a far cluster."""
    places, sizes = np.arange(len(values)), np.bincount(clusters)
    for far in _beyond_a_gap(values, min(MOST_OUTLIERS, len(values) // 4), _GAP):
        yield np.isin(places, far)

    means = np.bincount(clusters, values) / sizes
    residuals = np.abs(values - means[clusters])
    in_its_cluster = clusters == clusters[residuals.argmax()]
    if residuals.max() > _GAP * residuals[~in_its_cluster].max(initial=0):
        # The two members of a pair have the same residual. Suspect the more unusual one.
        tied = np.flatnonzero(residuals > 0.999 * residuals.max())
        yield places == tied[np.abs(values[tied] - np.median(means)).argmax()]

    if len(means) >= _FEWEST_CLUSTERS:
        for far in _beyond_a_gap(means, 1, _GAP_OF_MEANS):
            if sizes[far[0]] <= MOST_OUTLIERS:
                yield clusters == far[0]


def _plausible_scales(values: Array, rest: Array) -> list[Array]:
    """The values, their logarithms, or both: whichever the rest could be normal on."""
    if values[rest].min() < 0 or np.ptp(values[rest]) == 0 or values.min() < 0:
        return [values]
    logs = np.log(values + (values.min() == 0) * values[values > 0].min())
    # The normal log-likelihood of the logarithms, with their Jacobian, less that of the values.
    gain = rest.sum() * (np.log(values[rest].std() / logs[rest].std()) - logs[rest].mean())
    return [values] * int(gain < _PLAUSIBLE) + [logs] * int(gain > -_PLAUSIBLE)


def _chance(values: Array, clusters: Array, suspects: Array, least_sd: float) -> float:
    """The p-value of the least extreme suspect, corrected for the search.

    A suspect is compared with the rest of its cluster. If it has none, the mean of its cluster is
    compared with those of the others. No spread is taken to be less than the step of the scale, so
    that one disagreement among near-perfect ratings is not an outlier.
    """
    least = max(least_sd, np.diff(np.unique(values)).min()) ** 2
    rest, n_clusters = ~suspects, clusters.max() + 1
    sizes = np.bincount(clusters[rest], minlength=n_clusters)
    means = np.bincount(clusters[rest], values[rest], n_clusters) / sizes
    others = sizes > 0
    k, df_within = others.sum(), sizes.sum() - others.sum()
    within = np.sum((values - means[clusters])[rest] ** 2) / max(df_within, 1)

    def pvalue(deviation: float, variance: float, df: int) -> float:
        return float(2 * special.stdtr(df, -abs(deviation) / np.sqrt(variance))) if df > 1 else 1.0

    chances = []
    for value, cluster in zip(values[suspects], clusters[suspects], strict=True):
        if others[cluster]:
            variance = max(within, least) * (1 + 1 / sizes[cluster])
            chances.append(len(values) * pvalue(value - means[cluster], variance, df_within))
            continue
        members = values[clusters == cluster]
        smaller = max(1 / len(members) - np.mean(1 / sizes[others]), 0)  # so its mean varies more
        variance = max(means[others].var() * (k + 1) / max(k - 1, 1) + within * smaller, least)
        trials = _END_TRIALS if cluster in (clusters[0], clusters[-1]) else n_clusters
        chances.append(trials * pvalue(members.mean() - means[others].mean(), variance, k - 1))
    return max(chances)


def find_copies(rows: Array, numbers: Array) -> tuple[Array, Array] | None:
    """The places of rows that repeat earlier ones more than chance explains, and of those.

    ``rows`` has a code for each row, which equal rows share, and ``numbers`` has one for its
    measurements alone. Either a run of rows repeats an earlier run, or every row occurs twice.
    """
    _, firsts, kinds, counts = np.unique(
        rows, return_index=True, return_inverse=True, return_counts=True
    )
    lags = np.arange(len(rows)) - firsts[kinds]
    if np.count_nonzero(lags) < 2:
        return None
    n_at_lag = np.bincount(lags, minlength=3)
    lag = 2 + int(n_at_lag[2:].argmax())
    matches = rows[lag:] == rows[:-lag]
    edges = np.flatnonzero(np.diff(matches, prepend=False, append=False)).reshape(-1, 2)
    if len(edges):
        copies = np.arange(*edges[np.diff(edges).argmax()]) + lag
        # How often two other rows agree anyway: any two, or two at this distance.
        n_alike = np.unique(np.delete(numbers, copies), return_counts=True)[1]
        at_random = (n_alike @ (n_alike - 1) + 2) / (n_alike.sum() * (n_alike.sum() - 1))
        at_this_lag = (matches.sum() - len(copies)) / (len(matches) - len(copies) + 1)
        chance = max(at_random, at_this_lag) ** len(np.unique(rows[copies]))
        if len(rows) ** 2 / 2 * chance < _BLOCK_BY_CHANCE:
            return copies, copies - lag
    if len(counts) >= _ALL_DOUBLED and not (counts % 2).any():
        originals, copies = np.argsort(rows, kind="stable").reshape(-1, 2).T
        return np.sort(copies), originals[np.argsort(copies)]
    return None
