"""The scales that the default prior learns from the loadings."""

import math

import numpy as np

from semsyntax.backends.copula.arrays import Learned
from semsyntax.numerics.kernel import kernel


@kernel
def draw_learned(
    learned: Learned, prior: np.ndarray, coefficients: np.ndarray, residual: np.ndarray, rng: np.random.Generator
) -> None:
    """Writes each scale into `prior`. The arrays run by group first.

    GDP(a, s) is a Laplace distribution whose rate is gamma(a, s), so given those rates a gamma prior on s is conjugate.
    The prior variances are integrated out, and must be redrawn before they are used.
    """
    cells = learned.cells
    for k in range(len(learned.first) - 1):
        shape, rate = learned.shape, learned.rate
        for cell in range(learned.first[k], learned.first[k + 1]):
            g, i, j, share = cells[cell, 0], cells[cell, 1], cells[cell, 2], learned.share[cell]
            size = abs(coefficients[g, i, j]) * math.sqrt(residual[g, j, j] / residual[g, i, i])
            shape += share * prior[g, i, j, 1]
            rate += rng.standard_gamma(share * (prior[g, i, j, 1] + 1)) / (prior[g, i, j, 2] + size)
        scale = rng.standard_gamma(shape) / rate
        for cell in range(learned.first[k], learned.first[k + 1]):
            prior[cells[cell, 0], cells[cell, 1], cells[cell, 2], 2] = scale
