"""Whether one model is a special case of another, by Bentler and Satorra's (2010) test.

If it is, the freer model fits the moments that the stricter one implies without any error.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from semsyntax.backends.shared.complete import saturated_log_likelihood
from semsyntax.backends.shared.implied import Implied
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
        return _reaches(free._problem, squares, 0.0, [free._solution.parameters]) is not None
    means = strict._problem.table.meanstructure
    return fit_exactly(free._problem, strict._implied, means, [free._solution.parameters]) is not None


def fit_exactly(
    problem: Problem, implied: Sequence[Implied], means: bool, starts: Sequence[np.ndarray] = ()
) -> np.ndarray | None:
    """The row values at which a model has another's `implied` moments; None if there are none."""
    groups = []
    for group, own in zip(problem.sample.groups, implied):
        order = [own.ram.position[name] for name in group.names]
        mean, covariance = own.mean[order] if means else group.mean, own.covariance[np.ix_(order, order)]
        groups.append(replace(group, mean=mean, covariance=covariance, complete=True, values=None))
    problem = problem.with_sample(replace(problem.sample, groups=tuple(groups)))
    floor = -sum(saturated_log_likelihood(group.n, group.covariance) for group in groups)
    found = _reaches(problem, partial(normal_point, problem), floor, [*starts, next(candidate_starts(problem))])
    return None if found is None else problem.row_values(found)


def _reaches(problem: Problem, objective: Objective, floor: float, starts: list[np.ndarray]) -> np.ndarray | None:
    optima = (minimize(objective, start, problem.constraints, 100) for start in starts)
    return next((o.parameters for o in optima if o and o.feasible and o.point.value < floor + _EXACT), None)
