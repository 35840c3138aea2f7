"""Intercepts, slopes and residual covariances of continuous data, with their distribution-free covariance."""

import numpy as np

from semsyntax.backends.wls.continuous import influence_on_means, pairwise_covariance
from semsyntax.backends.wls.statistics import Layout, ResponseMoments, Statistics
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import check_columns, check_rank
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.results.conditional import RegressionArrays
from semsyntax.results.moments import MomentArrays


def regression_statistics(group: GroupSample, covariates: tuple[str, ...], with_gamma: bool) -> Statistics:
    """Each variable is regressed in the rows that have it, and each pair's residuals covary in those that have both."""
    fixed = [group.names.index(name) for name in covariates]
    others = np.delete(np.arange(len(group.names)), fixed)
    names = tuple(group.names[k] for k in others)
    first, second = np.triu_indices(len(others))
    kept, location = group.pair_counts[others[first], others[second]] > 0, np.arange(len(others))
    layout = Layout(names, covariates, location, np.zeros_like(location), first[kept], second[kept])
    if group.values is None:
        own = RegressionArrays.of(MomentArrays(group.covariance, group.mean), fixed)
        assert own.mean is not None
        moments = ResponseMoments(own.mean, np.zeros(0), own.slopes, own.cov)
        return Statistics(group.n, layout, moments, None, group.names, group.covariance, given_mean=group.mean)
    coefficients, residuals, levers = map(np.array, zip(*(_regression(group, k, fixed) for k in others.tolist())))
    covariance = pairwise_covariance(group.with_rows(residuals.T, names))
    moments = ResponseMoments(coefficients[:, 0], np.zeros(0), coefficients[:, 1:], covariance)
    unbiased = group.covariance * group.size / (group.size - 1)
    statistics = Statistics(group.size, layout, moments, None, group.names, unbiased, given_mean=group.mean)
    return statistics.with_gamma(_influence(group, layout, residuals, levers), group) if with_gamma else statistics


def _regression(group: GroupSample, column: int, fixed: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The intercept and slopes, the residuals, and the matrix that takes the weighted variable to the former."""
    values = group.rows[:, column]
    seen = ~np.isnan(values)
    given = group.with_rows(group.rows[:, fixed], tuple(group.names[k] for k in fixed), seen)
    if not seen.all():
        where = f"{group.label} (rows with {group.names[column]})".strip()
        check_columns(where, given.names, given.rows, given.rows, len(fixed) + 2)
        check_rank(given)
    lever = np.zeros((1 + len(fixed), group.n))
    lever[1:, seen] = precision_of(given.covariance) @ (given.rows - given.mean).T / given.size
    lever[0] = seen / given.size - given.mean @ lever[1:]
    centre = given.average(values[seen])
    coefficients = lever[:, seen] @ given.weighted(values[seen] - centre)
    coefficients[0] += centre
    return coefficients, values - centre - (group.rows[:, fixed] - given.mean) @ coefficients[1:], lever


def _influence(group: GroupSample, layout: Layout, residuals: np.ndarray, levers: np.ndarray) -> np.ndarray:
    n = residuals.shape[1]
    of_coefficients = levers * np.nan_to_num(residuals)[:, None]
    of_covariances = influence_on_means(residuals[layout.first] * residuals[layout.second], group)
    return np.vstack([of_coefficients[:, 0], of_coefficients[:, 1:].reshape(-1, n), of_covariances])
