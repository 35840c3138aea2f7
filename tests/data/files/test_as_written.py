"""Files that are sound as their programs write them, but could be taken for something else."""

import os

import pandas as pd
import pytest

import semsyntax as ss


@pytest.fixture
def scores(holzinger):
    return holzinger[["x1", "x2", "x3"]][:40].round(2)


@pytest.mark.parametrize("comment", ["My hours:\n1,2,3,4", "Ranking:\n3, 1, 2, then the rest"])
def test_a_comment_that_lists_numbers_is_no_case(scores, comment, tmp_path):
    scores.assign(note=[comment if k == 20 else "ok" for k in range(40)]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(ss.DataWarning, match="Line 23 of a.csv was read as part of a quoted cell"):
        frame = ss.read_data(tmp_path / "a.csv")
    assert frame[list(scores)].equals(scores) and frame["note"][20] == comment


@pytest.mark.parametrize("separator", [" ", ","])
def test_quotation_marks_as_r_escapes_them(separator, tmp_path):
    rows = [['"note"', '"y"'], [r'"he said \"no\", twice"', "1.5"], [r'"a 5\" nail"', "2.5"], [r'"C:\"', "3.5"]]
    (tmp_path / "a.txt").write_text("".join(separator.join(row) + "\n" for row in rows))
    frame = ss.read_data(tmp_path / "a.txt")
    assert frame.to_dict("list") == {"note": ['he said "no", twice', 'a 5" nail', "C:\\"], "y": [1.5, 2.5, 3.5]}


def test_parquet_categories_that_are_numbers(scores, tmp_path):
    codes = [5, 1, 2, 2] * 10
    frame = scores.assign(region=pd.Categorical(codes), rank=pd.Categorical(codes, [5, 2, 1], ordered=True))
    frame.to_parquet(tmp_path / "a.parquet")
    assert ss.sem("x1 ~ region", tmp_path / "a.parquet").estimates().equals(ss.sem("x1 ~ region", frame).estimates())
    with pytest.warns(ss.DataWarning, match="calls rank ordered, but does not hold the order"):
        ss.read_data(tmp_path / "a.parquet")


def test_an_input_stays_protected_when_it_is_saved_anew(scores, tmp_path):
    scores.to_csv(path := tmp_path / "a.csv", index=False)
    fit = ss.sem("x1 ~ x2", ss.read_data(path))
    os.utime(path, (1, 1))
    with pytest.raises(ss.DataError, match="would overwrite data"):
        fit.save(path)


def test_a_table_that_was_exported_and_read_can_be_exported_again(scores, tmp_path):
    for rows in (10, 20):
        ss.export_table(scores[:rows], tmp_path / "a.csv")
        assert len(ss.read_data(tmp_path / "a.csv")) == rows
