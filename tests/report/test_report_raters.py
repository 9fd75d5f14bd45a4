"""The command and the report on raters. The ratings are Shrout and Fleiss's, or simulated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy import report
from iccpy._cli import main

JUDGES = pd.DataFrame(
    [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]],
    columns=list("abcd"),
)
ROWS = JUDGES.rename_axis("patient").reset_index().melt("patient", None, "judge", "score")
LONG = {"outcome": "score", "subject": "patient", "rater": "judge"}
CASES = Path(__file__).parent / "cases"


@pytest.fixture
def page(shown):
    """Every section but the plan as HTML, and the names of the figures."""

    def write(table, **parameters):
        study = report.from_notebook({"file": table, **parameters})
        json.dumps(study.to_json(), allow_nan=False)
        sections = shown(study, *(x for x in report.SECTIONS if x != "plan"))
        return sections.markup, sections.figures

    return write


@pytest.fixture
def estimate(capsys):
    def run(name, flags):
        assert main(["estimate", str(CASES / name), *flags.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_long_and_wide_files_give_one_answer(tmp_path, capsys):
    ROWS.to_csv(tmp_path / "long.csv", index=False)
    JUDGES.to_csv(tmp_path / "wide.csv", index=False)
    for name, flags in [
        ("long.csv", "--outcome score --subject patient --rater judge"),
        ("wide.csv", "--members a b c d --form agreement"),
    ]:
        command = ["estimate", str(tmp_path / name), *flags.split(), "--average", "--interval", "f"]
        main([*command, "--json"])
        found = json.loads(capsys.readouterr().out)
        limits = [found[key] for key in ("estimate", "low", "high")]
        assert limits == pytest.approx([0.620051, 0.071137, 0.927232], abs=1e-6)  # psych 2.2.9
        assert (found["design"], found["recommended"]["interval"]) == ("raters", "robust")
        assert [len(found["forms"]), found["raters"][1]["mean"]] == [6, 2.5]
        main(command)
        assert capsys.readouterr().out.startswith("ICC(2,k) 0.6201, 95% interval 0.0711 to 0.9272")


@pytest.mark.parametrize("setting", [{"kind": "binary"}, {"method": "reml"}, {"interval": "wald"}])
def test_a_setting_that_cannot_be_honoured_is_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        report.from_notebook({"file": ROWS, **LONG, **setting})


def test_two_raters_get_limits_of_agreement_and_labels_stay_text(page):
    table = JUDGES.rename(columns={"a": "<b>$x$"})
    html, drawn = page(table, members=["<b>$x$", "d"], form="agreement")
    difference = JUDGES["d"] - JUDGES["a"]
    assert f"to {difference.mean() + 1.959964 * difference.std():.4g}" in html
    assert "bland_altman" in drawn and "<b>" not in html and "McGraw, K. O." in html


@pytest.mark.parametrize(
    ("rows", "options", "says"),
    [
        (ROWS[2:], {"form": "consistency", "average": True}, "restricted maximum likelihood"),
        (pd.concat([ROWS, ROWS.assign(score=ROWS["score"][::-1].to_numpy())]), {}, "intra-rater"),
        (ROWS.assign(score=ROWS["patient"] * 1.5), {}, "never differ"),
        (ROWS.assign(score=np.repeat([1, 2, 4, 5], 6)), {}, "Nothing else varies"),
        (ROWS, {"rater": None, "form": "one-way"}, "Not named"),
    ],
)
def test_unusual_tables_have_whole_reports(page, rows, options, says):
    html, _ = page(rows, **LONG | options)
    assert says in html and "nan" not in html


def test_the_plan_follows_the_fit(shown):
    text = shown(report.from_notebook({"file": ROWS, **LONG}), "plan").text
    assert "0.8\t10\t136" in text
    assert "0.290" in text and "59% of the variance" in text and "it takes more raters" in text


def test_the_plan_says_when_these_ratings_are_not_the_normal_ones_it_assumes(shown):
    rng = np.random.default_rng(0)
    logs = pd.DataFrame(rng.normal(size=(60, 1)) + 0.4 * rng.normal(size=(60, 5))).add_prefix("r")
    for table, warned in [(logs, False), (np.exp(logs), True)]:
        study = report.from_notebook({"file": table, "members": list(table), "form": "consistency"})
        assert ("heavier tails" in shown(study, "plan").text) == warned


def test_a_retest_is_answered_and_planned_for_its_own_two_occasions(shown):
    given = {"file": CASES / "retest.csv", "members": ["test", "retest"], "form": "agreement"}
    study = report.from_notebook(given)
    answer, plan = shown(study, "answer").text, shown(study, "plan").text
    assert "0.780 to 0.946" in answer.splitlines()[0]
    assert "0.770 to 0.945" in answer  # psych 2.2.9
    assert "At the lower limit, 0.780" in plan and "a sample of" not in plan
    sampled = report.from_notebook(given | {"fixed_raters": False})
    assert "a sample of" in shown(sampled, "plan").text


@pytest.mark.parametrize(
    ("flag", "stored", "recommended"),
    [
        ("", "robust", "fixed"),
        ("--fixed-raters", "fixed", "fixed"),
        ("--random-raters", "robust", "robust"),
        ("--interval textbook", "f", "fixed"),
    ],
)
def test_the_flags_say_which_question_is_answered(estimate, flag, stored, recommended):
    results = estimate("retest.csv", f"--members test retest --form absolute {flag}")
    assert (results["interval"], results["recommended"]["interval"]) == (stored, recommended)


def test_a_test_against_a_chosen_icc_and_a_usual_name_of_a_form(estimate):
    results = estimate("retest.csv", "--members test retest --form ICC(3,k) --null-icc 0.75")
    table = pd.read_csv(CASES / "retest.csv")
    fit = iccpy.rater_icc(table, ["test", "retest"], form="consistency", average=True)
    assert results["estimate"] == pytest.approx(fit.estimate)
    assert results["test_of_null"]["pvalue"] == pytest.approx(fit.test(0.75).pvalue)


@pytest.mark.parametrize("flag", ["--interval fixed", "--fixed-raters"])
def test_a_table_of_outcomes_can_be_for_fixed_raters(estimate, flag):
    roles = f"--subject subject --rater rater {flag}"
    row = estimate("fixed_repeats.csv", f"--outcome s1 s2 {roles}")["outcomes"][0]
    alone = estimate("fixed_repeats.csv", f"--outcome s1 {roles}")
    for results in (row, alone):
        assert [results["low"], results["high"]] == pytest.approx([0.490, 0.848], abs=5e-4)
