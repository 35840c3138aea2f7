"""A column of any dtype -> float64, with NaN for missing and an error for whatever is not a number."""

import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from semsyntax.data.files.labels import Label
from semsyntax.data.files.places import place_of
from semsyntax.errors import DataError

MISSING_WORDS = frozenset(
    {"", ".", "NA", "na", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NAN", "NULL", "null", "#NULL!"}
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)


def numeric_values(name: str, series: pd.Series) -> np.ndarray:
    """The values of the variable `name`. The array may be a view of the caller's data: do not write to it."""
    values = series.to_numpy() if series.dtype == np.float64 else _convert(name, series)
    infinite = np.isinf(values)
    if np.count_nonzero(infinite):
        place, _ = place_of(series, int(infinite.argmax()))
        raise DataError(f"The column {name!r} has an infinite value in {place}. Correct it or make it missing.")
    return values


def as_number(value: object) -> float | None:
    """The number that one value stands for: NaN if it is missing, None if it is something else."""
    if isinstance(value, Label):
        return value.code
    if isinstance(value, str):
        text = value.strip()
        if text in MISSING_WORDS:
            return np.nan
        return float(text) if _NUMBER.fullmatch(text) else None
    if isinstance(value, Real | Decimal | np.bool_) and not isinstance(value, np.timedelta64):
        try:
            return float(value)
        except OverflowError:
            return np.inf
    return np.nan if value is None or value is pd.NA or value is pd.NaT else None


def _convert(name: str, series: pd.Series) -> np.ndarray:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        return _ordered_values(series.array)
    if isinstance(dtype, pd.ArrowDtype) and getattr(dtype.pyarrow_dtype, "ordered", False):
        return _ordered_values(series.array.__arrow_array__().to_pandas().array)
    if dtype.kind in "biuf":
        if isinstance(dtype, np.dtype):
            return series.to_numpy().astype(np.float64)
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    numbers = [as_number(value) for value in series.tolist()]
    if None in numbers:
        raise _not_numeric(name, series, numbers)
    return np.array(numbers, dtype=np.float64)


def _ordered_values(values: pd.Categorical) -> np.ndarray:
    """The categories' own numbers if they ascend; otherwise their ranks from 0."""
    levels = [as_number(level) for level in values.categories]
    numbers = np.array(levels, dtype=np.float64)
    missing = np.array([level is not None and np.isnan(level) for level in levels], dtype=bool)
    if None in levels or not (np.diff(numbers[~missing]) > 0).all():
        numbers = np.where(missing, np.nan, np.cumsum(~missing) - 1.0)
    return np.append(numbers, np.nan)[values.codes]


def _not_numeric(name: str, series: pd.Series, numbers: list[float | None]) -> DataError:
    position = numbers.index(None)
    value = series.iloc[position]
    place, advice = place_of(series, position)
    if not isinstance(value, str):
        kind = "a date or time" if re.search("date|time|period", type(value).__name__.lower()) else "not a real number"
        return DataError(f"The column {name!r} has {value} in {place}, which is {kind}. Convert the column to numbers.")
    shown = repr(value[:60])
    if advice or any(number is not None and not np.isnan(number) for number in numbers):
        others = numbers.count(None) - 1
        more = f" (and {others} more like it)" if others else ""
        advice = advice or "Correct it or, if it marks a missing value, declare it with `na_values`."
        return DataError(f"The column {name!r} has {shown} in {place}, which is not a number{more}. {advice}")
    return DataError(
        f"The column {name!r} holds text, such as {shown} in {place}. Recode it as numbers (dummy variables, if its "
        f"categories have no order), or give their order: "
        f"data[{name!r}] = pd.Categorical(data[{name!r}], categories=[...], ordered=True)."
    )


def category_values(name: str, dtype: pd.CategoricalDtype) -> np.ndarray:
    """The number that each category is fitted as."""
    return numeric_values(name, pd.Series(pd.Categorical.from_codes(np.arange(len(dtype.categories)), dtype=dtype)))
