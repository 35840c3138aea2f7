"""Bends a step so that it follows a curved valley of the objective.

Where one loading grows, another shrinks with its inverse and a residual variance falls with its square, a straight step
soon leaves the valley. In the logarithms of the paths and of the variables' total covariances the same valley is
straight, so the step is taken in those.
"""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import SYMMETRIC
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale

_PROBE = 1e-4


def bend(problem: Problem, parameters: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Corrects the free variances and covariances so that their totals change as the step's tangent foretells."""
    size = problem.table.n_free
    points = parameters[:size] + np.outer([0, _PROBE, -_PROBE, 1], step[:size])
    points[-1] = _geometric(parameters[:size], step[:size])
    values = np.nan_to_num(problem.row_values(points), nan=1.0)
    normal, right = np.zeros((size, size)), np.zeros(size)
    for ram in problem.rams:
        implied, cells = Implied(ram, values), ram.free
        own = cells.matrix == SYMMETRIC
        i, j, index = cells.i[own], cells.j[own], cells.parameter[own]
        here, ahead, behind, reached = implied.full_covariance[:, i, j]
        variances = np.abs(implied.full_covariance[0].diagonal())
        weights = 1 / np.sqrt(np.maximum(variances[i] * variances[j], 1e-300))
        first, second = implied.total[-1, i], implied.total[-1, j]
        design = (first[:, i] * second[:, j] + first[:, j] * second[:, i]) * cells.weight[own] * weights[:, None]
        np.add.at(normal, (index[:, None], index), design.T @ design)
        np.add.at(right, index, design.T @ ((_geometric(here, (ahead - behind) / (2 * _PROBE)) - reached) * weights))
    scale = unit_scale(normal)
    factor = cholesky(normal * scale * scale[:, None] + np.diag(np.where(normal.diagonal() > 0, 1e-14, 1.0)))
    bent = np.append(points[-1] - parameters[:size], step[size:])
    if factor is not None:
        bent[:size] += scale * solve_with(factor, scale * right)
    return bent


def _geometric(values: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """A change that is small beside its value is made on the log scale; a larger one may cross zero."""
    small = np.abs(changes) < 0.7 * np.abs(values)
    return np.where(small, values * np.exp(changes / np.where(small, values, np.inf)), values + changes)
