"""The fit of the FIML backend."""

from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.fit import Fit
from semsyntax.results.normal import NormalFit
from semsyntax.results.robust import RobustFit


def make_fit(problem: Problem, solution: Solution) -> Fit:
    return (RobustFit if solution.estimator in ("MLM", "MLR") else NormalFit)(problem, solution)
