"""The normal likelihood of incomplete rows, and the sums that its gradient needs.

With P the precision of all variables and C the inverse of its block for the missing ones, the precision of the observed
ones, padded with zeros, is P - P C P, and their covariance has the determinant |P's block| / |P|.
"""

import numpy as np

from semsyntax.numerics.block_kernels import invert, smaller_block
from semsyntax.numerics.kernel import kernel


@kernel
def likelihood_sums(
    packed: tuple[np.ndarray, ...],
    mean: np.ndarray,
    covariance: np.ndarray,
    precision: np.ndarray,
    log_determinant: float,
    log_determinants: np.ndarray,
    distances: np.ndarray,
    solved: np.ndarray,
    first: int,
    last: int,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Fills `log_determinants` by pattern, `distances` by row, and `solved`, which is laid out as the values are.

    Returns the sums of the observed blocks' inverses, of C, and of the solved residuals' products; the sum of the
    solved residuals; and the number of cases that went by their missing block.
    """
    columns, column_bounds, values, value_bounds, constants, row_bounds, counts = packed
    total = len(mean)
    sums, shift, cases = np.zeros((3, total, total)), np.zeros(total), 0.0
    block, inverse = np.empty((total, total)), np.empty((total, total))
    index, residual, padded, gaps = np.empty(total, np.uint32), np.empty(total), np.empty(total), np.empty(total)
    for k in range(first, last):
        observed = columns[column_bounds[k] : column_bounds[k + 1]]
        width, count = len(observed), counts[k]
        by_missing, size, own = smaller_block(observed, covariance, precision, index, block)
        log_determinants[k] = own + log_determinant if by_missing else own
        invert(block, size, inverse)
        cases += count * by_missing
        kind = np.uint32(by_missing)
        for a in range(size):
            for b in range(size):
                sums[kind, index[a], index[b]] += count * inverse[a, b]
        for row in range(row_bounds[k], row_bounds[k + 1]):
            at = np.uint64(value_bounds[k] + (row - row_bounds[k]) * width)
            constant = constants[row]
            for a in range(width):
                residual[a] = values[at + np.uint64(a)] - constant * mean[observed[a]]
            if by_missing:
                for j in range(total):
                    padded[j] = 0.0
                for a in range(width):
                    i, entry = observed[a], residual[a]
                    for j in range(total):
                        padded[j] += entry * precision[i, j]
                for a in range(size):
                    gaps[a] = padded[index[a]]
                for a in range(size):
                    i, entry = index[a], 0.0
                    for b in range(size):
                        entry += inverse[a, b] * gaps[b]
                    for j in range(total):
                        padded[j] -= entry * precision[i, j]
                for a in range(size):
                    padded[index[a]] = 0.0
                for a in range(width):
                    i = observed[a]
                    entry = padded[i]
                    for j in range(total):
                        sums[2, i, j] += entry * padded[j]
            else:
                for a in range(width):
                    entry = 0.0
                    for b in range(width):
                        entry += inverse[a, b] * residual[b]
                    padded[observed[a]] = gaps[a] = entry
                for a in range(width):
                    i, entry = observed[a], gaps[a]
                    for b in range(width):
                        sums[2, i, observed[b]] += entry * gaps[b]
            distance = 0.0
            for a in range(width):
                solved[at + np.uint64(a)] = entry = padded[observed[a]]
                shift[observed[a]] += constant * entry
                distance += entry * residual[a]
            distances[row] = distance
    return sums, shift, cases
