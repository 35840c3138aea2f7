"""Gaussian copula factor models under the extended rank likelihood (Murray et al., 2013; Cui et al., 2019)."""

from semsyntax.backends.contract import Backend
from semsyntax.backends.copula.refusals import refuse_annotations
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification
from semsyntax.numerics.mcmc.chains import CHAIN_OPTIONS
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.offers import Offer
from semsyntax.results.storage.records import Stored


class CopulaBackend(Backend):
    name = "bayes"
    samples_posterior = True
    offer = Offer(
        (
            *("draws", "to_arviz", "copula_correlation", "copula_estimates", "factor_score_intervals"),
            *("impute", "posterior_predictive", "kendall_check"),
        ),
        "copula fits",
        'margins="rank" or `@margin`',
    )

    def serves(self, specification: Specification) -> bool:
        return bool(specification.annotations.margins) or "precision" in specification.annotations.priors

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return True

    def support(self, specification: Specification, settings: Settings) -> Support:
        if settings.sample_cov is not None:
            raise SpecificationError("The copula sampler needs raw data, not sample_cov.")
        refuse_annotations(specification, settings)
        return Support(
            "copula",
            frozenset({"ordinal", "rank", "ordered", "priors"}),
            {**CHAIN_OPTIONS, "missing": ("fiml", "listwise"), "normal_scores": None, "mimic": ("lavaan",)},
            needs_full_rank=False,
        )

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.copula.solver import sample_posterior

        return sample_posterior(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.copula.solution import read_posterior

        return read_posterior(problem, stored)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.copula.fit import CopulaFit

        return CopulaFit
