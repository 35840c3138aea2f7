"""Second derivatives by the moments.

V and the mean are linear in the moments. With a = V^-1 (y - mean), the Hessian of the negative log-likelihood is
(dV a + dm)' V^-1 (dV a + dm) - tr(V^-1 dV V^-1 dV) / 2. The information has a = 0 and the other sign. Each block is
a sum of products X[v, v'] Y[w, w'], to be paired with the changes [v, w] and [v', w'] of two covariance matrices.
"""

import numpy as np

from semsyntax.backends.twolevel.likelihood.conditional import Conditional
from semsyntax.backends.twolevel.likelihood.space import Space, Triangle

_FEW = 3  # slots


class Curvature:
    """Sums the Hessian if `observed`, and otherwise the expected information.

    With many missing patterns, most of the work is in the pairs of a cluster's slots, whose share is as one to the
    cluster's size. A `rough` sum merges the slots for that term, and so is off by a small part of that share.
    """

    def __init__(self, space: Space, observed: bool, rough: bool = False) -> None:
        self.space, self.observed, self.half = space, observed, -0.5 if observed else 0.5
        self.rough = rough and not space.column.any()
        p, q, r = space.n_outcomes, space.n_random, len(space.outcome)
        self.within, self.mixed, self.between = (np.zeros((n, n)) for n in (p * p, p * q, q * q))
        self.within_mean, self.between_mean = np.zeros((p * r, p)), np.zeros((q * r, q))
        self.mean = np.zeros((r, r))

    def add_patterns(self, precisions: np.ndarray, counts: np.ndarray, solved_scatter: np.ndarray) -> None:
        other = self.half * counts[:, None, None] * precisions
        self.within += _products(precisions, other + solved_scatter if self.observed else other)

    def add(self, own: Conditional) -> None:
        kinds, depth, p, _ = own.errors.shape
        q, ones = self.space.n_random, own.batch.ones
        halves = self.half * own.batch.counts[:, None, None]
        precision = own.precision[:, :q, :q]
        passed = (own.weighted @ own.shrinkage).reshape(kinds, depth, p, -1)  # V^-1 Z
        weighted, spread = (part.reshape(kinds, depth, p, q) for part in (own.weighted[..., :q], own.spread))
        between, mixed, left = halves * precision, halves[:, None] * passed[..., :q], halves[:, None] * spread
        alone = -2 * left @ weighted.mT
        right = weighted
        if self.observed:
            solved, errors = own.solved[:, :q], own.solved_errors
            between += solved @ solved.mT
            mixed += errors @ solved.mT[:, None]
            alone += errors @ errors.mT
            left, right = np.concatenate([left, -errors], axis=3), np.concatenate([weighted, errors], axis=3)
            self.within_mean += _products(passed, errors @ ones.mT[:, None])
            self.between_mean += _products(own.precision[:, :q], solved @ ones.mT)
        paired = [spread, weighted, left, right]
        if self.rough and depth > _FEW:
            roots = own.batch.design[:, None, :, 0]
            roots = roots / np.linalg.norm(roots, axis=2, keepdims=True)
            paired = [(roots @ part.reshape(kinds, depth, -1)).reshape(kinds, 1, p, -1) for part in paired]
        self.within += _products(own.precisions, alone) + _over_pairs(*paired)
        self.mixed += _products(passed[..., :q], mixed)
        self.between += _products(precision, between)
        self.mean += (own.batch.counts @ own.precision.reshape(kinds, -1)).reshape(self.mean.shape)

    def packed(self) -> np.ndarray:
        (w, b, m), (inner, outer) = self.space.parts, self.space.triangles
        total = np.zeros((self.space.size,) * 2)
        total[w, w] = _folded(self.within, inner, inner)
        total[b, b] = _folded(self.between, outer, outer)
        total[w, b] = _folded(self.mixed, inner, outer)
        total[b, w] = total[w, b].T
        total[m, m] = self.mean
        if self.observed:
            for part, own, sums in ((w, inner, self.within_mean), (b, outer, self.between_mean)):
                size, r = len(own.place), len(self.mean)
                total[part, m] = own.fold(sums.reshape(size, r, size).swapaxes(1, 2).reshape(-1, r))
                total[m, part] = total[part, m].T
        return total


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of two stacks of matrices: each element of one times each of the other, summed over the stack."""
    count = left[..., 0, 0].size
    return left.reshape(count, -1).T @ right.reshape(count, -1)


def _over_pairs(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """The products of a[s] b[t]' and c[s] d[t]', over all pairs of a kind's slots, in the cheaper order."""
    kinds, depth, p, q = a.shape
    if depth * depth <= q * c.shape[3]:
        return _products(a[:, :, None] @ b.mT[:, None], c[:, :, None] @ d.mT[:, None])
    first, second = (
        (left.reshape(kinds, depth, -1).mT @ right.reshape(kinds, depth, -1)).reshape(kinds, p, q, p, -1)
        for left, right in ((a, c), (b, d))
    )
    total = _products(first.transpose(0, 2, 4, 1, 3), second.transpose(0, 2, 4, 1, 3))
    return total.reshape(p, p, p, p).swapaxes(1, 2).reshape(p * p, p * p)


def _folded(products: np.ndarray, first: Triangle, second: Triangle) -> np.ndarray:
    m, n = len(first.place), len(second.place)
    paired = products.reshape(m, n, m, n).swapaxes(1, 2).reshape(m * m, n * n)
    return second.fold(first.fold(paired).T).T
