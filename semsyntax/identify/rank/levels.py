"""The moments of a two-level group, as those of two ordinary RAM models that share parameters.

The first is level 1 given the predictors with random slopes, and has no means. The second is level 2 with copies of
level 1's paths, which have no residuals. One copy carries the intercepts of level 1 to the observed means. One more
for each such predictor carries its slopes, fixed and random, to its coefficients on the observed variables. A cluster's
means and covariances at any values of the predictors are linear in the moments of those coefficients, and determine
them.
"""

from collections.abc import Sequence

from semsyntax.identify.rank.blocks import Cell, GroupLayout
from semsyntax.ir.table import Row
from semsyntax.ir.variables import Variables

# A variable, and its copy: a predictor's name, "" for the means, "+" for the sum of both levels, None for level 2.
Node = tuple[str, str | None]


def level_systems(
    within: GroupLayout, between: GroupLayout, variables: Variables, slopes: Sequence[Row]
) -> list[GroupLayout]:
    """`variables` are those of level 1."""
    predictors = list(dict.fromkeys(row.rhs for row in slopes))
    moderators = _moderators(within, between, variables, predictors)
    kept = [name for name in within.names if name not in predictors and name not in moderators]
    return [_within_system(within, kept), _between_system(within, between, kept, slopes, moderators)]


def _moderators(
    within: GroupLayout, between: GroupLayout, variables: Variables, predictors: Sequence[str]
) -> dict[str, tuple[str, str]]:
    """The products of such a predictor with a variable of level 2 alone. They are the slope's own regression."""
    above = set(between.observed).difference(within.names)
    return {
        name: (first, second)
        for name, parts in variables.products.items()
        for first, second in (parts, parts[::-1])
        if first in predictors and second in above and name in variables.covariates and name not in predictors
    }


def _within_system(within: GroupLayout, kept: Sequence[str]) -> GroupLayout:
    observed = [name for name in kept if name in within.observed]
    unobserved = [(within.names[i], within.names[j]) for i, j in within.missing]
    system = GroupLayout(observed, kept[len(observed) :], (), unobserved)
    number = {within.number[name]: k for k, name in enumerate(kept)}
    system.cells = [
        Cell(kind, number[first], number[second], position, unknown)
        for kind, first, second, position, unknown in within.cells
        if kind != "intercept" and first in number and second in number
    ]
    return system


def _between_system(
    within: GroupLayout,
    between: GroupLayout,
    kept: Sequence[str],
    slopes: Sequence[Row],
    moderators: dict[str, tuple[str, str]],
) -> GroupLayout:
    copies = ["", *dict.fromkeys(row.rhs for row in slopes)]
    absent = {within.names[i] for i, j in within.missing if i == j}
    below = [name for name in kept if name in within.observed and name not in absent]
    split = [name for name in below if name in between.observed]
    # The mean of level 1 must not flow along the paths of level 2, so a source there is observed through a sum.
    sources = {between.names[cell.second] for cell in between.cells if cell.kind == "path"}
    seen: dict[str, Node] = {
        name: (name, "+" if name in split and name in sources else None) for name in between.observed
    }
    observed = [*seen.values(), *((name, copy) for copy in copies for name in below if copy or name not in split)]
    others: list[Node] = [*((name, None) for name in between.names), *((name, k) for k in copies for name in kept)]
    number = {node: k for k, node in enumerate(dict.fromkeys([*observed, *others]))}
    names = [str(node) for node in number]
    unobserved = [(names[i], names[j]) for i, j in between.missing]
    system = GroupLayout(names[: len(observed)], names[len(observed) :], (), unobserved)
    system.locations = [(i, -1) for i in range(len(observed)) if (i, i) not in system.missing]
    system.units = [(number[seen[name]], number[name, ""]) for name in split]
    system.units += [(number[node], number[name, None]) for name, node in seen.items() if node[1]]
    system.units += [(number[row.lhs, row.rhs], number[row.random_slope, None]) for row in slopes]

    def add(cell: Cell, kind: str, first: Node, second: Node) -> None:
        if first in number and second in number:
            ends = sorted((number[first], number[second])) if kind == "covariance" else (number[first], number[second])
            system.cells.append(Cell(kind, ends[0], ends[1], cell.position, cell.unknown))

    for cell in between.cells:
        add(cell, cell.kind, (between.names[cell.first], None), (between.names[cell.second], None))
    for cell in within.cells:
        target, source = within.names[cell.first], within.names[cell.second]
        if cell.kind == "intercept":
            add(cell, "intercept", (target, ""), (target, ""))
        elif cell.kind == "path" and source in copies:
            add(cell, "intercept", (target, source), (target, source))
        elif cell.kind == "path" and source in moderators:
            add(cell, "path", (target, moderators[source][0]), (moderators[source][1], None))
        elif cell.kind == "path":
            for copy in copies:
                add(cell, "path", (target, copy), (source, copy))
    return system
