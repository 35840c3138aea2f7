"""Starting values on the correlation scale: scattered, but with each factor near its items' first component."""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.copula.arrays import LATENT
from semsyntax.backends.copula.priors import parameter_priors, prior_mean
from semsyntax.backends.copula.scale import Scaled
from semsyntax.backends.copula.structure import Structure
from semsyntax.ir.table import Row

_RELIABLE = 0.8  # a component's loadings overstate a factor's


def starting_parameters(
    scaled: Scaled, structures: Sequence[Structure], correlations: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    table = scaled.problem.table
    start = np.full(table.n_free, np.nan)
    for row in table.rows:
        if row.free and row.start is not None:
            start[row.index] = np.clip(row.start, -0.9, 0.9)
    means = np.array([prior_mean(prior) for prior in parameter_priors(table)])
    for structure, own in zip(structures, correlations):
        _start_loadings(scaled, structure, own, start, means, rng)
    return np.nan_to_num(start)


def _start_loadings(
    scaled: Scaled,
    structure: Structure,
    correlation: np.ndarray,
    start: np.ndarray,
    prior_means: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Each variable is a weighted sum of the items. What a factor explains is taken out before the next is found."""
    rows, anchors = scaled.problem.table.rows, dict(scaled.anchors.values())
    weights = np.eye(len(structure.graph.role), len(correlation))
    for factor, cells in _factors_from_below(structure):
        children, numbers = structure.cells[cells, 1], structure.rows[cells]
        covariance = weights[children] @ correlation @ weights[children].T
        variances, directions = np.linalg.eigh(covariance)
        deviation = np.sqrt(max(variances[-1], 1e-6))
        direction = directions[:, -1]
        known = [_known(rows[number], start, prior_means) for number in numbers]
        if direction @ (known if any(known) else [anchors.get(number, 0.0) for number in numbers]) < 0:
            direction = -direction
        loadings = _RELIABLE * deviation * direction
        weights[factor] = direction @ weights[children] / deviation
        weights[children] -= np.outer(loadings, weights[factor])
        for number, loading in zip(numbers, loadings * rng.uniform(0.5, 1.1, len(loadings))):
            if rows[number].free and np.isnan(start[rows[number].index]):
                start[rows[number].index] = loading


def _known(row: Row, start: np.ndarray, prior_means: np.ndarray) -> float:
    """What a fixed value, a prior or an earlier start says of a loading's sign."""
    return float(np.nan_to_num(start[row.index]) + prior_means[row.index]) if row.free else row.value


def _factors_from_below(structure: Structure) -> list[tuple[int, np.ndarray]]:
    """With the cells of their arrows. A factor follows its children, and a general factor precedes specific ones."""
    graph, (arrow, target, source) = structure.graph, structure.cells.T
    height, found = np.zeros(len(graph.role), dtype=int), []
    for j in graph.order[::-1].tolist():
        cells = np.flatnonzero((arrow == 1) & (source == j))
        if graph.role[j] == LATENT and len(cells):
            height[j] = height[target[cells]].max() + 1
            found.append((j, cells))
    return sorted(found, key=lambda entry: (height[entry[0]], -len(entry[1])))
