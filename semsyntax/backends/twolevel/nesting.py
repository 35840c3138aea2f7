"""Whether a two-level model can give another's moments, and so contains it (Bentler and Satorra, 2010)."""

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import chain, islice

import numpy as np

from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.objective import Likelihood, TwoLevelPoint
from semsyntax.backends.twolevel.starts import candidate_starts
from semsyntax.backends.twolevel.structure import Levels, design_of, structure_of
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.nesting import reaches

Target = tuple[np.ndarray, np.ndarray]  # packed moments, and the weights of departures from them


def parameters_for(
    likelihood: Likelihood, point: TwoLevelPoint, other: Problem, row_values: np.ndarray, starts: Sequence[np.ndarray]
) -> np.ndarray | None:
    """Those at which this model has the moments of the `other` at its `row_values`; None if there are none."""
    if likelihood.problem.conditioning == other.conditioning:  # each may have estimated its covariates' moments
        likelihood = Likelihood(likelihood.problem.with_sample(other.sample))
    targets = []
    for k, (structure, (_, terms)) in enumerate(zip(likelihood.structures, point.groups)):
        design = structure.layout.design
        if design and set(design) != set(design_of(other.table, k)):
            return None
        theirs = Levels(structure_of(other, k, conditional=bool(design)), row_values)
        layout = theirs.structure.layout
        known = dict(zip(_names(layout), layout.space.pack(theirs.moments).tolist()))
        wanted = np.array([known.pop(name, 0.0) for name in _names(structure.layout)])
        if any(known.values()):
            return None
        targets.append((wanted, terms.information))
    objective = partial(_Distance, likelihood, targets)
    return reaches(likelihood.problem, objective, 0.0, chain(starts, islice(candidate_starts(likelihood), 2)))


def _names(layout: Layout) -> list[Hashable]:
    """Of the packed moments, whatever the order of the variables."""
    inner, outer = layout.space.triangles
    within = [frozenset((layout.outcomes[i], layout.outcomes[j])) for i, j in zip(inner.i, inner.j)]
    between = [frozenset((layout.effects[i], layout.effects[j])) for i, j in zip(outer.i, outer.j)]
    return [*within, *between, *layout.effects]


class _Distance:
    """Half the squared distance of the model's moments from the targets, in standard errors."""

    def __init__(self, likelihood: Likelihood, targets: Sequence[Target], parameters: np.ndarray) -> None:
        values, self.parts, self.value = likelihood.problem.row_values(parameters), [], 0.0
        for structure, (wanted, weights) in zip(likelihood.structures, targets):
            levels = Levels(structure, values)
            gap = structure.layout.space.pack(levels.moments) - wanted
            self.parts.append((levels, weights, weights @ gap))
            self.value += 0.5 * float(gap @ weights @ gap)

    def gradient(self) -> np.ndarray:
        return np.sum([pull @ levels.jacobian for levels, _, pull in self.parts], axis=0)

    def information(self) -> np.ndarray:
        return np.sum([levels.jacobian.T @ weights @ levels.jacobian for levels, weights, _ in self.parts], axis=0)

    def hessian(self) -> None:
        return None
