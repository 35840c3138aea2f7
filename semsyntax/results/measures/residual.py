"""Root mean squares of the residual moments, and the goodness-of-fit index."""

from collections.abc import Sequence

import numpy as np

from semsyntax.numerics.linear_algebra import cholesky, inverse_from
from semsyntax.results.conditional import RegressionArrays, regression_information
from semsyntax.results.moments import MomentArrays


def residual_measures(
    sample: Sequence[MomentArrays], implied: Sequence[MomentArrays], sizes: Sequence[float]
) -> dict[str, float]:
    """Each is the groups' values averaged by their sizes."""
    by_group = [_of_group(observed, fitted) for observed, fitted in zip(sample, implied)]
    return {name: sum(n * own[name] for n, own in zip(sizes, by_group)) / sum(sizes) for name in by_group[0]}


def _of_group(sample: MomentArrays, implied: MomentArrays) -> dict[str, float]:
    p = len(sample.cov)
    measures = {}
    for name, kind in (("rmr", "raw"), ("srmr", "cor.bentler"), ("crmr", "cor")):
        residual = sample.less(implied, kind)
        squares = (np.vdot(residual.cov, residual.cov) + residual.cov.diagonal() @ residual.cov.diagonal()) / 2
        count = p * (p - 1) // 2 if kind == "cor" else p * (p + 1) // 2
        means = residual.locations
        measures[name] = float(np.sqrt((squares + means @ means) / max(count + len(means), 1)))
        measures[f"{name}_nomean"] = float(np.sqrt(squares / max(count, 1)))
    return {**measures, "srmr_bentler": measures["srmr"], "srmr_bentler_nomean": measures["srmr_nomean"]}


def mplus_srmr(sample: Sequence[MomentArrays], implied: Sequence[MomentArrays], sizes: Sequence[float]) -> float:
    """Of the residual correlations, the relative residuals of the variances, and those of the standardized means."""
    by_group = []
    for observed, fitted in zip(sample, implied):
        own, other = observed.cov.diagonal(), fitted.cov.diagonal()
        parts = [observed.less(fitted, "cor").cov[np.tril_indices(len(own), -1)], 1 - other / own]
        if observed.mean is not None and fitted.mean is not None:
            parts.append(observed.mean / np.sqrt(own) - fitted.mean / np.sqrt(other))
        by_group.append(np.sqrt(np.mean(np.concatenate(parts) ** 2)))
    return float(np.average(by_group, weights=sizes))


def goodness_of_fit(
    sample: Sequence[MomentArrays],
    implied: Sequence[MomentArrays],
    sizes: Sequence[float],
    fixed: Sequence[list[int]],
    df: int,
    n_moments: int,
) -> dict[str, float]:
    """Jöreskog and Sörbom's GFI under normal weights. The moments of `fixed` covariates carry no weight."""
    gfi = 0.0
    for observed, fitted, n, covariates in zip(sample, implied, sizes, fixed):
        factor = cholesky(fitted.cov)
        if factor is None:
            return dict.fromkeys(("gfi", "agfi", "pgfi"), np.nan)
        precision = inverse_from(factor)
        misfit = _length(observed.less(fitted, "raw"), precision, covariates) / _length(observed, precision, covariates)
        gfi += n / sum(sizes) * (1 - misfit)
    return gfi_measures(gfi, df, n_moments)


def gfi_measures(gfi: float, df: float, n_moments: int) -> dict[str, float]:
    """The index with its adjusted and its parsimony forms."""
    return {"gfi": gfi, "agfi": 1 - n_moments / df * (1 - gfi) if df > 0 else 1.0, "pgfi": df / n_moments * gfi}


def _length(moments: MomentArrays, precision: np.ndarray, covariates: list[int]) -> float:
    if isinstance(moments, RegressionArrays):
        weight, product = regression_information(precision, moments.given), precision @ moments.cov
        return float(np.vdot(product, product.T) / 2 + moments.locations @ weight @ moments.locations)
    covariance = moments.cov.copy()
    mean = np.zeros(len(covariance)) if moments.mean is None else moments.mean.copy()
    if covariates:
        covariance[np.ix_(covariates, covariates)] = mean[covariates] = 0.0
    product = precision @ covariance
    return float(np.vdot(product, product.T) / 2 + mean @ precision @ mean)
