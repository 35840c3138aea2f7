"""The course of each edge: straight where nothing is in the way, else bent, else between the layers' shapes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semsyntax.diagram.geometry import Obstacles, Shape, bezier, rounded, unit
from semsyntax.diagram.graph import Edge

_CLEARANCE = 4.0
_BENDS = (0.14, 0.24, 0.36, 0.5, 0.7)


@dataclass(frozen=True, eq=False)
class Route:
    edge: Edge
    points: np.ndarray
    anchor: np.ndarray  # the best place for the label
    two_heads: bool


class Router:
    """`residuals` are the shapes, beyond the outer layers, between which residual covariances run."""

    def __init__(
        self, edges: tuple[Edge, ...], layers: list[list[str]], shapes: dict[str, Shape], residuals: dict[str, Shape]
    ) -> None:
        self._edges, self._shapes, self._residuals = edges, shapes, residuals
        self._layers = [sorted(layer, key=lambda name: shapes[name].centre[0]) for layer in layers]
        self._layer = {name: k for k, layer in enumerate(layers) for name in layer}
        self._rank = {name: rank for layer in self._layers for rank, name in enumerate(layer)}
        self._obstacles = Obstacles([*shapes.values(), *residuals.values()])
        self._arrows = {(edge.source, edge.target) for edge in edges if edge.directed}
        self._traffic: dict[tuple[str, int], float] = defaultdict(float)
        for edge in edges:
            for name, other in _ends(edge) if edge.directed else ():
                self._traffic[name, self._side(name, other)] += 4 if edge.op == "=~" else 1
        self._arcs = {edge: self._arc_side(edge) for edge in edges if self._is_arc(edge)}
        self._ports = self._assign_ports()

    def routes(self) -> list[Route]:
        routes = []
        for edge in self._edges:
            own = (self._end_shape(edge, edge.source), self._end_shape(edge, edge.target))
            for tried, course in enumerate(self._arc_courses(edge) if edge in self._arcs else self._courses(edge)):
                points = _clipped(course, *own)
                in_fan = not tried and edge.op == "=~"
                if (in_fan or not _grazes(points, *own)) and not self._obstacles.hit(points, _CLEARANCE, own):
                    break
            anchor = course[int(0.68 * len(course))] if edge.op == "=~" else points[len(points) // 2]
            routes.append(Route(edge, points, anchor, not edge.directed))
        return routes

    def _side(self, name: str, other: str) -> int:
        return int(np.sign(self._layer[other] - self._layer[name]))

    def _is_arc(self, edge: Edge) -> bool:
        apart = abs(self._rank[edge.source] - self._rank[edge.target]) > 1
        return not self._side(edge.source, edge.target) and (apart or not edge.directed)

    def _arc_side(self, edge: Edge) -> int:
        """That with fewer arrows to cross; the outer one if they tie."""
        k = self._layer[edge.source]
        low, high = sorted((self._rank[edge.source], self._rank[edge.target]))
        outer = 1 if 2 * k >= len(self._layers) else -1
        passed = self._layers[k][low : high + 1]
        if any(name in self._residuals for name in passed):
            return -outer if edge.directed else outer
        return min((outer, -outer), key=lambda side: sum(self._traffic[name, side] for name in passed))

    def _end_shape(self, edge: Edge, name: str) -> Shape:
        if edge in self._arcs and not edge.directed:
            return self._residuals.get(name, self._shapes[name])
        return self._shapes[name]

    def _assign_ports(self) -> dict[tuple[Edge, str], np.ndarray]:
        """Spreads the ends of edges over a shape's side, in an order in which they need not cross."""
        straight, arcs = defaultdict(list), defaultdict(list)
        for edge in self._edges:
            for name, other in _ends(edge):
                along, across = self._shapes[other].centre - self._shapes[name].centre
                if edge in self._arcs:
                    arcs[name, self._arcs[edge], math.copysign(1, along)].append((-abs(along), edge))
                elif side := self._side(name, other):
                    straight[name, side].append((along / abs(across), edge))
        ports = {}
        for (name, side), ends in straight.items():
            shape = self._shapes[name]
            beside_arcs = any((name, side, towards) in arcs for towards in (-1, 1))
            step = min(9.0, 1.7 * shape.half[0] / len(ends))
            for rank, (_, edge) in enumerate(sorted(ends, key=lambda end: end[0])):
                offset = np.array([(rank - (len(ends) - 1) / 2) * step, side * shape.half[1]])
                if not shape.oval:
                    ports[edge, name] = shape.centre + offset * (0.5 if beside_arcs else 1, 1)
                elif beside_arcs:
                    ports[edge, name] = shape.rim(offset * (1.2, 1))
        for (name, side, towards), ends in arcs.items():
            for rank, (_, edge) in enumerate(sorted(ends, key=lambda end: end[0])):
                shape, share = self._end_shape(edge, name), (rank + 0.7) / (len(ends) + 0.4)
                if (name, side) in straight:
                    share = 0.5 + 0.5 * share
                point = (math.sin(1.25 * share), math.cos(1.25 * share)) if shape.oval else (share, 1.0)
                ports[edge, name] = shape.centre + shape.half * point * (towards, side)
        return ports

    def _arc_courses(self, edge: Edge) -> Iterator[np.ndarray]:
        """The wider an arc, the higher, so that arcs nest. Ever squarer ones clear the shapes beneath them."""
        start, end = self._ports[edge, edge.source], self._ports[edge, edge.target]
        span = end[0] - start[0]
        usual = 12 + min(0.3 * abs(span), 30 + 0.2 * abs(span))
        if edge.source in self._residuals and not edge.directed:
            usual = min(0.55 * abs(span), 45 + 0.2 * abs(span)) + 6
        for inset, scale in ((0.27, 1), (0.1, 1), (0, 1), (0.1, 0.6), (0, 0.6), (0, 1.5)):
            rise = self._arcs[edge] * usual * scale
            yield bezier(start, start + (inset * span, rise), end + (-inset * span, rise), end)
        lane = self._border(self._layer[edge.source], self._arcs[edge])
        yield rounded(np.array([start, (start[0], lane), (end[0], lane), end]), 4)

    def _courses(self, edge: Edge) -> Iterator[np.ndarray]:
        start, end = (self._ports.get((edge, name), self._shapes[name].centre) for name, _ in _ends(edge))
        normal = (end - start)[::-1] * (1, -1)
        within = not self._side(edge.source, edge.target)
        if edge.directed and (edge.target, edge.source) in self._arrows:
            shift = unit(normal) * 6 * within
            yield bezier(start + shift, (start + end) / 2 + unit(normal) * 24, end + shift)
        elif edge.directed:
            yield bezier(start, end)
        if within:
            return
        middle = np.mean([shape.centre for shape in self._shapes.values()], axis=0)
        outwards = 1 if normal @ ((start + end) / 2 - middle) >= 0 else -1
        for bend in _BENDS[not edge.directed :]:
            for sign in (outwards, -outwards):
                yield bezier(start, (start + end) / 2 + sign * bend * normal, end)
        for radius in (14, 6, 2):
            yield rounded(self._through_gaps(edge, start, end), radius)

    def _through_gaps(self, edge: Edge, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The bands between layers are empty, and so is a gap between two neighbours."""
        side, first, last = self._side(edge.source, edge.target), self._layer[edge.source], self._layer[edge.target]
        points = [start, (start[0], self._border(first, side))]
        for k in range(first + side, last, side):
            shapes = [self._shapes[name] for name in self._layers[k]]
            lows, highs = (np.array([s.centre[0] + sign * s.half[0] for s in shapes]) for sign in (-1, 1))
            gaps = np.array([lows[0] - 16, *(highs[:-1] + lows[1:]) / 2, highs[-1] + 16])
            wanted = start[0] + (end[0] - start[0]) * (k - first) / (last - first)
            gap = gaps[np.abs(gaps - wanted).argmin()]
            points += [(gap, self._border(k, -side)), (gap, self._border(k, side))]
        return np.array([*points, (end[0], self._border(last, -side)), end])

    def _border(self, k: int, side: int) -> float:
        """A line just clear of a layer."""
        shapes = [own[name] for name in self._layers[k] for own in (self._shapes, self._residuals) if name in own]
        return side * (max(side * shape.centre[1] + shape.half[1] for shape in shapes) + 12)


def _ends(edge: Edge) -> tuple[tuple[str, str], tuple[str, str]]:
    return (edge.source, edge.target), (edge.target, edge.source)


def _grazes(points: np.ndarray, source: Shape, target: Shape) -> bool:
    """An arrow that meets its shape too flatly has part of its head inside."""
    return bool(source.holds(points[3:], 1.7).any() or target.holds(points[:-3], 1.7).any())


def _clipped(course: np.ndarray, source: Shape, target: Shape) -> np.ndarray:
    """From rim to rim."""
    first = int(source.holds(course, -1e-6).argmin())
    last = len(course) - int(target.holds(course[::-1], -1e-6).argmin())
    points = course[first:last].copy()
    for k, shape, cut in ((0, source, first > 0), (-1, target, last < len(course))):
        if cut:
            points[k] = shape.rim(points[k] - shape.centre)
    return points
