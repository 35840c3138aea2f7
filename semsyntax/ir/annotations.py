"""Annotations and their keyword twins, merged and validated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from semsyntax.errors import ModelSyntaxError, SpecificationError, did_you_mean
from semsyntax.ir.distributions import DIFFERENCES
from semsyntax.ir.families import NORMAL, family_faults
from semsyntax.ir.options import ModelOptions, level_name, require_choice
from semsyntax.ir.variables import Variables
from semsyntax.syntax import nodes, parse_distribution, parse_parameter_name, print_distribution
from semsyntax.syntax.diagnostics import Diagnostic
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Distribution, ParameterName, Span
from semsyntax.syntax.vocabulary import DESIGN_OPTIONS, EQUAL_WORDS, MARGINS

Node = TypeVar("Node")


@dataclass(frozen=True, slots=True)
class Margin:
    kind: str
    span: Span | None = None


@dataclass
class Annotations:
    """Whatever came from a keyword has no span."""

    group: str | None = None
    levels: tuple[str, ...] = ()
    equal: dict[str, Span | None] = field(default_factory=dict)
    approximate: frozenset[str] = frozenset()  # words of `equal` that set the defaults, but that only a prior ties
    partial: tuple[ParameterName, ...] = ()
    margins: dict[str, Margin] = field(default_factory=dict)  # only those that are not normal
    ordered: tuple[str, ...] = ()  # named by `ordered=` or given thresholds; they are among the margins too
    family: Distribution = NORMAL
    priors: dict[str, Distribution] = field(default_factory=dict)
    assumed: frozenset[str] = frozenset()  # words of `equal` that `mimic` brought
    cluster: str | None = None
    weights: str | None = None
    strata: str | None = None

    @property
    def has_units(self) -> bool:
        """Whether the rows were not drawn one by one from one population."""
        return self.cluster is not None or self.strata is not None

    @property
    def design(self) -> dict[str, str]:
        """The columns that `cluster`, `weights` and `strata` name."""
        return {kind: column for kind in DESIGN_OPTIONS if (column := getattr(self, kind)) is not None}


def read_annotations(
    model: Model, options: ModelOptions, variables: Sequence[Variables], faults: list[Diagnostic]
) -> Annotations:
    reader = _Reader(model, options, faults)
    group, levels = reader.group()
    margins, ordered = reader.margins(variables)
    if group is not None and any(group in v.observed or group in v.latent for v in variables):
        span = next((statement.span for statement in reader.statements(nodes.GroupAnnotation)), None)
        faults.append(Diagnostic(f"{group} is both the group column and a variable of the model.", span))
    family = reader.family()
    faults.extend(family_faults(family))
    equal, priors = reader.equal(), reader.priors()
    located = [span for word, span in equal.items() if word in ("intercepts", "thresholds")]
    paired = located and not options.ties_thresholds_alone
    if paired and any(margin.kind in ("binary", "ordinal") for margin in margins.values()):
        equal = {"intercepts": located[0], "thresholds": located[0], **equal}  # as in lavaan 0.6.14
    approximate = {DIFFERENCES[target]: prior.span for target, prior in priors.items() if target in DIFFERENCES}
    for word in approximate.keys() & equal.keys():
        message = f"The {word} are held equal across groups, so their differences cannot have a prior."
        faults.append(Diagnostic(message, approximate[word] or equal[word], "Keep one of the two."))
    partial = reader.partial()
    cluster, weights, strata = (reader.design(kind, variables) for kind in ("cluster", "weights", "strata"))
    return Annotations(
        group, levels, equal | approximate, frozenset(approximate), partial, margins, ordered, family, priors,
        cluster=cluster, weights=weights, strata=strata,
    )  # fmt: skip


@dataclass
class _Reader:
    model: Model
    options: ModelOptions
    faults: list[Diagnostic]

    def statements(self, kind: type[Node]) -> list[Node]:
        return [statement for statement in self.model.statements if isinstance(statement, kind)]

    def agreed(self, what: str, written: Sequence[tuple[Any, Span | None]], keyword: Any, show: Any = str) -> Any:
        """The one value that the text and the keyword give, or None."""
        if not written:
            return keyword
        first, span = written[0]
        for value, place in written[1:]:
            if value != first:
                self.faults.append(Diagnostic(f"The {what} is given as {show(first)} and as {show(value)}.", place))
        if keyword is not None and keyword != first:
            message = f"The text gives the {what} as {show(first)}, but a keyword gives {show(keyword)}."
            self.faults.append(Diagnostic(message, span, "Keep one of the two."))
        return first

    def group(self) -> tuple[str | None, tuple[str, ...]]:
        written = self.statements(nodes.GroupAnnotation)
        column = self.agreed("group column", [(s.column, s.span) for s in written], self.options.group)
        labels = self.options.group_label
        keyword = None if labels is None else tuple(map(level_name, labels))
        levels = self.agreed("order of groups", [(s.levels, s.span) for s in written if s.levels], keyword, ", ".join)
        if levels and len(set(levels)) < len(levels):
            span = written[0].span if written else None
            self.faults.append(Diagnostic(f"A group is listed twice in {', '.join(levels)}.", span))
        return column, levels or ()

    def design(self, kind: str, variables: Sequence[Variables]) -> str | None:
        written = [(s.column, s.span) for s in self.statements(nodes.DesignAnnotation) if s.kind == kind]
        column = self.agreed(f"{kind} column", written, getattr(self.options, DESIGN_OPTIONS[kind]))
        # A stratum or a weight is an ordinary predictor too.
        if kind == "cluster" and column is not None and any(column in (*v.observed, *v.latent) for v in variables):
            span = written[0][1] if written else None
            self.faults.append(Diagnostic(f"{column} is both the cluster column and a variable of the model.", span))
        return column

    def equal(self) -> dict[str, Span | None]:
        written = {word.replace("_", "."): s.span for s in self.statements(nodes.EqualAnnotation) for word in s.words}
        if self.options.group_equal is None:
            return written
        words = [word.replace("_", ".") for word in self.options.group_equal]
        for word in words:
            require_choice("group_equal", word, [*sorted(EQUAL_WORDS), "all"])
        if "all" in words:
            words = list(EQUAL_WORDS)
        spans = [(sorted(written), span) for span in written.values()]
        self.agreed("list of equal parameters", spans[:1], sorted(set(words)), lambda w: ", ".join(w) or "none")
        return written or dict.fromkeys(words)

    def partial(self) -> tuple[ParameterName, ...]:
        written = tuple(name for s in self.statements(nodes.PartialAnnotation) for name in s.parameters)
        if self.options.group_partial is None:
            return written
        parsed = [_keyword("group_partial", parse_parameter_name, text) for text in self.options.group_partial]
        names = tuple(ParameterName(name.lhs, name.op, name.rhs) for name in parsed)
        if written:
            self.agreed("list of partial parameters", [(_spelled(written), written[0].span)], _spelled(names))
        return written or names

    def margins(self, variables: Sequence[Variables]) -> tuple[dict[str, Margin], tuple[str, ...]]:
        observed = list(dict.fromkeys(name for group in variables for name in group.observed))
        predictors = {name for group in variables for name in (*group.covariates, *group.dependent_products)}
        responses = [name for name in observed if name not in predictors]
        written: dict[str, list[tuple[str, Span | None]]] = {}
        for statement in self.statements(nodes.MarginAnnotation):
            for name in statement.variables:
                written.setdefault(name, []).append((statement.kind, statement.span))
        given = self.options.margins or {}
        keyword = dict.fromkeys(responses, given) if isinstance(given, str) else given
        for kind in keyword.values():
            require_choice("margins", kind, sorted(MARGINS))
        margins = {}
        for name in dict.fromkeys([*written, *keyword]):
            places = written.get(name, [])
            kind = self.agreed(f"margin of {name}", places, keyword.get(name))
            margins[name] = Margin(kind, places[0][1] if places else None)
        ordered = self._ordered(observed, responses, margins)
        for name, margin in margins.items():
            if name not in observed:
                message = f"{name} is given a margin, but is not an observed variable of the model."
                self.faults.append(Diagnostic(message, margin.span, did_you_mean(name, observed).strip()))
        return {name: margin for name, margin in margins.items() if margin.kind != "normal"}, ordered

    def _ordered(self, observed: list[str], responses: list[str], margins: dict[str, Margin]) -> tuple[str, ...]:
        listed = self.options.ordered
        names: dict[str, Span | None] = dict.fromkeys(
            name for name in (responses if listed is True else listed or ()) if name in responses
        )
        for formula in self.statements(nodes.Formula):
            if formula.op == "|":
                names.update((term.name, term.span) for term in formula.lhs if term.name not in margins)
        for name, span in names.items():
            if name not in observed:
                message = f"{name} is declared ordered, but is not an observed variable of the model."
                self.faults.append(Diagnostic(message, span, did_you_mean(name, observed).strip()))
            elif name not in responses:
                message = f"{name} is declared ordered, but is only a predictor, and predictors have no distribution."
                self.faults.append(Diagnostic(message, span, "Leave it out of `ordered`, or use dummy variables."))
            elif (margin := margins.setdefault(name, Margin("ordinal", span))).kind not in ("ordinal", "binary"):
                message = f"The margin of {name} is {margin.kind}, but `ordered` makes it ordinal."
                self.faults.append(Diagnostic(message, margin.span))
        return tuple(names)

    def family(self) -> Distribution:
        written = [(s.family, s.span) for s in self.statements(nodes.FamilyAnnotation)]
        text = self.options.family
        keyword = None if text is None else _keyword("family", parse_distribution, text).placed(None)
        return self.agreed("family", written, keyword, print_distribution) or NORMAL

    def priors(self) -> dict[str, Distribution]:
        written: dict[str, list[tuple[Distribution, Span | None]]] = {}
        for statement in self.statements(nodes.PriorAnnotation):
            written.setdefault(statement.target, []).append((statement.distribution, statement.span))
        texts = self.options.priors or {}
        keyword = {target: _keyword("priors", parse_distribution, text).placed(None) for target, text in texts.items()}
        return {
            target: self.agreed(f"prior on {target}", written.get(target, []), keyword.get(target), print_distribution)
            for target in dict.fromkeys([*written, *keyword])
        }


def _keyword(option: str, parse: Callable[[str], Node], text: str) -> Node:
    try:
        return parse(text)
    except ModelSyntaxError as error:
        raise SpecificationError(f"The option {option} cannot be read.\n{error}") from None


def _spelled(names: Sequence[ParameterName]) -> str:
    sides = ((*sorted((n.lhs, n.rhs)), n.op) if n.op == "~~" else (n.lhs, n.rhs, n.op) for n in names)
    return ", ".join(sorted({f"{lhs}{op}{rhs}" for lhs, rhs, op in sides})) or "none"
