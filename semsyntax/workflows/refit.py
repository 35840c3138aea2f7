"""Refits a compiled model to selections of its own rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semsyntax.backends.registry import backend_of
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import check_columns, check_rank
from semsyntax.numerics.admissible import is_improper
from semsyntax.numerics.rotation.alignment import Alignment
from semsyntax.pipeline import estimate
from semsyntax.results.parts import Parts
from semsyntax.results.resampling import Refit, Selection
from semsyntax.workflows.design_resamples import of_clusters, of_units
from semsyntax.workflows.replicate import Each, Failure


@dataclass(frozen=True, eq=False)
class Refitter:
    """A task for `replicate`. `select` turns a job into rows, a survey's sampling units or a level's clusters.

    `chisq` is computed only if `tested`.
    """

    problem: Problem
    start: np.ndarray
    select: Callable[[Any], Selection]
    tested: bool = False

    @property
    def batch_size(self) -> int:
        batched = backend_of(self.problem).batch_refit(self.problem)
        return batched[1] if batched else 10

    def __call__(self, jobs: Sequence[Any]) -> list[Refit | Failure]:
        selections = [self.select(job) for job in jobs]
        alike = len({tuple(map(len, selection)) for selection in selections}) == 1
        batched = backend_of(self.problem).batch_refit(self.problem) if alike else None
        quick = batched[0](self.problem, self.start, selections, self.tested) if batched else [None] * len(jobs)
        refits = [refit or Each(self._alone)([selection])[0] for refit, selection in zip(quick, selections)]
        if not any(row.efa for row in self.problem.table.rows):
            return refits
        align = Alignment(self.problem, self.start)
        return [replace(own, row_values=align(own.row_values)) if isinstance(own, Refit) else own for own in refits]

    def _alone(self, selection: Selection) -> Refit | Failure:
        problem = self.problem
        groups = []
        for group, rows in zip(problem.sample.groups, selection):
            weights = clusters = None
            if problem.table.two_level:
                values, clusters = of_clusters(group, rows)
            else:
                values, weights = of_units(group, rows) if group.has_design else (group.rows[rows], None)
            check_columns(group.label, group.names, values, values, len(group.names) + 1)
            drawn = GroupSample.of_rows(group.label, group.names, values, weights=weights)
            groups.append(drawn if clusters is None else replace(drawn, clusters=clusters))
            check_rank(groups[-1])
        settings = backend_of(problem).for_replication(replace(problem.settings, bootstrap=None, n_jobs=1))
        sample = replace(problem.sample, groups=tuple(groups))
        fit = Parts(estimate(replace(problem, sample=sample, settings=settings, start=self.start)))
        if fit.solution.unusable:
            return Failure(fit.solution.unusable)
        values = fit.solution.row_values
        return Refit(values, is_improper(problem, values), fit.tests["standard"].statistic if self.tested else np.nan)
