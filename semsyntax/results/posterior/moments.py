"""Implied moments and the standardized solution of many draws, in batches, so that memory does not grow with them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.standardize import standardize

_BATCH_CELLS = 2**18


class DrawnMoments(NamedTuple):
    """Of all variables, observed ones first, with the draws along the first axis."""

    mean: np.ndarray
    covariance: np.ndarray
    residual_variance: np.ndarray


def moment_batches(ram: Ram, row_draws: np.ndarray, cells: int = 0) -> Iterator[tuple[slice, DrawnMoments]]:
    """`row_draws` is draws by rows. The caller needs `cells` numbers for each draw."""
    for batch in _batches(len(row_draws), max(len(ram.names) ** 2, cells)):
        implied = Implied(ram, row_draws[batch])
        yield batch, DrawnMoments(implied.full_mean, implied.full_covariance, np.linalg.diagonal(implied.symmetric))


def standardize_draws(problem: Problem, row_draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    latent_only, everything = np.empty((2, *row_draws.shape))
    for batch in _batches(len(row_draws), max(len(ram.names) for ram in problem.rams) ** 2):
        latent_only[batch], everything[batch] = standardize(problem, row_draws[batch])
    return latent_only, everything


def _batches(count: int, cells: int) -> Iterator[slice]:
    size = max(_BATCH_CELLS // cells, 1)
    return (slice(first, first + size) for first in range(0, count, size))
