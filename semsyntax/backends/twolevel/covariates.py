"""The moments at which fixed covariates are held."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.twolevel.data import GroupData, by_level, data_of, with_moments
from semsyntax.backends.twolevel.solver import solve
from semsyntax.compiler.problem import Problem
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError
from semsyntax.numerics.linear_algebra import cholesky


def with_covariate_moments(problem: Problem) -> Problem:
    """Those of one level have the sample's, and those of both the saturated model's.

    Where that model is improper, its moments can be far from what this one needs. They are then estimated with it.
    """
    data = [data_of(problem, k) for k in range(len(problem.sample.groups))]
    problem = with_moments(problem, [_covariate_moments(problem, k, own) for k, own in enumerate(data)])
    doubtful = [split if (split := _split(problem, k, own)) and _improper(own) else [] for k, own in enumerate(data)]
    return _estimated(problem, doubtful) if any(doubtful) and problem.settings.do_fit is not False else problem


def _split(problem: Problem, group: int, data: GroupData) -> list[str]:
    """The fixed covariates that both levels have."""
    fixed = {row.lhs for row in problem.table.rows if row.exogenous and row.group == group + 1}
    return [name for name in data.layout.outcomes if name in data.layout.between and name in fixed]


def _improper(data: GroupData) -> bool:
    assert data.saturated.terms is not None
    return data.saturated.on_edge or cholesky(data.saturated.terms.moments.between) is None


def _estimated(problem: Problem, names: list[list[str]]) -> Problem:
    table, rows, size = problem.table, list(problem.table.rows), problem.table.n_free
    freed = [k for k, row in enumerate(rows) if row.exogenous and {row.lhs, row.rhs} & set(names[row.group - 1])]
    for index, k in enumerate(freed, size):
        rows[k] = replace(rows[k], free=True, exogenous=False, index=index)
    wider = problem.with_table(replace(table, rows=tuple(rows), n_free=size + len(freed)))
    found = solve(replace(wider, settings=replace(problem.settings, se="none")))
    if found.unusable or found.on_edge:
        return problem
    moments = [np.array(group.by_level) for group in problem.sample.groups]
    for row, value in ((rows[k], found.row_values[k]) for k in freed):
        own, place = moments[row.group - 1][row.level - 1], problem.sample.groups[row.group - 1].names.index
        if row.op == "~1":
            own[0, place(row.lhs)] = value
        else:
            own[1 + place(row.lhs), place(row.rhs)] = own[1 + place(row.rhs), place(row.lhs)] = value
    return replace(with_moments(problem, moments), start=found.parameters[:size])


def _covariate_moments(problem: Problem, group: int, data: GroupData) -> np.ndarray:
    sample, layout, clusters = problem.sample.groups[group], data.layout, data.clusters
    moments = np.zeros((2, len(sample.names) + 1, len(sample.names)))
    if not (split := _split(problem, group, data)):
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
