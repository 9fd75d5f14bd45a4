"""``iccpy.report``, as a program or a copied notebook calls it."""

import json

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from papermill import PapermillExecutionError

import iccpy
from iccpy import report
from iccpy._kernel import execute

ROLES = {"outcome": "intensity", "cluster": "family"}


def test_a_table_gives_the_page_that_its_file_gives(feet, tmp_path):
    feet.to_csv(tmp_path / "feet.csv", index=False)
    pages = [
        report.write(data, tmp_path / name, **ROLES, seed=np.int64(3))
        for data, name in [(feet, "table.html"), (tmp_path / "feet.csv", "file.html")]
    ]
    records = [json.loads(page.with_suffix(".json").read_bytes()) for page in pages]
    texts = []
    for page, record in zip(pages, records, strict=True):
        source, _ = record.pop("input"), record["parameters"].pop("file")
        text = BeautifulSoup(page.read_bytes(), "html.parser").main.text
        texts.append(text.replace(source["name"], "").replace(source["sha256"], ""))
    assert records[0] == records[1]
    assert texts[0] == texts[1]
    assert len(list(tmp_path.iterdir())) == 7

    saved = nbformat.read(tmp_path / "table.ipynb", as_version=4)
    with pytest.raises(PapermillExecutionError, match="Name the data file"):
        execute(saved, None, cwd=tmp_path)  # and never the bundled example in its place


def test_a_table_keeps_its_types_and_is_not_changed(feet):
    table = feet.assign(site=feet["family"] % 2, intensity=pd.Categorical(feet["intensity"]))
    before = table.copy()
    study = report.from_notebook({"file": table, **ROLES, "by": "site", "by_value": 1})
    direct = iccpy.icc(table[table["site"] == 1], **ROLES)
    assert (study.fit.kind, study.fit.estimate) == ("categorical", direct.estimate)
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == before.attrs


def test_missing_names_a_code_in_a_table_too(feet):
    coded = feet.assign(intensity=feet["intensity"].mask(feet.index == 3, 99))
    study = report.from_notebook({"file": coded, **ROLES, "missing": [99]})
    assert study.fit.estimate == pytest.approx(iccpy.icc(feet.drop(3), **ROLES).estimate)
    assert study.fit.n_dropped == 1


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"outcom": "intensity"}, "Did you mean 'outcome'"),
        ({**ROLES, "separator": ";"}, "for reading a file"),
        ({**ROLES, "file": "other.csv"}, "first argument"),
        ({**ROLES, "subject": "family"}, "another name for cluster"),
        ({**ROLES, "rater": "sample", "within": ["sample"]}, "cannot be combined"),
        ({**ROLES, "covariates": ("age",), "group": "sample"}, "name its column as by"),
        ({**ROLES, "average": "perhaps"}, "true or false"),
    ],
)
def test_bad_parameters_write_nothing(feet, tmp_path, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        report.write(feet, tmp_path / "report.html", **parameters)
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_section_is_named():
    with pytest.raises(ValueError, match="Did you mean 'checks'"):
        report.show(report.from_notebook({}), "check")
