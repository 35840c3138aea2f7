"""The restrictions that might mend a model, the most conventional first. `suggestions` tries them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

from semsyntax.identify.causes.patterns import (
    growth_factors,
    isolated_pairs,
    measured,
    open_scales,
    rotating_factors,
    single_indicators,
)
from semsyntax.identify.repairs.edits import Changes, Entry
from semsyntax.identify.rules.location import twice_located, without_origin
from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import listed, quoted
from semsyntax.ir.table import Key, Row


class Repair(NamedTuple):
    description: str
    changes: Changes


def _set(structure: Structure, description: str, rows: Sequence[Row], entry: Entry) -> Iterator[Repair]:
    if rows:
        where = structure.where(row.block for row in rows)
        yield Repair(description + where, {(row.block, row.key): entry for row in rows})


def _everywhere(structure: Structure, key: Key, level: int) -> list[Row]:
    """The parameter in each group in which it is not identified."""
    return [graph.rows[key] for graph in structure.at_level(level) if structure.moves(graph.rows.get(key))]


def _open_rows(structure: Structure, wanted: Callable[[Graph, Row], object]) -> Iterator[list[Row]]:
    """Each unidentified parameter of a kind. What is written last comes first, as the likeliest addition."""
    rows = [
        row
        for graph in structure.graphs
        for row in graph.rows.values()
        if structure.moves(row) and not row.nuisance and wanted(graph, row)
    ]
    rows.sort(key=lambda row: -row.span.start if row.span else 0)
    for key, level in dict.fromkeys((row.key, row.level) for row in rows):
        yield _everywhere(structure, key, level)


def _reference_group(rows: Sequence[Row], tied: bool) -> list[Row]:
    """Where equalities tie the groups, a restriction in one of them is enough."""
    first: dict[Key, Row] = {}
    return [row for row in rows if first.setdefault(row.key, row) is row or not tied]


def _are_tied(structure: Structure, rows: Iterable[Row]) -> bool:
    groups: dict[int, int] = {}
    return any(groups.setdefault(row.index, row.group) != row.group for row in rows if structure.moves(row))


def _omitted_variances(structure: Structure) -> Iterator[Repair]:
    """Those that `auto_var` would have freed; or else only those of observed variables and exogenous factors."""
    omitted = structure.table.unwritten_variances()
    graphs = structure.graphs
    needed = [r for r in omitted if r.lhs in graphs[r.block].observed or not graphs[r.block].parents[r.lhs]]
    for rows in (omitted, needed):
        yield from _set(structure, f"free the (residual) variance of {listed(row.lhs for row in rows)}", rows, None)


def _scales(structure: Structure) -> Iterator[Repair]:
    places = open_scales(structure)
    rows = [graph.rows[name, op, name] for graph, name in places if name in graph.unscaled for op in ("~~", "~*~")]
    rows = [row for row in rows if row.free]
    yield from _set(structure, f"fix {quoted(rows)} to 1", rows, 1.0)
    # One level at a time, since equalities may carry its scales to the other.
    level = min((graph.level for graph, _ in measured(places)), default=0)
    factors = [(graph, name) for graph, name in measured(places) if graph.level == level]
    markers = [row for graph, name in factors if (row := next(iter(graph.children[name].values()))).free]
    tied = _are_tied(structure, (row for graph, name in factors for row in graph.children[name].values()))
    variances = _reference_group([graph.variance(name) for graph, name in factors if graph.variance(name).free], tied)
    kind = "residual variance" if all(graph.parents[name] for graph, name in factors) else "variance"
    repairs = [
        *_set(structure, f"fix the first loading of {listed(row.arrow[0] for row in markers)} to 1", markers, 1.0),
        *_set(structure, f"fix the {kind} of {listed(row.lhs for row in variances)} to 1", variances, 1.0),
    ]
    yield from reversed(repairs) if structure.table.specification.options.std_lv else repairs


def _origins(structure: Structure) -> Iterator[Repair]:
    twice = twice_located(structure)
    yield from _set(structure, f"fix the intercept of {listed(row.lhs for row in twice)} to 0", twice, 0.0)
    means = without_origin(structure)
    level = min((row.level for row in means), default=0)  # the means of level 2 may then be identified
    means = [row for row in means if row.level == level]
    tied = _are_tied(structure, (row for row in structure.table.rows if row.index in structure.shifting))
    factors = [(structure.graphs[row.block], row.lhs) for row in means]
    markers = [graph.rows[item, "~1", ""] for graph, name in factors for item in list(graph.children[name])[:1]]
    markers = [row for row in markers if structure.moves(row)]
    waves = [(g, item) for g, name in factors if name in growth_factors(g) for item in g.indicators(name)]
    if intercepts := [row for graph, item in waves if structure.moves(row := graph.rows[item, "~1", ""])]:
        names = listed(row.lhs for row in intercepts)
        yield from _set(structure, f"fix the intercepts of {names} to 0, as in a growth model", intercepts, 0.0)
    for rows in (_reference_group(means, tied), means):
        yield from _set(structure, f"fix the mean of {listed(row.lhs for row in rows)} to 0", rows, 0.0)
    if len(structure.table.groups) > 1 and markers and not tied:
        keys = dict.fromkeys(row.key for row in markers)
        labels = dict(zip(keys, _new_labels(structure, "i")))
        changes = {(g.block, key): labels[key] for key in keys for g in structure.at_level(level) if key in g.rows}
        where = f" at level {level}" * (level > 0)
        yield Repair(f"hold the intercept of {listed(key[0] for key in keys)} equal across groups{where}", changes)
    yield from _set(structure, f"fix the intercept of {listed(row.lhs for row in markers)} to 0", markers, 0.0)


def _single_indicators(structure: Structure) -> Iterator[Repair]:
    rows = [graph.variance(item) for graph in structure.graphs for item in single_indicators(graph).values()]
    rows = list(filter(structure.moves, rows))
    note = "to 0 (or to the error variance, if the reliability is known)"
    yield from _set(structure, f"fix the residual variance of {listed(row.lhs for row in rows)} {note}", rows, 0.0)


def _phantoms(structure: Structure) -> Iterator[Repair]:
    def is_composite(graph: Graph, row: Row) -> object:
        factor = row.lhs in graph.latent and row.lhs not in graph.slopes
        return row.is_variance and factor and graph.parents[row.lhs] and not graph.indicators(row.lhs)

    for rows in _open_rows(structure, is_composite):
        yield from _set(structure, f"make {rows[0].lhs} a composite by fixing its residual variance to 0", rows, 0.0)


def _rotation(structure: Structure) -> Iterator[Repair]:
    """Each factor gets an item of its own: triangular zeros, or zeros on all other factors if the factors covary."""
    changes: dict[tuple[int, Key], Entry] = {}
    zeros: list[Row] = []
    for graph in structure.graphs:
        for factors in rotating_factors(structure, graph):
            anchors: list[str] = []
            for place, factor in enumerate(factors):
                loadings = graph.children[factor]
                if not (anchor := next((item for item in loadings if item not in anchors), "")):
                    break
                anchors.append(anchor)
                others = factors[place + 1 :] + [name for name in factors[:place] if name in graph.siblings[factor]]
                zeros += [graph.children[name][anchor] for name in others if anchor in graph.children[name]]
                if graph.variance(factor).free and loadings[anchor].free:
                    changes[graph.block, loadings[anchor].key] = 1.0
    if zeros:
        markers = dict.fromkeys(f"`{' '.join(key)}`" for _, key in changes)
        also = f" and {listed(markers)} to 1" if markers else ""
        changes.update(((row.block, row.key), 0.0) for row in zeros)
        where = structure.where(row.block for row in zeros) * structure.table.two_level
        yield Repair(f"fix {quoted(zeros)} to 0{also}{where}, which settles the rotation", changes)


def _new_labels(structure: Structure, stem: str) -> Iterator[str]:
    table = structure.table
    taken = {
        *table.labels,
        *(d.name for d in table.definitions),
        *(n for g in structure.graphs for n in g.layout.names),
    }
    return (label for number in count(1) if (label := f"{stem}{number}") not in taken)


def _equate(structure: Structure, description: str, keys: Sequence[Key], stem: str) -> Iterator[Repair]:
    """Within each group. Rows that are equal across groups stay so."""
    changes: dict[tuple[int, Key], Entry] = {}
    labels, fresh = {}, _new_labels(structure, stem)
    for graph in structure.graphs:
        rows = [graph.rows[key] for key in keys if key in graph.rows]
        written = {row.label for row in rows if row.label.isidentifier()}
        if len(rows) < 2 or len(written) > 1 or not any(map(structure.moves, rows)):
            continue
        if (fixed := {row.value for row in rows if not row.free}) and not any(row.derived for row in rows):
            changes.update(((row.block, row.key), min(fixed)) for row in rows if row.free)
        elif not fixed:
            if rows[0].index not in labels:
                labels[rows[0].index] = written.pop() if written else next(fresh)
            changes.update(((row.block, row.key), labels[rows[0].index]) for row in rows)
    if changes:
        yield Repair(description + structure.where(block for block, _ in changes), changes)


def _two_indicators(structure: Structure) -> Iterator[Repair]:
    found = {
        (name, graph.level): graph
        for graph in structure.graphs
        for name in graph.latent
        if len(graph.indicators(name)) == 2 and any(map(structure.moves, graph.children[name].values()))
    }
    for (name, level), graph in found.items():
        graphs = structure.at_level(level)
        zeros = [row for row in graph.touching[name] if row.op == "~~" and row.value == 0 and not row.is_variance]
        if zeros and name in isolated_pairs(graph):
            rows = [g.rows[zeros[0].key] for g in graphs if zeros[0].key in g.rows and name in isolated_pairs(g)]
            yield from _set(structure, f"let {zeros[0].lhs} and {zeros[0].rhs} covary", rows, None)
        elif name in isolated_pairs(graph) and not structure.table.specification.options.is_on("auto_cov_lv_x"):
            for other in [own for own in graph.latent if own != name and not graph.parents[own]][:1]:
                groups = [g.group for g in graphs if name in isolated_pairs(g) and other in g.latent]
                rows = [Row(min(name, other), "~~", max(name, other), group, level=level) for group in groups]
                yield from _set(structure, f"let {rows[0].lhs} and {rows[0].rhs} covary", rows, None)
        loadings = [row.key for row in graph.children[name].values() if row.op == "=~"]
        yield from _equate(structure, f"hold the two loadings of {name} equal", loadings, "l")


def _across_levels(structure: Structure) -> Iterator[Repair]:
    """A factor borrows its loadings from the one that has the same indicators at the other level."""
    repairs: dict[str, dict[tuple[int, Key], Entry]] = {}
    fresh, labels = _new_labels(structure, "l"), dict[int, str]()
    for within, between in zip(structure.at_level(1), structure.at_level(2)):
        for lower, upper in product(within.latent, between.latent):
            fewer, more = sorted((within.indicators(lower), between.indicators(upper)), key=len)
            pairs = [(within.children[lower][x], between.children[upper][x]) for x in fewer if set(fewer) <= set(more)]
            pairs = [pair for pair in pairs if all(row.free for row in pair) and any(map(structure.moves, pair))]
            for first, second in pairs:
                written = [row.label for row in (first, second) if row.label.isidentifier()]
                if len(written) < 2:
                    label = labels.get(first.index) or labels.setdefault(first.index, (written or [next(fresh)])[0])
                    changes = repairs.setdefault(
                        f"hold the loadings of {listed((lower, upper))} equal across levels", {}
                    )
                    changes.update(((row.block, row.key), label) for row in (first, second))
    return (Repair(*repair) for repair in repairs.items())


def _covariances(structure: Structure) -> Iterator[Repair]:
    for rows in _open_rows(structure, lambda _, row: row.op == "~~" and row.user and not row.is_variance):
        yield from _set(structure, f"fix the covariance `{rows[0].name}` to 0", rows, 0.0)


def _equal_residuals(structure: Structure) -> Iterator[Repair]:
    """Those of the single indicators in a simplex, or of one factor's indicators."""
    sets: list[tuple[str, ...]] = []
    for graph in structure.graphs:
        singles = single_indicators(graph)
        sets.append(
            tuple(item for f, item in singles.items() if singles.keys() & {*graph.parents[f], *graph.children[f]})
        )
        indicators = (tuple(graph.indicators(name)) for name in graph.latent)
        sets += [items for items in indicators if all(structure.moves(graph.variance(item)) for item in items)]
    for names in dict.fromkeys(sets):
        keys = [(name, "~~", name) for name in names]
        yield from _equate(structure, f"hold the residual variances of {listed(names)} equal", keys, "v")


def _fixed_growth(structure: Structure) -> Iterator[Repair]:
    for name, level in dict.fromkeys((name, g.level) for g in structure.graphs for name in growth_factors(g)[:0:-1]):
        rows = [row for graph in structure.at_level(level) for row in graph.touching.get(name, ())]
        rows = [row for row in rows if row.op == "~~" and row.free]
        yield from _set(structure, f"fix the variance and the covariances of {name} to 0", rows, 0.0)


def _paths(structure: Structure) -> Iterator[Repair]:
    def is_exclusion(graph: Graph, row: Row) -> object:
        """Dropping the path makes its source an instrument."""
        if row.op != "~" or graph.parents[row.rhs] or row.lhs in graph.siblings[row.rhs]:
            return False
        return graph.children[row.rhs].keys() & graph.parents[row.lhs]

    def is_spare(graph: Graph, row: Row) -> bool:
        return row.op == "~" or (
            row.op == "=~" and sum(path.op == "=~" for path in graph.parents[row.rhs].values()) > 1
        )

    for rows in _open_rows(structure, is_exclusion):
        yield from _set(structure, f"make {rows[0].rhs} an instrument by fixing `{rows[0].name}` to 0", rows, 0.0)
    for rows in _open_rows(structure, is_spare):
        kind = "path" if rows[0].op == "~" else "cross-loading"
        yield from _set(structure, f"fix the {kind} `{rows[0].name}` to 0", rows, 0.0)
    for rows in _open_rows(structure, lambda _, row: row.op == "~~" and not row.user and not row.is_variance):
        yield from _set(structure, f"fix the covariance `{rows[0].name}` to 0", rows, 0.0)


def _known_values(structure: Structure) -> Iterator[Repair]:
    """The last resort, which always works: any unidentified parameter may be given a value."""
    for rows in _open_rows(structure, lambda _, row: row.is_variance or row.op in ("=~", "~*~", "~1", "|")):
        value = 0.0 if rows[0].op in ("~1", "|") else 1.0
        yield from _set(structure, f"fix `{rows[0].name}` to a known value (here {value:g})", rows, value)
    for rows in _open_rows(structure, lambda _, row: row.op in ("~", "~~") and not row.is_variance):
        yield from _set(structure, f"fix `{rows[0].name}` to a known value (here 0.3)", rows, 0.3)


OMISSIONS = (_omitted_variances,)
# These choose units, an origin or a rotation, and leave the fit alone. Nothing else is offered where they serve.
NORMALIZATIONS = (_scales, _origins, _rotation)
RESTRICTIONS = (
    _single_indicators,
    _phantoms,
    _covariances,
    _across_levels,
    _two_indicators,
    _equal_residuals,
    _fixed_growth,
    _paths,
)
LAST_RESORTS = (_known_values,)
