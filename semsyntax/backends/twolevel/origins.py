"""Predictors that lie far from zero are centred for the search, where that leaves the model the same.

Moving an origin is a linear map of the moments. The user's parameters are those that give the mapped moments.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from semsyntax.backends.twolevel.data import with_moments
from semsyntax.backends.twolevel.layout import Layout
from semsyntax.backends.twolevel.likelihood.space import LevelMoments
from semsyntax.backends.twolevel.objective import Likelihood
from semsyntax.backends.twolevel.structure import Levels
from semsyntax.compiler.problem import Problem

FAR = 30.0  # standard deviations
_STEPS = 5  # of Gauss and Newton, on equations that are linear in one kind of parameter after another


def far_predictors(problem: Problem) -> dict[str, float]:
    """With their means."""
    predictors = {row.rhs for row in problem.table.rows if row.op == "~"}
    return {
        name: float(mean)
        for group in problem.sample.groups
        for name, mean, variance in zip(group.names, group.mean, group.covariance.diagonal())
        if name in predictors and mean**2 > FAR**2 * variance
    }


def centred_problems(problem: Problem) -> Iterator[tuple[Problem, dict[str, float]]]:
    """With all far predictors centred, and then with those that have no random slope."""
    far, sloped = far_predictors(problem), {row.rhs for row in problem.table.rows if row.random_slope}
    plain = {name: mean for name, mean in far.items() if name not in sloped}
    for shifts in filter(None, [far, plain if plain != far else {}]):
        groups = (own.with_rows(own.rows - [shifts.get(n, 0.0) for n in own.names]) for own in problem.sample.groups)
        centred = problem.with_sample(replace(problem.sample, groups=tuple(groups)))
        moments = [np.array(own.by_level) for own in problem.sample.groups]
        for k, (group, own) in enumerate(zip(problem.sample.groups, moments)):
            between = problem.table.specification.variables_of(k, 2).observed
            for name in shifts.keys() & set(group.names):
                own[int(name in between), 0, group.names.index(name)] -= shifts[name]
        yield with_moments(centred, moments), shifts


def carried_back(
    problem: Problem, centred: Problem, shifts: Mapping[str, float], found: np.ndarray, value: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The user's parameters, and their Jacobian by those `found`. None unless they reach the same `value`."""
    likelihood, rows, values = Likelihood(problem), problem.table.rows, centred.row_values(found)
    sloped = any(row.random_slope and row.rhs in shifts for row in rows)
    free = (row for row in rows if row.free and (row.op == "~1" or (sloped and row.level == 2 and row.op != "=~")))
    moving = np.isin(np.arange(len(found)), [row.index for row in free])
    mapped = [_mapped(Levels(own, values), shifts) for own in Likelihood(centred).structures]
    wanted, slopes, units = (np.concatenate(own) for own in zip(*mapped))
    parameters = found.copy()
    for _ in range(_STEPS):
        levels = [Levels(own, problem.row_values(parameters)) for own in likelihood.structures]
        gap = wanted - np.concatenate([own.structure.layout.space.pack(own.moments) for own in levels])
        own = np.vstack([own.jacobian for own in levels])
        design = own[:, moving] / units[:, None]
        lengths = np.linalg.norm(design, axis=0)
        if not (np.isfinite(design).all() and lengths.all()):
            return None
        inverse = np.linalg.pinv(design / lengths) / lengths[:, None] / units
        parameters[moving] += inverse @ gap
    jacobian = np.eye(len(found))
    jacobian[moving] = inverse @ (slopes - own * ~moving)
    point = likelihood(parameters)
    if point is None or abs(point.value - value) > 1e-3 or _restricted(problem, found, parameters):
        return None
    return parameters, jacobian


def _mapped(levels: Levels, shifts: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The packed moments at the user's origins, their Jacobian by the centred parameters, and their sizes."""
    layout = levels.structure.layout
    space, (turn, added) = layout.space, _effect_map(layout, shifts)
    random = turn[: space.n_random, : space.n_random]

    def turned(packed: np.ndarray) -> np.ndarray:
        within, between, mean = space.unpack(packed)
        return space.pack(LevelMoments(within, random @ between @ random.T, turn @ mean))

    packed = turned(space.pack(levels.moments))
    packed[space.parts[2]] += added
    within, between, _ = space.unpack(packed)
    lower, effects = np.sqrt(within.diagonal()), np.zeros(len(turn))
    effects[: len(between)] = np.sqrt(np.abs(between.diagonal()))
    effects = np.where(effects > 0, effects, lower[space.outcome])
    upper = effects[: len(between)]
    units = space.pack(LevelMoments(np.outer(lower, lower), np.outer(upper, upper), effects))
    return packed, np.column_stack([turned(column) for column in levels.jacobian.T]), units


def _effect_map(layout: Layout, shifts: Mapping[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The user's effects are this matrix times the centred ones, plus this vector."""
    turn = np.eye(len(layout.effects))
    for k, (name, column) in enumerate(layout.effects):
        if column in shifts:
            turn[layout.effects.index((name, "")), k] = -shifts[column]
    return turn, np.array([0.0 if column else shifts.get(name, 0.0) for name, column in layout.effects])


def _restricted(problem: Problem, found: np.ndarray, parameters: np.ndarray) -> bool:
    """Whether a constraint or a bound has a say in a parameter that changed."""
    constraints, changed = problem.constraints, ~np.isclose(found, parameters, rtol=1e-7, atol=0)
    inside = [(own > constraints.lower) & (own < constraints.upper) for own in (found, parameters)]
    return bool((changed & (constraints(found)[1].any(axis=0) | ~inside[0] | ~inside[1])).any())
