"""Draws each item's latent responses given those of the other items, with the factors integrated out.

Given the factors, a response with a high loading could hardly move. The items' precision is sparse less low rank,
P_zz - A'A, so the rows of `values` that belong to the factors hold A z here, and an item costs one pass for each.
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import RANKED, Graph, Ranks, State
from semsyntax.backends.copula.kernels.algebra import (
    add_multiple,
    block_factor,
    count_items,
    joint_precision,
    solve_lower,
    weighted_sum,
)
from semsyntax.backends.copula.kernels.stretch import stretch
from semsyntax.backends.copula.kernels.truncated import draw_truncated
from semsyntax.numerics.kernel import kernel


@kernel
def draw_responses(graph: Graph, state: State, ranks: Ranks, force: bool, rng: np.random.Generator) -> None:
    """Under the rank likelihood. The missing values of leaves are left to `impute_leaves`."""
    values = state.values
    items, n = count_items(graph.role), values.shape[1]
    weights = _reduce(graph, state)
    mean, sorted_mean, sorted_values, ceilings = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for j in range(items):
        own, rows, edges = values[j], ranks.rows[j], ranks.edges[ranks.first[j] : ranks.first[j + 1]]
        levels = len(edges) - 1
        observed = edges[levels]
        if graph.role[j] != RANKED and (graph.leaf[j] or observed == n):
            continue
        deviation = _take_out(values, weights, j, mean)
        if graph.role[j] == RANKED:
            for i in range(observed):
                sorted_values[i], sorted_mean[i] = own[rows[i]], mean[rows[i]]
            stretch(sorted_values, sorted_mean, 1 / deviation**2, edges, force, rng)
            for level in range(1, levels):
                lowest = math.inf
                for i in range(edges[level], edges[level + 1]):
                    lowest = min(lowest, sorted_values[i])
                ceilings[level - 1] = lowest
            ceilings[levels - 1] = math.inf
            draw_truncated(sorted_values, sorted_mean, deviation, edges, ceilings, ceilings, np.bool_(True), rng)
            for i in range(observed):
                own[rows[i]] = sorted_values[i]
        for i in range(observed, observed if graph.leaf[j] else n):
            own[rows[i]] = mean[rows[i]] + deviation * rng.standard_normal()
        _shift_sums(values, weights, j, 1.0)


@kernel
def draw_within(graph: Graph, state: State, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> None:
    """For margins that are known: each response has its own bounds."""
    values = state.values
    weights = _reduce(graph, state)
    mean, edges = np.empty(values.shape[1]), np.arange(values.shape[1] + 1)
    for j in range(len(lower)):
        deviation = _take_out(values, weights, j, mean)
        draw_truncated(values[j], mean, deviation, edges, lower[j], upper[j], np.bool_(False), rng)
        _shift_sums(values, weights, j, 1.0)


@kernel
def _reduce(graph: Graph, state: State) -> np.ndarray:
    """(P_zz, -A'), by item."""
    size, items = len(graph.role), count_items(graph.role)
    weights = joint_precision(graph, state.coefficients, state.residual_precision)
    factor = block_factor(weights, np.arange(items, size))
    for q in range(items, size):
        for i in range(state.values.shape[1]):
            state.values[q, i] = 0.0
    weights = weights[:items]
    for j in range(items):
        solve_lower(factor, weights[j, items:], size - items)
        for q in range(items, size):
            weights[j, q] = -weights[j, q]
        _shift_sums(state.values, weights, j, 1.0)
    return weights


@kernel
def _take_out(values: np.ndarray, weights: np.ndarray, j: int, mean: np.ndarray) -> float:
    """Takes item j out of A z. Gives its conditional means, and returns its conditional standard deviation."""
    _shift_sums(values, weights, j, -1.0)
    precision = weights[j, j]
    for q in range(len(weights), len(values)):
        precision -= weights[j, q] ** 2
    weighted_sum(mean, values, weights[j], j, -1 / precision)
    return 1 / math.sqrt(precision)


@kernel
def _shift_sums(values: np.ndarray, weights: np.ndarray, j: int, sign: float) -> None:
    for q in range(len(weights), len(values)):
        if weights[j, q] != 0:
            add_multiple(values[q], -sign * weights[j, q], values[j])
