"""The numerical problem that a backend solves."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.compiler.ram import Ram, build_rams
from semsyntax.compiler.settings import Settings
from semsyntax.data.sample import Sample
from semsyntax.ir.table import ParameterTable


@dataclass(frozen=True, eq=False)
class Problem:
    table: ParameterTable
    sample: Sample
    settings: Settings
    backend: str
    missing: str  # "fiml", "pairwise" or "listwise"; the last also stands for data that were complete
    rams: tuple[Ram, ...]  # of each of the table's blocks
    constraints: Constraints
    row_index: np.ndarray  # each row's free parameter, or -1
    start: np.ndarray | None = None  # where a refit begins, if not at the usual starting values
    unrotated: "Problem | None" = None  # what a rotated problem came from, since its own table is not identified

    @cached_property
    def fixed_values(self) -> np.ndarray:
        """By row: exogenous rows have the sample's moments, free and derived rows NaN."""
        values = np.array([row.value for row in self.table.rows])
        for number, row in enumerate(self.table.rows):
            if row.exogenous:
                group = self.sample.groups[row.group - 1]
                place = group.names.index if row.level else self.rams[row.block].position.__getitem__
                i, (mean, covariance) = (
                    place(row.lhs),
                    group.moments_at(row.level) if row.level else group.given_moments,
                )
                values[number] = mean[i] if row.op == "~1" else covariance[i, place(row.rhs)]
        return values

    @cached_property
    def fixed_columns(self) -> list[list[int]]:
        """Where each block's fixed covariates stand among its variables."""
        fixed, blocks = self.table.specification.fixed_covariates, zip(self.table.blocks, self.rams)
        return [[ram.position[name] for name in fixed(own.group - 1, own.level)] for own, ram in blocks]

    @property
    def conditioned_on(self) -> tuple[str, ...]:
        """The fixed covariates of any group, sorted."""
        return tuple(sorted({row.lhs for row in self.table.rows if row.exogenous}))

    @property
    def conditioning(self) -> set[tuple[str, int, bool]]:
        """Those with their levels. Log-likelihoods can be compared only where this is the same."""
        return {(row.lhs, row.level, self.table.is_split(row)) for row in self.table.rows if row.exogenous}

    def row_values(self, parameters: np.ndarray) -> np.ndarray:
        """The value of every row. Leading axes of `parameters` are kept."""
        if not self.table.n_free:
            return np.broadcast_to(self.fixed_values, (*parameters.shape[:-1], len(self.row_index))).copy()
        return np.where(self.row_index >= 0, parameters[..., self.row_index], self.fixed_values)

    def row_jacobian(self) -> np.ndarray:
        """The derivatives of `row_values` by the free parameters."""
        return (self.row_index[:, None] == np.arange(self.table.n_free)).astype(float)

    def with_table(self, table: ParameterTable) -> "Problem":
        """Another table, compiled for the same sample and settings."""
        return compile_problem(table, self.sample, self.settings, self.backend, self.missing)

    def with_sample(self, sample: Sample, start: np.ndarray | None = None) -> "Problem":
        """The same compiled model for other rows of the same variables."""
        return replace(self, sample=sample, start=start)


def compile_problem(table: ParameterTable, sample: Sample, settings: Settings, backend: str, missing: str) -> Problem:
    row_index = np.array([row.index for row in table.rows], dtype=np.intp)
    return Problem(table, sample, settings, backend, missing, build_rams(table), Constraints(table), row_index)
