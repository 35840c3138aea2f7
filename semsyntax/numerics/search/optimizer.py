"""Damped scoring with a Newton finish, as sequential quadratic programming where there are constraints.

The objective must be on the scale of a total negative log-likelihood. The squared length of a step in the metric of
the information is then measured in squared standard errors, which gives a stopping rule free of units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from semsyntax.compiler.constraints import Constraints
from semsyntax.numerics.linear_algebra import unit_scale
from semsyntax.numerics.search.quadratic import Linearized, quadratic_step

MAX_ITERATIONS = 500
TOLERANCE = 1e-11  # on that squared length
_NEWTON_WITHIN = 3.0
_LEAST_DAMPING = 1e-13
_SLOW = 12  # iterations, after which the surface counts as hard
_CRAWL = (10, 1e-5)  # so many iterations that gain so little in all have reached the level of a ridge


class Point(Protocol):
    """The objective at one parameter vector."""

    value: float

    def gradient(self) -> np.ndarray: ...

    def information(self) -> np.ndarray:
        """A positive semi-definite stand-in for the Hessian."""

    def hessian(self) -> np.ndarray | None:
        """The exact one, or None to go on with `information`."""


Bend = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the parameters and a step to a better step
Objective = Callable[[np.ndarray], Point | None]  # None outside the domain


@dataclass(frozen=True, eq=False)
class Optimum:
    parameters: np.ndarray
    point: Point
    iterations: int
    failure: str  # why it did not converge; empty if it did
    active: np.ndarray  # of the written constraints: the equalities, and the inequalities that bind
    feasible: bool = True
    saddle: bool = False  # the last exact Hessian was not positive definite
    runaways: tuple[int, ...] = ()  # parameters that were still growing when the objective had stopped falling
    unbounded: bool = False  # it converged with runaways among the model's own parameters
    notes: tuple[str, ...] = ()
    met: tuple["Optimum", ...] = ()  # where each of a search's runs ended

    @property
    def converged(self) -> bool:
        return not self.failure


def minimize(
    objective: Objective,
    start: np.ndarray,
    constraints: Constraints,
    max_iterations: int | None = None,
    near: bool = False,
    bend: Bend | None = None,
) -> Optimum | None:
    """None if `start` lies outside the domain. A start that is `near` the optimum gets Newton's step at once."""
    with np.errstate(all="ignore"):
        point = objective(start)
        linear = _linearize(constraints, start)
        if point is None or not _finite(linear):
            return None
        return _Search(objective, constraints, start, point, linear, bend).run(max_iterations or MAX_ITERATIONS, near)


def _linearize(constraints: Constraints, parameters: np.ndarray) -> Linearized | None:
    """The written constraints, followed by the finite bounds."""
    if not constraints:
        return None
    values, jacobian = constraints(parameters)
    low, high = np.isfinite(constraints.lower), np.isfinite(constraints.upper)
    identity = np.eye(len(parameters))
    values = np.concatenate([values, (parameters - constraints.lower)[low], (constraints.upper - parameters)[high]])
    equality = np.concatenate([constraints.equality, np.zeros(low.sum() + high.sum(), dtype=bool)])
    return Linearized(values, np.vstack([jacobian, identity[low], -identity[high]]), equality)


def _finite(linear: Linearized | None) -> bool:
    return linear is None or bool(np.isfinite(linear.values).all() and np.isfinite(linear.jacobian).all())


class _Search:
    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        parameters: np.ndarray,
        point: Point,
        linear: Linearized | None,
        bend: Bend | None,
    ) -> None:
        self.bend = bend
        self.trail: list[tuple[float, np.ndarray]] = []
        self.objective, self.constraints = objective, constraints
        self.parameters, self.point, self.linear = parameters, point, linear
        self.multipliers = np.zeros(0 if linear is None else len(linear.values))
        self.penalties = self.multipliers.copy()
        self.damping = _LEAST_DAMPING
        self.scale = np.ones(len(parameters))
        self.saddle = False

    def run(self, limit: int, near: bool) -> Optimum:
        if not len(self.parameters):
            return self._result(0, "")
        distance = 0.0 if near else np.inf
        for iteration in range(limit + 1):
            gradient = self.point.gradient()
            exact = distance < _NEWTON_WITHIN or iteration >= _SLOW
            proposal = self._propose(gradient, exact)
            if proposal is None:
                return self._result(iteration, "the derivatives are not finite")
            step, distance = proposal
            if distance < TOLERANCE and self.damping <= 1e-10:
                return self._result(iteration, "")
            self.trail.append((self.point.value, self.parameters))
            if self._crawls() and self._runaways():
                return self._result(iteration, "")
            if iteration == limit:
                break
            length = self._advance(step, gradient)
            if length == 0 and (self.damping > 1e6 or distance < 1e-7):
                settled = (distance < 1e-7 and self.damping <= 1e-10) or self._runaways()  # rounding hides the rest
                return self._result(iteration, "" if settled else "no step improves the fit")
            if length < 0.2:
                self.damping = max(self.damping * (30 if length == 0 else 10), 1e-6)
            elif length == 1:
                self.damping = self.damping / 10 if self.damping > 1e-6 else max(self.damping / 1e3, _LEAST_DAMPING)
        return self._result(limit, f"it reached the limit of {limit} iterations")

    def _crawls(self) -> bool:
        count, gain = _CRAWL
        return len(self.trail) > count and abs(self.trail[-count - 1][0] - self.point.value) < gain

    def _runaways(self) -> tuple[int, ...]:
        """Within 0.01 of a true optimum, a parameter moves by a seventh of its standard error at most."""
        if len(self.trail) < _SLOW:
            return ()
        earlier = next((where for value, where in self.trail if abs(value - self.point.value) < 1e-2), self.parameters)
        moved, size = np.abs(self.parameters - earlier) / self.scale, np.abs(self.parameters)
        far = ((moved > 100) & (size > 1.5 * np.abs(earlier))) | ((moved > 1) & (size > 50 * np.abs(earlier)))
        return tuple(np.flatnonzero(far).tolist())

    def _propose(self, gradient: np.ndarray, exact: bool) -> tuple[np.ndarray, float] | None:
        """A step, and its squared length in the metric that gave it."""
        hessian = self.point.hessian() if exact else None
        if hessian is not None:
            proposal = self._solve(hessian + self._constraint_curvature(), gradient, self.damping)
            self.saddle = proposal is None
            if proposal is not None:
                return proposal
        information = self.point.information()
        for damping in (self.damping, *(extra for extra in (1e-10, 1e-6, 1e-2) if extra > self.damping)):
            if proposal := self._solve(information, gradient, damping):
                return proposal
        return None

    def _solve(self, matrix: np.ndarray, gradient: np.ndarray, damping: float) -> tuple[np.ndarray, float] | None:
        scale = unit_scale(matrix)
        scaled = matrix * scale * scale[:, None]
        scaled.flat[:: len(scale) + 1] += damping
        linear = self.linear and Linearized(self.linear.values, self.linear.jacobian * scale, self.linear.equality)
        if linear is not None and not (np.isfinite(scaled).all() and np.isfinite(gradient).all()):
            return None
        solved = quadratic_step(scaled, gradient * scale, linear)
        if solved is None or np.count_nonzero(np.isfinite(solved[0])) < len(scale):
            return None
        step, self.multipliers = solved
        self.scale = scale
        return step * scale, abs(float(step @ scaled @ step))

    def _constraint_curvature(self) -> np.ndarray | float:
        """What the written constraints add to the Lagrangian's Hessian, by differences of their exact gradients."""
        count = len(self.constraints.expressions)
        if self.linear is None or not self.multipliers[:count].any():
            return 0.0
        multipliers, jacobian = self.multipliers[:count], self.linear.jacobian[:count]
        curvature = np.zeros((len(self.parameters),) * 2)
        for k in np.flatnonzero(jacobian[multipliers != 0].any(axis=0)):
            moved = self.parameters.copy()
            moved[k] += (width := 1e-5 * self.scale[k])
            curvature[k] = -multipliers @ (self.constraints(moved)[1] - jacobian) / width
        return np.nan_to_num(curvature + curvature.T) / 2

    def _advance(self, step: np.ndarray, gradient: np.ndarray) -> float:
        """Backtracks on the objective plus an exact penalty for violations. Returns the share of the step taken."""
        self.penalties = np.maximum(2 * np.abs(self.multipliers), (self.penalties + np.abs(self.multipliers)) / 2)
        penalty = 0.0
        if self.linear is not None:
            self.penalties += 1e-3 / np.maximum(np.linalg.norm(self.linear.jacobian * self.scale, axis=1), 1e-300)
            penalty = self._penalty(self.linear)
        merit, slope = self.point.value + penalty, float(gradient @ step) - penalty
        rounding = 1e-14 * max(abs(merit), 1.0)
        length = 1.0
        for _ in range(12):
            trial, linear = self._trial(length * step, correct=length == 1)
            point = self.objective(trial) if _finite(linear) else None
            gain = -np.inf if point is None else merit - point.value - self._penalty(linear)
            if point is not None and gain >= -1e-2 * length * slope - rounding:
                self.parameters, self.point, self.linear = trial, point, linear
                return length
            parabola = 0.5 * slope * length / (slope * length + gain) if np.isfinite(gain) and slope < 0 else 0.4
            length *= min(max(parabola, 0.2), 0.6)
        return 0.0

    def _trial(self, step: np.ndarray, correct: bool) -> tuple[np.ndarray, Linearized | None]:
        """A full step is pulled back onto curved constraints, or the penalty would reject it near the optimum."""
        if self.bend is not None and len(self.trail) > _SLOW and not self.multipliers.any():
            step = self.bend(self.parameters, step)
        if self.linear is None:
            return self.parameters + step, None
        trial = np.clip(self.parameters + step, self.constraints.lower, self.constraints.upper)
        linear = _linearize(self.constraints, trial)
        binding = self.linear.equality | (self.multipliers != 0)
        if correct and linear is not None and _finite(linear) and binding.any():
            rows = self.linear.jacobian[binding] * self.scale
            lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
            back = np.linalg.lstsq(rows / lengths[:, None], linear.values[binding] / lengths, rcond=1e-10)[0]
            if back @ back < np.sum((step / self.scale) ** 2):
                trial = np.clip(trial - back * self.scale, self.constraints.lower, self.constraints.upper)
                linear = _linearize(self.constraints, trial)
        return trial, linear

    def _penalty(self, linear: Linearized | None) -> float:
        return 0.0 if linear is None else float(self.penalties @ linear.violation)

    def _result(self, iterations: int, failure: str) -> Optimum:
        count = len(self.constraints.expressions)
        active, feasible = np.zeros(count, dtype=bool), True
        if self.linear is not None:
            margin = 1e-5 * np.linalg.norm(self.linear.jacobian * self.scale, axis=1)
            feasible = bool((self.linear.violation <= np.where(margin > 0, margin, 1e-12)).all())
            active = (self.linear.equality | (self.linear.values <= margin))[:count]
        failure = failure if feasible else "it found no point that meets all the constraints"
        return Optimum(
            self.parameters, self.point, iterations, failure, active, feasible, self.saddle, self._runaways()
        )
