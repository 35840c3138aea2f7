"""Moves a model between the user's origins of time and of predictors, and origins amid the data.

Far from the data, an intercept and a slope are so nearly collinear that rounding hides the difference. Both moves are
exact: time scores change with a linear map of the growth factors, and predictors with the free intercepts and thresholds.
"""

from dataclasses import replace

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.ram import DIRECTED, Ram
from semsyntax.data.sample import Sample
from semsyntax.ir.table import Row
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.solution import Centred, Origin, Solution


def centred_problem(problem: Problem, origin: Origin) -> Problem:
    """The same rows and parameters, with centred data and time scores. Written starts are for the user's origins."""
    table, centred = problem.table, problem.with_sample(shifted_sample(problem.sample, origin))
    if origin.factors or any(row.start is not None for row in table.rows):
        stated = np.where(problem.row_index < 0, problem.fixed_values, 0.0)
        values = turn(problem, stated, origin, back=False).tolist()
        rows = []
        for row, value in zip(table.rows, values):
            moved = row.op in ("~1", "|") or row.lhs in origin.factors or row.rhs in origin.factors
            value = row.value if row.free or row.exogenous or row.derived else value
            rows.append(replace(row, value=value, start=None) if moved else row)
        centred = centred if problem.unrotated else centred.with_table(replace(table, rows=tuple(rows)))
    if problem.start is None or problem.unrotated:
        return centred
    start = turn(problem, problem.row_values(problem.start), origin, back=False)[table.first_rows()]
    return replace(centred, start=start - Relocation(centred, centred.row_values(start), origin).change)


def shifted_sample(sample: Sample, origin: Origin) -> Sample:
    if not origin.shifts:
        return sample
    groups = []
    for group in sample.groups:
        shift = origin.shifts_of(group.names)
        values = None if group.values is None else group.values - shift
        groups.append(replace(group, mean=group.mean - shift, values=values))
    return replace(sample, groups=tuple(groups))


def restored(problem: Problem, centred: Problem, solution: Solution, origin: Origin) -> tuple[Problem, Solution]:
    """The solution of `centred` as one of `problem`. What a backend added to it stays as it is."""
    if centred.unrotated is not None:  # the rotation has replaced the table
        unrotated = replace(problem.unrotated or problem, sample=problem.sample, start=None)
        problem = replace(centred, sample=problem.sample, unrotated=unrotated)
    first, moved = problem.table.first_rows(), Relocation(centred, solution.row_values, origin)
    values = turn(problem, solution.row_values + problem.row_jacobian() @ moved.change, origin, back=True)
    values = np.where([row.free or row.derived for row in problem.table.rows], values, problem.fixed_values)
    given = [number for number, row in enumerate(problem.table.rows) if row.exogenous and row.op != "~1"]
    values[given] = solution.row_values[given]
    values = np.where(problem.row_index >= 0, np.append(values[first], 0.0)[problem.row_index], values)
    jacobian = turn(problem, (problem.row_jacobian() @ moved.jacobian()).T, origin, back=True)[:, first].T
    return problem, replace(
        solution,
        parameters=values[first],
        row_values=values,
        vcov=jacobian @ solution.vcov @ jacobian.T,
        centred=Centred(origin, solution.parameters, solution.row_values, solution.vcov, jacobian),
    )


def axes(ram: Ram, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """The maps of a group's variables to the centred ones, and back, but for constants."""
    forward, back = np.eye(len(ram.names)), np.eye(len(ram.names))
    if origin.factors:
        block = np.ix_(*[[ram.position[name] for name in origin.factors]] * 2)
        back[block], forward[block] = origin.basis, np.linalg.inv(origin.basis)
    return forward, back


def turned_matrices(implied: Implied, forward: np.ndarray, back: np.ndarray) -> tuple[np.ndarray, ...]:
    """The directed and the symmetric matrix, and the intercepts, of the variables `forward` v."""
    return forward @ implied.directed @ back, forward @ implied.symmetric @ forward.T, implied.intercepts @ forward.T


def turn(problem: Problem, row_values: np.ndarray, origin: Origin, back: bool) -> np.ndarray:
    """Rows in terms of the centred growth factors, or `back`. It is linear, and keeps leading axes."""
    values = row_values.copy()
    for ram in problem.rams if origin.factors else ():
        maps = axes(ram, origin)[:: -1 if back else 1]
        directed, symmetric, intercepts = turned_matrices(Implied(ram, np.nan_to_num(row_values)), *maps)
        values[..., ram.directed.rows] = directed[..., ram.directed.i, ram.directed.j]
        values[..., ram.symmetric.rows] = symmetric[..., ram.symmetric.i, ram.symmetric.j]
        values[..., ram.intercepts.rows] = intercepts[..., ram.intercepts.i]
    return values


def departures(row: Row, implied: Implied, centred: Implied, origin: Origin) -> list[tuple[Row, float]]:
    """The changes in the centred model that amount to adding 1 to one of the user's rows. New rows are fixed at 0."""
    ram, (forward, back) = implied.ram, axes(implied.ram, origin)

    def cells(op: str, matrix: np.ndarray) -> list[tuple[Row, float]]:
        names = [(ram.names[i], "" if op == "~1" else ram.names[j]) for i, j in np.argwhere(matrix)]
        rows = [Row(lhs, op, rhs, row.group, free=False, value=0.0) for lhs, rhs in names]
        return list(zip(rows, matrix[matrix != 0].tolist()))

    if row.op == "~1":
        return cells("~1", forward[:, [ram.position[row.lhs]]])
    if row.op == "~~":
        product = np.outer(forward[:, ram.position[row.lhs]], forward[:, ram.position[row.rhs]])
        return cells("~~", np.triu(product if row.is_variance else product + product.T))
    if row.op not in ("=~", "~"):
        return [(row, 1.0)]
    source, target = (ram.position[name] for name in row.arrow)
    offset = implied.full_mean[source] - back[source] @ centred.full_mean if origin.shifts else 0.0
    return cells("~", np.outer(forward[:, target], back[source])) + cells("~1", forward[:, [target]] * offset)


def generic_parameters(problem: Problem) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.2, 0.7, problem.table.n_free)


def restricted(problem: Problem) -> np.ndarray:
    """Which parameters a bound or a written constraint touches."""
    constraints = Constraints(problem.table)
    with np.errstate(all="ignore"):
        involved = (constraints(generic_parameters(problem))[1] != 0).any(axis=0)
    return involved | np.isfinite(constraints.lower) | np.isfinite(constraints.upper)


class Relocation:
    """The `change` in the free intercepts and thresholds that adds the shifts to their variables' means alone.

    It is `exact` if there is one. Given the arrows, the means are linear in those parameters.
    """

    def __init__(self, problem: Problem, row_values: np.ndarray, origin: Origin) -> None:
        table, self._problem = problem.table, problem
        self.change, self.exact = np.zeros(table.n_free), True
        self._groups: list[tuple[Ram, np.ndarray, np.ndarray]] = []
        if not origin.shifts:
            return
        self._known = np.array([origin.shifts.get(r.lhs, 0.0) * (r.exogenous and r.op == "~1") for r in table.rows])
        others = [row.index for row in table.rows if row.free and row.op not in ("~1", "|")]
        self._moving = np.setdiff1d(np.flatnonzero(~restricted(problem)), others)
        parts = [self._equations(k, np.nan_to_num(row_values), origin) for k in range(len(problem.rams))]
        by_row, target = (np.concatenate(own) for own in zip(*parts))
        design, right = by_row @ problem.row_jacobian()[:, self._moving], target - by_row @ self._known
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        self._inverse = np.linalg.pinv(np.nan_to_num(design / lengths)) / lengths[:, None]
        self.change[self._moving] = self._inverse @ right
        self.exact = bool(np.linalg.norm(design @ self.change[self._moving] - right) <= 1e-9 * np.linalg.norm(right))

    def _equations(self, k: int, row_values: np.ndarray, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
        """One for each mean and each threshold, in standard deviations: by the rows, and its right side."""
        table, ram, group = self._problem.table, self._problem.rams[k], self._problem.sample.groups[k]
        cuts = [number for number, row in enumerate(table.rows) if row.op == "|" and row.group == k + 1]
        continuous = [i for i, name in enumerate(group.names) if name not in table.categories]
        owners = [*(ram.position[table.rows[number].lhs] for number in cuts), *continuous]
        weights = np.append(np.ones(len(cuts)), group.covariance.diagonal()[continuous] ** -0.5)
        total = Implied(ram, row_values).total
        reach = total[owners] * weights[:, None]
        self._groups.append((ram, reach, total))
        by_row = np.zeros((len(owners), len(table.rows)))
        by_row[:, ram.intercepts.rows] = reach[:, ram.intercepts.i]
        by_row[np.arange(len(cuts)), cuts] = -1.0
        return by_row, origin.shifts_of(group.names)[owners] * weights

    def jacobian(self) -> np.ndarray:
        """Of the parameters with the change, by those without. An arrow passes on the change in its source's mean."""
        jacobian, slopes = np.eye(len(self.change)), []
        for ram, reach, total in self._groups:
            by_row = (self._known + self._problem.row_jacobian() @ self.change)[ram.intercepts.rows]
            means, cells = total[:, ram.intercepts.i] @ by_row, ram.free
            slopes.append(cells.by_parameter(reach[:, cells.i] * means[cells.j] * (cells.matrix == DIRECTED)))
        if slopes:
            jacobian[self._moving] -= self._inverse @ np.vstack(slopes)
        return jacobian
