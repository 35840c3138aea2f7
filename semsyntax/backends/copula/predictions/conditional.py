"""Draws the latent responses of rows given what is known of them (Cui et al., Algorithm 3; Murray et al., C.2).

The fit keeps no row's draws. It keeps the margins of a few hundred draws, and a short chain runs through those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.arrays import State
from semsyntax.backends.copula.margins import Margin, find_gaps
from semsyntax.backends.copula.solution import CopulaPosterior
from semsyntax.backends.copula.structure import Structure

_FIRST_SWEEPS, _SWEEPS = 30, 3
_BLOCK_ROWS = 2048


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One draw of the parameters in one group, with the number under which the margins keep it."""

    number: int
    coefficients: np.ndarray
    residual: np.ndarray

    @property
    def correlation(self) -> np.ndarray:
        """Of all variables, the items first."""
        total = np.linalg.inv(np.eye(len(self.residual)) - self.coefficients)
        return total @ self.residual @ total.T


@dataclass(frozen=True, eq=False)
class GroupPosterior:
    structure: Structure
    margins: Sequence[Margin]
    row_draws: np.ndarray  # by snapshot

    @classmethod
    def each(cls, posterior: CopulaPosterior) -> list["GroupPosterior"]:
        draws = posterior.row_draws.reshape(-1, posterior.row_draws.shape[2])[posterior.snapshots]
        return [cls(*pair, draws) for pair in zip(posterior.structures, posterior.margins)]

    def snapshots(self, count: int | None = None) -> Iterator[Snapshot]:
        """All of them, or `count` that are evenly spread."""
        total = len(self.row_draws)
        for number in range(total) if count is None else (np.arange(count) * total // count).tolist():
            yield Snapshot(number, *self.structure.matrices(self.row_draws[number]))

    def responses(
        self, values: np.ndarray, rng: np.random.Generator, count: int | None = None, sweeps: int = _SWEEPS
    ) -> Iterator[tuple[Snapshot, np.ndarray]]:
        """For each snapshot, the responses (items by rows) of `values` (rows by items, NaN where unknown)."""
        from semsyntax.backends.copula.kernels.known import condition

        graph, items = self.structure.graph, len(self.margins)
        order, gaps = find_gaps(np.isnan(values), graph)
        columns, back = values[order].T.copy(), np.argsort(order)
        levels = [_levels(margin, column) for margin, column in zip(self.margins, columns)]
        current, (lower, upper) = np.zeros((len(graph.role), len(values))), np.empty((2, *columns.shape))
        for step, snapshot in enumerate(self.snapshots(count)):
            for j, margin in enumerate(self.margins):
                lower[j], upper[j] = _bounds(margin, snapshot.number, columns[j], levels[j])
            np.clip(current[:items], lower, upper, out=current[:items])
            matrices = snapshot.coefficients, np.empty((0, 0)), snapshot.residual, np.linalg.inv(snapshot.residual)
            condition(graph, State(current, *matrices), gaps, lower, upper, sweeps if step else _FIRST_SWEEPS, rng)
            yield snapshot, current[:items, back]


def row_blocks(count: int) -> list[slice]:
    """Whatever is kept for every snapshot is kept for one block of rows at a time."""
    return [slice(first, first + _BLOCK_ROWS) for first in range(0, count, _BLOCK_ROWS)]


def _levels(margin: Margin, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's place among (-inf, the cut points, inf).

    A value between two that were fitted lies on their cut point. One beyond them all joins the nearest.
    """
    inside = np.clip(column, margin.values[0], margin.values[-1])
    first, last = np.searchsorted(margin.values, inside), np.searchsorted(margin.values, inside, side="right")
    return np.where(np.isnan(column), 0, first), last


def _bounds(
    margin: Margin, snapshot: int, column: np.ndarray, levels: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    if margin.normal:
        mean, deviation = margin.line(snapshot)
        known, missing = (column - mean) / deviation, np.isnan(column)
        return np.where(missing, -np.inf, known), np.where(missing, np.inf, known)
    cuts = np.concatenate([[-np.inf], margin.cuts(snapshot), [np.inf]])
    return cuts[levels[0]], cuts[levels[1]]
