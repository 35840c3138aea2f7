"""The parsed model."""

from dataclasses import dataclass, field

from semsyntax.syntax.markup import fragment, highlighted
from semsyntax.syntax.nodes import Statement
from semsyntax.syntax.printer import print_statement


@dataclass(frozen=True, slots=True)
class Model:
    """An immutable model. `str(model)` is its canonical text, and `source` the text it was parsed from."""

    statements: tuple[Statement, ...]
    source: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return "\n".join(map(print_statement, self.statements))

    def _repr_html_(self) -> str:
        return fragment(highlighted(str(self)))
