"""Values and gradients of definitions and constraints, computed from their own trees."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from semsyntax.ir.table import ParameterTable
from semsyntax.syntax.functions import FUNCTIONS
from semsyntax.syntax.nodes import Expression, Name, Number

Dual = tuple[Any, dict[int, Any]]  # a value, and its derivatives by free parameter


def evaluate(expression: Expression, scope: Mapping[str, Dual]) -> Dual:
    """Forward-mode differentiation. Outside a function's domain the value is NaN."""
    if isinstance(expression, Number):
        return np.float64(expression.value), {}
    if isinstance(expression, Name):
        return scope[expression.name]
    with np.errstate(all="ignore"):
        return _apply(expression.operator, [evaluate(operand, scope) for operand in expression.operands])


def _apply(operator: str, operands: list[Dual]) -> Dual:
    function = FUNCTIONS[operator]
    values = [value for value, _ in operands]
    gradient: dict[int, Any] = {}
    if any(derivatives for _, derivatives in operands):
        for partial, (_, derivatives) in zip(function.partials(*values), operands):
            for index, derivative in derivatives.items():
                gradient[index] = gradient.get(index, 0.0) + partial * derivative
    return function.value(*values), gradient


def scope_at(table: ParameterTable, row_values: np.ndarray, gradients: bool = True) -> dict[str, Dual]:
    """Every label and definition at `row_values`, whose last axis runs over the rows; leading axes are draws."""
    scope: dict[str, Dual] = {}
    for label, position in table.labels.items():
        index = table.rows[position].index
        scope[label] = (row_values[..., position][()], {index: 1.0} if gradients and index >= 0 else {})
    for definition in table.definitions:
        scope[definition.name] = evaluate(definition.expression, scope)
    return scope


def dense(duals: list[Dual], n_free: int) -> tuple[np.ndarray, np.ndarray]:
    """The values of scalar duals, and their Jacobian."""
    jacobian = np.zeros((len(duals), n_free))
    for line, (_, gradient) in zip(jacobian, duals):
        line[list(gradient)] = list(gradient.values())
    return np.array([value for value, _ in duals], dtype=float), jacobian
