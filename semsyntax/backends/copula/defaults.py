"""What the default priors take from the data: a scale for each factor's loadings, and room for collinear predictors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from semsyntax.backends.copula.arrays import LATENT, RANKED, Learned
from semsyntax.backends.copula.margins import Layout
from semsyntax.backends.copula.priors import LEARNED_SCALE, REGRESSION_SCALE, by_default
from semsyntax.backends.copula.structure import Structure, cells_by_parameter
from semsyntax.backends.copula.surface import Surface
from semsyntax.backends.copula.ties import Move, ragged
from semsyntax.ir.table import ParameterTable

COLLINEAR = 4.0  # the variance inflation from which one coefficient at a time mixes slowly
_SPARE_ROWS = 10


class Equation(NamedTuple):
    """Of one outcome's predictors."""

    parameters: list[int]
    inverse: np.ndarray  # of their correlations
    gain: float  # the outcome's variance over what they leave of it; 1 for a factor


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
    """Those that have a default prior, with their observed predictors."""
    found = []
    for structure, layout in zip(structures, layouts):
        for outcome, arrows in _predictors(table, structure).items():
            if own := {k: j for k, j in arrows.items() if layout.role[j] != LATENT}:
                items = list(own.values())
                gain = 1.0 if layout.role[outcome] == LATENT else _gain(layout, outcome, items)
                found.append(Equation(list(own), _inverse_correlation(layout, items), gain))
    return found


def factor_equations(surface: Surface, parameters: np.ndarray) -> list[Equation]:
    """Those with a factor among their predictors. Its correlations are those at a mode, less their uncertainty."""
    table, found = surface.problem.table, []
    surface.height(parameters)
    for group in surface.groups:
        role, slack = group.structure.graph.role, 0.5 / np.sqrt(group.dof)
        implied = (group.implied + slack * np.eye(len(role))) / (1 + slack)
        for outcome, own in _predictors(table, group.structure).items():
            if (role[items := list(own.values())] == LATENT).any():
                gain = 1.0 if role[outcome] == LATENT else (1 + slack) / (group.residual[outcome, outcome] + slack)
                found.append(Equation(list(own), np.linalg.inv(implied[np.ix_(items, items)]), gain))
    return found


def _predictors(table: ParameterTable, structure: Structure) -> dict[int, dict[int, int]]:
    """By outcome and free parameter, the source of each arrow."""
    predictors: dict[int, dict[int, int]] = {}
    for number, (arrow, i, j) in zip(structure.rows, structure.cells.tolist()):
        if arrow and table.rows[number].free:
            predictors.setdefault(i, {})[table.rows[number].index] = j
    defaults = set(by_default(table, "~"))
    return {outcome: own for outcome, own in predictors.items() if defaults.intersection(own)}


def _gain(layout: Layout, outcome: int, items: list[int]) -> float:
    """By the adjusted R², so that a fit to as many predictors as rows widens nothing."""
    dof = layout.margins[outcome].counts.sum() - 1
    return max(float(_inverse_correlation(layout, [outcome, *items])[0, 0] * (dof - len(items)) / dof), 1.0)


def _inverse_correlation(layout: Layout, items: list[int]) -> np.ndarray:
    scores = layout.scores(items)
    complete = scores[:, ~np.isnan(scores).any(axis=0)]
    if complete.shape[1] >= len(items) + _SPARE_ROWS and np.ptp(complete, axis=1).all():
        scores = complete
    # Equal ranks do not make equal responses.
    slack = np.where(layout.role[items] == RANKED, 1 / scores.shape[1], 1e-12)
    return np.linalg.inv(np.atleast_2d(np.corrcoef(np.nan_to_num(scores))) + np.diag(slack))


def widen_priors(table: ParameterTable, structures: Sequence[Structure], equations: Sequence[Equation]) -> None:
    """In place. The scale follows the largest size that a coefficient can have, as under a g-prior.

    Collinearity inflates that as it does the standard error, and so does a small residual, which is its unit.
    """
    widths = np.ones(table.n_free)
    for parameters, inverse, gain in equations:
        widths[parameters] = np.maximum(widths[parameters], np.sqrt(gain * inverse.diagonal()))
    cells = cells_by_parameter(table, structures)
    for k in by_default(table, "~"):
        for g, _, i, j in (cell for cell in cells[k] if cell[1]):
            prior = structures[g].graph.prior[i, j]
            prior[2] = max(prior[2], REGRESSION_SCALE * widths[k])


def joint_moves(equations: Sequence[Equation]) -> list[Move]:
    """Directions in which the coefficients of collinear predictors are uncorrelated, for the constrained sampler."""
    collinear = {tuple(own): inverse for own, inverse, _ in equations if inverse.diagonal().max() > COLLINEAR}
    return [
        {k: weight for k, weight in zip(parameters, column) if weight}
        for parameters, inverse in collinear.items()
        for column in np.linalg.cholesky(inverse).T
    ]
