"""The difference test of two least-squares fits (Satorra, 2000)."""

import numpy as np

from semsyntax.backends.wls.objective import SquaresPoint
from semsyntax.numerics.linear_algebra import null_space, precision_of, unit_scale
from semsyntax.numerics.sandwich import Sandwich


def difference_traces(
    strict: tuple[SquaresPoint, np.ndarray],
    free: tuple[SquaresPoint, np.ndarray],
    sandwich: Sandwich,
    bread: np.ndarray,
) -> tuple[float, float]:
    """Each model is given as its point and its parameters. `sandwich` and `bread` are the free one's."""
    tangent = _tangent(*free, sandwich.information)
    narrow = _jacobian(strict[0]) @ _tangent(*strict, strict[0].information())
    # The strict model's directions, in the free one's parameters.
    inner = tangent @ np.linalg.lstsq(_jacobian(free[0]) @ tangent, narrow)[0]
    gained = (bread - inner @ precision_of(inner.T @ sandwich.information @ inner) @ inner.T) @ sandwich.meat
    return float(np.trace(gained)), float(np.vdot(gained, gained.T))


def _jacobian(point: SquaresPoint) -> np.ndarray:
    return np.vstack([own.jacobian for own in point.implied])


def _tangent(point: SquaresPoint, parameters: np.ndarray, information: np.ndarray) -> np.ndarray:
    """The directions that the `==` constraints leave open."""
    constraints, scale = point.objective.problem.constraints, unit_scale(information)
    rows = constraints(parameters)[1][constraints.equality]
    return scale[:, None] * null_space(rows * scale) if len(rows) else np.diag(scale)
