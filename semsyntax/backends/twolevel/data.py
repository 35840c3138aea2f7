"""What is computed once for a group's data: its clusters and its saturated model."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from semsyntax.backends.twolevel.checks import check_levels
from semsyntax.backends.twolevel.clusters import Clusters
from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.unrestricted import Unrestricted, fit_moments
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample


class GroupData:
    def __init__(self, problem: Problem, group: int, layout: Layout) -> None:
        sample = problem.sample.groups[group]
        self.layout, self.clusters, self._table = layout, Clusters(sample, layout), problem.table
        check_levels(problem, group, self.clusters)
        self.rough = self.clusters.rough_moments(sample)

    @cached_property
    def saturated(self) -> Unrestricted:
        statistics, start = self.clusters.statistics(self.layout), self.layout.space.pack(self.rough)
        return fit_moments(self._table, statistics, start, np.ones(len(start), dtype=bool))


# The solver, the fit and its wider models share a sample, but no other object.
_KNOWN: WeakKeyDictionary[GroupSample, dict[Layout, GroupData]] = WeakKeyDictionary()


def data_of(problem: Problem, group: int) -> GroupData:
    known = _KNOWN.setdefault(problem.sample.groups[group], {})
    layout = Layout.without_slopes(problem.table, group)
    if layout not in known:
        known[layout] = GroupData(problem, group, layout)
    return known[layout]


def with_moments(problem: Problem, moments: Iterable[np.ndarray]) -> Problem:
    """The same rows, with their fixed covariates held at each group's `moments` by level."""
    groups = tuple(replace(group, by_level=own) for group, own in zip(problem.sample.groups, moments))
    for group, former in zip(groups, problem.sample.groups):
        _KNOWN[group] = _KNOWN.setdefault(former, {})
    return replace(problem, sample=replace(problem.sample, groups=groups))


def by_level(layout: Layout, moments: LevelMoments) -> list[tuple[np.ndarray, np.ndarray]]:
    """The means and covariances of each level. A variable of both has its mean at level 2."""
    alone = layout.constants >= len(layout.between)
    lower = np.where(alone, moments.mean[layout.constants], 0.0)
    return [(lower, moments.within), (moments.mean[: len(layout.between)], moments.between)]
