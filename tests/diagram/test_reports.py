import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import semsyntax as ss
from semsyntax.diagram.drawing import MARK_COLOUR
from tests.diagram.models import HOLZINGER
from tests.names import NAMES, hostile_model, visible_text

WEAK = "f =~ x1 + x2\ng =~ x3 + x4 + x5\nf ~~ 0*g"


def marked(dot):
    names = dict(re.findall(r'(\w+) \[label="(\w+)[^"]*", shape', dot))
    return {frozenset((names[a], names[b])) for a, b in re.findall(rf"(\w+) -> (\w+) .*{MARK_COLOUR}", dot)}


def test_exactly_the_unidentified_parameters_are_marked():
    report = ss.check(WEAK)
    rows = report.parameters[~report.parameters.identified]
    assert marked(report.to_dot()) == set(map(frozenset, zip(rows.lhs, rows.rhs)))
    texts = report.plot().axes[0].texts
    assert [text.get_color() for text in texts if text.get_text() == "?"] == [MARK_COLOUR] * len(rows) != []
    assert "?" not in ss.check(HOLZINGER).to_dot()


def test_unidentified_means_are_marked_in_their_nodes():
    dot = ss.check("f =~ x1 + x2 + x3\nf ~ NA*1").to_dot()
    assert r'"f\nmean ?"' in dot and r'"x2\nint. ?"' in dot


def test_groups_have_a_panel_each():
    report = ss.check("f =~ x1 + c(a, b)*x2 + x3", groups=2)
    assert {"Group 1", "Group 2", "a", "b"} <= {text.get_text() for text in report.plot().axes[0].texts}
    assert 'label="b"' in report.to_dot(group=2) and 'label="a"' not in report.to_dot(group=2)
    with pytest.raises(ss.SpecificationError, match="no group 3"):
        report.plot(group=3)


def test_a_huge_model_is_refused_but_still_displays():
    report = ss.check("\n".join(f"f{k} =~ a{k} + b{k} + c{k}" for k in range(35)))
    with pytest.raises(ss.SpecificationError, match="to_dot"):
        report.plot()
    assert "<svg" not in report._repr_html_() and "is identified" in report._repr_html_()


def test_names_stay_text_in_html():
    report = ss.check(hostile_model())
    for shown in (report, report.model):
        text = visible_text(shown._repr_html_())
        assert all(name in text for name in NAMES)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_names_as_they_are():
    dot = ss.check(hostile_model(), groups=2).to_dot()
    svg = subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True).stdout
    assert set(NAMES) <= {text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


def test_dot_escapes_quotes_and_backslashes():
    assert r'[label="q\"\\N&amp;lt;", shape=box];' in ss.check(hostile_model()).to_dot()
