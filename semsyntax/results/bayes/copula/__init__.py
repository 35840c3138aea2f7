"""The fit of a Gaussian copula model."""

from semsyntax.backends.bayes.copula.solver import CopulaPosterior
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.bayes.copula.fit import CopulaFit


def make_fit(problem: Problem, solution: Solution) -> CopulaFit:
    assert isinstance(solution, CopulaPosterior)
    return CopulaFit(problem, solution)
