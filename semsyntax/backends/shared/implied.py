"""The moments that a group's RAM matrices imply, and their derivatives."""

from functools import cached_property

import numpy as np

from semsyntax.compiler.ram import DIRECTED, INTERCEPT, SYMMETRIC, Cells, Ram


class Implied:
    """`mean` and `covariance` are of the observed variables; the `full_` ones include the latent variables.

    A feedback loop with no equilibrium gives NaN moments.
    """

    def __init__(self, ram: Ram, row_values: np.ndarray) -> None:
        size, p = len(ram.names), ram.n_observed
        self.ram = ram
        self.directed = np.zeros((size, size))
        self.directed[ram.directed.i, ram.directed.j] = row_values[ram.directed.rows]
        self.symmetric = np.zeros((size, size))
        moments = row_values[ram.symmetric.rows]
        self.symmetric[ram.symmetric.i, ram.symmetric.j] = self.symmetric[ram.symmetric.j, ram.symmetric.i] = moments
        self.intercepts = np.zeros(size)
        self.intercepts[ram.intercepts.i] = row_values[ram.intercepts.rows]
        self.total = _total_effects(self.directed, ram.depth)
        self.full_covariance = self.total @ self.symmetric @ self.total.T
        self.full_mean = self.total @ self.intercepts
        self.covariance = self.full_covariance[:p, :p]
        self.mean = self.full_mean[:p]

    @cached_property
    def derivatives(self) -> "Derivatives":
        return Derivatives(self, self.ram.free)


def _total_effects(directed: np.ndarray, depth: int | None) -> np.ndarray:
    """(I - A)^-1. Without loops it is a finite sum of powers, which no choice of units can make inaccurate."""
    identity = np.eye(len(directed))
    if depth is None:
        try:
            total = np.linalg.inv(identity - directed)
        except np.linalg.LinAlgError:
            return np.full_like(directed, np.nan)
        return total + total @ (identity - total + directed @ total)
    total, power, covered = identity + directed, directed, 1
    while covered < depth:
        power = power @ power
        total = total + total @ power
        covered = 2 * covered + 1
    return total


class Derivatives:
    """By cell c, d covariance = weight (u v' + v u') and d mean = mean_weight u.

    u and v are the columns `cells.i[c]` and `cells.right[c]` of `basis`. As the rank is two at most, every sum over
    moments reduces to lookups in a small Gram matrix, and no Kronecker product is formed. Results run over cells;
    `cells.add_vector` and `cells.add_matrix` collect them by parameter.
    """

    def __init__(self, implied: Implied, cells: Cells) -> None:
        p = implied.ram.n_observed
        # Not the Implied itself, which holds this object: a cycle would keep every iteration's matrices alive.
        self.total, self.full_covariance, self.full_mean = implied.total, implied.full_covariance, implied.full_mean
        self.cells = cells
        self.basis = np.concatenate([self.total[:p], self.full_covariance[:p]], axis=1)
        self.has_means = bool(len(implied.ram.intercepts.rows))
        self.mean_weight = np.where(cells.matrix == DIRECTED, self.full_mean[cells.j], cells.matrix == INTERCEPT)

    def pull_back(self, by_covariance: np.ndarray, by_mean: np.ndarray | None = None) -> np.ndarray:
        """The gradient of a function, given its (symmetric) gradients by the moments."""
        cells, reach = self.cells, self.basis[:, : self.cells.n_variables].T
        gradient = 2 * cells.weight * (reach @ by_covariance @ self.basis)[cells.i, cells.right]
        return gradient if by_mean is None else gradient + self.mean_weight * (reach @ by_mean)[cells.i]

    def _gram(self, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """u'Mu, u'Mv and v'Mv for all pairs of cells, with the cell's weight in v."""
        cells = self.cells
        gram = self.basis.T @ metric @ self.basis
        left, right = gram.take(cells.i, axis=0), gram.take(cells.right, axis=0) * cells.weight[:, None]
        across = left.take(cells.right, axis=1) * cells.weight
        return left.take(cells.i, axis=1), across, right.take(cells.right, axis=1) * cells.weight

    def normal_information(self, precision: np.ndarray) -> np.ndarray:
        """Of one row: tr(W dS W dS) / 2 + dm' W dm, for W = `precision`."""
        uu, uv, vv = self._gram(precision)
        if self.has_means:
            vv += np.outer(self.mean_weight, self.mean_weight)
        return uu * vv + uv * uv.T

    def normal_hessian(self, precision: np.ndarray, spread: np.ndarray, shift: np.ndarray, n: float) -> np.ndarray:
        """The second derivative of n rows' negative log-likelihood, less the term that `curvature` gives.

        With residuals e and W = `precision`, `spread` is W (sum of e e') W and `shift` is W (sum of e).
        """
        uu, uv, vv = self._gram(precision)
        spread_uu, spread_uv, spread_vv = self._gram(spread - 0.5 * n * precision)
        mixed = uv * spread_uv.T
        hessian = uu * spread_vv + vv * spread_uu + mixed + mixed.T
        if self.has_means:
            cells, along = self.cells, self.basis.T @ shift
            cross = self.mean_weight[:, None] * (uu * (cells.weight * along[cells.right]) + uv * along[cells.i])
            hessian += n * uu * np.outer(self.mean_weight, self.mean_weight) + cross + cross.T
        return hessian

    def curvature(self, by_covariance: np.ndarray, by_mean: np.ndarray | None = None) -> np.ndarray:
        """The part of a Hessian that comes from the moments' own second derivatives, given the gradients by them."""
        cells, total, size = self.cells, self.total, self.cells.n_variables
        result = np.zeros((len(cells.i),) * 2)
        arrows, moments = np.searchsorted(cells.matrix, [SYMMETRIC, INTERCEPT])
        if not arrows:
            return result
        reach = self.basis[:, :size].T
        by_symmetric, by_directed = np.hsplit(2 * reach @ by_covariance @ self.basis, 2)
        by_intercept = np.zeros(size) if by_mean is None else reach @ by_mean
        by_directed = by_directed + np.outer(by_intercept, self.full_mean)
        i, j = cells.i[:arrows], cells.j[:arrows]
        onward, inward = total.take(j, axis=0), by_symmetric.take(i, axis=0)
        chained = by_directed.take(i, axis=0).take(j, axis=1) * onward.take(i, axis=1)
        among_sources = self.full_covariance.take(j, axis=0).take(j, axis=1)
        result[:arrows, :arrows] = chained + chained.T + inward.take(i, axis=1) * among_sources
        first, second = cells.i[arrows:moments], cells.j[arrows:moments]
        paired = inward.take(first, axis=1) * onward.take(second, axis=1)
        paired += inward.take(second, axis=1) * onward.take(first, axis=1)
        result[:arrows, arrows:moments] = paired * cells.weight[arrows:moments]
        result[:arrows, moments:] = by_intercept[i, None] * onward.take(cells.i[moments:], axis=1)
        result[arrows:, :arrows] = result[:arrows, arrows:].T
        return result

    def quadratic_scores(self, solved: np.ndarray) -> np.ndarray:
        """Rows by cells: the derivative of -e'We / 2, for rows whose `solved` residual We is given."""
        cells, along = self.cells, solved @ self.basis
        return along[:, cells.i] * (cells.weight * along[:, cells.right] + self.mean_weight)

    def of_mean(self) -> np.ndarray:
        """Observed variables by cells."""
        return self.basis[:, self.cells.i] * self.mean_weight

    def of_covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The covariances of the variables `first` with the variables `second`, pair by pair, by cells."""
        u, v = self.basis[:, self.cells.i], self.basis[:, self.cells.right] * self.cells.weight
        return u[first] * v[second] + v[first] * u[second]
