"""The moments of a least-squares fit, as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from semsyntax.backends.wls.statistics import Layout, ResponseMoments, Statistics
from semsyntax.numerics.solution import Origin
from semsyntax.results.conditional import ConditionalMoments, RegressionArrays
from semsyntax.results.moments import MomentArrays


@dataclass(frozen=True, eq=False, kw_only=True)
class ConditionalArrays(MomentArrays):
    slopes: np.ndarray
    layout: Layout

    def less(self, implied: MomentArrays, kind: str) -> "ConditionalArrays":
        assert isinstance(implied, ConditionalArrays)
        deviation = np.ones(len(self.cov)) if kind == "raw" else np.sqrt(self.cov.diagonal())
        slopes = (self.slopes - implied.slopes) / deviation[:, None]
        return ConditionalArrays(**vars(super().less(implied, kind)), slopes=slopes, layout=self.layout)

    def shifted(self, names: Sequence[str], origin: Origin) -> "ConditionalArrays":
        assert self.mean is not None and self.thresholds is not None
        layout, effects = self.layout, self.slopes @ origin.shifts_of(self.layout.covariates)
        owners = layout.location[layout.threshold > 0]
        cuts = {name: value + float(effects[k]) for (name, value), k in zip(self.thresholds.items(), owners)}
        effects[layout.ordinal] = 0.0
        return replace(self, mean=self.mean + origin.shifts_of(layout.names) - effects, thresholds=cuts)

    def labelled(self, names: Sequence[str]) -> ConditionalMoments:
        layout = self.layout
        slopes = pd.DataFrame(self.slopes, index=list(layout.names), columns=list(layout.covariates), copy=True)
        return ConditionalMoments(**vars(super().labelled(layout.names)), slopes=slopes)


def group_moments(statistics: Statistics, moments: ResponseMoments, means: bool) -> MomentArrays:
    """Those of continuous variables are the joint ones, even in a conditional fit."""
    if (given := statistics.given) is None:
        return moment_arrays(statistics.layout, moments, means)
    fixed = [statistics.variables.index(name) for name in statistics.layout.covariates]
    return RegressionArrays(moments.covariance, moments.mean, slopes=moments.slopes, given=given, fixed=fixed).joint()


def moment_arrays(layout: Layout, moments: ResponseMoments, means: bool) -> MomentArrays:
    cuts = zip(layout.location.tolist(), layout.threshold.tolist())
    thresholds = dict(zip([f"{layout.names[k]}|t{t}" for k, t in cuts if t], moments.thresholds.tolist()))
    parts = (moments.covariance, moments.mean if means else None, thresholds or None)
    return (
        ConditionalArrays(*parts, slopes=moments.slopes, layout=layout) if layout.covariates else MomentArrays(*parts)
    )
