"""The bow-free rule (Brito and Pearl, 2002). A bow is a path and a covariance between the same two variables."""

from semsyntax.identify.rules.rule import Finding, in_every_group, require_generic_edges, require_path_model, rule
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed


@rule(
    "bow-free rule",
    "Path models whose paths and covariances are free and distinct. Sufficient: there is no feedback loop, and no two "
    "variables are joined by both a path and a covariance.",
)
def bow_free_rule(structure: Structure) -> Finding:
    return in_every_group(structure, _judge)


def _judge(graph: Graph) -> Finding:
    require_path_model(graph)
    require_generic_edges(graph)
    if graph.loops:
        return Finding("undecided", f"{listed(graph.loops[0])} form a feedback loop.")
    for path in graph.paths:
        if covariance := graph.siblings[path.lhs].get(path.rhs):
            return Finding("undecided", f"`{path.name}` and `{covariance.name}` form a bow.")
    return Finding("identified", "There is no feedback loop and no bow.", "global")
