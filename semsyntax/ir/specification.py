"""A model with its annotations and their keyword twins merged: everything that is known before the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from semsyntax.errors import SpecificationError
from semsyntax.ir.annotations import Annotations, read_annotations
from semsyntax.ir.blocks import split_blocks
from semsyntax.ir.given_constraints import with_constraints
from semsyntax.ir.levels import both_levels, classify_levels, level_faults, misplaced_slopes
from semsyntax.ir.options import ModelOptions
from semsyntax.ir.products import product_faults
from semsyntax.ir.variables import Variables, classify
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Block, Formula, Modifier, Span

MAX_GROUPS = 1000


@dataclass(frozen=True)
class Specification:
    """`blocks` and `variables` have one member for each `group:` header, or one for all groups.

    A two-level model has two in its place, within and between.
    """

    model: Model
    options: ModelOptions
    annotations: Annotations
    headers: tuple[Block, ...]
    blocks: tuple[tuple[Formula, ...], ...]
    variables: tuple[Variables, ...]
    markers: Mapping[str, str] = field(default_factory=dict)  # by factor, where the data chose another than the first
    level_headers: tuple[Block, ...] = ()  # of each block

    @property
    def two_level(self) -> bool:
        return bool(self.level_headers)

    @property
    def levels(self) -> tuple[int, ...]:
        """The values of a row's `level`."""
        return (1, 2) if self.level_headers else (0,)

    @property
    def slopes(self) -> tuple[str, ...]:
        """The names of the random slopes, in any group."""
        return tuple(dict.fromkeys(name for own in self.variables for name in own.slopes))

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

    def block_of(self, group: int, level: int = 0) -> int:
        """The position in `blocks` of a group, counted from 0, at a level."""
        position = group if self.headers else 0
        return 2 * position + level - 1 if level else position

    def formulas_of(self, group: int, level: int = 0) -> tuple[Formula, ...]:
        """The formulas of a group, counted from 0, at one level or at all."""
        if self.level_headers and not level:
            return self.formulas_of(group, 1) + self.formulas_of(group, 2)
        return self.blocks[self.block_of(group, level)]

    def variables_of(self, group: int, level: int = 0) -> Variables:
        """The variables of a group, counted from 0, at one level or at all."""
        if self.level_headers and not level:
            return both_levels(self.variables_of(group, 1), self.variables_of(group, 2))
        return self.variables[self.block_of(group, level)]

    def follows_first(self, group: int) -> bool:
        """Whether a group, counted from 1, takes its factors' scale and origin from the first through `@equal`.

        As in lavaan, each `group:` block has the defaults of a model of its own.
        """
        return group > 1 and not self.headers

    def fixed_covariates(self, group: int, level: int = 0) -> tuple[str, ...]:
        """The predictors of a group, counted from 0, that the model conditions on."""
        return self.variables_of(group, level).covariates if self.options.fixed_x else ()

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


def specify(model: Model, options: ModelOptions, population: bool = False) -> Specification:
    """A `population` is only drawn from, so it may state the moments of a predictor whose slope is random."""
    if options.constraints:
        model = with_constraints(model, options.constraints)
    if faults := _unsupported(model):
        raise specification_error(model.source, faults)
    split = split_blocks(model, faults)
    headers, levels, blocks = tuple(split.groups), tuple(split.levels), tuple(map(tuple, split.formulas))
    if faults and any(isinstance(own, Block) and own.kind == "level" for own in model.statements):
        raise specification_error(model.source, faults)
    variables = classify_levels(blocks) if levels else tuple(classify(block) for block in blocks)
    for position, group in enumerate(variables):
        if not (group.observed or group.slopes):
            span = (levels or headers)[position].span if levels or headers else None
            faults.append(Diagnostic("The model has no observed variable.", span, "Write one as in `f =~ x1 + x2`."))
    annotations = read_annotations(model, options, variables, faults)
    for block, group in zip(blocks, variables):
        faults.extend(product_faults(block, group, annotations) if group.products else ())
    if levels:
        faults.extend(level_faults(blocks, variables, options, annotations, population))
    else:
        faults.extend(misplaced_slopes(formula for block in blocks for formula in block))
    if faults:
        raise specification_error(model.source, faults)
    return Specification(model, options, annotations, headers, blocks, variables, level_headers=levels)


def _unsupported(model: Model) -> list[Diagnostic]:
    composites = (own for own in model.statements if isinstance(own, Formula) and own.op == "<~")
    return [Diagnostic("No backend supports composites (`<~`).", own.span) for own in composites]
