"""compare_proportions against SciPy's t tests, direct forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import iccpy
from iccpy import DataError, compare_proportions, simulate
from iccpy._maths.papers.proportions import difference, mean_score, scores

LEVELS = ["worse", "same", "better"]
WARDS = pd.DataFrame({"worse": [1, 0, 9, 2], "same": [3, 2, 2, 4], "better": [8, 9, 3, 1]})


def two_arms(first, second, sizes):
    arms = ["a"] * len(first) + ["b"] * len(second)
    return pd.DataFrame({"arm": arms, "events": [*first, *second], "size": sizes})


def by_arm(table, **options):
    return compare_proportions(table, "events", size="size", group="arm", **options)


def test_equal_sizes_give_welchs_test_on_the_clusters_proportions():
    first, second = np.array([1, 9, 4, 7, 10]), np.array([0, 2, 8, 1, 0, 3, 1])
    ours = by_arm(two_arms(first, second, 10))
    peer = stats.ttest_ind(first / 10, second / 10, equal_var=False)
    assert (ours.statistic, ours.pvalue, ours.df) == pytest.approx((*peer, peer.df))
    assert ours.confidence_interval(0.8) == pytest.approx(peer.confidence_interval(0.8))


def test_equal_sizes_give_the_paired_t_test_for_two_levels():
    wards = WARDS.assign(same=15 - WARDS["worse"] - WARDS["better"])
    ours = compare_proportions(wards, counts=LEVELS, level="better", versus="worse")
    peer = stats.ttest_rel(wards["better"] / 15, wards["worse"] / 15)
    assert (ours.statistic, ours.pvalue, ours.df) == pytest.approx((*peer, peer.df))


def test_unequal_sizes_match_the_members_covariance_matrix():
    scores = [np.repeat([-1.0, 0.0, 1.0], row) for row in WARDS.to_numpy()]
    ward = np.repeat(np.arange(4), [len(x) for x in scores])
    between, within, _ = iccpy.icc(
        {"y": np.hstack(scores), "w": ward}, "y", "w"
    ).variance_components
    same, n = (ward[:, None] == ward).astype(float), len(ward)
    covariance = between * same + within * np.eye(n)
    form = (same / same.sum(1) - 1 / n) @ covariance  # SSB's matrix, times the covariance
    ours = compare_proportions(WARDS, counts=LEVELS, level="better", versus="worse")
    assert ours.estimate == pytest.approx(np.hstack(scores).mean())
    assert ours.standard_error**2 == pytest.approx(covariance.mean())
    assert ours.df == pytest.approx(np.trace(form) ** 2 / np.trace(form @ form))


def test_design_effects_are_those_of_icc():
    classes = iccpy.load_dataset("solar_protection")
    arguments = {"outcome": "affected", "size": "size", "group": "arm"}
    table = compare_proportions(classes, **arguments).table
    for arm, fit in iccpy.icc(classes, **arguments).by_group.items():
        expected = [fit.estimate, fit.design_effect]
        assert table.loc[arm, ["icc", "design_effect"]].tolist() == pytest.approx(expected)
    assert table["count"].tolist() == [42, 27]


def test_member_rows_events_and_counts_agree():
    table = two_arms([1, 5, 2], [0, 1, 4, 0], [4, 5, 9, 3, 6, 5, 2]).reset_index(names="id")
    members = table.loc[table.index.repeat(table["size"])]
    members["y"] = (members.groupby("id").cumcount() < members["events"]).astype(int)
    table["others"] = table["size"] - table["events"]
    for other in (
        compare_proportions(members, "y", "id", group="arm"),
        compare_proportions(members, "y", "id", group="arm", level="1"),
        compare_proportions(table, counts=["events", "others"], group="arm", level="events"),
    ):
        pd.testing.assert_frame_equal(other.to_frame(), by_arm(table).to_frame())
    opposite = compare_proportions(members, "y", "id", group="arm", level=0)
    assert opposite.statistic == pytest.approx(-by_arm(table).statistic)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(*[st.integers(0, 9)] * 3), min_size=2, max_size=8))
def test_swapping_the_levels_changes_only_the_sign(rows):
    wards = pd.DataFrame(rows, columns=LEVELS)
    assume((wards.sum(axis=1) > 0).all() and (wards.sum() > 0).all())
    one = compare_proportions(wards, counts=LEVELS, level="better", versus="worse")
    other = compare_proportions(wards[::-1], counts=LEVELS, level="worse", versus="better")
    assert (one.estimate, one.pvalue) == pytest.approx((-other.estimate, other.pvalue))
    low, high = one.confidence_interval()
    assert -1 <= low <= one.estimate <= high <= 1
    assert 1 - 1e-9 <= one.df <= len(rows) - 1 + 1e-9
    assert one.table.notna().all(axis=None)


def rejection_rate(means, truth=0.0):
    estimate, error, df = difference(means)
    return np.mean(2 * stats.t.sf(np.abs(estimate - truth) / error, df) < 0.05)


@pytest.mark.parametrize("sizes", [12, simulate.lognormal_sizes(12, 1)], ids=["equal", "unequal"])
@pytest.mark.parametrize("rho", [0.05, 0.2, 0.5])
@pytest.mark.parametrize(("k", "least"), [(9, 0.03), (30, 0.04)])
def test_size_and_coverage(k, least, rho, sizes):
    """With 10,000 replicates a rate near 0.05 has a standard error of 0.002."""
    rng = np.random.default_rng(1)

    def arm(proportion):
        x = simulate.beta_binomial(rho, sizes, k, proportion=proportion).draw(10_000, rng)
        return mean_score(scores(x.sizes, x.events))

    model = simulate.dirichlet_multinomial(rho, sizes, k, proportions=[0.35, 0.3, 0.35])
    x = model.draw(10_000, rng)
    levels = mean_score(scores(x.sizes, x.counts[:, 0], x.counts[:, 2]))
    assert least < rejection_rate([arm(0.4), arm(0.4)]) < 0.065
    assert least < rejection_rate([arm(0.6), arm(0.3)], truth=0.3) < 0.065
    assert least < rejection_rate([levels]) < 0.065


def test_size_of_the_public_function_where_ignoring_clusters_fails():
    model = simulate.beta_binomial(0.2, simulate.uniform_sizes(5, 20), 24, proportion=0.4)
    x, adjusted, naive = model.draw(400, rng=2), [], []
    for events, sizes in zip(x.events, x.sizes, strict=True):
        result = by_arm(two_arms(events[:12], events[12:], sizes))
        count, total = result.table["count"], result.table["n_observations"]
        adjusted.append(result.pvalue < 0.05)
        naive.append(stats.chi2_contingency([count, total - count], False).pvalue < 0.05)
    assert 0.02 < np.mean(adjusted) < 0.085
    assert np.mean(naive) > 0.2


def test_singletons_are_independent_members():
    first, second = [1, 0, 1, 1, 0, 1], [0, 0, 1, 0, 0]
    ours = by_arm(two_arms(first, second, 1))
    assert ours.pvalue == pytest.approx(stats.ttest_ind(first, second, equal_var=False).pvalue)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (two_arms([0, 0, 0], [1, 5, 0], 6), "The ICC in group 'a' is not positive"),
        (two_arms([0, 0, 0], [1, 5, 0], 6), "fewer than 10 independent members"),
        (two_arms([0, 0, 0], [1, 5, 0], 6), "only 2.0 degrees of freedom"),
        (two_arms([0, 3, None], [1, 5, 0], 6), "Dropped 1 row of 6"),
    ],
)
def test_notes(table, note):
    result = by_arm(table)
    assert any(note in x for x in result.notes)
    assert result.table.notna().all(axis=None)


def test_shared_clusters_and_cut_intervals_are_noted_and_ample_data_are_not():
    cream = iccpy.load_dataset("topical_cream")
    assert "pairing" in repr(
        compare_proportions(cream, "favourable", "clinic", size="size", group="arm")
    )
    interval = by_arm(two_arms([0, 5], [1, 6], 6)).confidence_interval()
    assert interval == (-1, 1)
    assert "cut" in interval.notes[0]
    assert by_arm(two_arms([1, 9, 4] * 9, [2, 3, 8] * 9, 10)).notes == ()


def test_labels_stay_text_in_html():
    table = two_arms([1, 4], [2, 5], 6).replace({"arm": {"a": "<script>"}})
    assert "<script>" not in by_arm(table)._repr_html_()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"level": "better"}, ValueError, "either group"),
        ({"level": "better", "versus": "worse", "group": "arm"}, ValueError, "either group"),
        ({"level": "better", "versus": "better"}, ValueError, "two different levels"),
        ({"versus": "worse"}, DataError, "Name the level"),
        ({"level": "beter", "versus": "worse"}, DataError, "Did you mean 'better'"),
        ({"level": "better", "versus": ["worse", "same"]}, DataError, "versus must be one of"),
        ({"level": "better", "group": "ward"}, DataError, "Two groups are needed"),
        ({"level": "better", "group": "arm"}, DataError, "Group 'b' has only one cluster"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        compare_proportions(WARDS.assign(arm=[*"aaab"], ward=[*"wxyz"]), counts=LEVELS, **options)


def test_data_with_no_answer():
    with pytest.raises(DataError, match="no standard error"):
        by_arm(two_arms([0, 0], [3, 7], [4, 5, 3, 7]))
    members = {"y": [0.1, 2.3, 1.7, 0.4], "id": [1, 2, 3, 4], "arm": [*"aabb"]}
    with pytest.raises(DataError, match="read as continuous"):
        compare_proportions(members, "y", "id", group="arm")
    with pytest.raises(DataError, match="Every member is at level"):
        compare_proportions(members | {"y": ["yes"] * 4}, "y", "id", group="arm")
    with pytest.raises(ValueError, match="confidence_level"):
        by_arm(two_arms([1, 4], [2, 5], 6)).confidence_interval(95)
