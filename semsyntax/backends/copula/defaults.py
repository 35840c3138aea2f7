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
    loadings = [[(g, i, j) for g, arrow, i, j in cells[k] if arrow] for k in by_default(table, "=~") if cells[k]]
    factors = DisjointSet((g, j) for own in loadings for g, _, j in own)
    for own in loadings:
        for g, _, j in own:
            factors.merge(own[0][::2], (g, j))
    sets: dict[tuple[int, int], list[list[tuple[int, int, int]]]] = {}
    for own in loadings:
        sets.setdefault(factors[own[0][::2]], []).append(own)
    shares = np.array([1 / len(own) for members in sets.values() for own in members for _ in own])
    flat = [[cell for own in members for cell in own] for members in sets.values()]
    return Learned(*ragged(flat, 3), shares, *LEARNED_SCALE)


def default_equations(
    table: ParameterTable, structures: Sequence[Structure], layouts: Sequence[Layout]
) -> list[Equation]:
    """Those with several observed predictors under the default prior."""
    defaults, found = set(by_default(table, "~")), []
    for structure, layout in zip(structures, layouts):
        predictors: dict[int, dict[int, int]] = {}
        for number, (arrow, i, j) in zip(structure.rows, structure.cells.tolist()):
            if arrow and table.rows[number].index in defaults and structure.graph.role[j] != LATENT:
                predictors.setdefault(i, {})[table.rows[number].index] = j
        for own in predictors.values():
            if len(own) > 1:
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
    for width, own in zip(widths, cells_by_parameter(table, structures)):
        for g, _, i, j in own:
            structures[g].graph.prior[i, j, 2] *= width


def joint_moves(equations: Sequence[Equation]) -> list[Move]:
    """Directions in which the coefficients of collinear predictors are uncorrelated, for the constrained sampler."""
    collinear = {tuple(own): inverse for own, inverse in equations if inverse.diagonal().max() > _COLLINEAR}
    return [
        {k: weight for k, weight in zip(parameters, column) if weight}
        for parameters, inverse in collinear.items()
        for column in np.linalg.cholesky(inverse).T
    ]
