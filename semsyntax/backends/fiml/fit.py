"""A fit by normal maximum likelihood."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from semsyntax.backends.fiml.baseline import baseline_traces
from semsyntax.backends.fiml.corrected import corrected_tests
from semsyntax.backends.fiml.residuals import packed_residuals
from semsyntax.backends.fiml.robust import NormalInference, Recipe, RobustSolution, choices_of
from semsyntax.backends.fiml.wishart import with_unbiased_covariances
from semsyntax.compiler.choices import Choices, Information
from semsyntax.compiler.problem import Problem
from semsyntax.data.validate import in_group
from semsyntax.ir.baseline import Baseline, baseline_of
from semsyntax.numerics.browne import residual_statistic
from semsyntax.numerics.chunks import kernel_threads
from semsyntax.numerics.nesting import fit_exactly
from semsyntax.numerics.normal.covariates import as_in_baseline
from semsyntax.numerics.normal.likelihood import normal_point
from semsyntax.numerics.normal.saturated import (
    covariate_log_likelihood,
    independence_log_likelihood,
    regression_log_likelihood,
)
from semsyntax.numerics.sandwich import Traces, inner_directions, tangent
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit
from semsyntax.results.measures.chi_square import count_moments, degrees_of_freedom, upper_tail
from semsyntax.results.measures.incremental import incremental_indices
from semsyntax.results.measures.likelihood import measures_of_tests
from semsyntax.results.measures.residual import goodness_of_fit, mplus_srmr, residual_measures
from semsyntax.results.measures.scaled import TestLine, robust_measures, scaled_measures
from semsyntax.results.model_tests import TestedFit
from semsyntax.results.residual_errors import PackedResiduals
from semsyntax.results.sections import Section, inference_section, overview

_FLATTERY = 0.005  # in an incremental index


class NormalFit(TestedFit):
    @cached_property
    def _choices(self) -> Choices:
        return choices_of(self._posed)

    @cached_property
    def _problem(self) -> Problem:
        return with_unbiased_covariances(self._posed) if self._choices.wishart else self._posed

    @cached_property
    def _baselines(self) -> list[Baseline]:
        return [baseline_of(self._problem.table, k) for k in range(len(self._problem.rams))]

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = normal_point(problem, parameters)
        assert point is not None
        return point.gradient(), point.information()

    def _score_variance(self, problem: Problem, parameters: np.ndarray) -> np.ndarray:
        point, choices = normal_point(problem, parameters), self._choices
        assert point is not None
        model = NormalInference(
            problem,
            parameters,
            point,
            problem.constraints.equality,
            self._saturated if choices.se == "robust_sem" else None,
        )
        return model.sandwich(Recipe(Information(), choices.se == "robust_sem"), np.zeros((0, 0))).meat

    def _packed_residuals(self) -> list[PackedResiduals]:
        model, choices = self._centred._inference, self._choices
        # With missing values, only the observed information ties the estimates to the saturated ones.
        expected = choices.for_errors.kind != "observed" and model.problem.sample.complete
        robust = choices.se.startswith("robust") or bool(choices.scaled) or model.problem.sample.has_design
        kinds = expected, choices.for_errors.structured, robust
        spaces = [model.space(k, self._shifts) for k in range(len(model.problem.rams))]
        return [packed_residuals(*own, *kinds) for own in zip(spaces, model.saturated, self._centred._implied)]

    def _own_measures(self) -> dict[str, float]:
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            measures = self._normal_measures()
            if test := self._choices.scaled:
                measures |= self._scaled_measures(test, measures)
        return self._finished(measures)

    def _chisq(self, log_likelihoods: Sequence[float]) -> float:
        """Against the saturated model, from a model's log-likelihood in each group."""
        groups = zip(self._problem.sample.groups, self._saturated, log_likelihoods)
        wishart = self._choices.wishart
        return max(sum(2 * (own.log_likelihood - value) * (1 - wishart / g.size) for g, own, value in groups), 0.0)

    @cached_property
    def _plain_test(self) -> TestLine:
        df = degrees_of_freedom(self._problem.table, self._solution.n_parameters)
        if self._choices.wishart:
            chisq = self._chisq([-terms.value for terms in self._inference.point.terms])
        else:
            chisq = max(2 * (sum(own.log_likelihood for own in self._saturated) + self._solution.objective), 0.0)
        return TestLine(chisq, df, upper_tail(chisq, df))

    def _normal_measures(self) -> dict[str, float]:
        problem, groups = self._problem, self._problem.sample.groups
        saturated = sum(own.log_likelihood for own in self._saturated)
        baseline = math.nan
        if not math.isnan(saturated):
            pairs = zip(groups, self._baselines)
            baseline = self._chisq(
                [independence_log_likelihood(as_in_baseline(g, own.covariates), own) for g, own in pairs]
            )
        baseline_df = sum(own.df for own in self._baselines)
        # Log-likelihoods are conditional on fixed covariates, as in lavaan. A product adds nothing to its parts'.
        given = sum(covariate_log_likelihood(*pair) for pair in zip(groups, problem.fixed_columns))
        given += sum(regression_log_likelihood(group, own.products) for group, own in zip(groups, self._baselines))
        values = (-self._solution.objective - given, saturated - given)
        tests = (self._plain_test[:2], (baseline, baseline_df))
        measures = measures_of_tests(
            problem, self._solution.n_parameters - problem.table.n_nuisance, *values, *tests, self._size
        )
        moments = (
            self._at_means(self._sample_moments()),
            self._at_means(self._implied_moments()),
            [group.size for group in groups],
        )
        measures |= residual_measures(*moments)
        if self._choices.mplus and self._choices.for_errors.kind != "expected":
            measures["srmr"] = mplus_srmr(*moments)
        if problem.sample.complete:
            sizes = (int(measures["df"]), count_moments(problem.table) - self._n_conditioned)
            measures |= goodness_of_fit(*moments, problem.fixed_columns, *sizes)
        return measures

    @property
    def _n_conditioned(self) -> int:
        """The moments of covariates that a conditional fit does not count among its own."""
        table = self._problem.table
        return sum(row.exogenous for row in table.rows) if table.specification.options.conditional_x else 0

    @property
    def _size(self) -> float:
        return self._problem.sample.size - self._choices.wishart * len(self._problem.rams)

    def _scaled_measures(self, test: str, measures: dict[str, float]) -> dict[str, float]:
        problem, recipe = self._problem, Recipe.of(test, self._choices)
        traces = Traces(math.nan)
        if self.converged and not math.isnan(measures["chisq"]):
            traces = baseline_traces(self._inference, self._baselines, recipe)
        tests = self._scaled[test], self._scale(test, measures["baseline_chisq"], measures["baseline_df"], traces)
        size = (self._size, len(problem.rams))
        scaled = scaled_measures(*tests, *size, self._choices.mplus)
        if problem.missing == "fiml" and not math.isnan(measures["chisq"]):
            degrees = (measures["df"], measures["baseline_df"])
            tests = corrected_tests(problem, self._solution, self._saturated, self._baselines, *degrees)
        return scaled | (robust_measures(*tests, *size) if test != "mean_var_adjusted" else {})

    @cached_property
    def _inference(self) -> NormalInference:
        return self._inference_at(self._solution.parameters)

    def _inference_at(self, parameters: np.ndarray) -> NormalInference:
        problem, active = self._problem, self._solution.active
        point = normal_point(problem, parameters)
        assert point is not None
        active = problem.constraints.equality if active is None else active
        return NormalInference(problem, parameters, point, active, self._saturated)

    def _traces(self, test: str) -> Traces:
        solution, recipe = self._solution, Recipe.of(test, self._choices)
        if any(own.failure for own in self._saturated):
            return Traces(math.nan)
        if isinstance(solution, RobustSolution) and test == self._choices.scaled:
            groups = range(len(self._problem.rams))
            return Traces(sum(self._inference.saturated_trace(k, recipe) for k in groups) - solution.trace)
        return self._inference.sandwich(recipe).traces(recipe.second_order)

    def _traces_at(self, strict: BaseFit, test: str) -> Traces:
        own, means = self._centred, strict._problem.table.meanstructure
        rows = fit_exactly(own._problem, strict._implied, means, self._starts_towards(strict), self._shifts)
        assert rows is not None  # only nested models are tested
        return own._inference_at(rows[own._problem.table.first_rows()]).sandwich(Recipe.of(test, own._choices)).traces()

    def _difference_traces(self, strict: BaseFit) -> Traces | str:
        assert isinstance(strict, NormalFit)
        wide, narrow, which = self._centred._inference, strict._centred._inference, self._choices.for_errors
        if len({(own.problem.table.meanstructure, own.problem.conditioned_on) for own in (wide, narrow)}) > 1:
            return "needs the same fixed predictors in both models, and means in both or neither"
        if not wide.problem.sample.complete and any(own.failure for own in wide.saturated):
            return "needs the saturated model, which cannot be fitted"
        which = self._choices.for_tests if which.kind == "first_order" else which
        spaces = [wide.space(k) for k in range(len(self._problem.rams))]
        free, inner = (np.vstack([s.jacobian(i) for s, i in zip(spaces, own.point.implied)]) for own in (wide, narrow))
        inner = inner @ tangent(narrow.problem, narrow.parameters, narrow.point.information())
        information = wide.information(which)
        inner = inner_directions(free, tangent(wide.problem, wide.parameters, information), inner)
        # lavaan weighs the moments by the expected information, which holds only if no values are missing.
        weight = Information(structured=which.structured) if wide.problem.sample.complete else which
        sandwich = wide.sandwich(Recipe(weight, of_moments=True), wide.inverse(information)[0])
        return sandwich.difference_traces(information, inner)

    def _residual_statistic(self, test: str) -> float:
        if any(own.failure for own in self._saturated):
            return math.nan
        model, residuals, jacobians, spreads = self._inference, [], [], []
        for k, implied in enumerate(model.point.implied):
            space = model.space(k)
            residuals.append(space.pack(*model.moments(k, False)) - space.pack(*model.moments(k, True)))
            jacobians.append(space.jacobian(implied))
            moments = model.moments(k, test.endswith("_model"))
            spreads.append(space.spread(test, *moments, fiml=self._problem.missing == "fiml"))
        return residual_statistic(self._problem, model.parameters, residuals, jacobians, spreads, self._choices.wishart)

    @property
    def _method(self) -> str:
        return self._choices.name

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        return [
            f"The saturated model cannot be fitted{in_group(group.label)}: {own.failure}. "
            "The chi-square test, the residuals and the measures built on them are NaN; the estimates stand."
            for group, own in zip(self._problem.sample.groups, self._centred._saturated)
            if own.failure
        ] or [*self._test_notes, *self._centred._baseline_notes]

    @cached_property
    def _baseline_notes(self) -> list[str]:
        """Where fixed covariates have gaps, lavaan's baseline misfits them, which flatters the model."""
        groups, measures = self._problem.sample.groups, self._measures
        if all(group.unrestricted is None for group in groups):
            return []
        baseline = self._chisq([independence_log_likelihood(*pair) for pair in zip(groups, self._baselines)])
        fair = incremental_indices(measures["chisq"], measures["df"], baseline, measures["baseline_df"])
        if not max(abs(fair[name] - measures[name]) for name in ("cfi", "tli")) > _FLATTERY:
            return []
        return [
            'Under missing="fiml.x" the baseline holds the predictors at the moments of their available cases, as in '
            f"lavaan, and these fit badly. At the model's own moments its chi-square is {baseline:.3f}, which gives "
            f"a CFI of {fair['cfi']:.3f} and a TLI of {fair['tli']:.3f}. Report those, or use fixed_x=False."
        ]

    def _sections(self, fit_measures: bool) -> list[Section]:
        tests = self._test_sections(self._measures, fit_measures) if self.converged else []
        first = overview(self._problem, self._solution)
        if self._solution.algorithm != "newton":
            first.lines.insert(1, ("Algorithm", self._solution.algorithm))
        if self._choices.wishart:
            first.lines.insert(1, ("Likelihood", "Wishart"))
        return [first, *tests, inference_section(self._solution)]
