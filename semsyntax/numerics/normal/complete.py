"""The normal likelihood of one group's complete data, from its mean and covariance."""

import math
from functools import cached_property

import numpy as np

from semsyntax.numerics.implied import Derivatives
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant

LOG_TWO_PI = math.log(2 * math.pi)


class CompleteTerms:
    """The negative log-likelihood `value`, and its derivatives by the moments and by cells.

    `residual` is the sample mean less the implied one, and None in a model without means.
    """

    def __init__(self, factor: np.ndarray, n: float, covariance: np.ndarray, residual: np.ndarray | None) -> None:
        self.n, self.residual = n, residual
        self.precision = inverse_from(factor)
        self.scatter = covariance if residual is None else covariance + np.outer(residual, residual)
        distance = float(np.vdot(self.precision, self.scatter))
        self.value = 0.5 * n * (len(factor) * LOG_TWO_PI + log_determinant(factor) + distance)

    @cached_property
    def _spread(self) -> np.ndarray:
        return self.n * self.precision @ self.scatter @ self.precision

    @cached_property
    def by_covariance(self) -> np.ndarray:
        return 0.5 * (self.n * self.precision - self._spread)

    @cached_property
    def by_mean(self) -> np.ndarray | None:
        return None if self.residual is None else -self.n * self.precision @ self.residual

    def information(self, derivatives: Derivatives) -> np.ndarray:
        return self.n * derivatives.normal_information(self.precision)

    def hessian(self, derivatives: Derivatives) -> np.ndarray:
        """Without the term that `Derivatives.curvature` gives."""
        shift = np.zeros(len(self.precision)) if self.by_mean is None else -self.by_mean
        return derivatives.normal_hessian(self.precision, self._spread, shift, self.n)


def covariance_information(precision: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The information of one normal row about the distinct covariances (i, j)."""
    half = np.where(i == j, 0.5, 1.0)
    products = precision[np.ix_(i, i)] * precision[np.ix_(j, j)] + precision[np.ix_(i, j)] * precision[np.ix_(j, i)]
    return products * half * half[:, None]


def saturated_log_likelihood(n: float, covariance: np.ndarray) -> float:
    """The maximum over all means and covariances."""
    if not len(covariance):
        return 0.0
    factor = cholesky(covariance)
    return math.nan if factor is None else -0.5 * n * (len(factor) * (LOG_TWO_PI + 1) + log_determinant(factor))
