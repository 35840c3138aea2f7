"""What is computed once for a group's data: its clusters, its saturated model and the moments of its covariates."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from semsyntax.backends.twolevel.checks import check_levels
from semsyntax.backends.twolevel.clusters import Clusters
from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.unrestricted import Unrestricted, fit_moments
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError


class GroupData:
    def __init__(self, problem: Problem, group: int, layout: Layout) -> None:
        sample = problem.sample.groups[group]
        self.layout, self.clusters, self._table = layout, Clusters(sample, layout), problem.table
        check_levels(problem, group, self.clusters)
        self.rough = self.clusters.rough_moments(sample)
        self._saturated: Unrestricted | None = None

    @property
    def saturated(self) -> Unrestricted:
        if self._saturated is None:
            statistics, start = self.clusters.statistics(self.layout), self.layout.space.pack(self.rough)
            self._saturated = fit_moments(self._table, statistics, start, np.ones(len(start), dtype=bool))
        return self._saturated


# The solver, the fit and its wider models share a sample, but no other object.
_KNOWN: WeakKeyDictionary[GroupSample, dict[Layout, GroupData]] = WeakKeyDictionary()


def data_of(problem: Problem, group: int) -> GroupData:
    known = _KNOWN.setdefault(problem.sample.groups[group], {})
    layout = Layout.without_slopes(problem.table, group)
    if layout not in known:
        known[layout] = GroupData(problem, group, layout)
    return known[layout]


def with_covariate_moments(problem: Problem) -> Problem:
    """Fixed covariates are held at the saturated model's moments. Of those at one level, these are the sample's."""
    groups = []
    for k, group in enumerate(problem.sample.groups):
        data = data_of(problem, k)
        groups.append(replace(group, by_level=_covariate_moments(problem, k, data)))
        _KNOWN[groups[-1]] = _KNOWN[group]
    return replace(problem, sample=replace(problem.sample, groups=tuple(groups)))


def _covariate_moments(problem: Problem, group: int, data: GroupData) -> np.ndarray:
    sample, layout, clusters = problem.sample.groups[group], data.layout, data.clusters
    fixed = {row.lhs for row in problem.table.rows if row.exogenous and row.group == group + 1}
    moments = np.zeros((2, len(sample.names) + 1, len(sample.names)))
    if not (split := [name for name in layout.outcomes if name in layout.between and name in fixed]):
        values = np.nan_to_num(clusters.extremes[0])
        centred = values - values.mean(axis=0)
        moments[0, 0], moments[0, 1:] = sample.mean, sample.covariance
        moments[1, 0], moments[1, 1:] = values.mean(axis=0), centred.T @ centred / len(values)
        return moments
    if data.saturated.terms is None:
        raise DataError(
            f"The moments of {split[0]} at each level come from the saturated model, which cannot be fitted"
            f"{in_group(sample.label)}: {data.saturated.failure}. fixed_x=False does without it."
        )
    for own, names, (mean, covariance) in zip(
        moments, (layout.outcomes, layout.between), by_level(layout, data.saturated.terms.moments)
    ):
        columns = clusters.columns(names)
        own[0, columns], own[1:][np.ix_(columns, columns)] = mean, covariance
    return moments


def by_level(layout: Layout, moments: LevelMoments) -> list[tuple[np.ndarray, np.ndarray]]:
    """The means and covariances of each level. A variable of both has its mean at level 2."""
    alone = layout.constants >= len(layout.between)
    lower = np.where(alone, moments.mean[layout.constants], 0.0)
    return [(lower, moments.within), (moments.mean[: len(layout.between)], moments.between)]
