"""Sweeps with the parameters and the margins held, for scores, predictions and imputations."""

import numpy as np

from semsyntax.backends.copula.arrays import Gaps, Graph, State
from semsyntax.backends.copula.kernels.incomplete import draw_factors, impute_leaves
from semsyntax.backends.copula.kernels.responses import draw_within
from semsyntax.numerics.kernel import kernel


@kernel
def condition(
    graph: Graph, state: State, gaps: Gaps, lower: np.ndarray, upper: np.ndarray, sweeps: int, rng: np.random.Generator
) -> None:
    for _ in range(sweeps):
        draw_factors(graph, state, gaps, rng)
        impute_leaves(graph, state, gaps, rng)
        draw_within(graph, state, lower, upper, rng)
