"""Starting values: the usual ones, read off the moments of the latent responses."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from semsyntax.backends.wls.objective import LeastSquares
from semsyntax.backends.wls.statistics import Statistics
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale
from semsyntax.numerics.search.multistart import candidate_starts


def least_squares_starts(objective: LeastSquares) -> Iterator[np.ndarray]:
    problem = objective.problem
    if problem.start is not None:
        yield problem.start
    theta = problem.table.specification.options.parameterization == "theta"
    groups = tuple(_stand_in(group, own, theta) for group, own in zip(problem.sample.groups, objective.statistics))
    free = problem.table.representatives()
    scales = [row.index for row in free if row.op == "~*~" and row.start is None]
    locations = [row.index for row in free if row.op in ("|", "~1") and row.start is None]
    for start in candidate_starts(problem.with_sample(replace(problem.sample, groups=groups))):
        start[scales] = 1.0
        if problem.table.categories:
            start[locations] += _location_step(objective, start, locations)
        yield np.clip(start, problem.constraints.lower, problem.constraints.upper)


def _stand_in(group: GroupSample, statistics: Statistics, theta: bool) -> GroupSample:
    """The group with latent responses in place of its ordinal variables."""
    layout, moments = statistics.layout, statistics.moments
    responses, given = ([group.names.index(name) for name in names] for names in (layout.names, layout.covariates))
    residual = _definite(np.nan_to_num(moments.covariance))
    scale = np.ones(len(responses))
    if theta:  # a residual variance of 1, if the other variables tell all that the factors do
        scale[layout.ordinal] = np.sqrt(np.clip(np.linalg.inv(residual).diagonal()[layout.ordinal], 1.2, 5))
    reach = np.zeros((len(group.names), len(given)))
    reach[responses], reach[given] = moments.slopes * scale[:, None], np.eye(len(given))
    covariance = reach @ group.covariance[np.ix_(given, given)] @ reach.T
    covariance[np.ix_(responses, responses)] += residual * scale * scale[:, None]
    mean = reach @ group.mean[given]
    mean[responses] += moments.mean
    return GroupSample(group.label, group.names, group.n, mean, covariance)


def _definite(covariance: np.ndarray) -> np.ndarray:
    """Correlations that were estimated pair by pair need not be consistent. These are shrunk until they are."""
    scale = unit_scale(covariance)
    least = np.linalg.eigvalsh(covariance * scale * scale[:, None])[0]
    ridge = max(1e-3 - least, 0.0)
    return (covariance + ridge * np.diag(covariance.diagonal())) / (1 + ridge)


def _location_step(objective: LeastSquares, start: np.ndarray, locations: list[int]) -> np.ndarray | float:
    """Given all else, the moments are linear in thresholds and intercepts."""
    if not locations or (point := objective(start)) is None:
        return 0.0
    information = point.information()[np.ix_(locations, locations)]
    scale = unit_scale(information)
    factor = cholesky(information * scale * scale[:, None] + 1e-9 * np.eye(len(locations)))
    return 0.0 if factor is None else -scale * solve_with(factor, scale * point.gradient()[locations])
