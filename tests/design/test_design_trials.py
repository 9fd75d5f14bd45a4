"""Cluster trials' power against published figures and simulated trials."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import iccpy
from iccpy import design

TRIALS = 20_000  # a simulated power's standard error is at most 0.0036


def test_power_matches_the_examples_in_webpower_s_manual():
    """wp.crt2arm(f = 0.6, n = seq(20, 60, 10), J = 10, icc = 0.1)"""
    found = [design.trial_power(0.1, n, 5, difference=0.6).power for n in range(20, 70, 10)]
    assert found == pytest.approx([0.5901684, 0.6365313, 0.662003, 0.6780525, 0.6890755], abs=1e-7)


def test_clusters_match_a_published_table_but_for_the_t_test():
    """NCEE 2008-4026, Table 7.3, design III: schools in all, at an ICC of 0.15.

    The table does not give the school's size; 55 fits its first cell. It agrees with normal
    quantiles, so a t test needs one or two more schools in each arm.
    """
    printed = {0: [130, 83, 48], 0.2: [104, 66, 38], 0.5: [65, 42, 24], 0.7: [39, 25, 14]}
    for explained, row in printed.items():
        for difference, schools in zip([0.2, 0.25, 0.33], row, strict=True):
            trial = design.clusters_per_arm(0.15, 55, difference=difference, explained=explained)
            assert 0.5 <= trial.clusters_per_arm - schools / 2 <= 2.5


def rejected(first, second, df, variance):
    return np.mean((first - second) ** 2 > stats.f.isf(0.05, 1, df) * variance)


def test_unequal_sizes_deliver_the_power_when_members_count_equally():
    rng, n = np.random.default_rng(0), np.tile([5, 10, 20, 45], 6)
    means = rng.normal(size=(2, TRIALS, 24)) * np.sqrt(0.1 + 0.9 / n)
    arms = means @ n / n.sum()
    variance = (((means - arms[..., None]) * n / n.sum()) ** 2 / (1 - n / n.sum())).sum((0, 2))
    trial = design.trial_power(0.1, [5, 10, 20, 45], 24, difference=0.35)
    assert rejected(arms[0] + 0.35, arms[1], 46, variance) == pytest.approx(trial.power, abs=0.02)
    by_cv = design.trial_power(0.1, 20, 24, difference=3.5, sd=10, cv=n.std() / 20)
    assert by_cv.power == pytest.approx(trial.power)
    assert trial.design_effect == pytest.approx(design.design_effect(0.1, n))


def test_proportions_deliver_the_power_in_beta_binomial_trials():
    rng, p = np.random.default_rng(1), np.array([0.2, 0.35])[:, None, None]
    shares = rng.binomial(25, rng.beta(19 * p, 19 * (1 - p), (2, TRIALS, 12))) / 25
    found = rejected(*shares.mean(-1), 22, shares.var(-1, ddof=1).sum(0) / 12)
    trial = design.trial_power(0.05, 25, 12, proportions=(0.2, 0.35))
    assert found == pytest.approx(trial.power, abs=0.015)


def test_a_baseline_delivers_the_power_in_an_analysis_of_covariance():
    rng, k = np.random.default_rng(2), 6
    left, whole = 0.3 * 0.2 + 0.6 * 0.8 / 20, 0.2 + 0.8 / 20
    x, noise = rng.normal(size=(2, 2, TRIALS, k))
    y = np.sqrt(whole - left) * x + np.sqrt(left) * noise
    dx, dy = (v - v.mean(-1, keepdims=True) for v in (x, y))
    sxx, sxy, syy = ((a * b).sum((0, 2)) for a, b in [(dx, dx), (dx, dy), (dy, dy)])
    variance = (syy - sxy**2 / sxx) / 9 * (2 / k + np.subtract(*x.mean(-1)) ** 2 / sxx)
    first, second = y.mean(-1) - sxy / sxx * x.mean(-1)
    trial = design.trial_power(0.2, 20, k, difference=0.5, explained=(0.7, 0.4))
    assert rejected(first + 0.5, second, 9, variance) == pytest.approx(trial.power, abs=0.015)


@given(
    st.floats(0, 0.9), st.integers(1, 500), st.floats(0.05, 2), st.floats(0.3, 0.99), st.booleans()
)
def test_the_clusters_are_the_fewest_that_suffice(icc, size, difference, power, one_sided):
    options = {"difference": difference, "alternative": "one-sided" if one_sided else "two-sided"}
    trial = design.clusters_per_arm(icc, size, power, **options)
    assert trial.power >= power
    if (k := trial.clusters_per_arm) > 2:
        assert design.trial_power(icc, size, k - 1, **options).power < power


def test_a_fit_brings_its_interval_and_a_latent_fit_its_proportion_scale(classes):
    plain = iccpy.icc(classes, "affected", size="size")
    trial = design.clusters_per_arm(plain, 4, proportions=(0.4, 0.6))
    assert [x.icc for x in trial.at_limits] == pytest.approx(
        plain.confidence_interval(method="auto")
    )
    low, high = (x.clusters_per_arm for x in trial.at_limits)
    assert low < trial.clusters_per_arm < high
    latent = iccpy.multilevel_icc(classes, "affected", None, size="size", scale="latent")
    assert design.trial_power(latent, 4, 30, proportions=(0.4, 0.6)).icc == latent.observed.estimate


def test_a_nested_adjusted_fit_plans_from_the_variance_of_an_outer_mean():
    rng, row = np.random.default_rng(3), np.arange(600)
    x = rng.normal(size=600)
    y = x + rng.normal(size=600) + sum(rng.normal(size=600)[row // n] for n in (5, 20))
    table = pd.DataFrame({"y": y, "x": x, "school": row // 20, "class": row // 5})
    fit = iccpy.multilevel_icc(table, "y", ["school", "class"], covariates="x")
    expected = fit.variance_components @ [20, 5, 1] / fit.unadjusted.variance_components.sum()
    assert design.trial_power(fit, 20, 10, difference=0.5).design_effect == pytest.approx(expected)
    with pytest.raises(ValueError, match="adjusted already"):
        design.trial_power(fit, 20, 10, difference=0.5, explained=0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"difference": None}, "either difference"),
        ({"proportions": (0.1, 0.2)}, "either difference"),
        ({"difference": None, "proportions": (10, 20)}, "below 1"),
        ({"difference": None, "proportions": (0.1, 0.1)}, "must differ"),
        ({"difference": 1e-5}, "more than 1,000,000"),
        ({"icc": -0.1}, "at least 0"),
        ({"icc": (0.1, 0.2)}, "estimate, low, high"),
        ({"sizes": [5, 9], "cv": 0.5}, "one mean size"),
        ({"explained": 50}, "below 1"),
        ({"power": 80}, "below 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        design.clusters_per_arm(**{"icc": 0.1, "sizes": 20, "difference": 0.3} | arguments)


def test_greater_means_one_sided():
    powers = [
        design.trial_power(0.1, 20, 5, difference=0.6, alternative=x).power
        for x in ("greater", "one-sided", "two-sided")
    ]
    assert powers[0] == powers[1] > powers[2]


def test_size_and_difference_invert_the_powers_in_webpower_s_manual():
    """wp.crt2arm(f = 0.6, n = seq(20, 60, 10), J = 10, icc = 0.1)"""
    for size, power in {20: 0.5901684, 40: 0.662003, 60: 0.6890755}.items():
        sized = design.members_per_cluster(0.1, 5, power - 1e-6, difference=0.6)
        assert sized.members_per_cluster == size
        detected = design.detectable_difference(0.1, size, 5, power, sd=10)
        assert detected.difference == pytest.approx(6, abs=1e-5)


def test_the_planned_size_and_difference_deliver_their_power_in_simulated_trials():
    rng = np.random.default_rng(3)
    size = design.members_per_cluster(0.05, 12, difference=0.4).members_per_cluster
    means = rng.normal(size=(2, TRIALS, 12)) * np.sqrt(0.05 + 0.95 / size)
    pvalues = stats.ttest_ind(means[0] + 0.4, means[1], axis=1).pvalue
    assert np.mean(pvalues < 0.05) == pytest.approx(0.8, abs=0.02)
    trial = design.detectable_difference(0.05, 25, 12, proportion=0.35, direction="decrease")
    p = np.array(trial.proportions)[:, None, None]
    shares = rng.binomial(25, rng.beta(19 * p, 19 * (1 - p), (2, TRIALS, 12))) / 25
    assert trial.difference < 0
    assert np.mean(stats.ttest_ind(*shares, axis=1).pvalue < 0.05) == pytest.approx(0.8, abs=0.02)


def test_when_no_size_is_enough_the_message_gives_the_ceiling_and_the_clusters_needed():
    def ceiling(k):  # a cluster's mean then has the variance ICC
        return stats.ncf.sf(stats.f.isf(0.05, 1, 2 * k - 2), 1, 2 * k - 2, k * 0.3**2 / 0.2)

    needed = next(k for k in range(2, 99) if ceiling(k) > 0.8)
    with pytest.raises(ValueError, match=f"below {ceiling(6):.3f}.* {needed} clusters"):
        design.members_per_cluster(0.1, 6, difference=0.3)
    assert design.members_per_cluster(0.1, needed, difference=0.3).power >= 0.8
    trial = design.members_per_cluster((0.01, 0.0, 0.1), 6, difference=0.3)
    assert trial.at_limits[1].members_per_cluster == np.inf
    assert trial.at_limits[1].power == pytest.approx(ceiling(6))


@given(st.floats(0, 0.3), st.integers(3, 40), st.floats(0.3, 0.95), st.floats(0, 0.6))
def test_the_four_questions_agree(icc, k, power, explained):
    options = {"explained": explained, "cv": 0.4}
    difference = design.detectable_difference(icc, 20, k, power, **options).difference
    options["difference"] = difference * (1 + 1e-7)
    assert design.trial_power(icc, 20, k, **options).power == pytest.approx(power, abs=1e-5)
    assert design.members_per_cluster(icc, k, power, **options).members_per_cluster == 20
    assert design.clusters_per_arm(icc, 20, power, **options).clusters_per_arm == k


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"proportion": 0.97}, "No increase"),
        ({"proportion": 0.3, "sd": 2}, "not both"),
        ({"proportion": 30}, "proportion"),
        ({"direction": "up"}, "direction"),
    ],
)
def test_differences_that_cannot_be_found(options, cause):
    with pytest.raises(ValueError, match=cause):
        design.detectable_difference(0.2, 10, 4, **options)
