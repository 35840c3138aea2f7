"""The E step of one group: its likelihood, and the expected sufficient statistics."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from semsyntax.backends.fiml.factor_kernels import factor_sums
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.chunks import split, sum_over_chunks
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant
from semsyntax.numerics.normal.complete import LOG_TWO_PI
from semsyntax.numerics.normal.packed import condensed_rows


class FactorMoments:
    """What a structure implies for its factors. `root` is None unless their covariance is positive definite."""

    def __init__(self, implied: Implied) -> None:
        self.implied, self.mean, self.root = implied, implied.mean, cholesky(implied.covariance)

    @cached_property
    def precision(self) -> np.ndarray:
        assert self.root is not None
        return inverse_from(self.root)


@dataclass(frozen=True, eq=False)
class Expectation:
    """With f the factors after a leading 1, and r an item's residual at the present coefficients."""

    value: float  # the negative log-likelihood of the observed values
    n: float
    factor_mean: np.ndarray
    factor_covariance: np.ndarray
    counts: np.ndarray  # by item, like the three sums below
    products: np.ndarray  # f f'
    cross: np.ndarray  # r f
    squares: np.ndarray  # r r


class Expecter:
    def __init__(self, group: GroupSample, n_factors: int, impute: bool) -> None:
        self._group, self._impute, self._packed = group, impute, condensed_rows(group)
        self._observed = group.pair_sizes.diagonal()
        reach = len(group.names) if impute else self._packed.widths
        self._chunks = split((reach + n_factors + self._packed.heights * self._packed.widths) * (n_factors + 1) ** 2)

    def __call__(self, coefficients: np.ndarray, variances: np.ndarray, factors: FactorMoments) -> Expectation | None:
        if factors.root is None or not (variances > 0).all():
            return None
        n, (n_items, side) = self._group.size, coefficients.shape
        loadings = np.ascontiguousarray(coefficients[:, 1:])
        mean = coefficients[:, 0] + loadings @ factors.mean - self._group.mean
        kernel = partial(factor_sums, self._packed.arrays, mean, loadings, variances, factors.precision, self._impute)
        overall, products, cross, squares, total = sum_over_chunks(kernel, self._chunks)
        total += n * log_determinant(factors.root) + self._observed @ (LOG_TWO_PI + np.log(variances))
        if not np.isfinite(total):
            return None
        overall = overall.reshape(side, side)
        products = np.tile(overall, (n_items, 1, 1)) if self._impute else products.reshape(n_items, side, side)
        residual_cross = cross - np.einsum("jab,jb->ja", products[:, :, 1:], loadings)
        squares = squares - np.einsum("ja,ja->j", (cross + residual_cross)[:, 1:], loadings)
        if factors.mean.any():
            uncentre = np.eye(side)
            uncentre[1:, 0] = factors.mean
            products, residual_cross = uncentre @ products @ uncentre.T, residual_cross @ uncentre.T
        shift = overall[0, 1:] / n
        covariance = overall[1:, 1:] / n - np.outer(shift, shift)
        counts = np.full(n_items, float(n)) if self._impute else self._observed
        return Expectation(total / 2, n, factors.mean + shift, covariance, counts, products, residual_cross, squares)
