"""The parameter table, which every later stage reads."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from semsyntax.ir.specification import Specification
from semsyntax.ir.variables import Variables
from semsyntax.syntax.nodes import Constraint, Definition, Distribution, Span

Key = tuple[str, str, str]


@dataclass(slots=True)
class Row:
    """One parameter in one group, at one level. `op` is `=~`, `~`, `~~`, `~1`, `|` or `~*~`.

    A row is free, `exogenous` (fixed at the sample's value), `derived` (whatever gives a variable without a metric
    its stated total variance), or else fixed at `value`. Rows that are held equal share their `index`.
    """

    lhs: str
    op: str
    rhs: str
    group: int  # from 1
    free: bool = True
    value: float = math.nan
    index: int = -1  # in the vector of free parameters; -1 if the row is not free
    label: str = ""
    user: bool = False  # written in the text, not added by a default
    explicit: bool = False  # fixed or freed by a modifier, which no default overrides
    exogenous: bool = False
    derived: bool = False
    by_prior: bool = False  # in the table only because a class of prior frees it
    start: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    prior: Distribution | None = None
    efa: str = ""  # the exploratory block of a loading
    span: Span | None = None
    nuisance: bool = False  # of a dependent product's own regression: free, but no parameter of the user's model
    level: int = 0  # in a two-level model, 1 is within and 2 is between
    random_slope: str = ""  # the factor of level 2 that is this path's slope; the row itself is fixed at 0

    def fix(self, value: float) -> None:
        self.free, self.value = False, value

    def release(self) -> None:
        self.free, self.value = True, math.nan

    @property
    def key(self) -> Key:
        return parameter_key(self.lhs, self.op, self.rhs)

    @property
    def name(self) -> str:
        """As a user writes it."""
        return f"{self.lhs} ~ 1" if self.op == "~1" else f"{self.lhs} {self.op} {self.rhs}"

    @property
    def coefficient_name(self) -> str:
        """As lavaan's `coef` and `equal()` spell it."""
        group = f".g{self.group}" if self.group > 1 else ""
        return f"{self.lhs}{self.op}{self.rhs}{group}{'.l2' if self.level == 2 else ''}"

    @property
    def block(self) -> int:
        """The position of its group and level among a table's `blocks`."""
        return 2 * self.group + self.level - 3 if self.level else self.group - 1

    @property
    def written_label(self) -> str:
        """Empty for the `.pN.` by which `@equal` ties rows."""
        return "" if self.label.startswith(".p") else self.label

    @property
    def arrow(self) -> tuple[str, str]:
        """The source and the target of a loading or a regression."""
        return (self.lhs, self.rhs) if self.op == "=~" else (self.rhs, self.lhs)

    @property
    def place(self) -> Key:
        """As `key`, but a loading and a regression with one arrow are the same."""
        return (self.rhs, "~", self.lhs) if self.op == "=~" else self.key

    @property
    def is_path(self) -> bool:
        """A loading or a regression that is not fixed at zero."""
        return self.op in ("=~", "~") and (self.free or self.value != 0 or bool(self.random_slope))

    @property
    def is_variance(self) -> bool:
        return self.op == "~~" and self.lhs == self.rhs


def parameter_key(lhs: str, op: str, rhs: str) -> Key:
    """Names a parameter within its block, whichever way round a covariance is written."""
    return (rhs, op, lhs) if op == "~~" and rhs < lhs else (lhs, op, rhs)


def partial_keys(specification: Specification) -> set[Key]:
    """The parameters that `@partial` exempts from `@equal`."""
    return {parameter_key(name.lhs, name.op, name.rhs) for name in specification.annotations.partial}


class TableBlock(NamedTuple):
    """One group at one level: what has matrices of its own."""

    group: int  # from 1
    level: int
    variables: Variables


@dataclass(frozen=True)
class ParameterTable:
    specification: Specification
    rows: tuple[Row, ...]
    groups: tuple[Variables, ...]  # of all levels together
    n_free: int  # rows that are held equal count once; `==` constraints are not subtracted
    meanstructure: bool
    categories: Mapping[str, int]  # of each variable that has thresholds
    labels: Mapping[str, int]  # the position in `rows` of each name that an expression may use
    definitions: tuple[Definition, ...]  # each comes after those that it uses
    constraints: tuple[Constraint, ...]

    @property
    def two_level(self) -> bool:
        return self.specification.two_level

    @property
    def blocks(self) -> tuple[TableBlock, ...]:
        """In the order of the rows: by group, and then by level."""
        if not self.two_level:
            return tuple(TableBlock(group, 0, own) for group, own in enumerate(self.groups, 1))
        of = self.specification.variables_of
        return tuple(TableBlock(k + 1, level, of(k, level)) for k in range(len(self.groups)) for level in (1, 2))

    def variables_of(self, row: Row) -> Variables:
        return self.specification.variables_of(row.group - 1, row.level) if row.level else self.groups[row.group - 1]

    def is_split(self, row: Row) -> bool:
        """Whether a row of level 1 is about a variable that level 2 has too."""
        return row.level == 1 and row.lhs in self.specification.variables_of(row.group - 1, 2).observed

    def slopes(self, group: int) -> list[Row]:
        """The paths of a group, counted from 1, whose slopes are random."""
        return [row for row in self.rows if row.random_slope and row.group == group]

    @property
    def written_constraints(self) -> tuple[Constraint, ...]:
        """Without those of effect coding, which follow them."""
        return self.constraints[: sum(isinstance(own, Constraint) for own in self.specification.model.statements)]

    def unwritten_variances(self) -> list[Row]:
        """Those that are 0 only because `auto_var` is off."""
        if self.specification.options.is_on("auto_var"):
            return []
        return [row for row in self.rows if row.is_variance and row.value == 0 and not row.user]

    def describe(self, row: Row) -> str:
        place = self.describe_block(row.group, row.level)
        return f"{row.name} ({place})" if place else row.name

    def describe_block(self, group: int, level: int) -> str:
        """Empty if there is only one."""
        return ", ".join([f"group {group}"] * (len(self.groups) > 1) + [f"level {level}"] * (level > 0))

    def is_given(self, row: Row) -> bool:
        """A moment of fixed covariates or of a dependent product: the sample's own, or its standardized form."""
        moment = row.op in ("~~", "~1") and not row.free
        fixed = moment and row.lhs in self.specification.fixed_covariates(row.group - 1, row.level)
        return row.exogenous or row.nuisance or fixed

    @property
    def n_nuisance(self) -> int:
        return sum(row.nuisance for row in self.rows)

    def first_rows(self) -> list[int]:
        """The position of each free parameter's first row, in the order of the parameter vector."""
        first: dict[int, int] = {}
        for number, row in enumerate(self.rows):
            if row.free:
                first.setdefault(row.index, number)
        return list(first.values())

    def representatives(self) -> list[Row]:
        """The rows at `first_rows`."""
        return [self.rows[number] for number in self.first_rows()]
