"""Finds the maximum, and the covariance of the estimates."""

from functools import partial

import numpy as np

from semsyntax.backends.shared.covariance import count_parameters, invert_information
from semsyntax.backends.shared.likelihood import normal_point
from semsyntax.backends.shared.multistart import search
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem


def solve(problem: Problem) -> Solution:
    settings = problem.settings
    optimum = search(problem, partial(normal_point, problem))
    kind = settings.information or ("observed" if problem.missing == "fiml" else "expected")
    with np.errstate(all="ignore"):
        information = optimum.point.hessian() if kind == "observed" else optimum.point.information()
    assert information is not None
    vcov, notes = invert_information(problem, optimum.parameters, information, optimum.active)
    return Solution(
        parameters=optimum.parameters,
        row_values=problem.row_values(optimum.parameters),
        vcov=np.full_like(vcov, np.nan) if settings.se == "none" or optimum.failure else vcov,
        n_parameters=count_parameters(problem, optimum.parameters, information),
        estimator="ML",
        algorithm="newton",
        iterations=optimum.iterations,
        failure=optimum.failure,
        objective=optimum.point.value,
        information=kind,
        se=settings.se or "standard",
        active=optimum.active,
        notes=notes,
    )
