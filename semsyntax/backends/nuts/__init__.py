"""Bayesian estimation of any normal RAM model, by NUTS on the likelihood with the factors integrated out."""

from semsyntax.backends.contract import Backend
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification
from semsyntax.numerics.mcmc.chains import CHAIN_OPTIONS
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.offers import Offer
from semsyntax.results.storage.records import Stored


class NutsBackend(Backend):
    name = "bayes"
    samples_posterior = True
    offer = Offer(
        ("draws", "to_arviz", "log_likelihood", "prior_predictive"),
        "Bayesian fits of normal variables",
        'backend="bayes" and no margins',
    )

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return specification.has_priors

    def support(self, specification: Specification, settings: Settings) -> Support:
        return Support(
            "bayes",
            frozenset({"priors", "bounds"}),
            {
                "missing": ("fiml", "listwise"),
                "mimic": ("lavaan",),
                "std_ov": None,
                "start": None,
                **CHAIN_OPTIONS,
                **dict.fromkeys(("target_accept", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
            },
            needs_means=settings.sample_cov is None and specification.options.meanstructure is not False,
        )

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.nuts.solver import sample_posterior

        return sample_posterior(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.nuts.solution import NutsPosterior

        return stored.read(NutsPosterior)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.nuts.fit import NutsFit

        return NutsFit
