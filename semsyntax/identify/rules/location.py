"""Each latent variable needs an origin. Given the paths, the means are linear in the intercepts and thresholds."""

from semsyntax.identify.rules.rule import Finding, require, rule
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import have, quoted
from semsyntax.ir.table import Row


def without_origin(structure: Structure) -> list[Row]:
    """The open intercepts of factors and of latent responses."""
    rows = (
        graph.rows.get((name, "~1", ""))
        for graph in structure.graphs
        for name in graph.layout.names
        if (graph.is_latent(name) and name not in graph.slopes) or name in graph.unscaled
    )
    return [row for row in rows if row and row.index in structure.shifting]


def twice_located(structure: Structure) -> list[Row]:
    """The open intercepts, at level 1, of variables that level 2 has too."""
    table = structure.table
    return [row for row in table.rows if row.index in structure.shifting and table.is_split(row)]


@rule(
    "location rule",
    "Models with means or thresholds. Necessary: these determine the intercepts, once all other parameters are known.",
)
def location_rule(structure: Structure) -> Finding:
    require(structure.location_parameters, "The model has no free intercept or threshold.")
    if not structure.shifting:
        return Finding("passed", "No mean can be shifted without breaking a fixed value or a constraint.")
    if not (rows := without_origin(structure)):
        shifting = (row for row in structure.table.rows if row.index in structure.shifting)
        return Finding("not identified", f"The means do not determine {quoted(shifting)}.")
    names, where = [row.lhs for row in rows], structure.where(row.block for row in rows)
    return Finding("not identified", f"{have(names)} no origin{where}.")
