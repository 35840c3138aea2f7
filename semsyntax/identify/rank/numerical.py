"""The test in floating point, for constraints and definitions that are not rational."""

from collections.abc import Collection, Iterator

import numpy as np

from semsyntax.identify.rank.equations import GroupEquations
from semsyntax.identify.rank.fields import Reals
from semsyntax.identify.rank.layout import Layout
from semsyntax.identify.rank.moments import GroupPoint
from semsyntax.identify.rank.point import difference, equalities
from semsyntax.ir.evaluate import dense, evaluate, scope_at
from semsyntax.ir.table import ParameterTable, Row

RANK_TOLERANCE = 1e-9  # of a singular value, relative to the largest, with columns of unit length
MOVE_TOLERANCE = 1e-6  # of a component of a unit null vector
_ATTEMPTS = 20


def typical_value(row: Row, rng: np.random.Generator, shrink: float = 1.0) -> float:
    """A random value of the size that standardized data give. `shrink` weakens paths and covariances."""
    if row.op == "|":
        return 0.6 * (int(row.rhs[1:]) - 1.5 + rng.uniform(-0.3, 0.3))
    if row.is_variance or row.op == "~*~":
        return rng.uniform(0.6, 1.0)
    low, high = {"=~": (0.6, 1.0), "~": (0.25, 0.6), "~~": (0.15, 0.35), "~1": (0.3, 1.5)}[row.op]
    return rng.uniform(low, high) * (1.0 if row.op == "~1" else shrink)


class RealPoint:
    """Typical values of the parameters, and of the covariates' moments."""

    def __init__(self, table: ParameterTable, rng: np.random.Generator, shrink: float = 1.0) -> None:
        self.table = table
        self._indices = np.array([row.index for row in table.rows])
        self._known = np.array(
            [typical_value(r, rng, shrink) if r.exogenous else 1.0 if r.derived else r.value for r in table.rows]
        )
        self.parameters = np.array([typical_value(row, rng, shrink) for row in table.representatives()])
        self._bounded = [row for row in table.representatives() if row.lower > -np.inf or row.upper < np.inf]
        self._room = 0.2 * shrink**3

    def values(self, parameters: np.ndarray) -> np.ndarray:
        return np.where(self._indices >= 0, np.append(parameters, 0.0)[self._indices], self._known)

    def constraints(self, parameters: np.ndarray, inequalities: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The residuals of the `==` constraints, and their Jacobian.

        With `inequalities`, each bound or inequality that is not met with some room follows, as an equality.
        """
        scope = scope_at(self.table, self.values(parameters))
        duals = [evaluate(difference(c), scope) for c in equalities(self.table)]
        if inequalities:
            for slack, gradient, room in self.slacks(parameters):
                if not slack >= room / 2:
                    duals.append((slack - room, gradient))
        return dense(duals, self.table.n_free)

    def slacks(self, parameters: np.ndarray) -> Iterator[tuple[float, dict[int, float], float]]:
        """By how much each inequality and bound holds, the gradient of that, and the room that a start should have."""
        scope = scope_at(self.table, self.values(parameters))
        for constraint in self.table.constraints:
            if constraint.op != "==":
                sign = 1 if constraint.op == ">" else -1
                value, gradient = evaluate(difference(constraint), scope)
                yield sign * value, {index: sign * slope for index, slope in gradient.items()}, self._room
        for row in self._bounded:
            room = min(self._room, (row.upper - row.lower) / 2)
            yield parameters[row.index] - row.lower, {row.index: 1.0}, room
            yield row.upper - parameters[row.index], {row.index: -1.0}, room

    def satisfy_constraints(self, inequalities: bool = False) -> bool:
        """Moves to a point on the constraints by damped Gauss-Newton steps, and says whether it got there."""
        residuals, jacobian = self.constraints(self.parameters, inequalities)
        for _ in range(100):
            if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
                return False
            sizes = np.abs(jacobian) @ np.maximum(np.abs(self.parameters), 1e-3)
            if (np.abs(residuals) <= 1e-13 * sizes).all():
                return True
            step = np.linalg.lstsq(jacobian, residuals, rcond=1e-12)[0]
            for length in 0.5 ** np.arange(20):
                trial = self.constraints(self.parameters - length * step, inequalities)
                if np.hypot.reduce(trial[0], initial=0) < np.hypot.reduce(residuals, initial=0):
                    break
            else:
                return False
            self.parameters = self.parameters - length * step
            residuals, jacobian = trial
        return False


def real_point(table: ParameterTable, rng: np.random.Generator) -> RealPoint:
    for attempt in range(_ATTEMPTS):
        point = RealPoint(table, rng)
        if attempt >= _ATTEMPTS // 4:
            point.parameters *= rng.normal(0.5, attempt / 4, table.n_free)
        if point.satisfy_constraints():
            return point
    message = "No real values were found that satisfy the `==` constraints."
    raise table.specification.error(message, equalities(table)[0].span, "Check them for a contradiction.")


def real_jacobian(layout: Layout, point: RealPoint, parameters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A matrix with a column for each unknown, whose null space is that of the moments and constraints."""
    contrasts = dense([(0.0, c.gradient(parameters, Reals())) for c in layout.contrasts], len(parameters))[1]
    gradients = np.concatenate([point.constraints(parameters)[1], contrasts])
    gradients /= np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-300)
    blocks = [np.pad(gradients, ((0, 0), (0, layout.n_unknowns - len(parameters))))]
    values = point.values(parameters).tolist()
    for group in layout.groups:
        equations = GroupEquations(GroupPoint(group, values, Reals()), lambda _: False)
        needed = np.count_nonzero(equations.unknowns < layout.n_unknowns - layout.n_candidates)
        lines = equations.matrix(equations.directions(rng, 2 * int(needed) + 9))
        blocks.append(np.zeros((len(lines), layout.n_unknowns)))
        blocks[-1][:, equations.unknowns] = lines
    return np.concatenate(blocks)


def null_space(matrix: np.ndarray, dimension: int | None = None) -> np.ndarray:
    """An orthonormal basis, in columns. The tolerance sets its size unless `dimension` is known."""
    width = matrix.shape[1]
    if not width:
        return np.zeros((0, 0))
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths <= 1e-13 * lengths.max()] = max(lengths.max(), 1.0)
    padded = np.pad(matrix / lengths, ((0, max(0, width - len(matrix))), (0, 0)))
    _, singular, right = np.linalg.svd(padded, full_matrices=False)
    if dimension is None:
        dimension = int(np.count_nonzero(singular <= RANK_TOLERANCE * singular[0]))
    return np.linalg.qr(right[width - dimension :].T / lengths[:, None])[0]


class NumericalTest:
    """The counterpart of `Elimination`, by the singular values of the Jacobian."""

    def __init__(self, layout: Layout, seed: int, held: Collection[int] = (), deficiency: int | None = None) -> None:
        rng = np.random.default_rng(seed)
        self.point = real_point(layout.table, rng)
        jacobian = real_jacobian(layout, self.point, self.point.parameters, rng)
        gradients = jacobian[: len(equalities(layout.table))]
        self.n_constraints = int(np.linalg.matrix_rank(gradients, RANK_TOLERANCE)) if gradients.size else 0
        first_candidate = layout.n_unknowns - layout.n_candidates
        columns = [unknown for unknown in range(first_candidate) if unknown not in held]
        basis = null_space(jacobian[:, columns], deficiency)
        self.deficiency = basis.shape[1]
        directions = np.zeros((first_candidate, self.deficiency))
        directions[columns] = basis
        self.directions = directions[: layout.table.n_free]
        self.moving = np.linalg.norm(self.directions, axis=1) > MOVE_TOLERANCE
        self.testable: set[int] = set()
        if layout.n_candidates:
            model, added = jacobian[:, columns], jacobian[:, first_candidate:]
            left = np.linalg.norm(added - model @ np.linalg.lstsq(model, added, rcond=RANK_TOLERANCE)[0], axis=0)
            independent = left > 10 * RANK_TOLERANCE * np.linalg.norm(added, axis=0)
            self.testable = set((first_candidate + np.flatnonzero(independent)).tolist())
