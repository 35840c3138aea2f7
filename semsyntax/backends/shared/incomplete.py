"""The normal likelihood of one group's incomplete data, pattern by pattern."""

import numpy as np

from semsyntax.backends.shared.complete import LOG_TWO_PI
from semsyntax.backends.shared.implied import Derivatives
from semsyntax.backends.shared.linear_algebra import inverse_from, log_determinant
from semsyntax.data.sample import GroupSample


class IncompleteTerms:
    """As `CompleteTerms`. A pattern's precision is padded with zeros for the variables that it lacks."""

    def __init__(self, group: GroupSample, mean: np.ndarray, covariance: np.ndarray) -> None:
        patterns, size = group.patterns, len(mean)
        residuals = np.nan_to_num(group.rows[patterns.order] - mean)
        self.value = 0.0
        self.by_covariance, self.by_mean = np.zeros((size, size)), np.zeros(size)
        self._parts = []
        for observed, first, last in zip(patterns.observed, patterns.bounds, patterns.bounds[1:]):
            block, n = np.ix_(observed, observed), last - first
            factor = np.linalg.cholesky(covariance[block])
            precision = np.zeros((size, size))
            precision[block] = inverse_from(factor)
            solved = residuals[first:last] @ precision
            spread, shift = solved.T @ solved, solved.sum(axis=0)
            self.value += 0.5 * n * (len(factor) * LOG_TWO_PI + log_determinant(factor))
            self.value += 0.5 * float(np.vdot(solved, residuals[first:last]))
            self.by_covariance += 0.5 * (n * precision - spread)
            self.by_mean -= shift
            self._parts.append((precision, spread, shift, n))

    def information(self, derivatives: Derivatives) -> np.ndarray:
        return np.asarray(sum(n * derivatives.normal_information(precision) for precision, _, _, n in self._parts))

    def hessian(self, derivatives: Derivatives) -> np.ndarray:
        return np.asarray(sum(derivatives.normal_hessian(*part) for part in self._parts))
