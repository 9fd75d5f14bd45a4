"""The command and the report with covariates, outer levels and the latent scale."""

import json

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy import report
from iccpy._cli import main


def pupils(k=12):
    rng, row = np.random.default_rng(0), np.arange(18 * k)
    age = rng.normal(10, 1, row.size).round(1)
    y = age + rng.normal(size=row.size) + sum(rng.normal(size=row.size)[row // n] for n in (6, 18))
    return pd.DataFrame(
        {"y": y, "pass": 1 * (y > 10), "<i>": row // 18, "class": row // 6 % 3 + 1, "age": age}
    )


def analyse(table, **parameters):
    return report.from_notebook({"file": table, "cluster": "class", "within": "<i>", **parameters})


def test_the_command_gives_the_library_s_answer(tmp_path, capsys):
    pupils().to_csv(path := tmp_path / "a.csv", index=False)
    flags = ["--outcome", "y", "--cluster", "class", "--within", "<i>", "--covariates", "age"]
    fit = iccpy.multilevel_icc(pupils(), "y", ["<i>", "class"], covariates=["age"])
    assert main(["estimate", str(path), *flags]) == 0
    text = capsys.readouterr().out
    assert text.startswith(f"Adjusted ICC {fit.estimate:.4f}")
    assert f"{fit.unadjusted.by_cluster['<i>'].estimate:.4f}" in text
    assert main(["estimate", str(path), *flags, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    limits = [found["recommended"][x] for x in ("low", "high")]
    assert (
        limits
        == [found["low"], found["high"]]
        == pytest.approx(fit.confidence_interval(), abs=1e-5)
    )
    assert [x["label"] for x in found["by_cluster"]] == ["<i>", "class"]
    assert found["unadjusted"]["estimate"] == pytest.approx(fit.unadjusted.estimate)
    assert (found["design"], found["cautions"], found["observed"]) == ("levels", [], None)


@pytest.mark.parametrize(
    ("k", "parameters"),
    [
        (12, {"outcome": "y", "covariates": ["age"]}),
        (2, {"outcome": "y", "method": "ml"}),
        (6, {"outcome": "pass", "interval": "profile"}),
        (6, {"outcome": "pass", "covariates": ["age"], "scale": "latent"}),
    ],
)
def test_the_page_has_every_icc_and_note(shown, k, parameters):
    study = analyse(pupils(k), **parameters)
    page = shown(study)
    text, markup = page.text, page.markup
    for fit in filter(None, [study.fit, study.fit.unadjusted, study.fit.observed]):
        assert all(f"{x.estimate:.3f}" in text for x in fit.by_cluster.values())
    assert all(note in text for note in study.notes)
    assert "<i>" not in markup and "nan" not in text.split()


def test_an_icc_of_one_still_makes_a_page(shown):
    table = pupils().assign(y=lambda t: t.groupby(["<i>", "class"])["y"].transform("mean"))
    study = analyse(table, outcome="y")
    (caution,) = [note for note in study.notes if note.topic == "no-variation-within"]
    assert f"Caution. {caution}" in shown(study).text


@pytest.mark.parametrize(
    "setting", [{"method": "pearson"}, {"interval": "exact"}, {"kind": "binary"}]
)
def test_settings_that_do_not_apply_are_refused(setting):
    parameters = {"file": pupils(), "outcome": "y", "cluster": "class", "within": ["<i>"]}
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} (must|cannot) be "):
        report.from_notebook(parameters | setting)


def test_the_check_of_influence_agrees_with_the_caution(checked):
    table = pupils()
    table.loc[40, "y"] += 30
    study = analyse(table, outcome="y")
    checks = checked(study)
    assert {note.topic for note in study.notes} & {"influential-cluster", "outlier"}
    assert checks["Outliers and influence"][0] == "Take care"
