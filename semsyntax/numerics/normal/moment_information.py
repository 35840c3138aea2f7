"""The information of incomplete data about the means and covariances themselves.

The means come first, then the covariances in the order of `np.triu_indices` (vech). The matrix is a sum over the
rows, for the negative log-likelihood.
"""

import numpy as np

from semsyntax.data.sample import GroupSample
from semsyntax.numerics.normal.incomplete import IncompleteRows

_BATCH = 512  # patterns whose precisions are held at once


def moment_information(group: GroupSample, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The observed information."""
    rows, patterns, size = IncompleteRows(group, mean, covariance), group.patterns, len(mean)
    i, j = np.triu_indices(size)
    counts, bounds = patterns.counts, patterns.bounds
    of_means, mixed, products = np.zeros(len(i)), np.zeros((len(i), size)), np.zeros((len(i), len(i)))
    for first in range(0, len(counts), _BATCH):
        last = min(first + _BATCH, len(counts))
        precisions = rows.precisions(first, last)
        of_means += counts[first:last] @ precisions
        members = (rows.solved[patterns.order[bounds[k] : bounds[k + 1]]] for k in range(first, last))
        spreads, shifts = zip(*(((solved.T @ solved)[i, j], solved.sum(axis=0)) for solved in members))
        mixed += precisions.T @ np.array(shifts)
        products += precisions.T @ (np.array(spreads) - precisions * (counts[first:last, None] / 2))
    pair = np.empty((size, size), dtype=np.intp)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    weight = np.where(i == j, 0.5, 1.0)
    products += products.T.copy()
    among = products[pair[np.ix_(i, i)], pair[np.ix_(j, j)]] + products[pair[np.ix_(i, j)], pair[np.ix_(j, i)]]
    across = (mixed[pair[:, i], j] + mixed[pair[:, j], i]) * weight
    return np.block([[of_means[pair], across], [across.T, among * weight * weight[:, None]]])
