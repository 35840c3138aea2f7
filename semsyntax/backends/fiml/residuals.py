"""What the standard errors of a normal model's residuals rest on."""

import numpy as np

from semsyntax.numerics.design_variance import Variance
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.moment_space import MomentSpace
from semsyntax.numerics.normal.regression_space import RegressionSpace
from semsyntax.numerics.normal.saturated import Saturated
from semsyntax.numerics.sandwich import WeightedMoments
from semsyntax.results.conditional import RegressionArrays
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals


def packed_residuals(
    space: MomentSpace, saturated: Saturated, implied: Implied, expected: bool, structured: bool, robust: bool
) -> PackedResiduals:
    """As in lavaan, the weight is the information of the standard errors, and gamma its inverse at the sample's."""
    kind = "expected" if expected else "observed"
    sample, fitted = (saturated.mean, saturated.covariance), (implied.mean, implied.covariance)
    weight = space.information(kind, *(fitted if structured else sample))
    if saturated.failure:
        gamma = Variance(np.full_like(weight, np.nan))
    else:
        gamma = space.gamma(kind, *sample) if robust else Variance(precision_of(space.information(kind, *sample)))

    def unpack(vector: np.ndarray) -> MomentArrays:
        if isinstance(space, RegressionSpace):
            (mean, slopes, covariance), fixed = space.split(vector), space.fixed
            given = MomentArrays(saturated.covariance[np.ix_(fixed, fixed)], saturated.mean[fixed])
            return RegressionArrays(covariance, mean, slopes=slopes, given=given, fixed=fixed)
        mean, covariance = space.unpack(vector)
        return MomentArrays(covariance, mean if space.means else None)

    moments = WeightedMoments(space.group.size, space.jacobian(implied), weight, *gamma)
    return PackedResiduals(space.pack(*sample) - space.pack(*fitted), moments, unpack)
