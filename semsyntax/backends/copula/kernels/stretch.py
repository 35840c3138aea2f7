"""Moves all the cut points of a margin at once.

One value at a time, a cut point moves by 1/n a sweep, while its posterior is 1/sqrt(n) wide. Here some order
statistics serve as knots, and the values between two knots keep their relative places t. Any increasing knots c keep
the ranks. Given t, they have the log density

    sum over segments of  inside * log(c[k+1] - c[k]) - precision / 2 * sum (c[k] (1 - t) + c[k+1] t - mean)^2,

whose first term is the Jacobian. It is concave with a tridiagonal Hessian, so a Newton step makes a good proposal.
"""

import math

import numpy as np

from semsyntax.numerics.kernel import kernel

SMALLEST_SEGMENT = 10
_INSIDE, _LEFT_SQUARE, _PRODUCT, _RIGHT_SQUARE, _LEFT_MEAN, _RIGHT_MEAN = range(6)
_CENTRE, _DIAGONAL, _BELOW = range(3)


@kernel
def stretch(
    values: np.ndarray, mean: np.ndarray, precision: float, edges: np.ndarray, force: bool, rng: np.random.Generator
) -> None:
    """`values` are sorted by level. `force` takes every increasing proposal, for the start of the warm-up."""
    ends = _segments(edges, rng)
    count = len(ends)
    knots, proposal = np.empty(count), np.empty(count)
    knots[0] = values[0]
    for i in range(edges[1]):
        knots[0] = min(knots[0], values[i])
    sums = np.empty((count - 1, 6))
    for k in range(count - 1):
        start, stop = edges[ends[k]], edges[ends[k + 1]]
        highest = values[stop - 1]
        for i in range(edges[ends[k + 1] - 1], stop):
            highest = max(highest, values[i])
        knots[k + 1] = highest
        _sum_segment(values[start:stop], mean[start:stop], knots[k], highest, precision, sums[k])
    sums[0, _INSIDE] -= 1
    newton = np.empty((3, count))
    log_ratio = -_newton(knots, sums, newton)
    following = 0.0
    for k in range(count - 1, -1, -1):
        noise = rng.standard_normal()
        log_ratio += 0.5 * noise * noise - math.log(newton[_DIAGONAL, k])
        following = (noise - newton[_BELOW, k] * following) / newton[_DIAGONAL, k]
        proposal[k] = newton[_CENTRE, k] + following
        if k < count - 1 and not proposal[k] < proposal[k + 1]:
            return
    log_ratio += _newton(proposal, sums, newton)
    following = 0.0
    for k in range(count - 1, -1, -1):
        offset = knots[k] - newton[_CENTRE, k]
        noise = newton[_DIAGONAL, k] * offset + newton[_BELOW, k] * following
        log_ratio -= 0.5 * noise * noise - math.log(newton[_DIAGONAL, k])
        following = offset
    if force or log_ratio > -rng.standard_exponential():
        for k in range(count - 1):
            old, new = knots[k], proposal[k]
            slope = (proposal[k + 1] - new) / (knots[k + 1] - old)
            segment = values[edges[ends[k]] : edges[ends[k + 1]]]
            for i in range(len(segment)):
                segment[i] = new + slope * (segment[i] - old)


@kernel
def _segments(edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The levels at which segments begin and end. They are random, and do not depend on the values.

    About sqrt(n) / 2 segments of 2 sqrt(n) values keep the rate of acceptance the same for every n.
    """
    levels = len(edges) - 1
    total = edges[levels]
    ends = np.empty(min(levels, total // SMALLEST_SEGMENT) + 2, np.int64)
    ends[0], count = 0, 1
    usual = 2 * math.sqrt(total)
    size = usual * rng.random()
    for level in range(1, levels):
        filled = edges[level] - edges[ends[count - 1]]
        due = filled >= size or edges[level + 1] - edges[level] >= usual
        if due and min(filled, total - edges[level]) >= SMALLEST_SEGMENT:
            ends[count] = level
            count += 1
            size = usual * (0.5 + rng.random())
    ends[count] = levels
    return ends[: count + 1]


@kernel
def _sum_segment(
    values: np.ndarray, mean: np.ndarray, left: float, right: float, precision: float, sums: np.ndarray
) -> None:
    inverse = 1 / (right - left)
    place = square = level = product = 0.0
    for i in range(len(values)):
        t = (values[i] - left) * inverse
        place += t
        square += t * t
        level += mean[i]
        product += t * mean[i]
    sums[_INSIDE] = len(values) - 1
    sums[_LEFT_SQUARE] = precision * (len(values) - 2 * place + square)
    sums[_PRODUCT] = precision * (place - square)
    sums[_RIGHT_SQUARE] = precision * square
    sums[_LEFT_MEAN] = precision * (level - product)
    sums[_RIGHT_MEAN] = precision * product


@kernel
def _newton(knots: np.ndarray, sums: np.ndarray, out: np.ndarray) -> float:
    """The log density. `out` gets the Newton step's end and the bidiagonal Cholesky factor of the negative Hessian."""
    count = len(knots)
    density = slope = curvature = below = solved = 0.0
    for k in range(count):
        next_slope = next_curvature = coupling = 0.0
        if k < count - 1:
            left, right = knots[k], knots[k + 1]
            gap = right - left
            pull = sums[k, _INSIDE] / gap
            on_left = sums[k, _LEFT_MEAN] - sums[k, _LEFT_SQUARE] * left - sums[k, _PRODUCT] * right
            on_right = sums[k, _RIGHT_MEAN] - sums[k, _RIGHT_SQUARE] * right - sums[k, _PRODUCT] * left
            density += sums[k, _INSIDE] * math.log(gap)
            density += 0.5 * (left * (on_left + sums[k, _LEFT_MEAN]) + right * (on_right + sums[k, _RIGHT_MEAN]))
            slope += on_left - pull
            curvature += sums[k, _LEFT_SQUARE] + pull / gap
            next_slope, next_curvature = on_right + pull, sums[k, _RIGHT_SQUARE] + pull / gap
            coupling = sums[k, _PRODUCT] - pull / gap
        out[_DIAGONAL, k] = diagonal = math.sqrt(curvature - below * below)
        out[_CENTRE, k] = solved = (slope - below * solved) / diagonal
        out[_BELOW, k] = below = coupling / diagonal
        slope, curvature = next_slope, next_curvature
    step = 0.0
    for k in range(count - 1, -1, -1):
        step = (out[_CENTRE, k] - out[_BELOW, k] * step) / out[_DIAGONAL, k]
        out[_CENTRE, k] = knots[k] + step
    return density
