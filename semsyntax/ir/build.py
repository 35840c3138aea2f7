"""From a specification to its parameter table."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from semsyntax.ir.coding import Average, code_effects, coding_constraints
from semsyntax.ir.defaults import add_defaults
from semsyntax.ir.displaced import free_displaced
from semsyntax.ir.equalities import merge_labels, tie_groups
from semsyntax.ir.expressions import resolve
from semsyntax.ir.mimic import with_default_equalities
from semsyntax.ir.ordinal import count_categories, is_copula, ordinal_faults
from semsyntax.ir.priors import add_prior_rows, prior_faults
from semsyntax.ir.products import nuisance_keys
from semsyntax.ir.specification import MAX_GROUPS, Specification, specify
from semsyntax.ir.table import ParameterTable, Row, parameter_key
from semsyntax.ir.written import WrittenRows
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.model import Model


def build_table(
    specification: Specification,
    n_groups: int | None = None,
    categories: Mapping[str, int] | None = None,
    needs_means: bool = False,
    hints: Mapping[str, str] | None = None,
) -> ParameterTable:
    """`categories` are those found in the data, and `hints` what to say of them where a threshold is past the last.

    `needs_means` is for estimators that cannot do without means.
    """
    n_groups = n_groups or specification.implied_groups()
    specification = with_default_equalities(specification, n_groups)
    meanstructure = needs_means or _has_means(specification, n_groups)
    specification = _without_idle_keywords(specification, n_groups)
    _check_group_count(specification, n_groups)
    counts = count_categories(specification, categories or {})
    faults: list[Diagnostic] = []
    rows: list[Row] = []
    averages: list[Average] = []
    groups = tuple(specification.variables_of(position) for position in range(n_groups))
    for group, level in product(range(1, n_groups + 1), specification.levels):
        formulas, variables = specification.formulas_of(group - 1, level), specification.variables_of(group - 1, level)
        own = WrittenRows(variables, group, n_groups, faults).read(formulas)
        add_defaults(own, specification, group, level, meanstructure, counts)
        if specification.options.effect_coding:
            averages += code_effects(own, specification, group, level, counts)
        for key in nuisance_keys(formulas, variables, meanstructure) if variables.dependent_products else ():
            own[parameter_key(*key)] = Row(*key, group, nuisance=True)
        if specification.annotations.priors and not level:
            add_prior_rows(own, specification, group)
        for row in own.values() if level else ():
            row.level = level
        rows.extend(own.values())
        if level == 2:
            free_displaced([row for row in rows if row.group == group])
    faults.extend(ordinal_faults(rows, counts, is_copula(specification), hints or {}))
    if specification.annotations.equal or specification.annotations.partial:
        tie_groups(rows, specification, faults)
    n_free = merge_labels(rows, specification, faults)
    labels, definitions, constraints = resolve(specification, rows, faults)
    if averages:
        constraints += tuple(coding_constraints(rows, averages, labels))
    table = ParameterTable(
        specification, tuple(rows), groups, n_free, meanstructure, counts, labels, definitions, constraints
    )
    if specification.has_priors:
        faults.extend(prior_faults(table))
    if faults:
        raise specification_error(specification.model.source, faults)
    return table


def rebuild_table(table: ParameterTable, model: Model) -> ParameterTable:
    """The table of another model under the same options, groups and categories."""
    specification = replace(specify(model, table.specification.options), markers=table.specification.markers)
    return build_table(specification, len(table.groups), table.categories, table.meanstructure)


def _has_means(specification: Specification, n_groups: int) -> bool:
    options, annotations = specification.options, specification.annotations
    formulas = (formula for block in specification.blocks for formula in block if formula.op == "~")
    if specification.two_level or any(not term.names for formula in formulas for term in formula.rhs):
        return True
    if options.preset == "growth" or annotations.ordered or annotations.family.name != "normal":
        return True
    if options.conditional_x and any(variables.covariates for variables in specification.variables):
        return True
    if "intercepts" in annotations.priors or not {"intercepts", "means", "thresholds"}.isdisjoint(annotations.equal):
        return True
    if options.marker_int_zero or (options.preset == "lavaan" and (options.int_ov_free or options.int_lv_free)):
        return True
    return n_groups > 1 or options.mimic == "Mplus" if options.meanstructure is None else bool(options.meanstructure)


def _without_idle_keywords(specification: Specification, n_groups: int) -> Specification:
    """lavaan passes over `group_equal` and `group_partial` where they cannot act. As annotations they are errors."""
    annotations, options = specification.annotations, specification.options
    if n_groups == 1 and options.group_equal and not (annotations.approximate or any(annotations.equal.values())):
        annotations = replace(annotations, equal={})
    if options.group_partial and not annotations.equal and not any(name.span for name in annotations.partial):
        annotations = replace(annotations, partial=())
    return (
        specification if annotations is specification.annotations else replace(specification, annotations=annotations)
    )


def _check_group_count(specification: Specification, n_groups: int) -> None:
    headers, annotations = specification.headers, specification.annotations
    counted = "is one group" if n_groups == 1 else f"are {n_groups} groups"
    hint = "Name the group column with `@group` or `group=`." if n_groups == 1 and annotations.group is None else ""
    if n_groups > MAX_GROUPS:
        raise specification.error(f"There {counted}, and the limit is {MAX_GROUPS}.")
    if headers and len(headers) != n_groups:
        message = f"The model has {len(headers)} `group:` blocks, but there {counted}."
        raise specification.error(message, headers[-1].span, hint)
    if annotations.levels and len(annotations.levels) != n_groups:
        raise specification.error(f"The model lists {len(annotations.levels)} groups, but there {counted}.", None, hint)
    if annotations.equal and n_groups == 1:
        message = "Parameters are held equal across groups, but there is one group."
        raise specification.error(message, next(iter(annotations.equal.values())), hint)
    if annotations.partial and not annotations.equal:
        message = "Parameters are listed as partial, but none is held equal across groups."
        raise specification.error(message, annotations.partial[0].span, "Add `@equal` or `group_equal=`.")
