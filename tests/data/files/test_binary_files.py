import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from semsyntax.data.files import Wanted, as_frame, is_labelled, label_codes, numeric_values, read_data
from semsyntax.errors import DataError, DataWarning, MissingExtraError

FRAME = pd.DataFrame({"x": [1.234, np.nan, 1e-7, 1 / 3], "school": ["a", "b", "a", "b"]})
WRITERS = {
    "openpyxl": ("xlsx", lambda path: FRAME.to_excel(path, index=False)),
    "pyarrow": ("parquet", FRAME.to_parquet),
    "pyreadstat": ("sav", lambda path: pyreadstat.write_sav(FRAME, str(path))),
    "pyreadstat.stata": ("dta", lambda path: FRAME.to_stata(path, write_index=False)),
    "pyreadstat.sas": ("xpt", lambda path: pyreadstat.write_xport(FRAME, str(path))),
    "pyarrow.feather": ("feather", FRAME.to_feather),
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


def test_columns_are_read_in_the_order_asked_for(written):
    pd.testing.assert_frame_equal(read_data(written[0], columns=["school", "x"]), FRAME[["school", "x"]], rtol=1e-15)
    with pytest.raises(DataError, match="Did you mean 'school'"):
        read_data(written[0], columns=["x", "scool"])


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


def test_a_named_index_of_a_table_or_a_frame_can_be_used():
    for indexed in (FRAME.set_index("school"), FRAME.rename_axis("case")):
        name = indexed.index.name
        for data in (indexed, pa.Table.from_pandas(indexed)):
            frame = as_frame(data, Wanted(["x"], [name]))
            assert frame[name].tolist() == frame.index.tolist() == indexed.index.tolist()


def test_any_format_may_be_packed(written, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.write(written[0], "inner")
    pd.testing.assert_frame_equal(read_data(tmp_path / "data.zip"), FRAME, rtol=1e-15)


def test_an_spss_portable_file(tmp_path):
    pyreadstat.write_por(pd.DataFrame({"X": [1.5, np.nan, 3], "G": list("aba")}), str(tmp_path / "data"))
    frame = read_data(tmp_path / "data")
    np.testing.assert_array_equal(frame["X"], [1.5, np.nan, 3])
    assert frame["G"].tolist() == list("aba")


def test_label_codes_are_the_files_numbers(tmp_path):
    source = pd.DataFrame({"item": [5.0, np.nan, 1, 2], "ends": [1.0, 3, np.nan, 5], "g": list("abab")})
    pyreadstat.write_sav(source, str(tmp_path / "data.sav"), variable_value_labels={"item": LIKERT, "ends": LIKERT})
    frame = read_data(tmp_path / "data.sav").iloc[::-1]
    for name in ("item", "ends"):
        pd.testing.assert_series_equal(label_codes(frame[name]), source[name].iloc[::-1])
    with pytest.raises(DataError, match="'b', which carries no number"):
        label_codes(frame["g"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("write", "form", "values"),
    [
        (pyreadstat.write_sav, "DATETIME20", [6.3e12, 13_797_216_000]),
        (pyreadstat.write_sav, "DATE11", [-1e12, 13_797_216_000]),
        (pyreadstat.write_dta, "%td", [99_999_999, 21_915]),
        (pyreadstat.write_dta, "%tc", [1e18, 21_915 * 86_400_000]),
        (pyreadstat.write_xport, "DATE9.", [99_999_999, 21_915]),
    ],
)
def test_a_date_out_of_range_is_missing_aloud_and_only_if_it_is_read(tmp_path, write, form, values):
    write(
        pd.DataFrame({"x": [1.5, 2], "d": np.array(values, float)}), str(tmp_path / "data"), variable_format={"d": form}
    )
    assert read_data(tmp_path / "data", columns=["x"])["x"].tolist() == [1.5, 2]
    with pytest.warns(DataWarning, match="'d'.* 1 date outside"):
        assert read_data(tmp_path / "data")["d"].tolist() == [None, pd.Timestamp("2020-01-01")]


def test_formatted_empty_cells_are_nothing_and_late_cells_are_kept(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "y"], *([k, 2 * k] for k in range(120))]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 16_384).number_format = "0.00"
    book.active.cell(115, 4).value = 7
    book.save(tmp_path / "book.xlsx")
    frame = read_data(tmp_path / "book.xlsx")
    assert list(frame) == ["x", "y", "column 4"]
    assert frame.sum().tolist() == [7140, 14_280, 7]


def test_a_sheet_without_a_header_or_with_question_texts(tmp_path):
    rows = [[1.5, 2], [2.5, 3], [3.5, 1]]
    assert read_data(workbook(tmp_path, Data=rows), names=["x", "y"]).to_numpy().tolist() == rows
    texts = [["ResponseId", "x", "y"], ["Response ID", "How?", "Why?"], *(["R", *row] for row in rows)]
    assert read_data(workbook(tmp_path, Data=texts), columns=["x", "y"]).to_numpy().tolist() == rows


LEVELS = ["never", "seldom", "often"]
ANSWERS = pd.DataFrame({"q": pd.Categorical(["often", "never", "seldom", "often"], LEVELS, ordered=True)})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "write",
    [
        ANSWERS.to_parquet,
        ANSWERS.to_feather,
        lambda path: ANSWERS.to_parquet(path, row_group_size=1),
        pl.DataFrame({"q": pl.Series(ANSWERS["q"].tolist(), dtype=pl.Enum(LEVELS))}).write_parquet,
    ],
)
def test_an_order_that_the_file_holds_is_kept(tmp_path, write):
    write(tmp_path / "data")
    assert numeric_values("q", read_data(tmp_path / "data")["q"]).tolist() == [2, 0, 1, 2]


def in_parts(path):
    parts = [pa.table({"q": pd.Categorical(own, own, ordered=True)}) for own in (["never", "often"], LEVELS)]
    with parquet.ParquetWriter(path, parts[0].schema) as writer:
        for part in parts:
            writer.write_table(part)


@pytest.mark.parametrize("write", [lambda path: ANSWERS.to_parquet(path, use_dictionary=False), in_parts])
def test_an_order_that_the_file_lost_is_not_made_up(tmp_path, write):
    write(tmp_path / "data")
    with pytest.warns(DataWarning, match="does not hold the order"):
        column = read_data(tmp_path / "data")["q"]
    assert not column.cat.ordered and set(column) == set(LEVELS)


def test_a_sas_data_set():
    path = Path(__file__).with_name("answers.sas7bdat")
    pd.testing.assert_frame_equal(read_data(path), FRAME, rtol=1e-15, atol=0)
    assert read_data(path, columns=["school"]).shape == (4, 1)


def test_an_r_data_frame():
    pytest.importorskip("rdata")
    frame = read_data(Path(__file__).with_name("answers.rds"))
    expected = {"x": [1.5, np.nan, 3.25], "n": [1, np.nan, 3], "whole": [1, 2, 3], "ok": [1, np.nan, 0]}
    for name, values in {**expected, "often": [2, 0, 2], "item": [5, np.nan, 1]}.items():
        np.testing.assert_array_equal(numeric_values(name, frame[name]), values)
    assert frame.loc[0, ["town", "g", "item", "day"]].tolist() == ["Zürich", "b", "always", pd.Timestamp("2020-01-31")]
    assert frame.loc[1, ["town", "day"]].isna().all() and not frame["g"].cat.ordered


def test_an_r_workspace(monkeypatch):
    pytest.importorskip("rdata")
    path = Path(__file__).with_name("workspace.rda")
    with pytest.warns(DataWarning, match="'first' was read"):
        assert read_data(path)["x"].to_dict() == {"a": 1, "b": 2}
    assert read_data(path, sheet="second")["x"].tolist() == [3, 4]
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(MissingExtraError, match="pip install rdata"):
        read_data(path)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"**COMPRESSED** **COMPRESSED**", "SAS CPORT.*CSV"),
        (b"SQLite format 3\0", "SQLite.*CSV"),
        (pickle.dumps(FRAME)[:20], "pickle"),
        (bytes(12) + bytes.fromhex("c2ea8160"), "SAS file.*damaged"),
    ],
)
def test_another_format_is_named_with_its_remedy(tmp_path, start, message):
    (tmp_path / "data").write_bytes(start + bytes(100))
    with pytest.raises(DataError, match=message):
        read_data(tmp_path / "data")
