"""Polars frames, and the files with a type of column at which pyarrow stops."""

from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.declared_codes import NaValues
from semsyntax.data.files.limits import CELL_BYTES, Budget
from semsyntax.data.files.opening import Source
from semsyntax.data.files.request import Wanted, select
from semsyntax.errors import DataError


def from_polars(data: Any, wanted: Wanted, na_values: NaValues, budget: Budget | None = None) -> pd.DataFrame:
    """An eager or a lazy frame. With a `budget`, the columns are measured before they are held."""
    import polars

    selection = select(data.collect_schema().names(), wanted, na_values)
    chosen = data.lazy().select(polars.nth(selection.positions))  # Polars takes some names for patterns.
    if budget:
        texts = polars.col(polars.String).str.len_bytes().cast(polars.UInt64).sum()
        budget.spend(CELL_BYTES * len(selection.positions) * chosen.select(polars.len()).collect().item())
        budget.spend(sum(sum(row) for row in chosen.select(texts).collect(engine="streaming").rows()))
    return selection.finish(pd.DataFrame({own.name: polars_values(own) for own in chosen.collect().get_columns()}))


def read_by_polars(source: Source, kind: str, wanted: Wanted, na_values: NaValues, cause: Exception) -> pd.DataFrame:
    try:
        import polars
    except ImportError:
        raise DataError(
            f"{source.name} has a type of column that pyarrow cannot read ({cause}). Polars can: pip install polars."
        ) from None
    with source.on_disk().open("rb") as stream:
        scanned = (polars.scan_ipc if kind == "Feather" else polars.scan_parquet)(stream)
        return from_polars(scanned, wanted, na_values, Budget(source.name))


def polars_values(column: Any) -> Any:
    # Polars's own to_pandas needs pyarrow, which a Polars user may not have.
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list(), ordered=True)
    if type(column.dtype).__name__ == "Categorical":
        return pd.Categorical(column.to_list())
    if type(column.dtype).__name__ in ("Int128", "UInt128"):  # NumPy has no such type.
        return pd.Series(column.to_list(), dtype=object).array
    # With gaps, integers become floats, in which long ids would merge.
    is_long = (
        column.dtype.is_integer() and column.null_count() and max(column.max() or 0, -(column.min() or 0)) >= 2**53
    )
    if (column.dtype.is_integer() and not is_long) or column.dtype.is_float():
        return column.to_numpy()
    # Polars panics at a date that Python cannot hold, wherever it stands.
    if type(column.dtype).__name__ in ("Date", "Datetime"):
        years = (dates := column.to_numpy()).astype("datetime64[Y]")
        if ((years < np.datetime64("0002")) | (years > np.datetime64("9998"))).any():
            return dates
    return pd.Series((column.to_physical() if column.dtype.is_nested() else column).to_list(), dtype=object).array
