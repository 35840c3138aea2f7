"""The rows of a table in LISREL's all-y matrices, under lavaan's names and in its order."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from semsyntax.ir.table import ParameterTable, Row
from semsyntax.ir.variables import Variables

_SYMMETRIC = ("theta", "psi", "cov.x")


def lisrel_matrices(
    table: ParameterTable, block: int, values: np.ndarray, given: Sequence[str], unit: int
) -> dict[str, pd.DataFrame]:
    """`values` are by row. The model is conditional on the covariates `given`.

    `unit` stands where the layout has a 1 that is no parameter.
    """
    variables = table.blocks[block].variables
    own = [(row, value) for row, value in zip(table.rows, values) if row.block == block]
    observed = [name for name in variables.observed if name not in given]
    stand_ins = _structural([row for row, _ in own], variables, observed)
    factors = [*variables.latent, *stand_ins]
    axes = {
        "lambda": (observed, factors),
        "theta": (observed, observed),
        "psi": (factors, factors),
        "beta": (factors, factors),
        "nu": (observed, ["intercept"]),
        "alpha": (factors, ["intercept"]),
        "tau": ([f"{row.lhs}|{row.rhs}" for row, _ in own if row.op == "|"], ["threshold"]),
        "delta": (observed, ["scales"]),
        "gamma": (factors, list(given)),
        "cov.x": (list(given), list(given)),
        "mean.x": (list(given), ["intercepts"]),
    }
    cells = {name: np.zeros((len(index), len(columns)), values.dtype) for name, (index, columns) in axes.items()}
    cells["delta"][:] = unit
    for name in stand_ins:
        cells["lambda"][observed.index(name), factors.index(name)] = unit
    used = {"lambda", "theta", "psi", *(("nu", "alpha") if table.meanstructure else ())}
    for row, value in own:
        matrix, line, column = _cell(row, factors, given)
        i, j = axes[matrix][0].index(line), axes[matrix][1].index(column)
        cells[matrix][i, j] = value
        if matrix in _SYMMETRIC:
            cells[matrix][j, i] = value
        used.add(matrix)
    return {name: pd.DataFrame(cells[name], *axes[name]) for name in axes if name in used}


def _structural(rows: Sequence[Row], variables: Variables, observed: Sequence[str]) -> list[str]:
    """The observed variables that need a factor to stand in for them: in regressions, or covarying with such."""
    found = {*variables.latent, *(name for row in rows if row.op == "~" for name in (row.lhs, row.rhs))}
    pairs = [{row.lhs, row.rhs} for row in rows if row.op == "~~"]
    while reached := {name for pair in pairs if pair & found for name in pair} - found:
        found |= reached
    return sorted((name for name in observed if name in found), key=lambda name: name in variables.covariates)


def _cell(row: Row, factors: Collection[str], given: Collection[str]) -> tuple[str, str, str]:
    if row.op in ("=~", "~"):
        source, target = row.arrow
        return "gamma" if source in given else "beta" if target in factors else "lambda", target, source
    if row.op == "~~":
        return "cov.x" if row.lhs in given else "psi" if row.lhs in factors else "theta", row.lhs, row.rhs
    if row.op == "~1" and row.lhs in given:
        return "mean.x", row.lhs, "intercepts"
    if row.op == "~1":
        return "alpha" if row.lhs in factors else "nu", row.lhs, "intercept"
    return ("tau", f"{row.lhs}|{row.rhs}", "threshold") if row.op == "|" else ("delta", row.lhs, "scales")
