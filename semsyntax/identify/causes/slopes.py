"""The usual ways in which random slopes fail."""

from collections.abc import Iterator

from semsyntax.identify.causes.patterns import Suspicion
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed, quoted
from semsyntax.ir.table import Row


def _by_predictor(graph: Graph) -> dict[str, list[Row]]:
    paths: dict[str, list[Row]] = {}
    for row in graph.rows.values():
        if row.random_slope:
            paths.setdefault(row.rhs, []).append(row)
    return paths


def _fixed_beside_random(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for predictor, paths in _by_predictor(graph).items():
        above = structure.graphs[graph.block + 1]
        sources = [predictor, *(name for name, parts in graph.products.items() if predictor in parts)]
        fixed = [row for name in sources for row in graph.children[name].values() if structure.moves(row)]
        slopes = [row.random_slope for row in paths]
        means = [row for name in slopes for row in (above.rows[name, "~1", ""], *above.parents[name].values())]
        if fixed and (means := list(filter(structure.moves, means))):
            claim = f"{predictor} has both fixed effects and the random slope {listed(slopes)}"
            consequence = f"so {quoted(fixed)} cannot be told from {quoted(means)}"
            yield Suspicion(claim, consequence, [*paths, *fixed], [*fixed, *means])


def _too_many_slopes(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for predictor, paths in _by_predictor(graph).items():
        above = structure.graphs[graph.block + 1]
        slopes = list(dict.fromkeys(row.random_slope for row in paths))
        if len(slopes) > 1:
            claim = f"{predictor} has the slopes {listed(slopes)}"
            consequence = "and its effects on the observed variables are too few to tell them apart"
            yield Suspicion(claim, consequence, paths, [row for name in slopes for row in above.touching[name]])


SLOPE_PATTERNS = (_fixed_beside_random, _too_many_slopes)
