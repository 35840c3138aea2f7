"""The matrix that rotates a set of loadings, and how it depends on them."""

from dataclasses import dataclass

import numpy as np

from semsyntax.numerics.rotation.criteria import conditions
from semsyntax.numerics.rotation.options import Rotation
from semsyntax.numerics.rotation.projection import best_rotation

# The derivative of an analytic function is the imaginary part of f(x + i STEP), over STEP, with no cancellation.
STEP = 1e-40


@dataclass(frozen=True, eq=False)
class Turn:
    """The rotated loadings are `loadings @ matrix`, and the factors' correlations the inverse of matrix' matrix."""

    matrix: np.ndarray
    derivative: np.ndarray  # of the matrix, by each of the loadings that the criterion saw, item after item
    converged: bool


def rotate(rotation: Rotation, loadings: np.ndarray, deviations: np.ndarray, rng: np.random.Generator) -> Turn:
    """The criterion sees the loadings over the items' `deviations`; signs and order go by the loadings themselves."""
    seen, size = loadings / deviations[:, None], loadings.shape[1]
    with np.errstate(all="ignore"):
        try:
            matrix, derivative, converged = _solve(rotation, seen, rng)
        except np.linalg.LinAlgError:
            return Turn(np.eye(size), np.full((seen.size, size, size), np.nan), False)
    arrangement = _arrangement(rotation, loadings @ matrix)
    return Turn(matrix @ arrangement, derivative @ arrangement, converged)


def _solve(rotation: Rotation, seen: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, bool]:
    size, weighted = seen.shape[1], _weighted(rotation, seen)
    if rotation.method == "none":
        matrix, converged = np.linalg.qr(seen[:size].T)[0], True
    else:
        matrix, converged = best_rotation(rotation, weighted, rng)
    for _ in range(2 * converged):  # Newton's method takes the last digits
        step = _newton_step(rotation, weighted, matrix, conditions(rotation, weighted, matrix))
        if np.abs(step).max() < 1e-2:
            matrix = matrix - step
    # By the implicit function theorem, one more step follows any small change of the loadings.
    moved = _each_moved(seen)
    shift = _newton_step(rotation, weighted, matrix, conditions(rotation, _weighted(rotation, moved), matrix).imag)
    matrices = matrix - 1j * shift
    if rotation.method == "promax":
        matrices = matrices @ _promax(moved @ matrices, rotation.promax_kappa)
    return matrices[0].real, matrices.imag / STEP, converged


def _each_moved(values: np.ndarray) -> np.ndarray:
    return values + 1j * STEP * np.eye(values.size).reshape(-1, *values.shape)


def _newton_step(rotation: Rotation, weighted: np.ndarray, matrix: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    jacobian = conditions(rotation, weighted, _each_moved(matrix)).imag.reshape(matrix.size, -1) / STEP
    return np.linalg.solve(jacobian.T, residuals.reshape(-1, matrix.size).T).T.reshape(residuals.shape)


def _weighted(rotation: Rotation, loadings: np.ndarray) -> np.ndarray:
    if rotation.row_weights == "none":
        return loadings
    return loadings / np.sqrt((loadings * loadings).sum(axis=-1, keepdims=True) + 1e-200)


def _promax(varimax: np.ndarray, power: float) -> np.ndarray:
    """Hendrickson and White (1964): the least-squares fit to a power of the varimax loadings, with unit variances."""
    signs = np.sign(varimax.real)
    matrix = np.linalg.solve(varimax.mT @ varimax, varimax.mT @ (signs * (signs * varimax) ** power))
    return matrix * np.sqrt((np.linalg.inv(matrix) ** 2).sum(axis=-1))[..., None, :]


def _arrangement(rotation: Rotation, loadings: np.ndarray) -> np.ndarray:
    """A signed permutation, by the rules of Asparouhov and Muthén (2009): positive sums, in the order of the items."""
    if rotation.method == "none":
        return np.diag(np.where(loadings.diagonal() < 0, -1.0, 1.0))
    signs = np.diag(np.where(rotation.reflect & (loadings.sum(axis=0) < 0), -1.0, 1.0))
    if rotation.order_lv_by == "none":
        return signs
    strength = -(loadings**2).sum(axis=0)
    large = np.abs(loadings) >= 0.8 * np.abs(loadings).max(axis=0)
    place = np.arange(len(loadings)) @ large / np.maximum(large.sum(axis=0), 1)
    later = np.minimum(np.arange(len(signs)), rotation.n_placed(len(signs)))
    return signs[:, np.lexsort((strength, place, later) if rotation.order_lv_by == "index" else (strength, later))]
