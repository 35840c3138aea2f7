"""Gaussian copula factor models under the extended rank likelihood (Murray et al., 2013; Cui et al., 2019)."""

from semsyntax.backends.bayes.chains import CHAIN_OPTIONS
from semsyntax.backends.bayes.copula.refusals import refuse_annotations
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification


def support(specification: Specification, settings: Settings) -> Support:
    if settings.sample_cov is not None:
        raise SpecificationError("The copula sampler needs raw data, not sample_cov.")
    refuse_annotations(specification, settings)
    return Support(
        "copula",
        frozenset({"ordinal", "rank", "ordered", "priors"}),
        {**CHAIN_OPTIONS, "missing": ("fiml", "listwise"), "normal_scores": None},
        needs_full_rank=False,
    )


def solve(problem: Problem) -> Solution:
    from semsyntax.backends.bayes.copula.solver import sample_posterior

    return sample_posterior(problem)
