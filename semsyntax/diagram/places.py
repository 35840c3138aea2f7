"""The order and the places of the variables along their layers, after Sugiyama, Tagawa and Toda (1981)."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from itertools import pairwise

import numpy as np

from semsyntax.diagram.graph import Graph

Slot = str | tuple[int, int]  # a variable, or the room that an edge needs to pass through a layer
_PASSAGE = 30.0
_BETWEEN_BLOCKS = 10.0
_STRAIGHT = 1000.0  # the weight that keeps a long edge in line


class Arrangement:
    def __init__(self, graph: Graph, layers: list[list[str]]) -> None:
        self.layer_of: dict[Slot, int] = {name: k for k, layer in enumerate(layers) for name in layer}
        self.layers: list[list[Slot]] = [list(layer) for layer in layers]
        self._links: dict[Slot, list[Slot]] = defaultdict(list)
        self._loadings = [(e.source, e.target) for e in graph.edges if e.op == "=~" and self._span(e.source, e.target)]
        self._factors: dict[Slot, list[Slot]] = defaultdict(list)
        for factor, indicator in self._loadings:
            self._factors[indicator].append(factor)
        self._chained = set()
        for number, edge in enumerate(graph.edges):
            if edge.directed and self._span(edge.source, edge.target):
                self._link(number, edge.source, edge.target)
            elif edge.directed:
                self._chained.add(self.layer_of[edge.source])
        self._anchor = self._anchor_layer()
        self._order()

    def places(self, room: Mapping[str, float]) -> dict[str, float]:
        """`room` is what each variable needs along its layer. A factor also needs that of its indicators."""
        extents = self._extents(room)
        places: dict[Slot, float] = {}
        for k in self._outwards():
            layer = self.layers[k]
            wanted = [self._wanted(slot, places) for slot in layer]
            places |= dict(zip(layer, _spread(wanted, [extents.get(slot, _PASSAGE) for slot in layer])))
        return {slot: place for slot, place in places.items() if isinstance(slot, str)}

    def _span(self, source: str, target: str) -> int:
        return abs(self.layer_of[source] - self.layer_of[target])

    def _link(self, number: int, source: str, target: str) -> None:
        first, last = sorted((source, target), key=self.layer_of.__getitem__)
        passages = [(number, k) for k in range(self.layer_of[first] + 1, self.layer_of[last])]
        for passage in passages:
            layer = self.layers[passage[1]]
            beside = [layer.index(factor) + 1 for factor in self._factors[last] if factor in layer]
            layer.insert(min(beside, default=(len(layer) + 1) // 2), passage)
            self.layer_of[passage] = passage[1]
        chain: list[Slot] = [first, *passages, last]
        for a, b in pairwise(chain):
            self._links[a].append(b)
            self._links[b].append(a)

    def _anchor_layer(self) -> int:
        """The last layer of factors with indicators beyond it, or else the fullest layer."""
        sources = {source for source, _ in self._loadings}
        steps = [(self.layer_of[a], self.layer_of[b]) for a, b in self._loadings if b not in sources]
        if factors := [b - 1 for a, b in steps if b == a + 1] or [a for a, _ in steps]:
            return max(factors)
        return max(range(len(self.layers)), key=lambda k: (len(self.layers[k]), k in self._chained))

    def _outwards(self) -> list[int]:
        return [*range(self._anchor, len(self.layers)), *range(self._anchor - 1, -1, -1)]

    def _order(self) -> None:
        """Barycentre sweeps. The first order with the fewest crossings is kept, so the model's order wins ties."""
        tried = []
        for _ in range(3):
            for k in self._outwards()[1:]:
                self._sort(k, k - 1 if k > self._anchor else k + 1)
            tried.append((self._crossings(), [list(layer) for layer in self.layers]))
            for k in range(1, self._anchor + 1):
                self._sort(k, k - 1)
            if self._anchor == 0 and len(self.layers) > 1:
                self._sort(0, 1)
        self.layers = min(tried, key=lambda entry: entry[0])[1]

    def _sort(self, k: int, by: int) -> None:
        """Slots without a neighbour in the layer `by` stay where they are, and so do chains of regressions."""
        ranks = {slot: rank for rank, slot in enumerate(self.layers[by])}
        seen = {slot: [ranks[other] for other in self._leaders(slot, ranks)] for slot in self.layers[k]}
        centres = {slot: sum(own) / len(own) for slot, own in seen.items() if own}
        if k in self._chained and k == self._anchor:
            centres = {}
        ordered = iter(sorted(centres, key=centres.__getitem__))
        self.layers[k] = [next(ordered) if slot in centres else slot for slot in self.layers[k]]

    def _leaders(self, slot: Slot, among: Container[Slot]) -> list[Slot]:
        """The neighbours that a slot follows. An indicator follows its factors alone."""
        neighbours = [other for other in self._links[slot] if other in among]
        return [other for other in neighbours if other in self._factors[slot]] or neighbours

    def _crossings(self) -> int:
        count = 0
        for upper, lower in pairwise(self.layers):
            ranks = {slot: rank for rank, slot in enumerate(lower)}
            ends = [(i, ranks[other]) for i, slot in enumerate(upper) for other in self._links[slot] if other in ranks]
            a, b = np.array(ends).reshape(-1, 2).T
            count += int(((a[:, None] < a) & (b[:, None] > b)).sum())
        return count

    def _extents(self, room: Mapping[str, float]) -> dict[Slot, float]:
        sharing = Counter((self.layer_of[source], target) for source, target in self._loadings)
        fans: dict[str, float] = defaultdict(float)
        for source, target in self._loadings:
            fans[source] += room[target] / sharing[self.layer_of[source], target]
        return {name: max(own, fans[name] + _BETWEEN_BLOCKS) for name, own in room.items()}

    def _wanted(self, slot: Slot, places: Mapping[Slot, float]) -> tuple[float, float]:
        """A place, and how much it matters."""
        placed = self._leaders(slot, places)
        if not placed:
            return 0.0, 1e-6
        weights = [1.0 if isinstance(other, str) else _STRAIGHT for other in placed]
        return float(np.average([places[other] for other in placed], weights=weights)), max(weights)


def _spread(wanted: list[tuple[float, float]], extents: list[float]) -> list[float]:
    """The nearest places that keep the order and the room: isotonic regression, by pooling adjacent violators."""
    packed = np.cumsum(extents) - np.array(extents) / 2
    pools: list[tuple[float, float, int]] = []
    for (place, weight), offset in zip(wanted, packed):
        shift, size = place - offset, 1
        while pools and pools[-1][0] > shift:
            other, other_weight, other_size = pools.pop()
            shift = (shift * weight + other * other_weight) / (weight + other_weight)
            weight, size = weight + other_weight, size + other_size
        pools.append((shift, weight, size))
    return (packed + np.repeat([pool[0] for pool in pools], [pool[2] for pool in pools])).tolist()
