"""From coordinates to positive definite correlation matrices with any pattern of zeros.

Row i of the Cholesky factor L is (v, 1), scaled to unit length. Where the correlation with variable j is free, v_j is
x + x^3/6 + x^5/120, the start of sinh(x), which tames the tails; where it is zero, v_j makes the two rows orthogonal.
That maps one to one onto the matrices of the pattern, with the Jacobian prod dv/dx prod L_ii^(2 + free entries of i).
The LKJ density, det(R)^(eta - 1), adds 2 (eta - 1) to each exponent.
"""

import math

import numpy as np

from semsyntax.numerics.kernel import fast_kernel


@fast_kernel
def place_block(
    members: np.ndarray, pairs: np.ndarray, x: np.ndarray, values: np.ndarray, gradient: np.ndarray, kept: np.ndarray
) -> float:
    """Sets the covariances. `kept` takes L, R, and dv/dx (zero if not free) around the standard deviations."""
    size = len(members)
    factor, correlation, slopes, transposed = kept[0], kept[1], kept[2], kept[4]
    total, jacobian = 0.0, 1.0
    for pair in pairs:
        own = x[pair.slot]
        square = own * own
        slope = 1 + square * (0.5 + square / 24)
        factor[pair.i, pair.j], slopes[pair.i, pair.j] = own * (1 + square * (1 / 6 + square / 120)), slope
        gradient[pair.slot] = own * (1 + square / 6) / slope
        jacobian *= slope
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
        factor[i, i], pivot = 1.0, 1 / math.sqrt(squared)
        for j in range(i + 1):
            factor[i, j] = transposed[j, i] = factor[i, j] * pivot
        total += members[i].exponent * math.log(pivot)
        slopes[i, i] = math.sqrt(values[members[i].slot])
    np.dot(factor, transposed, correlation)
    for pair in pairs:
        r = correlation[pair.i, pair.j]
        values[pair.slot] = r * slopes[pair.i, pair.i] * slopes[pair.j, pair.j]
        if pair.a != 0 or pair.b != 0:
            total += pair.a * math.log1p(r) + pair.b * math.log1p(-r)
    return total + math.log(jacobian)


@fast_kernel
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
        pivot = factor[i, i]
        for j in range(i):  # from here on, row i is the gradient by v
            by_factor[i, j] = (by_factor[i, j] - along * factor[i, j]) * pivot
        for j in range(i - 1 if 2 * len(pairs) < size * (size - 1) else -1, -1, -1):
            if slopes[i, j] == 0:
                pull = by_factor[i, j] / factor[j, j]
                for k in range(j):
                    by_factor[i, k] -= pull * factor[j, k]
                for k in range(j + 1):
                    by_factor[j, k] -= pull * factor[i, k] / pivot
    for pair in pairs:
        gradient[pair.slot] += by_factor[pair.i, pair.j] * slopes[pair.i, pair.j]
