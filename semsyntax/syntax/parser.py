"""Text -> Model, with all of the text's errors in one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, UnexpectedToken

from semsyntax.errors import ModelSyntaxError, ModelWarning, SemsyntaxError, warn
from semsyntax.syntax import limits
from semsyntax.syntax.builder import Builder
from semsyntax.syntax.diagnostics import Diagnostic, Rejection, quote, reject, render_all, span_of, syntax_error
from semsyntax.syntax.formulas import parameter_count, too_many_parameters
from semsyntax.syntax.grammar import load_grammar, token_pattern
from semsyntax.syntax.mistakes import Stop, explain
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Distribution, Formula, Name, ParameterName, Span, Statement
from semsyntax.syntax.scanner import Line, scan
from semsyntax.syntax.statements import split_statements

_START = Span(1, 1, 0, 0)
_REPARSED_TOKENS = 20_000  # bounds the work of looking for further errors in one statement


def parse(text: str | Sequence[str] | Model) -> Model:
    """Reads a model. Raises `ModelSyntaxError`, which lists every error of the text.

    Parameters
    ----------
    text : str or list of str
        The model in lavaan's syntax, whole or line by line. A `Model` is returned as it is.

    Examples
    --------
    >>> import semsyntax as ss
    >>> print(ss.parse("f=~x1+x2+x3"))
    f =~ x1 + x2 + x3
    """
    if isinstance(text, Model):
        return text
    text = _joined(text)
    lines, guesses = scan_lines(text, "A model")
    statements, faults = _parse_statements(lines)
    if not statements and not faults:
        faults.append(Diagnostic("The model is empty.", _START, "Write a formula such as 'f =~ x1 + x2 + x3'."))
    if faults:
        raise syntax_error(text, faults)
    _warn(text, guesses)
    return Model(tuple(statements), text)


def _joined(text: Any) -> str:
    if isinstance(text, list | tuple) and all(isinstance(line, str) for line in text):
        return "\n".join(line.removesuffix("\n") for line in text)
    return text


def parse_distribution(text: str) -> Distribution:
    """Read a family or a prior, such as `t(4)` or `normal(0, beta(1, 1))`."""
    return _parse_fragment(text, "distribution", "normal(0, 1)")


def parse_parameter_name(text: str) -> ParameterName:
    """Read the name of one parameter, such as `visual=~x2` or `x7~1`."""
    return _parse_fragment(text, "parameter", "visual =~ x2")


def scan_lines(text: str, what: str) -> tuple[list[Line], list[Diagnostic]]:
    if not isinstance(text, str):
        hint = " Pass the file's text, as from `path.read_text()`." if hasattr(text, "read_text") else ""
        raise SemsyntaxError(f"{what} must be given as text, not as {type(text).__name__}.{hint}")
    if len(text) > limits.MAX_CHARACTERS:
        message = f"The text has {len(text):,} characters, more than the limit of {limits.MAX_CHARACTERS:,}."
        raise syntax_error(text, [Diagnostic(message, _START)])
    return scan(text, _language()[1])


@cache
def _language() -> tuple[Lark, re.Pattern[str]]:
    grammar = load_grammar(Builder(_read_prior))
    return grammar, token_pattern(grammar)


def _parse_statements(lines: list[Line]) -> tuple[list[Statement], list[Diagnostic]]:
    statements: list[Statement] = []
    faults: list[Diagnostic] = []
    variables: set[tuple[str, ...]] = set()
    parameters = 0
    for passage in split_statements(lines):
        try:
            statement = _parse_tokens(passage.tokens, passage.rule)
        except Rejection as rejection:
            faults += rejection.diagnostics
            if len(faults) >= limits.MAX_ERRORS_SOUGHT:
                break
            continue
        statements.append(statement)
        if isinstance(statement, Formula):
            variables.update([term.names for term in statement.lhs + statement.rhs if term.names])
            parameters += parameter_count(statement)
        if len(variables) > limits.MAX_VARIABLES:
            message = f"Here the model passes the limit of {limits.MAX_VARIABLES:,} variables."
            return statements, [*faults, Diagnostic(message, statement.span)]
        if parameters > limits.MAX_PARAMETERS:
            return statements, [*faults, too_many_parameters(statement.span)]
    return statements, faults


def _parse_tokens(tokens: list[Token], rule: str | None) -> Any:
    """The node for one statement. After each error it goes on with the tokens mended, if they can be."""
    faults: list[Diagnostic] = []
    mended: list[Token] | None = tokens
    _check_limits(tokens)
    while mended and len(faults) < limits.MAX_ERRORS_SOUGHT and len(faults) * len(tokens) <= _REPARSED_TOKENS:
        try:
            node = _language()[0].parse(mended, start=rule or "formula")  # type: ignore[arg-type]
        except UnexpectedToken as error:
            index = next((i for i, token in enumerate(mended) if token is error.token), len(mended))
            expected = frozenset(error.interactive_parser.choices())
            fault, mended = explain(Stop(mended, index, rule, expected))
            faults.append(fault)
        except Rejection as rejection:
            raise Rejection(*faults, *rejection.diagnostics) from None
        else:
            if not faults:
                return node
            break
    raise Rejection(*faults)


def _check_limits(tokens: list[Token]) -> None:
    if len(tokens) > limits.MAX_STATEMENT_TOKENS:
        message = f"This statement passes the limit of {limits.MAX_STATEMENT_TOKENS:,} names, numbers and signs."
        raise reject(message, span_of(tokens[0], tokens[-1]), "Split it into several.")
    depth = 0
    for token in tokens if len(tokens) > limits.MAX_NESTING else ():
        depth += (token.type == "OPEN") - (token.type == "CLOSE")
        if depth > limits.MAX_NESTING:
            raise reject(f"This is nested deeper than the limit of {limits.MAX_NESTING} levels.", span_of(token))


def _parse_fragment(text: str, rule: str, example: str) -> Any:
    lines, guesses = scan_lines(text, f"A {rule}")
    tokens = [token for line in lines for token in line.tokens]
    try:
        if not tokens:
            raise reject(f"Expected a {rule}, such as '{example}'.", _START)
        node = _parse_tokens(tokens, rule)
    except Rejection as rejection:
        hinted = [replace(fault, hint=fault.hint or f"For example: {example}") for fault in rejection.diagnostics]
        raise syntax_error(text, hinted) from None
    _warn(text, guesses)
    return node


def _read_prior(written: Name) -> Distribution:
    try:
        return parse_distribution(written.name).placed(written.span)
    except ModelSyntaxError as error:
        message = f"The prior {quote(written.name)} is not a distribution. {error.diagnostics[0].message}"
        raise reject(message, written.span, 'For example: prior("normal(0, 1)").') from None


def _warn(text: str, guesses: list[Diagnostic]) -> None:
    if not guesses:
        return
    warn(f"The model was read with a guess.\n{render_all(text, guesses)}", ModelWarning)
