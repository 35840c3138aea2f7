"""Runs an accelerated EM map until it stalls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from semsyntax.numerics.search.squarem import Update, accelerated


class Valued(Protocol):
    value: float


Point = TypeVar("Point", bound=Valued)


@dataclass(frozen=True, eq=False)
class _Visit(Update, Generic[Point]):
    point: Point


@dataclass(eq=False)
class Descent(Generic[Point]):
    """`evaluate` and `update` return None outside their domain. `values` has the objective at each point taken."""

    evaluate: Callable[[np.ndarray], Point | None]
    update: Callable[[np.ndarray, Point], np.ndarray | None]
    parameters: np.ndarray
    point: Point
    units: np.ndarray  # of the parameters

    def __post_init__(self) -> None:
        self.values = [self.point.value]

    def run(self, tolerance: float, limit: int) -> bool:
        """True if a step and an extrapolation together gained less than `tolerance` within `limit` iterations."""
        steps = accelerated(self._visit, self.parameters)
        next(steps, None)
        for count, visit in zip(range(1, limit + 1), steps):
            assert isinstance(visit, _Visit)
            if visit.value >= self.point.value:
                return True
            self.parameters, self.point = visit.parameters, visit.point
            self.values.append(visit.value)
            if count % 2 == 0 and self.values[-3] - visit.value < tolerance:
                return True
        return False

    def _visit(self, parameters: np.ndarray) -> Update | None:
        point = self.point if parameters is self.parameters else self.evaluate(parameters)
        following = None if point is None else self.update(parameters, point)
        if point is None or following is None:
            return None
        units = self.units
        return _Visit(parameters, point.value, following, lambda change: change / units, point)
