"""Residuals over their standard errors (Maydeu-Olivares, 2017), for any fit that weighs a vector of moments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.sandwich import Sandwich, WeightedMoments
from semsyntax.numerics.solution import Solution
from semsyntax.results.moments import MomentArrays


@dataclass(frozen=True, eq=False)
class PackedResiduals:
    """One group's, in the order of its `moments`. `unpack` leaves zeros for the moments that are not fitted."""

    values: np.ndarray
    moments: WeightedMoments
    unpack: Callable[[np.ndarray], MomentArrays]


def residual_ratios(
    problem: Problem, solution: Solution, groups: Sequence[PackedResiduals], kind: str
) -> list[MomentArrays]:
    """A residual that the estimates make zero stays zero. Any other without a positive variance gives NaN."""
    moments = [own.moments for own in groups]
    sampled = [own.gamma.diagonal() / own.n for own in moments]
    if kind == "normalized":
        variances = sampled
    elif kind == "standardized.mplus":
        variances = [whole - _diagonal(own.jacobian, solution.vcov) for whole, own in zip(sampled, moments)]
    else:
        information = np.sum([own.information for own in moments], axis=0)
        active = problem.constraints.equality if solution.active is None else solution.active
        bread = invert_information(problem, solution.parameters, information, active)[0]
        fitted = Sandwich(bread, moments).covariance()
        variances = [
            whole
            + _diagonal(own.jacobian, fitted)
            - 2 * (own.jacobian @ bread * own.with_gradient(moments)).sum(axis=1)
            for whole, own in zip(sampled, moments)
        ]
    ratios = []
    for own, whole, variance in zip(groups, sampled, variances):
        errors = np.sqrt(np.where(variance > 1e-12 * whole, variance, np.nan))
        ratios.append(own.unpack(np.where(own.values**2 < 1e-8 * whole, 0.0, own.values / errors)))
    return ratios


def _diagonal(jacobian: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return (jacobian @ covariance * jacobian).sum(axis=1)
