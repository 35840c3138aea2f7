"""Changes to a model's text that leave its comments and layout as they are."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from semsyntax.errors import silenced
from semsyntax.ir.table import Key, ParameterTable, Row, parameter_key
from semsyntax.syntax import Model, parse, print_name, print_term
from semsyntax.syntax.nodes import Formula, Modifier, Span, Term

Entry = float | str | None  # fixes, labels or frees a row
Changes = Mapping[tuple[int, Key], Entry]  # by the table's block and the parameter

_LINE_END = re.compile(r"\r\n|[\r\n]|\Z")


def reparse(text: str) -> Model:
    """The user has already been warned of what the parser guesses."""
    with silenced():
        return parse(text)


def edited_text(table: ParameterTable, changes: Changes) -> str:
    """A parameter that is written gets its modifier in place. One that is not gets a line at the end of its block."""
    specification = table.specification
    source = specification.model.source
    rows = {(row.block, row.key): row for row in table.rows}
    replacements: list[tuple[int, int, str]] = []
    written = [specification.block_of(block.group - 1, block.level) for block in table.blocks]
    for number, formulas in enumerate(specification.blocks):
        blocks = [block for block, own in enumerate(written) if own == number]
        editor = _BlockEditor(source, blocks, rows, changes)
        for formula in formulas:
            replacements += editor.edit(formula)
        replacements += editor.append_after(formulas[-1])
    for start, end, text in sorted(replacements, reverse=True):
        source = source[:start] + text + source[end:]
    return source


def _key(left: Term, op: str, right: Term) -> Key:
    return (left.name, "~1", "") if op == "~" and not right.names else parameter_key(left.name, op, right.name)


def _span(node: Term | Formula) -> Span:
    assert node.span is not None, "a parsed model has spans"
    return node.span


class _BlockEditor:
    def __init__(self, source: str, blocks: list[int], rows: Mapping[tuple[int, Key], Row], changes: Changes) -> None:
        self.source, self.blocks, self.rows, self.changes = source, blocks, rows, changes
        self.changed = dict.fromkeys(key for block, key in changes if block in blocks)
        self.pending = dict(self.changed)
        self.newline = "\r\n" if "\r\n" in source else "\n"

    def edit(self, formula: Formula) -> Iterator[tuple[int, int, str]]:
        """A formula with several names on the left is split, so that the change is to one of them."""
        if not any(_key(left, formula.op, right) in self.changed for left in formula.lhs for right in formula.rhs):
            return
        whole, first = _span(formula), _span(formula.rhs[0])
        copies = []
        for left in formula.lhs:
            text, position = "", first.start
            for right in formula.rhs:
                if (key := _key(left, formula.op, right)) in self.changed:
                    text += self.source[position : _span(right).start] + print_term(self._term(key, right), formula.op)
                    position = _span(right).end
            copies.append(text + self.source[position : whole.end])
        if len(set(copies)) == 1:
            yield first.start, whole.end, copies[0]
            return
        operator = self.source[_span(formula.lhs[-1]).end : first.start]
        lefts = (self.source[_span(left).start : _span(left).end] for left in formula.lhs)
        lines = (left + operator + copy for left, copy in zip(lefts, copies))
        yield whole.start, whole.end, (self.newline + self._indent(whole)).join(lines)

    def append_after(self, formula: Formula) -> Iterator[tuple[int, int, str]]:
        span = _span(formula)
        line_end = next(_LINE_END.finditer(self.source, span.end)).start()
        position = span.end if self.source[span.end : line_end].strip(" \t;")[:1] not in ("", "#", "!") else line_end
        text = ""
        for key in list(self.pending):
            row = next((self.rows[block, key] for block in self.blocks if (block, key) in self.rows), Row(*key, 0))
            op, names = ("~", ()) if row.op == "~1" else (row.op, (row.rhs,))
            line = f"{print_name(row.lhs)} {op} {print_term(self._term(key, Term(names)), op)}"
            text += self.newline + self._indent(span) + line
        yield position, position, text

    def _indent(self, span: Span) -> str:
        before = self.source[span.start - span.column + 1 : span.start]
        return before[: len(before) - len(before.lstrip(" \t"))]

    def _term(self, key: Key, term: Term) -> Term:
        """The first term of a parameter takes the new modifier, and every term loses those that it replaces."""
        entries = {block: self.changes[block, key] for block in self.blocks if (block, key) in self.changes}
        labelling = any(isinstance(entry, str) for entry in entries.values())
        kept = [m for modifier in term.modifiers if (m := _without(modifier, labelling))]
        if labelling and key[1] != "=~":  # only a first loading needs its NA to stay free
            kept = [modifier for modifier in kept if modifier.kind != "value" or set(modifier.entries) != {None}]
        if key in self.pending:
            del self.pending[key]
            values = [entries.get(block, _present(self.rows.get((block, key)), labelling)) for block in self.blocks]
            kept.insert(0, Modifier("value", tuple(values[:1] if len(set(values)) == 1 else values)))
        return replace(term, modifiers=tuple(kept))


def _present(row: Row | None, labelling: bool) -> Entry:
    """The entry that leaves a row as it is, or one that the table lacks at zero."""
    if row is None:
        return "" if labelling else 0.0
    if labelling:
        return row.written_label
    return None if row.free else "" if row.derived or row.exogenous else row.value


def _without(modifier: Modifier, labels: bool) -> Modifier | None:
    """The modifier without its labels, or else without its fixed values and NAs."""
    if modifier.kind != "value":
        return modifier
    entries = tuple("" if isinstance(entry, str) == labels else entry for entry in modifier.entries)
    return replace(modifier, entries=entries) if any(entry != "" for entry in entries) else None
