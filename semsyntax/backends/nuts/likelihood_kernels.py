"""The normal log-likelihood of one group's RAM model and its gradient, from sufficient statistics."""

import math

import numpy as np

from semsyntax.compiler.ram import DIRECTED, SYMMETRIC
from semsyntax.numerics.kernel import fast_kernel


@fast_kernel
def invert(matrix: np.ndarray) -> float:
    """In place, by Gauss-Jordan steps. Returns the log determinant, or NaN unless every pivot is positive.

    Neither a positive definite matrix nor I - A without loops, whose pivots are all 1, needs rows exchanged.
    """
    size = np.uint64(len(matrix))  # unsigned indices spare the test for negative ones, so the loops vectorize
    total, product, row = 0.0, 1.0, np.empty(len(matrix))
    for k in range(size):
        pivot, filled = matrix[k, k], 0
        if pivot == 1:  # a variable that points at nothing needs no step
            for i in range(size):
                filled += matrix[i, k] != 0
            if filled == 1:
                continue
        product *= pivot
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
        matrix[k, k] = 1.0
        for j in range(size):
            row[j] = matrix[k, j] / pivot
        for i in range(size):
            multiple = matrix[i, k]
            if multiple != 0:
                for j in range(size):
                    matrix[i, j] -= multiple * row[j]
                matrix[i, k] = -multiple * row[k]
        for j in range(size):
            matrix[k, j] = row[j]
    return total + math.log(product)


@fast_kernel
def _fill_gaps(
    patterns: np.ndarray, gaps: np.ndarray, precision: np.ndarray, residuals: np.ndarray, unexplained: np.ndarray
) -> float:
    """Puts conditional means in the gaps, and sums the conditional covariances over the rows.

    With the precision W, the block of the observed values has the determinant det(covariance) det(W[gaps, gaps]).
    Returns the sum over the rows of the log of the second factor.
    """
    total = 0.0
    room, pulls = np.empty(precision.size), np.empty(len(precision))
    for pattern in patterns:
        own = gaps[pattern.first_gap : pattern.last_gap]
        count = len(own)
        conditional = room[: count * count].reshape(count, count)
        for a in range(count):
            for b in range(count):
                conditional[a, b] = precision[own[a], own[b]]
        total += pattern.n * invert(conditional)
        for a in range(count):
            for b in range(count):
                unexplained[own[a], own[b]] += pattern.n * conditional[a, b]
        for row in range(pattern.first_row, pattern.last_row):
            for a in range(count):
                residuals[row, own[a]] = 0.0
            for a in range(count):
                pull = 0.0
                for j in range(len(precision)):
                    pull += precision[own[a], j] * residuals[row, j]
                pulls[a] = pull
            for a in range(count):
                for b in range(count):
                    residuals[row, own[a]] -= conditional[a, b] * pulls[b]
    return total


@fast_kernel
def group_log_likelihood(
    size: int,
    n: float,
    cells: np.ndarray,
    patterns: np.ndarray,
    gaps: np.ndarray,
    data: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    by_value: np.ndarray,
) -> float:
    """Up to a constant; NaN if the implied covariance matrix is not positive definite. Adds to `by_value`."""
    count, p = data.shape
    given, made, vectors = np.zeros((2, size, size)), np.empty((4, size, size)), np.zeros((4, size))
    total, symmetric = given[0], given[1]
    transposed, spread, by_symmetric, by_directed = made[0], made[1], made[2], made[3]
    intercepts, mean, by_mean, by_intercept = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(size):
        total[i, i] = 1.0
    for cell in cells:
        if cell.matrix == DIRECTED:
            total[cell.i, cell.j] -= values[cell.slot]
        elif cell.matrix == SYMMETRIC:
            symmetric[cell.i, cell.j] = symmetric[cell.j, cell.i] = values[cell.slot]
        else:
            intercepts[cell.i] = values[cell.slot]
    invert(total)
    np.dot(total, intercepts, mean)
    reach = total[:p]
    for i in range(size):  # BLAS is much slower if it must transpose the second factor itself
        for j in range(size):
            transposed[i, j] = total[j, i]
    np.dot(symmetric, transposed, spread)
    np.dot(reach, spread, by_directed[:p])
    square, rows = np.empty((3, p, p)), np.empty((2, count, p))
    precision, by_covariance, work, residuals, solved = square[0], square[1], square[2], rows[0], rows[1]
    for i in range(p):
        for j in range(p):
            precision[i, j] = by_directed[i, j]
    deviance = n * invert(precision)
    for row in range(count):
        for j in range(p):
            residuals[row, j] = data[row, j] - weights[row] * mean[j]
    if len(patterns):
        unexplained = np.zeros((p, p))
        deviance += _fill_gaps(patterns, gaps, precision, residuals, unexplained)
        np.dot(precision, unexplained, by_covariance)
        np.dot(by_covariance, precision, work)
    np.dot(residuals, precision, solved)
    for row in range(count):
        for j in range(p):
            deviance += solved[row, j] * residuals[row, j]
            by_mean[j] += weights[row] * solved[row, j]
    np.dot(solved.T, solved, by_covariance)  # it ends as twice the gradient, as do the two matrices made from it
    for i in range(p):
        for j in range(p):
            by_covariance[i, j] += (work[i, j] if len(patterns) else 0.0) - n * precision[i, j]
    np.dot(by_covariance, reach, by_directed[:p])
    np.dot(reach.T, by_directed[:p], by_symmetric)
    np.dot(by_symmetric, spread, by_directed)
    np.dot(by_mean, total, by_intercept)
    for cell in cells:
        if cell.matrix == DIRECTED:
            by_value[cell.slot] += by_directed[cell.i, cell.j] + by_intercept[cell.i] * mean[cell.j]
        elif cell.matrix == SYMMETRIC:
            by_value[cell.slot] += by_symmetric[cell.i, cell.j] * (0.5 if cell.i == cell.j else 1.0)
        else:
            by_value[cell.slot] += by_intercept[cell.i]
    return -0.5 * deviance
