"""Which layer each variable stands in.

The plan is LISREL's. From the first layer to the last: the indicators of factors that only predict, those factors and
the observed predictors, mediators, all other factors, and their indicators. What would cross a fan of loadings (a
general factor, a covariate of single indicators) stands on the far side of the indicators.
"""

from collections.abc import Iterable, Mapping

from semsyntax.diagram.graph import Graph

Links = dict[str, list[str]]


def assign_layers(graph: Graph) -> list[list[str]]:
    """Within a layer, causes come before their effects, and otherwise the model's order holds."""
    roles = _Roles(graph)
    keys = {name: (0, height) for name, height in roles.heights.items() if name in roles.predicting}
    first = max(keys.values(), default=(0, 0))
    keys |= {name: (2, -height) for name, height in roles.heights.items() if name not in roles.predicting}
    explained = {name for name in roles.heights if name not in roles.predicting}
    below_factors = _reached([name for name in explained if roles.heights[name] > 0], roles.children)
    below_any = _reached(explained, roles.children)
    middle = []
    for name in (name for name in roles.names if name not in keys):
        parents, children = roles.parents[name], roles.children[name]
        neighbours = [*parents, *children] or roles.partners[name]
        if neighbours and all(other in explained and roles.heights[other] == 0 for other in neighbours):
            keys[name] = (2, 1 if parents or children else 0)
        elif name in below_factors or name in below_any or (explained and not parents and not children):
            keys[name] = (2, -1)
        else:
            middle.append(name)
    for name, depth in _depths([*roles.predicting, *middle], roles.parents, roles.predicting).items():
        keys.setdefault(name, (1, depth) if depth else first)
    layers = [[name for name in roles.names if keys[name] == key] for key in sorted(set(keys.values()))]
    return [sorted(layer, key=_depths(layer, roles.parents).__getitem__) for layer in layers]


class _Roles:
    def __init__(self, graph: Graph) -> None:
        self.names = [node.name for node in graph.nodes]
        arrows = [(edge.source, edge.target) for edge in graph.edges if edge.directed]
        self.children, self.parents = self._links(arrows), self._links((b, a) for a, b in arrows)
        self.loadings = [(edge.source, edge.target) for edge in graph.edges if edge.op == "=~"]
        self.regressions = [(edge.source, edge.target) for edge in graph.edges if edge.op == "~"]
        self.covariances = [(edge.source, edge.target) for edge in graph.edges if edge.op == "~~"]
        self.partners = self._links(_both_ways(self.covariances))
        self.indicators = self._links(self.loadings)
        measured = {name for pair in self.loadings for name in pair}
        self.heights = _depths([name for name in self.names if name in measured], self.indicators)
        self.predicting = self._predicting()
        self.heights |= dict.fromkeys(self._far_factors(), -1)

    def _links(self, pairs: Iterable[tuple[str, str]]) -> Links:
        links: Links = {name: [] for name in self.names}
        for source, target in pairs:
            links[source].append(target)
        return links

    def _predicting(self) -> set[str]:
        """The members of the measurement models that a regression leaves and none enters."""
        residual = [pair for pair in self.covariances if all(self.heights.get(name) == 0 for name in pair)]
        ties = self._links(_both_ways([*self.loadings, *residual]))
        sources, targets = ({pair[end] for pair in self.regressions} for end in (0, 1))
        blocks = {frozenset(_reached([name], ties)) for name in sources if self.heights.get(name)}
        return {name for block in blocks if not block & targets for name in block}

    def _far_factors(self) -> list[str]:
        """Those that share most of their indicators with others, as a general or a method factor does."""
        structural = {name for pair in self.regressions for name in pair} | {target for _, target in self.loadings}
        sets = {name: set(self.indicators[name]) for name, height in self.heights.items() if height == 1}
        near: dict[str, set[str]] = {}
        far: dict[str, set[str]] = {}
        for name in sorted(sets, key=lambda name: (name not in structural, len(sets[name]))):
            own = sets[name]
            shared = own & set().union(*near.values())
            crosses = 2 * len(shared) > len(own) or any(other < own for other in near.values())
            tied = name in structural or own in near.values() or any(other in near for other in self.partners[name])
            if crosses and not tied and not any(own & other for other in far.values()):
                far[name] = own
            else:
                near[name] = own
        return list(far)


def _both_ways(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [*pairs, *((b, a) for a, b in pairs)]


def _reached(starts: Iterable[str], links: Mapping[str, list[str]]) -> set[str]:
    """With the starts themselves."""
    found = set(starts)
    waiting = list(found)
    while waiting:
        new = set(links[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def _depths(names: list[str], links: Links, roots: Iterable[str] = ()) -> dict[str, int]:
    """The longest chain of links from each name, among these names. The members of a loop share one depth."""
    among, ends = set(names), set(roots)
    inner = {name: [] if name in ends else [other for other in links[name] if other in among] for name in names}
    behind = {name: _reached([name], inner) for name in names}
    depths: dict[str, int] = {}
    for name in sorted(names, key=lambda name: len(behind[name])):
        depths[name] = max((depths[other] + 1 for other in behind[name] if name not in behind[other]), default=0)
    return {name: depths[name] for name in names}
