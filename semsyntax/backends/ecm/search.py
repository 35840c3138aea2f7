"""Finds the maximum: accelerated ECM from each start, then scoring and Newton steps on the same likelihood.

ECM is safe far from the maximum and slow near it, and Newton's method is the reverse. Where the conditional
maximizations have no closed form, the scoring steps do all the work.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from semsyntax.backends.ecm.collapse import collapse
from semsyntax.backends.ecm.conditional import ConditionalSteps, has_closed_form
from semsyntax.backends.ecm.descent import Descent
from semsyntax.backends.ecm.families import StudentT
from semsyntax.backends.ecm.likelihood import MixtureLikelihood, MixturePoint
from semsyntax.backends.ecm.tails import fit_tails
from semsyntax.compiler.starts import starting_values
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import cholesky, solve_with, unit_scale
from semsyntax.numerics.search.multistart import candidate_starts, search
from semsyntax.numerics.search.optimizer import Optimum

VARIANCE_FLOOR = 1e-8  # as a share of the variable's total scale at the start
_HAND_OVER = 1.0  # ECM stops when two iterations add less than this to the log-likelihood
_ECM_ITERATIONS = 40
_PATIENCE = 100  # iterations in which a restart must beat the earlier runs


@dataclass(frozen=True, eq=False)
class Maximum:
    parameters: np.ndarray  # the table's, then the family's coordinates if they are estimated
    point: MixturePoint
    history: tuple[float, ...]  # the log-likelihood at the start and after each iteration
    failure: str
    active: np.ndarray
    floored: np.ndarray  # which of the table's parameters are variances that fell to their floor
    unbounded: bool
    notes: tuple[str, ...]


def maximize(likelihood: MixtureLikelihood) -> Maximum:
    with np.errstate(all="ignore"):
        return _Climb(likelihood).run()


class _Climb:
    def __init__(self, likelihood: MixtureLikelihood) -> None:
        self.likelihood, self.problem = likelihood, likelihood.problem
        self.floors = _variance_floors(likelihood)
        self.lower = np.maximum(self.problem.constraints.lower, self.floors)
        self.steps = ConditionalSteps(self.problem) if has_closed_form(self.problem) else None
        self.limit = self.problem.settings.max_iterations
        self.values: list[float] = []  # of the objective, since the present start
        self.record = np.inf  # the lowest that an earlier start reached
        self.latest: tuple[np.ndarray, MixturePoint] | None = None

    def run(self) -> Maximum:
        starts = self._starts()
        first = next(starts)
        settings, constraints = self.problem.settings, copy(self.problem.constraints)
        lower, upper = (side[: self.likelihood.n_estimated] for side in self.likelihood.family.bounds())
        constraints.lower, constraints.upper = np.append(self.lower, lower), np.append(constraints.upper, upper)
        constraints.bounded = True
        left = None if self.limit is None else self.limit - len(self.values)
        bounded = replace(self.problem, constraints=constraints, settings=replace(settings, max_iterations=left))
        optimum = search(bounded, self._objective, chain([first], starts), self._doubted_values, self._collapse)
        step = optimum.point
        assert isinstance(step, _Step)
        failure = optimum.failure.replace(f"limit of {left} ", f"limit of {self.limit} ")
        history = tuple(-value for value in step.values)
        floored = self._floored(optimum.parameters) & (not failure)
        return Maximum(
            optimum.parameters, step.point, history, failure, optimum.active, floored, optimum.unbounded, optimum.notes
        )

    def _objective(self, parameters: np.ndarray) -> "_Step | None":
        # A factor's variance cannot pass through zero here, so a bad start can crawl along its floor for ever.
        if len(self.values) > _PATIENCE and self.values[-1] > self.record - 1e-3:
            return None
        known = self.latest is not None and parameters is self.latest[0]
        point = self.latest[1] if self.latest is not None and known else self.likelihood(parameters)
        return None if point is None else _Step(point, self.values)

    def _collapse(self, optimum: Optimum) -> str:
        assert isinstance(optimum.point, _Step)
        likelihood, point = self.likelihood, optimum.point.point
        floored = np.flatnonzero(self._floored(optimum.parameters))
        # By the log of the floor, each row that lies on it gains a half. In a Heywood case the slope is about 1e-8 n.
        pressed = bool(len(floored) and optimum.parameters[floored] @ point.gradient()[floored] > 0.1)
        groups = zip(likelihood.anchored.sample.groups, point.implied, likelihood.covariates, point.terms)
        for group, implied, covariates, terms in groups if point.family.ranges else ():
            if reason := collapse(group, implied.mean, implied.covariance, covariates, terms, pressed):
                return (
                    f"{reason} under the {point.family.name} family. For items with few values or a floor, "
                    "use `ordered=` instead of a family; otherwise fix the family at lighter tails"
                )
        return ""

    def _floored(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[: len(self.floors)] <= 1.001 * self.floors

    def _doubted_values(self, parameters: np.ndarray) -> np.ndarray:
        """A variance on its floor is shown as negative, so that it earns the restarts that a Heywood case does."""
        return self.problem.row_values(np.where(self._floored(parameters), -1.0, parameters[: len(self.floors)]))

    def _starts(self) -> Iterator[np.ndarray]:
        likelihood = self.likelihood
        for candidate in candidate_starts(likelihood.anchored):
            self.record = min([self.record, *self.values[-1:]])
            start = np.clip(candidate, self.lower, self.problem.constraints.upper)
            if not likelihood.n_estimated:
                yield self._ecm(likelihood, start)
                continue
            start = self._ecm(likelihood.under(StudentT((4.0,))), start)
            if self.latest is None:
                family = likelihood.family.guesses(np.ones(1))[0]
            else:
                family, _ = fit_tails(likelihood.family, self.latest[1].terms)
            yield np.append(self._ecm(likelihood.under(family), start), np.clip(family.coordinates, *family.bounds()))

    def _ecm(self, likelihood: MixtureLikelihood, start: np.ndarray) -> np.ndarray:
        def evaluate(parameters: np.ndarray) -> MixturePoint | None:
            within = (parameters >= self.lower).all() and (parameters <= self.problem.constraints.upper).all()
            return likelihood(parameters) if within else None

        point = likelihood(start)
        self.values, self.latest = [], None if point is None else (start, point)
        if point is None or self.steps is None:
            return start
        descent = Descent(evaluate, self.steps, start, point, _units(point))
        descent.run(_HAND_OVER, _ECM_ITERATIONS if self.limit is None else min(_ECM_ITERATIONS, self.limit // 2))
        self.values, self.latest = descent.values[:-1], (descent.parameters, descent.point)
        return descent.parameters


class _Step:
    """A point as the optimizer sees it. It asks for the gradient once at each point that it accepts."""

    def __init__(self, point: MixturePoint, values: list[float]) -> None:
        self.point, self.value, self.values = point, point.value, values

    @cached_property
    def _gradient(self) -> np.ndarray:
        self.values.append(self.value)
        return self.point.gradient()

    def gradient(self) -> np.ndarray:
        return self._gradient

    def hessian(self) -> np.ndarray:
        """Near the normal limit the family's profile likelihood can be convex: its curvature is then mirrored."""
        hessian, count = self.point.hessian(), self.point.n_estimated
        factor = cholesky(hessian[:-count, :-count]) if 0 < count < len(hessian) else None
        if factor is None or not np.isfinite(hessian).all():
            return hessian
        across = hessian[:-count, -count:]
        roots, vectors = np.linalg.eigh(hessian[-count:, -count:] - across.T @ solve_with(factor, across))
        mirrored = hessian.copy()
        mirrored[-count:, -count:] += vectors * (np.maximum(np.abs(roots), 1e-6) - roots) @ vectors.T
        return mirrored

    def information(self) -> np.ndarray:
        hessian = self.hessian()
        return self.point.information() if cholesky(hessian) is None else hessian


def _units(point: MixturePoint) -> np.ndarray:
    """Rough standard errors, from the diagonals of the scale matrices alone."""
    size = point.implied[0].ram.free.n_parameters
    information = np.zeros((size, size))
    for implied, terms in zip(point.implied, point.terms):
        precision = np.diag(1 / implied.covariance.diagonal())
        implied.ram.free.add_matrix(information, terms.group.size * implied.derivatives.normal_information(precision))
    return unit_scale(information)


def _variance_floors(likelihood: MixtureLikelihood) -> np.ndarray:
    """By parameter; -inf for all but variances, and for those that the model itself bounds or sets."""
    problem, constraints = likelihood.anchored, likelihood.problem.constraints
    start = starting_values(problem, cautious=True)
    values = problem.row_values(start)
    floors = np.full(len(start), np.inf)
    for ram in problem.rams:
        totals = np.nan_to_num(np.abs(Implied(ram, values).full_covariance.diagonal()))
        variances = ram.symmetric.i == ram.symmetric.j
        index = problem.row_index[ram.symmetric.rows[variances]]
        np.minimum.at(floors, index[index >= 0], VARIANCE_FLOOR * totals[ram.symmetric.i[variances]][index >= 0])
    involved = constraints(start)[1][constraints.equality] != 0
    stated = involved[involved.sum(axis=1) == 1].any(axis=0) | np.isfinite(constraints.lower)
    return np.where(np.isfinite(floors) & (floors < constraints.upper) & ~stated, floors, -np.inf)
