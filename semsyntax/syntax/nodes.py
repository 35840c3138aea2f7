"""The typed syntax tree. Nodes are frozen, and equality ignores where they stand in the source."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of `Model.source`: `line` and `column` count from 1, `start` and `end` are string offsets."""

    line: int
    column: int
    start: int
    end: int


def _span() -> Any:
    return field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Number:
    value: float
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Name:
    name: str
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Operation:
    """`+` or `*` on two or more operands, `/` or `^` on two, `-` on one, or a function such as `exp`.

    `a - b` is the sum of `a` and `-b`, so that a long sum is one flat node.
    """

    operator: str
    operands: tuple["Expression", ...]
    span: Span | None = _span()


Expression = Number | Name | Operation


@dataclass(frozen=True, slots=True)
class Distribution:
    """`normal(0, 1)`. An argument may be a distribution itself: `normal(0, beta(1, 1))`."""

    name: str
    arguments: tuple["float | Distribution", ...] = ()
    span: Span | None = _span()
    scale: str = ""  # from the suffix `[sd]`, `[var]` or `[prec]`: what a prior on a variance is stated for

    def placed(self, span: Span | None) -> "Distribution":
        """With one span throughout. One that was parsed from a string has spans that index that string."""
        arguments = tuple(x.placed(span) if isinstance(x, Distribution) else x for x in self.arguments)
        return replace(self, arguments=arguments, span=span)


ModifierKind = Literal["value", "equal", "start", "lower", "upper", "prior", "efa", "rv"]


@dataclass(frozen=True, slots=True)
class Modifier:
    """What stands before a `*`. It has one entry for all groups, or one entry a group.

    Entries of a "value" are a float (fixed), None (`NA`: free) or a str (a label; empty for none).
    "start", "lower" and "upper" hold floats, "prior" distributions, the others strings; None means no entry.
    """

    kind: ModifierKind
    entries: tuple[float | str | Distribution | None, ...]
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Term:
    """A variable with its modifiers.

    `names` has two members for `a:b`. It is empty for the constant in `y ~ 1` and in `phantom =~ 0`;
    `y ~ 0` is read as `y ~ 0*1`.
    """

    names: tuple[str, ...]
    modifiers: tuple[Modifier, ...] = ()
    span: Span | None = _span()

    @property
    def name(self) -> str:
        return ":".join(self.names)


@dataclass(frozen=True, slots=True)
class Formula:
    """`op` is one of `=~`, `~`, `~~`, `|`, `~*~` and `<~`."""

    lhs: tuple[Term, ...]
    op: str
    rhs: tuple[Term, ...]
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Definition:
    name: str
    expression: Expression
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Constraint:
    """`op` is `==`, `<` or `>`."""

    left: Expression
    op: str
    right: Expression
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class Block:
    """The header `group: label` or `level: label`. The formulas that follow it belong to it."""

    kind: Literal["group", "level"]
    label: str
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class GroupAnnotation:
    column: str
    levels: tuple[str, ...] = ()
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class EqualAnnotation:
    words: tuple[str, ...]
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class ParameterName:
    """One parameter, as the table names it: an intercept has op `~1` and an empty `rhs`."""

    lhs: str
    op: str
    rhs: str
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class PartialAnnotation:
    parameters: tuple[ParameterName, ...]
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class MarginAnnotation:
    variables: tuple[str, ...]
    kind: str
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class FamilyAnnotation:
    family: Distribution
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class PriorAnnotation:
    target: str
    distribution: Distribution
    span: Span | None = _span()


@dataclass(frozen=True, slots=True)
class DesignAnnotation:
    kind: str  # "cluster", "weights" or "strata"
    column: str
    span: Span | None = _span()


Annotation = (
    DesignAnnotation
    | GroupAnnotation
    | EqualAnnotation
    | PartialAnnotation
    | MarginAnnotation
    | FamilyAnnotation
    | PriorAnnotation
)
Statement = Formula | Definition | Constraint | Block | Annotation
