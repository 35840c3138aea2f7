"""The moments of a fit that is conditional on its covariates: intercepts, slopes and residual covariances."""

from collections.abc import Iterator, Sequence

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline
from semsyntax.numerics.design_variance import Variance
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import outer, precision_of
from semsyntax.numerics.normal.moment_space import ROWS, MomentSpace


class RegressionSpace(MomentSpace):
    """Each response's intercept and slopes, then the upper triangle. Arguments are still the joint moments.

    The intercepts hold where the covariates are at `zero`, or else at their means.
    """

    def __init__(self, group: GroupSample, fixed: Sequence[int], zero: np.ndarray | None = None) -> None:
        super().__init__(group, True, fixed)
        self._joint = MomentSpace(group, True, fixed)
        self._responses = np.delete(np.arange(len(group.names)), self.fixed)
        self._zero = group.mean[self.fixed] if zero is None else zero
        self._pairs = i, j = np.triu_indices(len(self._responses))
        self._halves = np.where(i == j, 0.5, 1.0)

    def _regression(self, mean: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, responses by terms, and the residual covariances."""
        x, y = np.array(self.fixed), self._responses
        slopes = covariance[np.ix_(y, x)] @ precision_of(covariance[np.ix_(x, x)])
        intercepts = mean[y] - slopes @ (mean[x] - self._zero)
        return np.column_stack([intercepts, slopes]), covariance[np.ix_(y, y)] - slopes @ covariance[np.ix_(x, y)]

    def pack(self, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        coefficients, residual = self._regression(mean, covariance)
        return np.append(coefficients, residual[self._pairs])

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The intercepts, the slopes and the residual covariances."""
        size, (i, j) = len(self._responses), self._pairs
        coefficients, residual = vector[: -len(i)].reshape(size, -1), np.empty((size, size))
        residual[i, j] = residual[j, i] = vector[-len(i) :]
        return coefficients[:, 0], coefficients[:, 1:], residual

    def by_cell(self, implied: Implied) -> np.ndarray:
        order = [implied.ram.position[name] for name in self.group.names]
        return self._carried(super().by_cell(implied), implied.covariance[np.ix_(order, order)])

    def baseline_jacobian(self, baseline: Baseline, covariance: np.ndarray) -> np.ndarray:
        return self._carried(self._joint.baseline_jacobian(baseline, covariance), covariance)

    def _carried(self, jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """From derivatives of the joint moments to those of these."""
        x, y = np.array(self.fixed), self._responses
        among = precision_of(covariance[np.ix_(x, x)])
        slopes, carried = covariance[np.ix_(y, x)] @ among, np.empty_like(jacobian)
        for k, (mean, joint) in enumerate(map(self.unpack, jacobian.T)):
            across = joint[np.ix_(y, x)]
            own, explained = across @ among, across @ slopes.T
            coefficients = np.column_stack([mean[y] - own @ (self.group.mean[x] - self._zero), own])
            carried[:, k] = np.append(coefficients, (joint[np.ix_(y, y)] - explained - explained.T)[self._pairs])
        return carried

    def _blocks(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Of rows with one pattern: the terms, the residuals and their precision, with zeros for what is missing.

        The rows' weights come last.
        """
        group, (coefficients, residual) = self.group, self._regression(mean, covariance)
        patterns, weights = group.patterns, group.weighted(np.ones(group.n))
        for seen, first, last in zip(patterns.observed[:, self._responses], patterns.bounds, patterns.bounds[1:]):
            precision = np.zeros_like(residual)
            precision[np.ix_(seen, seen)] = precision_of(residual[np.ix_(seen, seen)])
            for start in range(first, last, ROWS):
                rows = group.rows[own := patterns.order[start : min(start + ROWS, last)]]
                terms = np.column_stack([np.ones(len(rows)), rows[:, self.fixed] - self._zero])
                yield (
                    terms,
                    np.where(seen, rows[:, self._responses] - terms @ coefficients.T, 0.0),
                    precision,
                    weights[own, None],
                )

    def _products(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """The sums over a block of terms by terms, residuals by terms and residuals by residuals; and the precision."""
        group = self.group
        if not group.complete:
            for x, e, precision, w in self._blocks(mean, covariance):
                yield x.T @ (w * x), e.T @ (w * x), e.T @ (w * e), precision
            return
        # From the group's moments, which may have no rows behind them, or divide by n - 1.
        centre = np.append(1.0, group.mean[self.fixed] - self._zero)
        terms = group.size * (outer(centre, centre) + np.pad(group.covariance[np.ix_(self.fixed, self.fixed)], (1, 0)))
        (own, spread), (fitted, residual) = (
            self._regression(group.mean, group.covariance),
            self._regression(mean, covariance),
        )
        across = (own - fitted) @ terms
        yield terms, across, group.size * spread + across @ (own - fitted).T, precision_of(residual)

    def information(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        if kind == "first_order":
            return self.first_order(mean, covariance).matrix
        terms, across, squares, precisions = map(np.array, zip(*self._products(mean, covariance)))
        (i, j), size = self._pairs, precisions.shape[1] * terms.shape[1]
        spread = terms[:, :1, :1] / 2 * precisions
        mixed = np.zeros((size, len(i)))
        if kind == "observed":
            spread = precisions @ squares @ precisions - spread
            pulled = np.einsum("pai,pjc->acij", precisions, precisions @ across, optimize=True)
            mixed = (pulled[:, :, i, j] + pulled[:, :, j, i]).reshape(size, -1) * self._halves
        leading = np.einsum("pab,pcd->acbd", precisions, terms, optimize=True).reshape(size, size)
        place = np.empty(precisions.shape[1:], dtype=np.intp)
        place[i, j] = place[j, i] = np.arange(len(i))
        summed = precisions[:, i, j].T @ spread[:, i, j]
        summed += summed.T.copy()
        pairs = sum(summed[place[np.ix_(i, a)], place[np.ix_(j, b)]] for a, b in ((i, j), (j, i)))
        return np.block([[leading, mixed], [mixed.T, pairs * outer(self._halves, self._halves)]]) / self.group.size

    def scores(self, mean: np.ndarray, covariance: np.ndarray) -> Iterator[np.ndarray]:
        i, j = self._pairs
        for terms, residuals, precision, _ in self._blocks(mean, covariance):
            solved = residuals @ precision
            products = (solved[:, i] * solved[:, j] - precision[i, j]) * self._halves
            yield np.hstack([outer(solved, terms).reshape(len(terms), -1), products])

    def gamma(self, kind: str, mean: np.ndarray, covariance: np.ndarray) -> Variance:
        group = self.group
        if not group.complete:
            return self._sandwich(kind, mean, covariance)
        own = group.with_rows(group.rows)  # whose covariances divide by n
        return RegressionSpace(own, self.fixed, self._zero)._sandwich("expected", own.mean, own.covariance)
