"""Implied moments and the standardized solution of many draws at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram

_BATCH_CELLS = 2**19


class DrawnMoments(NamedTuple):
    """Of all variables, observed ones first, with the draws along the first axis."""

    mean: np.ndarray
    covariance: np.ndarray
    residual_variance: np.ndarray


def drawn_moments(ram: Ram, row_draws: np.ndarray) -> DrawnMoments:
    """`row_draws` is draws by rows."""
    count, size = len(row_draws), len(ram.names)
    directed, symmetric = np.zeros((2, count, size, size))
    intercepts = np.zeros((count, size, 1))
    directed[:, ram.directed.i, ram.directed.j] = row_draws[:, ram.directed.rows]
    i, j = ram.symmetric.i, ram.symmetric.j
    symmetric[:, i, j] = symmetric[:, j, i] = row_draws[:, ram.symmetric.rows]
    intercepts[:, ram.intercepts.i, 0] = row_draws[:, ram.intercepts.rows]
    if ram.depth is None:
        total = np.linalg.inv(np.eye(size) - directed)
    else:
        total = np.eye(size) + directed
        for _ in range(ram.depth - 1):
            total = np.eye(size) + directed @ total
    covariance = total @ symmetric @ total.transpose(0, 2, 1)
    return DrawnMoments((total @ intercepts)[:, :, 0], covariance, symmetric.diagonal(axis1=1, axis2=2))


def moment_batches(ram: Ram, row_draws: np.ndarray, cells: int = 0) -> Iterator[tuple[slice, DrawnMoments]]:
    """In batches, so that memory does not grow with the draws. The caller needs `cells` numbers for each draw."""
    size = max(_BATCH_CELLS // max(len(ram.names) ** 2, cells), 1)
    for first in range(0, len(row_draws), size):
        batch = slice(first, first + size)
        yield batch, drawn_moments(ram, row_draws[batch])


def standardize_draws(problem: Problem, row_draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each draw with unit variances for the latent variables, and for all variables."""
    solutions = row_draws.copy(), row_draws.copy()
    with np.errstate(all="ignore"):
        for ram in problem.rams:
            for batch, moments in moment_batches(ram, row_draws):
                for result, untouched in zip(solutions, (ram.n_observed, 0)):
                    _standardize(ram, moments, untouched, result[batch])
    return solutions


def _standardize(ram: Ram, moments: DrawnMoments, untouched: int, rows: np.ndarray) -> None:
    total = np.sqrt(moments.covariance.diagonal(axis1=1, axis2=2))
    residual = np.sqrt(np.abs(moments.residual_variance))
    total[:, :untouched] = residual[:, :untouched] = 1.0
    i, j = ram.symmetric.i, ram.symmetric.j
    divisor = np.where(i == j, total[:, i] ** 2, residual[:, i] * residual[:, j])
    rows[:, ram.symmetric.rows] /= np.where(divisor == 0, 1.0, divisor)
    rows[:, ram.directed.rows] *= total[:, ram.directed.j] / total[:, ram.directed.i]
    rows[:, ram.intercepts.rows] /= total[:, ram.intercepts.i]
