"""Whole iterations of the samplers of Murray et al. and Cui et al."""

import numpy as np

from semsyntax.backends.copula.arrays import Gaps, Graph, Learned, Ranks, State
from semsyntax.backends.copula.kernels.algebra import count_items, invert_residual, joint_precision
from semsyntax.backends.copula.kernels.conjugate import (
    draw_coefficients,
    draw_correlations,
    draw_prior_variances,
    draw_scales,
)
from semsyntax.backends.copula.kernels.incomplete import draw_factors, impute_leaves, regress_incomplete
from semsyntax.backends.copula.kernels.learned import draw_learned
from semsyntax.backends.copula.kernels.moments import compress, draw_moments, expand
from semsyntax.backends.copula.kernels.record import record
from semsyntax.backends.copula.kernels.responses import draw_responses
from semsyntax.backends.copula.kernels.rotation import rotate
from semsyntax.backends.copula.kernels.wishart import draw_wishart
from semsyntax.numerics.kernel import kernel


@kernel
def sweep(
    graph: Graph,
    state: State,
    ranks: Ranks,
    gaps: Gaps,
    cells: np.ndarray,
    learned: Learned,
    cycles: int,
    wishart_dof: float,
    force: bool,
    slots: np.ndarray,
    draws: np.ndarray,
    deviation: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """One iteration for each of `slots`: the row of `draws` that keeps it, or -1.

    The prior is G-Wishart if `wishart_dof` is positive.
    """
    size, items, dof = len(graph.role), count_items(graph.role), state.values.shape[1] - 1
    moments, root = np.empty((size, size)), np.empty((size, size))
    stacked = graph.prior[None], state.coefficients[None], state.residual[None]
    for slot in slots:
        compress(state.values, items, moments, root)
        for _ in range(cycles):
            precision = joint_precision(graph, state.coefficients, state.residual_precision)
            draw_moments(precision, items, dof, moments, root, rng)
            if wishart_dof > 0:
                draw_wishart(graph, state, moments, dof, wishart_dof, rng)
            else:
                for q in range(items, size):
                    for r in range(items, q):
                        if graph.rotates[q, r]:
                            rotate(graph, state, moments, q, r, rng)
                draw_learned(learned, stacked[0], stacked[1], stacked[2], rng)
                draw_prior_variances(graph, state, rng)
                draw_coefficients(graph, state, moments, dof, rng)
                draw_scales(graph, state, moments, dof, rng)
                draw_correlations(graph, state, moments, dof, rng)
            invert_residual(state.residual, graph.linked, state.residual_precision)
        expand(graph, state, moments, rng)
        if gaps.missing.any():
            draw_factors(graph, state, gaps, rng)
            regress_incomplete(graph, state, ranks, rng)
            impute_leaves(graph, state, gaps, rng)
        draw_responses(graph, state, ranks, force, rng)
        if slot >= 0:
            record(graph, state, cells, draws[slot], deviation)
