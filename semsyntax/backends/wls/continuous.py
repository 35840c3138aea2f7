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
    statistics = Statistics(group.size, layout, moments, None, group.names, covariance)
    wanted = with_gamma and group.values is not None
    return statistics.with_gamma(_influence(group, layout, given), group) if wanted else statistics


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
    if group.has_design:
        return statistics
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


def _influence(group: GroupSample, layout: Layout, given: np.ndarray) -> np.ndarray:
    """A moment that rests on fewer rows varies more. What fixed covariates explain does not vary at all."""
    centred = (group.rows - group.mean).T
    terms = _terms(centred, layout)
    if given.any():
        explained, rooted = centred.copy(), centred if group.weights is None else centred * np.sqrt(group.weights)
        for k in np.flatnonzero(~given):
            rows = ~np.isnan(centred[k])
            explained[k] = np.linalg.lstsq(rooted[given][:, rows].T, rooted[k, rows], rcond=None)[0] @ centred[given]
        terms -= _terms(explained, layout)
    return influence_on_means(terms, group)


def influence_on_means(terms: np.ndarray, group: GroupSample) -> np.ndarray:
    """Of each row, on the mean of each line of `terms` over the rows that have it."""
    sizes = group.weighted(~np.isnan(terms.T)).sum(axis=0)[:, None]
    return np.nan_to_num(terms - np.nansum(group.weighted(terms.T), axis=0)[:, None] / sizes) / sizes


def _terms(centred: np.ndarray, layout: Layout) -> np.ndarray:
    return np.vstack([centred[layout.location], centred[layout.first] * centred[layout.second]])
