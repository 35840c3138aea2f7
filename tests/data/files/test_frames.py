from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from semsyntax import datasets
from semsyntax.data.files import as_frame, numeric_values, select_columns, warn_of_missing_codes
from semsyntax.errors import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")

VALUES = [1, None, 0]
ORDERED = pd.Categorical(["high", None, "low"], categories=["low", "high"], ordered=True)
DTYPES = ["float32", "Int8", "Float64", "boolean", "object", "category", "string", "int64[pyarrow]", "Sparse[float]"]
SOURCES = [
    *(
        pd.DataFrame(
            {"x": pd.Series(VALUES, dtype="Int64").astype(object if dtype == "object" else "Int64").astype(dtype)}
        )
        for dtype in DTYPES[:-1]
    ),
    pd.DataFrame({"x": pd.Series([1, np.nan, 0], dtype=DTYPES[-1])}),
    pd.DataFrame({"x": pd.Series([True, None, False], dtype="bool[pyarrow]")}),
    {"x": VALUES},
    {"x": [Decimal(1), pd.NA, " 0 "]},
    {"x": np.ma.array([1, 5, 0], mask=[0, 1, 0])},
    {"x": ORDERED},
    {"x": pl.Series(VALUES)},
    pl.DataFrame({"x": VALUES, "nested": [[1], [], [2]]}),
    pl.LazyFrame({"x": [True, None, False]}),
    pl.DataFrame({"x": pl.Series(["high", None, "low"], dtype=pl.Enum(["low", "high"]))}),
    pa.table({"x": VALUES}),
    pa.table({"x": pa.array(ORDERED)}),
    pa.table({"x": pa.array(ORDERED)}).to_pandas(types_mapper=pd.ArrowDtype),
]


@pytest.mark.parametrize("data", SOURCES)
def test_every_kind_of_frame_and_dtype(data):
    values = numeric_values("x", as_frame(data)["x"])
    assert values.dtype == np.float64
    np.testing.assert_array_equal(values, [1, np.nan, 0])
    np.testing.assert_array_equal(numeric_values("x", as_frame(data, na_values=-99)["x"]), values)


@pytest.mark.parametrize(
    ("levels", "expected"), [([1, 2, 5], [1, 2, 5]), (["1", "2", "5"], [1, 2, 5]), ([5, 2, 1], [0, 1, 2])]
)
def test_ordered_numbers_stay_if_they_ascend(levels, expected):
    assert numeric_values("x", pd.Series(pd.Categorical(levels, levels, ordered=True))).tolist() == expected


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["a", "b"], "holds text.*ordered=True"),
        (pd.Categorical(["a", "b"]), "holds text"),
        ([1, "two"], "'two' in row 2"),
        ([1, np.inf], "infinite value in row 2"),
        ([1, 10**400], "infinite value in row 2"),
        (pd.to_datetime([None, "2020-01-01"]), "row 2.*date"),
        ([1j, 2], "row 1.*not a real number"),
    ],
)
def test_what_is_not_a_number_is_refused(values, message):
    series = pd.Series(values, dtype=object if isinstance(values, list) else None)
    with pytest.raises(DataError, match=message):
        numeric_values("x", series)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((2, 2)), "Name its columns"),
        (None, "not NoneType"),
        ({"x": [1, 2], "y": [1]}, "differ in length"),
        ({"x": 1}, "one dimension"),
        ({"x": pd.Series([1, 2]), "y": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
    ],
)
def test_what_is_not_a_table_is_refused(data, message):
    with pytest.raises(DataError, match=message):
        as_frame(data)


@pytest.mark.parametrize("dtype", ["int64", "float32", "Int64", "int64[pyarrow]", "object", "category", "string"])
def test_declared_codes_leave_the_callers_frame_alone(dtype):
    frame = pd.DataFrame({"x": [1, -99], "y": [-99, 2]}, index=[7, 7]).astype(dtype)
    before = frame.copy()
    assert as_frame(frame) is frame
    assert as_frame(frame, na_values={"x": -99}).isna().to_numpy().tolist() == [[False, False], [True, False]]
    pd.testing.assert_frame_equal(frame, before)


def test_headers_match_exactly_then_unpadded_then_by_case():
    frame = pd.DataFrame([[1, 2, 3, 4]], columns=["a", "A", " b\xa0", "C"])
    assert [column[0] for column in select_columns(frame, ["A", "b"]).values()] == [2, 3]
    with pytest.warns(DataWarning, match="'C' for 'c'"):
        assert select_columns(frame, ["c"])["c"][0] == 4
    with pytest.raises(DataError, match="'c' is not in the data"):
        select_columns(frame, ["C", "c"])


def test_all_absent_names_are_reported_with_the_nearest():
    with pytest.raises(DataError, match="(?s)'agee'.*'age'.*'sexx'.*'sex'"):
        select_columns(pd.DataFrame(columns=["age", "sex"]), ["agee", "sexx"])


@pytest.mark.parametrize(
    ("data", "column", "codes"),
    [
        *(("bfi", "A1", codes) for codes in ([9], [-1], [-9], [99], [-99], [97, 98, 99], [-99, 999])),
        ("bfi", "age", [999]),
        *(("holzinger_swineford", "x1", [code]) for code in (-99, -9, 99, 9999)),
        ("growth", "t4", [-999]),
    ],
)
def test_an_undeclared_code_is_noticed(data, column, codes):
    values = np.append(getattr(datasets, data)()[column], codes)
    with pytest.warns(DataWarning, match=f"'x' has {', '.join(map(str, codes))}\\."):
        warn_of_missing_codes(["x"], values[:, None])


def test_ordinary_data_raise_no_alarm(recwarn):
    rng = np.random.default_rng(1)
    frames = [getattr(datasets, name)().select_dtypes("number") for name in datasets.__all__]
    draws = [rng.poisson(2, (300, 50)), rng.geometric(0.5, (300, 50)), rng.integers(1, 10, (300, 50))]
    draws += [rng.choice([-1, 1], (50, 2)), rng.integers(0, 100, (300, 50)), rng.lognormal(2, 1, (300, 50)).round()]
    for frame in [*frames, *map(pd.DataFrame, draws)]:
        warn_of_missing_codes(list(frame), frame.to_numpy(dtype=float))
    assert not recwarn.list
