"""One group's graph -> shapes, routes and labels that do not overlap."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semsyntax.diagram.geometry import (
    DOT_RADIUS,
    LABEL_SIZE,
    LINE_HEIGHT,
    NAME_SIZE,
    Obstacles,
    Shape,
    text_width,
    wrapped,
)
from semsyntax.diagram.graph import Edge, Graph, Node
from semsyntax.diagram.labels import OVERLAP, STUB, Sheet, stub
from semsyntax.diagram.layers import assign_layers
from semsyntax.diagram.places import Arrangement
from semsyntax.diagram.routes import Route, Router

_PAGE_WIDTH = 560.0
_STRETCHES = ((1.0, 1.0), (1.15, 1.3), (1.45, 1.5), (1.8, 2.0), (2.6, 3.0))  # along the layers, and across them
_MUCH_INK = 40_000  # points of lines, beyond which a larger picture is slow to make and no easier to read
_AREA_PER_FAULT = 250.0**2  # the paper that it is worth to free one label from a foreign edge


@dataclass(frozen=True)
class Layout:
    """If `turned`, the layers are columns, and the two axes are to be swapped."""

    shapes: dict[str, Shape]
    routes: list[Route]
    labels: dict[Route, Shape]
    turned: bool
    cost: float

    @cached_property
    def lettering(self) -> Obstacles:
        return Obstacles([label for route, label in self.labels.items() if route.edge.text and not route.edge.random])

    @property
    def area(self) -> float:
        return float(np.ptp([shape.centre for shape in self.shapes.values()], axis=0).prod())

    @property
    def crowded(self) -> bool:
        return self.cost >= OVERLAP and any(map(self._is_covered, self.labels.values()))

    def _is_covered(self, label: Shape) -> bool:
        others = (other for other in self.labels.values() if other is not label)
        return any((np.abs(label.centre - other.centre) < label.half + other.half).all() for other in others)


def lay_out(graph: Graph, direction: str | None = None) -> Layout:
    """Spreads the diagram until no label touches anything, as long as that is worth the paper."""
    layers = assign_layers(graph)
    arrangement = Arrangement(graph, layers)
    plan = _Plan(graph, layers, arrangement, direction == "right")
    if direction is None and (not any(node.latent for node in graph.nodes) or plan.width > _PAGE_WIDTH):
        plan = _Plan(graph, layers, arrangement, True)
    tried = []
    for along, across in _STRETCHES:
        layout = plan.layout(along, across)
        tried.append((layout.cost + layout.area / _AREA_PER_FAULT, layout))
        if not layout.cost or sum(len(route.points) for route in layout.routes) > _MUCH_INK:
            break
    return min(tried, key=lambda entry: entry[0])[1]


def name_lines(node: Node) -> list[str]:
    return wrapped(node.name, 13 if node.latent else 26)


class _Plan:
    def __init__(self, graph: Graph, layers: list[list[str]], arrangement: Arrangement, turned: bool) -> None:
        self._graph, self._layers, self._arrangement, self._turned = graph, layers, arrangement, turned
        self._nodes = {node.name: node for node in graph.nodes}
        self._layer = {name: k for k, layer in enumerate(layers) for name in layer}
        self._endogenous = graph.endogenous
        self._indicators = {e.target for e in graph.edges if e.op == "=~" and not self._nodes[e.target].latent}
        self._variances = {edge.source: edge for edge in graph.variances}
        self._halves = self._node_halves()
        self._room = {name: self._room_for(name) for name in self._nodes}
        self.width = max(sum(self._room[name] for name in layer) for layer in layers)

    def layout(self, along: float, across: float) -> Layout:
        places = self._arrangement.places({name: room * along for name, room in self._room.items()})
        levels = self._levels(places, across)
        shapes = {
            name: Shape(np.array([places[name], levels[self._layer[name]]]), self._halves[name], node.oval)
            for name, node in self._nodes.items()
        }
        outer = {
            name: stub(edge, shapes[name], self._label_half(edge), side * math.pi / 2)
            for name, edge in self._variances.items()
            if (side := self._outer_side(name))
        }
        residuals = {name: label for name, (_, label) in outer.items()}
        edges = Router(self._graph.edges, self._layers, shapes, residuals).routes()
        labels = dict(outer.values())
        sheet = Sheet([*shapes.values(), *residuals.values()], [*edges, *labels])
        for name, edge in self._variances.items():
            if name not in outer:
                labels.update(
                    [sheet.place_variance(edge, shapes[name], self._label_half(edge), name in self._endogenous)]
                )
        routes = [*edges, *labels]
        labels |= sheet.place_labels({route: self._label_half(route.edge) for route in edges if route.edge.text})
        return Layout(shapes, routes, labels, self._turned, sheet.cost)

    def _oriented(self, width: float, height: float) -> np.ndarray:
        return np.array([height, width] if self._turned else [width, height])

    def _label_half(self, edge: Edge) -> np.ndarray:
        """A residual without a label is a small circle."""
        if not edge.text:
            return np.full(2, 4.0)
        if edge.random:  # the dot in the middle, and room for the name
            return self._oriented(text_width(edge.text, LABEL_SIZE) / 2 + DOT_RADIUS + 5, LABEL_SIZE + DOT_RADIUS + 1)
        return self._oriented(text_width(edge.text, LABEL_SIZE) / 2 + 1, LABEL_SIZE / 2 + 1)

    def _node_halves(self) -> dict[str, np.ndarray]:
        """All factors have one size, and so have the boxes of a layer."""
        kinds: dict[tuple[int, bool], list[Node]] = {}
        for name, node in self._nodes.items():
            kinds.setdefault((-1 if node.latent else self._layer[name], node.random), []).append(node)
        halves: dict[str, np.ndarray] = {}
        arrivals = Counter(edge.target for edge in self._graph.edges if edge.op == "~")
        for (kind, random), nodes in kinds.items():
            width, height = np.max([_text_half(node) for node in nodes], axis=0)
            if kind < 0:
                half = self._oriented(max(1.25 * width + 5, 25), max(1.6 * height + 4, 18))
            elif random:
                half = self._oriented(max(1.25 * width + 4, 15), max(1.5 * height + 3, 15))
            else:
                half = self._oriented(max(width + 5, 15), height + 4.5)
            half[0] = max(half[0], min(3.2 * max(arrivals[node.name] for node in nodes), 30))
            halves |= dict.fromkeys((node.name for node in nodes), half)
        return halves

    def _outer_side(self, name: str) -> int:
        """Where a residual can stand beyond the diagram's first or last layer; 0 if it cannot."""
        if name not in self._endogenous or self._nodes[name].latent or len(self._layers) == 1:
            return 0
        return {0: -1, len(self._layers) - 1: 1}.get(self._layer[name], 0)

    def _room_for(self, name: str) -> float:
        size, k = 2 * self._halves[name][0], self._layer[name]
        own = [e for e in self._graph.edges if e.directed and name in (e.source, e.target)]
        label = max((2 * self._label_half(edge)[0] for edge in own), default=0)
        chained = any(self._layer[edge.source] == self._layer[edge.target] == k for edge in own)
        served = {end for edge in own for end in (edge.source, edge.target)} - {name}
        if len(served) == 1 and served <= self._indicators and name not in self._variances:
            return size + 6
        if name not in self._indicators or chained:
            return size + max(label + 30 if chained else 0, 44, 11 * min(len(own), 5))
        beside = (self._variances[other] for other in self._layers[k] if other in self._variances)
        variance = max((2 * self._label_half(edge)[0] for edge in beside), default=0)
        if variance and not self._outer_side(name):
            return size + variance + STUB + 5
        return max(size + (6 if self._turned else 10), variance + 4, label + 10) + 12 * min(len(own) - 1, 3)

    def _levels(self, places: dict[str, float], stretch: float) -> list[float]:
        """The wider a fan of arrows, the deeper, so that its outer arrows are not flat."""
        gaps = [72.0 if self._turned else 52.0] * len(self._layers)
        for edge in self._graph.edges:
            first, last = sorted((self._layer[edge.source], self._layer[edge.target]))
            reach = abs(places[edge.source] - places[edge.target])
            if last == first + 1 and edge.directed:
                label = 2 * self._label_half(edge)[1] + 36
                gaps[first] = max(gaps[first], min(0.62 * reach, 70 + 0.3 * reach), label)
        depths = [max(self._halves[name][1] for name in layer) for layer in self._layers]
        steps = [depths[k] + gaps[k] * stretch + depths[k + 1] for k in range(len(depths) - 1)]
        return [0.0, *np.cumsum(steps)]


def _text_half(node: Node) -> tuple[float, float]:
    lines = name_lines(node)
    width = max(text_width(node.mean, LABEL_SIZE), *(text_width(line, NAME_SIZE) for line in lines))
    return width / 2, LINE_HEIGHT * (len(lines) * NAME_SIZE + bool(node.mean) * LABEL_SIZE) / 2
