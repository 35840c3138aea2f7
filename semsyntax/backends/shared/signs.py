"""A factor without a marker fits as well upside down, unless a fixed value, label or constraint tells the two apart.

Where they fit alike, it stays the way up that it started. Where they do not, both are tried.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semsyntax.backends.shared.optimizer import Objective, Optimum, minimize
from semsyntax.compiler.problem import Problem


def settle_signs(problem: Problem, objective: Objective, optimum: Optimum, start: np.ndarray) -> Optimum:
    constraints = problem.constraints
    for flipped in _telling_reflections(problem) if optimum.converged and problem.start is None else ():
        turned = optimum.parameters.copy()
        turned[flipped] = np.clip(-turned[flipped], constraints.lower[flipped], constraints.upper[flipped])
        found = minimize(objective, turned, constraints, problem.settings.max_iterations)
        if found and found.converged and not found.runaways and found.point.value < optimum.point.value - 1e-6:
            optimum = found
    return _align(problem, objective, optimum, start)


def _telling_reflections(problem: Problem) -> Iterator[np.ndarray]:
    """The parameters that change sign with a factor, and with all that share its loadings, if that changes the fit."""
    index = problem.row_index
    families: list[tuple[set[tuple[str, int]], set[int]]] = []
    for factor, rows in _unmarked(problem).items():
        members, loadings = {factor}, set(index[rows].tolist())
        for other in [other for other in families if other[1] & loadings]:
            families.remove(other)
            members, loadings = members | other[0], loadings | other[1]
        families.append((members, loadings))
    generic = np.sqrt(np.arange(2.0, problem.table.n_free + 2))
    for members, _ in families:
        signs = _signs(problem, members)
        flipped = np.unique(index[(signs < 0) & (index >= 0)])
        lopsided = (problem.constraints.lower[flipped] != -problem.constraints.upper[flipped]).any()
        if lopsided or _mirror(problem, generic, signs) is None:
            yield flipped


def _align(problem: Problem, objective: Objective, optimum: Optimum, start: np.ndarray) -> Optimum:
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
    """For each of a stack of solutions, whether `settle_signs` would try to reflect a factor."""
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


def _signs(problem: Problem, factors: set[tuple[str, int]]) -> np.ndarray:
    """By row: -1 for those that a reflection of `factors`, given with their groups, negates."""
    rows = problem.table.rows
    return np.array([-1 if ((r.lhs, r.group) in factors) != ((r.rhs, r.group) in factors) else 1 for r in rows])


def _mirror(problem: Problem, parameters: np.ndarray, signs: np.ndarray) -> np.ndarray | None:
    """None if a fixed value, a shared label or a constraint stands in the way."""
    values = problem.row_values(parameters) * signs
    mirrored, free = parameters.copy(), problem.row_index >= 0
    mirrored[problem.row_index[free]] = values[free]
    before, after = (problem.constraints(point[: problem.table.n_free])[0] for point in (parameters, mirrored))
    before, after = (np.where(problem.constraints.equality, np.abs(own), own) for own in (before, after))
    consistent = np.array_equal(problem.row_values(mirrored), values, equal_nan=True)
    return mirrored if consistent and np.array_equal(before, after, equal_nan=True) else None


def _reflect(problem: Problem, parameters: np.ndarray, factor: str, groups: set[int]) -> np.ndarray | None:
    mirrored = _mirror(problem, parameters, _signs(problem, {(factor, group) for group in groups}))
    if mirrored is None:
        return None
    own = mirrored[: problem.table.n_free]
    return mirrored if ((own >= problem.constraints.lower) & (own <= problem.constraints.upper)).all() else None
