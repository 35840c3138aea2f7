"""The informations and the sandwiches of a normal model at one point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from semsyntax.backends.fiml.robust_traces import likelihood_trace, marginal_likelihood_trace, moment_trace, trace_in
from semsyntax.compiler.choices import Choices, Information, choose
from semsyntax.compiler.estimators import MOMENT_ERRORS, MOMENT_TESTS, SECOND_ORDER
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.covariance import invert_information
from semsyntax.numerics.linear_algebra import cholesky, precision_of
from semsyntax.numerics.normal.complete import CompleteTerms
from semsyntax.numerics.normal.likelihood import MomentPoint, Terms
from semsyntax.numerics.normal.moment_space import MomentSpace, centred_and_predicted
from semsyntax.numerics.normal.regression_space import RegressionSpace
from semsyntax.numerics.normal.saturated import Saturated, fit_saturated
from semsyntax.numerics.sandwich import CasewiseScores, Sandwich, WeightedMoments
from semsyntax.numerics.solution import Solution

_OF_THE_SAMPLE = Information(structured=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustSolution(Solution):
    """Its standard errors and its first scaled test have the same sandwich."""

    trace: float  # that sandwich's `fitted_trace`


@dataclass(frozen=True)
class Recipe:
    """The bread is the inverse of `information`. The meat is of the rows' likelihood scores, or of their moments."""

    information: Information
    of_moments: bool
    second_order: bool = False

    @classmethod
    def of(cls, name: str, choices: Choices) -> "Recipe":
        """For a kind of robust errors or a scaled test."""
        information = choices.for_errors if name == choices.se else choices.for_tests
        if choices.mplus and name in (*MOMENT_ERRORS, *MOMENT_TESTS):
            information = _OF_THE_SAMPLE
        return cls(information, name not in ("robust_huber_white", "yuan_bentler_mplus"), name in SECOND_ORDER)


def choices_of(problem: Problem) -> Choices:
    return choose(
        problem.settings, "ML", fiml=problem.missing == "fiml", design=problem.table.specification.annotations
    )


class NormalInference:
    def __init__(
        self,
        problem: Problem,
        parameters: np.ndarray,
        point: MomentPoint,
        active: np.ndarray,
        saturated: Sequence[Saturated] | None = None,
    ) -> None:
        self.problem, self.parameters, self.point, self.active = problem, parameters, point, active
        self._known = saturated
        self._likelihood_traces: dict[tuple[int, str], float] = {}

    @cached_property
    def saturated(self) -> Sequence[Saturated]:
        return self._known or [fit_saturated(group) for group in self.problem.sample.groups]

    def space(self, k: int, shifts: Mapping[str, float] | None = None) -> MomentSpace:
        """Given the `shifts` that centred the covariates, a conditional fit has its intercepts at the user's zero."""
        group, fixed = self.problem.sample.groups[k], self.problem.fixed_columns[k]
        if not self.is_conditional(k):
            return MomentSpace(group, self.problem.table.meanstructure, fixed)
        zero = None if shifts is None else -np.array([shifts.get(group.names[column], 0.0) for column in fixed])
        return RegressionSpace(group, fixed, zero)

    def is_conditional(self, k: int) -> bool:
        return bool(self.problem.table.specification.conditional_covariates(k))

    def moments(self, k: int, structured: bool) -> tuple[np.ndarray, np.ndarray]:
        own = self.point.implied[k] if structured else self.saturated[k]
        return own.mean, own.covariance

    def information(self, which: Information) -> np.ndarray:
        if which.hessian:
            return self.point.hessian()
        total = np.zeros((len(self.parameters),) * 2)
        for k, implied in enumerate(self.point.implied):
            if which.kind == "first_order":
                total += self._likelihood_scores(k, which).meat.matrix
            elif self.is_conditional(k):
                jacobian = (space := self.space(k)).jacobian(implied)
                weight = space.information(which.kind, *self.moments(k, which.structured))
                total += space.group.size * jacobian.T @ weight @ jacobian
            elif (terms := self.point.terms[k] if which.structured else self._saturated_terms(k)) is None:
                total += np.nan
            else:
                by_cell = terms.information if which.kind == "expected" else terms.hessian
                implied.ram.free.add_matrix(total, by_cell(implied.derivatives))
        return total

    def _saturated_terms(self, k: int) -> Terms | None:
        group, own = self.problem.sample.groups[k], self.saturated[k]
        if (factor := cholesky(own.covariance)) is None:
            return None
        if group.complete:
            return CompleteTerms(factor, group.size, group.covariance, None)
        from semsyntax.numerics.normal.incomplete import IncompleteTerms

        return IncompleteTerms(group, own.mean, own.covariance)

    def inverse(self, information: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        return invert_information(self.problem, self.parameters, information, self.active)

    def sandwich(self, recipe: Recipe, bread: np.ndarray | None = None) -> Sandwich:
        """`bread` saves inverting the recipe's information again."""
        which, numbers = recipe.information, range(len(self.point.implied))
        bread = self.inverse(self.information(which))[0] if bread is None else bread
        if not recipe.of_moments:
            return Sandwich(bread, [self._likelihood_scores(k, which) for k in numbers])
        plain = self.problem.sample.complete and not any(map(self.is_conditional, numbers))
        if which.kind == "expected" and plain and not recipe.second_order:
            return Sandwich(bread, [self._moment_scores(k, which) for k in numbers])
        return Sandwich(bread, [self._weighted_moments(k, which) for k in numbers])

    def saturated_trace(self, k: int, recipe: Recipe) -> float:
        """A group's tr(W Gamma), where the sandwich is of casewise scores."""
        problem, which = self.problem, recipe.information
        group, fixed, means = problem.sample.groups[k], problem.fixed_columns[k], problem.table.meanstructure
        if recipe.of_moments:
            return moment_trace(group, self.moments(k, which.structured)[1], fixed, means)
        if self.is_conditional(k):
            return np.nan if self.saturated[k].failure else trace_in(self.space(k), self.saturated[k], which.kind)
        if (k, which.kind) not in self._likelihood_traces:  # the model's test and the baseline's both ask
            held = fixed if group.unrestricted is not None else []  # with gaps, their likelihood does not split off
            trace = likelihood_trace(group, self.saturated[k], means, which.kind, held)
            own = 0.0 if held else marginal_likelihood_trace(group, fixed, means, which.kind)
            self._likelihood_traces[k, which.kind] = trace - own
        return self._likelihood_traces[k, which.kind]

    def _weighted_moments(self, k: int, which: Information) -> WeightedMoments:
        space = self.space(k)
        weight = space.information(which.kind, *self.moments(k, which.structured))
        gamma = space.gamma(which.kind, *self.moments(k, structured=False))
        return WeightedMoments(space.group.size, space.jacobian(self.point.implied[k]), weight, *gamma)

    def _moment_scores(self, k: int, which: Information) -> CasewiseScores:
        """Delta' W times each row's deviation from the sample moments, for the expected information W."""
        group, fixed = self.problem.sample.groups[k], self.problem.fixed_columns[k]
        precision, derivatives = precision_of(self.moments(k, which.structured)[1]), self.point.implied[k].derivatives
        centred, predicted = centred_and_predicted(group, fixed)
        scores = derivatives.quadratic_scores(centred @ precision)
        if fixed:
            scores -= derivatives.quadratic_scores(predicted @ precision)
        scores -= group.average(scores)
        return CasewiseScores(scores, derivatives.cells, partial(self.saturated_trace, k, Recipe(which, True)), group)

    def _likelihood_scores(self, k: int, which: Information) -> CasewiseScores:
        group, derivatives = self.problem.sample.groups[k], self.point.implied[k].derivatives
        mean, covariance = self.moments(k, which.structured)
        if self.is_conditional(k):
            jacobian = (space := self.space(k)).by_cell(self.point.implied[k])
            scores = np.vstack([block @ jacobian for block in space.scores(mean, covariance)])
            scores = scores[np.argsort(group.patterns.order)]
        elif group.complete:
            precision = precision_of(covariance)
            residuals = group.rows - (mean if derivatives.has_means else group.mean)
            scores = derivatives.quadratic_scores(residuals @ precision) - derivatives.pull_back(precision / 2)
        else:
            from semsyntax.numerics.normal.incomplete import IncompleteRows

            scores = IncompleteRows(group, mean, covariance).scores(derivatives)
        return CasewiseScores(scores, derivatives.cells, partial(self.saturated_trace, k, Recipe(which, False)), group)

    def mplus_covariance(self, sandwich: Sandwich) -> np.ndarray:
        """Mplus divides the moments' covariance by n - 1, except that of the means."""
        factors = [group.size / (group.size - 1) for group in self.problem.sample.groups]
        covariance = sandwich.covariance(factors)
        for factor, group, implied in zip(factors, self.problem.sample.groups, self.point.implied):
            of_means = implied.ram.free.by_parameter(implied.derivatives.of_mean()) @ sandwich.bread
            covariance -= factor * of_means.T @ precision_of(group.covariance) @ of_means
        return covariance
