"""Sufficient statistics, by missing pattern and by kind of cluster.

The rows that share a cluster and a pattern are rotated into a few `slots` that carry all of their design, and a rest
that adds only to the pattern's scatter. Clusters with the same slots (of complete data, those of one size) are of one
kind. The likelihood is quadratic in their outcomes, so a second rotation leaves a few `columns` for each kind.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.likelihood.space import Space

_BATCH = 600_000  # numbers in a batch's largest array
_SMALL = 30_000  # below so many, padding costs less than another batch


@dataclass(frozen=True, eq=False)
class Batch:
    """Kinds of cluster, padded with zeros to equal numbers of slots and of columns."""

    kinds: np.ndarray
    counts: np.ndarray  # of clusters, by kind
    pattern: np.ndarray  # kinds by slots
    design: np.ndarray  # kinds, slots, effects
    outcomes: np.ndarray  # kinds, slots, outcomes, columns
    ones: np.ndarray  # kinds, 1, columns: what the rotation made of each cluster's 1
    known: np.ndarray  # kinds by effects: 1 where a variable of the cluster is observed
    values: np.ndarray  # kinds, effects, columns: of those variables


@dataclass(frozen=True, eq=False)
class Slots:
    """Sorted by cluster."""

    cluster: np.ndarray
    pattern: np.ndarray
    design: np.ndarray
    outcomes: np.ndarray


@dataclass(frozen=True, eq=False)
class Statistics:
    """`y` and `x` are by row, `z` by cluster. `y` and `z` are NaN where missing. The rows are sorted by `cluster`."""

    space: Space
    cluster: np.ndarray
    y: np.ndarray
    x: np.ndarray
    z: np.ndarray

    @cached_property
    def _patterns(self) -> tuple[np.ndarray, np.ndarray]:
        observed = ~np.isnan(self.y)
        padding = np.zeros((1, observed.shape[1]), dtype=bool)
        if observed.all():
            return np.vstack([observed[:1], padding]), np.zeros(len(observed), dtype=np.intp)
        bits = np.packbits(observed, axis=1)
        keys = np.ascontiguousarray(bits).view(f"S{bits.shape[1]}")[:, 0]
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        return np.vstack([observed[first], padding]), pattern

    @property
    def masks(self) -> np.ndarray:
        """What each pattern observes. The last observes nothing, and serves for padding."""
        return self._patterns[0]

    @cached_property
    def counts(self) -> np.ndarray:
        """Of rows, by pattern."""
        return np.bincount(self._patterns[1], minlength=len(self.masks)).astype(float)

    @cached_property
    def n_values(self) -> float:
        return float(self.counts @ self.masks.sum(axis=1) + (~np.isnan(self.z)).sum())

    @property
    def scatter(self) -> np.ndarray:
        """By pattern, the sums of squares and products that no slot holds."""
        return self._slots[0]

    @cached_property
    def batches(self) -> list[Batch]:
        return list(self._batched(*_into_kinds(self._slots[1], self.z), paired=True))

    def members(self) -> list[np.ndarray]:
        """The rows of each pattern."""
        return _members(self._patterns[1], len(self.masks))

    def by_cluster(self) -> Iterator[Batch]:
        """With each cluster as a kind of its own."""
        slots, numbers, ones = self._slots[1], np.arange(len(self.z)), np.ones(len(self.z))
        return self._batched(slots, numbers, np.zeros_like(numbers), ones, np.nan_to_num(self.z), paired=False)

    @cached_property
    def _slots(self) -> tuple[np.ndarray, Slots]:
        y = self.y if self.masks[:-1].all() else np.where(np.isnan(self.y), 0.0, self.y)
        return _into_slots(self.cluster, self._patterns[1], len(self.masks), self.x, y)

    def _batched(
        self, slots: Slots, kind: np.ndarray, column: np.ndarray, ones: np.ndarray, z: np.ndarray, paired: bool
    ) -> Iterator[Batch]:
        """`kind`, `column`, `ones` and `z` are by cluster. A cluster whose column is -1 only counts."""
        space, sizes = self.space, np.bincount(slots.cluster)
        p, r, starts = space.n_outcomes, len(space.outcome), np.cumsum(sizes) - sizes
        counts, first = np.bincount(kind), np.empty(kind.max() + 1, dtype=np.intp)
        first[kind[column == 0]] = np.flatnonzero(column == 0)
        depths, widths = sizes[first], np.bincount(kind[column >= 0])
        for kinds in _cut(depths, widths, space, paired):
            place = np.full(len(counts), -1)
            place[kinds] = np.arange(len(kinds))
            own = np.flatnonzero((place[kind] >= 0) & (column >= 0))
            at, lengths = place[kind[own]], sizes[own]
            depth = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            taken, slot_at = np.repeat(starts[own], lengths) + depth, np.repeat(at, lengths)
            shape, width = (len(kinds), depths[kinds].max()), widths[kinds].max()
            batch = Batch(
                kinds,
                counts[kinds].astype(float),
                np.full(shape, len(self.masks) - 1),
                np.zeros((*shape, r)),
                np.zeros((*shape, p, width)),
                np.zeros((len(kinds), 1, width)),
                np.zeros((len(kinds), r)),
                np.zeros((len(kinds), r, width)),
            )
            batch.pattern[slot_at, depth] = slots.pattern[taken]
            batch.design[slot_at, depth] = slots.design[taken][:, space.column]
            batch.outcomes[slot_at, depth, :, np.repeat(column[own], lengths)] = slots.outcomes[taken]
            batch.ones[at, 0, column[own]] = ones[own]
            batch.known[:, space.of_cluster] = ~np.isnan(self.z[first[kinds]])
            batch.values[at[:, None], space.of_cluster, column[own, None]] = z[own]
            yield batch


def _into_slots(
    cluster: np.ndarray, pattern: np.ndarray, n_patterns: int, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, Slots]:
    if n_patterns > 2:
        order = np.argsort(cluster * n_patterns + pattern, kind="stable")
        pattern, x, y = pattern[order], x[order], y[order]
    starts = np.flatnonzero(np.append(True, (cluster[1:] != cluster[:-1]) | (pattern[1:] != pattern[:-1])))
    counts = np.diff(starts, append=len(y))
    roots = np.sqrt(counts)[:, None]
    (x_means, x), (y_means, y) = _centred(x, starts, counts), _centred(y, starts, counts)
    scatter = _scatter(pattern, n_patterns, y)
    slots = Slots(cluster[starts], pattern[starts], np.hstack([roots, roots * x_means]), roots * y_means)
    if not x.shape[1]:
        return scatter, slots
    design, outcomes = _projected(x, y, starts)
    scatter -= _scatter(np.repeat(slots.pattern, x.shape[1]), n_patterns, outcomes.reshape(-1, y.shape[1]))
    design = np.concatenate([slots.design[:, None], np.pad(design, ((0, 0), (0, 0), (1, 0)))], axis=1)
    outcomes = np.concatenate([slots.outcomes[:, None], outcomes], axis=1)
    cell, _ = kept = np.nonzero(design.any(axis=2))
    return scatter, Slots(slots.cluster[cell], slots.pattern[cell], design[kept], outcomes[kept])


def _centred(values: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = np.add.reduceat(values, starts) / counts[:, None]
    centred = means.T.repeat(counts, axis=1).T
    return means, np.subtract(values, centred, out=centred)


def _scatter(pattern: np.ndarray, n_patterns: int, values: np.ndarray) -> np.ndarray:
    total = np.zeros((n_patterns, values.shape[1], values.shape[1]))
    if n_patterns == 2:
        total[0] = values.T @ values
        return total
    for k, rows in enumerate(_members(pattern, n_patterns)):
        own = values[rows]
        total[k] = own.T @ own
    return total


def _members(pattern: np.ndarray, n_patterns: int) -> list[np.ndarray]:
    return np.split(np.argsort(pattern, kind="stable"), np.cumsum(np.bincount(pattern, minlength=n_patterns))[:-1])


def _projected(x: np.ndarray, y: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's centred x and y in an orthonormal basis of the span of its x, with zeros where that is short."""
    unit = np.sqrt(np.einsum("ij,ij->j", x, x))
    x = x / np.where(unit > 0, unit, 1.0)
    gram, cross = (np.stack([np.add.reduceat(own * c[:, None], starts) for c in x.T], axis=1) for own in (x, y))
    squares, vectors = np.linalg.eigh(gram)
    spanned = (squares > 1e-13 * squares[:, -1:])[..., None]
    lengths = np.sqrt(np.where(spanned, squares[..., None], 1.0))
    return spanned * lengths * vectors.mT * unit, spanned * (vectors.mT @ cross) / lengths


def _into_kinds(slots: Slots, z: np.ndarray) -> tuple[Slots, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The rotated slots; and each cluster's kind, column, rotated 1 and rotated variables."""
    sizes, known = np.bincount(slots.cluster), ~np.isnan(z)
    starts, outcomes, z = np.cumsum(sizes) - sizes, slots.outcomes.copy(), np.where(known, z, 0.0)
    kind, column, ones, n_kinds = np.empty(len(z), np.intp), np.empty(len(z), np.intp), np.ones(len(z)), 0
    for size in np.unique(sizes).tolist():
        own = np.flatnonzero(sizes == size)
        taken = starts[own, None] + np.arange(size)
        keys = np.hstack([slots.pattern[taken], slots.design[taken].reshape(len(own), -1), known[own]])
        order = np.lexsort(keys.T)
        own, taken, keys = own[order], taken[order], keys[order]
        first = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        counts = np.diff(first, append=len(own))
        kind[own] = n_kinds + np.repeat(np.arange(len(first)), counts)
        column[own] = np.arange(len(own)) - np.repeat(first, counts)
        n_kinds += len(first)
        edge = 1 + size * outcomes.shape[1]
        width = edge + z.shape[1]
        for start, count in zip(first[counts > 2 * width].tolist(), counts[counts > 2 * width].tolist()):
            members, theirs = own[start : start + count], taken[start : start + count]
            table = np.hstack([ones[members, None], outcomes[theirs].reshape(count, -1), z[members]])
            rotated, kept = np.asarray(np.linalg.qr(table, mode="r")), members[:width]
            ones[kept], z[kept], column[members[width:]] = rotated[:, 0], rotated[:, edge:], -1
            outcomes[theirs[:width]] = rotated[:, 1:edge].reshape(width, size, -1)
    return replace(slots, outcomes=outcomes), kind, column, ones, z


def _cut(depths: np.ndarray, widths: np.ndarray, space: Space, paired: bool) -> Iterator[np.ndarray]:
    """Kinds of like shape, in batches of bounded size. `paired` leaves room for the pairs of slots of a Hessian."""
    p, r = space.n_outcomes, len(space.outcome)

    def size(depth: np.ndarray, width: np.ndarray) -> np.ndarray:
        pairs = (p * np.minimum(depth, space.n_random)) ** 2 if paired else 0
        return np.maximum(depth * p * (max(r, p) + width), pairs) + r * r

    order = np.lexsort((depths, widths))
    while len(order):
        window = order[: _BATCH // (r * r) + 1]
        depth, width = depths[window], widths[window]
        padded = size(np.maximum.accumulate(depth), width) * np.arange(1, len(window) + 1)
        fits = (padded <= _BATCH) & (padded <= 1.5 * np.cumsum(size(depth, width)) + _SMALL)
        count = len(window) if fits.all() else max(int(fits.argmin()), 1)
        yield order[:count]
        order = order[count:]
