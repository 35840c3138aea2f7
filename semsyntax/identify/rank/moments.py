"""One group's implied moments and their derivatives, in either arithmetic.

With T the total effects on the observed variables and C their covariances with all variables, every derivative of
Sigma is u v' + v u': u = T_i, v = T_j for a covariance, u = T_target, v = C_source for a path, and u = e_i,
v = C_i / scale_i for a scale.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semsyntax.identify.rank.blocks import Cell, GroupLayout
from semsyntax.identify.rank.echelon import solve
from semsyntax.identify.rank.fields import Field

_MANY_VARIABLES = 50  # from here on it pays to drop the vectors that no derivative uses


class GroupPoint:
    """The RAM matrices at `values`, one for each row. Raises ZeroDivisionError where I - A is singular."""

    def __init__(self, layout: GroupLayout, values: Sequence[float], field: Field) -> None:
        self.layout, self.values, self.field = layout, values, field
        size = len(layout.names)
        paths = np.zeros((size, size), field.dtype)
        self.residuals = residuals = np.zeros((size, size), field.dtype)
        self.intercepts = np.zeros((size, 1), field.dtype)
        self.scales: dict[int, float] = {}
        sources = set()
        for kind, first, second, position, _ in layout.cells:
            if position < 0:
                continue
            value = values[position]
            if kind == "covariance":
                residuals[first, second] = residuals[second, first] = value
            elif kind == "path":
                paths[first, second] = value
                sources.add(second)
            elif kind == "intercept":
                self.intercepts[first] = value
            elif kind == "scale":
                self.scales[first] = value
        for first, second in layout.units:
            paths[first, second] = 1
            sources.add(second)
        self.sources = sources
        self.effects = _total_effects(paths, sorted(sources), field)
        self.reach = self.effects[: layout.n_observed]
        if layout.derived_variances:
            self._derive_variances(layout.derived_variances)

    def _derive_variances(self, variables: list[int]) -> None:
        """Solves Sigma_ii = 1 / scale_i^2, which is linear in the residual variances."""
        field, reach = self.field, self.effects[variables]
        self.residuals[variables, variables] = 0
        explained = field.reduce(field.matmul(reach, self.residuals) * reach).sum(axis=1)
        totals = np.array([field.reciprocal(self.scales.get(i, 1)) ** 2 for i in variables], field.dtype)
        rest = field.reduce(totals - explained)
        if not self.sources.isdisjoint(variables):
            rest = solve(field.reduce(reach[:, variables] ** 2), rest[:, None], field)[:, 0]
        self.residuals[variables, variables] = rest

    def covariances_with(self, variables: list[int]) -> np.ndarray:
        return self.field.matmul(self.reach, self.field.matmul(self.residuals, self.effects[variables].T))

    @cached_property
    def means(self) -> np.ndarray:
        return self.field.matmul(self.effects, self.intercepts)[:, 0]

    def distances(self, locations: Sequence[tuple[int, int]]) -> np.ndarray:
        """Each mean, less the threshold if there is one."""
        thresholds = np.array([self.values[at] if at >= 0 else 0 for _, at in locations], self.field.dtype)
        return self.field.reduce(self.means[[variable for variable, _ in locations]] - thresholds)


def _total_effects(paths: np.ndarray, sources: list[int], field: Field) -> np.ndarray:
    """(I - A)^-1, which differs from I only in the columns of variables that paths leave."""
    effects = np.eye(len(paths), dtype=field.dtype)
    direct = paths[:, sources]
    if np.count_nonzero(inner := direct[sources]):
        identity = np.eye(len(sources), dtype=field.dtype)
        direct = field.matmul(direct, solve(field.reduce(identity - inner), identity, field))
    effects[:, sources] = field.reduce(effects[:, sources] + direct)
    return effects


class GroupJacobian:
    """Rows of the Jacobian, with a column for each of `unknowns`. Those of covariances are doubled."""

    def __init__(self, point: GroupPoint, cells: Sequence[Cell], unknowns: Sequence[int]) -> None:
        self.point, self.field, self.width = point, point.field, len(unknowns)
        column = {unknown: place for place, unknown in enumerate(unknowns)}
        self.cells = cells = sorted(cells, key=lambda cell: column[cell.unknown])
        self._starts = None
        if len(cells) > len(unknowns):
            self._starts = np.searchsorted([column[cell.unknown] for cell in cells], np.arange(len(unknowns)))
        size, observed = point.reach.shape[1], point.layout.n_observed
        needed = sorted({cell.second for cell in cells if cell.kind in ("path", "scale")})
        place = {variable: size + k for k, variable in enumerate(needed)}
        parts = [point.reach, point.covariances_with(needed)]
        if point.layout.unscaled:
            parts.append(np.eye(observed, dtype=self.field.dtype))
        self._vectors = np.concatenate(parts, axis=1)
        terms: list[tuple[int, int, float]] = []
        for kind, first, second, _, _ in cells:
            if kind == "covariance":
                terms.append((first, second, 1 if first == second else 2))
            elif kind == "path":
                terms.append((first, place[second], 2))
            elif kind == "scale":
                terms.append((size + len(needed) + first, place[first], 2 * self._per_scale(first)))
            else:
                terms.append((0, 0, 0))
        table = np.array(terms, self.field.dtype).reshape(-1, 3).T
        ends = table[:2].astype(np.intp)
        if observed > _MANY_VARIABLES:
            used, ends = np.unique(ends, return_inverse=True)
            self._vectors = self._vectors[:, used]
        self._left, self._right = ends.reshape(2, -1)
        self._weights = self.field.reduce(table[2])

    def _per_scale(self, variable: int) -> float:
        return self.field.reciprocal(self.point.scales.get(variable, 1))

    def covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The rows of Sigma[first, second]."""
        one, other = self._vectors[first], self._vectors[second]
        return self._weighted(one[:, self._left] * other[:, self._right] + one[:, self._right] * other[:, self._left])

    def quadratic_forms(self, directions: np.ndarray) -> np.ndarray:
        """The rows of a' Sigma a / 2, for each row a of `directions`."""
        projected = self.field.matmul(directions, self._vectors)
        return self._weighted(projected[:, self._left] * projected[:, self._right])

    def locations(self, locations: Sequence[tuple[int, int]]) -> np.ndarray:
        """The rows of means and thresholds."""
        point, field = self.point, self.field
        variables, thresholds = np.array(locations).T
        reach, distances = point.reach[variables], point.distances(locations)
        lines = np.zeros((len(locations), len(self.cells)), field.dtype)
        for column, (kind, first, second, position, _) in enumerate(self.cells):
            if kind == "path":
                lines[:, column] = reach[:, first] * point.means[second]
            elif kind == "intercept":
                lines[:, column] = reach[:, first]
            elif kind == "threshold":
                lines[thresholds == position, column] = -1
            elif kind == "scale":
                lines[:, column] = (variables == first) * distances * self._per_scale(first)
        return self._merged(field.reduce(lines))

    def _weighted(self, lines: np.ndarray) -> np.ndarray:
        return self._merged(self.field.reduce(self.field.reduce(lines) * self._weights))

    def _merged(self, lines: np.ndarray) -> np.ndarray:
        """Adds up the cells that are one parameter."""
        return lines if self._starts is None else self.field.reduce(np.add.reduceat(lines, self._starts, axis=1))
