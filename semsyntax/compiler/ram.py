"""Where each row of the table stands in a block's RAM matrices (McArdle and McDonald, 1984).

All variables v, observed ones first, satisfy v = intercepts + directed v + e, with cov(e) = symmetric.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semsyntax.ir.table import ParameterTable, Row

DIRECTED, SYMMETRIC, INTERCEPT = 0, 1, 2
_MATRIX = {"=~": DIRECTED, "~": DIRECTED, "~~": SYMMETRIC, "~1": INTERCEPT}


@dataclass(frozen=True, eq=False)
class Entries:
    """Table rows and their places: `i` is the target of an arrow, `j` its source."""

    rows: np.ndarray
    i: np.ndarray
    j: np.ndarray


@dataclass(frozen=True, eq=False)
class Cells:
    """The matrix cells to differentiate by, sorted by `matrix`. Cell c adds to the derivative by `parameter[c]`."""

    matrix: np.ndarray
    i: np.ndarray
    j: np.ndarray
    parameter: np.ndarray
    n_variables: int
    n_parameters: int

    @classmethod
    def of(cls, rows: Sequence[Row], parameters: Sequence[int], position: Mapping[str, int], count: int) -> "Cells":
        """Thresholds and scales stand in no matrix, and are left out."""
        places = sorted((*_place(row, position), k) for row, k in zip(rows, parameters) if row.op in _MATRIX)
        matrix, i, j, parameter = np.array(places, dtype=np.intp).reshape(-1, 4).T.copy()
        return cls(matrix, i, j, parameter, len(position), count)

    @cached_property
    def right(self) -> np.ndarray:
        """The column of the derivative's basis that pairs with column `i`; see `Derivatives`."""
        return np.where(self.matrix == DIRECTED, self.j + self.n_variables, self.j)

    @cached_property
    def weight(self) -> np.ndarray:
        return np.where(
            self.matrix == INTERCEPT, 0.0, np.where((self.matrix == SYMMETRIC) & (self.i == self.j), 0.5, 1)
        )

    @cached_property
    def boundaries(self) -> list[int]:
        """Where the symmetric cells begin, and where the intercepts do."""
        return np.searchsorted(self.matrix, [SYMMETRIC, INTERCEPT]).tolist()

    @cached_property
    def _flat_pairs(self) -> np.ndarray:
        return (self.parameter[:, None] * self.n_parameters + self.parameter).ravel()

    @cached_property
    def _order(self) -> np.ndarray | None:
        """Each parameter's cell, if they match one to one."""
        order = np.argsort(self.parameter)
        return order if np.array_equal(self.parameter[order], np.arange(self.n_parameters)) else None

    def add_vector(self, total: np.ndarray, by_cell: np.ndarray) -> None:
        np.add.at(total, self.parameter, by_cell)

    def add_matrix(self, total: np.ndarray, by_cell: np.ndarray) -> None:
        """Adds a matrix over cells to a C-contiguous one over parameters."""
        if self._order is not None and len(total) == self.n_parameters:
            total += by_cell.take(self._order, axis=0).take(self._order, axis=1)
        else:
            np.add.at(total.reshape(-1), self._flat_pairs, by_cell.astype(float, copy=False).ravel())

    def by_parameter(self, by_cell: np.ndarray) -> np.ndarray:
        """Collects the columns of a matrix, such as a Jacobian or the rows' scores."""
        total = np.zeros((self.n_parameters, len(by_cell)))
        np.add.at(total, self.parameter, by_cell.T)
        return total.T

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "_flat_pairs"}


@dataclass(frozen=True, eq=False)
class Ram:
    names: tuple[str, ...]
    position: Mapping[str, int]
    n_observed: int
    directed: Entries
    symmetric: Entries
    intercepts: Entries
    free: Cells
    depth: int | None  # the number of arrows in the longest path; None if there is a feedback loop


def build_rams(table: ParameterTable) -> tuple[Ram, ...]:
    members: list[list[tuple[int, Row]]] = [[] for _ in table.blocks]
    for number, row in enumerate(table.rows):
        if row.op in _MATRIX:
            members[row.block].append((number, row))
    blocks = zip(table.blocks, members)
    return tuple(ram_of(own.observed, own.latent, rows, table.n_free) for (*_, own), rows in blocks)


def ram_of(observed: Sequence[str], latent: Sequence[str], rows: Sequence[tuple[int, Row]], n_free: int) -> Ram:
    """Each row comes with the position of its value."""
    names = (*observed, *latent)
    position = {name: k for k, name in enumerate(names)}
    places = np.array([(*_place(row, position), number) for number, row in rows], dtype=np.intp).reshape(-1, 4)
    directed, symmetric, intercepts = (
        Entries(own[:, 3], own[:, 1], own[:, 2]) for own in (places[places[:, 0] == matrix] for matrix in range(3))
    )
    free = [row for _, row in rows if row.free]
    cells = Cells.of(free, [row.index for row in free], position, n_free)
    return Ram(names, position, len(observed), directed, symmetric, intercepts, cells, _depth(directed, len(names)))


def _place(row: Row, position: Mapping[str, int]) -> tuple[int, int, int]:
    if row.op == "=~":
        return DIRECTED, position[row.rhs], position[row.lhs]
    return _MATRIX[row.op], position[row.lhs], position[row.rhs or row.lhs]


def _depth(arrows: Entries, size: int) -> int | None:
    reached = np.ones(size, dtype=bool)  # by a path of exactly `depth` arrows
    for depth in range(size):
        targets = arrows.i[reached[arrows.j]]
        if not len(targets):
            return depth
        reached = np.zeros(size, dtype=bool)
        reached[targets] = True
    return None
