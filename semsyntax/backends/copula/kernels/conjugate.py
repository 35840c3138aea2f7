"""The parameter-expanded sampler of Murray et al. (2013, section 3.2), for any recursive model.

Every residual has variance one. The data enter by the cross products `moments`, on `dof` degrees of freedom.
Slices are found by shrinking a window of fixed width (Neal, 2003).
"""

import math

import numpy as np

from semsyntax.backends.copula.arrays import FIXED, GDP_PRIOR, Graph, State
from semsyntax.backends.copula.kernels.algebra import cholesky, positions, solve_lower, solve_upper
from semsyntax.backends.copula.kernels.moments import rescale, residual_product
from semsyntax.numerics.kernel import kernel

MOST_SHRINKS = 100  # reached only if the density is NaN


@kernel
def draw_prior_variances(graph: Graph, state: State, rng: np.random.Generator) -> None:
    """The generalized double Pareto prior is a scale mixture of normals (Murray et al., section 3.1)."""
    for j in range(len(graph.role)):
        for a in range(graph.n_parents[j]):
            k = graph.parents[j, a]
            if graph.prior[j, k, 0] != GDP_PRIOR:
                state.prior_variance[j, k] = graph.prior[j, k, 2] ** 2
                continue
            size = abs(state.coefficients[j, k])
            rate = rng.standard_gamma(graph.prior[j, k, 1] + 1) / (graph.prior[j, k, 2] + size)
            # The reciprocal of an inverse Gaussian (Michael et al., 1976), in a form that holds at size zero.
            centre, noise = size / rate, 0.5 * (rng.standard_normal() / rate) ** 2
            larger = centre + noise + math.sqrt(noise * (noise + 2 * centre))
            state.prior_variance[j, k] = larger if rng.random() * (larger + centre) < larger else centre**2 / larger


@kernel
def draw_coefficients(graph: Graph, state: State, moments: np.ndarray, dof: int, rng: np.random.Generator) -> None:
    size, parents, coefficients = len(graph.role), graph.parents, state.coefficients
    factor, solved = np.empty((size, size)), np.empty(size)
    for j in range(size):
        count, weight = graph.n_parents[j], state.residual_precision[j, j]
        for a in range(count):
            k = parents[j, a]
            for b in range(a + 1):
                factor[a, b] = weight * moments[k, parents[j, b]]
            factor[a, a] += 1 / state.prior_variance[j, k]
            solved[a] = weight * moments[k, j]
            for other in range(size if graph.linked[j] else 0):
                if other != j and state.residual_precision[j, other] != 0:
                    product = moments[k, other]
                    for b in range(graph.n_parents[other]):
                        product -= coefficients[other, parents[other, b]] * moments[k, parents[other, b]]
                    solved[a] += state.residual_precision[j, other] * product
        cholesky(factor, count)
        solve_lower(factor, solved, count)
        scale = 1.0
        if graph.leaf[j] and graph.role[j] != FIXED:  # the paper's 1 / v_j, with the loadings integrated out
            unexplained = moments[j, j]
            for a in range(count):
                unexplained -= solved[a] ** 2
            scale = math.sqrt(2 * rng.standard_gamma(0.5 * dof) / unexplained)
            rescale(moments, j, scale)
        for a in range(count):
            solved[a] = scale * solved[a] + rng.standard_normal()
        solve_upper(factor, solved, count)
        for a in range(count):
            coefficients[j, parents[j, a]] = solved[a]


@kernel
def draw_scales(graph: Graph, state: State, moments: np.ndarray, dof: int, rng: np.random.Generator) -> None:
    """Rescales each factor, and each item that is no leaf, with the coefficients into it and out of it.

    Of all residuals only its own changes (Liu and Sabatti, 2000).
    """
    size, coefficients = len(graph.role), state.coefficients
    for j in range(size):
        if graph.leaf[j] or graph.role[j] == FIXED:
            continue
        power, square, linear, reciprocal = float(dof), 0.0, 0.0, 0.0
        for k in range(size):
            if state.residual_precision[j, k] != 0:
                product = residual_product(moments, coefficients, graph.parents, graph.n_parents, j, k)
                if k == j:
                    square += state.residual_precision[j, k] * product
                else:
                    linear += state.residual_precision[j, k] * product
            if state.prior_variance[j, k] > 0:
                power += 1
                square += coefficients[j, k] ** 2 / state.prior_variance[j, k]
            if state.prior_variance[k, j] > 0:
                power -= 1
                reciprocal += coefficients[k, j] ** 2 / state.prior_variance[k, j]
        scale = slice_scale(power, square, linear, reciprocal, dof, rng)
        rescale(moments, j, scale)
        for k in range(size):
            coefficients[j, k] *= scale
            coefficients[k, j] /= scale


@kernel
def slice_scale(
    power: float, square: float, linear: float, reciprocal: float, dof: int, rng: np.random.Generator
) -> float:
    """Moves g from 1, where log g has the log density power log g - square g²/2 - linear g - reciprocal/(2 g²)."""
    level = -0.5 * square - linear - 0.5 * reciprocal - rng.standard_exponential()
    width = 5 / math.sqrt(dof)
    left = -width * rng.random()
    right = left + width
    for _ in range(MOST_SHRINKS):
        step = left + (right - left) * rng.random()
        scale = math.exp(step)
        if power * step - 0.5 * square * scale**2 - linear * scale - 0.5 * reciprocal / scale**2 > level:
            return scale
        left, right = (step, right) if step < 0 else (left, step)
    return 1.0


@kernel
def draw_correlations(graph: Graph, state: State, moments: np.ndarray, dof: int, rng: np.random.Generator) -> None:
    """One residual correlation at a time. A change of rank two gives the determinant and the inverse cheaply."""
    members = positions(graph.linked)
    count, precision = len(members), state.residual_precision
    products, first, second = np.empty((count, count)), np.empty(count), np.empty(count)
    for a in range(count):
        for b in range(a + 1):
            products[a, b] = products[b, a] = residual_product(
                moments, state.coefficients, graph.parents, graph.n_parents, members[a], members[b]
            )
    width = min(2.0, 7 / math.sqrt(dof))
    for i in members:
        for j in members:
            if j >= i or graph.shape[i, j] == 0:
                continue
            for a in range(count):
                first[a], second[a] = precision[i, members[a]], precision[j, members[a]]
            own, other, shared = precision[i, i], precision[j, j], precision[i, j]
            mixed = pure = 0.0
            for a in range(count):
                for b in range(count):
                    mixed += products[a, b] * first[a] * second[b]
                    pure += products[a, b] * (other * first[a] * first[b] + own * second[a] * second[b])
            power, level = graph.shape[i, j] - 1 - 0.5 * dof, -rng.standard_exponential()
            left = -width * rng.random()
            right = left + width
            for _ in range(MOST_SHRINKS):
                step = left + (right - left) * rng.random()
                ratio = (1 + step * shared) ** 2 - step * step * own * other
                across, along = step * (1 + step * shared) / ratio, step * step / ratio
                if ratio > 0 and power * math.log(ratio) + across * mixed - 0.5 * along * pure > level:
                    state.residual[i, j] = state.residual[j, i] = state.residual[i, j] + step
                    for a in range(count):
                        for b in range(count):
                            change = along * (other * first[a] * first[b] + own * second[a] * second[b])
                            change -= across * (first[a] * second[b] + second[a] * first[b])
                            precision[members[a], members[b]] += change
                    break
                left, right = (step, right) if step < 0 else (left, step)
