"""Zhang and Savalei's (2023) correction: the RMSEA and CFI that incomplete data would have had if complete."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from semsyntax.backends.fiml.robust_traces import baseline_blocks, observed_and_first_order
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, precision_of
from semsyntax.numerics.normal.complete import CompleteTerms, covariance_information, saturated_log_likelihood
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.normal.saturated import Saturated, fit_saturated
from semsyntax.numerics.solution import Solution
from semsyntax.results.measures.scaled import ScaledTest


def corrected_tests(
    problem: Problem,
    solution: Solution,
    saturated: Sequence[Saturated],
    covariates: Sequence[list[int]],
    df: float,
    baseline_df: float,
) -> tuple[ScaledTest, ScaledTest]:
    """The model's and the baseline's complete-data discrepancies at the saturated estimates, with their factors."""
    groups = problem.sample.groups
    filled = tuple(replace(g, mean=s.mean, covariance=s.covariance, complete=True) for g, s in zip(groups, saturated))
    point = normal_point(problem.with_sample(replace(problem.sample, groups=filled)), solution.parameters)
    best = sum(saturated_log_likelihood(group.n, group.covariance) for group in filled)
    independent = sum(_independence(*triple) for triple in zip(groups, saturated, covariates))
    parts = [_moment_space(problem, solution, k, saturated[k], covariates[k]) for k in range(len(groups))]
    observed, first_order, complete, jacobians, freed = zip(*parts)
    trace = partial(_trace, block_diag(*observed), block_diag(*first_order), block_diag(*complete))
    jacobian, selection, hessian = np.vstack(jacobians), np.diag(np.concatenate(freed)), block_diag(*observed)
    active = problem.constraints.equality if solution.active is None else solution.active
    bread = invert_information(problem, solution.parameters, jacobian.T @ hessian @ jacobian, active)[0]
    selection = selection[:, selection.any(axis=0)].astype(float)
    chisq = np.nan if point is None else 2 * (best + point.value)
    return (
        ScaledTest.matching_mean(chisq, df, trace(jacobian @ bread @ jacobian.T)),
        ScaledTest.matching_mean(
            2 * (best - independent),
            baseline_df,
            trace(selection @ precision_of(selection.T @ hessian @ selection) @ selection.T),
        ),
    )


def _independence(group: GroupSample, saturated: Saturated, covariates: list[int]) -> float:
    """The complete-data log-likelihood of the baseline, at its estimates from the incomplete data."""
    total = 0.0
    for block in baseline_blocks(group, covariates):
        own = fit_saturated(group.marginal(block))
        factor, scatter = cholesky(own.covariance), saturated.covariance[np.ix_(block, block)]
        if factor is None:
            return np.nan
        total -= CompleteTerms(factor, group.n, scatter, saturated.mean[block] - own.mean).value
    return total


def _trace(observed: np.ndarray, first_order: np.ndarray, complete: np.ndarray, fitted: np.ndarray) -> float:
    """The covariance of the residual moments, weighted by the complete-data information."""
    residual = precision_of(observed) - fitted
    return float(np.vdot(complete @ residual, residual @ first_order))


def _moment_space(
    problem: Problem, solution: Solution, k: int, saturated: Saturated, covariates: list[int]
) -> tuple[np.ndarray, ...]:
    """Three informations, the Jacobian, and which moments the baseline frees; without those of fixed covariates."""
    group, ram = problem.sample.groups[k], problem.rams[k]
    size = ram.n_observed
    i, j = np.triu_indices(size)
    precision = precision_of(saturated.covariance)
    complete = group.n * block_diag(precision, covariance_information(precision, i, j))
    derivatives = Implied(ram, solution.row_values).derivatives
    jacobian = ram.free.by_parameter(np.vstack([derivatives.of_mean(), derivatives.of_covariances(i, j)]))
    fixed, related = (np.isin(np.arange(size), columns) for columns in (problem.fixed_columns[k], covariates))
    kept = ~np.concatenate([fixed, fixed[i] & fixed[j]])
    among_covariates = np.concatenate([related, related[i] & related[j]])
    complete[among_covariates] = complete[:, among_covariates] = 0.0  # as in lavaan, even where they are not fixed
    freed = np.concatenate([np.ones(size, dtype=bool), (i == j) | (related[i] & related[j])])
    matrices = (*observed_and_first_order(group, saturated), complete)
    return (*(matrix[np.ix_(kept, kept)] for matrix in matrices), jacobian[kept], freed[kept])
