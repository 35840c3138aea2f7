"""Whether one model is a special case of another, by Bentler and Satorra's (2010) test.

If it is, the freer model fits the moments that the stricter one implies without any error.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.normal.complete import saturated_log_likelihood
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.search.multistart import candidate_starts
from semsyntax.numerics.search.optimizer import Objective, minimize
from semsyntax.numerics.search.valleys import bend

_EXACT = 1e-5  # half a chi-square
_STARTS = 2  # the usual one and the cautious one


def fit_exactly(
    problem: Problem,
    implied: Sequence[Implied],
    means: bool,
    starts: Sequence[np.ndarray] = (),
    shifts: Mapping[str, float] | None = None,
) -> np.ndarray | None:
    """The row values at which a model has another's `implied` moments; None if there are none.

    `shifts` are what the problem's sample has had taken off its variables.
    """
    groups = []
    for group, own in zip(problem.sample.groups, implied):
        order = [own.ram.position[name] for name in group.names]
        mean = own.mean[order] - [(shifts or {}).get(name, 0.0) for name in group.names] if means else group.mean
        covariance = own.covariance[np.ix_(order, order)]
        groups.append(replace(group, mean=mean, covariance=covariance, complete=True, values=None))
    problem = problem.with_sample(replace(problem.sample, groups=tuple(groups)))
    floor = -sum(saturated_log_likelihood(group.size, group.covariance) for group in groups)
    found = reaches(
        problem, partial(normal_point, problem), floor, chain(starts, islice(candidate_starts(problem), _STARTS))
    )
    return None if found is None else problem.row_values(found)


def reaches(problem: Problem, objective: Objective, floor: float, starts: Iterable[np.ndarray]) -> np.ndarray | None:
    """Parameters at which the objective is as low as `floor`, if any of the starts leads there."""
    optima = (minimize(objective, start, problem.constraints, 100, bend=partial(bend, problem)) for start in starts)
    return next((o.parameters for o in optima if o and o.feasible and o.point.value < floor + _EXACT), None)


def start_from(problem: Problem, other: Problem, row_values: np.ndarray) -> np.ndarray:
    """The parameters that copy another model's rows. If that one only adds restrictions, they give its moments."""
    known = {(row.block, row.place): value for row, value in zip(other.table.rows, row_values.tolist())}
    absent = {"~*~": 1.0}
    start = [known.get((row.block, row.place), absent.get(row.op, 0.0)) for row in problem.table.representatives()]
    return np.array(start, dtype=float)
