"""The counting rule: no more unknowns than equations."""

from semsyntax.errors import counted
from semsyntax.identify.rules.rule import Finding, rule
from semsyntax.identify.structure import Graph, Structure


def count_moments(graph: Graph) -> int:
    """Those that the model has to explain: the moments among fixed covariates are left out."""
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
    moments, parameters = sum(map(count_moments, structure.graphs)), count_parameters(structure)
    after = " after constraints" if parameters < structure.table.n_free else ""
    reason = (
        f"The model has {counted(parameters, 'free parameter')}{after}, and the data give {counted(moments, 'moment')}."
    )
    return Finding("passed" if parameters <= moments else "not identified", reason)
