"""Starting values that change with a column's units exactly as the estimates do.

Each factor is stood in for by a weighted sum of its indicators. That extends the sample's correlation matrix to the
latent variables, and the structural parameters are read off it by least squares.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram
from semsyntax.ir.table import Row

_MOST_EXPLAINED = 0.9


def starting_values(
    problem: Problem,
    covariances: Sequence[np.ndarray] | None = None,
    rng: np.random.Generator | None = None,
    cautious: bool = False,
) -> np.ndarray:
    """The free parameters. Intercepts, thresholds and scales are left at 0, unless the user gave a start.

    `covariances` replace the sample's. `rng` scatters the result, for a restart. `cautious` sets regressions and
    covariances to zero, so that the implied matrix is positive definite for nearly any model.
    """
    table = problem.table
    values = problem.fixed_values.copy()
    for k, (ram, group) in enumerate(zip(problem.rams, problem.sample.groups)):
        covariance = group.covariance if covariances is None else covariances[k]
        BlockStart(table.rows, ram, covariance, values, rng, cautious).fill()
    return free_values(problem, values, written=rng is None and not cautious)


def free_values(problem: Problem, values: np.ndarray, written: bool, weights: np.ndarray | None = None) -> np.ndarray:
    """Each parameter at the average of its rows' `values`, or else at its `written` start."""
    table, free = problem.table, problem.row_index >= 0
    index, own = problem.row_index[free], np.nan_to_num(values[free])
    weights = np.ones(len(index)) if weights is None else weights[free]
    start = np.bincount(index, weights * own, table.n_free) / np.bincount(index, weights, table.n_free)
    for row in table.rows:
        if row.free and row.start is not None and written:
            start[row.index] = row.start
    return np.clip(start, problem.constraints.lower, problem.constraints.upper)


class BlockStart:
    """Works on standardized variables, and turns to the variables' own units when it writes a row's value."""

    def __init__(
        self,
        rows: Sequence[Row],
        ram: Ram,
        covariance: np.ndarray,
        values: np.ndarray,
        rng: np.random.Generator | None,
        cautious: bool,
    ) -> None:
        self.ram, self.values, self.rng, self.cautious = ram, values, rng, cautious
        size, p = len(ram.names), ram.n_observed
        self.deviation = np.ones(size)
        self.deviation[:p] = np.sqrt(np.diag(covariance))
        self.correlation = np.eye(size)
        self.correlation[:p, :p] = np.clip(covariance / np.outer(self.deviation[:p], self.deviation[:p]), -1, 1)
        self.unexplained = self.correlation.copy()  # by the factors that have been extracted so far
        self.paths = np.zeros((size, size))
        self.fixed_paths = np.zeros((size, size))  # NaN where free
        self.fixed_paths[ram.directed.i, ram.directed.j] = values[ram.directed.rows]
        self.fixed_moments = np.zeros((size, size))
        self.fixed_moments[ram.symmetric.i, ram.symmetric.j] = values[ram.symmetric.rows]
        self.fixed_moments[ram.symmetric.j, ram.symmetric.i] = values[ram.symmetric.rows]
        self.indicators: dict[int, list[int]] = {factor: [] for factor in range(p, size)}
        self.predictors: dict[int, list[int]] = {}
        for number, target, source in zip(*(a.tolist() for a in (ram.directed.rows, ram.directed.i, ram.directed.j))):
            if values[number] == 0:
                continue
            if rows[number].op == "=~":
                self.indicators[source].append(target)
            else:
                self.predictors.setdefault(target, []).append(source)

    def fill(self) -> None:
        for factor in self._factor_order():
            self._extract(factor)
        for target, sources in self.predictors.items():
            self._regress(target, sources)
        directed, symmetric = self.ram.directed, self.ram.symmetric
        ratio = self.deviation[directed.i] / self.deviation[directed.j]
        self._write(directed.rows, self.paths[directed.i, directed.j] * ratio)
        product = self.deviation[symmetric.i] * self.deviation[symmetric.j]
        self._write(symmetric.rows, self._residual_moments()[symmetric.i, symmetric.j] * product)

    def _write(self, rows: np.ndarray, starts: np.ndarray) -> None:
        self.values[rows] = np.where(np.isnan(self.values[rows]), starts, self.values[rows])

    def _factor_order(self) -> list[int]:
        """Lower orders first; within an order, general factors before specific ones."""
        order: list[int] = []
        waiting = sorted(self.indicators, key=lambda factor: -len(self.indicators[factor]))
        while waiting:
            pending = set(waiting)
            ready = [factor for factor in waiting if pending.isdisjoint(self.indicators[factor])] or waiting[:1]
            order += ready
            waiting = [factor for factor in waiting if factor not in ready]
        return order

    def _extract(self, factor: int) -> None:
        items = self.indicators[factor]
        if not items:  # a phantom takes its unit from what it predicts
            items = [target for target, sources in self.predictors.items() if factor in sources]
            self._set_unit(factor, items, np.full(len(items), 0.3))
            self.paths[items, factor] = 0.3
            return
        block = np.array(items)[:, None], items
        loadings = self._principal_axis(items, self.unexplained[block], self.correlation[items[0], items])
        if len(items) == 1:
            stated = self.fixed_moments[items[0], items[0]] / self.deviation[items[0]] ** 2
            loadings[0] = 0.7 if np.isnan(stated) else np.sqrt(np.clip(1 - stated, 0.1, 1))
        loadings = self._set_unit(factor, items, loadings)
        self.paths[items, factor] = loadings
        weights = loadings / (1.05 - np.minimum(loadings**2, 1))
        with_others = (weights @ self.correlation[items] / (weights @ loadings)).clip(-0.9, 0.9)
        with_others[items] = loadings.clip(-1, 1)
        with_others[factor] = 1.0
        for matrix in (self.correlation, self.unexplained):
            matrix[factor], matrix[:, factor] = with_others, with_others
        self.unexplained[block] -= np.outer(loadings, loadings)

    def _principal_axis(self, items: list[int], unexplained: np.ndarray, with_first: np.ndarray) -> np.ndarray:
        room = np.maximum(unexplained.diagonal(), 0.1)
        reduced, diagonal = unexplained.copy(), slice(None, None, len(items) + 1)
        reduced.flat[diagonal] = 0.0
        reduced.flat[diagonal] = np.abs(reduced).max(axis=1)
        roots, vectors, _ = lapack.dsyevd(reduced)
        loadings = vectors[:, -1] * np.sqrt(max(roots[-1], 0.0))
        # The first indicator loads positively, as in lavaan. Its raw correlations say so more surely than its loading.
        # Loadings on factors, which lavaan starts at 1, get a positive sum.
        if (loadings.sum() if min(items) >= self.ram.n_observed else loadings @ with_first) < 0:
            loadings = -loadings
        if self.rng is not None:
            loadings = loadings * self.rng.uniform(0.3, 1.4, len(items)) + self.rng.normal(0, 0.3, len(items))
        return np.copysign(np.minimum(np.maximum(np.abs(loadings), 0.1), np.sqrt(_MOST_EXPLAINED * room)), loadings)

    def _set_unit(self, factor: int, items: list[int], loadings: np.ndarray) -> np.ndarray:
        """Finds the factor's standard deviation from its fixed loadings or variance; returns consistent loadings."""
        stated = self.fixed_paths[items, factor] / self.deviation[items]
        fixed = ~np.isnan(stated)
        variance = self.fixed_moments[factor, factor]
        if fixed.any():
            slope = stated[fixed] @ loadings[fixed] / (stated[fixed] @ stated[fixed])
            largest = np.abs(stated[fixed]).max()
            self.deviation[factor] = min(max(abs(slope), 0.1 / largest), 1 / largest)
            return np.where(fixed, stated * self.deviation[factor], loadings * (-1 if slope < 0 else 1))
        if variance > 0:
            self.deviation[factor] = np.sqrt(variance)
        return loadings

    def _regress(self, target: int, sources: list[int]) -> None:
        latent = np.array(sources) >= self.ram.n_observed
        exact = not latent.any() and target < self.ram.n_observed and not self.paths[target].any()
        among = self.correlation[np.ix_(sources, sources)] + (1e-6 if exact else 0.2) * np.eye(len(sources))
        left = self.correlation[sources, target] - self.correlation[sources] @ self.paths[target]
        _, slopes, failed = lapack.dposv(among, left)
        if failed or self.cautious:
            slopes = np.zeros(len(sources))
        elif self.rng is not None:
            slopes = slopes * self.rng.uniform(0, 1.3, len(sources)) + self.rng.normal(0, 0.2, len(sources))
        if self.ram.depth is None:
            slopes = slopes * 0.3
        stated = self.fixed_paths[target, sources] * self.deviation[sources] / self.deviation[target]
        self.paths[target, sources] = np.where(np.isnan(stated), self.paths[target, sources] + slopes, stated)

    def _residual_moments(self) -> np.ndarray:
        explained = ((self.paths @ self.correlation) * self.paths).sum(axis=1)
        variances = np.clip(1 - explained, 0.5 if self.cautious else 1 - _MOST_EXPLAINED, 1)
        if self.rng is not None:
            variances *= self.rng.uniform(0.5, 1.5, len(variances))
        moments = np.diag(variances)
        roots = np.flatnonzero(~self.paths.any(axis=1))
        if len(roots) > 1 and not self.cautious:
            block = np.ix_(roots, roots)
            shared = (self.paths[:, roots] != 0).astype(float)
            overlap = shared.T @ shared > 0.5 * np.minimum.outer(shared.sum(axis=0), shared.sum(axis=0))
            latent = roots >= self.ram.n_observed
            shrink = np.where(overlap & np.outer(latent, latent), 0.1, 0.9) * (self.fixed_moments[block] != 0)
            among = self.correlation[block] * shrink
            np.fill_diagonal(among, 0)
            least = lapack.dsyevd(among, compute_v=0)[0][0]
            scale = np.sqrt(variances[roots])
            moments[block] += among * min(1, 0.9 / max(-least, 1e-9)) * np.outer(scale, scale)
        return moments
