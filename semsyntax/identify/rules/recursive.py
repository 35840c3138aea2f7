"""The recursive rule: without loops or correlated residuals, each equation is an ordinary regression."""

from semsyntax.identify.rules.rule import Finding, in_every_group, require_path_model, rule
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed


@rule("recursive rule", "Path models. Sufficient: there is no feedback loop, and only exogenous variables covary.")
def recursive_rule(structure: Structure) -> Finding:
    return in_every_group(structure, _judge)


def _judge(graph: Graph) -> Finding:
    require_path_model(graph)
    if graph.loops:
        return Finding("undecided", f"{listed(graph.loops[0])} form a feedback loop.")
    for row in graph.covariances:
        if graph.parents[row.lhs] or graph.parents[row.rhs]:
            return Finding("undecided", f"`{row.name}` involves a residual.")
    return Finding("identified", "There is no feedback loop, and no residual covaries with anything.", "global")
