"""Reads what stands before a `*` or a `?` as a Modifier."""

import math
import re
from collections.abc import Callable
from typing import Any

from semsyntax.errors import did_you_mean
from semsyntax.syntax.diagnostics import offer, quote, reject, span_of
from semsyntax.syntax.expressions import FUNCTION_NAMES, check_nesting, constant
from semsyntax.syntax.functions import FUNCTIONS
from semsyntax.syntax.limits import MAX_GROUP_ENTRIES, MAX_MODIFIERS
from semsyntax.syntax.nodes import Distribution, Expression, Modifier, Name, Number, Operation

_OPERATOR_SPACING = re.compile(r"(?<!\s)\s+(?=[=~<|])|(?<=[~|])\s+")
_CALLS = ("start", "label", "equal", "lower", "upper", "prior", "efa", "rv")


def read_modifiers(written: list[Any], read_prior: Callable[[Name], Distribution]) -> tuple[Modifier, ...]:
    """`written` alternates expressions with the `*` or `?` after each."""
    if len(written) > 2 * MAX_MODIFIERS:
        raise reject(f"This term has more modifiers than the limit of {MAX_MODIFIERS}.", written[0].span)
    modifiers: list[Modifier] = []
    for expression, sign in zip(written[::2], written[1::2]):
        check_nesting(expression)
        if sign == "?":
            expression = Operation("start", (expression,), expression.span)
        modifier = _modifier(expression, read_prior)
        if modifiers and _is_number(modifier) and _is_number(modifiers[-1]):
            modifier = _product(modifiers.pop(), modifier)
        modifiers.append(modifier)
    return tuple(modifiers)


def _is_number(modifier: Modifier) -> bool:
    return modifier.kind == "value" and len(modifier.entries) == 1 and isinstance(modifier.entries[0], float)


def _product(left: Any, right: Any) -> Modifier:
    span = span_of(left, right)
    product = Operation("*", (Number(left.entries[0]), Number(right.entries[0])), span)
    return Modifier("value", (constant(product),), span)


def _modifier(expression: Expression, read_prior: Callable[[Name], Distribution]) -> Modifier:
    call: Any = "value"
    arguments: tuple[Expression, ...] = (expression,)
    if isinstance(expression, Operation) and expression.operator in _CALLS:
        call, arguments = expression.operator, expression.operands
    entries = [_entry(call, node, read_prior) for node in _listed(arguments, expression)]
    return Modifier("value" if call == "label" else call, tuple(entries), expression.span)


def _listed(arguments: tuple[Expression, ...], whole: Expression) -> list[Expression]:
    """The entries, one a group, with R's `c()`, `rep()` and `as.numeric()` written out."""
    entries: list[Expression] = []
    for node in arguments:
        if isinstance(node, Operation) and node.operator == "c":
            entries += _listed(node.operands, node)
        elif isinstance(node, Operation) and node.operator == "as.numeric" and len(node.operands) == 1:
            inner = _listed(node.operands, node)
            if label := next((entry for entry in inner if isinstance(entry, Name)), None):
                raise reject("as.numeric() takes numbers or NA.", label.span, "Write a label without it.")
            entries += inner
        elif isinstance(node, Operation) and node.operator == "rep":
            entries += _listed(node.operands[:1], node) * _repeats(node)
        else:
            entries.append(node)
        if len(entries) > MAX_GROUP_ENTRIES:
            raise reject(f"This has more entries than the limit of {MAX_GROUP_ENTRIES:,}.", whole.span)
    if not entries:
        raise reject("The brackets are empty.", whole.span, "Give one entry, or one for each group.")
    return entries


def _repeats(call: Operation) -> int:
    count = constant(call.operands[1]) if len(call.operands) == 2 else 0.0
    if not (count.is_integer() and 1 <= count <= MAX_GROUP_ENTRIES):
        raise reject(f"rep() takes an entry and a count from 1 to {MAX_GROUP_ENTRIES:,}, as in rep(a, 3).", call.span)
    return int(count)


def _entry(call: str, node: Expression, read_prior: Callable[[Name], Distribution]) -> Any:
    if isinstance(node, Number) and math.isnan(node.value):
        return "" if call == "label" else None
    if call in ("start", "lower", "upper") or (call == "value" and not isinstance(node, Name)):
        return _number(call, node)
    if not isinstance(node, Name):
        example = {"prior": "normal(0, 1)", "equal": "f =~ x2"}.get(call, "a")
        raise reject(f"{call}() takes text in quotes.", node.span, f'For example: {call}("{example}").')
    if call in ("value", "label"):
        return node.name
    if not node.name.strip():
        return None
    if call == "prior":
        return read_prior(node)
    return _OPERATOR_SPACING.sub("", node.name.strip()) if call == "equal" else node.name


def _number(call: str, node: Expression) -> float:
    if isinstance(node, Operation) and node.operator in _CALLS:
        hint = "Chain modifiers with '*', each around its own entries, as in start(c(1, 2))*c(a, b)*x."
        raise reject(f"{node.operator}() cannot stand inside another modifier.", node.span, hint)
    if call == "value" and isinstance(node, Operation) and node.operator not in FUNCTIONS:
        hint = did_you_mean(node.operator[:60], (*_CALLS, "c", *FUNCTION_NAMES)) or offer(node.operator, _CALLS)
        raise reject(f"There is no modifier or function {quote(node.operator)}.", node.span, hint)
    value = constant(node)
    if math.isinf(value) and (call, value > 0) not in (("lower", False), ("upper", True)):
        raise reject("This is not a finite number.", node.span)
    return value
