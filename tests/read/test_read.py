"""Text files as people really save them."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iccpy
from iccpy import DataError
from iccpy._read import _common, _formats

FAMILIES = ["Müller"] * 3 + ["Øre"] * 2 + ["Smith"] * 3 + ["Zoë"]
WEIGHTS = [1210.5, 1190.25, 1250.0, 980.5, 1010.75, 1500.0, 1450.5, 1390.25, 870.5]
CLEAN = pd.DataFrame({"family": FAMILIES, "weight": WEIGHTS})


def written(separator=",", number=str, names=("family", "weight"), **style):
    file = io.StringIO()
    rows = [names, *zip(FAMILIES, map(number, WEIGHTS), strict=True)]
    csv.writer(file, delimiter=separator, lineterminator="\n", **style).writerows(rows)
    return file.getvalue()


def marks(thousands, decimal):
    return lambda x: f"{x:,.2f}".translate({ord(","): thousands, ord("."): decimal})


CSV = written()
HEADER, BODY = CSV.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "study.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return iccpy.read_table(path, **options)

    return read


def notes(table):
    return " ".join(table.attrs["notes"])


def column(read, cells, separator=",", **options):
    """Read these cells as the second of two columns."""
    rows = "".join(f"c{i // 2}{separator}{cell}\n" for i, cell in enumerate(cells))
    return read(f"cluster{separator}x\n{rows}", **options)


# Each file, and a word of the note that it must earn ("" if it must earn none).
SAME = {
    "clean": (CSV, ""),
    "tabs": (written("\t"), ""),
    "bars": (written("|"), ""),
    "spaces": (written(" ").replace(" ", "   "), ""),
    "quoted": (written(quoting=csv.QUOTE_ALL), ""),
    "crlf": (CSV.replace("\n", "\r\n"), ""),
    "cr": (CSV.replace("\n", "\r"), ""),
    **{x: (CSV.encode(x), "") for x in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": (CSV.encode("cp1252"), "cp1252"),
    "two encodings": (CSV.encode().replace("ü".encode(), b"\xfc", 1), "mixture"),
    "decomposed accent": (CSV.replace("ü", "u\u0308", 1), ""),
    "sep line": ("sep=;\n" + written(";"), ""),
    "decimal comma": (written(";", marks("", ",")), "decimal comma"),
    "quoted decimal comma": (written(",", marks("", ",")), "decimal comma"),
    "tab and decimal comma": (written("\t", marks("", ",")), "decimal comma"),
    "1,000.5": (written(",", marks(",", ".")), "thousands"),
    "1.000,5": (written(";", marks(".", ",")), "thousands"),
    "1 000,5": (written(";", marks("\u202f", ",")), "thousands"),
    "1'000.5": (written(";", marks("'", ".")), "thousands"),
    "exponents": (written(",", "{:.6E}".format), ""),
    "title": ("Weights\n" + CSV, "Skipped 1 line"),
    "padded titles": ("Weights,\nSpring 2020,\n,\n" + CSV, "Skipped 2 lines"),
    "title with a comma": ("Weights of children, by family\n" + CSV, "Skipped 1 line"),
    "title with a year": ("Weights, 2020\n" + CSV, "Skipped 1 line"),
    "title with commas": ("Weights, ages, 2020\n\n" + written(";", marks("", ",")), "Skipped"),
    "title wider than the table": ("Weights, ages, sexes, sites\n" + CSV, "Skipped 1 line"),
    "title with a quote": ('"Weights" of children\n' + CSV, "Skipped 1 line"),
    "metadata": ("Study,Growth\nYear,2020\n\n" + CSV, "Skipped 2 lines"),
    "comments": ("# exported, by hand\n# version 2\n" + CSV, "Skipped 2 lines"),
    "units": (f"{HEADER}\n,g\n{BODY}", "units"),
    "no units": (f"{HEADER}\n-,-\n{BODY}", "units"),
    "empty rows": ("\n\n" + CSV.replace("\nSmith", "\n,\n \nSmith") + "\n\n", ""),
    "empty columns": ("".join(f",{x.replace(',', ',,')},\n" for x in CSV.splitlines()), ""),
    "trailing separator": (HEADER + "\n" + BODY.replace("\n", ",\n"), ""),
    "stray spaces": (CSV.replace(",", " ,\u00a0").replace("\n", " \n"), ""),
    "total": (CSV + f"Total,{sum(WEIGHTS)}\n", "totals"),
    "total called all": (CSV + f"All,{sum(WEIGHTS)}\n", "totals"),
    "unlabelled total": (CSV + f",{sum(WEIGHTS)}\n", "totals"),
    "mean and SD": (CSV + "Mean,1205.9\nSD,220\n", "Skipped 2 lines"),
    "total before rounding": (CSV + "Total,10853.27\n", "totals"),
    "statistics": (CSV + "\nN,9\nSD,220\n", "Skipped 2 lines"),
    "footnote": (CSV + "\nSource: parish records\n", "footnotes"),
    "joined files": (CSV.replace("\nSmith", f"\n{HEADER}\nSmith", 1), "repeating"),
}


@pytest.mark.parametrize("options", [{}, {"text": "family", "columns": ["Family", "weight"]}])
@pytest.mark.parametrize("name", SAME)
def test_untidy_file_gives_the_clean_table(read, name, options):
    content, word = SAME[name]
    table = read(content, **options)
    pd.testing.assert_frame_equal(table, CLEAN)
    assert word in notes(table) if word else not notes(table)


def test_icc_finds_names_in_other_case_and_repeats_the_notes(read):
    fit = iccpy.icc(read("Title\n" + written(names=[" FAMILY ", "Weight "])), "weight", "family")
    assert fit.estimate == iccpy.icc(CLEAN, "weight", "family").estimate
    assert any("Skipped 1 line" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["Иванов", "Петрова", "Сидоренко"]),
        ("cp932", ["東京都", "おおさか", "さっぽろ"]),
        ("cp1252", ["Café", "Señor", "Größe"]),
    ],
)
def test_code_page_is_recognised(read, encoding, labels):
    content = "family,x\n" + "".join(f"{label},1\n" for label in labels)
    assert read(content.encode(encoding))["family"].tolist() == labels


def test_encoding_option_settles_a_code_page(read):
    content = "family,x\nŁęcka,1\nDvořák,2\n".encode("cp1250")
    assert "--encoding" in notes(read(content))
    assert read(content, encoding="cp1250")["family"].tolist() == ["Łęcka", "Dvořák"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "labels",
    [
        ["01", "1", "001"],
        ["1.1", "1.10", "1.100"],
        ["1", "1.0", "2"],
        ["1E3", "1000", "10E2"],
        ["12345678901234567", "12345678901234568", "1"],
        ["EU", "NA", "AS"],
        ["Some", "Many", "None"],
        ["Total", "Shell", "Esso"],
        ["#1", "#2", "#3"],
        ["=1+1", "<script>", "$a\\b{}*"],
    ],
)
def test_labels_stay_as_typed(read, labels, separator):
    rows = [f"{label}{separator}{i}" for i, label in enumerate(np.repeat(labels, 2))]
    table = read("\n".join([f"cluster{separator}x", *rows]))
    assert table["cluster"].tolist() == list(np.repeat(labels, 2))
    assert iccpy.icc(table, "x", "cluster").n_clusters == 3


def test_outcome_with_two_spellings_of_a_number_is_still_numeric(read):
    cells = ["1.1", "1.10", "2.5", "3", "3.0", "4.25"]
    table = column(read, cells)
    clean = table.assign(x=list(map(float, cells)))
    assert iccpy.icc(table, "x", "cluster").estimate == iccpy.icc(clean, "x", "cluster").estimate
    wide = read("a,b\n1.1,2\n1.10,1.5\n3,3.5\n")
    expected = iccpy.icc([[1.1, 2], [1.1, 1.5], [3, 3.5]]).estimate
    assert iccpy.icc(wide, ["a", "b"]).estimate == expected


@pytest.mark.parametrize(
    "words", [("no", "yes"), ("FALSE", "TRUE"), ("1", "2"), ("N", "Y"), ("0.0", "1.0")]
)
@pytest.mark.parametrize("gap", ["", "NA", "None", "."])
def test_binary_codings_agree(read, words, gap):
    if words[0] == "1" and gap == "None":
        gap = "null"  # beside 1 and 2, None could be zero
    events = [0, 0, 1, 1, 0, 1, 1, 1]
    fit = iccpy.icc(column(read, [*(words[x] for x in events), gap]), "x", "cluster")
    clean = iccpy.icc(column(read, events), "x", "cluster")
    assert (fit.kind, fit.n_dropped) == ("binary", 1)
    assert fit.estimate == pytest.approx(clean.estimate)


@pytest.mark.parametrize("gap", ["NA", "n/a", "NaN", "NULL", ".", "-", "?", "#N/A", "None", "—"])
def test_missing_spellings_are_counted(read, gap):
    table = column(read, [gap, "1.5", "2", gap])
    np.testing.assert_array_equal(table["x"], [np.nan, 1.5, 2, np.nan])
    assert f"2 values written as '{gap}'" in notes(table)


@pytest.mark.parametrize("text", [None, "x"])
def test_na_among_names_is_missing_unless_asked(read, text):
    cells = ["North", "NA", "South", "NA"]
    table = column(read, cells, text=text)
    assert table["x"].isna().sum() == 2 and '--missing ""' in notes(table)
    assert column(read, cells, text=text, missing="")["x"].tolist() == cells
    assert column(read, ["1.5", "NA"], missing="")["x"].isna().sum() == 1


def test_doubtful_labels_are_kept_until_declared_missing(read):
    assert "--missing NA" in notes(column(read, ["EU", "NA", "US"]))
    assert column(read, ["EU", "NA", "US"], missing="NA")["x"].isna().sum() == 1
    assert column(read, ["+", "-", "++"])["x"].tolist() == ["+", "-", "++"]
    assert column(read, ["1", "None", "2"])["x"].tolist() == ["1", "None", "2"]


def test_numeric_code_is_a_number_until_declared_missing(read):
    cells = ["1.5", "-999", "2.5", "-999.0"]
    assert column(read, cells)["x"].notna().all()
    np.testing.assert_array_equal(
        column(read, cells, missing=[-999])["x"], [1.5, np.nan, 2.5, np.nan]
    )


@pytest.mark.parametrize(("cell", "separator"), [("1,234", "\t"), ("1,234", ";"), ("1.234", ";")])
def test_ambiguous_mark_is_refused_until_settled(read, cell, separator):
    cells, mark = [cell, "987", "12"], cell[1]
    with pytest.raises(DataError, match=f"'{cell}' on line 2 could be .*--decimal"):
        column(read, cells, separator)
    assert column(read, cells, separator, decimal=mark)["x"][0] == 1.234
    assert column(read, cells, separator, thousands=mark)["x"][0] == 1234
    assert column(read, cells, separator, columns="cluster")["x"].tolist() == cells


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("c,x\na,1.234\nb,987\n", 1.234),
        ('c,x\na,"1,234"\nb,987\n', 1234),
        ("c;x\na;1,234\nb;0,987\n", 1.234),
        ("c;x\na;1.234\nb;1.234.567\n", 1234),
        ("c;x;z\na;1.234;0,5\nb;987;2\n", 1234),
        ("c;x\na;1,234\nb;2,345\n", 1.234),
        ("c\tx\na\t1.234\nb\t2.345\n", 1.234),
    ],
)
def test_file_settles_the_mark(read, content, first):
    assert read(content)["x"][0] == first


def test_labels_do_not_settle_the_mark(read):
    with pytest.raises(DataError, match="--decimal"):
        read("c;x\n1.1;1.234\n1.10;987\n")
    assert "--decimal" in notes(read("c;x\n1.1;1.234\n1.2;987\n"))


def test_ambiguous_header_is_refused_until_settled(read):
    content = "Who,What\n" + CSV
    with pytest.raises(DataError, match="--header-row 1.*--header-row 2"):
        read(content)
    pd.testing.assert_frame_equal(read(content, header_row=2), CLEAN)
    pd.testing.assert_frame_equal(read(content, columns=["family", "weight"]), CLEAN)


@pytest.mark.parametrize("title", ["", "Survey\n", "Survey of pupils, spring term\n", "A, b\n\n"])
def test_table_without_numbers(read, title):
    table = read(title + "class,answer\nA,yes\nA,no\n\nB,maybe\nC,no\nC,yes\n")
    assert list(table) == ["class", "answer"] and len(table) == 5


def test_unusual_headers(read):
    assert list(read("family,1,2,3\nA,5,6,7\nB,4,4,6\n")) == ["family", "1", "2", "3"]
    assert list(read(CLEAN.to_csv())) == ["column 1", "family", "weight"]
    table = read('"family" "x"\n"1" "A" 5\n"2" "B" 6\n')  # R's write.table
    assert table["x"].tolist() == [5, 6]
    assert read("a:b\n1:2\n3:4\n", separator=":")["b"].tolist() == [2, 4]


def test_short_rows_of_a_wide_table_are_noted(read):
    table = read("family,child1,child2,child3\nA,1,2,3\nB,4,5\nC,6\n")
    assert iccpy.icc(table, ["child1", "child2", "child3"]).n_observations == 6
    assert "2 lines ended before the last column" in notes(table)


def test_short_row_that_can_mean_only_one_thing(read):
    np.testing.assert_array_equal(read("c,x\nA,1\nA\nB,3\nB,4\n")["x"], [1, np.nan, 3, 4])


def test_numbers_that_may_be_two_labels_are_noted(read):
    assert "--text x" in notes(column(read, ["1 000", "1000"]))
    assert column(read, ["1 000", "1000"], text="x")["x"].nunique() == 2


def test_quoted_line_break_stays_in_its_cell(read):
    table = read('family,x,remark\nA,1,"two\nlines, and ""more"""\nB,2,\n')
    assert table["remark"][0] == 'two\nlines, and "more"' and len(table) == 2


def test_last_cluster_is_not_taken_for_a_total(read):
    assert len(read("c,events,size\na,1,2\nb,1,2\nd,2,4\n")) == 3
    assert len(read("c,events,size\na,1,2\nb,1,2\nd,1,3\nEveryone,3,7\n")) == 3
    assert len(read("c,x\na,yes\na,no\nb,no\nTotal,yes\n")) == 4


REFUSED = {
    "empty": ("\n", "is empty"),
    "header only": (HEADER, "no rows of data"),
    "long row": (CSV.replace("980.5", "980,5"), "Line 5 .* has 3 fields"),
    "short row": ("c,x,z\na,1,2\nb,3\nc,4,5\n", "Line 3 .* has 2 fields"),
    "open quote": (CSV.replace("Øre", '"Øre', 1), "Line 5 .* opens a quotation"),
    "two stray quotes": ('c,x\na,1\n"b,2\nc,3\nd",4\ne,5\n', "Line 3 .* opens a quotation"),
    "second table": (f"{CSV}\n{CSV}", "Line 12 repeats the column names"),
    "wrong total": (CSV + "Total,5\n", "Line 11 .* labelled as a total"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "cannot be read as a workbook"),
    "gzip": (b"\x1f\x8b\x08", "compressed"),
    "binary": (bytes(range(256)) * 9, "binary data"),
    "html": ("<!DOCTYPE html><table>", "HTML"),
    "NUL": (CSV.replace("980", "9\x0080"), "Line 5 has a NUL"),
    "cut UTF-16": (CSV.encode("utf-16")[:-1], "not valid utf-16.*--encoding"),
    "huge cell": ("c,x\n" + "a" * 200_000 + ",1\n", "more than 131,072 characters"),
    "too wide": (",".join(["x"] * 20_001), "20,000 columns"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusal_names_the_cause(read, name):
    content, message = REFUSED[name]
    with pytest.raises(DataError, match=message):
        read(content)


def test_paths(read, tmp_path):
    read(CSV)
    with pytest.raises(DataError, match="Did you mean 'study.csv'"):
        iccpy.read_table(tmp_path / "studdy.csv")
    with pytest.raises(DataError, match="is a folder"):
        iccpy.read_table(tmp_path)
    with pytest.raises(ValueError, match="name of a file"):
        iccpy.read_table(CLEAN)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"separator": ";;"},
        {"decimal": ";"},
        {"thousands": "x"},
        {"decimal": ",", "thousands": ","},
        {"header_row": 0},
        {"header_row": 99},
    ],
)
def test_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(CSV, **options)


def test_limits(read, monkeypatch):
    monkeypatch.setattr(_common, "MAX_CELLS", 15)
    with pytest.raises(DataError, match="limits of 15 cells"):
        read(CSV)
    monkeypatch.setattr(_common, "MAX_BYTES", 100)
    with pytest.raises(DataError, match="larger than"):
        read(CSV)


def long_file():
    rng, n = np.random.default_rng(0), _common.LONG + 10
    table = {
        "cluster": rng.choice(["01", "1", "1.10", "Zoë Smith", "a,b"], n),
        "row": np.arange(n),
        "x": rng.normal(size=n),
        "score": rng.integers(0, 90, n) / 10,
    }
    return pd.DataFrame(table).to_csv(index=False, lineterminator="\n").splitlines()


# Two lines put where only a reading of the whole file meets them, and whether that stays quick.
MIDDLES = {
    "nothing odd": ("1,7,0.5,1.0\n1,8,0.5,1.0", True),
    "missing values": ("NA,,,n/a\n,NA,,.", True),
    "two spellings": ("1,007,0.5,1.00\n1,7,0.5,1", True),
    "spaces and text": (" 1 , 7,high,1.0\n1,-999,inf,1.0", True),
    "likely code": ("1,7,-999,1.0\n1,8,1e-05,1.0", True),
    "long number": ("1,1234567890123456,0.5,1\n1,8,0.5,1", False),
    "long label": ("a" * 99 + ",7,0.5,1\n1,8,0.5,1", False),
    "empty line": ("\n1,8,0.5,1.0", False),
    "empty row": (", ,,\n1,8,0.5,1.0", False),
    "line break": ('"a\nb",8,0.5,1.0', False),
    "second header": ("cluster,row,x,score\n1,8,0.5,1.0", False),
    "short row": ("1,7\n1,8,0.5,1.0", False),
    "long row": ("1,7,0,5,1.0\n1,8,0.5,1.0", False),
}


@pytest.mark.parametrize("name", MIDDLES)
def test_short_cut_changes_nothing(read, monkeypatch, name):
    def attempt():
        try:
            table = read(content)
        except DataError as error:
            return pd.DataFrame(), str(error)
        return table, notes(table)

    (middle, quick), lines = MIDDLES[name], long_file()
    content = "\n".join([*lines[:3000], middle, *lines[3000:]])
    with monkeypatch.context() as patch:
        if quick:
            patch.delattr(_formats, "find_table")
        first = attempt()
    monkeypatch.setattr(_common, "LONG", np.inf)
    second = attempt()
    pd.testing.assert_frame_equal(first[0], second[0], rtol=1e-12, atol=0)
    assert first[1] == second[1]


@pytest.mark.parametrize("label", ["Total", "All", ""])
def test_total_of_a_long_file_is_left_out(read, label):
    assert len(read("c,x\n" + "a,1\nb,2\n" * 3000 + f"{label},9000\n")) == 6000


LABELS = st.sampled_from(["01", "1", "1.1", "1.10", "None", "a b"]) | st.text(
    "bcé,;|\"'\t 0", min_size=1, max_size=5
).map(lambda label: f"x{label}y")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    rows=st.lists(st.tuples(LABELS, st.integers(-(10**9), 10**9)), min_size=2, max_size=12),
    separator=st.sampled_from(",;\t"),
    style=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "Study\n", "A study, of sorts\n\n"]),
)
def test_round_trip(tmp_path_factory, rows, separator, style, encoding, ending, quoting, title):
    rows = [("first", 0), *rows, ("first", 1)]
    path = tmp_path_factory.getbasetemp() / "round trip.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(title)
        writer = csv.writer(file, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerow(["cluster", "x"])
        writer.writerows((label, marks(*style)(cents / 100)) for label, cents in rows)
    # Drawn numbers can be each other's exact mean, which would prove a row a summary.
    table = iccpy.read_table(path, text="cluster", missing="", keep_rows="all")
    assert table["cluster"].tolist() == [label for label, _ in rows]
    assert table["x"].tolist() == [cents / 100 for _, cents in rows]


@pytest.mark.parametrize(("labels", "kept"), [((97, 98, 99), True), ((1, 2, 99), False)])
def test_a_missing_code_spares_the_cluster_that_is_next_in_sequence(read, labels, kept):
    rows = "".join(f"{label},{y}\n" for label in labels for y in (3, 99))
    table = read(f"family,y\n{rows}", missing=99, text="family")
    assert table["y"].isna().sum() == 3
    assert table["family"].notna().all() == kept == ("99 was kept as a label" in notes(table))


def test_thousands_beside_hundreds_are_not_read_as_units_unnoticed(read):
    wide = "a\tb\n1.050\t980\n1.200\t995\n1.010\t700\n"
    with pytest.raises(DataError, match="could be 1.050 or 1050"):
        read(wide, columns=["a", "b"])
    assert read(wide, columns=["a", "b"], thousands=".")["a"].tolist() == [1050, 1200, 1010]
    assert "If that is wrong" in notes(read(wide))
    assert "If that is wrong" in notes(column(read, ["868", "949", "1.041", "990"]))
    assert notes(column(read, ["1", "2.125", "1.041", "3"])) == ""


@pytest.mark.parametrize(
    "content",
    ["n,events\n10,1\n12,4\n9,2\n8,3\n39,10\n", "c,y\na,5\na,6\nb,7\nb,8\nAll of them,26\n"],
)
def test_a_last_row_that_adds_up_the_others_is_skipped(read, content):
    table = read(content)
    assert len(table) == 4
    assert "Skipped 1 line of totals" in notes(table)
