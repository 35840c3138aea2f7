"""Reilly's rank rule, across groups (Marques, 2018, Theorem 2).

Under simple structure a moment without a free residual term is a product loading * loading * factor moment. The
logarithms of the absolute values are linear in those of the parameters, with the matrix R.
"""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from semsyntax.errors import counted
from semsyntax.identify.rank.echelon import echelon
from semsyntax.identify.rank.fields import PRIMES, PrimeField
from semsyntax.identify.rules.rule import (
    Finding,
    require,
    require_fixed_slopes,
    require_no_constraints,
    require_simple_structure,
    rule,
    with_means,
)
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import quoted
from semsyntax.ir.table import Row

MAX_MOMENTS = 100_000
MAX_COLUMNS = 2000


class ReillySystem:
    """`products` lists the three columns of each row of R; a fixed value has the column -1."""

    def __init__(self, structure: Structure) -> None:
        require_fixed_slopes(structure)
        require_no_constraints(structure)
        graphs, self.table = structure.graphs, structure.table
        self.parameters: dict[int, Row] = {}
        self.residuals: list[tuple[Graph, Row]] = []
        for graph in graphs:
            require_simple_structure(graph)
            for row in graph.rows.values():
                if row.free and row.op == "~~" and not graph.is_latent(row.lhs):
                    self.residuals.append((graph, row))
                elif row.free and row.op in ("=~", "~", "~~"):
                    self.parameters.setdefault(row.index, row)
        size = sum(len(graph.observed) * (len(graph.observed) + 1) // 2 for graph in graphs)
        require(size <= MAX_MOMENTS and len(self.parameters) <= MAX_COLUMNS, "The matrix R would be too large.")
        self._column = {index: number for number, index in enumerate(self.parameters)}
        self.moments: list[tuple[Graph, str, str]] = []
        self.products: list[list[int]] = []
        self._unusable: list[list[int]] = []
        self._variances = [[self._column.get(g.variance(name).index, -1)] for g in graphs for name in g.latent]
        for graph in graphs:
            self._add_products(graph)

    def _add_products(self, graph: Graph) -> None:
        loadings = [next(iter(graph.parents[name].values())) for name in graph.observed]
        for one, other in combinations_with_replacement(loadings, 2):
            (factor, item), (other_factor, other_item) = one.arrow, other.arrow
            common, residual = graph.covariance(factor, other_factor), graph.covariance(item, other_item)
            if common is None or common.value == 0:
                continue
            product = [self._column.get(row.index, -1) for row in (one, other, common)]
            if graph.is_missing(item, other_item) or (residual and (residual.free or residual.derived)):
                self._unusable.append(product)
            else:
                self.products.append(product)
                self.moments.append((graph, item, other_item))

    def rank(self) -> int:
        """That of R'R, which is far smaller than R."""
        width = len(self.parameters)
        products = np.array(self.products, np.intp).reshape(-1, 3)
        gram = np.zeros((width + 1, width + 1), np.int64)
        np.add.at(gram, (products[:, :, None], products[:, None, :]), 1)
        return max(len(echelon(gram[:width, :width], PrimeField(prime)).pivots) for prime in PRIMES[:2])

    def determines_signs(self) -> bool:
        """Whether the signs of the usable products give those of all products, so that only whole factors flip."""
        known = [*self.products, *self._variances]
        return _rank_of_signs(known) == _rank_of_signs([*known, *self._unusable])

    def frame(self) -> pd.DataFrame:
        matrix = np.zeros((len(self.products), len(self.parameters) + 1), np.int8)
        np.add.at(matrix, (np.arange(len(matrix))[:, None], np.array(self.products, np.intp).reshape(-1, 3)), 1)
        names = [self.table.describe(Row(lhs, "~~", rhs, g.group, level=g.level)) for g, lhs, rhs in self.moments]
        columns = [self.table.describe(row) for row in self.parameters.values()]
        return pd.DataFrame(matrix[:, :-1], pd.Index(names, name="moment"), pd.Index(columns, name="parameter"))


def _rank_of_signs(products: Iterable[list[int]]) -> int:
    """The rank modulo 2, with each row as the bits of an integer."""
    basis: dict[int, int] = {}
    for product in products:
        bits = 0
        for column in product:
            bits ^= 1 << column if column >= 0 else 0
        while bits.bit_length() in basis:
            bits ^= basis[bits.bit_length()]
        if bits:
            basis[bits.bit_length()] = bits
    return len(basis)


@rule(
    "Reilly's rank rule",
    "Factor models in which each item has one factor, in any number of groups. Sufficient: the matrix R, of the "
    "moments without a free residual term by the free loadings and factor moments, has full column rank. Also "
    "necessary while the free residual terms, intercepts and thresholds are all distinct.",
)
def reilly_rule(structure: Structure) -> Finding:
    system = ReillySystem(structure)
    rank, width = system.rank(), len(system.parameters)
    reason = f"R has {counted(len(system.products), 'row')}, {counted(width, 'column')} and rank {rank}."
    if rank < width:
        if structure.means_are_saturated and all(structure.is_alone(row) for _, row in system.residuals):
            return Finding("not identified", reason)
        return Finding("undecided", f"{reason} Restrictions on residuals or means may add the equations that it lacks.")
    if unseen := [row for graph, row in system.residuals if graph.is_missing(row.lhs, row.rhs)]:
        return Finding("undecided", f"{reason} But the data have no moment for {quoted(unseen)}.")
    if system.determines_signs():
        return with_means(structure, Finding("identified", reason, "global"))
    reason += " But the signs of some loadings can change without those of the whole factor."
    return with_means(structure, Finding("identified", reason, "local"))
