"""What the copula sampler returns."""

from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.margins import Margin
from semsyntax.backends.copula.structure import Structure
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.mcmc.posterior import Posterior


@dataclass(frozen=True, eq=False, kw_only=True)
class CopulaPosterior(Posterior):
    problem: Problem  # with the table on the correlation scale, to which the draws belong
    structures: tuple[Structure, ...]
    margins: tuple[tuple[Margin, ...], ...]  # by group and item
    snapshots: np.ndarray  # the draws whose margins were kept, counted through all chains
    plugged_in: tuple[str, ...]
