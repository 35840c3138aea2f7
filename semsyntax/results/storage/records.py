"""Dataclasses as dicts of their fields.

A stored record names no class: the reader says which it expects, and follows that class's type hints. So the names of
the fields are part of the format. A field that is added needs a default, and one that changes needs a migration.
"""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

Record = TypeVar("Record")
Special = Mapping[type, Callable[[Any], Any]]  # for the types that are not stored field by field

REBUILT = {"stored": False}  # the metadata of a field that its owner makes anew on loading


class UnknownField(ValueError):
    """A later version wrote it, and the fit could be wrong without it."""


def pack(value: Any, special: Special) -> Any:
    kind: Any = type(value)
    if (own := special.get(kind)) is not None:
        return own(value)
    if names := _field_names(kind):
        return {name: pack(getattr(value, name), special) for name in names}
    if isinstance(value, Mapping):
        return {key: pack(item, special) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [pack(item, special) for item in value]
    return value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value


@dataclasses.dataclass(frozen=True)
class Stored:
    """The fields of one record, not yet read."""

    fields: Mapping[str, Any]
    special: Special = dataclasses.field(default_factory=dict)

    def read(self, kind: type[Record], **given: Any) -> Record:
        """`given` has the fields that are not stored."""
        if unknown := self.fields.keys() - set(_field_names(cast(Any, kind))):
            raise UnknownField(min(unknown))
        hints = _hints(kind)
        return kind(**{name: self._unpack(hints[name], value) for name, value in self.fields.items()}, **given)

    def _unpack(self, kind: Any, value: Any) -> Any:
        origin, arguments = get_origin(kind), get_args(kind)
        if kind is Any:
            return value
        if origin in (Union, UnionType):
            for member in arguments[:-1]:
                try:
                    return self._unpack(member, value)
                except TypeError:
                    continue
            return self._unpack(arguments[-1], value)
        if kind in self.special:
            return self.special[kind](_expect(dict, value))
        if origin in (dict, Mapping):
            return {key: self._unpack(arguments[1], item) for key, item in _expect(dict, value).items()}
        if origin is not None:
            kinds = arguments if origin is tuple and ... not in arguments else arguments[:1] * len(_expect(list, value))
            return tuple(self._unpack(*pair) for pair in zip(kinds, _expect(list, value), strict=True))
        if _field_names(kind):
            return Stored(_expect(dict, value), self.special).read(kind)
        return _expect(int | float if kind is float else int if kind is bool else kind, value)


def _expect(kind: Any, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{type(value).__name__} stands in the place of {getattr(kind, '__name__', kind)}")
    return value


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    """Empty for a class that is no record."""
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind) if field.metadata != REBUILT)
    return getattr(kind, "_fields", ()) if issubclass(kind, tuple) else ()


_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)
