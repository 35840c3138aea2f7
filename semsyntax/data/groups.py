"""Which rows belong to which group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from semsyntax.data.files import select_columns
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
        if level not in found:
            raise DataError(
                f"The group column {column} has no level {level!r}. It has {listed(map(repr, found))}."
                + did_you_mean(level, found)
            )
    number = {name: position for position, name in enumerate(levels or found)}
    absent, unlisted = -1, -2
    group = np.array([number.get(name, unlisted if name else absent) for name in names] + [absent])[codes]
    notes = []
    if count := int((group == absent).sum()):
        notes.append(f"Dropped {counted(count, 'row')} with no value in the group column {column}.")
    if count := int((group == unlisted).sum()):
        others = listed(repr(name) for name in found if name not in number)
        notes.append(f"Dropped {counted(count, 'row')} of groups that the model does not list: {others}.")
    order = np.argsort(group, kind="stable")
    bounds = np.searchsorted(group[order], np.arange(len(number) + 1))
    return Grouping(column, {name: order[bounds[k] : bounds[k + 1]] for name, k in number.items()}, tuple(notes))
