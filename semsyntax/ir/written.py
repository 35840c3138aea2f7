"""The rows that the text itself states for one group, with their modifiers applied."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from semsyntax.ir.table import Key, Row, parameter_key
from semsyntax.ir.variables import Variables
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.nodes import Formula, Modifier, Term

_CONFLICTS = {"label": "labels", "start": "starting values", "lower": "lower bounds", "upper": "upper bounds"}


@dataclass
class WrittenRows:
    """Collects one group's rows. A term that is repeated adds its modifiers to the same row."""

    variables: Variables
    group: int
    n_groups: int
    faults: list[Diagnostic]
    rows: dict[Key, Row] = field(default_factory=dict)
    _given: dict[tuple[Key, str], Any] = field(default_factory=dict)

    def read(self, formulas: Sequence[Formula]) -> dict[Key, Row]:
        order = {name: i for i, name in enumerate((*self.variables.latent, *self.variables.observed))}
        for formula in formulas:
            for left in formula.lhs:
                for right in formula.rhs:
                    if row := self._row(left, formula.op, right, order):
                        for modifier in (*left.modifiers, *right.modifiers):
                            self._apply(row, modifier)
        for key, kind in self._given:
            if kind == "rv":
                self._make_random(self.rows[key])
        return self.rows

    def _make_random(self, row: Row) -> None:
        slope = row.random_slope
        if sum(key == row.key for key, _ in self._given) > 1:
            message = f"The slope of `{row.name}` is random, so it takes no other modifier."
            self.faults.append(Diagnostic(message, row.span, f"Its mean is `{slope} ~ 1` at level 2: put it there."))
        row.fix(0.0)
        row.explicit = True

    def _row(self, left: Term, op: str, right: Term, order: dict[str, int]) -> Row | None:
        lhs, rhs = left.name, right.name
        if not right.names:
            if op != "~":
                return None  # `phantom =~ 0` only declares a factor
            op = "~1"
        if op == "~~" and order[lhs] > order[rhs]:
            lhs, rhs = rhs, lhs
        if op in ("=~", "~"):
            if lhs == rhs:
                role = "its own indicator" if op == "=~" else "its own predictor"
                self.faults.append(Diagnostic(f"{lhs} cannot be {role}.", right.span))
                return None
            if twin := self.rows.get((rhs, "~" if op == "=~" else "=~", lhs)):
                message = f"`{lhs} {op} {rhs}` and `{twin.name}` are the same path."
                self.faults.append(Diagnostic(message, right.span, "Keep one of the two."))
                return None
        key = parameter_key(lhs, op, rhs)
        if key not in self.rows:
            self.rows[key] = Row(lhs, op, rhs, self.group, user=True, span=right.span)
        return self.rows[key]

    def _apply(self, row: Row, modifier: Modifier) -> None:
        count = len(modifier.entries)
        if count not in (1, self.n_groups):
            groups = "is one group" if self.n_groups == 1 else f"are {self.n_groups} groups"
            hint = "Name the group column with `@group`." if self.n_groups == 1 else "Give one entry for each group."
            self.faults.append(Diagnostic(f"This c() has {count} entries, but there {groups}.", modifier.span, hint))
            return
        entry: Any = modifier.entries[self.group - 1 if count > 1 else 0]
        kind: str = modifier.kind
        if kind == "equal" or (kind == "value" and isinstance(entry, str)):
            kind = "label"
        if entry == "" or (kind != "value" and entry is None):
            return
        earlier = self._given.setdefault((row.key, kind), entry)
        if earlier != entry:
            self.faults.append(Diagnostic(_conflict(row, kind, earlier, entry), modifier.span, "Keep one of the two."))
        elif kind != "value":
            setattr(row, "random_slope" if kind == "rv" else kind, entry)
        else:
            row.explicit = True
            if entry is not None:
                row.fix(entry)


def _conflict(row: Row, kind: str, first: Any, second: Any) -> str:
    if kind != "value":
        shown = f": {first} and {second}" if kind in _CONFLICTS else ""
        return f"`{row.name}` is given two {_CONFLICTS.get(kind, kind + ' modifiers')}{shown}."
    if first is None or second is None:
        return f"`{row.name}` is both freed with NA and fixed to {second if first is None else first:g}."
    return f"`{row.name}` is fixed to two values: {first:g} and {second:g}."
