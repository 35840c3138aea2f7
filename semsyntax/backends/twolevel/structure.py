"""From a group's rows to the moments of both levels, and back for the derivatives.

Given the design, a variable's coefficient on one of its columns obeys the paths of level 1, with the direct path as its
intercept. So random slopes add a copy of those paths to level 2 for each column, into which the slopes point.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import Ram, ram_of
from semsyntax.ir.displaced import reached
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.numerics.implied import Implied


@dataclass(frozen=True, eq=False)
class Structure:
    """The observed variables of `within` are the layout's outcomes, and those of `between` its first effects."""

    layout: Layout
    within: Ram
    between: Ram
    constants: tuple[float, ...] = ()  # what the matrices take beyond the table's rows

    @cached_property
    def collectors(self) -> list[np.ndarray]:
        """Cells by parameters, at each level."""
        cells = (self.within.free, self.between.free)
        return [(own.parameter[:, None] == np.arange(own.n_parameters)).astype(float) for own in cells]


class Levels:
    """A structure at given row values."""

    def __init__(self, structure: Structure, row_values: np.ndarray) -> None:
        self.structure, layout = structure, structure.layout
        values = np.append(row_values, structure.constants) if structure.constants else row_values
        self.within, self.between = Implied(structure.within, values), Implied(structure.between, values)
        mean, q = np.zeros(len(layout.effects)), layout.space.n_random
        mean[: len(self.between.mean)] = self.between.mean
        mean[layout.constants] += self.within.mean
        self.moments = LevelMoments(self.within.covariance, self.between.covariance[:q, :q], mean)

    @cached_property
    def jacobian(self) -> np.ndarray:
        """Packed moments by parameters."""
        layout, (lower, upper) = self.structure.layout, self.structure.collectors
        (w, b, m), (inner, outer) = layout.space.parts, layout.space.triangles
        within, between = self.within.derivatives, self.between.derivatives
        jacobian = np.zeros((m.stop, lower.shape[1]))
        jacobian[w] = within.of_covariances(inner.i, inner.j) @ lower
        jacobian[b] = between.of_covariances(outer.i, outer.j) @ upper
        jacobian[m][: len(self.between.mean)] = between.of_mean() @ upper
        jacobian[m][layout.constants] += within.of_mean() @ lower
        return jacobian

    def curvature(self, gradients: LevelMoments) -> np.ndarray:
        """What the moments' own second derivatives add to a Hessian."""
        (lower, upper), size, q = self.structure.collectors, len(self.between.mean), len(gradients.between)
        padded = np.zeros((size, size))
        padded[:q, :q] = gradients.between
        within = self.within.derivatives.curvature(gradients.within, gradients.mean[self.structure.layout.constants])
        between = self.between.derivatives.curvature(padded, gradients.mean[:size])
        return lower.T @ within @ lower + upper.T @ between @ upper


def design_of(table: ParameterTable, group: int) -> tuple[str, ...]:
    between = table.specification.variables_of(group, 2).observed
    return tuple(name for name in table.specification.fixed_covariates(group, 1) if name not in between)


def structure_of(problem: Problem, group: int, conditional: bool = False) -> Structure:
    """`group` counts from 0. It is given the design if it has random slopes, or is asked to be `conditional`."""
    table, layout = problem.table, Layout.without_slopes(problem.table, group)
    within, between = problem.rams[2 * group : 2 * group + 2]
    if not (slopes := table.slopes(group + 1)) and not conditional:
        return Structure(layout, within, between)
    design = design_of(table, group)
    constants: list[float] = []

    def constant(lhs: str, op: str, rhs: str, value: float) -> tuple[int, Row]:
        constants.append(value)
        return len(table.rows) + len(constants) - 1, Row(lhs, op, rhs, group + 1, free=False, value=value)

    lower, upper = ([(k, r) for k, r in enumerate(table.rows) if r.block == 2 * group + level] for level in (0, 1))
    lower = [(k, row) for k, row in lower if not row.exogenous]
    lower += [constant(*own) for own in _given_design(problem, group, design)]
    paths = [(k, row) for k, row in lower if row.is_path]
    arrows, outcomes = [row.arrow for _, row in paths], tuple(n for n in layout.outcomes if n not in design)
    random, fixed, hidden = [], [], []
    for x in design:
        moved = reached(arrows, [x])
        varying = reached(arrows, (row.lhs for row in slopes if row.rhs == x))
        random += [(name, x) for name in outcomes if name in varying]
        fixed += [(name, x) for name in outcomes if name in moved - varying]
        hidden += [(name, x) for name in within.names[within.n_observed :] if name in moved]
        upper += [(k, _copy(row, x)) for k, row in paths if row.arrow[0] in moved]
    upper += [constant(coefficient(row.lhs, row.rhs), "~", row.random_slope, 1.0) for row in slopes]
    layout = Layout(outcomes, layout.between, design, tuple(random), tuple(fixed))
    lower = [(k, row) for k, row in lower if row.rhs not in design]
    observed = (*layout.between, *(coefficient(*own) for own in (*random, *fixed)))
    latent = (*between.names[between.n_observed :], *(coefficient(*own) for own in hidden))
    return Structure(
        layout,
        ram_of(outcomes, within.names[within.n_observed :], lower, table.n_free),
        ram_of(observed, latent, upper, table.n_free),
        tuple(constants),
    )


def coefficient(name: str, column: str) -> str:
    """A name that no variable can have."""
    return f"{name}\n{column}"


def _copy(row: Row, column: str) -> Row:
    source, target = row.arrow
    if source == column:
        return replace(row, lhs=coefficient(target, column), op="~1", rhs="")
    return replace(row, lhs=coefficient(target, column), op="~", rhs=coefficient(source, column))


def _given_design(problem: Problem, group: int, design: tuple[str, ...]) -> list[tuple[str, str, str, float]]:
    """The fixed covariates of level 1 that level 2 has too, as a regression on the design."""
    others = [name for name in problem.table.specification.fixed_covariates(group, 1) if name not in design]
    if not others:
        return []
    sample = problem.sample.groups[group]
    x, y = ([sample.names.index(name) for name in names] for names in (design, others))
    mean, covariance = sample.moments_at(1)
    slopes = np.linalg.solve(covariance[np.ix_(x, x)], covariance[np.ix_(x, y)]).T
    rest, intercepts = covariance[np.ix_(y, y)] - slopes @ covariance[np.ix_(x, y)], mean[y] - slopes @ mean[x]
    rows = [(name, "~1", "", value) for name, value in zip(others, intercepts)]
    rows += [(others[i], "~", design[j], value) for (i, j), value in np.ndenumerate(slopes)]
    return rows + [(others[i], "~~", others[j], value) for (i, j), value in np.ndenumerate(rest) if i <= j]
