"""What the standard errors of a normal model's residuals rest on."""

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.moment_space import MomentSpace
from semsyntax.numerics.normal.saturated import Saturated
from semsyntax.numerics.sandwich import WeightedMoments
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals


def packed_residuals(
    group: GroupSample, saturated: Saturated, implied: Implied, fixed: list[int], expected: bool, robust: bool
) -> PackedResiduals:
    """The weight is the information at the implied moments, and gamma its inverse at the sample's, as in lavaan."""
    means = implied.derivatives.has_means
    space, kind = MomentSpace(group, means, fixed), "expected" if expected else "observed"
    sample, fitted = (saturated.mean, saturated.covariance), (implied.mean, implied.covariance)
    weight = space.information(kind, *fitted)
    if saturated.failure:
        gamma = np.full_like(weight, np.nan)
    else:
        gamma = space.gamma(kind, *sample) if robust else precision_of(space.information(kind, *sample))

    def unpack(vector: np.ndarray) -> MomentArrays:
        mean, covariance = space.unpack(vector)
        return MomentArrays(covariance, mean if means else None)

    moments = WeightedMoments(group.n, space.jacobian(implied), weight, gamma)
    return PackedResiduals(space.pack(*sample) - space.pack(*fitted), moments, unpack)
