"""Starting values for the free intercepts."""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import INTERCEPT
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale


def with_intercepts(problem: Problem, start: np.ndarray) -> np.ndarray:
    """By weighted least squares, for those without a `start()`: given the arrows, the means are linear in them."""
    if not problem.table.meanstructure:
        return start
    values = np.nan_to_num(problem.row_values(start), nan=1.0)
    normal, right = np.zeros((len(start),) * 2), np.zeros(len(start))
    for ram, group in zip(problem.rams, problem.sample.groups):
        implied, own = Implied(ram, values), ram.free.matrix == INTERCEPT
        weights = np.sqrt(group.n / group.covariance.diagonal())
        design = implied.total[: ram.n_observed, ram.free.i[own]] * weights[:, None]
        index = ram.free.parameter[own]
        np.add.at(normal, (index[:, None], index), design.T @ design)
        np.add.at(right, index, design.T @ ((group.mean - implied.mean) * weights))
    stated = [row.index for row in problem.table.rows if row.start is not None]
    moved = np.setdiff1d(np.flatnonzero(normal.diagonal() > 0), np.array(stated, dtype=np.intp))
    normal = normal[np.ix_(moved, moved)]
    scale = unit_scale(normal)
    factor = cholesky(normal * scale * scale[:, None] + 1e-12 * np.eye(len(moved))) if len(moved) else None
    if factor is None:
        return start
    start = start.copy()
    start[moved] += scale * solve_with(factor, scale * right[moved])
    return np.clip(start, problem.constraints.lower, problem.constraints.upper)
