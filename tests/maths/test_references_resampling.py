"""Simulated draws, rarer methods and edges, against exact laws and slow direct forms."""

import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

import iccpy
from iccpy import methods
from iccpy._maths import intervals
from iccpy._maths.papers.normal_model import NormalModel
from iccpy._maths.robust import fisher_jackknife
from iccpy.summaries import Events, Measurements

SIZES = np.array([2, 2, 2, 2, 5, 5, 5, 9])


def simulated(seed, sizes=SIZES, sd=1.0):
    rng = np.random.default_rng(seed)
    return [sd * rng.normal() + rng.normal(size=n) for n in sizes]


def test_the_likelihood_ratios_replicas_give_walds_pivot_its_f_distribution():
    rows, rho = np.arange(20_000), np.full(20_000, 0.4)
    model = NormalModel.of(Measurements([SIZES], 0, 1))
    replicas = model.noise(0 * rows, np.random.default_rng(0)).with_icc(rho, rows)
    assert stats.kstest(replicas.f_ratio(rho, rows), stats.f(7, 24).cdf).pvalue > 0.001


def test_percentiles_are_the_order_statistics_at_a_share_of_one_more_than_the_draws():
    draws = np.random.default_rng(0).normal(size=(1, 79))
    found = intervals._Request(0.1, None, 83).percentiles(np.c_[[[np.nan] * 4], draws])
    assert found == approx(np.quantile(draws, [0.05, 0.95], axis=1, method="weibull"))


def test_one_groups_generalised_pivot_is_an_f_interval_on_the_unweighted_means():
    events = np.array([0, 2, 2, 0, 5, 0, 1, 8])
    shares, size = events / SIZES, stats.hmean(SIZES)
    f = size * shares.var(ddof=1) / (np.sum(events * (1 - shares)) / 24)
    f /= stats.f.isf([0.1, 0.9], 7, 24)
    found = methods.interval(Events(SIZES, events), "pivot", confidence_level=0.8)
    assert found == approx((f - 1) / (f + size - 1), abs=0.004)  # four errors of the simulation


def test_the_plug_in_ratio_compares_normal_densities_at_srivastavas_estimates():
    def components(clusters):
        sizes = np.array([len(x) for x in clusters])
        within = sum(len(x) * x.var() for x in clusters) / (sizes - 1).sum()
        between = np.var([x.mean() for x in clusters], ddof=1) - within / stats.hmean(sizes)
        return between / (between + within), between + within

    def log_density(clusters, rho):
        mean = np.mean([x.mean() for x in clusters])
        shapes = [variance * (rho + (1 - rho) * np.eye(len(x))) for x in clusters]
        pairs = zip(clusters, shapes, strict=True)
        return sum(stats.multivariate_normal.logpdf(x - mean, cov=v) for x, v in pairs)

    groups = simulated(1), simulated(2, SIZES[2:], sd=2)
    common, variance = components(groups[0] + groups[1])
    ratio = 2 * sum(log_density(x, components(x)[0]) - log_density(x, common) for x in groups)
    found = methods.compare([Measurements.from_clusters(x) for x in groups], "plug-in-lrt")
    assert found == approx((ratio, stats.chi2.sf(ratio, 1)))


def test_level_correlations_have_the_standard_errors_of_their_influences():
    rng = np.random.default_rng(0)
    counts = np.array([rng.multinomial(n, rng.dirichlet([1, 1, 1])) for n in SIZES])
    means = counts / SIZES[:, None]

    def correlations(times):
        k, n = times.sum(), times @ SIZES
        about = means - times @ counts / n
        msb = about.T * (times * SIZES) @ about / (k - 1)
        msw = (np.diag(times @ counts) - counts.T * times @ means) / (n - k)
        between = (msb - msw) * (k - 1) / (n - times @ SIZES**2 / n)
        return between / np.outer(*[np.diag(between + msw) ** 0.5] * 2)

    slopes = [(correlations(1 + x) - correlations(1 - x)) / 2e-5 for x in 1e-5 * np.eye(8)]
    table, errors = pd.DataFrame(counts, columns=list("abc")), stats.sem(8 * np.array(slopes))
    assert iccpy.icc(table, counts=list("abc")).level_standard_errors.to_numpy() == approx(errors)
    twice = pd.concat([table.assign(arm=arm) for arm in (0, 1)], ignore_index=True)
    found = iccpy.icc(twice, counts=list("abc"), group="arm").level_standard_errors
    assert found.to_numpy() == approx(errors / 2**0.5)


def test_a_left_out_estimate_of_one_moves_along_the_tangent_of_fishers_scale():
    others = np.array([0.5, 0.6, 0.7, 0.55, 1.0])
    moves = 2 * np.r_[np.arctanh(others[:4]) - np.arctanh(0.6), (1 - 0.6) / (1 - 0.6**2)]
    assert fisher_jackknife.jackknife(0.6, others, 2).variance == approx(4 * moves.var())


def test_where_the_jackknife_sees_no_variation_auto_is_the_exact_interval():
    assert np.isnan(fisher_jackknife.jackknife(0.5, np.full(6, 0.5), 2).limits(0.05)).all()
    sample = Measurements(3, np.arange(6), 0)  # the ICC is 1, with or without any cluster
    assert methods.interval(sample, "auto") == approx(methods.interval(sample, "exact"))


def test_balanced_reml_has_the_anovas_robust_interval_even_if_a_refit_stops_at_zero():
    for sd, stuck in [(2, False), (0.3, True)]:
        clusters = simulated(1, [4] * 10, sd)
        least = min(stats.f_oneway(*np.delete(clusters, i, 0)).statistic for i in range(10))
        assert (least < 1) == stuck
        sample = Measurements.from_clusters(clusters)
        reml, anova = (methods.interval(sample, "auto", estimator=x) for x in ("reml", "anova"))
        assert reml == approx(anova)
