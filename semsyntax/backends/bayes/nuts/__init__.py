"""Bayesian estimation of any normal RAM model, by NUTS on the likelihood with the factors integrated out."""

from semsyntax.backends.bayes.chains import CHAIN_OPTIONS
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification


def support(specification: Specification, settings: Settings) -> Support:
    return Support(
        "bayes",
        frozenset({"priors", "bounds"}),
        {
            "missing": ("fiml", "listwise"),
            **CHAIN_OPTIONS,
            **dict.fromkeys(("target_accept", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
        },
        needs_means=settings.sample_cov is None and specification.options.meanstructure is not False,
    )


def solve(problem: Problem) -> Solution:
    from semsyntax.backends.bayes.nuts.solver import sample_posterior

    return sample_posterior(problem)
