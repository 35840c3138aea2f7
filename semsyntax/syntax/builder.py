"""Makes the typed nodes: one method for each rule of the grammar, called as the parser reduces it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from lark import Token, Transformer

from semsyntax.syntax import expressions, nodes
from semsyntax.syntax.diagnostics import Diagnostic, Rejection, offer, quote, reject, span_of
from semsyntax.syntax.formulas import build_formula
from semsyntax.syntax.limits import MAX_ERRORS_SOUGHT
from semsyntax.syntax.nodes import Expression, Operation, Span
from semsyntax.syntax.vocabulary import EQUAL_WORDS, FAMILIES, MARGINS, PRIOR_SCALES


class Builder(Transformer):
    def __init__(self, read_prior: Callable[[nodes.Name], nodes.Distribution]) -> None:
        self._read_prior = read_prior

    def formula(self, parts: list[Any]) -> nodes.Formula:
        return build_formula(parts[0], parts[1].value, parts[2], self._read_prior)

    def terms(self, parts: list[Any]) -> list[Any]:
        return parts[::2]

    def variable(self, parts: list[Any]) -> nodes.Term:
        name = parts[0]
        return nodes.Term((name.value,), (), Span(name.line, name.column, name.start_pos, name.end_pos))

    def term(self, parts: list[Any]) -> list[Any]:
        return parts  # its meaning depends on the operator and the side, so `formula` reads it

    def definition(self, parts: list[Any]) -> nodes.Definition:
        name, _, expression = parts
        return nodes.Definition(name.value, expressions.checked(expression)[0], span_of(name, expression))

    def constraint(self, parts: list[Any]) -> nodes.Constraint:
        left, right = expressions.checked(parts[0], parts[2])
        return nodes.Constraint(left, parts[1].value, right, span_of(left, right))

    def sum(self, parts: list[Any]) -> Operation:
        rest = (self.negative([sign, x]) if sign == "-" else x for sign, x in zip(parts[1::2], parts[2::2]))
        return _operation("+", [parts[0], *rest])

    def product(self, parts: list[Any]) -> Expression:
        factors = parts[:1]
        for sign, operand in zip(parts[1::2], parts[2::2]):
            if sign == "*":
                factors.append(operand)
            else:
                factors = [_operation("/", [_operation("*", factors) if factors[1:] else factors[0], operand])]
        return _operation("*", factors) if factors[1:] else factors[0]

    def power(self, parts: list[Any]) -> Operation:
        return _operation("^", parts[::2])

    def negative(self, parts: list[Any]) -> Operation:
        return Operation("-", (parts[1],), span_of(*parts))

    def name(self, parts: list[Any]) -> nodes.Name:
        return nodes.Name(parts[0].value, span_of(parts[0]))

    def string(self, parts: list[Any]) -> nodes.Name:
        return expressions.Quoted(parts[0].value, span_of(parts[0]))

    def number(self, parts: list[Any]) -> nodes.Number:
        value = math.nan if parts[-1] == "NA" else float(parts[-1].rstrip("L"))
        return nodes.Number(value, span_of(parts[0], parts[-1]))

    def bracketed(self, parts: list[Any]) -> Expression:
        return replace(parts[1], span=span_of(parts[0], parts[2]))

    def call(self, parts: list[Any]) -> Operation:
        name = parts[0]
        if name.end_pos - name.start_pos != len(name):
            raise reject("A name in backticks cannot be called.", span_of(name))
        return Operation(name.value, tuple(parts[2:-1:2]), span_of(name, parts[-1]))

    def block(self, parts: list[Any]) -> nodes.Block:
        kind, _, label = parts
        return nodes.Block(kind.lower(), _joined(label), span_of(kind, label[-1]))

    def label(self, parts: list[Any]) -> list[Token]:
        return parts

    def group(self, parts: list[Any]) -> nodes.GroupAnnotation:
        levels = parts[3::2]
        for level in levels:
            if len(level) > 1 and " " in _joined(level):
                hint = "Put a comma between two levels, and quotes around a level that holds a space."
                raise reject(f"{quote(_joined(level))} holds a space.", span_of(level[0], level[-1]), hint)
        span = span_of(parts[0], levels[-1][-1] if levels else parts[1])
        return nodes.GroupAnnotation(parts[1].value, tuple(map(_joined, levels)), span)

    def equal(self, parts: list[Any]) -> nodes.EqualAnnotation:
        words = [(word.replace("_", "."), span_of(word)) for word in parts[1::2]]
        _check_words(words, EQUAL_WORDS, "a set of parameters that @equal knows")
        return nodes.EqualAnnotation(tuple(word for word, _ in words), span_of(parts[0], parts[-1]))

    def partial(self, parts: list[Any]) -> nodes.PartialAnnotation:
        return nodes.PartialAnnotation(tuple(parts[1::2]), span_of(parts[0], parts[-1]))

    def margin(self, parts: list[Any]) -> nodes.MarginAnnotation:
        *variables, kind = (token.value for token in parts[1::2])
        _check_words([(kind, span_of(parts[-1]))], MARGINS, "a kind of margin")
        return nodes.MarginAnnotation(tuple(variables), kind, span_of(parts[0], parts[-1]))

    def family(self, parts: list[Any]) -> nodes.FamilyAnnotation:
        _check_words([(parts[1].name, parts[1].span)], FAMILIES, "a family")
        if parts[1].scale:
            raise reject(f"Only a prior takes [{parts[1].scale}].", parts[1].span)
        return nodes.FamilyAnnotation(parts[1], span_of(*parts))

    def prior(self, parts: list[Any]) -> nodes.PriorAnnotation:
        return nodes.PriorAnnotation(parts[1].value, parts[3], span_of(parts[0], parts[3]))

    def design(self, parts: list[Any]) -> nodes.DesignAnnotation:
        return nodes.DesignAnnotation(parts[0].value[1:], parts[1].value, span_of(*parts))

    def parameter(self, parts: list[Any]) -> nodes.ParameterName:
        lhs, op, rhs = parts[:3]
        if rhs.type == "NAME":
            name = ":".join(token.value for token in parts[2::2])
            return nodes.ParameterName(lhs.value, op.value, name, span_of(lhs, parts[-1]))
        if op != "~" or rhs != "1":
            raise reject(f"Expected a name, but found {quote(rhs)}.", span_of(rhs), "An intercept is named 'x ~ 1'.")
        return nodes.ParameterName(lhs.value, "~1", "", span_of(lhs, rhs))

    def distribution(self, parts: list[Any]) -> nodes.Distribution:
        if parts[-1].type == "SCALE":
            scale = parts[-1][1:-1]
            _check_words([(scale, span_of(parts[-1]))], PRIOR_SCALES, "the scale of a prior")
            return replace(self.distribution(parts[:-1]), span=span_of(parts[0], parts[-1]), scale=scale)
        written = self.call(parts)
        expressions.check_nesting(written)
        return expressions.distribution(written)


def _operation(operator: str, operands: list[Expression]) -> Operation:
    return Operation(operator, tuple(operands), span_of(operands[0], operands[-1]))


def _joined(tokens: list[Token]) -> str:
    """A label without quotes, such as `Grant-White`, may be several tokens."""
    rest = (" " * (token.start_pos != before.end_pos) + token.value for before, token in zip(tokens, tokens[1:]))
    return "".join([tokens[0].value, *rest])


def _check_words(words: list[tuple[str, Span]], known: Sequence[str], meaning: str) -> None:
    unknown = [(word, span) for word, span in words if word not in known][:MAX_ERRORS_SOUGHT]
    if unknown:
        raise Rejection(*(Diagnostic(f"{quote(w)} is not {meaning}.", span, offer(w, known)) for w, span in unknown))
