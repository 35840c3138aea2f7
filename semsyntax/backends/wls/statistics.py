"""The sample statistics that a model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.numerics.design_variance import variance_of_sum
from semsyntax.results.moments import MomentArrays


@dataclass(frozen=True, eq=False)
class Layout:
    """The order of one group's moments: locations, slopes (variable by variable), and covariances."""

    names: tuple[str, ...]
    covariates: tuple[str, ...]  # the moments are conditional on these, which are not among `names`
    location: np.ndarray  # the variable of each mean or threshold
    threshold: np.ndarray  # the number of each threshold, from 1; 0 for a mean
    first: np.ndarray  # the two variables of each variance or covariance
    second: np.ndarray

    @property
    def size(self) -> int:
        return self.n_leading + len(self.first)

    @property
    def n_leading(self) -> int:
        """The moments that come before the covariances."""
        return len(self.location) + len(self.names) * len(self.covariates)

    @property
    def ordinal(self) -> np.ndarray:
        """The variables that have thresholds."""
        return self.location[self.threshold == 1]

    def pack(self, moments: "ResponseMoments") -> np.ndarray:
        covariances = moments.covariance[self.first, self.second]
        locations = moments.mean[self.location]
        locations[self.threshold > 0] = moments.thresholds
        return np.concatenate([locations, moments.slopes.ravel(), covariances])


@dataclass(frozen=True, eq=False)
class ResponseMoments:
    """Given the covariates. The latent response of an ordinal variable has mean 0 and variance 1."""

    mean: np.ndarray
    thresholds: np.ndarray
    slopes: np.ndarray
    covariance: np.ndarray  # NaN for a pair that no row has


@dataclass(frozen=True, eq=False)
class Statistics:
    """One group. `gamma` / `n` is the covariance of the packed moments, and None without raw data."""

    n: float  # the sum of any weights
    layout: Layout
    moments: ResponseMoments
    gamma: np.ndarray | None
    variables: tuple[str, ...]  # all of the group's, covariates included
    given_covariance: np.ndarray  # of `variables`; fixed covariates take their moments from it
    notes: tuple[str, ...] = ()
    sparse_pairs: tuple[str, ...] = ()  # whose tables have an empty cell that needed no correction
    given_mean: np.ndarray | None = None  # of `variables`, where continuous ones are conditional on covariates
    variances: np.ndarray | None = None  # behind diagonal weights, if they are not on the diagonal of `gamma`
    root: np.ndarray | None = None  # of `gamma`, if other groups share the sampling units
    unclustered: np.ndarray | None = None  # `gamma` without the clusters and strata, which change no estimate

    @property
    def weighing(self) -> np.ndarray:
        """The Gamma from which an estimator takes its weights."""
        assert self.gamma is not None
        return self.gamma if self.unclustered is None else self.unclustered

    def with_gamma(self, influence: np.ndarray, group: GroupSample) -> "Statistics":
        """`influence` runs over moments by rows. The moments' errors are its weighted sums."""
        gamma, root = variance_of_sum([influence.T], group).times(group.size)
        if group.units is None:
            return replace(self, gamma=gamma)
        unclustered = variance_of_sum([influence.T], replace(group, units=None)).matrix * group.size
        return replace(self, gamma=gamma, root=root, unclustered=unclustered)

    @property
    def given(self) -> MomentArrays | None:
        """The covariates' own moments, where continuous variables are conditional on them."""
        if self.given_mean is None:
            return None
        fixed = [self.variables.index(name) for name in self.layout.covariates]
        return MomentArrays(self.given_covariance[np.ix_(fixed, fixed)], self.given_mean[fixed])
