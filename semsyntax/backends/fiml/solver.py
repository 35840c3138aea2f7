"""Finds the maximum, and the covariance of the estimates."""

from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from semsyntax.backends.fiml.algorithm import choose_algorithm
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.admissible import is_improper
from semsyntax.numerics.covariance import count_parameters, invert_information
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.search.multistart import candidate_starts, search
from semsyntax.numerics.search.optimizer import Objective, Optimum, minimize
from semsyntax.numerics.search.signs import settle_signs
from semsyntax.numerics.solution import Solution


def solve(problem: Problem) -> Solution:
    settings, algorithm = problem.settings, choose_algorithm(problem)
    kind = settings.information or ("observed" if problem.missing == "fiml" else "expected")
    objective = partial(normal_point, problem)
    optimum = search(problem, objective) if algorithm == "newton" else _by_em(problem, objective, algorithm)
    vcov, n_parameters, notes = _uncertainty(problem, optimum, kind)
    return Solution(
        parameters=optimum.parameters,
        row_values=problem.row_values(optimum.parameters),
        vcov=vcov,
        n_parameters=n_parameters,
        estimator="ML",
        algorithm=algorithm,
        iterations=optimum.iterations,
        failure=optimum.failure,
        unbounded=optimum.unbounded,
        objective=optimum.point.value,
        information=kind,
        se=settings.se or "standard",
        active=optimum.active,
        notes=(*optimum.notes, *notes),
    )


def _by_em(problem: Problem, objective: Objective, algorithm: str) -> Optimum:
    """EM, then Newton's method to finish or confirm it. A doubtful result competes with the usual restarts."""
    from semsyntax.backends.fiml.em import ascend

    starts = candidate_starts(problem)
    start = next(starts)
    ascent = ascend(problem, start, algorithm)
    if ascent.converged and problem.settings.se == "none" and (point := objective(ascent.parameters)):
        optimum: Optimum | None = Optimum(ascent.parameters, point, 0, "", np.zeros(0, dtype=bool))
    else:
        optimum = minimize(
            objective, ascent.parameters, problem.constraints, problem.settings.max_iterations, near=True
        )
    if optimum is None:
        optimum = search(problem, objective, starts)
    elif (
        optimum.failure
        or optimum.saddle
        or optimum.runaways
        or (start is not problem.start and _improper(problem, optimum))
    ):
        found = [optimum.parameters] if optimum.converged else []
        optimum = search(problem, objective, chain(found, [start], starts))
    return settle_signs(problem, objective, replace(optimum, iterations=optimum.iterations + ascent.steps), start)


def _improper(problem: Problem, optimum: Optimum) -> bool:
    return is_improper(problem, problem.row_values(optimum.parameters))


def _uncertainty(problem: Problem, optimum: Optimum, kind: str) -> tuple[np.ndarray, int, tuple[str, ...]]:
    """The covariance of the estimates, the number of free parameters, and what is amiss with the information."""
    parameters, wanted = optimum.parameters, problem.settings.se != "none"
    unknown = np.full((len(parameters),) * 2, np.nan)
    if not wanted and not problem.constraints.equality.any():
        return unknown, len(parameters), ()
    with np.errstate(all="ignore"):
        information = optimum.point.hessian() if kind == "observed" else optimum.point.information()
    assert information is not None
    vcov, notes = invert_information(problem, parameters, information, optimum.active) if wanted else (unknown, ())
    return vcov if optimum.converged else unknown, count_parameters(problem, parameters, information), notes
