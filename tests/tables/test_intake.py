"""Each design knows where its rows came from."""

import pandas as pd
import pytest

import iccpy
from iccpy._tables import multilevel, ratings, study

TEXT = "Heights\n\nid,a,b\nP1,1.5,2\n\nP2,,\nP3,4,6\nP4,9,7.5\n"


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "study.csv").write_text(TEXT)
    return iccpy.read_table(path)


def one_way(table, cluster=None):
    return study.prepare(table, ["a", "b"], cluster, None, None, None, None).source


def test_lines_and_labels_of_the_rows_in_use(table):
    for source in (
        one_way(table),
        one_way(table, "id"),
        ratings.read_ratings(table, ["a", "b"], None, None).source,
        multilevel.prepare(table, "a", "id", None, None).source,
    ):
        assert [source.place(row) for row in source.positions] == ["line 4", "line 7", "line 8"]
        assert (source.n_dropped, source.identifier(2)) == (1, "id 'P3'")


def test_lines_follow_a_selection_but_not_a_new_index(table):
    assert one_way(table.iloc[[3, 0, 2]]).place(0) == "line 8"
    assert one_way(table.dropna().reset_index(drop=True)).place(1) == "data row 2"
    assert one_way(table.set_index("id")).identifier(0) == "id 'P1'"
    assert one_way(pd.DataFrame(table.to_dict())).place(3) == "data row 4"


def test_a_table_that_was_read_can_be_joined_and_saved(table, tmp_path):
    assert one_way(pd.concat([table, table], ignore_index=True)).place(0) == "data row 1"
    table.to_parquet(tmp_path / "copy.parquet")
