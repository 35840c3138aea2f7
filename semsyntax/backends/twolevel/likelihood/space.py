"""The moments of two levels, in which every model is a linear mixed model.

A row's outcomes are y = Z u + e, with cov(e) = `within`. The cluster's effects u have the mean `mean`, and the first
of them vary, with the covariance `between`. An effect is the coefficient of one outcome on one column of the design
(1, x), or else a variable that is observed once for the cluster.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np


class LevelMoments(NamedTuple):
    within: np.ndarray
    between: np.ndarray
    mean: np.ndarray


class Triangle:
    """The distinct elements of a symmetric matrix."""

    def __init__(self, size: int) -> None:
        self.i, self.j = np.tril_indices(size)
        self.lower, self.upper = self.i * size + self.j, self.j * size + self.i
        self.half = np.where(self.i == self.j, 0.5, 1.0)
        self.copies = 2 * self.half
        self.place = np.zeros((size, size), dtype=np.intp)
        self.place[self.i, self.j] = self.place[self.j, self.i] = np.arange(len(self.i))

    def fold(self, flat: np.ndarray) -> np.ndarray:
        """From derivatives by all elements, along the first axis, to those by the distinct ones."""
        return (flat.take(self.lower, 0) + flat.take(self.upper, 0)) * self.half[:, None]


triangle = cache(Triangle)


@dataclass(frozen=True, eq=False)
class Space:
    """Moments are packed as the distinct elements of `within`, those of `between`, and `mean`."""

    n_outcomes: int
    n_random: int
    outcome: np.ndarray  # of each effect; -1 for a variable of the cluster
    column: np.ndarray  # of the design, for each effect

    @cached_property
    def incidence(self) -> np.ndarray:
        """Outcomes by effects."""
        return (self.outcome == np.arange(self.n_outcomes)[:, None]).astype(float)

    @cached_property
    def of_cluster(self) -> np.ndarray:
        """The effects that are variables of the cluster."""
        return np.flatnonzero(self.outcome < 0)

    @cached_property
    def triangles(self) -> tuple[Triangle, Triangle]:
        return triangle(self.n_outcomes), triangle(self.n_random)

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        first, second = (len(own.i) for own in self.triangles)
        return slice(0, first), slice(first, first + second), slice(first + second, first + second + len(self.outcome))

    @property
    def size(self) -> int:
        return self.parts[2].stop

    def pack(self, moments: LevelMoments) -> np.ndarray:
        """Leading axes are kept."""
        w, b = self.triangles
        return np.concatenate([moments.within[..., w.i, w.j], moments.between[..., b.i, b.j], moments.mean], axis=-1)

    def unpack(self, packed: np.ndarray) -> LevelMoments:
        (w, b), (_, between, mean) = self.triangles, self.parts
        return LevelMoments(packed[w.place], packed[between][b.place], packed[mean])

    @cached_property
    def copies(self) -> np.ndarray:
        """How often each packed moment stands in its matrix."""
        return np.concatenate([*(own.copies for own in self.triangles), np.ones(len(self.outcome))])
