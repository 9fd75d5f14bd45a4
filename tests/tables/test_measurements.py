"""Measurements that are written as text are analysed as numbers, and units are never mixed."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy
from iccpy import DataError

CASES = Path(__file__).parent / "cases"


def cautions(fit):
    return {note.topic: note for note in fit.notes if note.severity == "caution"}


@pytest.fixture
def rated():
    """Simulated: twelve subjects, each scored from 1 to 5 by three raters."""
    rng, (subject, rater) = np.random.default_rng(1), np.indices((12, 3)).reshape(2, -1)
    score = np.clip(3 + 1.2 * rng.normal(size=12)[subject] + rng.normal(0, 0.7, 36), 1, 5)
    return pd.DataFrame({"subject": subject + 1, "rater": rater, "y": score.round().astype(int)})


@pytest.mark.parametrize(
    ("name", "outcome", "expected"),
    [
        ("score_out_of_5.csv", "score", 0.7168),
        ("units_in_cells.csv", "height", 0.7730),
        ("one_comma_decimal.csv", "height", 0.7730),
    ],
)
@pytest.mark.parametrize("read", [iccpy.read_table, pd.read_csv])
def test_saved_files(name, outcome, expected, read):
    fit = iccpy.icc(read(CASES / name), outcome, "patient")
    assert fit.estimate == approx(expected, abs=5e-5) and not cautions(fit)
    assert "numbers" in {note.topic for note in fit.notes}


def ends(low, high):
    return lambda y: {1: low, 5: high}.get(y, str(y))


# Each writes the scores on a scale of their own, which leaves the ICC as it is.
SPELLINGS = {
    "unit": "{} cm".format,
    "decimal comma": "{},5 kg".format,
    "compound unit": "{}.5 kg/m2".format,
    "degrees": lambda y: f"{y - 3}°C".replace("-", "\u2212"),
    "plural": lambda y: f"{y} star{'s' * (y > 1)}",
    "dollars": lambda y: f"${y * 450:,}",
    "debts": lambda y: f"-£{6 - y}.50",
    "euros": lambda y: f"{y * 450:,};50 €".replace(",", ".").replace(";", ","),
    "named": "pH {}.1".format,
    "fraction": "{}/5".format,
    "out of": "{} out of 5".format,
    "minutes": lambda y: f"{y * 40 // 60:02}:{y * 40 % 60:02}",
    "clock": lambda y: f"{(y + 9) % 12 + 1}:30 {'AM' if y < 2 else 'PM'}",
    "time": lambda y: datetime.time(y * 25 // 60, y * 25 % 60),
    "duration": lambda y: pd.Timedelta(hours=8 * y, minutes=1),
    "ends": ends("1 - Poor", "5 - Excellent"),
    "ends in brackets": ends("Gar nicht (1)", "Völlig (5)"),
    "ends after a space": ends("1 Poor", "5 Excellent"),
    "one end": ends("1", "5 = best"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_design_reads_the_numbers(rated, tmp_path, spelling):
    def estimates(long):
        wide = long.pivot(index="subject", columns="rater", values="y")
        fits = [
            iccpy.icc(long, "y", "subject"),
            iccpy.icc(wide, wide.columns),
            iccpy.rater_icc(long, "y", "subject", "rater"),
            iccpy.rater_icc(wide, wide.columns),
            iccpy.multilevel_icc(long, "y", "subject"),
        ]
        assert not cautions(fits[0])
        return [fit.estimate for fit in fits] + [
            iccpy.icc_table(long, ["y"], "subject").estimate[0]
        ]

    written, expected = rated.assign(y=rated["y"].map(SPELLINGS[spelling])), estimates(rated)
    assert estimates(written) == approx(expected, abs=1e-6)
    written.to_csv(tmp_path / "study.csv", index=False)
    from_file = iccpy.icc(iccpy.read_table(tmp_path / "study.csv"), "y", "subject")
    assert from_file.estimate == approx(expected[0])


@pytest.mark.parametrize(
    ("usual", "odd"),
    [("{} cm", odd) for odd in ("1.72 m", "172", "<5 cm", "5 ft 8 in")]
    + [("${}", "£50"), ("{} mW", "50 MW"), ("{} m", "50 ms"), ("{}/100", "7/10"), ("{}", "50 kg")],
)
def test_mixed_units_are_refused(schools, usual, odd):
    table = schools.assign(score=schools["score"].map(usual.format))
    table.loc[7, "score"] = odd
    for analysis in (iccpy.icc, iccpy.multilevel_icc):
        with pytest.raises(DataError, match=f"'{odd}' in data row 8"):
            analysis(table, "score", "school")


def test_mixed_units_on_a_short_scale(rated):
    table = rated.assign(y=rated["y"].map("{}/5".format).mask(rated.index == 4, "7/10"))
    assert "ordered-ratings" in cautions(iccpy.icc(table, "y", "subject"))
    with pytest.raises(DataError, match="'7/10' in data row 5"):
        iccpy.rater_icc(table, "y", "subject", "rater")


def test_each_rater_must_use_the_same_unit():
    table = {"a": ["170 cm", "160 cm", "182 cm"], "b": ["67 in", "63 in", "72 in"]}
    with pytest.raises(DataError, match="mixes units"):
        iccpy.rater_icc(table, ["a", "b"])


@pytest.mark.parametrize("top", ["5 or more", "5 - Don't know", "5+"])
def test_not_every_word_labels_the_end_of_a_scale(rated, top):
    with pytest.raises(DataError, match="--missing"):
        iccpy.icc(rated.assign(y=rated["y"].map(ends("1", top))), "y", "subject")


@pytest.mark.parametrize(
    "spellings",
    [["22:50", "23:20", "23:55", "00:10", "00:45"], ["$20", "$35", "$50", "$80", "$1,200"]],
)
def test_a_doubtful_reading_gets_a_caution(rated, spellings):
    table = rated.assign(y=np.array(spellings)[rated["y"] - 1])
    assert "numbers" in cautions(iccpy.icc(table, "y", "subject"))


def test_labels_stay_labels(rated):
    table = rated.assign(subject=rated["subject"].map("{} cm".format))
    table["rater"] = table["rater"].map("{}/5".format)
    assert iccpy.icc(table, "y", "subject").clusters["cluster"][0] == "1 cm"
    adjusted = iccpy.multilevel_icc(table, "y", "subject", covariates=["rater"])
    assert len(adjusted.coefficients) == 2


def test_codes_with_digits_get_both_readings():
    table, outcome = iccpy.read_table(CASES / "limesurvey_codes.csv"), "G01Q02[SQ001]"
    fit = iccpy.icc(table, outcome, "team")
    assert fit.estimate == approx(0.3095, abs=5e-5)
    assert "0.717" in cautions(fit)["ordered-ratings"]
    assert iccpy.icc(table, outcome, "team", kind="ordinal").estimate == approx(0.7168, abs=5e-5)
    assert not cautions(iccpy.icc(table, outcome, "team", kind="categorical"))
    assert "scores" in cautions(iccpy.rater_icc(table, outcome, "team", form="one-way"))


def test_stray_words_are_offered_as_missing():
    path = CASES / "redcap_missing_codes.csv"
    with pytest.raises(DataError, match="--missing UNK NASK") as error:
        iccpy.icc(iccpy.read_table(path), "height", "patient")
    assert "categor" not in str(error.value)
    table = iccpy.read_table(path, missing=["UNK", "NASK"])
    assert iccpy.icc(table, "height", "patient").estimate == approx(0.7790, abs=5e-5)
