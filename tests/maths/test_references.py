"""The one-way intervals and tests, digit for digit against slow forms of their definitions.

A simulated coverage cannot see a factor such as k/(k - 1), so these tests pin the arithmetic. They
use small, unbalanced, simulated studies, in which every such factor is large.
"""

from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

import iccpy
from iccpy import methods
from iccpy._maths.papers import count_variance
from iccpy.summaries import Counts, Events, Measurements

SIZES = np.array([2, 6, 3, 5, 4, 6, 2, 5, 3, 4, 6, 4])
LUMPY = np.array([0, 6, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0])  # one cluster holds most of the events
SMOOTH = np.array([1, 4, 0, 1, 3, 2, 0, 4, 1, 0, 2, 1])
LEVELS = np.array(
    [LUMPY, second := np.array([1, 0, 2, 1, 3, 2, 0, 4, 1, 1, 2, 3]), SIZES - LUMPY - second]
)


def measured(seed, sizes=SIZES, sd=1.0):
    rng = np.random.default_rng(seed)
    return [sd * rng.normal() + rng.normal(size=n) for n in sizes]


def summarised(groups):
    return [Measurements.from_clusters(x) for x in groups]


def indicators(counts):
    """Each cluster as a matrix, with a row for each member and a column for each level."""
    return [np.repeat(np.eye(len(x)), x, axis=0) for x in np.transpose(counts)]


def sizes_of(clusters):
    return np.array([len(x) for x in clusters])


def n0(sizes):
    return (sum(sizes) - np.dot(sizes, sizes) / sum(sizes)) / (len(sizes) - 1)


def mean_squares(clusters, times=None):
    """MSB, MSW and n0, when each cluster is counted ``times`` times."""
    n = sizes_of(clusters)
    times = np.ones(len(n)) if times is None else times
    k, total = times.sum(), times @ n
    grand = sum(t * x.sum(0) for t, x in zip(times, clusters, strict=True)) / total
    between = times @ [len(x) * np.sum((x.mean(0) - grand) ** 2) for x in clusters]
    within = times @ [np.sum((x - x.mean(0)) ** 2) for x in clusters]
    return between / (k - 1), within / (total - k), (total - times @ n**2 / total) / (k - 1)


def anova(clusters, times=None):
    msb, msw, size = mean_squares(clusters, times)
    return (msb - msw) / (msb + (size - 1) * msw)


def contributions(clusters):
    """The estimate's derivative in each cluster's weight, less their mean."""
    steps = 1e-5 * np.eye(len(clusters))
    slopes = np.array([anova(clusters, 1 + x) - anova(clusters, 1 - x) for x in steps]) / 2e-5
    return slopes - slopes.mean()


def without_each(clusters):
    return [clusters[:i] + clusters[i + 1 :] for i in range(len(clusters))]


def swiger(sizes, rho):
    """Fisher's variance for a balanced study, with n0 for the size."""
    k, total, n = len(sizes), sum(sizes), n0(sizes)
    on_log_f = 2 / (k - 1) + 2 / (total - k)
    return on_log_f * ((1 - rho) * (1 + (n - 1) * rho) / n) ** 2


def gradient(function, at):
    return np.array([function(at + x) - function(at - x) for x in 1e-6 * np.eye(len(at))]) / 2e-6


# The score interval


def enumerated_variance(counts, rho):
    """The variance of the linearised estimate, over every outcome of each cluster."""
    sizes = counts.sum(0)
    k, total, p = len(sizes), sizes.sum(), counts.sum(1) / sizes.sum()
    variance = 0
    for n, repeats in zip(*np.unique(sizes, return_counts=True), strict=True):
        y = np.array([x for x in product(range(n + 1), repeat=len(p)) if sum(x) == n])
        if rho > 0:
            chance = stats.dirichlet_multinomial.pmf(y, p * (1 - rho) / rho, n)
        else:
            chance = stats.multinomial.pmf(y, n, p)
        msb = ((y - n * p) ** 2).sum(1) * (1 / n - 1 / total) / (k - 1)
        msw = (y - y**2 / n).sum(1) / (total - k)
        between = (msb - msw) / n0(sizes)
        error = (between - max(rho, 0) * (between + msw)) / (1 - p @ p)
        variance += repeats * chance @ (error - chance @ error) ** 2
    return variance


def inflation(counts):
    clusters = indicators(counts)
    return np.sum(contributions(clusters) ** 2) / enumerated_variance(counts, anova(clusters))


def score_deviate(counts, rho):
    estimate, least = anova(indicators(counts)), -1 / (n0(counts.sum(0)) - 1)
    variance = enumerated_variance(counts, rho) * (max(inflation(counts), 1) if rho else 1)
    shape = (rho - least) * (1 - rho) / variance - 1
    law = stats.beta(*shape * np.array([rho - least, 1 - rho]) / (1 - least), least, 1 - least)
    assert law.stats() == approx((rho, variance))
    return min((estimate - rho) / variance**0.5, stats.norm.ppf(law.cdf(estimate)))


@pytest.mark.parametrize(
    ("sample", "counts", "inflated"),
    [
        (Events(SIZES, LUMPY), np.array([LUMPY, SIZES - LUMPY]), True),
        (Events(SIZES, SMOOTH), np.array([SMOOTH, SIZES - SMOOTH]), False),
        (Counts(SIZES, LEVELS), LEVELS, True),
    ],
)
def test_the_score_test_and_interval_follow_from_an_enumerated_variance(sample, counts, inflated):
    assert (inflation(counts) > 1) == inflated
    for null in (0, 0.05, 0.6):
        assert methods.test(sample, "score", null=null)[0] == approx(score_deviate(counts, null))
    low, high = methods.interval(sample, "score", confidence_level=0.8)
    found = score_deviate(counts, low), score_deviate(counts, high)
    assert found == approx(stats.norm.isf([0.1, 0.9]))


def test_equal_proportions_are_credited_with_the_variance_that_rounding_hides():
    """Rounding a count adds 1/12 to its variance, which at one half is at most n²/4."""
    variance, least = enumerated_variance(np.full((2, 6), 2), 0), -1 / 3
    shape = -least / variance - 1
    tail = stats.beta.cdf((1 / 12) / (4**2 / 4), shape / 4, shape * 3 / 4)
    assert methods.test(Events(4, [2] * 6), "score", alternative="less")[1] == approx(tail)


def test_the_categorical_variance_is_that_of_the_mean_of_the_clusters_influences():
    influences = len(SIZES) * contributions(indicators(LEVELS))
    assert methods.variance(Counts(SIZES, LEVELS)) == approx(stats.sem(influences) ** 2)


def test_walds_comparison_of_counts_is_a_two_sample_z_test():
    sizes, events = [SIZES, SIZES[:8]], [LUMPY, SMOOTH[:8]]
    sample = [Events(*x) for x in zip(sizes, events, strict=True)]
    counts = [np.array([y, n - y]) for n, y in zip(sizes, events, strict=True)]
    groups = [indicators(x) for x in counts]

    def parts(times):
        """Each group's variance between clusters, and in all."""
        squares = map(mean_squares, groups, np.split(times, [12]))
        return np.array([[(b - w) / n, (b - w) / n + w] for b, w, n in squares])

    once = np.ones(20)
    pilot = np.divide(*([11, 7] @ parts(once)))
    weights = np.array([1 / swiger(n, pilot) for n in sizes])
    common = np.divide(*(weights @ parts(once)))
    assert methods.estimate(sample) == approx(common)
    slopes = np.split(gradient(lambda times: np.divide(*(weights @ parts(times))), once), [12])
    model = np.array([enumerated_variance(x, common) for x in counts])
    shares = weights * parts(once)[:, 1] / (weights @ parts(once)[:, 1])
    factor = sum(len(x) * x.var() for x in slopes) / (shares**2 @ model)
    assert factor > 1
    z = (anova(groups[0]) - anova(groups[1])) / (factor * model.sum()) ** 0.5
    assert methods.compare(sample, "wald") == approx((z**2, 2 * stats.norm.sf(abs(z))))


# Exact and simulated p-values


def walds_pivot(clusters, rho):
    n, means = sizes_of(clusters), np.array([x.mean() for x in clusters])
    weights = 1 / (rho / (1 - rho) + 1 / n)
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (len(n) - 1)
    return between / mean_squares(clusters)[1], len(n) - 1, n.sum() - len(n)


def test_groups_are_combined_by_stouffers_rule_with_the_precision_of_log_f():
    groups = [measured(1), measured(2, [2, 3, 2], sd=3), measured(3, [9, 7, 8, 12, 5], sd=0.4)]

    def combined(rho):
        f, between, within = np.transpose([walds_pivot(x, rho) for x in groups])
        weights = (2 / between + 2 / within) ** -0.5
        return stats.combine_pvalues(stats.f.sf(f, between, within), "stouffer", weights)

    assert methods.test(summarised(groups), "exact", null=0.3) == approx(tuple(combined(0.3)))
    limits = methods.interval(summarised(groups), "exact", confidence_level=0.9)
    assert [combined(x).pvalue for x in limits] == approx([0.05, 0.95])
    with_a_constant_group = summarised([*groups, [np.ones(3)] * 4])
    assert methods.test(with_a_constant_group, "exact", null=0.3) == approx(tuple(combined(0.3)))


def test_a_tail_too_small_to_represent_still_gives_nearly_its_normal_deviate():
    sample = Measurements(4, np.linspace(-2, 2, 1500), 3)
    f, law = 4 * sample.means.var(ddof=1), stats.f(1499, 4500)
    assert law.sf(f) == 0
    beyond = integrate.quad(lambda x: np.exp(law.logpdf(x) - law.logpdf(f)), f, f + 0.2)[0]
    z = -special.ndtri_exp(law.logpdf(f) + np.log(beyond))
    # Paulson's approximation stands in, and is a few percent short so far out.
    assert methods.test([sample] * 2, "exact")[0] == approx(2**0.5 * z, rel=0.06)


@pytest.mark.parametrize("draws", [19, 50])
def test_a_simulated_p_value_counts_the_data_among_its_draws(draws):
    """With data beyond every draw it is 1/(draws + 1), and short of every draw it is 1."""
    apart = summarised([measured(1, sd=30), measured(2, sd=0.3)])
    assert methods.compare(apart, "lrt", n_resamples=draws)[1] == approx(1 / (draws + 1))
    assert methods.compare([apart[0]] * 2, "lrt", n_resamples=draws)[1] == 1
    gathered = Events(8, [8] + [0] * 20)
    assert methods.test(gathered, "conditional", n_resamples=draws)[1] == approx(1 / (draws + 1))


def test_the_default_number_of_deals_makes_the_least_p_value_round():
    assert methods.test(Events(8, [8] + [0] * 20), "auto")[1] == approx(1 / 20_000)
    assert methods.test(Events(8, [8] * 9 + [0] * 20), "auto")[1] == approx(1 / 5000)


def test_the_conditional_test_of_two_groups_matches_enumeration():
    """Each group's between variance is weighted by its precision when there is no clustering."""
    groups = [([2, 2, 2, 1, 2], [2, 0, 1, 0, 0]), ([3, 7], [2, 2])]

    def term(sizes, seats):
        y = np.isin(np.arange(sum(sizes)), seats) * 1.0
        msb, msw, size = mean_squares(np.split(y, np.cumsum(sizes)[:-1]))
        return (msb - msw) / size / swiger(sizes, 0)

    dealt = [[term(n, x) for x in combinations(range(sum(n)), sum(y))] for n, y in groups]
    everyone = np.add.outer(*dealt)
    observed = term(groups[0][0], [0, 1, 4]) + term(groups[1][0], [0, 1, 3, 4])
    z, pvalue = methods.test([Events(*x) for x in groups], "conditional", n_resamples=100_000)
    # The tolerances are four standard errors of the simulation.
    assert pvalue == approx(np.mean(everyone >= observed - 1e-9), abs=0.005)
    assert z == approx((observed - everyone.mean()) / everyone.std(), abs=0.015)


@pytest.mark.parametrize(
    ("size", "events", "k", "expected"),
    [
        (10, 100, 50, "conditional"),
        (10, 101, 50, "score"),
        (3, 150, 373, "conditional"),  # chance would put 19.99 pairs of events together
        (3, 150, 372, "score"),  # 20.04
    ],
)
def test_auto_deals_when_events_or_their_chance_pairs_are_few(size, events, k, expected):
    sample = Events(size, np.bincount(np.arange(events) // 2 % k, minlength=k))
    found, named = (methods.test(sample, x, n_resamples=9) for x in ("auto", expected))
    assert found == named


# Large-sample variances


def normal_covariance(sizes, rho):
    home = np.repeat(np.arange(len(sizes)), sizes)
    return home, rho * (home[:, None] == home) + (1 - rho) * np.eye(home.size)


def smith(sizes, rho):
    """The delta method on MSB and MSW as quadratic forms in a normal vector."""
    (home, v), k = normal_covariance(sizes, rho), len(sizes)
    means = (home[:, None] == home) / np.asarray(sizes)[home]
    forms = np.array([(means - 1 / len(v)) / (k - 1), (np.eye(len(v)) - means) / (len(v) - k)]) @ v
    expected, covariance = np.einsum("aii->a", forms), 2 * np.einsum("aij,bji->ab", forms, forms)
    slopes = gradient(lambda x: (x[0] - x[1]) / (x[0] + (n0(sizes) - 1) * x[1]), expected)
    return slopes @ covariance @ slopes


def test_smiths_variance_and_walds_comparison_follow_from_quadratic_forms():
    groups = [measured(1), measured(4, [2, 9, 1, 4, 3], sd=2)]
    sample, (first, second) = summarised(groups), map(anova, groups)
    assert methods.variance(sample[0]) == approx(smith(SIZES, first))
    pilot = (11 * first + 4 * second) / 15
    weights = [1 / swiger(sizes_of(x), pilot) for x in groups]
    common = np.average([first, second], weights=weights)
    assert methods.estimate(sample) == approx(common)
    z = (first - second) / sum(smith(sizes_of(x), common) for x in groups) ** 0.5
    assert methods.compare(sample, "wald") == approx((z**2, 2 * stats.norm.sf(abs(z))))


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_a_normal_likelihoods_variance_inverts_the_dense_information(method):
    sample = Measurements.from_clusters(measured(1))
    home, v = normal_covariance(SIZES, methods.estimate(sample, method))
    p = np.linalg.inv(v)
    if method == "reml":
        p -= np.outer(p.sum(0), p.sum(0)) / p.sum()
    slopes = p @ np.array([(home[:, None] == home) - np.eye(len(v)), v])
    information = np.einsum("aij,bji->ab", slopes, slopes) / 2
    assert methods.variance(sample, method) == approx(np.linalg.inv(information)[0, 0])


def test_the_beta_binomial_variance_inverts_the_enumerated_information():
    def log_mass(y, n, x):
        return stats.betabinom.logpmf(y, n, *np.array([x[1], 1 - x[1]]) * (1 / x[0] - 1))

    sample = Events(SIZES, LUMPY)
    rho = methods.estimate(sample, "ml")
    p = optimize.fminbound(lambda p: -log_mass(LUMPY, SIZES, [rho, p]).sum(), 0, 1, xtol=1e-8)
    y, n = np.transpose([(y, n) for n in SIZES for y in range(n + 1)])
    scores = gradient(lambda x: log_mass(y, n, x), np.array([rho, p]))
    information = scores * np.exp(log_mass(y, n, [rho, p])) @ scores.T
    assert methods.variance(sample, "ml") == approx(np.linalg.inv(information)[0, 0], rel=1e-5)


# The robust interval


def robust_parts(groups, *, guard=True, size=None):
    """Fisher's scale, and on it the centre, variance and df, from every refit."""
    own, between = np.array([anova(x) for x in groups]), sizes_of(groups) - 1
    weights = [1 / swiger(sizes_of(x), max(np.average(own, weights=between), 0)) for x in groups]
    shares = np.divide(weights, sum(weights))
    estimate = shares @ own
    least = [min(n0(sizes_of(x)) for x in [group, *without_each(group)]) for group in groups]
    pooled = np.average([n0(sizes_of(x)) for x in groups], weights=between)
    size = size or np.average(np.minimum(least, pooled), weights=between)

    def z(rho):
        return np.log(1 + size * rho / (1 - rho))

    variances, dfs, bias = [], [], 0
    for group, share in zip(groups, shares, strict=True):
        k, rests = len(group), without_each(group)
        left = estimate + share * (np.array([anova(x) for x in rests]) - anova(group))
        variance = stats.sem(k * z(estimate) - (k - 1) * z(left)) ** 2
        msw = share * np.log([mean_squares(x)[1] for x in rests])
        if guard and np.ptp(msw) > 1e-9:
            msb = z(left) + msw
            products = (msb - msb.mean()) * (msw - msw.mean())
            doubt = np.interp(stats.pearsonr(msb, msw).statistic * k**0.5, [1.5, 3], [0, 1])
            variance += 2 * (k - 1) * doubt * min(products.mean(), 2 * stats.sem(products))
        kurtosis = stats.kurtosis(z(left), fisher=False)
        variances.append(variance)
        dfs.append(min(2 * k / (kurtosis - (k - 3) / (k - 1)), k - 1))
        bias += (k - 1) * (left.mean() - estimate) * (1 - 1 / len(groups))
    df = sum(variances) ** 2 / np.sum(np.square(variances) / dfs)
    slope = gradient(z, np.array([estimate])).item()
    normal = shares**2 @ [swiger(sizes_of(x), max(estimate, 0)) for x in groups]
    floor = 0.1 * normal * gradient(z, np.array([max(estimate, 0)])).item() ** 2
    return z, z(estimate) - slope * bias, max(sum(variances), floor), df


STUDIES = {
    "normal": [measured(1)],
    "a far cluster is wide": [[*measured(1, [4] * 15), np.array([3, 5, 9, 7])]],
    "some are wide": [[np.exp(x / 2) for x in measured(5)]],
    "light tails": [[x - 0.9 * x.mean() + (-1) ** i for i, x in enumerate(measured(2, [4] * 8))]],
    "all alike": [[np.array([-1, 0, 1]) + (-1) ** i * (1 + i / 99) for i in range(8)]],
    "nearly centred": [[x - 0.8 * x.mean() for x in measured(0, [20] * 10, sd=0)]],
    "three groups": [measured(1), measured(2, [3, 2, 4, 2, 3, 7]), measured(3, [5] * 9, sd=2)],
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_robust_interval_and_test_follow_from_refitting(name):
    z, centre, variance, df = robust_parts(STUDIES[name])
    law, sample = stats.t(df, centre, variance**0.5), summarised(STUDIES[name])
    limits = methods.interval(sample, "auto", confidence_level=0.8)
    assert z(np.array(limits)) == approx(law.interval(0.8))
    assert methods.test(sample, "auto", null=0.3)[1] == approx(law.cdf(z(0.3)))


@pytest.mark.parametrize("left", [0.2, 0.03, 0.001])
def test_an_estimate_near_its_lower_edge_gets_no_upper_limit_near_one(left):
    """Shrinking every mean lowers log F by a constant, and both limits with it."""
    clusters = measured(0, [20] * 10, sd=0)
    samples = summarised([clusters, [x - (1 - left) * x.mean() for x in clusters]])
    whole, shrunken = (np.array(methods.interval(x, "auto")) for x in samples)
    assert shrunken[1] < 0
    assert 1 + 20 * shrunken / (1 - shrunken) == approx(left**2 * (1 + 20 * whole / (1 - whole)))


@pytest.mark.parametrize("events", [LUMPY, SMOOTH])
def test_the_robust_interval_for_counts_spans_the_jackknife_and_the_score_interval(events):
    z, centre, variance, df = robust_parts([indicators([events, SIZES - events])], guard=False)
    jackknife = stats.t.interval(0.6, df, centre, variance**0.5)
    found, score = (
        z(np.array(methods.interval(Events(SIZES, events), x, confidence_level=0.6)))
        for x in ("auto", "score")
    )
    assert found == approx([min(jackknife[0], score[0]), max(jackknife[1], score[1])])
    for null in (0.02, 0.8):
        law = stats.t(df, centre, variance**0.5)
        tails = law.cdf(z(null)), methods.test(Events(SIZES, events), "score", null=null)[1]
        nearer = min(tails, key=lambda p: abs(p - 0.5))
        assert methods.test(Events(SIZES, events), "auto", null=null)[1] == approx(nearer)


def test_the_robust_comparison_of_four_groups_is_welchs_anova():
    groups = [*STUDIES["three groups"], *STUDIES["some are wide"]]
    size = min(n0(sizes_of(x)) for group in groups for x in [group, *without_each(group)])
    centre, variance, df = np.transpose([robust_parts([x], size=size)[1:] for x in groups])
    w, g = 1 / variance, len(groups)
    h = np.sum((1 - w / w.sum()) ** 2 / df)
    f = w @ (centre - np.average(centre, weights=w)) ** 2 / (g - 1)
    f /= 1 + 2 * (g - 2) / (g**2 - 1) * h
    expected = f, stats.f.sf(f, g - 1, (g**2 - 1) / (3 * h))
    assert methods.compare(summarised(groups), "auto") == approx(expected)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [([5], "robust"), ([4], "exact"), ([12, 4], "robust"), ([11, 4], "exact")],
)
def test_auto_is_robust_if_three_quarters_of_the_clusters_are_in_groups_of_five(counts, expected):
    sample = summarised([measured(k, SIZES[:k]) for k in counts])
    assert methods.interval(sample, "auto") == approx(methods.interval(sample, expected))


def test_walds_test_divides_by_the_error_of_the_clusters_influences():
    clusters = indicators(LEVELS)
    error = np.sqrt((contributions(clusters) ** 2).sum() * 12 / 11)
    z, _ = methods.test(Counts(SIZES, LEVELS), "wald", null=0.1)
    assert z == approx((anova(clusters) - 0.1) / error)


def test_the_binary_anova_variance_is_fleiss_and_cuzicks_times_a_squared_slope():
    total, k = SIZES.sum(), SIZES.size

    def from_kappa(kappa):
        msw = 1 - kappa  # in units of p(1 - p), in which the total sum of squares is the size
        msb = (total - (total - k) * msw) / (k - 1)
        return (msb - msw) / (msb + (n0(SIZES) - 1) * msw)

    sample, rho = Events(SIZES[None], LUMPY[None]), np.array([0.4])
    assert from_kappa(methods.estimate(sample, "fleiss-cuzick")) == approx(methods.estimate(sample))
    slope = (from_kappa(rho + 1e-6) - from_kappa(rho - 1e-6)) / 2e-6
    ours, kappas = (count_variance.all_or_none(sample, x, rho) for x in ("anova", "fleiss-cuzick"))
    assert ours == approx(kappas * slope**2)


def test_a_beta_binomial_fit_shares_out_the_variance_of_its_own_proportion():
    def loss(x):
        a, b = np.exp(x)
        return -stats.betabinom.logpmf(SMOOTH + LUMPY // 3, SIZES, a, b).sum()

    a, b = np.exp(optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-10).x)
    fit = iccpy.icc({"y": SMOOTH + LUMPY // 3, "n": SIZES}, "y", size="n", method="ml")
    total = a * b / (a + b) ** 2
    assert fit.variance_components[::2] == approx((total / (a + b + 1), total), rel=1e-5)


def test_likelihood_estimates_are_pooled_by_their_own_variances():
    groups = [Events(SIZES, LUMPY), Events(SIZES, SMOOTH + LUMPY // 3)]
    own = [methods.estimate(x, "ml") for x in groups]
    weights = [1 / methods.variance(x, "ml") for x in groups]
    pooled = methods.estimate(groups, "ml", pooling="inverse-variance")
    assert pooled == approx(np.average(own, weights=weights))


def test_a_data_set_has_an_icc_only_if_it_varies():
    assert np.isnan(methods.estimate(Measurements.from_clusters([[0.1, 0.1], [0.1, 0.1]])))
    assert methods.estimate(Measurements.from_clusters([[0.1, 0.1], [0.2, 0.2]])) == 1
    assert np.isnan(methods.interval(Events(SIZES, SIZES), "score")).all()


def test_auto_compares_small_groups_of_counts_by_walds_test():
    groups = [Events(SIZES[:4], LUMPY[:4]), Events(SIZES[:4], SMOOTH[:4])]
    assert methods.compare(groups, "auto") == methods.compare(groups, "wald")


@pytest.mark.parametrize(
    ("method", "error"), [("score", 1e-8), ("auto", 1e-8), ("bootstrap", 0.05)]
)
def test_a_batch_gives_each_data_set_the_limits_that_it_gets_alone(method, error):
    events = np.array([LUMPY, SMOOTH, SIZES - SMOOTH - LUMPY // 6])
    together = methods.interval(Events(np.tile(SIZES, (3, 1)), events), method)
    alone = [methods.interval(Events(SIZES, x), method) for x in events]
    assert np.transpose(together) == approx(np.array(alone), abs=error)
