"""A table's cells as a reader should see them."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import pandas as pd

from semsyntax.diagram.geometry import printable

_COUNTS = {"df", "npar", "ntotal", "n", "rows", "divergences", "replications"}


@dataclass(frozen=True)
class Column:
    """`numeric` cells are the package's own text. All others may hold anything."""

    heading: str
    cells: list[str]
    numeric: bool


def printed_columns(frame: pd.DataFrame, n_keys: int, digits: int) -> list[Column]:
    """The first `n_keys` columns name the rows. All but the last of those are blank where they repeat."""
    columns = []
    row_names = frame.iloc[:, n_keys - 1].tolist() if n_keys and frame.shape[1] == n_keys + 1 else [""] * len(frame)
    for k, (heading, own) in enumerate(frame.items()):
        values = [None if pd.api.types.is_scalar(value) and pd.isna(value) else value for value in own.tolist()]
        numeric = all(value is None or _is_number(value) for value in values)
        cells = [_cell(value, f"{heading}_{name}", digits) for value, name in zip(values, row_names)]
        if k < n_keys - 1:
            keys = frame.iloc[:, : k + 1].astype(str)
            cells = ["" if repeated else cell for cell, repeated in zip(cells, keys.eq(keys.shift()).all(axis=1))]
        columns.append(Column(printable(str(heading)), cells, numeric))
    return columns


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _cell(value: Any, name: str, digits: int) -> str:
    """`name` tells p-values, which are never shown as 0, and counts, which have no decimals."""
    if value is None:
        return ""
    if not _is_number(value) or isinstance(value, Integral):
        return printable(str(value))
    words = set(name.lower().split("_"))
    if "ess_bulk" in name or "ess_tail" in name or (words & _COUNTS and float(value).is_integer()):
        return f"{value:.0f}"
    if ("pvalue" in words or name == "p_") and digits and 0 <= value < 10.0**-digits:
        return f"<{10.0**-digits:.{digits}f}"
    return f"{value:z.{digits}f}"
