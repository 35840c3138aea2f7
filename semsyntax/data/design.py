"""The columns of a design: each row's cluster, stratum and weight."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.data.files import select_columns
from semsyntax.data.sample import Sample
from semsyntax.errors import DataError, counted, listed
from semsyntax.ir.options import level_name


def with_design(sample: Sample, frame: pd.DataFrame, cluster: str) -> Sample:
    """Rows that the sample has dropped need no cluster."""
    used = np.concatenate([np.asarray(group.positions) for group in sample.groups])
    codes, labels = read_codes(frame, cluster, "cluster", used)
    ends = np.cumsum([group.n for group in sample.groups])
    groups = (replace(group, clusters=own) for group, own in zip(sample.groups, np.split(codes, ends[:-1])))
    return replace(sample, groups=tuple(groups), cluster_labels=labels)


def read_codes(frame: pd.DataFrame, column: str, noun: str, used: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """The rows at `used`, numbered by their codes as these first appear there; and the codes as text."""
    numbers, values = pd.factorize(select_columns(frame, [column])[column].iloc[used])
    names = np.array([*map(level_name, values.tolist()), ""], dtype=object)
    if (absent := (names == "")[numbers]).any():
        raise DataError(
            f"The {noun} column {column} has no value in {named_rows(frame.index, used[absent])}. "
            f"Give each row its {noun}, or leave those rows out."
        )
    merged, labels = pd.factorize(names[:-1])
    return merged[numbers], tuple(labels)


def named_rows(index: pd.Index, positions: np.ndarray) -> str:
    """Counted from 1, as in a file, and by the frame's index."""
    first = np.sort(positions)[:5].tolist()
    if len(positions) == 1:
        return f"row {first[0] + 1} (index {index[first[0]]})"
    names = [f"{position + 1} (index {index[position]})" for position in first]
    more = [f"{len(positions) - len(first):,} more"] * (len(positions) > len(first))
    return f"{counted(len(positions), 'row')}: {listed([*names, *more])}"
