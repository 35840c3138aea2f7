"""A model with its annotations and their keyword twins merged: everything that is known before the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from semsyntax.errors import SpecificationError
from semsyntax.ir.annotations import Annotations, read_annotations
from semsyntax.ir.given_constraints import with_constraints
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.products import product_faults
from semsyntax.ir.variables import Variables, classify
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Block, Formula, Modifier, Span

MAX_GROUPS = 1000


@dataclass(frozen=True)
class Specification:
    """`blocks` and `variables` have one member for each `group:` header, or one for all groups."""

    model: Model
    options: ModelOptions
    annotations: Annotations
    headers: tuple[Block, ...]
    blocks: tuple[tuple[Formula, ...], ...]
    variables: tuple[Variables, ...]
    markers: Mapping[str, str] = field(default_factory=dict)  # by factor, where the data chose another than the first

    @property
    def covaries_with_covariates(self) -> bool:
        """Whether `auto_cov_x` takes effect. It cannot in a conditional fit, as ordinal ones are by default."""
        conditional = self.annotations.margins if self.options.conditional_x is None else self.options.conditional_x
        return bool(self.options.auto_cov_x) and not (self.options.fixed_x and conditional)

    @property
    def modifiers(self) -> list[Modifier]:
        formulas = (formula for block in self.blocks for formula in block)
        return [modifier for f in formulas for term in (*f.lhs, *f.rhs) for modifier in term.modifiers]

    @property
    def has_priors(self) -> bool:
        return bool(self.annotations.priors) or any(modifier.kind == "prior" for modifier in self.modifiers)

    @property
    def products(self) -> dict[str, tuple[str, ...]]:
        """The parts of each product, in any group."""
        return {name: parts for own in self.variables for name, parts in own.products.items()}

    def formulas_of(self, group: int) -> tuple[Formula, ...]:
        """The formulas of a group, counted from 0."""
        return self.blocks[group if self.headers else 0]

    def variables_of(self, group: int) -> Variables:
        """The variables of a group, counted from 0."""
        return self.variables[group if self.headers else 0]

    def follows_first(self, group: int) -> bool:
        """Whether a group, counted from 1, takes its factors' scale and origin from the first through `@equal`.

        As in lavaan, each `group:` block has the defaults of a model of its own.
        """
        return group > 1 and not self.headers

    def fixed_covariates(self, group: int) -> tuple[str, ...]:
        """The predictors of a group, counted from 0, that the model conditions on."""
        return self.variables_of(group).covariates if self.options.fixed_x else ()

    def conditional_covariates(self, group: int) -> tuple[str, ...]:
        """The fixed covariates, if the moments to be fitted are those given them, and not those of all variables."""
        wanted = self.options.conditional_x
        return self.fixed_covariates(group) if (self.annotations.ordered if wanted is None else wanted) else ()

    def implied_groups(self) -> int:
        """The number of groups that the text suggests. A group column with no other hint counts as two."""
        if self.headers or self.annotations.levels:
            return len(self.headers or self.annotations.levels)
        longest = max((len(modifier.entries) for modifier in self.modifiers), default=1)
        grouped = self.annotations.group is not None or self.annotations.equal
        return max(longest, 2 if grouped else 1)

    def error(self, message: str, span: Span | None = None, hint: str = "") -> SpecificationError:
        return specification_error(self.model.source, [Diagnostic(message, span, hint)])


def specify(model: Model, options: ModelOptions) -> Specification:
    if options.constraints:
        model = with_constraints(model, options.constraints)
    if faults := _unsupported(model):
        raise specification_error(model.source, faults)
    headers, blocks = _split_blocks(model, faults)
    variables = tuple(classify(block) for block in blocks)
    for position, group in enumerate(variables):
        if not group.observed:
            span = headers[position].span if headers else None
            faults.append(Diagnostic("The model has no observed variable.", span, "Write one as in `f =~ x1 + x2`."))
    annotations = read_annotations(model, options, variables, faults)
    for block, group in zip(blocks, variables):
        faults.extend(product_faults(block, group, annotations) if group.products else ())
    if faults:
        raise specification_error(model.source, faults)
    return Specification(model, options, annotations, headers, blocks, variables)


def _split_blocks(model: Model, faults: list[Diagnostic]) -> tuple[tuple[Block, ...], tuple[tuple[Formula, ...], ...]]:
    headers: list[Block] = []
    blocks: list[list[Formula]] = [[]]
    for statement in model.statements:
        if isinstance(statement, Block):
            if statement in headers:
                faults.append(Diagnostic(f"There are two blocks for group {statement.label}.", statement.span))
            headers.append(statement)
            blocks.append([])
        elif isinstance(statement, Formula):
            blocks[-1].append(statement)
    if headers and (stray := blocks.pop(0)):
        message = "This formula stands before the first `group:` header, so it belongs to no group."
        faults.append(Diagnostic(message, stray[0].span, "Repeat it in each block that it applies to."))
    return tuple(headers), tuple(map(tuple, blocks))


def _unsupported(model: Model) -> list[Diagnostic]:
    found: list[tuple[str, Span | None]] = []
    for statement in model.statements:
        if isinstance(statement, Block) and statement.kind == "level":
            found.append(("multilevel models (`level:`)", statement.span))
        elif isinstance(statement, Formula):
            found.extend(_unsupported_in(statement))
    return [Diagnostic(f"No backend supports {what}.", span) for what, span in found]


def _unsupported_in(formula: Formula) -> Sequence[tuple[str, Span | None]]:
    found = [("composites (`<~`)", formula.span)] if formula.op == "<~" else []
    for term in (*formula.lhs, *formula.rhs):
        found.extend(("random slopes (`rv()`)", m.span) for m in term.modifiers if m.kind == "rv")
    return found
