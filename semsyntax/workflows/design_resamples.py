"""Resamples of a survey: whole sampling units, within strata."""

from collections.abc import Callable, Sequence

import numpy as np

from semsyntax.data.sample import GroupSample, Sample
from semsyntax.data.units import Units
from semsyntax.results.resampling import Selection


def drawn_units(sample: Sample, seed: np.random.SeedSequence) -> Selection:
    """One unit fewer than each stratum has (Rao and Wu, 1988). With as many, the variance would be too small."""
    rng = np.random.default_rng(seed)

    def draw(strata: np.ndarray, first: int) -> np.ndarray:
        counts = np.bincount(strata)
        own = np.arange(len(counts)).repeat(counts - 1)
        return np.argsort(strata, kind="stable")[(np.cumsum(counts) - counts)[own] + rng.integers(counts[own])]

    return _for_groups(sample, draw)


def count_units(sample: Sample) -> int:
    counts = [len(_units(group).strata) for group in sample.groups]
    return counts[0] if sample.shares_units else sum(counts)


def units_without(sample: Sample, blocks: int, block: int) -> Selection:
    """For the jackknife. The units are dealt out to the blocks stratum by stratum, so that none loses all its own."""

    def keep(strata: np.ndarray, first: int) -> np.ndarray:
        return np.argsort(strata, kind="stable")[(first + np.arange(len(strata))) % blocks != block]

    return _for_groups(sample, keep)


def of_units(group: GroupSample, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the `chosen` units, and weights with which they stand for their whole strata."""
    units = _units(group)
    rows, _ = _rows_of(units.of_rows, np.bincount(units.of_rows, minlength=len(units.strata)), chosen)
    factors = np.bincount(units.strata) / np.bincount(units.strata[chosen])
    weights = group.weighted(factors[units.strata[units.of_rows]])
    return group.rows[rows], weights[rows]


def of_clusters(group: GroupSample, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a two-level model: the rows of the `chosen` clusters, and their new ones. Each draw is a cluster."""
    _, numbers, sizes = np.unique(np.asarray(group.clusters), return_inverse=True, return_counts=True)
    rows, lengths = _rows_of(numbers, sizes, chosen)
    return group.rows[rows], np.arange(len(chosen)).repeat(lengths)


def _rows_of(of_rows: np.ndarray, sizes: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the `chosen` units in turn, and how many each has."""
    lengths = sizes[chosen]
    starts = (np.cumsum(sizes) - sizes)[chosen] - (np.cumsum(lengths) - lengths)
    return np.argsort(of_rows, kind="stable")[starts.repeat(lengths) + np.arange(lengths.sum())], lengths


def _for_groups(sample: Sample, choose: Callable[[np.ndarray, int], np.ndarray]) -> Sequence[np.ndarray]:
    """`choose` takes the units' strata, and the number of units in the groups before."""
    strata = [_units(group).strata for group in sample.groups]
    if sample.shares_units:
        return [choose(strata[0], 0)] * len(strata)
    firsts = np.cumsum([0, *map(len, strata)]).tolist()
    return [choose(own, first) for own, first in zip(strata, firsts)]


def _units(group: GroupSample) -> Units:
    return group.units or Units(np.arange(group.n), np.zeros(group.n, dtype=np.intp))
