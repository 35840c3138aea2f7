"""The names in `:=` definitions and constraints: what they refer to, and the order in which to evaluate them."""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from semsyntax.errors import did_you_mean
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Row
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.nodes import Constraint, Definition, Expression, Operation


def postorder(expression: Expression) -> Iterator[Expression]:
    """The nodes, operands first."""
    for operand in expression.operands if isinstance(expression, Operation) else ():
        yield from postorder(operand)
    yield expression


def resolve(
    specification: Specification, rows: Sequence[Row], faults: list[Diagnostic]
) -> tuple[dict[str, int], tuple[Definition, ...], tuple[Constraint, ...]]:
    """Returns the labels' rows, the definitions in an order fit for evaluation, and the constraints."""
    variables = {name for group in specification.variables for name in (*group.observed, *group.latent)}
    labels: dict[str, int] = {}
    for position, row in enumerate(rows):
        if row.label:
            labels.setdefault(row.label, position)
    statements = specification.model.statements
    definitions = _definitions([s for s in statements if isinstance(s, Definition)], labels, faults)
    constraints = tuple(s for s in statements if isinstance(s, Constraint))
    sides = [d.expression for d in definitions.values()] + [side for c in constraints for side in (c.left, c.right)]
    positions = {f".p{position + 1}.": position for position in range(len(rows))} if sides else {}
    for node in names_in(*sides):
        if node.name in labels or node.name in definitions:
            continue
        if node.name in positions:
            labels[node.name] = positions[node.name]
        elif node.name in variables:
            hint = f"Label the parameter, as in `y ~ a*{node.name}`, and use the label."
            faults.append(Diagnostic(f"{node.name} is a variable, not a parameter's label.", node.span, hint))
        else:
            hint = did_you_mean(node.name, [*labels, *definitions]).strip()
            message = f"The label {node.name} is not defined."
            faults.append(Diagnostic(message, node.span, hint or f"Label a parameter as in `y ~ {node.name}*x`."))
    return labels, _in_order(definitions, faults), constraints


def _definitions(
    written: Sequence[Definition], labels: Mapping[str, int], faults: list[Diagnostic]
) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}
    for definition in written:
        name = definition.name
        if name in definitions:
            faults.append(Diagnostic(f"{name} is defined twice.", definition.span))
        elif name in labels:
            hint = "Use `==` to constrain a labelled parameter."
            faults.append(Diagnostic(f"{name} is defined with `:=`, but is also a label.", definition.span, hint))
        definitions.setdefault(name, definition)
    return definitions


def _in_order(definitions: Mapping[str, Definition], faults: list[Diagnostic]) -> tuple[Definition, ...]:
    uses = {
        name: [node.name for node in names_in(definition.expression) if node.name in definitions]
        for name, definition in definitions.items()
    }
    try:
        return tuple(definitions[name] for name in TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"The definitions form a cycle: {' -> '.join(cycle)}."
        faults.append(Diagnostic(message, definitions[cycle[0]].span, "Define one of them from labels alone."))
        return ()
