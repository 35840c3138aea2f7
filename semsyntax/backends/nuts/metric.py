"""The metric: a diagonal, corrected in those directions where the posterior is much wider or narrower than that."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, solve_triangular

SMALL = 80  # coordinates; up to here a dense metric, or a cautious step, costs little
_LEAST_STRETCH = 2.2
_MOST_DIRECTIONS = 250
_MEMORY = 20.0  # the previous estimate counts as so many draws


class Metric(NamedTuple):
    variances: np.ndarray
    basis: np.ndarray  # orthonormal rows, times the standard deviations, and zero rows up to a multiple of four
    stretch: np.ndarray


def compress(root: np.ndarray) -> Metric:
    """From any square root of the posterior's covariance matrix: root root'."""
    marginal = np.linalg.norm(root, axis=1)
    conditional = marginal / np.linalg.norm(np.linalg.inv(root / marginal[:, None]), axis=0)
    deviations = np.sqrt(marginal * conditional)
    scaled = root / deviations[:, None]
    stretch, vectors = eigh(scaled @ scaled.T, driver="evd")
    stretch = np.maximum(stretch, 1e-14 * stretch[-1])
    order = np.argsort(-np.abs(np.log(stretch)))[:_MOST_DIRECTIONS]
    if len(root) > SMALL:
        order = order[np.abs(np.log(stretch[order])) > np.log(_LEAST_STRETCH)]
    padding = -len(order) % 4
    basis = np.vstack([vectors.T[order] * deviations, np.zeros((padding, len(root)))])
    return Metric(deviations**2, np.ascontiguousarray(basis), np.append(stretch[order], np.ones(padding)))


def refine(root: np.ndarray, positions: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """A better root, from positions and gradients by chain, draw and coordinate.

    The covariance is the geometric mean of that of the positions and the inverse of that of the gradients. For a normal
    posterior their sampling errors cancel, so it takes far fewer draws than the positions alone would.
    """
    size = len(root)
    moves = np.linalg.solve(root, (positions - positions.mean(axis=1, keepdims=True)).reshape(-1, size).T)
    pulls = root.T @ (gradients - gradients.mean(axis=1, keepdims=True)).reshape(-1, size).T
    memory = _MEMORY * np.eye(size)
    try:
        factor = np.linalg.cholesky(pulls @ pulls.T + memory)
        roots, vectors = eigh(factor.T @ (moves @ moves.T + memory) @ factor, driver="evd")
    except (np.linalg.LinAlgError, ValueError):
        return root
    return root @ solve_triangular(factor.T, vectors * roots**0.25) if roots[0] > 0 else root


def widen(root: np.ndarray, coordinate: int, variance: float) -> np.ndarray:
    """Stretches the one direction that gives a coordinate this variance."""
    length = np.linalg.norm(root[coordinate])
    direction = root[coordinate] / length
    return root + max(np.sqrt(variance) / length - 1, 0) * np.outer(root @ direction, direction)
