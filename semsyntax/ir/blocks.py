"""Sorts a model's formulas under their `group:` and `level:` headers."""

from dataclasses import dataclass, field

from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Block, Formula

WITHIN, BETWEEN = 1, 2
_LEVELS = {"1": WITHIN, "within": WITHIN, "2": BETWEEN, "between": BETWEEN}


@dataclass
class Blocks:
    """`formulas` has one member for each group's header and level, or one for all. `levels` has the header of each."""

    groups: list[Block] = field(default_factory=list)
    levels: list[Block] = field(default_factory=list)
    formulas: list[list[Formula]] = field(default_factory=list)


def split_blocks(model: Model, faults: list[Diagnostic]) -> Blocks:
    found = Blocks()
    sections: list[list[Block | Formula]] = [[]]
    for statement in model.statements:
        if isinstance(statement, Block) and statement.kind == "group":
            if statement in found.groups:
                faults.append(Diagnostic(f"There are two blocks for group {statement.label}.", statement.span))
            found.groups.append(statement)
            sections.append([])
        elif isinstance(statement, Block | Formula):
            sections[-1].append(statement)
    if found.groups and (stray := sections.pop(0)):
        if isinstance(stray[0], Block):
            message = "This `level:` header stands before the first `group:` header."
            faults.append(Diagnostic(message, stray[0].span, "Put the levels inside each group's block."))
        else:
            message = "This formula stands before the first `group:` header, so it belongs to no group."
            faults.append(Diagnostic(message, stray[0].span, "Repeat it in each block that it applies to."))
    two_level = any(isinstance(own, Block) for section in sections for own in section)
    for position, section in enumerate(sections):
        if not two_level:
            found.formulas.append([own for own in section if isinstance(own, Formula)])
        elif any(isinstance(own, Block) for own in section):
            _add_levels(section, found, faults)
        else:
            message = "This group has no `level:` blocks, though another has."
            faults.append(Diagnostic(message, found.groups[position].span, "Give every group both levels."))
    return found


def _add_levels(section: list[Block | Formula], found: Blocks, faults: list[Diagnostic]) -> None:
    """A header may come again. An unusual label means what it did in the first group, or goes by order."""
    headers: dict[int, Block] = {}
    formulas: dict[int, list[Formula]] = {0: [], WITHIN: [], BETWEEN: []}
    known = {header.label.lower(): level for level, header in enumerate(found.levels[:2], 1)} | _LEVELS
    written = [own.label.lower() for own in section if isinstance(own, Block)]
    others = [label for label in dict.fromkeys(written) if label not in known and not label.isdigit()]
    known |= dict(zip(others, sorted({WITHIN, BETWEEN}.difference(map(known.get, written)))))
    level = 0
    for own in section:
        if isinstance(own, Formula):
            formulas[level].append(own)
        elif level := known.get(own.label.lower(), 0):
            headers.setdefault(level, own)
        else:
            hint = "Write `level: within` (or 1) and `level: between` (or 2)."
            faults.append(Diagnostic(f"No backend supports more than two levels: level {own.label}.", own.span, hint))
            return
    if formulas[0]:
        message = "This formula stands before the first `level:` header, so it belongs to no level."
        faults.append(Diagnostic(message, formulas[0][0].span, "Move it into the block that it applies to."))
    for level in (WITHIN, BETWEEN):
        header = headers.get(level) or next(iter(headers.values()))
        if not formulas[level]:
            hint = "Give each level a model. For none in particular, let its variables covary, as in `y1 ~~ y2`."
            faults.append(Diagnostic(f"The model has no formula at level {level}.", header.span, hint))
        found.levels.append(header)
        found.formulas.append(formulas[level])
