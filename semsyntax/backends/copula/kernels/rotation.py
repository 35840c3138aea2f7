"""Turns two factors together with the loadings of the items that they share.

In an exploratory model only the few items with a zero loading and the prior resist a rotation, and Gibbs steps on
scores and loadings in turn would follow it very slowly.
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import GDP_PRIOR, Graph, State
from semsyntax.backends.copula.kernels.conjugate import MOST_SHRINKS
from semsyntax.numerics.kernel import kernel


@kernel
def log_prior(kind: float, first: float, second: float, value: float) -> float:
    if kind == GDP_PRIOR:
        return -(first + 1) * math.log(1 + abs(value) / second)
    return -0.5 * ((value - first) / second) ** 2


@kernel
def rotate(graph: Graph, state: State, moments: np.ndarray, q: int, r: int, rng: np.random.Generator) -> None:
    """The prior's mixing variables are integrated out, so they must be redrawn before they are used."""
    size, coefficients, prior = len(graph.role), state.coefficients, graph.prior
    shared = np.empty(size, np.bool_)
    by_cosine = by_sine = on_first = on_second = 0.0
    for j in range(size):
        shared[j] = state.prior_variance[j, q] > 0 and state.prior_variance[j, r] > 0
        if shared[j] or (coefficients[j, q] == 0 and coefficients[j, r] == 0):
            continue
        first, second = moments[j, q], moments[j, r]
        for a in range(graph.n_parents[j]):
            k = graph.parents[j, a]
            if k != q and k != r:
                first -= coefficients[j, k] * moments[k, q]
                second -= coefficients[j, k] * moments[k, r]
        by_cosine += coefficients[j, q] * first + coefficients[j, r] * second
        by_sine += coefficients[j, q] * second - coefficients[j, r] * first
        on_first += coefficients[j, q] ** 2
        on_second += coefficients[j, r] ** 2
    left = -2 * math.pi * rng.random()
    right = left + 2 * math.pi
    angle = level = 0.0
    for attempt in range(MOST_SHRINKS):
        cosine, sine = math.cos(angle), math.sin(angle)
        moved = sine * sine * (moments[r, r] - moments[q, q]) + 2 * cosine * sine * moments[q, r]
        density = by_cosine * cosine + by_sine * sine - 0.5 * (on_first - on_second) * moved
        for j in range(size):
            if shared[j]:
                first, second = coefficients[j, q], coefficients[j, r]
                density += log_prior(prior[j, q, 0], prior[j, q, 1], prior[j, q, 2], cosine * first + sine * second)
                density += log_prior(prior[j, r, 0], prior[j, r, 1], prior[j, r, 2], cosine * second - sine * first)
        if attempt == 0:
            level = density - rng.standard_exponential()
        elif density > level:
            for j in range(size):
                if shared[j]:
                    first, second = coefficients[j, q], coefficients[j, r]
                    coefficients[j, q] = cosine * first + sine * second
                    coefficients[j, r] = cosine * second - sine * first
                first, second = moments[j, q], moments[j, r]
                moments[j, q], moments[j, r] = cosine * first + sine * second, cosine * second - sine * first
            for j in range(size):
                first, second = moments[q, j], moments[r, j]
                moments[q, j], moments[r, j] = cosine * first + sine * second, cosine * second - sine * first
            return
        else:
            left, right = (angle, right) if angle < 0 else (left, angle)
        angle = left + (right - left) * rng.random()
