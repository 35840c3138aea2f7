"""A fit by MLM or MLR: normal ML with scaled tests."""

import math

from semsyntax.backends.fiml.corrected import corrected_tests
from semsyntax.backends.fiml.fit import NormalFit
from semsyntax.backends.fiml.robust import RobustSolution
from semsyntax.backends.fiml.robust_traces import (
    baseline_blocks,
    likelihood_trace,
    marginal_likelihood_trace,
    moment_baseline_trace,
    moment_trace,
)
from semsyntax.results.measures.scaled import ScaledTest, robust_measures, scaled_measures


class RobustFit(NormalFit):
    _solution: RobustSolution

    def _normal_measures(self) -> dict[str, float]:
        measures = super()._normal_measures()
        problem, solution = self._problem, self._solution
        saturated, baseline = self._moment_traces() if solution.estimator == "MLM" else self._likelihood_traces()
        tests = (
            ScaledTest.matching_mean(measures["chisq"], measures["df"], saturated - solution.trace),
            ScaledTest.matching_mean(measures["baseline_chisq"], measures["baseline_df"], baseline),
        )
        size = (problem.sample.n, len(problem.rams))
        measures |= scaled_measures(*tests, *size)
        if problem.missing == "fiml" and not math.isnan(measures["chisq"]):
            degrees = (measures["df"], measures["baseline_df"])
            tests = corrected_tests(problem, solution, self._saturated, self._covariates, *degrees)
        return measures | robust_measures(*tests, *size)

    def _moment_traces(self) -> tuple[float, float]:
        """The saturated model's trace, and the baseline's tr(U Gamma)."""
        means, saturated, baseline = self._problem.table.meanstructure, 0.0, 0.0
        for k, group in enumerate(self._problem.sample.groups):
            saturated += moment_trace(group, self._implied[k].covariance, self._problem.fixed_columns[k], means)
            baseline += moment_baseline_trace(group, self._covariates[k], self._problem.fixed_columns[k])
        return saturated, baseline

    def _likelihood_traces(self) -> tuple[float, float]:
        means, saturated, baseline = self._problem.table.meanstructure, 0.0, 0.0
        for k, group in enumerate(self._problem.sample.groups):
            whole = likelihood_trace(group, self._saturated[k], means)
            saturated += whole - marginal_likelihood_trace(group, self._problem.fixed_columns[k], means)
            blocks = baseline_blocks(group, self._covariates[k])
            baseline += whole - sum(marginal_likelihood_trace(group, block, means) for block in blocks)
        return saturated, baseline

    @property
    def _measure_notes(self) -> list[str]:
        notes = super()._measure_notes
        if not notes and self._measures["df"] > 0 and math.isnan(self._measures["chisq_scaled"]):
            return ["The scaled test is NaN: its scaling factor is not positive, or the information is singular."]
        return notes
