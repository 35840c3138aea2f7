"""The normal likelihood of one group's incomplete data. Importing this module imports Numba."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from semsyntax.compiler.ram import INTERCEPT
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.chunks import over_chunks, split, sum_over_chunks
from semsyntax.numerics.implied import Derivatives
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant
from semsyntax.numerics.normal.complete import LOG_TWO_PI
from semsyntax.numerics.normal.information_kernels import Frame, gram_entries, second_derivatives
from semsyntax.numerics.normal.likelihood_kernels import likelihood_sums
from semsyntax.numerics.normal.packed import Packed, condensed_rows, packed_rows

# Going by the missing block subtracts from the full precision, and loses as many digits as this variance inflation has.
_MOST_INFLATION = 1e4


@dataclass(frozen=True, eq=False)
class _Directions:
    """Cells in the form that `information_kernels` describes, each scaled by its `weight`."""

    basis: np.ndarray
    offsets: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, derivatives: Derivatives) -> "_Directions":
        cells, size = derivatives.cells, derivatives.cells.n_variables
        intercept = cells.matrix == INTERCEPT
        basis = np.column_stack([derivatives.basis, np.zeros(len(derivatives.basis))])
        offsets = np.concatenate([np.zeros(size), derivatives.full_mean, [1.0]])
        both = np.concatenate([cells.i, np.where(intercept, 2 * size, cells.right)])
        used, places = np.unique(both, return_inverse=True)
        left, right = np.split(places.astype(np.uint32), 2)
        return cls(basis.take(used, axis=1), offsets[used], left, right, np.where(intercept, 1.0, cells.weight))


class _PatternSums:
    """One pass over the patterns. `value` is NaN if the covariance of some pattern is not positive definite."""

    def __init__(self, packed: Packed, centred_mean: np.ndarray, covariance: np.ndarray) -> None:
        self._packed, self._covariance = packed, np.ascontiguousarray(covariance)
        self._precision, whole = _usable_precision(self._covariance)
        size, widths = len(covariance), packed.widths
        self._log_determinants, self._distances = np.empty(len(widths)), np.empty(len(packed.constants))
        self._solved = np.empty(len(packed.values))
        inputs = (packed.arrays, centred_mean, self._covariance, self._precision, whole)
        kernel = partial(likelihood_sums, *inputs, self._log_determinants, self._distances, self._solved)
        blocks = np.minimum(widths, size - widths)
        chunks = split(blocks**3 + 2 * packed.heights * widths**2, 3 * size**2)
        (self._precisions, conditional, self._spread), self._shift, cases = sum_over_chunks(kernel, chunks)
        if cases:
            self._precisions += cases * self._precision - self._precision @ conditional @ self._precision
        determinants = (packed.counts * (widths * LOG_TWO_PI + self._log_determinants)).sum()
        self.value = 0.5 * float(determinants + self._distances.sum())

    def _frame(self, basis: np.ndarray, offsets: np.ndarray) -> Frame:
        solved = self._precision @ basis if len(self._precision) else np.zeros_like(basis)
        return self._covariance, self._precision, basis, solved, basis.T @ solved, offsets

    def _second(
        self, derivatives: Derivatives, weights: np.ndarray, of_gram: np.ndarray, of_offsets: np.ndarray
    ) -> np.ndarray:
        own, packed = _Directions.of(derivatives), self._packed
        n_cells = len(own.left)
        if not n_cells:
            return np.zeros((0, 0))
        inputs = (packed.arrays, self._frame(own.basis, own.offsets), own.left, own.right, self._solved)
        work = 2 * (n_cells * packed.widths / len(own.basis)) ** 2 + packed.heights * packed.widths**2
        chunks = split(work, n_cells**2)
        lower, *others = over_chunks(partial(second_derivatives, *inputs, weights, of_gram, of_offsets), chunks)
        for other in others:
            lower += other
        result = lower + lower.T
        np.fill_diagonal(result, lower.diagonal())
        result *= own.weight
        result *= own.weight[:, None]
        return result

    def _hessian(self, derivatives: Derivatives, weights: np.ndarray) -> np.ndarray:
        counts = self._packed.counts
        return self._second(derivatives, weights, -counts / 2, np.zeros(len(counts)))


def _usable_precision(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and the log-determinant; an empty matrix where the observed blocks are the safer way."""
    factor = cholesky(covariance)
    if factor is not None:
        precision = inverse_from(factor)
        if (precision.diagonal() * covariance.diagonal()).max() < _MOST_INFLATION:
            return np.ascontiguousarray(precision), log_determinant(factor)
    return np.zeros((0, 0)), 0.0


class IncompleteTerms(_PatternSums):
    """As `CompleteTerms`. A `centred` mean is measured from `group.mean`."""

    def __init__(self, group: GroupSample, mean: np.ndarray, covariance: np.ndarray, centred: bool = False) -> None:
        super().__init__(condensed_rows(group), mean if centred else mean - group.mean, covariance)
        self.by_covariance, self.by_mean = 0.5 * (self._precisions - self._spread), -self._shift

    def information(self, derivatives: Derivatives) -> np.ndarray:
        counts = self._packed.counts
        return self._second(derivatives, np.zeros(0), counts / 2, counts)

    def hessian(self, derivatives: Derivatives) -> np.ndarray:
        return self._hessian(derivatives, np.ones(len(self._distances)))


class IncompleteRows(_PatternSums):
    """The same row by row, in the order of `group.rows`.

    Derivatives are those of the sum of (log-determinant + weight * distance) / 2, with the weights held constant.
    Sums over rows apply the group's sampling weights as well.
    """

    def __init__(self, group: GroupSample, mean: np.ndarray, covariance: np.ndarray) -> None:
        super().__init__(packed_rows(group), mean - group.mean, covariance)
        self._patterns = patterns = group.patterns
        self._weighted = group.weighted
        self._rank = np.empty(group.n, dtype=np.intp)
        self._rank[patterns.order] = np.arange(group.n)
        self._pattern = np.arange(len(patterns.observed)).repeat(patterns.counts)[self._rank]
        self.distances = self._distances[self._rank]  # squared Mahalanobis distances
        self.log_determinants = self._log_determinants[self._pattern]
        self.n_observed = self._packed.widths[self._pattern]

    @cached_property
    def solved(self) -> np.ndarray:
        """Each row's precision times its residual; zero where the value is missing."""
        return self._padded[self._rank]

    @cached_property
    def _padded(self) -> np.ndarray:
        observed = self._patterns.observed.repeat(self._patterns.counts, axis=0)
        padded = np.zeros(observed.shape)
        padded[observed] = self._solved
        return padded

    def gradient(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By the covariance and by the mean."""
        weighted = self.solved * self._weighted(weights)[:, None]
        return 0.5 * (self._precisions - weighted.T @ self.solved), -weighted.sum(axis=0)

    def hessian(self, derivatives: Derivatives, weights: np.ndarray) -> np.ndarray:
        """Without the term that `Derivatives.curvature` gives."""
        return self._hessian(derivatives, self._weighted(weights)[self._patterns.order].astype(float))

    def information(self, derivatives: Derivatives, of_covariance: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        """The sum over rows of `of_covariance` tr(W dS W dS) / 2 + `of_mean` dm' W dm."""
        first, second = (np.bincount(self._pattern, self._weighted(own)) for own in (of_covariance, of_mean))
        return self._second(derivatives, np.zeros(0), first / 2, second)

    def distance_gradients(self, derivatives: Derivatives) -> np.ndarray:
        """Of each row's distance / 2, rows by cells."""
        own = _Directions.of(derivatives)
        along = self.solved @ own.basis + own.offsets
        return along[:, own.left] * along[:, own.right] * -own.weight

    def determinant_gradients(self, derivatives: Derivatives) -> np.ndarray:
        """Of each row's log-determinant / 2, rows by cells."""
        own = _Directions.of(derivatives)
        if not len(own.left):
            return np.zeros((len(self._pattern), 0))
        kernel = partial(gram_entries, self._packed.arrays, self._frame(own.basis, own.offsets), own.left, own.right)
        return (np.concatenate(over_chunks(kernel, split(self._packed.widths**3))) * own.weight)[self._pattern]

    def scores(self, derivatives: Derivatives) -> np.ndarray:
        """The gradient of each row's negative normal log-likelihood, rows by cells."""
        return self.determinant_gradients(derivatives) + self.distance_gradients(derivatives)

    def precisions(self, first: int, last: int) -> np.ndarray:
        """The padded precisions of a range of patterns, each in the order of `np.triu_indices`."""
        size = len(self._covariance)
        left, right = (index.astype(np.uint32) for index in np.triu_indices(size))
        return gram_entries(self._packed.arrays, self._frame(np.eye(size), np.zeros(size)), left, right, first, last)
