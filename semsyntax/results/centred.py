"""A solution at the user's origins, and its twin at those at which it was estimated. Every fit stands on this."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.nesting import start_from
from semsyntax.numerics.origins import axes, centred_problem
from semsyntax.numerics.solution import Solution
from semsyntax.results.moments import MomentArrays
from semsyntax.results.resampling import Findings


class Solved:
    def __init__(self, problem: Problem, solution: Solution, findings: Findings | None = None) -> None:
        self._posed, self._solution, self._findings = problem, solution, findings or Findings()

    @property
    def _problem(self) -> Problem:
        """The one to whose table the solution belongs."""
        return self._posed

    @property
    def _centred(self) -> Self:
        """This fit at the origins at which it was estimated. Whatever needs derivatives is computed from that."""
        return self if self._solution.centred is None else self._twin

    @cached_property
    def _twin(self) -> Self:
        centred = self._solution.centred
        assert centred is not None
        own: dict[str, Any] = {"parameters": centred.parameters, "row_values": centred.row_values, "vcov": centred.vcov}
        problem = centred_problem(replace(self._posed, start=None), centred.origin)
        return type(self)(problem, replace(self._solution, **own, centred=None))

    def _uncentred(self, moments: list[MomentArrays]) -> list[MomentArrays]:
        """Moments of `_centred`, at the user's origins."""
        if (centred := self._solution.centred) is None:
            return moments
        return [own.shifted(group.names, centred.origin) for own, group in zip(moments, self._problem.sample.groups)]

    def _total_variances(self, centred_rows: np.ndarray | None = None) -> list[np.ndarray]:
        """By group, as standardizing needs them. Far time scores would cancel their digits in the user's rows."""
        twin, centred = self._centred, self._solution.centred
        values = twin._commensurate(twin._solution.row_values if centred_rows is None else centred_rows)
        variances = []
        for ram in twin._problem.rams:
            covariance = Implied(ram, values).full_covariance
            if centred is not None:
                back = axes(ram, centred.origin)[1]
                covariance = back @ covariance @ back.T
            variances.append(np.linalg.diagonal(covariance))
        return variances

    @cached_property
    def _implied(self) -> list[Implied]:
        implied = [Implied(ram, self._solution.row_values) for ram in self._problem.rams]
        if (centred := self._solution.centred) is not None:
            for own, exact in zip(implied, self._twin._implied):
                back = axes(own.ram, centred.origin)[1]
                own.full_covariance[:] = back @ exact.full_covariance @ back.T
        return implied

    def _commensurate(self, row_values: np.ndarray) -> np.ndarray:
        """The row values with all `~~` rows in one metric, as standardizing needs them."""
        return row_values

    @property
    def _shifts(self) -> dict[str, float]:
        return {} if self._solution.centred is None else self._solution.centred.origin.shifts

    def _starts_towards(self, strict: "Solved") -> list[np.ndarray]:
        """For `_centred` to reach the other's moments: that one's own rows, and this one's estimates."""
        start = start_from(self._problem, strict._problem, strict._solution.row_values)
        if (centred := self._solution.centred) is not None:
            moved = centred_problem(replace(self._problem, start=start), centred.origin).start
            start = start if moved is None else moved
        return [start, self._centred._solution.parameters]
