"""What the switches of a preset add to the text, and what they fix."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations, combinations_with_replacement, product

from semsyntax.ir.coding import marker_origins
from semsyntax.ir.displaced import reached
from semsyntax.ir.ordinal import fix_latent_responses, scale_keys, threshold_keys
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, Row, parameter_key, partial_keys
from semsyntax.ir.variables import Variables


def add_defaults(
    rows: dict[Key, Row],
    specification: Specification,
    group: int,
    level: int,
    meanstructure: bool,
    categories: Mapping[str, int],
) -> None:
    """Completes the written rows of a group, which is counted from 1, at a level."""
    variables = specification.variables_of(group - 1, level)
    options = specification.options
    if not options.is_on("auto_efa"):
        for row in rows.values():
            row.efa = ""
    blocks = _exploratory_blocks(rows.values())
    within = [pair for factors in blocks for pair in combinations(factors, 2)]
    for lhs, op, rhs in _default_keys(specification, variables, meanstructure, categories, within):
        key = parameter_key(lhs, op, rhs)
        if key not in rows:
            rows[key] = Row(lhs, op, rhs, group)
    _fix_covariances(rows.values(), specification, variables)
    _fix_scales(rows, specification, variables, group, {factor for factors in blocks for factor in factors})
    for factors in blocks:
        _fix_rotation(rows, factors)
    if options.is_on("auto_var") and options.is_on("auto_fix_single"):
        _fix_single_indicators(rows)
    if meanstructure:
        _fix_locations(rows, specification, variables, group)
    if specification.annotations.margins:
        fix_latent_responses(rows, specification, variables, group, categories)
    if meanstructure and options.marker_int_zero:
        marker_origins(rows, specification, variables)
    if level == 1:
        _leave_means_above(rows, specification, group)


def _exploratory_blocks(rows: Iterable[Row]) -> list[list[str]]:
    blocks: dict[str, list[str]] = {}
    for factor, name in {row.lhs: row.efa for row in rows if row.efa}.items():
        blocks.setdefault(name, []).append(factor)
    return list(blocks.values())


def _default_keys(
    specification: Specification,
    variables: Variables,
    meanstructure: bool,
    categories: Mapping[str, int],
    within_blocks: Iterable[tuple[str, str]],
) -> list[Key]:
    covariates = set(variables.covariates)
    pairs = [(name, name) for name in (*variables.observed, *variables.latent) if name not in covariates]
    pairs += within_blocks
    if specification.options.is_on("auto_cov_lv_x"):
        pairs += combinations(variables.exogenous_latent, 2)
    if specification.covaries_with_covariates:
        pairs += product(variables.exogenous_latent, variables.covariates)
    if specification.options.is_on("auto_cov_y"):
        pairs += combinations(variables.outcomes, 2)
    pairs += combinations_with_replacement(variables.covariates, 2)
    keys = threshold_keys(variables, categories) + [(lhs, "~~", rhs) for lhs, rhs in pairs]
    keys += scale_keys(variables, categories)
    if meanstructure:
        keys += [(name, "~1", "") for name in (*variables.observed, *variables.latent)]
    return keys


def _fix_covariances(rows: Iterable[Row], specification: Specification, variables: Variables) -> None:
    options = specification.options
    latent = set(variables.latent)
    fixed = set(variables.covariates) if options.fixed_x else set()
    apart = [latent] if options.orthogonal else []
    if options.orthogonal_x:
        apart.append({*variables.exogenous_latent, *variables.covariates})
    if options.orthogonal_y:
        apart.append(latent.intersection(variables.outcomes))
    variances = options.is_on("auto_var")
    for row in rows:
        if row.user:
            continue
        if row.lhs in fixed and row.op in ("~~", "~1"):
            row.fix(math.nan)
            row.exogenous = True
        elif row.is_variance:
            if not variances:
                row.fix(0.0)
        elif row.op == "~~" and row.lhs in latent and any({row.lhs, row.rhs} <= names for names in apart):
            row.fix(0.0)


def _fix_scales(
    rows: dict[Key, Row], specification: Specification, variables: Variables, group: int, exploratory: set[str]
) -> None:
    options, equal = specification.options, specification.annotations.equal
    follows = specification.follows_first(group) and "loadings" in equal
    borrowed = follows and "lv.variances" not in equal
    loadings: dict[str, list[Row]] = {name: [] for name in variables.latent if name not in variables.slopes}
    for row in rows.values():
        if row.op == "=~":
            loadings[row.lhs].append(row)
    for factor, own in loadings.items():
        if options.std_lv or factor in exploratory:
            variance = rows[factor, "~~", factor]
            if borrowed and not variance.user:
                variance.release()
            elif not variance.explicit:
                variance.fix(1.0)
        elif own and options.is_on("auto_fix_first"):
            marker = rows.get((factor, "=~", specification.markers.get(factor, "")), own[0])
            # In lavaan 0.7 only the equality fixes a later group's marker.
            untied = follows and options.mimic and (marker.label or marker.key in partial_keys(specification))
            if not (marker.explicit or untied):
                marker.fix(1.0 if marker.start is None else marker.start)


def _fix_rotation(rows: dict[Key, Row], factors: list[str]) -> None:
    """Triangular zeros, and no correlations where the variances are fixed, settle an exploratory block's rotation."""
    for first, second in combinations(factors, 2):
        covariance = rows[parameter_key(first, "~~", second)]
        if not covariance.explicit and not any(rows[name, "~~", name].free for name in (first, second)):
            covariance.fix(0.0)
    items = [row.rhs for row in rows.values() if row.op == "=~" and row.lhs == factors[0]]
    for position, factor in enumerate(factors):
        for item in items[:position]:
            if (row := rows.get((factor, "=~", item))) and not row.explicit:
                row.fix(0.0)


def _fix_single_indicators(rows: dict[Key, Row]) -> None:
    loadings = [row for row in rows.values() if row.op == "=~"]
    indicators_of = Counter(row.lhs for row in loadings)
    factors_of = Counter(row.rhs for row in loadings)
    for row in loadings:
        if indicators_of[row.lhs] == 1 and factors_of[row.rhs] == 1:
            variance = rows[row.rhs, "~~", row.rhs]
            if not variance.user:
                variance.fix(0.0)


def _fix_locations(rows: dict[Key, Row], specification: Specification, variables: Variables, group: int) -> None:
    options, equal = specification.options, specification.annotations.equal
    zero = []
    if not options.is_on("int_ov_free"):
        zero += [name for name in variables.observed if not rows[name, "~1", ""].exogenous]
    borrowed = specification.follows_first(group) and "intercepts" in equal and "means" not in equal
    if not (options.is_on("int_lv_free") or borrowed):
        zero += [name for name in variables.latent if name not in variables.slopes]
    for name in zero:
        if not (row := rows[name, "~1", ""]).user:
            row.fix(0.0)


def _leave_means_above(rows: dict[Key, Row], specification: Specification, group: int) -> None:
    """A variable of both levels has its mean at level 2, so it gives no origin to a factor of level 1."""
    above = set(specification.variables_of(group - 1, 2).observed)
    within = specification.variables_of(group - 1, 1)
    for name in above.intersection(within.observed):
        if not (row := rows[name, "~1", ""]).explicit:
            row.fix(0.0)
            row.exogenous = False
    if specification.options.is_on("int_lv_free"):
        return
    upward = [(row.rhs, row.lhs) for row in rows.values() if row.op == "=~"]
    for name in reached(upward, above).intersection(within.latent):
        if not (row := rows[name, "~1", ""]).user:
            row.fix(0.0)
