"""What the data say: the maximum of the likelihood, under no priors but those that shrink by design."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from semsyntax.backends.nuts.shrinkage import Shrinkage
from semsyntax.compiler.problem import Problem
from semsyntax.errors import SpecificationError
from semsyntax.numerics.linear_algebra import clear_inverse, unit_scale
from semsyntax.numerics.normal.likelihood import MomentPoint, normal_point
from semsyntax.numerics.search.multistart import candidate_starts, search
from semsyntax.numerics.search.optimizer import Optimum, minimize

_SHORT_RUNS, _MOST_ITERATIONS = 3, 30
_COLLINEAR = 0.02  # the share of a column's standard deviation that the earlier ones leave
_ALL_BUT_THERE = 1e-3  # squared standard errors


@dataclass(frozen=True, eq=False)
class Peak:
    parameters: np.ndarray
    value: float  # of the negative log-likelihood and the penalty
    finite: bool  # the search reached a maximum, and no parameter ran away
    root: np.ndarray  # of the covariance of the estimates, which is vast along what the data leave open
    others: tuple[np.ndarray, ...]  # the lower maxima that the search met

    @property
    def errors(self) -> np.ndarray:
        return np.linalg.norm(self.root, axis=1)


class _Penalized:
    def __init__(self, point: MomentPoint, shrinkage: Shrinkage, parameters: np.ndarray) -> None:
        self.point, self.contrasts = point, shrinkage.contrasts
        self.residuals = shrinkage.contrasts @ parameters - shrinkage.targets
        self.value = point.value + float(self.residuals @ self.residuals) / 2

    def gradient(self) -> np.ndarray:
        return self.point.gradient() + self.residuals @ self.contrasts

    def information(self) -> np.ndarray:
        return self.point.information() + self.contrasts.T @ self.contrasts

    def hessian(self) -> np.ndarray:
        return self.point.hessian() + self.contrasts.T @ self.contrasts


def penalized_point(problem: Problem, shrinkage: Shrinkage, parameters: np.ndarray) -> _Penalized | None:
    point = normal_point(problem, parameters)
    return None if point is None else _Penalized(point, shrinkage, parameters)


def find_peak(problem: Problem, shrinkage: Shrinkage) -> Peak | None:
    """By the search of an ML fit. None if the likelihood is defined at none of its starts.

    A few short runs serve under a penalty, and for nearly collinear columns, where rounding drags out a full search.
    """
    objective = partial(penalized_point, problem, shrinkage)
    if len(shrinkage.owners) or any(clear_inverse(own.covariance, _COLLINEAR) is None for own in problem.sample.groups):
        starts = islice(candidate_starts(problem), _SHORT_RUNS)
        runs = [run for start in starts if (run := minimize(objective, start, problem.constraints, _MOST_ITERATIONS))]
        return _peak(min(runs, key=lambda run: run.point.value), runs) if runs else None
    try:
        optimum = search(problem, objective)
    except SpecificationError:
        return None
    return _peak(optimum, optimum.met)


def nearest_peak(problem: Problem, shrinkage: Shrinkage, start: np.ndarray) -> Peak | None:
    optimum = minimize(partial(penalized_point, problem, shrinkage), start, problem.constraints, _MOST_ITERATIONS)
    return None if optimum is None else _peak(optimum, ())


def _peak(optimum: Optimum, met: Sequence[Optimum]) -> Peak | None:
    with np.errstate(all="ignore"):
        information, gradient = optimum.point.information(), optimum.point.gradient()
    if not np.isfinite(information).all():
        return None
    scale, value = unit_scale(information), optimum.point.value
    roots, vectors = np.linalg.eigh(information * scale * scale[:, None])
    root = scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(roots), 1e-14))
    step = -gradient @ root  # in standard errors
    stalled = not optimum.converged and bool(step @ step < _ALL_BUT_THERE)
    levels = {round(own.point.value - value, 2): own.parameters for own in met if own.converged}
    return Peak(
        optimum.parameters + root @ step if stalled else optimum.parameters,
        value,
        (optimum.converged or stalled) and not optimum.runaways,
        root,
        tuple(levels[level] for level in sorted(levels) if level),
    )
