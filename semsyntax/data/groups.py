"""Which rows belong to which group."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from semsyntax.data.files import select_columns
from semsyntax.data.files.values import as_number
from semsyntax.errors import DataError, counted, did_you_mean, listed
from semsyntax.ir.options import level_name


@dataclass(frozen=True, eq=False)
class Grouping:
    column: str | None
    members: dict[str, np.ndarray]  # each group's label and row positions, in the groups' order
    notes: tuple[str, ...] = ()


def split_groups(frame: pd.DataFrame, column: str | None, levels: Sequence[str] = ()) -> Grouping:
    """Groups come in the order of `levels`, or else of first appearance."""
    if not len(frame):
        raise DataError("The data have no rows.")
    if column is None:
        return Grouping(None, {"": np.arange(len(frame))})
    codes, values = pd.factorize(select_columns(frame, [column])[column])
    names = [level_name(value) for value in values]
    found = [name for name in dict.fromkeys(names) if name]
    if not found:
        raise DataError(f"The group column {column} is empty.")
    for level in levels:
        if (written := find_level(level, found, levels)) is None:
            raise DataError(
                f"The group column {column} has no level {level!r}. It has {listed(map(repr, found))}."
                + did_you_mean(level, found)
            )
        if written != level:
            names, found = ([level if name == written else name for name in own] for own in (names, found))
    number = {name: position for position, name in enumerate(levels or found)}
    absent, unlisted = -1, -2
    group = np.array([number.get(name, unlisted if name else absent) for name in names] + [absent])[codes]
    notes = _spelt_alike(column, found)
    if count := int((group == absent).sum()):
        notes.append(f"Dropped {counted(count, 'row')} with no value in the group column {column}.")
    if count := int((group == unlisted).sum()):
        others = listed(repr(name) for name in found if name not in number)
        notes.append(f"Dropped {counted(count, 'row')} of groups that the model does not list: {others}.")
    order = np.argsort(group, kind="stable")
    bounds = np.searchsorted(group[order], np.arange(len(number) + 1))
    return Grouping(column, {name: order[bounds[k] : bounds[k + 1]] for name, k in number.items()}, tuple(notes))


def find_level(level: str, among: Sequence[str], others: Collection[str]) -> str | None:
    """`level` itself, or else its only other spelling that is not one of `others`: a frame has 1 for a file's 01."""
    if level in among:
        return level
    alike = [name for name in among if name not in others and _meaning(name) == _meaning(level)]
    return alike[0] if len(alike) == 1 and sum(_meaning(name) == _meaning(level) for name in others) == 1 else None


def _meaning(label: str) -> object:
    if label.lower() in ("true", "false"):
        return label.lower()
    number = as_number(label.replace(",", "."))
    return number if number is not None and abs(number) < 2**53 else label


def _spelt_alike(column: str, labels: list[str]) -> list[str]:
    """Codes are kept as written, but 1 beside 1.0 may also come of joining two files."""
    first: dict[object, str] = {}
    for label in labels:
        if (other := first.setdefault(_meaning(label), label)) != label:
            return [f"The group column {column} has both {other!r} and {label!r}, which are taken as two groups."]
    return []
