"""Tables with no names, several rows of them, labels written once, or aligned columns."""

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy import DataError

SCHOOLS = ["Oak Hill"] * 3 + ["Elm Park"] * 3 + ["Ash Lane"] * 2
CLEAN = pd.DataFrame({"school": SCHOOLS, "score": [58.4, 9.3, 52.1, 33.8, 150.5, 38.1, 51.0, 49.4]})
BODY = CLEAN.to_csv(index=False, header=False, lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "study.txt").write_text(content, encoding="utf-8")
        return iccpy.read_table(path, **options)

    return read


def cautions(table):
    return [note.topic for note in table.attrs["notes"] if note.severity == "caution"]


def lined(form, names=("school", "score"), table=CLEAN):
    return "".join(form.format(*row).rstrip() + "\n" for row in [names, *table.to_numpy()])


SAME = {
    "questions": "school,score\nWhich school do you attend?,How well did you do?\n" + BODY,
    "names spelt out": "school,score\nSchool,Score in the test\n" + BODY,
    "import marks": 'school,score\nA,B\n"{""ImportId"":""1""}","{""ImportId"":""2""}"\n' + BODY,
    "kinds of answer": "school,score\nResponse,Open-Ended Response\n" + BODY,
    "a title over questions": "Spring survey\nschool,score\nWhich school?,How well?\n" + BODY,
    "left and right": lined("{:<12}{:>6}"),
    "both left": lined("{:<10}{}"),
    "both right": lined("{:>9} {:>5}"),
    "one space": lined("{:<8} {:>5}"),
    "a title": "Scores in the spring term\n\n" + lined("{:<12}{:>6}"),
    "a rule": lined("{:<12}{:>6}").replace("\n", "\n----------  ------\n", 1),
    "a footnote": lined("{:<12}{:>6}") + "\nSource: the schools' own records\n",
    "a total": lined("{:<12}{:>6}") + "Grand total  442.6\n",
    "loose names": "school score\n" + lined("{:<12}{:>6}").partition("\n")[2],
    "Markdown": lined("| {} | {} |").replace("\n", "\n|:---|---:|\n", 1),
    "psql": lined(" {:<8} | {:>5}").replace("\n", "\n----------+-------\n", 1) + "(8 rows)\n",
}


@pytest.mark.parametrize("options", [{}, {"text": "school", "columns": ["school", "score"]}])
@pytest.mark.parametrize("name", SAME)
def test_gives_the_clean_table(read, name, options):
    table = read(SAME[name], **options)
    pd.testing.assert_frame_equal(table, CLEAN)
    assert not cautions(table)


def test_tables_as_r_and_pandas_print_them(read):
    for content in (CLEAN.to_string(), CLEAN.to_csv(sep="\t").lstrip("\t")):
        pd.testing.assert_frame_equal(read(content)[["school", "score"]], CLEAN)
    named = '"age" "score"\n' + "".join(
        f'"pupil {i}" 9 {x}\n' for i, x in enumerate(CLEAN["score"])
    )
    assert read(named)["score"].tolist() == CLEAN["score"].tolist()


def test_gap_in_aligned_columns_is_a_missing_value(read):
    rows = [["A", 1, 2], ["B", "", 4], ["C", 5, ""], ["D", 7, 8]]
    table = read(lined("{:<3}{:>7}{:>8}", ["id", "first", "second"], pd.DataFrame(rows)))
    np.testing.assert_array_equal(
        table[["first", "second"]], [[1, 2], [np.nan, 4], [5, np.nan], [7, 8]]
    )


def test_unaligned_labels_with_spaces_are_refused(read):
    with pytest.raises(DataError, match="has 3 fields"):
        read("school score\nOak 1.5\nOak 2.5\nElm Park 13.5\nElm Park 4\nFir 5\n")


def test_questions_over_answers_without_numbers(read):
    rows = "Oak,Yes\nOak,No\nOak,No\nElm,Yes\nElm,Yes\nElm,No\n"
    content = "Q1,Q2\nWhich school do you attend?,Do you smoke?\n" + rows
    assert read(content).shape == (6, 2) and list(read(content)) == ["Q1", "Q2"]
    assert len(read(content, keep_rows=2)) == 7
    unsure = read("Q1,Q2\nSt Mary's,Not sure\n" + rows)
    assert len(unsure) == 7 and cautions(unsure) == ["header"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("child,Rater,,,\n,a,b,c,d", "abcd"),
        ("child,Rater,,,\n,1,2,3,4", "1234"),
        ("child,Pre,,Post,\n,a,b,a,b", ["Pre a", "Pre b", "Post a", "Post b"]),
    ],
)
def test_heading_that_spans_columns(read, header, names):
    table = read(header + "\nAnna,1,2,3,3\nBen,4,5,5,4\nCleo,2,2,1,3\n")
    assert list(table) == ["child", *names] and len(table) == 3


HEADERLESS = {
    "labels and numbers": BODY,
    "a title": "Spring term\n" + BODY,
    "numbers": "1,2\n1,3\n2,1\n2,1\n3,5\n3,4\n",
    "a missing value first": "a,NA\na,3\nb,1\nb,2\n",
    "an empty cell first": "a,\na,3\nb,1\nb,2\n",
    "answers": "a,yes\na,no\nb,no\nb,yes\n",
    "a lone label first": "z,5.5\na,3\na,1\nb,2\nb,4\n",
    "aligned": lined("{:<12}{:>6}").partition("\n")[2],
}


@pytest.mark.parametrize("options", [{}, {"columns": [2, 1], "text": 1}, {"header": False}])
@pytest.mark.parametrize("name", HEADERLESS)
def test_columns_without_names_are_numbered(read, name, options):
    table = read(HEADERLESS[name], **options)
    assert list(table) == ["1", "2"] and not cautions(table)
    assert len(table) == HEADERLESS[name].count("\n") - (name == "a title")


def test_names_that_are_numbers(read):
    assert list(read("site,2019,2021\nA,5,6\nB,4,4\n")) == ["site", "2019", "2021"]
    assert list(read("0,1\nA,5\nA,4\nB,2\n")) == ["0", "1"]
    doses = "rat,5,10\nA,7,12\nB,4,9\n"
    assert cautions(read(doses)) == ["header"]
    assert (
        list(read(doses, columns=[5, 10])) == list(read(doses, header_row=1)) == ["rat", "5", "10"]
    )
    raters = read("1,2\n4,4\n2,1\n5,3\n", columns=[1, 2])
    assert len(raters) == 3 and cautions(raters) == ["header"]
    assert len(read("Anna,1,2,3\nBen,4,4,5\nCleo,2,2,1\n", columns=[2, 3, 4])) == 3
    counting = "1,2,3\n4,4,5\n2,1,1\n"
    assert cautions(read(counting)) == ["header"] and len(read(counting, header=False)) == 3


def test_fields_without_gaps_are_refused(read):
    with pytest.raises(DataError, match="fixed widths"):
        read("010584\n010593\n020338\n020505\n")


def test_two_columns_of_one_name_block_only_their_own_use(read):
    content = "c,x,x,y\na,1,2,5\nb,3,4,6\n"
    assert list(read(content)) == ["c", "x (column 2)", "x (column 3)", "y"]
    assert read(content, columns=["c", "x (column 3)"])["x (column 3)"].tolist() == [2, 4]
    with pytest.raises(DataError, match=r"both named 'x'.*'x \(column 3\)'"):
        read(content, columns=["c", "x"])


def test_fill_down(read):
    once = CLEAN.assign(school=CLEAN["school"].mask(CLEAN["school"].duplicated()))
    content = once.to_csv(index=False)
    pd.testing.assert_frame_equal(read(content, fill_down="School"), CLEAN)
    pd.testing.assert_frame_equal(read(content + ",442.6\n", fill_down="school"), CLEAN)
    assert read("c,x\n,1\na,2\n,3\nNA,4\n,5\n", fill_down="c")["c"].notna().tolist() == [
        0,
        1,
        1,
        0,
        0,
    ]
    with pytest.raises(DataError, match="given as fill_down.*Did you mean 'school'"):
        read(content, fill_down="shool")


def test_skip_rows_removes_what_would_stop_the_reading(read):
    content = "school,score\nsee the note, below, first\n" + BODY + "\nschool,score\nYew,1\n"
    pd.testing.assert_frame_equal(read(content, skip_rows=[2, "12-13"]), CLEAN)
    for wrong in (0, "3-2", "all", "x"):
        with pytest.raises(ValueError, match="skip_rows takes"):
            read(content, skip_rows=wrong)


@pytest.mark.parametrize(
    "cells",
    [["10%", "12.5%", "NA", "0%"], ["10 %", "12,5 %", "", "0"], ["10％", "12.5％", "-", "0%"]],
)
def test_percentages_are_fractions(read, cells):
    table = read("c;x\n" + "".join(f"a;{cell}\n" for cell in cells))
    np.testing.assert_allclose(table["x"], [0.1, 0.125, np.nan, 0])
    assert not cautions(table)


def test_percentages_beside_bare_numbers_earn_a_caution(read):
    for bare in ("20", "0.2"):
        table = read(f"c,x\na,10%\na,{bare}\nb,30%\n")
        assert table["x"].tolist() == [0.1, 0.2, 0.3] and cautions(table) == ["numbers"]
    assert read("c,x\n5%,1\n10%,2\n", text="c")["c"].tolist() == ["5%", "10%"]


def test_missing_code_that_is_also_a_cluster(read):
    def content(label):
        return "c,x\n" + "".join(f"{c},{x}\n" for c in (2, 5, label, 14) for x in (50, label))

    def topics(table, outcome, cluster):
        return [
            x.topic for x in iccpy.icc(table, outcome, cluster).notes if x.severity == "caution"
        ]

    assert read(content(9), missing=9, text="c")["c"].notna().all()
    assert cautions(read(content(99), missing=99, text="c")) == ["missing-code"]
    unaware = read(
        content(9) + "2,40\n5,45\n", missing=9
    )  # only the analysis knows that c holds the clusters
    assert "missing-code" in topics(unaware, "x", "c")
    assert "missing-code" not in topics(unaware, ["x", "c"], None)
    for missing in ({"x": 99}, {"X": [99, 98]}, "x=99"):
        assert read(content(99), missing=missing).isna().sum().tolist() == [0, 4]
    both = read(content(9), missing=["x=9", "c=9"], text="c")
    assert both.isna().sum().tolist() == [2, 4] and not cautions(both)
    with pytest.raises(DataError, match="no column 'y'"):
        read(content(9), missing="y=9")


def test_notes_on_columns_not_in_use_are_left_out(read):
    table = read("c,x,z\na,1,NA\nb,NA,2\nb,3,4\nb,5,4\n")
    notes = iccpy.icc(table, "x", "c").notes
    assert [note[:13] for note in notes if note.topic == "missing"] == ["In column 'x'"]


@pytest.mark.parametrize("run", [2, 5, 400])
def test_a_run_of_identical_rows_is_no_header(read, run):
    table = read("supplier,result\n" + "old_supplier,pass\n" * run + "new,fail\nnew,void\n" * 3)
    assert list(table) == ["supplier", "result"] and len(table) == run + 6
    assert not table.attrs["notes"]


def test_questions_left_in_a_dataframe_earn_a_caution():
    rows = [["Your school?", "Did you pass?"], *zip("AAABBBCCC", "yynnnyyyy", strict=True)]
    table = pd.DataFrame(rows, columns=["Q1", "Q2"])
    assert "header" in {x.topic for x in iccpy.icc(table, "Q2", "Q1").notes}
    assert "header" not in {x.topic for x in iccpy.icc(table[1:], "Q2", "Q1").notes}


@pytest.mark.parametrize("year", ["Your year", "2019"])
def test_questions_in_exports_joined_end_to_end(read, year):
    top = f"id,school,passed,year\nPupil number,School attended,Did you pass the test?,{year}\n"
    table = read(top + "1,A,no,1\n2,A,yes,2\n3,A,no,1\n" + top + "4,B,yes,1\n5,B,yes,2\n6,B,no,1\n")
    assert list(table) == ["id", "school", "passed", "year"]
    assert table["id"].tolist() == [1, 2, 3, 4, 5, 6]
