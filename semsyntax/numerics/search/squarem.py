"""Iterates an EM map, plainly or with the squared extrapolation of Varadhan and Roland (2008). Both are monotone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Update:
    """One EM step from `parameters`, where the objective to be minimized is `value`, to `following`."""

    parameters: np.ndarray
    value: float
    following: np.ndarray
    whiten: Callable[[np.ndarray], np.ndarray]  # a change of the parameters, in complete-data standard errors

    @property
    def length(self) -> float:
        """Squared."""
        step = self.whiten(self.following - self.parameters)
        return float(np.vdot(step, step))


Map = Callable[[np.ndarray], Update | None]  # None outside the domain


def plain(update: Map, start: np.ndarray) -> Iterator[Update]:
    """Goes on until a step leaves the domain."""
    while current := update(start):
        yield current
        start = current.following


def accelerated(update: Map, start: np.ndarray) -> Iterator[Update]:
    """As `plain`. An extrapolation counts only if, one EM step later, it has lowered the objective."""
    current, longest = update(start), 2.0
    while current:
        yield current
        second = update(current.following)
        if second is None:
            return
        yield second
        step = current.following - current.parameters
        bend = second.following - second.parameters - step
        bent = float(np.linalg.norm(current.whiten(bend)))
        length = min(np.sqrt(current.length) / bent, longest) if bent > 0 else 1.0
        leap = update(current.parameters + 2 * length * step + length**2 * bend) if length > 1 else None
        landing = leap and update(leap.following)
        if landing and landing.value <= second.value + 1e-14 * abs(second.value):
            current, longest = landing, longest * (4 if length == longest else 1)
        else:
            current, longest = update(second.following), max(length / 4, 2.0)
