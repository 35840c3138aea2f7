"""What a fit shows of itself to workflows and plots. They touch nothing else but its public members."""

from typing import TypeVar

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.solution import Solution
from semsyntax.results.base import BaseFit, Distances, Plot
from semsyntax.results.estimates import Columns
from semsyntax.results.measures.scaled import Difference, ScaledTest, TestLine
from semsyntax.results.moments import MomentArrays
from semsyntax.results.resampling import Findings
from semsyntax.syntax.nodes import Distribution

SomeFit = TypeVar("SomeFit", bound=BaseFit)


class Parts:
    """A view for reading. It gives no warning unless asked to, so that replications can count what is amiss."""

    def __init__(self, fit: BaseFit) -> None:
        self._fit = fit
        self.problem: Problem = fit._problem
        self.solution: Solution = fit._solution
        self.is_posterior = fit._is_posterior
        self.on_correlation_scale = fit._on_correlation_scale

    @property
    def family(self) -> Distribution:
        """With its arguments, given or estimated."""
        return self._fit._fitted_family

    @property
    def measures(self) -> dict[str, float]:
        return dict(self._fit._measures)

    @property
    def measure_notes(self) -> list[str]:
        return self._fit._measure_notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is amiss with the solution, but for a failure to converge."""
        return (*self._fit._solution_notes, *self._fit._findings.remarks)

    def warn_unless_converged(self, subject: str = "") -> None:
        self._fit._warn_unless_converged(subject)

    def estimate_columns(self, level: float) -> Columns:
        return self._fit._estimate_columns(level)

    def standardized(self, row_values: np.ndarray) -> np.ndarray:
        """Any values of the rows, standardized as the fit's own are."""
        return self._fit._standardized_rows(row_values)[1]

    def sample_moments(self) -> list[MomentArrays]:
        return self._fit._sample_moments()

    def implied_moments(self) -> list[MomentArrays]:
        return self._fit._implied_moments()

    # For comparisons. `strict` is a fit of the same data by the same `method`.

    @property
    def method(self) -> str:
        return self._fit._method

    @property
    def divides_by_n(self) -> bool:
        """False for the Wishart likelihood, whose sample has other covariances, and whose test is no plain ratio."""
        return self._fit._divides_by_n

    def contains(self, strict: BaseFit) -> bool:
        return self._fit._contains(strict)

    @property
    def tests(self) -> dict[str, TestLine]:
        return dict(self._fit._model_tests())

    def difference(self, strict: BaseFit, raw: float, df: float, how: Difference) -> ScaledTest | str:
        return self._fit._difference(strict, raw, df, how)

    # For plots.

    def own_plots(self) -> dict[str, Plot]:
        return self._fit._own_plots()

    def own_distances(self) -> Distances | None:
        return self._fit._own_distances()


def amended(fit: SomeFit, solution: Solution, findings: Findings) -> SomeFit:
    """A new fit of the same problem, with what a workflow found. A fit itself never changes."""
    return type(fit)(fit._posed, solution, findings)
