"""The parameter table, which every later stage reads."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from semsyntax.ir.specification import Specification
from semsyntax.ir.variables import Variables
from semsyntax.syntax.nodes import Constraint, Definition, Distribution, Span

Key = tuple[str, str, str]


@dataclass(slots=True)
class Row:
    """One parameter in one group. `op` is `=~`, `~`, `~~`, `~1`, `|` or `~*~`.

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
        return f"{self.lhs}{self.op}{self.rhs}" + (f".g{self.group}" if self.group > 1 else "")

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
    def is_variance(self) -> bool:
        return self.op == "~~" and self.lhs == self.rhs


def parameter_key(lhs: str, op: str, rhs: str) -> Key:
    """Names a parameter within its group, whichever way round a covariance is written."""
    return (rhs, op, lhs) if op == "~~" and rhs < lhs else (lhs, op, rhs)


def partial_keys(specification: Specification) -> set[Key]:
    """The parameters that `@partial` exempts from `@equal`."""
    return {parameter_key(name.lhs, name.op, name.rhs) for name in specification.annotations.partial}


@dataclass(frozen=True)
class ParameterTable:
    specification: Specification
    rows: tuple[Row, ...]
    groups: tuple[Variables, ...]
    n_free: int  # rows that are held equal count once; `==` constraints are not subtracted
    meanstructure: bool
    categories: Mapping[str, int]  # of each variable that has thresholds
    labels: Mapping[str, int]  # the position in `rows` of each name that an expression may use
    definitions: tuple[Definition, ...]  # each comes after those that it uses
    constraints: tuple[Constraint, ...]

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
        return row.name if len(self.groups) == 1 else f"{row.name} (group {row.group})"

    def is_given(self, row: Row) -> bool:
        """A moment of fixed covariates or of a dependent product: the sample's own, or its standardized form."""
        moment = row.op in ("~~", "~1") and not row.free
        fixed = moment and row.lhs in self.specification.fixed_covariates(row.group - 1)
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
