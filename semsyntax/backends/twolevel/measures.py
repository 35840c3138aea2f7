"""What a two-level model is measured against."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semsyntax.backends.twolevel.data import by_level, data_of
from semsyntax.backends.twolevel.likelihood.casewise import cluster_gradients
from semsyntax.backends.twolevel.objective import Likelihood
from semsyntax.backends.twolevel.unrestricted import Unrestricted, baseline_moments, fit_moments, held_moments
from semsyntax.compiler.problem import Problem
from semsyntax.data.validate import in_group
from semsyntax.numerics.linear_algebra import clear_inverse
from semsyntax.numerics.normal.complete import saturated_log_likelihood
from semsyntax.results.moments import MomentArrays


class Comparisons:
    """The saturated model and the baseline, of all groups. Values are negative log-likelihoods of all variables."""

    def __init__(self, problem: Problem) -> None:
        self.problem, table = problem, problem.table
        self.data = [data_of(problem, k) for k in range(len(problem.sample.groups))]
        self.free = [~held_moments(table, k, own.layout) for k, own in enumerate(self.data)]
        self.related = [baseline_moments(table, k, own.layout) for k, own in enumerate(self.data)]
        self.n_moments = sum(int(own.sum()) for own in self.free)
        self._traces: dict[str, float] = {}

    @property
    def saturated(self) -> float:
        return sum(own.saturated.value for own in self.data)

    def sample_moments(self) -> list[MomentArrays]:
        """By block."""
        found = []
        for own in self.data:
            terms, space = own.saturated.terms, own.layout.space
            moments = space.unpack(np.full(space.size, np.nan)) if terms is None else terms.moments
            found += [MomentArrays(covariance, mean) for mean, covariance in by_level(own.layout, moments)]
        return found

    def saturated_notes(self) -> list[str]:
        notes = []
        for group, own in zip(self.problem.sample.groups, self.data):
            if own.saturated.failure:
                notes.append(
                    f"The saturated model cannot be fitted{in_group(group.label)}: {own.saturated.failure}. The "
                    "chi-square test, the residuals and the measures built on them are NaN; the estimates stand."
                )
            elif own.saturated.on_edge:
                notes.append(
                    f"The saturated model{in_group(group.label)} has no maximum while variances of level 2 may be "
                    "negative, so their matrix is held positive semi-definite, as in lavaan. "
                    "The chi-square test is conservative."
                )
        return notes

    @cached_property
    def baselines(self) -> list[Unrestricted]:
        found = []
        for own, free, related in zip(self.data, self.free, self.related):
            if (terms := own.saturated.terms) is None:
                found.append(own.saturated)
                continue
            start = np.where(free, own.layout.space.pack(own.rough), own.layout.space.pack(terms.moments)) * related
            found.append(fit_moments(self.problem.table, terms.statistics, start, free & related))
        return found

    def baseline_test(self) -> tuple[float, int]:
        chisq = 2 * (sum(own.value for own in self.baselines) - self.saturated)
        return max(chisq, 0.0), sum(int((~own).sum()) for own in self.related)

    def saturated_trace(self, kind: str) -> float:
        if kind not in self._traces:
            self._traces[kind] = sum(_trace(own.saturated, free, kind) for own, free in zip(self.data, self.free))
        return self._traces[kind]

    def baseline_trace(self, kind: str) -> float:
        return sum(_trace(own, a & b, kind) for own, a, b in zip(self.baselines, self.free, self.related))


def _trace(model: Unrestricted, free: np.ndarray, kind: str) -> float:
    """Of the inverse information times the clusters' products of scores (Yuan and Bentler, 2000)."""
    if model.terms is None:
        return math.nan
    # On the edge the gradient is not zero, and the Hessian need not be positive definite.
    information = model.terms.hessian if kind == "observed" and not model.on_edge else model.terms.information
    free = free & (information.diagonal() != 0)  # a pair that is never seen together has no covariance to estimate
    if (inverse := clear_inverse(information[free][:, free])) is None:
        return math.nan
    scores = cluster_gradients(model.terms)[:, free]
    return float(np.vdot(inverse, scores.T @ scores))


def covariate_log_likelihood(likelihood: Likelihood) -> float:
    """Of the fixed covariates that one level has alone and that are no design. Those of both stay in, as in lavaan."""
    problem, total = likelihood.problem, 0.0
    for k, (group, data, structure) in enumerate(zip(problem.sample.groups, likelihood.data, likelihood.structures)):
        layout = structure.layout
        alone = ([name for name in layout.outcomes if name not in layout.between], layout.of_cluster)
        for level, names, n in zip((1, 2), alone, (group.n, len(data.clusters))):
            fixed = problem.table.specification.fixed_covariates(k, level)
            if columns := data.clusters.columns([name for name in names if name in fixed]):
                total += saturated_log_likelihood(n, group.moments_at(level)[1][np.ix_(columns, columns)])
    return total


def srmr_measures(
    problem: Problem, sample: Sequence[MomentArrays], implied: Sequence[MomentArrays]
) -> dict[str, float]:
    """Of the residual correlations at each level. As in lavaan, `srmr` is their sum."""
    roots = []
    for observed, fitted in zip(sample, implied):
        residuals, size = _correlations(observed.cov) - _correlations(fitted.cov), len(observed.cov)
        roots.append(math.sqrt((np.tril(residuals, -1) ** 2).sum() / max(size * (size + 1) // 2, 1)))
    shares = np.array([group.n for group in problem.sample.groups]) / problem.sample.n
    within, between = (shares @ np.reshape(roots, (-1, 2))).tolist()
    return {"srmr": within + between, "srmr_within": within, "srmr_between": between}


def _correlations(covariance: np.ndarray) -> np.ndarray:
    deviations = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.nan))
    return np.where(covariance == 0, 0.0, covariance / np.outer(deviations, deviations))
