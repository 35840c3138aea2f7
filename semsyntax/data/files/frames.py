"""Whatever is passed as `data` -> a pandas frame."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.arrow import from_arrow
from semsyntax.data.files.atomic import file_identity
from semsyntax.data.files.columns import all_columns, tidy
from semsyntax.data.files.declared_codes import NaValues, without_codes
from semsyntax.data.files.polars_frames import from_polars, polars_values
from semsyntax.data.files.reading import read_file
from semsyntax.data.files.request import DataFile, Wanted, select
from semsyntax.errors import DataError

_EVERY_COLUMN = Wanted()


def as_frame(
    data: Any, wanted: Wanted = _EVERY_COLUMN, *, na_values: NaValues = None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """A pandas or Polars frame, an Arrow table, a dict of arrays or a path, as a frame that must not be written to.

    Only the wanted columns are sure to be there, with their declared codes missing. `all_columns` names the rest.
    """
    if is_file(data):
        file = data if isinstance(data, DataFile) else DataFile(data)
        return read_file(replace(file, names=names), wanted, na_values)
    # A workflow passes on the frame that it has read, with the same options.
    if names is not None and not (isinstance(data, pd.DataFrame) and all_columns(data) == list(map(tidy, names))):
        raise DataError("`names` is for a file without a header. Rename the columns of a frame before passing it.")
    if isinstance(data, pd.DataFrame):
        return _from_pandas(data, wanted, na_values)
    if _is_from(data, "pyarrow", "Table", "RecordBatch"):
        return from_arrow(data, wanted, na_values)
    if isinstance(data, Mapping):
        keys = list(data)
        selection = select(keys, wanted, na_values)
        return selection.finish(_from_mapping({keys[k]: data[keys[k]] for k in selection.positions}))
    if _is_from(data, "polars", "DataFrame", "LazyFrame"):
        return from_polars(data, wanted, na_values)
    advice = " Name its columns with pd.DataFrame(array, columns=[...])." if isinstance(data, np.ndarray) else ""
    raise DataError(
        "The data must be a pandas or Polars frame, an Arrow table, a dict of arrays or a path, "
        f"not {type(data).__name__}.{advice}"
    )


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | DataFile)


def can_read_again(data: Any) -> bool:
    """Anything but a pipe, or a frame that `as_frame` has already made."""
    if is_file(data):
        return file_identity(data.path if isinstance(data, DataFile) else data) is not None
    return not isinstance(data, pd.DataFrame)


def _from_pandas(frame: pd.DataFrame, wanted: Wanted, na_values: NaValues) -> pd.DataFrame:
    """The unwanted columns stay, untouched, since leaving them out would take longer."""
    if isinstance(frame.columns, pd.MultiIndex):
        raise DataError("The data have several levels of column names. Give each column one name.")
    for name in frame.index.names:
        if name is not None and name in (*wanted.required, *wanted.optional) and name not in frame.columns:
            frame = frame.assign(**{name: frame.index.get_level_values(name)})
    if na_values is None:
        return frame
    selection = select(all_columns(frame), wanted, na_values)
    codes = {str(selection.headers[k]): selection.codes[k] for k in selection.positions if k in selection.codes}
    return without_codes(frame, {k: codes[str(own)] for k, own in enumerate(frame.columns) if str(own) in codes})


def _is_from(value: Any, package: str, *classes: str) -> bool:
    """isinstance, without importing the package."""
    return any(c.__module__.partition(".")[0] == package and c.__name__ in classes for c in type(value).__mro__)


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
        values = polars_values(values)
    elif _is_from(values, "pyarrow", "Array", "ChunkedArray"):
        values = values.to_pandas()
    if isinstance(values, set | frozenset) or not pd.api.types.is_list_like(values) or getattr(values, "ndim", 1) != 1:
        raise DataError(f"The column {name!r} must be a list or an array of one dimension.")
    return pd.Series(values).reset_index(drop=True)
