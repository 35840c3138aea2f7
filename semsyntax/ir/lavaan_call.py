"""A model and its options as a call of lavaan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from semsyntax.errors import SpecificationError
from semsyntax.ir.blocks import split_blocks
from semsyntax.ir.levels import slope_names
from semsyntax.ir.options import MODEL_OPTIONS, ModelOptions, level_name, require_known
from semsyntax.ir.specification import specify
from semsyntax.syntax.diagnostics import Diagnostic, specification_error
from semsyntax.syntax.lavaan import LavaanCall, to_lavaan
from semsyntax.syntax.model import Model
from semsyntax.syntax.nodes import Block, Formula, GroupAnnotation, Modifier, Statement, Term

_NOT_ARGUMENTS = ("preset", "constraints", "ordered", "margins", "family", "priors")


def lavaan_call(model: Model, keywords: Mapping[str, Any]) -> LavaanCall:
    require_known(keywords, MODEL_OPTIONS)
    model = _levels_in_order(model, keywords)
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


def _levels_in_order(model: Model, keywords: Mapping[str, Any]) -> Model:
    """lavaan takes the first block for level 1 whatever its label, and its std.lv fixes a random slope's variance."""
    faults: list[Diagnostic] = []
    split = split_blocks(model, faults)
    if faults or not split.levels:
        return model
    slopes = slope_names(formula for block in split.formulas for formula in block)
    grouped = keywords.get("group") is not None or any(isinstance(own, GroupAnnotation) for own in model.statements)
    if slopes and (grouped or len(split.groups) > 1):
        faults.append(Diagnostic("lavaan cannot express random slopes with groups.", split.levels[0].span))
    elif grouped and not split.groups:
        hint = "Repeat the levels in a `group:` block for each."
        faults.append(Diagnostic("lavaan cannot express levels that all groups share.", split.levels[0].span, hint))
    if faults:
        raise specification_error(model.source, faults)
    statements: list[Statement] = []
    for k, formulas in enumerate(split.formulas):
        statements += [*split.groups[k // 2 : k // 2 + 1 - k % 2], split.levels[k % 2], *formulas]
    variances = ((a.name, b) for f in split.formulas[-1] if f.op == "~~" for a in f.lhs for b in f.rhs)
    stated = {name for name, own in variances if own.name == name and any(map(_is_value, own.modifiers))}
    for name in slopes if keywords.get("std_lv") else ():
        if name not in stated:
            statements.append(Formula((Term((name,)),), "~~", (Term((name,), (Modifier("value", (None,)),)),)))
    others = (own for own in model.statements if not isinstance(own, Block | Formula))
    return replace(model, statements=(*statements, *others))


def _is_value(modifier: Modifier) -> bool:
    return modifier.kind == "value" and not isinstance(modifier.entries[0], str)


def _argument(name: str, value: Any) -> str | bool | list[str]:
    if isinstance(value, str):
        return value
    if not isinstance(value, tuple):
        return bool(value)
    if name == "group_equal":
        return [word.replace("_", ".") for word in value] or "none"
    return list(map(level_name, value)) or ""
