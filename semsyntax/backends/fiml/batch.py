"""Normal ML for many resamples of one complete data set at once.

One resample is too small a job to pay for NumPy's calls, so each step of Newton's method runs on all of them. Any that
it does not bring home quickly is left for the full optimizer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.data.validate import COLLINEAR
from semsyntax.numerics.admissible import is_improper
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.linear_algebra import apply, outer
from semsyntax.numerics.normal.complete import LOG_TWO_PI, saturated_log_likelihood
from semsyntax.numerics.search.optimizer import TOLERANCE
from semsyntax.numerics.search.signs import opposed_factors
from semsyntax.results.resampling import Refit, Selection

_ITERATIONS = 40


@dataclass(frozen=True, eq=False)
class Resamples:
    """One group's moments, with the resamples along the first axis."""

    n: int
    mean: np.ndarray
    covariance: np.ndarray


def refit_together(
    problem: Problem, start: np.ndarray, selections: Sequence[Selection], tested: bool
) -> list[Refit | None]:
    """None for a resample that the full optimizer must take. `chisq` is computed only if `tested`."""
    groups, sound = [], np.ones(len(selections), dtype=bool)
    for k, group in enumerate(problem.sample.groups):
        resampled = [GroupSample.of_rows(group.label, group.names, group.rows[own[k]]) for own in selections]
        covariances = np.array([own.covariance for own in resampled])
        groups.append(Resamples(resampled[0].n, np.array([own.mean for own in resampled]), covariances))
        inflation = np.linalg.diagonal(inverse_roots(covariances)) ** 2 * group.covariance.diagonal()
        sound &= (inflation < 0.01 / COLLINEAR).all(axis=-1)
    values, objectives, converged = maximize_batch(problem, groups, start)
    sound &= converged & ~opposed_factors(problem, values[:, problem.table.first_rows()], start)
    refits: list[Refit | None] = [None] * len(selections)
    for k in np.flatnonzero(sound).tolist():
        saturated = sum(saturated_log_likelihood(g.n, g.covariance[k]) for g in groups) if tested else np.nan
        refits[k] = Refit(values[k], is_improper(problem, values[k]), 2 * (saturated + objectives[k]))
    return refits


def maximize_batch(
    problem: Problem, groups: Sequence[Resamples], start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row values and the negative log-likelihoods, and which resamples converged. There must be no constraints."""
    count = len(groups[0].mean)
    batch = _Batch(problem, groups)
    parameters = np.tile(start, (count, 1))
    live, converged = np.arange(count), np.zeros(count, dtype=bool)
    with np.errstate(all="ignore"):
        value = batch.value(parameters, live)
        for iteration in range(_ITERATIONS):
            step, distance = batch.step(parameters[live], live, exact=iteration >= 2)
            converged[live[distance < TOLERANCE]] = True
            live, step = live[distance >= TOLERANCE], step[distance >= TOLERANCE]
            trying = np.arange(len(live))
            for halving in range(8):
                which = live[trying]
                if not len(which):
                    break
                trial = parameters[which] + step[trying] / 2**halving
                found = batch.value(trial, which)
                better = found <= value[which] + 1e-14 * np.abs(value[which])
                parameters[which[better]], value[which[better]] = trial[better], found[better]
                trying = trying[~better]
            live = np.delete(live, trying)
            if not len(live):
                break
    return batch.row_values(parameters, np.arange(count)), value, converged & np.isfinite(value)


class _Batch:
    def __init__(self, problem: Problem, groups: Sequence[Resamples]) -> None:
        self.problem, self.groups = problem, groups
        self.fixed = np.tile(problem.fixed_values, (len(groups[0].mean), 1))
        for number, row in enumerate(problem.table.rows):
            if row.exogenous:
                own, position = groups[row.group - 1], problem.rams[row.group - 1].position
                i = position[row.lhs]
                self.fixed[:, number] = own.mean[:, i] if row.op == "~1" else own.covariance[:, i, position[row.rhs]]
        self.collectors = [np.eye(problem.table.n_free)[ram.free.parameter] for ram in problem.rams]

    def row_values(self, parameters: np.ndarray, which: np.ndarray) -> np.ndarray:
        index = self.problem.row_index
        return np.where(index >= 0, parameters[:, index], self.fixed[which])

    def _moments(self, k: int, values: np.ndarray, which: np.ndarray) -> tuple[Implied, np.ndarray, np.ndarray]:
        """The implied moments, the residual means, and the scatter about the implied means."""
        implied, own = Implied(self.problem.rams[k], values), self.groups[k]
        residual = (own.mean[which] - implied.mean) * self.problem.table.meanstructure
        return implied, residual, own.covariance[which] + outer(residual, residual)

    def value(self, parameters: np.ndarray, which: np.ndarray) -> np.ndarray:
        """NaN outside the domain."""
        values, total = self.row_values(parameters, which), np.zeros(len(which))
        for k, own in enumerate(self.groups):
            implied, _, scatter = self._moments(k, values, which)
            roots = inverse_roots(implied.covariance)
            log_determinant = -2 * np.log(np.linalg.diagonal(roots)).sum(axis=-1)
            distance = ((roots @ scatter) * roots).sum(axis=(-2, -1))
            total += 0.5 * own.n * (scatter.shape[-1] * LOG_TWO_PI + log_determinant + distance)
        return total

    def step(self, parameters: np.ndarray, which: np.ndarray, exact: bool) -> tuple[np.ndarray, np.ndarray]:
        """Newton's step where the Hessian is positive definite, or else Fisher's; and its squared length."""
        gradient, matrix = self._derivatives(parameters, which, exact)
        step = np.full_like(gradient, np.nan)
        for k, (own, slope) in enumerate(zip(matrix, gradient)):
            _, solved, failed = lapack.dposv(own.T, slope, overwrite_a=True)
            if not failed:
                step[k] = -solved
        distance = -(step * gradient).sum(axis=-1)
        if exact and (failed := np.isnan(distance)).any():
            step[failed], distance[failed] = self.step(parameters[failed], which[failed], exact=False)
            distance[failed] = np.where(distance[failed] < TOLERANCE, np.nan, distance[failed])  # a saddle
        return step, distance

    def _derivatives(self, parameters: np.ndarray, which: np.ndarray, exact: bool) -> tuple[np.ndarray, np.ndarray]:
        values = self.row_values(parameters, which)
        gradient, matrix = np.zeros(parameters.shape), np.zeros((*parameters.shape, parameters.shape[1]))
        for k, (own, collector) in enumerate(zip(self.groups, self.collectors)):
            implied, residual, scatter = self._moments(k, values, which)
            roots = inverse_roots(implied.covariance)
            precision, derivatives = roots.mT @ roots, implied.derivatives
            spread, shift = own.n * precision @ scatter @ precision, own.n * apply(precision, residual)
            by_moments = (0.5 * (own.n * precision - spread), -shift if derivatives.has_means else None)
            gradient += derivatives.pull_back(*by_moments) @ collector
            if exact:
                by_cell = derivatives.normal_hessian(precision, spread, shift, own.n) + derivatives.curvature(
                    *by_moments
                )
            else:
                by_cell = own.n * derivatives.normal_information(precision)
            matrix += collector.T @ by_cell @ collector
        return gradient, matrix


def inverse_roots(matrices: np.ndarray) -> np.ndarray:
    """The inverse of each lower Cholesky factor; NaN for a matrix that is not positive definite."""
    roots = np.full(matrices.shape, np.nan)
    for k, matrix in enumerate(matrices):
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            roots[k] = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return roots
