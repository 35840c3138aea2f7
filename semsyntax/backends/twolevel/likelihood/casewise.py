"""What each cluster and each row adds, which the sufficient statistics do not keep apart."""

import numpy as np

from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.likelihood.terms import Terms


def cluster_gradients(terms: Terms) -> np.ndarray:
    """Clusters by packed moments."""
    statistics, space = terms.statistics, terms.statistics.space
    found, solved = np.empty((len(statistics.z), space.size)), np.empty((len(statistics.z), len(space.outcome)))
    constant = np.flatnonzero((space.outcome >= 0) & (space.column == 0))[0]
    for own in terms.conditionals(statistics.by_cluster()):
        within, between, mean = own.gradients()
        # The errors of the slots give way to those of the rows. A slot's constant is the root of its number of rows.
        errors, counts = own.solved_errors[..., 0], own.batch.design[..., constant] ** 2
        within += 0.5 * (errors.mT @ errors + np.einsum("ks,ksij->kij", counts, own.precisions))
        found[own.batch.kinds], solved[own.batch.kinds] = space.pack(LevelMoments(within, between, mean)), -mean
    errors, sizes, triangle = _solved_errors(terms, solved), np.bincount(statistics.cluster), space.triangles[0]
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes).tolist():
        members = np.flatnonzero(sizes == size)
        theirs = errors[starts[members, None] + np.arange(size)]
        found[members, space.parts[0]] -= 0.5 * (theirs.mT @ theirs)[:, triangle.i, triangle.j]
    return found * space.copies


def solved_residuals(terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    """V^-1 (y - mean) by row, and Z' times that by cluster. Covariances with them give conditional means."""
    solved = np.empty((len(terms.statistics.z), len(terms.moments.mean)))
    for own in terms.conditionals(terms.statistics.by_cluster()):
        solved[own.batch.kinds] = own.solved[..., 0]
    return _solved_errors(terms, solved), solved


def _solved_errors(terms: Terms, solved: np.ndarray) -> np.ndarray:
    statistics, space = terms.statistics, terms.statistics.space
    effects, errors = terms.moments.mean + solved @ terms.between, np.nan_to_num(statistics.y)
    for k, column in enumerate([np.ones(len(errors)), *statistics.x.T]):
        errors -= (effects @ (space.incidence * (space.column == k)).T)[statistics.cluster] * column[:, None]
    for precision, rows in zip(terms.precisions, statistics.members()):
        errors[rows] = errors[rows] @ precision
    return errors
