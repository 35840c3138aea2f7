"""Identification group by group (Marques, 2018, Theorem 1). Equalities across groups can only help."""

from dataclasses import replace

from semsyntax.identify.rank.verdict import decide
from semsyntax.identify.rules.rule import Finding, require, require_no_constraints, rule
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import agreeing, listed


@rule("group by group", "Several groups. Sufficient: each group is identified from its own moments.")
def group_rule(structure: Structure) -> Finding:
    layout = structure.layout
    require(len(structure.table.groups) > 1, "There is one group.")
    require_no_constraints(structure)
    step = len(structure.table.specification.levels)
    groups = (layout.groups[k : k + step] for k in range(0, len(layout.groups), step))
    open_ = [n for n, own in enumerate(groups, 1) if decide(replace(layout, groups=own)).deficiency]
    if not open_:
        return Finding("identified", "Each group passes the exact test alone.", "local")
    subject = agreeing(open_, f"Group {open_[0]} is", f"Groups {listed(open_)} are")
    return Finding("undecided", f"{subject} not identified alone, which equalities across groups may or may not mend.")
