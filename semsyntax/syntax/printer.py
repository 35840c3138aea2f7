"""Nodes -> canonical text, which parses back to equal nodes."""

import math
import re
from collections.abc import Callable, Iterable

from semsyntax.syntax import nodes
from semsyntax.syntax.nodes import Distribution, Expression, Modifier, Name, Number, Operation, Statement, Term

# Narrower than the grammar's names: marks, as in Indic scripts, are always safe between backticks.
_PLAIN_NAME = re.compile(r"(?!(?:NA|Inf)\Z)(?:[^\W\d]|\.(?![0-9])(?=\.*\w))[\w.]*")
_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)


def print_name(name: str) -> str:
    """The name, between backticks if it needs them."""
    return name if _PLAIN_NAME.fullmatch(name) else "`" + name.replace("`", "``") + "`"


def print_string(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def print_number(value: float) -> str:
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return repr(float(value)).removesuffix(".0")


def print_expression(expression: Expression, compact: bool = False) -> str:
    """With `compact`, there are no spaces, as in lavaan's tables."""
    return _bracketed(expression, _SUM, "" if compact else " ")


def _bracketed(node: Expression, needed: int, space: str) -> str:
    text, precedence = _expression(node, space)
    return text if precedence >= needed else f"({text})"


def _expression(node: Expression, space: str) -> tuple[str, int]:
    if isinstance(node, Name):
        return print_name(node.name), _ATOM
    if isinstance(node, Number):
        return print_number(node.value), _SIGNED if node.value < 0 else _ATOM
    match node.operator, node.operands:
        case "-", (operand,):
            return "-" + _bracketed(operand, _SIGNED, space), _SIGNED
        case "-", (left, right):
            return _expression(Operation("+", (left, Operation("-", (right,)))), space)
        case "+", (first, *rest):
            return _bracketed(first, _PRODUCT, space) + "".join(_summand(term, space) for term in rest), _SUM
        case "*", (first, *rest):
            leading = _PRODUCT if isinstance(first, Operation) and first.operator == "/" else _SIGNED
            return "*".join(
                [_bracketed(first, leading, space), *(_bracketed(x, _SIGNED, space) for x in rest)]
            ), _PRODUCT
        case "/", (left, right):
            return f"{_bracketed(left, _PRODUCT, space)}/{_bracketed(right, _SIGNED, space)}", _PRODUCT
        case "^", (left, right):
            return f"{_bracketed(left, _ATOM, space)}^{_bracketed(right, _SIGNED, space)}", _POWER
    arguments = f",{space}".join(_bracketed(operand, _SUM, space) for operand in node.operands)
    return f"mean(c({arguments}))" if node.operator == "mean" else f"{node.operator}({arguments})", _ATOM


def _summand(node: Expression, space: str) -> str:
    if isinstance(node, Operation) and node.operator == "-" and len(node.operands) == 1:
        return f"{space}-{space}{_bracketed(node.operands[0], _PRODUCT, space)}"
    return f"{space}+{space}{_bracketed(node, _PRODUCT, space)}"


def print_distribution(distribution: Distribution) -> str:
    arguments = [
        print_distribution(x) if isinstance(x, Distribution) else print_number(x) for x in distribution.arguments
    ]
    text = f"{distribution.name}({', '.join(arguments)})" if arguments else distribution.name
    return f"{text}[{distribution.scale}]" if distribution.scale else text


def _word(text: str) -> str:
    return text if _PLAIN_NAME.fullmatch(text) else print_string(text)


def _entry(entry: float | str | Distribution | None, text: Callable[[str], str]) -> str:
    if entry is None:
        return "NA"
    if isinstance(entry, Distribution):
        return print_string(print_distribution(entry))
    return text(entry) if isinstance(entry, str) else print_number(entry)


def print_modifier(modifier: Modifier) -> str:
    entries = [_entry(entry, _word if modifier.kind == "value" else print_string) for entry in modifier.entries]
    text = entries[0] if len(entries) == 1 else f"c({', '.join(entries)})"
    return text if modifier.kind == "value" else f"{modifier.kind}({text})"


def print_term(term: Term, op: str = "~") -> str:
    """`op` tells the constant in `y ~ 1` from the one in `phantom =~ 0`."""
    variable = ":".join(map(print_name, term.names)) or ("0" if op == "=~" else "1")
    return "*".join([*map(print_modifier, term.modifiers), variable])


def print_parameter_name(parameter: nodes.ParameterName) -> str:
    rest = "~ 1" if parameter.op == "~1" else f"{parameter.op} {print_name(parameter.rhs)}"
    return f"{print_name(parameter.lhs)} {rest}"


def _level(label: str) -> str:
    return label if label.isascii() and label.isdigit() else _word(label)


def _listed(items: Iterable[str]) -> str:
    return ", ".join(items)


def print_statement(statement: Statement) -> str:
    match statement:
        case nodes.Formula(lhs, op, rhs):
            return f" {op} ".join(" + ".join(print_term(term, op) for term in side) for side in (lhs, rhs))
        case nodes.Definition(name, expression):
            return f"{print_name(name)} := {print_expression(expression)}"
        case nodes.Constraint(left, op, right):
            return f"{print_expression(left)} {op} {print_expression(right)}"
        case nodes.Block(kind, label):
            return f"{kind}: {_level(label)}"
        case nodes.GroupAnnotation(column, levels):
            return f"@group {print_name(column)}" + (f": {_listed(map(_level, levels))}" if levels else "")
        case nodes.EqualAnnotation(words):
            return f"@equal {_listed(words)}"
        case nodes.PartialAnnotation(parameters):
            return f"@partial {_listed(map(print_parameter_name, parameters))}"
        case nodes.MarginAnnotation(variables, margin):
            return f"@margin {_listed(map(print_name, variables))}: {margin}"
        case nodes.DesignAnnotation(role, column):
            return f"@{role} {print_name(column)}"
        case nodes.FamilyAnnotation(family):
            return f"@family {print_distribution(family)}"
    return f"@prior {print_name(statement.target)}: {print_distribution(statement.distribution)}"
