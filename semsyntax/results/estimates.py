"""The columns of the table of estimates: the parameter table's rows, followed by the `:=` parameters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from semsyntax.compiler.problem import Problem
from semsyntax.ir.evaluate import dense, scope_at
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.solution import Solution
from semsyntax.syntax import print_expression
from semsyntax.syntax.nodes import Definition

Columns = dict[str, Any]


def written_definitions(table: ParameterTable) -> list[Definition]:
    """In the order of the text."""
    if not table.definitions:
        return []
    return [statement for statement in table.specification.model.statements if isinstance(statement, Definition)]


def identity_columns(table: ParameterTable) -> Columns:
    records = [(row.lhs, row.op, row.rhs, row.group, row.label, row.free and not row.nuisance) for row in table.rows]
    for definition in written_definitions(table):
        text = print_expression(definition.expression, compact=True)
        records.append((definition.name, ":=", text, 0, definition.name, False))
    lhs, op, rhs, group, label, free = map(list, zip(*records))
    columns: Columns = {"lhs": lhs, "op": op, "rhs": rhs, "group": np.array(group)}
    if table.two_level:
        columns["level"] = np.array([row.level for row in table.rows] + [0] * (len(records) - len(table.rows)))
    if table.two_level and table.specification.slopes:  # or a random slope's row would pass for an effect of 0
        columns["rv"] = [row.random_slope for row in table.rows] + [""] * (len(records) - len(table.rows))
    return columns | {"label": label, "free": np.array(free)}


def with_blocks(table: ParameterTable, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame's column `group` has the positions of blocks. It gets their groups, and beside them any levels."""
    blocks = np.array([own[:2] for own in table.blocks])[frame["group"].to_numpy(dtype=int)]
    frame["group"] = blocks[:, 0]
    if table.two_level:
        frame.insert(list(frame.columns).index("group") + 1, "level", blocks[:, 1])
    return frame


def with_definitions(table: ParameterTable, row_values: np.ndarray) -> np.ndarray:
    """Appends the `:=` parameters along the last axis. Leading axes, such as draws, are kept."""
    if not table.definitions:
        return row_values.copy()
    scope = scope_at(table, row_values, gradients=False)
    defined = [np.broadcast_to(scope[d.name][0], row_values.shape[:-1]) for d in written_definitions(table)]
    return np.concatenate([row_values, np.stack(defined, axis=-1)], axis=-1)


def negative_variances(problem: Problem, solution: Solution) -> np.ndarray:
    """The rows whose sampling variance is below zero. Where constraints pin one down, that is only rounding."""
    variances = solution.vcov.diagonal()
    if problem.constraints or not (variances < 0).any():
        return np.zeros(0, dtype=np.intp)
    return np.flatnonzero(np.append(variances < -1e-12 * solution.parameters**2, False)[problem.row_index])


def standard_errors(problem: Problem, solution: Solution) -> np.ndarray:
    """Zero for a fixed row and a product's own; by the delta method for `:=` parameters."""
    table = problem.table
    variances = np.append(solution.vcov.diagonal(), 0.0)[problem.row_index]
    variances[[row.nuisance for row in table.rows]] = 0.0
    variances[negative_variances(problem, solution)] = np.nan
    if table.definitions:
        scope = scope_at(table, solution.row_values)
        _, jacobian = dense([scope[definition.name] for definition in written_definitions(table)], table.n_free)
        with np.errstate(all="ignore"):
            jacobian, vcov = solution.propagation(jacobian)
            defined = ((jacobian @ vcov) * jacobian).sum(axis=1)
            # Where constraints pin a definition down, the terms cancel and only rounding is left.
            defined[defined < 1e-13 * (jacobian**2 @ vcov.diagonal())] = 0.0
        variances = np.concatenate([variances, defined])
    return np.sqrt(np.maximum(variances, 0))


def wald_columns(estimates: np.ndarray, errors: np.ndarray, level: float) -> Columns:
    errors = np.where(np.isfinite(estimates) & np.isfinite(errors), errors, np.nan)
    z = estimates / np.where(errors > 0, errors, np.nan)
    margin = ndtri((1 + level) / 2) * errors
    return {
        "est": estimates,
        "se": errors,
        "z": z,
        "pvalue": 2 * ndtr(-np.abs(z)),
        "ci_lower": estimates - margin,
        "ci_upper": estimates + margin,
    }
