"""The model as a graph, which the rules, the causes and the repairs read."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

from semsyntax.identify.rank.blocks import GroupLayout
from semsyntax.identify.rank.layout import Layout
from semsyntax.identify.rank.point import equalities
from semsyntax.identify.rank.verdict import Verdict, decide
from semsyntax.identify.wording import in_blocks
from semsyntax.ir.table import Key, Row, TableBlock, parameter_key
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.nodes import Expression

LOCATION_OPS = ("~1", "|")


class Graph:
    """One group at one level. A path or a covariance that is fixed at zero is no edge."""

    def __init__(self, number: int, block: TableBlock, layout: GroupLayout, rows: list[Row]) -> None:
        self.block, self.group, self.level, self.layout = number, block.group, block.level, layout
        self.slopes, self.products = block.variables.slopes, block.variables.products
        self.observed, self.latent = layout.names[: layout.n_observed], layout.names[layout.n_observed :]
        self.unscaled = {layout.names[i] for i in layout.unscaled}
        self.rows: dict[Key, Row] = {row.key: row for row in rows}
        self.children: dict[str, dict[str, Row]] = {name: {} for name in layout.names}
        self.parents: dict[str, dict[str, Row]] = {name: {} for name in layout.names}
        self.siblings: dict[str, dict[str, Row]] = {name: {} for name in layout.names}
        self.touching: dict[str, list[Row]] = defaultdict(list)
        self.paths: list[Row] = []
        self.covariances: list[Row] = []
        for row in rows:
            for name in {row.lhs, row.rhs} if row.op in ("=~", "~", "~~") else (row.lhs,):
                self.touching[name].append(row)
            if row.value == 0:
                continue
            if row.op in ("=~", "~"):
                source, target = row.arrow
                self.children[source][target] = self.parents[target][source] = row
                self.paths.append(row)
            elif row.op == "~~" and not row.is_variance:
                self.siblings[row.lhs][row.rhs] = self.siblings[row.rhs][row.lhs] = row
                self.covariances.append(row)

    def variance(self, name: str) -> Row:
        return self.rows[name, "~~", name]

    def covariance(self, first: str, second: str) -> Row | None:
        return self.rows.get(parameter_key(first, "~~", second))

    def indicators(self, factor: str) -> list[str]:
        return [name for name, row in self.children[factor].items() if row.op == "=~"]

    def is_latent(self, name: str) -> bool:
        return self.layout.number[name] >= self.layout.n_observed

    def is_missing(self, first: str, second: str) -> bool:
        return tuple(sorted((self.layout.number[first], self.layout.number[second]))) in self.layout.missing

    def descendants(self, names: Iterable[str]) -> set[str]:
        """Whatever one path or more leads to."""
        found: set[str] = set()
        pending = list(names)
        while pending:
            new = self.children[pending.pop()].keys() - found
            found |= new
            pending += new
        return found

    @cached_property
    def loops(self) -> list[list[str]]:
        """The sets of variables that lead to one another."""
        inner = [name for name in self.layout.names if self.parents[name] and self.children[name]]
        below = {name: self.descendants([name]) for name in inner}
        looped = [name for name in inner if name in below[name]]
        loops = (tuple(other for other in looped if other in below[name] and name in below[other]) for name in looped)
        return [list(loop) for loop in dict.fromkeys(loops)]


class Structure:
    """A model's graphs, with the verdict of the exact test."""

    def __init__(self, layout: Layout, verdict: Verdict) -> None:
        self.layout, self.table, self.verdict = layout, layout.table, verdict
        rows: list[list[Row]] = [[] for _ in layout.blocks]
        for row in self.table.rows:
            rows[row.block].append(row)
        self.graphs = [Graph(k, block, layout.blocks[k], rows[k]) for k, block in enumerate(self.table.blocks)]
        self.constrained = self.parameters_in(*(side for c in equalities(self.table) for side in (c.left, c.right)))
        self._uses = Counter(row.index for row in self.table.rows)

    def where(self, blocks: Iterable[int]) -> str:
        """The words that name some of the graphs, with a leading space."""
        return in_blocks({(self.graphs[k].group, self.graphs[k].level) for k in blocks}, len(self.table.groups))

    def at_level(self, level: int) -> list[Graph]:
        return [graph for graph in self.graphs if graph.level == level]

    def parameters_in(self, *expressions: Expression) -> set[int]:
        """The free parameters that expressions use, directly or through definitions."""
        names = {node.name for node in names_in(*expressions)}
        for definition in reversed(self.table.definitions):
            if definition.name in names:
                names.update(node.name for node in names_in(definition.expression))
        return {self.table.rows[self.table.labels[name]].index for name in names & self.table.labels.keys()} - {-1}

    def is_alone(self, row: Row) -> bool:
        """Whether the row is free, and neither held equal to another nor constrained."""
        return row.free and self._uses[row.index] == 1 and row.index not in self.constrained

    @cached_property
    def moving(self) -> set[int]:
        """The free parameters that are not identified."""
        return set(self.verdict.moving.nonzero()[0].tolist())

    def moves(self, row: Row | None) -> bool:
        return row is not None and row.index in self.moving

    def within(self, parameters: Iterable[int]) -> Verdict:
        """The test of these parameters, were all the others known."""
        return decide(self.layout, set(range(self.table.n_free)).difference(parameters))

    @cached_property
    def location_parameters(self) -> set[int]:
        others = {row.index for row in self.table.rows if row.op not in LOCATION_OPS}
        return set(range(self.table.n_free)) - others

    @cached_property
    def shifting(self) -> set[int]:
        """The intercepts and thresholds that stay open even if all other parameters are known."""
        if not self.location_parameters:
            return set()
        return set(self.within(self.location_parameters).moving.nonzero()[0].tolist())

    @cached_property
    def means_are_saturated(self) -> bool:
        """Whether each mean and threshold has a parameter of its own, so that they say nothing about the rest."""
        for graph in self.graphs:
            for variable, position in graph.layout.locations:
                row = self.table.rows[position] if position >= 0 else graph.rows[graph.observed[variable], "~1", ""]
                if not (row.exogenous or self.is_alone(row)):
                    return False
        return True

    def affordable_tests(self, most: int, least: int = 4) -> int:
        """How many more runs of the test an explanation may spend. It goes by size, so the result is repeatable."""
        sizes = (
            (len(graph.observed) / 30, len(graph.paths) / 50, len(graph.covariances) / 100) for graph in self.graphs
        )
        cost = sum(2 + items**2 + paths**2 + covariances**2 for items, paths, covariances in sizes)
        return max(least, min(most, int(8000 / cost)))
