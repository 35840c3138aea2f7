"""Room for variances and labels, among the shapes and the edges."""

import math
from itertools import chain
from typing import Any

import numpy as np

from semsyntax.diagram.geometry import HEAD_LENGTH, STEP, Shape, bezier, unit
from semsyntax.diagram.graph import Edge
from semsyntax.diagram.routes import Route

STUB = 13.0  # the length of a residual's arrow
OVERLAP = 100.0  # the cost of covering a shape or a label; each edge that runs through a label costs 1
_ELBOW_ROOM = 5.0
_ANGLES = [math.radians(degrees) for degrees in (-90, 90, 180, 0, -45, -135, 45, 135, -20, -160, 20, 160)]
_ANGLES += [math.radians(degrees) for degrees in (-68, -112, 68, 112)]


class Sheet:
    """What has been drawn so far. `cost` sums the faults that could not be avoided."""

    def __init__(self, shapes: list[Shape], routes: list[Route]) -> None:
        self.cost = 0.0
        self._boxes = np.array([[*shape.centre, *shape.half] for shape in shapes])
        self._points, self._owners = np.empty((0, 2)), np.empty(0, dtype=int)
        self._numbers: dict[Route, int] = {}
        self._add(routes)

    def place_variance(self, edge: Edge, shape: Shape, half: np.ndarray, residual: bool) -> tuple[Route, Shape]:
        """An arrow from the label for a residual, and a loop otherwise, on the side where there is most room."""
        options = [(stub if residual else _loop)(edge, shape, half, angle) for angle in _ANGLES]
        costs, crowding = np.zeros((2, len(options)))
        others = self._boxes[(self._boxes[:, :2] != shape.centre).any(axis=1)]
        points = self._points[np.abs(self._points[:, 0] - shape.centre[0]) < shape.half[0] + 2 * half[0] + 24]
        points = points[np.abs(points[:, 1] - shape.centre[1]) < shape.half[1] + 2 * half[1] + 24]
        for k, (route, label) in enumerate(options):
            reach = np.abs(points - label.centre) - half
            gap = np.linalg.norm(points[:, None] - route.points[::2], axis=2).min(initial=99)
            costs[k] = OVERLAP * _covers(label.centre[None], half + 1, others)[0] + (reach.max(axis=1) < 1).any()
            crowding[k] = OVERLAP * _covers(route.points, np.ones(2), others).any() + 0.5 * (gap < 3)
            crowding[k] += 0.001 * k + 0.02 * max(5 - min(gap, reach.max(axis=1).min(initial=99)), 0)
            crowding[k] += 0.05 * _covers(label.centre[None], half + 3, others)[0]
        best = int((costs + crowding).argmin())
        self.cost += costs[best]
        self._add([options[best][0]])
        self._take(options[best][1])
        return options[best]

    def place_labels(self, halves: dict[Route, np.ndarray]) -> dict[Route, Shape]:
        """Each label sits on its own edge. Those with the least choice are placed first."""
        from scipy.spatial import KDTree

        tree = KDTree(self._points, balanced_tree=False)
        choices = {route: self._choices(route, half, tree) for route, half in halves.items()}
        labels = {}
        for route in sorted(halves, key=lambda route: int((choices[route][1] == 0).sum())):
            centres, costs, crowding = choices[route]
            costs = costs + OVERLAP * _covers(centres, halves[route] + 0.5, self._boxes)
            crowding = crowding + 0.2 * _covers(centres, halves[route] + 2.5, self._boxes)
            distances = np.linalg.norm(centres - route.anchor, axis=1)
            best = int((costs + crowding + 0.3 * distances / (distances.max() + 1)).argmin())
            self.cost += costs[best]
            labels[route] = Shape(centres[best], halves[route])
            self._take(labels[route])
        return labels

    def _choices(self, route: Route, half: np.ndarray, tree: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places on the edge, the faults of each, and how easily a label there could be taken for another edge's."""
        points = route.points
        head = min(int(HEAD_LENGTH / STEP) + 2, len(points) - 1)
        ends = points[[0, head if route.two_heads else 2, -head - 1, -1]]
        centres = np.vstack([route.anchor, points[:: max(len(points) // 50, 1)]])
        costs = 0.5 * OVERLAP * (np.abs(centres[:, None] - ends) < half).all(axis=2).any(axis=1)
        nearby = tree.query_ball_point(centres, half.max() + _ELBOW_ROOM, p=np.inf, return_sorted=False)
        rows = np.repeat(np.arange(len(centres)), list(map(len, nearby)))
        found = np.fromiter(chain.from_iterable(nearby), int, len(rows))
        gaps = (np.abs(centres[rows] - self._points[found]) - half).max(axis=1)
        gaps[self._owners[found] == self._numbers[route]] = _ELBOW_ROOM
        crossed = np.zeros((len(centres), len(self._numbers)), dtype=bool)
        crossed[rows[gaps < 0.5], self._owners[found[gaps < 0.5]]] = True
        least = np.full(len(centres), _ELBOW_ROOM)
        np.minimum.at(least, rows, gaps)
        return centres, costs + crossed.sum(axis=1), 0.5 * (1 - least / _ELBOW_ROOM)

    def _add(self, routes: list[Route]) -> None:
        for route in routes:
            self._numbers[route] = len(self._numbers)
        self._points = np.vstack([self._points, *(route.points for route in routes)])
        self._owners = np.concatenate([self._owners, *(np.full(len(r.points), self._numbers[r]) for r in routes)])

    def _take(self, label: Shape) -> None:
        self._boxes = np.vstack([self._boxes, [*label.centre, *label.half]])


def _covers(centres: np.ndarray, half: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    return (np.abs(centres[:, None] - boxes[:, :2]) < half + boxes[:, 2:]).all(axis=2).sum(axis=1)


def _beyond(point: np.ndarray, direction: np.ndarray, half: np.ndarray, oval: bool = False) -> Shape:
    """The label that a ray in `direction` enters at `point`."""
    return Shape(Shape(point, half, oval).rim(direction), half, oval)


def stub(edge: Edge, shape: Shape, half: np.ndarray, angle: float) -> tuple[Route, Shape]:
    direction = np.array([math.cos(angle), math.sin(angle)])
    tip = shape.rim(direction * shape.half)
    tail = tip + STUB * direction
    return Route(edge, bezier(tail, tip), tail, False), _beyond(tail, direction, half, not edge.text)


def _loop(edge: Edge, shape: Shape, half: np.ndarray, angle: float) -> tuple[Route, Shape]:
    direction = np.array([math.cos(angle), math.sin(angle)])
    foot = shape.rim(direction * shape.half)
    across = direction[::-1] * (1, -1)
    first, last = (shape.rim(foot + sign * 5 * across - shape.centre) for sign in (1, -1))
    points = bezier(first, foot + 21 * direction + 14 * across, foot + 21 * direction - 14 * across, last)
    top = points[len(points) // 2]
    return Route(edge, points, top, True), _beyond(top + 1.5 * direction, unit(direction), half)
