"""One group's negative log-likelihood under a scale mixture, as a function of its location and scale matrix.

Fixed covariates have no distribution: the mixture is that of the other variables given them. Their own block of the
location and the scale matrix never changes, and the likelihood does not depend on it.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from semsyntax.backends.ecm.families import Mixture, Sensitivity
from semsyntax.backends.ecm.rows import CompleteRows
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Derivatives
from semsyntax.numerics.linear_algebra import cholesky, log_determinant, solve_with

if TYPE_CHECKING:
    from semsyntax.numerics.normal.incomplete import IncompleteRows

_BLOCK = 512  # rows whose scores are held at once, so few that they stay in the processor's cache


class MixtureTerms:
    """The E step. With its weights, the gradient is that of a normal likelihood (Marques, 2018, equation 2.52)."""

    def __init__(
        self,
        group: GroupSample,
        rows: "CompleteRows | IncompleteRows",
        covariance: np.ndarray,
        covariates: np.ndarray,
        family: Mixture,
    ) -> None:
        self.group, self.rows, self.family = group, rows, family
        self.n = len(rows.solved)
        distances, determinants = rows.distances, float(group.weighted(rows.log_determinants).sum())
        if len(covariates):
            factor = np.linalg.cholesky(covariance[np.ix_(covariates, covariates)])
            given = covariance - covariance[:, covariates] @ solve_with(factor, covariance[covariates])
            given[covariates] = given[:, covariates] = 0.0
            distances = np.einsum("ij,ij->i", rows.solved @ given, rows.solved)
            determinants -= group.size * log_determinant(factor)
        self.distances, self.sizes = np.maximum(distances, 0.0), rows.n_observed - len(covariates)
        self.log_density, self.weights, self._variances = family.posterior(self.distances, self.sizes)
        self.value = 0.5 * determinants - float(group.weighted(self.log_density).sum())

    @cached_property
    def _gradient(self) -> tuple[np.ndarray, np.ndarray]:
        return self.rows.gradient(self.weights)

    @property
    def by_covariance(self) -> np.ndarray:
        return self._gradient[0]

    @property
    def by_mean(self) -> np.ndarray:
        return self._gradient[1]

    @property
    def total_weight(self) -> float:
        """The expected sum of U."""
        return float(self.group.weighted(self.weights).sum())

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return self.family.sensitivity(self.distances, self.sizes, self.group.weighted)

    def information(self, derivatives: Derivatives) -> np.ndarray:
        """What the rows would carry if U were observed, and 1 on average."""
        return self.rows.information(derivatives, np.ones(self.n), np.ones(self.n))

    def hessian(self, derivatives: Derivatives) -> np.ndarray:
        """Louis (1982): the curvature with U known, less the variance that U gives to the score."""
        hessian = self.rows.hessian(derivatives, self.weights)
        deviations = np.sqrt(self.group.weighted(np.maximum(self._variances, 0.0)))
        for first in range(0, self.n if deviations.any() else 0, _BLOCK):
            block = slice(first, first + _BLOCK)
            scores = derivatives.quadratic_scores(self.rows.solved[block])
            scores *= deviations[block, None]
            hessian -= scores.T @ scores
        return hessian

    def across(self, derivatives: Derivatives) -> list[np.ndarray]:
        """The second derivatives by each of the family's coordinates and the cells."""
        solved = self.rows.solved
        return [
            derivatives.pull_back(-0.5 * solved.T * slope @ solved, -slope @ solved)
            for slope in map(self.group.weighted, self.sensitivity.weight)
        ]

    def row_scores(self, derivatives: Derivatives) -> np.ndarray:
        """The gradient of each row's log-likelihood: rows by cells."""
        scores = derivatives.quadratic_scores(self.rows.solved) * self.weights[:, None]
        return scores - self.rows.determinant_gradients(derivatives)


def mixture_terms(
    group: GroupSample, mean: np.ndarray, covariance: np.ndarray, covariates: np.ndarray, family: Mixture
) -> MixtureTerms | None:
    """None unless the scale matrix is positive definite."""
    factor = cholesky(covariance)
    if factor is None:
        return None
    if group.complete:
        terms = MixtureTerms(group, CompleteRows(group, mean, factor), covariance, covariates, family)
    else:
        from semsyntax.numerics.normal.incomplete import IncompleteRows

        terms = MixtureTerms(group, IncompleteRows(group, mean, covariance), covariance, covariates, family)
    return terms if math.isfinite(terms.value) else None
