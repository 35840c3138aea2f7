"""A factor without a marker fits as well upside down. This keeps it the way up that it started."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.shared.optimizer import Objective, Optimum
from semsyntax.compiler.problem import Problem


def align_signs(problem: Problem, objective: Objective, optimum: Optimum, start: np.ndarray) -> Optimum:
    """Reflects each factor whose loadings oppose their starting values, where that changes nothing else."""
    parameters = optimum.parameters
    agreement = np.sign(problem.row_values(parameters) * problem.row_values(start))
    for (factor, group), rows in _unmarked(problem).items():
        if agreement[rows].sum() < 0:
            for groups in ({group}, set(range(1, len(problem.rams) + 1))):
                if (reflected := _reflect(problem, parameters, factor, groups)) is not None:
                    parameters = reflected
                    agreement = np.sign(problem.row_values(parameters) * problem.row_values(start))
                    break
    point = None if parameters is optimum.parameters else objective(parameters)
    if point is None or abs(point.value - optimum.point.value) > 1e-6:
        return optimum
    return replace(optimum, parameters=parameters, point=point)


def opposed_factors(problem: Problem, row_values: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each of a stack of solutions, whether `align_signs` would try to reflect a factor."""
    agreement = np.sign(row_values * start)
    opposed = np.zeros(len(row_values), dtype=bool)
    for rows in _unmarked(problem).values():
        opposed |= agreement[:, rows].sum(axis=1) < 0
    return opposed


def _unmarked(problem: Problem) -> dict[tuple[str, int], list[int]]:
    """The rows of the free loadings of each factor and group that has no fixed loading other than zero."""
    free: dict[tuple[str, int], list[int]] = {}
    marked = set()
    for number, row in enumerate(problem.table.rows):
        if row.op == "=~" and row.free:
            free.setdefault((row.lhs, row.group), []).append(number)
        elif row.op == "=~" and row.value != 0:
            marked.add((row.lhs, row.group))
    return {factor: rows for factor, rows in free.items() if factor not in marked}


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
