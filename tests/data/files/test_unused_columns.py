"""A column that a call does not use never changes or stops it, and codes that name things are kept as written."""

import csv
import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

import semsyntax as ss
from semsyntax.data.files import all_columns, limits
from semsyntax.pipeline import prepare

MODEL = "f =~ x1 + x2 + x3"
ROWS = 30
_rng = np.random.default_rng(3)
# Three decimals between 1 and 1,000 are the numbers that a wrong decimal mark would change.
SCORES = pd.DataFrame((5 + _rng.normal(size=(ROWS, 1)) + _rng.normal(size=(ROWS, 3)) / 2).round(3)).set_axis(
    ["x1", "x2", "x3"], axis=1
)
TRICKS = ["2,5", "1.5", "1.234,5", "Total", "Mean", "SD", "NA", "x1", "", " ", '"', "a;b;c;d;e", "1 2 3 4 5 6 7 8"]
TRICKS += ['{"ImportId"', "Source: our own survey", "sep=;", "```", "=1/0", "inf", "9" * 400, "a\nb", "\t|\t"]
CELLS = st.sampled_from(TRICKS) | st.text(st.characters(codec="utf-8", exclude_characters="\r"), max_size=12)
NAMES = st.sampled_from(["note", "", "NA", "2020", "X1", "my own; long, note", "x1.1"])


@st.composite
def columns(draw, cells=CELLS):
    """One usual value, and a few others anywhere, the first and last rows included."""
    values = [draw(cells)] * ROWS
    for row in draw(st.lists(st.sampled_from([0, 1, ROWS - 1]) | st.integers(0, ROWS - 1), max_size=6)):
        values[row] = draw(cells)
    return values


def rows_fitted(data, **options):
    return prepare(MODEL, data, {"check": False, **options}).sample.groups[0].rows


def beside_scores(extras):
    frame = SCORES.copy()
    for place, name, values in extras:
        frame.insert(place, name, pd.Series(values, dtype=object), allow_duplicates=True)
    return frame


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("unused") / "data"


@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 3), NAMES, columns()), min_size=1, max_size=3),
    st.sampled_from([",.", ";,", "\t.", "|."]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
@example([(0, "note", ["2,5"] * ROWS)] * 3, "\t.", csv.QUOTE_MINIMAL)
@example([(0, "note", [*"1" * (ROWS - 1), "Total"])], ",.", csv.QUOTE_MINIMAL)
def test_in_a_text_file(path, extras, dialect, quoting):
    separator, decimal = dialect
    beside_scores(extras).to_csv(
        path, sep=separator, decimal=decimal, float_format="%.3f", quoting=quoting, index=False
    )
    np.testing.assert_array_equal(rows_fitted(path), SCORES)


@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
@given(st.integers(0, 3), columns(st.sampled_from([b'"', b'"so', b'6"', b'""', b"ok", b"\xe9", b"a\0b", b"\xc3\xa9"])))
def test_in_a_text_file_that_is_written_without_care(path, place, notes):
    rows = [list(map(str.encode, row)) for row in [list(SCORES), *SCORES.map("{:.3f}".format).to_numpy()]]
    lines = (b"\t".join([*row[:place], note, *row[place:]]) for row, note in zip(rows, [b"note", *notes]))
    path.write_bytes(b"\n".join(lines))
    np.testing.assert_array_equal(rows_fitted(path), SCORES)


@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
@settings(max_examples=20)
@given(st.integers(0, 3), NAMES, columns(st.sampled_from([*TRICKS, 1e300, True, datetime.date(1, 1, 1), None])))
def test_in_a_workbook(path, place, name, values):
    with path.open("wb") as stream:
        beside_scores([(place, name, values)]).to_excel(stream, index=False, engine="openpyxl")
    np.testing.assert_array_equal(rows_fitted(path), SCORES)


@pytest.mark.filterwarnings("error")
@settings(max_examples=20)
@given(columns(st.floats(-1e30, 1e30)), st.sampled_from([("sav", "DATETIME20"), ("sav", "TIME8"), ("dta", "%td")]))
def test_in_an_spss_or_stata_file(path, values, kind):
    getattr(pyreadstat, f"write_{kind[0]}")(SCORES.assign(d=values), str(path), variable_format={"d": kind[1]})
    np.testing.assert_array_equal(rows_fitted(path), SCORES)


ODD_ARRAYS = {
    "late date": pa.array([2**31 - 1] * ROWS, pa.date32()),
    "unknown zone": pa.array([0] * ROWS, pa.timestamp("ms", "Mars/Olympus")),
    "list": pa.array([[{"a": 1, "b": "c"}]] * ROWS),
    "map": pa.array([[("a", 1)]] * ROWS, pa.map_(pa.string(), pa.int8())),
    "bytes": pa.array([b"\xff"] * ROWS),
    "nanoseconds": pa.array([1] * ROWS, pa.time64("ns")),
    "nothing": pa.nulls(ROWS),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ODD_ARRAYS)
def test_in_an_arrow_table_and_its_files(path, kind):
    table = pa.Table.from_pandas(SCORES).add_column(1, "odd", ODD_ARRAYS[kind])
    np.testing.assert_array_equal(rows_fitted(table, na_values=-99), SCORES)
    for write in (parquet.write_table, feather.write_feather):
        write(table, path)
        np.testing.assert_array_equal(rows_fitted(path, na_values=-99), SCORES)
        np.testing.assert_array_equal(rows_fitted(ss.read_data(path)), SCORES)


OBJECTS = st.sampled_from([[1], {}, np.ones(2), Decimal("sNaN"), 10**400, 1j, b"\xff", "\ud800", pd.NaT, object()])


@pytest.mark.filterwarnings("error")
@given(columns(OBJECTS), st.sampled_from([None, -99, {"odd": "refused"}]))
def test_in_a_frame_or_a_dict(values, na_values):
    for data in (beside_scores([(1, "odd", values)]), {"odd": values[3:], **SCORES}):
        np.testing.assert_array_equal(rows_fitted(data, na_values=na_values), SCORES)


def test_in_a_polars_frame():
    frame = pl.DataFrame(SCORES.to_dict("list")).with_columns(late=pl.lit(2**31 - 1).cast(pl.Date), word=pl.lit("a"))
    frame = frame.insert_column(0, frame["late"].reshape((ROWS, 1)).alias("nested"))
    for data in (frame, frame.lazy().with_columns(pl.col("word").cast(pl.Int8))):
        np.testing.assert_array_equal(rows_fitted(data), SCORES)


CODES = ["1", "01", "001", "1.0", "1.1", "1.10", "1,1", "1e1", "10", "+1", "1.000", "TRUE", "true", "1 000", "inf"]
CODES += ["9007199254740992", "9007199254740993"]


@pytest.mark.filterwarnings("ignore::semsyntax.DataWarning")
@given(st.lists(st.sampled_from(CODES), min_size=2, max_size=3, unique=True), st.sampled_from(",;"), st.booleans())
def test_group_codes_are_kept_as_written(path, codes, separator, as_sheet):
    frame = SCORES.round(2).assign(g=(codes * ROWS)[:ROWS])
    with path.open("wb") as stream:
        frame.to_excel(stream, index=False) if as_sheet else frame.to_csv(stream, sep=separator, index=False)
    groups = prepare(MODEL, path, {"group": "g", "check": False}).sample.groups
    assert [(group.label, len(group.rows)) for group in groups] == [(code, ROWS // len(codes)) for code in codes]


def test_long_ids_with_gaps_stay_apart():
    data = {**SCORES.to_dict("list"), "g": [2**53, 2**53 + 1] * 14 + [None] * 2}
    for frame in (pa.table(data), pl.DataFrame(data)):
        with pytest.warns(ss.DataWarning, match="Dropped 2 rows"):
            groups = prepare(MODEL, frame, {"group": "g"}).sample.groups
        assert [group.label for group in groups] == [str(2**53), str(2**53 + 1)]


def test_a_level_finds_its_code_however_it_is_spelt(path):
    SCORES.assign(g=["01", "02"] * 15).to_csv(path, index=False)
    assert ss.cfa(MODEL, path, group="g", group_label=[2, 1]).groups == ("2", "1")
    fit = ss.cfa(MODEL, path, group="g")
    pd.testing.assert_frame_equal(fit.factor_scores(ss.read_data(path)), fit.factor_scores())
    SCORES.assign(g=[1.0, 2.0] * 15).to_csv(path, index=False)
    assert ss.cfa(MODEL, path, group="g").groups == ("1", "2")
    SCORES.assign(g=["1", "1.0"] * 15).to_csv(path, index=False)
    with pytest.warns(ss.DataWarning, match="both '1' and '1.0'"):
        prepare(MODEL, path, {"group": "g"})


def test_unread_columns_are_still_known_by_name(path):
    SCORES.assign(f=1, age=2).to_csv(path, index=False)
    with pytest.raises(ss.DataError, match="f is a factor in the model and also a column"):
        ss.cfa(MODEL, path)
    with pytest.raises(ss.DataError, match="Did you mean 'age'"):
        ss.sem("x1 ~ agee", path)
    with pytest.raises(ss.DataError, match="na_values.*Did you mean 'age'"):
        ss.sem("x1 ~ x2", path, na_values={"agee": 9})
    assert all_columns(ss.read_data(path, columns=["x2"])) == ["x2"]


@pytest.mark.filterwarnings("ignore::semsyntax.EstimationWarning")
def test_every_call_reads_only_its_columns_and_takes_names(path, holzinger, monkeypatch):
    frame = holzinger[["x1", "x2", "x3", "school"]]
    frame.assign(note="y" * 1000).to_csv(path, header=False, index=False)
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 100_000)  # too little for the notes
    options = {"names": [*frame, "note"], "na_values": {"note": 9}}
    fit = ss.cfa(MODEL, path, **options)
    pd.testing.assert_frame_equal(fit.estimates(), ss.cfa(MODEL, frame).estimates())
    fit.save(path.with_name("fit"))
    for data in (path, frame.assign(note=1)):
        pd.testing.assert_frame_equal(ss.load(path.with_name("fit")).factor_scores(data), fit.factor_scores())
    steps = ss.invariance(MODEL, path, group="school", **options).table
    pd.testing.assert_frame_equal(steps, ss.invariance(MODEL, frame, group="school").table)
    explored = ss.efa(path, items=list(SCORES), **options)
    pd.testing.assert_frame_equal(explored.estimates(), ss.efa(frame[list(SCORES)]).estimates())
    with pytest.raises(ss.DataError, match="`names` is for a file"):
        ss.cfa(MODEL, frame, names=["x3", "x2", "x1", "school"])


def test_a_nominal_predictor_comes_from_a_file_as_text(path, holzinger):
    holzinger.to_csv(path, index=False)
    for model in ("f =~ x1 + x2 + x3; f ~ school", "f =~ x1 + x2 + x3; f ~ `school[T.Pasteur]`"):
        fit = ss.sem(model, path)
        pd.testing.assert_frame_equal(fit.estimates(), ss.sem(model, holzinger).estimates())
        pd.testing.assert_frame_equal(fit.factor_scores(path), fit.factor_scores())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", ["write_parquet", "write_ipc"])
def test_in_a_file_with_a_type_of_polars_alone(path, write, monkeypatch):
    levels = ["low", "mid", "high"]
    frame = pl.DataFrame(SCORES.to_dict("list")).with_columns(
        id=pl.Series(range(2**70, 2**70 + ROWS), dtype=pl.Int128), level=pl.Series(levels * 10, dtype=pl.Enum(levels))
    )
    getattr(frame.with_columns(note=pl.lit("y" * 1000)), write)(path)
    read = ss.read_data(path)
    assert read["id"].tolist() == frame["id"].to_list() and read["level"].cat.categories.tolist() == levels
    monkeypatch.setattr(limits, "MAX_HELD_BYTES", 10_000)  # too little for the notes
    np.testing.assert_array_equal(rows_fitted(path), SCORES)
    with pytest.raises(ss.DataError, match="the limit is"):
        ss.read_data(path)


@pytest.mark.parametrize("comment", ["My hours:\n1,2,3,4", "Weeks\n1,2,3,4\n2,2,3,1\n4,4,4,4"])
@pytest.mark.parametrize(
    ("usual", "quoting"),
    [("fine, thanks", csv.QUOTE_MINIMAL), ("fine", csv.QUOTE_NONNUMERIC), ("fine", csv.QUOTE_ALL)],
)
def test_a_comment_that_is_spelt_like_rows_stays_one_cell(path, comment, usual, quoting):
    whole = (3 * SCORES).round().astype(int)
    whole.assign(note=[usual] * 9 + [comment] + ["ok"] * 20).to_csv(path, index=False, quoting=quoting)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Line 12 .* part of a quoted cell")
        np.testing.assert_array_equal(rows_fitted(path), whole)


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("row", [0, 12, ROWS - 1])
def test_unquoted_separators_in_prose(path, place, row):
    notes = ["ok"] * ROWS
    notes[row] = "good, 2 hours, but slow"
    lines = beside_scores([(place, "note", notes)]).astype(str).to_numpy().tolist()
    path.write_text("\n".join(map(",".join, [["x1", "x2", "x3"][:place] + ["note"] + list(SCORES)[place:], *lines])))
    with pytest.warns(ss.DataWarning, match=f"Line {row + 2} .* more cells than the header"):
        np.testing.assert_array_equal(rows_fitted(path), SCORES)
    with pytest.raises(ss.DataError, match=f"Line {row + 2} .* has 6 cells"):
        ss.read_data(path)


@pytest.mark.parametrize("line", ["1,2,5,3,Bern,ok", "1,2,3,Bern,West,ok", "1,2,5,3,,ok"])
def test_a_cell_that_is_read_is_never_split_to_mend_a_row(path, line):
    path.write_text("x1,x2,x3,town,note\n" + "1,2,3,Basel,ok\n" * 5 + line)
    with pytest.raises(ss.DataError, match="Line 7 .* has 6 cells"):
        ss.read_data(path, columns=["x1", "x2", "x3", "town"])


def test_a_number_between_two_columns_of_prose_is_never_guessed(path):
    path.write_text("before,x,after\n" + "ok,3,ok\n" * 5 + "ages,5,and,7,3,ok")
    with pytest.raises(ss.DataError, match="Line 7 .* has 6 cells"):
        ss.read_data(path, columns=["x"])


def test_in_a_feather_file_with_intervals(path):
    SCORES.assign(band=pd.cut(SCORES["x1"], 3)).to_feather(path)
    np.testing.assert_array_equal(rows_fitted(path), SCORES)


def test_a_fit_says_where_the_options_of_reading_go(path):
    with pytest.raises(ss.SpecificationError, match=r"ss.read_data\(path, decimal="):
        ss.cfa(MODEL, path, decimal=",")
