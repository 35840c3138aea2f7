"""Integrates the factor scores out of the parameters' update.

Given the latent responses, the parameters need only the centred cross products of all variables. Those of the factors
can be drawn without visiting the rows: rotated, the centred responses are a triangle followed by zeros, and the
factors' noise on the zero rows sums to a Wishart matrix. So many Gibbs cycles cost less than one sweep of the data.
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import FIXED, Graph, State
from semsyntax.backends.copula.kernels.algebra import (
    add_multiple,
    block_factor,
    cholesky,
    count_items,
    dot,
    positions,
)
from semsyntax.numerics.kernel import kernel


@kernel
def compress(values: np.ndarray, items: int, moments: np.ndarray, root: np.ndarray) -> None:
    """Centres the responses. `moments` gets their cross products, and `root` a square root of those."""
    size, n = values.shape
    for j in range(items):
        own = values[j]
        mean = 0.0
        for i in range(n):
            mean += own[i]
        mean /= n
        for i in range(n):
            own[i] -= mean
        for k in range(size):
            root[j, k] = 0.0
        for k in range(j + 1):
            moments[j, k] = moments[k, j] = root[j, k] = dot(own, values[k])
    if n > size:
        cholesky(root, items)
        return
    # Too few rows for a triangle: a Householder reflection removes the dimension of the mean.
    for j in range(items):
        for i in range(size):
            root[j, i] = values[j, i] - values[j, n - 1] / (math.sqrt(n) + 1) if i < n - 1 else 0.0


@kernel
def draw_moments(
    precision: np.ndarray, items: int, dof: int, moments: np.ndarray, root: np.ndarray, rng: np.random.Generator
) -> None:
    """Draws the factors' cross products with all variables. `dof` is the number of rows less one."""
    size = len(moments)
    for j in range(items):
        scale = math.sqrt(moments[j, j] / dot(root[j], root[j]))
        for i in range(size):
            root[j, i] *= scale
    factor = block_factor(precision, np.arange(items, size))
    for q in range(items, size):
        own = root[q]
        for i in range(size):
            own[i] = 0.0
        for j in range(q):
            weight = precision[q, j] if j < items else factor[q - items, j - items]
            if weight != 0:
                add_multiple(own, -weight, root[j])
        inverse = 1 / factor[q - items, q - items]
        for i in range(size):
            own[i] *= inverse
    for q in range(size - 1, items - 1, -1):
        own = root[q]
        for i in range(q if dof >= size else dof):
            own[i] += rng.standard_normal()
        if dof >= size:
            own[q] += math.sqrt(2 * rng.standard_gamma(0.5 * (dof - q)))  # Bartlett's decomposition
        for r in range(q + 1, size):
            add_multiple(own, -factor[r - items, q - items], root[r])
        inverse = 1 / factor[q - items, q - items]
        for i in range(size):
            own[i] *= inverse
    for q in range(items, size):
        for j in range(q + 1):
            moments[q, j] = moments[j, q] = dot(root[q], root[j])


@kernel
def rescale(moments: np.ndarray, j: int, scale: float) -> None:
    for k in range(len(moments)):
        moments[j, k] *= scale
        moments[k, j] *= scale


@kernel
def expand(graph: Graph, state: State, moments: np.ndarray, rng: np.random.Generator) -> None:
    """Gives the centred responses the scale that they now have in `moments`, and draws all their means anew."""
    values = state.values
    size, n = values.shape
    mean = np.empty(size)
    for j in range(size):
        mean[j] = 0.0 if graph.role[j] == FIXED else rng.standard_normal() / math.sqrt(n)
        if not graph.linked[j]:
            mean[j] *= math.sqrt(state.residual[j, j])
    members = positions(graph.linked)
    factor = block_factor(state.residual, members)
    for a in range(len(members) - 1, -1, -1):
        total = 0.0
        for b in range(a + 1):
            total += factor[a, b] * mean[members[b]]
        mean[members[a]] = total
    for j in graph.order:
        for a in range(graph.n_parents[j]):
            mean[j] += state.coefficients[j, graph.parents[j, a]] * mean[graph.parents[j, a]]
    for j in range(count_items(graph.role)):
        own = values[j]
        scale, shift = math.sqrt(moments[j, j] / dot(own, own)), mean[j]
        for i in range(n):
            own[i] = scale * own[i] + shift


@kernel
def residual_product(
    moments: np.ndarray, coefficients: np.ndarray, parents: np.ndarray, n_parents: np.ndarray, i: int, j: int
) -> float:
    """The cross product of the residuals of two variables."""
    total = 0.0
    for a in range(-1, n_parents[i]):
        k = i if a < 0 else parents[i, a]
        term = moments[k, j]
        for b in range(n_parents[j]):
            term -= coefficients[j, parents[j, b]] * moments[k, parents[j, b]]
        total += term if a < 0 else -coefficients[i, k] * term
    return total
