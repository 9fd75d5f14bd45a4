"""What every result has in common: its members, its textbook interval and its description."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import iccpy
from iccpy._text.references import REFERENCES

ROOT = Path(__file__).resolve().parents[2]
# Simulated: 24 subjects in 6 sites and 2 arms, each rated twice by 3 raters.
STUDY = pd.read_csv(ROOT / "tests" / "released" / "study_0.2.0.csv")
ONCE = STUDY[STUDY["reading"] == 1]


def one_way(outcome, **options):
    return lambda: iccpy.icc(STUDY, outcome, "subject", **options)


def raters(table, outcome="score", **options):
    return lambda: iccpy.rater_icc(table, outcome, "subject", "rater", **options)


def levels(outcome, cluster, **options):
    return lambda: iccpy.multilevel_icc(STUDY, outcome, cluster, **options)


# Each design, with the interval that "textbook" stands for.
DESIGNS = {
    "continuous": (one_way("gappy"), "exact"),
    "groups": (one_way("gappy", group="arm"), "profile"),
    "binary": (one_way("passed"), "wald"),
    "binary ml": (one_way("passed", method="ml", group="arm"), "profile"),
    "categorical": (one_way("colour"), "wald"),
    "ordinal": (one_way("grade", kind="ordinal"), "exact"),
    "rank": (one_way("gappy", method="rank"), "wald"),
    "raters": (raters(ONCE), "f"),
    "two raters": (raters(ONCE[ONCE["rater"] != "C"], form="ICC(2,k)"), "f"),
    "raters with gaps": (raters(ONCE, "gappy", form="consistency"), "f"),
    "raters with repeats": (raters(STUDY), "f"),
    "covariate": (levels("score", "subject", covariates=["age"]), "profile"),
    "nested": (levels("score", ["site", "subject"]), "profile"),
    "latent": (levels("passed", "subject", scale="latent"), "profile"),
}


@pytest.fixture(scope="module", params=DESIGNS)
def design(request):
    return request.param


@pytest.fixture(scope="module")
def fit(design):
    return DESIGNS[design][0]()


def test_every_result_has_the_same_members(fit):
    low, high = fit.confidence_interval(method="auto")
    assert low < fit.estimate < high and fit.n_clusters == 24
    assert 0.15 < fit.standard_error / (high - low) < 0.35 or fit.n_raters <= 3
    assert fit.test().pvalue < 0.01 and fit.test(0.99).pvalue > 0.5
    assert {"estimate", "low", "high"} <= set(fit.to_frame())
    record = json.loads(json.dumps(fit.to_dict()))
    for name in ("estimate", "kind", "method", "n_observations", "n_dropped", "standard_error"):
        assert record[name] == getattr(fit, name)
    assert (record["low"], record["high"]) == fit.confidence_interval()
    assert (record["recommended"]["low"], record["recommended"]["high"]) == (low, high)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_every_result_can_be_plotted(fit):
    ax = iccpy.plot.intervals(fit)
    drawn = [segment[:, 0].tolist() for segment in ax.collections[0].get_segments()]
    assert list(fit.confidence_interval(method="auto")) in drawn
    plt.close(ax.figure)


def test_the_textbook_interval_stands_beside_ours(design, fit):
    theirs, ours = (fit.confidence_interval(method=name) for name in ("textbook", "auto"))
    assert theirs.method == DESIGNS[design][1]
    assert theirs == fit.confidence_interval(method=theirs.method)
    # No interval is published for ratings with gaps: there the F interval uses our mean squares.
    assert theirs.published == (not design.startswith("raters with")) and not ours.published
    for display in (repr(fit), fit._repr_html_()):
        for interval in (ours, theirs):
            assert f"{interval.low:z.4f} to {interval.high:z.4f}" in display
    assert fit.to_dict()["textbook"]["low"] == theirs.low


def test_every_interval_says_where_it_comes_from(fit):
    for method in set(fit.interval_methods) - {"bootstrap", "pivot"}:  # the slow ones are below
        try:
            interval = fit.confidence_interval(method=method)
        except iccpy.DataError:  # too few sites for a jackknife
            continue
        if interval.published:
            assert interval.reference in REFERENCES.values()
        else:
            assert "docs/specification/" in interval.reference
            assert any(work in interval.reference for work in REFERENCES)


def test_resampled_intervals_are_published_and_a_pair_made_by_hand_is_not():
    fit = DESIGNS["binary"][0]()
    for method in ("bootstrap", "pivot"):
        interval = fit.confidence_interval(method=method, n_resamples=39)
        assert interval.published and interval.reference in REFERENCES.values()
    by_hand = iccpy.ConfidenceInterval(0.1, 0.2)
    assert (by_hand.published, by_hand.reference) == (False, "")


def test_the_methods_paragraph_can_go_into_a_paper(fit):
    description = fit.describe(0.9, null=0.1)
    low, high = fit.confidence_interval(0.9, "auto")
    assert f"{fit.estimate:.3f} (90% CI {low:.3f} to {high:.3f}" in description.methods
    assert f"iccpy {iccpy.__version__}" in description.methods
    assert len(description.references) >= 1
    assert description.interval == (low, high)
    assert "ICC above 0.1?" in dict(description.facts)
    tested = fit.test(0.1, method="auto").pvalue
    assert fit.to_dict(null=0.1)["test_of_null"]["pvalue"] == approx(tested)


def test_a_chosen_interval_leads_and_the_recommended_one_stays_in_view(fit):
    description = fit.describe(method="textbook")
    table = description.table("intervals")
    assert description.interval == fit.confidence_interval(method="textbook")
    assert table.rows[table.marked][0] == "Textbook" and table.rows[0][0] == "Recommended"
    assert all(len(row) == len(t.head or row) for t in description.tables for row in t.rows)


def test_a_comparison_needs_groups():
    with pytest.raises(ValueError, match="group"):
        DESIGNS["raters"][0]().to_dict(comparison="wald")
    record = DESIGNS["groups"][0]().to_dict(comparison="wald")
    alone = iccpy.compare(STUDY, "gappy", "subject", group="arm", method="wald")
    assert record["comparison"]["pvalue"] == alone.pvalue


def test_the_multilevel_test_is_the_likelihood_ratio_of_a_balanced_design():
    """With k clusters of n, the restricted likelihood ratio is a function of F alone."""
    k, n, rng = 12, 4, np.random.default_rng(3)
    values = 0.6 * rng.normal(size=(k, 1)) + rng.normal(size=(k, n))
    fit = iccpy.multilevel_icc({"y": values.ravel(), "c": np.arange(k).repeat(n)}, "y", "c")
    between, within = k - 1, k * (n - 1)
    for null in (0, 0.1, 0.7):
        f = stats.f_oneway(*values).statistic * (1 - null) / (1 + (n - 1) * null)
        total = between + within
        ratio = total * np.log((between * f + within) / total) - between * np.log(f)
        z = np.sign(f - 1) * np.sqrt(ratio)
        test = fit.test(null, method="profile")
        assert (test.statistic, test.pvalue) == approx((z, stats.norm.sf(z)), rel=1e-3)


def test_the_multilevel_test_of_zero_has_lme4s_likelihood_ratios():
    """lme4 1.1-31: twice the gain in logLik, by REML or, for glmer, with nAGQ = 25."""
    fit = levels("score", ["site", "subject"], covariates=["age"])()
    assert fit.by_cluster["site"].test().pvalue == approx(stats.chi2.sf(0.5270595, 1) / 2, rel=1e-4)
    two_variances = stats.chi2.sf(186.9843, 1) / 2 + stats.chi2.sf(186.9843, 2) / 4
    assert fit.test().pvalue / two_variances == approx(1, rel=1e-3)
    assert DESIGNS["latent"][0]().test().statistic ** 2 == approx(41.45446, rel=1e-5)


@pytest.mark.parametrize("name", ["covariate", "nested", "latent"])
@pytest.mark.parametrize("method", ["auto", "profile"])
def test_the_multilevel_test_rejects_what_the_interval_leaves_out(name, method):
    fit = DESIGNS[name][0]()
    low, high = fit.confidence_interval(0.9, method)
    assert fit.test(low, "greater", method=method).pvalue == approx(0.05, abs=0.002)
    assert fit.test(high, "two-sided", method=method).pvalue == approx(0.1, abs=0.004)


def test_importing_the_package_loads_nothing_until_a_name_is_used():
    code = "import sys, iccpy; assert 'numpy' not in sys.modules; from iccpy import *; icc"
    subprocess.run([sys.executable, "-c", code], check=True)
