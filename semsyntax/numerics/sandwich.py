"""The covariance of estimates, and the size of a test statistic, where the objective's weights are not the right ones.

The formulas are Browne's (1984), Satorra and Bentler's (1994) and Satorra's (2000). W weighs a group's moments, Gamma
is n times their covariance, Delta their Jacobian, and U = W - W Delta bread Delta' W. U itself is never formed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Cells
from semsyntax.numerics.linear_algebra import null_space, precision_of, unit_scale


def weigh(weight: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """`weight @ moments`, where a diagonal weight is given as a vector."""
    return (weight * moments.T).T if weight.ndim == 1 else weight @ moments


def variance_of_sum(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """Of independent rows of scores with mean zero, which may come a block of rows at a time."""
    return np.asarray(sum(block.T @ block for block in blocks))


@dataclass(frozen=True, eq=False)
class CasewiseScores:
    """One group, by each row's share of the gradient. No matrix over pairs of moments is needed."""

    scores: np.ndarray  # rows by cells
    cells: Cells
    saturated: Callable[[], float]  # tr(W Gamma), which only a test needs

    @cached_property
    def meat(self) -> np.ndarray:
        total = np.zeros((self.cells.n_parameters,) * 2)
        self.cells.add_matrix(total, variance_of_sum([self.scores]))
        return total


@dataclass(frozen=True, eq=False)
class WeightedMoments:
    """One group, by the covariance of its moments, `gamma` / `n`. A diagonal `weight` is given as a vector."""

    n: float
    jacobian: np.ndarray  # moments by parameters
    weight: np.ndarray
    gamma: np.ndarray

    @cached_property
    def weighted(self) -> np.ndarray:
        return weigh(self.weight, self.jacobian)

    @cached_property
    def _spread(self) -> np.ndarray:
        return self.gamma @ self.weighted

    @property
    def information(self) -> np.ndarray:
        return self.n * self.jacobian.T @ self.weighted

    @cached_property
    def meat(self) -> np.ndarray:
        return self.n * self.weighted.T @ self._spread

    def saturated(self) -> float:
        return float(np.vdot(self.weight, self.gamma.diagonal() if self.weight.ndim == 1 else self.gamma))

    def squared(self, bread: np.ndarray) -> float:
        """The terms of tr((U Gamma)^2) that involve no other group."""
        product, across = weigh(self.weight, self.gamma), self._spread.T @ weigh(self.weight, self._spread)
        return float(np.vdot(product, product.T) - 2 * self.n * np.vdot(bread, across))


@dataclass(frozen=True)
class Traces:
    """A statistic's mean, tr(U Gamma), and half its variance, tr((U Gamma)^2)."""

    first: float
    second: float = np.nan

    def __add__(self, other: "Traces") -> "Traces":
        return Traces(self.first + other.first, self.second + other.second)


@dataclass(frozen=True, eq=False)
class Sandwich:
    """`bread` is the inverse of an information, within whatever constraints the model has."""

    bread: np.ndarray
    groups: Sequence[CasewiseScores | WeightedMoments]

    @cached_property
    def meat(self) -> np.ndarray:
        return np.asarray(sum(group.meat for group in self.groups))

    def covariance(self, factors: Sequence[float] | None = None) -> np.ndarray:
        """`factors` correct each group's meat for its size."""
        meat = self.meat if factors is None else sum(c * group.meat for c, group in zip(factors, self.groups))
        return self.bread @ meat @ self.bread

    @property
    def is_casewise(self) -> bool:
        return all(isinstance(group, CasewiseScores) for group in self.groups)

    @property
    def fitted_trace(self) -> float:
        """What the parameters take up of the groups' tr(W Gamma)."""
        return float(np.vdot(self.bread, self.meat))

    def traces(self, second: bool = False) -> Traces:
        """The `second` needs groups of `WeightedMoments`."""
        first = sum(group.saturated() for group in self.groups) - self.fitted_trace
        if not second:
            return Traces(first)
        fitted = self.bread @ self.meat
        own = sum(group.squared(self.bread) if isinstance(group, WeightedMoments) else np.nan for group in self.groups)
        return Traces(first, own + float(np.vdot(fitted, fitted.T)))

    def difference_traces(self, information: np.ndarray, inner: np.ndarray) -> Traces:
        """For the test of a stricter model, which leaves open the directions `inner` of these parameters."""
        gained = (self.bread - inner @ precision_of(inner.T @ information @ inner) @ inner.T) @ self.meat
        return Traces(float(np.trace(gained)), float(np.vdot(gained, gained.T)))


def tangent(problem: Problem, parameters: np.ndarray, information: np.ndarray) -> np.ndarray:
    """The directions that the `==` constraints leave open."""
    constraints, scale = problem.constraints, unit_scale(information)
    rows = constraints(parameters)[1][constraints.equality]
    return scale[:, None] * null_space(rows * scale) if len(rows) else np.diag(scale)


def inner_directions(jacobian: np.ndarray, directions: np.ndarray, strict: np.ndarray) -> np.ndarray:
    """Those among a model's `directions` that move the moments as the columns of `strict` do."""
    return directions @ np.linalg.lstsq(jacobian @ directions, strict)[0]
