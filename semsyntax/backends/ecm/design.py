"""A heavy-tailed fit under a survey design: the variance of its gradient, and the traces that scale its tests."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from semsyntax.backends.ecm.families import Mixture
from semsyntax.backends.ecm.likelihood import MixtureLikelihood, MixturePoint
from semsyntax.backends.ecm.reference import Reference
from semsyntax.compiler.problem import Problem
from semsyntax.ir.table import Row
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.design_variance import variance_of_sum, variance_of_total


def gradient_variance(point: MixturePoint) -> np.ndarray:
    """Over the table's parameters, then the family's `n_estimated` coordinates."""
    parts = []
    for implied, terms in zip(point.implied, point.terms):
        scores = implied.ram.free.by_parameter(terms.row_scores(implied.derivatives))
        if point.n_estimated:
            scores = np.column_stack([scores, terms.sensitivity.scores.T])
        parts.append(variance_of_sum([scores], terms.group))
    return variance_of_total(parts)


def fitted_trace(
    problem: Problem, parameters: np.ndarray, family: Mixture, active: np.ndarray | None, with_family: bool
) -> float:
    """tr(A^-1 B), for the Hessian A and the gradient's variance B. A test's mean is the difference of two."""
    likelihood = MixtureLikelihood(problem, type(family)() if with_family else family)
    point = likelihood(np.append(parameters, family.coordinates[: likelihood.n_estimated]))
    if point is None:
        return math.nan
    active = problem.constraints.equality if active is None else active
    bread = invert_information(problem, parameters, point.hessian(), active)[0]
    return float(np.vdot(bread, gradient_variance(point)))


def reference_trace(problem: Problem, reference: Reference, baseline: bool, with_family: bool) -> float:
    """That of the saturated or the baseline model, written as a table of means and scales."""
    if reference.failure:
        return math.nan
    rows = []
    for k, (group, (mean, scale)) in enumerate(zip(problem.sample.groups, reference.moments)):
        names, fixed = group.names, set(problem.fixed_columns[k])
        related = set(problem.table.groups[k].covariates if baseline else names)
        for i, j in combinations_with_replacement(range(len(names)), 2):
            free = not {i, j} <= fixed and (i == j or {names[i], names[j]} <= related)
            rows.append(Row(names[i], "~~", names[j], k + 1, free, scale[i, j]))
        if problem.table.meanstructure:
            rows += [Row(name, "~1", "", k + 1, i not in fixed, mean[i]) for i, name in enumerate(names)]
    estimated = [row for row in rows if row.free]
    for index, row in enumerate(estimated):
        row.index = index
    table = replace(problem.table, rows=tuple(rows), n_free=len(estimated), labels={}, definitions=(), constraints=())
    parameters = np.array([row.value for row in estimated])
    return fitted_trace(problem.with_table(table), parameters, reference.family, None, with_family)
