"""Messages that point at a place in the model's text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from semsyntax.errors import ModelSyntaxError, SpecificationError, did_you_mean
from semsyntax.syntax.limits import MAX_ERRORS_SHOWN, MAX_ERRORS_SOUGHT
from semsyntax.syntax.nodes import Span

_LINE_BREAK = re.compile("[\n\r\x0b\x85\u2028\u2029]")
_EXCERPT_LENGTH = 110


@dataclass(frozen=True, slots=True)
class Diagnostic:
    message: str
    span: Span | None = None
    hint: str = ""

    def render(self, source: str) -> str:
        if self.span is None:
            return f"{self.message} {self.hint}".rstrip()
        lines = [f"line {self.span.line}, column {self.span.column}: {self.message}", excerpt(source, self.span)]
        return "\n".join([*lines, f"    {self.hint}"] if self.hint else lines)


class Rejection(Exception):
    """Carries the faults of one statement up to the parser, which goes on with the next."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        self.diagnostics = diagnostics


def reject(message: str, span: Span | None, hint: str = "") -> Rejection:
    return Rejection(Diagnostic(message, span, hint.strip()))


def span_of(first: Any, last: Any = None) -> Span:
    """From the start of one token or node to the end of another."""
    last = first if last is None else last
    end = last.end_pos if isinstance(last, str) else last.span.end  # type: ignore[attr-defined]
    if isinstance(first, str):
        return Span(first.line, first.column, first.start_pos, end)  # type: ignore[attr-defined]
    return Span(first.span.line, first.span.column, first.span.start, end)


def quote(text: str) -> str:
    """The user's text for use in a sentence: short, printable and in quotes."""
    return f"'{_printable(text if len(text) <= 60 else text[:57] + '...')}'"


def offer(word: str, choices: Sequence[str]) -> str:
    """The choice nearest to `word`, or else all of them."""
    return did_you_mean(word[:60], choices).strip() or f"Choose from {', '.join(choices)}."


def excerpt(source: str, span: Span) -> str:
    """The source line that holds `span`, with carets under it. Of a long line, only the part around it."""
    begin = span.start - span.column + 1
    line_break = _LINE_BREAK.search(source, span.start)
    end = line_break.start() if line_break else len(source)
    left = max(begin, min(span.start - _EXCERPT_LENGTH // 2, end - _EXCERPT_LENGTH))
    right = min(end, left + _EXCERPT_LENGTH)
    before = "... " * (left > begin) + _printable(source[left : span.start])
    marked = _printable(source[span.start : min(span.end, right)])
    line = before + _printable(source[span.start : right]) + " ..." * (right < end)
    return f"    {line.rstrip()}\n    {' ' * _width(before)}{'^' * max(1, _width(marked.rstrip()))}"


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text.replace("\t", "    "))


def _width(text: str) -> int:
    """The columns that `text` takes in a terminal."""
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def render_all(source: str, diagnostics: Sequence[Diagnostic]) -> str:
    shown = [diagnostic.render(source) for diagnostic in diagnostics[:MAX_ERRORS_SHOWN]]
    if hidden := len(diagnostics) - len(shown):
        shown.append(f"... and {'at least ' * (len(diagnostics) >= MAX_ERRORS_SOUGHT)}{hidden} more.")
    return "\n".join(shown)


def _error_arguments(source: str, diagnostics: Sequence[Diagnostic]) -> tuple[Any, ...]:
    ordered = sorted(dict.fromkeys(diagnostics), key=lambda d: d.span.start if d.span else len(source))
    first = ordered[0].span
    return render_all(source, ordered), first.line if first else None, first.column if first else None, ordered


def specification_error(source: str, diagnostics: Sequence[Diagnostic]) -> SpecificationError:
    """One error for all of `diagnostics`, in the order of the text."""
    return SpecificationError(*_error_arguments(source, diagnostics))


def syntax_error(source: str, diagnostics: Sequence[Diagnostic]) -> ModelSyntaxError:
    """One error for all of `diagnostics`, in the order of the text."""
    return ModelSyntaxError(*_error_arguments(source, diagnostics))
