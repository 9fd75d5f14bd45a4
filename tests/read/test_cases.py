"""Made-up files that once gave a wrong ICC or none, each with its right value."""

import json
from pathlib import Path

import pytest

import iccpy
from iccpy._cli import main

CASES = Path(__file__).parent / "cases"
USUAL = {"outcome": "score", "cluster": "school"}
COUNTED = {"outcome": "affected", "size": "size"}
# The file, its columns, the options for reading it, and the ICC of the same data in a clean table.
RIGHT = [
    ("total_row.csv", COUNTED, {}, 0.1007),
    ("total_unlabelled.csv", COUNTED, {}, 0.1007),
    ("sum_row.csv", USUAL, {}, 0.7179),
    ("subtotals.csv", USUAL, {}, 0.7179),
    ("not_a_total.csv", {"outcome": ["r1", "r2", "r3"]}, {}, -0.0201),
    ("brand_named_total.csv", {"outcome": "e", "size": "n"}, {}, 0.0708),
    ("german_totals.csv", {"outcome": "Fälle", "size": "Schüler"}, {}, 0.1307),
    ("code_labelled_missing.sav", USUAL, {}, 0.7806),
    ("cluster_9.csv", USUAL, {"missing": "score=9"}, 0.4648),
    ("survey_export.csv", USUAL | {"outcome": "Q1"}, {}, 0.7336),
    ("survey_export.csv", USUAL | {"outcome": "Q2"}, {}, 0.3333),
    ("percent.csv", USUAL, {}, 0.8886),
    ("two_number_formats.xlsx", USUAL, {}, 0.6262),
    ("likert_scale.sav", USUAL, {}, 0.75),
    ("ordered_ratings.dta", {"outcome": "rating (codes)", "cluster": "id"}, {}, 0.772),
    ("label_none.sav", USUAL, {}, 0.5773),
    ("label_once.csv", USUAL, {"fill_down": "school"}, 0.7336),
    ("no_header.csv", {"outcome": "2", "cluster": "1"}, {}, 0.7336),
    ("row_names.txt", USUAL, {}, 0.7179),
    ("bad_date.sav", USUAL, {}, 0.75),
    ("old.xls", USUAL, {}, 0.7336),
]


@pytest.fixture
def estimate(capsys):
    def estimate(name, **settings):
        flags = []
        for setting, value in settings.items():
            many = isinstance(value, list)
            flags += ["--members", *value] if many else ["--" + setting.replace("_", "-"), value]
        assert not main(["estimate", str(CASES / name), *flags, "--json"])
        return json.loads(capsys.readouterr().out)

    return estimate


@pytest.mark.parametrize(("name", "roles", "options", "right"), RIGHT)
def test_right_in_python_and_from_the_command(estimate, name, roles, options, right):
    table = iccpy.read_table(CASES / name, **options)
    assert all(note.severity == "info" for note in table.attrs["notes"])
    assert iccpy.icc(table, **roles).estimate == pytest.approx(right, abs=5e-4)
    assert estimate(name, **roles, **options)["estimate"] == pytest.approx(right, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "n_summary_rows", "right"),
    [("real_rows_dropped.csv", 0, 0.7009), ("french_moyenne.csv", 2, 0.7722)],
)
def test_right_for_raters(name, n_summary_rows, right):
    table = iccpy.read_table(CASES / name)
    assert table.attrs["n_summary_rows"] == n_summary_rows
    assert all(note.severity == "info" for note in table.attrs["notes"])
    raters = list(table.select_dtypes("number"))
    assert iccpy.rater_icc(table, raters).estimate == pytest.approx(right, abs=5e-5)


def test_the_command_spares_a_cluster_numbered_like_the_missing_code(estimate):
    result = estimate("cluster_9.csv", **USUAL, missing="9")
    assert (result["n_clusters"], round(result["estimate"], 4)) == (5, 0.4648)
