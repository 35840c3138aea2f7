"""Complete rows, measured against a location and a scale matrix."""

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Derivatives
from semsyntax.numerics.linear_algebra import inverse_from, log_determinant


class CompleteRows:
    """As `IncompleteRows`, with one number where that has the same for every row."""

    def __init__(self, group: GroupSample, mean: np.ndarray, factor: np.ndarray) -> None:
        self._n, self._precision = group.size, inverse_from(factor)
        self._weighted = group.weighted
        residuals = (group.rows - mean).T
        self.solved = (self._precision @ residuals).T
        self.distances = np.einsum("ji,ij->i", residuals, self.solved)
        self.n_observed = len(mean)
        self.log_determinants = np.full(group.n, log_determinant(factor))

    def gradient(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = self._weighted(weights)
        return 0.5 * (self._n * self._precision - self._spread(weights)), -(weights @ self.solved)

    def hessian(self, derivatives: Derivatives, weights: np.ndarray) -> np.ndarray:
        weights = self._weighted(weights)
        hessian = derivatives.normal_hessian(self._precision, self._spread(weights), weights @ self.solved, self._n)
        return hessian + (weights.sum() - self._n) * self._of_mean(derivatives)

    def information(self, derivatives: Derivatives, of_covariance: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        first, second = self._weighted(of_covariance).sum(), self._weighted(of_mean).sum()
        return first * derivatives.normal_information(self._precision) + (second - first) * self._of_mean(derivatives)

    def determinant_gradients(self, derivatives: Derivatives) -> np.ndarray:
        return derivatives.pull_back(self._precision / 2)

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        rooted = self.solved.T * np.sqrt(weights)
        return rooted @ rooted.T

    def _of_mean(self, derivatives: Derivatives) -> np.ndarray:
        slopes = derivatives.of_mean()
        return slopes.T @ self._precision @ slopes
