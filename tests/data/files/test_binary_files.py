import pickle
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from semsyntax.data.files import as_frame, is_labelled, limits, numeric_values, read_data
from semsyntax.errors import DataError, DataWarning, MissingExtraError

FRAME = pd.DataFrame({"x": [1.234, np.nan, 1e-7, 1 / 3], "school": ["a", "b", "a", "b"]})
WRITERS = {
    "openpyxl": ("xlsx", lambda path: FRAME.to_excel(path, index=False)),
    "pyarrow": ("parquet", FRAME.to_parquet),
    "pyreadstat": ("sav", lambda path: pyreadstat.write_sav(FRAME, str(path))),
    "pyreadstat.stata": ("dta", lambda path: FRAME.to_stata(path, write_index=False)),
}
LIKERT = {1: "never", 2: "seldom", 5: "always", 9: "refused"}


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    extension, write = WRITERS[request.param]
    write(tmp_path / f"data.{extension}")
    return (tmp_path / f"data.{extension}").rename(tmp_path / "misnamed.csv"), request.param.partition(".")[0]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_the_format_is_told_by_the_content(written):
    pd.testing.assert_frame_equal(read_data(written[0]), FRAME, rtol=1e-15, atol=0)


def test_a_missing_extra_gives_the_command(written, monkeypatch):
    path, package = written
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingExtraError, match=f"pip install {package}"):
        read_data(path)


def test_a_file_cut_short_is_a_data_error(written):
    path = written[0]
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(DataError, match="damaged"):
        read_data(path)


def test_the_limit_on_cells(written, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 7)
    with pytest.raises(DataError, match="7 cells"):
        read_data(written[0])


def test_spss_labels_keep_their_order_and_numbers(tmp_path):
    source = pd.DataFrame({"item": [5.0, 1, 9, 2], "ends": [1.0, 3, 5, 97]})
    pyreadstat.write_sav(
        source,
        str(tmp_path / "data.sav"),
        variable_value_labels={"item": LIKERT, "ends": LIKERT},
        missing_ranges={"item": [9], "ends": [{"lo": 90, "hi": 99}]},
    )
    frame = pickle.loads(pickle.dumps(read_data(tmp_path / "data.sav").rename(columns={"item": "q"})))
    assert frame["q"].cat.categories.tolist() == ["never", "seldom", "always"]
    assert is_labelled(frame["q"]) and not is_labelled(frame["ends"])
    np.testing.assert_array_equal(numeric_values("q", frame["q"]), [5, 1, np.nan, 2])
    np.testing.assert_array_equal(frame["ends"], [1, 3, 5, np.nan])
    np.testing.assert_array_equal(numeric_values("q", as_frame(frame, na_values=2)["q"]), [5, 1, np.nan, np.nan])


def test_stata_missing_codes_and_labels(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"item": [5, "a", 1, 9]}),
        str(tmp_path / "data.dta"),
        variable_value_labels={"item": {**LIKERT, "a": "not asked"}},
        missing_user_values={"item": ["a"]},
    )
    item = read_data(tmp_path / "data.dta", na_values="refused")["item"]
    assert item.cat.categories.tolist() == ["never", "always"]
    np.testing.assert_array_equal(numeric_values("item", item), [5, np.nan, 1, np.nan])


def test_a_sheet_with_a_title_a_margin_and_numbers_as_text(tmp_path):
    rows = [["Our study"], [], [None, " x ", "y"], [None, 1.234, "2,5"], [], [None, 2.345, "#N/A"]]
    frame = read_data(workbook(tmp_path, Notes=[["Read me"]], Data=rows))
    pd.testing.assert_frame_equal(frame, pd.DataFrame({"x": [1.234, 2.345], "y": [2.5, np.nan]}))


def test_the_choice_of_sheet(tmp_path):
    path = workbook(tmp_path, One=[["x"], [1], [2]], Two=[["x"], [3], [4]])
    with pytest.warns(DataWarning, match="'One' was read"):
        assert read_data(path)["x"].tolist() == [1, 2]
    assert read_data(path, sheet="Two")["x"].tolist() == read_data(path, sheet=3)["x"].tolist() == [3, 4]
    with pytest.raises(DataError, match="Did you mean 'Two'"):
        read_data(path, sheet="two")


@pytest.mark.parametrize("cell", ["=A2+1", "#DIV/0!", pd.Timestamp("2020-01-02").to_pydatetime()])
def test_a_cell_without_a_number_is_not_missing(tmp_path, cell):
    frame = read_data(workbook(tmp_path, Data=[["x", "y"], [1.5, 1], [cell, 2], [2.5, 3]]))
    with pytest.raises(DataError, match="row 3 of book.xlsx"):
        numeric_values("x", frame["x"])


def test_an_excel_97_workbook():
    expected = pd.DataFrame({"x": [1.234, np.nan, 3.5], "y": [2, 1, 4], "g": ["a", "b", "ü"]})
    pd.testing.assert_frame_equal(read_data(Path(__file__).with_name("titled.xls")), expected)


def test_a_named_parquet_index_is_a_column(tmp_path):
    FRAME.set_index("school").to_parquet(tmp_path / "data.parquet")
    assert read_data(tmp_path / "data.parquet")["school"].tolist() == FRAME["school"].tolist()
