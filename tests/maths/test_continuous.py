"""Continuous outcomes, against peers, slow direct forms, simulation and invariants."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import iccpy
from iccpy import methods, simulate

pytestmark = pytest.mark.filterwarnings("error")
NAMES = methods.available("continuous")
UNEQUAL = [2, 2, 3, 7, 12]


def fit(table, **options):
    return iccpy.icc(table, "intensity", "family", **options)


def long(clusters):
    rows = [(i, float(y)) for i, cluster in enumerate(clusters) for y in cluster]
    return pd.DataFrame(rows, columns=["family", "intensity"])


def log_likelihood(table, rho, restricted):
    """The profile log-likelihood from the full covariance matrix."""
    y, family = table["intensity"].to_numpy(float), table["family"].to_numpy()
    matrix = rho * (family[:, None] == family) + (1 - rho) * np.eye(len(y))
    inverse = np.linalg.inv(matrix)
    residual = y - (inverse @ y).sum() / inverse.sum()
    deviance = (len(y) - restricted) * np.log(residual @ inverse @ residual)
    return -(deviance + np.linalg.slogdet(matrix)[1] + restricted * np.log(inverse.sum())) / 2


def highest(function):
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(0, 0.999), options={"xatol": 1e-9}
    )
    return found.x, -found.fun


def test_anova_matches_the_r_package_icc(feet):
    """ICC 2.4.0: ICCest with CI.type "THD" and "Smith"."""
    result = fit(feet)
    assert result.estimate == approx(0.469454, abs=1e-6)
    assert result.confidence_interval(method="f") == approx((0.180422, 0.750406), abs=1e-6)
    assert result.confidence_interval(method="wald") == approx((0.159151, 0.779756), abs=1e-6)


@pytest.mark.parametrize(
    ("method", "between", "within"), [("reml", 1.277370, 1.431899), ("ml", 1.145999, 1.433852)]
)
def test_likelihood_matches_lme4(feet, method, between, within):
    """lme4 1.1.31, from peer_values.R."""
    expected = (between, within, between + within)
    assert fit(feet, method=method).variance_components == approx(expected, rel=1e-5)


def test_srivastava_matches_the_value_printed_in_2014(feet):
    assert fit(feet, method="srivastava").estimate == approx(0.4923, abs=5e-5)


def test_the_test_of_zero_and_the_reliability_follow_from_scipys_anova(feet):
    peer = stats.f_oneway(*(x for _, x in feet.groupby("family")["intensity"]))
    test = fit(feet).test()
    assert (test.statistic, test.pvalue, *test.df) == approx((*peer, 13, 35))
    assert fit(feet).reliability == approx(1 - 1 / peer.statistic)


def test_design_effect_is_the_variance_ratio_of_the_mean(feet):
    result, family = fit(feet), feet["family"].to_numpy()
    matrix = np.where(family[:, None] == family, result.estimate, 0.0)
    np.fill_diagonal(matrix, 1)
    assert result.design_effect == approx(matrix.sum() / len(feet))


def test_exact_limits_solve_walds_equation(feet):
    by_family = feet.groupby("family")["intensity"]
    n, means = by_family.size(), by_family.mean()
    within = ((feet["intensity"] - by_family.transform("mean")) ** 2).sum() / 35
    for limit, tail in zip(fit(feet).confidence_interval(0.9), (0.05, 0.95), strict=True):
        weights = 1 / (limit / (1 - limit) + 1 / n)
        between = (weights * (means - np.average(means, weights=weights)) ** 2).sum() / 13
        assert stats.f.sf(between / within, 13, 35) == approx(tail)
        assert fit(feet).test(limit).pvalue == approx(tail)
        assert fit(feet).test(limit, "two-sided").pvalue == approx(0.1)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_profile_limits_lie_on_the_matrix_likelihood(feet, method):
    result, curve = (
        fit(feet, method=method),
        partial(log_likelihood, feet, restricted=method == "reml"),
    )
    for limit in result.confidence_interval(method="profile"):
        assert 2 * (curve(result.estimate) - curve(limit)) == approx(stats.chi2.ppf(0.95, 1))


def test_common_ml_and_the_likelihood_ratio_match_the_matrix_form(feet):
    curves = [partial(log_likelihood, x, restricted=False) for _, x in feet.groupby("sample")]
    common, height = highest(lambda rho: sum(curve(rho) for curve in curves))
    assert fit(feet, group="sample", method="ml").estimate == approx(common, abs=1e-6)
    test = iccpy.compare(feet, "intensity", "family", group="sample", n_resamples=19)
    assert test.statistic == approx(2 * (sum(highest(curve)[1] for curve in curves) - height))


@pytest.mark.parametrize("method", NAMES["estimate"])
def test_leave_one_out_and_the_jackknife_match_refitting(feet, method):
    result = fit(feet, method=method)
    slow = np.array([fit(feet[feet["family"] != x], method=method).estimate for x in range(1, 15)])
    assert result.leave_one_out() == approx(slow, abs=1e-8)
    n = feet.groupby("family").size()
    n0 = (n.sum() - (n**2).sum() / n.sum()) / 13

    def fisher(rho):
        return np.log((1 + (n0 - 1) * rho) / (1 - rho))

    reach = stats.t.ppf(0.975, 13) * np.sqrt(13 * fisher(slow).var())
    limits = np.array(result.confidence_interval(method="jackknife"))
    assert fisher(limits) - fisher(result.estimate) == approx([-reach, reach])


def test_bootstrap_matches_scipys(feet):
    families = [x.to_numpy() for _, x in feet.groupby("family")["intensity"]]
    whole = iccpy.summaries.Measurements.from_clusters(families)

    def estimate(picked, axis):
        arrays = (x[picked] for x in (whole.sizes, whole.means, whole.squares))
        return methods.estimate(iccpy.summaries.Measurements(*arrays))

    peer = stats.bootstrap(
        [np.arange(14)], estimate, method="percentile", n_resamples=20_000, rng=1
    )
    ours = fit(feet).confidence_interval(method="bootstrap", n_resamples=20_000)
    assert ours == approx(tuple(peer.confidence_interval), abs=0.015)  # Monte Carlo error


@pytest.mark.parametrize("method", NAMES["estimate"])
def test_variances_match_simulation(method):
    sample = simulate.normal(0.2, UNEQUAL * 60).draw(4000, rng=1)
    simulated = methods.estimate(sample, method).var()
    assert methods.variance(sample, method).mean() == approx(simulated, rel=0.08)


def test_the_exact_interval_is_exact_with_singletons_and_in_groups():
    one = simulate.normal(0.4, [1, 1, 2, 3, 30])
    for model in (one, (one, simulate.normal(0.4, [2, 2, 9], mean=50, sd=9))):
        study = simulate.coverage(model, replicates=20_000).iloc[0]
        assert (study["too_high"], study["too_low"]) == approx((0.025, 0.025), abs=0.004)


@pytest.mark.parametrize("method", NAMES["estimate"])
def test_a_large_offset_costs_no_accuracy(method):
    table = simulate.normal(0.3, UNEQUAL * 20, sd=0.1).table(rng=1)
    far = table.assign(outcome=table["outcome"] + 1e9)
    near = far.assign(outcome=far["outcome"] - 1e9)  # exactly the same numbers, less the offset
    first, second = (iccpy.icc(x, "outcome", "cluster", method=method) for x in (far, near))
    assert first.estimate == approx(second.estimate, abs=1e-10)
    assert first.confidence_interval() == approx(second.confidence_interval(), abs=1e-10)


def test_the_papers_tests_match_its_printed_values(feet):
    compare = partial(iccpy.compare, feet, "intensity", "family", group="sample")
    fmax = compare(method="fmax")
    assert fmax.statistic == approx(10.451, abs=5e-4)
    critical = [fmax.critical_value(alpha) for alpha in (0.01, 0.05, 0.1)]
    assert critical == approx([10.166, 6.263, 5.0025], abs=5e-4)
    assert fmax.critical_value(fmax.pvalue) == approx(fmax.statistic)
    simes = compare(method="simes")
    assert simes.table["F"][:3].tolist() == approx([9.2874, 0.1355, 0.1640], abs=5e-5)
    assert simes.pvalue == approx(stats.false_discovery_control(simes.table["pvalue"]).min())


@pytest.mark.parametrize("method", ["plug-in-lrt", "fmax", "simes"])
def test_the_papers_tests_warn_and_more_loudly_when_variances_differ(method):
    tables = [simulate.normal(0.5, 4, 40).table(rng=g).assign(group=g) for g in range(2)]

    def notes(scale, severity):
        table = pd.concat([tables[0], tables[1].assign(outcome=tables[1]["outcome"] * scale)])
        test = iccpy.compare(table, "outcome", "cluster", group="group", method=method)
        return [note.topic for note in test.notes if note.severity == severity]

    assert "method-caveat" in notes(1, "info") and "unequal-variances" not in notes(1, "caution")
    assert "unequal-variances" in notes(2, "caution")


def test_the_lrt_holds_its_size_in_a_small_study():
    law = simulate.negative_binomial_sizes(2.86, 41.2552)
    groups = tuple(simulate.normal(0.1, law, 5, sd=sd) for sd in (1, 2, 5))
    study = simulate.rejection(
        groups, {"lrt": partial(methods.compare, n_resamples=19)}, replicates=3000
    )
    assert 0.035 <= study["rate"][0] <= 0.065


def test_rescaling_one_group_changes_no_default(feet):
    moved = feet.assign(
        intensity=feet["intensity"].where(feet["sample"] != "B", 1e6 - 250.0 * feet["intensity"])
    )
    for method in NAMES["estimate"]:
        before, after = (fit(x, group="sample", method=method) for x in (feet, moved))
        assert after.estimate == approx(before.estimate)
        assert after.confidence_interval() == approx(before.confidence_interval())
    for method in ("lrt", "wald"):
        before, after = (
            iccpy.compare(x, "intensity", "family", group="sample", method=method)
            for x in (feet, moved)
        )
        assert (after.statistic, after.pvalue) == approx((before.statistic, before.pvalue))


def test_a_negative_estimate_and_a_cut_interval_are_explained():
    result = fit(long([[1, 9, 4], [2, 8], [3, 7.5], [0, 10, 5, 5]]))
    interval = result.confidence_interval()
    assert result.estimate < -1 / 3 and "negative" in " ".join(result.notes)
    assert (result.design_effect, result.reliability) == (1, 0)
    assert interval.low == approx(-1 / 3)
    assert "cut at" in interval.notes[0] and "misses the point estimate" in interval.notes[-1]
    assert "boundary" in " ".join(fit(long([[1, 9], [2, 8], [3, 7.5]]), method="reml").notes)


clusters = st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=5), min_size=2, max_size=7)


def has_an_icc(values):
    return max(map(len, values)) > 1 and len({y for cluster in values for y in cluster}) > 1


@given(clusters, st.sampled_from(NAMES["estimate"]), st.floats(-1e3, 1e3), st.floats(0.01, 100))
def test_units_and_order_do_not_matter(values, method, shift, scale):
    assume(has_an_icc(values))
    table = long(values)
    moved = table.assign(intensity=shift - scale * table["intensity"]).iloc[::-1]
    first, second = (fit(x, kind="continuous", method=method) for x in (table, moved))
    assert second.estimate == approx(first.estimate, abs=1e-6)
    assert second.confidence_interval() == approx(first.confidence_interval(), abs=1e-6)


@given(st.lists(clusters, min_size=1, max_size=2), st.sampled_from(NAMES["estimate"]))
def test_any_small_study_gets_numbers_in_order(groups, method):
    assume(any(map(has_an_icc, groups)))
    table = pd.concat(long(x).assign(group=g) for g, x in enumerate(groups))
    result = fit(table, group="group", kind="continuous", method=method)
    assert result.estimate <= 1 and np.isfinite(result.to_frame().to_numpy(float)).all()
    assert 0 <= result.test().pvalue <= 1
    for name in NAMES["interval"]:
        interval = result.confidence_interval(method=name, n_resamples=39)
        assert -1 <= interval.low <= interval.high <= 1
        if not interval.low - 1e-6 <= result.estimate <= interval.high + 1e-6:
            assert interval.notes


@given(clusters)
def test_the_likelihood_is_at_its_highest(values):
    assume(any(len(set(x)) > 1 for x in values))
    table = long(values)
    for restricted, method in enumerate(["ml", "reml"]):
        best = log_likelihood(
            table, fit(table, kind="continuous", method=method).estimate, restricted
        )
        assert (
            best
            >= max(log_likelihood(table, x, restricted) for x in np.linspace(0, 0.99, 34)) - 1e-8
        )
