"""A table's constraints and bounds as functions of the free parameters."""

import numpy as np

from semsyntax.ir.evaluate import dense, evaluate, scope_at
from semsyntax.ir.table import ParameterTable
from semsyntax.syntax.nodes import Constraint, Expression, Operation


class Constraints:
    """Each written constraint is a function that must be zero (where `equality`) or else at least zero."""

    def __init__(self, table: ParameterTable) -> None:
        self.table = table
        self.equality = np.array([constraint.op == "==" for constraint in table.constraints], dtype=bool)
        self.expressions = [_difference(constraint) for constraint in table.constraints]
        free = table.representatives()
        self.lower = np.array([row.lower for row in free], dtype=float)
        self.upper = np.array([row.upper for row in free], dtype=float)
        self.bounded = bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())
        self._fixed = np.array([row.value for row in table.rows])
        self._index = np.array([row.index for row in table.rows], dtype=np.intp)

    def __bool__(self) -> bool:
        return bool(self.expressions) or self.bounded

    def __call__(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of the written constraints, and their Jacobian."""
        if not self.expressions:
            return np.zeros(0), np.zeros((0, len(parameters)))
        scope = scope_at(self.table, np.where(self._index >= 0, np.append(parameters, 0.0)[self._index], self._fixed))
        return dense([evaluate(expression, scope) for expression in self.expressions], len(parameters))


def _difference(constraint: Constraint) -> Expression:
    larger, smaller = (
        (constraint.right, constraint.left) if constraint.op == "<" else (constraint.left, constraint.right)
    )
    return Operation("-", (larger, smaller))
