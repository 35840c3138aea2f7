"""The implied moments at real values, and whether those values are admissible."""

from collections.abc import Sequence

import numpy as np

from semsyntax.identify.rank.blocks import Cell, GroupLayout
from semsyntax.identify.rank.fields import Reals
from semsyntax.identify.rank.moments import GroupPoint

_LEAST_EIGENVALUE = 0.02  # of the residuals' correlations: clear of the boundary
_LEAST_VARIANCE = 0.02


class RealMoments:
    """One group. `covariances` and `locations` are on the data's scale: correlations for variables without a metric."""

    def __init__(self, layout: GroupLayout, values: Sequence[float], derived: Sequence[Cell]) -> None:
        self.layout, self.point = layout, GroupPoint(layout, values, Reals())
        covariances = self.point.covariances_with(list(range(layout.n_observed)))
        self.scales = np.ones(layout.n_observed)
        with np.errstate(all="ignore"):
            self.scales[layout.unscaled] = covariances.diagonal()[layout.unscaled] ** -0.5
            self.covariances = covariances * np.outer(self.scales, self.scales)
            self.locations = self.point.distances(layout.locations) * self.scales[[i for i, _ in layout.locations]]
        for first, second in layout.missing:
            self.covariances[first, second] = self.covariances[second, first] = 0.0
        variances = self.point.residuals.diagonal()
        self.derived = {c.position: (self.scales if c.kind == "scale" else variances)[c.first] for c in derived}

    def is_admissible(self) -> bool:
        """The residuals' covariance matrix is positive definite, but for variances that are fixed at zero."""
        layout, residuals = self.layout, self.point.residuals
        if not np.isfinite(self.covariances).all() or min(self.point.scales.values(), default=1) <= 0:
            return False
        free = {c.first for c in layout.cells if c.kind == "covariance" and c.first == c.second and c.unknown >= 0}
        variances = residuals.diagonal()
        if any(variance < (_LEAST_VARIANCE if i in free else 0) for i, variance in enumerate(variances.tolist())):
            return False
        covarying = np.flatnonzero(np.count_nonzero(residuals, axis=1) > (variances != 0))
        if len(covarying):
            deviations = np.sqrt(variances[covarying])
            if not deviations.all():
                return False
            correlations = residuals[np.ix_(covarying, covarying)] / np.outer(deviations, deviations)
            if np.linalg.eigvalsh(correlations)[0] < _LEAST_EIGENVALUE:
                return False
        return True
