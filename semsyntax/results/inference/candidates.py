"""The parameters that a modification index can be asked of."""

from itertools import combinations_with_replacement, product

from semsyntax.ir.products import stages
from semsyntax.ir.table import ParameterTable, Row, parameter_key


def candidate_rows(table: ParameterTable) -> list[Row]:
    """The table's fixed rows, and the loadings, covariances and regressions that it lacks.

    Nothing may point at a covariate, whose moments would then no longer be the sample's. Nor may an arrow lead back
    from what a dependent product affects to what that product is regressed on.
    """
    candidates = [row for row in table.rows if not (row.free or row.exogenous or row.derived or row.efa)]
    candidates = [row for row in candidates if not row.random_slope]
    for block, (group, level, variables) in enumerate(table.blocks):
        rows = [row for row in table.rows if row.block == block]
        given = {*variables.covariates, *variables.dependent_products}
        stage = stages(table.specification.formulas_of(group - 1, level), variables)
        responses = [name for name in variables.observed if name not in given]
        regressions = [row for row in rows if row.op == "~"]
        structural = dict.fromkeys([*(row.lhs for row in regressions), *(row.rhs for row in regressions)])
        structural |= dict.fromkeys(variables.latent if regressions else ())
        items = [name for name in responses if name in variables.indicators]
        keys = [(factor, "=~", item) for factor, item in product(variables.latent, items)]
        for names in (responses, variables.latent):
            keys += [(lhs, "~~", rhs) for lhs, rhs in combinations_with_replacement(names, 2)]
        keys += [(slope, "~~", name) for slope, name in product(variables.slopes, responses)]
        keys += [(y, "~", x) for y, x in product(structural, repeat=2) if y != x and y not in given]
        taken = {row.arrow if row.op in ("=~", "~") else row.key for row in rows}
        for lhs, op, rhs in keys:
            row = Row(lhs, op, rhs, group, free=False, value=0.0, level=level)
            if op != "~~" and stage[row.arrow[0]] > stage[row.arrow[1]]:
                continue
            if (name := parameter_key(lhs, op, rhs) if op == "~~" else row.arrow) not in taken:
                taken.add(name)
                candidates.append(row)
    return candidates
