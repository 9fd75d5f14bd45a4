"""The numbers and the JSON of release 0.2.0, in every design, come out again.

``released/answers_0.2.0.json`` is what ``python tests/test_release_answers.py`` printed on that
release, for the simulated table ``released/study_0.2.0.csv``. Never edit either. A later release
may add keys, reword its notes and recommend another interval; all else must stay.
"""

import contextlib
import io
import json
from pathlib import Path

import pandas as pd
import pytest

import iccpy
from iccpy import design
from iccpy._cli import main

RELEASED = Path(__file__).resolve().parent / "released"
FILE = RELEASED / "study_0.2.0.csv"
# 24 subjects in 6 sites and 2 arms, each rated twice by 3 raters.
STUDY = pd.read_csv(FILE)
ONCE = STUDY[STUDY["reading"] == 1]
PAIRS = ONCE[ONCE["rater"] != "C"]

CONTINUOUS = ["exact", "robust", "jackknife", "wald", "bootstrap", "f", "chi2", "profile"]
BINARY = ["score", "robust", "jackknife", "wald", "bootstrap", "profile", "pivot"]
RATERS = ["robust", "mls", "f", "fixed"]
LEVELS = ["robust", "profile-t", "profile"]


def numbers(fit, intervals):
    """A result's estimate, its table with no method named, and each interval asked for by name."""
    record = {"estimate": fit.estimate, "default": list(fit.confidence_interval())}
    record["table"] = json.loads(fit.to_frame().to_json(double_precision=15))
    for method in intervals:
        with contextlib.suppress(ValueError):  # not every method suits every estimator
            record[method] = list(fit.confidence_interval(0.9, method))
    if hasattr(fit, "test"):
        record["p"] = fit.test().pvalue
    return record


def one_way(outcome, intervals, **options):
    return lambda: numbers(iccpy.icc(STUDY, outcome, "subject", **options), intervals)


def raters(table, outcome="score", **options):
    return lambda: numbers(iccpy.rater_icc(table, outcome, "subject", "rater", **options), RATERS)


def levels(outcome, cluster, **options):
    return lambda: numbers(iccpy.multilevel_icc(STUDY, outcome, cluster, **options), LEVELS)


def comparison(outcome, method):
    return lambda: iccpy.compare(STUDY, outcome, "subject", group="arm", method=method).pvalue


def many(table, **options):
    def call():
        frame = iccpy.icc_table(table, ["score", "gappy"], "subject", **options)
        return json.loads(frame.select_dtypes("number").to_json(double_precision=15))

    return call


def command(flags):
    def call():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(["estimate", str(FILE), "--json", *flags.split()]) == 0
        return json.loads(printed.getvalue().replace(json.dumps(str(FILE)), '"study.csv"'))

    return call


CALLS = {
    **{
        f"continuous {method}": one_way("gappy", CONTINUOUS, method=method)
        for method in ("anova", "srivastava", "ml", "reml", "rank")
    },
    **{
        f"binary {method}": one_way("passed", BINARY, method=method)
        for method in ("anova", "fleiss-cuzick", "pearson", "ml")
    },
    "categorical": one_way("colour", BINARY),
    "ordinal": one_way("grade", CONTINUOUS, kind="ordinal"),
    "continuous groups": one_way("gappy", CONTINUOUS, group="arm"),
    "binary groups": one_way("passed", BINARY, group="arm", pooling="inverse-variance"),
    **{
        f"raters {name} {form} {average}": raters(table, outcome, form=form, average=average)
        for name, table, outcome in [
            ("complete", ONCE, "score"),
            ("pairs", PAIRS, "score"),
            ("gaps", ONCE, "gappy"),
            ("repeats", STUDY, "score"),
        ]
        for form in ("agreement", "consistency", "one-way")
        for average in (False, True)
    },
    "covariate": levels("score", "subject", covariates=["age"]),
    "nested": levels("score", ["site", "subject"]),
    "nested ml": levels("gappy", ["site", "subject"], covariates=["rater"], method="ml"),
    "latent": levels("passed", "subject", scale="latent"),
    **{f"compare {x}": comparison("score", x) for x in (None, "robust", "wald")},
    "compare binary": comparison("passed", None),
    "table one-way": many(STUDY),
    "table raters": many(ONCE, rater="rater"),
    "table pairs": many(PAIRS, rater="rater"),
    "plan subjects": lambda: design.subjects_for_width(0.8, 3, 0.3).n_subjects,
    "json continuous": command("--outcome gappy --cluster subject"),
    "json groups": command("--outcome score --cluster subject --group arm"),
    "json binary": command("--outcome passed --cluster subject"),
    "json categorical": command("--outcome colour --cluster subject"),
    "json ordinal": command("--outcome grade --cluster subject --kind ordinal"),
    "json raters": command(
        "--outcome score --subject subject --rater rater --by reading --by-value 1"
    ),
    "json repeats": command("--outcome score --subject subject --rater rater"),
    "json levels": command("--outcome score --cluster subject --within site --covariates age"),
    "json latent": command("--outcome passed --cluster subject --scale latent"),
    "json outcomes": command("--outcome score gappy --cluster subject"),
    "json rated outcomes": command("--outcome score gappy --subject subject --rater rater"),
}
# These keys must still be there, but what they hold may improve.
MAY_IMPROVE = {
    *("recommended", "recommended_test", "recommended_comparison"),
    *("notes", "comparison_notes", "cautions", "versions"),
}


def differences(now, then, path=""):
    """The places where ``now`` has lost or changed something that ``then`` held."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key not in now:
                yield f"{path}/{key} is gone"
            elif key not in MAY_IMPROVE:
                yield from differences(now[key], value, f"{path}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for place, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif now != (pytest.approx(then, rel=1e-5, abs=1e-7) if isinstance(then, float) else then):
        yield f"{path} was {then!r} and is {now!r}"


@pytest.mark.parametrize("name", CALLS)
def test_a_released_answer_stands(name):
    then = json.loads((RELEASED / "answers_0.2.0.json").read_text(encoding="utf-8"))[name]
    assert list(differences(CALLS[name](), then)) == []


def test_the_guard_tells_an_addition_from_a_change():
    then = {"low": 0.25, "notes": ["old words"]}
    assert not list(differences({"low": 0.25, "notes": [], "added": 1}, then))
    assert len(list(differences({"low": 0.26}, then))) == 2


if __name__ == "__main__":
    print(json.dumps({name: call() for name, call in CALLS.items()}, indent=1))
