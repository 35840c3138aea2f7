"""Browne's (1984) residual test."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.linear_algebra import clear_inverse, null_space, unit_scale
from semsyntax.numerics.sandwich import tangent


@dataclass(frozen=True, eq=False)
class Spread:
    """Gamma of one group's moments, from `n` rows. Normal theory gives its inverse, and the rows give it itself."""

    n: float
    matrix: np.ndarray
    inverted: bool = False

    @cached_property
    def precision(self) -> np.ndarray | None:
        if self.inverted:
            return self.matrix
        return clear_inverse(self.matrix) if self.n > len(self.matrix) else None


def residual_statistic(
    problem: Problem,
    parameters: np.ndarray,
    residuals: Sequence[np.ndarray],
    jacobians: Sequence[np.ndarray],
    spreads: Sequence[Spread],
    unbiased: bool,
) -> float:
    """The sequences go by group. An `unbiased` test takes n - 1 for n. Bounds are no part of the hypothesis."""
    total, gradient, information = 0.0, np.zeros(len(parameters)), np.zeros((len(parameters),) * 2)
    for residual, jacobian, spread in zip(residuals, jacobians, spreads):
        if spread.precision is None:
            if any(own.n <= len(own.matrix) for own in spreads):
                return np.nan
            covariance = block_diag(*(own.matrix / (own.n - unbiased) for own in spreads))
            return _across_the_unfitted(problem, parameters, np.hstack(residuals), np.vstack(jacobians), covariance)
        precision = (spread.n - unbiased) * spread.precision
        pull = precision @ residual
        total += pull @ residual
        gradient += pull @ jacobian
        information += jacobian.T @ precision @ jacobian
    if not np.isfinite(information).all():
        return np.nan
    free = tangent(problem, parameters, information)
    return float(np.maximum(total - quadratic(gradient @ free, free.T @ information @ free), 0.0))


def _across_the_unfitted(
    problem: Problem, parameters: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, covariance: np.ndarray
) -> float:
    """A dummy's variance follows from its mean, which makes Gamma singular, but only where the model fits exactly."""
    if not (np.isfinite(covariance).all() and np.isfinite(jacobian).all()):
        return np.nan
    scale = unit_scale(covariance)
    jacobian = jacobian * scale[:, None]
    unfitted = scale[:, None] * null_space((jacobian @ tangent(problem, parameters, jacobian.T @ jacobian)).T)
    return quadratic(residual @ unfitted, unfitted.T @ covariance @ unfitted)


def quadratic(vector: np.ndarray, covariance: np.ndarray) -> float:
    """The squared Mahalanobis length; NaN if the covariance is singular."""
    precision = clear_inverse(covariance) if len(vector) else covariance
    return np.nan if precision is None else float(vector @ precision @ vector)
