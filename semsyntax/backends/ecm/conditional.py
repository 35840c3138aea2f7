"""The conditional maximizations (Marques, 2018, section 2.4.1), carried over to any recursive RAM model.

The missing data are U, the factors and the missing values. Given them all, the model is a regression of each
variable on its sources, with residuals e of scale `symmetric` / U.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from semsyntax.backends.ecm.likelihood import MixturePoint
from semsyntax.backends.ecm.terms import MixtureTerms
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import INTERCEPT, SYMMETRIC, Cells
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant, solve_with, unit_scale


def has_closed_form(problem: Problem) -> bool:
    recursive = all(ram.depth is not None for ram in problem.rams)
    return recursive and problem.table.n_free > 0 and not problem.constraints.expressions


class ConditionalSteps:
    """One cycle of ECM, as a map of the parameters."""

    def __init__(self, problem: Problem) -> None:
        self._arrows = [_subset(ram.free, ram.free.matrix != SYMMETRIC) for ram in problem.rams]
        self._scales = [_subset(ram.free, ram.free.matrix == SYMMETRIC) for ram in problem.rams]
        arrows, scales = (np.concatenate([own.parameter for own in cells]) for cells in (self._arrows, self._scales))
        self._separate = not np.isin(arrows, scales).any()

    def __call__(self, parameters: np.ndarray, point: MixturePoint) -> np.ndarray | None:
        """None if the complete data have no density, or if one label ties a scale to an arrow."""
        factors = [cholesky(implied.symmetric) for implied in point.implied]
        if not self._separate or any(factor is None for factor in factors):
            return None
        groups = [
            _Expected(implied, terms, factor)
            for implied, terms, factor in zip(point.implied, point.terms, factors)
            if factor is not None
        ]
        arrows = _solve(self._arrows, [own.arrow_equations(cells) for own, cells in zip(groups, self._arrows)])
        if arrows is None:
            return None
        for own, cells in zip(groups, self._arrows):
            own.move_arrows(cells, arrows)
        scales = _solve(self._scales, [own.scale_equations(cells) for own, cells in zip(groups, self._scales)])
        if scales is None:
            return None
        for length in 0.5 ** np.arange(8):
            if sum(own.scale_gain(cells, length * scales) for own, cells in zip(groups, self._scales)) >= 0:
                return parameters + arrows + length * scales
        return parameters + arrows


class _Expected:
    """One group's expected sums of U e e', U e z' and U z z', where z is all variables and a 1 (2.30 to 2.32)."""

    def __init__(self, implied: Implied, terms: MixtureTerms, factor: np.ndarray) -> None:
        size = len(factor)
        self.n, self.symmetric = terms.group.size, implied.symmetric
        self.precision, self.log_determinant = inverse_from(factor), log_determinant(factor)
        reach = implied.symmetric @ implied.total[: implied.ram.n_observed].T
        sums, to_sources = np.empty((size + 1, size + 1)), np.eye(size + 1)
        self.residuals = sums[:size, :size] = self.n * implied.symmetric - 2 * reach @ terms.by_covariance @ reach.T
        sums[size, :size] = sums[:size, size] = -reach @ terms.by_mean
        sums[size, size] = terms.total_weight
        to_sources[:size, :size], to_sources[:size, size] = implied.total, implied.full_mean
        mixed = sums @ to_sources.T
        self.mixed, self.sources = mixed[:size], to_sources @ mixed

    def arrow_equations(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Generalized least squares for loadings, regressions and intercepts at once (2.47)."""
        i, j = cells.i, cells.j
        return self.precision[i][:, i] * self.sources[j][:, j], (self.precision @ self.mixed)[i, j]

    def move_arrows(self, cells: Cells, step: np.ndarray) -> None:
        change = np.zeros_like(self.mixed)
        change[cells.i, cells.j] = step[cells.parameter]
        removed = change @ (self.mixed.T - 0.5 * self.sources @ change.T)
        self.residuals = self.residuals - removed - removed.T

    def scale_equations(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """A scoring step on (2.34). For a variance alone, shared or not, it is (2.48); for a free block, exact too."""
        i, j, precision = cells.i, cells.j, self.precision
        across = precision[i][:, j]
        information = self.n * (precision[i][:, i] * precision[j][:, j] + across * across.T)
        gradient = (precision @ self.residuals @ precision - self.n * precision)[i, j]
        return information * np.outer(cells.weight, cells.weight), gradient * cells.weight

    def scale_gain(self, cells: Cells, step: np.ndarray) -> float:
        """Twice the rise of the Q function."""
        moved = self.symmetric.copy()
        moved[cells.i, cells.j] = moved[cells.j, cells.i] = moved[cells.i, cells.j] + step[cells.parameter]
        factor = cholesky(moved)
        if factor is None:
            return -np.inf
        fall = self.n * (self.log_determinant - log_determinant(factor))
        return fall + float(np.vdot(self.precision - inverse_from(factor), self.residuals))


def _subset(cells: Cells, chosen: np.ndarray) -> Cells:
    """An intercept's source is the 1 that follows the variables."""
    j = np.where(cells.matrix == INTERCEPT, cells.n_variables, cells.j)
    return replace(
        cells, matrix=cells.matrix[chosen], i=cells.i[chosen], j=j[chosen], parameter=cells.parameter[chosen]
    )


def _solve(cells: Sequence[Cells], equations: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray | None:
    """Pools the groups' equations by parameter. The step is zero for the parameters that they do not hold."""
    size = cells[0].n_parameters
    matrix, right = np.zeros((size, size)), np.zeros(size)
    for own, (by_pair, by_cell) in zip(cells, equations):
        own.add_matrix(matrix, by_pair)
        own.add_vector(right, by_cell)
    scale = unit_scale(matrix)
    matrix *= scale * scale[:, None]
    matrix.flat[:: size + 1] = 1.0
    factor = cholesky(matrix)
    return None if factor is None else scale * solve_with(factor, scale * right)
