"""Whatever is passed as `data` -> a pandas frame."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.declared_codes import NaValues, without_codes
from semsyntax.data.files.reading import read_data
from semsyntax.errors import DataError


def as_frame(data: Any, *, na_values: NaValues = None) -> pd.DataFrame:
    """A pandas or Polars frame, an Arrow table, a dict of arrays or a path, as a frame that must not be written to."""
    if isinstance(data, str | os.PathLike):
        return read_data(data, na_values=na_values)
    frame = data if isinstance(data, pd.DataFrame) else _convert(data)
    if isinstance(frame.columns, pd.MultiIndex):
        raise DataError("The data have several levels of column names. Give each column one name.")
    return frame if na_values is None else without_codes(frame, na_values)


def _convert(data: Any) -> pd.DataFrame:
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if _is_from(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is_from(data, "polars", "DataFrame"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if _is_from(data, "pyarrow", "Table", "RecordBatch"):
        return data.to_pandas()
    advice = " Name its columns with pd.DataFrame(array, columns=[...])." if isinstance(data, np.ndarray) else ""
    raise DataError(
        "The data must be a pandas or Polars frame, an Arrow table, a dict of arrays or a path, "
        f"not {type(data).__name__}.{advice}"
    )


def _is_from(value: Any, package: str, *classes: str) -> bool:
    """isinstance, without importing the package."""
    return any(c.__module__.partition(".")[0] == package and c.__name__ in classes for c in type(value).__mro__)


def _from_polars(column: Any) -> Any:
    # Polars's own to_pandas needs pyarrow, which a Polars user may not have.
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list(), ordered=True)
    if type(column.dtype).__name__ == "Categorical":
        return pd.Categorical(column.to_list())
    if column.dtype.is_integer() or column.dtype.is_float():
        return column.to_numpy()
    return pd.Series(column.to_list(), dtype=object).array


def _from_mapping(data: Mapping[Any, Any]) -> pd.DataFrame:
    columns = {name: _as_column(name, values) for name, values in data.items()}
    first = next(iter(columns), None)
    for name, column in columns.items():
        if len(column) != len(columns[first]):
            raise DataError(
                f"The columns differ in length: {first!r} has {len(columns[first])} values and {name!r} {len(column)}."
            )
    indexes = [values.index for values in data.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise DataError("The Series in the dict have different indexes. Align them with pd.DataFrame(data).")
    return pd.DataFrame(columns)


def _as_column(name: Any, values: Any) -> pd.Series:
    if _is_from(values, "polars", "Series"):
        values = _from_polars(values)
    elif _is_from(values, "pyarrow", "Array", "ChunkedArray"):
        values = values.to_pandas()
    if isinstance(values, set | frozenset) or not pd.api.types.is_list_like(values) or getattr(values, "ndim", 1) != 1:
        raise DataError(f"The column {name!r} must be a list or an array of one dimension.")
    return pd.Series(values).reset_index(drop=True)
