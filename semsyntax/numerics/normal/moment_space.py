"""One group's means and covariances as a vector: the normal informations about it, and its covariance."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import clear_inverse, precision_of
from semsyntax.numerics.normal.complete import covariance_information
from semsyntax.numerics.normal.moment_information import moment_information
from semsyntax.numerics.sandwich import variance_of_sum

_ROWS = 1000  # whose scores are held at once


def centred_and_predicted(
    group: GroupSample, fixed: list[int], fitted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The centred rows, and their regression on the fixed covariates, whose moments have no sampling variance.

    A conditional fit is one of slopes and residual covariances. Its rows have the sample's residuals, about the
    slopes of the `fitted` covariance matrix.
    """
    centred = group.rows - group.mean
    solved = centred[:, fixed] @ precision_of(group.covariance[np.ix_(fixed, fixed)])
    predicted = solved @ group.covariance[fixed]
    if fitted is None:
        return centred, predicted
    return centred - predicted + solved @ fitted[fixed], solved @ fitted[fixed]


class MomentSpace:
    """Any means, then the upper triangle, less the moments among `fixed` covariates. Matrices are those of one row."""

    def __init__(
        self, group: GroupSample, means: bool, fixed: Sequence[int] = (), fitted: np.ndarray | None = None
    ) -> None:
        self.group, self.means, self.fixed, self.fitted = group, means, list(fixed), fitted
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
        derivatives, order = implied.derivatives, np.array([implied.ram.position[name] for name in self.group.names])
        by_cell = [derivatives.of_mean()[order], derivatives.of_covariances(order[self._first], order[self._second])]
        return implied.ram.free.by_parameter(np.vstack(by_cell)[self._kept])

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
            return variance_of_sum(self._scores(mean, covariance)) / group.n
        if group.complete and kind == "expected":
            return self.complete_information(covariance)
        mean = mean if self.means else group.mean
        return self._cut(moment_information(group, mean, covariance, kind == "expected")) / group.n

    def _scores(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[np.ndarray]:
        i, j = self._first, self._second
        for solved, precisions in self._solved(mean, covariance):
            products = (solved[:, i] * solved[:, j] - precisions) * np.where(i == j, 0.5, 1.0)
            yield np.hstack([solved, products])[:, self._kept]

    def _solved(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rows' precisions times their residuals, and the upper triangles of those precisions."""
        group = self.group
        if group.complete:
            precision, residuals = precision_of(covariance), group.rows - (mean if self.means else group.mean)
            for first in range(0, group.n, _ROWS):
                yield residuals[first : first + _ROWS] @ precision, precision[self._first, self._second]
            return
        from semsyntax.numerics.normal.incomplete import IncompleteRows

        rows, patterns = IncompleteRows(group, mean, covariance), group.patterns
        pattern = np.arange(len(patterns.counts)).repeat(patterns.counts)
        for first in range(0, group.n, _ROWS):
            own, solved = pattern[first : first + _ROWS], rows.solved[patterns.order[first : first + _ROWS]]
            yield solved, rows.precisions(own[0], own[-1] + 1)[own - own[0]]

    def gamma(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """n times the covariance of the saturated estimates. Complete rows need none of the arguments."""
        if not self.group.complete:
            return self._sandwich(kind, mean, covariance)
        centred, predicted = centred_and_predicted(self.group, self.fixed, self.fitted)
        n, i, j = self.group.n, self._first, self._second
        average = ((centred.T @ centred - predicted.T @ predicted) / n)[i, j]
        blocks = ((centred[first : first + _ROWS], predicted[first : first + _ROWS]) for first in range(0, n, _ROWS))
        influence = (np.hstack([y - p, y[:, i] * y[:, j] - p[:, i] * p[:, j] - average]) for y, p in blocks)
        return self._cut(variance_of_sum(influence)) / n

    def _sandwich(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Yuan and Bentler's (2000) Omega."""
        bread = precision_of(self.information(kind, mean, covariance))
        return bread @ self.information("first_order", mean, covariance) @ bread

    def residual_precision(self, test: str, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """The inverse of Gamma for one of Browne's tests, at the sample's moments or the model's. NaN if singular."""
        if "_nt" in test:
            return self.information("expected", mean, covariance)
        if test.endswith("_model"):
            return inverse_of_gamma(self._sandwich("expected", mean, covariance), self.group.n)
        return inverse_of_gamma(self.gamma("observed", mean, covariance), self.group.n)


def inverse_of_gamma(gamma: np.ndarray, n: int) -> np.ndarray:
    inverse = clear_inverse(gamma) if n > len(gamma) else None
    return np.full_like(gamma, np.nan) if inverse is None else inverse
