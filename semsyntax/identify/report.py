"""The checker's report."""

from functools import cached_property

import pandas as pd

from semsyntax.identify.layout import Unobserved, lay_out
from semsyntax.identify.priors import covered_by_priors
from semsyntax.identify.verdict import decide
from semsyntax.ir.table import ParameterTable


class Report:
    def __init__(self, table: ParameterTable, unobserved: Unobserved | None = None) -> None:
        self._table, self.model = table, table.specification.model
        self._layout = lay_out(table, unobserved)
        self._verdict = decide(self._layout)
        self.deficiency = self._verdict.deficiency
        self.identified = not self.deficiency

    @cached_property
    def identified_by_priors(self) -> bool:
        covered = set() if self.identified else covered_by_priors(self._table)
        return bool(covered) and not decide(self._layout, covered).deficiency

    @cached_property
    def parameters(self) -> pd.DataFrame:
        moving = self._verdict.moving
        records = [(r.lhs, r.op, r.rhs, r.group, not moving[r.index]) for r in self._table.rows if r.free]
        return pd.DataFrame(records, columns=["lhs", "op", "rhs", "group", "identified"])

    def __repr__(self) -> str:
        return "The model is identified." if self.identified else "The model is not identified."


def check_table(table: ParameterTable, unobserved: Unobserved | None = None) -> Report:
    return Report(table, unobserved)
