"""Explains why the parser stopped at a token: what was expected, and the likely fix.

Each rule knows one mistake that people make. Where it can, it also mends the tokens, so that
the parser goes on to the statement's other errors.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from lark import Token

from semsyntax.syntax.diagnostics import Diagnostic, offer, quote, span_of
from semsyntax.syntax.printer import print_name
from semsyntax.syntax.scanner import FORMULA_OPERATORS, RELATIONS
from semsyntax.syntax.statements import is_header
from semsyntax.syntax.vocabulary import ANNOTATION_EXAMPLES

_MPLUS = {"by": "=~", "on": "~", "with": "~~"}
_ARGUMENT_NAMES = {"@groupequal": "@equal", "@grouppartial": "@partial", "@ordered": "@margin"}
_ARGUMENT_NAMES |= {"@samplingweights": "@weights", "@stratification": "@strata"}
_OPERANDS = ("NAME", "NUMBER", "STRING", "NA", "INF")
_FILE_NAME = re.compile(r"\.(txt|lav|sem|model|R)$")
_NOTHING = Token("NOTHING", "")
_WORDS = {"NAME": "a name", "NUMBER": "a number", "PLUS": "'+'", "STAR": "'*'", "COMMA": "','", "COLON": "':'"}
_OPERATOR_HINT = "Use '=~' for a factor's indicators, '~' for a regression and '~~' for a covariance."

Finding = tuple[Diagnostic, list[Token] | None]


@dataclass(frozen=True, slots=True)
class Stop:
    """The parser could not take `tokens[index]`; past the last token, the statement ended too soon."""

    tokens: list[Token]
    index: int
    rule: str | None
    expected: frozenset[str]

    def at(self, offset: int) -> Token:
        position = self.index + offset
        return self.tokens[position] if 0 <= position < len(self.tokens) else _NOTHING

    def touches(self, offset: int) -> bool:
        """Whether no space parts the token at `offset` from the one before."""
        return self.at(offset) is not _NOTHING and self.at(offset - 1).end_pos == self.at(offset).start_pos

    def found(self, first: int, last: int, message: str, hint: str = "", mend: list[str] | None = None) -> Finding:
        """Marks the tokens at offsets `first` to `last`. `mend` lists the types of the tokens to put there."""
        diagnostic = Diagnostic(message, span_of(self.at(first), self.at(last)), hint)
        if mend is None:
            return diagnostic, None
        patch = [Token.new_borrow_pos(kind, RELATIONS.get(kind, kind), self.at(last)) for kind in mend]
        return diagnostic, self.tokens[: self.index + first] + patch + self.tokens[self.index + last + 1 :]

    @property
    def open_brackets(self) -> list[int]:
        """The offsets of the brackets that are open here."""
        offsets: list[int] = []
        for position, token in enumerate(self.tokens[: self.index]):
            if token.type == "OPEN":
                offsets.append(position - self.index)
            elif token.type == "CLOSE" and offsets:
                offsets.pop()
        return offsets

    @property
    def in_terms(self) -> bool:
        return self.rule in ("formula", None) and not self.open_brackets

    @property
    def after_operator(self) -> bool:
        return any(token.type in RELATIONS for token in self.tokens[: self.index])


def explain(stop: Stop) -> Finding:
    return next(filter(None, (rule(stop) for rule in _RULES)), None) or _unexpected(stop)


def _backticked(name: str) -> str:
    return quote(print_name(name))[1:-1]


def _is_stray(token: Token, characters: str) -> bool:
    return token.type == "UNKNOWN" and token.value in characters


def _unknown_annotation(stop: Stop) -> Finding | None:
    token = stop.at(0)
    if token.type.startswith("AT_") and stop.rule not in ("distribution", "parameter"):
        return stop.found(0, 0, "An annotation must start its own line.")
    if token.type != "UNKNOWN" or not token.startswith("@"):
        return None
    if stop.index and stop.rule != "annotation":
        return stop.found(0, 0, "'@' only starts an annotation.", "To fix a value, put it first, as in '1*x1'.")
    word = token + stop.at(1) if token == "@" else token.value
    hint = offer(_ARGUMENT_NAMES.get(re.sub("[._]", "", word), word), list(ANNOTATION_EXAMPLES))
    return stop.found(0, 0, f"There is no annotation {quote(token)}.", hint)


def _wrong_operator(stop: Stop) -> Finding | None:
    token, before = stop.at(0), stop.at(-1)
    if _is_stray(token, "=") and before.type == "REGRESSED_ON":
        return stop.found(-1, 0, "'~=' is not an operator.", "Did you mean '=~'?", ["MEASURED_BY"])
    if token.type == "GREATER" and before.type == "MINUS":
        return stop.found(-1, 0, "'->' is not an operator.", _OPERATOR_HINT)
    if _is_stray(token, "<"):
        hint = f"Pass the model alone, without the R code around it. {_OPERATOR_HINT}"
        return stop.found(0, 1, "'<-' is not an operator.", hint)
    if not _is_stray(token, "="):
        return None
    if stop.open_brackets:
        return stop.found(0, 0, "Arguments cannot be named.", "Give the values alone, in order.")
    if stop.rule == "annotation" or stop.after_operator:
        return None
    if stop.at(1).type == "GREATER" or stop.at(1).type == "LESS":
        return stop.found(0, 1, f"'={stop.at(1)}' is not an operator.", f"Did you mean '{stop.at(1)}'?")
    kinds = {later.type for later in stop.tokens[stop.index + 1 :]}
    if "PLUS" in kinds and not kinds & {"SLASH", "POWER", "MINUS"}:
        hint = "Did you mean '=~' (is measured by)? A regression takes '~', a definition ':=' and a constraint '=='."
        return stop.found(0, 0, "'=' is not an operator.", hint, ["MEASURED_BY"])
    hint = "Did you mean ':=' (a definition), '==' (a constraint) or '=~' (is measured by)?"
    return stop.found(0, 0, "'=' is not an operator.", hint)


def _stray_character(stop: Stop) -> Finding | None:
    token = stop.at(0)
    if token.type != "UNKNOWN" or token == "=":
        return None
    if token.value in "\"'`“”„‘’":
        hint = "Close it on the same line. If it opens or ends a string of R, leave it out."
        return stop.found(0, 0, f"This {'backtick' if token == '`' else 'quote'} is never closed.", hint)
    if token.value == "…" or token.startswith(".."):
        return stop.found(0, 0, "Dots do not stand for a range of variables.", "Write out each name.")
    if token.value == "[" and stop.at(1).startswith("T."):
        return stop.found(
            0, 0, "'[' has no meaning in a model.", "A dummy's name goes in backticks: `region[T.north]`."
        )
    if token.value in "[]{}":
        return stop.found(0, 0, f"{quote(token)} has no meaning in a model.", "Only round brackets are used.")
    code = f"U+{ord(token):04X} {unicodedata.name(token, '')}".strip()
    shown = quote(token) if token.isascii() and token.isprintable() else f"The character {code}"
    return stop.found(
        0, 0, f"{shown} has no meaning in a model.", "Remove it, or put the name it is part of in backticks."
    )


def _brackets(stop: Stop) -> Finding | None:
    token, opened = stop.at(0), stop.open_brackets
    if token.type == "CLOSE" and not opened:
        return stop.found(0, 0, "This ')' closes no bracket.", "Remove it, or add the '(' that it belongs to.", [])
    if opened and (token is _NOTHING or token.type in RELATIONS):
        if any(later.type == "CLOSE" for later in stop.tokens[stop.index :]):
            return stop.found(0, 0, f"{quote(token)} cannot stand inside brackets.")
        return stop.found(opened[-1], opened[-1], "This '(' is never closed.", "Add the missing ')'.")
    return None


def _plus(stop: Stop) -> Finding | None:
    token, before = stop.at(0), stop.at(-1)
    if before.type == "PLUS" and stop.at(-2).type == "PLUS":
        return stop.found(-1, -1, "'+' is doubled.", "Remove one, or put the missing term between them.", [])
    if before.type == "PLUS" and (token is _NOTHING or token.type in RELATIONS):
        return stop.found(-1, -1, "Expected a term after '+'.", "Remove the trailing '+', or add the term.", [])
    if before.type == "PLUS" and (stop.index == 1 or stop.at(-2).type in RELATIONS):
        return stop.found(-1, -1, "Expected a term before '+'.", "Remove the '+', or add the term.", [])
    if token.type == "COMMA" and stop.in_terms:
        return stop.found(0, 0, "Expected '+' between terms, but found ','.", "Replace ',' with '+'.", ["PLUS"])
    if token.type == "MINUS" and stop.in_terms and before.type in ("NAME", "NUMBER"):
        hint = "Join terms with '+', as in 'x1 + -0.5*x2'. A name with a hyphen goes in backticks: `self-esteem`."
        return stop.found(0, 0, "Terms cannot be subtracted, and 'x1-x5' is not a range.", hint, ["PLUS"])
    return None


def _side_by_side(stop: Stop) -> Finding | None:
    token, before = stop.at(0), stop.at(-1)
    if token.type not in (*_OPERANDS, "OPEN") or before.type not in (*_OPERANDS, "CLOSE"):
        return None
    if stop.rule in ("annotation", "distribution", "parameter") and not stop.open_brackets:
        return None
    pair = f"between {quote(before)} and {quote(token)}"
    if before.type == "NUMBER" and token.type == "NAME" and stop.touches(0):
        hint = f"Write {quote(f'{before}*{token}')}, or put the name in backticks: {_backticked(before + token)}."
        return stop.found(-1, 0, "A name cannot start with a digit.", hint, ["NAME"])
    if before.type != "NAME" or not stop.in_terms:
        sign = "','" if "COMMA" in stop.expected and stop.open_brackets else "'*'"
        sign = "'+'" if before == "1" and stop.in_terms else sign
        return stop.found(0, 0, f"Expected an operator {pair}.", f"Is a {sign} missing?")
    if stop.rule is None and token.lower() in _MPLUS:
        hint = f"Write '{_MPLUS[token.lower()]}' in its place, and join the names with '+'."
        return stop.found(0, 0, f"{quote(token)} is not an operator.", hint)
    if stop.rule is None and stop.index == 1:
        return _no_operator(stop)
    joined = _backticked(f"{before} {token}")
    if stop.after_operator:
        hint = f"Add the missing '+', or put a name with a space in backticks: {joined}."
    else:
        hint = f"A name with a space goes in backticks: {joined}. Several names are joined with '+'."
    if stop.after_operator and stop.at(1).type in RELATIONS:
        return stop.found(0, 1, "A second statement starts here.", "Put it on a new line, or after a ';'.")
    diagnostic, _ = stop.found(0, 0, f"Expected '+' {pair}.", hint)
    plus = Token.new_borrow_pos("PLUS", "+", token)
    return diagnostic, [*stop.tokens[: stop.index], plus, *stop.tokens[stop.index :]] if token.type == "NAME" else None


def _no_operator(stop: Stop) -> Finding | None:
    if stop.rule is not None:
        return None
    first = stop.tokens[0]
    hint = f"{_OPERATOR_HINT} If it continues the line above, a '+' is missing."
    if f"@{first}" in ANNOTATION_EXAMPLES:
        hint = f"An annotation starts with '@', as in: {ANNOTATION_EXAMPLES[f'@{first}']}"
    elif _FILE_NAME.search(stop.tokens[-1]):
        hint = "If it names a file, pass the file's text."
    elif len(stop.tokens) > 1 and stop.tokens[1].type == "COLON":
        hint = "A block header is 'group: label' or 'level: label', and a definition takes ':='."
    return stop.found(-stop.index, len(stop.tokens) - stop.index - 1, "This statement has no operator.", hint)


def _misplaced_operator(stop: Stop) -> Finding | None:
    token, before = stop.at(0), stop.at(-1)
    if stop.rule not in ("formula", "definition", "constraint"):
        return None
    if is_header(stop.tokens) and stop.index <= 3:
        return stop.found(-stop.index, 1 - stop.index, "A block header takes a line of its own.")
    if token.type in RELATIONS and before.type in RELATIONS:
        return stop.found(-1, 0, f"{quote(before + token)} is not an operator.", _OPERATOR_HINT)
    if token.type in RELATIONS and stop.index == 0:
        return stop.found(0, 0, f"Expected a name before {quote(token)}.")
    if token.type in RELATIONS and stop.after_operator:
        hint = "Put each statement on its own line, or part them with ';'."
        return stop.found(0, 0, f"{quote(token)} is a second operator in one statement.", hint)
    if stop.rule == "definition" and not stop.after_operator:
        return stop.found(0, 0, "Expected one name before ':='.", "For an equation between parameters, use '=='.")
    return None


def _not_a_variable(stop: Stop) -> Finding | None:
    token, before = stop.at(0), stop.at(-1)
    ends_term = stop.in_terms and (token is _NOTHING or token.type in ("PLUS", *FORMULA_OPERATORS))
    if token.type in ("NA", "INF") or (ends_term and before.type in ("NA", "INF")):
        offset = -1 if ends_term else 0
        word = stop.at(offset)
        hint = f"As a modifier it goes first, as in 'NA*x1'. A variable of that name goes in backticks: `{word}`."
        return stop.found(offset, offset, f"Expected a variable, but {quote(word)} is a reserved word.", hint, ["NAME"])
    if ends_term and before.type == "STRING":
        hint = "Leave out the quotes. A name with spaces or signs goes in backticks: `my item`."
        return stop.found(-1, -1, "Expected a variable, but found text in quotes.", hint, ["NAME"])
    if ends_term and before.type == "CLOSE":
        hint = "A modifier goes before one variable, as in 'a*x1 + a*x2'. Transformations belong in the data."
        return stop.found(-1, -1, "Expected '*' and a variable after ')'.", hint)
    if ends_term and before.type in ("NAME", "NUMBER") and stop.at(-2).type in ("MINUS", "SLASH", "POWER"):
        hint = "Arithmetic makes only modifiers, as in '-1*x' or '1/2*x'. Transformations belong in the data."
        return stop.found(-2, -1, f"{quote(stop.at(-2))} cannot be applied to a term.", hint)
    if token.type == "COLON" and stop.in_terms and stop.at(-2).type == "COLON":
        return stop.found(0, 0, "An interaction has two variables only.", "Compute the product in the data.")
    return None


def _unexpected(stop: Stop) -> Finding:
    wanted = [word for kind, word in _WORDS.items() if kind in stop.expected]
    if "NAME" in stop.expected:
        wanted = [word for word in wanted if word.startswith("a ")]
    if "MEASURED_BY" in stop.expected or "EQUALS" in stop.expected:
        wanted.append("an operator")
    if stop.open_brackets and "CLOSE" in stop.expected:
        wanted.append("')'")
    if "$END" in stop.expected and not stop.open_brackets:
        wanted.append("the end of the statement")
    expected = " or ".join(filter(None, [", ".join(wanted[:-1]), *wanted[-1:]])) or "something else"
    example = ANNOTATION_EXAMPLES.get(stop.tokens[0].value) if stop.rule == "annotation" else None
    example = "group: 1" if stop.rule == "block" else example
    hint = f"For example: {example}" if example else ""
    if stop.at(0) is _NOTHING:
        return stop.found(-1, -1, f"Expected {expected} after {quote(stop.at(-1))}.", hint)
    return stop.found(0, 0, f"Expected {expected}, but found {quote(stop.at(0))}.", hint)


_RULES: tuple[Callable[[Stop], Finding | None], ...] = (
    _unknown_annotation,
    _wrong_operator,
    _stray_character,
    _brackets,
    _plus,
    _side_by_side,
    _no_operator,
    _misplaced_operator,
    _not_a_variable,
)
