"""What priors add to the table, which rows each class covers, and what is wrong with them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from semsyntax.ir.distributions import (
    CLASSES,
    DIFFERENCES,
    HIERARCHICAL,
    POSITIVE,
    REAL,
    canonical,
    distribution_faults,
)
from semsyntax.ir.equalities import equal_word
from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, ParameterTable, Row, parameter_key, partial_keys
from semsyntax.syntax.diagnostics import Diagnostic, offer
from semsyntax.syntax.nodes import Distribution


def add_prior_rows(rows: dict[Key, Row], specification: Specification, group: int) -> None:
    """A prior on cross-loadings or residual correlations frees all those that the model leaves out."""
    priors = specification.annotations.priors
    variables = specification.variables_of(group - 1)
    items = [name for name in variables.indicators if name not in variables.latent]
    keys: list[Key] = []
    if "cross_loadings" in priors:
        factors = dict.fromkeys(row.lhs for row in rows.values() if row.op == "=~" and row.rhs in items)
        paths = {frozenset(row.arrow) for row in rows.values() if row.op == "~"}
        keys += [(factor, "=~", item) for factor in factors for item in items if {item, factor} not in paths]
    if "residual_correlations" in priors:
        variances = {row.lhs: row for row in rows.values() if row.is_variance}
        noisy = [item for item in items if item not in variances or variances[item].value != 0]
        keys += [(lhs, "~~", rhs) for lhs, rhs in combinations(noisy, 2)]
    for lhs, op, rhs in keys:
        rows.setdefault(parameter_key(lhs, op, rhs), Row(lhs, op, rhs, group, by_prior=True))


def prior_class(table: ParameterTable, row: Row) -> str:
    """The moments of covariates have classes that no `@prior` names; thresholds and scales have none."""
    variables = table.variables_of(row)
    if row.op == "=~":
        return "cross_loadings" if row.by_prior else "loadings"
    if row.op == "~~":
        sides = {row.lhs, row.rhs}
        owner = "factor" if sides <= {*variables.latent} else "residual"
        owner = "covariate" if sides <= {*variables.covariates} else owner
        return f"{owner}_sd" if row.is_variance else f"{owner}_correlations"
    if row.op == "~1":
        if row.lhs in variables.covariates:
            return "covariate_means"
        return "factor_means" if row.lhs in variables.latent else "intercepts"
    return "regressions" if row.op == "~" else ""


def stated_priors(table: ParameterTable) -> dict[int, Distribution]:
    """By free parameter: its own prior, or else that of its class. Differences between groups are apart."""
    classes = table.specification.annotations.priors
    stated: dict[int, Distribution] = {}
    for row in table.rows:
        if row.free and (name := prior_class(table, row)) in classes:
            stated.setdefault(row.index, classes[name])
    return stated | {row.index: row.prior for row in table.rows if row.free and row.prior is not None}


def near_rows(table: ParameterTable, name: str) -> list[list[Row]]:
    """The sets of rows, one row a group, that a class of `DIFFERENCES` holds nearly equal."""
    partial = partial_keys(table.specification)
    sets: dict[Key, list[Row]] = {}
    for row in table.rows:
        word = equal_word(row, table.variables_of(row).latent)
        if word == DIFFERENCES[name] and not (row.exogenous or row.derived or row.by_prior or row.key in partial):
            sets.setdefault(row.key, []).append(row)
    return [rows for rows in sets.values() if len({row.index for row in rows}) > 1]


def prior_faults(table: ParameterTable) -> list[Diagnostic]:
    faults = [*_class_faults(table), *_row_faults(table)]
    return list(dict.fromkeys(faults or _conflicts(table)))  # each group repeats the faults of a formula


def _class_faults(table: ParameterTable) -> Iterator[Diagnostic]:
    present = {prior_class(table, row) for row in table.rows if row.free}
    for name, prior in table.specification.annotations.priors.items():
        if name not in CLASSES:
            yield Diagnostic(f"There is no class of prior {name!r}.", prior.span, offer(name, list(CLASSES)))
        elif faults := list(distribution_faults(_without_sd(name, prior), CLASSES[name], name, name in HIERARCHICAL)):
            yield from faults
        elif name in DIFFERENCES and prior.arguments[0] != 0:
            yield Diagnostic(f"The prior on {name} must have mean 0.", prior.span)
        elif not (near_rows(table, name) if name in DIFFERENCES else name in present or name == "precision"):
            message = f"There is a prior on {name}, but the model has none that is free."
            yield Diagnostic(message, prior.span, "Remove the prior, or free such a parameter.")


def _without_sd(name: str, prior: Distribution) -> Distribution:
    """blavaan's `[sd]` says what a class of standard deviations says already."""
    return replace(prior, scale="") if name.endswith("_sd") and prior.scale == "sd" else prior


def _row_faults(table: ParameterTable) -> Iterator[Diagnostic]:
    # One prior for all groups may meet a row that only the first group fixes, such as a factor's mean.
    freed = {(row.key, row.prior) for row in table.rows if row.free and row.prior is not None}
    for row in table.rows:
        if row.prior is None:
            continue
        if not row.free and (row.key, row.prior) not in freed:
            hint = "" if row.explicit or row.exogenous else "A default fixes it: free it with NA*."
            yield Diagnostic(f"`{row.name}` is fixed, so it cannot have a prior.", row.prior.span or row.span, hint)
        allowed = POSITIVE if row.is_variance else ("beta",) if row.op == "~~" else REAL
        subject = f"the correlation of {row.lhs} and {row.rhs}" if allowed == ("beta",) else f"`{row.name}`"
        yield from distribution_faults(row.prior, allowed, subject, variance=row.is_variance)


def _conflicts(table: ParameterTable) -> Iterator[Diagnostic]:
    """Rows that are one parameter have one prior."""
    classes = table.specification.annotations.priors
    own = {row.index for row in table.rows if row.prior is not None}
    seen: dict[int, tuple[Row, Distribution]] = {}
    for row in table.rows:
        prior = row.prior if row.index in own else classes.get(prior_class(table, row))
        if row.free and prior is not None:
            first, other = seen.setdefault(row.index, (row, prior))
            if canonical(other) != canonical(prior):
                message = f"`{table.describe(first)}` and `{table.describe(row)}` are held equal, but have two priors."
                yield Diagnostic(message, prior.span or row.span, 'Give them one, with prior("…").')
