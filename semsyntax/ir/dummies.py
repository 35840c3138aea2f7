"""Nominal predictors spelled out as dummies, so that every later stage reads an ordinary model."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

from semsyntax.errors import silenced
from semsyntax.ir.products import product_terms
from semsyntax.ir.specification import Specification, specify
from semsyntax.ir.table import parameter_key
from semsyntax.syntax import parse, parse_parameter_name, print_name, print_term
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.expressions import names_in
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import (
    Constraint,
    Definition,
    Formula,
    Modifier,
    ParameterName,
    PartialAnnotation,
    Span,
    Term,
)
from semsyntax.syntax.printer import print_parameter_name

Dummies = Mapping[str, Sequence[str]]  # the names of each nominal column's dummies
Edit = tuple[Span | None, str]

_DUMMY = re.compile(r"(.+?)\[T\.(.+)\]")
_TERMS_SHOWN = 4


def dummy_name(column: str, level: str) -> str:
    """As patsy and formulaic name treatment contrasts."""
    return f"{column}[T.{level}]"


def split_dummy(name: str) -> tuple[str, str] | None:
    """The column and the level, if the name has the form of a dummy's."""
    match = _DUMMY.fullmatch(name)
    return (match[1], match[2]) if match else None


def with_dummies(specification: Specification, blocks: Sequence[Dummies], expanded: Collection[str]) -> Specification:
    """`blocks` has the dummies of each block. The name of an `expanded` column stands for them; others are written.

    The text is edited in place and keeps its lines, so that later messages and repairs point into it.
    """
    columns = dict.fromkeys(column for own in blocks for column in own)
    everywhere = {name: list(dict.fromkeys(d for own in blocks for d in own.get(name, ()))) for name in columns}
    numeric = {name for own in specification.variables for name in own.observed if name not in expanded}
    everywhere = {column: own for column, own in everywhere.items() if column not in numeric}
    if faults := list(_faults(specification, {column: everywhere.get(column, ()) for column in expanded})):
        raise specification_error(specification.model.source, faults)
    options = specification.options
    if options.group_partial is not None:
        names = (parse_parameter_name(text) for text in options.group_partial)
        texts = [text for name in names for text in _partial(name, everywhere, specification.products)]
        options = replace(options, group_partial=texts)
    with silenced():  # what the parser guesses has been said
        model = specification.model
        if not model.source or parse(model.source) != model:
            specification = specify(parse(str(model)), specification.options)
        return specify(_edited(specification.model, _edits(specification, blocks, everywhere)), options)


def _edits(specification: Specification, blocks: Sequence[Dummies], everywhere: Dummies) -> Iterator[Edit]:
    for formulas, variables, block in zip(specification.blocks, specification.variables, blocks):
        dummies = {column: own for column, own in block.items() if column in everywhere}
        for term in (term for formula in formulas for term in (*formula.lhs, *formula.rhs)):
            if not dummies.keys().isdisjoint(term.names):
                yield (
                    term.span,
                    " + ".join(print_term(replace(term, names=own)) for own in _spread(term.names, dummies)),
                )
        exogenous = {column: [d for d in own if d not in variables.endogenous] for column, own in block.items()}
        if (last := formulas[-1].span) and (lines := _covariances(formulas, dummies, exogenous)):
            yield replace(last, start=last.end), "".join(f"; {line}" for line in lines)
    for statement in specification.model.statements:
        for name in statement.parameters if isinstance(statement, PartialAnnotation) else ():
            if (texts := _partial(name, everywhere, specification.products)) != [print_parameter_name(name)]:
                yield name.span, ", ".join(texts)


def _spread(parts: Sequence[str], dummies: Dummies) -> list[tuple[str, ...]]:
    """The terms that a variable or a product stands for."""
    return list(product(*(dummies.get(part, [part]) for part in parts)))


def _covariances(formulas: Sequence[Formula], dummies: Dummies, exogenous: Dummies) -> list[str]:
    """A predictor in a `~~` or `~ 1` line loses its default covariances, and dummies of one column always covary."""
    modelled, written = set(), set()
    for formula in formulas:
        for left, right in product(formula.lhs, formula.rhs):
            if formula.op == "~~" or not right.names:
                for lhs, rhs in product(dummies.get(left.name, [left.name]), dummies.get(right.name, [right.name])):
                    modelled |= {lhs, rhs}
                    written.add(parameter_key(lhs, "~~", rhs))
    return [
        f"{print_name(lhs)} ~~ {print_name(rhs)}"
        for own in exogenous.values()
        if modelled.intersection(own)
        for lhs, rhs in combinations(own, 2)
        if parameter_key(lhs, "~~", rhs) not in written
    ]


def _partial(name: ParameterName, dummies: Dummies, products: Mapping[str, Sequence[str]]) -> list[str]:
    pairs = product(*(map(":".join, _spread(products.get(side, [side]), dummies)) for side in (name.lhs, name.rhs)))
    return [print_parameter_name(ParameterName(lhs, name.op, rhs)) for lhs, rhs in pairs]


def _edited(model: Model, edits: Iterable[Edit]) -> Model:
    source = model.source
    for start, end, text in sorted(((span.start, span.end, text) for span, text in edits if span), reverse=True):
        source = source[:start] + text + source[end:]
    return parse(source)


def _faults(specification: Specification, dummies: Dummies) -> Iterator[Diagnostic]:
    yield from _product_faults(specification, dummies)
    several = {column: own for column, own in dummies.items() if len(own) > 1}
    for formula in (formula for block in specification.blocks for formula in block):
        for left, right in product(formula.lhs, formula.rhs):
            column = next((name for name in (*right.names, *left.names) if name in several), None)
            if column and any(map(_names_one_parameter, right.modifiers)):
                message = (
                    f"{column} is nominal and stands for {len(several[column])} dummies, so it takes no label or value."
                )
                hint = f"Give each dummy its own: {_spelled_out(left, formula.op, right, several)}"
                yield Diagnostic(message, right.span, hint)
    for statement in specification.model.statements if several else ():
        sides = [statement.expression] if isinstance(statement, Definition) else []
        sides += [statement.left, statement.right] if isinstance(statement, Constraint) else []
        for node in names_in(*sides):
            if re.fullmatch(r"\.p\d+\.", node.name):
                message = (
                    f"{node.name} counts the table's rows, and the dummies of {next(iter(several))} renumber them."
                )
                yield Diagnostic(message, node.span, "Label the parameter, and use the label.")


def _product_faults(specification: Specification, dummies: Dummies) -> Iterator[Diagnostic]:
    for k, (formulas, variables) in enumerate(zip(specification.blocks, specification.variables)):
        present = specification.variables_of(k // 2).observed if specification.two_level else variables.observed
        for name, term in product_terms(formulas).items():
            if not (column := next((part for part in term.names if part in dummies), None)):
                continue
            if len(set(term.names)) == 1:
                yield Diagnostic(f"{column} is nominal, so it has no square.", term.span)
            elif name not in (*variables.covariates, *variables.dependent_products):
                yield Diagnostic(f"{column} is nominal, so the product {name} can only be a predictor.", term.span)
            elif absent := [part for part in term.names if part not in present]:
                message = (
                    f"{column} is nominal, so without {absent[0]} itself {name} would depend on the reference level."
                )
                yield Diagnostic(message, term.span, f"Add {absent[0]} as a predictor.")


def _names_one_parameter(modifier: Modifier) -> bool:
    """`NA`, starting values, bounds and priors mean the same for each dummy."""
    return modifier.kind in ("value", "equal", "rv") and any(entry not in (None, "") for entry in modifier.entries)


def _spelled_out(left: Term, op: str, right: Term, dummies: Dummies) -> str:
    def term(number: int, names: tuple[str, ...]) -> str:
        modifiers = [
            replace(own, entries=tuple(f"{x}_{number}" if x and isinstance(x, str) else x for x in own.entries))
            if own.kind in ("value", "rv")
            else own
            for own in right.modifiers
        ]
        return print_term(Term(names, tuple(modifiers)))

    if left.name in dummies:
        lines = [
            f"{print_name(name)} {op} {term(k, (name,) if right.name == left.name else right.names)}"
            for k, name in enumerate(dummies[left.name], 1)
        ]
        return "; ".join([*lines[:_TERMS_SHOWN], *["..."] * (len(lines) > _TERMS_SHOWN)])
    terms = [term(k, names) for k, names in enumerate(_spread(right.names, dummies), 1)]
    return f"{print_name(left.name)} {op} " + " + ".join(
        [*terms[:_TERMS_SHOWN], *["..."] * (len(terms) > _TERMS_SHOWN)]
    )
