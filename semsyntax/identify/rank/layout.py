"""A table as RAM models that share their unknowns."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from semsyntax.identify.rank.blocks import Cell, GroupLayout
from semsyntax.identify.rank.fields import Field
from semsyntax.identify.rank.levels import level_systems
from semsyntax.ir.table import ParameterTable, Row, TableBlock

Unobserved = Sequence[Collection[tuple[str, str]]]


class Contrast(NamedTuple):
    """A weighted sum of free parameters, or of their logarithms, that counts as known."""

    weights: tuple[tuple[int, int], ...]
    logarithmic: bool = False

    def gradient(self, parameters: Any, field: Field) -> dict[int, Any]:
        gradient: dict[int, Any] = {}
        for index, weight in self.weights:
            slope = weight * (field.reciprocal(parameters[index]) if self.logarithmic else 1)
            gradient[index] = gradient.get(index, 0) + slope
        return gradient


@dataclass
class Layout:
    """The unknowns are the free parameters, then the derived rows, then the candidates.

    A variable without a metric has the moments scale_i scale_j Sigma_ij and scale_i (mean_i - threshold). Its
    derived row counts as one more unknown, and scale_i^2 Sigma_ii = 1 as one more moment, which determines it.
    """

    table: ParameterTable
    blocks: list[GroupLayout]  # of each group and level, as the text has it
    groups: list[GroupLayout]  # whose moments the data give: the blocks themselves, if there is one level
    n_unknowns: int
    n_candidates: int
    uses: Counter[int]  # the number of cells of each unknown
    contrasts: Sequence[Contrast] = ()


def lay_out(table: ParameterTable, unobserved: Unobserved | None = None, candidates: Sequence[Row] = ()) -> Layout:
    """Each candidate adds a column to the Jacobian and leaves the point where it is."""
    blocks = table.blocks
    groups = [_block_layout(table, block, unobserved[block.group - 1] if unobserved else ()) for block in blocks]
    count = table.n_free
    for position, row in enumerate(table.rows):
        group = groups[row.block]
        group.cells.append(cell := group.cell(row, position, count if row.derived else row.index))
        count += row.derived
        if row.derived and row.op == "~~":
            group.derived_variances.append(cell.first)
        elif row.op == "|":
            group.locations.append((cell.first, position))
    for group in groups:
        unscaled = set(group.unscaled)
        settled = {*group.derived_variances, *(c.first for c in group.cells if c.kind == "scale")} if unscaled else ()
        for variable in sorted(unscaled.difference(settled)):
            group.cells.append(Cell("scale", variable, variable, -1, count))
            count += 1
        if table.meanstructure:
            group.locations += [(i, -1) for i in range(group.n_observed) if i not in unscaled]
        group.locations = [(i, position) for i, position in group.locations if (i, i) not in group.missing]
    known = {(row.block, row.key): position for position, row in enumerate(table.rows)} if candidates else {}
    for row in candidates:
        group = groups[row.block]
        group.cells.append(group.cell(row, known.get((row.block, row.key), -1), count))
        count += 1
    systems = [] if table.two_level else groups
    for block, within, between in zip(blocks[::2], groups[::2], groups[1::2]) if table.two_level else ():
        within.locations = [place for place in within.locations if within.names[place[0]] not in between.observed]
        systems += level_systems(within, between, block.variables, table.slopes(block.group))
    uses = Counter([cell.unknown for group in systems for cell in group.cells])
    return Layout(table, groups, systems, count, len(candidates), uses)


def _block_layout(table: ParameterTable, block: TableBlock, unobserved: Collection[tuple[str, str]]) -> GroupLayout:
    variables, margins = block.variables, table.specification.annotations.margins
    if block.level == 2 and unobserved:  # two rows of a cluster show a covariance that no single row does
        within = table.specification.variables_of(block.group - 1, 1).observed
        unobserved = [(a, b) for a, b in unobserved if a == b or not (a in within and b in within)]
    return GroupLayout(variables.observed, variables.latent, margins.keys() - variables.covariates, unobserved)
