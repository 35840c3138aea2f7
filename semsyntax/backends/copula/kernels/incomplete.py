"""The moves that go through the factor scores, so that the missing values of leaves can be integrated out.

`draw_factors` comes first, and `impute_leaves` last.
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import FIXED, Gaps, Graph, Ranks, State
from semsyntax.backends.copula.kernels.algebra import (
    cholesky,
    count_items,
    dot,
    joint_precision,
    solve_lower,
    solve_upper,
    weighted_sum,
)
from semsyntax.numerics.kernel import kernel


@kernel
def draw_factors(graph: Graph, state: State, gaps: Gaps, rng: np.random.Generator) -> None:
    values, coefficients = state.values, state.coefficients
    size, items = len(graph.role), count_items(graph.role)
    factors = size - items
    precision = joint_precision(graph, coefficients, state.residual_precision)
    for q in range(items, size):
        weighted_sum(values[q], values, precision[q, :items], q, -1.0)
    factor = np.empty((factors, factors))
    for pattern in range(len(gaps.edges) - 1):
        start, stop = gaps.edges[pattern], gaps.edges[pattern + 1]
        for q in range(factors):
            for r in range(q + 1):
                factor[q, r] = precision[items + q, items + r]
        for j in range(items):
            if not gaps.missing[pattern, j]:
                continue
            for a in range(graph.n_parents[j]):
                q = graph.parents[j, a]
                if q < items:
                    continue
                weight = coefficients[j, q] * state.residual_precision[j, j]
                for b in range(-1, graph.n_parents[j]):
                    r = j if b < 0 else graph.parents[j, b]
                    term = -weight if b < 0 else weight * coefficients[j, r]
                    if r >= items:
                        factor[q - items, r - items] -= term
                    else:
                        for i in range(start, stop):
                            values[q, i] += term * values[r, i]
        cholesky(factor, factors)
        for q in range(factors):
            factor[q, q] = 1 / factor[q, q]
        for i in range(start, stop):
            for q in range(factors):
                total = values[items + q, i]
                for r in range(q):
                    total -= factor[q, r] * values[items + r, i]
                values[items + q, i] = total * factor[q, q]
            for q in range(factors - 1, -1, -1):
                total = values[items + q, i] + rng.standard_normal()
                for r in range(q + 1, factors):
                    total -= factor[r, q] * values[items + r, i]
                values[items + q, i] = total * factor[q, q]


@kernel
def regress_incomplete(graph: Graph, state: State, ranks: Ranks, rng: np.random.Generator) -> None:
    """Draws the location, scale and coefficients of each incomplete leaf as one block, from its observed rows.

    This is the expansion of Murray et al., with a shift. Given imputed values, these would move slowly.
    """
    values = state.values
    n = values.shape[1]
    for j in range(count_items(graph.role)):
        observed, count = ranks.edges[ranks.first[j + 1] - 1], graph.n_parents[j]
        if not graph.leaf[j] or graph.role[j] == FIXED or observed > 0.97 * n:
            continue
        own, rows = values[j], ranks.rows[j]
        present, masked = np.ones(n), np.empty(n)
        for i in range(observed, n):
            present[rows[i]] = own[rows[i]] = 0.0
        factor, solved = np.empty((count + 1, count + 1)), np.empty(count + 1)
        for a in range(count):
            parent = values[graph.parents[j, a]]
            for i in range(n):
                masked[i] = parent[i] * present[i]
            for b in range(a + 1):
                factor[a, b] = dot(masked, values[graph.parents[j, b]])
            factor[a, a] += 1 / state.prior_variance[j, graph.parents[j, a]]
            factor[count, a], solved[a] = dot(masked, present), dot(masked, own)
        factor[count, count], solved[count] = observed, dot(own, present)
        cholesky(factor, count + 1)
        solve_lower(factor, solved, count + 1)
        scale = math.sqrt(2 * rng.standard_gamma(0.5 * (observed - 1)) / (dot(own, own) - dot(solved, solved)))
        for a in range(count + 1):
            solved[a] = scale * solved[a] + rng.standard_normal()
        solve_upper(factor, solved, count + 1)
        for a in range(count):
            state.coefficients[j, graph.parents[j, a]] = solved[a]
        shift = solved[count]
        for i in range(n):
            own[i] = scale * own[i] - shift


@kernel
def impute_leaves(graph: Graph, state: State, gaps: Gaps, rng: np.random.Generator) -> None:
    values, coefficients, parents = state.values, state.coefficients, graph.parents
    for pattern in range(len(gaps.edges) - 1):
        for j in range(gaps.missing.shape[1]):
            if gaps.missing[pattern, j]:
                deviation = math.sqrt(state.residual[j, j])
                for i in range(gaps.edges[pattern], gaps.edges[pattern + 1]):
                    total = deviation * rng.standard_normal()
                    for a in range(graph.n_parents[j]):
                        total += coefficients[j, parents[j, a]] * values[parents[j, a], i]
                    values[j, i] = total
