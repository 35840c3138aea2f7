"""Where each row of the table stands in its group's RAM matrices, and which moments the group has."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from semsyntax.identify.rank.fields import Field
from semsyntax.ir.table import ParameterTable, Row
from semsyntax.ir.variables import Variables

Unobserved = Sequence[Collection[tuple[str, str]]]
Pair = tuple[int, int]


class Cell(NamedTuple):
    """A row by the numbers of its variables; a path leads from `second` to `first`."""

    kind: str  # path, covariance, intercept, threshold or scale
    first: int
    second: int
    position: int  # in the table's rows; -1 for the scale of a rank margin, which has no row
    unknown: int  # -1 if the value is known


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


_KINDS = {"=~": "path", "~": "path", "~~": "covariance", "~1": "intercept", "|": "threshold", "~*~": "scale"}


class GroupLayout:
    """Observed variables are numbered first."""

    def __init__(self, variables: Variables, margins: Collection[str], unobserved: Collection[tuple[str, str]]) -> None:
        self.names = (*variables.observed, *variables.latent)
        self.number = number = {name: i for i, name in enumerate(self.names)}
        self.n_observed = size = len(variables.observed)
        self.unscaled = [number[name] for name in variables.observed if name in margins]
        self.unscaled = [i for i in self.unscaled if self.names[i] not in variables.covariates]
        pairs = ((number.get(a, size), number.get(b, size)) for a, b in unobserved)
        self.missing: set[Pair] = {(i, j) if i <= j else (j, i) for i, j in pairs if i < size and j < size}
        self.cells: list[Cell] = []
        self.derived_variances: list[int] = []
        self.locations: list[tuple[int, int]] = []  # a variable, and the position of its threshold or -1 for its mean

    def cell(self, row: Row, position: int, unknown: int) -> Cell:
        first = self.number[row.lhs]
        second = self.number[row.rhs] if row.op in ("=~", "~", "~~") else first
        if row.op == "=~" or (row.op == "~~" and first > second):
            first, second = second, first
        return Cell(_KINDS[row.op], first, second, position, unknown)


@dataclass
class Layout:
    """The unknowns are the free parameters, then the derived rows, then the candidates.

    A variable without a metric has the moments scale_i scale_j Sigma_ij and scale_i (mean_i - threshold). Its
    derived row counts as one more unknown, and scale_i^2 Sigma_ii = 1 as one more moment, which determines it.
    """

    table: ParameterTable
    groups: list[GroupLayout]
    n_unknowns: int
    n_candidates: int
    uses: Counter[int]  # the number of cells of each unknown
    contrasts: Sequence[Contrast] = ()


def lay_out(table: ParameterTable, unobserved: Unobserved | None = None, candidates: Sequence[Row] = ()) -> Layout:
    """Each candidate adds a column to the Jacobian and leaves the point where it is."""
    if table.two_level:
        raise table.specification.error("The checker does not support two-level models.")
    margins = table.specification.annotations.margins
    groups = [GroupLayout(v, margins, unobserved[g] if unobserved else ()) for g, v in enumerate(table.groups)]
    count = table.n_free
    for position, row in enumerate(table.rows):
        group = groups[row.group - 1]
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
    known = {(row.group, row.key): position for position, row in enumerate(table.rows)} if candidates else {}
    for row in candidates:
        group = groups[row.group - 1]
        group.cells.append(group.cell(row, known.get((row.group, row.key), -1), count))
        count += 1
    uses = Counter([cell.unknown for group in groups for cell in group.cells])
    return Layout(table, groups, count, len(candidates), uses)
