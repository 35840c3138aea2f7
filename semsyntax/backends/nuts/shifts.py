"""Samples an item's mean in place of its intercept, where a factor's mean stands between the two.

An intercept is the mean less loading times slope times the covariate's mean. If that covariate is far from zero, the
posterior is a thin curved ridge. Taking the product out of the coordinate is a shear, whose Jacobian is 1.
"""

from collections.abc import Sequence

import numpy as np

from semsyntax.backends.nuts.priors import Prior
from semsyntax.backends.nuts.target import PRODUCT
from semsyntax.compiler.problem import Problem


class Shifts:
    """Appends the slots that it needs to `constants`."""

    def __init__(self, problem: Problem, slots: np.ndarray, constants: list[float]) -> None:
        self.problem, self.slots, self.constants = problem, slots, constants
        self._terms: list[tuple[int, int, int]] = []
        self._means: dict[tuple[int, int], int] = {}

    @property
    def products(self) -> np.ndarray:
        return np.array(self._terms, PRODUCT)

    def apply(self, scalars: np.ndarray, priors: Sequence[Prior]) -> np.ndarray:
        """The records with their shifts, and with the items' intercepts last, since they now depend on the rest."""
        table, scalars = self.problem.table, scalars.copy()
        others = {r.index for r in table.rows if r.op != "~1" or r.lhs in table.groups[r.group - 1].latent}
        place = {slot: k for k, slot in enumerate(scalars["slot"].tolist())}
        last = np.zeros(len(scalars), dtype=bool)
        for row in table.representatives():
            if row.index not in others:
                own = place[row.index]
                shared = place.get(scalars["centre"][own], own)  # nearly equal intercepts move with their centre
                last[[own, shared]] = True
                scalar = scalars[shared]
                plain = scalar["spread"] < 0 and scalar["lower"] == -scalar["upper"] == -np.inf
                if plain and scalar["shift"] < 0 and scalar["scale"] > priors[row.index].unit / 2:
                    position = self.problem.rams[row.group - 1].position[row.lhs]
                    scalars["shift"][shared] = self._sum(self._inputs(row.group - 1, position))
        return scalars[np.argsort(last, kind="stable")]

    def _inputs(self, group: int, variable: int) -> list[tuple[int, int]]:
        """The slots of each arrow into a variable and of its source's mean. Arrows between columns bend nothing."""
        ram = self.problem.rams[group]
        arrows = ram.directed
        own = (arrows.i == variable) & (np.maximum(arrows.j, variable) >= ram.n_observed)
        own &= self.problem.fixed_values[arrows.rows] != 0
        pairs = zip(self.slots[arrows.rows[own]].tolist(), arrows.j[own].tolist())
        return [(slot, mean) for slot, source in pairs if (mean := self._mean(group, source)) >= 0]

    def _mean(self, group: int, variable: int) -> int:
        """Its slot, or -1 for a mean of zero. An observed variable has the sample's."""
        ram, key = self.problem.rams[group], (group, variable)
        if key not in self._means:
            self._means[key] = -1  # which cuts a feedback loop
            if variable < ram.n_observed:
                self._means[key] = self._constant(self.problem.sample.groups[group].mean[variable])
            else:
                rows = [
                    row for row in ram.intercepts.rows[ram.intercepts.i == variable] if self.problem.fixed_values[row]
                ]
                intercept = [(self.slots[row], self._constant(1.0)) for row in rows]
                self._means[key] = self._sum([*intercept, *self._inputs(group, variable)])
        return self._means[key]

    def _sum(self, terms: list[tuple[int, int]]) -> int:
        if not terms:
            return -1
        slot = self._constant(0.0)
        self._terms += [(slot, *term) for term in terms]
        return slot

    def _constant(self, value: float) -> int:
        self.constants.append(float(value))
        return len(self.constants) - 1
