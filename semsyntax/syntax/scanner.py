"""Text -> tokens, line by line. Each token keeps its place in the source and holds its plain spelling."""

import re
from dataclasses import dataclass, field

from lark import Token

from semsyntax.syntax.diagnostics import Diagnostic, quote, span_of, syntax_error
from semsyntax.syntax.grammar import KEYWORDS
from semsyntax.syntax.limits import MAX_TOKENS
from semsyntax.syntax.nodes import Span

FORMULA_OPERATORS = {
    "MEASURED_BY": "=~",
    "REGRESSED_ON": "~",
    "COVARIES_WITH": "~~",
    "THRESHOLDS": "|",
    "SCALED_BY": "~*~",
    "FORMED_BY": "<~",
}
RELATIONS = FORMULA_OPERATORS | {"DEFINED_AS": ":=", "EQUALS": "==", "LESS": "<", "GREATER": ">"}
_SPELLINGS = RELATIONS | {"MINUS": "-", "STAR": "*", "POWER": "^"}
_SYNONYMS = ("**", "<=", ">=")


@dataclass(slots=True)
class Line:
    """The tokens up to a line break or a `;`, and the comment that follows them."""

    number: int
    tokens: list[Token] = field(default_factory=list)
    comment: str = ""


def scan(source: str, pattern: re.Pattern[str]) -> tuple[list[Line], list[Diagnostic]]:
    """The lines of `source`, and a note on each place where pasted text was read with a guess."""
    line = Line(1)
    lines = [line]
    guesses: list[Diagnostic] = []
    origin = 0 if source.startswith("\ufeff") else -1
    for count, match in enumerate(pattern.finditer(source)):
        kind = match.lastgroup or ""
        start, end = match.span(kind)
        text = source[start:end]
        if count > MAX_TOKENS:
            message = f"Here the text passes the limit of {MAX_TOKENS:,} names, numbers, signs and line ends."
            raise syntax_error(source, [Diagnostic(message, Span(line.number, start - origin, start, end))])
        guessed = False
        if kind == "NAME":
            if text[0] == "`":
                text = text[1:-1].replace("``", "`")
            elif text in KEYWORDS:
                kind = KEYWORDS[text]
        elif kind == "PLUS":
            pass
        elif kind == "NEWLINE" or kind == "SEMICOLON":
            origin = end - 1 if kind == "NEWLINE" else origin
            line = Line(line.number + (kind == "NEWLINE"))
            lines.append(line)
            continue
        elif kind == "COMMENT" or kind == "END":
            line.comment += text
            continue
        else:
            text, guessed = _plain(kind, text)
        token = Token(kind, text, start, line.number, start - origin, None, None, end)
        line.tokens.append(token)
        if guessed:
            meant = f'"{text}"' if kind == "STRING" else text
            guesses.append(Diagnostic(f"{quote(source[start:end])} was read as {quote(meant)}.", span_of(token)))
    return lines, guesses


def _plain(kind: str, text: str) -> tuple[str, bool]:
    """What a token stands for, and whether that is a guess."""
    if kind == "STRING":
        straight = text[0] == text[-1] and text[0] in "\"'"
        return text[1:-1].replace(text[0] * 2, text[0]), not straight
    plain = text.replace("\u2212", "-") if kind == "NUMBER" else _SPELLINGS.get(kind, text)
    return plain, plain != text and text not in _SYNONYMS
