"""What a user must be told about a solution, whichever backend found it."""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.errors import listed
from semsyntax.numerics.admissible import improper
from semsyntax.numerics.solution import Solution
from semsyntax.results.estimates import negative_variances, with_definitions, written_definitions
from semsyntax.syntax import print_statement


def solution_notes(problem: Problem, solution: Solution) -> list[str]:
    table = problem.table
    notes = [*improper(problem, solution.row_values), *solution.notes]
    if solution.active is not None:
        binding = [c for c, active in zip(table.constraints, solution.active) if active and c.op != "=="]
        if binding:
            notes.append(
                f"The estimates lie on the edge of {listed(f'`{print_statement(c)}`' for c in binding)}. "
                "Standard errors take that as an equality; the degrees of freedom do not count it."
            )
    if (stopped := at_bounds(problem, solution)).any():
        names = listed(table.describe(row) for row, flag in zip(table.rows, stopped) if flag)
        errors = "take it as fixed there" if problem.settings.holds_bounds else "ignore the bound"
        notes.append(f"A bound stops the estimate of {names}. Standard errors {errors}, so no p-value is given.")
    if len(negative := negative_variances(problem, solution)):
        names = listed(table.describe(table.rows[number]) for number in negative)
        notes.append(f"The estimated sampling variance of {names} is negative, so there is no standard error.")
    if table.definitions:
        defined = with_definitions(table, solution.row_values)[len(table.rows) :]
        if undefined := [d.name for d, value in zip(written_definitions(table), defined) if not np.isfinite(value)]:
            notes.append(f"The definition of {listed(undefined)} has no finite value at the estimates.")
    return notes


def at_bounds(problem: Problem, solution: Solution) -> np.ndarray:
    """By row."""
    constraints, parameters = problem.constraints, solution.parameters
    if not constraints.bounded:
        return np.zeros(len(problem.row_index), dtype=bool)
    gap = np.minimum(parameters - constraints.lower, constraints.upper - parameters)
    near = 1e-7 * np.fmax(np.sqrt(np.abs(solution.vcov.diagonal())), 1e-3 * np.abs(parameters))
    return np.append(gap <= near, False)[problem.row_index]
