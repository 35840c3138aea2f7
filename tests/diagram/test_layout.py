"""The finished drawing is judged by its geometry alone, not by the layout's own account of it."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox

import semsyntax as ss
from semsyntax.diagram.drawing import draw
from semsyntax.diagram.figures import paint
from semsyntax.diagram.geometry import evenly, text_width
from semsyntax.diagram.graph import Diagram, group_graph
from semsyntax.diagram.layers import assign_layers
from semsyntax.diagram.layout import lay_out
from tests.diagram.models import HOLZINGER, OTHERS, PAPER


def graph_of(text, options):
    table = ss.check(text, **options)._table
    return group_graph(table, 1, "", ["−0.88" if row.free else f"{row.value:g}" for row in table.rows])


def random_model(seed):
    rng = np.random.default_rng(seed)
    factors = {f"f{k}": [f"y{k}_{j}" for j in range(rng.integers(1, 5))] for k in range(rng.integers(0, 5))}
    items = [item for own in factors.values() for item in own]
    core = [*factors, *(f"x{k}" for k in range(rng.integers(2, 6)))]
    lines = [f"{factor} =~ {' + '.join(own)}" for factor, own in factors.items()]
    pairs = [pair for pair in combinations(rng.permutation(core), 2) if rng.random() < 0.4] or [core[-2:]]
    lines += [f"{a} {rng.choice(['~', '~', '~', '~~'])} {b}" for a, b in pairs]
    lines += [f"{b} ~ {a}" for a, b in pairs if rng.random() < 0.08]
    lines += [f"{a} ~~ {b}" for a, b in combinations(items, 2) if rng.random() < 0.04]
    lines += [f"{item} ~ {core[-1]}" for item in items if rng.random() < 0.08]
    lines += [f"{f} =~ {item}" for f in factors for item in items if item not in factors[f] and rng.random() < 0.04]
    return "\n".join(lines)


def estimated_boxes(drawing):
    halves = [np.array([text_width(text.text, text.size), text.size]) / 2 for text in drawing.texts]
    return [Bbox([text.centre - half, text.centre + half]) for text, half in zip(drawing.texts, halves)]


def rendered_boxes(drawing, ax=None):
    figure = paint(drawing, ax)
    FigureCanvasAgg(figure).draw()
    (ax,) = figure.axes
    boxes = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    return [Bbox([box.min, box.max]).expanded(1, 0.8) for box in boxes]  # less the leading


def faults(graph, drawing, boxes):
    outlines = [stroke.points for stroke in drawing.strokes[: len(graph.nodes)]]
    insides = [Path(points + 0.04 * (points.mean(axis=0) - points)) for points in outlines]
    ink = np.vstack([evenly(stroke.points) for stroke in drawing.strokes[len(graph.nodes) :]] or [np.empty((0, 2))])
    found = [f"a line runs through {n.name}" for n, own in zip(graph.nodes, insides) if own.contains_points(ink).any()]
    frames = [Bbox([points.min(axis=0), points.max(axis=0)]) for points in outlines]
    found += ["two shapes overlap" for a, b in combinations(frames, 2) if a.overlaps(b)]
    rims = np.vstack([evenly(np.vstack([points, points[:1]])) for points in outlines])
    texts = [text.text for text in drawing.texts]
    found += [f"{a} overlaps {b}" for (a, p), (b, q) in combinations(zip(texts, boxes), 2) if p.overlaps(q)]
    return found + [f"{text} lies on an outline" for text, box in zip(texts, boxes) if box.count_contains(rims)]


@pytest.mark.parametrize("name", PAPER)
def test_the_classic_models_are_clean_as_matplotlib_sets_them(name):
    graph = graph_of(*PAPER[name])
    drawing = draw(Diagram((graph,)))
    assert faults(graph, drawing, rendered_boxes(drawing)) == []
    assert max(drawing.size) < 800 and drawing.size[0] < 560  # a page, at full size


@pytest.mark.parametrize("direction", ["down", "right"])
@pytest.mark.parametrize("name", PAPER | OTHERS)
def test_every_path_has_a_label_that_no_other_path_touches(name, direction):
    graph = graph_of(*(PAPER | OTHERS)[name])
    drawing, layout = draw(Diagram((graph,)), direction), lay_out(graph, direction)
    assert faults(graph, drawing, estimated_boxes(drawing)) == []
    assert {route.edge for route in layout.labels} == {*graph.edges, *graph.variances}
    for route, label in layout.labels.items():
        assert not any(label.holds(other.points).any() for other in layout.routes if other is not route), route.edge


@pytest.mark.filterwarnings("ignore::semsyntax.ModelWarning")
@pytest.mark.parametrize("seed", [*range(25), 79])
def test_random_models_have_no_overlaps(seed):
    graph = graph_of(random_model(seed), {})
    drawing = draw(Diagram((graph,)))
    assert faults(graph, drawing, estimated_boxes(drawing)) == []


def test_the_check_notices_a_label_out_of_place():
    graph = graph_of(HOLZINGER, {})
    drawing = draw(Diagram((graph,)))
    drawing.texts[-1].centre = drawing.texts[0].centre
    drawing.strokes[-1].points = np.array([drawing.texts[0].centre, drawing.texts[1].centre])
    assert {"a line runs through visual", "visual overlaps −0.88"} <= {
        *faults(graph, drawing, estimated_boxes(drawing))
    }


def test_text_shrinks_with_the_callers_axes():
    graph = graph_of(*PAPER["democracy"])
    drawing = draw(Diagram((graph,)))
    assert faults(graph, drawing, rendered_boxes(drawing, Figure((3, 3), dpi=300).add_subplot())) == []


def test_layers_follow_the_textbooks():
    waves = [f"y{k}" for k in range(1, 9)]
    assert assign_layers(graph_of(*PAPER["democracy"])) == [["x1", "x2", "x3"], ["ind60"], ["dem60", "dem65"], waves]
    assert [layer[0] for layer in assign_layers(graph_of(*PAPER["covariates"]))] == ["x1", "i", "t1", "c1"]
    assert [layer[0] for layer in assign_layers(graph_of(*PAPER["bifactor"]))] == ["visual", "x1", "g"]
    assert assign_layers(graph_of(*OTHERS["feedback"])) == [["x1", "x2"], ["y1", "y2"]]


def test_arrows_join_their_own_variables():
    layout = lay_out(graph_of(*OTHERS["mimic"]))
    for route in (route for route in layout.routes if route.edge.directed):
        assert layout.shapes[route.edge.source].holds(route.points[0], 1)
        assert layout.shapes[route.edge.target].holds(route.points[-1], 1)
