"""Diagrams of two-level models."""

import numpy as np

import semsyntax as ss
from semsyntax.diagram.drawing import draw
from semsyntax.diagram.geometry import DOT_RADIUS

SLOPE = 'level: 1\nmath ~ rv("s<1>")*ses + a*female\nlevel: 2\nmath + `s<1>` ~ b*sector'


def test_each_level_has_its_own_paths():
    within, between = ss.check(SLOPE)._diagram().graphs
    assert [(edge.source, edge.text, edge.random) for edge in within.edges] == [
        ("ses", "s<1>", True),
        ("female", "a", False),
    ]
    assert [(edge.source, edge.target) for edge in between.edges] == [("sector", "math"), ("sector", "s<1>")]
    assert [node.name for node in between.nodes if node.oval] == ["math", "s<1>"]
    assert not any(node.oval for node in within.nodes)


def test_level_two_stands_above_and_the_dot_lies_on_its_path():
    drawing = draw(ss.check(SLOPE)._diagram())
    heights = {text.text: text.centre[1] for text in drawing.texts}
    assert heights["sector"] < heights["Between"] < heights["Within"] < min(heights["ses"], heights["female"])
    (dot,) = [own.points for own in drawing.strokes if own.filled and len(own.points) > 3]
    lines = [own.points - dot.mean(axis=0) for own in drawing.strokes if len(own.points) == 2]
    assert min(abs(np.linalg.det(line)) / np.linalg.norm(line[0] - line[1]) for line in lines) < DOT_RADIUS / 5


def test_a_fault_is_marked_at_its_level_and_group():
    diagram = ss.check("level: 1\nf =~ y1 + y2 + y3\nlevel: 2\nf =~ y1 + c(1, NA)*y2", groups=2)._diagram()
    assert [any(edge.marked for edge in graph.edges) for graph in diagram.graphs] == [False, False, False, True]
    assert [text.text for text in draw(diagram).texts if text.bold] == [
        *("Within", "Between", "Group 1"),
        *("Within", "Between", "Group 2"),
    ]


def test_dot_and_svg_keep_a_slopes_name_as_text():
    report = ss.check(SLOPE)
    dot = report.to_dot()
    assert 'label="Within"' in dot and 'label="Between"' in dot
    assert 'xlabel="s&lt;1&gt;", shape=point' in dot
    assert "s<1>" not in report._repr_html_()


def test_a_fit_shows_the_slopes_mean_at_level_two():
    fit = ss.sem(
        'level: 1\nReaction ~ rv("s")*Days\nlevel: 2\nReaction ~~ s', ss.datasets.sleep_study(), cluster="Subject"
    )
    within, between = fit.to_dot().split('label="Between"')
    assert 'xlabel="s"' in within and 'label="654.94"' in within
    assert r'label="s\nmean 10.47"' in between and 'label="32.68"' in between
    assert fit.estimates().query("rv == 's'")[["lhs", "rhs"]].values.tolist() == [["Reaction", "Days"]]
