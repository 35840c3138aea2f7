"""Repairs that are put together one restriction at a time, and verified by the exact test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from semsyntax.errors import SemsyntaxError
from semsyntax.identify.rank.layout import Unobserved, lay_out
from semsyntax.identify.rank.verdict import decide
from semsyntax.identify.repairs.candidates import LAST_RESORTS, NORMALIZATIONS, OMISSIONS, RESTRICTIONS, Repair
from semsyntax.identify.repairs.edits import edited_text, reparse
from semsyntax.identify.structure import Structure
from semsyntax.ir.build import rebuild_table
from semsyntax.ir.table import Key
from semsyntax.syntax import Model
from semsyntax.syntax.expressions import names_in

MAX_SUGGESTIONS = 3
_MAX_STARTS = 8

Source = Callable[[Structure], Iterator[Repair]]


@dataclass(frozen=True, repr=False)
class Suggestion:
    """`model.source` is the user's text with the repair made."""

    description: str
    model: Model

    def __repr__(self) -> str:
        return f"Suggestion({self.description!r})"


def suggest(structure: Structure, unobserved: Unobserved | None) -> list[Suggestion]:
    search = _Search(unobserved, structure.affordable_tests(400))
    if not (model := structure.table.specification.model).source:
        structure = search.structure_of(structure, reparse(str(model)))
    found: dict[frozenset[str], tuple[list[str], Model]] = {}
    for sources in (OMISSIONS, NORMALIZATIONS, RESTRICTIONS, LAST_RESORTS):
        for _, (description, state) in zip(range(_MAX_STARTS), search.improvements(structure, sources)):
            if completed := search.complete(state, [description]):
                found.setdefault(frozenset(completed[0]), completed)
            if len(found) == MAX_SUGGESTIONS:
                break
        if found:
            break
    smallest = [repair for steps, repair in found.items() if not any(other < steps for other in found)]
    ranked = sorted(smallest, key=lambda repair: len(repair[0]))
    return [Suggestion(_sentence(steps), model) for steps, model in ranked]


def _sentence(steps: list[str]) -> str:
    text = "; ".join(steps[:-1]) + "; and " * (len(steps) > 1) + steps[-1]
    return f"{text[0].upper()}{text[1:]}."


def _positions(structure: Structure) -> dict[str, tuple[int, Key]]:
    """What names such as `.p5.` refer to. A new line may renumber the rows, and so change a constraint's meaning."""
    table = structure.table
    sides = [d.expression for d in table.definitions]
    sides += [side for c in table.written_constraints for side in (c.left, c.right)]
    names = {node.name for node in names_in(*sides) if node.name.startswith(".p")} & table.labels.keys()
    return {name: ((row := table.rows[table.labels[name]]).block, row.key) for name in names}


class _Search:
    def __init__(self, unobserved: Unobserved | None, tests: int) -> None:
        self.unobserved, self.tests = unobserved, tests

    def structure_of(self, present: Structure, model: Model) -> Structure:
        layout = lay_out(rebuild_table(present.table, model), self.unobserved)
        return Structure(layout, decide(layout))

    def improvements(self, present: Structure, sources: Sequence[Source]) -> Iterator[tuple[str, Structure]]:
        """The repairs that lower the deficiency, each with the model that it gives."""
        tried = []
        for description, changes in (repair for source in sources for repair in source(present)):
            if self.tests <= 0:
                return
            if changes in tried:
                continue
            tried.append(changes)
            self.tests -= 1
            try:
                state = self.structure_of(present, reparse(edited_text(present.table, changes)))
            except SemsyntaxError:  # the repair contradicts a bound, a label or a constraint
                continue
            if state.verdict.deficiency < present.verdict.deficiency and _positions(state) == _positions(present):
                yield description, state

    def complete(self, state: Structure, steps: list[str]) -> tuple[list[str], Model] | None:
        while state.verdict.deficiency:
            if (step := next(self.improvements(state, NORMALIZATIONS + RESTRICTIONS + LAST_RESORTS), None)) is None:
                return None
            steps, state = [*steps, step[0]], step[1]
        return steps, state.table.specification.model
