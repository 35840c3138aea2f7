"""A random point modulo a prime that satisfies the `==` constraints."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from random import Random

from semsyntax.identify.rank import polynomials as poly
from semsyntax.identify.rank.fields import PrimeField
from semsyntax.identify.rank.polynomials import Expander, NotRational, Polynomial
from semsyntax.identify.rank.roots import find_root
from semsyntax.ir.table import ParameterTable
from semsyntax.syntax.nodes import Constraint, Operation

_ATTEMPTS = 24


@dataclass(frozen=True)
class Point:
    values: list[int]  # of the rows; 1 stands for those that are derived
    parameters: list[int]
    gradients: list[dict[int, int]]  # of the constraints
    needs_reals: bool = False  # a root was taken, which may exist modulo the prime and not among the real numbers


class NoSolution(NotRational):
    """No point was found modulo this prime, as for a^2 == 2 where 2 is not a square. Another prime may do."""


class _DeadEnd(Exception):
    """The values drawn so far leave a constraint without a solution."""


def equalities(table: ParameterTable) -> list[Constraint]:
    return [constraint for constraint in table.constraints if constraint.op == "=="]


def difference(constraint: Constraint) -> Operation:
    return Operation("+", (constraint.left, Operation("-", (constraint.right,))))


def draw_point(table: ParameterTable, field: PrimeField, zero: Collection[int] = ()) -> Point:
    """The parameters in `zero` are 0. Raises NotRational if the constraints cannot be solved exactly."""
    bits = Random(2 * field.prime).getrandbits  # NumPy's generator is slow to seed
    drawn = [2 + bits(60) % (field.prime - 2) for _ in range(table.n_free + len(table.rows))]
    parameters = drawn[: table.n_free]
    for index in zero:
        parameters[index] = 0
    values = [
        parameters[row.index] if row.free else own if row.exogenous else 1 if row.derived else field.number(row.value)
        for row, own in zip(table.rows, drawn[table.n_free :])
    ]
    if not (constraints := equalities(table)):
        return Point(values, parameters, [])
    expander = Expander(table, values, field)
    quotients = [expander.quotient(difference(constraint)) for constraint in constraints]
    solver = _best_solution(table, quotients, zero, parameters, field.prime)
    parameters = solver.parameters
    values = [parameters[row.index] if row.free else value for row, value in zip(table.rows, values)]
    gradients = [_normal(numerator, parameters, field.prime) for numerator, _ in quotients]
    return Point(values, parameters, gradients, solver.took_root)


def _best_solution(
    table: ParameterTable, quotients: Sequence[poly.Quotient], zero: Collection[int], drawn: list[int], prime: int
) -> "_Solver":
    """Of several ways to solve nonlinear constraints, the one that sets the fewest parameters to zero."""
    equations = [numerator for numerator, _ in quotients] + [{(index,): 1} for index in zero]
    found = []
    for attempt in range(_ATTEMPTS):
        solver = _Solver(drawn, prime, Random(prime + attempt))
        try:
            solver.solve(equations)
        except _DeadEnd as end:
            if solver.chose:
                continue
            if zero:
                raise NotRational from None
            message = "This constraint cannot hold together with the fixed values and the other constraints."
            raise table.specification.error(message, equalities(table)[end.args[0]].span) from None
        if all(poly.value_at(denominator, solver.parameters, prime) for _, denominator in quotients):
            found.append(solver)
            if not solver.chose or solver.parameters.count(0) <= len(zero) or len(found) > 3:
                break
    if not found:
        raise NoSolution
    return min(found, key=lambda solver: solver.parameters.count(0))


def _normal(polynomial: Polynomial, point: list[int], prime: int) -> dict[int, int]:
    """The gradient. That of a repeated factor, as in (a - b)^2 == 0, vanishes, so its derivatives stand in."""
    while not any((gradient := poly.gradient_at(polynomial, point, prime)).values()) and gradient:
        polynomial = poly.derivative(polynomial, min(gradient), prime)
    return gradient


class _Solver:
    """Solves linear equations first. Then it draws one parameter after another until more are linear."""

    def __init__(self, drawn: list[int], prime: int, rng: Random) -> None:
        self.parameters, self.prime, self.rng = list(drawn), prime, rng
        self.chose = self.took_root = False

    def solve(self, equations: Sequence[Polynomial]) -> None:
        pending = {number: equation for number, equation in enumerate(equations) if equation}
        members = {number: _members(equation) for number, equation in pending.items()}
        difficulty = {number: _difficulty(equation) for number, equation in pending.items()}
        steps = []
        while difficulty:
            easiest = min(difficulty, key=difficulty.__getitem__)
            index, replacement = self._step(easiest, pending[easiest])
            steps.append((index, replacement))
            for number in [number for number in difficulty if index in members[number]]:
                pending[number] = equation = poly.substitute(pending[number], index, replacement, self.prime)
                members[number], difficulty[number] = _members(equation), _difficulty(equation)
                if not equation:
                    del difficulty[number]
        for index, replacement in reversed(steps):
            self.parameters[index] = poly.value_at(replacement, self.parameters, self.prime)

    def _step(self, number: int, equation: Polynomial) -> tuple[int, Polynomial]:
        """A parameter of the equation, and what replaces it."""
        if not (members := _members(equation)):
            raise _DeadEnd(number)
        if poly.degree(equation) == 1:
            index = members[-1]
            factor = -pow(equation[index,], -1, self.prime)
            return index, {m: c * factor % self.prime for m, c in equation.items() if m != (index,)}
        self.chose = True
        if len(members) > 1:
            powers = {index: max(monomial.count(index) for monomial in equation) for index in members}
            curved = sorted({index for monomial in equation if len(monomial) > 1 for index in monomial})
            index = self.rng.choices(curved, [powers[index] ** 4 for index in curved])[0]
            return index, {(): self.rng.randrange(2, self.prime)}
        self.took_root = True
        coefficients = [equation.get((members[0],) * power, 0) for power in range(poly.degree(equation) + 1)]
        if (root := find_root(coefficients, self.prime, self.rng)) is None:
            raise _DeadEnd(number)
        return members[0], {(): root} if root else {}


def _members(polynomial: Polynomial) -> list[int]:
    return sorted({index for monomial in polynomial for index in monomial})


def _difficulty(equation: Polynomial) -> int:
    return 2 * (poly.degree(equation) > 1) + (len(_members(equation)) > 1)
