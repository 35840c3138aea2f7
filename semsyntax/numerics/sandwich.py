"""The covariance of estimates, and the size of a test statistic, where the objective's weights are not the right ones.

The formulas are Browne's (1984), Satorra and Bentler's (1994) and Satorra's (2000). W weighs a group's moments, Gamma
is n times their covariance, Delta their Jacobian, and U = W - W Delta bread Delta' W. U itself is never formed.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Cells
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.design_variance import Variance, variance_of_sum, variance_of_total
from semsyntax.numerics.linear_algebra import null_space, precision_of, unit_scale


def weigh(weight: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """`weight @ moments`, where a diagonal weight is given as a vector."""
    return (weight * moments.T).T if weight.ndim == 1 else weight @ moments


def crossed_trace(groups: Iterable[tuple[np.ndarray, np.ndarray | None]]) -> float:
    """The terms of tr((W Gamma)^2) that involve two groups. Each gives its W, and the root of its Gamma."""
    shared = [(root, weigh(weight, root.T)) for weight, root in groups if root is not None]
    if shared and len(shared[0][0]) < max(root.shape[1] for root, _ in shared) * np.sqrt(len(shared)):
        own = [root @ weighted for root, weighted in shared]  # few units: these are the smaller matrices
        return float(np.sum(sum(own) ** 2) - sum(np.vdot(part, part) for part in own))
    return 2 * sum(float(np.vdot(one[1] @ two[0], (two[1] @ one[0]).T)) for one, two in combinations(shared, 2))


@dataclass(frozen=True, eq=False)
class CasewiseScores:
    """One group, by each row's share of the gradient. No matrix over pairs of moments is needed."""

    scores: np.ndarray  # rows by cells
    cells: Cells
    saturated: Callable[[], float]  # tr(W Gamma), which only a test needs
    group: GroupSample

    @cached_property
    def meat(self) -> Variance:
        total, (matrix, root) = np.zeros((self.cells.n_parameters,) * 2), variance_of_sum([self.scores], self.group)
        self.cells.add_matrix(total, matrix)
        return Variance(total, None if root is None else self.cells.by_parameter(root))


@dataclass(frozen=True, eq=False)
class WeightedMoments:
    """One group, by the covariance of its moments, `gamma` / `n`. A diagonal `weight` is given as a vector."""

    n: float
    jacobian: np.ndarray  # moments by parameters
    weight: np.ndarray
    gamma: np.ndarray
    root: np.ndarray | None = None  # of `gamma`, if other groups share the sampling units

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
    def meat(self) -> Variance:
        return Variance(self.weighted.T @ self._spread, None if self.root is None else self.root @ self.weighted).times(
            self.n
        )

    def saturated(self) -> float:
        return float(np.vdot(self.weight, self.gamma.diagonal() if self.weight.ndim == 1 else self.gamma))

    def with_gradient(self, groups: Sequence["CasewiseScores | WeightedMoments"]) -> np.ndarray:
        """The covariance of its moments with the gradient of all `groups`, moments by parameters."""
        if self.root is None:
            return self._spread
        return self.root.T @ sum(own.meat.root for own in groups if own.meat.root is not None) / np.sqrt(self.n)

    def squared(self, bread: np.ndarray, groups: Sequence["CasewiseScores | WeightedMoments"]) -> float:
        """The terms of tr((U Gamma)^2) in which W is this group's alone."""
        spread = self.with_gradient(groups)
        product, across = weigh(self.weight, self.gamma), spread.T @ weigh(self.weight, spread)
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
        return variance_of_total([group.meat for group in self.groups])

    def covariance(self, factors: Sequence[float] | None = None) -> np.ndarray:
        """`factors` correct each group's meat for its size."""
        meat = (
            self.meat if factors is None else variance_of_total([g.meat.times(c) for c, g in zip(factors, self.groups)])
        )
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
        groups = [group for group in self.groups if isinstance(group, WeightedMoments)]
        if len(groups) < len(self.groups):
            return Traces(first)
        own = sum(group.squared(self.bread, groups) for group in groups)
        own += crossed_trace((group.weight, group.root) for group in groups)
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
