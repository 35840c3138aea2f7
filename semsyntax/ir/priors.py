"""What priors add to the table."""

from itertools import combinations

from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, ParameterTable, Row, parameter_key
from semsyntax.syntax.diagnostics import Diagnostic


def add_prior_rows(rows: dict[Key, Row], specification: Specification, group: int) -> None:
    """A prior on cross-loadings or residual correlations frees all those that the model leaves out."""
    priors = specification.annotations.priors
    variables = specification.variables_of(group - 1)
    items = [name for name in variables.indicators if name not in variables.latent]
    keys: list[Key] = []
    if "cross_loadings" in priors:
        factors = dict.fromkeys(row.lhs for row in rows.values() if row.op == "=~" and row.rhs in items)
        keys += [(factor, "=~", item) for factor in factors for item in items if (item, "~", factor) not in rows]
    if "residual_correlations" in priors:
        keys += [(lhs, "~~", rhs) for lhs, rhs in combinations(items, 2)]
    for lhs, op, rhs in keys:
        rows.setdefault(parameter_key(lhs, op, rhs), Row(lhs, op, rhs, group, by_prior=True))


def prior_faults(table: ParameterTable) -> list[Diagnostic]:
    fixed = (row for row in table.rows if row.prior is not None and not row.free)
    return [Diagnostic(f"`{row.name}` is fixed, so it cannot have a prior.", row.span) for row in fixed]
