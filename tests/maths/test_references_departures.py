"""The figures behind the notes, against SciPy's statistics and slow direct forms."""

import numpy as np
from pytest import approx
from scipy import stats

from iccpy._maths import equality_tests
from iccpy._maths.papers.common_icc import OneWayFit
from iccpy._maths.robust import departures
from iccpy.summaries import Events, Measurements

SIZES = np.array([2, 6, 3, 9, 1, 6, 2, 5, 3, 14, 6, 4])


def simulated(seed, sizes=SIZES):
    rng = np.random.default_rng(seed)
    return [2 * rng.exponential() + n**0.5 * rng.normal(size=n) / 2 for n in sizes]


def fitted(*groups):
    parts = [np.array([[len(x), x.mean(), len(x) * x.var()] for x in g]).T for g in groups]
    return OneWayFit([Measurements(*x[:, None]) for x in parts])


CLUSTERS = simulated(0)
MEANS = np.array([x.mean() for x in CLUSTERS])
SPREADS = np.array([x.var(ddof=1) for x in CLUSTERS if len(x) > 1])
DF = SIZES[SIZES > 1] - 1


def standardised(rho):
    precision = SIZES / (1 + (SIZES - 1) * rho)
    return (MEANS - np.average(MEANS, weights=precision)) * precision**0.5, precision


def test_the_shape_of_equal_clusters_means_is_scipys():
    clusters = simulated(1, [4] * 15)
    means = np.mean(clusters, axis=1)
    assert departures.shape_of_means(fitted(clusters)) == approx(
        (stats.skew(means), stats.kurtosis(means))
    )


def test_unequal_spreads_standardises_the_squared_errors_of_chi_squared_variables():
    squared = (DF * SPREADS / np.average(SPREADS, weights=DF) - DF) ** 2
    variance, kurtosis = stats.chi2.stats(DF, moments="vk")
    expected = np.sum(squared - variance) / np.sum((kurtosis + 2) * variance**2) ** 0.5
    assert departures.unequal_spreads(fitted(CLUSTERS)) == approx(expected)


def test_trends_with_size_are_t_tests_of_weighted_slopes():
    def pvalue(sizes, y, weights):
        (slope, _), covariance = np.polyfit(np.log(sizes), y, 1, w=weights**0.5, cov=True)
        return 2 * stats.t.sf(abs(slope) / covariance[0, 0] ** 0.5, len(y) - 2)

    fit = fitted(CLUSTERS)
    z, precision = standardised(fit.estimate[0])
    expected = {
        "means": pvalue(SIZES, MEANS, precision),
        "scatter": stats.linregress(np.log(SIZES), z**2).pvalue,
        "spreads": pvalue(DF + 1, SPREADS, DF),
    }
    assert departures.size_trends(fit) == approx(expected)


def test_the_icc_by_cluster_weighs_every_mean_and_every_variance_alike():
    own = np.insert(SPREADS, 4, SPREADS.mean())  # the singleton's
    between = MEANS.var(ddof=1) - np.mean(own / SIZES)
    assert departures.by_cluster(fitted(CLUSTERS)) == approx(between / (between + own.mean()))


def test_the_heaviest_cluster_is_found_by_refitting():
    clusters = simulated(1, [4] * 15)

    def icc(rows):
        f = stats.f_oneway(*rows).statistic
        return (f - 1) / (f + 3)

    rho, others = icc(clusters), np.array([icc(np.delete(clusters, i, 0)) for i in range(15)])
    place = np.abs(others - rho).argmax()
    midway = (rho + others[place]) / 2
    error = (2 / 14 + 2 / 45) ** 0.5 * (1 - midway) * (1 + 3 * midway) / 4
    expected = place, others[place], abs(others[place] - rho) / error
    assert departures.heaviest(fitted(clusters)) == approx(expected)
    assert departures.without(fitted(clusters), place) == approx(others[place])


def test_uncommon_members_are_counted_in_each_group_against_its_own_commonest_level():
    groups = [Events([[4, 1, 5, 2]], [[1, 1, 0, 0]]), Events([[3, 3, 2]], [[3, 1, 1]])]
    assert departures.uncommon(OneWayFit(groups)) == approx((5 / 20, 3))


def test_total_variances_are_compared_by_a_z_test_of_their_logs():
    def total(clusters):
        (k, n), rows = np.shape(clusters), np.array(clusters)
        parts = np.array([rows.mean(1).var(ddof=1), rows.var(1).mean()])  # MSB/n, MSW (n - 1)/n
        return parts.sum(), 2 * np.sum(parts**2 / [k - 1, k * (n - 1)]) / parts.sum() ** 2

    groups = simulated(1, [4] * 15), simulated(2, [3] * 8)
    totals, variances = np.transpose([total(x) for x in groups])
    z = np.log(totals[0] / totals[1]) / variances.sum() ** 0.5
    found, pvalue = equality_tests.total_variances(fitted(*groups))
    assert (found[:, 0], pvalue) == (approx(totals), approx(2 * stats.norm.sf(abs(z))))
