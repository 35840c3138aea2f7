"""The fit of the FIML backend."""

from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.fit import Fit
from semsyntax.results.normal import NormalFit


def make_fit(problem: Problem, solution: Solution) -> Fit:
    return NormalFit(problem, solution)
