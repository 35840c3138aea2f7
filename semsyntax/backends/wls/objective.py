"""Half the sum over groups of (n - 1) (s - sigma)' W (s - sigma), which is half the test statistic."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semsyntax.backends.wls.statistics import Statistics
from semsyntax.backends.wls.structure import Structure
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.linear_algebra import unit_scale
from semsyntax.numerics.sandwich import WeightedMoments, weigh


class LeastSquares:
    """The objective of any problem with the statistics' variables and covariates, in whatever order."""

    def __init__(self, problem: Problem, statistics: Sequence[Statistics], weights: Sequence[np.ndarray]) -> None:
        self.problem, self.statistics, self.weights = problem, statistics, weights
        self.structures = [Structure(problem, k, own.layout) for k, own in enumerate(statistics)]
        self.observed = [own.layout.pack(own.moments) for own in statistics]
        self._exogenous = [number for number, row in enumerate(problem.table.rows) if row.exogenous]
        self._given = [self._given_value(number) for number in self._exogenous]

    def __call__(self, parameters: np.ndarray) -> "SquaresPoint | None":
        """None outside the model's domain."""
        with np.errstate(all="ignore"):
            values = self.problem.row_values(parameters)
            values[self._exogenous] = self._given
            point = SquaresPoint(self, values)
        return point if np.isfinite(point.value) else None

    def _given_value(self, number: int) -> float:
        row = self.problem.table.rows[number]
        if row.op == "~1":
            return float(self.problem.fixed_values[number])
        own = self.statistics[row.group - 1]
        return float(own.given_covariance[own.variables.index(row.lhs), own.variables.index(row.rhs)])


class SquaresPoint:
    def __init__(self, objective: LeastSquares, row_values: np.ndarray) -> None:
        self.objective, self.row_values = objective, row_values  # derived rows included
        self.implied = [structure.at(row_values) for structure in objective.structures]
        self.residuals = [observed - own.vector for observed, own in zip(objective.observed, self.implied)]
        self._sizes = [own.n - 1 for own in objective.statistics]
        self._pulls = [n * weigh(w, r) for n, w, r in zip(self._sizes, objective.weights, self.residuals)]
        self.value = 0.5 * sum(float(pull @ residual) for pull, residual in zip(self._pulls, self.residuals))

    def gradient(self) -> np.ndarray:
        return -np.sum([pull @ own.jacobian for pull, own in zip(self._pulls, self.implied)], axis=0)

    def information(self) -> np.ndarray:
        return self._weighted_sum(self._sizes)

    def hessian(self) -> None:
        return None

    def sampling_information(self) -> np.ndarray:
        """The one behind standard errors; see `_sampling_sizes`."""
        return self._weighted_sum(self._sampling_sizes)

    def score_information(self) -> np.ndarray:
        """The one behind score tests, in which lavaan weighs each group by n."""
        return self._weighted_sum([n + 1 for n in self._sizes])

    def weighted_moments(self) -> list[WeightedMoments]:
        objective, groups = self.objective, []
        for n, own, weight, sample in zip(self._sampling_sizes, self.implied, objective.weights, objective.statistics):
            assert sample.gamma is not None  # what needs it is refused without raw data
            groups.append(WeightedMoments(n, own.jacobian, weight, sample.gamma, sample.root))
        return groups

    def observed_information(self, parameters: np.ndarray) -> np.ndarray:
        """The Hessian at this point's `parameters`, by central differences of the gradient; scaled as in lavaan."""
        # The step is a share of the residuals' length, since the sum of ULS has the data's units.
        steps = 1e-4 * np.sqrt(2 * self.value) * unit_scale(self.information())
        if not (steps > 1e-9 * np.abs(parameters)).all():  # without residuals, the two informations agree
            return self.sampling_information()
        hessian = np.full((len(parameters),) * 2, np.nan)
        for k, step in enumerate(np.diag(steps)):
            above, below = self.objective(parameters + step), self.objective(parameters - step)
            if above is not None and below is not None:
                hessian[k] = (above.gradient() - below.gradient()) / (2 * steps[k])
        return (hessian + hessian.T) / 2 * sum(self._sizes) / (sum(self._sizes) + len(self._sizes))

    @property
    def _sampling_sizes(self) -> list[float]:
        """As in lavaan, the groups share the total of n - 1 in proportion to n."""
        total = sum(self._sizes)
        return [(n + 1) * total / (total + len(self._sizes)) for n in self._sizes]

    def _weighted_sum(self, sizes: Sequence[float]) -> np.ndarray:
        return np.sum([n * own for n, own in zip(sizes, self._row_information)], axis=0)

    @cached_property
    def _row_information(self) -> list[np.ndarray]:
        matrices = []
        for weight, own in zip(self.objective.weights, self.implied):
            if weight.ndim == 1:
                rooted = np.sqrt(weight)[:, None] * own.jacobian
                matrices.append(rooted.T @ rooted)
            else:
                matrices.append(own.jacobian.T @ weight @ own.jacobian)
        return matrices
