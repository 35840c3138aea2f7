"""What a rule reports, and what the rules share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Literal, NamedTuple

from semsyntax.identify.structure import Graph, Structure
from semsyntax.identify.wording import wrapped

RuleVerdict = Literal["identified", "not identified", "passed", "undecided"]
Scope = Literal["global", "local"]


@dataclass(frozen=True)
class Rule:
    """`verdict` is "passed" where a necessary condition holds, and None where the rule does not apply.

    `scope` goes with "identified": "global" is a proof of one solution, up to the signs of factors.
    """

    name: str
    applies: bool
    verdict: RuleVerdict | None
    scope: Scope | None
    reason: str
    conditions: str

    def __str__(self) -> str:
        verdict = f"{self.scope}ly identified" if self.scope else self.verdict or "does not apply"
        lines = (self.reason, f"Conditions: {self.conditions}")
        indented = (wrapped(line, "    ", "    ") for line in lines)
        return "\n".join([f"{self.name}: {verdict}", *indented])


class Rules(list[Rule]):
    def __repr__(self) -> str:
        return "\n".join(map(str, self))


class Finding(NamedTuple):
    verdict: RuleVerdict
    reason: str
    scope: Scope | None = None


class DoesNotApply(Exception):
    """Carries the condition that the model does not meet."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise DoesNotApply(otherwise)


def rule(name: str, conditions: str) -> Callable[[Callable[[Structure], Finding]], Callable[[Structure], Rule]]:
    def decorate(judge: Callable[[Structure], Finding]) -> Callable[[Structure], Rule]:
        @wraps(judge)
        def apply(structure: Structure) -> Rule:
            try:
                finding = judge(structure)
            except DoesNotApply as reason:
                return Rule(name, False, None, None, str(reason), conditions)
            return Rule(name, True, finding.verdict, finding.scope, finding.reason, conditions)

        return apply

    return decorate


def with_means(structure: Structure, finding: Finding) -> Finding:
    """Extends a proof from the covariances to the means, which are linear in the intercepts and thresholds."""
    if finding.verdict == "identified" and structure.shifting:
        return Finding("undecided", f"{finding.reason} That settles the covariances, but not the means.")
    return finding


def in_every_group(structure: Structure, judge: Callable[[Graph], Finding]) -> Finding:
    """A proof for each group is one for the model (Marques, 2018, Theorem 1)."""
    require_fixed_slopes(structure)
    require_no_constraints(structure)
    require(not any(g.layout.missing for g in structure.graphs), "Some variables are never observed together.")
    findings = [judge(graph) for graph in structure.graphs]
    order = [("not identified", None), ("undecided", None), ("identified", "local"), ("identified", "global")]
    weakest = min(findings, key=lambda finding: order.index((finding.verdict, finding.scope)))
    if len(set(findings)) > 1:
        graph = structure.graphs[findings.index(weakest)]
        place = structure.table.describe_block(graph.group, graph.level).capitalize()
        weakest = weakest._replace(reason=f"{place}: {weakest.reason}")
    return with_means(structure, weakest)


def require_fixed_slopes(structure: Structure) -> None:
    require(not structure.table.specification.slopes, "The model has random slopes.")


def require_no_constraints(structure: Structure) -> None:
    require(not structure.constrained, "The model has `==` constraints.")


def require_factor_model(graph: Graph) -> None:
    require(graph.latent, "The model has no factor.")
    for row in graph.paths:
        source, target = row.arrow
        require(graph.is_latent(source) and not graph.is_latent(target), f"`{row.name}` is not an item's loading.")
    for row in graph.covariances:
        require(graph.is_latent(row.lhs) == graph.is_latent(row.rhs), f"`{row.name}` joins a factor and a residual.")
    for name in sorted(graph.unscaled):
        scale = graph.rows.get((name, "~*~", name))
        require(graph.variance(name).derived and not (scale and scale.free), f"The total variance of {name} is open.")


def require_simple_structure(graph: Graph) -> None:
    require_factor_model(graph)
    for name in graph.observed:
        count = len(graph.parents[name])
        require(count == 1, f"{name} loads on {count or 'no'} factors.")


def require_uncorrelated_residuals(graph: Graph) -> None:
    for row in graph.covariances:
        require(graph.is_latent(row.lhs), f"`{row.name}` is a covariance of residuals.")


def has_unit(graph: Graph, factor: str) -> bool:
    """Whether a fixed loading or a fixed variance sets the scale of a factor that varies."""
    variance = graph.variance(factor)
    return any(not row.free for row in graph.children[factor].values()) if variance.free else variance.value > 0


def require_path_model(graph: Graph) -> None:
    require(not graph.latent, "The model has latent variables.")
    require(not graph.unscaled, "Some variables are ordinal or ranked.")
    variances = [graph.variance(name) for name in graph.observed]
    for row in variances:
        require(not row.value <= 0, f"`{row.name}` is fixed at {row.value:g}.")
    shared = {row.index for row in variances}
    for row in graph.covariances:
        require(row.exogenous or (row.free and row.index not in shared), f"`{row.name}` is fixed, or is a variance.")


def require_generic_edges(graph: Graph) -> None:
    """A rule that holds for almost all values may fail at fixed or equal ones."""
    seen = {graph.variance(name).index for name in graph.observed}
    for row in (*graph.paths, *graph.covariances):
        require(row.exogenous or (row.free and row.index not in seen), f"`{row.name}` is fixed or held equal.")
        seen.add(row.index)
