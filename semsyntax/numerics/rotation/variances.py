"""The implied variances of items, by which their loadings are standardized."""

from collections.abc import Sequence

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import DIRECTED, Ram
from semsyntax.numerics.implied import Implied


def item_variances(
    problem: Problem, row_values: np.ndarray, group: int, items: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The variances in a group, counted from 1, and their Jacobian by the free parameters.

    As in lavaan, what regressions add is left out: the unit of a dependent factor is its residual's.
    """
    table, ram = problem.table, problem.rams[group - 1]
    columns = np.array([ram.position[item] for item in items])
    variances, jacobian = _variances(ram, row_values, columns, [row.op == "~" for row in table.rows])
    rows = {row.key: number for number, row in enumerate(table.rows) if row.group == group}
    if derived := [k for k, item in enumerate(items) if table.rows[rows[item, "~~", item]].derived]:
        # Such a residual variance moves so that the variance given the covariates stays at 1 / scale².
        jacobian[derived] -= _variances(ram, row_values, columns, [row.exogenous for row in table.rows])[1][derived]
        for k in derived:
            if table.rows[scale := rows[items[k], "~*~", items[k]]].free:
                jacobian[k, table.rows[scale].index] -= 2 / row_values[scale] ** 3
    return variances, jacobian


def _variances(
    ram: Ram, row_values: np.ndarray, columns: np.ndarray, dropped: list[bool]
) -> tuple[np.ndarray, np.ndarray]:
    """With the `dropped` rows held at zero."""
    implied, cells = Implied(ram, np.where(dropped, 0.0, row_values)), ram.free
    held = np.zeros(implied.directed.shape, dtype=bool)
    held[ram.directed.i, ram.directed.j] = np.array(dropped)[ram.directed.rows]
    by_cell = implied.derivatives.of_covariances(columns, columns)
    by_cell[:, (cells.matrix == DIRECTED) & held[cells.i, cells.j]] = 0.0
    return implied.covariance.diagonal()[columns], cells.by_parameter(by_cell)
