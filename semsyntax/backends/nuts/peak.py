"""What the data say: the maximum of the likelihood, under no priors but those that shrink by design."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from semsyntax.backends.nuts.shrinkage import Shrinkage
from semsyntax.compiler.problem import Problem
from semsyntax.errors import SpecificationError
from semsyntax.numerics.linear_algebra import unit_scale
from semsyntax.numerics.normal.likelihood import MomentPoint, normal_point
from semsyntax.numerics.search.multistart import candidate_starts, search
from semsyntax.numerics.search.optimizer import Optimum, minimize

_MOST_ITERATIONS = 40  # under a penalty, where a run that needs more has left the admissible values


@dataclass(frozen=True, eq=False)
class Peak:
    parameters: np.ndarray
    value: float  # of the negative log-likelihood and the penalty
    finite: bool  # the search converged, and no parameter ran away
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
    """By the search of an ML fit. None if the likelihood is defined at none of its starts."""
    starts = candidate_starts(problem)
    if len(shrinkage.owners):
        problem = replace(problem, settings=replace(problem.settings, max_iterations=_MOST_ITERATIONS))
        starts = islice(starts, 2)
    try:
        return _peak(search(problem, partial(penalized_point, problem, shrinkage), starts))
    except SpecificationError:
        return None


def nearest_peak(problem: Problem, shrinkage: Shrinkage, start: np.ndarray) -> Peak | None:
    optimum = minimize(partial(penalized_point, problem, shrinkage), start, problem.constraints, _MOST_ITERATIONS)
    return None if optimum is None else _peak(optimum)


def _peak(optimum: Optimum) -> Peak | None:
    with np.errstate(all="ignore"):
        information = optimum.point.information()
    if not np.isfinite(information).all():
        return None
    scale, value = unit_scale(information), optimum.point.value
    roots, vectors = np.linalg.eigh(information * scale * scale[:, None])
    levels = {round(own.point.value - value, 2): own.parameters for own in optimum.met if own.converged}
    return Peak(
        optimum.parameters,
        value,
        optimum.converged and not optimum.runaways,
        scale[:, None] * vectors / np.sqrt(np.maximum(roots, 1e-14)),
        tuple(levels[level] for level in sorted(levels) if level),
    )
