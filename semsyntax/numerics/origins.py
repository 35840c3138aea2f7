"""Moves a model between the user's origins of time and of predictors, and origins amid the data.

Far from the data, an intercept and a slope are so nearly collinear that rounding hides the difference. Both moves are
exact: time scores change with a linear map of the growth factors, and predictors with the intercepts and thresholds.
"""

from collections.abc import Iterable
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
    """The same rows and parameters, with centred data and time scores.

    Written starts are for the user's origins, and so are the bounds of whatever `turn` changes.
    """
    table, centred = problem.table, problem.with_sample(shifted_sample(problem.sample, origin))
    if origin.factors or any(row.start is not None for row in table.rows):
        stated = np.where(problem.row_index < 0, problem.fixed_values, 0.0)
        values = turn(problem, stated, origin, back=False).tolist()
        generic = np.nan_to_num(problem.row_values(generic_parameters(problem)))
        rows = []
        for row, value, changes in zip(table.rows, values, turn(problem, generic, origin, back=False) != generic):
            row = replace(row, lower=-np.inf, upper=np.inf) if changes else row
            moved = row.op in ("~1", "|") or row.lhs in origin.factors or row.rhs in origin.factors
            value = row.value if row.free or row.exogenous or row.derived else value
            rows.append(replace(row, value=value, start=None) if moved else row)
        centred = centred if problem.unrotated else centred.with_table(replace(table, rows=tuple(rows)))
    if problem.start is None or problem.unrotated:
        return centred
    start = turn(problem, problem.row_values(problem.start), origin, back=False)
    start += Relocation(problem, centred, start, origin, back=True).change
    return replace(centred, start=start[table.first_rows()])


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
    first = problem.table.first_rows()
    values, jacobian = way_back(problem, centred, solution.row_values, origin)
    values = np.where([row.free or row.derived for row in problem.table.rows], values, problem.fixed_values)
    given = [number for number, row in enumerate(problem.table.rows) if row.exogenous and row.op != "~1"]
    values[given] = solution.row_values[given]
    values = np.where(problem.row_index >= 0, np.append(values[first], 0.0)[problem.row_index], values)
    return problem, replace(
        solution,
        parameters=values[first],
        row_values=values,
        vcov=jacobian @ solution.vcov @ jacobian.T,
        centred=Centred(origin, solution.parameters, solution.row_values, solution.vcov, jacobian),
    )


def way_back(problem: Problem, centred: Problem, row_values: np.ndarray, origin: Origin) -> tuple[np.ndarray, ...]:
    """Centred rows at the user's origins, and the Jacobian of the user's parameters by the centred ones."""
    moved = Relocation(problem, centred, row_values, origin)
    jacobian = turn(problem, moved.jacobian().T, origin, back=True)[:, problem.table.first_rows()].T
    return turn(problem, row_values + moved.change, origin, back=True), jacobian


def breaks_bounds(problem: Problem, solution: Solution) -> bool:
    """Whether a restored solution needs a bound that `centred_problem` left out."""
    bounds = problem.constraints
    return bool(((solution.parameters < bounds.lower) | (solution.parameters > bounds.upper)).any())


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
    offset = implied.full_mean[source] - back[source] @ centred.full_mean
    return cells("~", np.outer(forward[:, target], back[source])) + cells("~1", forward[:, [target]] * offset)


def generic_parameters(problem: Problem) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.2, 0.7, problem.table.n_free)


def constrained(problem: Problem) -> np.ndarray:
    """Which parameters a written constraint touches."""
    with np.errstate(all="ignore"):
        return (Constraints(problem.table)(generic_parameters(problem))[1] != 0).any(axis=0)


def moving_locations(problem: Problem) -> np.ndarray:
    """The intercepts and thresholds that nothing else holds."""
    table = problem.table
    others = [row.index for row in table.rows if row.free and row.op not in ("~1", "|")]
    bounded = np.isfinite([[row.lower, row.upper] for row in table.representatives()]).reshape(-1, 2).any(axis=1)
    return np.setdiff1d(np.flatnonzero(~constrained(problem) & ~bounded), others)


def pooled_means(sample: Sample, names: Iterable[str]) -> dict[str, float]:
    """Over the groups that have each variable."""
    found = {name: [(g.mean[g.names.index(name)], g.size) for g in sample.groups if name in g.names] for name in names}
    return {name: float(sum(m * n for m, n in own) / sum(n for _, n in own)) for name, own in found.items()}


def covariate_means(problem: Problem) -> dict[str, float]:
    """Where a statistic that would depend on the covariates' origins is taken; empty if at zero."""
    table = problem.table
    names = {name: None for own in table.groups for name in own.covariates if name not in table.categories}
    return pooled_means(problem.sample, names) if table.meanstructure and problem.settings.centres_covariates else {}


class Relocation:
    """The `change` in the intercepts and thresholds of centred rows that takes them to the user's origins, or `back`.

    It adds the shifts to their variables' means, and leaves the other means alone. It also restores any fixed mean of
    a growth factor, which `turn` would move. Given the arrows, all that is linear. It is `exact` if it has a solution.
    """

    def __init__(
        self, problem: Problem, centred: Problem, row_values: np.ndarray, origin: Origin, back: bool = False
    ) -> None:
        table, self._problem, self._origin = centred.table, centred, origin
        rows, values, sign = table.rows, np.nan_to_num(row_values), -1 if back else 1
        pinned = [k for k, row in enumerate(rows) if row.op == "~1" and row.lhs in origin.factors and not row.free]
        self.change, self.exact = np.zeros(len(rows)), True
        self._groups: list[tuple[Ram, np.ndarray, np.ndarray]] = []
        if not origin.shifts and not pinned:
            return
        self.change += [sign * origin.shifts.get(row.lhs, 0.0) * (row.exogenous and row.op == "~1") for row in rows]
        moving = moving_locations(centred)
        units = (np.arange(len(rows)) == np.array(pinned, dtype=np.intp)[:, None]).astype(float)
        unknowns = np.hstack([centred.row_jacobian()[:, moving], units.T])
        pins = units if back else self._users_means(pinned)
        lengths = np.linalg.norm(pins, axis=1)
        self._pins = pins / lengths[:, None]
        lacking = ((centred if back else problem).fixed_values[pinned] - pins @ values) / lengths
        by_row, target = zip(*(self._equations(k, values) for k in range(len(centred.rams))))
        equations = np.vstack([*by_row, self._pins])
        design = equations @ unknowns
        right = np.concatenate([sign * np.concatenate(target), lacking]) - equations @ self.change
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
        self._inverse = unknowns @ (np.linalg.pinv(np.nan_to_num(design / lengths), 1e-11) / lengths[:, None])
        found = self._inverse @ right
        self.change += found
        rounding = 1e-9 * np.linalg.norm(right) + 1e-14 * np.linalg.norm(np.abs(equations) @ np.abs(found)) + 1e-12
        self.exact = bool(np.linalg.norm(equations @ found - right) <= rounding)

    def _users_means(self, pinned: list[int]) -> np.ndarray:
        """The intercepts of the user's factors in these rows, by the centred rows."""
        table = self._problem.table
        pins = np.zeros((len(pinned), len(table.rows)))
        for line, row in zip(pins, (table.rows[number] for number in pinned)):
            ram = self._problem.rams[row.group - 1]
            line[ram.intercepts.rows] = axes(ram, self._origin)[1][ram.position[row.lhs], ram.intercepts.i]
        return pins

    def _equations(self, k: int, row_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
        return by_row, self._origin.shifts_of(group.names)[owners] * weights

    def jacobian(self) -> np.ndarray:
        """Of the changed rows by the centred parameters. An arrow passes on the change in its source's mean."""
        jacobian, slopes = self._problem.row_jacobian(), []
        for ram, reach, total in self._groups:
            means, cells = total[:, ram.intercepts.i] @ self.change[ram.intercepts.rows], ram.free
            slopes.append(cells.by_parameter(reach[:, cells.i] * means[cells.j] * (cells.matrix == DIRECTED)))
        return jacobian - self._inverse @ np.vstack([*slopes, self._pins @ jacobian]) if slopes else jacobian
