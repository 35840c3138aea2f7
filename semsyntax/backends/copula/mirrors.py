"""A factor fits as well upside down. Where a prior that is not centred on zero tells the two ways apart, the chains
jump between them, so that each gets its posterior mass whatever the start.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from semsyntax.backends.copula.arrays import Constrained
from semsyntax.backends.copula.priors import lopsided
from semsyntax.backends.copula.signs import Marker, told_apart
from semsyntax.backends.copula.structure import Structure, cells_by_parameter
from semsyntax.ir.table import ParameterTable

_TOGETHER = 8  # reflections, all of whose combinations are weighed at once
_NOTABLE = 0.01  # this share of mirrored draws can treble a standard deviation
_APART = 3.0  # standard deviations from zero, for the two ways up to be two modes


@dataclass(frozen=True, eq=False)
class Mirror:
    """Some reflections, in all their combinations."""

    cells: np.ndarray  # group, is an arrow, target, source, by column
    signs: np.ndarray  # by combination and cell
    slopes: np.ndarray  # of the log prior's odd part, in each cell's unscaled coefficient

    def draw(self, model: Constrained, rng: np.random.Generator) -> None:
        """A Gibbs step with the factor scores integrated out, in which the likelihood cancels."""
        (g, arrow, i, j), residual = self.cells, model.residual
        unscaled = model.coefficients[g, i, j] * np.sqrt(residual[g, j, j] / residual[g, i, i])
        chosen = np.argmax(self.signs @ (self.slopes * unscaled) + rng.gumbel(size=len(self.signs)))
        if chosen:
            turned = self.signs[chosen] < 0
            arrows, links = turned & (arrow == 1), turned & (arrow == 0)
            model.coefficients[g[arrows], i[arrows], j[arrows]] *= -1
            residual[g[links], i[links], j[links]] *= -1
            residual[g[links], j[links], i[links]] *= -1


def build_mirrors(table: ParameterTable, structures: Sequence[Structure], markers: Sequence[Marker]) -> list[Mirror]:
    held = {marker.reflection.factor for marker in markers}
    turns = [own for own in told_apart(table) if own.factor not in held]
    by_parameter, mirrors = cells_by_parameter(table, structures), []
    for block in (turns[first : first + _TOGETHER] for first in range(0, len(turns), _TOGETHER)):
        pairs = [(k, cell) for k in sorted({k for own in block for k in own.flipped}) for cell in by_parameter[k]]
        flips = np.array([[k in own.flipped for k, _ in pairs] for own in block])
        signs = (-1.0) ** (np.array(list(product((0, 1), repeat=len(block)))) @ flips)
        signed, slopes = lopsided(table), np.zeros(len(pairs))
        for place, (k, (g, _, i, j)) in enumerate(pairs):
            if k in signed:
                _, mean, deviation = structures[g].graph.prior[i, j]
                slopes[place] = mean / deviation**2 / len(by_parameter[k])
        mirrors.append(Mirror(np.array([cell for _, cell in pairs]).T, signs, slopes))
    return mirrors


def mirror_notes(table: ParameterTable, draws: np.ndarray) -> list[str]:
    """`draws` run by parameter."""
    notes = []
    for reflection in told_apart(table):
        loadings = draws[:, reflection.guides]
        along = loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, -1]
        share = min((along < 0).mean(), (along > 0).mean())
        if share >= _NOTABLE and abs(along).mean() > _APART * abs(along).std():
            group, name = reflection.factor
            where = f" in group {group}" if len(table.groups) > 1 else ""
            notes.append(
                f"The posterior has a second mode, with {share:.0%} of its mass, in which {name}{where} has the "
                "opposite sign: the priors that are not centred on zero are too weak to settle it. Means and intervals "
                "mix both modes. Centre those priors on zero, or tighten one."
            )
    return notes
