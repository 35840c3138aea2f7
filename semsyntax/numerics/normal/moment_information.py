"""The information of normal data about the means and covariances themselves.

The means come first, then the covariances in the order of `np.triu_indices` (vech). The matrix is a sum over the
rows, for the negative log-likelihood.
"""

from collections.abc import Iterator

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.normal.packed import pattern_sizes

_BATCH = 512  # patterns whose precisions are held at once


def moment_information(
    group: GroupSample, mean: np.ndarray, covariance: np.ndarray, expected: bool = False
) -> np.ndarray:
    """The observed information, or the one `expected` given the pattern of missing values."""
    size = len(mean)
    i, j = np.triu_indices(size)
    of_means, mixed, products = np.zeros(len(i)), np.zeros((len(i), size)), np.zeros((len(i), len(i)))
    for counts, precisions, spreads, shifts in _pattern_sums(group, mean, covariance):
        of_means += counts @ precisions
        half = precisions * (counts[:, None] / 2)
        products += precisions.T @ (half if expected else spreads - half)
        if not expected:
            mixed += precisions.T @ shifts
    pair = np.empty((size, size), dtype=np.intp)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    weight = np.where(i == j, 0.5, 1.0)
    products += products.T.copy()
    among = products[pair[np.ix_(i, i)], pair[np.ix_(j, j)]] + products[pair[np.ix_(i, j)], pair[np.ix_(j, i)]]
    across = (mixed[pair[:, i], j] + mixed[pair[:, j], i]) * weight
    return np.block([[of_means[pair], across], [across.T, among * weight * weight[:, None]]])


def _pattern_sums(group: GroupSample, mean: np.ndarray, covariance: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of patterns: the counts, the precisions W, and the sums of W e e' W and of W e over the residuals e."""
    i, j = np.triu_indices(len(mean))
    if group.complete:
        precision, residual = precision_of(covariance), group.mean - mean
        spread = group.size * precision @ (group.covariance + np.outer(residual, residual)) @ precision
        yield np.array([group.size]), precision[None, i, j], spread[None, i, j], group.size * residual[None] @ precision
        return
    from semsyntax.numerics.normal.incomplete import IncompleteRows

    rows, patterns = IncompleteRows(group, mean, covariance), group.patterns
    counts, bounds = pattern_sizes(group), patterns.bounds
    weighted = group.weighted(rows.solved)
    for first in range(0, len(counts), _BATCH):
        last = min(first + _BATCH, len(counts))
        members = (patterns.order[bounds[k] : bounds[k + 1]] for k in range(first, last))
        pairs = ((weighted[own], rows.solved[own]) for own in members)
        spreads, shifts = zip(*(((left.T @ right)[i, j], left.sum(axis=0)) for left, right in pairs))
        yield counts[first:last], rows.precisions(first, last), np.array(spreads), np.array(shifts)
