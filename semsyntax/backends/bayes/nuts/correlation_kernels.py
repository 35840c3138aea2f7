"""From coordinates to positive definite correlation matrices with any pattern of zeros.

Row i of the Cholesky factor L is (v, 1), scaled to unit length. Where the correlation with variable j is free, v_j is
sinh of a coordinate; where it is zero, v_j is what makes the two rows orthogonal. This maps one to one onto the
matrices of that pattern, with the Jacobian prod L_ii^(2 + number of free correlations of i) prod cosh(x).
The LKJ density, det(R)^(eta - 1), adds 2 (eta - 1) to each exponent.
"""

import math

import numpy as np
from numba import njit

from semsyntax.backends.bayes.nuts.target import KERNEL


@njit(**KERNEL)
def place_block(
    members: np.ndarray, pairs: np.ndarray, x: np.ndarray, values: np.ndarray, gradient: np.ndarray, kept: np.ndarray
) -> float:
    """Sets the covariances. `kept` takes L, R and cosh(x), which is zero for a correlation that is not free."""
    size = len(members)
    factor, correlation, slopes = kept[0], kept[1], kept[2]
    total, jacobian = 0.0, 1.0
    for pair in pairs:
        growth = math.exp(x[pair.slot])
        sinh, cosh = 0.5 * (growth - 1 / growth), 0.5 * (growth + 1 / growth)
        factor[pair.i, pair.j], slopes[pair.i, pair.j] = sinh, cosh
        gradient[pair.slot] = sinh / cosh
        jacobian *= cosh
        if jacobian > 1e100:
            total, jacobian = total + math.log(jacobian), 1.0
    for i in range(size):
        squared = 1.0
        for j in range(i):
            if slopes[i, j] == 0:
                overlap = 0.0
                for k in range(j):
                    overlap += factor[i, k] * factor[j, k]
                factor[i, j] = -overlap / factor[j, j]
            squared += factor[i, j] * factor[i, j]
        factor[i, i] = 1 / math.sqrt(squared)
        for j in range(i):
            factor[i, j] *= factor[i, i]
        total += members[i].exponent * math.log(factor[i, i])
        slopes[i, i] = math.sqrt(values[members[i].slot])
    np.dot(factor, factor.T, correlation)
    for pair in pairs:
        r = correlation[pair.i, pair.j]
        values[pair.slot] = r * slopes[pair.i, pair.i] * slopes[pair.j, pair.j]
        if pair.a != 0 or pair.b != 0:
            total += pair.a * math.log1p(r) + pair.b * math.log1p(-r)
    return total + math.log(jacobian)


@njit(**KERNEL)
def pull_block(
    members: np.ndarray, pairs: np.ndarray, by_value: np.ndarray, gradient: np.ndarray, kept: np.ndarray
) -> None:
    """Carries the gradient by the covariances back to their coordinates and to the variances."""
    size = len(members)
    factor, correlation, slopes, by_correlation, by_factor = kept[0], kept[1], kept[2], kept[3], kept[4]
    for pair in pairs:
        pull = by_value[pair.slot] * slopes[pair.i, pair.i] * slopes[pair.j, pair.j]
        by_correlation[pair.i, pair.j] = by_correlation[pair.j, pair.i] = pull
    for i in range(size):
        along = 0.0
        for j in range(size):
            along += by_correlation[i, j] * correlation[i, j]
        by_value[members[i].slot] += 0.5 * along / (slopes[i, i] * slopes[i, i])
    for pair in pairs:
        if pair.a != 0 or pair.b != 0:
            r = correlation[pair.i, pair.j]
            by_correlation[pair.i, pair.j] += pair.a / (1 + r) - pair.b / (1 - r)
            by_correlation[pair.j, pair.i] = by_correlation[pair.i, pair.j]
    np.dot(by_correlation, factor, by_factor)
    for i in range(size - 1, 0, -1):
        along = members[i].exponent
        for j in range(i + 1):
            along += by_factor[i, j] * factor[i, j]
        for j in range(i):  # from here on, row i is the gradient by v
            by_factor[i, j] = (by_factor[i, j] - along * factor[i, j]) * factor[i, i]
        for j in range(i - 1, -1, -1):
            if slopes[i, j] == 0:
                pull = by_factor[i, j] / factor[j, j]
                for k in range(j):
                    by_factor[i, k] -= pull * factor[j, k]
                for k in range(j + 1):
                    by_factor[j, k] -= pull * factor[i, k] / factor[i, i]
    for pair in pairs:
        gradient[pair.slot] += by_factor[pair.i, pair.j] * slopes[pair.i, pair.j]
