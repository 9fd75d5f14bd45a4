"""Workbooks, compressed files, and the formats of statistical programs."""

import bz2
import gzip
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata

import iccpy
from iccpy import DataError, read_table
from iccpy._read import _common

CLEAN = pd.DataFrame(
    {"family": ["01", "01", "1", "1", "1.1", "1.10"], "x": [1.234, 2, 3.5, np.nan, 987, 6.25]}
)
ROWS = [["family", "x"], ["A", 1], ["A", 2], ["B", 4], ["B", 6]]


def notes(table):
    return " ".join(table.attrs["notes"])


def cautions(table):
    return [note.topic for note in table.attrs["notes"] if note.severity == "caution"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.xlsx"  # the format is told from the content


def workbook(path, rows=ROWS, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<v></v>", b"<v />")  # as written where lxml is installed
    assert old in parts[sheet]
    parts[sheet] = parts[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)


WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "Stata 10": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "Stata 14": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "SPSS": lambda table, path: pyreadstat.write_sav(table, str(path)),
    "compressed SPSS": lambda table, path: pyreadstat.write_sav(table, str(path), compress=True),
    "SPSS portable": lambda table, path: pyreadstat.write_por(table, str(path)),
    "SAS transport 5": lambda table, path: pyreadstat.write_xport(
        table, str(path), file_format_version=5
    ),
    "SAS transport 8": lambda table, path: pyreadstat.write_xport(table, str(path)),
    "R": lambda table, path: rdata.write_rds(path, table.astype({"family": object})),
    "RData": lambda table, path: rdata.write_rda(
        path, {"d": table.astype({"family": object})}, compression="xz"
    ),
    "Parquet": lambda table, path: table.to_parquet(path),
    "Feather": lambda table, path: table.to_feather(path),
    "gzip": lambda table, path: table.to_csv(path, index=False, compression="gzip"),
    "zip": lambda table, path: table.to_csv(path, index=False, compression="zip"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_same_table_in_every_format(path, kind):
    WRITERS[kind](CLEAN, path)
    table = read_table(path).rename(columns=str.lower)  # a portable file has capitals
    pd.testing.assert_frame_equal(table, CLEAN)
    assert not notes(table)
    assert iccpy.icc(table, "x", "family").n_clusters == 4


@pytest.mark.parametrize("kind", WRITERS)
def test_damaged_file_is_refused(path, kind):
    WRITERS[kind](CLEAN, path)
    path.write_bytes((whole := path.read_bytes())[: min(200, len(whole) // 2)])
    with pytest.raises(DataError, match="Save it again"):
        read_table(path)


def test_titles_margins_and_totals(path):
    rows = [["Growth study"], [], *([None, a, None, b] for a, b in [*ROWS, ["Total", 13]])]
    table = read_table(workbook(path, rows, lambda sheet: sheet.merge_cells("A1:D1")))
    assert table.to_numpy().tolist() == ROWS[1:]
    assert "above the column names on row 3" in notes(table) and "row 8" in notes(table)


def test_formats_pad_labels_alike_and_round_nothing(path):
    def formats(sheet):
        for cell, form in {"A2": "00", "A4": "0.00", "B2": "0.0", "B3": "0%"}.items():
            sheet[cell].number_format = form

    rows = [["family", "x"], [1, 1.26], [1, 0.5], [1.1, 3], [1.1, 4]]
    table = read_table(workbook(path, rows, formats))
    assert table["family"].tolist() == ["01", "01", "1.10", "1.10"]
    assert table["x"].tolist() == [1.26, 0.5, 3, 4]


def test_cells_of_other_types(path):
    rows = [["day", "x", "ill"], [pd.Timestamp("2020-01-02"), 1.234, True]]
    rows += [["late", "2,5", False], ["late", "#N/A", True]]
    table = read_table(workbook(path, rows))
    assert table["day"][0] == "2020-01-02"
    np.testing.assert_array_equal(table["x"], [1.234, 2.5, np.nan])
    assert table["ill"].tolist() == ["TRUE", "FALSE", "TRUE"]


def test_merged_labels_and_hidden_rows(path):
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("A4:A5")
        sheet.row_dimensions[3].hidden = True

    table = read_table(workbook(path, change=change))
    assert table.to_numpy().tolist() == ROWS[1:]
    assert "'A2:A3', 'A4:A5'" in notes(table) and "1 hidden row" in notes(table)


def test_formula_needs_its_value(path):
    workbook(path, [*ROWS, ["C", "=B2+B3"]])
    with pytest.raises(DataError, match=r"row 6 \('=B2\+B3'\) has never been calculated"):
        read_table(path)
    assert len(read_table(path, columns="family")) == 5
    edit_sheet(path, b"</f><v />", b"</f><v>3</v>")
    assert read_table(path)["x"].tolist() == [1, 2, 4, 6, 3]


def test_uncalculated_total_is_left_out(path):
    table = read_table(workbook(path, [*ROWS, ["Total", "=SUM(B2:B5)"]]))
    assert table.to_numpy().tolist() == ROWS[1:]


def test_wrong_recorded_size_cuts_nothing_off(path):
    edit_sheet(workbook(path), b'ref="A1:B5"', b'ref="A1:A2"')
    assert read_table(path).shape == (4, 2)


def test_choice_of_sheet(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Weights in kg"]}).to_excel(book, sheet_name="About", index=False)
        CLEAN.to_excel(book, sheet_name="Data", index=False)
    assert "Read sheet 'Data', and not 'About'" in notes(read_table(path))
    with pd.ExcelWriter(path, mode="a") as book:
        CLEAN.rename(columns={"x": "z"}).to_excel(book, sheet_name="Wave 2", index=False)
    with pytest.raises(DataError, match="several sheets.*--sheet Data"):
        read_table(path)
    for options in ({"sheet": "wave 2"}, {"sheet": 3}, {"sheet": "3"}, {"columns": "z"}):
        assert "z" in read_table(path, **options)
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read_table(path, sheet="Date")


def test_other_archive_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(DataError, match="cannot be read as a workbook"):
        read_table(path)


CODED = pd.DataFrame({"clinic": [1, 1, 2, 2, 3, 3], "pain": [1, 2, 3, 3, 1, 1], "x": [5, 99] * 3})
VALUE_LABELS = {
    "clinic": {1: "Leeds", 2: "York", 3: "York"},
    "pain": {1: "None", 2: "Mild", 3: "Severe"},
    "x": {99: "Refused"},
}


@pytest.mark.parametrize("program", ["Stata", "SPSS"])
def test_value_labels(path, program):
    if program == "Stata":
        CODED.to_stata(path, write_index=False, value_labels=VALUE_LABELS)
    else:
        pyreadstat.write_sav(CODED, str(path), variable_value_labels=VALUE_LABELS)
    table = read_table(path)
    assert table["clinic"].tolist() == [1, 1, 2, 2, 3, 3]  # two clinics share a label
    assert table["pain"].tolist() == ["None", "Mild", "Severe", "Severe", "None", "None"]
    assert table["pain (codes)"].tolist() == CODED["pain"].tolist()
    assert table["x"].tolist() == [5, 99] * 3 and "99 = Refused" in notes(table)
    assert read_table(path, missing="99")["x"].isna().sum() == 3


def test_spss_user_missing_codes(path):
    table = pd.DataFrame({"site": ["a", "X", "b", "b"], "x": [1.5, 98, 99, -1]})
    ranges = {"x": [{"lo": 98, "hi": 99}, -1], "site": ["X"]}
    pyreadstat.write_sav(table, str(path), missing_ranges=ranges)
    table = read_table(path)
    assert table.isna().sum().tolist() == [1, 3]
    assert "3 values that the file declares missing" in notes(table)


def test_pandas_still_has_the_private_list_that_ties_stata_labels_to_variables(path):
    """If ``StataReader._lbllist`` goes, ``read_stata`` in _datasets.py needs another way."""
    table = pd.DataFrame({"plain": [1, 2], "coded": [1, 2]})
    table.to_stata(path, write_index=False, value_labels={"coded": {1: "no", 2: "yes"}})
    with pd.read_stata(path, iterator=True) as reader:
        reader.read()
        assert reader._lbllist == ["", *reader.value_labels()]


def test_stata_extended_missing_and_single_precision(path):
    table = pd.DataFrame({"x": [1.5, "a", 2.5]})
    pyreadstat.write_dta(table, str(path), missing_user_values={"x": ["a"]})
    np.testing.assert_array_equal(read_table(path)["x"], [1.5, np.nan, 2.5])
    pd.DataFrame({"x": np.float32([1.1, 2.2])}).to_stata(path, write_index=False)
    assert read_table(path)["x"].tolist() == [1.1, 2.2]


def test_merged_block_and_merged_names(path):
    def change(sheet):
        for span in ("A1:A2", "B1:C1", "A3:A4", "A5:A6"):
            sheet.merge_cells(span)

    rows = [
        ["family", "rater"],
        [None, "a", "b"],
        ["A", 1, 2],
        [None, 3, 4],
        ["B", 5, 6],
        [None, 7, 9],
    ]
    table = read_table(workbook(path, rows, change))
    assert table.to_dict("list") == {"family": list("AABB"), "a": [1, 3, 5, 7], "b": [2, 4, 6, 9]}


def test_percent_format_beside_a_typed_percentage(path):
    rows = [["c", "x"], ["a", 0.25], ["a", "50%"]]
    table = read_table(workbook(path, rows, lambda x: setattr(x["B2"], "number_format", "0%")))
    assert table["x"].tolist() == [0.25, 0.5] and not cautions(table)


def test_far_off_cell_is_refused_before_it_fills_the_memory(path):
    with pytest.raises(DataError, match="beyond the limits"):
        read_table(workbook(path, change=lambda sheet: sheet.cell(1_000_000, 16_000, "x")))


def test_open_document(path):
    def cell(x):
        value = 'string"' if isinstance(x, str) else f'float" office:value="{x}"'
        return (
            f'<table:table-cell office:value-type="{value}><text:p>{x}</text:p></table:table-cell>'
        )

    rows = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in ROWS)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="S">'
            f"{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert read_table(path).to_numpy().tolist() == ROWS[1:]


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_size_limit_is_that_of_the_unpacked_file(path, monkeypatch, packer):
    path.write_bytes(packer.compress(b"c,x\n" + b"a,1\n" * 1000))
    assert len(read_table(path)) == 1000
    monkeypatch.setattr(_common, "MAX_BYTES", 2000)
    with pytest.raises(DataError, match="once unpacked, is larger"):
        read_table(path)


def test_choice_of_file_in_a_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("study/", "README.txt", "__MACOSX/study/._a.csv", "study/.DS_Store"):
            archive.writestr(name, "")
        archive.writestr("study/a.csv", CLEAN.to_csv(index=False))
    pd.testing.assert_frame_equal(read_table(path), CLEAN)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.csv", "c,z\na,1\n")
    with pytest.raises(DataError, match="several files.*--sheet study/a.csv"):
        read_table(path)
    assert "z" in read_table(path, sheet="b.csv")


def test_choice_of_data_frame(path):
    rdata.write_rda(path, {"first": CLEAN[["x"]], "second": CODED, "seed": np.array([1.0])})
    with pytest.raises(DataError, match="several data frames.*--sheet first"):
        read_table(path)
    for options in ({"sheet": "second"}, {"columns": "pain"}):
        pd.testing.assert_frame_equal(read_table(path, **options), CODED)


def test_data_frame_saved_by_r():
    # R 4.2.2: saveRDS(data.frame(id = factor(c("a", "a", "b", NA)), n = c(1L, NA, 3L, 4L),
    #   ill = c(TRUE, NA, FALSE, TRUE), day = as.Date("2020-01-01") + 0:3,
    #   grade = ordered(c("good", "poor", NA, "good"), c("poor", "fair", "good"))), "frame.rds")
    table = read_table(Path(__file__).parent / "cases" / "frame.rds")
    assert table.isna().sum().tolist() == [1, 1, 1, 0, 1]
    assert table["grade"].cat.ordered and table["grade"].cat.codes.tolist() == [2, 0, -1, 2]


def test_arrow_columns_of_any_type_block_nothing(path):
    grade = pd.Categorical(["good", "poor"], ["poor", "fair", "good"], ordered=True)
    odd = {"lists": [[1], [2, 3]], "maps": [{"a": 1}, None], "bytes": [b"\xff", b""]}
    odd |= {"day": pa.array([2**31 - 1, 0], pa.date32()), "id": [2**62 + 1, 2**62]}
    pq.write_table(pa.table({"grade": grade, "x": [1.5, None], **odd}), path)
    table = read_table(path)
    assert table["grade"].cat.codes.tolist() == [2, 0] and table["id"].nunique() == 2


def spss(path, values, labels, **more):
    table = pd.DataFrame({"x": np.array(values, dtype=float)})
    pyreadstat.write_sav(table, str(path), variable_value_labels={"x": labels}, **more)
    return path


SCALE = {1: "never", 2: "sometimes", 3: "often", 4: "always"}


@pytest.mark.parametrize("measure", ["scale", "ordinal", "nominal", "unknown"])
def test_declared_measure(path, measure):
    table = read_table(
        spss(path, [4, 1, 2, 9], SCALE | {9: "Refused"}, variable_measure={"x": measure})
    )
    words, codes = ("x (labels)", "x") if measure == "scale" else ("x", "x (codes)")
    assert table[words].tolist()[:3] == ["always", "never", "sometimes"]
    np.testing.assert_array_equal(table[codes], [4, 1, 2, np.nan])
    if measure in ("ordinal", "unknown"):
        assert table["x"].cat.ordered and list(table["x"].cat.categories) == list(SCALE.values())
    assert table.attrs.get("order_assumed") == (["x"] if measure == "unknown" else None)
    assert not cautions(table)


@pytest.mark.parametrize(
    ("code", "label", "missing", "doubtful"),
    [
        (9, "Missing", True, False),
        (-1, "Don't know", True, False),
        (98, "Not applicable", True, False),
        (5, "Missing", True, True),
        (5, "No response", False, True),
        (0, "None", False, False),
        (9, "constantly", False, False),
    ],
)
def test_code_labelled_as_missing(path, code, label, missing, doubtful):
    table = read_table(spss(path, [1, 2, 3, 4, code], SCALE | {code: label}))
    assert table["x"].isna().sum() == table["x (codes)"].isna().sum() == missing
    assert cautions(table) == ["missing-code"] * doubtful
    assert read_table(path, missing="")["x"].notna().all()
    settled = read_table(path, missing={"x": code})
    assert settled["x"].isna().sum() == 1 and not cautions(settled)
    assert label not in settled["x"].cat.categories


@pytest.mark.parametrize(
    ("kind", "package"), [("SPSS", "pyreadstat"), ("R", "rdata"), ("Parquet", "pyarrow")]
)
def test_format_without_its_package(path, monkeypatch, kind, package):
    WRITERS[kind](CLEAN, path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(DataError, match=f"pip install {package}"):
        read_table(path)
