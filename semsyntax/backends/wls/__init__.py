"""Least squares on sample moments: polychoric correlations and thresholds, or covariances and means."""

from semsyntax.backends.wls.solver import solve
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import LEAST_SQUARES, Support
from semsyntax.errors import SpecificationError
from semsyntax.ir.specification import Specification

__all__ = ["solve", "support"]


def support(specification: Specification, settings: Settings) -> Support:
    ordinal = bool(specification.annotations.margins)
    _refuse_contradictions(specification, settings, ordinal)
    return Support(
        "wls",
        frozenset({"ordinal", "ordered", "theta", "equalities", "inequalities", "bounds", "efa"}),
        {
            "estimator": LEAST_SQUARES,
            "missing": ("pairwise", "listwise"),
            "information": ("expected",),
            "se": ("standard", "robust", "robust_sem", "bootstrap", "none"),
            **dict.fromkeys(("max_iterations", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
        },
        missing="listwise" if settings.estimator == "GLS" else "pairwise",
        needs_means=ordinal,
        needs_full_rank=not ordinal,
        rescales_sample_cov=False,
    )


def _refuse_contradictions(specification: Specification, settings: Settings, ordinal: bool) -> None:
    estimator = settings.estimator or "WLSMV"
    for name, margin in specification.annotations.margins.items():
        if any(name in variables.covariates for variables in specification.variables):
            message = f"{name} has the margin {margin.kind}, but is only a predictor, which {estimator} takes as given."
            raise specification.error(message, margin.span, "Leave its margin out, or use dummy variables.")
    if estimator == "GLS" and ordinal:
        raise SpecificationError('GLS takes its weights from normal theory. For ordinal variables, use "WLSMV".')
    if estimator == "GLS" and settings.missing == "pairwise":
        raise SpecificationError('The weights of GLS assume complete rows. Use missing="listwise", or "WLSMV".')
    if settings.sample_cov is None:
        return
    if ordinal:
        raise SpecificationError("Thresholds and polychoric correlations need raw data, not sample_cov.")
    if estimator in ("WLSMV", "DWLS", "WLS"):
        raise SpecificationError(f'The weights of {estimator} need raw data. With sample_cov, use "GLS" or "ULS".')
    if settings.se in ("robust", "robust_sem"):
        raise SpecificationError("Robust standard errors need raw data, not sample_cov.")
