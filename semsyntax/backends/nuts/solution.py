"""What NUTS returns. It stands apart so that a saved fit loads without Numba."""

from dataclasses import dataclass

from semsyntax.numerics.mcmc.posterior import Posterior


@dataclass(frozen=True, eq=False, kw_only=True)
class NutsPosterior(Posterior):
    divergences: int
    row_priors: tuple[str, ...]  # empty for a fixed row
