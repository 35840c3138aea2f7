"""Least squares on sample moments: polychoric correlations and thresholds, or covariances and means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from semsyntax.backends.contract import Backend
from semsyntax.compiler.choices import choose
from semsyntax.compiler.estimators import LEAST_SQUARES, SCALED_TESTS, TESTS
from semsyntax.compiler.problem import Problem
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import DESIGN_FEATURES, PREDICTOR_FEATURES, SEARCH_OPTIONS, Support, features
from semsyntax.compiler.survey import refuse_against_design
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification
from semsyntax.numerics.solution import Solution
from semsyntax.results.fit import Fit
from semsyntax.results.storage.records import Stored

_FEATURES = frozenset(
    {"ordinal", "ordered", "theta", "equalities", "inequalities", "bounds", "efa", "effect_coding", "auto_cov_x"}
)
_TESTS = tuple(name for name in TESTS if not name.startswith("yuan"))
_ERRORS = ("standard", "robust", "robust_sem", "robust_sem_nt", "bootstrap", "none", "expected", "observed")


class WlsBackend(Backend):
    name = "wls"

    def is_default(self, specification: Specification, settings: Settings) -> bool:
        annotations = specification.annotations
        only_ordered = bool(annotations.ordered) and annotations.margins.keys() <= set(annotations.ordered)
        return settings.estimator in LEAST_SQUARES or (only_ordered and not specification.has_priors)

    def adapt(self, specification: Specification, keywords: Mapping[str, Any]) -> Specification:
        """An ordinal margin is the same as `ordered=` here. Only a conditional fit fixes predictors, as in lavaan."""
        annotations, conditional = specification.annotations, specification.options.conditional_x
        if not (annotations.margins if conditional is None else conditional) and "fixed_x" not in keywords:
            specification = replace(specification, options=replace(specification.options, fixed_x=False))
        ordered = tuple(name for name, margin in annotations.margins.items() if margin.kind in ("binary", "ordinal"))
        return replace(specification, annotations=replace(annotations, ordered=ordered))

    def support(self, specification: Specification, settings: Settings) -> Support:
        ordinal = bool(specification.annotations.margins)
        _refuse_contradictions(specification, settings, ordinal)
        return Support(
            "wls",
            _FEATURES | PREDICTOR_FEATURES | DESIGN_FEATURES,
            {
                "estimator": LEAST_SQUARES,
                "missing": ("pairwise", "listwise"),
                **SEARCH_OPTIONS,
                "information": ("expected", "observed"),
                "h1_information": ("unstructured", "structured"),
                "observed_information": ("hessian", "h1"),
                "likelihood": ("wishart", "normal"),
                "se": (*_ERRORS, "robust_cluster_sem"),
                "test": _TESTS,
                **dict.fromkeys(("max_iterations", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
            },
            missing="listwise" if settings.estimator == "GLS" else "pairwise",
            needs_means=ordinal,
            needs_full_rank=not ordinal,
            rescales_sample_cov=False,
            takes_pairs=True,
            design_based=True,
        )

    def solve(self, problem: Problem) -> Solution:
        from semsyntax.backends.wls.solver import solve

        return solve(problem)

    def read_solution(self, problem: Problem, stored: Stored) -> Solution:
        from semsyntax.backends.wls.solver import SquaresSolution

        kept = {name: value for name, value in stored.fields.items() if name != "scaled"}  # the settings say that
        return replace(stored, fields=kept).read(SquaresSolution)

    def fit_class(self, problem: Problem, solution: Solution) -> type[Fit]:
        from semsyntax.backends.wls.fit import SquaresFit
        from semsyntax.backends.wls.ordinal_fit import OrdinalFit

        return OrdinalFit if problem.table.categories else SquaresFit

    def unrestricted_covariances(self, problem: Problem) -> list[pd.DataFrame]:
        from semsyntax.backends.wls.solver import sample_statistics

        statistics = sample_statistics(problem, with_gamma=False)
        return [pd.DataFrame(own.moments.covariance, own.layout.names, own.layout.names) for own in statistics]

    def uniqueness_floor(self, problem: Problem) -> Literal["bound", "refit", "none"]:
        return "bound"

    def for_replication(self, settings: Settings) -> Settings:
        """A test may decide the kind of errors, and that the weights of DWLS. So it stays, and is never computed."""
        return replace(settings, se="none") if settings.se == "bootstrap" else settings


def _refuse_contradictions(specification: Specification, settings: Settings, ordinal: bool) -> None:
    choices = choose(settings, "WLSMV", ordinal=ordinal, design=specification.annotations)
    refuse_against_design(specification.annotations, settings, choices)
    estimator = choices.estimator
    for name, margin in specification.annotations.margins.items():
        if any(name in variables.covariates for variables in specification.variables):
            message = f"{name} has the margin {margin.kind}, but is only a predictor, which {estimator} takes as given."
            raise specification.error(message, margin.span, "Leave its margin out, or use dummy variables.")
    if ordinal and (dependent := [name for own in specification.variables for name in own.dependent_products]):
        raise specification.error(
            f"With ordinal variables, the parts of the product {dependent[0]} must be predictors only.",
            features(specification)["dependent_products"],
            "Polychoric and polyserial correlations take such a product to be normal, which it is not.",
        )
    if estimator == "GLS" and ordinal:
        raise SpecificationError('GLS takes its weights from normal theory. For ordinal variables, use "WLSMV".')
    if estimator == "GLS" and settings.missing == "pairwise":
        raise SpecificationError('The weights of GLS assume complete rows. Use missing="listwise", or "WLSMV".')
    if choices.se == "robust_sem_nt" and (ordinal or choices.method not in ("DWLS", "ULS")):
        raise SpecificationError('se="robust_sem_nt" is for DWLS and ULS on continuous data. Use se="robust_sem".')
    if ordinal and "bollen_stine" in choices.tests:
        raise SpecificationError("The Bollen-Stine test transforms the rows, so it does not support ordinal variables.")
    if settings.sample_cov is None:
        return
    if ordinal:
        raise SpecificationError("Thresholds and polychoric correlations need raw data, not sample_cov.")
    if choices.method in ("DWLS", "WLS") and choices.se != "robust_sem_nt":
        raise SpecificationError(f'The weights of {estimator} need raw data. With sample_cov, use "GLS" or "ULS".')
    if choices.se == "robust_sem":
        raise SpecificationError("Robust standard errors need raw data, not sample_cov.")
    for test in choices.tests:
        if "_adf" in test or (test in SCALED_TESTS and choices.se != "robust_sem_nt"):
            raise SpecificationError(f"test={test!r} needs raw data, not sample_cov.")
