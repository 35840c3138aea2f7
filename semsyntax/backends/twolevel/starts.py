"""Starting values: each level's from its rough moments, and the intercepts by generalized least squares."""

from collections.abc import Iterator

import numpy as np

from semsyntax.backends.twolevel.objective import Likelihood
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.starts import BlockStart, free_values
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale
from semsyntax.numerics.search.multistart import RESTARTS, inflated_starts

_NEGATIVE = 0.2  # of a factor's starting variance, for a start below zero
_SLOPE_SPREAD = 0.15  # a random slope's standard deviation, as a standardized coefficient


def candidate_starts(likelihood: Likelihood) -> Iterator[np.ndarray]:
    """A refit's own start, the usual one, a cautious one, and scattered ones that are the same in every run."""
    problem = likelihood.problem
    if problem.start is not None:
        yield problem.start
    yield _with_intercepts(likelihood, _start(likelihood))
    yield _with_intercepts(likelihood, cautious := _start(likelihood, cautious=True))
    rng = np.random.default_rng(0)
    table = problem.table
    factors = [
        r.index
        for r in table.rows
        if r.free and r.level == 2 and r.is_variance and r.lhs in table.variables_of(r).latent
    ]
    for restart in range(RESTARTS):
        start = _start(likelihood, rng)
        if restart % 2:  # no search passes a factor's variance of zero, where its loadings have no effect
            start[factors] *= rng.choice([1.0, -_NEGATIVE], len(factors))
        yield _with_intercepts(likelihood, np.maximum(start, problem.constraints.lower))
    for inflated in inflated_starts(problem, cautious):
        yield _with_intercepts(likelihood, inflated)


def _start(likelihood: Likelihood, rng: np.random.Generator | None = None, cautious: bool = False) -> np.ndarray:
    problem, rows = likelihood.problem, likelihood.problem.table.rows
    values = problem.fixed_values.copy()
    slopes = [k for k, row in enumerate(rows) if row.random_slope]
    values[slopes] = np.nan  # each stands for its mean, until the other rows have their values
    for k, data in enumerate(likelihood.data):
        for ram, covariance in zip(problem.rams[2 * k : 2 * k + 2], data.rough):
            BlockStart(rows, ram, covariance, values, rng, cautious).fill()
    if slopes:
        _start_slopes(problem, values, slopes)
    # Level 1 knows far more of a parameter that both have.
    weights = np.array([1.0 if row.level == 1 else 1e-3 for row in rows])
    return free_values(problem, values, written=rng is None and not cautious, weights=weights)


def _start_slopes(problem: Problem, values: np.ndarray, slopes: list[int]) -> None:
    """Their rows get the unit of the path, and no relation to anything else."""
    rows, known = problem.table.rows, np.nan_to_num(values)
    variances = {}
    for row in (rows[k] for k in slopes):
        ram = problem.rams[row.block]
        totals = Implied(ram, known).full_covariance.diagonal()
        variances[row.block + 1, row.random_slope] = totals[ram.position[row.lhs]] / totals[ram.position[row.rhs]]
    for k, row in enumerate(rows):
        own = variances.get((row.block, row.lhs))
        if row.free and (own is not None or (row.block, row.rhs) in variances):
            values[k] = _SLOPE_SPREAD**2 * abs(own) if own is not None and row.is_variance else 0.0


def _with_intercepts(likelihood: Likelihood, start: np.ndarray) -> np.ndarray:
    """Those without a `start()`. Given the rest, the means are linear in them, as in the slopes on the design."""
    problem = likelihood.problem
    with np.errstate(all="ignore"):
        point = likelihood(start)
    if point is None:
        return start
    linear = np.ones(len(start) + 1, dtype=bool)
    for row in problem.table.rows:
        on_design = row.level == 1 and row.op == "~" and row.rhs in likelihood.structures[row.group - 1].layout.design
        if row.start is not None or not (row.op == "~1" or on_design):
            linear[row.index] = False
    if not len(moved := np.flatnonzero(linear[:-1])):
        return start
    normal, right = np.zeros((len(moved),) * 2), np.zeros(len(moved))
    for levels, terms in point.groups:
        design = levels.jacobian[terms.statistics.space.parts[2]][:, moved]
        normal += design.T @ terms.mean_information() @ design
        right -= terms.gradients.mean @ design
    scale = unit_scale(normal)
    if (factor := cholesky(normal * scale * scale[:, None] + 1e-12 * np.eye(len(moved)))) is None:
        return start
    start = start.copy()
    start[moved] += scale * solve_with(factor, scale * right)
    return np.clip(start, problem.constraints.lower, problem.constraints.upper)
