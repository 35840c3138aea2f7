"""Expressions as quotients of polynomials in the free parameters, modulo a prime."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce

from semsyntax.identify.rank.fields import PrimeField, rational
from semsyntax.ir.evaluate import evaluate
from semsyntax.ir.expressions import postorder
from semsyntax.ir.table import ParameterTable
from semsyntax.syntax.nodes import Expression, Name, Number, Operation

Polynomial = dict[tuple[int, ...], int]  # a monomial lists its parameters in order, with repeats
Quotient = tuple[Polynomial, Polynomial]
ONE: Polynomial = {(): 1}
_MAX_PRODUCTS = 50_000
_MAX_DEGREE = 64


class NotRational(Exception):
    """The expression has a function such as `exp` of a parameter, or is too large to expand."""


def add(left: Polynomial, right: Polynomial, prime: int, factor: int = 1) -> Polynomial:
    total = dict(left)
    for monomial, coefficient in right.items():
        total[monomial] = (total.get(monomial, 0) + factor * coefficient) % prime
        if not total[monomial]:
            del total[monomial]
    return total


def multiply(left: Polynomial, right: Polynomial, prime: int) -> Polynomial:
    if right == ONE:
        return left
    if len(left) * len(right) > _MAX_PRODUCTS or degree(left) + degree(right) > _MAX_DEGREE:
        raise NotRational
    product: Polynomial = {}
    for one, a in left.items():
        for other, b in right.items():
            monomial = tuple(sorted(one + other))
            product[monomial] = (product.get(monomial, 0) + a * b) % prime
    return {monomial: coefficient for monomial, coefficient in product.items() if coefficient}


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def substitute(polynomial: Polynomial, index: int, replacement: Polynomial, prime: int) -> Polynomial:
    result = {monomial: coefficient for monomial, coefficient in polynomial.items() if index not in monomial}
    for monomial in polynomial.keys() - result.keys():
        term = {tuple(i for i in monomial if i != index): polynomial[monomial]}
        for _ in range(monomial.count(index)):
            term = multiply(term, replacement, prime)
        result = add(result, term, prime)
    return result


def derivative(polynomial: Polynomial, index: int, prime: int) -> Polynomial:
    return {
        monomial[: (at := monomial.index(index))] + monomial[at + 1 :]: coefficient * monomial.count(index) % prime
        for monomial, coefficient in polynomial.items()
        if index in monomial
    }


def value_at(polynomial: Polynomial, point: Sequence[int], prime: int) -> int:
    return sum(c * math.prod(point[i] for i in monomial) for monomial, c in polynomial.items()) % prime


def gradient_at(polynomial: Polynomial, point: Sequence[int], prime: int) -> dict[int, int]:
    gradient: dict[int, int] = {}
    for monomial, coefficient in polynomial.items():
        for at, index in enumerate(monomial):
            others = math.prod(point[i] for i in monomial[:at] + monomial[at + 1 :])
            gradient[index] = (gradient.get(index, 0) + coefficient * others) % prime
    return gradient


class Expander:
    """Expands the expressions of a table. `values` are those of the rows that are not free."""

    def __init__(self, table: ParameterTable, values: Sequence[int], field: PrimeField) -> None:
        self.field = field
        self.scope: dict[str, Quotient | float] = {}  # constants stay floats, since any function may apply to them
        for label, position in table.labels.items():
            row = table.rows[position]
            if row.free or row.exogenous:
                self.scope[label] = ({(row.index,): 1} if row.free else {(): values[position]}, ONE)
            elif not row.derived:
                self.scope[label] = row.value
        for definition in table.definitions:
            try:
                self.scope[definition.name] = self._expand(definition.expression, self.scope)
            except NotRational:
                continue

    def quotient(self, expression: Expression) -> Quotient:
        return self._as_quotient(self._expand(expression, self.scope))

    def _expand(self, expression: Expression, scope: Mapping[str, Quotient | float]) -> Quotient | float:
        stack: list[Quotient | float] = []
        for node in postorder(expression):
            if isinstance(node, Number):
                stack.append(node.value)
            elif isinstance(node, Name):
                if node.name not in scope:
                    raise NotRational
                stack.append(scope[node.name])
            else:
                operands = stack[-len(node.operands) :]
                stack[-len(node.operands) :] = [self._apply(node.operator, operands)]
        return stack[0]

    def _apply(self, operator: str, operands: list[Quotient | float]) -> Quotient | float:
        numbers = tuple(Number(operand) for operand in operands if not isinstance(operand, tuple))
        if len(numbers) == len(operands):
            if operator in ("+", "sum"):
                return float(sum(_decimal(number.value) for number in numbers))
            return float(evaluate(Operation(operator, numbers), {})[0])
        if operator == "^":
            return self._power(self._as_quotient(operands[0]), operands[1])
        quotients = [self._as_quotient(operand) for operand in operands]
        if operator == "/":
            return self._times(quotients[0], (quotients[1][1], quotients[1][0]))
        if operator == "-":
            return self._times(quotients[0], self._as_quotient(-1.0))
        if operator in ("*", "prod"):
            return reduce(self._times, quotients)
        if operator in ("+", "sum"):
            return reduce(self._plus, quotients)
        if operator == "mean":
            return self._times(reduce(self._plus, quotients), ({(): self.field.reciprocal(len(operands))}, ONE))
        raise NotRational

    def _times(self, left: Quotient, right: Quotient) -> Quotient:
        return multiply(left[0], right[0], self.field.prime), multiply(left[1], right[1], self.field.prime)

    def _plus(self, left: Quotient, right: Quotient) -> Quotient:
        (a, b), (c, d), prime = left, right, self.field.prime
        if b != d:
            a, c, b = multiply(a, d, prime), multiply(c, b, prime), multiply(b, d, prime)
        return add(a, c, prime), b

    def _power(self, base: Quotient, exponent: Quotient | float) -> Quotient:
        if isinstance(exponent, tuple) or not abs(exponent) <= _MAX_DEGREE or exponent != int(exponent):
            raise NotRational
        top, bottom = reduce(self._times, [base] * abs(int(exponent)), (ONE, ONE))
        return (top, bottom) if exponent >= 0 else (bottom, top)

    def _as_quotient(self, value: Quotient | float) -> Quotient:
        if isinstance(value, tuple):
            return value
        if not math.isfinite(value):
            raise NotRational
        return {(): self.field.number(value)} if value else {}, ONE


def _decimal(value: float) -> Fraction:
    """Constants are added as fractions, so that 0.1 + 0.2 - 0.3 is zero."""
    if not math.isfinite(value):
        raise NotRational
    return rational(value)
