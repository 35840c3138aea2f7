"""The parameters on which the model states a prior."""

from semsyntax.ir.table import ParameterTable


def covered_by_priors(table: ParameterTable) -> set[int]:
    return {row.index for row in table.rows if row.free and (row.prior is not None or row.by_prior)}
