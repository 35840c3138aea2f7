"""Moves the origin of time scores to the first wave, wherever that leaves the model the same.

With calendar years, the intercept factor is the level in the year 0, whose correlation with the slope is all but -1.
No prior on that factor is weak, and a sampler cannot move. The factor `level + c slope`, with c taken off the slope's
loadings, gives the same model. The default priors are on that one, and the draws are turned back afterwards.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from semsyntax.backends.nuts.priors import nearly_equal
from semsyntax.compiler.problem import Problem
from semsyntax.errors import listed
from semsyntax.ir.priors import stated_priors
from semsyntax.numerics.centring import keeps_model
from semsyntax.numerics.origins import centred_problem, generic_parameters, way_back
from semsyntax.numerics.solution import Origin


class FirstWave:
    """`problem` is the written one with its origin moved; `moved` are the parameters that differ between the two.

    Near the waves, time 0 suits the defaults too, so a written prior holds the origin there. Far from them the origin
    moves all the same, and `held` are the parameters whose written prior is about time 0. `notes` say where it cannot.
    """

    def __init__(self, written: Problem) -> None:
        self.written, self.problem, self.moved = written, written, set[int]()
        self.notes: list[str] = []
        self._way: tuple[np.ndarray, np.ndarray] | None = None
        pairs = list(_nested_factors(written))
        self.far = next((_first_score(written, *pair) for pair in pairs if _is_far(written, *pair)), 0.0)
        for earlier, later in pairs:
            if shift := _first_score(self.problem, earlier, later):
                self._move(earlier, later, shift)
        self.held = self.moved & {*stated_priors(written.table)} if self.moved else set[int]()

    def restore(self, parameters: np.ndarray) -> np.ndarray:
        """Those of the written model. Leading axes are kept."""
        return parameters if self._way is None else self._way[0] + parameters @ self._way[1].T

    def partly_back(self, indices: Collection[int]) -> tuple[np.ndarray, np.ndarray]:
        """The constants and the matrix that take these parameters to time 0, and leave the others."""
        size = self.problem.table.n_free
        constants, matrix = np.zeros(size), np.eye(size)
        if self._way is not None:
            own = list(indices)
            constants[own], matrix[own] = self._way[0][own], self._way[1][own]
        return constants, matrix

    def _move(self, earlier: str, later: str, shift: float) -> None:
        problem, table = self.problem, self.problem.table
        origin = Origin({}, (earlier, later), np.array([[1.0, -shift], [0.0, 1.0]]))
        if any({earlier, later} - {*ram.position} for ram in problem.rams):
            return
        if not keeps_model(problem, origin):
            for row in table.rows:  # such a path is another way to write their covariance, but not a linear one
                if row.op == "~" and row.free and {row.lhs, row.rhs} == {earlier, later}:
                    self._stay(f"The regression `{row.name}`", earlier, later)
            return
        centred, point = centred_problem(replace(problem, start=None), origin), generic_parameters(problem)
        values, matrix = way_back(problem, centred, centred.row_values(point), origin)
        moved = set(np.flatnonzero(~np.isclose(matrix, np.eye(table.n_free), atol=1e-7).all(axis=1)).tolist())
        constants = values[table.first_rows()] - matrix @ point
        moved |= set(np.flatnonzero(np.abs(constants) > 1e-7 * abs(shift)).tolist())
        moved |= {row.index for row in table.rows if row.free and row.op == "~~" and earlier in (row.lhs, row.rhs)}
        obstacle = ""
        if not np.allclose(matrix, way_back(problem, centred, centred.row_values(2 * point), origin)[1], atol=1e-6):
            obstacle = f"The fixed mean of {earlier}"
        elif tied := moved & _tied_down(problem):
            names = listed(f"`{table.describe(table.representatives()[index])}`" for index in sorted(tied))
            obstacle = f"The bound or the prior of small variance on {names}"
        if obstacle:
            self._stay(obstacle, earlier, later)
        if obstacle or (not self.far and moved & {*stated_priors(table)}):
            return
        before = self.partly_back(range(table.n_free))
        self.problem, self._way = centred, (before[0] + before[1] @ constants, before[1] @ matrix)
        self.moved |= moved

    def _stay(self, obstacle: str, earlier: str, later: str) -> None:
        if _is_far(self.problem, earlier, later):
            shift = _first_score(self.problem, earlier, later)
            self.notes.append(
                f"{obstacle} is about time 0, far from the first wave at {shift:g}. The default priors of {earlier} "
                f"and {later} must then stand there too, where they are not weak: they can shrink the variance and "
                f"the predictors of {later} to nothing. Count time from the first wave."
            )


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


def _is_far(problem: Problem, earlier: str, later: str) -> bool:
    """Whether the earlier factor is a level, and the first wave lies further from 0 than from the last wave."""
    level, scores = (np.array(list(_loadings(problem)[factor].values())) for factor in (earlier, later))
    distance = abs(_first_score(problem, earlier, later) * level[0])
    return not np.ptp(level) and distance > np.nanmax(scores) - np.nanmin(scores)


def _tied_down(problem: Problem) -> set[int]:
    """The parameters whose coordinates must be those at the written origin, since a bound or a scale shapes them."""
    rows = [row for row in problem.table.rows if row.free]
    bounded = {row.index for row in rows if row.lower > (0 if row.is_variance else -np.inf) or row.upper < np.inf}
    return {*bounded, *nearly_equal(problem.table), *(row.index for row in rows if row.by_prior)}
