"""The usual ways in which a model fails. Each is a suspicion, which `causes` puts to the exact test."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, count
from typing import NamedTuple

from semsyntax.errors import counted
from semsyntax.identify.rules.scale import without_scale
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import agreeing, have, listed, quoted
from semsyntax.ir.table import Row


class Suspicion(NamedTuple):
    """`claim` and `consequence` make one sentence. The fault lies among `involved`, and `shown` point at it."""

    claim: str
    consequence: str
    shown: list[Row]
    involved: list[Row]


def _around(graph: Graph, names: Iterable[str]) -> list[Row]:
    return [row for name in names for row in graph.touching[name]]


def open_scales(structure: Structure) -> list[tuple[Graph, str]]:
    """The variables without a scale. A constraint that still lets a parameter move sets none."""
    places = without_scale(structure, structure.constrained - structure.moving)
    found = [(structure.graphs[block], name) for block, name in places]
    return [(graph, name) for graph, name in found if structure.moves(graph.variance(name)) or name in graph.unscaled]


def _unobserved_pairs(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    if rows := [row for row in graph.covariances if structure.moves(row) and graph.is_missing(row.lhs, row.rhs)]:
        pairs = listed(f"{row.lhs} with {row.rhs}" for row in rows)
        claim = f"{rows[0].lhs} and {rows[0].rhs} are never observed together"
        claim = claim if len(rows) == 1 else f"The data never have {pairs}"
        yield Suspicion(claim, f"so the data say nothing about {quoted(rows)}", rows, rows)


def _without_variance(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    omitted = [row.lhs for row in structure.table.unwritten_variances() if row.block == graph.block]
    varying = [name for name in graph.layout.names if graph.variance(name).value != 0]
    reached = graph.descendants(varying)
    names = [name for name in omitted if name not in reached and any(map(structure.moves, graph.touching[name]))]
    if names:
        shown = [row for name in names for row in graph.children[name].values()]
        consequence = "as auto_var is off and the text writes none"
        yield Suspicion(f"{have(names)} no variance", consequence, shown, _around(graph, names))


def _unmeasured_factors(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factor in graph.latent:
        if factor in graph.slopes:
            continue
        if not graph.children[factor]:
            rows = graph.touching[factor]
            yield Suspicion(f"{factor} has no indicator and predicts nothing", "so no moment depends on it", rows, rows)
        elif len(graph.children[factor]) == 1 and not graph.indicators(factor):
            ((outcome, path),) = graph.children[factor].items()
            claim = f"{factor} has no indicator and predicts only {outcome}"
            consequence = f"so its variance cannot be told from the residual variance of {outcome}"
            yield Suspicion(claim, consequence, [path], [*graph.touching[factor], graph.variance(outcome)])


def measured(places: Iterable[tuple[Graph, str]]) -> list[tuple[Graph, str]]:
    """The factors that something depends on. A random slope takes its unit from its outcome."""
    return [(g, name) for g, name in places if g.is_latent(name) and g.children[name] and name not in g.slopes]


def single_indicators(graph: Graph) -> dict[str, str]:
    """The factors with one indicator, and that indicator."""
    growth = growth_factors(graph)
    return {name: items[0] for name in graph.latent if len(items := graph.indicators(name)) == 1 and name not in growth}


def _single_indicators(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factor, item in single_indicators(graph).items():
        residual = graph.variance(item)
        if structure.moves(graph.variance(factor)) and (structure.moves(residual) or residual.derived):
            claim = f"{factor} has one indicator, {item}, whose residual variance is not fixed"
            consequence = f"so the data cannot say how much of the variance of {item} is due to {factor}"
            involved = graph.touching[factor] + list(map(graph.variance, graph.children[factor]))
            yield Suspicion(claim, consequence, [graph.children[factor][item], residual], involved)


def isolated_pairs(graph: Graph) -> list[str]:
    """Factors with two indicators and no tie to another variable."""
    pairs = (factor for factor in graph.latent if len(graph.children[factor]) == 2 and factor not in graph.slopes)
    return [factor for factor in pairs if not graph.siblings[factor] and not graph.parents[factor]]


def _two_indicators(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factor in isolated_pairs(graph):
        first, second = items = list(graph.children[factor])
        if second in graph.siblings[first]:
            continue
        others = set(graph.layout.names) - graph.descendants([factor]) - {factor}
        kind = "indicators" if len(graph.indicators(factor)) == 2 else "variables that depend on it"
        alone = "is uncorrelated with everything else" if others else "no other variable to covary with"
        claim = f"{factor} has two {kind} and {alone}"
        consequence = f"so the one covariance of {first} and {second} has to determine two parameters"
        zeros = [row for row in graph.touching[factor] if row.value == 0 and row.op != "~1"]
        involved = graph.touching[factor] + [graph.variance(item) for item in items]
        yield Suspicion(claim, consequence, [*graph.children[factor].values(), *zeros], involved)


def rotating_factors(structure: Structure, graph: Graph) -> list[list[str]]:
    """Sets of factors in which all the indicators of one belong to another too."""
    factors = [name for name in graph.latent if any(map(structure.moves, graph.children[name].values()))]
    factors = [name for name in factors if name not in graph.slopes]
    clusters = {name: [name] for name in factors}
    for one, other in combinations(factors, 2):
        first, second = graph.children[one].keys(), graph.children[other].keys()
        if (first <= second or second <= first) and clusters[one] is not clusters[other]:
            merged = sorted(clusters[one] + clusters[other], key=factors.index)
            clusters.update(dict.fromkeys(merged, merged))
    return [cluster for name, cluster in clusters.items() if cluster[0] == name and len(cluster) > 1]


def _rotation(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factors in rotating_factors(structure, graph):
        oblique = any(other in graph.siblings[name] for name, other in combinations(factors, 2))
        claim = f"{listed(factors)} share their indicators" + (" and may covary" if oblique else "")
        consequence = "and too few loadings are zero to stop the factors from being rotated into one another"
        shown = [row for name in factors for row in graph.children[name].values()]
        yield Suspicion(claim, consequence, shown, _around(graph, factors))


def _too_many_factors(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factors in rotating_factors(structure, graph):
        items = list(dict.fromkeys(item for name in factors for item in graph.children[name]))
        if (len(items) - len(factors)) ** 2 < len(items) + len(factors):
            needed = next(n for n in count(len(factors)) if (n - len(factors)) ** 2 >= n + len(factors))
            claim = f"{listed(factors)} share {counted(len(items), 'indicator')}"
            consequence = f"but {len(factors)} factors with free loadings need {needed} (Ledermann's bound)"
            shown = [row for name in factors for row in graph.children[name].values()]
            yield Suspicion(claim, consequence, shown, _around(graph, factors) + list(map(graph.variance, items)))


def _loops(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for loop in graph.loops:
        paths = [row for name in loop for source, row in graph.parents[name].items() if source in loop]
        if open_ := [row for row in paths if structure.moves(row)]:
            source, target = open_[0].arrow
            consequence = (
                f"and `{open_[0].name}` lacks an instrument: a variable that predicts {source} but not {target}"
            )
            yield Suspicion(f"{listed(loop)} form a feedback loop", consequence, paths, _around(graph, loop))


def _confounding(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for target in graph.layout.names:
        paths = [row for row in graph.parents[target].values() if structure.moves(row)]
        covariances = [row for row in graph.siblings[target].values() if structure.moves(row)]
        if bows := [row for row in paths if graph.siblings[target].get(row.arrow[0]) in covariances]:
            names = [row.arrow[0] for row in bows]
            again = agreeing(names, names[0], "them")
            claim = f"{target} depends on {listed(names)}, and its residual also covaries with {again}"
            consequence = (
                "so effect and covariance cannot be told apart without an instrument: "
                f"a variable that predicts {names[0]} but not {target}"
            )
            shown = bows + [graph.siblings[target][name] for name in names]
            yield Suspicion(claim, consequence, shown, graph.touching[target])
        elif covariances and (paths := [row for row in paths if row.op == "~"]):
            names = [name for name, row in graph.siblings[target].items() if structure.moves(row)]
            claim = f"The residual of {target} covaries with {listed(names)}"
            consequence = f"which leaves too few instruments for {quoted(paths)}"
            yield Suspicion(claim, consequence, paths + covariances, graph.touching[target])


def _correlated_residuals(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factor in graph.latent:
        items = graph.children[factor]
        inside = [row for row in graph.covariances if row.lhs in items and row.rhs in items and structure.moves(row)]
        across = [row for row in graph.covariances if (row.lhs in items) != (row.rhs in items) and structure.moves(row)]
        for rows in (inside, inside + across) if across else (inside,):
            if rows:
                freed = f"{quoted(rows)} {agreeing(rows, 'lets', 'let')} residuals covary"
                claim = f"{factor} has {counted(len(items), 'indicator')}, and {freed}"
                consequence = f"so too few covariances are left to tell what {factor} explains"
                involved = graph.touching[factor] + rows + [graph.variance(item) for item in items]
                yield Suspicion(claim, consequence, rows, involved)


def growth_factors(graph: Graph) -> list[str]:
    """Factors that share indicators and whose loadings are all fixed."""
    fixed = [name for name in graph.latent if not any(row.free for row in graph.children[name].values())]
    loads = Counter(item for name in fixed for item in graph.indicators(name))
    return [name for name in fixed if any(loads[item] > 1 for item in graph.indicators(name))]


def _few_waves(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    factors = growth_factors(graph)
    waves = list(dict.fromkeys(item for name in factors for item in graph.children[name]))
    if len(factors) > 1 and any(structure.moves(row) for row in _around(graph, factors)):
        shown = [row for name in factors for row in graph.children[name].values()]
        consequence = "so their (co)variances cannot be told from one another and from the residual variances"
        claim = f"{listed(factors)} have fixed loadings on only {counted(len(waves), 'variable')}"
        if len(waves) > len(factors):
            claim = f"The fixed loadings of {listed(factors)} are linearly dependent"
            yield Suspicion(claim, "so the factors cannot be told apart", shown, _around(graph, factors))
        else:
            yield Suspicion(claim, consequence, shown, _around(graph, factors) + list(map(graph.variance, waves)))


def _weak_factors(structure: Structure, graph: Graph) -> Iterator[Suspicion]:
    for factor in graph.latent:
        items = graph.children[factor]
        shared = [name for name in items if len(graph.parents[name]) > 1]
        if shared and len(items) - len(shared) < 2 and any(map(structure.moves, items.values())):
            others = [other for name in shared for other in graph.parents[name] if other != factor]
            claim = f"{factor} has {'only one' if len(items) > len(shared) else 'no'} indicator of its own"
            also = f"{listed(shared)} also {agreeing(shared, 'depends', 'depend')}"
            consequence = f"so it cannot be told from {listed(others)}, on which {also}"
            yield Suspicion(claim, consequence, list(items.values()), _around(graph, [factor, *items, *others]))


PATTERNS: tuple[Callable[[Structure, Graph], Iterator[Suspicion]], ...] = (
    _unobserved_pairs,
    _without_variance,
    _unmeasured_factors,
    _single_indicators,
    _two_indicators,
    _rotation,
    _too_many_factors,
    _loops,
    _confounding,
    _correlated_residuals,
    _few_waves,
    _weak_factors,
)
