"""Many outcomes at once."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import iccpy
from iccpy import icc_table, rater_icc
from iccpy._analyses import outcomes

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def features():
    """Simulated: 30 subjects by 3 raters, with ordinary outcomes and many that are not."""
    rng, (subject, rater) = np.random.default_rng(0), np.indices((30, 3)).reshape(2, -1)

    def draw():
        return rng.normal(size=30)[subject] + 0.6 * rng.normal(size=90)

    kinds = [
        draw,
        lambda: np.exp(1.5 * draw()),
        lambda: np.clip(3 + draw(), 1, 5).round(),
        lambda: draw() + 30 * (subject == 4),
        lambda: draw() + 30 * (np.arange(90) == 7),
        lambda: draw() * np.where(rater == 1, -1, 1),
        lambda: draw() * np.where(rater == 1, 8, 1),
        lambda: draw() + rater,
        lambda: np.where(subject % 7 == 3, np.nan, draw()),
        lambda: np.where(np.arange(90) % 7 == 3, np.nan, draw()),
        lambda: np.where(np.arange(90) == 5, 999, draw()),
        lambda: rng.normal(size=30)[subject],
        lambda: 1e6 + draw(),
        lambda: 1.0 * (draw() > 0),
    ]
    table = {f"f{i}": kinds[i % len(kinds)]() for i in range(4 * len(kinds))}
    return pd.DataFrame(table | {"s": subject, "r": rater}).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    "options",
    [{}, {"rater": "r"}, {"rater": "r", "form": "consistency", "average": True}]
    + [{"rater": "r", "form": "one-way"}],
)
def test_each_row_is_that_outcomes_own_result(features, options, monkeypatch):
    calls, alone = [], outcomes._Design.alone
    monkeypatch.setattr(outcomes._Design, "alone", lambda *x: calls.append(1) or alone(*x))
    names = list(features.columns[:-2])
    table = icc_table(features, names, "s", confidence_level=0.9, **options)
    assert table["outcome"].tolist() == names and len(calls) < len(names)
    for row in table.itertuples():
        fit = (rater_icc if options else iccpy.icc)(features, row.outcome, "s", **options)
        interval = fit.confidence_interval(0.9, "auto")
        assert (row.estimate, row.low, row.high) == approx((fit.estimate, *interval), abs=1e-7)
        assert (row.method, row.interval, row.error) == (fit.method, interval.method, "")
        assert (row.n_observations, row.n_dropped) == (fit.n_observations, fit.n_dropped)
        notes = dict.fromkeys([*fit.notes, *interval.notes])  # the result's own severity counts
        topics = {x.topic for x in notes if x.severity == "caution"}
        assert set(row.cautions.split(", ")) - {""} == topics


@pytest.mark.parametrize("options", [{}, {"rater": "r"}])
def test_a_bad_column_spoils_no_other(features, options):
    good = features[["f0", "f14", "f28", "f42", "s", "r"]]
    bad = {"constant": 1.5, "empty": np.nan, "infinite": np.inf, "huge": good["f0"] * 1e200}
    bad |= {"text": good["f0"].astype(str).mask(good["s"] == 1, "oops"), "lists": [[1]] * 90}
    bad |= {"date": pd.Timestamp("2024-01-01")}
    names = [*good.columns[:4], *bad, "absent", "s"]
    table = icc_table(good.assign(**bad), names, "s", **options)
    pd.testing.assert_frame_equal(table[:4], icc_table(good, names[:4], "s", **options))
    assert (table["error"][4:] != "").all() and table["estimate"][4:].isna().all()


def test_a_caution_about_the_labels_is_in_every_row(features):
    table = features[["f0", "f14", "f28", "f42", "f2"]].assign(s=features["s"].replace(29, 999))
    assert icc_table(table, cluster="s")["cautions"].str.contains("missing-code").all()


def test_columns_side_by_side_and_counts(features, classes):
    wide = features.pivot(index="s", columns="r", values=["f0", "f1"])
    table = icc_table(wide, {x: [(x, r) for r in range(3)] for x in ("f0", "f1")}, form="agreement")
    pd.testing.assert_frame_equal(table, icc_table(features, ["f0", "f1"], "s", rater="r"))
    counted = icc_table(classes, ["affected"], size="size", group="arm")
    assert (
        counted["estimate"][0] == iccpy.icc(classes, "affected", size="size", group="arm").estimate
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "x"}, "no column 'x'"),
        ({"cluster": None}, "Name the cluster"),
        ({"outcomes": []}, "no outcomes"),
        ({"method": "REML"}, "Did you mean"),
        ({"form": "agreement"}, "needs the rater"),
        ({"rater": "r", "kind": "ordinal"}, "kind is for the one-way"),
        ({"average": True}, "average is for raters"),
        ({"confidence_level": 95}, "between 0 and 1"),
    ],
)
def test_a_fault_that_all_share_is_raised(features, options, message):
    with pytest.raises(ValueError, match=message):
        icc_table(features, **{"cluster": "s"} | options)
