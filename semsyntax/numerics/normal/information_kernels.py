"""Second derivatives and scores of incomplete rows, by the cells of the RAM matrices.

Cell c moves the covariance by u v' + v u' and the mean by `offsets[right[c]]` u, where u and v are the columns
`left[c]` and `right[c]` of `basis`. A pattern enters through G = basis' W basis, with W its padded precision, and only
for the cells that reach one of its observed variables.
"""

import numpy as np

from semsyntax.numerics.block_kernels import smaller_block
from semsyntax.numerics.kernel import kernel

# covariance, precision, basis, precision @ basis, basis' precision basis, offsets
Frame = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def _pattern_gram(
    observed: np.ndarray, frame: Frame, indices: np.ndarray, work: np.ndarray, gram: np.ndarray, place: np.ndarray
) -> int:
    """Fills `gram` for the columns that matter, and returns their number.

    `indices[0]` lists them, and `place` gives each column's position among them, or -1.
    """
    covariance, precision, basis, solved_basis, full_gram, offsets = frame
    n_columns, kept, index = basis.shape[1], indices[0], indices[1]
    block, whitened = work[0], work[1]
    for j in range(n_columns):
        whitened[0, j] = abs(offsets[j])
    for i in observed:
        for j in range(n_columns):
            whitened[0, j] += abs(basis[i, j])
    count = 0
    for j in range(n_columns):
        place[j] = -1
        if whitened[0, j] != 0:
            place[j], kept[count] = count, j
            count += 1
    by_missing, size, _ = smaller_block(observed, covariance, precision, index, block)
    source = solved_basis if by_missing else basis
    for a in range(size):
        for j in range(count):
            whitened[a, j] = source[index[a], kept[j]]
    for j in range(count):
        for a in range(size):  # transposed, so that the products below run along rows
            entry = whitened[a, j]
            for b in range(a):
                entry -= block[a, b] * work[2, j, b]
            work[2, j, a] = entry * block[a, a]
    for i in range(count):
        for j in range(i + 1):
            entry = 0.0
            for a in range(size):
                entry += work[2, i, a] * work[2, j, a]
            gram[i, j] = gram[j, i] = full_gram[kept[i], kept[j]] - entry if by_missing else entry
    return count


@kernel
def second_derivatives(
    packed: tuple[np.ndarray, ...],
    frame: Frame,
    left: np.ndarray,
    right: np.ndarray,
    solved: np.ndarray,
    weights: np.ndarray,
    of_gram: np.ndarray,
    of_offsets: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """The lower triangle of the sum of G[u, u'] T[v, v'] + G[v, v'] T[u, u'] + G[u, v'] T[v, u'] + G[v, u'] T[u, v'].

    For pattern k, T = `of_gram[k]` G + `of_offsets[k]` offsets offsets' + the weighted sum of t t' over its rows, with
    t = basis' solved + offsets. Empty `weights` leave the rows out.
    """
    columns, column_bounds, _, value_bounds, constants, row_bounds, _ = packed
    basis, offsets = frame[2], frame[5]
    n_columns, n_cells = basis.shape[1], len(left)
    room = max(len(basis), n_columns)
    indices, work, place = np.empty((2, room), np.uint32), np.empty((3, room, room)), np.empty(n_columns, np.int64)
    gram, other, along = np.empty((n_columns, n_columns)), np.empty((n_columns, n_columns)), np.empty(n_columns)
    cell, us, vs = np.empty(n_cells, np.uint32), np.empty(n_cells, np.uint32), np.empty(n_cells, np.uint32)
    result, kept = np.zeros((n_cells, n_cells)), indices[0]
    for k in range(first, last):
        observed = columns[column_bounds[k] : column_bounds[k + 1]]
        count = _pattern_gram(observed, frame, indices, work, gram, place)
        for j in range(count):
            along[j] = offsets[kept[j]]
        for i in range(count):
            own, entry = of_gram[k], of_offsets[k] * along[i]
            for j in range(count):
                other[i, j] = own * gram[i, j] + entry * along[j]
        for row in range(row_bounds[k], row_bounds[k + 1] if len(weights) else 0):
            at = value_bounds[k] + (row - row_bounds[k]) * len(observed)
            for j in range(count):
                along[j] = constants[row] * offsets[kept[j]]
            for a in range(len(observed)):
                variable, entry = observed[a], solved[at + a]
                for j in range(count):
                    along[j] += entry * basis[variable, kept[j]]
            for i in range(count):
                entry = weights[row] * along[i]
                for j in range(count):
                    other[i, j] += entry * along[j]
        active = 0
        for c in range(n_cells):
            if place[left[c]] >= 0 and place[right[c]] >= 0:
                cell[active], us[active], vs[active] = c, place[left[c]], place[right[c]]
                active += 1
        for c in range(active):
            target, u, v = cell[c], us[c], vs[c]
            for d in range(c + 1):
                x, y = us[d], vs[d]
                result[target, cell[d]] += (
                    gram[u, x] * other[v, y]
                    + gram[v, y] * other[u, x]
                    + gram[u, y] * other[v, x]
                    + gram[v, x] * other[u, y]
                )
    return result


@kernel
def gram_entries(
    packed: tuple[np.ndarray, ...], frame: Frame, left: np.ndarray, right: np.ndarray, first: int, last: int
) -> np.ndarray:
    """G[u, v], patterns by cells."""
    columns, column_bounds = packed[0], packed[1]
    n_columns = frame[2].shape[1]
    room = max(len(frame[2]), n_columns)
    indices, work, place = np.empty((2, room), np.uint32), np.empty((3, room, room)), np.empty(n_columns, np.int64)
    gram, result = np.empty((n_columns, n_columns)), np.zeros((last - first, len(left)))
    for k in range(first, last):
        _pattern_gram(columns[column_bounds[k] : column_bounds[k + 1]], frame, indices, work, gram, place)
        for c in range(len(left)):
            if place[left[c]] >= 0 and place[right[c]] >= 0:
                result[k - first, c] = gram[place[left[c]], place[right[c]]]
    return result
