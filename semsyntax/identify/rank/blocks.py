"""One RAM model: where rows stand in its matrices, and which moments it has."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from semsyntax.ir.table import Row

Pair = tuple[int, int]


class Cell(NamedTuple):
    """A row by the numbers of its variables; a path leads from `second` to `first`."""

    kind: str  # path, covariance, intercept, threshold or scale
    first: int
    second: int
    position: int  # in the table's rows; -1 for the scale of a rank margin, which has no row
    unknown: int  # -1 if the value is known


_KINDS = {"=~": "path", "~": "path", "~~": "covariance", "~1": "intercept", "|": "threshold", "~*~": "scale"}


class GroupLayout:
    """Observed variables are numbered first."""

    def __init__(
        self,
        observed: Sequence[str],
        latent: Sequence[str],
        unscaled: Collection[str],
        unobserved: Collection[tuple[str, str]],
    ) -> None:
        self.observed, self.names = tuple(observed), (*observed, *latent)
        self.number = number = {name: i for i, name in enumerate(self.names)}
        self.n_observed = size = len(observed)
        self.unscaled = [number[name] for name in observed if name in unscaled]
        pairs = ((number.get(a, size), number.get(b, size)) for a, b in unobserved)
        self.missing: set[Pair] = {(i, j) if i <= j else (j, i) for i, j in pairs if i < size and j < size}
        self.cells: list[Cell] = []
        self.units: list[Pair] = []  # paths of 1 that are no rows, each as its target and its source
        self.derived_variances: list[int] = []
        self.locations: list[tuple[int, int]] = []  # a variable, and the position of its threshold or -1 for its mean

    def cell(self, row: Row, position: int, unknown: int) -> Cell:
        first = self.number[row.lhs]
        second = self.number[row.rhs] if row.op in ("=~", "~", "~~") else first
        if row.op == "=~" or (row.op == "~~" and first > second):
            first, second = second, first
        return Cell(_KINDS[row.op], first, second, position, unknown)
