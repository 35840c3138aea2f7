"""The likelihood of a whole problem under a scale mixture (Marques, 2018, equation 2.5)."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from semsyntax.backends.ecm.families import Mixture, mixture_of
from semsyntax.backends.ecm.resistant import resistant_sample
from semsyntax.backends.ecm.terms import MixtureTerms, mixture_terms
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.normal.likelihood import MomentPoint


class MixturePoint:
    """The negative log-likelihood. Derivatives run over the table's parameters, then the family's `n_estimated`."""

    def __init__(self, implied: Sequence[Implied], terms: Sequence[MixtureTerms], n_estimated: int) -> None:
        self.implied, self.terms, self.n_estimated = implied, terms, n_estimated
        self.family = terms[0].family
        self.given_family = MomentPoint(implied, terms)
        self.value = self.given_family.value

    def gradient(self) -> np.ndarray:
        gradient = self.given_family.gradient()
        if not self.n_estimated:
            return gradient
        return np.append(gradient, -sum(own.group.weighted(own.sensitivity.scores.T).sum(axis=0) for own in self.terms))

    def hessian(self) -> np.ndarray:
        return self._hessian

    @cached_property
    def _hessian(self) -> np.ndarray:
        hessian = self.given_family.hessian()
        if not self.n_estimated:
            return hessian
        across = np.zeros((self.n_estimated, len(hessian)))
        for implied, terms in zip(self.implied, self.terms):
            for line, by_cell in zip(across, terms.across(implied.derivatives)):
                implied.ram.free.add_vector(line, by_cell)
        own = -np.sum([terms.sensitivity.curvature for terms in self.terms], axis=0)
        return np.block([[hessian, across.T], [across, own]])

    def information(self) -> np.ndarray:
        """A positive semi-definite metric for a scoring step. It is not the expected information, unless normal."""
        information = np.pad(self.given_family.information(), (0, self.n_estimated))
        for terms in self.terms if self.n_estimated else ():
            scores = terms.sensitivity.scores
            information[-self.n_estimated :, -self.n_estimated :] += scores @ terms.group.weighted(scores.T)
        return information


class MixtureLikelihood:
    """Takes the table's free parameters, followed by the family's coordinates if the family is to be estimated.

    `anchored` is the problem with resistant moments. Fixed covariates take those, as an outlier among them would
    leave their sample covariance nearly singular.
    """

    def __init__(self, problem: Problem, family: Mixture | None = None) -> None:
        self.problem = problem
        self.family = family or mixture_of(problem.table.specification.annotations.family)
        heavy = self.family.name != "normal"
        self.anchored = problem.with_sample(resistant_sample(problem.sample), problem.start) if heavy else problem
        self.covariates = [np.array(own, dtype=np.intp) for own in problem.fixed_columns]

    @property
    def n_estimated(self) -> int:
        return len(self.family.ranges) - len(self.family.values)

    def under(self, family: Mixture) -> "MixtureLikelihood":
        other = copy(self)
        other.family = family
        return other

    def __call__(self, parameters: np.ndarray, groups: Iterable[int] | None = None) -> MixturePoint | None:
        """None outside the domain. `groups` limits it to the share of some."""
        problem = self.problem
        family = self.family.at(parameters[problem.table.n_free :]) if self.n_estimated else self.family
        values = self.anchored.row_values(parameters)
        implied, terms = [], []
        for k in range(len(problem.rams)) if groups is None else groups:
            group, moments = problem.sample.groups[k], Implied(problem.rams[k], values)
            mean = moments.mean if problem.table.meanstructure else group.mean
            own = mixture_terms(group, mean, moments.covariance, self.covariates[k], family)
            if own is None:
                return None
            implied.append(moments)
            terms.append(own)
        return MixturePoint(implied, terms, self.n_estimated)
