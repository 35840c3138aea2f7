"""A fit under a scale mixture of normals."""

import math
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from semsyntax.backends.ecm.design import fitted_trace, gradient_variance, reference_trace
from semsyntax.backends.ecm.families import mixture_of
from semsyntax.backends.ecm.fitted_family import Family, family_section, fitted_family
from semsyntax.backends.ecm.information import information_matrix
from semsyntax.backends.ecm.likelihood import MixtureLikelihood, MixturePoint
from semsyntax.backends.ecm.outliers import outlier_table
from semsyntax.backends.ecm.profile import profile_table
from semsyntax.backends.ecm.reference import Reference, fit_reference
from semsyntax.backends.ecm.solver import MixtureSolution
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit, Distances, Plot
from semsyntax.results.fit import Fit
from semsyntax.results.measures.likelihood import likelihood_measures
from semsyntax.results.measures.residual import residual_measures
from semsyntax.results.measures.scaled import Difference, ScaledTest, TestLine, robust_measures, scaled_measures
from semsyntax.results.moments import MomentArrays
from semsyntax.results.sections import Section, inference_section, measure_sections, overview
from semsyntax.syntax.nodes import Distribution


class MixtureFit(Fit):
    _solution: MixtureSolution

    @property
    def family(self) -> Family:
        """Its `name`, its `parameters` with their standard errors, and its `variance_factor`."""
        return fitted_family(self._solution)

    def outliers(self) -> pd.DataFrame:
        """Each row's squared Mahalanobis `distance` on `df` values, its `weight`, and the `pvalue` of that distance.

        Only for fits of a family.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3", ss.datasets.holzinger_swineford(), family="t")
        >>> len(fit.outliers().nsmallest(5, "pvalue"))
        5
        """
        problem, parameters = self._unrotated
        point = MixtureLikelihood(problem, mixture_of(self._solution.family))(parameters)
        assert point is not None
        self._warn_unless_converged()
        return outlier_table(problem.sample, point)

    def profile(
        self, *, nu: ArrayLike | None = None, xi: ArrayLike | None = None, gamma: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The log-likelihood `logl` of the model, refitted at each point of a grid. Only for fits of a family.

        Parameters
        ----------
        nu : list
            The grid of the t or slash family.
        xi, gamma : list
            The grids of the contaminated family.

        Examples
        --------
        >>> import semsyntax as ss
        >>> fit = ss.cfa("visual =~ x1 + x2 + x3", ss.datasets.holzinger_swineford(), family="t")
        >>> list(fit.profile(nu=[4, 8, 16]).columns)
        ['nu', 'logl']
        """
        with single_threaded_blas():
            return profile_table(*self._unrotated, self.converged, {"nu": nu, "xi": xi, "gamma": gamma})

    @property
    def _unrotated(self) -> tuple[Problem, np.ndarray]:
        """A saved fit keeps one sample for all its problems, the user's, while these parameters may be centred."""
        problem, parameters = self._solution.unrotated
        return problem.with_sample(self._centred._problem.sample), parameters

    def _reference(self, baseline: bool) -> Reference:
        problem, parameters = self._unrotated
        with single_threaded_blas():
            return fit_reference(MixtureLikelihood(problem), parameters, mixture_of(self._solution.family), baseline)

    @cached_property
    def _unrestricted(self) -> Reference:
        return self._reference(baseline=False)

    @cached_property
    def _baseline(self) -> Reference:
        return self._reference(baseline=True)

    def _sample_moments(self) -> list[MomentArrays]:
        means = self._problem.table.meanstructure
        moments = self._centred._unrestricted.moments
        return self._uncentred([MomentArrays(scale, location if means else None) for location, scale in moments])

    def _own_measures(self) -> dict[str, float]:
        problem, sizes = self._problem, [group.size for group in self._problem.sample.groups]
        residual = residual_measures(self._sample_moments(), self._implied_moments(), sizes)
        solution = self._solution
        if self.converged:
            values = (solution.log_likelihood, self._unrestricted.log_likelihood, self._baseline.log_likelihood)
        else:
            values, residual = (math.nan, math.nan, math.nan), dict.fromkeys(residual, math.nan)
        measures = likelihood_measures(problem, solution.n_parameters, *values, solution.n_estimated) | residual
        if not problem.sample.has_design:
            return measures
        traces = self._centred._test_traces if self.converged else (math.nan, math.nan)
        test, baseline = (
            ScaledTest.matching_mean(measures[f"{prefix}chisq"], measures[f"{prefix}df"], trace)
            for prefix, trace in zip(("", "baseline_"), traces)
        )
        size = problem.sample.size, len(sizes)
        return measures | scaled_measures(test, baseline, *size, False) | robust_measures(test, baseline, *size)

    def _fitted_trace(self, with_family: bool) -> float:
        solution = self._centred._solution
        assert isinstance(solution, MixtureSolution)
        with single_threaded_blas():
            return fitted_trace(*self._unrotated, mixture_of(solution.family), self._unrotated_active, with_family)

    @property
    def _unrotated_active(self) -> np.ndarray | None:
        return self._centred._solution.active if self._problem.unrotated is None else None

    @property
    def _family_is_free(self) -> bool:
        return bool(self._solution.n_estimated) and not mixture_of(self._solution.family).at_bounds.any()

    @cached_property
    def _test_traces(self) -> tuple[float, float]:
        """The means of the model's statistic and the baseline's. A family at a bound in one model is held in both."""
        problem, saturated, baseline = self._unrotated[0], self._unrestricted, self._baseline
        free = self._family_is_free and not saturated.family.at_bounds.any()
        both = free and not baseline.family.at_bounds.any()
        with single_threaded_blas():
            whole = {flag: reference_trace(problem, saturated, False, flag) for flag in {free, both}}
            return whole[free] - self._fitted_trace(free), whole[both] - reference_trace(problem, baseline, True, both)

    def _model_tests(self) -> dict[str, TestLine]:
        tests = super()._model_tests()
        if self._problem.sample.has_design:
            names = ("chisq_scaled", "df_scaled", "pvalue_scaled", "chisq_scaling_factor")
            tests["yuan_bentler_mplus"] = TestLine(*(self._measures[name] for name in names))
        return tests

    def _difference(self, strict: BaseFit, raw: float, df: float, how: Difference) -> ScaledTest | str:
        if not self._problem.sample.has_design or how.method == "standard":
            return ScaledTest(raw, df, 1.0)
        if how.method not in (None, "satorra_bentler_2001") or not isinstance(strict, MixtureFit):
            return 'has only the method "satorra_bentler_2001" under a family, for two fits by the same backend'
        wide, narrow = self._family_is_free, strict._family_is_free
        if strict._solution.n_estimated:
            wide = narrow = wide and narrow
        return ScaledTest.matching_mean(raw, df, self._fitted_trace(wide) - strict._fitted_trace(narrow))

    @property
    def _measure_notes(self) -> list[str]:
        if not self.converged:
            return ["The fit measures are NaN, because the fit did not converge."]
        own = self._centred
        name, reference = ("saturated", own._unrestricted) if own._unrestricted.failure else ("baseline", own._baseline)
        if not reference.failure:
            unscaled = self._measures["df"] > 0 and math.isnan(self._measures.get("chisq_scaled", 0.0))
            return [
                "The scaled test is NaN: its scaling factor is not positive, or the information is singular."
            ] * unscaled
        return [
            f"The {name} model cannot be fitted: {reference.failure}. What is built on it is NaN; the estimates stand."
        ]

    def _score(self, problem: Problem, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the expected information: away from its maximum, a wider model's Hessian need not be definite."""
        likelihood, extended, point, kept = self._wider(problem, parameters)
        return point.gradient()[kept], information_matrix("expected", likelihood, extended, point)[np.ix_(kept, kept)]

    def _score_variance(self, problem: Problem, parameters: np.ndarray) -> np.ndarray:
        *_, point, kept = self._wider(problem, parameters)
        return gradient_variance(point)[np.ix_(kept, kept)]

    def _wider(
        self, problem: Problem, parameters: np.ndarray
    ) -> tuple[MixtureLikelihood, np.ndarray, MixturePoint, np.ndarray]:
        """A wider model's likelihood, its parameters with the family's, their point, and which are not at a bound."""
        family, count = mixture_of(self._solution.family), self._solution.n_estimated
        likelihood, extended = MixtureLikelihood(problem), np.append(parameters, family.coordinates[:count])
        point = likelihood(extended)
        assert point is not None
        kept = np.append(np.ones(len(parameters), dtype=bool), ~family.at_bounds[:count])
        return likelihood, extended, point, kept

    def _commensurate(self, row_values: np.ndarray) -> np.ndarray:
        """Fixed covariates have variances where all else has scales, so theirs are turned into scales."""
        factor = mixture_of(self._solution.family).variance_factor
        variances = [row.exogenous and row.op == "~~" for row in self._problem.table.rows]
        return row_values / np.where(variances, factor if math.isfinite(factor) else math.nan, 1.0)

    @property
    def _fitted_family(self) -> Distribution:
        return self._solution.family

    def _own_plots(self) -> dict[str, Plot]:
        from semsyntax.backends.ecm.plots import plot_profile

        return {"profile": plot_profile} if self._solution.family.arguments else {}

    def _own_distances(self) -> Distances:
        return Distances(self.outliers(), mixture_of(self._solution.family).tail)

    def _sections(self, fit_measures: bool) -> list[Section]:
        tests = measure_sections(self._measures, fit_measures) if self.converged else []
        family = self.family
        given = any(self._problem.fixed_columns)
        about = [family_section(family, given)] if len(family.parameters) else []
        return [overview(self._problem, self._solution), *about, *tests, inference_section(self._solution)]
