"""``as_is=True`` judges no row and merges no label, in the reader and in the analysis."""

import subprocess
import sys

import pandas as pd
import pytest

import iccpy

ROWS = [["Oak", 1.5], ["Oak", 2.5], ["Oak ", 7.0], ["Oak ", 8.0], ["Elm  Park", 4.0]]
ROWS += [["Elm Park", 5.0], ["Zoë", 3.0], ["Zoe\u0308", 6.0]]
SAVERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
}


@pytest.mark.parametrize(("form", "copies"), [*((form, 1) for form in SAVERS), ("csv", 700)])
def test_every_row_and_every_spelling_is_kept(tmp_path, form, copies):
    frame = pd.DataFrame([*ROWS * copies, ["Total", 37.0 * copies]], columns=["school", "score"])
    SAVERS[form](frame, path := tmp_path / f"study.{form}")
    judged = iccpy.icc(iccpy.read_table(path), "score", "school")
    assert (judged.n_clusters, judged.n_observations) == (3, 8 * copies)

    table = iccpy.read_table(path, as_is=True)
    assert table["school"].tolist() == frame["school"].tolist()
    fit = iccpy.icc(table, "score", "school")
    assert (fit.n_clusters, fit.n_observations) == (7, len(frame))
    assert not {"summary-row", "merged-labels"} & {note.topic for note in fit.notes}
    assert iccpy.multilevel_icc(table, "score", "school").n_observations == len(frame)


def test_a_total_that_would_be_refused_is_data(tmp_path):
    (path := tmp_path / "study.csv").write_text(
        "c,x\n" + "a,1\na,2\nb,3\nb,4\n" * 2 + "Total,700\n"
    )
    assert len(iccpy.read_table(path, as_is=True)) == 9
    with pytest.raises(ValueError, match="as_is must be True or False"):
        iccpy.read_table(path, as_is="no")


def test_analysing_a_dataframe_does_not_load_the_reader():
    code = (
        "import sys, iccpy; iccpy.icc([[1, 2], [4, 6], [3, 3], [8, 11]]);"
        "sys.exit('iccpy._read' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
