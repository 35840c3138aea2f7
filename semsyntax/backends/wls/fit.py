"""A fit by least squares."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Self

import numpy as np

from semsyntax.backends.wls.baseline import fit_baseline, residual_baseline
from semsyntax.backends.wls.central import central_jacobian, central_parameters, central_weights, has_free_locations
from semsyntax.backends.wls.measures import ordinal_residual_measures, plain_measures
from semsyntax.backends.wls.moments import group_moments
from semsyntax.backends.wls.objective import LeastSquares, SquaresPoint
from semsyntax.backends.wls.regressions import regression_statistics
from semsyntax.backends.wls.residuals import packed_residuals
from semsyntax.backends.wls.robust_indices import likelihood_tests
from semsyntax.backends.wls.solver import SquaresSolution, choices_of
from semsyntax.backends.wls.starts import least_squares_starts
from semsyntax.backends.wls.weights import normal_weight
from semsyntax.compiler.choices import Choices, Information
from semsyntax.compiler.estimators import SECOND_ORDER
from semsyntax.compiler.problem import Problem
from semsyntax.errors import counted, listed
from semsyntax.numerics.browne import Spread, residual_statistic
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.design_variance import variance_of_total
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.nesting import reaches
from semsyntax.numerics.normal.moment_space import MomentSpace
from semsyntax.numerics.sandwich import Sandwich, Traces, WeightedMoments, inner_directions, tangent
from semsyntax.results.base import BaseFit
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.residual import mplus_srmr, residual_measures
from semsyntax.results.measures.scaled import ScaledTest, TestLine, robust_measures, scaled_measures
from semsyntax.results.model_tests import TestedFit
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals
from semsyntax.results.sections import Section, inference_section, overview

_UNDEFINED = ScaledTest(math.nan, math.nan, math.nan)


class SquaresFit(TestedFit):
    _solution: SquaresSolution

    @property
    def notes(self) -> tuple[str, ...]:
        """All that is amiss with the solution or the data, the gravest first."""
        return (*super().notes, *_cautions(self._solution, self._choices))

    def _objective(self, problem: Problem) -> LeastSquares:
        """Of another model of the same variables, with this fit's statistics and weights."""
        return LeastSquares(problem, self._solution.statistics, self._solution.weights)

    def _rows_at(self, parameters: np.ndarray) -> np.ndarray:
        points = map(self._objective(self._problem), parameters)
        undefined = np.full(len(self._problem.table.rows), np.nan)
        return np.array([undefined if point is None else point.row_values for point in points])

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = self._objective(problem)(parameters)
        assert point is not None
        return point.gradient(), point.score_information()

    def _score_variance(self, problem: Problem, parameters: np.ndarray) -> np.ndarray:
        point = self._objective(problem)(parameters)
        assert point is not None
        size = problem.sample.size  # the information of a score test weighs the groups by n, not n - 1
        return variance_of_total([own.meat for own in point.weighted_moments()]) * size / (size - len(problem.rams))

    @cached_property
    def _point(self) -> SquaresPoint:
        centred = self._centred
        return SquaresPoint(self._objective(centred._problem), centred._solution.row_values.copy())

    @cached_property
    def _central(self) -> Self:
        """`_centred` under the weights at the covariates' means, where those change only thresholds and intercepts."""
        fit = self._centred
        problem, solution = fit._problem, fit._solution
        weights = central_weights(problem, solution.statistics, solution.weights, self._choices.method)
        if weights is solution.weights or solution.failure or not has_free_locations(problem, solution.statistics):
            return fit
        parameters = central_parameters(self._point, solution.parameters)
        rows = fit._rows_at(parameters[None])[0]
        return type(self)(problem, replace(solution, parameters=parameters, row_values=rows, weights=weights))

    @cached_property
    def _choices(self) -> Choices:
        return choices_of(self._problem)

    @cached_property
    def _groups(self) -> list[WeightedMoments]:
        return self._point.weighted_moments()

    def _curvature(self, point: SquaresPoint, parameters: np.ndarray, which: Information) -> tuple[np.ndarray, ...]:
        """An information of the centred model, and its inverse."""
        problem, active = self._centred._problem, self._centred._solution.active
        assert active is not None
        information = point.observed_information(parameters) if which.hessian else point.sampling_information()
        return information, invert_information(problem, parameters, information, active)[0]

    @cached_property
    def _bread(self) -> np.ndarray:
        return self._curvature(self._point, self._centred._solution.parameters, self._choices.for_tests)[1]

    @property
    def _gamma_factors(self) -> list[float]:
        """Mplus's tests of ordinal data take Gamma times (n - 1) / n."""
        shrunk = self._choices.mplus and bool(self._problem.table.categories) and not self._problem.sample.has_design
        return [1 - shrunk / own.n for own in self._solution.statistics]

    def _for_tests(self, groups: list[WeightedMoments]) -> list[WeightedMoments]:
        return [own if c == 1 else replace(own, gamma=c * own.gamma) for own, c in zip(groups, self._gamma_factors)]

    def _traces(self, test: str) -> Traces:
        return Sandwich(self._bread, self._for_tests(self._groups)).traces(test in SECOND_ORDER)

    def _traces_at(self, strict: BaseFit, test: str) -> Traces:
        if self._central is not self._centred:
            return self._central._traces_at(strict, test)
        parameters = self._matching(strict)
        point = None if parameters is None else self._point.objective(parameters)
        assert parameters is not None and point is not None  # only nested models are tested
        bread = self._curvature(point, parameters, self._choices.for_tests)[1]
        return Sandwich(bread, self._for_tests(point.weighted_moments())).traces()

    @cached_property
    def _plain_test(self) -> TestLine:
        solution = self._solution
        chisq, df = 2 * solution.objective, sum(own.layout.size for own in solution.statistics) - solution.n_parameters
        return TestLine(chisq, df, upper_tail(chisq, df) if self._has_tails else math.nan)

    @property
    def _has_tails(self) -> bool:
        """Whether the minimum gets a p-value. That of DWLS is no chi-square either, but lavaan 0.6.14 gives one."""
        return self._choices.method not in (("ULS", "DWLS") if self._choices.current else ("ULS",))

    def _spreads(self, test: str) -> list[Spread]:
        problem, spreads = self._problem, []
        for k, (group, own) in enumerate(zip(problem.sample.groups, self._solution.statistics)):
            sampled = test == "browne_residual_adf" and self._choices.se != "robust_sem_nt"
            if sampled or problem.table.categories or not group.complete:
                assert own.gamma is not None
                spreads.append(Spread(own.n, own.gamma))
                continue
            moments = self._point.implied[k].moments if test.endswith("_model") else own.moments
            if own.given and "_adf" in test:
                gamma = regression_statistics(group, own.layout.covariates, with_gamma=True).gamma
                assert gamma is not None
                spreads.append(Spread(own.n, gamma))
            elif own.given:
                weight = normal_weight(precision_of(moments.covariance), own.layout, own.given)
                spreads.append(Spread(own.n, weight, inverted=True))
            else:
                space = MomentSpace(group, problem.table.meanstructure, problem.fixed_columns[k])
                spreads.append(space.spread(test, moments.mean, moments.covariance))
        return spreads

    def _residual_statistic(self, test: str) -> float:
        point, parameters = self._point, self._solution.parameters
        jacobians = [own.jacobian for own in point.implied]
        return residual_statistic(self._problem, parameters, point.residuals, jacobians, self._spreads(test), True)

    @cached_property
    def _baseline(self) -> tuple[float, int, Traces]:
        return fit_baseline(self._point.objective, self._gamma_factors if self._choices.scaled else None)

    @cached_property
    def _robust_tests(self) -> tuple[ScaledTest, ScaledTest] | str:
        """Those behind the robust indices, or why there are none."""
        test = str(self._choices.scaled)
        if not self._problem.table.categories:
            return self._scaled[test], self._scale(test, *self._baseline)
        if not np.isfinite(self._bread).all():
            return "the information is singular"
        return likelihood_tests(self._point, self._groups, self._bread, int(self._plain_test.df), self._baseline[1])

    def _sample_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return self._uncentred([group_moments(own, own.moments, means) for own in self._solution.statistics])

    def _implied_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        pairs = zip(self._solution.statistics, self._point.implied)
        return self._uncentred([group_moments(statistics, own.moments, means) for statistics, own in pairs])

    def _packed_residuals(self) -> list[PackedResiduals]:
        return packed_residuals(self._point)

    def _conditioning(self, group: int) -> tuple[str, ...]:
        return self._solution.statistics[group].layout.covariates

    def _own_measures(self) -> dict[str, float]:
        solution, sample, choices = self._solution, self._problem.sample, self._choices
        (chisq, df, *_), (baseline, baseline_df, _) = self._plain_test, self._baseline
        if choices.standard != "standard":
            chisq = self._own_tests[choices.standard].statistic
            baseline = residual_baseline(self._point.objective, self._spreads(choices.standard))
        tests = ScaledTest(chisq, df, 1.0), ScaledTest(baseline, baseline_df, 1.0)
        with np.errstate(all="ignore"):
            measures = {
                "npar": solution.n_parameters - self._problem.table.n_nuisance,
                "ntotal": sample.size,
                **plain_measures(self._central._point, *tests, tails=self._has_tails or choices.standard != "standard"),
                **self._residual_measures(),
            }
        size = (sample.size - len(sample.groups), len(sample.groups))
        if test := choices.scaled:
            measures |= scaled_measures(self._scaled[test], self._scale(test, *self._baseline), *size, choices.mplus)
        if self._has_robust_indices:
            tests = (_UNDEFINED, _UNDEFINED) if isinstance(self._robust_tests, str) else self._robust_tests
            n = sample.size if choices.current and self._problem.table.categories else size[0]
            measures |= robust_measures(*tests, n, len(sample.groups))
        return self._finished(measures)

    @property
    def _has_robust_indices(self) -> bool:
        return self._choices.scaled not in (None, "mean_var_adjusted")

    def _residual_measures(self) -> dict[str, float]:
        moments = self._at_means(self._sample_moments()), self._at_means(self._central._implied_moments())
        statistics = self._solution.statistics
        sizes = [own.n for own in statistics]
        if self._problem.table.categories:
            return ordinal_residual_measures(*moments, [own.layout for own in statistics], sizes, self._choices.current)
        mplus = self._choices.mplus and self._choices.for_errors.kind != "expected"
        return residual_measures(*moments, sizes) | ({"srmr": mplus_srmr(*moments, sizes)} if mplus else {})

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        if notes := self._test_notes:
            return notes
        if any(np.isnan(own.moments.covariance).any() for own in self._solution.statistics):
            return ["Some pairs of variables are never observed together. They have no residual, and are not tested."]
        return []

    @property
    def _method(self) -> str:
        table = self._problem.table
        parts = [self._choices.name, "with means" * table.meanstructure]
        parts += [f"with ordinal {listed(sorted(table.categories), most=1000)}"] if table.categories else []
        parts += [f"given {listed(given, most=1000)}"] if (given := self._problem.conditioned_on) else []
        conditional = any(own.layout.covariates for own in self._solution.statistics)
        parts += [f"with conditional_x={conditional}"] if given and conditional != bool(table.categories) else []
        if conditional and (moved := [name for name in given if name in self._shifts]):
            parts.append(f"with weights at the mean of {listed(moved, most=1000)}")
        return " ".join(filter(None, parts))

    def _contains(self, strict: BaseFit) -> bool:
        return self._matching(strict) is not None

    def _matching(self, strict: BaseFit) -> np.ndarray | None:
        """The parameters that give the other's moments.

        A negative variance under theta may have no counterpart under other identifying constraints.
        """
        problem, parameters = strict._centred._problem, strict._centred._solution.parameters
        variances = np.array([row.is_variance for row in problem.table.representatives()], dtype=bool)
        proper = np.where(variances, np.abs(parameters), parameters)
        doubtful = (proper != parameters).any() and not problem.constraints
        found = (self._reaches(strict, own) for own in ([parameters, proper] if doubtful else [parameters]))
        return next((own for own in found if own is not None), None)

    def _reaches(self, strict: BaseFit, parameters: np.ndarray) -> np.ndarray | None:
        point = self._objective(strict._centred._problem)(parameters)
        if point is None:
            return None
        squares = self._objective(self._centred._problem)
        squares.observed = [own.vector.copy() for own in point.implied]
        for vector, layout in zip(squares.observed, (own.layout for own in squares.statistics)):
            vector[: len(layout.location)] += [
                strict._shifts.get(name, 0.0) - self._shifts.get(name, 0.0)
                for name in np.take(layout.names, layout.location)
            ]
        starts = chain(self._starts_towards(strict), islice(least_squares_starts(squares), 2))
        return reaches(squares.problem, squares, 0.0, starts)

    def _difference_traces(self, strict: BaseFit) -> Traces | str:
        if self._central is not self._centred:
            return self._central._difference_traces(strict)
        narrow = strict._central if isinstance(strict, SquaresFit) else strict._centred
        wide, parameters = self._point, self._centred._solution.parameters
        point = self._objective(narrow._problem)(narrow._solution.parameters)
        assert point is not None
        information, bread = self._curvature(wide, parameters, self._choices.for_errors)
        if not np.isfinite(bread).all():
            return Traces(math.nan)
        free, inner = central_jacobian(wide), central_jacobian(point)
        inner = inner @ tangent(narrow._problem, narrow._solution.parameters, point.information())
        inner = inner_directions(free, tangent(self._centred._problem, parameters, information), inner)
        return Sandwich(bread, self._groups).difference_traces(information, inner)

    def _sections(self, fit_measures: bool) -> list[Section]:
        problem, solution = self._problem, self._solution
        shown = {name: v for name, v in self._measures.items() if not (name.endswith("_robust") and math.isnan(v))}
        tests = self._test_sections(shown, fit_measures) if self.converged else []
        if tests and fit_measures and self._has_robust_indices and isinstance(self._centred._robust_tests, str):
            tests.append(Section("", [(f"No robust CFI or RMSEA: {self._centred._robust_tests}.",)]))
        inference = inference_section(solution)
        if problem.table.categories:
            inference.lines.insert(0, ("Parameterization", problem.table.specification.options.parameterization))
        return [overview(problem, solution), *tests, inference]


def _cautions(solution: SquaresSolution, choices: Choices) -> tuple[str, ...]:
    """They stand in the summary, but are too common to be raised as warnings."""
    cautions = []
    if choices.method in ("DWLS", "ULS") and choices.se == "standard":
        what = (
            'errors are not valid. se="robust" corrects them.'
            if choices.tests
            else 'errors and test are not valid. se="robust" corrects both.'
        )
        cautions.append(f"The weights of {solution.estimator} are not efficient, so its plain standard {what}")
    if sparse := [pair for own in solution.statistics for pair in own.sparse_pairs]:
        cautions.append(
            f"There is an empty cell in {counted(len(sparse), 'table')} of two variables: {listed(sparse, most=4)}. "
            "Tables larger than 2 by 2 need no correction, and got none."
        )
    return tuple(cautions)
