"""``iccpy estimate`` and ``iccpy notebooks``, parameter files, and the stored formats."""

import hashlib
import io
import json
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy._cli import _parser, main
from iccpy.report._settings import PARAMETERS, Settings
from iccpy.report._values import read_yaml

ROOT = Path(__file__).resolve().parent.parent
FEET = str(ROOT / "data" / "soles_of_feet.csv")
ROLES = ["--outcome", "intensity", "--cluster", "family"]
YC = ["--outcome", "y", "--cluster", "c"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def estimate(capsys):
    def run(*arguments):
        assert main(["estimate", *arguments, "--json"]) == 0
        out, err = capsys.readouterr()
        assert err == ""
        return json.loads(out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))

    return run


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert (status, out) == (2, "")
        return err

    return run


def save(text, name="data.csv", encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


def test_json_matches_a_peer(estimate):
    found = estimate(FEET, *ROLES, "--interval", "f")
    limits = [found[key] for key in ("estimate", "low", "high")]
    assert limits == pytest.approx([0.469454, 0.180422, 0.750406], abs=1e-6)  # R's ICC 2.4.0
    assert (found["kind"], found["method"], found["interval"]) == ("continuous", "anova", "f")
    assert (found["n_clusters"], found["n_observations"], found["n_dropped"]) == (14, 49, 0)
    assert found["input"]["sha256"] == hashlib.sha256(Path(FEET).read_bytes()).hexdigest()


def test_options_reach_the_library(estimate):
    options = "--method reml --interval bootstrap --confidence-level 0.8 --seed 5 --group sample"
    found, feet = estimate(FEET, *ROLES, *options.split()), pd.read_csv(FEET)
    fit = iccpy.icc(feet, "intensity", "family", group="sample", method="reml")
    interval = fit.confidence_interval(0.8, "bootstrap", 5)
    assert [found["estimate"], found["low"], found["high"]] == [fit.estimate, *interval]
    assert interval.notes
    assert found["notes"] == [*fit.notes, *interval.notes]
    assert [x["estimate"] for x in found["by_group"]] == [x.estimate for x in fit.by_group.values()]
    test = iccpy.compare(feet, "intensity", "family", group="sample", rng=5)
    assert found["comparison"]["pvalue"] == test.pvalue


def test_wide_and_long_files_agree_and_several_outcomes_are_not_wide(estimate, refusal):
    wide = pd.read_csv(FEET).pivot(index="family", columns="child", values="intensity")
    wide.add_prefix("child").to_csv("wide.csv")
    members = [f"child{j}" for j in wide]
    found = estimate("wide.csv", "--members", *members)
    assert found["estimate"] == pytest.approx(estimate(FEET, *ROLES)["estimate"])
    assert "--members" in refusal("estimate", "wide.csv", "--outcome", *members)


def test_two_columns_of_counts_agree_with_events_and_size(estimate):
    save("no,yes,n\n1,3,4\n4,0,4\n2,3,5\n0,2,2\n")
    levels = estimate("data.csv", "--counts", "no", "yes")
    events = estimate("data.csv", "--outcome", "yes", "--size", "n")
    assert (levels["kind"], events["kind"]) == ("categorical", "binary")
    assert levels["estimate"] == pytest.approx(events["estimate"])
    assert [x["label"] for x in levels["by_level"]] == ["no", "yes"]


def test_the_file_may_come_last(estimate):
    assert estimate("--cluster", "family", "--outcome", "intensity", FEET) == estimate(FEET, *ROLES)


def test_labels_stay_text_and_numbered_groups_keep_their_order(estimate):
    rows = [
        f"{g},{c},{i + j * 0.3}"
        for g in (10, 2)
        for i, c in enumerate(["1", "01", "1.1", "1.10"])
        for j in range(2)
    ]
    found = estimate(save("\n".join(["g,c,y", *rows])), *YC, "--group", "g")
    assert [(x["label"], x["n_clusters"]) for x in found["by_group"]] == [("2", 4), ("10", 4)]


def test_reading_options_and_dropped_rows(estimate, capsys):
    clean = estimate(save("c,y\nč,1.5\nč,2.5\nb,4\nb,5.25\n"), *YC)
    save("Study\nc|y\nč|1,5\nč|2,5\nb|4\nb|-999\nb|5,25\n", encoding="cp1250")
    options = "--encoding cp1250 --separator | --decimal , --header-row 2 --missing -999"
    options = options.split()
    found = estimate("data.csv", *YC, *options)
    assert (found["estimate"], found["n_dropped"]) == (clean["estimate"], 1)
    main(["estimate", "data.csv", *YC, *options])
    assert "1 row dropped" in capsys.readouterr().out


def test_one_value_of_a_column(estimate):
    found, feet = estimate(FEET, *ROLES, "--by", "sample", "--by-value", "B"), pd.read_csv(FEET)
    own = feet[feet["sample"] == "B"]
    assert found["estimate"] == iccpy.icc(own, "intensity", "family").estimate
    assert f"only the {len(own)} rows of 49" in found["notes"][0]


def test_an_infinite_statistic_is_null(estimate):
    found = estimate(save("c,y\n1,1.5\n1,1.5\n2,3\n2,3\n3,7\n3,7\n"), *YC)
    assert (found["estimate"], found["test"]["statistic"]) == (1, None)


def test_groups_that_cannot_be_compared_still_have_an_estimate(estimate):
    save("g,c,y\na,1,1\na,1,2\na,2,4\na,2,6.5\nb,3,1\nb,3,2\n")
    found = estimate("data.csv", *YC, "--group", "g")
    assert found["comparison"] is None
    assert "not compared" in found["comparison_notes"][0]


@pytest.mark.parametrize("command", ["estimate", "report"])
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("c,y\n1,2\n1,2\n2,2\n2,2", YC, "constant"),
        ("c,y\n1,2\n1,3\n1,5", YC, "one cluster"),
        ("c,y\n1,2\n2,3\n3,5", YC, "singleton"),
        ("c,y\n1,2\n1,inf\n2,3\n2,4", YC, "infinite"),
        ("y,n\n0,3\n0,4", ["--outcome", "y", "--size", "n"], "no events"),
        ("y,n\n-1,3\n1,4", ["--outcome", "y", "--size", "n"], "negative"),
        ("y,n\n0.5,3\n1,4", ["--outcome", "y", "--size", "n"], "fractional"),
        ("y,n\n50,4\n25,4", ["--outcome", "y", "--size", "n"], "percentage"),
        ("c,id\n1,11\n1,12\n2,13\n2,14", ["--outcome", "id", "--cluster", "c"], "identifier"),
        ("", YC, "empty"),
        (None, ["--outcome", "intensty", "--cluster", "family"], "Did you mean 'intensity'"),
        (None, ["--outcome", "intensity"], "cluster"),
        (None, [*ROLES, "--clustr", "x"], "Did you mean '--cluster'"),
        (None, [*ROLES, "--conf", "0.9"], "Did you mean '--confidence-level'"),
        (None, [*ROLES, "--method", "remll"], "Did you mean 'reml'"),
        (None, [*ROLES, "--interval", "pivot"], "interval must be one of 'exact'"),
        (None, [*ROLES, "--comparison", "lrt"], "name the group"),
        (None, [*ROLES, "--confidence-level", "95"], "such as 0.95"),
        (None, [*ROLES, "--confidence-level", "nan"], "such as 0.95"),
        (None, [*ROLES, "--seed", "-1"], "seed must be a whole number"),
        (None, [*ROLES, "--counts", "mother", "father"], "only one of"),
        (None, [*ROLES, "--by", "sample", "--by-value", "D"], "No row has 'D'"),
    ],
)
def test_bad_input_exits_2_with_its_cause(refusal, command, text, options, cause):
    assert cause in refusal(command, FEET if text is None else save(text), *options)
    assert {path.name for path in Path().iterdir()} <= {"data.csv"}


def test_a_missing_file_is_named(refusal):
    assert "no file 'absent.csv'" in refusal("estimate", "absent.csv", *YC)
    assert "Name the data file" in refusal("estimate", *YC)


def test_control_characters_do_not_reach_the_terminal(capsys, refusal):
    label = "a\x1b[2J\x9b\u202eb"
    feet = pd.read_csv(FEET).replace({"sample": {"A": label}})
    feet.rename(columns={"mother": label}).to_csv("data.csv", index=False)
    assert main(["estimate", "data.csv", *ROLES, "--group", "sample"]) == 0
    for text in (capsys.readouterr().out, refusal("estimate", "data.csv", *YC)):
        assert r"a\x1b[2J\x9b\u202eb" in text
        assert not set("\x1b\x9b\u202e") & set(text)


def test_estimate_loads_neither_jupyter_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "iccpy", "estimate", FEET, *ROLES]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout.startswith("ICC 0.4695, 95% interval ")
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "pandas" in loaded
    assert not loaded & {"matplotlib", "IPython", "nbformat", "papermill", "jupyter_core"}


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent as a signal")
@pytest.mark.parametrize("loading", ["numpy", "pandas", "matplotlib"])
def test_ctrl_c_during_start_up_prints_no_traceback(loading):
    command = [sys.executable, "-X", "importtime", "-m", "iccpy", "report", FEET, *ROLES]

    def as_in_a_terminal():  # a job in the background inherits an ignored Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": as_in_a_terminal}
    with subprocess.Popen(command, **options) as process:
        next(line for line in process.stderr if f" {loading}." in line)
        process.send_signal(signal.SIGINT)
        said = [line for line in process.stderr if not line.startswith("import time:")]
    assert (process.returncode, said) == (130, ["iccpy: error: Interrupted.\n"])
    assert list(Path().iterdir()) == []


def test_as_is_keeps_a_row_of_totals_and_otherwise_the_answer_counts_it(estimate, capsys):
    save("class,ill,pupils\na,1,14\nb,9,20\nc,3,17\nd,12,21\ne,2,15\nTotal,27,87\n")
    roles = ["data.csv", "--outcome", "ill", "--size", "pupils"]
    for flags, counts in [([], [5, 1, 0]), (["--as-is"], [6, 0, 0])]:
        results = estimate(*roles, *flags)
        assert [results[x] for x in ("n_clusters", "n_summary_rows", "n_dropped")] == counts
    main(["estimate", *roles])
    assert "1 summary row" in capsys.readouterr().out


def test_a_parameter_file_can_give_a_list_of_subject_columns_and_a_mapping_of_members():
    text = "file: a.csv\nsubject: [patient, eye]\nmembers: {A: [a1, 007], B: [b1, b2]}"
    settings = Settings.of(read_yaml(save(text, "p.yaml")))
    assert (settings.design, settings.labels) == ("raters", ["patient", "eye"])
    assert settings.members == {"A": ["a1", "007"], "B": ["b1", "b2"]}
    assert settings.outcome_columns == ["a1", "007", "b1", "b2"]


def test_every_parameter_is_an_option_and_the_notebook_and_manual_are_in_step():
    assert set(PARAMETERS) <= set(vars(_parser().parse_args(["report"])))
    for path, text in runpy.run_path(ROOT / "tools" / "report_parameters.py")["updated"]():
        assert path.read_text(encoding="utf-8") == text, "run tools/report_parameters.py"


def test_yaml_values_stay_as_typed_and_the_command_line_wins(estimate):
    save("no,007\n1,1\n1,2\n2,4\n2,6.5\n")
    save("file: data.csv\noutcome: 007\ncluster: no\ngroup: ~\nmethod: ml\nseed: 3\n", "p.yaml")
    found = estimate("--parameters", "p.yaml", "--method", "reml")["parameters"]
    assert [found[x] for x in ("outcome", "cluster", "method", "seed")] == ["007", "no", "reml", 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("confidence_levl: 0.9", "Did you mean 'confidence_level'"),
        ("seed: 1\nseed: 2", "twice"),
        ("seed: [1", "not valid YAML"),
        ("- seed", "lines of the form"),
        ("group: {a}", "in quotes"),
        ("seed: 1.5", "whole number"),
    ],
)
def test_bad_parameter_files(refusal, text, cause):
    assert cause in refusal("estimate", FEET, *ROLES, "--parameters", save(text, "p.yaml"))


def assert_holds(new, old, where="results"):
    """Every stored key is still there, with the same type."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list) and old and isinstance(old[0], dict):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, where)
    else:
        assert type(new) is type(old), where


def test_the_first_releases_parameter_file_and_results_still_hold(estimate, monkeypatch):
    monkeypatch.chdir(ROOT)
    stored = json.loads(Path("tests/stored/results_v1.json").read_text(encoding="utf-8"))
    found = estimate("--parameters", "tests/stored/parameters_v1.yaml")
    assert_holds(found, stored)
    for key in ("format", "format_version", "parameters", "n_clusters", "n_observations"):
        assert found[key] == stored[key]
    for key in ("estimate", "low", "high"):
        assert found[key] == pytest.approx(stored[key], abs=1e-6)
    assert found["estimate"] == pytest.approx(0.286141, abs=1e-6)  # as R's VGAM gives


def test_notebooks_are_copied_and_never_over_work(capsys, refusal):
    assert main(["notebooks", "solved"]) == main(["notebooks", "course", "--student"]) == 0
    assert "without solutions" in capsys.readouterr().out
    assert b"image/png" in Path("solved/report.ipynb").read_bytes()
    assert b"image/png" not in Path("course/report.ipynb").read_bytes()
    save("my work", "course/report.ipynb")
    assert "report.ipynb" in refusal("notebooks", "course", "--student")
    assert Path("course/report.ipynb").read_text() == "my work"


@pytest.fixture
def features(tmp_path):
    """Simulated: three scans of twenty patients, with two good columns and three bad ones."""
    rng, patient = np.random.default_rng(2), np.repeat(np.arange(20), 3)
    table = pd.DataFrame({"patient": patient, "scan": list("abc") * 20})
    for name in ("size", "=shape"):
        table[name] = (50 * (rng.normal(size=20)[patient] + rng.normal(size=60))).astype(int)
    table = table.assign(flat=1, broken=[*table["size"][1:], "oops"])
    table["doubtful"] = ["900", *(f"1,{100 + 7 * x}" for x in range(59))]  # 1,100 or 1.1?
    table.to_csv(tmp_path / "features.csv", index=False, sep="\t")
    return table, str(tmp_path / "features.csv")


@pytest.mark.parametrize("raters", [False, True])
def test_many_outcomes_give_a_row_each_and_a_bad_one_spoils_no_other(features, capsys, raters):
    table, path = features
    bad = ["flat", "broken", "doubtful"]
    named = (
        ["--all-outcomes", "--rater", "scan"] if raters else ["--outcome", "size", "=shape", *bad]
    )
    printed = {}
    for form in ("--json", "--csv", "--seed=0"):
        assert main(["estimate", path, "--cluster", "patient", *named, form]) == 1
        printed[form], errors = capsys.readouterr()
        assert re.findall(r"No ICC of (\w+)", errors) == bad
    rows = json.loads(printed["--json"])["outcomes"]
    sheet = pd.read_csv(io.StringIO(printed["--csv"]))
    assert sheet["outcome"].tolist() == ["size", "'=shape", *bad]
    assert [(x["estimate"], bool(x["error"])) for x in rows[2:]] == [(None, True)] * 3
    for row, cells in zip(rows[:2], sheet.to_dict("records"), strict=False):
        given = table, row["outcome"], "patient"
        fit = iccpy.rater_icc(*given, "scan") if raters else iccpy.icc(*given)
        wanted = pytest.approx([fit.estimate, *fit.confidence_interval(method="auto")])
        assert [row[x] for x in ("estimate", "low", "high")] == wanted
        assert [cells[x] for x in ("estimate", "low", "high")] == wanted
        assert f"{fit.estimate:.4f}" in printed["--seed=0"]


def test_a_repeated_option_keeps_the_last_and_says_so(features, capsys):
    table, path = features
    roles = ["--outcome", "size", "--cluster", "scan", "--cluster", "patient"]
    assert main(["estimate", path, *roles, "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["n_clusters"] == 20
    assert "'patient' is used, and not 'scan'. For an outer level, use --within" in err
