"""What the default priors take from the data: a scale for each factor's loadings, and room for collinear predictors."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from semsyntax.backends.copula.arrays import LATENT, RANKED, Learned
from semsyntax.backends.copula.margins import Layout
from semsyntax.backends.copula.priors import LEARNED_SCALE, by_default
from semsyntax.backends.copula.structure import Structure, cells_by_parameter
from semsyntax.backends.copula.ties import Move, ragged
from semsyntax.ir.table import ParameterTable

_COLLINEAR = 4.0  # the variance inflation from which one coefficient at a time mixes slowly
_SPARE_ROWS = 10

# The coefficients of one equation's observed predictors, and the inverse of those predictors' correlations.
Equation = tuple[list[int], np.ndarray]


def learned_scales(table: ParameterTable, structures: Sequence[Structure]) -> Learned:
    """Each factor has one in each group. Factors that share a loading share their scale."""
    cells = cells_by_parameter(table, structures)
    loadings = [(k, g, i, j) for k in by_default(table, "=~") for g, arrow, i, j in cells[k] if arrow]
    factors, first = DisjointSet((g, j) for _, g, _, j in loadings), dict[int, tuple[int, int]]()
    for k, g, _, j in loadings:
        factors.merge(first.setdefault(k, (g, j)), (g, j))
    sets: dict[tuple[int, int], list[tuple[int, ...]]] = {}
    for k, g, i, j in loadings:
        sets.setdefault(factors[g, j], []).append((k, g, i, j))
    ends, members = ragged(list(sets.values()), 4)
    shares = np.array([1 / len(cells[k]) for k in members[:, 0]])
    return Learned(ends, members[:, 1:].copy(), shares, *LEARNED_SCALE)


def default_equations(
    table: ParameterTable, structures: Sequence[Structure], layouts: Sequence[Layout]
) -> list[Equation]:
    """Those with several observed predictors, of which some have the default prior."""
    defaults, found = set(by_default(table, "~")), []
    for structure, layout in zip(structures, layouts):
        predictors: dict[int, dict[int, int]] = {}
        for number, (arrow, i, j) in zip(structure.rows, structure.cells.tolist()):
            if arrow and table.rows[number].free and structure.graph.role[j] != LATENT:
                predictors.setdefault(i, {})[table.rows[number].index] = j
        for own in predictors.values():
            if len(own) > 1 and defaults.intersection(own):
                found.append((list(own), _inverse_correlation(layout, list(own.values()))))
    return found


def _inverse_correlation(layout: Layout, items: list[int]) -> np.ndarray:
    scores = layout.scores(items)
    complete = scores[:, ~np.isnan(scores).any(axis=0)]
    if complete.shape[1] >= len(items) + _SPARE_ROWS and np.ptp(complete, axis=1).all():
        scores = complete
    # Equal ranks do not make equal responses.
    slack = np.where(layout.role[items] == RANKED, 1 / scores.shape[1], 1e-12)
    return np.linalg.inv(np.corrcoef(np.nan_to_num(scores)) + np.diag(slack))


def widen_priors(table: ParameterTable, structures: Sequence[Structure], equations: Sequence[Equation]) -> None:
    """In place. Collinearity inflates a coefficient as it does its standard error, so the prior's scale follows."""
    widths = np.ones(table.n_free)
    for parameters, inverse in equations:
        widths[parameters] = np.maximum(widths[parameters], np.sqrt(inverse.diagonal()))
    cells = cells_by_parameter(table, structures)
    for k in by_default(table, "~"):
        for g, _, i, j in (cell for cell in cells[k] if cell[1]):
            structures[g].graph.prior[i, j, 2] *= widths[k]


def joint_moves(equations: Sequence[Equation]) -> list[Move]:
    """Directions in which the coefficients of collinear predictors are uncorrelated, for the constrained sampler."""
    collinear = {tuple(own): inverse for own, inverse in equations if inverse.diagonal().max() > _COLLINEAR}
    return [
        {k: weight for k, weight in zip(parameters, column) if weight}
        for parameters, inverse in collinear.items()
        for column in np.linalg.cholesky(inverse).T
    ]
