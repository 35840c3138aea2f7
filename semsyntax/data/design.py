"""The columns of a design: each row's cluster, stratum and weight."""

from dataclasses import replace

import numpy as np
import pandas as pd

from semsyntax.data.files import select_columns
from semsyntax.data.sample import Sample
from semsyntax.errors import DataError, counted, listed
from semsyntax.ir.options import level_name


def with_clusters(sample: Sample, frame: pd.DataFrame, column: str) -> Sample:
    """Rows that the sample has dropped need no cluster."""
    codes, labels = read_codes(frame, column, "cluster", used := used_rows(sample))
    codes[used], kept = pd.factorize(codes[used])
    groups = (replace(group, clusters=codes[group.positions]) for group in sample.groups)
    return replace(sample, groups=tuple(groups), cluster_labels=tuple(labels[kept]))


def used_rows(sample: Sample) -> np.ndarray:
    return np.concatenate([np.asarray(group.positions) for group in sample.groups])


def read_codes(frame: pd.DataFrame, column: str, noun: str, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place among the codes, and the codes as text. -1 is a missing one, which no `used` row may have."""
    numbers, values = pd.factorize(select_columns(frame, [column])[column])
    merged, labels = pd.factorize(np.array([level_name(value) or None for value in values.tolist()], dtype=object))
    codes = np.append(merged, -1)[numbers]
    if len(absent := used[codes[used] < 0]):
        raise DataError(
            f"The {noun} column {column} has no value in {named_rows(frame.index, absent)}. "
            f"Give each row its {noun}, or leave those rows out."
        )
    return codes, labels


def named_rows(index: pd.Index, positions: np.ndarray) -> str:
    """Counted from 1, as in a file, and by the frame's index."""
    first = np.sort(positions)[:5].tolist()
    if len(positions) == 1:
        return f"row {first[0] + 1} (index {index[first[0]]})"
    names = [f"{position + 1} (index {index[position]})" for position in first]
    more = [f"{len(positions) - len(first):,} more"] * (len(positions) > len(first))
    return f"{counted(len(positions), 'row')}: {listed([*names, *more])}"
