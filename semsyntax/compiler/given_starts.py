"""The option `start`: values from another fit or a table, which act as `start()` modifiers do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_choice
from semsyntax.ir.table import ParameterTable, Row

Start = str | dict[str, float] | list[float]  # "simple", values by name, or values in the order of the table


def read_start(given: Any) -> Start | None:
    """As plain data, which a saved fit can hold. None stands for the usual starting values."""
    if given is None:
        return None
    if isinstance(given, str):
        require_choice("start", word := given.lower(), ("default", "simple"))
        return None if word == "default" else word
    if callable(getattr(type(given), "estimates", None)):
        given = given.estimates()
    try:
        if isinstance(given, Mapping) and "lhs" in given and "op" in given:
            given = pd.DataFrame(given)
        if isinstance(given, pd.DataFrame):
            return _of_table(given)
        if isinstance(given, Mapping) or (isinstance(given, pd.Series) and given.index.inferred_type == "string"):
            return {name.replace(" ", ""): float(value) for name, value in given.items()}
        return [float(value) for value in given]
    except SpecificationError:
        raise
    except (TypeError, ValueError, AttributeError):
        raise SpecificationError(
            'The option start takes a fit, a table of parameters, numbers by name or in order, or "simple".'
        ) from None


def _of_table(frame: pd.DataFrame) -> dict[str, float]:
    column = next((name for name in ("est", "start", "ustart") if name in frame), None)
    if column is None or not {"lhs", "op", "rhs"} <= set(frame):
        raise SpecificationError("A table for start needs the columns lhs, op and rhs, and est, start or ustart.")
    groups = frame["group"] if "group" in frame else [1] * len(frame)
    levels = frame["level"] if "level" in frame else [0] * len(frame)
    records = zip(frame["lhs"], frame["op"], frame["rhs"].fillna(""), groups, levels, frame[column])
    return {
        Row(lhs, op, rhs, int(group), level=int(level)).coefficient_name.replace(" ", ""): float(value)
        for lhs, op, rhs, group, level, value in records
        if op in ("=~", "~", "~~", "~1", "|", "~*~")
    }


def with_starts(table: ParameterTable, start: Start) -> ParameterTable:
    """A `start()` in the text comes first. Rows that get no value keep the usual one."""
    free = [row for row in table.rows if row.free]
    if isinstance(start, str):
        values = [0.7 if row.op == "=~" else _simple(row) for row in free]
    elif isinstance(start, Mapping):
        values = [_named(row, start) for row in free]
        if free and not any(name in start for row in free for name in _names(row)):
            raise SpecificationError("start names none of the model's free parameters.")
    else:
        values = _in_order(free, table.n_free, start)
    written = {row.index for row in free if row.start is not None}
    given = {row.index: value for row, value in zip(free[::-1], values[::-1]) if np.isfinite(value)}
    given = {index: value for index, value in given.items() if index not in written}
    rows = (replace(row, start=given[row.index]) if row.index in given else row for row in table.rows)
    return replace(table, rows=tuple(rows))


def _simple(row: Row) -> float:
    """Thresholds keep the usual values, which are in order."""
    return math.nan if row.op == "|" else float(row.is_variance or row.op == "~*~")


def _names(row: Row) -> list[str]:
    """A later group without a value of its own takes the first group's."""
    sides = [(row.lhs, row.rhs), (row.rhs, row.lhs)] if row.op == "~~" else [(row.lhs, row.rhs)]
    rows = (Row(lhs, row.op, rhs, group, level=row.level) for group in (row.group, 1) for lhs, rhs in sides)
    names = [own.coefficient_name for own in rows]
    return [name.replace(" ", "") for name in (row.written_label, *names) if name]


def _named(row: Row, start: Mapping[str, float]) -> float:
    return next((start[name] for name in _names(row) if name in start), math.nan)


def _in_order(free: Sequence[Row], n_free: int, start: Sequence[float]) -> list[float]:
    if len(start) == len(free):
        return list(start)
    if len(start) != n_free:
        raise SpecificationError(f"start has {len(start)} values, and the model {n_free} free parameters.")
    return [start[row.index] for row in free]
