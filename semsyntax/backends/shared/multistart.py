"""Runs the optimizer from the usual start, and from others if what it finds is in doubt."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from semsyntax.backends.shared.admissible import is_improper
from semsyntax.backends.shared.implied import Implied
from semsyntax.backends.shared.linear_algebra import cholesky, solve_with, unit_scale
from semsyntax.backends.shared.optimizer import Objective, Optimum, minimize
from semsyntax.backends.shared.signs import align_signs
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import INTERCEPT
from semsyntax.compiler.starts import starting_values
from semsyntax.errors import SpecificationError

RESTARTS = 8
_BETTER = 1e-6  # by less than this, a restart has found the same optimum


def search(
    problem: Problem,
    objective: Objective,
    starts: Iterator[np.ndarray] | None = None,
    row_values: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Optimum:
    """The best optimum found. A proper solution is taken at once, as is any that a refit's own start gives.

    `row_values` is for models with derived rows, which the problem alone cannot fill.
    """
    best: Optimum | None = None
    first = None
    confirmations = 0
    for start in starts or candidate_starts(problem):
        found = minimize(objective, start, problem.constraints, problem.settings.max_iterations)
        if found is None:
            continue
        first = start if first is None else first
        if best is None or _beats(found, best):
            best, confirmations = found, 0
        elif found.converged and best.converged and found.point.value < best.point.value + _BETTER:
            confirmations += 1
        if not best.converged and problem.settings.max_iterations is not None:
            break
        values = (row_values or problem.row_values)(best.parameters)
        doubtful = best.saddle or (start is not problem.start and is_improper(problem, values))
        if best.converged and (confirmations >= 3 or not doubtful):
            break
    if best is None or first is None:
        raise SpecificationError(
            "No starting values give a positive definite implied covariance matrix with every constraint defined. "
            "Check the fixed values: too many variances fixed to zero, or a covariance too large for its variances."
        )
    return align_signs(problem, objective, best, first)


def _beats(found: Optimum, best: Optimum) -> bool:
    if found.converged != best.converged:
        return found.converged
    return found.feasible > best.feasible or (found.feasible and found.point.value < best.point.value - _BETTER)


def candidate_starts(problem: Problem, covariances: Sequence[np.ndarray] | None = None) -> Iterator[np.ndarray]:
    """A refit's own start, the usual one, a cautious one, and scattered ones that are the same in every run."""
    if problem.start is not None:
        yield problem.start
    yield with_intercepts(problem, starting_values(problem, covariances))
    cautious = starting_values(problem, covariances, cautious=True)
    yield with_intercepts(problem, cautious)
    rng = np.random.default_rng(0)
    for _ in range(RESTARTS):
        yield with_intercepts(problem, starting_values(problem, covariances, rng))
    variances = np.array([row.is_variance for row in problem.table.representatives()], dtype=bool)
    for inflation in (10.0, 1e4):  # outweighs a large fixed covariance
        inflated = np.minimum(np.where(variances, inflation * cautious, cautious), problem.constraints.upper)
        yield with_intercepts(problem, inflated)


def with_intercepts(problem: Problem, start: np.ndarray) -> np.ndarray:
    """Sets the free intercepts by weighted least squares: given the arrows, the implied means are linear in them."""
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
    moved = np.flatnonzero(normal.diagonal() > 0)
    normal = normal[np.ix_(moved, moved)]
    scale = unit_scale(normal)
    factor = cholesky(normal * scale * scale[:, None] + 1e-12 * np.eye(len(moved))) if len(moved) else None
    if factor is None:
        return start
    start = start.copy()
    start[moved] += scale * solve_with(factor, scale * right[moved])
    return np.clip(start, problem.constraints.lower, problem.constraints.upper)
