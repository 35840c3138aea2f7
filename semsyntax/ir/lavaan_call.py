"""A model and its options as a call of lavaan."""

from collections.abc import Mapping
from typing import Any

from semsyntax.errors import SpecificationError
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions, level_name, require_known
from semsyntax.ir.specification import specify
from semsyntax.syntax.lavaan import LavaanCall, to_lavaan
from semsyntax.syntax.model import Model

_NOT_ARGUMENTS = ("preset", "constraints", "ordered", "margins", "family", "priors")


def lavaan_call(model: Model, keywords: Mapping[str, Any]) -> LavaanCall:
    require_known(keywords, MODEL_OPTIONS)
    if not keywords:  # lavaan reads models that cannot be specified here
        return to_lavaan(model)
    specification = specify(model, options := ModelOptions(**keywords))
    call, annotations = to_lavaan(specification.model), specification.annotations
    lacking = {
        "family": annotations.family.name != "normal",
        "priors": annotations.priors,
        "strata": annotations.strata is not None,
        "margins": any(margin.kind not in ("binary", "ordinal") for margin in annotations.margins.values()),
    }
    if name := next((name for name, given in lacking.items() if given), None):
        raise SpecificationError(f"lavaan cannot express {name}={keywords[name]!r}.")
    for name in keywords:
        if name not in _NOT_ARGUMENTS and (value := getattr(options, name)) is not None:
            call.arguments[name.replace("_", ".")] = _argument(name, value)
    if annotations.margins:
        call.arguments["ordered"] = list(annotations.margins)
    call.function = options.preset
    return call


def _argument(name: str, value: Any) -> str | bool | list[str]:
    if isinstance(value, str):
        return value
    if not isinstance(value, tuple):
        return bool(value)
    if name == "group_equal":
        return [word.replace("_", ".") for word in value] or "none"
    return list(map(level_name, value)) or ""
