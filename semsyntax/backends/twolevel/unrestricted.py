"""The saturated model and the baseline, whose parameters are the moments themselves."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semsyntax.backends.twolevel.edge import Cone, minimize_within
from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.likelihood.statistics import Statistics
from semsyntax.backends.twolevel.likelihood.terms import Terms, terms_at
from semsyntax.compiler.constraints import Constraints
from semsyntax.ir.table import ParameterTable
from semsyntax.numerics.search.optimizer import minimize

_LIMIT = 200  # iterations


@dataclass(frozen=True, eq=False)
class Unrestricted:
    terms: Terms | None  # None if it failed
    failure: str = ""
    on_edge: bool = False  # its matrix of level 2 had to be held positive semi-definite

    @property
    def value(self) -> float:
        return np.nan if self.terms is None else self.terms.value


class _Point:
    def __init__(self, terms: Terms, free: np.ndarray) -> None:
        self.terms, self.free, self.value = terms, free, terms.value

    def gradient(self) -> np.ndarray:
        return self.terms.gradient()[self.free]

    def information(self) -> np.ndarray:
        return self.terms.for_search(observed=False)[self.free][:, self.free]

    def hessian(self) -> np.ndarray:
        return self.terms.for_search(observed=True)[self.free][:, self.free]


def _point(statistics: Statistics, packed: np.ndarray, free: np.ndarray, parameters: np.ndarray) -> _Point | None:
    packed = packed.copy()
    packed[free] = parameters
    terms = terms_at(statistics, statistics.space.unpack(packed))
    return None if terms is None else _Point(terms, free)


def fit_moments(table: ParameterTable, statistics: Statistics, start: np.ndarray, free: np.ndarray) -> Unrestricted:
    """The packed moments that are not `free` stay at `start`, which is positive definite at both levels."""
    objective, space = partial(_point, statistics, start, free), statistics.space
    nothing = Constraints(replace(table, rows=(), constraints=()))
    found, on_edge = minimize(objective, start[free], nothing, _LIMIT, near=True), False
    if found and found.failure:
        triangle, own = space.triangles[1], free[space.parts[1]]
        index = (np.cumsum(free) - 1)[space.parts[1]][own]
        cone = Cone.among(space.unpack(start).between, triangle.i[own], triangle.j[own], index)
        found, on_edge = minimize_within(objective, [cone], start[free], nothing, _LIMIT), True
    if found is None or found.failure:
        return Unrestricted(None, "its likelihood has no maximum, as when too few clusters or rows show some variables")
    assert isinstance(found.point, _Point)
    return Unrestricted(found.point.terms, on_edge=on_edge)


def among(layout: Layout, within: tuple[str, ...], between: tuple[str, ...]) -> np.ndarray:
    """The packed moments of these variables of each level. That of level 2 has the mean, if it has the variable."""
    lower = np.array([name in within for name in layout.outcomes], dtype=bool)
    upper = np.array([name in between for name in layout.between], dtype=bool)
    means = np.array([name in (between if name in layout.between else within) for name, _ in layout.effects])
    return layout.space.pack(LevelMoments(np.outer(lower, lower), np.outer(upper, upper), means))


def held_moments(table: ParameterTable, group: int, layout: Layout) -> np.ndarray:
    """Those of the fixed covariates."""
    held = among(layout, *(table.specification.fixed_covariates(group, level) for level in (1, 2)))
    for row in table.rows:
        if row.block == 2 * group + 1 and row.op == "~1" and row.free and row.lhs in layout.between:
            held[layout.space.parts[2]][layout.between.index(row.lhs)] = False
    return held


def baseline_moments(table: ParameterTable, group: int, layout: Layout) -> np.ndarray:
    """Those that it does not set to zero: the means, the variances and the covariances of the covariates."""
    space = layout.space
    alone = LevelMoments(np.eye(space.n_outcomes), np.eye(space.n_random), np.ones(len(space.outcome)))
    covariates = (table.specification.variables_of(group, level).covariates for level in (1, 2))
    return among(layout, *covariates) | (space.pack(alone) > 0)
