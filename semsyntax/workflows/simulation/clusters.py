"""How many clusters a two-level data set has, how large they are, and which of a fit's own rows stand behind them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semsyntax.errors import SpecificationError
from semsyntax.ir.options import require_count

Counts = int | Sequence[int] | None


def cluster_sizes(n: int | None, clusters: int | None, size: Counts) -> np.ndarray:
    """Of one group, from two of the three. A list of sizes is repeated as far as needed, and is enough alone."""
    if size is None:
        assert n is not None and clusters is not None
        if n < clusters:
            raise SpecificationError(f"n counts the rows of a group, and {n} rows cannot fill {clusters} clusters.")
        return n // clusters + (np.arange(clusters) < n % clusters)
    pattern = listed_counts("cluster_size", size)
    if n is None:
        return np.resize(pattern, clusters or len(pattern))
    ends = np.resize(pattern, n).cumsum()
    return np.diff([0, *ends[ends < n], n])


def listed_counts(name: str, value: Any) -> list[int]:
    counts = [value] if np.ndim(np.asarray(value, dtype=object)) == 0 else list(value)
    for count in counts or [value]:
        require_count(name, count)
    return counts


@dataclass(frozen=True, eq=False)
class Design:
    """`members` are the rows of each of a fit's clusters. Without `sizes` the clusters keep their own."""

    count: int
    sizes: np.ndarray | None
    members: Sequence[np.ndarray] = ()

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray | None]:
        """The sizes, and the fit's rows. Clusters are resampled if their number is not the fit's, and so are rows."""
        if not self.members:
            assert self.sizes is not None
            return self.sizes, None
        chosen = self.members
        if self.count != len(chosen):
            chosen = [chosen[k] for k in rng.integers(len(chosen), size=self.count)]
        if self.sizes is not None:
            chosen = [own if len(own) == n else rng.choice(own, n, n > len(own)) for own, n in zip(chosen, self.sizes)]
        return np.array([len(own) for own in chosen]), np.concatenate(chosen)


def design_of(n: int | None, clusters: int | None, size: Counts, members: Sequence[np.ndarray]) -> Design:
    given = sum(own is not None for own in (n, clusters, size))
    if given == 3:
        raise SpecificationError("Give two of n, clusters and cluster_size: the third follows.")
    if members and n is None and size is None:
        return Design(clusters or len(members), None, members)
    if members and given == 1 and n is not None:
        size = [len(own) for own in members]
    elif given < 2 and np.ndim(np.asarray(size, dtype=object)) == 0:
        if not members:
            raise SpecificationError(
                "A two-level model needs the number of clusters and their size, as in clusters=100, cluster_size=20."
            )
        clusters = len(members)
    sizes = cluster_sizes(n, clusters, size)
    return Design(len(sizes), sizes, members)
