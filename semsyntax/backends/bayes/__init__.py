"""Posterior sampling: the copula Gibbs sampler for margins that are not normal, and NUTS for all else."""

from importlib import import_module

from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification


def sampler_name(specification: Specification) -> str:
    annotations = specification.annotations
    return "copula" if annotations.margins or "precision" in annotations.priors else "nuts"


def support(specification: Specification, settings: Settings) -> Support:
    return import_module(f"{__name__}.{sampler_name(specification)}").support(specification, settings)


def solve(problem: Problem) -> Solution:
    return import_module(f"{__name__}.{sampler_name(problem.table.specification)}").solve(problem)
