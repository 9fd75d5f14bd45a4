"""Two or more ICCs on the same subjects, against slow direct forms and simulated studies."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import iccpy
from iccpy._cli import main
from iccpy._maths.papers.common_icc import OneWayFit
from iccpy._maths.robust import distribution_free
from iccpy._maths.robust.paired import PairedJackknife
from iccpy.summaries import Measurements

TWO_METHODS = Path(__file__).parent / "cases" / "two_methods.csv"  # simulated
ROLES = {"outcome": "y", "cluster": "subject", "group": "method"}


@pytest.fixture
def table():
    return pd.read_csv(TWO_METHODS)


def simulated(iccs, n_subjects, rng, *, shared=True, readings=3):
    effects = rng.normal(size=(1 if shared else len(iccs), n_subjects, 1))
    rho = np.reshape(iccs, (-1, 1, 1))
    y = rho**0.5 * effects + (1 - rho) ** 0.5 * rng.normal(size=(len(iccs), n_subjects, readings))
    method, subject, _ = np.indices(y.shape).reshape(3, -1)
    return pd.DataFrame({"method": method, "subject": subject, "y": y.ravel()})


def sharing(result):
    return [note.severity for note in result.notes if note.topic == "shared-clusters"]


def log_f(rows):
    return np.log(stats.f_oneway(*(y for _, y in rows.groupby("subject")["y"])).statistic)


def pseudo_values(table):
    """Of each group's log F, which for equal sizes is Fisher's z: (subjects, groups)."""
    subjects, groups = table["subject"].unique(), [rows for _, rows in table.groupby("method")]
    whole = np.array([log_f(rows) for rows in groups])
    left = np.array([[log_f(rows[rows["subject"] != s]) for rows in groups] for s in subjects])
    return whole, len(subjects) * whole - (len(subjects) - 1) * left


def test_two_groups_get_the_paired_t_test_of_the_jackknife_s_pseudo_values(table):
    whole, pseudo = pseudo_values(table)
    t = (whole[0] - whole[1]) / stats.sem(pseudo[:, 0] - pseudo[:, 1])
    result = iccpy.compare(table, **ROLES, paired=True)
    assert (result.method, result.paired) == ("paired", True)
    assert (result.statistic, result.pvalue) == approx((t**2, 2 * stats.t.sf(abs(t), 29)))
    assert result.critical_value() == approx(stats.t.isf(0.025, 29) ** 2)
    assert result.difference == approx(0.8151 - 0.8608, abs=1e-4)


def test_three_groups_get_hotelling_s_statistic():
    table = simulated([0.5, 0.7, 0.8], 12, np.random.default_rng(0))
    whole, pseudo = pseudo_values(table)
    t2 = np.diff(whole) @ np.linalg.solve(np.cov(np.diff(pseudo).T) / 12, np.diff(whole))
    result = iccpy.compare(table, **ROLES, paired=True)
    assert result.statistic == approx(t2 * 10 / (11 * 2))
    assert result.pvalue >= stats.f.sf(result.statistic, 2, 10)
    assert result.difference is None
    with pytest.raises(ValueError, match="two groups"):
        result.confidence_interval()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_interval_matches_the_test_whatever_the_order_units_and_gaps(seed):
    rng = np.random.default_rng(seed)
    table = simulated([0.6, 0.8], 15, rng).sample(frac=0.85, random_state=seed)
    table = table[(table["subject"] != 3) | (table["method"] == 0)]
    result = iccpy.compare(table, **ROLES, paired=True)
    assert min(map(abs, result.confidence_interval(1 - result.pvalue))) == approx(0, abs=1e-4)
    other = table.iloc[::-1].assign(
        y=lambda rows: rows["y"] * (1 + 9 * rows["method"]) + 100,
        subject=lambda rows: -rows["subject"],
    )
    assert iccpy.compare(other, **ROLES, paired=True).pvalue == approx(result.pvalue)
    fits = [iccpy.icc(rows, **ROLES, paired=True) for rows in (table, other)]
    assert fits[0].confidence_interval() == approx(fits[1].confidence_interval())


def batch(iccs, n_subjects, readings, rng):
    shape = 2000, n_subjects
    effects, sizes = rng.normal(size=shape), np.full(shape, readings)
    groups = [
        Measurements(
            sizes,
            rho**0.5 * effects + ((1 - rho) / readings) ** 0.5 * rng.normal(size=shape),
            (1 - rho) * rng.chisquare(readings - 1, shape),
        )
        for rho in iccs
    ]
    return OneWayFit(groups, subjects=[np.arange(n_subjects)] * len(iccs))


def test_size_power_and_coverage_in_simulated_studies():
    rng = np.random.default_rng(0)
    same, apart = (batch(iccs, 30, 3, rng) for iccs in ([0.7, 0.7], [0.64, 0.8]))
    assert np.mean(PairedJackknife.of(same, same.subjects).test()[1] < 0.05) == approx(
        0.05, abs=0.015
    )
    jackknife = PairedJackknife.of(apart, apart.subjects)
    assert np.mean(jackknife.test()[1] < 0.05) > 0.53
    low, high = jackknife.difference_limits(0.05)
    assert np.mean((low < -0.16) & (high > -0.16)) == approx(0.95, abs=0.015)
    low, high = distribution_free.interval(batch([0.6] * 8, 23, 4, rng), 0.05)
    assert np.mean((low < 0.6) & (high > 0.6)) == approx(0.95, abs=0.015)


@pytest.mark.parametrize("method", ["anova", "reml"])
def test_copies_of_one_group_add_nothing_to_a_paired_common_icc(table, method):
    one = table[table["method"] == "A"]
    copies = pd.concat([one.assign(method=name) for name in "ABCD"])
    alone = iccpy.icc(one, "y", "subject", method=method).confidence_interval(method="auto")
    paired, apart = (iccpy.icc(copies, **ROLES, method=method, paired=x) for x in (True, False))
    assert paired.estimate == apart.estimate
    assert paired.confidence_interval() == approx(alone, abs=0.015)
    assert np.ptp(apart.confidence_interval(method="auto")) < 0.55 * np.ptp(alone)
    left_out = iccpy.icc(one, "y", "subject", method=method).leave_one_out()
    assert paired.standard_error == approx(np.sqrt(29 * left_out.var()), rel=0.05)
    assert paired.test(paired.confidence_interval().low).pvalue == approx(0.025)
    with pytest.raises(iccpy.DataError, match="copies"):
        iccpy.compare(copies, **ROLES, paired=True)


def test_recurring_labels_get_a_caution_only_if_their_results_go_together(table):
    assert sharing(iccpy.compare(table, **ROLES, method="auto")) == ["caution"]
    assert sharing(iccpy.icc(table, **ROLES)) == ["caution"]
    fit = iccpy.icc(table, **ROLES, paired=True)
    assert sharing(fit) == ["info"] and sharing(fit.confidence_interval()) == []
    assert sharing(fit.confidence_interval(method="exact")) == ["caution"]
    unrelated = simulated([0.8, 0.8], 30, np.random.default_rng(1), shared=False)
    assert sharing(iccpy.icc(unrelated, **ROLES)) == ["info"]


@pytest.mark.parametrize("cuts", [[0], [-0.5, 0.5]])
def test_binary_and_categorical_outcomes_can_be_paired(table, cuts):
    table["y"] = np.array(["low", "middle", "top"])[np.digitize(table["y"], cuts)]
    assert sharing(iccpy.icc(table, **ROLES)) == ["caution"]
    result, fit = (call(table, **ROLES, paired=True) for call in (iccpy.compare, iccpy.icc))
    low, high = result.confidence_interval()
    assert low < result.difference < high
    assert all(level.paired for level in fit.by_level.values())
    assert fit.to_dict()["comparison"]["pvalue"] == result.pvalue


def test_what_cannot_be_paired(table):
    with pytest.raises(iccpy.DataError, match="no cluster label"):
        iccpy.compare(
            table.assign(subject=table["method"] + table["subject"].astype(str)),
            **ROLES,
            paired=True,
        )
    with pytest.raises(iccpy.DataError, match="two groups"):
        iccpy.icc(table, "y", "subject", paired=True)
    with pytest.raises(iccpy.DataError, match="3 subjects"):
        iccpy.icc(table[table["subject"] < 3], **ROLES, paired=True)
    with pytest.raises(iccpy.DataError, match="'B'"):
        iccpy.compare(
            table.assign(y=table["y"].where(table["method"] == "A", table["subject"])),
            **ROLES,
            paired=True,
        )
    for call, options in [
        (iccpy.compare, {"paired": True, "method": "lrt"}),
        (iccpy.icc, {"paired": True, "method": "rank"}),
        (iccpy.icc, {"paired": "no"}),
    ]:
        with pytest.raises(ValueError, match="paired"):
            call(table, **ROLES, **options)


def test_the_command_and_the_report_take_paired(table, capsys, tmp_path):
    flags = [str(TWO_METHODS), "--outcome", "y", "--cluster", "subject", "--group", "method"]
    assert main(["estimate", *flags, "--json"]) == 0
    cautions = json.loads(capsys.readouterr().out)["cautions"]
    assert [caution["topic"] for caution in cautions] == ["shared-clusters"]

    assert main(["estimate", *flags, "--paired", "--json"]) == 0
    record, result = json.loads(capsys.readouterr().out), iccpy.compare(table, **ROLES, paired=True)
    assert record["paired"] and not record["cautions"]
    assert record["comparison"] == approx({"method": "paired", **result.to_frame().iloc[0]})
    interval = iccpy.icc(table, **ROLES, paired=True).confidence_interval()
    assert (record["low"], record["high"]) == approx(interval)

    assert main(["report", *flags, "--paired", "-o", str(tmp_path / "paired.html")]) == 0
    assert f"{abs(result.difference):.3f}" in (tmp_path / "paired.html").read_text("utf-8")
