"""From the sampler's state to the correlation scale."""

import math

import numpy as np

from semsyntax.backends.copula.arrays import Graph, State
from semsyntax.backends.copula.kernels.algebra import add_multiple, positions
from semsyntax.numerics.kernel import kernel


@kernel
def record(graph: Graph, state: State, cells: np.ndarray, out: np.ndarray, deviation: np.ndarray) -> None:
    """`cells` are (is an arrow, target, source). `deviation` gets each variable's implied standard deviation."""
    size = len(graph.role)
    members = positions(graph.linked)
    effects = np.zeros((size, size))
    for j in graph.order:
        effects[j, j] = 1.0
        for a in range(graph.n_parents[j]):
            k = graph.parents[j, a]
            add_multiple(effects[j], state.coefficients[j, k], effects[k])
        variance = 0.0
        for k in range(size):
            variance += effects[j, k] ** 2 * state.residual[k, k]
        for k in members:
            for other in members:
                if other != k:
                    variance += effects[j, k] * effects[j, other] * state.residual[k, other]
        deviation[j] = math.sqrt(variance)
    for cell in range(len(cells)):
        i, j = cells[cell, 1], cells[cell, 2]
        if cells[cell, 0]:
            out[cell] = state.coefficients[i, j] * deviation[j] / deviation[i]
        else:
            out[cell] = state.residual[i, j] / (deviation[i] * deviation[j])
