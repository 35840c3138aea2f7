"""Where identification hangs on a value: the exact test again, at points where some parameters are zero.

A model that is identified with many parameters at zero is so with any few of them at zero. So they are tried together,
and split only where that fails.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from semsyntax.identify.rank.exact import Elimination, exact_test
from semsyntax.identify.rank.polynomials import NotRational
from semsyntax.identify.structure import Structure
from semsyntax.identify.wording import agreeing, listed
from semsyntax.ir.table import Row


def fragility_warnings(structure: Structure) -> list[str]:
    if not isinstance(structure.verdict, Elimination):
        return ["The test is numerical, so values at which identification fails were not sought."]
    search = _Search(structure)
    rows = [row for row in structure.table.representatives() if row.op in ("=~", "~", "~~") and not row.is_variance]
    links = [row for row in rows if row.op != "=~"]
    loadings: dict[tuple[int, str], list[Row]] = {}
    for row in rows:
        if row.op == "=~":
            loadings.setdefault((row.block, row.lhs), []).append(row)
    essential = list(search.essential(links))
    warnings = [search.sentence([row]) for row in essential]
    if search.breaks(links):
        warnings += _shared_support(search, essential)
    needed = {row.index for batch in _batches(list(loadings.values())) for row in search.essential(batch)}
    if needed:
        warnings.append(search.sentence([row for row in rows if row.index in needed]))
    if search.tests < 0:
        warnings.append("The model is too large to try every parameter at zero, so it may hang on further values.")
    return warnings


def _batches(loadings: list[list[Row]]) -> list[list[Row]]:
    """Each batch leaves every factor most of its first few loadings."""
    early = [[row for row in batch if row] for batch in zip_longest(*(rows[:3] for rows in loadings))]
    return [*early, [row for rows in loadings for row in rows[3:]]]


def _shared_support(search: "_Search", essential: list[Row]) -> Iterator[str]:
    """Covariances of a factor, or predictors of a variable, of which any one would do."""
    seen = {row.index for row in essential}
    found: set[frozenset[int]] = set()
    for graph in search.structure.graphs:
        for name in graph.layout.names:
            rows = [*graph.parents[name].values()]
            if graph.is_latent(name):
                rows += [*graph.siblings[name].values(), *graph.children[name].values()]
            rows = [row for row in rows if row.free and row.op != "=~"]
            indices = frozenset(row.index for row in rows)
            if len(indices) > 1 and seen.isdisjoint(indices) and indices not in found and search.breaks(rows):
                found.add(indices)
                yield f"The model is identified only while at least one of {search.names(rows)} is not zero."


class _Search:
    def __init__(self, structure: Structure) -> None:
        self.structure, self.tests = structure, structure.affordable_tests(300, least=0)
        self._known: dict[frozenset[int], bool | None] = {frozenset(): False}

    def breaks(self, rows: Sequence[Row]) -> bool | None:
        """None if the constraints do not let them all be zero."""
        zero = frozenset(row.index for row in rows)
        if zero not in self._known:
            self.tests -= 1
            try:
                self._known[zero] = self.tests >= 0 and exact_test(self.structure.layout, zero=zero).deficiency > 0
            except (NotRational, ZeroDivisionError):
                self._known[zero] = None
        return self._known[zero]

    def essential(self, rows: Sequence[Row]) -> Iterator[Row]:
        if len(rows) == 1 and self.breaks(rows):
            yield rows[0]
        elif len(rows) > 1 and self.breaks(rows) is not False:
            yield from self.essential(rows[: len(rows) // 2])
            yield from self.essential(rows[len(rows) // 2 :])

    def names(self, rows: Sequence[Row]) -> str:
        return listed(map(self.structure.table.describe, rows))

    def sentence(self, rows: Sequence[Row]) -> str:
        condition = agreeing(rows, "is not zero", "are all nonzero" if len(rows) > 2 else "are both nonzero")
        return f"The model is identified only while {self.names(rows)} {condition}."
