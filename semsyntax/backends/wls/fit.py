"""A fit by least squares."""

import math
from functools import cached_property
from itertools import chain, islice

import numpy as np

from semsyntax.backends.wls.baseline import fit_baseline
from semsyntax.backends.wls.difference import difference_traces
from semsyntax.backends.wls.measures import ordinal_residual_measures, plain_measures
from semsyntax.backends.wls.moments import moment_arrays
from semsyntax.backends.wls.objective import LeastSquares, SquaresPoint
from semsyntax.backends.wls.residuals import packed_residuals
from semsyntax.backends.wls.robust_indices import likelihood_tests
from semsyntax.backends.wls.solver import SquaresSolution
from semsyntax.backends.wls.starts import least_squares_starts
from semsyntax.compiler.problem import Problem
from semsyntax.errors import counted, listed
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.nesting import reaches
from semsyntax.numerics.sandwich import Sandwich
from semsyntax.results.base import BaseFit
from semsyntax.results.fit import Fit
from semsyntax.results.measures.residual import residual_measures
from semsyntax.results.measures.rmsea import rmsea_measures
from semsyntax.results.measures.scaled import ScaledTest, robust_measures, scaled_measures
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals
from semsyntax.results.sections import Section, inference_section, measure_sections, number, overview

_UNDEFINED = ScaledTest(math.nan, math.nan, math.nan)


class SquaresFit(Fit):
    _solution: SquaresSolution

    @property
    def notes(self) -> tuple[str, ...]:
        """All that is amiss with the solution or the data, the gravest first."""
        return (*super().notes, *_cautions(self._solution))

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

    @cached_property
    def _point(self) -> SquaresPoint:
        centred = self._centred
        return SquaresPoint(self._objective(centred._problem), centred._solution.row_values.copy())

    @cached_property
    def _sandwich(self) -> Sandwich | None:
        return self._point.sandwich()

    @cached_property
    def _bread(self) -> np.ndarray:
        problem, solution = self._centred._problem, self._centred._solution
        assert solution.active is not None
        information = self._point.sampling_information()
        return invert_information(problem, solution.parameters, information, solution.active)[0]

    @cached_property
    def _traces(self) -> tuple[float, float]:
        """tr(U Gamma) and tr((U Gamma)^2); NaN unless the test is scaled."""
        if self._solution.scaled and self.converged and self._sandwich:
            return self._sandwich.traces(self._bread)
        return math.nan, math.nan

    @cached_property
    def _test(self) -> ScaledTest:
        solution = self._solution
        df = sum(own.layout.size for own in solution.statistics) - solution.n_parameters
        return ScaledTest.matching_variance(2 * solution.objective, df, *self._traces)

    @cached_property
    def _baseline(self) -> tuple[float, int, float, float]:
        return fit_baseline(self._point.objective, self._solution.scaled)

    @cached_property
    def _robust_tests(self) -> tuple[ScaledTest, ScaledTest] | str:
        """Those behind the robust indices, or why there are none."""
        test, (baseline, baseline_df, trace, _) = self._test, self._baseline
        if not self._problem.table.categories:
            own = ScaledTest.matching_mean(test.chisq, test.df, self._traces[0])
            return own, ScaledTest.matching_mean(baseline, baseline_df, trace)
        if self._sandwich is None or not np.isfinite(self._bread).all():
            return "the information is singular"
        return likelihood_tests(self._point, self._sandwich, self._bread, int(test.df), baseline_df)

    def _sample_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return self._uncentred([moment_arrays(own.layout, own.moments, means) for own in self._solution.statistics])

    def _implied_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        return self._uncentred([moment_arrays(own.structure.layout, own.moments, means) for own in self._point.implied])

    def _packed_residuals(self) -> list[PackedResiduals]:
        return packed_residuals(self._point)

    def _conditioning(self, group: int) -> tuple[str, ...]:
        return self._solution.statistics[group].layout.covariates

    def _own_measures(self) -> dict[str, float]:
        solution, sample = self._solution, self._problem.sample
        baseline, groups = ScaledTest.matching_variance(*self._baseline), len(sample.groups)
        with np.errstate(all="ignore"):
            measures = {
                "npar": solution.n_parameters,
                "ntotal": sample.n,
                **plain_measures(self._point, self._test, baseline, tails=solution.estimator != "ULS"),
                **self._residual_measures(),
            }
        if solution.scaled:
            measures |= scaled_measures(self._test, baseline, sample.n - groups, groups)
            measures |= self._robust_measures(sample.n - groups, groups)
        return self._blanked_unless_converged(measures)

    def _robust_measures(self, n: int, groups: int) -> dict[str, float]:
        tests = (_UNDEFINED, _UNDEFINED) if isinstance(self._robust_tests, str) else self._robust_tests
        measures, test = robust_measures(*tests, n, groups), self._test
        if self._problem.table.categories or not test.df:
            return measures
        shifted = rmsea_measures(test.statistic, test.df, n / test.factor, groups)  # Savalei (2018)
        return measures | {f"{name}_robust": value for name, value in shifted.items()}

    def _residual_measures(self) -> dict[str, float]:
        moments, statistics = (self._sample_moments(), self._implied_moments()), self._solution.statistics
        sizes = [own.n for own in statistics]
        if self._problem.table.categories:
            return ordinal_residual_measures(*moments, [own.layout for own in statistics], sizes)
        return residual_measures(*moments, sizes)

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        if self._solution.scaled and self._test.df > 0 and math.isnan(self._test.statistic):
            return ["The scaled test is NaN, because the information is singular."]
        if any(np.isnan(own.moments.covariance).any() for own in self._solution.statistics):
            return ["Some pairs of variables are never observed together. They have no residual, and are not tested."]
        return []

    @property
    def _method(self) -> str:
        table, solution = self._problem.table, self._solution
        parts = [solution.estimator, "with a scaled test" * solution.scaled, "with means" * table.meanstructure]
        parts += [f"with ordinal {listed(sorted(table.categories), most=1000)}"] if table.categories else []
        parts += [f"given {listed(given, most=1000)}"] if (given := self._problem.conditioned_on) else []
        if table.categories and (moved := [name for name in given if name in self._shifts]):
            parts.append(f"with weights at the mean of {listed(moved, most=1000)}")
        return " ".join(filter(None, parts))

    def _contains(self, strict: BaseFit) -> bool:
        """A negative variance under theta may have no counterpart under other identifying constraints."""
        problem, parameters = strict._centred._problem, strict._centred._solution.parameters
        variances = np.array([row.is_variance for row in problem.table.representatives()], dtype=bool)
        proper = np.where(variances, np.abs(parameters), parameters)
        doubtful = (proper != parameters).any() and not problem.constraints
        return any(self._reaches(strict, own) for own in ([parameters, proper] if doubtful else [parameters]))

    def _reaches(self, strict: BaseFit, parameters: np.ndarray) -> bool:
        point = self._objective(strict._centred._problem)(parameters)
        if point is None:
            return False
        squares = self._objective(self._centred._problem)
        squares.observed = [own.vector.copy() for own in point.implied]
        for vector, layout in zip(squares.observed, (own.layout for own in squares.statistics)):
            vector[: len(layout.location)] += [
                strict._shifts.get(name, 0.0) - self._shifts.get(name, 0.0)
                for name in np.take(layout.names, layout.location)
            ]
        starts = chain(self._starts_towards(strict), islice(least_squares_starts(squares), 2))
        return reaches(squares.problem, squares, 0.0, starts) is not None

    def _scaled_difference(self, strict: BaseFit, raw: float, df: float) -> float:
        narrow = strict._centred
        point = self._objective(narrow._problem)(narrow._solution.parameters)
        assert point is not None and self._sandwich is not None
        if not np.isfinite(self._bread).all():
            return math.nan
        models = (point, narrow._solution.parameters), (self._point, self._centred._solution.parameters)
        return ScaledTest.matching_variance(raw, df, *difference_traces(*models, self._sandwich, self._bread)).statistic

    def _sections(self, fit_measures: bool) -> list[Section]:
        problem, solution = self._problem, self._solution
        shown = {name: v for name, v in self._measures.items() if not (name.endswith("_robust") and math.isnan(v))}
        tests = measure_sections(shown, fit_measures) if self.converged else []
        if tests and solution.scaled and self._test.df > 0:
            tests[0].lines.append(("Shift parameter", "", number(self._test.shift or 0.0)))
        if tests and fit_measures and solution.scaled and isinstance(self._robust_tests, str):
            tests.append(Section("", [(f"No robust CFI or RMSEA: {self._robust_tests}.",)]))
        inference = inference_section(solution)
        if problem.table.categories:
            inference.lines.insert(0, ("Parameterization", problem.table.specification.options.parameterization))
        return [overview(problem, solution), *tests, inference]


def _cautions(solution: SquaresSolution) -> tuple[str, ...]:
    """They stand in the summary, but are too common to be raised as warnings."""
    cautions = []
    if solution.estimator in ("DWLS", "ULS") and solution.se == "standard":
        cautions.append(
            f"The weights of {solution.estimator} are not efficient, so its plain standard errors and test are not "
            'valid. se="robust" corrects both.'
        )
    if sparse := [pair for own in solution.statistics for pair in own.sparse_pairs]:
        cautions.append(
            f"There is an empty cell in {counted(len(sparse), 'table')} of two variables: {listed(sparse, most=4)}. "
            "Tables larger than 2 by 2 need no correction, and got none."
        )
    return tuple(cautions)
