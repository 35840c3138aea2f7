"""The maximum among matrices of level 2 that are positive semi-definite.

With an indefinite matrix, the covariance of the largest cluster can become singular, and the likelihood then grows
without limit. There is usually a local maximum short of that. Where there is none, this one stands in for it. It is
found by a logarithmic barrier, whose curvature also gives the standard errors of estimates that stay on the edge.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant
from semsyntax.numerics.normal.complete import covariance_information
from semsyntax.numerics.search.optimizer import Objective, Optimum, Point, minimize

_WEIGHTS = (0.1, 3e-3, 1e-4, 3e-6, 1e-7)  # the last is how far each root of zero leaves the log-likelihood short


@dataclass(frozen=True, eq=False)
class Cone:
    """A symmetric matrix: `fixed`, with the parameters `index` at the places `i`, `j`."""

    fixed: np.ndarray
    i: np.ndarray
    j: np.ndarray
    index: np.ndarray

    @classmethod
    def among(cls, fixed: np.ndarray, i: np.ndarray, j: np.ndarray, index: np.ndarray) -> "Cone":
        """Without the variables that have no parameter."""
        kept = np.union1d(i, j)
        return cls(fixed[np.ix_(kept, kept)], np.searchsorted(kept, i), np.searchsorted(kept, j), index)

    def at(self, parameters: np.ndarray) -> np.ndarray:
        matrix = self.fixed.copy()
        matrix[self.i, self.j] = matrix[self.j, self.i] = parameters[self.index]
        return matrix


class Barred:
    """`inner` less `weight` times the log determinants. Their curvature is weighed by `stiffness`."""

    def __init__(
        self, inner: Point, cones: Sequence[tuple[Cone, np.ndarray]], size: int, weight: float, stiffness: float
    ) -> None:
        self.inner, self.value = inner, inner.value
        self.slope, self.curvature = np.zeros(size), np.zeros((size, size))
        for cone, factor in cones:
            self.value -= weight * log_determinant(factor)
            precision, half = inverse_from(factor), np.where(cone.i == cone.j, 0.5, 1.0)
            pairs = covariance_information(precision, cone.i, cone.j)
            np.add.at(self.slope, cone.index, -2 * weight * half * precision[cone.i, cone.j])
            np.add.at(self.curvature, (cone.index[:, None], cone.index), 2 * stiffness * pairs)

    def gradient(self) -> np.ndarray:
        return self.inner.gradient() + self.slope

    def information(self) -> np.ndarray:
        return self.inner.information() + self.curvature

    def hessian(self) -> np.ndarray | None:
        hessian = self.inner.hessian()
        return None if hessian is None else hessian + self.curvature


def barred(
    objective: Objective,
    cones: Sequence[Cone],
    parameters: np.ndarray,
    weight: float = _WEIGHTS[-1],
    last: Optimum | None = None,
) -> Barred | None:
    """At the `last` optimum the curvature is that of its own weight, so that the first step follows the path."""
    factors = [(cone, factor) for cone in cones if (factor := cholesky(cone.at(parameters))) is not None]
    if len(factors) < len(cones) or (inner := objective(parameters)) is None:
        return None
    stiffness = _WEIGHTS[_WEIGHTS.index(weight) - 1] if last and parameters is last.parameters else weight
    return Barred(inner, factors, len(parameters), weight, stiffness)


def minimize_within(
    objective: Objective, cones: Sequence[Cone], start: np.ndarray, constraints: Constraints, limit: int | None = None
) -> Optimum | None:
    """Its point is the objective's own. None if `start` is not inside."""
    last, iterations = None, 0
    for weight in _WEIGHTS:
        own = partial(barred, objective, cones, weight=weight, last=last)
        last = minimize(own, start if last is None else last.parameters, constraints, limit, near=last is not None)
        if last is None:
            return None
        iterations += last.iterations
        if last.failure:
            break
    assert last is not None and isinstance(last.point, Barred)
    return replace(last, point=last.point.inner, iterations=iterations)
