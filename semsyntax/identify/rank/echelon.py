"""Gaussian elimination modulo a prime."""

from dataclasses import dataclass

import numpy as np

from semsyntax.identify.rank.fields import Field, PrimeField

_BLOCK = 24  # rows that are eliminated one at a time; above this, matrix products do the work
_SMALL = 1500  # entries of a matrix that is not worth splitting


@dataclass(frozen=True)
class Echelon:
    """The equations `x[pivots] + coefficients @ x[rest] = 0`. Pivots are the leftmost columns possible."""

    pivots: np.ndarray
    rest: np.ndarray
    coefficients: np.ndarray

    def renamed(self, columns: np.ndarray) -> "Echelon":
        return Echelon(columns[self.pivots], columns[self.rest], self.coefficients)

    def substitute(self, vectors: np.ndarray, field: PrimeField) -> None:
        """Fills in the pivots' rows of `vectors`, so that each column solves the equations."""
        vectors[self.pivots] = field.reduce(-field.matmul(self.coefficients, vectors[self.rest]))


def echelon(matrix: np.ndarray, field: PrimeField) -> Echelon:
    height, width = matrix.shape
    if height <= _BLOCK or matrix.size <= _SMALL:
        return _row_by_row(matrix, field)
    half = min(height // 2, max(width, _BLOCK))
    top = echelon(matrix[:half], field)
    if not len(top.rest):
        return top
    below = matrix[half:]
    below = field.reduce(below[:, top.rest] - field.matmul(below[:, top.pivots], top.coefficients))
    bottom = echelon(below[below.any(axis=1)], field)
    known = top.coefficients
    known = field.reduce(known[:, bottom.rest] - field.matmul(known[:, bottom.pivots], bottom.coefficients))
    pivots = np.concatenate([top.pivots, top.rest[bottom.pivots]])
    return Echelon(pivots, top.rest[bottom.rest], np.concatenate([known, bottom.coefficients]))


def _row_by_row(matrix: np.ndarray, field: PrimeField) -> Echelon:
    width, prime = matrix.shape[1], field.prime
    pivots: list[int] = []
    lines = []
    for position in range(len(matrix)):
        line = matrix[position]
        nonzero = line.nonzero()[0]
        if not len(nonzero):
            continue
        pivots.append(pivot := nonzero.item(0))
        if len(pivots) == width:  # no column is left to have coefficients
            return Echelon(np.array(pivots, dtype=np.intp), np.zeros(0, np.intp), np.zeros((width, 0), np.int64))
        line = line * pow(line.item(pivot), -1, prime) % prime
        matrix = field.reduce(matrix - matrix[:, pivot : pivot + 1] * line)
        matrix[position] = line
        lines.append(position)
    left = np.ones(width, dtype=bool)
    left[pivots] = False
    rest = left.nonzero()[0]
    return Echelon(np.array(pivots, dtype=np.intp), rest, matrix[:, rest][lines])


def solve(matrix: np.ndarray, right: np.ndarray, field: Field) -> np.ndarray:
    """`matrix^-1 @ right`. Raises ZeroDivisionError if `matrix` is singular."""
    if not isinstance(field, PrimeField):
        try:
            return np.linalg.solve(matrix, right)
        except np.linalg.LinAlgError:
            raise ZeroDivisionError from None
    reduced = echelon(np.concatenate([matrix, right], axis=1), field)
    if np.count_nonzero(reduced.pivots < len(matrix)) < len(matrix):
        raise ZeroDivisionError
    return reduced.coefficients[np.argsort(reduced.pivots)]
