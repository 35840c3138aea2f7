"""Normal maximum likelihood on all observed values."""

from semsyntax.backends.fiml.solver import solve
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification

__all__ = ["solve", "support"]


def support(specification: Specification, settings: Settings) -> Support:
    return Support(
        "fiml",
        frozenset({"equalities", "inequalities", "bounds", "efa"}),
        {
            "estimator": ("ML",),
            "missing": ("fiml", "listwise"),
            "information": ("expected", "observed"),
            "se": ("standard", "bootstrap", "none"),
            "algorithm": ("newton", "em", "ordinary_em"),
            **dict.fromkeys(("max_iterations", "sample_cov", "sample_mean", "sample_nobs", "sample_cov_rescale")),
        },
    )
