"""Whether each `:=` parameter is identified: it is if it stays constant in every direction that the moments do."""

from functools import cached_property

import numpy as np

from semsyntax.identify.rank.exact import Elimination
from semsyntax.identify.rank.numerical import MOVE_TOLERANCE, NumericalTest
from semsyntax.identify.rank.polynomials import Expander, NotRational, gradient_at, value_at
from semsyntax.identify.structure import Structure
from semsyntax.ir.evaluate import dense, scope_at
from semsyntax.syntax.nodes import Name

_POINTS = 8


def judge_definitions(structure: Structure) -> list[tuple[str, bool, bool]]:
    """The name of each, whether it is identified, and whether that is exact."""
    judge, table = _Judge(structure), structure.table
    written = sorted(table.definitions, key=lambda definition: definition.span.start if definition.span else 0)
    return [(definition.name, *judge(definition.name)) for definition in written]


class _Judge:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.verdict = structure, structure.verdict
        self._tests: dict[int, NumericalTest] = {}

    def __call__(self, name: str) -> tuple[bool, bool]:
        if self.structure.moving.isdisjoint(self.structure.parameters_in(Name(name))):
            return True, isinstance(self.verdict, Elimination)
        try:
            return self._exactly(name), True
        except NotRational:
            return self._numerically(name), False

    @cached_property
    def _exact(self) -> tuple[Elimination, Expander]:
        if not isinstance(self.verdict, Elimination):
            raise NotRational
        return self.verdict, Expander(self.structure.table, self.verdict.point.values, self.verdict.field)

    def _exactly(self, name: str) -> bool:
        verdict, expander = self._exact
        point, prime = verdict.point.parameters, verdict.field.prime
        top, bottom = expander.quotient(Name(name))
        slopes = [
            sum(slope * verdict.directions[index].astype(object) for index, slope in gradient.items())
            for gradient in (gradient_at(top, point, prime), gradient_at(bottom, point, prime))
        ]
        return not np.any(
            (slopes[0] * value_at(bottom, point, prime) - slopes[1] * value_at(top, point, prime)) % prime
        )

    def _numerically(self, name: str) -> bool:
        """At the first random point where the definition has a slope. Without one, it counts as not identified."""
        table = self.structure.table
        for seed in range(_POINTS):
            if seed not in self._tests:
                self._tests[seed] = NumericalTest(self.structure.layout, seed, deficiency=self.verdict.deficiency)
            test = self._tests[seed]
            gradient = dense([scope_at(table, test.point.values(test.point.parameters))[name]], table.n_free)[1][0]
            if np.isfinite(gradient).all():
                return bool(np.linalg.norm(gradient @ test.directions) <= MOVE_TOLERANCE * np.linalg.norm(gradient))
        return False
