"""From an information matrix to the covariance of the estimates."""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.errors import listed
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, null_space, unit_scale

# On a unit diagonal, a smaller eigenvalue means that a standard error is 300,000 times what it would be if the other
# parameters were known, and that rounding has reached its fifth digit.
SINGULAR = 1e-11


def invert_information(
    problem: Problem, parameters: np.ndarray, information: np.ndarray, active: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The inverse within the constraints that are `active`; or else NaN, and a note that names the parameters.

    `information` may go on past the table's parameters, with others that no constraint touches.
    """
    size = len(information)
    if not np.isfinite(information).all():
        return np.full((size, size), np.nan), (
            "The information matrix is not finite, so there are no standard errors.",
        )
    scale = unit_scale(information)
    reduced = information * scale * scale[:, None]
    tangent = None
    held = _held_by_bounds(problem, parameters, scale)
    if active.any() or held.any():
        rows = np.vstack([problem.constraints(parameters)[1][active], np.eye(len(parameters))[held]])
        rows = np.pad(rows, ((0, 0), (0, size - len(parameters))))
        tangent = null_space(rows * scale)
        tangent[np.linalg.norm(tangent, axis=1) < 1e-9] = 0.0  # a parameter that the constraints pin down
        reduced = tangent.T @ reduced @ tangent
    if not len(reduced):
        return np.zeros((size, size)), ()
    factor = cholesky(reduced)
    inverse = None if factor is None else inverse_from(factor)
    if inverse is None or inverse.diagonal().max() > 1 / SINGULAR:
        return np.full((size, size), np.nan), (_singular_note(problem, reduced, tangent),)
    if tangent is not None:
        inverse = tangent @ inverse @ tangent.T
    return inverse * scale * scale[:, None], ()


def _held_by_bounds(problem: Problem, parameters: np.ndarray, scale: np.ndarray) -> np.ndarray:
    if not (problem.settings.holds_bounds and problem.constraints.bounded):
        return np.zeros(len(parameters), dtype=bool)
    gap = np.minimum(parameters - problem.constraints.lower, problem.constraints.upper - parameters)
    return gap <= 1e-7 * scale[: len(parameters)]


def count_parameters(problem: Problem, parameters: np.ndarray, information: np.ndarray) -> int:
    """The free parameters less the rank of the `==` constraints."""
    constraints = problem.constraints
    if not constraints.equality.any() or not len(parameters):
        return len(parameters)
    scale = np.nan_to_num(unit_scale(information)[: len(parameters)], nan=1.0)
    return null_space(constraints(parameters)[1][constraints.equality] * scale).shape[1]


def _singular_note(problem: Problem, reduced: np.ndarray, tangent: np.ndarray | None) -> str:
    roots, vectors = np.linalg.eigh(reduced)
    flat = vectors[:, roots <= max(roots[0], SINGULAR)]
    share = np.linalg.norm(flat if tangent is None else tangent @ flat, axis=1)
    table = problem.table
    names = [table.describe(row) for row, part in zip(table.representatives(), share) if part > 0.05 * share.max()]
    what = "is not positive definite" if roots[0] < -1e-7 else "is singular"
    return (
        f"The information matrix {what} at the estimates, so there are no standard errors. "
        f"These data do not determine {listed(names or ['the parameters of the family'], most=12)}."
    )
