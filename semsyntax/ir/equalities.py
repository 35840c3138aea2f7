"""Rows that are one parameter: those that share a label, and those that `@equal` ties across groups."""

import math
from collections.abc import Sequence

from semsyntax.errors import did_you_mean
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, Row, parameter_key
from semsyntax.syntax.diagnostics import Diagnostic


def equal_word(row: Row, latent: Sequence[str]) -> str:
    """The word of `@equal` that covers a row."""
    if row.op == "~~":
        if row.lhs in latent:
            return "lv.variances" if row.is_variance else "lv.covariances"
        return "residuals" if row.is_variance else "residual.covariances"
    if row.op == "~1":
        return "means" if row.lhs in latent else "intercepts"
    return {"=~": "loadings", "~": "regressions", "|": "thresholds"}.get(row.op, "")


def tie_groups(rows: Sequence[Row], specification: Specification, faults: list[Diagnostic]) -> None:
    """Gives the rows that `@equal` covers one label, the first row's `.pN.`, unless the user labelled them."""
    annotations = specification.annotations
    keys = {row.key: row.name for row in rows}
    partial = set()
    for name in annotations.partial:
        partial.add(key := parameter_key(name.lhs, name.op, name.rhs))
        if key not in keys:
            spelled = Row(name.lhs, name.op, name.rhs, 1).name
            message = f"`{spelled}` is listed as partial, but is not a parameter of the model."
            faults.append(Diagnostic(message, name.span, did_you_mean(spelled, keys.values()).strip()))
    tied = annotations.equal.keys() - annotations.approximate
    covered: dict[tuple[Key, int], list[tuple[int, Row]]] = {}
    for position, row in enumerate(rows, 1):
        variables = specification.variables_of(row.group - 1, row.level)
        exempt = row.derived or row.nuisance or row.label or row.key in partial or row.lhs in variables.covariates
        if not (exempt or row.random_slope) and equal_word(row, variables.latent) in tied:
            covered.setdefault((row.key, row.level), []).append((position, row))
    for members in covered.values():
        settled = not any(row.free for _, row in members) and len({row.value for _, row in members}) == 1
        if len(members) > 1 and not settled and (members[0][1].group == 1 or not specification.headers):
            for _, row in members:
                row.label = f".p{members[0][0]}."


def merge_labels(rows: Sequence[Row], specification: Specification, faults: list[Diagnostic]) -> int:
    """Numbers the free parameters and returns their count. A label shared with a fixed row fixes all its rows."""
    classes = _classes(rows, specification, faults)
    for members in classes.values():
        if len(members) > 1:
            _share(members, faults)
    count = 0
    for row in rows:
        if row.free and row.index < 0:
            for member in classes.get(id(row), [row]):
                member.index = count
            count += 1
        if row.lower > row.upper or (not row.free and (row.value < row.lower or row.value > row.upper)):
            faults.append(Diagnostic(f"No value of `{row.name}` lies within its bounds.", row.span))
    return count


def _classes(rows: Sequence[Row], specification: Specification, faults: list[Diagnostic]) -> dict[int, list[Row]]:
    """The rows of each label, under the id of the first. `equal("f=~x2")` joins the row that it names."""
    labelled = [row for row in rows if row.label]
    by_name = (
        {row.coefficient_name: row for row in rows} if any("~" in r.label or "|" in r.label for r in labelled) else {}
    )
    for row in list(by_name.values()):
        if row.op == "~~":
            by_name.setdefault(Row(row.rhs, "~~", row.lhs, row.group, level=row.level).coefficient_name, row)
    for name, row in list(by_name.items()):
        if row.level == 2:  # lavaan's names end in the level's label
            by_name.setdefault(name[:-1] + specification.level_headers[1].label, row)
    linked: dict[int, list[Row]] = {id(row): [row] for row in rows} if labelled else {}
    first: dict[str, Row] = {}
    for row in labelled:
        if by_name and ("~" in row.label or "|" in row.label) and row.label not in by_name:
            message = f"`{row.name}` is set equal to {row.label}, which is not a parameter of the model."
            faults.append(Diagnostic(message, row.span, did_you_mean(row.label, by_name).strip()))
        kept, joined = linked[id(by_name.get(row.label) or first.setdefault(row.label, row))], linked[id(row)]
        if kept is not joined:
            kept.extend(joined)
            linked.update((id(member), kept) for member in joined)
    classes: dict[int, list[Row]] = {}
    seen = set()
    for row in rows if labelled else ():
        if id(members := linked[id(row)]) not in seen:
            seen.add(id(members))
            classes[id(row)] = members
    return classes


def _placed(row: Row) -> str:
    return f"`{row.name}` (group {row.group}{f', level {row.level}' if row.level else ''})"


def _share(members: Sequence[Row], faults: list[Diagnostic]) -> None:
    fixed = [row for row in members if not row.free]
    for row in fixed:
        if math.isnan(row.value) or row.random_slope:
            message = f"`{row.name}` is not estimated, so it cannot be held equal to another parameter."
            faults.append(Diagnostic(message, next((m.span for m in members if m.span), None)))
            return
        if row.value != fixed[0].value:
            message = (
                f"{_placed(fixed[0])} and {_placed(row)} are held equal, "
                f"but are fixed to two values: {fixed[0].value:g} and {row.value:g}."
            )
            faults.append(Diagnostic(message, row.span or fixed[0].span))
            return
    lower, upper = max(row.lower for row in members), min(row.upper for row in members)
    for row in members:
        row.lower, row.upper = lower, upper
        if fixed:
            row.fix(fixed[0].value)
