"""The fit of the least-squares backend."""

from semsyntax.backends.wls.solver import SquaresSolution
from semsyntax.compiler.problem import Problem
from semsyntax.results.wls.fit import SquaresFit
from semsyntax.results.wls.scores import OrdinalFit


def make_fit(problem: Problem, solution: SquaresSolution) -> SquaresFit:
    return (OrdinalFit if problem.table.categories else SquaresFit)(problem, solution)
