"""Small dense operations, called straight from LAPACK: SciPy's wrappers cost more than the work at these sizes."""

import math

import numpy as np
from scipy.linalg import lapack


def cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower factor; None unless the matrix is finite and positive definite."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    return None if failed or not math.isfinite(sum(factor.diagonal().tolist())) else factor


def inverse_from(factor: np.ndarray) -> np.ndarray:
    root = lapack.dtrtri(factor, lower=True)[0]
    return root.T @ root


def precision_of(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix; NaN for any other."""
    factor = cholesky(matrix) if len(matrix) else None
    return np.full(matrix.shape, np.nan) if factor is None else inverse_from(factor)


def log_determinant(factor: np.ndarray) -> float:
    return 2 * float(np.log(factor.diagonal()).sum())


def solve_with(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    return lapack.dpotrs(factor, right, lower=True)[0]


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of two vectors, or of two stacks of them."""
    return left[..., :, None] * right[..., None, :]


def apply(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """A matrix times a vector, or a stack of them."""
    return (matrix @ vector[..., None])[..., 0]


def unit_scale(matrix: np.ndarray) -> np.ndarray:
    """The s for which s M s has a unit diagonal. Thresholds on such a matrix do not depend on units."""
    diagonal = np.abs(matrix.diagonal())
    return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))


def clear_inverse(matrix: np.ndarray, least_pivot: float = 1e-6) -> np.ndarray | None:
    """None unless the matrix is clearly positive definite: at a unit diagonal, no pivot is under `least_pivot`."""
    scale = unit_scale(matrix)
    factor = cholesky(matrix * scale * scale[:, None])
    if factor is None or factor.diagonal().min() < least_pivot:
        return None
    return inverse_from(factor) * scale * scale[:, None]


def null_space(rows: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the vectors that all `rows` annihilate."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    _, singular, right = np.linalg.svd(rows / np.where(lengths > 0, lengths, 1.0))
    return right[int((singular > 1e-10).sum()) :].T
