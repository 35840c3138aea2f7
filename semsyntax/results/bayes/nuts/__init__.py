"""A posterior sampled by NUTS."""

from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.bayes.nuts.fit import NutsFit


def make_fit(problem: Problem, solution: Solution) -> NutsFit:
    return NutsFit(problem, solution)
