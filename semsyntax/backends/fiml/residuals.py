"""What the standard errors of a normal model's residuals rest on."""

import numpy as np

from semsyntax.backends.fiml.robust_traces import observed_and_first_order
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.moment_information import moment_information
from semsyntax.numerics.normal.saturated import Saturated
from semsyntax.numerics.sandwich import WeightedMoments
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals


def packed_residuals(
    group: GroupSample, saturated: Saturated, implied: Implied, fixed: list[int], expected: bool, robust: bool
) -> PackedResiduals:
    """The weight is the information at the implied moments, and gamma its inverse at the sample's, as in lavaan."""
    size, derivatives = len(group.names), implied.derivatives
    i, j = np.triu_indices(size)
    given = np.isin(np.arange(size), fixed)
    kept = np.append(~given & derivatives.has_means, ~(given[i] & given[j]))
    block = np.ix_(kept, kept)
    mean = implied.mean if derivatives.has_means else saturated.mean
    values = np.append(saturated.mean - mean, (saturated.covariance - implied.covariance)[i, j])
    jacobian = derivatives.cells.by_parameter(np.vstack([derivatives.of_mean(), derivatives.of_covariances(i, j)]))
    weight = moment_information(group, mean, implied.covariance, expected)[block] / group.n
    if saturated.failure:
        gamma = np.full_like(weight, np.nan)
    else:
        gamma = precision_of(moment_information(group, saturated.mean, saturated.covariance, expected)[block])
        if robust:
            gamma = gamma @ observed_and_first_order(group, saturated)[1][block] @ gamma

    def unpack(vector: np.ndarray) -> MomentArrays:
        whole, covariance = np.zeros(len(kept)), np.empty((size, size))
        whole[kept] = vector
        covariance[i, j] = covariance[j, i] = whole[size:]
        return MomentArrays(covariance, whole[:size] if derivatives.has_means else None)

    return PackedResiduals(values[kept], WeightedMoments(group.n, jacobian[kept], weight, group.n * gamma), unpack)
