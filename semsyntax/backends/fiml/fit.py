"""A fit by normal maximum likelihood."""

import math
from functools import cached_property

import numpy as np

from semsyntax.backends.fiml.residuals import packed_residuals
from semsyntax.compiler.problem import Problem
from semsyntax.data.validate import in_group
from semsyntax.numerics.chunks import kernel_threads
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.normal.saturated import (
    independence_log_likelihood,
    marginal_log_likelihood,
)
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.fit import Fit
from semsyntax.results.measures.chi_square import count_moments
from semsyntax.results.measures.likelihood import likelihood_measures
from semsyntax.results.measures.residual import goodness_of_fit, residual_measures
from semsyntax.results.residual_errors import PackedResiduals
from semsyntax.results.sections import Section, inference_section, measure_sections, overview


class NormalFit(Fit):
    @cached_property
    def _covariates(self) -> list[list[int]]:
        pairs = zip(self._problem.table.groups, self._problem.rams)
        return [[ram.position[name] for name in variables.covariates] for variables, ram in pairs]

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = normal_point(problem, parameters)
        assert point is not None
        return point.gradient(), point.information()

    def _packed_residuals(self) -> list[PackedResiduals]:
        problem, solution = self._problem, self._solution
        kind = solution.information or problem.settings.information or "observed" * (solution.estimator == "MLR")
        # With missing values, only the observed information ties the estimates to the saturated ones.
        kinds = kind != "observed" and problem.sample.complete, solution.estimator != "ML"
        groups = zip(problem.sample.groups, self._saturated, self._implied, problem.fixed_columns)
        return [packed_residuals(*own, *kinds) for own in groups]

    def _own_measures(self) -> dict[str, float]:
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            measures = self._normal_measures()
        return self._blanked_unless_converged(measures)

    def _normal_measures(self) -> dict[str, float]:
        problem, groups = self._problem, self._problem.sample.groups
        saturated = sum(own.log_likelihood for own in self._saturated)
        baseline = math.nan
        if not math.isnan(saturated):
            baseline = sum(independence_log_likelihood(*pair) for pair in zip(groups, self._covariates))
        # Log-likelihoods are conditional on fixed covariates, as in lavaan.
        given = sum(marginal_log_likelihood(*pair) for pair in zip(groups, problem.fixed_columns))
        values = (-self._solution.objective - given, saturated - given, baseline - given)
        measures = likelihood_measures(problem, self._solution.n_parameters, *values)
        moments = (self._sample_moments(), self._implied_moments(), [group.n for group in groups])
        measures |= residual_measures(*moments)
        if problem.sample.complete:
            sizes = (int(measures["df"]), count_moments(problem.table))
            measures |= goodness_of_fit(*moments, problem.fixed_columns, *sizes)
        return measures

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        return [
            f"The saturated model cannot be fitted{in_group(group.label)}: {own.failure}. "
            "The chi-square test, the residuals and the measures built on them are NaN; the estimates stand."
            for group, own in zip(self._problem.sample.groups, self._centred._saturated)
            if own.failure
        ]

    def _sections(self, fit_measures: bool) -> list[Section]:
        tests = measure_sections(self._measures, fit_measures) if self.converged else []
        first = overview(self._problem, self._solution)
        if self._solution.algorithm != "newton":
            first.lines.insert(1, ("Algorithm", self._solution.algorithm))
        return [first, *tests, inference_section(self._solution)]
