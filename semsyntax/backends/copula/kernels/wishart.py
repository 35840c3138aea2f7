"""The G-Wishart step of Cui et al. (2019, Algorithm 1, lines 28 to 31).

The graph of a pure measurement model is decomposable, so the draw is exact: an inverse Wishart for each clique of
factors, and a conjugate regression for each item. The state holds no scales, as the ranks say nothing of them. They
are drawn from their prior given the state, before the step: without that, standardizing would change the posterior.
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import Graph, State
from semsyntax.backends.copula.kernels.algebra import cholesky, dot, positions, solve_lower
from semsyntax.backends.copula.kernels.moments import rescale
from semsyntax.numerics.kernel import kernel


@kernel
def draw_wishart(
    graph: Graph, state: State, moments: np.ndarray, dof: int, prior_dof: float, rng: np.random.Generator
) -> None:
    """The prior has the density |Ω|^((prior_dof - 2) / 2) exp(-trace(Ω) / 2)."""
    size = len(graph.role)
    before, after, clique = np.empty(size), np.zeros(size), np.empty(size, np.bool_)
    for q in range(size):
        if graph.n_parents[q] == 0 and after[q] == 0:
            for r in range(size):
                clique[r] = r == q or graph.shape[q, r] > 0
            _draw_clique(state, moments, positions(clique), dof, prior_dof, before, after, rng)
    for j in range(size):
        if graph.n_parents[j] == 0:
            continue
        q = graph.parents[j, 0]
        before[j] = 1 / math.sqrt(2 * rng.standard_gamma(0.5 * (prior_dof + 1)))
        information = 1 + before[q] ** 2 * moments[q, q]
        slope = before[q] * before[j] * moments[q, j] / information
        unexplained = 1 + before[j] ** 2 * moments[j, j] - slope * slope * information
        after[j] = math.sqrt(unexplained / (2 * rng.standard_gamma(0.5 * (prior_dof + 1 + dof))))
        state.coefficients[j, q] = after[q] * (slope / after[j] + rng.standard_normal() / math.sqrt(information))
        state.prior_variance[j, q] = after[q] ** 2
    for j in range(size):
        rescale(moments, j, before[j] / after[j])


@kernel
def _draw_clique(
    state: State,
    moments: np.ndarray,
    members: np.ndarray,
    dof: int,
    prior_dof: float,
    before: np.ndarray,
    after: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Leaves the factors' standard deviations in `before` and `after`."""
    count = len(members)
    wishart_dof = prior_dof + count - 1
    root, bartlett = np.zeros((count, count)), np.empty((count, count))
    for a in range(count):
        q = members[a]
        shape, rate = wishart_dof, state.residual_precision[q, q]
        for j in range(len(moments)):
            if state.prior_variance[j, q] > 0:
                shape += 1
                rate += state.coefficients[j, q] ** 2
        before[q] = math.sqrt(rate / (2 * rng.standard_gamma(0.5 * shape)))
        for b in range(a + 1):
            root[a, b] = before[q] * before[members[b]] * moments[q, members[b]]
            bartlett[a, b] = rng.standard_normal()
        root[a, a] += 1
        bartlett[a, a] = math.sqrt(2 * rng.standard_gamma(0.5 * (wishart_dof + dof - a)))
    cholesky(root, count)
    for a in range(count):
        q = members[a]
        solve_lower(bartlett, root[a], count)
        after[q] = math.sqrt(dot(root[a], root[a]))
        for b in range(a):
            r = members[b]
            state.residual[q, r] = state.residual[r, q] = dot(root[a], root[b]) / (after[q] * after[r])
