"""Sampling weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.data.design import named_rows, used_rows
from semsyntax.data.files import numeric_values, select_columns
from semsyntax.data.groups import Grouping
from semsyntax.data.sample import Sample
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError, counted

_LEAST_EFFECTIVE = 30


def read_weights(frame: pd.DataFrame, column: str) -> np.ndarray:
    series = select_columns(frame, [column])[column]
    if pd.api.types.is_float_dtype(series):  # an infinite one is reported with the other faults of weights
        return series.to_numpy(dtype=float, na_value=np.nan)
    return numeric_values(column, series)


def without_weightless(grouping: Grouping, weights: np.ndarray, column: str) -> Grouping:
    members = {label: rows[weights[rows] != 0] for label, rows in grouping.members.items()}
    for label in (label for label, rows in members.items() if not len(rows)):
        raise DataError(f"Every weight{in_group(label)} is 0 in the column {column}.")
    count = sum(map(len, grouping.members.values())) - sum(map(len, members.values()))
    notes = [f"Dropped {counted(count, 'row')} with a weight of 0."] * bool(count)
    return replace(grouping, members=members, notes=(*grouping.notes, *notes))


def with_weights(sample: Sample, weights: np.ndarray, column: str, normalization: str, frequencies: bool) -> Sample:
    """The weights of the rows that are left sum to their number: in each "group", in "total", or "none"."""
    used = used_rows(sample)
    _require_valid(sample, weights, used, column)
    groups, notes = [], []
    for group in sample.groups:
        own = weights[group.positions]
        if normalization != "none":
            among = own if normalization == "group" else weights[used]
            own = own / among.max() / (among / among.max()).mean()
        if not len(group.names) < own.sum() < 1e15 and normalization != "group":
            raise DataError(
                f"The weights{in_group(group.label)} sum to {own.sum():.3g}, which cannot stand for a number of rows. "
                'Use sampling_weights_normalization="group".'
            )
        if not frequencies and (effective := effective_count(own)) < min(_LEAST_EFFECTIVE, group.n / 4):
            heaviest = named_rows(pd.Index(sample.index), np.asarray(group.positions)[[own.argmax()]])
            notes.append(
                f"The weights{in_group(group.label)} are so unequal that {group.n:,} rows count as {effective:.0f}, "
                f"too few to trust the standard errors. The greatest is in {heaviest}."
            )
        groups.append(replace(group, weights=own, frequencies=frequencies).with_rows(group.rows))
    return replace(sample, groups=tuple(groups), notes=(*sample.notes, *notes))


def effective_count(weights: np.ndarray) -> float:
    """Kish's (1965) number of equal weights that are as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _require_valid(sample: Sample, weights: np.ndarray, used: np.ndarray, column: str) -> None:
    own = weights[used]
    kinds = {"missing": np.isnan(own), "infinite": np.isinf(own), "negative": np.isfinite(own) & (own < 0)}
    faults = [f"{kind} in {named_rows(pd.Index(sample.index), used[at])}" for kind, at in kinds.items() if at.any()]
    if faults:
        raise DataError(
            f"The weight {column} is {'; and '.join(faults)}. Give each row a weight of 0 or more, or leave it out."
        )
