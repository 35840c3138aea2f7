"""Keeps written priors at time 0, while the sampler and the default priors stand at the first wave.

A parameter at time 0 is linear in those at the first wave, with a Jacobian of 1. So a coefficient's written prior just
takes the place of its default, and so do those of a covariance matrix that has no default left. In a matrix with both
kinds, no defaults that are independent at time 0 would be weak. There the written densities weight the defaults.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semsyntax.backends.nuts.origin import FirstWave
from semsyntax.backends.nuts.priors import Prior
from semsyntax.backends.nuts.target import BETA, JOINT, PRODUCT, STUDENT, TERM, Target

_STATED = ("slot", "family", "power", "location", "scale", "shape", "second_shape")


class TimeZero:
    """From the `plain` target, which has every prior on the parameter in its slot, to the one that is `sampled`.

    The prior is that of `drawn`, whose `exact` slots hold values at time 0, times the terms in `weights`.
    `informed` are the parameters whose prior at time 0 is not flat.
    """

    def __init__(self, plain: Target, origin: FirstWave, priors: Sequence[Prior]) -> None:
        self.plain = self.sampled = self.drawn = plain
        self.exact, self.informed, self.weights = set[int](), set[int](), plain.terms
        if not origin.held:
            return
        moments = {row.index for row in origin.problem.table.rows if row.op == "~~"} & origin.moved
        self.exact = origin.held if moments <= origin.held else origin.held - moments
        self._moved, self._way = origin.moved, origin.partly_back(origin.moved)
        self._constants: list[float] = plain.constants.tolist()
        self._sums: list[tuple[int, int, int]] = []
        self._terms: list[tuple[bool, tuple[Any, ...]]] = []
        drawn, sampled = self._scalars(plain, origin.held, priors)
        pairs = plain.pairs.copy()
        for size, first, begin, end in plain.blocks.tolist():
            self._block(plain.members[first : first + size], pairs[begin:end])
        shared = plain._replace(constants=np.array(self._constants), sums=np.array(self._sums, PRODUCT))
        self.sampled = shared._replace(scalars=sampled, pairs=pairs, terms=np.array([t for _, t in self._terms], TERM))
        self.drawn = shared._replace(scalars=drawn, pairs=plain.pairs if moments <= origin.held else pairs)
        self.weights = np.array([term for exact, term in self._terms if not exact], TERM)

    def _scalars(self, plain: Target, held: set[int], priors: Sequence[Prior]) -> tuple[np.ndarray, np.ndarray]:
        drawn, sampled = plain.scalars.copy(), plain.scalars.copy()
        for k in np.flatnonzero(np.isin(plain.scalars["slot"], list(held))):
            slot, family, power, *shape = plain.scalars[k][list(_STATED)].item()
            exponent = (power - 1) / 2 if power else 0.0  # makes it a density of the standard deviation
            self._add(slot, (self._at_zero(slot), -1, -1, family, power, *shape, exponent))
            if slot in self.exact:
                sampled["family"][k], sampled["power"][k] = JOINT, bool(power)
                if power:
                    self._ratio(slot, 0.5)
            else:
                for own in (drawn, sampled):
                    own[list(_STATED)][k] = slot, STUDENT, 1, 0.0, priors[slot].unit, 1.0, 0.0
        return drawn, sampled

    def _block(self, members: np.ndarray, pairs: np.ndarray) -> None:
        """A move keeps the covariances' determinant, so that of the correlations changes by the variances alone."""
        degrees = np.bincount(np.append(pairs["i"], pairs["j"]).astype(int))
        for (slot, exponent), degree in zip(members.tolist(), degrees.tolist()):
            if slot in self._moved and (power := (exponent - degree * (slot not in self.exact)) / 2 - 1):
                self._ratio(slot, power)
                self.informed |= self._moved & {*pairs["slot"].tolist()}
        for k, (slot, i, j, a, b) in enumerate(pairs.tolist()):
            if slot in self._moved and (a or b):
                ends = (self._at_zero(members["slot"][end]) for end in (i, j))
                self._add(slot, (self._at_zero(slot), *ends, BETA, 0, -1.0, 2.0, a + 1, b + 1, 0.0))
                pairs["a"][k] = pairs["b"][k] = 0

    def _ratio(self, slot: int, power: float) -> None:
        """A power of a variance at the first wave over that at time 0."""
        for own, exponent in ((slot, power), (self._at_zero(slot), -power)):
            self._terms.append((slot in self.exact, (own, -1, -1, JOINT, 0, 0.0, 1.0, 0.0, 0.0, exponent)))

    def _add(self, slot: int, term: tuple[Any, ...]) -> None:
        self._terms.append((slot in self.exact, term))
        self.informed.add(slot)

    def _at_zero(self, slot: int) -> int:
        if slot not in self._moved:
            return slot
        total, (constants, matrix) = self._constant(0.0), self._way
        self._sums.append((total, self._constant(constants[slot]), self._constant(1.0)))
        self._sums += [(total, int(k), self._constant(matrix[slot, k])) for k in np.flatnonzero(matrix[slot])]
        return total

    def _constant(self, value: float) -> int:
        self._constants.append(float(value))
        return len(self._constants) - 1
