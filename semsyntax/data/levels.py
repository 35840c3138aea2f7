"""A column's levels, and the way from them to dummies and back."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.data.files.columns import tidy
from semsyntax.data.files.values import as_number
from semsyntax.errors import DataError, listed
from semsyntax.ir.dummies import dummy_name
from semsyntax.ir.options import level_name

Nominal = Mapping[str, pd.CategoricalDtype]  # the levels of each column from which dummies were made


def declared_categories(series: pd.Series) -> pd.Categorical | None:
    """The values of a pandas categorical or an Arrow dictionary; None for any other column."""
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "index_type"):
        return series.array.__arrow_array__().to_pandas().array
    return series.array if isinstance(dtype, pd.CategoricalDtype) else None


def is_missing(value: object) -> bool:
    number = as_number(value)
    return number is not None and number != number


def name_of(level: Any) -> str:
    return tidy(level_name(level))


def names_of(dtype: pd.CategoricalDtype) -> list[str]:
    return [name_of(level) for level in dtype.categories]


def as_levels(series: pd.Series) -> pd.Categorical:
    """In their declared order, or else sorted. Values that differ only in padding are one level."""
    if (declared := declared_categories(series)) is not None:
        codes, values = declared.codes, declared.categories.tolist()
        order = list(range(len(values)))
    else:
        codes, found = pd.factorize(series)
        values = found.tolist()
        order = sorted(range(len(values)), key=lambda k: _sort_key(values[k]))
    levels: dict[str, Any] = {}
    for value in (values[k] for k in order if not is_missing(values[k]) and name_of(values[k])):
        kept = isinstance(value, Real) or (isinstance(value, str) and value == name_of(value))
        levels.setdefault(name_of(value), value if kept else name_of(value))
    position = {name: k for k, name in enumerate(levels)}
    recoded = np.array([*(position.get(name_of(value), -1) for value in values), -1])
    return pd.Categorical.from_codes(recoded[codes], pd.Index(list(levels.values()), dtype=object))


def _sort_key(value: object) -> tuple[float, str]:
    return (float(value), "") if isinstance(value, Real) else (np.inf, name_of(value))


def dummy_names(column: str, dtype: pd.CategoricalDtype) -> list[str]:
    """Of every level, the reference included."""
    return [dummy_name(column, level) for level in names_of(dtype)]


def dummy_columns(column: str, levels: pd.Categorical, wanted: Collection[str]) -> dict[str, np.ndarray]:
    """Those of the column's dummies that are `wanted`. Where the level is missing, all of them are."""
    codes, names = levels.codes, dummy_names(column, levels.dtype)
    return {name: np.where(codes < 0, np.nan, codes == k) for k, name in enumerate(names) if name in wanted}


def as_fitted_levels(column: str, series: pd.Series, dtype: pd.CategoricalDtype) -> pd.Categorical:
    """New data under the levels of a fit, whatever their own order and type."""
    own, position = as_levels(series).remove_unused_categories(), {name: k for k, name in enumerate(names_of(dtype))}
    if strange := [name for name in names_of(own.dtype) if name not in position]:
        raise DataError(
            f"{column} has the level {strange[0]!r}, which the fitted data do not have. "
            f"They have {listed(map(repr, position))}."
        )
    recoded = np.array([*(position[name] for name in names_of(own.dtype)), -1])
    return pd.Categorical.from_codes(recoded[own.codes], dtype=dtype)


def reference_levels(column: str, dtype: pd.CategoricalDtype, variables: Collection[str]) -> list[str]:
    """The levels that have no dummy among a model's `variables`."""
    return [level for level in names_of(dtype) if dummy_name(column, level) not in variables]


def with_levels(frame: pd.DataFrame, nominal: Nominal, variables: Collection[str]) -> pd.DataFrame:
    """Each column in place of its dummies, wherever these tell every row's level. `variables` are the model's."""
    for column, dtype in nominal.items():
        names = dummy_names(column, dtype)
        places = [k for k, name in enumerate(names) if name in frame]
        references = [k for k, name in enumerate(names) if name not in variables]
        if not places or len(references) != 1 or column in frame:
            continue
        own = [names[k] for k in places]
        values = frame[own].to_numpy(dtype=float)
        ones, known = values == 1, ~np.isnan(values)
        if (known & ~ones & (values != 0)).any() or (ones.sum(axis=1) > 1).any():
            continue
        codes = np.where(ones.any(axis=1), np.take(places, ones.argmax(axis=1)), references[0])
        place = min(frame.columns.get_loc(name) for name in own)
        frame = frame.drop(columns=own)
        frame.insert(place, column, pd.Categorical.from_codes(np.where(known.any(axis=1), codes, -1), dtype=dtype))
    return frame
