"""The options that change what a model means."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from semsyntax.errors import SpecificationError, did_you_mean

Preset = Literal["cfa", "sem", "growth"]
Parameterization = Literal["delta", "theta"]
Mimic = Literal["lavaan", "Mplus", "EQS"]


@dataclass(frozen=True)
class ModelOptions:
    """lavaan's options with `_` for `.`, and the keyword twins of the annotations. None leaves the default."""

    preset: str = "sem"
    std_lv: bool = False
    orthogonal: bool = False
    meanstructure: bool | None = None
    fixed_x: bool = True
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "mimic", program_name(self.mimic))
        require_choice("preset", self.preset, get_args(Preset))
        require_choice("parameterization", self.parameterization, get_args(Parameterization))
        for name in ("std_lv", "orthogonal", "fixed_x"):
            require_flag(name, getattr(self, name))
        if self.meanstructure is not None:
            require_flag("meanstructure", self.meanstructure)
        for name in ("group", "family"):
            if not isinstance(getattr(self, name), str | None):
                raise SpecificationError(f"The option {name} takes a string, not {getattr(self, name)!r}.")
        for name in ("ordered", "group_equal", "group_partial"):
            if not (name == "ordered" and isinstance(self.ordered, bool)):
                object.__setattr__(self, name, _strings(name, getattr(self, name)))
        if self.group_label is not None:
            object.__setattr__(self, "group_label", _items("group_label", self.group_label))
        if not isinstance(self.margins, str):
            object.__setattr__(self, "margins", _string_mapping("margins", self.margins, '{"x1": "ordinal"}'))
        object.__setattr__(self, "priors", _string_mapping("priors", self.priors, '{"loadings": "normal(0, 1)"}'))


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


def require_level(level: Any) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise SpecificationError(f"level lies between 0 and 1, not {level!r}.")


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
