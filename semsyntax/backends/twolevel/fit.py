"""The fits of two-level models."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from semsyntax.backends.twolevel.data import by_level
from semsyntax.backends.twolevel.intervals import with_skewed_variances
from semsyntax.backends.twolevel.measures import Comparisons, covariate_log_likelihood, srmr_measures
from semsyntax.backends.twolevel.nesting import parameters_for
from semsyntax.backends.twolevel.objective import Likelihood, TwoLevelPoint
from semsyntax.backends.twolevel.origins import far_predictors
from semsyntax.backends.twolevel.scores import score_frame
from semsyntax.backends.twolevel.slopes import average_variances
from semsyntax.backends.twolevel.solver import TwoLevelSolution, bread, choices_of
from semsyntax.compiler.choices import Choices
from semsyntax.compiler.problem import Problem
from semsyntax.errors import EstimationWarning, SpecificationError, listed, warn
from semsyntax.ir.options import require_choice, require_flag
from semsyntax.numerics.sandwich import Traces
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit
from semsyntax.results.estimates import Columns
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.criteria import information_criteria
from semsyntax.results.measures.likelihood import measures_of_tests
from semsyntax.results.measures.scaled import Difference, ScaledTest, TestLine, robust_measures, scaled_measures
from semsyntax.results.model_tests import TestedFit
from semsyntax.results.moments import MomentArrays
from semsyntax.results.residual_errors import PackedResiduals
from semsyntax.results.scores import ScoreMethod
from semsyntax.results.sections import Section, inference_section, measure_sections, overview

_OF_ONE_LEVEL = ("cn_05", "cn_01", "mfi", "ecvi")  # these take the rows for independent


class TwoLevelFit(TestedFit):
    _solution: TwoLevelSolution

    def icc(self) -> pd.Series | Any:
        """The intraclass correlations: each variable's share of variance between clusters, in the saturated model.

        A variable that the model has at level 1 alone has 0. With groups, a dict by label.

        Examples
        --------
        >>> import semsyntax as ss
        >>> data = ss.datasets.sleep_study()
        >>> fit = ss.sem("level: 1\\nReaction ~ Days\\nlevel: 2\\nReaction ~~ Reaction", data, cluster="Subject")
        >>> print(fit.icc().round(2).to_dict())
        {'Reaction': 0.58, 'Days': 0.0}
        """
        found, moments = [], self._sample_moments()
        for data, within, between in zip(self._likelihood.data, moments[::2], moments[1::2]):
            lower = pd.Series(within.cov.diagonal(), data.layout.outcomes)
            upper = pd.Series(between.cov.diagonal(), data.layout.between).reindex(lower.index, fill_value=0.0)
            found.append((upper / (lower + upper)).rename("icc"))
        for note in self._comparisons.saturated_notes():
            warn(note, EstimationWarning)
        return self._by_group(found)

    def factor_scores(
        self,
        data: Any = None,
        *,
        method: ScoreMethod = "regression",
        level: Literal[1, 2, "within", "between"] = 1,
        parts: bool = False,
    ) -> pd.DataFrame:
        """The expected values of one level's factors, given all the data of a cluster.

        Level 1 has the data's index, with NaN in dropped rows. Level 2 has the clusters' labels, after the group's if
        there are groups, and its factors include the random slopes.

        Parameters
        ----------
        data : None
            Only the rows that were fitted can be scored.
        method : {"regression"}
            Also known as empirical Bayes.
        level : {1, 2, "within", "between"}
            The rows, or the clusters.
        parts : bool
            Add that level's part of each variable that both levels have. At level 2 these are the random intercepts.

        Examples
        --------
        >>> import semsyntax as ss
        >>> model = 'level: 1\\nReaction ~ rv("s")*Days\\nlevel: 2\\nReaction ~~ s'
        >>> fit = ss.sem(model, ss.datasets.sleep_study(), cluster="Subject")
        >>> fit.factor_scores(level=2, parts=True).loc["308"].round(1).to_dict()
        {'s': 19.5, 'Reaction': 254.2}
        """
        if data is not None:
            raise SpecificationError("A two-level fit scores only the rows that it was fitted to, so it takes no data.")
        require_choice("method", str(method).lower(), ("regression",))
        require_choice("level", word := str(level), ("1", "2", "within", "between"))
        require_flag("parts", parts)
        self._warn_unless_converged()
        with single_threaded_blas():
            return score_frame(self._likelihood, self._point, 1 if word in ("1", "within") else 2, parts)

    @cached_property
    def _choices(self) -> Choices:
        return choices_of(self._problem)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self._problem)

    @cached_property
    def _point(self) -> TwoLevelPoint:
        point = self._likelihood(self._solution.parameters)
        assert point is not None
        return point

    @cached_property
    def _comparisons(self) -> Comparisons:
        return Comparisons(self._problem)

    def _estimate_columns(self, level: float) -> Columns:
        columns, problem = super()._estimate_columns(level), self._problem
        if self._resampling is not None or problem.settings.mimic is not None:
            return columns
        clusters = [len(np.unique(np.asarray(group.clusters))) for group in problem.sample.groups]
        return with_skewed_variances(columns, problem.table, clusters, level)

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._solution.on_edge:
            raise SpecificationError(
                "No score test is possible: the matrix of level 2 is held singular, so the estimates are no maximum. "
                "Fix the variances that are zero at 0, and fit again."
            )
        if far := far_predictors(problem).keys() & {row.rhs for row in problem.table.rows if row.random_slope}:
            raise SpecificationError(
                f"Score tests lose their accuracy with a random slope on {listed(sorted(far))}, which lies far from "
                "zero. Subtract a typical value."
            )
        point = Likelihood(problem)(parameters)
        assert point is not None
        return point.gradient(), point.information(exact=True)

    def _sample_moments(self) -> list[MomentArrays]:
        with single_threaded_blas():
            return self._comparisons.sample_moments()

    def _fitted_moments(self) -> list[MomentArrays]:
        """Only the sum of a variable's two means is fitted."""
        pairs = (by_level(levels.structure.layout, levels.moments) for levels, _ in self._point.groups)
        return [MomentArrays(covariance, mean) for own in pairs for mean, covariance in own]

    def _packed_residuals(self) -> list[PackedResiduals]:
        raise SpecificationError('A two-level fit has no normalized or standardized residuals. It has type="cor".')

    @cached_property
    def _log_likelihood(self) -> float:
        return -self._solution.objective - self._given

    @cached_property
    def _given(self) -> float:
        return covariate_log_likelihood(self._likelihood)

    @cached_property
    def _plain_test(self) -> TestLine:
        df = self._comparisons.n_moments - self._solution.n_parameters
        chisq = 2 * (self._solution.objective - self._comparisons.saturated)
        chisq = max(chisq, 0.0) if chisq > -1e-4 else math.nan
        return TestLine(chisq, df, upper_tail(chisq, df))

    def _own_measures(self) -> dict[str, float]:
        problem, others, n = self._problem, self._comparisons, self._problem.sample.n
        with single_threaded_blas():
            values = (self._log_likelihood, -others.saturated - self._given)
            tests = (self._plain_test[:2], others.baseline_test())
            measures = measures_of_tests(problem, self._solution.n_parameters, *values, *tests, n)
            measures = {name: value for name, value in measures.items() if name not in _OF_ONE_LEVEL}
            measures |= srmr_measures(problem, self._sample_moments(), self._implied_moments())
            if test := self._choices.scaled:
                kind = self._choices.for_tests.kind
                traces = Traces(others.saturated_trace(kind) - others.baseline_trace(kind))
                scaled = self._scaled[test], self._scale(test, *tests[1], traces)
                size = (n, len(problem.sample.groups))
                measures |= scaled_measures(*scaled, *size, self._choices.mplus) | robust_measures(*scaled, *size)
        return self._finished(measures)

    @cached_property
    def _trace(self) -> float:
        """Of the inverse information times the clusters' products of scores."""
        choices, solution = self._choices, self._solution
        if not math.isnan(solution.trace) and choices.for_tests.kind == choices.for_errors.kind:
            return solution.trace
        return self._trace_at(solution.parameters)

    def _trace_at(self, parameters: np.ndarray) -> float:
        point, solution = self._likelihood(parameters), self._solution
        if point is None or solution.active is None:
            return math.nan
        kind = self._choices.for_tests.kind
        inverse, _ = bread(self._likelihood, parameters, point, solution.active, kind, solution.on_edge)
        return float(np.vdot(inverse, point.first_order()))

    def _traces(self, test: str) -> Traces:
        return Traces(self._comparisons.saturated_trace(self._choices.for_tests.kind) - self._trace)

    @property
    def _method(self) -> str:
        return f"two-level {self._choices.name}"

    def _contains(self, strict: BaseFit) -> bool:
        return self._parameters_for(strict) is not None

    def _parameters_for(self, strict: BaseFit) -> np.ndarray | None:
        other = (strict._problem, strict._solution.row_values)
        return parameters_for(self._likelihood, self._point, *other, self._starts_towards(strict))

    def _difference(self, strict: BaseFit, raw: float, df: float, how: Difference) -> ScaledTest | str:
        """The saturated model drops out of a difference, so random slopes can be tested too."""
        assert isinstance(strict, TwoLevelFit)
        if self._choices.scaled is None or how.method == "standard":
            return ScaledTest(raw, df, 1.0)
        if how.method == "satorra_2000":
            return 'has no method="satorra_2000" for two-level fits'
        if self._problem.conditioning != strict._problem.conditioning:
            return "needs the same fixed predictors in both models"
        if how.method == "satorra_bentler_2010" and (parameters := self._parameters_for(strict)) is not None:
            return ScaledTest.matching_mean(raw, df, self._trace_at(parameters) - strict._trace)
        return ScaledTest.matching_mean(raw, df, self._trace - strict._trace)

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        measures, notes = self._measures, self._comparisons.saturated_notes()
        if math.isnan(measures["unrestricted_logl"]):
            return notes
        if math.isnan(self._plain_test.statistic):
            notes.append(
                "The chi-square test is NaN: by a negative variance, the model fits better than the saturated."
            )
        elif not self._choices.untested:
            notes += self._test_notes
            if math.isnan(measures["baseline_chisq"]):
                notes.append("The baseline model cannot be fitted, so the incremental fit indices are NaN.")
        if math.isnan(measures["srmr_between"]):
            notes.append(
                "srmr_between and srmr are NaN: a variance of level 2 is not positive, so it has no correlations."
            )
        return notes

    def _sections(self, fit_measures: bool) -> list[Section]:
        tests = self._test_sections(self._measures, fit_measures) if self.converged else []
        first, sample = overview(self._problem, self._solution), self._problem.sample
        sizes = [data.clusters.sizes for data in self._likelihood.data]
        column, together = self._problem.table.specification.annotations.cluster, np.concatenate(sizes)
        lines: list[tuple[str, ...]] = [(f"Number of clusters [{column}]", str(len(together)))]
        lines += [(f"  {group.label}", str(len(own))) for group, own in zip(sample.groups, sizes) if len(sizes) > 1]
        lines.append(("Rows in a cluster", f"{together.min()} to {together.max()}"))
        at = first.lines.index(("Number of observations", str(sample.n))) + 1 + len(sizes) * (len(sizes) > 1)
        first.lines[at:at] = lines
        return [first, *tests, inference_section(self._solution)]


class SlopesFit(TwoLevelFit):
    """The covariances depend on the predictors, so there are no moments to fit and no saturated model to test."""

    def tests(self) -> pd.DataFrame:
        raise SpecificationError(
            "A model with random slopes has no chi-square test. `compare` tests it against another."
        )

    def _own_measures(self) -> dict[str, float]:
        npar, n, logl = self._solution.n_parameters, self._problem.sample.n, self._log_likelihood
        measures = {"npar": npar, "ntotal": n, "logl": logl, **information_criteria(logl, npar, n)}
        return self._blanked_unless_converged(measures)

    @property
    def _measure_notes(self) -> list[str]:
        return [] if self.converged else super()._measure_notes

    def _test_sections(self, measures: dict[str, float], fit_measures: bool) -> list[Section]:
        return measure_sections(measures, True) if fit_measures else []

    def _model_tests(self) -> dict[str, TestLine]:
        return {}

    def _implied_moments(self) -> list[MomentArrays]:
        raise SpecificationError(
            "A model with random slopes has no implied moments, residuals or reliabilities: its covariances depend on "
            "the predictors."
        )

    _full_moments = _fitted_moments = _implied_moments

    def _total_variances(self, centred_rows: np.ndarray | None = None) -> list[np.ndarray]:
        return average_variances(self._problem, self._solution.row_values if centred_rows is None else centred_rows)

    def _standardized_rows(
        self, row_values: np.ndarray, variances: Sequence[np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        return super()._standardized_rows(row_values, self._total_variances(row_values))
