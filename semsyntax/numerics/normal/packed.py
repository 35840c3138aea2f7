"""A group's observed values, centred and laid end to end in the order of their patterns, for the kernels."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from semsyntax.data.sample import GroupSample

_SPARE_ROWS = 16  # a pattern is condensed if that saves at least this many rows


@dataclass(frozen=True, eq=False)
class Packed:
    """Pattern k stands for `counts[k]` cases. Each `_bounds` array cuts its namesake by pattern.

    A row's residual is its values less `constant` times the centred mean. The constant of a real row is 1.
    """

    columns: np.ndarray
    column_bounds: np.ndarray
    values: np.ndarray
    value_bounds: np.ndarray
    constants: np.ndarray
    row_bounds: np.ndarray
    counts: np.ndarray

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return tuple(vars(self).values())

    @property
    def widths(self) -> np.ndarray:
        return np.diff(self.column_bounds)

    @property
    def heights(self) -> np.ndarray:
        return np.diff(self.row_bounds)


# Kept beside the groups rather than in them, so that a pickled fit does not carry its data three times.
_rows: WeakKeyDictionary[GroupSample, Packed] = WeakKeyDictionary()
_condensed: WeakKeyDictionary[GroupSample, Packed] = WeakKeyDictionary()


def pattern_sizes(group: GroupSample) -> np.ndarray:
    """The cases that each pattern stands for."""
    patterns = group.patterns
    return (
        patterns.counts
        if group.weights is None
        else np.add.reduceat(group.weights[patterns.order], patterns.bounds[:-1])
    )


def packed_rows(group: GroupSample) -> Packed:
    """Every row, in the order `group.patterns.order`. Any weights are in the `counts` alone."""
    if group not in _rows:
        patterns, size = group.patterns, len(group.names)
        pattern, columns = np.divmod(np.flatnonzero(patterns.observed), size)
        widths, counts = np.bincount(pattern, minlength=len(patterns.observed)), patterns.counts
        row, column = np.divmod(np.flatnonzero(patterns.observed.repeat(counts, axis=0)), size)
        values = group.rows[patterns.order[row], column] - group.mean[column]
        _rows[group] = _packed(columns, widths, values, np.ones(group.n), counts, pattern_sizes(group))
    return _rows[group]


def condensed_rows(group: GroupSample) -> Packed:
    """As few rows as give the same sums and cross-products, which is all that the normal likelihood sees."""
    if group not in _condensed:
        _condensed[group] = _of_moments(group) if group.complete else _condense(_weighted_rows(group))
    return _condensed[group]


def _weighted_rows(group: GroupSample) -> Packed:
    packed = packed_rows(group)
    if group.weights is None:
        return packed
    roots = np.sqrt(group.weights[group.patterns.order])
    return replace(packed, values=packed.values * roots.repeat(packed.widths.repeat(packed.heights)), constants=roots)


def _condense(packed: Packed) -> Packed:
    widths, heights = packed.widths, packed.heights
    crowded = np.flatnonzero(heights > widths + _SPARE_ROWS)
    if not len(crowded):
        return packed
    values, constants, done = [], [], 0
    value_bounds, row_bounds = packed.value_bounds, packed.row_bounds
    for k in crowded.tolist():
        block = packed.values[value_bounds[k] : value_bounds[k + 1]].reshape(heights[k], widths[k])
        ones = packed.constants[row_bounds[k] : row_bounds[k + 1]]
        root = np.asarray(np.linalg.qr(np.column_stack([ones, block]), mode="r"))
        values += [packed.values[value_bounds[done] : value_bounds[k]], root[:, 1:].ravel()]
        constants += [packed.constants[row_bounds[done] : row_bounds[k]], root[:, 0]]
        heights[k], done = len(root), k + 1
    return replace(
        packed,
        values=np.concatenate([*values, packed.values[value_bounds[done] :]]),
        value_bounds=_bounds(widths * heights),
        constants=np.concatenate([*constants, packed.constants[row_bounds[done] :]]),
        row_bounds=_bounds(heights),
    )


def _of_moments(group: GroupSample) -> Packed:
    size, root = len(group.names), np.sqrt(group.size)
    values = np.vstack([np.zeros(size), root * np.linalg.cholesky(group.covariance).T])
    width, count = np.array([size]), np.array([group.size])
    return _packed(np.arange(size), width, values.ravel(), np.append(root, np.zeros(size)), width + 1, count)


def _packed(
    columns: np.ndarray,
    widths: np.ndarray,
    values: np.ndarray,
    constants: np.ndarray,
    heights: np.ndarray,
    counts: np.ndarray,
) -> Packed:
    # Unsigned indices spare the kernels a test for negative ones at every lookup.
    indices, value_bounds = columns.astype(np.uint32), _bounds(widths * heights)
    return Packed(indices, _bounds(widths), values, value_bounds, constants, _bounds(heights), counts.astype(float))


def _bounds(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
