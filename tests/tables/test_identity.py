"""Labels keep their identity in every format, and a file and a DataFrame read them alike."""

import io
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet
from pytest import approx

import iccpy

CASES = Path(__file__).parent / "cases"


def cautions(fit):
    return {note.topic: note for note in fit.notes if note.severity == "caution"}


def fitted(table):
    return iccpy.icc(table, "score", "school")


@pytest.fixture
def long_ids(schools):
    """Columns as lists, with 17-digit labels and one blank; and the ICC that they should give."""
    labels = [None, *(10**16 + int(school) for school in schools["school"][1:])]
    return {"school": labels, "score": schools["score"].tolist()}, fitted(schools[1:]).estimate


@pytest.mark.parametrize("name", ["long_ids.parquet", "long_ids.rds"])
def test_long_identifiers_in_saved_files(name):
    fit = fitted(iccpy.read_table(CASES / name))
    assert (fit.estimate, fit.n_clusters, fit.n_dropped) == (approx(0.4190, abs=5e-5), 20, 3)
    assert not cautions(fit)


def typed(columns, arrow_type):
    labels = [None if label is None else Decimal(label) for label in columns["school"]]
    return pa.table(columns | {"school": pa.array(labels, pa.decimal128(20)).cast(arrow_type)})


FRAMES = {
    "dict": dict,
    "records": lambda columns: pa.table(columns).to_pylist(),
    "object": lambda columns: pd.DataFrame(columns, dtype=object),
    "nullable": lambda columns: pd.DataFrame(columns | {"school": pd.array(columns["school"])}),
    "arrow": pa.table,
    "unsigned": lambda columns: typed(columns, pa.uint64()),
    "decimal": lambda columns: typed(columns, pa.decimal128(20)),
    "dictionary": lambda x: pa.table(x | {"school": pa.array(x["school"]).dictionary_encode()}),
    "polars": pl.DataFrame,
    "int128": lambda columns: pl.DataFrame(columns).cast({"school": pl.Int128}),
    "unused int128": lambda columns: pl.DataFrame(columns).with_columns(x=pl.lit(1, pl.Int128)),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_long_identifiers_in_memory(long_ids, kind):
    columns, expected = long_ids
    fit = fitted(FRAMES[kind](columns))
    assert (fit.estimate, fit.n_clusters, fit.n_dropped) == (approx(expected), 12, 1)
    assert not cautions(fit)


@pytest.mark.parametrize("kind", ["arrow", "unsigned", "decimal", "dictionary"])
@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_long_identifiers_in_arrow_files(long_ids, tmp_path, kind, write):
    columns, expected = long_ids
    write(FRAMES[kind](columns), tmp_path / "study")
    fit = fitted(iccpy.read_table(tmp_path / "study"))
    assert (fit.estimate, fit.n_clusters, cautions(fit)) == (approx(expected), 12, {})


@pytest.mark.parametrize("writer", ["write_csv", "write_ipc", "write_parquet"])
@pytest.mark.parametrize("dtype", [pl.Int64, pl.String, pl.Categorical])
def test_files_that_polars_wrote(long_ids, tmp_path, writer, dtype):
    columns, expected = long_ids
    table = pl.DataFrame(columns).cast({"school": pl.String}).cast({"school": dtype})
    getattr(table, writer)(tmp_path / "study")
    assert fitted(iccpy.read_table(tmp_path / "study")).estimate == approx(expected)


@pytest.mark.parametrize("options", [{}, {"text": "school", "compact": True}])
def test_long_identifiers_in_a_long_text_file(tmp_path, options):
    labels = [None if row == 3000 else 10**16 + row // 10 for row in range(8000)]
    score = np.random.default_rng(0).normal(size=8000)
    pl.DataFrame({"school": labels, "score": score}).write_csv(tmp_path / "study.csv")
    assert fitted(iccpy.read_table(tmp_path / "study.csv", **options)).n_clusters == 800


WRITERS = {
    "study.dta": lambda table, path: table.to_stata(path, write_index=False),
    "study.sav": pyreadstat.write_sav,
    "study.xpt": pyreadstat.write_xport,
    "study.xlsx": lambda table, path: table.to_excel(path, index=False),
    "study.parquet": pd.DataFrame.to_parquet,
    "study.csv": lambda table, path: table.to_csv(path, index=False, float_format="%.5E"),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("text", [None, "school"])
def test_identifiers_that_a_file_has_rounded_get_a_caution(schools, tmp_path, name, text):
    rounded = schools.assign(school=1e17 + schools["school"] // 2 * 1e13)
    WRITERS[name](rounded, str(tmp_path / name))
    notes = fitted(iccpy.read_table(tmp_path / name, text=text)).notes
    assert [note.severity for note in notes if note.topic == "rounded-labels"] == ["caution"]


@pytest.mark.parametrize(("dtype", "start"), [("float64", 10**16), ("float32", 10**8)])
def test_rounded_identifiers_in_a_dataframe(schools, dtype, start):
    labels = schools["school"] * 4
    assert "rounded-labels" in cautions(
        fitted(schools.assign(school=(labels + start).astype(dtype)))
    )
    assert not cautions(fitted(schools.assign(school=(labels + start // 100).astype(dtype))))


def test_a_factor_with_na_as_a_level():
    """Made in R with addNA(factor(...)) and addNA(ordered(...))."""
    table = iccpy.read_table(CASES / "add_na.rds")
    assert (fitted(table).n_clusters, fitted(table).n_dropped) == (3, 2)
    assert table["grade"].cat.categories.tolist() == ["low", "high"]


@pytest.mark.parametrize("word", ["k.A.", "N/A", "#N/A", "-", "?", "NULL", "None", "unknown"])
@pytest.mark.parametrize("column", ["school", "score"])
def test_a_file_and_a_dataframe_agree_on_what_is_missing(schools, tmp_path, word, column):
    table = schools.assign(school=schools["school"].map("School {}".format)).astype(str)
    table.loc[[5, 40, 41], column] = word
    table.to_csv(path := tmp_path / "study.csv", index=False)
    answers = []
    for data in (
        iccpy.read_table(path),
        pd.read_csv(io.StringIO(path.read_text()), na_filter=False),
    ):
        try:
            fit = fitted(data)
            answers.append((fit.estimate, fit.n_clusters, fit.n_dropped, set(cautions(fit))))
        except iccpy.DataError as error:
            answers.append(str(error))
    assert answers[0] == answers[1]
    if word not in ("None", "unknown"):
        assert answers[0][:3] == (approx(fitted(schools.drop([5, 40, 41])).estimate), 12, 3)


def test_a_categorical_keeps_a_label_that_looks_missing(schools):
    labels = schools["school"].map("School {}".format).replace("School 3", "k.A.")
    fit = fitted(schools.assign(school=labels.astype("category")))
    assert fit.n_clusters == 12 and "missing-code" in cautions(fit)


def test_identifiers_that_lost_their_zeros():
    table = iccpy.read_table(CASES / "ids_lost_zeros.csv")
    assert "'001', '1'" in cautions(iccpy.icc(table, "height", "patient"))["similar-labels"]
    mended = iccpy.icc(table.astype({"patient": int}), "height", "patient")
    assert mended.estimate == approx(0.7730, abs=5e-5)


TOWNS = [
    "Ashby",
    "Birch",
    "Cedar",
    "Dale",
    "Elmwood",
    "Fairview",
    "Glen",
    "Hillside",
    "Ivy",
    "Juniper",
    "Kings",
    "Lakeside",
]
NUMBERED = [f"P{number:02}" for number in range(1, 13)]


def with_one_label(schools, names, label):
    labels = np.repeat(np.array(names, dtype=object), 8)
    labels[20] = label
    return fitted(schools.assign(school=labels))


@pytest.mark.parametrize(
    ("names", "typo"),
    [(TOWNS, typo) for typo in ("Cedra", "Ceder", "Cedr", "Cedarr", "Cédar", "Cedar,")]
    + [(NUMBERED, typo) for typo in ("PO3", "P3", "P003", "P-03", "O03")],
)
def test_a_mistyped_label(schools, names, typo):
    note = cautions(with_one_label(schools, names, typo))["similar-labels"]
    assert f"'{typo}'" in note and f"'{names[2]}'" in note


@pytest.mark.parametrize(
    ("names", "label"),
    [(TOWNS, "Maple"), (NUMBERED, "P13"), ([f"Class {x}" for x in "ABCDEFGHIJKL"], "Class M")],
)
def test_a_cluster_of_one_is_no_typo(schools, names, label):
    assert "similar-labels" not in cautions(with_one_label(schools, names, label))
