"""What a reliability study leads with, and what it gives for a paper. The cases are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import iccpy

CASES = Path(__file__).resolve().parent / "cases"
RETEST = pd.read_csv(CASES / "retest.csv")[["test", "retest"]].to_numpy()
JUDGES = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]


def notes_on(fit, topic):
    return [note for note in fit.notes if note.topic == topic]


def test_a_retest_leads_with_these_two_occasions():
    fit = iccpy.rater_icc(RETEST)
    assert fit.fixed_raters is None
    assert fit.confidence_interval() == approx((0.065, 0.943), abs=6e-4)  # the released default
    assert fit.describe().interval == approx((0.780, 0.946), abs=6e-4)
    assert fit.confidence_interval(method="textbook") == approx((0.770, 0.945), abs=6e-4)  # psych
    assert [row[1] for row in fit.describe().table("intervals").rows] == [
        fit.confidence_interval(method=name).name for name in ("fixed", "robust", "f")
    ]
    assert notes_on(fit, "fixed-raters") and not notes_on(fit, "few-raters")


@pytest.mark.parametrize(
    ("ratings", "stated", "default", "auto"),
    [
        (RETEST, None, "robust", "fixed"),
        (RETEST, True, "fixed", "fixed"),
        (RETEST, False, "robust", "robust"),
        (JUDGES, None, "robust", "robust"),
        (JUDGES, True, "fixed", "fixed"),
    ],
)
def test_fixed_raters_chooses_the_interval_everywhere(ratings, stated, default, auto):
    fit = iccpy.rater_icc(ratings, fixed_raters=stated)
    limits = iccpy.rater_icc(ratings).confidence_interval(method=default)
    assert fit.confidence_interval() == limits == (fit.to_dict()["low"], fit.to_dict()["high"])
    assert tuple(fit.to_frame().loc["ICC(2,1)", ["low", "high"]]) == limits
    assert fit.describe().interval.method == fit.to_dict()["recommended"]["interval"] == auto
    assert fit.test(0.2).method == fit.sem_interval().method == default
    assert fit.with_form("ICC2k").confidence_interval().method == default


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("ICC(3,1)", "ICC(3,1)"),
        ("icc (2, k)", "ICC(2,k)"),
        ("ICC2k", "ICC(2,k)"),
        ("ICC2", "ICC(2,1)"),
        ("ICC1", "ICC(1,1)"),
        ("ICC(k)", "ICC(1,k)"),
        ("ICC(A,1)", "ICC(2,1)"),
        ("ICC(C,k)", "ICC(3,k)"),
        ("absolute", "ICC(2,1)"),
        ("Absolute agreement", "ICC(2,1)"),
        ("oneway", "ICC(1,1)"),
    ],
)
def test_the_usual_names_of_the_forms(name, symbol):
    fit = iccpy.rater_icc(JUDGES, form=name)
    assert fit.name == symbol
    assert fit.estimate == iccpy.rater_icc(JUDGES).to_frame().loc[symbol, "estimate"]


@pytest.mark.parametrize(
    "options",
    [
        {"form": "ICC(2)"},
        {"form": "ICC"},
        {"form": "ICC(4,1)"},
        {"form": "ICC(2,1)", "average": True},
        {"form": "one-way", "fixed_raters": True},
        {"fixed_raters": "yes"},
    ],
)
def test_an_ambiguous_or_contradictory_request_is_refused(options):
    with pytest.raises(ValueError, match="form|fixed_raters"):
        iccpy.rater_icc(JUDGES, **options)


def test_the_textbook_sem_of_consistency_has_chi_squared_limits():
    fit = iccpy.rater_icc(JUDGES, form="ICC(3,k)")
    limits = fit.sem * np.sqrt(15 / stats.chi2.ppf([0.95, 0.05], 15))
    assert fit.sem_interval(0.9, "textbook") == approx(limits)
    assert fit.mdc_interval(0.9, "textbook") == approx(limits * stats.norm.ppf(0.95) * 2**0.5)
    assert fit.sem_interval(0.9, "textbook").published and not fit.sem_interval().published


def test_the_standard_error_of_consistency_is_fishers():
    n, k, fit = 6, 4, iccpy.rater_icc(JUDGES, form="consistency")
    rho = fit.estimate
    variance = 2 * (1 - rho) ** 2 * (1 + (k - 1) * rho) ** 2 / (k * (k - 1) * (n - 1))
    assert fit.standard_error == approx(variance**0.5)
    slope = k / (1 + (k - 1) * rho) ** 2
    assert fit.with_form("ICC3k").standard_error == approx(slope * variance**0.5)


def test_f_and_the_conventional_labels():
    fit = iccpy.rater_icc(JUDGES, form="consistency")
    record = fit.to_dict(method="textbook")  # psych: F(5, 15) = 11.03, from 0.34 to 0.95
    assert record["koo_li"] == {"low": "poor", "high": "excellent"}
    assert record["test"]["df"] == [5, 15] and "F(5, 15) = 11.03" in repr(fit)
    assert "Koo" not in repr(iccpy.icc(JUDGES))  # the labels are for reliability alone


def test_a_shift_is_reported_though_the_icc_is_high():
    fit = iccpy.rater_icc(pd.read_csv(CASES / "algorithm.csv"), ["j1", "j2", "j3", "algo"])
    test, (note,) = fit.shift_test(), notes_on(fit, "rater-shift")
    assert fit.estimate > 0.999 and test.df == (3, 36)
    assert (test.statistic, test.pvalue) == approx((8.86, 0.00016), rel=0.02)
    assert "'algo'" in note and "37.8" in note


def test_a_shift_among_repeats_agrees_with_the_raters_means():
    fit = iccpy.rater_icc(pd.read_csv(CASES / "long_repeats.csv"), "y", "id", "rater")
    assert f"{np.ptp(fit.raters['mean'].to_numpy()):.3g}" in notes_on(fit, "rater-shift")[0]


@pytest.mark.parametrize(
    "options", [{}, {"fixed_raters": True}, {"fixed_raters": False}, {"interval": "textbook"}]
)
def test_a_table_of_outcomes_has_each_outcomes_own_intervals(options):
    rng, names = np.random.default_rng(0), list("abcdef")  # enough to be analysed together
    values = 2 * rng.normal(size=(25, 6)).repeat(2, axis=0) + rng.normal(size=(50, 6))
    long = pd.DataFrame(values, columns=names).assign(id=np.arange(50) // 2, visit=[1, 2] * 25)
    table = iccpy.icc_table(long, names, "id", rater="visit", **options).set_index("outcome")
    for name, row in table.iterrows():
        fit = iccpy.rater_icc(long, name, "id", "visit", fixed_raters=options.get("fixed_raters"))
        asked, best = (fit.confidence_interval(0.95, x) for x in (options.get("interval"), "auto"))
        assert (row["low"], row["high"]) == approx(asked) and row["interval"] == asked.method
        assert (row["recommended_low"], row["recommended_high"]) == approx(best)


def test_a_table_of_outcomes_with_repeats_and_without_raters():
    long = pd.read_csv(CASES / "fixed_repeats.csv")
    row = iccpy.icc_table(long, ["s1", "s2"], "subject", rater="rater", interval="fixed").iloc[0]
    assert (row["low"], row["high"]) == approx((0.490, 0.848), abs=6e-4)
    row = iccpy.icc_table(long, ["s1", "s2"], "subject", interval="textbook").iloc[0]
    assert (row["low"], row["high"]) == iccpy.icc(long, "s1", "subject").confidence_interval()
    assert (row["interval"], row["recommended_interval"]) == ("exact", "robust")
    with pytest.raises(ValueError, match="fixed_raters"):
        iccpy.icc_table(long, ["s1"], "subject", fixed_raters=True)
