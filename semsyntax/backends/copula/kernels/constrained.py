"""Parameters that are tied or fixed on the correlation scale, where nothing is conjugate.

Every variable has variance one, and the residual variances follow. Each parameter in turn is slice sampled from the
cross products of all variables. The priors are still those of the unscaled coefficients, carried over by the Jacobian.
"""

import math
from typing import Any

import numpy as np

from semsyntax.backends.copula.arrays import FIXED, Constrained, Gaps, Graph, Learned, Ranks, State, Ties
from semsyntax.backends.copula.kernels.algebra import (
    block_factor,
    count_items,
    dot,
    invert_residual,
    joint_precision,
    positions,
    solve_lower,
    solve_upper,
)
from semsyntax.backends.copula.kernels.conjugate import MOST_SHRINKS, slice_scale
from semsyntax.backends.copula.kernels.incomplete import draw_factors, impute_leaves
from semsyntax.backends.copula.kernels.learned import draw_learned
from semsyntax.backends.copula.kernels.moments import draw_moments, expand, rescale, residual_product
from semsyntax.backends.copula.kernels.responses import draw_responses
from semsyntax.backends.copula.kernels.rotation import log_prior
from semsyntax.numerics.kernel import kernel


@kernel
def update_constrained(
    graphs: Graph, model: Constrained, ties: Ties, learned: Learned, cycles: int, rng: np.random.Generator
) -> bool:
    """False, with nothing drawn, if the present values imply no proper correlation matrix."""
    groups, size = graphs.role.shape
    implied, origins = np.empty((groups, size, size)), np.empty(len(ties.cells))
    for g in range(groups):
        whole: Any = np.int64(-1)  # a literal would compile the density twice
        if not _density(graphs, model, ties, implied, g, whole) > -math.inf:
            return False
    for cycle in range(cycles + 1):
        for g in range(groups):
            graph = Graph(
                graphs.role[g],
                graphs.order[g],
                graphs.parents[g],
                graphs.n_parents[g],
                graphs.leaf[g],
                graphs.linked[g],
                graphs.prior[g],
                graphs.shape[g],
                graphs.rotates[g],
            )
            invert_residual(model.residual[g], graph.linked, model.residual_precision[g])
            if cycle == cycles:
                continue
            items, dof, moments = count_items(graph.role), model.dof[g], model.moments[g]
            precision = joint_precision(graph, model.coefficients[g], model.residual_precision[g])
            draw_moments(precision, items, dof, moments, model.root[g], rng)
            for j in range(items):
                if graph.role[j] != FIXED:
                    square = precision[j, j] * moments[j, j]
                    linear = dot(precision[j], moments[j]) - square
                    rescale(moments, j, slice_scale(float(dof), square, linear, 0.0, dof, rng))
        if cycle == cycles:
            break
        draw_learned(learned, graphs.prior, model.coefficients, model.residual, rng)
        for k in range(len(ties.first_cell) - 1):
            _slice_move(graphs, model, ties, implied, origins, k, rng)
    return True


@kernel
def update_rows(
    graph: Graph, state: State, ranks: Ranks, gaps: Gaps, moments: np.ndarray, force: bool, rng: np.random.Generator
) -> None:
    expand(graph, state, moments, rng)
    if gaps.missing.any():
        draw_factors(graph, state, gaps, rng)
        impute_leaves(graph, state, gaps, rng)
    draw_responses(graph, state, ranks, force, rng)


@kernel
def _slice_move(
    graphs: Graph,
    model: Constrained,
    ties: Ties,
    implied: np.ndarray,
    origins: np.ndarray,
    k: int,
    rng: np.random.Generator,
) -> None:
    cells, terms = ties.cells, ties.terms
    rows = 0
    for cell in range(ties.first_cell[k], ties.first_cell[k + 1]):
        matrix = model.coefficients if cells[cell, 1] else model.residual
        origins[cell] = matrix[cells[cell, 0], cells[cell, 2], cells[cell, 3]]
        rows += model.dof[cells[cell, 0]]
    width = 5 / math.sqrt(rows)
    left = -width * rng.random()
    right = left + width
    step = level = 0.0
    for attempt in range(MOST_SHRINKS + 1):
        for cell in range(ties.first_cell[k], ties.first_cell[k + 1]):
            g, i, j = cells[cell, 0], cells[cell, 2], cells[cell, 3]
            value = origins[cell] + ties.weights[cell] * step
            if cells[cell, 1]:
                model.coefficients[g, i, j] = value
            else:
                model.residual[g, i, j] = model.residual[g, j, i] = value
        density = 0.0
        for term in range(ties.first_term[k], ties.first_term[k + 1]):
            density += _density(graphs, model, ties, implied, terms[term, 0], terms[term, 1])
        if attempt == 0:
            level = density - rng.standard_exponential()
        elif density > level:
            return
        else:
            left, right = (step, right) if step < 0 else (left, step)
        step = left + (right - left) * rng.random() if attempt < MOST_SHRINKS - 1 else 0.0


@kernel
def _density(graphs: Graph, model: Constrained, ties: Ties, implied: np.ndarray, g: int, leaf: int) -> float:
    """The log posterior's term for one leaf, or for the whole group if `leaf` is -1.

    Leaves the residual variances in `model`, and the correlations among all but the leaves in `implied`.
    """
    parents, coefficients, residual, moments = graphs.parents, model.coefficients, model.residual, model.moments
    prior, size = graphs.prior, graphs.role.shape[1]
    total, any_linked = 0.0, False
    for place in range(size if leaf < 0 else 1):
        j = graphs.order[g, place] if leaf < 0 else leaf
        count = graphs.n_parents[g, j]
        variance, squares = 1.0, moments[g, j, j]
        if not graphs.leaf[g, j]:
            # The row first holds each earlier variable's covariance with this residual, then with this variable.
            for before in range(place):
                i = graphs.order[g, before]
                implied[g, j, i] = residual[g, j, i]
                for a in range(graphs.n_parents[g, i]):
                    implied[g, j, i] += coefficients[g, i, parents[g, i, a]] * implied[g, j, parents[g, i, a]]
            for a in range(count):
                variance -= 2 * coefficients[g, j, parents[g, j, a]] * implied[g, j, parents[g, j, a]]
            for before in range(place):
                i = graphs.order[g, before]
                for a in range(count):
                    implied[g, j, i] += coefficients[g, j, parents[g, j, a]] * implied[g, parents[g, j, a], i]
                implied[g, i, j] = implied[g, j, i]
            implied[g, j, j] = 1.0
        for a in range(count):
            k = parents[g, j, a]
            squares -= 2 * coefficients[g, j, k] * moments[g, j, k]
            for b in range(count):
                other = parents[g, j, b]
                variance -= coefficients[g, j, k] * coefficients[g, j, other] * implied[g, k, other]
                squares += coefficients[g, j, k] * coefficients[g, j, other] * moments[g, k, other]
        if not variance > 0:
            return -math.inf
        residual[g, j, j] = variance
        for a in range(count):
            k = parents[g, j, a]
            unscaled = coefficients[g, j, k] * math.sqrt(residual[g, k, k] / variance)
            total += ties.share[g, j, k] * log_prior(prior[g, j, k, 0], prior[g, j, k, 1], prior[g, j, k, 2], unscaled)
        if graphs.linked[g, j]:
            any_linked = True
            total += ties.power[g, j] * math.log(variance)
        else:
            total += (ties.power[g, j] - 0.5 * model.dof[g]) * math.log(variance) - 0.5 * squares / variance
    return total + _linked_density(graphs, model, ties, g) if any_linked else total


@kernel
def _linked_density(graphs: Graph, model: Constrained, ties: Ties, g: int) -> float:
    """NaN if the residual covariances are not positive definite."""
    members = positions(graphs.linked[g])
    count = len(members)
    factor, column = block_factor(model.residual[g], members), np.empty(count)
    moments, coefficients = model.moments[g], model.coefficients[g]
    parents, n_parents = graphs.parents[g], graphs.n_parents[g]
    total = 0.0
    for a in range(count):
        for b in range(count):
            column[b] = residual_product(moments, coefficients, parents, n_parents, members[a], members[b])
        solve_lower(factor, column, count)
        solve_upper(factor, column, count)
        total += (2 * ties.lkj_power[g, members[a]] - model.dof[g]) * math.log(factor[a, a]) - 0.5 * column[a]
    return total
