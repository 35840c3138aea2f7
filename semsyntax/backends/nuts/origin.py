"""Moves the origin of time scores to the first wave, wherever that leaves the model the same.

With calendar years, the intercept factor is the level in the year 0, whose correlation with the slope is all but -1.
No prior on that factor is weak, and a sampler cannot move. The factor `level + c slope`, with c taken off the slope's
loadings, gives the same model. The default priors are on that one, and the draws are turned back afterwards.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from semsyntax.backends.nuts.priors import nearly_equal
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.starts import starting_values
from semsyntax.errors import listed
from semsyntax.ir.priors import stated_priors
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.search.intercepts import with_intercepts


class Origin:
    """`problem` is the written one with its origin moved; `moved` are the parameters that differ between the two.

    `notes` say where a written prior holds the origin so far away that the other priors, by default, are not weak.
    """

    def __init__(self, written: Problem) -> None:
        self.problem, self.moved = written, set[int]()
        self.notes: list[str] = []
        self._ways_back: list[np.ndarray] = []
        for earlier, later in _nested_factors(written):
            if shift := _first_score(self.problem, earlier, later):
                self._move(earlier, later, shift)

    def restore(self, parameters: np.ndarray) -> np.ndarray:
        """Those of the written model. Leading axes are kept."""
        for way in reversed(self._ways_back):
            parameters = way[0] + parameters @ way[1:]
        return parameters

    def _move(self, earlier: str, later: str, shift: float) -> None:
        problem, table = self.problem, self.problem.table
        if (way := _shear(problem, earlier, later, shift)) is None:
            return
        first, free = table.first_rows(), problem.row_index >= 0
        forward = way[:, first]
        if not np.allclose(way[1:, ~free], 0) or not np.allclose(way[:, free], forward[:, problem.row_index[free]]):
            return  # a fixed value or an equality depends on the origin, so the model does
        moved = set(np.flatnonzero(~np.isclose(forward, np.eye(table.n_free + 1)[:, 1:]).all(axis=0)).tolist())
        moved |= {row.index for row in table.rows if row.free and row.op == "~~" and earlier in (row.lhs, row.rhs)}
        if held := moved & _spoken_for(problem):
            if moved - held and _is_far(problem, earlier, later, shift):
                names = listed(f"`{table.describe(table.rows[first[index]])}`" for index in sorted(held))
                self.notes.append(
                    f"The prior or bound on {names} is about time 0, far from the first wave at {shift:g}. The default "
                    f"priors of {earlier} and {later} must then stand there too, where they are not weak: they can "
                    f"shrink the variance and the predictors of {later} to nothing. Count time from the first wave."
                )
            return
        start = forward[0] + with_intercepts(problem, starting_values(problem)) @ forward[1:]
        rows = [replace(row) for row in table.rows]
        for row, value in zip(rows, way[0].tolist()):
            if row.free and row.start is not None:
                row.start = row.start if row.is_variance and row.start <= 0 else float(start[row.index])
            elif not row.free and not row.exogenous:
                row.value = value
        self.problem = problem.with_table(replace(table, rows=tuple(rows)))
        back = _shear(self.problem, earlier, later, -shift)
        assert back is not None
        self._ways_back.append(back[:, first])
        self.moved |= moved


def _loadings(problem: Problem) -> dict[str, dict[str, float]]:
    """Of the first group, by factor and item. A free one is NaN."""
    loadings: dict[str, dict[str, float]] = {}
    for row in problem.table.rows:
        if row.op == "=~" and row.group == 1:
            loadings.setdefault(row.lhs, {})[row.rhs] = row.value
    return loadings


def _nested_factors(problem: Problem) -> Iterator[tuple[str, str]]:
    """The level comes first, then the other factors as they are written."""
    loadings = {factor: list(own.values()) for factor, own in _loadings(problem).items()}
    scored = [factor for factor, own in loadings.items() if np.isfinite(own).sum() > 1]
    for earlier, later in combinations(sorted(scored, key=lambda factor: np.ptp(loadings[factor]) != 0), 2):
        if np.isfinite(loadings[earlier]).all():
            yield earlier, later


def _first_score(problem: Problem, earlier: str, later: str) -> float:
    """The later factor's first fixed loading, as a multiple of the earlier one's on the same item."""
    loadings = _loadings(problem)
    least = 1e-9 * max(map(abs, loadings[earlier].values()))
    scores = (loadings[later].get(item, 0.0) / own for item, own in loadings[earlier].items() if abs(own) > least)
    return next((score for score in scores if not np.isnan(score)), 0.0)


def _is_far(problem: Problem, earlier: str, later: str, shift: float) -> bool:
    """Whether the earlier factor is a level, and the first wave lies further from 0 than from the last wave."""
    level, scores = (np.array(list(_loadings(problem)[factor].values())) for factor in (earlier, later))
    return not np.ptp(level) and abs(shift * level[0]) > np.nanmax(scores) - np.nanmin(scores)


def _shear(problem: Problem, earlier: str, later: str, shift: float) -> np.ndarray | None:
    """The rows' new values: a constant, then the slopes by each parameter. None if the table lacks a row for one."""
    values = problem.row_values(np.eye(problem.table.n_free + 1)[:, 1:])
    for ram in problem.rams:
        if earlier not in ram.position or later not in ram.position:
            return None
        a, b, implied = ram.position[earlier], ram.position[later], Implied(ram, values)
        arrows, moments, intercepts = implied.directed, implied.symmetric, implied.intercepts
        if arrows[:, a, b].any() or arrows[:, b, a].any():
            return None
        for matrix in (arrows, moments, intercepts):
            matrix[:, a] += shift * matrix[:, b]
        arrows[:, :, b] -= shift * arrows[:, :, a]
        moments[:, :, a] += shift * moments[:, :, b]
        values[:, ram.directed.rows] = arrows[:, ram.directed.i, ram.directed.j]
        values[:, ram.symmetric.rows] = moments[:, ram.symmetric.i, ram.symmetric.j]
        values[:, ram.intercepts.rows] = intercepts[:, ram.intercepts.i]
        arrows[:, ram.directed.i, ram.directed.j] = intercepts[:, ram.intercepts.i] = 0
        moments[:, ram.symmetric.i, ram.symmetric.j] = moments[:, ram.symmetric.j, ram.symmetric.i] = 0
        if arrows.any() or moments.any() or intercepts.any():
            return None
    values[1:] -= values[0]
    return values


def _spoken_for(problem: Problem) -> set[int]:
    """The parameters with a written prior or bound, which is about the written origin."""
    table = problem.table
    bounded = {row.index for row in table.rows if row.lower > (0 if row.is_variance else -np.inf) or row.upper < np.inf}
    return {*stated_priors(table), *nearly_equal(table), *bounded}
