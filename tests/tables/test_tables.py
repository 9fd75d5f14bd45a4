"""The forms of a table, what is refused, and what a result shows."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy
from iccpy import DataError

pytestmark = pytest.mark.filterwarnings("error")
PAIRS = [1, 1, 2, 2, 3, 3, 4, 4]


def members(values, clusters=PAIRS, name="y", **options):
    return iccpy.icc(pd.DataFrame({name: values, "c": clusters}), name, "c", **options)


def notes(result):
    return " ".join(result.notes)


def test_wide_lists_and_long_agree(feet):
    expected = iccpy.icc(feet, "intensity", "family")
    wide = feet.pivot(index="family", columns="child", values="intensity")
    ragged = [list(x) for _, x in feet.groupby("family")["intensity"]]
    for result in (
        iccpy.icc(wide, list(wide.columns)),
        iccpy.icc(wide.to_numpy()),
        iccpy.icc(ragged),
    ):
        pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())
        assert "empty cells" in notes(result)


def test_counts_and_member_rows_agree(classes):
    rows = classes.loc[classes.index.repeat(classes["size"])]
    rows = rows.assign(y=rows.groupby(level=0).cumcount() < rows["affected"])
    expected = iccpy.icc(classes, "affected", size="size", group="arm").to_frame()
    pd.testing.assert_frame_equal(iccpy.icc(rows, "y", "class", group="arm").to_frame(), expected)
    both = classes.assign(other=classes["size"] - classes["affected"])
    result = iccpy.icc(both, counts=["other", "affected"], group="arm", kind="binary")
    pd.testing.assert_frame_equal(result.to_frame(), expected)


@pytest.mark.parametrize(
    "spellings",
    [(1, 2), (False, True), ("no", "yes"), ("FALSE", "true "), ("0", "1.0"), ("dead", "well")],
)
def test_any_two_values_are_binary(spellings):
    bits = [0, 0, 1, 1, 0, 1, 1, 1]
    result = members([spellings[x] for x in bits])
    assert (result.kind, result.estimate) == ("binary", approx(members(bits).estimate))
    assert result.clusters["events"].tolist() == [0, 2, 1, 2]
    assert "proportion scale" in notes(result)


def test_spellings_of_yes_and_no_are_folded():
    result = members(["No", "no", "YES", "y", "0", "Yes", "1", "TRUE"])
    assert result.clusters["events"].tolist() == [0, 2, 1, 2]


def test_missing_values_are_dropped_and_counted(feet):
    holed = feet.astype({"intensity": "Float64", "family": object, "sample": object})
    holed.loc[[0, 1], "intensity"], holed.loc[9, "family"], holed.loc[30, "sample"] = None, None, ""
    result = iccpy.icc(holed, " INTENSITY", "family", group="sample")
    clean = iccpy.icc(feet.drop([0, 1, 9, 30]), "intensity", "family", group="sample")
    assert result.estimate == approx(clean.estimate)
    assert (result.n_dropped, result.n_observations) == (4, 45)
    assert "2 without the outcome, 1 without the cluster, 1 without the group" in notes(result)
    assert "4 rows dropped" in repr(result) and result.to_frame()["n_dropped"].iloc[0] == 4
    assert iccpy.compare(holed, "intensity", "family", group="sample", method="wald").n_dropped == 4


def test_labels_are_read_as_typed_and_within_their_group(clinics):
    assert members([1.5, 2, 3, 5, 8, 9, 2, 1], ["1", "01", "1.1", "1.10"] * 2).n_clusters == 4
    result = iccpy.icc(clinics, "favourable", "clinic", size="size", group="arm")
    assert result.n_clusters == 16 and "may not be independent" in notes(result)
    joined = iccpy.icc(clinics, "favourable", "clinic", size="size")
    assert joined.n_clusters == 8 and "joined" in notes(joined)


def test_the_table_is_not_changed(feet):
    feet["intensity"] = feet["intensity"].astype(float)
    before = feet.copy()
    repr(iccpy.icc(feet, "intensity", "family", group="sample"))
    pd.testing.assert_frame_equal(feet, before)


@pytest.mark.parametrize(
    ("values", "clusters", "message"),
    [
        ([5.0] * 8, PAIRS, "constant"),
        ([0] * 8, PAIRS, "no events"),
        ([1.5, 2, 3, 4], [1] * 4, "only one cluster"),
        ([1.5, 2, 3, 4], range(4), "singleton"),
        ([1.5, 2, 3, 4], [1, None, 2, None], "singleton.*Dropped 2 rows"),
        ([1, 2, np.inf, 4, 5, 6, 7, 9], PAIRS, "infinite values: 'inf' in data row 3"),
        (["1", "2", "<5", "4", "5", "6", "x", "9"], PAIRS, "'<5' in data row 3, 'x' in data row 7"),
        ([f"{50 + i // 2} kg" for i in range(23)] + ["130 lb"], PAIRS * 3, "units"),
        ([f"P{i}" for i in range(8)], PAIRS, "identifier"),
        ([np.nan] * 8, PAIRS, "Every row has a missing value"),
        (pd.date_range("2020", periods=8), PAIRS, "Convert it to numbers"),
        (np.arange(8) * 1.5e200, PAIRS, "other units"),
        ([], [], "empty"),
    ],
)
def test_bad_member_rows_name_the_cause(values, clusters, message):
    with pytest.raises(DataError, match=message):
        members(values, clusters)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([1, -1], "negative"),
        ([1, 0.5], "fractional"),
        ([25, 50], "percentage"),
        ([1, np.inf], "infinite"),
    ],
)
def test_bad_counts_name_the_cause(events, message):
    with pytest.raises(DataError, match=message):
        iccpy.icc({"y": events, "n": [4, 4]}, "y", size="n")


def test_percentages_as_level_counts_are_refused_until_a_size_confirms_them():
    table = {"a": [20, 55, 70], "b": [80, 45, 30], "n": [100] * 3}
    with pytest.raises(DataError, match="percentages"):
        iccpy.icc(table, counts=["a", "b"])
    assert iccpy.icc(table, counts=["a", "b"], size="n").n_observations == 300


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"outcome": "intensty"}, DataError, "Did you mean 'intensity'"),
        ({"outcome": "family"}, DataError, "both as outcome and as cluster"),
        ({"cluster": None}, DataError, "Name the cluster column"),
        ({"kind": "binary"}, DataError, "two values"),
        ({"method": "pearson"}, ValueError, "for continuous data"),
        ({"method": "REML"}, ValueError, "Did you mean 'reml'"),
        ({"pooling": "mean"}, ValueError, "inverse-variance"),
    ],
)
def test_bad_arguments_name_the_remedy(feet, arguments, error, message):
    with pytest.raises(error, match=message):
        iccpy.icc(feet, **{"outcome": "intensity", "cluster": "family"} | arguments)


def test_doubtful_outcomes_are_refused_or_noted():
    with pytest.raises(DataError, match="identifier"):
        members([3, 8, 11, 20, 21, 40, 41, 90], name="patient_id")
    with pytest.raises(DataError, match="constant"):
        members([0.3, 0.3, 0.1 + 0.2, 0.1 + 0.2] * 2, kind="continuous")
    assert "identifier" in notes(members(range(8)))
    assert "codes for categories" in notes(members([1, 2, 3, 3, 1, 2, 3, 1]))
    assert "letter case" in notes(members([*"aAbbcaab"]))
    assert "missing value" in notes(members(["yes", "no", "NA", "no"] * 2))


def test_limits_are_refused():
    rows = np.arange(2000)
    with pytest.raises(DataError, match="limit is 500"):
        iccpy.icc({"y": rows * 0.5, "c": rows // 2, "g": rows // 2}, "y", "c", group="g")
    with pytest.raises(DataError, match="limit is 200"):
        members(rows % 300, rows // 4, kind="categorical")
    with pytest.raises(DataError, match="at most 100,000"):
        iccpy.icc({"y": [1, 5e5], "n": [9, 1e6]}, "y", size="n", method="ml")


@pytest.mark.parametrize("kind", ["continuous", "binary", "categorical"])
def test_no_variation_within_clusters_is_an_icc_of_one(kind):
    for method in iccpy.methods.available(kind)["estimate"]:
        result = members([0.1, 0.1, 0.7, 0.7] * 2, kind=kind, method=method)
        assert result.estimate == approx(1) and result.estimate <= 1
        assert "does not vary within clusters" in notes(result)
        assert result.confidence_interval().high == 1


def test_two_events_get_an_answer_and_a_warning():
    result = iccpy.icc({"y": [1, 1] + [0] * 38, "n": [5] * 40}, "y", size="n")
    assert result.confidence_interval().high > 0.3 and "rare" in notes(result)


def test_compare_needs_two_groups_with_an_icc(classes):
    arguments = {"outcome": "affected", "size": "size", "group": "arm"}
    with pytest.raises(DataError, match="only one group"):
        iccpy.compare(classes[classes["arm"] == "control"], **arguments)
    classes.loc[classes["arm"] == "control", "affected"] = 0
    with pytest.raises(DataError, match="Group 'control' has no ICC"):
        iccpy.compare(classes, **arguments)


def test_users_text_stays_text(feet):
    label = "<script>$a$</script>"
    result = iccpy.icc(
        feet.replace({"sample": {"A": label}}), "intensity", "family", group="sample"
    )
    assert label in repr(result)
    assert "<script>" not in result._repr_html_() and "$a$" not in result._repr_html_()


def test_random_methods_are_seeded_and_results_pickle(feet):
    result = pickle.loads(pickle.dumps(iccpy.icc(feet, "intensity", "family")))
    first, again, other = (result.confidence_interval(0.9, "bootstrap", x) for x in (None, None, 5))
    assert first == again != other
    assert repr(pickle.loads(pickle.dumps(first))) == repr(first)
    with pytest.raises(ValueError, match="such as 0.95"):
        result.confidence_interval(95)


def test_import_loads_neither_matplotlib_nor_jupyter():
    script = "import sys, iccpy; iccpy.design, iccpy.simulate; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "iccpy.design" in loaded
    assert not loaded & {"matplotlib", "IPython", "jupyter_client", "nbformat", "papermill"}


def test_counts_over_many_levels_are_not_taken_for_percentages():
    counts = np.random.default_rng(0).multinomial([30, 40, 60] * 4, np.full(200, 1 / 200))
    assert iccpy.icc(counts, counts=range(200)).n_observations == 520


def test_values_or_an_index_in_place_of_a_column_get_a_remedy(feet):
    y, family = feet["intensity"], feet["family"]
    for arguments in [(feet, y, family), (y.to_numpy(), family.to_numpy())]:
        with pytest.raises(ValueError, match="not its values"):
            iccpy.icc(*arguments)
    with pytest.raises(DataError, match="reset_index"):
        iccpy.icc(feet.set_index("family"), "intensity", "family")


def test_a_level_near_one_is_not_shown_as_certainty(feet):
    interval = iccpy.icc(feet, "intensity", "family").confidence_interval(0.99999999)
    assert repr(interval).startswith("99.999999% ")


def test_many_small_groups_are_shown_in_part_with_a_warning_of_bias():
    rng, cluster = np.random.default_rng(0), np.arange(1800) // 3
    y = rng.normal(size=600)[cluster] + rng.normal(size=1800)
    table = {"y": y, "c": cluster, "g": cluster // 3}
    fit, reml = (iccpy.icc(table, "y", "c", group="g", method=m) for m in ("anova", "reml"))
    assert fit.estimate < fit.confidence_interval().low < 0.5
    assert "biases this common estimate" in notes(fit)
    assert "The first 30 of 200 groups" in repr(fit)
    assert reml.estimate == approx(0.5, abs=0.05)
    assert "biases" not in notes(reml)


def test_an_empty_count_is_zero_only_if_the_size_proves_it():
    full = pd.DataFrame({"a": [3, 1, 0, 2, 4], "b": [1, 1, 0, 1, 0], "c": [0, 2, 4, 1, 0], "n": 4})
    pivoted, levels = full.replace(0, np.nan), ["a", "b", "c"]
    proved = iccpy.icc(pivoted, counts=levels, size="n")
    assert (proved.estimate, proved.n_dropped) == (iccpy.icc(full, counts=levels).estimate, 0)
    unproved = iccpy.icc(pivoted, counts=levels)
    assert unproved.n_dropped == 3
    assert "If an empty cell means no members" in " ".join(unproved.notes)
    pivoted.loc[0, "n"] = 5
    assert iccpy.icc(pivoted, counts=levels, size="n").n_dropped == 1


@pytest.mark.parametrize("method", ["anova", "reml"])
def test_a_group_that_is_constant_within_clusters_leaves_no_common_icc(feet, method):
    rigid = feet.assign(intensity=feet.groupby("family")["intensity"].transform("first"))
    table = pd.concat([feet.assign(g="A"), rigid.assign(g="B")])
    fit = iccpy.icc(table, "intensity", "family", group="g", method=method)
    assert "within the clusters of group 'B', but does in others" in " ".join(fit.notes)
    assert "so the ICC is 1" not in " ".join(fit.notes)
    assert tuple(fit.confidence_interval()) == approx((-1 / 6, 1))


def test_a_rare_outcomes_test_warns_of_its_p_value(classes):
    rare = iccpy.icc({"events": [2] + [0] * 21, "n": 5}, "events", size="n")
    assert any(x.topic == "rare-outcome" for x in rare.test().notes)
    assert iccpy.icc(classes, "affected", size="size").test().notes == ()


def test_a_level_that_cannot_be_pooled_costs_only_itself():
    rows = [[3, 1, 0], [1, 3, 0], [2, 2, 0], [0, 0, 4], [2, 1, 1], [1, 1, 2], [0, 3, 1], [3, 0, 1]]
    table = pd.DataFrame(rows, columns=[*"abc"]).assign(g=[*"AAAABBBB"])
    fit = iccpy.icc(table, counts=[*"abc"], group="g", pooling="inverse-variance")
    assert list(fit.by_level) == list(fit.level_correlations) == ["a", "b"]
    assert "Level 'c' has no common ICC" in " ".join(fit.notes)


@pytest.mark.filterwarnings("error")
def test_a_group_of_one_cluster_raises_no_warning():
    rows = [[3, 1, 0], [1, 3, 0], [2, 1, 1], [0, 1, 3], [2, 1, 1]]
    table = pd.DataFrame(rows, columns=[*"abc"]).assign(g=[*"AAAAB"])
    assert iccpy.icc(table, counts=[*"abc"], group="g").standard_error > 0
