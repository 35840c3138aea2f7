"""Identification level by level: the covariances within clusters, and those between them."""

from copy import copy
from dataclasses import replace

from semsyntax.identify.rank.verdict import decide
from semsyntax.identify.rules.rule import Finding, require_fixed_slopes, require_no_constraints, rule, with_means
from semsyntax.identify.structure import Structure


@rule(
    "level by level",
    "Two-level models without random slopes. Sufficient: each level is identified from its own covariances, and the "
    "means determine the intercepts.",
)
def level_rule(structure: Structure) -> Finding:
    require_fixed_slopes(structure)
    require_no_constraints(structure)
    open_ = []
    for graph in structure.graphs:
        alone = copy(graph.layout)
        alone.locations = []
        if decide(replace(structure.layout, groups=[alone]), structure.location_parameters).deficiency:
            open_.append(graph.block)
    if not open_:
        return with_means(structure, Finding("identified", "Each level passes the exact test alone.", "local"))
    reason = f"The covariances{structure.where(open_)} do not identify their own parameters"
    return Finding("undecided", f"{reason}, which equalities or the means may or may not mend.")
