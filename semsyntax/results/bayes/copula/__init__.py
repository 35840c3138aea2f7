"""The fit of a Gaussian copula model."""

from semsyntax.backends.bayes.copula.solver import CopulaPosterior
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.bayes.posterior import BayesianFit
from semsyntax.results.fit import Fit


def make_fit(problem: Problem, solution: Solution) -> Fit:
    assert isinstance(solution, CopulaPosterior)
    return BayesianFit(solution.problem, solution)
