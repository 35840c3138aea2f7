"""The normal likelihood of a whole problem, as an objective for the optimizer."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.numerics.implied import Derivatives, Implied
from semsyntax.numerics.linear_algebra import cholesky
from semsyntax.numerics.normal.complete import CompleteTerms


class Terms(Protocol):
    """One group's share of an objective, as a function of its implied moments."""

    value: float

    @property
    def by_covariance(self) -> np.ndarray: ...

    @property
    def by_mean(self) -> np.ndarray | None: ...

    def information(self, derivatives: Derivatives) -> np.ndarray: ...

    def hessian(self, derivatives: Derivatives) -> np.ndarray: ...


class MomentPoint:
    """Sums the groups' terms, and carries their derivatives over to the free parameters."""

    def __init__(self, implied: Sequence[Implied], terms: Sequence[Terms]) -> None:
        self.implied, self.terms = implied, terms
        self.value = math.fsum(term.value for term in terms)
        self._size = implied[0].ram.free.n_parameters

    def _groups(self) -> Iterator[tuple[Derivatives, Terms]]:
        return zip((implied.derivatives for implied in self.implied), self.terms)

    def gradient(self) -> np.ndarray:
        total = np.zeros(self._size)
        for derivatives, terms in self._groups():
            derivatives.cells.add_vector(total, derivatives.pull_back(terms.by_covariance, terms.by_mean))
        return total

    def information(self) -> np.ndarray:
        total = np.zeros((self._size, self._size))
        for derivatives, terms in self._groups():
            derivatives.cells.add_matrix(total, terms.information(derivatives))
        return total

    def hessian(self) -> np.ndarray:
        return self._hessian

    @cached_property
    def _hessian(self) -> np.ndarray:
        total = np.zeros((self._size, self._size))
        for derivatives, terms in self._groups():
            by_cell = terms.hessian(derivatives) + derivatives.curvature(terms.by_covariance, terms.by_mean)
            derivatives.cells.add_matrix(total, by_cell)
        return total


def normal_terms(group: GroupSample, implied: Implied, meanstructure: bool) -> Terms | None:
    """None unless the implied covariance is positive definite."""
    factor = cholesky(implied.covariance)
    if factor is None or np.count_nonzero(factor.diagonal() ** 2 < 1e-14 * implied.covariance.diagonal()):
        return None  # rounding alone can give a singular matrix a factor
    if group.complete:
        return CompleteTerms(factor, group.size, group.covariance, group.mean - implied.mean if meanstructure else None)
    from semsyntax.numerics.normal.incomplete import IncompleteTerms

    return IncompleteTerms(group, implied.mean, implied.covariance)


def normal_point(problem: Problem, parameters: np.ndarray) -> MomentPoint | None:
    values = problem.row_values(parameters)
    implied = [Implied(ram, values) for ram in problem.rams]
    terms = []
    for group, moments in zip(problem.sample.groups, implied):
        own = normal_terms(group, moments, problem.table.meanstructure)
        if own is None or not math.isfinite(own.value):
            return None
        terms.append(own)
    return MomentPoint(implied, terms)
