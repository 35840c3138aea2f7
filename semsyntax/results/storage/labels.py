"""The index of a user's frame, and the categories of its columns, as plain data."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from semsyntax.data.files.labels import Label

# By tag, the more special class first: the class, the arguments that describe a value, and what makes it from them.
_Form = tuple[Any, Callable[[Any], list[Any]], Callable[..., Any]]
_FORMS: dict[str, _Form] = {
    "label": (Label, lambda own: [str(own), own.code], Label),
    "tuple": (tuple, list, lambda *items: items),
    "list": (set | frozenset | range | np.ndarray | pd.Series, list, lambda *items: list(items)),
    "na": (type(pd.NA), lambda own: [], lambda: pd.NA),
    "timestamp": (datetime.datetime, lambda own: [own.isoformat()], pd.Timestamp),
    "date": (datetime.date, lambda own: [own.isoformat()], datetime.date.fromisoformat),
    "decimal": (Decimal, lambda own: [str(own)], Decimal),
    "uuid": (UUID, lambda own: [str(own)], UUID),
    "bytes": (bytes, lambda own: [own.hex()], bytes.fromhex),
    "interval": (pd.Interval, lambda own: [own.left, own.right, own.closed], pd.Interval),
    "categories": (pd.CategoricalDtype, lambda own: [own.categories, own.ordered], pd.CategoricalDtype),
    "range_index": (
        pd.RangeIndex,
        lambda own: [own.start, own.stop, own.step, own.name],
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "multi_index": (
        pd.MultiIndex,
        lambda own: [list(own.levels), list(map(np.asarray, own.codes)), list(own.names)],
        lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    ),
    "categorical_index": (
        pd.CategoricalIndex,
        lambda own: [np.asarray(own.codes), own.dtype, own.name],
        lambda codes, dtype, name: pd.CategoricalIndex(pd.Categorical.from_codes(codes, dtype=dtype), name=name),
    ),
    "datetime_index": (
        pd.DatetimeIndex,
        lambda own: [(own if own.tz is None else own.tz_convert(None)).to_numpy(), _zone(own), own.name],
        lambda utc, zone, name: pd.DatetimeIndex(utc, tz="UTC", name=name).tz_convert(zone),
    ),
    "period_index": (
        pd.PeriodIndex,
        lambda own: [own.asi8, own.freqstr, own.name],
        lambda ordinals, frequency, name: pd.PeriodIndex.from_ordinals(ordinals, freq=frequency, name=name),
    ),
    "index": (pd.Index, lambda own: _index_parts(own), lambda values, dtype, name: _index(values, dtype, name)),
}


def describe(value: Any) -> tuple[str, list[Any]] | None:
    """A tag and arguments for `rebuild`. None for a value of any other kind."""
    return next(((tag, parts(value)) for tag, (kind, parts, _) in _FORMS.items() if isinstance(value, kind)), None)


def rebuild(tag: str, arguments: list[Any]) -> Any:
    return _FORMS[tag][2](*arguments)


def _zone(index: pd.DatetimeIndex) -> str | None:
    """The same instants are kept in UTC where the zone has no name by which to find it again."""
    if index.tz is None:
        return None
    with suppress(ValueError, KeyError, TypeError):
        index[:0].tz_convert(str(index.tz))
        return str(index.tz)
    return "UTC"


def _index_parts(index: pd.Index) -> list[Any]:
    plain = isinstance(index.dtype, np.dtype) and index.dtype.kind != "O"
    return [index.to_numpy() if plain else index.tolist(), str(index.dtype), index.name]


def _index(values: Any, dtype: str, name: Any) -> pd.Index:
    with suppress(TypeError, ValueError, ImportError, NotImplementedError):  # a type that this pandas lacks
        return pd.Index(values, dtype=dtype, name=name, tupleize_cols=False)
    return pd.Index(values, dtype=object, name=name, tupleize_cols=False)
