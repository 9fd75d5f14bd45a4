"""What a one-way result says when its number may mislead, and that it is quiet otherwise."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy
from iccpy import simulate


def case(name):
    """These tables are simulated or made up."""
    return iccpy.icc(pd.read_csv(Path(__file__).parent / "cases" / f"{name}.csv"), "y", "id")


def cautions(*results):
    return {x.topic: x for result in results for x in result.notes if x.severity == "caution"}


def note(result, topic):
    (found,) = [x for x in result.notes if x.topic == topic]
    return found


def table(sizes, means, spreads=1.0, seed=0):
    c = np.repeat(np.arange(len(sizes)), sizes)
    noise = np.resize(spreads, len(sizes))[c] * np.random.default_rng(seed).normal(size=c.size)
    return pd.DataFrame({"y": np.asarray(means)[c] + noise, "c": c})


@pytest.fixture
def effects():
    return np.random.default_rng(1).normal(size=120)


@pytest.mark.parametrize(
    "model",
    [
        simulate.normal(0.02, simulate.uniform_sizes(2, 8), 12),
        simulate.normal(0.4, simulate.lognormal_sizes(mean=10, cv=0.8, low=1, high=60), 40),
        simulate.beta_binomial(0.1, simulate.uniform_sizes(5, 15), 30, proportion=0.3),
    ],
)
def test_well_behaved_data_seldom_raise_a_caution(model):
    rng = np.random.default_rng(2)
    fits = [iccpy.icc(model.table(rng), "outcome", "cluster") for _ in range(120)]
    assert np.mean([bool(cautions(x, x.confidence_interval())) for x in fits]) <= 0.05


def test_means_that_go_with_size_give_both_weightings(effects):
    sizes = np.resize([3, 40], 120)
    data = table(sizes, 0.3 * effects + 1.5 * (sizes == 3))
    fit = iccpy.icc(data, "y", "c")
    own = data.groupby("c")["y"].agg(["mean", "var", "size"])
    between = own["mean"].var() - (own["var"] / own["size"]).mean()
    by_cluster = between / (between + own["var"].mean())
    text = cautions(fit)["informative-size"]
    assert text.startswith("The clusters' means")
    assert f"{fit.estimate:.3f}" in text
    assert f"{by_cluster:.3f}" in text


def test_spreads_that_go_with_size_are_found_too(effects):
    sizes = np.resize([4, 30], 120)
    fit = iccpy.icc(table(sizes, effects, [2.5, 1]), "y", "c")
    assert cautions(fit)["informative-size"].startswith("The spread within")


def test_a_difference_in_size_between_groups_is_not_informative(effects):
    sizes = np.resize([4, 5, 30, 40], 120)
    data = table(sizes, effects + 9 * (sizes > 9)).assign(g=lambda x: x["c"] % 4 > 1)
    assert cautions(iccpy.icc(data, "y", "c", group="g")) == {}


def test_the_cluster_that_carries_the_estimate_is_named_with_its_group(effects):
    data = table([5] * 40, np.where(np.arange(40) == 27, 8, 0.3 * effects[:40]))
    data["g"] = np.where(data["c"] < 20, "a", "b")
    text = cautions(iccpy.icc(data, "y", "c", group="g"))["influential-cluster"]
    without = iccpy.icc(data[data["c"] != 27], "y", "c", group="g").estimate
    assert "cluster '27' (group 'b')" in text
    assert f"{without:.3f}" in text


def test_the_released_defaults_point_to_the_robust_answer_when_data_contradict_them(effects):
    data = table([6] * 120, np.exp(effects)).assign(g=lambda x: x["c"] % 2)
    fit = iccpy.icc(data, "y", "c")
    exact, robust = fit.confidence_interval(), fit.confidence_interval(method="auto")
    assert (exact.method, robust.method) == ("exact", "robust")
    assert f"{robust.low:.3f} to {robust.high:.3f}" in cautions(exact)["model-doubted"]
    assert cautions(robust) == {}
    assert "model-doubted" in {x.topic for x in fit.to_frame().attrs["notes"]}
    null = exact.low - 0.01
    assert (
        f"{fit.test(null, method='auto').pvalue:.2g}" in cautions(fit.test(null))["model-doubted"]
    )


def test_the_default_comparison_is_doubted_when_one_long_tail_decides_it(effects):
    data = table([6] * 80, np.where(np.arange(80) == 3, 14, effects[:80]))
    options = {"group": "g", "n_resamples": 199}
    data["g"] = data["c"] % 2
    default, auto = (iccpy.compare(data, "y", "c", **options, method=x) for x in (None, "auto"))
    assert default.pvalue < 0.05 < auto.pvalue
    assert f"p = {auto.pvalue:.2g}" in cautions(default)["model-doubted"]
    assert auto.method == "robust"
    assert auto.critical_value(auto.pvalue) == approx(auto.statistic)


def test_the_display_leads_with_auto_and_shows_the_textbook_interval(feet):
    fit = iccpy.icc(feet, "intensity", "family")
    robust, exact = fit.confidence_interval(method="auto"), fit.confidence_interval()
    assert fit.describe().interval.method == "robust"
    assert f"{robust.low:.4f} to {robust.high:.4f}" in repr(fit)
    assert f"{exact.low:.4f} to {exact.high:.4f}" in repr(fit)
    assert tuple(fit.to_frame().iloc[0][["low", "high"]]) == exact
    assert tuple(fit.to_frame(method="auto").iloc[0][["low", "high"]]) == robust
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_a_group_too_small_for_the_jackknife_says_which_interval_it_has(effects):
    data = table([4] * 43, effects[:43]).assign(g=lambda x: np.where(x["c"] < 3, "few", "many"))
    assert "For group 'few': the interval is the exact one" in repr(
        iccpy.icc(data, "y", "c", group="g")
    )


def test_few_events_get_the_conditional_test():
    fit = iccpy.icc({"events": [2] + [0] * 21, "n": 5}, "events", size="n")
    auto = fit.test(method="auto")
    assert (auto.method, auto.pvalue) == ("conditional", approx(4 / 109, abs=0.004))
    assert f"p = {auto.pvalue:.2g}" in cautions(fit.test())["model-doubted"]
    with pytest.raises(ValueError, match="ICC of 0 only"):
        fit.test(0.2, method="conditional")


def test_a_rare_outcome_that_strikes_whole_clusters_is_covered_or_cautioned():
    model, rng = simulate.all_or_none(0.1, 20, 40, proportion=0.05), np.random.default_rng(3)
    fits = [iccpy.icc(model.table(rng), "outcome", "cluster") for _ in range(60)]
    missed = [x for x in fits if x.confidence_interval(method="auto").high < 0.1]
    assert len(missed) > 10
    assert np.mean(["whole clusters" in cautions(x).get("rare-outcome", "") for x in missed]) > 0.9


def test_a_strongly_negative_estimate_is_not_put_down_to_chance():
    text = cautions(case("strongly_negative"))["negative-estimate"]
    assert "differ more than members of different clusters" in text
    assert "is -0.5." in text
    assert "near 0" not in text


def test_estimators_that_differ_are_both_given():
    assert "gives 0.3527, and ANOVA 0.2294" in note(case("estimators_differ"), "estimators-differ")


def test_resamples_with_no_icc_are_counted():
    text = note(
        case("mostly_singletons").confidence_interval(method="bootstrap"), "dropped-resamples"
    )
    count = int(text.split()[4])
    # Three of five clusters are singletons, and a resample of those alone has no ICC.
    assert count / 1999 == approx(0.6**5, abs=0.02)
    assert f"{count / 1999:.1%}" in text


def test_one_lost_member_does_not_make_size_informative():
    clusters = [[48.8, 51.3, 51.5, 53.7], [57.1, 61.7, 64.0], [50.6, 53.2, 52.7, 54.8]]
    clusters += [[45.0, 57.4, 49.1, 56.0], [52.5, 50.7, 51.7, 55.8]]
    assert cautions(iccpy.icc(clusters)) == {}


@pytest.mark.filterwarnings("error")
def test_equal_means_leak_no_warning():
    assert "-0.5000" in repr(iccpy.icc([[0, 1, 2]] * 20))
