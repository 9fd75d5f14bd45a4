"""Totals, subtotals and other rows that summarise the data, and real rows that look like them."""

import io

import numpy as np
import pandas as pd
import pytest

import iccpy
from iccpy import DataError

SCORES = {
    "Oak Hill": [58.4, 59.3, 52.1, 59.3],
    "Elm": [33.8, 50.5, 38.1],
    "Ash Lane": [51.0, 49.4, 47.9, 50.5, 44.2],
    "Fir Road West": [49.1, 46.2, 51.0, 46.4],
}
RATINGS = {
    "Oak Hill": [1, 2, 1, 3],
    "Elm": [4, 5, 5],
    "Ash Lane": [2, 3, 2, 1, 3],
    "Fir": [5, 4, 4],
}
CLINICS = (
    "clinic,affected,size,pct\nLeeds,4,20,20.0\nYork,1,10,10.0\nHull,6,12,50.0\nBath,0,9,0.0\n"
)
WIDE = "name,r1,r2,r3\nAnna,9,2,5\nBen,6,1,3\nCleo,8,4,6\nDan,7,1,2\nEva,10,5,6\n"


def sd(x):
    return np.std(x, ddof=1)


def dressed(scores, after=(), before=(), foot=(), top=(), places=2):
    """A long table with summaries, each a label and a statistic, round its blocks and its whole."""

    def rows(summaries, name, x):
        return [f"{label.format(name)},{round(float(f(x)), places)}" for label, f in summaries]

    every = np.concatenate(list(scores.values()))
    lines = ["school,score", *rows(top, "", every)]
    for name, x in scores.items():
        lines += [
            *rows(before, name, x),
            *(f"{name},{value}" for value in x),
            *rows(after, name, x),
        ]
    return "\n".join(lines + rows(foot, "", every)) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "study.csv").write_text(content, encoding="utf-8")
        return iccpy.read_table(path, **options)

    return read


def said(table, severity):
    return [x for x in table.attrs["notes"] if (x.topic, x.severity) == ("summary-row", severity)]


def doubts(fit):
    return [x for x in fit.notes if (x.topic, x.severity) == ("summary-row", "caution")]


STATISTICS = [("N", len), ("Mean", np.mean), ("SD", sd), ("Min", min), ("Max", max)]
HABITS = {
    **{
        label: {"foot": [(label, f)]}
        for f, labels in {
            sum: [
                "Total",
                "TOTAL:",
                "Grand total",
                "Sum of scores",
                "All schools",
                "Summe",
                "合計",
                "",
            ],
            np.mean: ["Mean", "Average score", "Overall", "Mean of both terms", "Avg.", "M"],
            len: ["n", "Count"],
            np.median: ["Median"],
            sd: ["Std. dev."],
        }.items()
        for label in labels
    },
    "statistics": {"foot": STATISTICS},
    "statistics on top": {"top": STATISTICS[:3]},
    "statistics of each block": {"after": STATISTICS[:3]},
    "unlabelled statistics": {"foot": [("", sum), ("", np.mean), ("", sd)]},
    "total on top": {"top": [("Total", sum)]},
    "subtotals": {"after": [("Subtotal", sum)], "foot": [("Total", sum)]},
    "one word for both": {"after": [("Total", sum)], "foot": [("Total", sum)]},
    "named subtotals": {"after": [("{} Total", sum)], "foot": [("Grand Total", sum)]},
    "named means": {"after": [("Mean ({})", np.mean)]},
    "named counts": {"after": [("{} Count", len)], "foot": [("Grand Count", len)]},
    "subtotals first": {"before": [("{} total", sum)], "top": [("Total", sum)]},
    "unlabelled subtotals": {"after": [("", sum)], "foot": [("", sum)]},
    "unlabelled means": {"after": [("", np.mean)], "foot": [("Total", sum)]},
    "an unknown word at the foot": {"foot": [("Kokku", sum)]},
    "unknown words at the foot": {"foot": [("Anzahl", len), ("Moyenne", np.mean), ("Écart", sd)]},
    "an unknown word on top": {"top": [("Итого", sum)]},
    "unknown words after each block": {"after": [("平均", np.mean), ("標準偏差", sd)]},
    "an unknown word joined to names": {"after": [("{}小計", sum)], "foot": [("総計", sum)]},
    "subtotals under the block's label": {"after": [("{}", sum)]},
    "an unknown word": {"after": [("Kokku", sum)]},
    "an unknown word with names": {"after": [("{} kokku", sum)]},
}


@pytest.mark.parametrize("options", [{}, {"text": "school", "columns": ["school", "score"]}])
@pytest.mark.parametrize("scores", [SCORES, RATINGS], ids=["scores", "ratings"])
@pytest.mark.parametrize("habit", HABITS)
def test_summaries_are_left_out_and_named(read, habit, scores, options):
    content = dressed(scores, **HABITS[habit])
    table = read(content, **options)
    pd.testing.assert_frame_equal(table, read(dressed(scores), **options), check_dtype=False)
    assert "--keep-rows" in said(table, "info")[0] and not said(table, "caution")
    assert len(read(content, keep_rows="all")) == content.count("\n") - 1


LEFT_OUT = {
    "a derived column": (CLINICS, "All clinics,11,51,21.6\n"),
    "percent signs": (CLINICS.replace(".0\n", "%\n"), "Total,11,51,21.6%\n"),
    "no label": (CLINICS, ",11,51,21.6\n"),
    "no label, after a gap": (CLINICS, "\n,11,51,\n"),
    "an unknown word among names": (CLINICS, "Kokku,11,51,21.6\n"),
    "a rounded rate": (CLINICS.replace(".0\n", "\n"), "Razem,11,51,22\n"),
    "unknown words for raters' means": (WIDE, "Keskiarvo,8.0,2.6,4.4\nHajonta,1.58,1.82,1.82\n"),
    "a total and a mean": (WIDE, "Toplam,40,13,22\nOrtalama,8.0,2.6,4.4\n"),
    "no labels at all": ("a,b,c\n9,2,5\n6,1,3\n8,4,6\n7,1,2\n9,5,6\n", "39,13,22\n"),
    "a numbered total": ("no,c,x\n1,a,15\n2,a,22\n3,b,17\n4,b,30\n", "5,Σύνολο,84\n"),
    "only one sum": (CLINICS, "Total,,51,\n"),
    "a short line": (CLINICS, "Total,11,51\n"),
    "above a footnote": (CLINICS, "Total,11,51,21.6\n\nSource: the clinics' own records\n"),
    "more statistics": (CLINICS, "Total,11,51,21.6\nPercent,21.6,100,\nRange,6,11,50\n"),
    "raters' means": (WIDE, "Mean,8.0,2.6,4.4\nSD,1.58,1.82,1.82\n"),
    "raters' rounded means": (WIDE, "Mean,8,3,4\n"),
    "unlabelled means": (WIDE, ",8.0,2.6,4.4\n"),
    "numbered rows": ("id,a,b\n1,5,7\n2,6,9\n3,2,4\n4,8,8\n", "Total,21,28\n"),
    "numbered rows, no label": ("id,a,b\n1,5,7\n2,6,9\n3,2,4\n4,8,8\n", ",21,28\n"),
    "a count under answers": ("c,x\na,yes\na,no\nb,no\nb,yes\n", "Total,4\n"),
    "decimal commas": ("c;x\na;1,5\na;2,25\nb;1000,5\nb;3\n", "Gesamt;1.007,25\n"),
    "means gathered below": (
        dressed(SCORES),
        "".join(f"{name} mean,{np.mean(x):.1f}\n" for name, x in SCORES.items()),
    ),
}


@pytest.mark.parametrize("name", LEFT_OUT)
def test_rows_under_a_table_are_left_out(read, name):
    clean, rows = LEFT_OUT[name]
    table = read(clean + rows)
    pd.testing.assert_frame_equal(table, read(clean))
    assert not said(table, "caution")


def test_subtotals_at_two_levels_and_in_another_column(read):
    rng, clean, lines = np.random.default_rng(3), [], []
    for school in ("Oak", "Elm", "Ash"):
        scores = rng.normal(50, 9, (2, 3)).round(1)
        for room, x in zip("AB", scores, strict=True):
            clean += (rows := [f"{school},{room},{i},{value}" for i, value in enumerate(x)])
            lines += [*rows, f"{school},{room},Mean,{x.mean():.2f}"]
        lines.append(f"{school},Total,,{scores.sum():.1f}")
    names = "school,class,pupil,score\n"
    pd.testing.assert_frame_equal(read(names + "\n".join(lines)), read(names + "\n".join(clean)))


def test_a_total_that_leaves_out_the_missing_code(read):
    table = read("c,x\na,1\na,99\na,2\nb,4\nb,5\nMean,3\n", missing=99)
    assert len(table) == 5


DATA = {
    "a gym": WIDE + "Total Fitness,6,2,4\n",
    "a boy": WIDE + "Max,7,5,3\n",
    "a state": "state,a,b\nND,3,4\nNE,5,5\nOH,2,3\nOK,7,6\nSD,2,1\n",
    "a sum by chance": "c,x\na,1\na,2\nb,3\nb,4\nb,10\n",
    "a lone sum by chance": "c,x\na,1\na,2\nb,3\nb,4\nc,10\n",
    "a large clinic": "clinic,ill,size\nA,1,10\nB,2,12\nC,3,8\nD,6,30\n",
    "a large clinic, by number": "clinic,ill,size\n1,1,10\n2,2,12\n3,3,8\n4,6,30\n",
    "a company": dressed({**SCORES, "Total": [47.8, 49.3, 50.2]}),
    "a school": dressed({**RATINGS, "All Saints": [4]}),
    "a grade": "id,grade\n1,Good\n1,Average\n2,Poor\n2,Average\n3,Good\n3,Poor\n4,Average\n",
    "a rare grade": "id,grade\n1,Good\n1,Poor\n1,Good\n2,Poor\n2,Good\n2,Average\n",
    "an answer": "c,ill,age\n1,Y,3\n1,Y,4\n1,N,2\n2,Y,5\n2,N,1\n3,Y,2\n3,N,1\n",
    "a brand": "id,e,n\nAral,1,23\nShell,0,27\nEsso,1,18\nJet,0,29\nTotal,2,22\n",
    "the middle box throughout": "q1,q2,q3,q4,q5,q6,q7,q8\n"
    + "2,3,4,3,2,4,3,3\n4,2,3,4,3,2,4,2\n3,4,2,2,4,3,2,4\n" * 2
    + "3,3,3,3,3,3,3,3\n",
    "a third visit": "id,visit\n" + "".join(f"P{i},{j}\n" for i in range(30) for j in (1, 2, 3)),
    "a neutral answer": "id,answer,score\n"
    + "".join(f"{i},no,1\n{i},yes,5\n{i},no,1\n{i},yes,5\n{i},neutral,3\n" for i in range(30)),
    "tiny numbers": "c,x,y\nann,2e-27,3e-12\nbo,7e-27,1e-12\ncleo,5e-27,9e-12\ndan,1e-20,4e-11\n",
    "gaps among few rows": "c,x,grade\na,1,low\na,2,high\nb,4,low\nb,6,\nc,9,high\nc,8,high\n"
    ",3,low\n,5,low\n",
    "differences of floats": "c,x,change\nAnn,1.5,0.10000000000000009\nBo,4.5,0.2999999999999998\n"
    "Cleo,2.5,-0.20000000000000018\nDan,3.1,0.19999999999999973\n",
    "a missing label": dressed(SCORES) + ",48.2\n",
}


@pytest.mark.parametrize("name", DATA)
def test_real_rows_stay_without_a_word(read, name):
    table = read(DATA[name])
    assert len(table) == DATA[name].count("\n") - 1 and not table.attrs["notes"]


def test_a_real_row_is_counted_in_the_total_below_it(read):
    assert read(WIDE + "Max,7,5,3\nTotal,47,18,25\n")["name"].tolist()[-2:] == ["Eva", "Max"]


DOUBTFUL = {
    "a mean that may be chance": (dressed(SCORES).replace("46.4", "47.0") + "Kokku,49.2\n", [18]),
    "a stale mean": (dressed(SCORES) + "Mean,47.1\n", [18]),
    "a stale total": (dressed(SCORES) + "Total of the two terms,700\n", [18]),
    "a row under the total": (CLINICS + "Total,11,51,21.6\nLast year,9,48,18.8\n", [7]),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_half_the_evidence_earns_a_caution_that_either_option_settles(read, name):
    content, lines = DOUBTFUL[name]
    table = read(content)
    assert f"--skip-rows {' '.join(map(str, lines))})" in said(table, "caution")[0]
    kept, skipped = read(content, keep_rows=lines), read(content, skip_rows=lines)
    assert len(kept) == len(table) == len(skipped) + len(lines)
    assert not said(kept, "caution") and not said(skipped, "caution")


def test_a_wild_total_that_does_not_add_up_is_refused(read):
    with pytest.raises(DataError, match="Line 18 .* labelled as a total.*--skip-rows 18"):
        read(dressed(SCORES) + "Total,700\n")


def test_subtotals_throughout_a_long_file(read):
    rng = np.random.default_rng(1)
    scores = {f"S{i}": rng.normal(50, 9, 8).round(1) for i in range(700)}
    for label in ("{} Total", ""):
        table = read(dressed(scores, after=[(label, sum)], foot=[("Grand Total", sum)]))
        assert table["score"].tolist() == np.concatenate(list(scores.values())).tolist()


def test_clean_tables_lose_no_row_and_earn_no_caution(read):
    rng = np.random.default_rng(2)
    draws = [
        lambda shape: rng.integers(0, 2, shape),
        lambda shape: rng.integers(1, 6, shape),
        lambda shape: rng.negative_binomial(0.5, 0.1, shape),
        lambda shape: rng.lognormal(1, 1, shape).round(1),
    ]
    names = np.array(
        ["Anna", "Max", "Ben", "Cleo", "Min", "Daniel", "Eva", "Jo", "All Saints", "Sam"]
    )
    for turn in range(120):
        k = rng.integers(3, 11)
        labels = (names[rng.permutation(10)[:k]], np.arange(k) + 1)[turn // 4 % 2]
        labels = np.repeat(labels, rng.integers(1, 6, k) if turn % 3 else 1)
        frame = pd.DataFrame(draws[turn % 4]((len(labels), rng.integers(1, 4)))).add_prefix("y")
        frame.insert(0, "cluster", labels)
        table = read(frame.to_csv(index=False))
        assert len(table) == len(frame) and not table.attrs["notes"], frame


def test_a_total_in_a_frame_earns_a_caution_and_stays():
    table = pd.DataFrame({"clinic": list("aaabbbcccdd"), "ill": list("yynnnnyyyny")})
    counts = pd.crosstab(table["clinic"], table["ill"], margins=True)
    for frame in (counts, counts.reset_index()):
        (note,) = doubts(iccpy.icc(frame, counts=["y", "n"]))
        assert (note.topic, note.severity) == ("summary-row", "caution") and "row 5" in note
        assert not doubts(iccpy.icc(frame.iloc[:-1], counts=["y", "n"]))


@pytest.mark.parametrize("labels", [("", ""), ("Keskiarvo", "Hajonta")])
def test_mean_and_sd_that_no_known_word_marks(read, labels):
    rows = "1,3,2,7\n2,6,6,5\n3,2,4,5\n4,3,2,2\n5,4,6,4\n6,6,7,4\n{},4,4.5,4.5\n{},1.67,2.17,1.64\n"
    table = read("id,r1,r2,r3\n" + rows.format(*labels))
    assert table["r1"].tolist() == [3, 6, 2, 3, 4, 6]
    assert not said(table, "caution")


def test_regions_among_their_clinics(read):
    table = read(CLINICS + "North,11,51,21.6\nEly,2,14,14.3\nRye,5,17,29.4\nSouth,7,31,22.6\n")
    assert table["clinic"].tolist() == ["Leeds", "York", "Hull", "Bath", "Ely", "Rye"]


def test_a_row_of_zeros_above_a_total_stays(read):
    assert read(WIDE + "Fay,0,0,0\nSumma,40,13,22\n")["name"].tolist()[-1] == "Fay"


def test_a_cluster_of_one_keeps_its_row_among_subtotals(read):
    scores = {"Oak": [4, 2], "Yew": [3], **RATINGS}
    table = read(dressed(scores, after=[("Moyenne {}", np.mean)]))
    assert table["score"].tolist() == sum(scores.values(), [])


@pytest.mark.parametrize("name", ["Total", "Average"])
def test_a_cluster_named_like_a_summary_stays(read, name):
    rng = np.random.default_rng(5)
    for turn in range(20):
        names = np.roll([name, "Aral", "Shell", "Esso", "Jet", "Agip", "Texaco"], -(turn % 3))
        sizes = rng.integers(10, 40, len(names))
        frame = pd.DataFrame({"id": names, "e": rng.binomial(sizes, 0.4), "n": sizes})
        assert read(frame.to_csv(index=False))["id"].tolist() == names.tolist()


def test_summary_rows_are_counted_apart_from_dropped_rows(read):
    table = read(dressed(SCORES, after=[("Summe", sum)], foot=[("Gesamt", sum)]) + "Elm,\n")
    assert table.attrs["n_summary_rows"] == 5
    assert iccpy.icc(table, "score", "school").n_dropped == 1


def test_minimum_and_maximum_together(read):
    table = read(dressed(RATINGS, foot=[("Min", min), ("Max", max)]))
    assert table["school"].unique().tolist() == list(RATINGS)


def test_a_word_in_the_margin_makes_no_summary(read):
    lines = dressed(SCORES).splitlines()
    lines = [f"{x},{({0: 'remark', 2: 'average'}).get(i, '')}" for i, x in enumerate(lines)]
    table = read("\n".join(lines))
    assert len(table) == 16 and not table.attrs["notes"]


@pytest.mark.parametrize(
    "habit", [{"after": [("Jumlah {}", sum)]}, {"foot": [("Keskiarvo", np.mean), ("Hajonta", sd)]}]
)
def test_summaries_without_a_known_word_in_a_dataframe(habit):
    table = pd.read_csv(io.StringIO(dressed(SCORES, **habit)))
    assert "summary-row" in {x.topic for x in iccpy.icc(table, "score", "school").notes}


def test_a_remark_or_an_answer_that_names_a_statistic_loses_no_row(read):
    remarks = "school,score,remark\nA,1,\nA,0,\nA,0,\nA,0,average\nB,1,\nB,1,\nB,1,average\n"
    answers = "school,age,view\nA,9,poor\nA,9,poor\nA,9,average\nB,8,good\nB,8,good\nB,9,poor\n"
    for text in (remarks + "C,0,\nC,1,\n", answers + "C,9,poor\nC,8,poor\nC,7,good\nC,9,good\n"):
        table = read(text)
        assert len(table) == text.count("\n") - 1 and not table.attrs["notes"]
        assert not doubts(iccpy.icc(pd.read_csv(io.StringIO(text)), table.columns[1], "school"))


def test_short_words_under_many_labels_of_one_shape(read):
    scores = {f"S{i:02}": [i % 7, i % 5, i % 3] for i in range(60)}
    table = read(dressed(scores, foot=[("N", len), ("Mean", np.mean), ("SD", sd)]))
    assert len(table) == 180 and not said(table, "caution")


@pytest.mark.parametrize(
    "text",
    [
        dressed(SCORES) + "National average,47.1\n",
        "school,passed\n" + "A,yes\nA,no\nB,no\nB,no\n" * 2 + "Total yes,2\n",
    ],
)
def test_a_closing_summary_that_cannot_be_checked_earns_a_caution(read, text):
    table = read(text)
    assert len(table) == text.count("\n") - 1 and said(table, "caution")


def test_totals_among_sexes(read):
    lines = ["school,sex,score"]
    for name, x in RATINGS.items():
        lines += [f"{name},{'MF'[i > 1]},{value}" for i, value in enumerate(x)]
        lines.append(f"{name},Total,{sum(x)}")
    table = read("\n".join(lines))
    assert table["score"].tolist() == sum(RATINGS.values(), []) and not said(table, "caution")


@pytest.mark.parametrize("mark", ["All", ""])
def test_a_mark_at_the_end_of_every_block_of_a_binary_outcome(read, mark):
    blocks = {"A": [0, 1, 0, 0], "B": [1, 1, 0], "C": [1, 1, 1, 0, 1], "D": [0, 1, 1]}
    lines = ["school,sex,score"]
    for name, x in blocks.items():
        lines += [f"{name},{'MF'[i % 2]},{value}" for i, value in enumerate(x)]
        lines.append(f"{name},{mark},{sum(x)}")
    assert read("\n".join(lines))["score"].tolist() == sum(blocks.values(), [])


@pytest.mark.parametrize(
    ("cell", "summary"),
    [("{:.1f} cm", "{mean:.1f} cm"), ("${:.1f}", "${sum:.1f}")]
    + [("{:.1f}", "{mean:.1f} ({sd:.1f})"), ("{:.1f}", "{mean:.1f} ± {sd:.1f}")],
)
def test_a_summary_is_proved_by_the_first_number_in_each_cell(read, cell, summary):
    ratings = np.random.default_rng(0).normal(50, 8, (12, 3)).round(1)
    rows = [f"P{i:02}," + ",".join(map(cell.format, row)) for i, row in enumerate(ratings)]
    last = [summary.format(mean=x.mean(), sum=x.sum(), sd=sd(x)) for x in ratings.T]
    table = read("\n".join(["id,a,b,c", *rows, ",".join(["Resumen", *last])]))
    assert iccpy.rater_icc(table, [*"abc"]).estimate == iccpy.rater_icc(ratings).estimate


def test_average_as_a_grade_beside_the_labels_earns_no_caution(read):
    rows = ["Ivy,9,10,high", "Oak,4,30,high", "Glen,14,20,low", "Elm,0,6,low", "Bank,27,96,average"]
    assert not said(read("\n".join(["id,events,size,grade", *rows])), "caution")


def test_a_round_number_with_printed_decimals_is_not_a_rounded_median(read):
    assert len(read("cluster,x\nfirst,0.00\n01,297.89\n01,38442.32\n1,300.00\nfirst,0.01\n")) == 5
