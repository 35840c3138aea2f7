"""The rows that a fit is asked about: its own, or new data read as the fitted data were."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from semsyntax.compiler.problem import Problem
from semsyntax.data.files import Wanted, as_frame, is_file, numeric_values, select_columns
from semsyntax.data.files.values import as_number, category_values
from semsyntax.data.groups import find_level, split_groups
from semsyntax.data.levels import as_fitted_levels, dummy_columns, dummy_names, reference_levels
from semsyntax.data.products import to_be_made, with_parts
from semsyntax.data.sample import Sample
from semsyntax.data.standardizing import in_fitted_units
from semsyntax.errors import DataError, DataWarning, listed, warn


@dataclass(frozen=True, eq=False)
class GroupRows:
    group: int  # from 0
    positions: np.ndarray  # in the caller's frame
    values: np.ndarray  # rows by the group's observed variables, NaN where missing


def rows_of(
    problem: Problem, data: Any = None, only: Collection[str] | None = None
) -> tuple[pd.Index, list[GroupRows]]:
    """The index of the frame, and the rows of each group that occurs in it. Without `data`, the rows of the fit.

    If `only` some variables are wanted, new rows need not have the others.
    """
    sample = problem.sample
    if data is None:
        if sample.index is None:
            raise DataError("The model was fitted to sample_cov, so it has no rows of its own. Pass them as `data`.")
        return sample.index, [GroupRows(k, np.asarray(own.positions), own.rows) for k, own in enumerate(sample.groups)]
    frame = new_frame(problem, data, only)
    column = problem.table.specification.annotations.group
    if column is None and len(sample.groups) > 1:
        raise DataError("The fit has groups, but no group column by which to place new rows. Fit it with `group=`.")
    grouping = split_groups(frame, column)
    for note in grouping.notes:
        warn(note, DataWarning)
    labels = [group.label for group in sample.groups]
    found = []
    for label, positions in grouping.members.items():
        if (fitted := find_level(label, labels, grouping.members)) is None:
            raise DataError(f"The fit has no group {label!r}. It has {listed(map(repr, labels))}.")
        group = labels.index(fitted)
        values = in_fitted_units(sample, group, _values(problem, group, frame, positions, only))
        found.append(GroupRows(group, positions, values))
    return frame.index, found


def _values(
    problem: Problem, group: int, frame: pd.DataFrame, positions: np.ndarray, only: Collection[str] | None
) -> np.ndarray:
    """Dummies are made from their column by the fitted levels, unless the data have only the dummies themselves."""
    sample = problem.sample
    fitted, label = sample.groups[group].names, sample.groups[group].label
    asked = [name for name in fitted if only is None or name in only]
    products = to_be_made({n: parts for n, parts in problem.table.groups[group].products.items() if n in asked}, frame)
    names = with_parts(asked, products)
    values = {name: np.full(len(positions), np.nan) for name in fitted if name not in names}
    for column, dtype in sample.nominal.items():
        own = [name for name in dummy_names(column, dtype) if name in names]
        if own and (column in frame or not all(name in frame for name in own)):
            levels = as_fitted_levels(column, select_columns(frame, [column])[column].iloc[positions], dtype)
            foreign = dummy_columns(column, levels, set(sample.names) - {*fitted, *names})
            if len(reference_levels(column, dtype, sample.names)) == 1 and (
                seen := [d for d, v in foreign.items() if (v == 1).any()]
            ):
                raise DataError(f"Rows of group {label} have a level of {column} that its block lacks: {listed(seen)}.")
            values |= dummy_columns(column, levels, own)
    margins = problem.table.specification.annotations.margins
    for name, series in select_columns(frame, [name for name in names if name not in values]).items():
        values[name] = numeric_values(name, _as_fitted(sample, name, series.iloc[positions]))
        if name in sample.category_labels and not sample.category_labels[name].ordered and name not in margins:
            _require_fitted_codes(sample, name, values[name])
    values |= {name: np.prod([values[part] for part in parts], axis=0) for name, parts in products.items()}
    return np.column_stack([values[name] for name in fitted])


def _require_fitted_codes(sample: Sample, name: str, values: np.ndarray) -> None:
    """Two unordered levels are fitted as their numbers, which say nothing of a third."""
    fitted = np.concatenate([group.rows[:, group.names.index(name)] for group in sample.groups if name in group.names])
    codes = np.unique(fitted[~np.isnan(fitted)])
    if len(codes) <= 2 and len(strange := values[~np.isin(values, codes) & ~np.isnan(values)]):
        raise DataError(
            f"{name} has the level {strange[0]:g}, which the fitted data do not have. "
            f"They have {listed(f'{code:g}' for code in codes)}."
        )


def new_frame(problem: Problem, data: Any, only: Collection[str] | None = None) -> pd.DataFrame:
    """The model's columns of new data. They need not have those of groups that they lack, nor any beyond `only`."""
    sample = problem.sample
    names, own = sample.names, [group.names for group in sample.groups]
    dummies = {name for column, dtype in sample.nominal.items() for name in dummy_names(column, dtype)}
    products = problem.table.specification.products
    shared = [name for name in names if name not in (*dummies, *products) and all(name in group for group in own)]
    shared = [name for name in shared if only is None or name in only]
    column, settings = problem.table.specification.annotations.group, problem.settings
    wanted = Wanted(
        shared, [] if column is None else [column], optional=[*names, *with_parts(names, products), *sample.nominal]
    )
    try:
        return as_frame(data, wanted, na_values=settings.na_values)
    except DataError:
        if settings.names is None or not is_file(data):
            raise
    # The fitted file had no header, and this one does not name the variables either.
    return as_frame(data, wanted, na_values=settings.na_values, names=settings.names)


def _as_fitted(sample: Sample, name: str, series: pd.Series) -> pd.Series:
    """Text categories are numbered by their order, so new data must take the fitted ones' order."""
    dtype = sample.category_labels.get(name)
    if dtype is None or not dtype.ordered:
        return series
    if (
        pd.api.types.is_numeric_dtype(series)
        and list(map(as_number, dtype.categories)) == category_values(name, dtype).tolist()
    ):
        return series
    if strange := series[series.notna() & ~series.isin(dtype.categories)].tolist():
        raise DataError(
            f"{name} has the category {strange[0]!r}, which the fitted data do not have. "
            f"They have {listed(map(repr, dtype.categories))}."
        )
    return series.astype(object).astype(dtype)


def in_categories(sample: Sample, name: str, values: np.ndarray) -> Any:
    """The categories that the numbers stand for, if the fitted column had any and the numbers are all theirs."""
    if (dtype := sample.category_labels.get(name)) is None:
        return values
    matches = values[:, None] == category_values(name, dtype)
    if not (matches.any(axis=1) | np.isnan(values)).all():
        return values
    return pd.Categorical.from_codes(np.where(np.isnan(values), -1, matches.argmax(axis=1)), dtype=dtype)
