"""The counting rule: no more unknowns than equations."""

from semsyntax.errors import counted
from semsyntax.identify.rules.rule import Finding, rule
from semsyntax.identify.structure import Graph, Structure


def count_moments(structure: Structure) -> int:
    """Those that the model has to explain: the moments among fixed covariates are left out."""
    return sum(_own_moments(graph) + _slope_moments(structure, graph) for graph in structure.graphs)


def _slope_moments(structure: Structure, graph: Graph) -> int:
    """The covariances of the observed variables' random coefficients, with one another and with level 2."""
    if not graph.slopes:
        return 0
    within = structure.graphs[graph.block - 1]
    paths = structure.table.slopes(graph.group)
    reached = {(name, row.rhs) for row in paths for name in (row.lhs, *within.descendants([row.lhs]))}
    size = sum(name in within.observed for name, _ in reached)
    return size * (size + 1) // 2 + size * len(graph.observed)


def _own_moments(graph: Graph) -> int:
    layout, size = graph.layout, len(graph.observed)
    known = [cell for cell, row in zip(layout.cells, graph.rows.values()) if row.exogenous]
    absent = {*layout.missing, *((i, i) for i in layout.unscaled)}
    absent.update((cell.first, cell.second) for cell in known if cell.kind == "covariance")
    locations = set(layout.locations) - {(cell.first, -1) for cell in known if cell.kind == "intercept"}
    return size * (size + 1) // 2 - len(absent) + len(locations)


def count_parameters(structure: Structure) -> int:
    return structure.table.n_free - structure.verdict.n_constraints


@rule("counting rule", "Any model. Necessary: there are no more free parameters, less constraints, than moments.")
def counting_rule(structure: Structure) -> Finding:
    moments, parameters = count_moments(structure), count_parameters(structure)
    after = " after constraints" if parameters < structure.table.n_free else ""
    reason = (
        f"The model has {counted(parameters, 'free parameter')}{after}, and the data give {counted(moments, 'moment')}."
    )
    return Finding("passed" if parameters <= moments else "not identified", reason)
