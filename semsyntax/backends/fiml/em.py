"""EM for factor models (Hirose et al.). The modified one takes only the factors as latent; the ordinary one also
imputes the missing values, and is not accelerated.
"""

from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from semsyntax.backends.fiml.expansion import Expansion
from semsyntax.backends.fiml.expectation import Expecter, FactorMoments
from semsyntax.backends.fiml.factor_model import factor_models
from semsyntax.backends.fiml.maximization import Measurement, improve_structure
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.implied import Implied
from semsyntax.numerics.search.squarem import Update, accelerated, plain

# On a step's squared length. It is below the optimizer's, since an EM step is only a part of the way that remains.
TOLERANCE = 1e-13
_MOST_STEPS = {"em": 100, "ordinary_em": 20_000}


@dataclass(frozen=True, eq=False)
class Ascent:
    parameters: np.ndarray
    steps: int
    converged: bool


class EmMap:
    """One E step and one M step."""

    def __init__(self, problem: Problem, ordinary: bool) -> None:
        self._problem = problem
        self._models, self._structural = factor_models(problem)
        pairs = zip(problem.sample.groups, self._models)
        self._expecters = [Expecter(group, model.structure.n_observed, ordinary) for group, model in pairs]
        self._measurement = Measurement(self._models)
        self._expansion = None if ordinary else Expansion(problem, self._models)
        self._fixed_factors = [] if len(self._structural) else self._factors_at(np.zeros(problem.table.n_free))
        self.steps = 0

    def __call__(self, parameters: np.ndarray) -> Update | None:
        """None where a variance is not positive."""
        self.steps += 1
        factors, expected = self._fixed_factors or self._factors_at(parameters), []
        for expect, model, moments in zip(self._expecters, self._models, factors):
            own = expect(model.coefficients.at(parameters), model.residual_variances.at(parameters), moments)
            if own is None:
                return None
            expected.append(own)
        following, information = parameters.copy(), np.zeros(len(parameters))
        try:
            crosses = self._measurement.maximize(following, information, expected)
            if len(self._structural):
                factors = improve_structure(
                    following, information, self._structural, expected, factors, self._factors_at
                )
            if self._expansion:
                self._expansion.apply(following, expected, factors, crosses)
        except np.linalg.LinAlgError:
            return None
        value = sum(own.value for own in expected)
        return Update(parameters, value, following, partial(np.multiply, np.sqrt(information)))

    def _factors_at(self, parameters: np.ndarray) -> list[FactorMoments]:
        values = self._problem.row_values(parameters)
        return [FactorMoments(Implied(model.structure, values)) for model in self._models]


def ascend(problem: Problem, start: np.ndarray, algorithm: str) -> Ascent:
    """As far as EM gets. It cannot cross into improper solutions, and crawls towards their edge."""
    if not len(start):
        return Ascent(start, 0, converged=False)
    ordinary = algorithm == "ordinary_em"
    update, limit = EmMap(problem, ordinary), problem.settings.max_iterations or _MOST_STEPS[algorithm]
    with np.errstate(all="ignore"):
        for current in islice((plain if ordinary else accelerated)(update, start), limit):
            start = current.parameters
            if current.length < TOLERANCE:
                return Ascent(current.following, update.steps, converged=True)
    return Ascent(start, update.steps, converged=False)
