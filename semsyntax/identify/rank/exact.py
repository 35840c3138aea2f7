"""The exact test: the rank of the moments' Jacobian at a random point modulo a prime.

Full rank at one point proves full rank at almost every real point. A lower rank may be bad luck, with a chance of
the order of the number of parameters over the prime, so it is confirmed at a second point modulo a second prime.
"""

from collections import Counter
from collections.abc import Collection
from functools import cached_property

import numpy as np

from semsyntax.identify.rank.echelon import Echelon, echelon
from semsyntax.identify.rank.equations import GroupEquations
from semsyntax.identify.rank.fields import PRIMES, PrimeField
from semsyntax.identify.rank.layout import Layout
from semsyntax.identify.rank.moments import GroupPoint
from semsyntax.identify.rank.point import NoSolution, draw_point


class Elimination:
    """The directions in which no moment and no constraint changes. The parameters in `held` do not move.

    Each group's own unknowns are eliminated within the group, so the cost is linear in the number of groups.
    """

    def __init__(self, layout: Layout, prime: int, held: Collection[int] = (), zero: Collection[int] = ()) -> None:
        self.layout, self.field = layout, PrimeField(prime)
        self.point = draw_point(layout.table, self.field, zero)
        self._gradients = self.point.gradients + [
            c.gradient(self.point.parameters, self.field) for c in layout.contrasts
        ]
        self._first_candidate = layout.n_unknowns - layout.n_candidates
        self._groups: list[GroupEquations] = []
        self._steps: list[Echelon] = []
        self._open: list[int] = []  # unknowns that no equation determines
        self.testable: set[int] = set()  # candidates whose column is independent of the model's
        shared = self._shared_unknowns().difference(held)
        leftovers = [self._eliminate_group(number, shared, held) for number in range(len(layout.groups))]
        if shared:
            self._eliminate_shared(sorted(shared), leftovers)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.field.prime)

    @property
    def deficiency(self) -> int:
        return len(self._open)

    @property
    def n_constraints(self) -> int:
        """Those that are independent."""
        indices = sorted({index for gradient in self.point.gradients for index in gradient})
        lines = [[gradient.get(index, 0) for index in indices] for gradient in self.point.gradients]
        return len(echelon(np.array(lines, np.int64), self.field).pivots) if indices else 0

    def _shared_unknowns(self) -> set[int]:
        shared = {index for gradient in self._gradients for index in gradient}
        if len(self.layout.groups) > 1:
            groups = Counter(unknown for g in self.layout.groups for unknown in {cell.unknown for cell in g.cells})
            shared.update(unknown for unknown, count in groups.items() if count > 1 and unknown >= 0)
        return shared.union(range(self._first_candidate, self.layout.n_unknowns))

    def _eliminate_group(self, number: int, shared: set[int], held: Collection[int]) -> Echelon:
        """Returns the equations that are left in the shared unknowns."""
        uses = self.layout.uses
        equations = GroupEquations(
            GroupPoint(self.layout.groups[number], self.point.values, self.field),
            lambda unknown: uses[unknown] == 1 and unknown not in shared,
            held,
            shared,
        )
        self._groups.append(equations)
        unknowns = equations.unknowns
        needed = int(np.count_nonzero(unknowns < self._first_candidate)) + 1
        directions = equations.directions(self._rng, needed) if equations.has_many(needed) else None
        reduced = echelon(equations.matrix(directions), self.field).renamed(unknowns)
        self._open += [unknown for unknown in reduced.rest.tolist() if unknown not in shared]
        self._steps.append(reduced)
        return reduced

    def _eliminate_shared(self, shared: list[int], leftovers: list[Echelon]) -> None:
        column = np.full(self.layout.n_unknowns, -1)
        column[shared] = np.arange(len(shared))
        blocks = [np.zeros((len(self._gradients), len(shared)), np.int64)]
        for line, gradient in zip(blocks[0], self._gradients):
            for index, value in gradient.items():
                if column[index] >= 0:
                    line[column[index]] = value % self.field.prime
        for reduced in leftovers:
            lines, entries = column[reduced.pivots] >= 0, column[reduced.rest] >= 0
            block = np.zeros((np.count_nonzero(lines), len(shared)), np.int64)
            block[np.arange(len(block)), column[reduced.pivots[lines]]] = 1
            block[:, column[reduced.rest[entries]]] = reduced.coefficients[lines][:, entries]
            blocks.append(block)
        reduced = echelon(np.concatenate(blocks), self.field).renamed(np.array(shared))
        self._steps.append(reduced)
        self._open += [unknown for unknown in reduced.rest.tolist() if unknown < self._first_candidate]
        spare = reduced.pivots >= self._first_candidate
        self.testable = {*reduced.pivots[spare].tolist(), *reduced.rest[reduced.coefficients[spare].any(0)].tolist()}

    def null_vectors(self, weights: np.ndarray) -> np.ndarray:
        """Combinations of a basis of the null space, one for each column of `weights`, by free parameter."""
        vectors = np.zeros((self.layout.n_unknowns, weights.shape[1]), np.int64)
        vectors[self._open] = weights
        for step in reversed(self._steps):
            step.substitute(vectors, self.field)
        for equations in self._groups:
            equations.substitute(vectors)
        return vectors[: self.layout.table.n_free]

    @cached_property
    def directions(self) -> np.ndarray:
        """Two random null vectors: what changes along any direction changes along these."""
        weights = self.field.random(np.random.default_rng(self.field.prime + 1), (self.deficiency, 2))
        return self.null_vectors(weights)

    @property
    def moving(self) -> np.ndarray:
        """Whether each free parameter is unidentified."""
        return (
            np.count_nonzero(self.directions, axis=1) > 0
            if self.deficiency
            else np.zeros(self.layout.table.n_free, bool)
        )


def exact_test(layout: Layout, held: Collection[int] = (), zero: Collection[int] = ()) -> Elimination:
    """Raises NotRational for constraints that it cannot solve, and ZeroDivisionError if there are no moments."""
    found: list[Elimination] = []
    failure: Exception = ZeroDivisionError()
    for prime in PRIMES:
        try:
            found.append(Elimination(layout, prime, held, zero))
        except (ZeroDivisionError, NoSolution) as error:
            failure = error
            continue
        if not found[-1].deficiency or len(found) == 2:
            break
    if not found:
        raise failure
    return min(found, key=lambda elimination: elimination.deficiency)
