"""The unrestricted means and covariances of a group, and the model of independence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.shared.complete import LOG_TWO_PI, saturated_log_likelihood
from semsyntax.data.sample import GroupSample


@dataclass(frozen=True, eq=False)
class Saturated:
    """Where the data cannot support the model, the numbers are NaN and `failure` gives the reason."""

    mean: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    failure: str = ""


def fit_saturated(group: GroupSample) -> Saturated:
    if group.complete:
        return Saturated(group.mean, group.covariance, saturated_log_likelihood(group.n, group.covariance))
    if pairs := group.unobserved_pairs():
        return _failed(group, f"{pairs[0][0]} and {pairs[0][1]} are never observed together")
    from semsyntax.backends.shared.incomplete import IncompleteTerms

    mean, covariance, previous = group.mean, np.diag(group.covariance.diagonal()), math.inf
    for _ in range(5000):
        try:
            terms = IncompleteTerms(group, mean, covariance)
        except np.linalg.LinAlgError:
            return _failed(group, "its covariance matrix becomes singular")
        if previous - terms.value < 1e-10:
            return Saturated(mean, covariance, -terms.value)
        move = -covariance @ terms.by_mean / group.n
        covariance = covariance - 2 * covariance @ terms.by_covariance @ covariance / group.n - np.outer(move, move)
        mean, previous = mean + move, terms.value
    return _failed(group, "its EM algorithm did not converge")


def _failed(group: GroupSample, reason: str) -> Saturated:
    return Saturated(np.full_like(group.mean, np.nan), np.full_like(group.covariance, np.nan), math.nan, reason)


def marginal_log_likelihood(group: GroupSample, columns: Sequence[int]) -> float:
    """The maximum for `columns` alone, with free means and covariances."""
    if group.complete or not columns:
        return saturated_log_likelihood(group.n, group.covariance[np.ix_(columns, columns)])
    values = group.rows[:, columns]
    names = tuple(group.names[column] for column in columns)
    return fit_saturated(GroupSample.of_rows(group.label, names, values[~np.isnan(values).all(axis=1)])).log_likelihood


def independence_log_likelihood(group: GroupSample, covariates: Sequence[int]) -> float:
    """lavaan's baseline: only the covariates are correlated, and only with each other."""
    terms = -0.5 * group.pair_counts.diagonal() * (LOG_TWO_PI + 1 + np.log(group.covariance.diagonal()))
    return float(np.delete(terms, list(covariates)).sum()) + marginal_log_likelihood(group, covariates)
