"""One group's linearized moment equations, cut down to as few as have the same solutions."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semsyntax.identify.rank.blocks import Cell, Pair
from semsyntax.identify.rank.moments import GroupJacobian, GroupPoint

_CHUNK = 1_000_000  # entries of the Jacobian that are held at a time
_FEW_MOMENTS = 60
_MANY_COVARIANCES = 200
_BATCH = 1000


class _Anchored(NamedTuple):
    """Covariances of factors. Among them, each alone moves the covariance of the two factors' anchor items."""

    unknowns: list[int]
    jacobian: GroupJacobian
    anchors: np.ndarray
    reciprocals: np.ndarray  # of those derivatives


class GroupEquations:
    """Sets aside the unknowns that need no elimination, each with one moment that determines it.

    These are the unknowns that move one moment only, such as residual variances and thresholds, and in large models
    the covariances of factors. `is_alone` tells the unknowns that may be set aside, and those in `last` come last.
    """

    def __init__(
        self, point: GroupPoint, is_alone: Callable[[int], bool], held: Collection[int] = (), last: Collection[int] = ()
    ) -> None:
        self.point, self.field = point, point.field
        self._own_covariances: dict[Pair, int] = {}
        self._own_locations: dict[tuple[int, int], int] = {}
        cells = self._set_aside([c for c in point.layout.cells if c.unknown >= 0 and c.unknown not in held], is_alone)
        self.dropped = {*self._own_covariances, *point.layout.missing}
        self.locations = [place for place in point.layout.locations if place not in self._own_locations]
        self._anchored = self._anchor(cells, is_alone) if len(cells) > _MANY_COVARIANCES else []
        if self._anchored:
            anchored = {unknown for batch in self._anchored for unknown in batch.unknowns}
            cells = [cell for cell in cells if cell.unknown not in anchored]
        unknowns = sorted({cell.unknown for cell in cells})
        if last:
            unknowns.sort(key=lambda unknown: unknown in last)
        self.unknowns = np.array(unknowns, dtype=np.intp)
        self.jacobian = GroupJacobian(point, cells, unknowns)

    def _set_aside(self, cells: list[Cell], is_alone: Callable[[int], bool]) -> list[Cell]:
        layout, sources = self.point.layout, self.point.sources
        locations, kept = set(layout.locations), []
        for cell in cells:
            kind, first, second, position, unknown = cell
            final = second < layout.n_observed and first not in sources and second not in sources
            if kind == "covariance" and final and (first, second) not in layout.missing and is_alone(unknown):
                self._own_covariances[first, second] = unknown
            elif kind == "intercept" and final and (first, -1) in locations and is_alone(unknown):
                self._own_locations[first, -1] = unknown
            elif kind == "threshold" and (first, position) in locations and is_alone(unknown):
                self._own_locations[first, position] = unknown
            else:
                kept.append(cell)
        return kept

    def _anchor(self, cells: list[Cell], is_alone: Callable[[int], bool]) -> list[_Anchored]:
        """An anchor is an observed variable that one of the covarying variables reaches, and no other."""
        cells = [c for c in cells if c.kind == "covariance" and c.first != c.second and is_alone(c.unknown)]
        if len(cells) <= _MANY_COVARIANCES:
            return []
        reach, field = self.point.reach, self.field
        variables = sorted({variable for cell in cells for variable in (cell.first, cell.second)})
        reached = reach[:, variables] != 0
        pure = np.flatnonzero(reached.sum(axis=1) == 1)[::-1].tolist()
        anchor = {variables[reached[item].argmax()]: item for item in pure}
        cells = [c for c in cells if c.first in anchor and c.second in anchor]
        cells = [c for c in cells if tuple(sorted((anchor[c.first], anchor[c.second]))) not in self.dropped]
        batches = []
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            unknowns = [cell.unknown for cell in batch]
            anchors = np.array([(anchor[cell.first], anchor[cell.second]) for cell in batch]).T
            slopes = [2 * reach[anchor[c.first], c.first] * reach[anchor[c.second], c.second] for c in batch]
            reciprocals = np.array([[field.reciprocal(slope)] for slope in slopes])
            batches.append(_Anchored(unknowns, GroupJacobian(self.point, batch, unknowns), anchors, reciprocals))
        return batches

    def directions(self, rng: np.random.Generator, needed: int) -> np.ndarray | None:
        """`needed` random quadratic forms stand in for the covariances if those are many. None if they are few."""
        return self.field.random(rng, (needed, self.point.layout.n_observed)) if self.has_many(needed) else None

    def has_many(self, needed: int) -> bool:
        size = self.point.layout.n_observed
        return size * (size + 1) // 2 - len(self.dropped) > max(_FEW_MOMENTS, 2 * needed)

    def kept_covariances(self) -> np.ndarray:
        size, dropped = self.point.layout.n_observed, self.dropped
        kept = [(i, i + gap) for gap in range(size) for i in range(size - gap) if (i, i + gap) not in dropped]
        return np.array(kept, dtype=np.intp).reshape(-1, 2).T

    def matrix(self, directions: np.ndarray | None) -> np.ndarray:
        """The equations in `unknowns`: those of the covariances, then those of `locations`."""
        lines = self._covariance_lines(self.jacobian, directions)
        for batch in self._anchored:
            effects = self.field.matmul(self._covariance_lines(batch.jacobian, directions), self._anchor_lines(batch))
            lines = self.field.reduce(lines - effects)
        return np.concatenate([lines, self.jacobian.locations(self.locations)]) if self.locations else lines

    def _anchor_lines(self, batch: _Anchored) -> np.ndarray:
        return self.field.reduce(self.jacobian.covariances(*batch.anchors) * batch.reciprocals)

    def _covariance_lines(self, jacobian: GroupJacobian, directions: np.ndarray | None) -> np.ndarray:
        if directions is None:
            return jacobian.covariances(*self.kept_covariances())
        field, lines = self.field, 2 * jacobian.quadratic_forms(directions)
        for first, second in _in_chunks(sorted(self.dropped), len(jacobian.cells)):
            dropped = jacobian.covariances(first, second)
            if len(moved := np.flatnonzero(dropped.any(axis=0))):
                weights = field.reduce(directions[:, first] * directions[:, second] * (1 + (first != second)))
                lines[:, moved] -= field.matmul(weights, dropped[:, moved])
        return field.reduce(lines)

    def substitute(self, vectors: np.ndarray) -> None:
        """Fills in the rows of the unknowns that were set aside."""
        field, given = self.field, vectors[self.unknowns]
        parts = [(self.jacobian, given)]
        for batch in self._anchored:
            vectors[batch.unknowns] = field.reduce(-field.matmul(self._anchor_lines(batch), given))
            parts.append((batch.jacobian, vectors[batch.unknowns]))
        own, half = self._own_covariances, field.reciprocal(2)
        for first, second in _in_chunks(list(own), len(self.jacobian.cells)):
            moved = field.reduce(np.sum([field.matmul(j.covariances(first, second), rows) for j, rows in parts], 0))
            vectors[[own[pair] for pair in zip(first.tolist(), second.tolist())]] = field.reduce(-moved * half)
        if locations := list(self._own_locations):
            signs = np.array([[-1 if threshold < 0 else 1] for _, threshold in locations])
            moved = field.matmul(self.jacobian.locations(locations), given)
            vectors[list(self._own_locations.values())] = field.reduce(signs * moved)


def _in_chunks(pairs: Sequence[Pair], width: int) -> Iterator[np.ndarray]:
    step = max(1, _CHUNK // max(width, _BATCH))
    for start in range(0, len(pairs), step):
        yield np.array(pairs[start : start + step]).T
