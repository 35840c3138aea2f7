"""One group's linearized moment equations, cut down to as few as have the same solutions."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from semsyntax.identify.layout import Cell, Pair
from semsyntax.identify.moments import GroupJacobian, GroupPoint

_CHUNK = 1_000_000  # entries of the Jacobian that are held at a time
_FEW_MOMENTS = 60


class GroupEquations:
    """An unknown that moves one moment only, such as a residual variance, is set aside with that moment.

    `is_alone` tells the unknowns that have one cell and no constraint, and `rank_of` orders the columns.
    """

    def __init__(
        self,
        point: GroupPoint,
        is_alone: Callable[[int], bool],
        rank_of: Callable[[int], object] | None = None,
        held: Collection[int] = (),
    ) -> None:
        self.point, self.field = point, point.field
        layout, sources = point.layout, point.sources
        self._own_covariances: dict[Pair, int] = {}
        self._own_locations: dict[tuple[int, int], int] = {}
        locations = set(layout.locations)
        cells: list[Cell] = []
        for cell in layout.cells:
            kind, first, second, position, unknown = cell
            if unknown < 0 or unknown in held:
                continue
            final = second < layout.n_observed and first not in sources and second not in sources
            if kind == "covariance" and final and (first, second) not in layout.missing and is_alone(unknown):
                self._own_covariances[first, second] = unknown
            elif kind == "intercept" and final and (first, -1) in locations and is_alone(unknown):
                self._own_locations[first, -1] = unknown
            elif kind == "threshold" and (first, position) in locations and is_alone(unknown):
                self._own_locations[first, position] = unknown
            else:
                cells.append(cell)
        self.unknowns = np.array(sorted({cell.unknown for cell in cells}, key=rank_of), dtype=np.intp)  # type: ignore[arg-type]
        self.jacobian = GroupJacobian(point, cells, self.unknowns.tolist())

    def matrix(self, rng: np.random.Generator, needed: int) -> np.ndarray:
        """Equations in `unknowns` whose rank is that of all the group's moments, or at least `needed`."""
        lines = self.covariance_lines(self.jacobian, self.directions(rng, needed))
        if locations := [place for place in self.point.layout.locations if place not in self._own_locations]:
            return np.concatenate([lines, self.jacobian.locations(locations)])
        return lines

    def directions(self, rng: np.random.Generator, needed: int) -> np.ndarray | None:
        """Random quadratic forms stand in for the covariances if those are many. None if they are few."""
        size = self.point.layout.n_observed
        count = size * (size + 1) // 2 - len(self._own_covariances) - len(self.point.layout.missing)
        return None if count <= max(_FEW_MOMENTS, 2 * needed) else self.field.random(rng, (needed, size))

    def covariance_lines(self, jacobian: GroupJacobian, directions: np.ndarray | None) -> np.ndarray:
        field, size = self.field, self.point.layout.n_observed
        dropped = {*self._own_covariances, *self.point.layout.missing}
        if directions is None:
            kept = [(i, i + gap) for gap in range(size) for i in range(size - gap) if (i, i + gap) not in dropped]
            return jacobian.covariances(*np.array(kept, dtype=np.intp).reshape(-1, 2).T)
        lines = 2 * jacobian.quadratic_forms(directions)
        for first, second in _in_chunks(sorted(dropped), len(jacobian.cells)):
            weights = field.reduce(directions[:, first] * directions[:, second] * (1 + (first != second)))
            lines -= field.matmul(weights, jacobian.covariances(first, second))
        return field.reduce(lines)

    def substitute(self, vectors: np.ndarray) -> None:
        """Fills in the rows of the unknowns that were set aside."""
        field, given = self.field, vectors[self.unknowns]
        own, half = self._own_covariances, field.reciprocal(2)
        for first, second in _in_chunks(list(own), len(self.jacobian.cells)):
            moved = field.matmul(self.jacobian.covariances(first, second), given)
            vectors[[own[pair] for pair in zip(first.tolist(), second.tolist())]] = field.reduce(-moved * half)
        if locations := list(self._own_locations):
            signs = np.array([[-1 if threshold < 0 else 1] for _, threshold in locations])
            moved = field.matmul(self.jacobian.locations(locations), given)
            vectors[list(self._own_locations.values())] = field.reduce(signs * moved)


def _in_chunks(pairs: Sequence[Pair], width: int) -> Iterator[np.ndarray]:
    step = max(1, _CHUNK // max(width, 1))
    for start in range(0, len(pairs), step):
        yield np.array(pairs[start : start + step]).T
