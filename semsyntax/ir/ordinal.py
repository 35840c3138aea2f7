"""Defaults for variables without a metric: their latent responses have no location or scale of their own."""

import math
import re
from collections.abc import Iterable, Mapping

from semsyntax.ir.specification import Specification
from semsyntax.ir.table import Key, Row, partial_keys
from semsyntax.ir.variables import Variables
from semsyntax.syntax.diagnostics import Diagnostic

ASSUMED_CATEGORIES = 3  # of an ordinal variable, before any data: the fewest that are not binary
MAX_CATEGORIES = 1000


def count_categories(specification: Specification, known: Mapping[str, int]) -> dict[str, int]:
    """The number of categories of each variable with thresholds: from the data, or else from the text."""
    margins = specification.annotations.margins
    counts = {
        name: 2 if margin.kind == "binary" else ASSUMED_CATEGORIES
        for name, margin in margins.items()
        if margin.kind in ("binary", "ordinal")
        and not any(name in variables.covariates for variables in specification.variables)
    }
    written: dict[str, int] = {}
    for formula in (formula for block in specification.blocks for formula in block if formula.op == "|"):
        highest = max(threshold_number(term.name) for term in formula.rhs)
        for term in formula.lhs:
            written[term.name] = max(written.get(term.name, 2), min(highest + 1, MAX_CATEGORIES))
    written = {name: count for name, count in written.items() if name in counts and margins[name].kind != "binary"}
    return {name: known.get(name, written.get(name, count)) for name, count in counts.items()}


def threshold_number(name: str) -> int:
    """2 for `t2`; 0 for what is not a threshold's name."""
    return int(name[1:]) if re.fullmatch(r"t[1-9][0-9]{0,8}", name) else 0


def threshold_keys(variables: Variables, categories: Mapping[str, int]) -> list[Key]:
    return [(name, "|", f"t{k}") for name in variables.observed for k in range(1, categories.get(name, 0))]


def scale_keys(variables: Variables, categories: Mapping[str, int]) -> list[Key]:
    return [(name, "~*~", name) for name in variables.observed if name in categories]


def fix_latent_responses(
    rows: dict[Key, Row], specification: Specification, variables: Variables, group: int, categories: Mapping[str, int]
) -> None:
    """Under delta the scale `~*~` is the parameter and the residual variance is derived; under theta the reverse."""
    equal = specification.annotations.equal
    partial = partial_keys(specification)
    options = specification.options
    theta = options.parameterization == "theta"
    anchored = specification.follows_first(group) and "thresholds" in equal
    # Equal thresholds give a later group's response its origin, and two of them its scale (Wu and Estabrook, 2016).
    own_origin = anchored and options.ties_thresholds_alone and not options.is_on("int_lv_free")
    least = 3 if options.ties_thresholds_alone else 1
    for name in variables.observed:
        if name not in specification.annotations.margins or name in variables.covariates:
            continue
        variance, scale, intercept = rows[name, "~~", name], rows.get((name, "~*~", name)), rows.get((name, "~1", ""))
        stated, derived = (variance, scale) if theta else (scale, variance)
        exact = variance.value == 0 and (variance.user or options.is_on("auto_var"))
        if exact and is_copula(specification):
            _equate_single_indicator(rows, variance)
        if derived is not None:
            derived.fix(math.nan)
            derived.derived = True
        if stated is not None and not stated.user:
            stated.fix(1.0)
            held = theta and "residuals" in equal and stated.key not in partial
            if anchored and categories.get(name, 0) >= least and not held and (theta or options.is_on("auto_delta")):
                stated.release()
        if intercept is not None and not intercept.user:
            intercept.fix(0.0)
            if own_origin:
                intercept.release()


def is_copula(specification: Specification) -> bool:
    """Whether the margins belong to the copula sampler, and not to least squares."""
    annotations = specification.annotations
    return specification.has_priors or not annotations.margins.keys() <= set(annotations.ordered)


def _equate_single_indicator(rows: dict[Key, Row], variance: Row) -> None:
    """A factor with one exact indicator is that item's latent response, so it has no scale to estimate."""
    loadings = [row for row in rows.values() if row.op == "=~"]
    factors = {row.lhs for row in loadings if row.rhs == variance.lhs}
    own = [row for row in loadings if row.lhs in factors]
    if len(own) == 1:
        variance.explicit = False  # a written zero says no more than the default
        for row in (own[0], rows[own[0].lhs, "~~", own[0].lhs]):
            if not row.explicit:
                row.fix(1.0)


def ordinal_faults(
    rows: Iterable[Row], categories: Mapping[str, int], copula: bool, hints: Mapping[str, str]
) -> list[Diagnostic]:
    """In a copula model a uniqueness has a posterior, so it may have a label."""
    faults = []
    for row in rows:
        if not row.user:
            continue
        if row.op in ("|", "~*~") and row.lhs not in categories:
            message = f"`{row.name}` is for ordinal variables, and {row.lhs} is not one."
            faults.append(Diagnostic(message, row.span, f"Add {row.lhs} to `ordered`."))
        elif row.op == "~*~" and row.lhs != row.rhs:
            faults.append(Diagnostic(f"A scale has one variable on both sides: `{row.lhs} ~*~ {row.lhs}`.", row.span))
        elif row.op == "|" and not 0 < threshold_number(row.rhs) < categories[row.lhs]:
            count = categories[row.lhs]
            names = "only threshold is t1" if count == 2 else f"thresholds are t1 to t{count - 1}"
            faults.append(
                Diagnostic(f"{row.lhs} has {count} categories, so its {names}.", row.span, hints.get(row.lhs, ""))
            )
        elif row.derived and (row.explicit or (row.label and not copula)):
            other = "theta" if row.op == "~~" else "delta"
            message = f"`{row.name}` is not a parameter: it follows from the total variance of {row.lhs}."
            hint = f'parameterization="{other}" makes it one.' if row.lhs in categories and not copula else ""
            faults.append(Diagnostic(message, row.span, hint))
    return faults
