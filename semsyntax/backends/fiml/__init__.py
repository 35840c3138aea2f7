"""Normal maximum likelihood on all observed values."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from semsyntax.backends.contract import Backend, BatchRefit
from semsyntax.backends.fiml.algorithm import choose_algorithm
from semsyntax.backends.fiml.wishart import with_unbiased_covariances
from semsyntax.compiler.choices import Choices, choose
from semsyntax.compiler.estimators import CLUSTER_ERRORS, LIKELIHOOD, MOMENT_TESTS, SCALED_TESTS, TESTS
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import DESIGN_FEATURES, PREDICTOR_FEATURES, SEARCH_OPTIONS, Support
from semsyntax.compiler.survey import refuse_against_design
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification
from semsyntax.numerics.centring import choose_origin
from semsyntax.numerics.linear_algebra import precision_of
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.storage.records import Stored

_FEATURES = (
    frozenset({"equalities", "inequalities", "bounds", "efa", "effect_coding", "auto_cov_x"}) | PREDICTOR_FEATURES
)
_INFORMATION = ("expected", "observed", "first_order")
_OPTIONS: dict[str, tuple[str, ...] | None] = {
    "estimator": LIKELIHOOD,
    "missing": ("fiml", "fiml.x", "listwise"),
    "se": (
        "standard",
        "robust",
        "robust_sem",
        "robust_huber_white",
        "bootstrap",
        "none",
        *_INFORMATION,
        *CLUSTER_ERRORS,
    ),
    "test": TESTS,
    "information": _INFORMATION,
    "h1_information": ("structured", "unstructured"),
    "observed_information": ("hessian", "h1"),
    "likelihood": ("normal", "wishart"),
    "algorithm": ("newton", "em", "ordinary_em"),
    **dict.fromkeys(("max_iterations", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
    **SEARCH_OPTIONS,
}
_KEEPING = ("fiml", "fiml.x")
_BATCH_CELLS = 100_000  # parameters squared times resamples: what keeps a batch's arrays in the cache


class FimlBackend(Backend):
    name = "fiml"

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        return True

    def support(self, specification: Specification, settings: Settings) -> Support:
        choices = choose(settings, "ML", fiml=settings.missing in _KEEPING, design=specification.annotations)
        refuse_against_design(specification.annotations, settings, choices)
        _refuse_contradictions(settings, choices)
        if settings.missing == "fiml.x" and specification.options.conditional_x:
            raise SpecificationError('conditional_x=True needs every predictor of a row, unlike missing="fiml.x".')
        rows = [f"test={name!r}" for name in choices.tests if name in MOMENT_TESTS]
        rows += ["se='robust_sem'"] * (
            settings.se in ("robust_sem", "robust_cluster_sem") or settings.estimator in ("MLM", "MLMV", "MLMVS")
        )
        return Support(
            "fiml",
            _FEATURES | DESIGN_FEATURES,
            _OPTIONS,
            missing="listwise" if rows or choices.wishart else "fiml",
            rescales_sample_cov=not choices.wishart,
            needs_complete_rows=rows[0] if rows else "",
            takes_pairs=True,
            design_based=True,
        )

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.fiml.solver import solve

        return solve(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.fiml.robust import RobustSolution

        return stored.read(RobustSolution if "trace" in stored.fields else Solution)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.fiml.fit import NormalFit

        return NormalFit

    def unrestricted_covariances(self, problem: Problem) -> list[pd.DataFrame]:
        """Those that the model is fitted to: under the Wishart likelihood unbiased, in a conditional fit residual."""
        if choose(problem.settings, "ML").wishart:
            problem = with_unbiased_covariances(problem)
        joint = super().unrestricted_covariances(problem)
        return [_given(own, problem.table.specification.conditional_covariates(k)) for k, own in enumerate(joint)]

    def uniqueness_floor(self, problem: Problem) -> Literal["bound", "refit", "none"]:
        """EM is faster where it is chosen, but takes no bounds."""
        if problem.settings.algorithm in ("em", "ordinary_em"):
            return "none"
        return "bound" if choose_algorithm(problem) == "newton" else "refit"

    def for_replication(self, settings: Settings) -> Settings:
        return replace(settings, estimator=None, se="none", test=None, information=None, h1_information=None)

    def batch_refit(self, problem: Problem) -> tuple[BatchRefit, int] | None:
        from semsyntax.backends.fiml.batch import refit_together

        plain = problem.sample.complete and not problem.constraints and problem.settings.max_iterations is None
        if (
            not plain
            or problem.sample.has_design
            or choose(problem.settings, "ML").wishart
            or not 0 < problem.table.n_free <= 100
            or choose_origin(problem)
        ):
            return None
        return refit_together, min(100, _BATCH_CELLS // problem.table.n_free**2)


def _given(covariance: pd.DataFrame, covariates: tuple[str, ...]) -> pd.DataFrame:
    others = covariance.index.drop(list(covariates))
    across, among = (covariance.loc[rows, list(covariates)].to_numpy() for rows in (others, list(covariates)))
    return covariance.loc[others, others] - across @ precision_of(among) @ across.T


def _refuse_contradictions(settings: Settings, choices: Choices) -> None:
    robust = choices.se.startswith("robust")
    if (robust and choices.for_errors.kind == "first_order") or (
        choices.scaled and choices.for_tests.kind == "first_order"
    ):
        raise SpecificationError(
            "Robust standard errors and scaled tests compare the first-order information with another, so they need "
            'information="expected" or "observed". A list of two gives one for se and one for test.'
        )
    if settings.estimator in ("MLM", "MLMV") and settings.missing in _KEEPING:
        raise SpecificationError(
            f"{settings.estimator} needs complete rows, so it does not support missing={settings.missing!r}. "
            'estimator="MLR" keeps the others.'
        )
    needs = [f"test={name!r}" for name in choices.tests if name in SCALED_TESTS or "_adf" in name]
    needs += [f"se={choices.se!r}"] * robust + ["first-order information"] * (choices.for_errors.kind == "first_order")
    if needs and settings.sample_cov is not None:
        raise SpecificationError(f"{choices.estimator} with {needs[0]} needs raw data, not sample_cov.")
