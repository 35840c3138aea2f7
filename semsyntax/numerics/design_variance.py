"""The variance of a sum of the rows' scores: the one place where weights, clusters and strata enter a sandwich.

Groups that share clusters or strata are not independent. Each then has a `root` with one row for each sampling unit,
and the product of two groups' roots is their covariance.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from semsyntax.data.sample import GroupSample
from semsyntax.data.units import Units

_Block = tuple[slice | np.ndarray, np.ndarray]  # some rows, and their scores
_MOST_TOTALS = 5_000_000  # numbers


class Variance(NamedTuple):
    matrix: np.ndarray
    root: np.ndarray | None = None  # units by columns, if other groups share the units

    def times(self, factor: float) -> "Variance":
        return Variance(self.matrix * factor, None if self.root is None else self.root * np.sqrt(factor))

    def mapped(self, jacobian: np.ndarray) -> "Variance":
        """Of `jacobian` times the vector."""
        return Variance(jacobian @ self.matrix @ jacobian.T, None if self.root is None else self.root @ jacobian.T)


def variance_of_sum(blocks: Iterable[np.ndarray], group: GroupSample, order: np.ndarray | None = None) -> Variance:
    """Of the weighted sum of a group's rows of scores, under its design.

    The scores have mean zero, and may come a block of rows at a time, and in another `order` than the group's.
    """
    if group.units is not None and group.units.shared:
        root = _of_units(_weighted(blocks, group, order), group.units)
        return Variance(root.T @ root, root)
    products = (part.T @ part if adds else -(part.T @ part) for adds, part in _parts(blocks, group, order))
    return Variance(reduce(np.add, products))


def total_variance_of_sum(blocks: Iterable[np.ndarray], group: GroupSample) -> float:
    """The trace of `variance_of_sum`, without the matrix."""
    return sum(float(np.vdot(part, part)) * (1 if adds else -1) for adds, part in _parts(blocks, group, None))


def _weighted(blocks: Iterable[np.ndarray], group: GroupSample, order: np.ndarray | None) -> Iterator[_Block]:
    weights = np.sqrt(group.weights) if group.frequencies and group.weights is not None else group.weights
    last = 0
    for block in blocks:
        first, last = last, last + len(block)
        rows = slice(first, last) if order is None else order[first:last]
        yield rows, block if weights is None else block * weights[rows, None]


def _parts(
    blocks: Iterable[np.ndarray], group: GroupSample, order: np.ndarray | None
) -> Iterator[tuple[bool, np.ndarray]]:
    """Matrices whose cross-products add to the variance, or are taken off it."""
    units, weighted = group.units, _weighted(blocks, group, order)
    if units is None:
        yield from ((True, scores) for _, scores in weighted)
        return
    first = next(weighted)
    weighted, width = chain([first], weighted), first[1].shape[1]
    if len(units.strata) * width < _MOST_TOTALS or np.bincount(units.of_rows).max() > 1:
        yield True, _of_units(weighted, units)
        return
    # Each row is a unit, and there are too many to hold: take off the strata's means at the end.
    counts, strata = np.bincount(units.strata), replace(units, of_rows=units.strata[units.of_rows])
    totals = np.zeros((len(counts), width))
    for rows, scores in weighted:
        strata.add(totals, rows, scores)
        yield True, scores * np.sqrt(counts / (counts - 1))[strata.of_rows[rows], None]
    if units.centred:
        yield False, totals / np.sqrt(counts - 1)[:, None]


def _of_units(weighted: Iterable[_Block], units: Units) -> np.ndarray:
    totals = None
    for rows, scores in weighted:
        totals = np.zeros((len(units.strata), scores.shape[1])) if totals is None else totals
        units.add(totals, rows, scores)
    assert totals is not None
    return units.deviations(totals)


def variance_of_total(parts: Sequence[Variance]) -> np.ndarray:
    """Of the sum over the groups."""
    if parts[0].root is None:
        return np.asarray(sum(own.matrix for own in parts))
    root = np.asarray(sum(own.root for own in parts if own.root is not None))
    return root.T @ root


def joint_variance(parts: Sequence[Variance]) -> np.ndarray:
    """Of the groups' vectors, laid end to end."""
    if parts[0].root is None:
        return block_diag(*(own.matrix for own in parts))
    root = np.hstack([own.root for own in parts if own.root is not None])
    return root.T @ root
