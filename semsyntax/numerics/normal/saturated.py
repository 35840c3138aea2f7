"""The unrestricted means and covariances of a group, and the model of independence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.ir.baseline import Baseline, Regression, signed_blocks
from semsyntax.numerics.normal.complete import LOG_TWO_PI, saturated_log_likelihood


@dataclass(frozen=True, eq=False)
class Saturated:
    """Where the data cannot support the model, the numbers are NaN and `failure` gives the reason."""

    mean: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    failure: str = ""


def fit_saturated(group: GroupSample) -> Saturated:
    if group.complete:
        return Saturated(group.mean, group.covariance, saturated_log_likelihood(group.size, group.covariance))
    if pairs := group.unobserved_pairs():
        others = f" (one of {len(pairs):,} such pairs)" if pairs[1:] else ""
        return _failed(group, f"{pairs[0][0]} and {pairs[0][1]} are never observed together{others}")
    from semsyntax.numerics.normal.saturated_em import unrestricted_moments

    last, failure = unrestricted_moments(group)
    if failure:
        return _failed(group, failure)
    return Saturated(group.mean + last.following[0], last.following[1:], -last.value)


def _failed(group: GroupSample, reason: str) -> Saturated:
    return Saturated(np.full_like(group.mean, np.nan), np.full_like(group.covariance, np.nan), math.nan, reason)


def marginal_log_likelihood(group: GroupSample, columns: Sequence[int]) -> float:
    """The maximum for `columns` alone, with free means and covariances."""
    if group.complete or not columns:
        return saturated_log_likelihood(group.size, group.covariance[np.ix_(columns, columns)])
    return fit_saturated(group.marginal(columns)).log_likelihood


def covariate_log_likelihood(group: GroupSample, columns: Sequence[int]) -> float:
    """At the moments that fixed covariates are held at. Unless they have gaps, that is their maximum."""
    if group.complete or group.unrestricted is None:
        return marginal_log_likelihood(group, columns)
    from semsyntax.numerics.normal.incomplete import IncompleteTerms

    mean, covariance = group.given_moments
    return -IncompleteTerms(group.marginal(columns), mean[list(columns)], covariance[np.ix_(columns, columns)]).value


def regression_log_likelihood(group: GroupSample, regressions: Sequence[Regression]) -> float:
    return sum(sign * marginal_log_likelihood(group, block) for sign, block in signed_blocks(regressions))


def independence_log_likelihood(group: GroupSample, baseline: Baseline) -> float:
    terms = -0.5 * group.pair_sizes.diagonal() * (LOG_TWO_PI + 1 + np.log(group.covariance.diagonal()))
    alone = terms[[targets[0] for targets, sources in baseline.responses if not sources]].sum()
    sloped = regression_log_likelihood(group, [own for own in baseline.regressions if own[1]])
    return float(alone) + sloped + covariate_log_likelihood(group, baseline.covariates)
