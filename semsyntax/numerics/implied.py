"""The moments that a group's RAM matrices imply, and their derivatives."""

from functools import cached_property, lru_cache

import numpy as np

from semsyntax.compiler.ram import DIRECTED, INTERCEPT, Cells, Ram
from semsyntax.numerics.linear_algebra import apply, outer


class Implied:
    """`mean` and `covariance` are of the observed variables; the `full_` ones include the latent variables.

    Leading axes of `row_values`, such as draws or replications, are kept here and in `Derivatives`.
    A feedback loop with no equilibrium gives NaN moments.
    """

    def __init__(self, ram: Ram, row_values: np.ndarray) -> None:
        shape, p = (*row_values.shape[:-1], len(ram.names), len(ram.names)), ram.n_observed
        arrows, moments = ram.directed, ram.symmetric
        self.ram = ram
        self.directed = np.zeros(shape)
        self.directed[..., arrows.i, arrows.j] = row_values.take(arrows.rows, -1)
        self.symmetric = np.zeros(shape)
        values = row_values.take(moments.rows, -1)
        self.symmetric[..., moments.i, moments.j] = self.symmetric[..., moments.j, moments.i] = values
        self.intercepts = np.zeros(shape[:-1])
        self.intercepts[..., ram.intercepts.i] = row_values.take(ram.intercepts.rows, -1)
        self.total = _total_effects(self.directed, ram.depth)
        self.full_covariance = self.total @ self.symmetric @ self.total.mT
        self.full_mean = apply(self.total, self.intercepts)
        self.covariance = self.full_covariance[..., :p, :p]
        self.mean = self.full_mean[..., :p]

    @cached_property
    def derivatives(self) -> "Derivatives":
        return Derivatives(self, self.ram.free)


@lru_cache(maxsize=8)
def _identity(size: int) -> np.ndarray:
    return np.broadcast_to(np.eye(size), (size, size))  # read-only


def _total_effects(directed: np.ndarray, depth: int | None) -> np.ndarray:
    """(I - A)^-1. Without loops it is a finite sum of powers, which no choice of units can make inaccurate."""
    identity = _identity(directed.shape[-1])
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
        self.basis = np.concatenate([self.total[..., :p, :], self.full_covariance[..., :p, :]], axis=-1)
        self._reach = self.total[..., :p, :].mT
        self.has_means = bool(len(implied.ram.intercepts.rows))
        source_mean = self.full_mean.take(cells.j, -1)
        self.mean_weight = np.where(cells.matrix == DIRECTED, source_mean, cells.matrix == INTERCEPT)

    def pull_back(self, by_covariance: np.ndarray, by_mean: np.ndarray | None = None) -> np.ndarray:
        """The gradient of a function, given its (symmetric) gradients by the moments."""
        cells = self.cells
        gradient = 2 * cells.weight * (self._reach @ by_covariance @ self.basis)[..., cells.i, cells.right]
        if by_mean is None:
            return gradient
        return gradient + self.mean_weight * apply(self._reach, by_mean).take(cells.i, -1)

    def _gram(self, metric: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """u'Mu, u'Mv and v'Mv for all pairs of cells, with the cell's weight in v."""
        cells = self.cells
        gram = self.basis.mT @ metric @ self.basis
        left, right = gram.take(cells.i, -1), gram.take(cells.right, -1) * cells.weight
        return left.take(cells.i, -2), right.take(cells.i, -2), right.take(cells.right, -2) * cells.weight[:, None]

    def normal_information(self, precision: np.ndarray) -> np.ndarray:
        """Of one row: tr(W dS W dS) / 2 + dm' W dm, for W = `precision`."""
        uu, uv, vv = self._gram(precision)
        if self.has_means:
            vv += outer(self.mean_weight, self.mean_weight)
        return uu * vv + uv * uv.mT

    def normal_hessian(self, precision: np.ndarray, spread: np.ndarray, shift: np.ndarray, n: float) -> np.ndarray:
        """The second derivative of n rows' negative log-likelihood, less the term that `curvature` gives.

        With residuals e and W = `precision`, `spread` is W (sum of e e') W and `shift` is W (sum of e).
        """
        uu, uv, vv = self._gram(precision)
        spread_uu, spread_uv, spread_vv = self._gram(spread - 0.5 * n * precision)
        mixed = uv * spread_uv.mT
        if self.has_means:
            cells, along = self.cells, apply(self.basis.mT, shift)[..., None, :]
            cross = uu * (cells.weight * along.take(cells.right, -1)) + uv * along.take(cells.i, -1)
            mixed += self.mean_weight[..., None] * cross
            spread_vv += n * outer(self.mean_weight, self.mean_weight)
        return uu * spread_vv + vv * spread_uu + mixed + mixed.mT

    def curvature(self, by_covariance: np.ndarray, by_mean: np.ndarray | None = None) -> np.ndarray:
        """The part of a Hessian that comes from the moments' own second derivatives, given the gradients by them."""
        cells, size = self.cells, self.cells.n_variables
        result = np.zeros((*self.total.shape[:-2], len(cells.i), len(cells.i)))
        arrows, moments = cells.boundaries
        if not arrows:
            return result
        i, j = cells.i[:arrows], cells.j[:arrows]
        inward = 2 * self._reach.take(i, -2) @ by_covariance @ self.basis
        onward = self.total.take(j, -2)
        chained = inward.take(j + size, -1)
        if by_mean is not None:
            by_intercept = apply(self._reach, by_mean).take(i, -1)
            chained += outer(by_intercept, self.full_mean.take(j, -1))
            result[..., :arrows, moments:] = by_intercept[..., None] * onward.take(cells.i[moments:], -1)
        chained *= onward.take(i, -1)
        among_sources = self.full_covariance.take(j, -2).take(j, -1)
        result[..., :arrows, :arrows] = chained + chained.mT + inward.take(i, -1) * among_sources
        first, second = cells.i[arrows:moments], cells.j[arrows:moments]
        paired = inward.take(first, -1) * onward.take(second, -1) + inward.take(second, -1) * onward.take(first, -1)
        result[..., :arrows, arrows:moments] = paired * cells.weight[arrows:moments]
        result[..., arrows:, :arrows] = result[..., :arrows, arrows:].mT
        return result

    def quadratic_scores(self, solved: np.ndarray) -> np.ndarray:
        """Rows by cells: the derivative of -e'We / 2, for rows whose `solved` residual We is given."""
        cells, along = self.cells, self.basis.T @ solved.T  # gathering whole rows is three times as fast
        scores = along[cells.right]
        scores *= cells.weight[:, None]
        scores += self.mean_weight[:, None]
        scores *= along[cells.i]
        return scores.T

    def of_mean(self) -> np.ndarray:
        """Observed variables by cells."""
        return self.basis[:, self.cells.i] * self.mean_weight

    def of_covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The covariances of the variables `first` with the variables `second`, pair by pair, by cells."""
        u, v = self.basis[:, self.cells.i], self.basis[:, self.cells.right] * self.cells.weight
        return u[first] * v[second] + v[first] * u[second]
