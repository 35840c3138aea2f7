"""A fit by normal maximum likelihood."""

import math
from functools import cached_property

import numpy as np

from semsyntax.backends.shared.chunks import kernel_threads
from semsyntax.backends.shared.likelihood import normal_point
from semsyntax.backends.shared.saturated import (
    Saturated,
    fit_saturated,
    independence_log_likelihood,
    marginal_log_likelihood,
)
from semsyntax.backends.shared.threads import single_threaded_blas
from semsyntax.compiler.problem import Problem
from semsyntax.results.fit import Fit
from semsyntax.results.measures.chi_square import count_moments, degrees_of_freedom, sample_size_measures, upper_tail
from semsyntax.results.measures.criteria import information_criteria
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.residual import goodness_of_fit, residual_measures
from semsyntax.results.measures.rmsea import rmsea_measures
from semsyntax.results.moments import MomentArrays
from semsyntax.results.sections import Section, inference_section, measure_sections, overview


class NormalFit(Fit):
    @cached_property
    def _saturated(self) -> list[Saturated]:
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            return [fit_saturated(group) for group in self._problem.sample.groups]

    @cached_property
    def _covariates(self) -> list[list[int]]:
        pairs = zip(self._problem.table.groups, self._problem.rams)
        return [[ram.position[name] for name in variables.covariates] for variables, ram in pairs]

    @property
    def _fixed(self) -> list[list[int]]:
        return [own if self._problem.table.specification.options.fixed_x else [] for own in self._covariates]

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = normal_point(problem, parameters)
        assert point is not None
        return point.gradient(), point.information()

    def _sample_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return [MomentArrays(own.covariance, own.mean if means else None) for own in self._saturated]

    @cached_property
    def _measures(self) -> dict[str, float]:
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            measures = self._normal_measures()
        counts = ("npar", "ntotal", "df", "baseline_df")
        return {name: value if self.converged or name in counts else math.nan for name, value in measures.items()}

    def _normal_measures(self) -> dict[str, float]:
        problem, n_parameters = self._problem, self._solution.n_parameters
        n, sizes = problem.sample.n, [group.n for group in problem.sample.groups]
        unrestricted = sum(own.log_likelihood for own in self._saturated)
        chisq = max(2 * (unrestricted + self._solution.objective), 0.0)
        df = degrees_of_freedom(problem.table, n_parameters)
        baseline, baseline_df = self._baseline(unrestricted)
        n_moments = count_moments(problem.table)
        # Log-likelihoods are conditional on fixed covariates, as in lavaan.
        given = sum(marginal_log_likelihood(*pair) for pair in zip(problem.sample.groups, self._fixed))
        log_likelihood = -self._solution.objective - given
        moments = (self._sample_moments(), self._implied_moments(), sizes)
        return {
            "npar": n_parameters,
            "ntotal": n,
            "fmin": chisq / (2 * n),
            "chisq": chisq,
            "df": df,
            "pvalue": upper_tail(chisq, df),
            "baseline_chisq": baseline,
            "baseline_df": baseline_df,
            "baseline_pvalue": upper_tail(baseline, baseline_df),
            **incremental_indices(chisq, df, baseline, baseline_df),
            "logl": log_likelihood,
            "unrestricted_logl": unrestricted - given,
            **information_criteria(log_likelihood, n_parameters, n),
            **rmsea_measures(chisq, df, n, len(sizes)),
            **residual_measures(*moments),
            **(goodness_of_fit(*moments, self._fixed, df, n_moments) if problem.sample.complete else {}),
            **sample_size_measures(chisq, df, n, n_parameters),
        }

    def _baseline(self, unrestricted: float) -> tuple[float, int]:
        pairs = list(zip(self._problem.sample.groups, self._covariates))
        df = sum(math.comb(len(group.names), 2) - math.comb(len(covariates), 2) for group, covariates in pairs)
        if math.isnan(unrestricted):
            return math.nan, df
        return max(2 * (unrestricted - sum(independence_log_likelihood(*pair) for pair in pairs)), 0.0), df

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        return [
            f"The saturated model cannot be fitted{f' in group {group.label}' if group.label else ''}: {own.failure}. "
            "The chi-square test, the residuals and the measures built on them are NaN; the estimates stand."
            for group, own in zip(self._problem.sample.groups, self._saturated)
            if own.failure
        ]

    def _sections(self, fit_measures: bool) -> list[Section]:
        tests = measure_sections(self._measures, fit_measures) if self.converged else []
        return [overview(self._problem, self._solution), *tests, inference_section(self._solution)]
