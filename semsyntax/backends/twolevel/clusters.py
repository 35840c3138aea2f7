"""A group's rows, sorted into their clusters."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.likelihood.statistics import Statistics
from semsyntax.data.sample import GroupSample

_LEAST_ROOT = 0.01  # of a starting matrix, at a unit diagonal


class Clusters:
    """`layout` is the one without slopes. Arrays by row are in the order of the clusters, and by the group's names."""

    def __init__(self, group: GroupSample, layout: Layout) -> None:
        assert group.clusters is not None
        self.layout, self.names, self.complete = layout, group.names, group.complete
        self.order = np.argsort(group.clusters.astype(np.min_scalar_type(group.clusters.max())), kind="stable")
        codes = group.clusters[self.order]
        # Column by column, every pass over the rows stays within the cache.
        columns = np.ascontiguousarray(group.rows.T)
        self.rows = (columns if np.array_equal(codes, group.clusters) else columns.take(self.order, axis=1)).T
        self.starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
        self.codes, self.sizes = codes[self.starts], np.diff(self.starts, append=len(codes))
        self.cluster = np.repeat(np.arange(len(self.starts)), self.sizes)
        self._statistics: dict[Layout, Statistics] = {}

    def __len__(self) -> int:
        return len(self.starts)

    def columns(self, names: Sequence[str]) -> list[int]:
        return [self.names.index(name) for name in names]

    @cached_property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cluster's least and greatest values; NaN where it has none."""
        return np.fmin.reduceat(self.rows, self.starts), np.fmax.reduceat(self.rows, self.starts)

    @cached_property
    def counts(self) -> np.ndarray:
        """Of observed values, by cluster and variable."""
        if self.complete:
            return np.broadcast_to(self.sizes[:, None], (len(self), len(self.names)))
        return np.add.reduceat(~np.isnan(self.rows), self.starts, dtype=np.intp)

    @cached_property
    def means(self) -> np.ndarray:
        sums = np.add.reduceat(self.rows if self.complete else np.nan_to_num(self.rows), self.starts)
        return sums / np.where(self.counts > 0, self.counts, np.nan)

    @cached_property
    def pooled(self) -> np.ndarray:
        """The covariances of the outcomes within clusters. Missing values count as at their cluster's mean."""
        y = self.columns(self.layout.outcomes)
        centred = self.rows[:, y]
        for column, means in zip(centred.T, self.means.T[y]):
            column -= means.repeat(self.sizes)
        centred = centred if self.complete else np.nan_to_num(centred, copy=False)
        roots = np.sqrt(np.maximum(np.maximum(self.counts[:, y] - 1, 0).sum(axis=0), 1))
        return centred.T @ centred / np.outer(roots, roots)

    def statistics(self, layout: Layout) -> Statistics:
        if layout not in self._statistics:
            y, x = (self.rows[:, self.columns(names)] for names in (layout.outcomes, layout.design))
            z = self.extremes[0][:, self.columns(layout.of_cluster)]
            self._statistics[layout] = Statistics(layout.space, self.cluster, y, x, z)
        return self._statistics[layout]

    def rough_moments(self, group: GroupSample) -> LevelMoments:
        """Positive definite, from the analysis of covariance on the variables that only level 1 has."""
        layout = self.layout
        alone = np.array([name not in layout.between for name in layout.outcomes])
        y, pooled = np.array(self.columns(layout.outcomes)), _definite(self.pooled, self.pooled.diagonal(), 1e-6)
        x, total = y[alone], group.covariance[np.ix_(y[alone], y[alone])]
        slopes = np.linalg.solve(pooled[alone][:, alone], pooled[alone]).T
        rest = pooled - slopes @ pooled[alone]
        within = rest + slopes @ (total if self.complete else _definite(total, total.diagonal())) @ slopes.T
        means, noise = self.means.copy(), np.zeros((len(self.names),) * 2)
        means[:, y] -= np.nan_to_num(means[:, x] - group.mean[x]) @ slopes.T
        noise[np.ix_(y, y)] = rest * np.mean(1 / self.sizes)
        b = self.columns(layout.between)
        means, noise = means[:, b], noise[np.ix_(b, b)]
        centre = means.mean(axis=0) if self.complete else np.nanmean(means, axis=0)
        scaled = np.nan_to_num(means - centre) / np.sqrt((self.counts[:, b] > 0).sum(axis=0))
        spread = scaled.T @ scaled
        between = _definite(spread - noise, np.maximum(spread.diagonal(), noise.diagonal()))
        return LevelMoments(within, between, np.append(centre, group.mean[x]))


def _definite(matrix: np.ndarray, variances: np.ndarray, least: float = _LEAST_ROOT) -> np.ndarray:
    units = np.sqrt(np.outer(variances, variances))
    roots, vectors = np.linalg.eigh(matrix / units)
    return matrix if (roots >= least).all() else vectors * np.maximum(roots, least) @ vectors.T * units
