"""One step of the optimizer: the minimum of a quadratic under linearized constraints."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from semsyntax.numerics.linear_algebra import cholesky, null_space, solve_with


@dataclass(frozen=True, eq=False)
class Linearized:
    """values + jacobian d must be zero where `equality`, and at least zero elsewhere."""

    values: np.ndarray
    jacobian: np.ndarray
    equality: np.ndarray

    @property
    def violation(self) -> np.ndarray:
        return np.where(self.equality, np.abs(self.values), np.maximum(-self.values, 0))


def quadratic_step(
    matrix: np.ndarray, gradient: np.ndarray, constraints: Linearized | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """The step and the Lagrange multipliers; None unless `matrix` is positive definite where the step may go."""
    if constraints is None:
        factor = cholesky(matrix)
        return None if factor is None else (-solve_with(factor, gradient), np.zeros(0))
    lengths = np.linalg.norm(constraints.jacobian, axis=1)
    lengths[lengths == 0] = 1.0
    rows, values, equality = constraints.jacobian / lengths[:, None], constraints.values / lengths, constraints.equality
    step, tangent = np.zeros(len(gradient)), np.eye(len(gradient))
    if equality.any():
        step = np.linalg.lstsq(rows[equality], -values[equality], rcond=1e-10)[0]
        tangent = null_space(rows[equality])
    multipliers = np.zeros(len(values))
    if tangent.shape[1]:
        factor = cholesky(tangent.T @ matrix @ tangent)
        if factor is None:
            return None
        step = step - tangent @ solve_with(factor, tangent.T @ (gradient + matrix @ step))
        shortfall = -(values + rows @ step)[~equality]
        if (shortfall > 0).any():
            whitened = solve_triangular(factor, (rows[~equality] @ tangent).T, lower=True)
            multipliers[~equality] = _least_distance(whitened, shortfall)
            step = step + tangent @ solve_triangular(factor.T, whitened @ multipliers[~equality])
    if equality.any():
        balance = gradient + matrix @ step - rows.T @ multipliers
        multipliers[equality] = np.linalg.lstsq(rows[equality].T, balance, rcond=1e-10)[0]
    return step, multipliers / lengths


def _least_distance(columns: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The multipliers m of the shortest y = columns m with columns' y >= least (Lawson and Hanson, 1974).

    They are zero if no y satisfies them all; the optimizer then reports the constraints as not met.
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1.0
    distances = least / lengths
    size = distances.max()
    target = np.zeros(len(columns) + 1)
    target[-1] = 1.0
    try:
        weights, residual = nnls(np.vstack([columns / lengths, np.maximum(distances / size, -1e8)]), target)
    except RuntimeError:
        return np.zeros(len(least))
    return weights * size / residual**2 / lengths if residual > 1e-7 else np.zeros(len(least))
