"""Each estimator's weight matrix. A diagonal one is kept as a vector."""

import numpy as np

from semsyntax.backends.wls.statistics import Layout, Statistics
from semsyntax.errors import DataError
from semsyntax.numerics.linear_algebra import clear_inverse
from semsyntax.numerics.normal.complete import covariance_information
from semsyntax.results.conditional import regression_information
from semsyntax.results.moments import MomentArrays


def weight_matrix(method: str, statistics: Statistics, where: str, mplus: bool = False) -> np.ndarray:
    layout = statistics.layout
    if method == "ULS":
        return np.ones(layout.size)
    if method == "GLS":
        precision = clear_inverse(statistics.moments.covariance)
        assert precision is not None  # collinear columns were refused
        normal = normal_weight(precision, layout, statistics.given)
        if mplus and statistics.given is None:
            normal[: layout.n_leading, : layout.n_leading] *= statistics.n / (statistics.n - 1)
        return normal
    if method != "WLS":
        _require_variation(statistics, where)
        return 1 / (statistics.weighing.diagonal() if statistics.variances is None else statistics.variances)
    weight = clear_inverse(statistics.weighing) if statistics.n > layout.size else None
    if weight is None:
        raise DataError(
            f"WLS inverts the covariance of the {layout.size:,} sample moments, which is singular with these "
            f'{statistics.n:,.0f} rows{where}. It needs many more rows than moments; estimator="WLSMV" does not. '
            "Dummies make it singular with any number of rows, unless they are fixed predictors (fixed_x=True)."
        )
    return weight


def normal_weight(precision: np.ndarray, layout: Layout, given: MomentArrays | None = None) -> np.ndarray:
    """The information of one normal row about its means and covariances, and its slopes on `given` covariates."""
    start = layout.n_leading
    weight = np.zeros((layout.size,) * 2)
    weight[:start, :start] = (
        regression_information(precision, given) if given else precision[np.ix_(layout.location, layout.location)]
    )
    weight[start:, start:] = covariance_information(precision, layout.first, layout.second)
    return weight


def _require_variation(statistics: Statistics, where: str) -> None:
    layout, variances = statistics.layout, statistics.moments.covariance.diagonal()
    spread = statistics.weighing.diagonal()[layout.n_leading :]
    for k in np.flatnonzero((layout.first == layout.second) & (spread < 1e-14 * variances[layout.first] ** 2)):
        raise DataError(
            f"The variance of {layout.names[layout.first[k]]}{where} has no sampling error, and so an infinite weight: "
            "the variable has two equally frequent values. Declare it ordered, or a fixed predictor (fixed_x=True)."
        )
