"""The identifying constraints of a step of measurement invariance.

A step should hold the measurement parameters equal, and nothing else. So a later group's factor or latent response
keeps a fixed scale or origin, an anchor, only if the equalities do not give it one.
"""

from collections.abc import Sequence
from dataclasses import replace

from semsyntax.compiler.problem import Problem
from semsyntax.identify import check_table, identified_additions
from semsyntax.identify.repairs.edits import edited_text, reparse
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.table import Key, ParameterTable, Row, parameter_key, partial_keys
from semsyntax.syntax import print_name
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Formula

Place = tuple[int, Key]  # a group and a parameter


def exemptions(table: ParameterTable) -> list[str]:
    """What the equality words would tie, but no step should. `table` is the configural model's.

    Those are the parameters of variables that measure no factor, and those that the model fixes at several values.
    """
    indicators = {name for variables in table.groups for name in variables.indicators}
    names, values = [], dict[Key, float]()
    for row in table.rows:
        word = equal_word(row, table.groups[row.group - 1].latent)
        if word not in ("loadings", "intercepts", "thresholds", "residuals") or row.exogenous or row.derived:
            continue
        unmeasured = bool(indicators) and word != "loadings" and row.lhs not in indicators
        if unmeasured or (not row.free and values.setdefault(row.key, row.value) != row.value):
            names.append(spelled(row.lhs, row.op, row.rhs))
    return list(dict.fromkeys(names))


def spelled(lhs: str, op: str, rhs: str) -> str:
    return f"{print_name(lhs)} ~ 1" if op == "~1" else f"{print_name(lhs)} {op} {print_name(rhs)}"


def anchored_model(step: Problem, configural: ParameterTable | None) -> Model | None:
    """The step's model with the right anchors; None if it has them. The configural step itself passes None."""
    table, unobserved = step.table, step.sample.unobserved_pairs()
    anchors = _anchors(table)
    wanted = {(row.group, row.key): row.free for row in anchors}
    if configural is not None:
        before = {(row.group, row.key): row for row in configural.rows}
        doubtful = [before[row.group, row.key] for row in anchors if _may_go(table, row)]
        fixed = [row for row in doubtful if not row.free]
        # One that the configural model could estimate is a restriction that the user meant.
        testable = identified_additions(configural, fixed, unobserved) if fixed else []
        wanted |= {(row.group, row.key): not flag for row, flag in zip(fixed, testable)}
    values = {row.key: row.value for row in table.rows if row.group == 1}
    while any(wanted.values()):
        report = check_table(_with_anchors(table, wanted, values), unobserved)
        if report.identified:
            break
        loose = report.parameters.query("not identified")
        moving = {(g, parameter_key(*key)) for *key, g in loose[["lhs", "op", "rhs", "group"]].itertuples(index=False)}
        key = next((row.key for row in anchors if (row.group, row.key) in moving), None)
        if key is None:
            return None  # no anchor is the cause, and the check will name what is
        wanted |= {place: False for place in wanted if place[1] == key and place in moving}
    changes = {
        (row.block, row.key): values[row.key] if row.free else None
        for row in anchors
        if row.free != wanted[row.group, row.key]
    }
    return reparse(edited_text(table, changes)) if changes else None


def _anchors(table: ParameterTable) -> list[Row]:
    """Later groups' rows whose twins fix a scale or an origin in the first. Those best kept fixed come first."""
    first = {row.key: row for row in table.rows if row.group == 1 and not (row.free or row.derived or row.exogenous)}
    labelled = {row.key for row in table.rows if row.label}
    exploratory = {row.lhs for row in table.rows if row.efa}
    differing = {
        row.key for row in table.rows if not row.free and row.key in first and row.value != first[row.key].value
    }
    rows = [
        row
        for row in table.rows
        if row.group > 1
        and row.key in first.keys() - labelled - differing
        and _sets_metric(table, first[row.key])
        and not (row.op != "~1" and row.lhs in exploratory)
    ]
    measured = [row for row in table.rows if row.op == "=~"]
    orders = dict.fromkeys((row.lhs for row in measured), 1)
    for _ in range(len(orders)):
        for row in measured:
            orders[row.lhs] = max(orders[row.lhs], orders.get(row.rhs, 0) + 1)
    return sorted(rows, key=lambda row: (not row.explicit or row.free, row.op != "=~", -orders.get(row.lhs, 0)))


def _sets_metric(table: ParameterTable, row: Row) -> bool:
    latent = row.lhs in table.groups[0].latent
    if row.op == "~1":
        return latent
    if row.op == "=~":
        return row.value != 0
    return (row.is_variance or row.op == "~*~") and row.value > 0 and (latent or row.lhs in table.categories)


def _may_go(table: ParameterTable, row: Row) -> bool:
    """Whether the step's equalities can stand in for an anchor. Values that are written group by group stay."""
    specification = table.specification
    equal, exempt = specification.annotations.equal, row.key in partial_keys(specification)
    if row.explicit and not specification.headers and row.key in _written_by_group(specification.blocks[0]):
        return False
    if row.op == "=~":
        return exempt
    if row.lhs in table.categories:
        return "intercepts" in equal and (exempt or "residuals" not in equal)
    return ("intercepts" if row.op == "~1" else "loadings") in equal


def _written_by_group(formulas: Sequence[Formula]) -> set[Key]:
    return {
        parameter_key(left.name, formula.op if right.names else "~1", right.name)
        for formula in formulas
        for left in formula.lhs
        for right in formula.rhs
        if any(modifier.kind == "value" and len(modifier.entries) > 1 for modifier in right.modifiers)
    }


def _with_anchors(table: ParameterTable, free: dict[Place, bool], values: dict[Key, float]) -> ParameterTable:
    rows, numbers = [replace(row) for row in table.rows], dict[object, int]()
    for row in rows:
        place = (row.group, row.key)
        if free.get(place):
            row.release()
        elif place in free:
            row.fix(values[row.key])
        row.index = numbers.setdefault(place if place in free else row.index, len(numbers)) if row.free else -1
    return replace(table, rows=tuple(rows), n_free=len(numbers))
