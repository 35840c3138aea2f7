"""Means and covariances of continuous data, with their distribution-free covariance (Browne, 1984)."""

from dataclasses import replace

import numpy as np

from semsyntax.backends.wls.statistics import Layout, ResponseMoments, Statistics
from semsyntax.backends.wls.weights import normal_weight
from semsyntax.compiler.choices import Choices
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import in_group
from semsyntax.errors import DataError
from semsyntax.numerics.linear_algebra import precision_of


def continuous_statistics(group: GroupSample, means: bool, fixed: tuple[str, ...], with_gamma: bool) -> Statistics:
    """The moments among `fixed` covariates are given, so they are not among those to be fitted."""
    given = np.array([name in fixed for name in group.names])
    first, second = np.triu_indices(len(group.names))
    kept = ~(given[first] & given[second]) & (group.pair_counts[first, second] > 0)
    location = np.flatnonzero(~given & means)
    layout = Layout(group.names, (), location, np.zeros_like(location), first[kept], second[kept])
    covariance = group.covariance if group.values is None else pairwise_covariance(group)
    moments = ResponseMoments(group.mean, np.zeros(0), np.zeros((len(group.names), 0)), covariance)
    gamma = _gamma(group, layout, given) if with_gamma and group.values is not None else None
    return Statistics(group.n, layout, moments, gamma, group.names, covariance)


def with_chosen_gamma(statistics: Statistics, group: GroupSample, choices: Choices) -> Statistics:
    """Normal theory's, or Mplus's, which centres the products at the covariances that divide by n - 1."""
    layout, covariance, n = statistics.layout, statistics.moments.covariance, group.n
    if choices.se == "robust_sem_nt":
        if not group.complete:
            raise DataError(
                f'se="robust_sem_nt" assumes complete rows, and some{in_group(group.label)} are not. '
                'Use se="robust_sem", or missing="listwise".'
            )
        return replace(
            statistics, gamma=precision_of(normal_weight(precision_of(covariance), layout, statistics.given))
        )
    if not choices.mplus or choices.method == "GLS" or statistics.gamma is None or _has_fixed(layout):
        return statistics
    gamma, start, products = statistics.gamma.copy(), layout.n_leading, covariance[layout.first, layout.second]
    gamma[start:, start:] -= np.outer(products, products) * (1 - (1 - 1 / n) ** 2)
    gamma[:start, start:] *= 1 - 1 / n
    gamma[start:, :start] *= 1 - 1 / n
    return replace(statistics, gamma=gamma)


def _has_fixed(layout: Layout) -> bool:
    return bool(layout.covariates) or int((layout.first == layout.second).sum()) < len(layout.names)


def pairwise_covariance(group: GroupSample) -> np.ndarray:
    counts = group.pair_counts
    for i, j in np.argwhere((counts > 0) & (counts < 3)) if not group.complete else ():
        raise DataError(
            f"{group.names[i]} and {group.names[j]}{in_group(group.label)} are observed together in fewer than "
            "3 rows, too few for a covariance and its standard error."
        )
    return group.pairwise_covariance


def _gamma(group: GroupSample, layout: Layout, given: np.ndarray) -> np.ndarray:
    """A moment that rests on fewer rows varies more. What fixed covariates explain does not vary at all."""
    centred = (group.rows - group.mean).T
    terms = _terms(centred, layout)
    if given.any():
        explained = centred.copy()
        for k in np.flatnonzero(~given):
            rows = ~np.isnan(centred[k])
            explained[k] = np.linalg.lstsq(centred[given][:, rows].T, centred[k, rows], rcond=None)[0] @ centred[given]
        terms -= _terms(explained, layout)
    counts = (~np.isnan(terms)).sum(axis=1, keepdims=True)
    influence = np.nan_to_num(terms - np.nansum(terms, axis=1, keepdims=True) / counts) / counts
    return group.n * (influence @ influence.T)


def _terms(centred: np.ndarray, layout: Layout) -> np.ndarray:
    return np.vstack([centred[layout.location], centred[layout.first] * centred[layout.second]])
