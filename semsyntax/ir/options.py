"""The options that change what a model means."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from semsyntax.errors import SpecificationError, did_you_mean

Preset = Literal["cfa", "sem", "growth", "lavaan"]
Parameterization = Literal["delta", "theta"]
Mimic = Literal["lavaan", "Mplus", "EQS"]
EffectCoding = Literal["loadings", "intercepts"]

_USUAL = frozenset(
    {
        "auto_var",
        "auto_fix_first",
        "auto_fix_single",
        "auto_cov_lv_x",
        "auto_cov_y",
        "auto_th",
        "auto_delta",
        "auto_efa",
    }
)
_ON_BY_PRESET = {
    "cfa": _USUAL | {"int_ov_free"},
    "sem": _USUAL | {"int_ov_free"},
    "growth": _USUAL | {"int_lv_free"},
    "lavaan": frozenset(),
}
SWITCHES = (*sorted(_USUAL), "auto_cov_x", "int_ov_free", "int_lv_free")


@dataclass(frozen=True)
class ModelOptions:
    """lavaan's options with `_` for `.`, and the keyword twins of the annotations. None leaves the default."""

    preset: str = "sem"
    std_lv: bool = False
    orthogonal: bool = False
    meanstructure: bool | None = None
    fixed_x: bool = True
    conditional_x: bool | None = None
    baseline_conditional_x_free_slopes: bool | None = None
    ordered: bool | str | Sequence[str] | None = None
    parameterization: str = "delta"
    group: str | None = None
    group_label: Sequence[Any] | None = None
    group_equal: str | Sequence[str] | None = None
    group_partial: str | Sequence[str] | None = None
    margins: str | Mapping[str, str] | None = None
    family: str | None = None
    priors: Mapping[str, str] | None = None
    mimic: str | None = None
    auto_var: bool | None = None
    auto_fix_first: bool | None = None
    auto_fix_single: bool | None = None
    auto_cov_lv_x: bool | None = None
    auto_cov_x: bool | None = None
    auto_cov_y: bool | None = None
    auto_th: bool | None = None
    auto_delta: bool | None = None
    auto_efa: bool | None = None
    int_ov_free: bool | None = None
    int_lv_free: bool | None = None
    orthogonal_x: bool = False
    orthogonal_y: bool = False
    effect_coding: bool | str | Sequence[str] | None = None
    marker_int_zero: bool = False
    constraints: str | None = None
    cluster: str | None = None
    sampling_weights: str | None = None
    strata: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mimic", program_name(self.mimic))
        require_choice("preset", self.preset, get_args(Preset))
        require_choice("parameterization", self.parameterization, get_args(Parameterization))
        for name in ("std_lv", "orthogonal", "fixed_x", "orthogonal_x", "orthogonal_y", "marker_int_zero"):
            require_flag(name, getattr(self, name))
        for name in ("meanstructure", "conditional_x", "baseline_conditional_x_free_slopes", *SWITCHES):
            if getattr(self, name) is not None:
                require_flag(name, getattr(self, name))
        object.__setattr__(self, "constraints", "\n".join(_strings("constraints", self.constraints) or ()) or None)
        object.__setattr__(self, "effect_coding", _coded(self.effect_coding))
        if self.conditional_x and not self.fixed_x:
            raise SpecificationError("conditional_x=True takes the predictors as given, so it needs fixed_x=True.")
        if self.std_lv and self.codes("loadings"):
            raise SpecificationError("std_lv and effect_coding both set the factors' scales. Keep one of the two.")
        if self.marker_int_zero and (self.std_lv or self.effect_coding):
            other = "std_lv" if self.std_lv else "effect_coding"
            raise SpecificationError(f"marker_int_zero needs marker indicators, so it cannot go with {other}.")
        for name in ("group", "family"):
            if not isinstance(getattr(self, name), str | None):
                raise SpecificationError(f"The option {name} takes a string, not {getattr(self, name)!r}.")
        for name in ("cluster", "sampling_weights", "strata"):
            if not isinstance(value := getattr(self, name), str | None):
                raise SpecificationError(f"The option {name} takes the name of a column, not a {type(value).__name__}.")
        for name in ("ordered", "group_equal", "group_partial"):
            if not (name == "ordered" and isinstance(self.ordered, bool)):
                object.__setattr__(self, name, _strings(name, getattr(self, name)))
        if self.group_label is not None:
            object.__setattr__(self, "group_label", _items("group_label", self.group_label))
        if not isinstance(self.margins, str):
            object.__setattr__(self, "margins", _string_mapping("margins", self.margins, '{"x1": "ordinal"}'))
        object.__setattr__(self, "priors", _string_mapping("priors", self.priors, '{"loadings": "normal(0, 1)"}'))

    def is_on(self, switch: str) -> bool:
        """One of `SWITCHES`: as another option implies it, as it is given, or as the preset has it."""
        if switch == "auto_fix_first" and (self.std_lv or self.codes("loadings")):
            return False
        if (switch == "auto_cov_lv_x" and self.auto_cov_x) or (switch == "int_ov_free" and self.marker_int_zero):
            return True
        given = getattr(self, switch)
        return switch in _ON_BY_PRESET[self.preset] if given is None else bool(given)

    @property
    def ties_thresholds_alone(self) -> bool:
        """Whether equal thresholds and equal intercepts are two things, as in lavaan 0.7, or either means both."""
        return bool(self.mimic or self.effect_coding)

    def codes(self, word: EffectCoding) -> bool:
        return isinstance(self.effect_coding, tuple) and word in self.effect_coding


MODEL_OPTIONS = tuple(field.name for field in fields(ModelOptions))


def program_name(mimic: Any) -> str | None:
    """The value of `mimic` as `Mimic` spells it. To lavaan, LISREL is the same as EQS."""
    if mimic is None:
        return None
    name = {"lavaan": "lavaan", "mplus": "Mplus", "eqs": "EQS", "lisrel": "EQS"}.get(str(mimic).lower(), mimic)
    require_choice("mimic", name, get_args(Mimic))
    return name


def level_name(value: Any) -> str:
    """A group's label as text. 1.0 and 1 are one label: a column of whole numbers with a gap is read as floats."""
    whole = isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer()
    return str(int(value)) if whole else str(value).strip()


def require_known(keywords: Iterable[str], known: Sequence[str]) -> None:
    for name in keywords:
        if name not in known:
            raise SpecificationError(f"There is no option {name!r}.{did_you_mean(name, known)}")


def require_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise SpecificationError(f"{name}={value!r} is not one of {listed}.{did_you_mean(str(value), choices)}")


def require_flag(name: str, value: Any) -> None:
    if not isinstance(value, int | np.bool_) or value not in (True, False):
        raise SpecificationError(f"The option {name} is True or False, not {value!r}.")


def require_count(name: str, value: Any, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SpecificationError(f"The option {name} takes a whole number of at least {least}, not {value!r}.")


def require_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise SpecificationError(f"path is the name of a file, not {type(path).__name__}.")


def require_level(level: Any) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise SpecificationError(f"level lies between 0 and 1, not {level!r}.")


def _coded(value: Any) -> tuple[str, ...] | None:
    if isinstance(value, bool | np.bool_):
        return get_args(EffectCoding) if value else None
    words = tuple(word.lower() for word in _strings("effect_coding", value) or ())
    for word in words:
        require_choice("effect_coding", word, get_args(EffectCoding))
    return words or None


def _items(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, str):
        return (value,)
    if not isinstance(value, Iterable):
        raise SpecificationError(f"The option {name} takes a list, not {value!r}.")
    return tuple(value)


def _strings(name: str, value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    items = _items(name, value)
    if not all(isinstance(item, str) for item in items):
        raise SpecificationError(f"The option {name} takes a list of strings, not {value!r}.")
    return tuple(str(item) for item in items if item)


def _string_mapping(name: str, value: Any, example: str) -> dict[str, str] | None:
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(isinstance(text, str) for item in value.items() for text in item):
        raise SpecificationError(f"The option {name} takes a dict such as {example}, not {value!r}.")
    return dict(value)
