"""One group's means and covariances as a vector: the normal informations about it, and its covariance."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline
from semsyntax.numerics.browne import Spread
from semsyntax.numerics.design_variance import Variance, variance_of_sum
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, precision_of
from semsyntax.numerics.normal.complete import covariance_information
from semsyntax.numerics.normal.moment_information import moment_information

ROWS = 1000  # whose scores are held at once


def centred_and_predicted(group: GroupSample, fixed: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The centred rows, and their regression on the fixed covariates, whose moments have no sampling variance."""
    centred = group.rows - group.mean
    return centred, centred[:, fixed] @ precision_of(group.covariance[np.ix_(fixed, fixed)]) @ group.covariance[fixed]


def moment_deviations(group: GroupSample, centred: np.ndarray, predicted: np.ndarray) -> Iterator[np.ndarray]:
    """Blocks of rows: each one's departure from the sample's means, and then from its covariances."""
    i, j = np.triu_indices(centred.shape[1])
    average = ((group.weighted(centred).T @ centred - group.weighted(predicted).T @ predicted) / group.size)[i, j]
    for first in range(0, group.n, ROWS):
        y, p = centred[first : first + ROWS], predicted[first : first + ROWS]
        yield np.hstack([y - p, y[:, i] * y[:, j] - p[:, i] * p[:, j] - average])


class MomentSpace:
    """Any means, then the upper triangle, less the moments among `fixed` covariates. Matrices are those of one row."""

    def __init__(self, group: GroupSample, means: bool, fixed: Sequence[int] = ()) -> None:
        self.group, self.means, self.fixed = group, means, list(fixed)
        self._first, self._second = i, j = np.triu_indices(len(group.names))
        given = np.isin(np.arange(len(group.names)), self.fixed)
        self._kept = np.concatenate([~given & means, ~(given[i] & given[j])])

    def _cut(self, matrix: np.ndarray) -> np.ndarray:
        return matrix[np.ix_(self._kept, self._kept)]

    def pack(self, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        return np.concatenate([mean, covariance[self._first, self._second]])[self._kept]

    def unpack(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With zeros for the moments that are left out."""
        size, whole = len(self.group.names), np.zeros(len(self._kept))
        whole[self._kept], covariance = vector, np.empty((size, size))
        covariance[self._first, self._second] = covariance[self._second, self._first] = whole[size:]
        return whole[:size], covariance

    def jacobian(self, implied: Implied) -> np.ndarray:
        """Of any model of the group's variables, in whatever order it has them."""
        return implied.ram.free.by_parameter(self.by_cell(implied))

    def by_cell(self, implied: Implied) -> np.ndarray:
        derivatives, order = implied.derivatives, np.array([implied.ram.position[name] for name in self.group.names])
        by_cell = [derivatives.of_mean()[order], derivatives.of_covariances(order[self._first], order[self._second])]
        return np.vstack(by_cell)[self._kept]

    def among(self, columns: Sequence[int]) -> np.ndarray:
        """Which moments belong to these variables alone."""
        inside = np.isin(np.arange(len(self.group.names)), columns)
        return self.pack(inside, np.outer(inside, inside))

    def baseline_jacobian(self, baseline: Baseline, covariance: np.ndarray) -> np.ndarray:
        """By the baseline's means, slopes and residual covariances, where it implies this `covariance`."""
        size, slopes = baseline.size, np.zeros_like(covariance)
        for targets, sources in (own for own in baseline.regressions if own[1]):
            among = precision_of(covariance[np.ix_(sources, sources)])
            slopes[np.ix_(targets, sources)] = covariance[np.ix_(targets, sources)] @ among
        reach = np.linalg.inv(np.eye(size) - slopes).T if slopes.any() else np.eye(size)
        columns = [self.pack(unit, np.zeros_like(covariance)) for unit in np.eye(size)]
        for targets, sources in baseline.regressions:
            for position, target in enumerate(() if set(targets) <= set(self.fixed) else targets):
                changes = (np.outer(reach[target], own) for own in (*reach[targets[position:]], *covariance[sources]))
                columns += [self.pack(np.zeros(size), change + change.T) for change in changes]
        return np.column_stack([column for column in columns if column.any()])

    def complete_information(self, covariance: np.ndarray) -> np.ndarray:
        """What a complete row is expected to have."""
        precision = precision_of(covariance)
        return self._cut(block_diag(precision, covariance_information(precision, self._first, self._second)))

    def information(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """The expected, the observed or the first-order one, at these moments."""
        group = self.group
        if kind == "first_order":
            return self.first_order(mean, covariance).matrix
        if group.complete and kind == "expected":
            return self.complete_information(covariance)
        mean = mean if self.means else group.mean
        return self._cut(moment_information(group, mean, covariance, kind == "expected")) / group.size

    def first_order(self, mean: np.ndarray, covariance: np.ndarray) -> Variance:
        group = self.group
        order = None if group.complete else group.patterns.order
        return variance_of_sum(self.scores(mean, covariance), group, order).times(1 / group.size)

    def scores(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[np.ndarray]:
        """Blocks of rows, in the order of their patterns."""
        i, j = self._first, self._second
        for solved, precisions in self._solved(mean, covariance):
            products = (solved[:, i] * solved[:, j] - precisions) * np.where(i == j, 0.5, 1.0)
            yield np.hstack([solved, products])[:, self._kept]

    def _solved(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rows' precisions times their residuals, and the upper triangles of those precisions."""
        group = self.group
        if group.complete:
            precision, residuals = precision_of(covariance), group.rows - (mean if self.means else group.mean)
            for first in range(0, group.n, ROWS):
                yield residuals[first : first + ROWS] @ precision, precision[self._first, self._second]
            return
        from semsyntax.numerics.normal.incomplete import IncompleteRows

        rows, patterns = IncompleteRows(group, mean, covariance), group.patterns
        pattern = np.arange(len(patterns.counts)).repeat(patterns.counts)
        for first in range(0, group.n, ROWS):
            own, solved = pattern[first : first + ROWS], rows.solved[patterns.order[first : first + ROWS]]
            yield solved, rows.precisions(own[0], own[-1] + 1)[own - own[0]]

    def gamma(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> Variance:
        """n times the covariance of the saturated estimates. Complete rows need none of the arguments."""
        if not self.group.complete:
            return self._sandwich(kind, mean, covariance)
        centred, predicted = centred_and_predicted(self.group, self.fixed)
        matrix, root = variance_of_sum(moment_deviations(self.group, centred, predicted), self.group)
        return Variance(self._cut(matrix), None if root is None else root[:, self._kept]).times(1 / self.group.size)

    def _sandwich(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> Variance:
        """Yuan and Bentler's (2000) Omega."""
        bread = precision_of(self.information(kind, mean, covariance))
        return self.first_order(mean, covariance).mapped(bread)

    def spread(self, test: str, mean: np.ndarray, covariance: np.ndarray, fiml: bool = False) -> Spread:
        """For one of Browne's tests, at the sample's moments or the model's.

        FIML takes the observed information, unless a poor model's moments make that indefinite.
        """
        if "_adf" in test and not test.endswith("_model"):
            return Spread(self.group.size, self.gamma("observed", mean, covariance).matrix)
        information = self.information(kind := "observed" if fiml else "expected", mean, covariance)
        if fiml and cholesky(information) is None:
            information = self.information(kind := "expected", mean, covariance)
        if "_nt" in test:
            return Spread(self.group.size, information, inverted=True)
        return Spread(self.group.size, self._sandwich(kind, mean, covariance).matrix)
