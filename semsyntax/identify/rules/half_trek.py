"""The half-trek criterion (Foygel, Draisma and Drton, 2012), which generalizes instrumental variables.

A half-trek is a directed path that may start with one covariance. The paths into v are identified if its parents are
reached by half-treks that do not meet, from variables that are no siblings of v and that are already solved or else
out of reach of half-treks from v.
"""

import numpy as np

from semsyntax.identify.rules.rule import Finding, in_every_group, require_generic_edges, require_path_model, rule
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed


@rule(
    "half-trek criterion",
    "Path models, with or without loops, whose paths and covariances are free and distinct. Sufficient: in some order, "
    "each equation has as many instruments as predictors, which reach them by half-treks that do not meet.",
)
def half_trek_rule(structure: Structure) -> Finding:
    return in_every_group(structure, _judge)


def _judge(graph: Graph) -> Finding:
    require_path_model(graph)
    require_generic_edges(graph)
    pending = [name for name in graph.observed if graph.parents[name]]
    order: list[str] = []
    while pending:
        before = len(order)
        for name in list(pending):
            if _has_instruments(graph, name, set(pending)):
                pending.remove(name)
                order.append(name)
        if len(order) == before:
            return Finding("undecided", f"Too few instruments were found for the predictors of {listed(pending)}.")
    reason = f"The equations can be solved in turn, for {listed(order)}." if order else "The model has no paths."
    return Finding("identified", reason, "global")


def _has_instruments(graph: Graph, name: str, unsolved: set[str]) -> bool:
    near = {name, *graph.siblings[name]}
    barred = near | (graph.descendants(near) & unsolved)
    if barred.isdisjoint(graph.parents[name]):
        return True
    return _disjoint_half_treks(graph, [v for v in graph.observed if v not in barred], name) == len(graph.parents[name])


def _disjoint_half_treks(graph: Graph, starts: list[str], name: str) -> int:
    """A maximum flow. Each variable has a node to start from, and one to enter and one to leave, so it is used once."""
    from scipy.sparse import csgraph, csr_array

    number, size = graph.layout.number, len(graph.observed)
    enter, leave, source, sink = size, 2 * size, 3 * size, 3 * size + 1
    edges = [(source, number[start]) for start in starts]
    edges += [(number[start], enter + number[v]) for start in starts for v in (start, *graph.siblings[start])]
    edges += [(enter + i, leave + i) for i in range(size)]
    edges += [(leave + number[path.rhs], enter + number[path.lhs]) for path in graph.paths]
    edges += [(leave + number[parent], sink) for parent in graph.parents[name]]
    tails, heads = np.array(edges, np.int32).T
    network = csr_array((np.ones(len(edges), np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
    return int(csgraph.maximum_flow(network, source, sink).flow_value)
