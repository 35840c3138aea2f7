"""What R-hat cannot see in chains that agree: another mode, or priors that override the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semsyntax.backends.copula.mirrors import mirror_notes
from semsyntax.backends.copula.modes import find_rival
from semsyntax.backends.copula.pull import pull_notes
from semsyntax.backends.copula.signs import turned_toward
from semsyntax.backends.copula.solution import CopulaPosterior
from semsyntax.backends.copula.surface import Mode, Surface
from semsyntax.numerics.reflections import reflections

_FEWEST_DRAWS = 100  # with fewer, the Monte Carlo error would pass for a finding
_SPLIT = 1.3  # the R-hat of chains that have no common centre
_ADVICE = "check that each factor measures one thing, and that fixed values and priors agree with the data"


@dataclass(frozen=True, eq=False)
class Verdict:
    notes: Sequence[str] = ()
    failure: str = ""
    restart: np.ndarray | None = None  # the heaviest mode, if some chain stayed in another


def review(
    posterior: CopulaPosterior, correlations: Sequence[np.ndarray], modes: Sequence[Mode], usual: np.ndarray
) -> Verdict:
    """`correlations` are those of the drawn responses, and `modes` and `usual` what the search found and began from."""
    problem, table = posterior.problem, posterior.problem.table
    draws = posterior.row_draws.reshape(-1, len(table.rows))[:, table.first_rows()]
    if len(draws) < _FEWEST_DRAWS or not np.isfinite(draws).all():
        return Verdict()
    split = (posterior.diagnostics.rhat > _SPLIT).any()
    if split and len(modes) > 1:
        return Verdict(
            ["The likelihood has several modes, and the chains may lie in different ones."], restart=modes[0].parameters
        )
    notes = mirror_notes(table, draws)
    centre = np.median(draws, axis=0)
    for _ in range(2):
        draws = turned_toward(reflections(table), draws, centre)
        centre = draws.mean(axis=0)
    if rival := find_rival(
        Surface(problem, posterior.structures, correlations, with_priors=True), modes, draws, centre
    ):
        if rival.dominates:
            failure = f"the chains stayed in a minor mode: in one with more mass, {rival.difference}; {_ADVICE}"
            return Verdict(notes, failure, rival.parameters)
        notes.append(
            f"The posterior has a second mode with real mass, in which {rival.difference}. The chains did not visit "
            f"it, so the intervals are too narrow; {_ADVICE}."
        )
    elif not split:
        surface = Surface(problem, posterior.structures, correlations, with_priors=False)
        notes += pull_notes(surface, draws, centre, [usual])
    return Verdict(notes)
