"""`na_values`: the codes that the user declares to mean missing."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from semsyntax.data.files.columns import column_positions
from semsyntax.data.files.values import as_number
from semsyntax.errors import DataError

Codes: TypeAlias = float | str | Iterable[float | str]
NaValues: TypeAlias = Codes | Mapping[str, Codes] | None


def codes_by_column(na_values: NaValues, labels: Sequence[object]) -> dict[int, set[float | str]]:
    """The codes of each column position. A code that reads as a number is held as that number."""
    if na_values is None:
        return {}
    if not isinstance(na_values, Mapping):
        return dict.fromkeys(range(len(labels)), _code_set(na_values))
    by_name = {str(name): codes for name, codes in na_values.items()}
    try:
        positions = column_positions(labels, list(by_name))
    except DataError as error:
        raise DataError(f"na_values: {error}") from None
    return {position: _code_set(by_name[name]) for name, position in positions.items()}


def without_codes(frame: pd.DataFrame, by_position: Mapping[int, set[float | str]]) -> pd.DataFrame:
    """A new frame in which the declared codes are missing."""
    result = frame.copy(deep=False)
    for position, codes in by_position.items():
        result.isetitem(position, _masked(frame.iloc[:, position], codes).array)
    return result


def _code_set(codes: Any) -> set[float | str]:
    result: set[float | str] = set()
    for code in codes if isinstance(codes, Iterable) and not isinstance(codes, str | bytes) else [codes]:
        if isinstance(code, bool) or not isinstance(code, str | Real):
            raise DataError(f"na_values takes a number or a word, a list of them, or a dict by column; not {code!r}.")
        number = as_number(code)
        result.add(str(code).strip() if number is None else number)
    return result


def _masked(series: pd.Series, codes: set[float | str]) -> pd.Series:
    def declared(value: object) -> bool:
        return as_number(value) in codes or (isinstance(value, str) and value.strip() in codes)

    if isinstance(series.dtype, pd.CategoricalDtype):
        levels = series.cat.categories
        return series.cat.set_categories(levels[[not declared(level) for level in levels]])
    if series.dtype.kind in "iuf":
        # A code such as -99.9 equals a float32 value only after the same rounding.
        precision = np.float32 if series.dtype.kind == "f" and getattr(series.dtype, "itemsize", 8) == 4 else np.float64
        numbers = np.array([code for code in codes if not isinstance(code, str)], dtype=precision)
        hits = np.isin(series.to_numpy(dtype=np.float64, na_value=np.nan), numbers)
    else:
        hits = np.array([declared(value) for value in series.tolist()], dtype=bool)
    return series.mask(hits) if hits.any() else series
