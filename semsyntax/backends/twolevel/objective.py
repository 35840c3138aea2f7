"""The negative log-likelihood of all groups, by the model's parameters."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.twolevel.data import data_of
from semsyntax.backends.twolevel.likelihood.casewise import cluster_gradients
from semsyntax.backends.twolevel.likelihood.terms import Terms, terms_at
from semsyntax.backends.twolevel.structure import Levels, structure_of
from semsyntax.compiler.problem import Problem


class TwoLevelPoint:
    def __init__(self, levels: Sequence[Levels], terms: Sequence[Terms]) -> None:
        self.groups = list(zip(levels, terms))
        self.value = sum(own.value for own in terms)

    @property
    def collapsed(self) -> bool:
        return any(terms.collapsed for _, terms in self.groups)

    def gradient(self) -> np.ndarray:
        return _total([terms.gradient() @ levels.jacobian for levels, terms in self.groups])

    def information(self, exact: bool = False) -> np.ndarray:
        return self._chained([own.information if exact else own.for_search(False) for _, own in self.groups])

    def hessian(self, exact: bool = False) -> np.ndarray:
        chained = self._chained([own.hessian if exact else own.for_search(True) for _, own in self.groups])
        return chained + _total([levels.curvature(terms.gradients) for levels, terms in self.groups])

    def _chained(self, by_moments: list[np.ndarray]) -> np.ndarray:
        return _total([levels.jacobian.T @ own @ levels.jacobian for (levels, _), own in zip(self.groups, by_moments)])

    def first_order(self) -> np.ndarray:
        """The sum of the products of the clusters' scores."""
        scores = (cluster_gradients(terms) @ levels.jacobian for levels, terms in self.groups)
        return _total([own.T @ own for own in scores])


def _total(parts: list[np.ndarray]) -> np.ndarray:
    return sum(parts[1:], parts[0])


class Likelihood:
    def __init__(self, problem: Problem) -> None:
        self.problem, numbers = problem, range(len(problem.sample.groups))
        self.data = [data_of(problem, k) for k in numbers]
        self.structures = [structure_of(problem, k) for k in numbers]
        self.statistics = [data.clusters.statistics(own.layout) for data, own in zip(self.data, self.structures)]

    def __call__(self, parameters: np.ndarray) -> TwoLevelPoint | None:
        values = self.problem.row_values(parameters)
        levels, terms = [Levels(own, values) for own in self.structures], []
        for statistics, own in zip(self.statistics, levels):
            if (found := terms_at(statistics, own.moments)) is None:
                return None
            terms.append(found)
        return TwoLevelPoint(levels, terms)
