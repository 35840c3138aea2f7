"""The parameter table on the correlation scale, where every variable has mean zero and variance one."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from semsyntax.backends.copula.refusals import refuse, table_faults, unsupported, variance_fault
from semsyntax.compiler.problem import Problem
from semsyntax.data.sample import GroupSample
from semsyntax.ir.build import build_table
from semsyntax.ir.table import ParameterTable, Row, partial_keys
from semsyntax.ir.variables import Variables
from semsyntax.numerics.reflections import Factor
from semsyntax.syntax.diagnostics import Diagnostic

ARROWS = ("=~", "~")


@dataclass(frozen=True, eq=False)
class Scaled:
    problem: Problem
    aliases: dict[Factor, str]  # a factor with a single indicator is that item's latent response
    anchors: dict[Factor, tuple[int, float]]  # the row whose sign sets the factor's, and that sign
    fixed_covariates: tuple[tuple[str, ...], ...]  # by group


def correlation_scale(problem: Problem) -> Scaled:
    specification = problem.table.specification
    # std_lv frees the markers, and leaves them subject to labels and to `@equal`.
    standardized = replace(specification, options=replace(specification.options, std_lv=True))
    table = build_table(standardized, len(problem.rams), problem.table.categories)
    faults = list(table_faults(table))
    kept = [number for number, row in enumerate(table.rows) if row.op in (*ARROWS, "~~")]
    rows = [table.rows[number] for number in kept]
    aliases: dict[Factor, str] = {}
    anchors: dict[Factor, tuple[int, float]] = {}
    for factor, numbers in _arrows_from_factors(rows, table).items():
        own = [rows[number] for number in numbers]
        if item := _single_indicator(own, rows, table.groups[factor[0] - 1]):
            aliases[factor] = item
        elif anchor := _release_marker(own, numbers):
            anchors[factor] = anchor
    fixed = tuple(_fixed_covariates(problem, variables) for variables in table.groups)
    _derive_variances(rows, aliases, table, faults)
    for row in rows:
        if row.exogenous:
            _set_covariate_correlation(row, problem.sample.groups[row.group - 1], bool(fixed[row.group - 1]))
        elif row.op in ARROWS and not row.free and abs(row.value) >= 1 and (row.group, row.lhs) not in aliases:
            faults.append(_beyond_one(row))
    n_free = _number_parameters(rows, table)
    refuse(specification, faults)
    moved = {old: new for new, old in enumerate(kept)}
    if lost := [name for name, number in table.labels.items() if number not in moved]:
        refuse(specification, [unsupported(f"{lost[0]}, which is an intercept, a threshold or a scale", None)])
    labels = {name: moved[number] for name, number in table.labels.items()}
    table = replace(
        table,
        specification=specification,
        rows=tuple(rows),
        n_free=n_free,
        meanstructure=False,
        categories={},
        labels=labels,
    )
    scaled = problem.with_table(table)
    return Scaled(scaled, aliases, anchors, fixed)


def is_present(row: Row) -> bool:
    """An arrow or a covariance that is not fixed at zero."""
    return not row.is_variance and (row.free or row.value != 0)


def _arrows_from_factors(rows: list[Row], table: ParameterTable) -> dict[Factor, list[int]]:
    """Loadings come first."""
    found: dict[Factor, list[int]] = {(g, name): [] for g, own in enumerate(table.groups, 1) for name in own.latent}
    for op in ARROWS:
        for number, row in enumerate(rows):
            if row.op == op and (row.group, row.arrow[0]) in found:
                found[row.group, row.arrow[0]].append(number)
    return found


def _single_indicator(own: list[Row], rows: list[Row], variables: Variables) -> str:
    """Cui et al. give such an item a loading of one and no residual."""
    loadings = [row for row in own if row.op == "=~"]
    if len(loadings) != 1 or loadings[0].rhs in variables.latent:
        return ""
    loading, item = loadings[0], loadings[0].rhs
    if loading.explicit and not loading.free and loading.value != 1:
        return ""
    for row in rows:
        if row.group != loading.group or row is loading:
            continue
        if row.is_variance and row.lhs == item:
            if row.user and (row.explicit or not row.derived) and row.value != 0:
                return ""
        elif is_present(row) and item in ((row.arrow[1],) if row.op in ARROWS else (row.lhs, row.rhs)):
            return ""
    loading.fix(1.0)
    return item


def _release_marker(own: list[Row], numbers: list[int]) -> tuple[int, float] | None:
    """A loading written as 1 or -1 only sets the factor's scale and sign."""
    markers = [k for k, row in enumerate(own) if row.op == "=~" and not row.free and abs(row.value) == 1]
    if not markers:
        return next(((number, 1.0) for number, row in zip(numbers, own) if row.free), None)
    first = own[markers[0]]
    sign = first.value
    for k in markers:
        if own[k] is first or (first.label and own[k].label == first.label):
            own[k].release()
    return numbers[markers[0]], sign


def _beyond_one(row: Row) -> Diagnostic:
    hint = "Fixed values are on the correlation scale. To hold loadings equal, give them one label."
    return unsupported(f"`{row.name}` fixed at {row.value:g}", row.span, hint)


def _fixed_covariates(problem: Problem, variables: Variables) -> tuple[str, ...]:
    """A covariate with a margin is seen only through its ranks, so its correlations must be estimated."""
    specification = problem.table.specification
    known = specification.annotations.margins.keys().isdisjoint(variables.covariates)
    return variables.covariates if specification.options.fixed_x and known else ()


def _set_covariate_correlation(row: Row, group: GroupSample, fixed: bool) -> None:
    row.exogenous = False
    if fixed:
        pair = [group.names.index(name) for name in (row.lhs, row.rhs)]
        row.fix(float(np.corrcoef(group.rows[:, pair].T)[0, 1]))
    else:
        row.release()


def _derive_variances(
    rows: list[Row], aliases: dict[Factor, str], table: ParameterTable, faults: list[Diagnostic]
) -> None:
    targets = {(row.group, row.arrow[1]) for row in rows if row.op in ARROWS and is_present(row)}
    exact = {(group, item) for (group, _), item in aliases.items()}
    labels = Counter(row.label for row in rows if row.label)
    for row in (row for row in rows if row.is_variance):
        variable = (row.group, row.lhs)
        sets_scale = row.value == 1 and (variable not in targets or row.lhs in table.groups[row.group - 1].latent)
        if row.explicit and not row.free and not sets_scale and variable not in exact:
            faults.append(variance_fault(row, f"a variance fixed at {row.value:g}"))
        elif variable in targets and variable not in exact and (labels[row.label] > 1 or "~" in row.label):
            faults.append(variance_fault(row, "variances that are held equal"))
        elif row.start is not None:
            faults.append(variance_fault(row, "a starting value for a variance"))
        row.exogenous, row.derived = False, variable in targets and variable not in exact
        row.fix(math.nan if row.derived else float(variable not in exact))


def _number_parameters(rows: list[Row], table: ParameterTable) -> int:
    annotations = table.specification.annotations
    partial = partial_keys(table.specification)
    numbers: dict[Hashable, int] = {}
    for row in rows:
        shared = row.op == "=~" and "loadings" in annotations.equal and row.key not in partial
        key = row.index if row.index >= 0 else row.label or (row.key, 0 if shared else row.group)
        row.index = numbers.setdefault(key, len(numbers)) if row.free else -1
    return len(numbers)
