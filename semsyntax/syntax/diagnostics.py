"""Messages that point at a place in the model's text."""

from collections.abc import Sequence
from dataclasses import dataclass

from semsyntax.errors import SpecificationError
from semsyntax.syntax.nodes import Span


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


def excerpt(source: str, span: Span) -> str:
    """The source line that holds `span`, with carets under it."""
    begin = span.start - span.column + 1
    line = source[begin:].partition("\n")[0].rstrip()
    width = max(1, min(span.end, begin + len(line)) - span.start)
    return f"    {line}\n    {' ' * (span.column - 1)}{'^' * width}"


def specification_error(source: str, diagnostics: Sequence[Diagnostic]) -> SpecificationError:
    """One error for all of `diagnostics`, in the order of the text."""
    ordered = sorted(dict.fromkeys(diagnostics), key=lambda d: d.span.start if d.span else len(source))
    first = ordered[0].span
    message = "\n".join(d.render(source) for d in ordered)
    return SpecificationError(message, first.line if first else None, first.column if first else None, ordered)
