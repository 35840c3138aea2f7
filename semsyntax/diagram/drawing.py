"""A diagram as lines, arrowheads and text, in points from the top left, for any renderer."""

import textwrap
from dataclasses import dataclass, field

import numpy as np

from semsyntax.diagram.geometry import (
    DOT_RADIUS,
    HEAD_LENGTH,
    HEAD_WIDTH,
    LABEL_SIZE,
    LINE_HEIGHT,
    NAME_SIZE,
    STEP,
    Shape,
    evenly,
    printable,
    text_width,
    unit,
)
from semsyntax.diagram.graph import LEVEL_TITLES, Diagram, Graph, Node
from semsyntax.diagram.layout import Layout, lay_out, name_lines
from semsyntax.diagram.routes import Route
from semsyntax.errors import SemsyntaxWarning, SpecificationError, warn
from semsyntax.ir.options import require_choice

MARK_COLOUR = "#d55e00"  # Okabe and Ito's vermilion: clear on white and on black, and to the colour-blind
LINE_WIDTH, MARKED_WIDTH, DASHES = 0.8, 1.5, (3.5, 2.2)
MOST_ELEMENTS, MOST_UNASKED = 800, 250  # variables and paths; a notebook should not wait for a picture
_MARGIN = 8.0


@dataclass
class Stroke:
    """A line; `closed` for an outline, and `filled` too for an arrowhead."""

    points: np.ndarray
    closed: bool = False
    filled: bool = False
    dashed: bool = False
    marked: bool = False


@dataclass
class Text:
    centre: np.ndarray
    text: str
    size: float
    marked: bool = False
    bold: bool = False


@dataclass
class Drawing:
    strokes: list[Stroke] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        corners = [stroke.points for stroke in self.strokes]
        for text in self.texts:
            half = np.array([text_width(text.text, text.size) * (1.15 if text.bold else 1), text.size]) / 2
            corners += [text.centre - half, text.centre + half]
        points = np.vstack(corners)
        return points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN

    @property
    def size(self) -> np.ndarray:
        low, high = self.bounds
        return high - low

    def add(self, other: "Drawing", corner: np.ndarray) -> None:
        shift = corner - other.bounds[0]
        self.strokes += [Stroke(**vars(stroke) | {"points": stroke.points + shift}) for stroke in other.strokes]
        self.texts += [Text(**vars(text) | {"centre": text.centre + shift}) for text in other.texts]


def is_drawable(diagram: Diagram, most: int = MOST_ELEMENTS) -> bool:
    return sum(len(graph.nodes) + len(graph.edges) for graph in diagram.graphs) <= most


def draw(diagram: Diagram, direction: str | None = None) -> Drawing:
    """The groups in a grid, and the notes under them."""
    if direction is not None:
        require_choice("direction", direction, ("down", "right"))
    if not is_drawable(diagram):
        advice = "Choose one group with group=, or use" if diagram.graphs[0].title else "Use"
        raise SpecificationError(f"A diagram holds at most {MOST_ELEMENTS} variables and paths. {advice} to_dot().")
    panels = [_panel(graph, direction) for graph in diagram.graphs]
    if diagram.graphs[0].level:
        panels = [_stacked(within, between) for within, between in zip(panels[::2], panels[1::2])]
    for panel, graph in zip(panels, (graph for graph in diagram.graphs if graph.level < 2)):
        if graph.title:
            low, high = panel.bounds
            centre = np.array([(low[0] + high[0]) / 2, low[1] - 6])
            panel.texts.append(Text(centre, printable(graph.title), 11, bold=True))
    cell = np.max([panel.size for panel in panels], axis=0) + 12
    columns = max(round((len(panels) * cell[1] / cell[0]) ** 0.5), 1)
    grid = Drawing()
    for k, panel in enumerate(panels):
        grid.add(panel, cell * (k % columns, k // columns))
    low, high = grid.bounds
    width = max(int((high[0] - low[0]) / (0.56 * LABEL_SIZE)), 45)
    lines = [line for note in diagram.notes for line in textwrap.wrap(printable(note), width)]
    for k, line in enumerate(lines):
        grid.texts.append(Text(np.array([(low[0] + high[0]) / 2, high[1] + 6 + 11 * k]), line, LABEL_SIZE))
    whole = Drawing()
    whole.add(grid, np.zeros(2))
    return whole


def _panel(graph: Graph, direction: str | None) -> Drawing:
    layout = lay_out(graph, direction)
    if layout.crowded:
        warn("The diagram is so dense that some labels overlap. Show less, or use to_dot().", SemsyntaxWarning)
    axes = slice(None, None, -1 if layout.turned else 1)
    strokes = [Stroke(_outline(shape), closed=True) for shape in layout.shapes.values()]
    strokes += [stroke for route in layout.routes for stroke in _arrow(route, layout)]
    panel = Drawing(strokes, [t for node in graph.nodes for t in _name(node, layout.shapes[node.name].centre[axes])])
    for route, label in layout.labels.items():
        if route.edge.random:
            dot, name = _dot(route, layout, axes)
            strokes.append(dot)
            panel.texts.append(name)
        elif route.edge.text:
            panel.texts.append(Text(label.centre[axes], printable(route.edge.text), LABEL_SIZE, route.edge.marked))
        elif not route.two_heads:
            strokes.append(Stroke(_outline(label), closed=True))
    for stroke in strokes:
        stroke.points = stroke.points[:, axes]
    return panel


def _stacked(within: Drawing, between: Drawing) -> Drawing:
    """Level 2 stands above a dashed line, and level 1 below it."""
    width, line = max(within.size[0], between.size[0], 120), between.size[1] + 16
    both = Drawing([Stroke(np.array([(0, line), (width, line)]), dashed=True)])
    both.add(between, np.array([(width - between.size[0]) / 2, 0]))
    both.add(within, np.array([(width - within.size[0]) / 2, line + 16]))
    for level, offset in ((1, 9), (2, -9)):
        title = LEVEL_TITLES[level]
        both.texts.append(
            Text(np.array([0.56 * text_width(title, NAME_SIZE), line + offset]), title, NAME_SIZE, bold=True)
        )
    return both


def _dot(route: Route, layout: Layout, axes: slice) -> tuple[Stroke, Text]:
    """The slope's name stands above its path, or to the right of a steep one, unless the other side is clearer."""
    centre = layout.labels[route].centre
    nearest = int(np.linalg.norm(route.points - centre, axis=1).argmin())
    along = unit(route.points[min(nearest + 1, len(route.points) - 1)] - route.points[max(nearest - 1, 0)])[axes]
    normal = along[::-1] * (1, -1)
    normal *= np.sign(normal[0] if abs(normal[0]) > 0.9 else -normal[1])
    text = printable(route.edge.text)
    half = np.array([text_width(text, LABEL_SIZE), LABEL_SIZE]) / 2
    offset = (DOT_RADIUS + 2 + np.abs(normal) @ half) * normal
    shapes = [*layout.shapes.values(), *(label for own, label in layout.labels.items() if own is not route)]
    ink = np.vstack(
        [*(own.points for own in layout.routes if own is not route), *(evenly(_outline(s)) for s in shapes)]
    )
    places = [centre[axes] + offset, centre[axes] - offset]
    place = max(places, key=lambda own: min((np.abs(ink[:, axes] - own) - half).max(axis=1).min(), 10))
    dot = Stroke(_outline(Shape(centre, np.full(2, DOT_RADIUS), oval=True)), closed=True, filled=True)
    return dot, Text(place, text, LABEL_SIZE)


def _outline(shape: Shape) -> np.ndarray:
    if not shape.oval:
        return shape.centre + shape.half * [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    return shape.centre + shape.half * np.column_stack([np.cos(angles), np.sin(angles)])


def _name(node: Node, centre: np.ndarray) -> list[Text]:
    lines = [(line, NAME_SIZE, False) for line in name_lines(node)]
    lines += [(printable(node.mean), LABEL_SIZE, node.marked)] if node.mean else []
    heights = LINE_HEIGHT * np.array([line[1] for line in lines])
    offsets = heights.cumsum() - heights / 2 - heights.sum() / 2
    return [Text(centre + (0, offset), *line) for offset, line in zip(offsets, lines)]


def _arrow(route: Route, layout: Layout) -> list[Stroke]:
    """The line is cut wherever a label lies on it, so labels need no background and suit any page."""
    edge, points = route.edge, route.points
    back = min(round(HEAD_LENGTH / STEP), len(points) - 1)
    shown = np.ones(len(points), dtype=bool)
    strokes = []
    for tip, behind, covered in [(-1, -1 - back, slice(-2, None)), (0, back, slice(2))][: 1 + route.two_heads]:
        along = unit(points[behind] - points[tip])
        base, across = points[tip] + HEAD_LENGTH * along, along[::-1] * (1, -1) * HEAD_WIDTH / 2
        strokes.append(Stroke(np.array([points[tip], base + across, base - across]), True, True, marked=edge.marked))
        shown[covered] = False
    for label in layout.lettering.near(points, 0):
        shown &= ~label.holds(points, 1)  # or a minus sign would pass for a piece of the line
    cuts = np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2)
    dashed = edge.fixed and edge.source != edge.target
    pieces = [_thinned(points[first:last]) for first, last in cuts if last > first + 1]
    return [*strokes, *(Stroke(piece, dashed=dashed, marked=edge.marked) for piece in pieces)]


def _thinned(points: np.ndarray) -> np.ndarray:
    """Only as many points as the eye needs."""
    normal = unit(points[-1] - points[0])[::-1] * (1, -1)
    if np.abs((points - points[0]) @ normal).max() < 0.3:
        return points[[0, -1]]
    return np.vstack([points[: -1 : 1 + min(len(points) // 40, 2)], points[-1]])
