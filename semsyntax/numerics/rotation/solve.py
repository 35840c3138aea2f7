"""Fits a model with `efa()` blocks under triangular zeros, and rotates the solution (Asparouhov and Muthén, 2009)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import Sample
from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.rotation.blocks import find_blocks, turn_rows
from semsyntax.numerics.rotation.extraction import choose_pivots
from semsyntax.numerics.rotation.matrix import STEP, rotate
from semsyntax.numerics.rotation.options import Rotation, read_rotation
from semsyntax.numerics.rotation.tables import (
    Linked,
    link_blocks,
    require_invariance,
    rotated_table,
    with_zeros,
)
from semsyntax.numerics.rotation.tangent import RotatedConstraints
from semsyntax.numerics.rotation.targets import aimed
from semsyntax.numerics.rotation.variances import item_variances
from semsyntax.numerics.solution import Solution
from semsyntax.numerics.standardize import rescale


def rotation_of(problem: Problem) -> Rotation:
    settings = problem.settings
    return read_rotation(settings.rotation, settings.rotation_args, problem.table.specification.options.orthogonal)


def solve_rotated(
    problem: Problem, solve: Callable[[Problem], Solution], starting_sample: Callable[[Sample], Sample]
) -> tuple[Problem, Solution]:
    """The problem whose table frees what the rotation frees, and its solution."""
    if problem.unrotated is not None:
        problem = replace(problem.unrotated, sample=problem.sample, settings=problem.settings)
    rotation = rotation_of(problem)
    try:
        table, linked = plan_rotation(problem.table, rotation)
    except SpecificationError:
        if rotation.method != "none":
            raise
        linked = []
    if not linked:
        return problem, solve(problem)
    rotations = [aimed(rotation, own.anchor, len(table.groups)) for own in linked]
    working = problem.with_table(_working_table(problem.with_sample(starting_sample(problem.sample)), table, linked))
    if rotation.method == "none":
        if working.table.n_free != problem.table.n_free:  # the model's own zeros do more than settle the rotation
            return problem, solve(problem)
        table = problem.table
    solution = solve(working)
    values, jacobian, stuck = _rotate(working, solution, linked, rotations)
    rows = table.first_rows()
    values = np.where([row.free or row.derived or row.exogenous for row in table.rows], values, _stated(table))
    solution = replace(
        solution,
        parameters=values[rows],
        row_values=values,
        vcov=jacobian[rows] @ solution.vcov @ jacobian[rows].T,
        failure=solution.failure or _failure(rotation, stuck),
    )
    if rotation.method == "none":
        return problem, solution
    return _with_conditions(problem, table, solution, jacobian[rows], rotation)


def plan_rotation(table: ParameterTable, rotation: Rotation) -> tuple[ParameterTable, list[Linked]]:
    blocks = find_blocks(table)
    rotated = rotated_table(table, blocks, oblique=not rotation.orthogonal)
    linked = link_blocks(rotated, blocks)
    require_invariance(rotated, linked, oblique=not rotation.orthogonal)
    return rotated, linked


def _working_table(problem: Problem, table: ParameterTable, linked: Sequence[Linked]) -> ParameterTable:
    zeros: list[int] = []
    starts: dict[int, float] = {}
    for own in linked:
        if any(table.rows[number].start is not None for number in own.anchor.loadings.ravel()):
            zeros += own.zeros(own.shared[: len(own.anchor.factors)])  # the user's starts are for these zeros
        else:
            pivots, found = choose_pivots(problem, table, own)
            zeros += own.zeros(pivots)
            starts |= found
    return with_zeros(table, zeros, starts)


def _stated(table: ParameterTable) -> np.ndarray:
    return np.array([row.value for row in table.rows])


def _rotate(
    problem: Problem, solution: Solution, linked: Sequence[Linked], rotations: Sequence[Rotation]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The rotated rows, their Jacobian by the parameters, and the blocks whose rotation did not converge."""
    values, rng = solution.row_values, np.random.default_rng(problem.settings.seed or 0)
    by_parameter = problem.row_jacobian()
    moved = values + 1j * STEP * by_parameter.T
    stuck = []
    for own, rotation in zip(linked, rotations):
        anchor = own.anchor
        loadings, changes = values[anchor.loadings], by_parameter[anchor.loadings]
        deviations = np.ones(len(loadings))
        if rotation.std_ov:
            variances, by_variance = item_variances(problem, values, anchor.group, anchor.items)
            deviations = np.sqrt(variances)
            changes -= loadings[:, :, None] * (by_variance / (2 * variances[:, None]))[:, None]
            changes /= deviations[:, None, None]
        turn = rotate(rotation, loadings, deviations, rng)
        derivative = np.tensordot(changes.reshape(loadings.size, -1), turn.derivative, (0, 0))
        turn_rows(moved, own.blocks, turn.matrix + 1j * STEP * np.nan_to_num(derivative))
        if not turn.converged:
            stuck.append(f'"{anchor.name}"')
    return moved[0].real, moved.imag.T / STEP, stuck


def _failure(rotation: Rotation, stuck: list[str]) -> str:
    if not stuck:
        return ""
    cause = "a positive oblimin_gamma can merge factors" if rotation.oblimin_gamma > 0 else "try fewer factors"
    blocks = listed(dict.fromkeys(stuck))
    return f"the {rotation.method} rotation of {blocks} found no minimum (max_iter={rotation.max_iter}; {cause})"


def _with_conditions(
    problem: Problem, table: ParameterTable, solution: Solution, jacobian: np.ndarray, rotation: Rotation
) -> tuple[Problem, Solution]:
    rotated = problem.with_table(table)
    reciprocal = np.ones(len(table.rows))
    for ram in rotated.rams:
        deviations = np.sqrt(np.abs(Implied(ram, solution.row_values).full_covariance.diagonal()))
        deviations[~(deviations > 0)] = 1.0
        rescale(ram, reciprocal, deviations, deviations)
    constraints = RotatedConstraints(table, solution.parameters, jacobian, 1 / reciprocal[table.first_rows()])
    written = constraints.equality[: len(table.constraints)] if solution.active is None else solution.active
    settings = replace(problem.settings, rotation=rotation.method)
    return (
        replace(rotated, settings=settings, constraints=constraints, unrotated=replace(problem, start=None)),
        replace(solution, active=np.append(written, np.ones(constraints.n_imposed, dtype=bool))),
    )
