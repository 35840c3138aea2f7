"""The E step of a factor model, in the space of the factors (Hirose et al., section 3).

By Woodbury's identity, a row's factors have the posterior precision inverse(Phi) + the sum of l l' / psi over its
observed items. Below, g is the factors less their mean, after a leading 1, and e is an item less its implied mean.
"""

import numpy as np

from semsyntax.numerics.block_kernels import factorize, invert
from semsyntax.numerics.kernel import kernel


@kernel
def factor_sums(
    packed: tuple[np.ndarray, ...],
    mean: np.ndarray,
    loadings: np.ndarray,
    residual_variances: np.ndarray,
    factor_precision: np.ndarray,
    impute: bool,
    first: int,
    last: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    """The expected sums of g g' over all rows; and item by item, those of g g' (flat), e g and e e.

    An item's sums run over the rows that have it, or with `impute` over all rows, as in the ordinary EM; then its own
    g g' is left at zero. Last comes the sum of the posterior precisions' log-determinants and the rows' distances.
    """
    columns, column_bounds, values, value_bounds, constants, row_bounds, counts = packed
    n_items, m = loadings.shape
    side = m + 1
    weighted, products = np.empty((n_items, m)), np.empty((n_items, m * m))
    for j in range(n_items):
        for a in range(m):
            weighted[j, a] = loadings[j, a] / residual_variances[j]
            for b in range(m):
                products[j, a * m + b] = weighted[j, a] * loadings[j, b]
    overall, by_item = np.zeros(side * side), np.zeros((n_items, side * side))
    cross, squares, imputed, total = np.zeros((n_items, side)), np.zeros(n_items), np.zeros(n_items), 0.0
    block, posterior, moments = np.empty((m, m)), np.empty((m, m)), np.empty(side * side)
    residual, projected, score = np.empty(n_items), np.empty(m), np.empty(side)
    for k in range(first, last):
        observed, count = columns[column_bounds[k] : column_bounds[k + 1]], counts[k]
        width = len(observed)
        for a in range(m):
            for b in range(a + 1):
                entry, place = factor_precision[a, b], np.uint64(a * m + b)
                for i in range(width):
                    entry += products[observed[i], place]
                block[a, b] = entry
        total += count * factorize(block, m)
        invert(block, m, posterior)
        for a in range(side):
            for b in range(side):
                moments[np.uint64(a * side + b)] = count * posterior[a - 1, b - 1] if a and b else 0.0
        for row in range(row_bounds[k], row_bounds[k + 1]):
            at = np.uint64(value_bounds[k] + (row - row_bounds[k]) * width)
            score[0] = constant = constants[row]
            for i in range(width):
                residual[i] = entry = values[at + np.uint64(i)] - constant * mean[observed[i]]
                squares[observed[i]] += entry * entry
            for a in range(m):
                entry = 0.0
                for i in range(width):
                    entry += residual[i] * weighted[observed[i], a]
                projected[a] = entry
            for a in range(m):
                entry = 0.0
                for b in range(m):
                    entry += posterior[a, b] * projected[b]
                score[a + 1] = entry
                total -= entry * projected[a]
            for a in range(side):
                entry = score[a]
                for i in range(width):
                    cross[observed[i], a] += residual[i] * entry
                for b in range(side):
                    moments[np.uint64(a * side + b)] += entry * score[b]
        for a in range(side * side):
            overall[a] += moments[a]
        if impute:
            _impute(observed, loadings, residual_variances, moments, count, cross, imputed)
        else:
            for i in range(width):
                j = observed[i]
                for a in range(side * side):
                    by_item[j, a] += moments[a]
    for j in range(n_items):
        total += squares[j] / residual_variances[j]
        squares[j] += imputed[j]
    return overall, by_item, cross, squares, total


@kernel
def _impute(
    observed: np.ndarray,
    loadings: np.ndarray,
    residual_variances: np.ndarray,
    moments: np.ndarray,
    count: float,
    cross: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Adds a pattern's missing items. The M step reads no product of two different items, so none is formed."""
    n_items, m = loadings.shape
    seen = 0
    for j in range(n_items):
        if seen < len(observed) and observed[seen] == j:
            seen += 1
            continue
        square = count * residual_variances[j]
        for a in range(m + 1):
            entry = 0.0
            for b in range(m):
                entry += moments[np.uint64(a * (m + 1) + b + 1)] * loadings[j, b]
            cross[j, a] += entry
            if a:
                square += entry * loadings[j, a - 1]
        squares[j] += square
