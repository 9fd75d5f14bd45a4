"""Binary and categorical outcomes, against peers, slow direct forms, simulation and invariants."""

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
from iccpy._maths.papers import beta_binomial
from iccpy.summaries import Events

pytestmark = pytest.mark.filterwarnings("error")
BINARY = methods.available("binary")


def counted(events, sizes, **options):
    return iccpy.icc({"y": events, "n": sizes}, "y", size="n", **options)


def arms(table, **options):
    return iccpy.icc(table, table.columns[2], size="size", group="arm", **options)


@pytest.fixture
def three_levels():
    model = simulate.dirichlet_multinomial(0.3, [1, 2, 5, 9] * 5, proportions=[0.2, 0.3, 0.5])
    return model.table(rng=1)


@pytest.mark.parametrize(
    ("study", "rho", "error", "ratio"),
    [("classes", 0.2861410, 0.1122697, 0.1317980), ("clinics", 0.2658721, 0.0855329, 0.6673647)],
)
def test_ml_matches_vgam(request, study, rho, error, ratio):
    """VGAM 1.1.7, from peer_values.R."""
    table = request.getfixturevalue(study)
    result = arms(table, method="ml")
    assert (result.estimate, result.standard_error) == approx((rho, error), abs=1e-6)
    test = iccpy.compare(table, table.columns[2], size="size", group="arm")
    assert (test.statistic, test.pvalue) == approx((ratio, stats.chi2.sf(ratio, 1)), abs=1e-6)


@pytest.mark.parametrize(
    ("method", "printed"),
    [("fleiss-cuzick", (0.287, 0.057, 0.516)), ("pearson", (0.331, 0.078, 0.583))],
)
def test_pooling_matches_saha_and_sens_tables_4_and_5(classes, method, printed):
    result = arms(classes, method=method, pooling="inverse-variance")
    assert (result.estimate, *result.confidence_interval(method="wald")) == approx(
        printed, abs=5e-4
    )


def test_anova_is_the_continuous_anova_of_zeros_and_ones_and_pearson_is_pairwise():
    table = simulate.beta_binomial(0.3, [1, 2, 5, 9] * 5, proportion=0.4).table(rng=1)
    fit = partial(iccpy.icc, table, "outcome", "cluster")
    assert fit().kind == "binary"
    for kind in ("continuous", "categorical"):
        assert fit(kind=kind).estimate == approx(fit().estimate)
    assert fit(kind="categorical").confidence_interval() == approx(fit().confidence_interval())
    pairs = table.reset_index().merge(table.reset_index(), on="cluster").query("index_x != index_y")
    assert fit(method="pearson").estimate == approx(pairs["outcome_x"].corr(pairs["outcome_y"]))


def product_likelihood(events, sizes, pi, rho):
    def rising(start, count):
        return np.log(start * (1 - rho) + rho * np.arange(count)).sum()

    pairs = zip(events, sizes, strict=True)
    return sum(rising(pi, y) + rising(1 - pi, n - y) - rising(1, n) for y, n in pairs)


@pytest.mark.parametrize(
    ("events", "sizes", "low", "high"),
    [
        ([2, 3, 1, 2, 3, 1, 2, 4, 2], [4, 5, 4, 5, 5, 3, 4, 5, 5], -0.15, -0.01),
        ([0, 1, 1, 2], [2, 2, 2, 2], -1e-9, 1e-9),
        ([0] * 30 + [8] * 30 + [7], [8] * 61, 0.98, 0.9999),
        ([900, 1500, 410, 2900, 1200], [3000, 4000, 2000, 6000, 5000], 0.01, 0.1),
    ],
    ids=["negative", "zero", "near one", "thousands"],
)
def test_ml_maximises_the_product_form(events, sizes, low, high):
    def deviance(x):
        pi, rho = x
        allowed = rho < 1 and min(pi, 1 - pi) * (1 - rho) + (max(sizes) - 1) * min(rho, 0) > 0
        return -product_likelihood(events, sizes, pi, rho) if allowed else 1e9

    options = {"xatol": 1e-9, "fatol": 1e-11, "maxiter": 2000}
    slow = optimize.minimize(
        deviance, [0.45, (low + high) / 2], method="Nelder-Mead", options=options
    )
    estimate = counted(events, sizes, method="ml").estimate
    assert low <= estimate <= high
    assert estimate == approx(slow.x[1], abs=1e-4)


def test_profile_limits_lie_on_scipys_beta_binomial(clinics):
    drug = clinics[clinics["arm"] == "drug"]
    y, n = drug["favourable"].to_numpy(), drug["size"].to_numpy()

    def deviance(rho):
        def at(pi):
            return -2 * stats.betabinom.logpmf(y, n, *np.array([pi, 1 - pi]) * (1 / rho - 1)).sum()

        return optimize.minimize_scalar(at, bounds=(0.01, 0.99)).fun

    result = counted(y, n, method="ml")
    for limit in result.confidence_interval(method="profile"):
        assert deviance(limit) - deviance(result.estimate) == approx(stats.chi2.ppf(0.95, 1))


def test_a_fit_that_does_not_converge_says_so(classes, monkeypatch):
    assert "converge" not in " ".join(arms(classes, method="ml").notes)
    monkeypatch.setattr(beta_binomial, "_NEWTON_STEPS", 0)
    assert "did not converge" in " ".join(arms(classes, method="ml").notes)
    assert np.isnan(methods.estimate(Events(classes["size"], classes["affected"]), "ml"))


@pytest.mark.parametrize("method", BINARY["estimate"])
def test_a_group_with_no_events_is_left_out_with_a_note(classes, method):
    extra = pd.DataFrame({"arm": "third", "class": [1, 2, 3], "affected": 0, "size": 40})
    result, without = arms(pd.concat([classes, extra]), method=method), arms(classes, method=method)
    assert result.estimate == approx(without.estimate)
    assert list(result.by_group) == ["control", "intervention"]
    assert "Group 'third' has no ICC" in " ".join(result.notes)
    for name in ("score", "wald", "profile", "jackknife"):
        assert result.confidence_interval(method=name) == approx(
            without.confidence_interval(method=name)
        )


@pytest.mark.parametrize("method", BINARY["estimate"])
def test_binary_variances_match_simulation_under_their_models(method):
    generator = simulate.beta_binomial if method == "ml" else simulate.all_or_none
    sample = generator(0.4, [2, 2, 3, 7, 12] * 80, proportion=0.2).draw(4000, rng=1)
    simulated = methods.estimate(sample, method).var()
    assert methods.variance(sample, method).mean() == approx(simulated, rel=0.08)


@pytest.mark.parametrize("method", ["anova", "direct"])
def test_categorical_variances_match_simulation(method):
    model = simulate.dirichlet_multinomial(0.3, [2, 3, 7, 12] * 50, proportions=[0.2, 0.3, 0.5])
    sample = model.draw(3000, rng=1)
    simulated = methods.estimate(sample, method).var()
    assert methods.variance(sample, method).mean() == approx(simulated, rel=0.09)


def test_score_interval_matches_its_closed_form_for_pairs():
    """With pairs and a proportion of one half, it tends to Wilson's interval for agreement."""
    result = counted([0] * 700 + [2] * 700 + [1] * 600, [2] * 2000)
    wilson = np.array(stats.binomtest(1400, 2000).proportion_ci(method="wilson"))
    assert result.confidence_interval() == approx(2 * wilson - 1, abs=5e-4)


@pytest.mark.parametrize(
    "model",
    [
        simulate.beta_binomial(0.35, simulate.uniform_sizes(3, 15), 45, proportion=0.15),
        simulate.dirichlet_multinomial(0.2, [2, 4, 20] * 10, proportions=[0.1, 0.3, 0.6]),
    ],
)
def test_the_default_interval_covers(model):
    assert 0.93 <= simulate.coverage(model, replicates=5000)["coverage"][0] <= 0.97


def test_tests_hold_their_size():
    model = partial(simulate.beta_binomial, sizes=simulate.uniform_sizes(3, 15), n_clusters=60)
    null = simulate.rejection(model(0, proportion=0.3), null=0, replicates=4000)
    groups = model(0.2, proportion=0.3), model(0.2, proportion=0.5)
    equal = simulate.rejection(groups, ["lrt", "wald"], replicates=2000)
    assert pd.concat([null, equal])["rate"].between(0.03, 0.07).all()


@pytest.mark.parametrize("method", BINARY["estimate"])
def test_leave_one_out_matches_refitting(clinics, method):
    y, n = clinics["favourable"].to_numpy(), clinics["size"].to_numpy()
    slow = [counted(np.delete(y, i), np.delete(n, i), method=method).estimate for i in range(16)]
    assert counted(y, n, method=method).leave_one_out() == approx(slow, abs=1e-7)


def test_level_correlations_match_a_multivariate_anova(three_levels):
    x, cluster = pd.get_dummies(three_levels["outcome"], dtype=float), three_levels["cluster"]
    n, means = cluster.value_counts(), x.groupby(cluster).transform("mean")
    msb = (means - x.mean()).T @ (means - x.mean()) / 19
    msw = (x - means).T @ (x - means) / (len(x) - 20)
    between = (msb - msw) / ((n.sum() - (n**2).sum() / n.sum()) / 19)
    total = np.diag(between + msw)
    result = iccpy.icc(three_levels, "outcome", "cluster")
    assert result.level_correlations.to_numpy() == approx(
        between.to_numpy() / np.outer(total, total) ** 0.5
    )
    assert result.estimate == approx(np.trace(between) / total.sum())
    alone = iccpy.icc(three_levels.assign(outcome=x["level 2"]), "outcome", "cluster")
    assert result.by_level["level 2"].estimate == approx(alone.estimate)
    assert result.by_level["level 2"].confidence_interval() == approx(alone.confidence_interval())


@pytest.mark.parametrize("method", ["anova", "direct"])
def test_unused_levels_and_the_tables_form_change_nothing(three_levels, method):
    plain = iccpy.icc(three_levels, "outcome", "cluster", method=method)
    dtype = pd.CategoricalDtype(["never", *plain.levels])
    declared = iccpy.icc(
        three_levels.astype({"outcome": dtype}), "outcome", "cluster", method=method
    )
    counts = pd.crosstab(three_levels["cluster"], three_levels["outcome"]).assign(never=0)
    for other in (declared, iccpy.icc(counts, counts=counts.columns, method=method)):
        pd.testing.assert_frame_equal(other.to_frame(), plain.to_frame())
        pd.testing.assert_frame_equal(other.level_correlations, plain.level_correlations)


def rows_of(n_levels):
    row = st.lists(st.integers(0, 4), min_size=n_levels, max_size=n_levels).filter(sum)
    return st.lists(row, min_size=2, max_size=7)


def assert_numbers_in_order(result):
    assert result.estimate <= 1 and np.isfinite(result.to_frame().to_numpy(float)).all()
    assert 0 <= result.test().pvalue <= 1
    for name in methods.available(result.kind)["interval"]:
        interval = result.confidence_interval(method=name, n_resamples=39)
        assert -1 <= interval.low <= interval.high <= 1
        if not interval.low - 1e-6 <= result.estimate <= interval.high + 1e-6:
            assert interval.notes


@given(rows_of(2), st.sampled_from(BINARY["estimate"]))
def test_any_small_binary_study_gets_numbers_whichever_value_is_the_event(rows, method):
    yes, no = np.array(rows).T
    assume(yes[yes + no > 1].any() and no[yes + no > 1].any())
    result, mirrored = (counted(x, yes + no, method=method) for x in (yes, no))
    assert_numbers_in_order(result)
    assert mirrored.estimate == approx(result.estimate, abs=1e-6)
    assert mirrored.confidence_interval() == approx(result.confidence_interval(), abs=1e-6)


@given(st.lists(rows_of(3), min_size=1, max_size=2), st.sampled_from(["anova", "direct"]))
def test_any_small_categorical_study_gets_numbers_whatever_the_order_of_levels(groups, method):
    assume(any(np.count_nonzero(row) > 1 for rows in groups for row in rows))
    table = pd.concat(pd.DataFrame(x, columns=[*"abc"]).assign(g=g) for g, x in enumerate(groups))
    result, turned = (
        iccpy.icc(table, counts=[*x], group="g", method=method) for x in ("abc", "cab")
    )
    assert_numbers_in_order(result)
    assert np.isfinite(result.level_correlations.to_numpy()).all()
    assert turned.estimate == approx(result.estimate)


def test_the_default_interval_is_usable_for_large_clusters_and_a_rare_outcome():
    model = simulate.beta_binomial(0.005, 500, 50, proportion=0.01)
    study = simulate.coverage(model, replicates=1000).iloc[0]
    assert 0.93 <= study["coverage"] <= 0.98
    assert np.median(methods.interval(model.draw(200))[1]) < 0.02


def test_the_score_test_rejects_at_the_intervals_limits(classes):
    result = arms(classes)
    for limit in result.confidence_interval(0.9):
        assert result.test(limit, "two-sided").pvalue == approx(0.1)


def test_equal_proportions_in_a_few_clusters_do_not_rule_out_zero():
    assert counted([3, 3, 3], [5, 5, 5]).confidence_interval().high > 0
