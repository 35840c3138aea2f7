"""Runs the optimizer from the usual start, and from others if what it finds is in doubt."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.starts import starting_values
from semsyntax.errors import SpecificationError, listed
from semsyntax.numerics.admissible import is_improper
from semsyntax.numerics.search.bounds import off_idle_bounds
from semsyntax.numerics.search.intercepts import with_intercepts
from semsyntax.numerics.search.optimizer import Objective, Optimum, minimize
from semsyntax.numerics.search.signs import settle_signs
from semsyntax.numerics.search.valleys import bend
from semsyntax.numerics.solution import NO_OPTIMUM, NOT_FITTED

RESTARTS = 24
_PATIENCE = 4  # restarts without a gain, for each distinct optimum seen, that end the search; thrice as many on a ridge
_BUDGET = 2500  # iterations over all starts
_HARD = 10  # iterations; a surface that takes so many is likely to have several optima
_COSTLY = 150  # parameters, beyond which that alone does not justify restarts
_BETTER = 1e-6  # by less than this, a restart has found the same optimum


def search(
    problem: Problem,
    objective: Objective,
    starts: Iterator[np.ndarray] | None = None,
    row_values: Callable[[np.ndarray], np.ndarray] | None = None,
    degeneracy: Callable[[Optimum], str] | None = None,
) -> Optimum:
    """The best optimum found. A proper one that came easily is taken at once, as is any from a refit's own start.

    `row_values` is for models with derived rows, which the problem alone cannot fill. `degeneracy` says why a run
    has failed though it seems to have converged. That is final for the first run, and discards a restart.
    """
    if problem.settings.do_fit is False:
        return _unfitted(problem, objective, starts or candidate_starts(problem))
    limit = problem.settings.max_iterations
    optima: list[Optimum] = []
    best, first, sound = None, None, False
    for start in starts or candidate_starts(problem):
        found = minimize(objective, start, problem.constraints, limit, bend=partial(bend, problem))
        if found is None:
            continue
        if degeneracy is not None and (reason := degeneracy(found)):
            found = replace(found, failure=reason)
            if best is None:
                return found
        optima.append(found)
        first = start if first is None else first
        # A proper solution from the first start gives way to a better one only if that is finite too.
        if best is None or (_beats(found, best) and not (sound and found.runaways)):
            best = found
        if len(optima) == 1:
            values = (row_values or problem.row_values)(found.parameters)
            sound = found.converged and not (found.saddle or found.runaways or is_improper(problem, values))
            binding = (found.active & ~problem.constraints.equality).any()
            easy = (
                found.iterations < _HARD and not (binding or _means_strain(problem))
            ) or problem.table.n_free > _COSTLY
            if (sound and easy) or (found.converged and start is problem.start and not found.saddle):
                break
        if sum(own.iterations for own in optima) > _BUDGET:
            break
        if not best.converged and (limit is not None or len(optima) >= _PATIENCE):
            break
        levels = {round(own.point.value, 2) for own in optima if own.converged}
        distinct = max(len(levels), 1) if problem.table.n_free <= _COSTLY else 0.5
        if len(optima) - optima.index(best) > _PATIENCE * distinct * (3 if best.runaways else 1):
            break
    if best is None or first is None:
        raise _no_start(problem)
    best = off_idle_bounds(problem, objective, settle_signs(problem, objective, best, first))
    notes = _ridge_notes(problem, best)
    return replace(best, unbounded=bool(notes), notes=notes, met=tuple(optima))


def _means_strain(problem: Problem) -> bool:
    """Whether a factor's outcome has no intercept of its own, while predictors move the factor's mean.

    The outcome's mean must then come from a product of slopes, which can often give it in two ways.
    """
    table = problem.table
    if table.two_level or not table.meanstructure or not any(own.latent and own.covariates for own in table.groups):
        return False
    outcomes = {row.lhs for row in table.rows if row.op == "~" and row.rhs in table.groups[row.group - 1].latent}
    intercepts = [
        row for row in table.rows if row.op == "~1" and row.lhs in outcomes and row.lhs not in table.categories
    ]
    own = [row.index for row in intercepts if row.lhs in table.groups[row.group - 1].observed]
    return -1 in own or len(set(own)) < len(own)


def _unfitted(problem: Problem, objective: Objective, starts: Iterator[np.ndarray]) -> Optimum:
    given = any(row.start is not None for row in problem.table.rows)  # then no other start may stand in
    for start in islice(starts, 1 if given else None):
        with np.errstate(all="ignore"):
            if (point := objective(start)) is not None:
                return Optimum(start, point, 0, NOT_FITTED, problem.constraints.equality)
    raise _no_start(problem)


def _no_start(problem: Problem) -> SpecificationError:
    message = (
        "No starting values give a positive definite implied covariance matrix with every constraint defined. "
        "Check the fixed values: too many variances fixed to zero, or a covariance too large for its variances."
    )
    if names := dict.fromkeys(row.lhs for row in problem.table.unwritten_variances()):
        message += f" auto_var is off, which fixes the (residual) variance of {listed(names)} to zero."
    return SpecificationError(message)


def _beats(found: Optimum, best: Optimum) -> bool:
    if found.converged != best.converged:
        return found.converged
    margin = 1e-4 if found.runaways else _BETTER  # runs stop at slightly different places on one ridge
    return found.feasible > best.feasible or (found.feasible and found.point.value < best.point.value - margin)


def _ridge_notes(problem: Problem, optimum: Optimum) -> tuple[str, ...]:
    table = problem.table
    names = [table.describe(row) for row in table.representatives() if row.index in optimum.runaways]
    if not names or optimum.failure:
        return ()
    return (ridge_note(f"{listed(names)} grow without bound"),)


def ridge_note(drift: str) -> str:
    return (
        f"{NO_OPTIMUM}: it levels off while {drift}. The fit measures "
        "are those of that limit, but these estimates, and any that offset them, are arbitrary. Simplify the model."
    )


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
    for inflated in inflated_starts(problem, cautious):
        yield with_intercepts(problem, inflated)


def inflated_starts(problem: Problem, cautious: np.ndarray) -> Iterator[np.ndarray]:
    """The last resorts, whose variances outweigh a large fixed covariance."""
    variances = np.array([row.is_variance for row in problem.table.representatives()], dtype=bool)
    for inflation in (10.0, 1e4):
        yield np.minimum(np.where(variances, inflation * cautious, cautious), problem.constraints.upper)
