"""The fit of the ECM backend."""

from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.ecm.mixture import MixtureFit
from semsyntax.results.fit import Fit


def make_fit(problem: Problem, solution: Solution) -> Fit:
    return MixtureFit(problem, solution)
