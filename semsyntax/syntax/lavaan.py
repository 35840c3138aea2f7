"""Model -> plain lavaan syntax, with the annotations as arguments of the call."""

import json
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

from semsyntax.errors import SemsyntaxError
from semsyntax.syntax import nodes
from semsyntax.syntax.diagnostics import Diagnostic, quote, specification_error
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Formula, Modifier, Span, Statement, Term
from semsyntax.syntax.parser import parse
from semsyntax.syntax.printer import print_modifier, print_statement, print_string, print_term
from semsyntax.syntax.vocabulary import DESIGN_OPTIONS

_R_NAME = re.compile(r"(?!\.\.[0-9]+\Z)(?:[^\W\d_]|\.(?![0-9])(?=\.*\w))[\w.]*")
_R_RESERVED = re.compile(
    "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_(integer|real|character|complex)_)?"
)
# lavaan removes spaces and comments, and cuts at `;`, before it looks at quotes.
_LOST_IN_QUOTES = re.compile(r"""[\s#!;"\\]""")
_BLOCK_LABEL = re.compile(r"[\w.\- ]+")
_NO_ENTRY: dict[str, float | str] = {"equal": "", "efa": "", "rv": "", "lower": -math.inf, "upper": math.inf}


class _Call(NamedTuple):
    syntax: str
    arguments: dict[str, str | bool | list[str]]


class LavaanCall(_Call):
    """The model's text for lavaan, and the arguments that go with it, under their names in R."""

    function = "sem"  # that of the preset; no field, so that a call unpacks into two

    def r_code(self, function: str | None = None, data: str = "data") -> str:
        """R code that fits the model to the data frame named `data`, by default with the preset's function."""
        function = self.function if function is None else function
        for name in (function, data):
            if not (isinstance(name, str) and _is_r_name(name)):
                raise SemsyntaxError(f"{name!r} is not a name in R.")
        syntax = self.syntax.replace("\\", "\\\\").replace("'", "\\'")
        arguments = "".join(f", {name} = {_r_value(value)}" for name, value in self.arguments.items())
        return f"model <- '\n{syntax}\n'\nfit <- lavaan::{function}(model, data = {data}{arguments})\n"


def to_lavaan(model: str | Model) -> LavaanCall:
    """Raises `SpecificationError` for all that lavaan cannot express."""
    model = parse(model)
    writer = _Writer(model)
    for statement in model.statements:
        writer.write(statement)
    writer.order_groups([s.label for s in model.statements if isinstance(s, nodes.Block) and s.kind == "group"])
    if writer.refusals:
        raise specification_error(model.source, writer.refusals)
    return LavaanCall("\n".join(writer.lines), writer.arguments)


class _Writer:
    def __init__(self, model: Model) -> None:
        self.lines: list[str] = []
        self.arguments: dict[str, Any] = {}
        self.refusals: list[Diagnostic] = []
        self.margins: dict[str, str] = {}
        self.markers: dict[str, str] = {}
        self.factors = {t.name for s in model.statements if isinstance(s, Formula) and s.op == "=~" for t in s.lhs}

    def refuse(self, what: str, span: Span | None, hint: str = "") -> None:
        self.refusals.append(Diagnostic(f"lavaan cannot express {what}.", span, hint))

    def write(self, statement: Statement) -> None:
        match statement:
            case Formula():
                self.formula(statement)
            case nodes.Definition(name, expression):
                self.equation(statement, [nodes.Name(name, statement.span), *names_in(expression)])
            case nodes.Constraint(left, _, right):
                self.equation(statement, [*names_in(left), *names_in(right)])
            case nodes.Block(kind, label):
                if not _BLOCK_LABEL.fullmatch(label):
                    self.refuse(f"the block label {quote(label)}", statement.span, "Number the blocks instead.")
                self.markers.clear()
                self.lines.append(f"{kind}: {label}")
            case nodes.GroupAnnotation():
                self.group(statement)
            case nodes.DesignAnnotation():
                self.design(statement)
            case nodes.EqualAnnotation(words):
                self.extend("group.equal", list(words))
            case nodes.PartialAnnotation(parameters):
                self.extend("group.partial", [p.lhs + p.op + p.rhs for p in parameters])
            case nodes.MarginAnnotation():
                self.margin(statement)
            case nodes.FamilyAnnotation(family) if family != nodes.Distribution("normal"):
                self.refuse(f"the family {quote(family.name)}", statement.span)
            case nodes.PriorAnnotation():
                self.refuse("a prior", statement.span)

    def extend(self, argument: str, values: list[str]) -> None:
        self.arguments[argument] = list(dict.fromkeys([*self.arguments.get(argument, []), *values]))

    def group(self, annotation: nodes.GroupAnnotation) -> None:
        for argument, value in (("group", annotation.column), ("group.label", list(annotation.levels))):
            if value and self.arguments.setdefault(argument, value) != value:
                self.refuse("two different @group lines", annotation.span)

    def design(self, annotation: nodes.DesignAnnotation) -> None:
        argument = DESIGN_OPTIONS[annotation.kind].replace("_", ".")
        if annotation.kind == "strata":
            self.refuse("strata", annotation.span)
        elif self.arguments.setdefault(argument, annotation.column) != annotation.column:
            self.refuse(f"two different @{annotation.kind} lines", annotation.span)

    def order_groups(self, labels: list[str]) -> None:
        """lavaan pairs blocks with groups by position, so blocks that name their groups must set the order."""
        if labels != [str(number) for number in range(1, len(labels) + 1)]:
            self.arguments.setdefault("group.label", labels)

    def margin(self, annotation: nodes.MarginAnnotation) -> None:
        for variable in annotation.variables:
            if self.margins.setdefault(variable, annotation.kind) != annotation.kind:
                self.refuse(f"two margins for {quote(variable)}", annotation.span)
        if annotation.kind in ("binary", "ordinal"):
            self.extend("ordered", list(annotation.variables))
        elif annotation.kind != "normal":
            self.refuse(f"a {annotation.kind} margin", annotation.span, "It knows normal, binary and ordinal ones.")

    def check_name(self, name: str, span: Span | None) -> None:
        if not _is_r_name(name):
            self.refuse(f"the name {quote(name)}", span, "Use a name that R accepts without backticks.")

    def equation(self, statement: Statement, names: list[nodes.Name]) -> None:
        for name in names:
            self.check_name(name.name, name.span)
        self.lines.append(print_statement(statement))

    def formula(self, formula: Formula) -> None:
        for term in formula.lhs:
            if len(term.names) > 1 or len(term.modifiers) > 1:
                self.refuse(f"{quote(print_term(term))} on the left side", term.span)
            if formula.op == "=~":
                self.markers.setdefault(term.name, formula.rhs[0].name)
        sides = ([text for term in side for text in self.term(term, formula)] for side in (formula.lhs, formula.rhs))
        self.lines.append(f" {formula.op} ".join(map(" + ".join, sides)))

    def term(self, term: Term, formula: Formula) -> list[str]:
        """lavaan reads one modifier a term, so the term is repeated for each."""
        for name in term.names:
            self.check_name(name, term.span)
        modifiers = [part for modifier in term.modifiers for part in self.unmixed(modifier, term, formula)]
        if len(set(map(_role, modifiers))) < len(modifiers):
            self.refuse("two labels, or two values of one kind, on one term", term.span)
        variable = print_term(Term(term.names), formula.op)
        return [f"{self.modifier(modifier)}*{variable}" for modifier in modifiers] or [variable]

    def unmixed(self, modifier: Modifier, term: Term, formula: Formula) -> list[Modifier]:
        """`c(a, 1)` as `c(NA, 1)` and `c("a", "")`: lavaan 0.6 takes no mix of labels and values."""
        entries = modifier.entries
        if modifier.kind != "value" or len({isinstance(entry, str) for entry in entries}) == 1:
            return [modifier]
        if any(self.may_set_scale(left.name, formula.op, term.name) for left in formula.lhs):
            hint = "Give the values and the labels in two terms, as in 'c(1, NA)*x1 + c(a, b)*x1'."
            self.refuse("a mix of labels and values on a parameter that may set a scale", modifier.span, hint)
        values = tuple(None if isinstance(entry, str) else entry for entry in entries)
        labels = tuple(entry if isinstance(entry, str) else "" for entry in entries)
        return [replace(modifier, entries=values), replace(modifier, entries=labels)]

    def may_set_scale(self, lhs: str, op: str, rhs: str) -> bool:
        """Such a parameter is fixed by default, and the NA that stands in for a label would free it."""
        return self.markers.get(lhs) == rhs if op == "=~" else op == "~~" and lhs == rhs and lhs in self.factors

    def modifier(self, modifier: Modifier) -> str:
        if modifier.kind == "prior":
            self.refuse("a prior", modifier.span)
        entries = tuple(_NO_ENTRY.get(modifier.kind) if entry is None else entry for entry in modifier.entries)
        texts = [entry for entry in entries if isinstance(entry, str)]
        for text in filter(_LOST_IN_QUOTES.search, texts):
            self.refuse(f"the label {quote(text)}", modifier.span, "Leave out spaces, quotes and any of # ! ; \\.")
        if modifier.kind != "value" or all(map(_is_r_name, texts)):
            return print_modifier(replace(modifier, entries=entries))
        return f"label(c({', '.join(map(print_string, texts))}))"


def _role(modifier: Modifier) -> str:
    is_label = modifier.kind == "equal" or (modifier.kind == "value" and isinstance(modifier.entries[0], str))
    return "label" if is_label else modifier.kind


def _is_r_name(name: str) -> bool:
    return bool(_R_NAME.fullmatch(name)) and not _R_RESERVED.fullmatch(name)


def _r_value(value: str | bool | list[str]) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"c({', '.join(map(_r_value, value))})"
