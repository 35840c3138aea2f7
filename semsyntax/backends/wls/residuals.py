"""What the standard errors of a least-squares fit's residuals rest on."""

from functools import partial

import numpy as np

from semsyntax.backends.wls.moments import moment_arrays
from semsyntax.backends.wls.objective import SquaresPoint
from semsyntax.backends.wls.statistics import ResponseMoments, Statistics
from semsyntax.backends.wls.weights import normal_weight
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.sandwich import WeightedMoments
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals


def packed_residuals(point: SquaresPoint) -> list[PackedResiduals]:
    """An estimator that does without the moments' own covariance takes that of normal data."""
    objective, groups = point.objective, []
    for values, implied, weight, own in zip(point.residuals, point.implied, objective.weights, objective.statistics):
        gamma = own.gamma
        if gamma is None:
            gamma = precision_of(normal_weight(precision_of(own.moments.covariance), own.layout, own.given))
        unpack = partial(_unpack, own, objective.problem.table.meanstructure)
        groups.append(
            PackedResiduals(values, WeightedMoments(own.n, implied.jacobian, weight, gamma, own.root), unpack)
        )
    return groups


def _unpack(statistics: Statistics, means: bool, vector: np.ndarray) -> MomentArrays:
    layout = statistics.layout
    locations, slopes, pairs = np.split(vector, [len(layout.location), layout.n_leading])
    mean, cuts = np.zeros(len(layout.names)), layout.threshold > 0
    mean[layout.location[~cuts]] = locations[~cuts]
    covariance = np.where(np.isnan(statistics.moments.covariance), np.nan, 0.0)
    covariance[layout.first, layout.second] = covariance[layout.second, layout.first] = pairs
    moments = ResponseMoments(mean, locations[cuts], slopes.reshape(len(mean), len(layout.covariates)), covariance)
    return moment_arrays(layout, moments, means)
