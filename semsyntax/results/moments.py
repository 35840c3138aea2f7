"""Sample, implied and residual moments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from semsyntax.numerics.solution import Origin

RatioType = Literal["normalized", "standardized", "standardized.mplus"]
ResidualType = Literal["raw", "cor", "cor.bollen", "cor.bentler", RatioType]
RATIO_TYPES = get_args(RatioType)
RESIDUAL_TYPES = get_args(ResidualType)


@dataclass(frozen=True, eq=False)
class Moments:
    """One group's covariance matrix, with its means and thresholds where the model has them, or else None."""

    cov: pd.DataFrame
    mean: pd.Series | Any = None
    thresholds: pd.Series | Any = None
    if TYPE_CHECKING:
        slopes: pd.DataFrame | Any = None  # only where the moments are conditional on covariates

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __repr__(self) -> str:
        parts = ((name, part) for name, part in vars(self).items() if part is not None)
        return "\n\n".join(f"{name}\n{part.to_string(float_format='{:.4g}'.format)}" for name, part in parts)


@dataclass(frozen=True, eq=False)
class MomentArrays:
    cov: np.ndarray
    mean: np.ndarray | None = None
    thresholds: dict[str, float] | None = None  # by names such as `x1|t2`

    def less(self, implied: "MomentArrays", kind: str) -> "MomentArrays":
        """Residuals. "cor" standardizes each matrix by itself (Bollen), "cor.bentler" both by the sample's."""
        own = np.ones(len(self.cov)) if kind == "raw" else np.sqrt(self.cov.diagonal())
        other = np.sqrt(implied.cov.diagonal()) if kind in ("cor", "cor.bollen") else own
        cov = self.cov / np.outer(own, own) - implied.cov / np.outer(other, other)
        mean = None if self.mean is None or implied.mean is None else (self.mean - implied.mean) / own
        if self.thresholds is None or implied.thresholds is None:
            return MomentArrays(cov, mean)
        return MomentArrays(cov, mean, {name: t - implied.thresholds[name] for name, t in self.thresholds.items()})

    @property
    def locations(self) -> np.ndarray:
        """What a root mean square takes beside the covariances."""
        return np.zeros(0) if self.mean is None else self.mean

    def shifted(self, names: Sequence[str], origin: Origin) -> "MomentArrays":
        """Those of centred predictors, with the shifts added again."""
        return self if self.mean is None else replace(self, mean=self.mean + origin.shifts_of(names))

    def labelled(self, names: Sequence[str]) -> Moments:
        return Moments(
            pd.DataFrame(self.cov, index=list(names), columns=list(names), copy=True),
            None if self.mean is None else pd.Series(self.mean, index=list(names), copy=True),
            pd.Series(self.thresholds) if self.thresholds else None,
        )
