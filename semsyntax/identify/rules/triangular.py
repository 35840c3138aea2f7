"""Triangular zeros (Marques, 2018, Proposition 1).

The zeros only take out the rotation. The residual variances must be identified as well: globally by the condition of
Anderson and Rubin (1956), or locally by Ledermann's bound where all other loadings are free.
"""

import numpy as np

from semsyntax.errors import counted
from semsyntax.identify.rules.rule import (
    Finding,
    has_unit,
    in_every_group,
    require,
    require_factor_model,
    require_uncorrelated_residuals,
    rule,
)
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed


@rule(
    "triangular zeros",
    "Uncorrelated factors with a scale, uncorrelated residuals, and loadings that form a triangle in some order of "
    "items and factors. Sufficient: without any one item, the rest fall into two sets that each span the factors "
    "(Anderson and Rubin). With all other loadings free, p items and k factors need (p - k)^2 >= p + k (Ledermann).",
)
def triangular_rule(structure: Structure) -> Finding:
    return in_every_group(structure, lambda graph: _judge(structure, graph))


def _judge(structure: Structure, graph: Graph) -> Finding:
    _require_conditions(graph)
    corner = f"The loadings of {listed(_triangle(graph))} form a triangle"
    if (blocking := _indispensable_item(graph)) is None:
        return Finding("identified", f"{corner}, and the row-deletion condition holds.", "global")
    items, factors = len(graph.observed), len(graph.latent)
    counts = f"{counted(items, 'item')} and {counted(factors, 'factor')}"
    variances = [graph.variance(name) for name in graph.layout.names]
    free = [row for row in (*graph.paths, *variances) if row.free or row.derived]
    unrestricted = len(free) == items * (factors + 1) - factors * (factors - 1) // 2
    if unrestricted and all(row.derived or structure.is_alone(row) for row in free):
        if (items - factors) ** 2 >= items + factors:
            reason = f"{corner}, and {counts} are within Ledermann's bound. The row-deletion condition fails."
            return Finding("identified", reason, "local")
        if structure.means_are_saturated:
            return Finding("not identified", f"{corner}, but {counts} are past Ledermann's bound.")
    return Finding("undecided", f"{corner}, but without {blocking} no two sets of items each span the factors.")


def _require_conditions(graph: Graph) -> None:
    require_factor_model(graph)
    require_uncorrelated_residuals(graph)
    require(not graph.covariances, "The factors covary.")
    require(any(len(graph.parents[name]) > 1 for name in graph.observed), "No item loads on two factors.")
    free = [row.index for row in (*graph.paths, *map(graph.variance, graph.latent)) if row.free]
    require(len(set(free)) == len(free), "Some loadings or factor variances are held equal.")
    for factor in graph.latent:
        require(has_unit(graph, factor), f"{factor} has no scale.")
        require(sum(not row.free for row in graph.children[factor].values()) < 2, f"{factor} has two fixed loadings.")


def _triangle(graph: Graph) -> list[str]:
    """Items such that each loads on one factor more than those before it."""
    left, items = set(graph.latent), []
    while left:
        item = next((name for name in graph.observed if len(left.intersection(graph.parents[name])) == 1), "")
        require(item, "No order of items and factors makes the zeros triangular.")
        items.append(item)
        left.difference_update(graph.parents[item])
    return items


def _indispensable_item(graph: Graph) -> str | None:
    """Free loadings have the rank of their pattern, so two spanning sets are a matching of two items to each factor."""
    from scipy.sparse import csgraph, csr_array

    pattern = np.array([[name in graph.children[factor] for name in graph.observed] for factor in graph.latent] * 2)
    doubled = csr_array(pattern.astype(np.int8))
    matched = csgraph.maximum_bipartite_matching(doubled, perm_type="column")
    if matched.min() < 0:
        return graph.observed[0]
    for item in sorted(matched):
        without = doubled[:, np.arange(len(graph.observed)) != item]
        if csgraph.maximum_bipartite_matching(without, perm_type="column").min() < 0:
            return graph.observed[item]
    return None
