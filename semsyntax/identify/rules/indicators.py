"""The two- and three-indicator rules (Cui, Bucur, Groot and Heskes, 2019, Lemmas 2 to 4)."""

from semsyntax.errors import counted
from semsyntax.identify.rules.rule import (
    Finding,
    has_unit,
    in_every_group,
    require,
    require_simple_structure,
    require_uncorrelated_residuals,
    rule,
)
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import have

_SHARED = "Factor models in which each item has one factor and residuals are uncorrelated. Sufficient: each factor has"
_SINGLE = "A single indicator serves if its residual variance is fixed."


@rule("three-indicator rule", f"{_SHARED} a scale and three indicators. {_SINGLE}")
def three_indicator_rule(structure: Structure) -> Finding:
    return in_every_group(structure, lambda graph: _judge(graph, least=3))


@rule("two-indicator rule", f"{_SHARED} a scale, and three indicators or two and a covariance with a factor. {_SINGLE}")
def two_indicator_rule(structure: Structure) -> Finding:
    pairs = any(len(graph.children[name]) == 2 for graph in structure.graphs for name in graph.latent)
    require(pairs, "No factor has exactly two indicators.")
    return in_every_group(structure, lambda graph: _judge(graph, least=2))


def _judge(graph: Graph, least: int) -> Finding:
    require_simple_structure(graph)
    require_uncorrelated_residuals(graph)
    for factor in graph.latent:
        if fault := _fault(graph, factor, least):
            return Finding("undecided", f"{factor} {fault}.")
    reason = "Each factor has a scale and three indicators or more"
    if pairs := [factor for factor in graph.latent if len(graph.children[factor]) == 2]:
        reason = f"{have(pairs)} two indicators, a scale and a covariance with a factor"
        reason += "" if len(pairs) == len(graph.latent) else ". The other factors have a scale and three indicators"
    if any(len(graph.children[factor]) == 1 for factor in graph.latent):
        reason += ", or one whose residual variance is fixed"
    return Finding("identified", f"{reason}.", "global")


def _fault(graph: Graph, factor: str, least: int) -> str:
    items = list(graph.children[factor])
    if not has_unit(graph, factor):
        return "has neither a fixed loading nor a fixed, positive variance"
    if len(items) == 1:
        residual = graph.variance(items[0])
        return "has one indicator, whose residual variance is not fixed" if residual.free or residual.derived else ""
    if len(items) < least:
        return f"has {counted(len(items), 'indicator')}"
    return "has two indicators and covaries with no factor" if len(items) == 2 and not graph.siblings[factor] else ""
