"""Picks the algorithm that maximizes the normal likelihood."""

from collections.abc import Iterator

from semsyntax.compiler.problem import Problem
from semsyntax.compiler.support import FEATURES, features
from semsyntax.errors import SpecificationError
from semsyntax.ir.table import Row
from semsyntax.syntax.nodes import Span

# Newton's method takes about 7 Hessians, and EM about 30 cheaper steps and one. They tie near this `_hessian_work`.
EM_FROM = 2e6


def choose_algorithm(problem: Problem) -> str:
    """The user's choice, which is refused if it cannot serve the model; or else the faster one."""
    asked = problem.settings.algorithm
    if problem.settings.do_fit is False:
        return "newton"
    if asked is None:
        return "em" if _hessian_work(problem) >= EM_FROM and not any(_obstacles(problem)) else "newton"
    if asked != "newton" and (obstacle := next(_obstacles(problem), None)):
        message = f'algorithm="{asked}" serves factor models with uncorrelated residuals, and {obstacle[0]}.'
        hint = 'Leave the option out, or use algorithm="newton".'
        if obstacle[1] is None:
            raise SpecificationError(f"{message} {hint}")
        raise problem.table.specification.error(message, obstacle[1], hint)
    return asked


def _hessian_work(problem: Problem) -> float:
    """Each pattern of incomplete data costs the square of the parameters that reach its variables."""
    pairs = zip(problem.sample.groups, problem.rams)
    return sum(
        float(((len(ram.free.i) * group.patterns.observed.mean(axis=1)) ** 2).sum())
        for group, ram in pairs
        if not group.complete
    )


def _obstacles(problem: Problem) -> Iterator[tuple[str, Span | None]]:
    """EM needs items that are independent given the factors, and an M step that falls into separate parts."""
    table = problem.table
    if problem.constraints:
        present = features(table.specification)
        feature = next((name for name in ("equalities", "inequalities", "effect_coding") if name in present), "bounds")
        yield f"cannot keep {FEATURES[feature]}", present.get(feature)
    observed = [set(variables.observed) for variables in table.groups]
    parts: dict[int, tuple[str, Row]] = {}
    measured = set()
    for row in table.rows:
        own, zero = observed[row.group - 1], not row.free and row.value == 0
        part = _part(row, own)
        if not part and not zero:
            what = "has an observed predictor" if row.op != "~~" else "is a covariance of an observed variable"
            yield f"`{row.name}` {what}", row.span
        if row.is_variance and not row.free and row.value <= 0:
            yield f"needs positive variances: `{row.name}` is fixed at {row.value:g}", row.span
        if row.free and (first := parts.setdefault(row.index, (part, row)))[0] != part:
            yield f"cannot hold `{first[1].name}` equal to `{row.name}`, a parameter of another kind", row.span
        if part == "coefficient" and row.op != "~1":
            measured.add(row.group)
    if len(measured) < len(table.groups):
        yield "this model has no factor", None


def _part(row: Row, observed: set[str]) -> str:
    """Which part of the M step estimates the row; empty if none does."""
    if row.lhs not in observed and row.rhs not in observed:
        return "structure"
    if row.op == "~~":
        return "residual variance" if row.is_variance else ""
    return "coefficient" if row.op == "~1" or row.arrow[0] not in observed else ""
