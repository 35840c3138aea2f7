"""The priors that shrink by design, as a quadratic penalty on the likelihood.

Priors on cross-loadings, on residual correlations and on differences between groups stand in for zeros and equalities.
They belong to the model, which as a rule is not identified without them.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semsyntax.backends.nuts.priors import Prior
from semsyntax.compiler.problem import Problem
from semsyntax.ir.distributions import DIFFERENCES, canonical
from semsyntax.ir.priors import near_rows
from semsyntax.syntax.nodes import Distribution

_UNKNOWN_SCALE = 0.1  # in units, for a sampled scale of which there are no draws yet


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """Half the squared length of `contrasts @ parameters - targets`. Row k is the prior of parameter `owners[k]`."""

    owners: np.ndarray
    contrasts: np.ndarray
    targets: np.ndarray
    shares: np.ndarray  # a row over the root of its share is its owner's prior, given the other groups' values

    @classmethod
    def by_design(
        cls, problem: Problem, priors: Sequence[Prior], draws: np.ndarray, scales: Mapping[str, float]
    ) -> "Shrinkage":
        """`draws` of the parameters and the sampled `scales` settle the normal priors that stand in for the others."""
        table, terms = problem.table, list[tuple[int, np.ndarray, float, float]]()

        def add(index: int, peers: list[int], target: float, deviation: float) -> None:
            contrast = np.zeros(table.n_free)
            contrast[peers] -= 1 / max(len(peers), 1)
            contrast[index] += 1
            terms.append((index, contrast / deviation, target / deviation, contrast[index]))

        def spread(index: int, distribution: Distribution, subject: str) -> float:
            scale: Any = distribution.arguments[-1]
            if isinstance(scale, Distribution):
                scale = scales.get(f"{subject}_sd", _UNKNOWN_SCALE * priors[index].unit)
            if distribution.name == "normal":
                return scale
            return max(scale, math.sqrt(np.mean((draws[:, index] - _location(distribution)) ** 2)))  # tails give way

        values = problem.row_values(draws.mean(axis=0))
        variances = {(row.group, row.lhs): value for row, value in zip(table.rows, values) if row.is_variance}
        loads = Counter((row.group, row.rhs) for row in table.rows if row.op == "=~" and row.value != 0)
        shrunken = {row.group for row in table.rows if row.by_prior and row.op == "~~"}
        for row, prior in zip(table.representatives(), priors):
            own = prior.distribution
            if row.op == "=~" and not (prior.default or prior.at_time_zero) and loads[row.group, row.rhs] > 1:
                if row.by_prior or (row.prior is not None and not _location(own)):
                    add(row.index, [], _location(own), spread(row.index, own, prior.subject))
            elif row.op == "~~" and prior.subject == "residual_correlations" and row.group in shrunken:
                size = math.sqrt(abs(variances[row.group, row.lhs] * variances[row.group, row.rhs])) or 1.0
                mean, deviation = _correlation_moments(own, len(table.groups[row.group - 1].indicators))
                add(row.index, [], mean * size, deviation * size)
        stated = table.specification.annotations.priors
        for name in (name for name in DIFFERENCES if name in stated):
            for rows in near_rows(table, name):
                free, fixed = [row.index for row in rows if row.free], [row.value for row in rows if not row.free]
                deviation = spread(free[0], canonical(stated[name]), name) / (1 if fixed else math.sqrt(2))
                for index in free:
                    add(index, [] if fixed else free, sum(fixed[:1]), deviation)
        owners, contrasts, targets, shares = (np.array([term[k] for term in terms]) for k in range(4))
        return cls(owners.astype(int), contrasts.reshape(-1, table.n_free), targets, shares)

    def holding(self, index: int, contrast: np.ndarray, value: float, within: float) -> "Shrinkage":
        """With one parameter, which is this `contrast`, held at a value as well."""
        return Shrinkage(
            np.append(self.owners, index),
            np.vstack([self.contrasts, contrast / within]),
            np.append(self.targets, value / within),
            np.append(self.shares, 1.0),
        )


def _location(distribution: Distribution) -> float:
    arguments: Any = distribution.arguments
    return 0.0 if distribution.name == "gdp" else arguments[-2]


def _correlation_moments(distribution: Distribution, size: int) -> tuple[float, float]:
    """The mean and standard deviation of one correlation in a full matrix."""
    shapes: Any = distribution.arguments
    a, b = shapes[0] - 1 + size / 2, shapes[-1] - 1 + size / 2
    return (a - b) / (a + b), 2 * math.sqrt(a * b / (a + b + 1)) / (a + b)
