"""A factor without a marker fits as well upside down. This keeps it the way up that it started."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.shared.optimizer import Objective, Optimum
from semsyntax.compiler.problem import Problem


def align_signs(problem: Problem, objective: Objective, optimum: Optimum, start: np.ndarray) -> Optimum:
    """Reflects each factor whose loadings oppose their starting values, where that changes nothing else."""
    loadings: dict[tuple[str, int], list[int]] = {}
    for row in problem.table.rows:
        if row.op == "=~" and row.free:
            loadings.setdefault((row.lhs, row.group), []).append(row.index)
    parameters = optimum.parameters
    for (factor, group), own in loadings.items():
        if np.sign(parameters[own] * start[own]).sum() < 0:
            everywhere = set(range(1, len(problem.rams) + 1))
            for groups in ({group}, everywhere):
                if (reflected := _reflect(problem, parameters, factor, groups)) is not None:
                    parameters = reflected
                    break
    point = None if parameters is optimum.parameters else objective(parameters)
    if point is None or abs(point.value - optimum.point.value) > 1e-6:
        return optimum
    return replace(optimum, parameters=parameters, point=point)


def _reflect(problem: Problem, parameters: np.ndarray, factor: str, groups: set[int]) -> np.ndarray | None:
    """None if a fixed value, a shared label, a bound or a constraint stands in the way."""
    signs = [
        -1 if row.group in groups and (row.lhs == factor) != (row.rhs == factor) else 1 for row in problem.table.rows
    ]
    values = problem.row_values(parameters) * signs
    reflected = parameters.copy()
    free = problem.row_index >= 0
    reflected[problem.row_index[free]] = values[free]
    constraints = problem.constraints
    consistent = np.array_equal(problem.row_values(reflected), values, equal_nan=True)
    within = (reflected >= constraints.lower).all() and (reflected <= constraints.upper).all()
    if consistent and within and np.array_equal(constraints(reflected)[0], constraints(parameters)[0]):
        return reflected
    return None
