"""Two admissible parameter sets with the same moments, found by walking along the null space of the Jacobian."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from semsyntax.errors import SemsyntaxError
from semsyntax.identify.rank.equations import GroupEquations
from semsyntax.identify.rank.numerical import RANK_TOLERANCE, RealPoint, null_space
from semsyntax.identify.rank.real_moments import RealMoments
from semsyntax.identify.structure import Structure
from semsyntax.ir.frame import with_levels

_AGREEMENT = 1e-11
_FAR = 0.4  # the change in one parameter at which the walk stops
_CLEARLY_DIFFERENT = 0.05
_SHRINKS = (1.0, 0.8, 0.6, 0.4, 0.25, 0.1, 0.03, 0.005)
_VARIANCES = (1.0, 0.5, 3.0, 0.15, 30.0, 1000.0)


class Witness(NamedTuple):
    """Two tables of all parameters, fixed ones included: `lhs op rhs group free value`."""

    first: pd.DataFrame
    second: pd.DataFrame

    def __repr__(self) -> str:
        both = self.first.drop(columns=["free", "value"]).assign(first=self.first.value, second=self.second.value)
        differing = both[(both["first"] - both["second"]).abs() > 1e-9].to_string(index=False, float_format="%.4f")
        return f"Two sets of values that imply the same moments. They differ in:\n{differing}"


def find_witness(structure: Structure) -> Witness:
    best: tuple[float, _Walk, np.ndarray] | None = None
    for _, walk in zip(range(6), _admissible_starts(structure)):
        for sign in (1, -1):
            end = walk.walk(sign)
            if (distance := float(np.abs(end - walk.start).max())) >= (best[0] if best else _CLEARLY_DIFFERENT):
                best = (distance, walk, end)
            if distance >= _FAR:
                return Witness(walk.frame(walk.start), walk.frame(end))
    if best is None:
        raise SemsyntaxError(
            "No two admissible and clearly different sets of values were found. "
            "The fixed values, bounds and inequalities of the model leave little or no room for them."
        )
    return Witness(best[1].frame(best[1].start), best[1].frame(best[2]))


def _admissible_starts(structure: Structure) -> Iterator["_Walk"]:
    """Weaker paths and other variances are tried until the values are admissible."""
    rng = np.random.default_rng(0)
    variances = [row.index for row in structure.table.representatives() if row.is_variance]
    constants = [
        (graph, name) for graph in structure.graphs for name in graph.siblings if graph.variance(name).value == 0
    ]
    idle = [row.index for graph, name in constants for row in graph.siblings[name].values() if row.free]
    for size, shrink, _ in product(_VARIANCES, _SHRINKS, range(2)):
        point = RealPoint(structure.table, rng, shrink)
        point.parameters[variances] *= size
        point.parameters[idle] = 0.0  # what does not vary cannot covary
        if point.satisfy_constraints(inequalities=True):
            walk = _Walk(structure, point, rng)
            if walk.is_admissible(walk.start, walk.target):
                yield walk


class _Walk:
    """Only the unidentified parameters move."""

    def __init__(self, structure: Structure, point: RealPoint, rng: np.random.Generator) -> None:
        self.structure, self.point, self.rng = structure, point, rng
        self.table, self.layout = structure.table, structure.layout
        self.moving = sorted(structure.moving)
        self.columns = self.moving + list(range(self.table.n_free, self.layout.n_unknowns))
        self.held = set(range(self.table.n_free)) - structure.moving
        self.start = point.parameters
        self.target = self.moments(self.start)

    def moments(self, parameters: np.ndarray) -> list[RealMoments]:
        values, rows = self.point.values(parameters).tolist(), self.table.rows
        return [
            RealMoments(group, values, [c for c in group.cells if c.position >= 0 and rows[c.position].derived])
            for group in self.layout.groups
        ]

    def is_admissible(self, parameters: np.ndarray, moments: list[RealMoments]) -> bool:
        thresholds = sorted(
            ((row.group, row.lhs), int(row.rhs[1:]), value)
            for row, value in zip(self.table.rows, self.point.values(parameters))
            if row.op == "|"
        )
        return (
            all(low[2] < high[2] for low, high in pairwise(thresholds) if low[0] == high[0])
            and all(slack >= 0 for slack, _, _ in self.point.slacks(parameters))
            and all(group.is_admissible() for group in moments)
        )

    def walk(self, sign: int) -> np.ndarray:
        parameters, length = self.start, _FAR / 2
        direction = sign * np.random.default_rng(1).standard_normal(len(self.moving))
        for _ in range(30):
            jacobian = self._linearized(parameters, self.moments(parameters))[0]
            basis = np.linalg.qr(null_space(jacobian, self.structure.verdict.deficiency)[: len(self.moving)])[0]
            direction = basis @ (basis.T @ direction)
            direction /= np.abs(direction).max()
            while (reached := self._corrected(parameters, length * direction)) is None:
                if (length := length / 2) < _FAR / 40:
                    return parameters
            parameters = reached
            if np.abs(parameters - self.start).max() >= _FAR:
                break
        return parameters

    def _corrected(self, parameters: np.ndarray, step: np.ndarray) -> np.ndarray | None:
        """Takes the step, then Newton's steps back to the moments of the start. None if that fails."""
        parameters = parameters.copy()
        for _ in range(12):
            parameters[self.moving] += step
            moments = self.moments(parameters)
            gaps = [self.point.constraints(parameters)[0]]
            for now, then in zip(moments, self.target):
                gaps += [(now.covariances - then.covariances).ravel(), now.locations - then.locations]
            if not (gap := np.abs(np.concatenate(gaps)).max()) < 1e6:
                return None
            if gap < _AGREEMENT:
                return parameters if self.is_admissible(parameters, moments) else None
            jacobian, residuals = self._linearized(parameters, moments)
            step = -np.linalg.lstsq(jacobian, residuals, rcond=RANK_TOLERANCE)[0][: len(self.moving)]
        return None

    def _linearized(self, parameters: np.ndarray, moments: list[RealMoments]) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian, and the distance from the start's moments in the units of its rows."""
        gaps, gradients = self.point.constraints(parameters)
        blocks = [np.pad(gradients[:, self.moving], ((0, 0), (0, len(self.columns) - len(self.moving))))]
        residuals = [gaps]
        for now, then in zip(moments, self.target):
            equations = GroupEquations(now.point, lambda _: False, self.held)
            directions = equations.directions(self.rng, len(equations.unknowns) * 5 // 4 + 9)
            lines = equations.matrix(directions)
            blocks.append(np.zeros((len(lines), len(self.columns))))
            blocks[-1][:, np.searchsorted(self.columns, equations.unknowns)] = lines
            gap = 2 * (now.covariances - then.covariances) / np.outer(now.scales, now.scales)
            if directions is None:
                residuals.append(gap[tuple(equations.kept_covariances())])
            else:
                residuals.append((directions @ gap * directions).sum(axis=1))
            residuals.append((now.locations - then.locations) / now.scales[[i for i, _ in now.layout.locations]])
        return np.concatenate(blocks), np.concatenate(residuals)

    def frame(self, parameters: np.ndarray) -> pd.DataFrame:
        values = self.point.values(parameters)
        for group in self.moments(parameters):
            values[list(group.derived)] = list(group.derived.values())
        records = [(r.lhs, r.op, r.rhs, r.group, r.free, value) for r, value in zip(self.table.rows, values)]
        frame = pd.DataFrame(records, columns=["lhs", "op", "rhs", "group", "free", "value"])
        return with_levels(frame, self.table, self.table.rows)
