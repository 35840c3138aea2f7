"""Linear algebra on matrices too small for BLAS to pay."""

import math

import numpy as np

from semsyntax.backends.copula.arrays import LATENT, Graph
from semsyntax.numerics.kernel import kernel


@kernel
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def add_multiple(target: np.ndarray, weight: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += weight * source[i]


@kernel
def weighted_sum(out: np.ndarray, values: np.ndarray, weights: np.ndarray, without: int, scale: float) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(weights)):
        if weights[j] != 0 and j != without:
            add_multiple(out, scale * weights[j], values[j])


@kernel
def cholesky(matrix: np.ndarray, size: int) -> bool:
    """Overwrites the lower triangle of the leading block. False if that block is not positive definite."""
    definite = True
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            else:
                definite = definite and total > 0
                matrix[i, i] = math.sqrt(total)
    return definite


@kernel
def solve_lower(factor: np.ndarray, vector: np.ndarray, size: int) -> None:
    for i in range(size):
        total = vector[i]
        for k in range(i):
            total -= factor[i, k] * vector[k]
        vector[i] = total / factor[i, i]


@kernel
def solve_upper(factor: np.ndarray, vector: np.ndarray, size: int) -> None:
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for k in range(i + 1, size):
            total -= factor[k, i] * vector[k]
        vector[i] = total / factor[i, i]


@kernel
def positions(flags: np.ndarray) -> np.ndarray:
    found = np.empty(len(flags), np.int64)
    count = 0
    for j in range(len(flags)):
        if flags[j]:
            found[count] = j
            count += 1
    return found[:count]


@kernel
def count_items(role: np.ndarray) -> int:
    count = 0
    while count < len(role) and role[count] != LATENT:
        count += 1
    return count


@kernel
def block_factor(matrix: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The Cholesky factor of the block of `members`, in the lower triangle."""
    size = len(members)
    factor = np.empty((size, size))
    for a in range(size):
        for b in range(a + 1):
            factor[a, b] = matrix[members[a], members[b]]
    cholesky(factor, size)
    return factor


@kernel
def invert_residual(residual: np.ndarray, linked: np.ndarray, precision: np.ndarray) -> None:
    for j in range(len(linked)):
        precision[j, j] = 1 / residual[j, j]
    members = positions(linked)
    size = len(members)
    factor = block_factor(residual, members)
    column = np.empty(size)
    for a in range(size):
        for b in range(size):
            column[b] = 1.0 if a == b else 0.0
        solve_lower(factor, column, size)
        solve_upper(factor, column, size)
        for b in range(size):
            precision[members[a], members[b]] = column[b]


@kernel
def joint_precision(graph: Graph, coefficients: np.ndarray, residual_precision: np.ndarray) -> np.ndarray:
    """(I - B)' W (I - B): the precision of all variables, as in (6) of Cui et al."""
    parents, n_parents, size = graph.parents, graph.n_parents, len(graph.role)
    precision = np.zeros((size, size))
    for i in range(size):
        for j in range(0 if graph.linked[i] else i, size if graph.linked[i] else i + 1):
            weight = residual_precision[i, j]
            if weight == 0:
                continue
            for a in range(-1, n_parents[i]):
                row = i if a < 0 else parents[i, a]
                left = weight if a < 0 else -weight * coefficients[i, row]
                precision[row, j] += left
                for b in range(n_parents[j]):
                    precision[row, parents[j, b]] -= left * coefficients[j, parents[j, b]]
    return precision
