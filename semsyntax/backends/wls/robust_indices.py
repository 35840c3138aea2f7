"""Savalei's (2021) CFI and RMSEA for ordinal data: what they would be for the latent responses under ML."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.wls.objective import SquaresPoint
from semsyntax.backends.wls.statistics import Layout
from semsyntax.backends.wls.weights import normal_weight
from semsyntax.numerics.linear_algebra import cholesky, inverse_from, log_determinant
from semsyntax.numerics.sandwich import Sandwich, WeightedMoments
from semsyntax.results.measures.scaled import ScaledTest


def likelihood_tests(
    point: SquaresPoint, groups: Sequence[WeightedMoments], bread: np.ndarray, df: int, baseline_df: int
) -> tuple[ScaledTest, ScaledTest] | str:
    """Of the model and the baseline: the normal-theory discrepancy at these estimates, and its expected size.

    Where they are not defined, a phrase says why.
    """
    totals, vcov = np.zeros(4), Sandwich(bread, groups).covariance()
    for statistics, implied, group in zip(point.objective.statistics, point.implied, groups):
        correlations, layout = statistics.moments.covariance, statistics.layout
        if layout.covariates or len(layout.ordinal) < len(layout.names):
            return "some variables are not ordinal"
        if not _fits_thresholds_freely(group, layout, bread):
            return "the model restricts the thresholds"
        sample, fitted = cholesky(correlations), cholesky(implied.moments.covariance)
        if sample is None or fitted is None:
            return f"the {'polychoric' if sample is None else 'implied'} correlations are not positive definite"
        precision = inverse_from(fitted)
        discrepancy = log_determinant(fitted) - log_determinant(sample) + np.vdot(precision, correlations) - len(sample)
        totals += (
            statistics.n * max(discrepancy, 0.0),
            _expected_discrepancy(group, layout, precision, group.with_gradient(groups) @ bread, vcov),
            -statistics.n * log_determinant(sample),
            group.gamma.diagonal()[layout.n_leading :].sum(),
        )
    chisq, trace, baseline, baseline_trace = totals.tolist()
    return ScaledTest.matching_mean(chisq, df, trace), ScaledTest.matching_mean(baseline, baseline_df, baseline_trace)


def _fits_thresholds_freely(group: WeightedMoments, layout: Layout, bread: np.ndarray) -> bool:
    """Then each has a leverage of 1."""
    cuts = slice(layout.n_leading)
    leverage = group.n * ((group.jacobian[cuts] @ bread) * group.weighted[cuts]).sum(axis=1)
    return bool(np.allclose(leverage, 1, rtol=0, atol=1e-6))


def _expected_discrepancy(
    group: WeightedMoments, layout: Layout, precision: np.ndarray, with_estimates: np.ndarray, vcov: np.ndarray
) -> float:
    """The trace of the normal weight times n times the covariance of the residual correlations."""
    pairs = slice(layout.n_leading, None)
    weight, jacobian = normal_weight(precision, layout)[pairs, pairs], group.jacobian[pairs]
    fitted = group.n * np.vdot(weight @ jacobian, jacobian @ vcov - 2 * with_estimates[pairs])
    return float(np.vdot(weight, group.gamma[pairs, pairs]) + fitted)
