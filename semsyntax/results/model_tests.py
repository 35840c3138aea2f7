"""The tests of a model that is fitted to means and covariances, for any way of weighing them."""

import math
from functools import cached_property

from semsyntax.compiler.choices import Choices
from semsyntax.compiler.estimators import RESIDUAL_TESTS, SCALED_TESTS, SECOND_ORDER
from semsyntax.numerics.chunks import kernel_threads
from semsyntax.numerics.sandwich import Traces
from semsyntax.numerics.threads import single_threaded_blas
from semsyntax.results.base import BaseFit
from semsyntax.results.fit import Fit
from semsyntax.results.measures.chi_square import upper_tail
from semsyntax.results.measures.scaled import Difference, ScaledTest, TestLine
from semsyntax.results.sections import Section, further_test_section, measure_sections, number

_WITHOUT_A_TEST = ("npar", "ntotal", "df", "baseline_df", "logl", "unrestricted_logl", "aic", "bic", "bic2", "fmin")


class TestedFit(Fit):
    """A backend gives the statistics and their traces. What is made of them is the same for all."""

    @property
    def _choices(self) -> Choices:
        raise NotImplementedError

    @property
    def _plain_test(self) -> TestLine:
        """That of the objective itself."""
        raise NotImplementedError

    def _traces(self, test: str) -> Traces:
        raise NotImplementedError

    def _traces_at(self, strict: BaseFit, test: str) -> Traces:
        """This model's, at the parameters that give the other's moments."""
        raise NotImplementedError

    def _difference_traces(self, strict: BaseFit) -> Traces | str:
        """Those of Satorra (2000), or why there are none."""
        raise NotImplementedError

    def _residual_statistic(self, test: str) -> float:
        raise NotImplementedError

    @property
    def _divides_by_n(self) -> bool:
        return not self._choices.wishart

    def _scale(self, test: str, chisq: float, df: float, traces: Traces) -> ScaledTest:
        return ScaledTest.named(test, chisq, df, traces, whole_df=self._choices.mplus)

    @cached_property
    def _scaled(self) -> dict[str, ScaledTest]:
        plain, names = self._plain_test, [name for name in self._choices.tests if name in SCALED_TESTS]
        traces = [self._traces(name) if self.converged else Traces(math.nan) for name in names]
        return {name: self._scale(name, plain.statistic, plain.df, own) for name, own in zip(names, traces)}

    @cached_property
    def _own_tests(self) -> dict[str, TestLine]:
        if self._choices.untested:
            return {}
        with single_threaded_blas(), kernel_threads(self._problem.settings.n_jobs):
            lines = {"standard": (plain := self._plain_test)}
            for name in self._choices.tests:
                if not self.converged:
                    lines[name] = TestLine(math.nan, plain.df, math.nan)
                elif name in RESIDUAL_TESTS:
                    statistic = self._residual_statistic(name)
                    lines[name] = TestLine(statistic, plain.df, upper_tail(statistic, plain.df))
                elif name in SCALED_TESTS:
                    lines[name] = self._scaled[name].line
        return lines if self.converged else dict.fromkeys(lines, TestLine(math.nan, plain.df, math.nan))

    def _model_tests(self) -> dict[str, TestLine]:
        return self._centred._own_tests

    def _finished(self, measures: dict[str, float]) -> dict[str, float]:
        if self._choices.untested:
            measures = {
                name: value if name in _WITHOUT_A_TEST or "rmr" in name else math.nan
                for name, value in measures.items()
            }
        return self._blanked_unless_converged(measures)

    @property
    def _test_notes(self) -> list[str]:
        notes = []
        for name, line in self._model_tests().items():
            if name in SCALED_TESTS and math.isnan(line.statistic) and self._centred._plain_test.df > 0:
                which = "scaled test" if name == self._choices.scaled else f"test {name}"
                notes.append(f"The {which} is NaN: its scaling factor is not positive, or the information is singular.")
            elif name in RESIDUAL_TESTS and math.isnan(line.statistic):
                notes.append(
                    f"The test {name} is NaN: the information or the covariance of the moments is singular. "
                    "The ADF test needs many more rows than moments."
                )
        return notes

    def _test_sections(self, measures: dict[str, float], fit_measures: bool) -> list[Section]:
        choices = self._choices
        if choices.untested:
            known = {name: v for name, v in measures.items() if not (math.isnan(v) or name.endswith("df"))}
            return measure_sections(known, True) if fit_measures else []
        first, *others = measure_sections(measures, fit_measures)
        lines = self._model_tests()
        if choices.scaled and lines["standard"].df > 0:
            if choices.scaled == "scaled_shifted":
                first.lines.append(("Shift parameter", "", number(lines[choices.scaled].shift)))
            first.lines.append((f"Scaled test: {choices.scaled.replace('_', '.')}",))
        if choices.standard != "standard":
            first.lines.append((f"Test: {choices.standard.replace('_', '.')}",))
        further = [
            further_test_section(name, line)
            for name, line in lines.items()
            if name not in (choices.standard, choices.scaled)
        ]
        return [first, *further, *others]

    def _difference(self, strict: BaseFit, raw: float, df: float, how: Difference) -> ScaledTest | str:
        assert isinstance(strict, TestedFit)
        test = how.test or self._choices.scaled
        if test is None or how.method == "standard":
            return ScaledTest(raw, df, 1.0)
        method = how.method or ("satorra_2000" if test in SECOND_ORDER else "satorra_bentler_2001")
        if method == "satorra_2000":
            if isinstance(traces := self._difference_traces(strict), str):
                return traces
            form = "mean_var_adjusted" if test in SECOND_ORDER else "satorra_bentler"
            return ScaledTest.named("scaled_shifted" if how.shifted else form, raw, df, traces)
        narrow, own = strict._centred._scaled[test], self._centred._scaled[test]
        if not own.df:
            return ScaledTest.matching_mean(raw, df, narrow.trace)
        wide = own.trace if method == "satorra_bentler_2001" else self._traces_at(strict, test).first
        return ScaledTest.matching_mean(raw, df, narrow.trace - wide)
