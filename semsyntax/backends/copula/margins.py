"""The data as the sampler sees them, and the margins that it learns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from semsyntax.backends.copula.arrays import RANKED, Gaps, Graph, Ranks

MOST_KNOTS = 128


@dataclass(frozen=True, eq=False)
class Margin:
    """An item's distinct values, and where its latent response crosses from one to the next.

    Only the cut points at `knots` are kept, in a few draws. Those between follow the sample's normal scores.
    """

    values: np.ndarray
    counts: np.ndarray
    knots: np.ndarray  # cut point k lies between values[k] and values[k + 1]
    normal: bool
    below: np.ndarray  # by snapshot and knot, on the correlation scale: the highest response under the cut point
    above: np.ndarray  # and the lowest over it

    @classmethod
    def of(cls, column: np.ndarray, normal: bool) -> "Margin":
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        scores = _cut_scores(counts)
        knots = np.arange(len(scores))
        if len(knots) > MOST_KNOTS:
            knots = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], MOST_KNOTS)))
        return cls(values, counts, knots, normal, *np.empty((2, 0, len(knots))))

    def learned(self, below: np.ndarray, above: np.ndarray) -> "Margin":
        return replace(self, below=below, above=above)

    def scores(self) -> np.ndarray:
        """Of the observed rows in rising order, standardized: the values if normal, else the mid-ranks' scores."""
        ends = np.cumsum(self.counts)
        levels = self.values if self.normal else ndtri((ends - (self.counts - 1) / 2) / (ends[-1] + 1))
        scores = np.repeat(levels, self.counts)
        return (scores - scores.mean()) / scores.std(ddof=1)

    def knot_cuts(self, snapshot: int) -> np.ndarray:
        return (self.below[snapshot] + self.above[snapshot]) / 2

    def cuts(self, snapshot: int) -> np.ndarray:
        if len(self.knots) == len(self.values) - 1:
            return self.knot_cuts(snapshot)
        scores = _cut_scores(self.counts)
        return np.interp(scores, scores[self.knots], self.knot_cuts(snapshot))

    def line(self, snapshot: int) -> tuple[float, float]:
        """The mean and the standard deviation of a normal margin."""
        lowest, highest = self.below[snapshot, 0], self.above[snapshot, -1]
        deviation = (self.values[-1] - self.values[0]) / (highest - lowest)
        return self.values[0] - deviation * lowest, deviation

    def observed(self, responses: np.ndarray, snapshot: int) -> np.ndarray:
        """The values that latent responses show as."""
        if self.normal:
            mean, deviation = self.line(snapshot)
            return mean + deviation * responses
        return self.values[np.searchsorted(self.cuts(snapshot), responses)]


def _cut_scores(counts: np.ndarray) -> np.ndarray:
    return ndtri(np.cumsum(counts[:-1]) / counts.sum())


def find_gaps(missing: np.ndarray, graph: Graph) -> tuple[np.ndarray, Gaps]:
    """The order of the rows that brings equal patterns of missing leaves together, and those patterns."""
    missing = missing & graph.leaf[: missing.shape[1]]
    packed = np.packbits(missing, axis=1)
    order = np.lexsort(packed.T)
    starts = np.flatnonzero(np.append(True, (packed[order[1:]] != packed[order[:-1]]).any(axis=1)))
    return order, Gaps(np.append(starts, len(order)), np.ascontiguousarray(missing[order[starts]]))


@dataclass(frozen=True, eq=False)
class Layout:
    """One group's rows, which all chains share."""

    order: np.ndarray
    ranks: Ranks
    gaps: Gaps
    margins: tuple[Margin, ...]
    role: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, graph: Graph, normal: list[bool]) -> "Layout":
        """An item that is neither ranked nor normal takes its normal scores as known."""
        order, gaps = find_gaps(np.isnan(values), graph)
        margins = tuple(Margin.of(column, flag) for column, flag in zip(values.T, normal))
        rows = np.array([np.argsort(column[order], kind="stable") for column in values.T], dtype=np.uint32)
        edges = [np.append(0, np.cumsum(margin.counts)) for margin in margins]
        ranks = Ranks(rows, np.cumsum([0, *map(len, edges)]), np.concatenate(edges))
        return cls(order, ranks, gaps, margins, graph.role)

    def scores(self, items: Iterable[int]) -> np.ndarray:
        """By item and row: standardized values of a normal margin, and else normal scores. NaN where missing."""
        found = []
        for j in items:
            margin, own = self.margins[j], np.full(len(self.order), np.nan)
            own[self.ranks.rows[j, : margin.counts.sum()]] = margin.scores()
            found.append(own)
        return np.array(found)

    def correlation(self) -> np.ndarray:
        """Of the scores. Ties and gaps attenuate it, much as they lessen the information."""
        found = np.atleast_2d(np.corrcoef(np.nan_to_num(self.scores(range(len(self.margins))))))
        # Equal ranks do not make equal responses.
        kept = np.where(self.role[: len(found)] == RANKED, 1 - 0.5 / len(self.order), 1.0)
        return found * np.outer(kept, kept) + np.diag(1 - kept**2)

    def first_values(self, rng: np.random.Generator) -> np.ndarray:
        """Normal scores with ties broken at random, or standardized values. Factors and missing values are zero."""
        values = np.zeros((len(self.role), len(self.order)))
        for j, margin in enumerate(self.margins):
            count, ends = margin.counts.sum(), np.cumsum(margin.counts)
            if self.role[j] == RANKED:
                places = np.repeat(ends, margin.counts) - np.repeat(margin.counts, margin.counts) * rng.random(count)
                scores = ndtri((places + 0.5) / (count + 1))
            else:
                scores = margin.scores()
            values[j, self.ranks.rows[j, :count]] = scores
        return values

    def snapshot(self, values: np.ndarray, deviation: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """By item, `below` and `above` of the present state."""
        found = []
        for j, margin in enumerate(self.margins):
            edges = self.ranks.edges[self.ranks.first[j] : self.ranks.first[j + 1]]
            ordered = values[j].take(self.ranks.rows[j, : edges[-1]]) / deviation[j]
            starts = np.append(0, edges[margin.knots + 1])
            found.append((np.maximum.reduceat(ordered, starts)[:-1], np.minimum.reduceat(ordered, starts)[1:]))
        return found
