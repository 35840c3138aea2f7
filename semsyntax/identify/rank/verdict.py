"""Runs the exact test, or the numerical one where the constraints leave no choice."""

from collections.abc import Collection, Sequence

import numpy as np

from semsyntax.identify.rank.exact import Elimination, exact_test
from semsyntax.identify.rank.layout import Layout, Unobserved, lay_out
from semsyntax.identify.rank.numerical import NumericalTest, real_point
from semsyntax.identify.rank.polynomials import NotRational
from semsyntax.ir.table import ParameterTable, Row

Verdict = Elimination | NumericalTest


def decide(layout: Layout, held: Collection[int] = ()) -> Verdict:
    """The parameters in `held` count as known."""
    table = layout.table
    try:
        try:
            verdict = exact_test(layout, held)
        except NotRational:
            return min((NumericalTest(layout, seed, held) for seed in range(3)), key=lambda test: test.deficiency)
    except ZeroDivisionError:
        raise _no_moments(table) from None
    if verdict.point.needs_reals:
        real_point(table, np.random.default_rng(0))
    return verdict


def _no_moments(table: ParameterTable) -> Exception:
    for row in table.rows:
        if row.op == "~*~" and row.value == 0:
            return table.specification.error(f"The scale `{row.name}` cannot be zero.", row.span)
    looped = [row for row in table.rows if row.op in ("~", "=~") and row.arrow[0] in table.variables_of(row).endogenous]
    span = next((row.span for row in sorted(looped, key=lambda row: row.free)), None)
    message = "The paths of a feedback loop are fixed at values for which its equations have no solution."
    return table.specification.error(message, span, "The paths around a loop must not multiply to 1.")


def identified_additions(
    table: ParameterTable, candidates: Sequence[Row], unobserved: Unobserved | None = None
) -> list[bool]:
    """Whether each candidate, added alone, is identified at its present value, as a score test needs.

    A candidate is a fixed row of the table, or a new row, whose value is zero.
    """
    layout = lay_out(table, unobserved, candidates)
    testable = decide(layout).testable
    return [unknown in testable for unknown in range(layout.n_unknowns - len(candidates), layout.n_unknowns)]
