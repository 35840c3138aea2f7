"""The fit of the least-squares backend."""

from semsyntax.backends.wls.solver import SquaresSolution
from semsyntax.compiler.problem import Problem
from semsyntax.results.wls.fit import SquaresFit


def make_fit(problem: Problem, solution: SquaresSolution) -> SquaresFit:
    return SquaresFit(problem, solution)
