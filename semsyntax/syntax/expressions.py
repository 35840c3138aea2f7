"""Checks expression trees, and folds the constant ones to numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from semsyntax.syntax.diagnostics import Diagnostic, Rejection, offer, quote, reject
from semsyntax.syntax.functions import FUNCTIONS
from semsyntax.syntax.limits import MAX_ERRORS_SOUGHT, MAX_NESTING
from semsyntax.syntax.nodes import Distribution, Expression, Name, Number, Operation
from semsyntax.syntax.printer import print_name

FUNCTION_NAMES = tuple(name for name in FUNCTIONS if name.isalnum())


@dataclass(frozen=True, slots=True)
class Quoted(Name):
    """A string. It lives only until its modifier is read."""


def check_nesting(expression: Expression) -> None:
    """Goes level by level, so that whatever passes is safe to walk by recursion."""
    level = [expression]
    for _ in range(MAX_NESTING + 1):
        level = [operand for node in level if isinstance(node, Operation) for operand in node.operands]
        if not level:
            return
    raise reject(f"This is nested deeper than the limit of {MAX_NESTING} levels.", expression.span)


def checked(*expressions: Expression) -> list[Expression]:
    """The expressions of a definition or a constraint, with each function known and each constant finite."""
    faults: list[Diagnostic] = []
    for expression in expressions:
        check_nesting(expression)
    results = [_fold(expression, faults)[0] for expression in expressions]
    if faults:
        raise Rejection(*faults)
    return results


def constant(expression: Expression) -> float:
    """The value of an expression without labels. Only a plain `Inf` or `-Inf` may be infinite."""
    match expression:
        case Number(value) if not math.isnan(value):
            return value
        case Operation("-", (Number(value),)) if not math.isnan(value):
            return 0.0 - value
    faults: list[Diagnostic] = []
    folded = _fold(expression, faults)[1]
    if faults:
        raise Rejection(*faults)
    if folded is None:
        label = next(names_in(expression))
        hint = "To tie a parameter to others, give it a label of its own and add a constraint, as in 'b == -a'."
        raise reject(f"Expected a number here, but {quote(label.name)} is a name.", label.span, hint)
    return folded + 0.0  # turns -0.0 into 0.0


def distribution(expression: Name | Operation) -> Distribution:
    name, operands = (
        (expression.name, ()) if isinstance(expression, Name) else (expression.operator, expression.operands)
    )
    if print_name(name) != name:
        raise reject(f"{quote(name)} is not the name of a distribution.", expression.span)
    return Distribution(name, tuple(map(_argument, operands)), expression.span)


def _argument(expression: Expression) -> float | Distribution:
    if type(expression) is Name or (isinstance(expression, Operation) and expression.operator not in FUNCTIONS):
        return distribution(expression)
    return constant(expression)


def names_in(*expressions: Expression) -> Iterator[Name]:
    for expression in expressions:
        if isinstance(expression, Name):
            yield expression
        elif isinstance(expression, Operation):
            yield from names_in(*expression.operands)


def _fold(node: Expression, faults: list[Diagnostic]) -> tuple[Expression, float | None]:
    """The node with `sum(c(a, b))` read as `sum(a, b)`, and its value if it is a constant."""
    if isinstance(node, Name):
        if isinstance(node, Quoted):
            faults.append(Diagnostic("Text in quotes cannot be computed with.", node.span, "Remove the quotes."))
        return node, None
    if isinstance(node, Number):
        value = node.value
    else:
        folded = [_fold(operand, faults) for operand in _operands(node)]
        if len(faults) >= MAX_ERRORS_SOUGHT:
            return node, None
        fault = _call_fault(node, len(folded))
        node = Operation(node.operator, tuple(operand for operand, _ in folded), node.span)
        values = [value for _, value in folded]
        if fault:
            faults.append(fault)
        if fault or None in values:
            return node, None
        with np.errstate(all="ignore"):
            value = float(FUNCTIONS[node.operator].value(*values))
    if math.isfinite(value):
        return node, value
    faults.append(Diagnostic("This is not a finite number.", node.span))
    return node, None


def _operands(node: Operation) -> list[Expression]:
    takes_vectors = node.operator in FUNCTION_NAMES and FUNCTIONS[node.operator].arity is None
    return [part for x in node.operands for part in (_vector(x) if takes_vectors and _vector(x) else (x,))]


def _vector(node: Expression) -> tuple[Expression, ...]:
    return node.operands if isinstance(node, Operation) and node.operator == "c" else ()


def _call_fault(node: Operation, count: int) -> Diagnostic | None:
    name = node.operator
    if name not in FUNCTIONS:
        return Diagnostic(f"There is no function {quote(name)}.", node.span, offer(name, FUNCTION_NAMES))
    arity = FUNCTIONS[name].arity
    if count == 0 or arity not in (None, count):
        return Diagnostic(f"{name}() takes {'one' if arity else 'at least one'} argument, not {count}.", node.span)
    if name == "mean" and len(node.operands) > 1:
        message = "In R and lavaan, mean(a, b) is not the mean of a and b."
        return Diagnostic(message, node.span, "Write mean(c(a, b)).")
    return None
