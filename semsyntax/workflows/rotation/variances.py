"""The implied variances of items, by which their loadings are standardized."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.shared.implied import Implied
from semsyntax.compiler.problem import Problem


def item_variances(
    problem: Problem, row_values: np.ndarray, group: int, items: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The variances in a group, counted from 1, and their Jacobian by the free parameters.

    A model of ordinal variables is conditional on its fixed covariates, and so are these variances.
    """
    table, ram = problem.table, problem.rams[group - 1]
    if table.categories:
        row_values = np.where([row.exogenous for row in table.rows], 0.0, row_values)
    implied, columns = Implied(ram, row_values), np.array([ram.position[item] for item in items])
    variances = implied.covariance.diagonal()[columns]
    jacobian = ram.free.by_parameter(implied.derivatives.of_covariances(columns, columns))
    rows = {row.key: number for number, row in enumerate(table.rows) if row.group == group}
    for k, item in enumerate(items):
        if table.rows[rows[item, "~~", item]].derived:  # the variance is 1 / scale², whatever the loadings
            jacobian[k] = 0.0
            if table.rows[scale := rows[item, "~*~", item]].free:
                jacobian[k, table.rows[scale].index] = -2 * variances[k] / row_values[scale]
    return variances, jacobian
