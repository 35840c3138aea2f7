"""Normal maximum likelihood on all observed values."""

from dataclasses import replace

from semsyntax.backends.fiml import solver
from semsyntax.backends.fiml.robust import with_sandwich
from semsyntax.backends.shared.solution import Solution
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification

_FEATURES = frozenset({"equalities", "inequalities", "bounds", "efa"})
_INFORMATION = {"MLM": "expected", "MLR": "observed"}


def support(specification: Specification, settings: Settings) -> Support:
    options: dict[str, tuple[str, ...] | None] = {
        "estimator": ("ML", "MLM", "MLR"),
        "missing": ("fiml", "listwise"),
        "test": ("bollen_stine",),
        "algorithm": ("newton", "em", "ordinary_em"),
        "max_iterations": None,
    }
    if settings.estimator not in _INFORMATION:
        options |= {"information": ("expected", "observed"), "se": ("standard", "bootstrap", "none")}
        options |= dict.fromkeys(("sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale"))
        return Support("fiml", _FEATURES, options)
    errors = ("robust", "robust_sem" if settings.estimator == "MLM" else "robust_huber_white", "bootstrap", "none")
    options |= {"information": (_INFORMATION[settings.estimator],), "se": errors}
    if settings.estimator == "MLM":
        return Support("fiml (MLM)", _FEATURES, options | {"missing": ("listwise",)}, missing="listwise")
    return Support("fiml (MLR)", _FEATURES, options)


def solve(problem: Problem) -> Solution:
    estimator = problem.settings.estimator
    if estimator not in _INFORMATION:
        return solver.solve(problem)
    # The scaled test needs the inverse information even where no standard errors are wanted.
    normal = replace(problem.settings, information=_INFORMATION[estimator], se=None, bootstrap=None)
    return with_sandwich(problem, solver.solve(replace(problem, settings=normal)))
