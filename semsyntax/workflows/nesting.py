"""Whether one model is a special case of another, by Bentler and Satorra's (2010) test.

If it is, the freer model fits the moments that the stricter one implies without any error.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from semsyntax.backends.shared.complete import saturated_log_likelihood
from semsyntax.backends.shared.likelihood import normal_point
from semsyntax.backends.shared.multistart import candidate_starts
from semsyntax.backends.shared.optimizer import Objective, minimize
from semsyntax.compiler.problem import Problem
from semsyntax.results.fit import Fit
from semsyntax.results.wls.fit import SquaresFit

_EXACT = 1e-5  # half a chi-square


def is_nested(strict: Fit, free: Fit) -> bool:
    """The two are fits of the same data, with their groups in the same order."""
    if isinstance(free, SquaresFit):
        squares = free._objective(free._problem)
        point = free._objective(strict._problem)(strict._solution.parameters)
        if point is None:
            return False
        squares.observed = [own.vector for own in point.implied]
        return _reaches(free._problem, squares, 0.0, [free._solution.parameters])
    groups = []
    for group, implied in zip(free._problem.sample.groups, strict._implied):
        order = [implied.ram.position[name] for name in group.names]
        mean = implied.mean[order] if strict._problem.table.meanstructure else group.mean
        covariance = implied.covariance[np.ix_(order, order)]
        groups.append(replace(group, mean=mean, covariance=covariance, complete=True, values=None))
    problem = free._problem.with_sample(replace(free._problem.sample, groups=tuple(groups)))
    floor = -sum(saturated_log_likelihood(group.n, group.covariance) for group in groups)
    starts = [free._solution.parameters, next(candidate_starts(problem))]
    return _reaches(problem, partial(normal_point, problem), floor, starts)


def _reaches(problem: Problem, objective: Objective, floor: float, starts: list[np.ndarray]) -> bool:
    optima = (minimize(objective, start, problem.constraints, 100) for start in starts)
    return any(found is not None and found.feasible and found.point.value < floor + _EXACT for found in optima)
