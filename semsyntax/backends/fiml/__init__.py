"""Normal maximum likelihood on all observed values."""

from dataclasses import replace
from typing import Literal

from semsyntax.backends.contract import Backend, BatchRefit
from semsyntax.backends.fiml.algorithm import choose_algorithm
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import SEARCH_OPTIONS, Support
from semsyntax.ir.specification import Specification
from semsyntax.numerics.centring import choose_origin
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.storage.records import Stored

_FEATURES = frozenset({"equalities", "inequalities", "bounds", "efa", "effect_coding", "auto_cov_x"})
_INFORMATION = {"MLM": "expected", "MLR": "observed"}
_HINTS = dict.fromkeys(("robust", "satorra", "yuan"), 'For robust errors and tests, pass estimator="MLM" or "MLR".')
_BATCH_CELLS = 100_000  # parameters squared times resamples: what keeps a batch's arrays in the cache


class FimlBackend(Backend):
    name = "fiml"

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return True

    def support(self, specification: Specification, settings: Settings) -> Support:
        options: dict[str, tuple[str, ...] | None] = {
            "estimator": ("ML", "MLM", "MLR"),
            "missing": ("fiml", "listwise"),
            "test": ("bollen_stine",),
            "algorithm": ("newton", "em", "ordinary_em"),
            "max_iterations": None,
            **SEARCH_OPTIONS,
        }
        if settings.estimator not in _INFORMATION:
            options |= {"information": ("expected", "observed"), "se": ("standard", "bootstrap", "none")}
            options |= dict.fromkeys(("sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale"))
            return Support("fiml", _FEATURES, options, hints=_HINTS)
        errors = ("robust", "robust_sem" if settings.estimator == "MLM" else "robust_huber_white", "bootstrap", "none")
        options |= {"information": (_INFORMATION[settings.estimator],), "se": errors}
        if settings.estimator == "MLM":
            return Support("fiml (MLM)", _FEATURES, options | {"missing": ("listwise",)}, missing="listwise")
        return Support("fiml (MLR)", _FEATURES, options)

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.fiml.robust import with_sandwich
        from semsyntax.backends.fiml.solver import solve

        estimator = problem.settings.estimator
        if estimator not in _INFORMATION:
            return solve(problem)
        # The scaled test needs the inverse information even where no standard errors are wanted.
        normal = replace(problem.settings, information=_INFORMATION[estimator], se=None, bootstrap=None)
        return with_sandwich(problem, solve(replace(problem, settings=normal)))

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.fiml.robust import RobustSolution

        return stored.read(RobustSolution if "trace" in stored.fields else Solution)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.fiml.fit import NormalFit
        from semsyntax.backends.fiml.robust_fit import RobustFit

        return RobustFit if solution.estimator in _INFORMATION else NormalFit

    def uniqueness_floor(self, problem: Problem) -> Literal["bound", "refit", "none"]:
        """EM is faster where it is chosen, but takes no bounds."""
        if problem.settings.algorithm in ("em", "ordinary_em"):
            return "none"
        return "bound" if choose_algorithm(problem) == "newton" else "refit"

    def for_replication(self, settings: Settings) -> Settings:
        return replace(settings, estimator=None)

    def batch_refit(self, problem: Problem) -> tuple[BatchRefit, int] | None:
        from semsyntax.backends.fiml.batch import refit_together

        plain = problem.sample.complete and not problem.constraints and problem.settings.max_iterations is None
        if not plain or not 0 < problem.table.n_free <= 100 or choose_origin(problem):
            return None
        return refit_together, min(100, _BATCH_CELLS // problem.table.n_free**2)
