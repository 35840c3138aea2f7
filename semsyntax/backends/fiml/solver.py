"""Finds the maximum, and the covariance of the estimates."""

from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from semsyntax.backends.fiml.algorithm import choose_algorithm
from semsyntax.backends.fiml.robust import NormalInference, Recipe, RobustSolution, choices_of
from semsyntax.backends.fiml.two_valued import completed_information
from semsyntax.backends.fiml.wishart import with_unbiased_covariances
from semsyntax.compiler.choices import Choices
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.survey import errors_name
from semsyntax.numerics.admissible import is_improper
from semsyntax.numerics.covariance import count_parameters
from semsyntax.numerics.normal.likelihood import MomentPoint, normal_point
from semsyntax.numerics.search.multistart import candidate_starts, search
from semsyntax.numerics.search.optimizer import Objective, Optimum, minimize
from semsyntax.numerics.search.signs import settle_signs
from semsyntax.numerics.solution import Solution

_SHOWN = {"robust_huber_white": "sandwich", "robust_sem": "robust.sem"}


def solve(problem: Problem) -> Solution:
    choices, algorithm = choices_of(problem), choose_algorithm(problem)
    problem = with_unbiased_covariances(problem) if choices.wishart else problem
    objective = partial(normal_point, problem)
    optimum = search(problem, objective) if algorithm == "newton" else _by_em(problem, objective, algorithm)
    vcov, n_parameters, notes, trace = _uncertainty(problem, optimum, choices)
    if choices.wishart:
        vcov = vcov * problem.sample.size / (problem.sample.size - len(problem.rams))
    return (Solution if trace is None else partial(RobustSolution, trace=trace))(
        parameters=optimum.parameters,
        row_values=problem.row_values(optimum.parameters),
        vcov=vcov,
        n_parameters=n_parameters,
        estimator=choices.estimator,
        algorithm=algorithm,
        iterations=optimum.iterations,
        failure=optimum.failure,
        unbounded=optimum.unbounded,
        objective=optimum.point.value,
        information=choices.for_errors.kind.replace("_", "."),
        se=errors_name(problem, _SHOWN.get(choices.se, choices.se)),
        active=optimum.active,
        notes=(*optimum.notes, *notes),
    )


def _by_em(problem: Problem, objective: Objective, algorithm: str) -> Optimum:
    """EM, then Newton's method to finish or confirm it. A doubtful result competes with the usual restarts."""
    from semsyntax.backends.fiml.em import ascend

    starts = candidate_starts(problem)
    start = next(starts)
    ascent = ascend(problem, start, algorithm)
    bare = problem.settings.se == "none" and not choices_of(problem).tests
    if ascent.converged and bare and (point := objective(ascent.parameters)):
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


def _uncertainty(
    problem: Problem, optimum: Optimum, choices: Choices
) -> tuple[np.ndarray, int, tuple[str, ...], float | None]:
    """The estimates' covariance, the number of free parameters, what is amiss, and a trace that the test can use."""
    parameters, wanted = optimum.parameters, choices.se != "none"
    unknown = np.full((len(parameters),) * 2, np.nan)
    if not wanted and not problem.constraints.equality.any():
        return unknown, len(parameters), (), None
    assert isinstance(optimum.point, MomentPoint)
    model = NormalInference(problem, parameters, optimum.point, optimum.active)
    recipe, trace = Recipe.of(choices.se, choices), None
    with np.errstate(all="ignore"):
        information = model.information(recipe.information)
    vcov, notes = model.inverse(information) if wanted else (unknown, ())
    if notes and recipe.information.kind == "first_order" and (completed := completed_information(model, information)):
        vcov, notes = model.inverse(completed[0])
        notes = notes or completed[1:]
    if choices.se in _SHOWN and optimum.converged:
        sandwich = model.sandwich(recipe, vcov)
        mplus = choices.mplus and recipe.of_moments and not problem.sample.has_design
        vcov = model.mplus_covariance(sandwich) if mplus else sandwich.covariance()
        if sandwich.is_casewise and choices.scaled and Recipe.of(choices.scaled, choices) == recipe:
            trace = sandwich.fitted_trace
    return vcov if optimum.converged else unknown, count_parameters(problem, parameters, information), notes, trace
