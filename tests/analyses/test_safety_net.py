"""Outliers, copied rows and dashes get one caution each, with the ICC that mending them gives."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parents[1] / "tables" / "cases"
RATERS = ["anna", "ben", "carla"]
LONG_DESIGNS = {
    "one-way": lambda table: iccpy.icc(table, "height", "patient"),
    "reml": lambda table: iccpy.icc(table, outcome="height", cluster="patient", method="reml"),
    "raters": lambda table: iccpy.rater_icc(table, "height", "patient", "rater"),
    "levels": lambda table: iccpy.multilevel_icc(table, "height", "patient", covariates=["rater"]),
}
WIDE_DESIGNS = [iccpy.icc, iccpy.rater_icc]


def cautions(fit):
    return [note for note in fit.notes if note.severity == "caution"]


def only_caution(fit, topic):
    (note,) = cautions(fit)
    assert note.topic == topic
    return note


@pytest.fixture
def wide():
    return iccpy.read_table(CASES / "example_row.csv")[1:].reset_index(drop=True)


@pytest.fixture
def long(wide):
    return wide.melt("patient", var_name="rater", value_name="height")


@pytest.fixture
def counts():
    events = [8, 14, 5, 12, 4, 10, 10, 3, 2, 8, 13, 6]
    return pd.DataFrame({"events": events, "n": [30, 36, 32, 24, 31, 29, 17, 16, 31, 24, 29, 23]})


@pytest.mark.parametrize("analyse", LONG_DESIGNS.values(), ids=LONG_DESIGNS)
def test_a_typo_is_named(analyse):
    table = iccpy.read_table(CASES / "one_typo.csv")
    note = only_caution(analyse(table), "outlier")
    without = analyse(table[table["height"] < 1000]).estimate
    assert all(part in note for part in ("1704", "line 6", "P02", f"{without:.3f}"))


def test_the_typo_once_corrected():
    fit = LONG_DESIGNS["one-way"](iccpy.read_table(CASES / "one_typo.csv").replace(1704, 170.4))
    assert fit.estimate == approx(0.6521, abs=5e-5) and not cautions(fit)


@pytest.mark.parametrize("analyse", WIDE_DESIGNS)
def test_an_example_row_is_named(analyse, wide):
    note = only_caution(analyse(iccpy.read_table(CASES / "example_row.csv"), RATERS), "outlier")
    assert "line 2 (patient 'Example')" in note and f"{analyse(wide, RATERS).estimate:.3f}" in note
    assert analyse(wide, RATERS).estimate == approx(0.7722, abs=1e-3)


@pytest.mark.parametrize("analyse", WIDE_DESIGNS)
@pytest.mark.parametrize("value", [1712, 17.12, 1.712, 67.4, 117.2, -171.2])
def test_one_cell_of_a_wide_table(analyse, wide, value):
    wide.loc[6, "ben"] = np.nan
    without = f"{analyse(wide, RATERS).estimate:.3f}"
    wide.loc[6, "ben"] = value
    note = only_caution(analyse(wide, RATERS), "outlier")
    assert f"'ben' is {value}" in note and "P07" in note and without in note and "anna" not in note
    assert without in only_caution(analyse(wide[RATERS].to_numpy()), "outlier")
    wide[RATERS] = wide[RATERS].map("{} cm".format)
    assert without in only_caution(analyse(wide, RATERS), "outlier")


@pytest.mark.parametrize("analyse", LONG_DESIGNS.values(), ids=LONG_DESIGNS)
def test_outliers_do_not_mask_each_other(analyse, long):
    without = analyse(long.drop([3, 17, 30])).estimate
    long.loc[[3, 17, 30], "height"] *= [10, 10, 0.01]
    assert f"{without:.3f}" in only_caution(analyse(long), "outlier")


def test_a_value_that_is_far_only_from_its_own_subject():
    rng = np.random.default_rng(0)
    table = (rng.uniform(50, 100, (20, 1)) + rng.normal(0, 0.5, (20, 3))).round(1)
    table[4] = [68.2, 86.4, 68.9]
    assert "86.4" in only_caution(iccpy.rater_icc(table), "outlier")


def test_a_code_keeps_its_own_topic(long):
    without = LONG_DESIGNS["one-way"](long.drop([3, 17])).estimate
    long.loc[[3, 17], "height"] = 999
    assert f"{without:.3f}" in only_caution(LONG_DESIGNS["one-way"](long), "missing-code")


def test_a_far_cluster_keeps_its_own_topic(long):
    long.loc[long["patient"] == "P05", "height"] += 60
    only_caution(LONG_DESIGNS["raters"](long), "influential-subject")


@pytest.mark.parametrize("row", [[97, 329], [10, 290], [31, 31]])
def test_a_far_row_of_counts(counts, row):
    counts = pd.concat([counts, counts.assign(n=counts["n"] + 9)], ignore_index=True)
    row = np.multiply(row, 2)
    spoilt = pd.concat([counts, pd.DataFrame([row], columns=counts.columns)], ignore_index=True)
    for analyse in (
        lambda table: iccpy.icc(table, "events", size="n"),
        lambda table: iccpy.icc(table.eval("rest = n - events"), counts=["events", "rest"]),
    ):
        note = only_caution(analyse(spoilt), "outlier")
        assert "data row 25" in note and f"{analyse(counts).estimate:.3f}" in note


def test_a_far_row_of_counts_in_a_multilevel_model(counts):
    counts.loc[12] = [12, 400]
    fit = iccpy.multilevel_icc(counts, "events", None, size="n")
    assert "data row 13" in only_caution(fit, "outlier")


def test_many_outcomes_agree_with_each_alone(long):
    rng = np.random.default_rng(0)
    table = long.assign(**{f"y{i}": long["height"] + rng.normal(size=36) for i in range(6)})
    table.loc[5, "y4"] *= 10
    for options in ({}, {"rater": "rater"}):
        rows = iccpy.icc_table(table, [f"y{i}" for i in range(6)], "patient", **options)
        assert rows["cautions"].tolist() == ["", "", "", "", "outlier", ""]


@pytest.mark.parametrize("name", ["one_typo.csv", "pasted_twice_long.csv"])
def test_as_is_judges_no_row(name):
    fit = LONG_DESIGNS["one-way"](iccpy.read_table(CASES / name, as_is=True))
    assert not {"outlier", "duplicate-rows"} & {note.topic for note in fit.notes}


def test_the_notes_survive_pickling_and_later_edits():
    table = iccpy.read_table(CASES / "one_typo.csv")
    only_caution(pickle.loads(pickle.dumps(LONG_DESIGNS["one-way"](table))), "outlier")
    assert table["height"].max() == 1704


@pytest.mark.parametrize("shape", [lambda z: z, np.exp, lambda z: np.clip(3 + z, 1, 5).round()])
def test_clean_tables_are_seldom_flagged(shape):
    rng = np.random.default_rng(0)
    fits = [
        iccpy.icc(shape(rng.normal(size=(10, 1)) + rng.normal(size=(10, 3)))) for _ in range(100)
    ]
    assert sum(note.topic in ("outlier", "duplicate-rows") for x in fits for note in x.notes) <= 3


@pytest.mark.parametrize("analyse", LONG_DESIGNS.values(), ids=LONG_DESIGNS)
def test_a_table_pasted_twice(analyse):
    table = iccpy.read_table(CASES / "pasted_twice_long.csv")
    fit = analyse(table)
    note = only_caution(fit, "repeats" if getattr(fit, "repeated", False) else "duplicate-rows")
    assert "line 38 to line 73" in note and f"{analyse(table[:36]).estimate:.3f}" in note
    assert LONG_DESIGNS["one-way"](table[:36]).estimate == approx(0.7730, abs=5e-5)


@pytest.mark.parametrize(
    "rows", [np.r_[0:36, 4:10], np.r_[0:20, 14:36], np.repeat(np.arange(36), 2)], ids=len
)
def test_copies_anywhere_and_under_new_row_numbers(long, rows):
    table = long.iloc[rows].assign(record=np.arange(len(rows)))
    note = only_caution(LONG_DESIGNS["one-way"](table), "duplicate-rows")
    assert note.startswith(f"{len(rows) - 36} rows") and "0.773" in note


def test_copies_in_wide_tables_and_counts(wide, counts):
    only_caution(iccpy.rater_icc(pd.concat([wide, wide[3:7]]), RATERS), "duplicate-rows")
    notes = iccpy.icc(pd.concat([counts, counts]), "events", size="n").notes
    assert "duplicate-rows" in {note.topic for note in notes}


def test_rows_that_another_column_tells_apart_are_no_copies(long):
    table = pd.concat([long.assign(visit="first"), long.assign(visit="second")])
    assert "duplicate-rows" not in {note.topic for note in LONG_DESIGNS["one-way"](table).notes}


def test_faults_in_a_long_table():
    rng, cluster = np.random.default_rng(0), np.arange(30_000) // 10
    height = rng.normal(170, 5, 3000)[cluster] + rng.normal(0, 5, 30_000)
    table = pd.DataFrame({"patient": cluster, "height": height})
    assert not cautions(LONG_DESIGNS["one-way"](table))
    only_caution(LONG_DESIGNS["one-way"](pd.concat([table, table[:500]])), "duplicate-rows")
    table.loc[12_345, "height"] *= 10
    assert "data row 12346" in only_caution(LONG_DESIGNS["one-way"](table), "outlier")


@pytest.mark.parametrize("read", [iccpy.read_table, pd.read_csv])
def test_a_dash_may_mean_zero(read, tmp_path):
    def fitted(text):
        (tmp_path / "study.csv").write_text(text)
        return iccpy.icc(read(tmp_path / "study.csv"), "affected", size="pupils")

    text = (CASES / "dash_for_zero.csv").read_text()
    assert "0.176" in only_caution(fitted(text), "empty-counts")
    assert fitted(text.replace("-", "0")).estimate == approx(0.1758, abs=5e-5)
    assert not cautions(fitted(text.replace("-", "NA")))
    assert not cautions(fitted(text.replace("-", "0", 1)))
