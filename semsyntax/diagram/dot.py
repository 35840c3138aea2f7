"""A diagram in Graphviz's language."""

from collections.abc import Iterator

from semsyntax.diagram.drawing import MARK_COLOUR
from semsyntax.diagram.geometry import printable
from semsyntax.diagram.graph import LEVEL_TITLES, Diagram, Edge, Graph

_MARKED = f'color="{MARK_COLOUR}", fontcolor="{MARK_COLOUR}", penwidth=2'


def to_dot(diagram: Diagram) -> str:
    lines = ["rankdir=LR;", 'node [fontname="Helvetica"];', 'edge [fontname="Helvetica", fontsize=10];']
    lines.append(f'graph [fontname="Helvetica", label={_quoted(*diagram.notes)}];')
    for number, graph in enumerate(diagram.graphs, 1):
        if title := ": ".join(filter(None, (graph.title, LEVEL_TITLES.get(graph.level)))):
            body = [f"label={_quoted(title)};", *_statements(graph, f"g{number}_")]
            lines += [f"subgraph cluster_{number} {{", *(f"  {line}" for line in body), "}"]
        else:
            lines += _statements(graph, "")
    return "\n".join(["digraph model {", *(f"  {line}" for line in lines), "}", ""])


def _statements(graph: Graph, prefix: str) -> Iterator[str]:
    """Nodes have numbers for names, so that a variable's name stands only in a label."""
    names = {node.name: f"{prefix}n{k}" for k, node in enumerate(graph.nodes, 1)}
    for node in graph.nodes:
        label = _quoted(*filter(None, (node.name, node.mean)))
        shape = "ellipse" if node.oval else "box"
        yield f"{names[node.name]} [label={label}, shape={shape}{f', {_MARKED}' * node.marked}];"
    for k, edge in enumerate((*graph.edges, *graph.variances), 1):
        source, target = names[edge.source], names[edge.target]
        if edge.random:
            yield f"{prefix}s{k} [xlabel={_quoted(edge.text)}, shape=point, width=0.1, fontsize=10];"
            yield f"{source} -> {prefix}s{k} [arrowhead=none];"
            yield f"{prefix}s{k} -> {target};"
        else:
            yield f"{source} -> {target} [{', '.join(_attributes(edge))}];"


def _attributes(edge: Edge) -> Iterator[str]:
    yield f"label={_quoted(edge.text)}"
    if not edge.directed:
        yield "dir=both, constraint=false"
    if edge.fixed:
        yield "style=dashed"
    if edge.marked:
        yield _MARKED


def _quoted(*lines: str) -> str:
    """Graphviz reads both backslash escapes and HTML entities in a label."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "<": "&lt;", ">": "&gt;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'
