"""Reads the terms of a formula, whose meaning depends on its operator and their side."""

from collections.abc import Callable
from typing import Any

from semsyntax.syntax.diagnostics import Diagnostic, Rejection, quote, reject, span_of
from semsyntax.syntax.limits import MAX_ERRORS_SOUGHT, MAX_PARAMETERS
from semsyntax.syntax.modifiers import read_modifiers
from semsyntax.syntax.nodes import Distribution, Formula, Modifier, Name, Span, Term


def build_formula(lhs: list[Any], op: str, rhs: list[Any], read_prior: Callable[[Name], Distribution]) -> Formula:
    """Each side holds finished terms for plain variables, and the tokens and expressions of all others."""
    faults: list[Diagnostic] = []
    entries = 0
    for side in (lhs, rhs):
        for index, parts in enumerate(side):
            if type(parts) is Term:
                continue
            try:
                side[index] = term = _term(parts, read_prior)
                if side is lhs:
                    _check_left(term)
                elif not term.names:
                    side[index] = _constant(term, parts[-1], op, alone=len(rhs) == 1)
                else:
                    _check_right(term)
                entries += _entry_count(term)
            except Rejection as rejection:
                faults += rejection.diagnostics
            if entries > MAX_PARAMETERS:
                raise Rejection(too_many_parameters(span_of(parts[0], parts[-1])))
            if len(faults) >= MAX_ERRORS_SOUGHT:
                break
    if faults:
        raise Rejection(*faults)
    return Formula(tuple(lhs), op, tuple(rhs), span_of(lhs[0], rhs[-1]))


def parameter_count(formula: Formula) -> int:
    """How many parameters the formula writes out, with each entry of a `c()` as one."""
    return len(formula.lhs) * sum(_entry_count(term) if term.modifiers else 1 for term in formula.rhs)


def too_many_parameters(span: Span | None) -> Diagnostic:
    return Diagnostic(f"Here the model passes the limit of {MAX_PARAMETERS:,} written parameters.", span)


def _entry_count(term: Term) -> int:
    return 1 + sum(len(modifier.entries) - 1 for modifier in term.modifiers)


def _term(parts: list[Any], read_prior: Callable[[Name], Distribution]) -> Term:
    length = 3 if len(parts) > 2 and parts[-2] == ":" else 1
    names = tuple(token.value for token in parts[-length::2] if token.type == "NAME")
    return Term(names, read_modifiers(parts[:-length], read_prior), span_of(parts[0], parts[-1]))


def _check_left(term: Term) -> None:
    if not term.names:
        raise reject("Expected a variable on the left, but found a number.", term.span)
    for modifier in term.modifiers:
        if modifier.kind != "efa":
            hint = "Move it to the term on the right, as in 'y ~ a*x'."
            raise reject("Only efa() can modify the left side.", modifier.span, hint)


def _check_right(term: Term) -> None:
    for modifier in term.modifiers:
        if modifier.kind == "efa":
            raise reject("efa() belongs before a factor, on the left side.", modifier.span)


def _constant(term: Term, number: Any, op: str, alone: bool) -> Term:
    """`y ~ 1` is an intercept, `y ~ 0` one fixed to zero, and `f =~ 0` a factor without indicators."""
    _check_right(term)
    value = float(number.rstrip("L"))
    if op == "~" and value == 1:
        return term
    if op == "~" and value == 0:  # as in lavaan, a modifier overrules the zero
        return term if term.modifiers else Term((), (Modifier("value", (0.0,), term.span),), term.span)
    if op == "=~" and value == 0 and alone and not term.modifiers:
        return term
    if op == "~" and not term.modifiers:
        hint = f"To fix the intercept, write {quote(number + '*1')}."
    else:
        hint = f"A value goes before its variable, as in {quote(number + '*x')}."
    raise reject(f"Expected a variable, but found the number {quote(number)}.", span_of(number), hint)
