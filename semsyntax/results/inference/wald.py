"""The Wald test."""

import numpy as np
import pandas as pd

from semsyntax.errors import SpecificationError, did_you_mean
from semsyntax.ir.evaluate import dense, evaluate, scope_at
from semsyntax.results.base import BaseFit
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.syntax import parse
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.nodes import Constraint, Operation


def wald_test(fit: BaseFit, text: str) -> pd.Series:
    """A parameter without a label goes by its name in backticks: `f=~x2`. Redundant equalities count once."""
    table, solution, model = fit._problem.table, fit._solution, parse(text)
    scope = {
        name: (value, {row.index: 1.0} if row.free else {})
        for number, (row, value) in enumerate(zip(table.rows, solution.row_values), 1)
        for name in (row.coefficient_name, f".p{number}.")
        if not row.derived
    } | scope_at(table, solution.row_values)
    equalities = [s for s in model.statements if isinstance(s, Constraint) and s.op == "=="]
    faults = [Diagnostic("A Wald test takes `==` only.", s.span) for s in model.statements if s not in equalities]
    for node in names_in(*(side for s in equalities for side in (s.left, s.right))):
        if node.name not in scope:
            hint = did_you_mean(node.name, scope).strip()
            faults.append(Diagnostic(f"The label {node.name} is not defined.", node.span, hint))
    if faults:
        raise specification_error(model.source, faults)
    values, jacobian = dense([evaluate(Operation("-", (s.left, s.right)), scope) for s in equalities], table.n_free)
    covariance = jacobian @ solution.vcov @ jacobian.T
    if not (np.isfinite(covariance).all() and np.isfinite(values).all()):
        raise SpecificationError("A Wald test needs standard errors, and expressions that are finite at the estimates.")
    scale = np.sqrt(jacobian**2 @ solution.vcov.diagonal())
    for position in np.flatnonzero(covariance.diagonal() <= 1e-12 * scale**2):
        message = "The model fixes this difference, so there is nothing to test."
        raise specification_error(model.source, [Diagnostic(message, equalities[position].span)])
    chisq, df = quadratic_form(values / scale, covariance / np.outer(scale, scale))
    return pd.Series({"chisq": chisq, "df": df, "pvalue": upper_tail(chisq, df)})


def quadratic_form(vector: np.ndarray, covariance: np.ndarray) -> tuple[float, int]:
    """v' C^+ v and the rank of C, which is on about the scale of a correlation matrix. NaN if C is indefinite."""
    roots, vectors = np.linalg.eigh(covariance)
    kept = np.abs(roots) > 1e-9
    value = float(((vector @ vectors[:, kept]) ** 2 / roots[kept]).sum())
    return value if kept.any() and (roots[kept] > 0).all() else np.nan, int(kept.sum())
