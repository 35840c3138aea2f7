"""The variances by which a model with random slopes is standardized."""

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied


def average_variances(problem: Problem, row_values: np.ndarray) -> list[np.ndarray]:
    """By block. Those of level 1 are averaged over the clusters: the mean slopes' share, and that of their spread.

    Leading axes of `row_values` are kept.
    """
    variances, rows = [], problem.table.rows
    for group in range(len(problem.sample.groups)):
        lower, upper = problem.rams[2 * group : 2 * group + 2]
        numbers = [k for k, row in enumerate(rows) if row.random_slope and row.group == group + 1]
        slopes = [upper.position[rows[k].random_slope] for k in numbers]
        targets, sources = ([lower.position[rows[k].arrow[end]] for k in numbers] for end in (1, 0))
        between, values = Implied(upper, row_values), row_values.copy()
        values[..., numbers] = between.full_mean[..., slopes]
        within = Implied(lower, values)
        spread = between.full_covariance[..., slopes, :][..., slopes] * within.symmetric[..., sources, :][..., sources]
        reach = within.total[..., targets]
        added = (reach @ spread * reach).sum(axis=-1)
        variances += [np.linalg.diagonal(within.full_covariance) + added, np.linalg.diagonal(between.full_covariance)]
    return variances
