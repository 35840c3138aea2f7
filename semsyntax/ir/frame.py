"""The parameter table as a DataFrame."""

import math
from collections.abc import Sequence

import pandas as pd

from semsyntax.ir.table import ParameterTable, Row
from semsyntax.syntax import print_distribution, print_expression
from semsyntax.syntax.nodes import Constraint, Definition

COLUMNS = ("lhs", "op", "rhs", "group", "user", "free", "ustart", "exo", "label", "plabel", "lower", "upper", "prior")


def table_frame(table: ParameterTable) -> pd.DataFrame:
    """As lavaanify's, except that rows held equal share their number in `free` and need no `==` row."""
    records: list[tuple[object, ...]] = []
    for position, row in enumerate(table.rows, 1):
        start = row.value if not row.free else math.nan if row.start is None else row.start
        prior = print_distribution(row.prior) if row.prior else ""
        identity = (row.lhs, row.op, row.rhs, row.group, row.user, row.index + 1)
        records.append((*identity, start, row.exogenous, row.label, f".p{position}.", row.lower, row.upper, prior))
    coded = table.constraints[len(table.written_constraints) :]
    for statement in (*table.specification.model.statements, *coded):
        if isinstance(statement, Definition):
            lhs, op, right, label = statement.name, ":=", statement.expression, statement.name
        elif isinstance(statement, Constraint):
            lhs, op, right, label = print_expression(statement.left, compact=True), statement.op, statement.right, ""
        else:
            continue
        rhs = print_expression(right, compact=True)
        records.append(
            (lhs, op, rhs, 0, statement not in coded, 0, math.nan, False, label, "", -math.inf, math.inf, "")
        )
    frame = with_levels(pd.DataFrame.from_records(records, columns=COLUMNS), table, table.rows)
    if table.specification.slopes:
        frame["rv"] = [row.random_slope for row in table.rows] + [""] * (len(records) - len(table.rows))
        frame.loc[frame["rv"] != "", "ustart"] = math.nan
    return frame


def with_levels(frame: pd.DataFrame, table: ParameterTable, rows: Sequence[Row]) -> pd.DataFrame:
    """A two-level model's frame gets `level` after `group`. Lines past `rows` belong to no level, and have 0."""
    if table.two_level:
        levels = [row.level for row in rows] + [0] * (len(frame) - len(rows))
        frame.insert(list(frame.columns).index("group") + 1, "level", levels)
    return frame
