"""Percentages and ordered ratings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy
from iccpy import DataError
from iccpy._tables import columns, scales

pytestmark = pytest.mark.filterwarnings("error")
AGREEMENT = [
    "Strongly disagree",
    "Disagree",
    "Neither agree nor disagree",
    "Agree",
    "Strongly agree",
]


@pytest.fixture
def rated(schools):
    return schools.assign(score=np.digitize(schools["score"], [42, 47, 52, 57]) + 1)


def worded(table, words):
    return table.assign(score=np.array(words)[table["score"] - 1])


@pytest.mark.parametrize("form", ["{:.0f}%", " {:.1f} %", "{:.0f},0\u00a0%"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_percentages_are_numbers(rated, form, dtype):
    table = rated.assign(score=(10 * rated["score"]).map(form.format).astype(dtype))
    fit, expected = (iccpy.icc(x, "score", "school") for x in (table, rated))
    assert (fit.kind, fit.estimate) == ("continuous", approx(expected.estimate))
    assert fit.clusters["mean"].tolist() == approx(expected.clusters["mean"] / 10)


def test_doubtful_percentages_are_refused():
    with pytest.raises(DataError, match="mixes percentages.*'0.3' in data row 3"):
        iccpy.icc({"y": ["10%", "20%", "0.3", "0"], "c": [1, 1, 2, 2]}, "y", "c")
    with pytest.raises(DataError, match="has percentages"):
        iccpy.icc({"y": ["0%", "100%", "100%"], "n": [4, 4, 4]}, "y", size="n")


@pytest.mark.parametrize(
    "words",
    [
        AGREEMENT,
        ["never", "rarely", "sometimes", "often", "always"],
        ["Very dissatisfied", "Somewhat dissatisfied", "Neutral", "Satisfied", "VerySatisfied"],
        ["not at all useful", "slightly useful", "moderately useful", "useful", "very useful"],
        ["no pain", "mild pain", "moderate pain", "severe pain", "very severe pain"],
        ["1 - poor", "2 - fair", "3 - good", "4 - very good", "5 - excellent"],
        ["stage I", "stage II", "stage III", "stage IV", "stage V"],
        ["<5", "5-9", "10-19", "20-99", "100+"],
        ["-", "+/-", "+", "++", "+++"],
    ],
)
def test_ratings_in_words(rated, cautions, words):
    expected, table = iccpy.icc(rated, "score", "school").estimate, worded(rated, words)
    fit = iccpy.icc(table, "score", "school", kind="ordinal")
    assert (fit.kind, fit.estimate, fit.levels) == ("ordinal", approx(expected), tuple(words))
    assert not cautions(fit) and "mean" in fit.clusters and "ordinal" in repr(fit)
    for kind in (None, "categorical"):
        unordered = iccpy.icc(table, "score", "school", kind=kind)
        assert unordered.kind == "categorical"
        assert f"the ICC is {expected:.3f}" in cautions(unordered)["ordered-ratings"]


@pytest.mark.parametrize(
    "labels",
    [["red", "green", "blue"], ["type 1", "type 2", "type 3"], [*"ABC"], ["none", "bus", "car"]]
    + [["1 = Catholic", "2 = Jewish", "3 = none"], ["2001-05-06", "2002-07-01", "2003-01-01"]],
)
def test_names_are_not_ratings(labels):
    assert not scales.look_ordered(labels)


def test_a_declared_order_is_used_with_its_gaps(rated, cautions):
    declared = pd.Categorical(worded(rated, [*"zaqbx"])["score"], [*"za?qbx"], ordered=True)
    expected = iccpy.icc(rated.assign(score=declared.codes), "score", "school").estimate
    table = rated.assign(score=declared)
    assert iccpy.icc(table, "score", "school", kind="ordinal").estimate == approx(expected)
    assert f"{expected:.3f}" in cautions(iccpy.icc(table, "score", "school"))["ordered-ratings"]


def test_the_codes_of_value_labels_are_the_scores(rated, cautions):
    table = worded(rated, [*"zaqbx"]).assign(**{"score (codes)": rated["score"] ** 2})
    table["score"] = pd.Categorical(table["score"], [*"zaqbx"], ordered=True)
    table.attrs["order_assumed"] = ["score"]
    expected = iccpy.icc(table, "score (codes)", "school").estimate
    assert iccpy.icc(table, "score", "school", kind="ordinal").estimate == approx(expected)
    assert f"{expected:.3f}" in cautions(iccpy.icc(table, "score", "school"))["ordered-ratings"]
    assert not cautions(iccpy.icc(table, "score", "school", kind="categorical"))


def test_an_unknown_order_is_not_guessed(rated, cautions):
    for words in (
        ["ash", "elm", "fir", "oak", "yew"],
        ["2 days", "3 weeks", "6 months", "1 year", "9 years"],
    ):
        with pytest.raises(DataError, match="order of the ratings in 'score' is not known"):
            iccpy.icc(worded(rated, words), "score", "school", kind="ordinal")
    table = worded(rated, [*AGREEMENT[:4], "Don't know"])
    assert "ordered-ratings" in cautions(iccpy.icc(table, "score", "school"))
    with pytest.raises(DataError, match='--missing "Don\'t know"'):
        iccpy.icc(table, "score", "school", kind="ordinal")


@pytest.mark.parametrize("method", ["anova", "reml", "rank"])
def test_every_form_of_table_gives_one_ordinal_icc(rated, method):
    options = {"kind": "ordinal", "method": method}
    expected = iccpy.icc(rated, "score", "school", **options)
    table = worded(rated, AGREEMENT).assign(pupil=np.arange(96) % 8)
    wide = table.pivot(index="school", columns="pupil", values="score")
    own = wide.apply(lambda x: pd.Categorical(x, [w for w in AGREEMENT if w in set(x)], True))
    counts = pd.crosstab(table["school"], table["score"])
    for fit in (
        iccpy.icc(wide, wide.columns, **options),
        iccpy.icc(own, own.columns, **options),
        iccpy.icc(counts, counts=AGREEMENT, **options),
    ):
        assert fit.estimate == approx(expected.estimate)
        assert fit.confidence_interval() == approx(expected.confidence_interval())


def test_columns_of_counts_named_as_ratings(rated, cautions):
    counts = pd.crosstab(rated["school"], worded(rated, AGREEMENT)["score"])
    assert "ordered-ratings" in cautions(iccpy.icc(counts, counts=AGREEMENT))
    assert "scores" in cautions(iccpy.icc(counts, counts=sorted(AGREEMENT), kind="ordinal"))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["high", None, "low", "medium"], [3, np.nan, 1, 2]),
        (["Yes", "no", None], [1, 0, np.nan]),
        (["50%", "2.5%"], [0.5, 0.025]),
        (pd.Categorical([10, 40], [10, 20, 40], ordered=True), [10, 40]),
        (pd.array([True, None, False]), [1, np.nan, 0]),
    ],
)
def test_a_column_as_numbers(values, expected):
    assert columns.read_numbers(pd.Series(values))[0] == approx(expected, nan_ok=True)


def test_edits_to_value_labels_outrank_the_codes_beside_them(rated):
    table = worded(rated, [*"abcde"]).assign(**{"score (codes)": rated["score"]})

    def estimate(x):
        return iccpy.icc(x, "score", "school", kind="ordinal").estimate

    table.loc[[0, 9, 20], "score"] = None
    assert estimate(table) == approx(estimate(rated.drop([0, 9, 20])))
    table.loc[[0, 9, 20], "score"] = "e"
    rated.loc[[0, 9, 20], "score"] = 5
    assert estimate(table) == approx(estimate(rated))


@pytest.mark.parametrize(
    "words",
    [
        ["*", "**", "***", "****", "*****"],
        ["Poor (1)", "Fair (2)", "Good (3)", "Very good (4)", "Excellent (5)"],
        ["Beginner", "Elementary", "Intermediate", "Advanced", "Expert"],
        ["nie", "selten", "manchmal", "oft", "immer"],
    ],
)
def test_further_scales_are_known(rated, cautions, words):
    table = rated.assign(score=[words[int(x) - 1] for x in rated["score"]])
    expected = iccpy.icc(rated, "score", "school").estimate
    assert f"{expected:.3f}" in cautions(iccpy.icc(table, "score", "school"))["ordered-ratings"]
