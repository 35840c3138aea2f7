"""Refuses whatever a backend does not declare."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf

from semsyntax.compiler.settings import SETTINGS, Settings
from semsyntax.errors import ModelWarning, SpecificationError, did_you_mean, listed, warn
from semsyntax.ir.products import product_terms
from semsyntax.ir.specification import Specification
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.nodes import Constraint, DesignAnnotation, Span

# The pipeline itself reads these, whatever the backend.
_COMMON = (
    "backend",
    "check",
    "na_values",
    "names",
    "seed",
    "n_jobs",
    "progress",
    "bootstrap",
    "rotation",
    "rotation_args",
    "sampling_weights_normalization",
    "sampling_weights_type",
)

# For a backend that finds its optimum with `numerics/search`.
SEARCH_OPTIONS = dict.fromkeys(("mimic", "std_ov", "bounds", "start", "do_fit", "bad_marker_crit"))

FEATURES = {
    "levels": "two-level models (`level:`)",
    "random_slopes": "random slopes (`rv()`)",
    "ordinal": "ordinal or binary margins",
    "rank": "rank or count margins",
    "ordered": "`ordered=` or thresholds",
    "family": "a family other than normal",
    "priors": "priors",
    "equalities": "`==` constraints",
    "inequalities": "inequality constraints",
    "bounds": "bounds (`lower()`, `upper()`)",
    "efa": "`efa()` blocks",
    "effect_coding": "effect_coding",
    "auto_cov_x": "auto_cov_x=True with fixed predictors; pass fixed_x=False",
    "dependent_products": "a product with a part that is an outcome, or that stands in a `~~` or `~ 1` line",
    "conditional_x": "conditional_x=True",
    "theta": 'parameterization="theta", which is for `ordered=` variables',
    "cluster": "clusters (`cluster=`, `@cluster`)",
    "weights": "sampling weights (`sampling_weights=`, `@weights`)",
    "strata": "strata (`strata=`, `@strata`)",
}
DESIGN_FEATURES = frozenset({"cluster", "weights", "strata"})
PREDICTOR_FEATURES = frozenset({"dependent_products", "conditional_x"})  # for a fit of means and covariances


@dataclass(frozen=True)
class Support:
    """What a backend can do: keys of FEATURES, and settings with their allowed values (None allows any)."""

    name: str
    features: frozenset[str]
    options: Mapping[str, tuple[str, ...] | None]
    missing: str = "fiml"  # what it does with incomplete rows by default
    needs_means: bool = False
    needs_full_rank: bool = True
    rescales_sample_cov: bool = True  # to the divisor n, by default
    needs_complete_rows: str = ""  # the option, if any, that overrules missing="fiml"
    takes_pairs: bool = False  # of informations: one for the standard errors, and one for the tests
    design_based: bool = False  # its standard errors and tests rest on any clusters and strata


def refuse_family_with_margins(specification: Specification) -> None:
    """No backend has both, so this comes before any is chosen."""
    family = specification.annotations.family
    present = features(specification) if family.name != "normal" else {}
    for feature in ("ordered", "ordinal", "rank", "priors"):
        if feature in present:
            message = f"The {family.name} family cannot be combined with {FEATURES[feature]}."
            raise specification.error(message, family.span or present[feature], "Keep one of the two.")


def features(specification: Specification) -> dict[str, Span | None]:
    """Each feature that the model uses, with the place of its first use."""
    found: dict[str, Span | None] = {}
    for feature, span in _uses(specification):
        found.setdefault(feature, span)
    return found


def _uses(specification: Specification) -> Iterator[tuple[str, Span | None]]:
    annotations = specification.annotations
    yield from (("levels", header.span) for header in specification.level_headers)
    for name, margin in annotations.margins.items():
        kind = "ordinal" if margin.kind in ("binary", "ordinal") else "rank"
        yield "ordered" if name in annotations.ordered else kind, margin.span
    if annotations.family.name != "normal":
        yield "family", annotations.family.span
    ordinal = any(margin.kind in ("binary", "ordinal") for margin in annotations.margins.values())
    if ordinal and specification.options.parameterization == "theta":
        yield "theta", None
    if specification.options.effect_coding:
        yield "effect_coding", None
    if specification.covaries_with_covariates and specification.options.fixed_x:
        yield from (("auto_cov_x", None) for own in specification.variables if own.exogenous_latent and own.covariates)
    if specification.options.conditional_x:
        yield "conditional_x", None
    yield from (("priors", prior.span) for prior in annotations.priors.values())
    for modifier in specification.modifiers:
        if modifier.kind in ("prior", "efa"):
            yield "priors" if modifier.kind == "prior" else "efa", modifier.span
        elif modifier.kind == "rv" and any(modifier.entries):
            yield "random_slopes", modifier.span
        elif modifier.kind in ("lower", "upper") and not set(modifier.entries) <= {None, inf, -inf}:
            yield "bounds", modifier.span
    for formulas, variables in zip(specification.blocks, specification.variables):
        yield from (("dependent_products", product_terms(formulas)[name].span) for name in variables.dependent_products)
    for statement in specification.model.statements:
        if isinstance(statement, Constraint):
            yield "equalities" if statement.op == "==" else "inequalities", statement.span
        elif isinstance(statement, DesignAnnotation):
            yield statement.kind, statement.span
    yield from ((kind, None) for kind in annotations.design)


def refuse_unsupported(specification: Specification, settings: Settings, support: Support) -> None:
    present = features(specification)
    faults = [
        Diagnostic(f"The {support.name} backend does not support {FEATURES[feature]}.", span)
        for feature, span in present.items()
        if feature not in support.features
    ]
    if faults:
        raise specification_error(specification.model.source, faults)
    if "efa" in present and not specification.options.is_on("auto_efa") and settings.rotation != "none":
        hint = 'Pass auto_efa=True, or rotation="none" to fit its factors as ordinary ones.'
        raise specification.error("An `efa()` block cannot be rotated while auto_efa is off.", present["efa"], hint)
    for name in SETTINGS:
        value = getattr(settings, name)
        if value is None or name in _COMMON:
            continue
        if name not in support.options:
            raise SpecificationError(f"The {support.name} backend does not take the option {name}.")
        allowed = support.options[name]
        several = isinstance(value, tuple) and (name == "test" or support.takes_pairs)
        for word in value if several else [value]:
            if allowed is not None and not (isinstance(word, str) and (word in allowed or word == "default")):
                raise SpecificationError(
                    f"The {support.name} backend does not support {name}={word!r}. "
                    f"It has {listed(map(repr, allowed))}.{did_you_mean(str(word), allowed)}"
                )


def overruled(specification: Specification, settings: Settings, support: Support) -> Settings:
    """Without the requests that lavaan, too, passes over."""
    if (settings.rotation is not None or settings.rotation_args is not None) and "efa" not in features(specification):
        warn("The rotation has no effect: the model has no `efa()` block to rotate.", ModelWarning)
        settings = replace(settings, rotation=None, rotation_args=None)
    if not support.needs_complete_rows or settings.missing != "fiml":
        return settings
    warn(
        f'{support.needs_complete_rows} needs complete rows, so missing="listwise" is used, as in lavaan. '
        'estimator="MLR" keeps the others.',
        ModelWarning,
    )
    return replace(settings, missing="listwise")
