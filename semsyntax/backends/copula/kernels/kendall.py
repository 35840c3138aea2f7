"""Kendall's tau-b of all pairs of columns, by counting with a Fenwick tree."""

import math

import numpy as np

from semsyntax.numerics.kernel import kernel


@kernel
def kendall_taus(codes: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The pairs (0, 1), (0, 2), … of items, each on the rows that have both.

    `codes` is items by rows: levels from 0, or -1 if missing. `order` sorts each item.
    """
    items = len(codes)
    taus = np.empty(items * (items - 1) // 2)
    pair = 0
    for a in range(items):
        for b in range(a + 1, items):
            taus[pair] = _tau(codes[a], codes[b], order[a])
            pair += 1
    return taus


@kernel
def _tau(first: np.ndarray, second: np.ndarray, order: np.ndarray) -> float:
    n = len(first)
    levels = 0
    for i in range(n):
        levels = max(levels, second[i] + 1)
    tree, counts = np.zeros(levels + 1, np.int64), np.zeros(levels, np.int64)
    seen = score = untied_first = untied_second = start = 0
    while start < n:
        stop = start
        while stop < n and first[order[stop]] == first[order[start]]:
            stop += 1
        for i in range(start, stop if first[order[start]] >= 0 else start):
            level = node = second[order[i]]
            if level >= 0:
                score += counts[level] - seen
                untied_first += seen
                while node > 0:
                    score += 2 * tree[node]
                    node -= node & -node
        for i in range(start, stop if first[order[start]] >= 0 else start):
            level = second[order[i]]
            if level >= 0:
                untied_second += seen - counts[level]
                counts[level] += 1
                seen += 1
                node = level + 1
                while node <= levels:
                    tree[node] += 1
                    node += node & -node
        start = stop
    return score / math.sqrt(float(untied_first) * untied_second)
