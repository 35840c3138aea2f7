"""Rows sorted by which of their values are missing."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Patterns:
    """Pattern k holds the rows `order[bounds[k]:bounds[k + 1]]`, and has the variables `observed[k]`."""

    observed: np.ndarray
    bounds: np.ndarray
    order: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.bounds)


def find_patterns(values: np.ndarray) -> Patterns:
    missing = np.isnan(values)
    packed = np.packbits(missing, axis=1)
    words = np.zeros((len(values), -(-packed.shape[1] // 8) * 8), dtype=np.uint8)
    words[:, : packed.shape[1]] = packed
    keys = words.view(">u8").astype(np.uint64)
    order = np.lexsort(keys.T[::-1])
    changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1)) + 1
    bounds = np.concatenate([[0], changes, [len(values)]])
    return Patterns(np.ascontiguousarray(~missing[order[bounds[:-1]]]), bounds, order)


def pairwise_moments(values: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Available-case moments. A pair that is never observed has covariance 0; the matrix may be indefinite."""
    observed = ~np.isnan(values)
    centred = np.where(observed, values, 0.0)
    if weights is not None:
        sizes = observed.T * weights @ observed
        sizes[sizes == 0] = 1.0
        mean = weights @ centred / sizes.diagonal()
        centred = (centred - mean) * observed * np.sqrt(weights)[:, None]
        return mean, centred.T @ centred / sizes
    mean = centred.sum(axis=0) / np.maximum(observed.sum(axis=0), 1)
    centred -= mean
    centred *= observed
    present = observed.astype(np.float32)
    return mean, centred.T @ centred / np.maximum(present.T @ present, 1)
