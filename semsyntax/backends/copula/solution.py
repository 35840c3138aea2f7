"""What the copula sampler returns."""

from dataclasses import dataclass, field, replace

import numpy as np

from semsyntax.backends.copula.margins import Margin
from semsyntax.backends.copula.scale import correlation_scale
from semsyntax.backends.copula.structure import Structure, build_structures
from semsyntax.backends.copula.ties import constrained_rows
from semsyntax.compiler.problem import Problem
from semsyntax.numerics.mcmc.posterior import Posterior
from semsyntax.results.storage.records import REBUILT, Stored


@dataclass(frozen=True, eq=False, kw_only=True)
class CopulaPosterior(Posterior):
    problem: Problem  # with the table on the correlation scale, to which the draws belong
    structures: tuple[Structure, ...] = field(metadata=REBUILT)
    margins: tuple[tuple[Margin, ...], ...]  # by group and item
    snapshots: np.ndarray  # the draws whose margins were kept, counted through all chains
    plugged_in: tuple[str, ...]


def read_posterior(problem: Problem, stored: Stored) -> CopulaPosterior:
    """The structures are the kernels' own arrays, so they are built anew, on the stored table."""
    posterior = stored.read(CopulaPosterior, structures=())
    scaled = replace(correlation_scale(problem), problem=posterior.problem)
    structures = build_structures(scaled, posterior.plugged_in, stacked=bool(constrained_rows(scaled)))
    return replace(posterior, structures=tuple(structures))
