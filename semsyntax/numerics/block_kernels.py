"""Cholesky's method on the leading block of a work array: at a pattern's size, a call to LAPACK costs more."""

import numpy as np

from semsyntax.numerics.kernel import kernel

# Sums may be reordered, so that they vectorize. NaN and infinity keep their meaning.


@kernel
def factorize(block: np.ndarray, size: int) -> float:
    """Overwrites the lower triangle with its factor, but with the diagonal inverted. Returns the log-determinant.

    That is NaN unless the block is positive definite.
    """
    total, product = 0.0, 1.0
    for j in range(size):
        pivot = block[j, j]
        for k in range(j):
            pivot -= block[j, k] * block[j, k]
        if not pivot > 0:
            return np.nan
        product *= pivot
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0
        block[j, j] = inverse = 1 / np.sqrt(pivot)
        for i in range(j + 1, size):
            entry = block[i, j]
            for k in range(j):
                entry -= block[i, k] * block[j, k]
            block[i, j] = entry * inverse
    return total + np.log(product)


@kernel
def invert(block: np.ndarray, size: int, inverse: np.ndarray) -> None:
    """Fills both triangles of `inverse` from what `factorize` left, and spoils the block's upper triangle."""
    for j in range(size):  # row j of the upper triangle becomes column j of the factor's inverse
        for i in range(j + 1, size):
            entry = 0.0
            for k in range(np.uint64(j), np.uint64(i)):
                entry -= block[i, k] * block[j, k]
            block[j, i] = entry * block[i, i]
    for i in range(size):
        for j in range(i + 1):
            entry = 0.0
            for k in range(np.uint64(i), np.uint64(size)):
                entry += block[i, k] * block[j, k]
            inverse[i, j] = inverse[j, i] = entry


@kernel
def smaller_block(
    observed: np.ndarray, covariance: np.ndarray, precision: np.ndarray, index: np.ndarray, block: np.ndarray
) -> tuple[bool, int, float]:
    """Factorizes the covariance of the observed variables or, if they are fewer, the precision of the missing ones.

    An empty `precision` forbids the second. Fills `index` with the block's variables, and returns whether they are
    the missing ones, their number and the block's log-determinant.
    """
    width, total = len(observed), len(covariance)
    by_missing = len(precision) > 0 and 2 * width > total
    size = 0
    if by_missing:
        for j in range(total):
            if j - size == width or observed[j - size] != j:
                index[size] = j
                size += 1
    else:
        size = width
        for a in range(width):
            index[a] = observed[a]
    source = precision if by_missing else covariance
    for a in range(size):
        for b in range(a + 1):
            block[a, b] = source[index[a], index[b]]
    return by_missing, size, factorize(block, size)
