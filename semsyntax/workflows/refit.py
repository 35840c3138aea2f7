"""Refits a compiled model to selections of its own rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from semsyntax.backends.shared.admissible import is_improper
from semsyntax.backends.shared.batch import Resamples, inverse_roots, maximize_batch
from semsyntax.backends.shared.complete import saturated_log_likelihood
from semsyntax.backends.shared.signs import opposed_factors
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import COLLINEAR, check_columns, check_rank
from semsyntax.workflows.replicate import Each, Failure
from semsyntax.workflows.stages import estimate

Selection = Sequence[np.ndarray]  # the rows to take of each group
_BATCH_CELLS = 100_000  # parameters squared times resamples: what keeps a batch's arrays in the cache


@dataclass(frozen=True, eq=False)
class Refit:
    row_values: np.ndarray
    improper: bool
    chisq: float


@dataclass(frozen=True, eq=False)
class Refitter:
    """A task for `replicate`. `select` turns a job into rows. `chisq` is computed only if `tested`."""

    problem: Problem
    start: np.ndarray
    select: Callable[[Any], Selection]
    tested: bool = False

    @property
    def batch_size(self) -> int:
        return min(100, _BATCH_CELLS // self.problem.table.n_free**2) if self._batched else 10

    @property
    def _batched(self) -> bool:
        problem = self.problem
        plain = problem.backend == "fiml" and problem.sample.complete and not problem.constraints
        return plain and problem.settings.max_iterations is None and 0 < problem.table.n_free <= 100

    def __call__(self, jobs: Sequence[Any]) -> list[Refit | Failure]:
        selections = [self.select(job) for job in jobs]
        alike = len({tuple(map(len, selection)) for selection in selections}) == 1
        quick = self._together(selections) if self._batched and alike else [None] * len(jobs)
        return [refit or Each(self._alone)([selection])[0] for refit, selection in zip(quick, selections)]

    def _alone(self, selection: Selection) -> Refit | Failure:
        problem = self.problem
        groups = []
        for group, rows in zip(problem.sample.groups, selection):
            values = group.rows[rows]
            check_columns(group.label, group.names, values, values, len(group.names) + 1)
            groups.append(GroupSample.of_rows(group.label, group.names, values))
            check_rank(groups[-1])
        estimator = None if problem.backend == "fiml" else problem.settings.estimator
        settings = replace(problem.settings, se="none", test=None, bootstrap=None, estimator=estimator, n_jobs=1)
        sample = replace(problem.sample, groups=tuple(groups))
        fit = estimate(replace(problem, sample=sample, settings=settings, start=self.start))
        if fit._solution.unusable:
            return Failure(fit._solution.unusable)
        values = fit._solution.row_values
        return Refit(values, is_improper(problem, values), fit._measures["chisq"] if self.tested else np.nan)

    def _together(self, selections: Sequence[Selection]) -> list[Refit | None]:
        problem = self.problem
        groups, sound = [], np.ones(len(selections), dtype=bool)
        for k, group in enumerate(problem.sample.groups):
            resampled = [GroupSample.of_rows(group.label, group.names, group.rows[own[k]]) for own in selections]
            covariances = np.array([own.covariance for own in resampled])
            groups.append(Resamples(resampled[0].n, np.array([own.mean for own in resampled]), covariances))
            inflation = np.linalg.diagonal(inverse_roots(covariances)) ** 2 * group.covariance.diagonal()
            sound &= (inflation < 0.01 / COLLINEAR).all(axis=-1)
        values, objectives, converged = maximize_batch(problem, groups, self.start)
        sound &= converged & ~opposed_factors(problem, values, problem.row_values(self.start))
        refits: list[Refit | None] = [None] * len(selections)
        for k in np.flatnonzero(sound).tolist():
            saturated = sum(saturated_log_likelihood(g.n, g.covariance[k]) for g in groups) if self.tested else np.nan
            refits[k] = Refit(values[k], is_improper(problem, values[k]), 2 * (saturated + objectives[k]))
        return refits
