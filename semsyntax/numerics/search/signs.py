"""A factor without a marker fits as well upside down, unless a fixed value, label or constraint tells the two apart.

Where they fit alike, it stays the way up that it started. Where they do not, both are tried.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.numerics.reflections import Factor, Reflection, reflections
from semsyntax.numerics.search.optimizer import Objective, Optimum, minimize


def settle_signs(problem: Problem, objective: Objective, optimum: Optimum, start: np.ndarray) -> Optimum:
    families = _unmarked_families(problem.table)
    if not families:
        return optimum
    constraints = problem.constraints
    for flipped in _telling(problem, families) if optimum.converged and problem.start is None else ():
        turned = optimum.parameters.copy()
        turned[flipped] = np.clip(-turned[flipped], constraints.lower[flipped], constraints.upper[flipped])
        found = minimize(objective, turned, constraints, problem.settings.max_iterations)
        if found and found.converged and not found.runaways and found.point.value < optimum.point.value - 1e-6:
            optimum = found
    parameters = optimum.parameters
    for reflection in _symmetries(problem):
        turned = parameters.copy()
        reflection.align(turned[None], start)
        if ((turned >= constraints.lower) & (turned <= constraints.upper)).all():
            parameters = turned
    point = None if np.array_equal(parameters, optimum.parameters) else objective(parameters)
    if point is None or abs(point.value - optimum.point.value) > 1e-6:
        return optimum
    return replace(optimum, parameters=parameters, point=point)


def opposed_factors(problem: Problem, parameters: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each of a stack of solutions, whether `settle_signs` would reflect a factor."""
    opposed = np.zeros(len(parameters), dtype=bool)
    for reflection in _symmetries(problem):
        opposed |= np.sign(parameters * start)[:, reflection.guides].sum(axis=1) < 0
    return opposed


def _symmetries(problem: Problem) -> list[Reflection]:
    """A constraint that a reflection would break ties its parameters together, as `a == b` does."""
    found = reflections(problem.table)
    if not (broken := [_broken(problem, own.flipped) for own in found]) or not np.any(broken):
        return found
    slopes = problem.constraints(_generic(problem))[1][np.any(broken, axis=0)]
    signed = np.isin(np.arange(problem.table.n_free), np.concatenate([own.flipped for own in found]))
    ties = [np.flatnonzero((own != 0) & signed).tolist() for own in slopes]
    return [own for own in reflections(problem.table, ties=ties) if not _broken(problem, own.flipped).any()]


def _generic(problem: Problem) -> np.ndarray:
    return np.sqrt(np.arange(2.0, problem.table.n_free + 2))


def _broken(problem: Problem, flipped: np.ndarray) -> np.ndarray:
    """Which of the written constraints change with the signs of these parameters."""
    constraints, point = problem.constraints, _generic(problem)
    mirrored = point.copy()
    mirrored[flipped] *= -1
    before, after = (constraints(own)[0] for own in (point, mirrored))
    before, after = (np.where(constraints.equality, np.abs(own), own) for own in (before, after))
    return (before != after) & ~(np.isnan(before) & np.isnan(after))


def _telling(problem: Problem, families: list[set[Factor]]) -> Iterator[np.ndarray]:
    """The parameters that change sign with each family of factors, if that changes the fit."""
    index, constraints, rows = problem.row_index, problem.constraints, problem.table.rows
    for members in families:
        members = members | {(r.block + 2, r.random_slope) for r in rows if r.random_slope and _turns(r, members)}
        negated = np.array([_turns(row, members) for row in rows])
        flipped = np.unique(index[negated & (index >= 0)])
        if (
            (constraints.lower[flipped] != -constraints.upper[flipped]).any()
            or problem.fixed_values[negated & (index < 0)].any()
            or np.isin(index[~negated], flipped).any()
            or _broken(problem, flipped).any()
        ):
            yield flipped


def _turns(row: Row, members: set[Factor]) -> bool:
    return ((row.block + 1, row.lhs) in members) != ((row.block + 1, row.rhs) in members)


def _unmarked_families(table: ParameterTable) -> list[set[Factor]]:
    """The factors that have no fixed loading other than zero. Those that share a loading form a family."""
    loadings: dict[Factor, set[int]] = {}
    marked = set()
    for row in table.rows:
        if row.op == "=~" and row.free:
            loadings.setdefault((row.block + 1, row.lhs), set()).add(row.index)
        elif row.op == "=~" and row.value != 0:
            marked.add((row.block + 1, row.lhs))
    families: list[tuple[set[Factor], set[int]]] = []
    for factor in (factor for factor in loadings if factor not in marked):
        members, own = {factor}, loadings[factor]
        for other in [other for other in families if other[1] & own]:
            families.remove(other)
            members, own = members | other[0], own | other[1]
        families.append((members, own))
    return [members for members, _ in families]
