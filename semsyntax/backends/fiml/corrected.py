"""Zhang and Savalei's (2023) correction: the RMSEA and CFI that incomplete data would have had if complete."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from semsyntax.backends.fiml.baseline import baseline_moments
from semsyntax.backends.fiml.robust import choices_of
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.design_variance import Variance, joint_variance
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, precision_of
from semsyntax.numerics.normal.complete import CompleteTerms, saturated_log_likelihood
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.normal.moment_space import MomentSpace
from semsyntax.numerics.normal.saturated import Saturated
from semsyntax.numerics.solution import Solution
from semsyntax.results.measures.scaled import ScaledTest


def corrected_tests(
    problem: Problem,
    solution: Solution,
    saturated: Sequence[Saturated],
    baselines: Sequence[Baseline],
    df: float,
    baseline_df: float,
) -> tuple[ScaledTest, ScaledTest]:
    """The model's and the baseline's complete-data discrepancies at the saturated estimates, with their factors."""
    groups = problem.sample.groups
    filled = tuple(replace(g, mean=s.mean, covariance=s.covariance, complete=True) for g, s in zip(groups, saturated))
    point = normal_point(problem.with_sample(replace(problem.sample, groups=filled)), solution.parameters)
    best = sum(saturated_log_likelihood(group.size, group.covariance) for group in filled)
    moments = [baseline_moments(*pair) for pair in zip(groups, baselines)]
    independent = sum(_independence(group, own, *fitted) for group, own, fitted in zip(groups, saturated, moments))
    parts = [_moment_space(problem, solution, k, saturated[k], baselines[k], moments[k][1]) for k in range(len(groups))]
    observed, first_order, complete, jacobians, freed = zip(*parts)
    trace = partial(_trace, block_diag(*observed), joint_variance(first_order), block_diag(*complete))
    jacobian, selection, hessian = np.vstack(jacobians), block_diag(*freed), block_diag(*observed)
    active = problem.constraints.equality if solution.active is None else solution.active
    bread = invert_information(problem, solution.parameters, jacobian.T @ hessian @ jacobian, active)[0]
    chisq = np.nan if point is None else 2 * (best + point.value)
    return (
        ScaledTest.matching_mean(chisq, df, trace(jacobian @ bread @ jacobian.T)),
        ScaledTest.matching_mean(
            2 * (best - independent),
            baseline_df,
            trace(selection @ precision_of(selection.T @ hessian @ selection) @ selection.T),
        ),
    )


def _independence(group: GroupSample, saturated: Saturated, mean: np.ndarray, covariance: np.ndarray) -> float:
    """The complete-data log-likelihood of the baseline, at its estimates from the incomplete data."""
    factor = cholesky(covariance)
    return (
        np.nan
        if factor is None
        else -CompleteTerms(factor, group.size, saturated.covariance, saturated.mean - mean).value
    )


def _trace(observed: np.ndarray, first_order: np.ndarray, complete: np.ndarray, fitted: np.ndarray) -> float:
    """The covariance of the residual moments, weighted by the complete-data information."""
    residual = precision_of(observed) - fitted
    return float(np.vdot(complete @ residual, residual @ first_order))


def _moment_space(
    problem: Problem, solution: Solution, k: int, saturated: Saturated, baseline: Baseline, covariance: np.ndarray
) -> tuple[np.ndarray, Variance, np.ndarray, np.ndarray, np.ndarray]:
    """Three informations, and the Jacobians of the model and the baseline."""
    space, n = MomentSpace(problem.sample.groups[k], True, problem.fixed_columns[k]), problem.sample.groups[k].size
    complete, given = space.complete_information(saturated.covariance), space.among(baseline.covariates)
    complete[given] = complete[:, given] = 0.0  # as in lavaan, even where the covariates are not fixed
    kind = "expected" if choices_of(problem).for_errors.kind == "expected" else "observed"
    moments = saturated.mean, saturated.covariance
    own = n * space.information(kind, *moments), space.first_order(*moments).times(n)
    jacobian = space.jacobian(Implied(problem.rams[k], solution.row_values))
    return *own, n * complete, jacobian, space.baseline_jacobian(baseline, covariance)
