"""Moments given the covariates: those of the other variables' regressions on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.results.moments import MomentArrays, Moments


@dataclass(frozen=True, eq=False, repr=False)
class ConditionalMoments(Moments):
    """`cov`, `mean` and `thresholds` hold where the covariates are zero; `slopes` are variables by covariates."""

    slopes: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionArrays(MomentArrays):
    """Of continuous variables. `given` has the covariates' own moments, and `fixed` their places among all."""

    slopes: np.ndarray
    given: MomentArrays
    fixed: list[int]

    @classmethod
    def of(cls, joint: MomentArrays, fixed: list[int]) -> "RegressionArrays":
        assert joint.mean is not None
        others = [k for k in range(len(joint.cov)) if k not in fixed]
        among, across = joint.cov[np.ix_(fixed, fixed)], joint.cov[np.ix_(others, fixed)]
        slopes = across @ precision_of(among)
        cov, mean = (
            joint.cov[np.ix_(others, others)] - slopes @ across.T,
            joint.mean[others] - slopes @ joint.mean[fixed],
        )
        return cls(cov, mean, slopes=slopes, given=MomentArrays(among, joint.mean[fixed]), fixed=fixed)

    def joint(self) -> MomentArrays:
        """The inverse of `of`."""
        assert self.mean is not None and self.given.mean is not None
        size = len(self.cov) + len(self.fixed)
        others, reach = np.delete(np.arange(size), self.fixed), np.zeros((size, len(self.fixed)))
        reach[others], reach[self.fixed] = self.slopes, np.eye(len(self.fixed))
        cov, mean = reach @ self.given.cov @ reach.T, reach @ self.given.mean
        cov[np.ix_(others, others)] += self.cov
        mean[others] += self.mean
        return MomentArrays(cov, mean)

    def less(self, implied: MomentArrays, kind: str) -> "RegressionArrays":
        assert isinstance(implied, RegressionArrays)
        slopes = self.slopes - implied.slopes
        if kind != "raw":
            slopes = slopes * np.sqrt(self.given.cov.diagonal() / self.cov.diagonal()[:, None])
        return RegressionArrays(**vars(super().less(implied, kind)), slopes=slopes, given=self.given, fixed=self.fixed)

    @property
    def locations(self) -> np.ndarray:
        assert self.mean is not None
        return np.append(self.mean, self.slopes)

    def labelled(self, names: Sequence[str]) -> ConditionalMoments:
        others, covariates = np.delete(names, self.fixed).tolist(), np.take(names, self.fixed).tolist()
        slopes = pd.DataFrame(self.slopes, index=others, columns=covariates, copy=True)
        return ConditionalMoments(**vars(super().labelled(others)), slopes=slopes)


def regression_information(precision: np.ndarray, given: MomentArrays) -> np.ndarray:
    """Of one normal row about the intercepts, and then the slopes variable by variable."""
    assert given.mean is not None
    second = given.cov + np.outer(given.mean, given.mean)
    across = np.kron(precision, given.mean[None])
    return np.block([[precision, across], [across.T, np.kron(precision, second)]])
