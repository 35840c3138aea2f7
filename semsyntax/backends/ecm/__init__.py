"""Maximum likelihood under scale mixtures of normals (Marques, 2018)."""

from semsyntax.backends.ecm.solver import solve
from semsyntax.compiler.settings import Settings
from semsyntax.compiler.support import Support
from semsyntax.ir.specification import Specification

__all__ = ["solve", "support"]


def support(specification: Specification, settings: Settings) -> Support:
    """Heavy tails need means in the model, since the sample mean does not estimate the location."""
    return Support(
        "ecm",
        frozenset({"family", "equalities", "inequalities", "bounds", "efa"}),
        {
            "estimator": ("ML",),
            "missing": ("fiml", "listwise"),
            "information": ("observed", "empirical", "central_difference", "expected"),
            "se": ("standard", "bootstrap", "none"),
            "max_iterations": None,
        },
        needs_means=specification.annotations.family.name != "normal",
    )
