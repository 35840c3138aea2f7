"""What a path diagram shows, before anything has a place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from semsyntax.errors import SpecificationError, listed
from semsyntax.ir.options import level_name
from semsyntax.ir.table import ParameterTable, Row

LEVEL_TITLES = {1: "Within", 2: "Between"}


@dataclass(frozen=True)
class Node:
    name: str
    latent: bool
    mean: str = ""  # a line under the name
    marked: bool = False
    random: bool = False  # an intercept or a slope of level 1, at level 2: round, but placed as if it were observed

    @property
    def oval(self) -> bool:
        return self.latent or self.random


@dataclass(frozen=True)
class Edge:
    """`op` is `=~`, `~` or `~~`. A variance has one node at both ends."""

    source: str
    target: str
    op: str
    text: str = ""
    fixed: bool = False
    marked: bool = False
    random: bool = False  # it has a dot, and `text` names its slope

    @property
    def directed(self) -> bool:
        return self.op != "~~"


@dataclass(frozen=True)
class Graph:
    """One group, at one level."""

    title: str
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    variances: tuple[Edge, ...]
    level: int = 0

    @property
    def endogenous(self) -> set[str]:
        return {edge.target for edge in self.edges if edge.directed}


@dataclass(frozen=True)
class Diagram:
    graphs: tuple[Graph, ...]
    notes: tuple[str, ...] = ()


def group_graph(
    table: ParameterTable,
    group: int,
    title: str,
    texts: Sequence[str | None],
    *,
    level: int = 0,
    marked: Collection[int] = (),
    variances: bool = True,
    intercepts: bool = False,
) -> Graph:
    """`texts` has one entry for each row of the table, None to leave it out. `marked` rows are always shown."""
    variables = table.specification.variables_of(group - 1, level)
    below = table.specification.variables_of(group - 1, 1).observed if level == 2 else ()
    factors = [name for name in variables.latent if name not in variables.slopes]
    nodes = {
        name: Node(name, name in factors, random=name in below or name in variables.slopes)
        for name in (*factors, *variables.observed, *variables.slopes)
    }
    rows = [(k, row) for k, row in enumerate(table.rows) if (row.group, row.level) == (group, level)]
    rows = [(k, row) for k, row in rows if not table.is_given(row)]
    estimated = {row.lhs for _, row in rows if row.op == "=~" and row.free}
    edges, spreads = [], []
    for k, row in rows:
        text, fixed = texts[k], not (row.free or row.derived)
        if row.random_slope:
            edges.append(Edge(*row.arrow, row.op, row.random_slope, random=True))
        # The zero among a slope's fixed loadings is a point in time. Any other zero says that there is no path.
        if text is None or (fixed and row.value == 0 and (row.op != "=~" or row.lhs in estimated)):
            continue
        if row.op == "~1" and (
            intercepts or k in marked or nodes[row.lhs].latent or (text and row.lhs in variables.slopes)
        ):
            word = "int." if row.lhs in variables.endogenous else "mean"
            nodes[row.lhs] = replace(nodes[row.lhs], mean=f"{word} {text or 'free'}", marked=k in marked)
        elif row.is_variance and (variances or k in marked):
            spreads.append(Edge(row.lhs, row.lhs, "~~", text, fixed, k in marked))
        elif row.op in ("=~", "~", "~~") and row.lhs != row.rhs:
            edges.append(Edge(*row.arrow, row.op, text, fixed, k in marked))
    return Graph(title, tuple(nodes.values()), tuple(edges), tuple(spreads), level)


def model_diagram(table: ParameterTable, unidentified: Collection[int], group: Any = None) -> Diagram:
    """Before any data: labels and fixed values, and a question mark on the rows at the positions `unidentified`."""
    texts = [f"{_stated(row)} ?".strip() if k in unidentified else _stated(row) for k, row in enumerate(table.rows)]
    titles = chosen_groups([str(number) for number in range(1, len(table.groups) + 1)], group)
    graphs = [
        group_graph(table, number, f"Group {title}" if title else "", texts, level=level, marked=unidentified)
        for number, title in titles.items()
        for level in table.specification.levels
    ]
    rows = [table.rows[k] for k in sorted(unidentified) if table.rows[k].group in titles]
    notes = ["? marks a parameter that is not identified."] if rows else []
    if undrawn := [table.describe(row) for row in rows if row.op in ("|", "~*~") or _points_at_itself(row)]:
        notes.append(f"Not identified, and not drawn: {listed(undrawn)}.")
    return Diagram(tuple(graphs), tuple(notes))


def chosen_groups(labels: Sequence[str], group: Any) -> dict[int, str]:
    """Titles by group number. `group` is None for all, a label, or else a number from 1."""
    titles = dict(enumerate(labels, 1)) if len(labels) > 1 else {1: ""}
    if group is None:
        return titles
    name = level_name(group)
    found = [k for k, title in titles.items() if title == name] or [k for k in titles if str(k) == name]
    if not found:
        there = f"The groups are {listed(map(repr, labels))}." if len(labels) > 1 else "The model has no groups."
        raise SpecificationError(f"There is no group {group!r}. {there}")
    return {found[0]: titles[found[0]]}


def _points_at_itself(row: Row) -> bool:
    return row.op in ("=~", "~") and row.lhs == row.rhs


def _stated(row: Row) -> str:
    if not (row.free or row.derived or row.exogenous):
        return f"{row.value:.4g}"
    return row.written_label
