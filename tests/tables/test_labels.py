"""Labels that look alike or are written once, and codes for missing values."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import iccpy
from iccpy import DataError

pytestmark = pytest.mark.filterwarnings("error")
DISGUISES = [
    str,
    " {}".format,
    "{}  ".format,
    "{}\t\r\n".format,
    "\ufeff{}\u200b".format,
    "\u2066{}\u2069".format,
    "{}\x1a".format,
    lambda x: x.replace(" ", "\u00a0"),
    lambda x: x.replace(" ", "  "),
    lambda x: unicodedata.normalize("NFD", x),
]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(DISGUISES), min_size=1, max_size=7),
    st.sampled_from([object, "string", "category"]),
)
def test_invisible_differences_change_nothing(disguises, dtype):
    rng = np.random.default_rng(0)
    clean = pd.DataFrame({"c": np.arange(72) // 6, "g": np.arange(72) // 36})
    clean = clean.assign(y=rng.integers(3, size=72)).map("école {} x".format)
    dressed = clean.apply(lambda x: [disguises[i % len(disguises)](v) for i, v in enumerate(x)])
    fit, expected = (iccpy.icc(x.astype(dtype), "y", "c", group="g") for x in (dressed, clean))
    assert (fit.estimate, fit.n_clusters) == (approx(expected.estimate), 12)
    assert (fit.levels, len(fit.by_group)) == (expected.levels, 2)
    assert "similar-labels" not in {x.topic for x in fit.notes}


def test_numbers_and_their_text_are_one_label(schools):
    mixed = [str(x) if i % 3 else x for i, x in enumerate(schools["school"])]
    fit = iccpy.icc(schools.assign(school=mixed), "score", "school")
    assert fit.estimate == approx(iccpy.icc(schools, "score", "school").estimate)
    assert "merged-labels" in {x.topic for x in fit.notes}


@pytest.mark.parametrize("role", ["cluster", "group", "outcome"])
@pytest.mark.parametrize(
    "other",
    ["st ann's 1", "St Ann\u2019s 1", "StAnn's 1", "St Ann's \uff11", "St. Anns 1", "St - Ann's 1"],
)
def test_visible_differences_get_a_caution(schools, cautions, role, other):
    table = schools.assign(x=np.repeat(["St Ann's 1", other, "Elm"], 32))
    roles = {"outcome": "score", "cluster": "school"} | {role: "x"}
    assert other in cautions(iccpy.icc(table, **roles))["similar-labels"]


def test_different_labels_get_none(schools, cautions):
    labels = ["1 11", "11 1", "1.1", "1.10", "1.01", "1", "A-1", "A1", "Öst", "Ost", "É", "b"]
    fit = iccpy.icc(schools.assign(school=np.repeat(labels, 8)), "score", "school")
    assert fit.n_clusters == 12 and not cautions(fit)


@pytest.mark.parametrize("blank", [None, "", "  "])
def test_labels_written_once_name_the_cause(schools, blank):
    once = schools["school"].astype(str).where(schools.index % 8 == 0, blank)
    with pytest.raises(DataError, match="once per block.*--fill-down school"):
        iccpy.icc(schools.assign(school=once), "score", "school")
    arm = (schools["school"] // 7).astype(str).where(schools.index % 48 == 0, blank)
    with pytest.raises(DataError, match="once per block.*--fill-down arm"):
        iccpy.icc(schools.assign(arm=arm), "score", "school", group="arm")


def test_labels_repeated_now_and_then_get_a_caution(schools, cautions):
    paged = schools["school"].where((schools.index % 8 == 0) | (schools.index % 20 == 0))
    assert "labels-once" in cautions(iccpy.icc(schools.assign(school=paged), "score", "school"))
    lost = schools["school"].mask(np.random.default_rng(0).random(96) < 0.4)
    assert not cautions(iccpy.icc(schools.assign(school=lost), "score", "school"))


@pytest.mark.parametrize(
    "code", [-1, -9, -99, 99, 999, 999.9, 9999, -999, 888, 9, 9990, -100, -999.25]
)
@pytest.mark.parametrize("dtype", [float, "float32", str])
def test_a_code_among_measurements(schools, cautions, code, dtype):
    schools.loc[[3, 40], "score"] = code
    fit = iccpy.icc(schools.astype({"score": dtype}), "score", "school")
    assert f"missing={code} " in cautions(fit)["missing-code"]
    assert fit.n_observations == 96


@pytest.mark.parametrize(
    ("values", "codes"),
    [([0, 1], [9]), ([1, 2], [-1, -1]), (range(1, 6), [9]), (range(1, 6), [8, 9, 9])]
    + [(range(1, 8), [9] * 6), (range(11), [98, 99]), (range(150, 190), [99]), (range(900), [-9])]
    + [(range(1, 6), [-1]), (range(12, 75), [-1]), (range(1, 6), [8, 8]), ([1, 2], [8])],
)
def test_a_code_among_whole_numbers(schools, cautions, values, codes):
    y = np.append(np.random.default_rng(0).choice(values, 96 - len(codes)), codes)
    note = cautions(iccpy.icc(schools.assign(score=y), "score", "school"))["missing-code"]
    assert all(f"{code} (" in note for code in codes)


@pytest.mark.parametrize(
    "values", [range(10), range(100), range(-9, 10), [1, 3, 5, 7, 9], [-1, 0, 1], range(9, 30)]
)
def test_the_end_of_a_scale_is_no_code(schools, cautions, values):
    y = np.append(np.random.default_rng(0).choice(values, 94), [min(values), max(values)])
    assert not cautions(iccpy.icc(schools.assign(score=y), "score", "school"))


def test_one_code_in_a_long_column(cautions):
    y = np.random.default_rng(0).integers(1, 6, 100_000)
    y[77] = 99
    assert "missing-code" in cautions(iccpy.icc({"y": y, "c": np.arange(y.size) // 50}, "y", "c"))


@pytest.mark.parametrize("code", [99, 98, -9, -1, 999, "99", "unknown", "N/K", "Not Known"])
def test_a_code_among_clusters(schools, cautions, code):
    labels = schools["school"].astype(type(code)).mask(schools.index % 30 == 0, code)
    fit = iccpy.icc(schools.assign(school=labels), "score", "school")
    assert f"'{code}' (4 rows)" in cautions(fit)["missing-code"] and fit.n_clusters == 13


@pytest.mark.parametrize(
    "labels",
    [range(88, 100), range(99, 111), range(12), [2, 5, 9] * 4, ["EU", "NA", "SA"] * 4]
    + [[12, 31, 47, 70, 85, 99] * 2, [97, 98, 99] * 4],
)
@pytest.mark.parametrize("dtype", [None, str])
def test_ordinary_cluster_labels_are_no_codes(schools, cautions, labels, dtype):
    table = schools.assign(school=np.repeat(np.array(labels, dtype), 8))
    assert not cautions(iccpy.icc(table, "score", "school"))


def test_a_code_among_counts(classes, cautions):
    classes.loc[2, ["affected", "size"]] = 99
    assert "missing-code" in cautions(iccpy.icc(classes, "affected", size="size"))
    for code in (999, -9):
        classes.loc[2, "affected"] = code
        with pytest.raises(DataError, match=f"If {code} marks a missing value"):
            iccpy.icc(classes, "affected", size="size")


def test_zero_is_a_code_only_far_from_the_rest(schools, cautions):
    far = schools["score"].mask(schools.index == 5, -100) + 100
    assert "missing-code" in cautions(iccpy.icc(schools.assign(score=far), "score", "school"))
    spent = np.exp(schools["score"] / 8).mask(schools.index % 20 == 0, 0)
    assert not cautions(iccpy.icc(schools.assign(score=spent), "score", "school"))


@pytest.mark.parametrize("third", ["9", "-99", "-1", "Unknown", "n/k", "Don\u2019t know"])
def test_a_third_answer_beside_yes_and_no(schools, cautions, third):
    answers = (
        (schools["score"] > 50).map({True: "yes", False: "no"}).mask(schools.index == 5, third)
    )
    assert (
        third
        in cautions(iccpy.icc(schools.assign(score=answers), "score", "school"))["missing-code"]
    )


def test_labels_that_went_through_a_float(schools, cautions):
    labels = [f"{x}.0" if i % 2 else str(x) for i, x in enumerate(schools["school"])]
    assert "similar-labels" in cautions(iccpy.icc(schools.assign(school=labels), "score", "school"))


def test_labels_written_once_in_part_of_the_table(schools, cautions):
    for blank in (schools.index > 48, schools.index // 8 == 3):
        labels = schools["school"].mask(blank & (schools.index % 8 > 0))
        assert "labels-once" in cautions(
            iccpy.icc(schools.assign(school=labels), "score", "school")
        )


@pytest.mark.parametrize("mark", ['"', "\u3003", "ditto"])
def test_ditto_marks(schools, cautions, tmp_path, mark):
    table = schools.assign(school=schools["school"].astype(str).mask(schools.index % 8 > 0, mark))
    assert "--fill-down school" in cautions(iccpy.icc(table, "score", "school"))["labels-once"]
    table.to_csv(tmp_path / "study.csv", index=False)
    filled = iccpy.read_table(tmp_path / "study.csv", fill_down="school")
    pd.testing.assert_frame_equal(filled, schools)
