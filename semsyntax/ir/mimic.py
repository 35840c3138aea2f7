"""The defaults of a model that `mimic` changes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from semsyntax.ir.specification import Specification


def with_default_predictors(specification: Specification, keywords: Mapping[str, Any]) -> Specification:
    """lavaan frees continuous models' predictors for EQS, and for most values of `start`."""
    options, start = specification.options, keywords.get("start")
    simple = isinstance(start, str) and start.lower() == "simple"
    by_default = options.mimic == "EQS" or (options.mimic and not isinstance(start, str | None))
    conditional = specification.annotations.margins or options.conditional_x
    if (simple or by_default) and "fixed_x" not in keywords and not conditional:
        return replace(specification, options=replace(options, fixed_x=False))
    return specification


def with_default_equalities(specification: Specification, n_groups: int) -> Specification:
    """Mplus holds the measurement model equal across groups, unless it is told what to hold equal."""
    options, annotations = specification.options, specification.annotations
    if options.mimic != "Mplus" or n_groups == 1 or annotations.equal or options.group_equal is not None:
        return specification
    words = ["loadings"]
    if annotations.margins:
        words.append("thresholds")
    elif options.meanstructure is not False:
        words.append("intercepts")
    return replace(
        specification, annotations=replace(annotations, equal=dict.fromkeys(words), assumed=frozenset(words))
    )
