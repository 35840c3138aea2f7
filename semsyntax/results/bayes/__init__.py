"""Fits that hold a posterior."""

from importlib import import_module

from semsyntax.backends.bayes import sampler_name
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.results.fit import Fit


def make_fit(problem: Problem, solution: Solution) -> Fit:
    return import_module(f"{__name__}.{sampler_name(problem.table.specification)}").make_fit(problem, solution)
