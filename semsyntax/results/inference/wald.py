"""The Wald test."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from semsyntax.compiler.cuts import mismatches, thresholds_in
from semsyntax.errors import DataWarning, SpecificationError, did_you_mean, warn
from semsyntax.ir.dummies import split_dummy
from semsyntax.ir.evaluate import dense, evaluate, scope_at
from semsyntax.ir.table import ParameterTable
from semsyntax.results.base import BaseFit
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.syntax import parse, print_name, print_term
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.nodes import Constraint, Formula, Name, Number, Operation


def wald_test(fit: BaseFit, text: str) -> pd.Series:
    """A parameter without a label goes by its name in backticks: `f=~x2`. Redundant equalities count once."""
    table, solution, model = fit._problem.table, fit._solution, parse(text)
    scope = {
        name: (value, {row.index: 1.0} if row.free else {})
        for number, (row, value) in enumerate(zip(table.rows, solution.row_values), 1)
        for name in (row.coefficient_name, f".p{number}.")
        if not row.derived
    } | scope_at(table, solution.row_values)
    equalities: list[Constraint] = []
    faults: list[Diagnostic] = []
    for statement in model.statements:
        if isinstance(statement, Constraint) and statement.op == "==":
            equalities.append(statement)
        elif isinstance(statement, Formula) and statement.op == "~":
            equalities += _zero_paths(table, statement, faults)
        else:
            hint = "It also takes a regression, such as `y ~ x`, and tests that its paths are zero."
            faults.append(Diagnostic("A Wald test takes `==` only.", statement.span, hint))
    for node in names_in(*(side for s in equalities for side in (s.left, s.right))):
        if node.name not in scope:
            hint = did_you_mean(node.name, scope).strip()
            if (column := node.name.rpartition("~")[2]) in fit._problem.sample.nominal:
                hint = f"To test all the dummies of {column}, write the regression, as in `y ~ {print_name(column)}`."
            faults.append(Diagnostic(f"The label {node.name} is not defined.", node.span, hint))
    if faults:
        raise specification_error(model.source, faults)
    values, jacobian = dense([evaluate(Operation("-", (s.left, s.right)), scope) for s in equalities], table.n_free)
    jacobian, vcov = (jacobian, solution.vcov) if fit._resampling else solution.propagation(jacobian)
    covariance = jacobian @ vcov @ jacobian.T
    if not (np.isfinite(covariance).all() and np.isfinite(values).all()):
        raise SpecificationError("A Wald test needs standard errors, and expressions that are finite at the estimates.")
    scale = np.sqrt(jacobian**2 @ vcov.diagonal())
    for position in np.flatnonzero(covariance.diagonal() <= 1e-12 * scale**2):
        message = "The model fixes this difference, so there is nothing to test."
        raise specification_error(model.source, [Diagnostic(message, equalities[position].span)])
    for note in mismatches(fit._problem.sample, [thresholds_in(table, (s.left, s.right)) for s in equalities]):
        warn(note, DataWarning)
    most = fit._problem.sample.design_df
    if (
        most is not None
        and len(values) > most
        and (rank := np.linalg.matrix_rank(jacobian * np.sqrt(vcov.diagonal()) / scale[:, None])) > most
    ):
        raise SpecificationError(
            f"A Wald test of {rank} equalities needs more clusters: the design has {most} degrees of freedom. "
            "Test fewer at once, or use `compare`."
        )
    chisq, df = quadratic_form(values / scale, covariance / np.outer(scale, scale))
    return pd.Series({"chisq": chisq, "df": df, "pvalue": upper_tail(chisq, df)})


def _zero_paths(table: ParameterTable, formula: Formula, faults: list[Diagnostic]) -> Iterator[Constraint]:
    """In every group, and of every dummy of a nominal predictor."""
    for left, right in product(formula.lhs, formula.rhs):
        paths = [row for row in table.rows if row.op == "~" and row.lhs == left.name]
        rows = [row for row in paths if right.name in (row.rhs, (split_dummy(row.rhs) or (row.rhs,))[0])]
        if not rows or right.modifiers:
            hint = "Write the paths to test without modifiers, as in `y ~ x + z`."
            faults.append(
                Diagnostic(f"`{left.name} ~ {print_term(right)}` is no regression of the model.", right.span, hint)
            )
        if slope := next((row.random_slope for row in rows if row.random_slope), ""):
            hint = f"Label its mean, as in `{slope} ~ m*1` at level 2, and test `m == 0`."
            faults.append(Diagnostic(f"This path is the random slope {slope}.", right.span, hint))
        tested = [row for row in rows if row.free or row.value != 0] or rows
        yield from (Constraint(Name(row.coefficient_name), "==", Number(0.0), right.span) for row in tested)


def quadratic_form(vector: np.ndarray, covariance: np.ndarray) -> tuple[float, int]:
    """v' C^+ v and the rank of C, which is on about the scale of a correlation matrix. NaN if C is indefinite."""
    roots, vectors = np.linalg.eigh(covariance)
    kept = np.abs(roots) > 1e-9
    value = float(((vector @ vectors[:, kept]) ** 2 / roots[kept]).sum())
    return value if kept.any() and (roots[kept] > 0).all() else np.nan, int(kept.sum())
