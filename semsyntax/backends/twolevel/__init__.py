"""Normal maximum likelihood for rows in clusters, with a model at each level."""

from dataclasses import replace

from semsyntax.backends.contract import Backend
from semsyntax.compiler.choices import choose
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import SEARCH_OPTIONS, Support
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.offers import Offer
from semsyntax.results.storage.records import Stored

_FEATURES = frozenset({"levels", "random_slopes", "cluster", "equalities", "inequalities", "bounds", "effect_coding"})
_INFORMATION = ("expected", "observed", "first_order")
_OPTIONS: dict[str, tuple[str, ...] | None] = {
    "estimator": ("ML", "MLR", "MLF"),
    "missing": ("fiml", "listwise"),
    "se": ("standard", "robust", "robust_huber_white", "bootstrap", "none", *_INFORMATION),
    "test": ("standard", "yuan_bentler_mplus", "none"),
    "information": _INFORMATION,
    "h1_information": ("structured",),
    "observed_information": ("hessian",),
    "likelihood": ("normal",),
    "algorithm": ("newton",),
    "max_iterations": None,
    **{name: None for name in SEARCH_OPTIONS if name != "bad_marker_crit"},
    "mimic": ("lavaan", "Mplus"),
    "bounds": ("none", "pos.var", "pos.ov.var", "pos.lv.var"),
}


class TwoLevelBackend(Backend):
    name = "twolevel"
    offer = Offer(("icc",), "two-level fits", "`level:` blocks and cluster=")

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return specification.two_level

    def support(self, specification: Specification, settings: Settings) -> Support:
        if not specification.two_level:
            raise SpecificationError("The twolevel backend needs a model with `level:` blocks.")
        if specification.annotations.cluster is None:
            hint = "Name the column of the clusters with `@cluster` or cluster=."
            raise specification.error("A two-level model needs clusters.", specification.level_headers[0].span, hint)
        choices = choose(settings, "ML", fiml=True)
        if choices.for_errors.kind == "first_order" and (choices.se.startswith("robust") or choices.scaled):
            raise SpecificationError(
                'Robust standard errors and scaled tests need information="expected" or "observed".'
            )
        if specification.slopes and set(settings.tests) - {"none"}:
            raise SpecificationError("A model with random slopes has no saturated model, so it takes no test=.")
        return Support(self.name, _FEATURES, _OPTIONS, needs_means=True)

    def with_covariate_moments(self, problem: Problem) -> Problem:
        from semsyntax.backends.twolevel.covariates import with_covariate_moments

        return with_covariate_moments(problem)

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.twolevel.solver import solve

        return solve(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.twolevel.solver import TwoLevelSolution

        return stored.read(TwoLevelSolution)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.twolevel.fit import SlopesFit, TwoLevelFit

        return SlopesFit if problem.table.specification.slopes else TwoLevelFit

    def for_replication(self, settings: Settings) -> Settings:
        return replace(settings, estimator=None, se="none", test=None, information=None)
