"""The saturated model's share of a scaling factor: the trace of its inverse information times its scores' covariance.

The baseline is a set of saturated models for separate blocks of variables, so the same functions serve it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline
from semsyntax.numerics.design_variance import total_variance_of_sum
from semsyntax.numerics.linear_algebra import cholesky, precision_of
from semsyntax.numerics.normal.moment_space import MomentSpace, centred_and_predicted, moment_deviations
from semsyntax.numerics.normal.saturated import Saturated, fit_saturated


def moment_trace(group: GroupSample, covariance: np.ndarray, fixed: list[int], means: bool) -> float:
    """tr(W Gamma), for the expected normal weight W at `covariance`."""
    return _weighted_variance(group, *centred_and_predicted(group, fixed), covariance, means)


def moment_baseline_trace(group: GroupSample, baseline: Baseline, fixed: list[int]) -> float:
    """tr(U Gamma) for a baseline without slopes: U is W without the moments that the baseline frees."""
    centred, predicted = centred_and_predicted(group, fixed)
    covariance = np.zeros_like(group.covariance)
    within = 0.0
    for block, _ in baseline.regressions:
        covariance[np.ix_(block, block)] = own = group.covariance[np.ix_(block, block)]
        within += _weighted_variance(group, centred[:, block], predicted[:, block], own, means=False)
    return _weighted_variance(group, centred, predicted, covariance, means=False) - within


def _weighted_variance(
    group: GroupSample, centred: np.ndarray, predicted: np.ndarray, covariance: np.ndarray, means: bool
) -> float:
    """With y y' - p p' for a row's moments, tr(W Gamma) needs only the three inner products of y and p."""
    if group.has_design:
        return _design_variance(group, centred, predicted, covariance, means)
    precision = precision_of(covariance)
    pairs = ((centred, centred), (predicted, predicted), (centred, predicted))
    own, explained, shared = (np.einsum("ij,ij->i", left @ precision, right) for left, right in pairs)
    average = precision @ (centred.T @ centred - predicted.T @ predicted) / len(centred)
    of_covariances = (np.mean(own**2 + explained**2 - 2 * shared**2) - np.vdot(average, average.T)) / 2
    return float(of_covariances + means * np.mean(own + explained - 2 * shared))


def _design_variance(
    group: GroupSample, centred: np.ndarray, predicted: np.ndarray, covariance: np.ndarray, means: bool
) -> float:
    """Where the rows are whitened, W is 1 for a mean or a covariance, and a half for a variance."""
    if (factor := cholesky(covariance)) is None:
        return np.nan
    y, p = (solve_triangular(factor, own.T, lower=True).T for own in (centred, predicted))
    i, j = np.triu_indices(len(factor))
    roots = np.concatenate([np.full(len(factor), float(means)), np.where(i == j, np.sqrt(0.5), 1.0)])
    return total_variance_of_sum((block * roots for block in moment_deviations(group, y, p)), group) / group.size


def likelihood_trace(
    group: GroupSample, saturated: Saturated, means: bool, kind: str, held: Sequence[int] = ()
) -> float:
    """Yuan and Bentler's (2000) tr(A^-1 B) at the saturated estimates, for an information A of this `kind`."""
    if saturated.failure:
        return np.nan
    if group.complete:
        return moment_trace(group, group.covariance, [], means)
    return trace_in(MomentSpace(group, True, held), saturated, kind)


def trace_in(space: MomentSpace, saturated: Saturated, kind: str) -> float:
    moments = saturated.mean, saturated.covariance
    return float(np.vdot(precision_of(space.information(kind, *moments)), space.information("first_order", *moments)))


def marginal_likelihood_trace(group: GroupSample, columns: Sequence[int], means: bool, kind: str) -> float:
    if not columns:
        return 0.0
    if group.complete:  # the group's own covariances, whose divisor may be n - 1
        centred = group.rows[:, columns] - group.mean[list(columns)]
        return _weighted_variance(
            group, centred, np.zeros_like(centred), group.covariance[np.ix_(columns, columns)], means
        )
    part = group.marginal(columns)
    return likelihood_trace(part, fit_saturated(part), means, kind)
