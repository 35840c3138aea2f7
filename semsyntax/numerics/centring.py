"""Chooses the origins at which a model is estimated. One is moved only if that leaves the model the same."""

from dataclasses import replace

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.origins import (
    Relocation,
    axes,
    centred_problem,
    constrained,
    generic_parameters,
    pooled_means,
    turn,
    turned_matrices,
)
from semsyntax.numerics.solution import Origin

# Ratios of size to spread. The information's condition grows with the square of a predictor's, and with the fourth
# power of that of time scores, which reach the covariances.
_FAR_PREDICTOR = 50.0
_FAR_TIME = 10.0


def choose_origin(problem: Problem) -> Origin | None:
    """None if the user's origins serve."""
    if problem.table.two_level:  # its backend moves origins itself
        return None
    if problem.unrotated is not None:
        problem = problem.unrotated.with_sample(problem.sample)
    origin = Origin({}, (), np.zeros((0, 0)))
    for factors, basis in _far_time_scores(problem):
        size = len(origin.factors)
        joined = np.eye(size + len(factors))
        joined[:size, :size], joined[size:, size:] = origin.basis, basis
        if keeps_model(problem, wider := Origin({}, (*origin.factors, *factors), joined)):
            origin = wider
    if far := _far_predictors(problem):
        centred = centred_problem(replace(problem, start=None), origin)
        values = centred.row_values(generic_parameters(problem))
        shifts = {
            n: m for n, m in far.items() if Relocation(problem, centred, values, replace(origin, shifts={n: m})).exact
        }
        origin = replace(origin, shifts=shifts)
    return origin if origin.factors or origin.shifts else None


def _far_predictors(problem: Problem) -> dict[str, float]:
    """With their means over all groups. Without a mean structure, origins do not enter."""
    far = set()
    for ram, group in zip(problem.rams, problem.sample.groups) if problem.table.meanstructure else ():
        for k in set(ram.directed.j[ram.directed.j < ram.n_observed].tolist()):
            if group.mean[k] ** 2 > _FAR_PREDICTOR**2 * group.covariance[k, k]:
                far.add(group.names[k])
    return pooled_means(problem.sample, sorted(far - {*problem.table.categories}))


def _far_time_scores(problem: Problem) -> list[tuple[tuple[str, ...], np.ndarray]]:
    """Each set of factors with the same indicators and nearly collinear fixed loadings, with a better basis."""
    table = problem.table
    scored = {row.lhs for row in table.rows if row.op == "=~" and not row.free and row.value not in (0, 1)}
    if not scored or any(row.efa for row in table.rows):
        return []
    loadings: dict[str, dict[tuple[int, str], float]] = {}
    for row in table.rows:
        if row.op == "=~" and all(row.lhs in ram.position for ram in problem.rams):
            loadings.setdefault(row.lhs, {})[row.group, row.rhs] = row.value
    sets: dict[frozenset[tuple[int, str]], list[str]] = {}
    for factor, own in loadings.items():
        sets.setdefault(frozenset(own), []).append(factor)
    found = []
    for items, factors in sets.items():
        if len(factors) > 1 and not scored.isdisjoint(factors):
            basis = _better_basis(np.array([[loadings[factor][item] for factor in factors] for item in sorted(items)]))
            found += [(tuple(factors), basis)] if (basis != np.eye(len(factors))).any() else []
    return found


def _better_basis(loadings: np.ndarray) -> np.ndarray:
    """Gram-Schmidt from the flattest column on, for those that it shortens much. Free loadings are NaN."""
    fixed = ~np.isnan(loadings)
    columns = [own[kept] for own, kept in zip(loadings.T, fixed.T)]
    order = np.argsort([own.std() / np.abs(own).mean() if own.any() else np.inf for own in columns], kind="stable")
    basis, scores = np.eye(len(columns)), np.nan_to_num(loadings)
    for position, k in enumerate(order):
        if earlier := [j for j in order[:position] if fixed[:, j].all() and columns[j].any() and columns[k].any()]:
            design = scores[fixed[:, k]] @ basis[:, earlier]
            lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
            slopes = np.linalg.lstsq(design / lengths, columns[k])[0] / lengths
            if 1e-13 < np.linalg.norm(columns[k] - design @ slopes) / np.linalg.norm(columns[k]) < 1 / _FAR_TIME:
                basis[:, k] -= basis[:, earlier] @ slopes
    return basis


def keeps_model(problem: Problem, origin: Origin) -> bool:
    """Whether the new factors have the same free, tied and absent parameters, under the same constraints."""
    free, parameters = problem.row_index >= 0, generic_parameters(problem)
    first, values = problem.table.first_rows(), np.nan_to_num(problem.row_values(parameters))
    for part, stated in ((values * free, False), (values * ~free, True)):
        turned = turn(problem, part, origin, back=False)
        if (turned[first] != part[first])[constrained(problem)].any():
            return False
        allowed = np.where(free, np.append(turned[first], 0.0)[problem.row_index], turned * stated)
        for ram in problem.rams:
            maps, model = axes(ram, origin), Implied(ram, allowed)
            needed = turned_matrices(Implied(ram, part), *maps)
            sizes = turned_matrices(Implied(ram, np.abs(part)), *map(np.abs, maps))
            pinned = ram.intercepts.i[~free[ram.intercepts.rows]]  # those are `Relocation`'s to restore
            offered = (model.directed, model.symmetric, model.intercepts)
            offered[2][pinned] = needed[2][pinned]
            if any((np.abs(a - b) > 1e-14 * size).any() for a, b, size in zip(needed, offered, sizes)):
                return False
    centred = centred_problem(replace(problem, start=None), origin)
    with np.errstate(all="ignore"):  # a constraint may name a time score
        if not np.allclose(problem.constraints(parameters)[0], centred.constraints(parameters)[0], equal_nan=True):
            return False
    return Relocation(problem, centred, centred.row_values(parameters), origin).exact
