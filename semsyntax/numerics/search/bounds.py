"""Bounds that an optimum touches, though it would be the same without them."""

from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.linear_algebra import unit_scale
from semsyntax.numerics.search.optimizer import Objective, Optimum

_NO_FORCE = 1e-4  # in standard errors, like the next
_INSIDE = 1e-5  # about the optimizer's tolerance


def off_idle_bounds(problem: Problem, objective: Objective, optimum: Optimum) -> Optimum:
    """Such an estimate goes just inside its bound, so that errors and tests do not take it as fixed.

    It is common: the variance of a factor with one indicator is that indicator's, which is also its upper bound.
    """
    constraints, parameters = problem.constraints, optimum.parameters
    if not (constraints.bounded and problem.settings.holds_bounds and optimum.converged):
        return optimum
    scale = unit_scale(optimum.point.information())
    idle = (np.abs(optimum.point.gradient()) * scale < _NO_FORCE) & ~constraints(parameters)[1].any(axis=0)
    lower, upper = constraints.lower + _INSIDE * scale, constraints.upper - _INSIDE * scale
    moved = np.where(idle & (lower < upper), np.clip(parameters, lower, upper), parameters)
    point = objective(moved) if (moved != parameters).any() else None
    return optimum if point is None else replace(optimum, parameters=moved, point=point)
