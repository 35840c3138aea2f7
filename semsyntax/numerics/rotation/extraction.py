"""A rough factor solution, which picks the items for the triangular zeros and starts the optimizer.

Zeros on the first items are ill-conditioned when those measure one factor. The rotated solution is the same for any.
"""

import numpy as np
from scipy.linalg import eigh, qr

from semsyntax.compiler.problem import Problem
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.rotation.tables import Linked

_SWEEPS = 15
_RESTARTS = 12
_LEAST_UNIQUENESS = 0.05
_FEW_ROWS = 20  # a correlation from so many rows counts as much as the one that the factors predict


def choose_pivots(problem: Problem, table: ParameterTable, linked: Linked) -> tuple[list[int], dict[int, float]]:
    """The anchor's items that span its factors best, and starting values by row of the rotated `table`."""
    anchor, size = linked.anchor, len(linked.anchor.factors)
    group = problem.sample.groups[anchor.group - 1]
    columns = [group.names.index(item) for item in anchor.items]
    covariance, counts = (matrix[np.ix_(columns, columns)] for matrix in (group.covariance, group.pair_counts))
    deviations = np.sqrt(covariance.diagonal())
    loadings, uniquenesses = extract(covariance / np.outer(deviations, deviations), counts, size)
    precision = loadings * np.sqrt(counts.diagonal() / np.maximum(uniquenesses, 0.2))[:, None]
    order = qr(precision[list(linked.shared)].T, mode="r", pivoting=True)[1]
    pivots = [linked.shared[k] for k in order[:size]]
    loadings = loadings @ np.linalg.qr(loadings[pivots].T)[0]
    theta = table.specification.options.parameterization == "theta"
    for k, item in enumerate(anchor.items):
        if item in table.categories:
            deviations[k] = max(uniquenesses[k], 0.2) ** -0.5 if theta else 1.0
    return pivots, _starts(table, linked, loadings * deviations[:, None], uniquenesses * deviations**2)


def extract(correlations: np.ndarray, counts: np.ndarray, n_factors: int) -> tuple[np.ndarray, np.ndarray]:
    """Loadings and uniquenesses by Lawley's iteration, in which thinly observed pairs lean on the current solution."""
    size = len(correlations)
    trust = np.ones((size, size)) if counts.min() == counts.max() else counts / (counts + _FEW_ROWS)
    known = trust * np.clip(correlations, -1, 1)
    loadings, uniquenesses = np.zeros((size, n_factors)), np.full(size, 0.5)
    for _ in range(_SWEEPS):
        filled = known + (1 - trust) * (loadings @ loadings.T)
        np.fill_diagonal(filled, 1.0)
        root = np.sqrt(uniquenesses)
        values, vectors = eigh(filled / np.outer(root, root), subset_by_index=(size - n_factors, size - 1))
        loadings = root[:, None] * vectors * np.sqrt(np.maximum(values - 1, 0.1))
        explained = (loadings**2).sum(axis=1)
        loadings *= np.sqrt((1 - _LEAST_UNIQUENESS) / np.maximum(explained, 1 - _LEAST_UNIQUENESS))[:, None]
        uniquenesses = np.maximum(1 - explained, _LEAST_UNIQUENESS)
    # Where the next factor is nearly as strong as the last one, the likelihood tends to have several maxima.
    rival = np.linalg.eigvalsh(filled / np.outer(root, root))[-n_factors - 1 :][0]
    doubtful = values[0] - 1 < 4 * (rival - 1) or uniquenesses.min() < 2 * _LEAST_UNIQUENESS
    if doubtful and trust.min() > 0.5 and np.linalg.eigvalsh(filled)[0] > 1e-8:
        return _best_of_several(filled, uniquenesses, n_factors)
    return loadings, uniquenesses


def _best_of_several(correlations: np.ndarray, start: np.ndarray, n_factors: int) -> tuple[np.ndarray, np.ndarray]:
    """Maximum likelihood over the uniquenesses alone (Jöreskog, 1967), from scattered starts that never vary."""
    from scipy.optimize import minimize  # slow to import, and most fits do without

    def spectrum(uniquenesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.eigh(correlations / np.sqrt(np.outer(uniquenesses, uniquenesses)))

    def discrepancy(uniquenesses: np.ndarray) -> tuple[float, np.ndarray]:
        values, vectors = spectrum(uniquenesses)
        values[-n_factors:] = np.minimum(values[-n_factors:], 1.0)
        return (values - np.log(values) - 1).sum(), vectors**2 @ (1 - values) / uniquenesses

    size = len(start)
    scattered = np.random.default_rng(0).uniform(0.05, 0.95, (min(_RESTARTS, 1 + 8000 // size**2), size))
    bounds = [(0.005, 1.0)] * size
    found = [minimize(discrepancy, own, jac=True, method="L-BFGS-B", bounds=bounds) for own in (start, *scattered)]
    best = min(found, key=lambda optimum: optimum.fun).x
    values, vectors = spectrum(best)
    return np.sqrt(best)[:, None] * vectors[:, -n_factors:] * np.sqrt(np.maximum(values[-n_factors:] - 1, 0.01)), best


def _starts(table: ParameterTable, linked: Linked, loadings: np.ndarray, variances: np.ndarray) -> dict[int, float]:
    """All else that touches the factors starts neutral, since the usual starts assume other loadings."""
    starts = {number: 0.0 for block in linked.blocks for number in block.rows}
    starts |= {number: 1.0 for block in linked.blocks for number in block.moments.diagonal().tolist()}
    by_name = dict(zip(linked.anchor.items, loadings))
    by_parameter = {table.rows[line[0]].index: own for line, own in zip(linked.anchor.loadings, loadings)}
    for block in linked.blocks:
        for item, line in zip(block.items, block.loadings.tolist()):
            own = by_parameter.get(table.rows[line[0]].index, by_name.get(item, np.zeros(len(line))))
            starts |= zip(line, own.tolist())
    residual = dict(zip(linked.anchor.items, variances.tolist()))
    groups = {block.group for block in linked.blocks}
    for number, row in enumerate(table.rows):
        if row.is_variance and row.lhs in residual and row.group in groups:
            starts[number] = residual[row.lhs]
    return starts
