"""The parsed model."""

from dataclasses import dataclass, field

from semsyntax.syntax.nodes import Statement


@dataclass(frozen=True, slots=True)
class Model:
    """An immutable model. `str(model)` is its canonical text, and `source` the text it was parsed from."""

    statements: tuple[Statement, ...]
    source: str = field(default="", compare=False, repr=False)
